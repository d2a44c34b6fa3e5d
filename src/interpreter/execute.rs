//! Calls, returns and unwinding, and the instructions that need the whole machine.

use super::code::{BuiltinCall, Call, Code, Instruction, Operands, Register};
use super::jit::Ending;
use super::order::Order;
use super::roles::Role;
use super::{Machine, Monitor, Progress, plain};
use crate::lang::ast::{
    BinOp, BlockId, Builtin, Isolation, ObjectId, ObjectKind, Origin, ProcId, RegionId, Threading,
    VarId,
};
use crate::lang::ops::mask;
use crate::model::isolation::Place;
use crate::model::run::{Limit, Outcome};
use num_traits::{CheckedEuclid, Euclid, Zero};
use std::rc::Rc;

/// Deep enough for real recursion, and shallow enough that a test thread's stack would hold it.
const MAX_DEPTH: usize = 3_000;
/// No builtin reads more.
const MAX_BUILTIN_ARGUMENTS: usize = 4;

#[derive(Clone)]
struct Frame<'p> {
    code: Rc<Code<'p>>,
    /// The next instruction. In a caller, the one before it is the call.
    next: usize,
    locals_before: usize,
    is_hidden: bool,
}

#[derive(Clone, Default)]
pub(super) struct Stack<'p> {
    frames: Vec<Frame<'p>>,
    /// The variables of procedures that were called again before they returned.
    saved: Vec<u128>,
    /// Arguments or results on their way between two procedures.
    passing: Vec<u128>,
    /// How many calls are under way below its first frame, if compiled code has called that.
    below: Option<usize>,
}

impl<'p> Stack<'p> {
    fn depth(&self) -> usize {
        self.below.unwrap_or_default() + self.frames.len()
    }

    /// The instruction that ran last, if it is a builtin.
    pub fn last_builtin(&self) -> Option<&BuiltinCall<'p>> {
        let frame = self.frames.last()?;
        match &frame.code.instructions[frame.next.checked_sub(1)?] {
            Instruction::Builtin(call) => Some(call),
            _ => None,
        }
    }

    /// The innermost first.
    pub fn roles(&self) -> impl Iterator<Item = Role> {
        self.frames.iter().rev().map(|it| it.code.role)
    }

    pub fn places(&self) -> Vec<Place> {
        let place = |(index, frame): (usize, &Frame<'_>)| {
            let before = frame.code.instructions[..frame.next.saturating_sub(1)].iter();
            let calls = before.filter(|it| matches!(it, Instruction::Call(_)));
            Place {
                procedure: frame.code.id,
                call: (index + 1 < self.frames.len()).then(|| calls.count() as u32),
            }
        };
        self.frames.iter().enumerate().map(place).collect()
    }
}

enum Transfer<'c> {
    Call(&'c Call),
    Return,
    Unwind,
    Threading(Threading),
    Launch(&'c BuiltinCall<'c>),
    Pause,
}

/// Why a thread does not simply go on.
pub(super) enum Stop {
    Ended(Outcome),
    Threading(Threading),
    /// Back into compiled code.
    Unwound,
}

/// The two sets of registers must be of different procedures.
#[inline(always)]
fn copy(values: &mut [u128], to: &[Register], from: &[Register]) {
    (to.iter().zip(from)).for_each(|(&to, &from)| values[to as usize] = values[from as usize]);
}

fn assign(values: &mut [u128], to: &[Register], passing: &[u128]) {
    (to.iter().zip(passing)).for_each(|(&to, &value)| values[to as usize] = value);
}

impl<'p> Machine<'p> {
    /// Runs a procedure from these values of its variables. Gives its outcome, and that of each test in its `company`.
    pub(super) fn execute(
        &mut self,
        entry: ProcId,
        variables: &[(VarId, u128)],
        company: Option<(&[ProcId], Order)>,
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> (Outcome, Vec<Outcome>) {
        let mut stack = Stack::default();
        let first = self.begin(entry, 0, &mut stack);
        for (variable, value) in variables {
            self.registers.values[first + variable.index()] = *value;
        }
        self.proceed(stack, company, progress, monitor)
    }

    pub(super) fn proceed(
        &mut self,
        mut stack: Stack<'p>,
        company: Option<(&[ProcId], Order)>,
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> (Outcome, Vec<Outcome>) {
        progress.has_threads = company.is_some();
        let outcomes = match (self.run_frames(&mut stack, progress, monitor), company) {
            (Err(outcome), _) | (Ok(Stop::Ended(outcome)), None) => (outcome, Vec::new()),
            (Ok(stop), company) => {
                progress.has_threads = true;
                let company =
                    company.unwrap_or_else(|| (&[], Order::at(progress.conditions.moment)));
                let mut all = self.run_threads(&mut stack, stop, company, progress, monitor);
                (all.remove(0), all)
            }
        };
        self.abandon(&stack);
        outcomes
    }

    /// Makes the first frame of a thread, and gives the register of its first variable.
    pub(super) fn begin(&mut self, entry: ProcId, argument: u128, stack: &mut Stack<'p>) -> usize {
        let (code, values) = (self.code(entry), &mut self.registers.values);
        code.cleared.iter().for_each(|&it| values[it as usize] = 0);
        code.parameters
            .iter()
            .for_each(|&it| values[it as usize] = argument);
        self.active[entry.index()] += 1;
        let first = code.variables.start;
        stack.frames.push(Frame {
            code,
            next: 0,
            locals_before: self.memory.local_count(),
            is_hidden: false,
        });
        first
    }

    /// Frees the registers of a thread for another, and gives their values.
    pub(super) fn put_aside(&mut self, stack: &Stack<'p>) -> Vec<u128> {
        let mut values = Vec::new();
        for code in stack.frames.iter().map(|it| &it.code) {
            if std::mem::take(&mut self.active[code.id.index()]) > 0 {
                values.extend(&self.registers.values[code.variables.clone()]);
            }
        }
        values
    }

    pub(super) fn take_up(&mut self, stack: &Stack<'p>, mut values: &[u128]) {
        for code in stack.frames.iter().map(|it| &it.code) {
            self.active[code.id.index()] += 1;
            if self.active[code.id.index()] == 1 {
                let own = values.split_off(..code.variables.len()).unwrap_or_default();
                self.registers.values[code.variables.clone()].copy_from_slice(own);
            }
        }
    }

    pub(super) fn run_frames(
        &mut self,
        stack: &mut Stack<'p>,
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> Result<Stop, Outcome> {
        while let Some(frame) = stack.frames.last_mut() {
            let (code, steps) = (frame.code.clone(), progress.steps);
            let transfer = match frame.is_hidden && monitor.is_selective() {
                true => self.run_unseen(&code, &mut frame.next, progress),
                false => self.run_instructions(&code, &mut frame.next, progress, monitor),
            };
            if self.may_run_compiled {
                code.tier.heat.update(|it| it + progress.steps - steps);
            }
            let transfer = match transfer {
                Err(Outcome::Effect(name)) => return Err(self.named_effect(name, stack)),
                other => other?,
            };
            if stack.below.is_some() {
                let needs_frames = match transfer {
                    Transfer::Launch(_) | Transfer::Threading(_) => true,
                    Transfer::Pause => self.would_pause(progress),
                    _ => progress.is_before_fork && code.role == Role::Tokio,
                };
                if needs_frames || progress.is_near_fork() {
                    return Err(self.give_up(true));
                }
            } else if progress.is_before_fork {
                let spawns = matches!(transfer, Transfer::Threading(Threading::Spawn));
                progress.look_for_fork(stack, spawns);
            }
            match transfer {
                Transfer::Launch(call) => self.launch(call, progress, monitor)?,
                Transfer::Pause => self.pause(stack, progress, monitor),
                Transfer::Call(call) => {
                    if let Some(Ending::Unwound) = self.enter(call, stack, progress, monitor)?
                        && let Some(stop) = self.unwind(call.cleanup, stack, progress)?
                    {
                        return Ok(stop);
                    }
                }
                Transfer::Threading(operation) => return Ok(Stop::Threading(operation)),
                Transfer::Return if self.active[code.id.index()] == 1 && stack.frames.len() > 1 => {
                    if let Some((call, _)) = self.leave(stack) {
                        copy(&mut self.registers.values, &call.results, &code.returns);
                    }
                }
                Transfer::Return => {
                    self.pass(&code.returns, stack);
                    if let Some((call, values)) = self.leave(stack) {
                        assign(&mut self.registers.values, &call.results, values);
                    }
                }
                Transfer::Unwind => {
                    if let Some(stop) = self.unwind(None, stack, progress)? {
                        return Ok(stop);
                    }
                }
            }
        }
        Ok(Stop::Ended(Outcome::Returned))
    }

    #[inline(never)]
    fn run_unseen<'c>(
        &mut self,
        code: &'c Code<'p>,
        next: &mut usize,
        progress: &mut Progress<'_>,
    ) -> Result<Transfer<'c>, Outcome> {
        self.run_instructions(code, next, progress, &mut ())
    }

    /// Users know an effect by the std function that their code called.
    #[cold]
    fn named_effect(&self, innermost: String, stack: &Stack<'p>) -> Outcome {
        let callers = stack.frames.iter().rev().map(|it| &it.code);
        let within_std = callers.take_while(|it| it.origin == Origin::Std);
        let names = within_std.filter_map(|it| self.program.procedure(it.id).confined_effect());
        Outcome::Effect(names.last().map_or(innermost, str::to_owned))
    }

    #[inline]
    fn pass(&self, registers: &[Register], stack: &mut Stack<'p>) {
        stack.passing.clear();
        stack.passing.extend(
            registers
                .iter()
                .map(|&register| self.registers.values[register as usize]),
        );
    }

    /// Goes to the innermost frame's `cleanup`, or else to that of the nearest caller that has one.
    fn unwind(
        &mut self,
        mut cleanup: Option<BlockId>,
        stack: &mut Stack<'p>,
        progress: &mut Progress<'_>,
    ) -> Result<Option<Stop>, Outcome> {
        loop {
            if let (Some(cleanup), Some(frame)) = (cleanup, stack.frames.last_mut()) {
                frame.next = frame.code.starts[cleanup.index()] as usize;
                return Ok(None);
            }
            match self.leave(stack).map(|(call, _)| call.cleanup) {
                Some(callers) => cleanup = callers,
                None if stack.below.is_some() => return Ok(Some(Stop::Unwound)),
                None => {
                    let (panic, _) = progress.panic.take().ok_or(Outcome::Aborted)?;
                    return Ok(Some(Stop::Ended(Outcome::Panicked(panic))));
                }
            }
        }
    }

    /// Says how the call ended, unless it has got a frame.
    #[inline]
    fn enter(
        &mut self,
        call: &Call,
        stack: &mut Stack<'p>,
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> Result<Option<Ending>, Outcome> {
        let id = call
            .callee
            .or_else(|pointer| self.function_at(self.registers.values[pointer as usize] as u64))?;
        self.pass(&call.arguments, stack);
        let code = self.code(id);
        let ending = self.start_call(code, stack, progress, monitor)?;
        if let Some(Ending::Returned) = ending {
            assign(&mut self.registers.values, &call.results, &stack.passing);
        }
        Ok(ending)
    }

    /// The same, with the arguments and any results in the stack's `passing`.
    #[inline(always)]
    fn start_call(
        &mut self,
        code: Rc<Code<'p>>,
        stack: &mut Stack<'p>,
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> Result<Option<Ending>, Outcome> {
        let (id, depth) = (code.id, stack.depth());
        progress.check_steps()?;
        if depth >= MAX_DEPTH {
            return Err(Outcome::Limit(Limit::Depth));
        }
        monitor.enter(id);
        monitor.receive(id, depth, &stack.passing, &mut |address, size| {
            self.memory.slice(address, size).ok().map(<[u8]>::to_vec)
        });
        if code.constant.is_some()
            && self.copy_constant_call(&code, &mut stack.passing, progress, monitor)?
        {
            monitor.skip(id);
            return Ok(Some(Ending::Returned));
        }
        if let Some(entry) = self.compiled(&code, depth, progress) {
            let call = (entry, &*code, depth);
            return (self.run_compiled(call, &mut stack.passing, progress, monitor)).map(Some);
        }
        if self.active[id.index()] > 0 {
            (stack.saved).extend_from_slice(&self.registers.values[code.variables.clone()]);
        }
        assign(&mut self.registers.values, &code.parameters, &stack.passing);
        self.active[id.index()] += 1;
        (code.cleared.iter()).for_each(|&register| self.registers.values[register as usize] = 0);
        let is_within_hidden = stack.frames.last().is_some_and(|it| it.is_hidden);
        stack.frames.push(Frame {
            is_hidden: code.is_hidden || is_within_hidden && code.origin == Origin::Std,
            code,
            next: 0,
            locals_before: self.memory.local_count(),
        });
        Ok(None)
    }

    /// Takes the arguments from `passing`, and leaves the results there.
    pub(super) fn call_from_compiled(
        &mut self,
        (code, depth): (Rc<Code<'p>>, usize),
        passing: &mut Vec<u128>,
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> Result<Ending, Outcome> {
        let mut stack = Stack {
            passing: std::mem::take(passing),
            below: Some(depth),
            ..Stack::default()
        };
        let ending = match self.start_call(code, &mut stack, progress, monitor)? {
            Some(ending) => Ok(ending),
            None => (self.run_frames(&mut stack, progress, monitor)).map(|stop| match stop {
                Stop::Unwound => Ending::Unwound,
                _ => Ending::Returned,
            }),
        };
        self.abandon(&stack);
        *passing = stack.passing;
        ending
    }

    /// For the frames that are left when a run ends.
    fn abandon(&mut self, stack: &Stack<'p>) {
        (stack.frames.iter()).for_each(|frame| self.active[frame.code.id.index()] = 0);
    }

    /// Pops a frame, and gives the call that made it and the values being passed, unless it was the entry's.
    #[inline(always)]
    fn leave<'s>(&mut self, stack: &'s mut Stack<'p>) -> Option<(&'s Call, &'s [u128])> {
        let frame = stack.frames.pop()?;
        self.memory.release_locals(frame.locals_before);
        self.active[frame.code.id.index()] -= 1;
        if self.active[frame.code.id.index()] > 0 {
            let start = stack.saved.len() - frame.code.variables.len();
            self.registers.values[frame.code.variables.clone()]
                .copy_from_slice(&stack.saved[start..]);
            stack.saved.truncate(start);
        }
        let caller = stack.frames.last()?;
        let Instruction::Call(call) = &caller.code.instructions[caller.next - 1] else {
            return None;
        };
        Some((call, &stack.passing))
    }

    #[inline]
    pub(super) fn enter_region(
        &mut self,
        region: RegionId,
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) {
        if !std::mem::replace(&mut self.entered[region.index()], true) {
            progress.regions.push(region);
        }
        progress.last_region = Some(region);
        monitor.mark(region);
    }

    pub(super) fn function_at(&self, address: u64) -> Result<ProcId, Outcome> {
        match ObjectId::at(address)
            .and_then(|(object, _)| self.program.objects.get(object.index()))
            .map(|it| &it.kind)
        {
            Some(ObjectKind::Function(id)) => Ok(*id),
            _ => Err(Outcome::Undefined(
                "a call of something that is no function".into(),
            )),
        }
    }

    /// Runs within one procedure, until control leaves it.
    #[inline]
    fn run_instructions<'c>(
        &mut self,
        code: &'c Code<'p>,
        next: &mut usize,
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> Result<Transfer<'c>, Outcome> {
        loop {
            let (values, memory) = (&mut self.registers.values, &mut self.memory);
            *next = plain::run(code, *next, values, memory, progress, monitor)?;
            match code.instructions[*next - 1] {
                Instruction::Call(ref call) => return Ok(Transfer::Call(call)),
                Instruction::Return => return Ok(Transfer::Return),
                Instruction::Unwind => return Ok(Transfer::Unwind),
                Instruction::Mark(region) => self.enter_region(region, progress, monitor),
                Instruction::Builtin(ref call) => match *call.builtin {
                    Builtin::Threading(
                        operation @ (Threading::AtomicRead | Threading::AtomicWrite),
                    ) => {
                        let address = self.registers.values[call.arguments[0] as usize] as u64;
                        self.note_atomic(operation, address, progress);
                        if progress.has_threads {
                            return Ok(Transfer::Threading(operation));
                        }
                    }
                    Builtin::Threading(operation) if operation != Threading::Own => {
                        return Ok(Transfer::Threading(operation));
                    }
                    Builtin::Isolation(Isolation::Launch) => return Ok(Transfer::Launch(call)),
                    Builtin::Isolation(Isolation::Pause) => return Ok(Transfer::Pause),
                    _ => self.run_builtin(call, code.origin, progress, monitor)?,
                },
                Instruction::Integer(op, Operands { to, left, right }) => {
                    let [left, right] = [left, right].map(|it| self.registers.values[it as usize]);
                    self.registers.values[to as usize] = self.integer(op, left, right)?;
                }
                Instruction::Visit(block) => monitor.visit(code.id, block),
                Instruction::Choose(ref targets) => {
                    progress.check_steps()?;
                    let enabled =
                        (targets.iter()).filter(|it| self.registers.values[it.0 as usize] != 0);
                    let enabled = Vec::from_iter(enabled.map(|it| it.1));
                    let target = (!enabled.is_empty()).then(|| monitor.choose(&enabled));
                    *next = code.starts[target.flatten().ok_or(Outcome::Blocked)?.index()] as usize;
                }
                _ => unreachable!("it is a plain instruction"),
            }
        }
    }

    #[inline]
    fn run_builtin(
        &mut self,
        call: &BuiltinCall<'_>,
        origin: Origin,
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> Result<(), Outcome> {
        let mut arguments = [0; MAX_BUILTIN_ARGUMENTS];
        for (argument, &register) in arguments.iter_mut().zip(&call.arguments) {
            *argument = self.registers.values[register as usize];
        }
        let arguments = &arguments[..call.arguments.len().min(MAX_BUILTIN_ARGUMENTS)];
        if let Some(result) = self.builtin(call, arguments, origin, progress, monitor)? {
            for &(register, width) in &call.results {
                self.registers.values[register as usize] = result & mask(width);
            }
        }
        Ok(())
    }

    fn integer(&mut self, op: BinOp, left: u128, right: u128) -> Result<u128, Outcome> {
        const MAX_BITS: u64 = 1 << 16;
        let (left, right) = (
            &self.registers.integers[left as usize],
            &self.registers.integers[right as usize],
        );
        let result = match op {
            BinOp::Eq => return Ok((left == right).into()),
            BinOp::Lt | BinOp::SignedLt => return Ok((left < right).into()),
            BinOp::Le | BinOp::SignedLe => return Ok((left <= right).into()),
            BinOp::Add => left + right,
            BinOp::Sub => left - right,
            BinOp::Mul => left * right,
            BinOp::Div => left.checked_div_euclid(right).unwrap_or_default(),
            _ if right.is_zero() => left.clone(),
            _ => left.rem_euclid(right),
        };
        if result.bits() > MAX_BITS {
            Err(Outcome::Limit(Limit::Memory))
        } else {
            Ok(self.registers.intern(result))
        }
    }
}
