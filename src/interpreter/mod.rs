//! The language's reference semantics. It checks and shrinks every witness, and runs the
//! neighbours of known ones, so it is also built for speed.

mod builtins;
mod clock;
mod code;
mod compile;
mod constant_calls;
mod execute;
mod isolation;
mod jit;
mod memory;
mod order;
mod plain;
mod process;
mod roles;
mod signature;
mod snapshots;
mod tally;
mod threads;
mod tier;

pub use jit::Compiling;
pub use order::Order;
pub use tally::Tally;

use crate::lang::ast::{
    BinOp, BlockId, Instability, Object, ObjectId, Origin, ProcId, Procedure, Program, RegionId,
    Sort, SourceOperator, VarId,
};
use crate::model::isolation::Isolated;
use crate::model::run::{Conditions, Outcome, Panic, Run, StaticUse, WIDEST_WORLD};
use code::{Code, Registers};
use constant_calls::ConstantCalls;
use jit::Jit;
use memory::Memory;
use num_bigint::BigInt;
use snapshots::Snapshots;
use std::cell::OnceCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use tally::Counters;

/// What a monitor must be told. Compiled code reports no events.
pub enum Needs<'m> {
    Nothing,
    Counts(&'m mut Tally),
    Events,
}

/// Watches a run. Every method may be left out.
pub trait Monitor {
    fn needs(&mut self) -> Needs<'_> {
        Needs::Events
    }
    /// A branch went to this block, numbered across the whole program.
    fn branch(&mut self, _block: u32, _origin: Origin) {}
    /// A two-way branch went to one block and not to the other.
    fn decision(&mut self, _taken: u32, _other: u32, _origin: Origin) {}
    fn mark(&mut self, _region: RegionId) {}
    /// The sides of a comparison in the subject's source were at most one apart. See [`Machine::boundary_counter`].
    fn boundary(&mut self, _counter: u32) {}
    /// A procedure was called. That of a new thread or process is not.
    fn enter(&mut self, _procedure: ProcId) {}
    /// With these arguments, below so many other calls. `bytes` reads so many at an address.
    fn receive(
        &mut self,
        _procedure: ProcId,
        _depth: usize,
        _arguments: &[u128],
        _bytes: &mut dyn FnMut(u64, u64) -> Option<Vec<u8>>,
    ) {
    }
    /// The call under test is over.
    fn observe(&mut self) {}
    /// The output tape has got another entry.
    fn emit(&mut self) {}
    /// It then got an earlier call's result, and did not run.
    fn skip(&mut self, _procedure: ProcId) {}
    /// Whether it does without what the machine is [`Machine::hiding`].
    fn is_selective(&self) -> bool {
        false
    }
    /// Two bit-vectors were compared.
    fn compare(&mut self, _op: BinOp, _width: u8, _left: u128, _right: u128) {}
    /// A value was compared with each case of a switch, in a procedure with this number for its first block.
    fn switch(&mut self, _width: u8, _value: u128, _cases: &[(u128, BlockId)], _: (u32, Origin)) {}
    /// Whether it also wants to see texts that differ in length.
    fn wants_bytes(&self) -> bool {
        false
    }
    fn compare_bytes(&mut self, _left: &[u8], _right: &[u8]) {}
    /// May replace what one of the subject's operators computed.
    fn operator(
        &mut self,
        _operator: &SourceOperator,
        _width: u8,
        _left: u128,
        _right: u128,
    ) -> Option<u128> {
        None
    }
    /// A block starts. Only a replay reports these.
    fn visit(&mut self, _procedure: ProcId, _block: BlockId) {}
    /// Picks among the targets of a `goto` whose guards hold.
    fn choose(&mut self, enabled: &[BlockId]) -> Option<BlockId> {
        enabled.first().copied()
    }
}

impl Monitor for () {
    fn needs(&mut self) -> Needs<'_> {
        Needs::Nothing
    }
}

pub struct Machine<'p> {
    program: &'p Program,
    code: Vec<OnceCell<Rc<Code<'p>>>>,
    counters: Counters,
    traced: bool,
    registers: Registers,
    memory: Memory,
    /// By procedure: how many calls of it are under way.
    active: Vec<u32>,
    /// By region: whether this run has entered it.
    entered: Vec<bool>,
    /// Without it, every call is run.
    constant_calls: Option<ConstantCalls<'p>>,
    /// Whether the subject's own code has asked for the processor's features.
    has_asked_processor: bool,
    is_hidden: fn(&Procedure) -> bool,
    snapshots: Snapshots<'p>,
    compiling: Compiling,
    /// It is made when the first procedure is compiled.
    jit: Option<Box<Jit>>,
    /// In the current run.
    may_run_compiled: bool,
    /// Whether compiled code has left that to the interpreter, and whether for want of frames.
    has_given_up: bool,
    needs_frames: bool,
}

/// What one run has read and written so far.
#[derive(Clone)]
struct Progress<'t> {
    conditions: Conditions,
    tape: std::slice::Iter<'t, u128>,
    emitted: Vec<u128>,
    regions: Vec<RegionId>,
    last_region: Option<RegionId>,
    unstable: BTreeSet<Instability>,
    /// The latest panic, and whether its message is still to come.
    panic: Option<(Panic, bool)>,
    made_nan: bool,
    steps: u64,
    random: fastrand::Rng,
    /// In nanoseconds since the start.
    now: u64,
    waited: u64,
    shared_atomics: u32,
    has_threads: bool,
    isolated: Option<Isolated>,
    /// A finished test goes on after its isolated part.
    is_isolated_now: bool,
    /// Whether a binary's own process is the one that runs.
    is_in_binary: bool,
    is_launched: bool,
    /// Whether it is a binary's, and has read nothing unstable yet.
    is_before_fork: bool,
    /// What it has read before that, but which could not change its way.
    excused: BTreeSet<Instability>,
    crash: Option<Panic>,
}

impl<'t> Progress<'t> {
    fn new(tape: &'t [u128], conditions: Conditions) -> Self {
        Progress {
            conditions,
            tape: tape.iter(),
            emitted: Vec::new(),
            regions: Vec::new(),
            last_region: None,
            unstable: BTreeSet::new(),
            panic: None,
            made_nan: false,
            steps: 0,
            random: fastrand::Rng::with_seed(conditions.moment.into()),
            now: 0,
            waited: 0,
            shared_atomics: 0,
            has_threads: false,
            isolated: None,
            is_isolated_now: false,
            is_in_binary: false,
            is_launched: false,
            is_before_fork: false,
            excused: BTreeSet::new(),
            crash: None,
        }
    }
}

/// One execution of a `.bicd` procedure. Booleans and bit-vectors are non-negative numbers.
#[derive(Debug)]
pub struct Replay {
    pub outcome: Outcome,
    pub blocks: Vec<(ProcId, BlockId)>,
    pub returns: Vec<BigInt>,
    pub globals: Vec<BigInt>,
}

impl<'p> Machine<'p> {
    pub fn new(program: &'p Program) -> Self {
        let counters = Counters::of(program);
        Machine {
            program,
            code: program.procedures.iter().map(|_| OnceCell::new()).collect(),
            traced: false,
            registers: Registers {
                values: vec![0; program.globals.len()],
                integers: vec![BigInt::ZERO],
            },
            memory: Memory::new(&program.objects),
            active: vec![0; program.procedures.len()],
            entered: vec![false; counters.regions],
            counters,
            constant_calls: program.globals.is_empty().then(ConstantCalls::default),
            has_asked_processor: false,
            is_hidden: |_| false,
            snapshots: Snapshots::default(),
            compiling: Compiling::Never,
            jit: None,
            may_run_compiled: false,
            has_given_up: false,
            needs_frames: false,
        }
        .compiling(Compiling::usual())
    }

    /// Only a lowered program is ever compiled, which has no globals.
    pub fn compiling(self, compiling: Compiling) -> Self {
        match self.program.globals.is_empty() {
            true => Machine { compiling, ..self },
            false => self,
        }
    }

    /// With these in the place of the program's objects.
    pub fn with_objects(self, objects: &[Object]) -> Self {
        Machine {
            memory: Memory::new(objects),
            ..self
        }
    }

    /// No selective monitor sees these procedures, nor the parts of std that they call.
    pub fn hiding(self, is_hidden: fn(&Procedure) -> bool) -> Self {
        Machine { is_hidden, ..self }
    }

    /// The number by which a monitor sees a block.
    pub fn block_number(&self, procedure: ProcId, block: BlockId) -> u32 {
        self.counters.first_blocks[procedure.index()] + block.0
    }

    /// Runs a procedure without parameters. Past the end of the tape, every input is zero.
    pub fn run(&mut self, entry: ProcId, tape: &[u128], conditions: Conditions) -> Run {
        self.run_monitored(entry, tape, conditions, &mut ())
    }

    pub fn run_monitored(
        &mut self,
        entry: ProcId,
        tape: &[u128],
        conditions: Conditions,
        monitor: &mut impl Monitor,
    ) -> Run {
        let run = self.quickly(conditions.max_steps, monitor, |machine, monitor| {
            machine.has_asked_processor = false;
            machine.run_afresh(entry, tape, conditions, monitor)
        });
        if !self.has_asked_processor || conditions.world != 0 {
            return run;
        }
        // The subject chooses its code by the processor, so the regions of the widest choice count too.
        let wide = Conditions {
            world: WIDEST_WORLD,
            ..conditions
        };
        let widest = self.run_afresh(entry, tape, wide, monitor);
        let mut run = self.run_afresh(entry, tape, conditions, &mut ());
        if widest.shows_the_same_as(&run) {
            run.steps = run.steps.max(widest.steps);
            let more = widest.regions.into_iter();
            let more = Vec::from_iter(more.filter(|it| !run.regions.contains(it)));
            run.regions.splice(0..0, more);
        }
        run
    }

    fn run_afresh(
        &mut self,
        entry: ProcId,
        tape: &[u128],
        conditions: Conditions,
        monitor: &mut impl Monitor,
    ) -> Run {
        self.registers.values[..self.program.globals.len()].fill(0);
        self.memory.reset(conditions);
        self.start(entry, &[], tape, conditions, monitor)
    }

    /// Runs a procedure as the next test of one process: the heap and these statics are as the last run left them.
    pub fn run_next(
        &mut self,
        entry: ProcId,
        tape: &[u128],
        lasting: &BTreeSet<ObjectId>,
        conditions: Conditions,
    ) -> Run {
        self.memory.carry_on(lasting);
        self.start(entry, &[], tape, conditions, &mut ())
    }

    /// Runs tests side by side, after those that have run so far, or else in a fresh process. Also counts the steps.
    pub fn run_together(
        &mut self,
        tests: &[ProcId],
        order: Order,
        lasting: Option<&BTreeSet<ObjectId>>,
        conditions: Conditions,
    ) -> (Vec<Outcome>, u64) {
        match lasting {
            Some(lasting) => self.memory.carry_on(lasting),
            None => self.memory.reset(conditions),
        }
        let mut progress = Progress::new(&[], conditions);
        let (first, mut outcomes) = self.execute(
            tests[0],
            &[],
            Some((&tests[1..], order)),
            &mut progress,
            &mut (),
        );
        let run = self.finish(first, progress);
        outcomes.insert(0, run.outcome.clone());
        outcomes.resize(tests.len(), run.outcome);
        (outcomes, run.steps)
    }

    /// Those of the last run.
    pub fn used_statics(&self) -> BTreeMap<ObjectId, StaticUse> {
        self.memory.used_statics()
    }

    /// Runs a procedure from these values of its variables and of the globals; all others are
    /// zero. `choose` picks among the targets of a `goto` whose guards hold, when there is any.
    pub fn replay(
        program: &'p Program,
        entry: ProcId,
        variables: &[(VarId, BigInt)],
        globals: &[BigInt],
        tape: &[u128],
        choose: impl FnMut(&[BlockId]) -> Option<BlockId>,
    ) -> Replay {
        let mut machine = Machine {
            traced: true,
            constant_calls: None,
            ..Machine::new(program)
        };
        let procedure = program.procedure(entry);
        for (index, (global, value)) in program.globals.iter().zip(globals).enumerate() {
            machine.registers.values[index] = machine.encode(global.sort, value);
        }
        let variables: Vec<(VarId, u128)> = variables
            .iter()
            .map(|(id, value)| {
                (
                    *id,
                    machine.encode(procedure.variables[id.index()].sort, value),
                )
            })
            .collect();
        let mut tracer = Tracer {
            blocks: Vec::new(),
            choose,
        };
        let conditions = Conditions {
            max_steps: 1_000_000,
            ..Conditions::default()
        };
        let outcome = machine
            .start(entry, &variables, tape, conditions, &mut tracer)
            .outcome;
        let registers = machine.code(entry).returns.clone();
        let returns = procedure.returns.iter().zip(registers);
        Replay {
            outcome,
            blocks: tracer.blocks,
            returns: returns
                .map(|(id, register)| {
                    machine.decode(procedure.variables[id.index()].sort, register as usize)
                })
                .collect(),
            globals: program
                .globals
                .iter()
                .enumerate()
                .map(|(index, global)| machine.decode(global.sort, index))
                .collect(),
        }
    }

    fn start(
        &mut self,
        entry: ProcId,
        variables: &[(VarId, u128)],
        tape: &[u128],
        conditions: Conditions,
        monitor: &mut impl Monitor,
    ) -> Run {
        let mut progress = Progress::new(tape, conditions);
        let (outcome, _) = self.execute(entry, variables, None, &mut progress, monitor);
        self.finish(outcome, progress)
    }

    fn finish(&mut self, outcome: Outcome, mut progress: Progress<'_>) -> Run {
        progress
            .regions
            .iter()
            .for_each(|region| self.entered[region.index()] = false);
        progress.close_fork();
        if !progress.is_in_binary {
            progress.unstable.extend(self.memory.shared_writes());
        }
        Run {
            outcome,
            emitted: progress.emitted,
            regions: progress.regions,
            unstable: progress.unstable,
            made_nan: progress.made_nan,
            steps: progress.steps,
            waited: progress.waited,
            shared_atomics: progress.shared_atomics,
            isolated: progress.isolated.map(Box::new),
            crash: progress.crash,
        }
    }

    #[inline]
    fn code(&mut self, id: ProcId) -> Rc<Code<'p>> {
        let compile = || {
            Rc::new(Code {
                is_hidden: (self.is_hidden)(self.program.procedure(id)),
                ..compile::compile(
                    self.program,
                    id,
                    &self.counters,
                    self.traced,
                    &mut self.registers,
                )
            })
        };
        self.code[id.index()].get_or_init(compile).clone()
    }

    fn encode(&mut self, sort: Sort, value: &BigInt) -> u128 {
        match sort {
            Sort::Int => self.registers.intern(value.clone()),
            _ => u128::try_from(value & BigInt::from(crate::lang::ops::mask(sort.width())))
                .unwrap_or_default(),
        }
    }

    fn decode(&self, sort: Sort, register: usize) -> BigInt {
        let value = self.registers.values[register];
        if sort == Sort::Int {
            self.registers.integers[value as usize].clone()
        } else {
            value.into()
        }
    }
}

struct Tracer<F> {
    blocks: Vec<(ProcId, BlockId)>,
    choose: F,
}

impl<F: FnMut(&[BlockId]) -> Option<BlockId>> Monitor for Tracer<F> {
    fn visit(&mut self, procedure: ProcId, block: BlockId) {
        self.blocks.push((procedure, block));
    }

    fn choose(&mut self, enabled: &[BlockId]) -> Option<BlockId> {
        (self.choose)(enabled)
    }
}
