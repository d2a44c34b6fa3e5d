//! The walk over blocks and calls: each loop is unwound an iteration at a time, and the states
//! that reach a block are merged before it is visited.

use super::addresses::Addresses;
use super::guard::Guard;
use super::state::State;
use super::{BlockClone, Cut, ExitKind, Guide, Memory, Passive};
use crate::lang::ast::*;
use crate::lang::liveness::live_variables;
use crate::lang::order::Order;
use crate::smt::{Term, Terms};
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::rc::Rc;

/// The most calls within each other, whatever the bounds.
const MAX_CALL_DEPTH: usize = 400;

#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// The paper's k: how often a loop goes round, and how deep a procedure calls itself.
    pub unwind: u32,
    /// Whether an iteration or recursive call that no input can avoid is free of that bound.
    pub constant_trips_are_free: bool,
    pub steps: u64,
}

/// Where and how an unwinding starts. Variables and globals without a value are zero.
#[derive(Default)]
pub struct Start<'a> {
    pub variables: Vec<(VarId, Term)>,
    pub globals: Vec<Term>,
    pub tape: &'a [Term],
    pub memory: Option<Memory>,
    pub record_blocks: bool,
    /// Whether a variable that is read before it is written holds a new choice instead of zero.
    pub arbitrary_locals: bool,
    pub guide: Option<Guide>,
    pub summaries: Option<&'a mut dyn Summaries>,
}

/// Replaces calls by summaries.
pub trait Summaries {
    /// `None` has the call inlined, and must leave the globals and the memory as they were.
    fn summarise(&mut self, terms: &mut Terms, call: Call<'_>) -> Option<Summarised>;
}

pub struct Call<'a> {
    pub callee: ProcId,
    pub arguments: &'a [Term],
    pub guard: Term,
    pub globals: &'a mut Vec<Term>,
    pub memory: &'a mut Memory,
}

pub struct Summarised {
    /// When the call is one of the summary's executions. Otherwise the path blocks.
    pub condition: Term,
    pub results: Vec<Term>,
}

/// Unwinds procedures of one program, and remembers their shapes between runs.
pub struct Unwinder<'p> {
    program: &'p Program,
    shapes: Vec<OnceCell<Rc<Shape>>>,
    memory: Memory,
}

pub(super) struct Shape {
    pub order: Order,
    live: Vec<Vec<VarId>>,
}

pub(super) struct Walk<'a, 's> {
    unwinder: &'a Unwinder<'a>,
    pub program: &'a Program,
    pub terms: &'a mut Terms,
    pub bounds: Bounds,
    pub start: Start<'s>,
    pub passive: Passive,
    pub addresses: Addresses,
    /// The calls under way, each with its guard and the recursion counted so far.
    calls: Vec<(ProcId, Term, u32)>,
    frames: u32,
    /// How many calls were under way when the guide let go.
    released_at: Option<usize>,
    pub context: u32,
}

/// One call of a procedure.
pub(super) struct Frame {
    pub id: ProcId,
    pub block: BlockId,
    pub locals: Vec<u64>,
    number: u32,
    pub shape: Rc<Shape>,
    /// States waiting for their turn, by when it comes.
    pub waiting: BTreeMap<Turn, Vec<State>>,
    /// By header position: the iterations counted, and whether a path has left in this one.
    pub loops: BTreeMap<usize, (u32, bool)>,
    returned: Vec<State>,
}

/// A position, and for a back edge the header. That turn comes just before the end of its loop,
/// and an inner loop's before an outer one's.
pub(super) type Turn = (usize, std::cmp::Reverse<Option<usize>>);

impl<'p> Unwinder<'p> {
    pub fn new(program: &'p Program) -> Self {
        Unwinder {
            program,
            shapes: program.procedures.iter().map(|_| OnceCell::new()).collect(),
            memory: Memory::new(program),
        }
    }

    pub fn unwind(
        &self,
        entry: ProcId,
        terms: &mut Terms,
        bounds: Bounds,
        mut start: Start<'_>,
    ) -> Passive {
        let mut globals = std::mem::take(&mut start.globals);
        globals.extend(
            self.program.globals[globals.len()..]
                .iter()
                .map(|global| terms.literal(global.sort, 0)),
        );
        let memory = start.memory.take().unwrap_or_else(|| self.memory.initial());
        let state = State {
            guard: Guard::default(),
            variables: Vec::new(),
            globals,
            memory,
            inputs_read: 0,
            predecessors: Vec::new(),
        };
        let variables = std::mem::take(&mut start.variables);
        let mut walk = Walk {
            unwinder: self,
            program: self.program,
            terms,
            bounds,
            start,
            passive: Passive::default(),
            addresses: Addresses::default(),
            calls: Vec::new(),
            frames: 0,
            released_at: None,
            context: 0,
        };
        if let Some(end) = walk.procedure(entry, &variables, state) {
            walk.exit(ExitKind::Returned, &end);
            walk.passive.returns = self
                .program
                .procedure(entry)
                .returns
                .iter()
                .map(|it| end.variables[it.index()])
                .collect();
            (walk.passive.globals, walk.passive.memory) = (end.globals, Some(end.memory));
        }
        walk.passive
    }

    fn shape(&self, id: ProcId) -> Rc<Shape> {
        let procedure = self.program.procedure(id);
        self.shapes[id.index()]
            .get_or_init(|| {
                Rc::new(Shape {
                    order: Order::of(procedure),
                    live: live_variables(procedure),
                })
            })
            .clone()
    }
}

impl Walk<'_, '_> {
    pub fn exit(&mut self, kind: ExitKind, state: &State) {
        self.passive.add_exit(self.terms, kind, state.guard.term());
    }

    /// Ends the state's paths. Always `None`, for use with `?`.
    pub fn cut<T>(&mut self, cut: Cut, state: &State) -> Option<T> {
        self.exit(ExitKind::Cut(cut), state);
        None
    }

    pub fn release(&mut self) {
        self.start.guide = None;
        self.released_at = Some(self.calls.len());
    }

    /// `None` if no path is left.
    pub fn assume(&mut self, state: &mut State, condition: Term) -> Option<()> {
        if condition == Term::TRUE {
            return Some(());
        }
        if self.start.guide.is_none() {
            state.guard = state.guard.and(self.terms, condition)?;
        } else {
            self.passive.path.push(condition);
        }
        Some(())
    }

    /// Inlines a call, and gives the merged state at its returns.
    fn procedure(
        &mut self,
        id: ProcId,
        initial: &[(VarId, Term)],
        mut state: State,
    ) -> Option<State> {
        let earlier = self.calls.iter().rfind(|(called, ..)| *called == id);
        let free = |guard: Term| self.bounds.constant_trips_are_free && guard == state.guard.term();
        let recursion = earlier.map_or(0, |&(_, guard, count)| count + u32::from(!free(guard)));
        if recursion > self.bounds.unwind || self.calls.len() >= MAX_CALL_DEPTH {
            return self.cut(Cut::Bound, &state);
        }
        let (procedure, shape) = (self.program.procedure(id), self.unwinder.shape(id));
        state.variables = vec![Term::FALSE; procedure.variables.len()];
        for variable in shape.live[0].iter().chain(&procedure.returns) {
            let sort = procedure.variables[variable.index()].sort;
            let is_free = self.start.arbitrary_locals
                && shape.live[0].binary_search(variable).is_ok()
                && initial.iter().all(|it| it.0 != *variable);
            state.variables[variable.index()] = if is_free {
                let choice = self.terms.fresh(sort);
                self.passive.choices.push(choice);
                choice
            } else {
                self.terms.literal(sort, 0)
            };
        }
        for &(variable, value) in initial {
            if self.terms.sort(value) != procedure.variables[variable.index()].sort {
                return self.cut(
                    Cut::Unmodelled("a call through a pointer of another type".into()),
                    &state,
                );
            }
            state.variables[variable.index()] = value;
        }
        let (waiting, loops) = (BTreeMap::new(), BTreeMap::new());
        let mut frame = Frame {
            id,
            block: BlockId(0),
            locals: Vec::new(),
            number: self.frames,
            shape,
            waiting,
            loops,
            returned: Vec::new(),
        };
        self.frames += 1;
        self.calls.push((id, state.guard.term(), recursion));
        self.block(&mut frame, state);
        while let Some(((position, header), states)) = frame.waiting.pop_first() {
            frame.block = frame.shape.order.blocks[header.0.unwrap_or(position)];
            let live = &frame.shape.live[frame.block.index()];
            self.passive.steps += ((states.len() - 1) * (live.len() + 8)) as u64;
            let Some(state) = State::merge(states, self.terms, live) else {
                continue;
            };
            if self.may_iterate(&mut frame, position, header.0) {
                self.block(&mut frame, state);
            } else {
                self.cut::<()>(Cut::Bound, &state);
            }
        }
        let is_last = self.released_at == Some(self.calls.len());
        self.calls.pop();
        if is_last {
            (frame.returned.iter()).for_each(|it| self.exit(ExitKind::Returned, it));
            return None;
        }
        for state in &mut frame.returned {
            frame
                .locals
                .iter()
                .for_each(|&local| state.memory.release(local));
        }
        State::merge(frame.returned, self.terms, &procedure.returns)
    }

    fn record(&mut self, frame: &Frame, first_statement: usize, state: &mut State) {
        if self.start.record_blocks {
            let predecessors =
                std::mem::replace(&mut state.predecessors, vec![self.passive.blocks.len()]);
            let (procedure, block, guard) = (frame.id, frame.block, state.guard.term());
            let clone = BlockClone {
                procedure,
                block,
                first_statement,
                frame: frame.number,
                guard,
                predecessors,
                assignments: Vec::new(),
            };
            self.passive.blocks.push(clone);
        }
    }

    pub fn assign(&mut self, state: &mut State, variable: VarId, value: Term) {
        state.variables[variable.index()] = value;
        if let Some(&clone) = state.predecessors.first() {
            self.passive.blocks[clone]
                .assignments
                .push((variable, value));
        }
    }

    fn block(&mut self, frame: &mut Frame, mut state: State) -> Option<()> {
        let program = self.program;
        let block = &program.procedure(frame.id).blocks[frame.block.index()];
        self.passive.steps += block.statements.len() as u64 + 1;
        // One copy between uncertain places can make a great many terms.
        let most_terms = self.bounds.steps.saturating_mul(8).max(1_000_000);
        if self.passive.steps > self.bounds.steps || self.terms.len() as u64 > most_terms {
            return self.cut(Cut::Steps, &state);
        }
        self.record(frame, 0, &mut state);
        for (index, statement) in block.statements.iter().enumerate() {
            if let Stmt::Call {
                results,
                callee,
                arguments,
                ..
            } = statement
            {
                state = self.call(frame, results, callee, arguments, state)?;
                self.record(frame, index + 1, &mut state);
            } else {
                self.statement(frame, statement, &mut state)?;
            }
        }
        match &block.terminator {
            Terminator::Goto(targets) => match targets[..] {
                [] => frame.returned.push(state),
                [target] => self.send(frame, target, state),
                _ => self.choose(frame, targets, state),
            },
            Terminator::Switch {
                value,
                cases,
                otherwise,
            } => self.switch(frame, value, cases, *otherwise, state),
            Terminator::Unwind => {
                self.exit(
                    ExitKind::Failed {
                        failure: Failure::Explicit,
                        procedure: frame.id,
                        block: frame.block,
                    },
                    &state,
                );
            }
        }
        Some(())
    }

    fn call(
        &mut self,
        frame: &Frame,
        results: &[VarId],
        callee: &Callee,
        arguments: &[Expr],
        mut state: State,
    ) -> Option<State> {
        let arguments: Vec<Term> = arguments
            .iter()
            .map(|argument| state.evaluate(self.terms, argument))
            .collect();
        let pointer = match callee {
            Callee::Direct(id) => {
                return self.call_procedure(frame, results, *id, &arguments, state);
            }
            Callee::Pointer(pointer) => state.evaluate(self.terms, pointer),
        };
        let mut after: Vec<State> = Vec::new();
        for (condition, address) in self.cases(pointer, &mut state)? {
            let object = ObjectId::at(address)
                .and_then(|(object, _)| self.program.objects.get(object.index()));
            if let (Some(ObjectKind::Function(id)), Some(guard)) = (
                object.map(|it| &it.kind),
                state.guard.and(self.terms, condition),
            ) {
                after.extend(self.call_procedure(
                    frame,
                    results,
                    *id,
                    &arguments,
                    State {
                        guard,
                        ..state.clone()
                    },
                ));
            }
        }
        State::merge(after, self.terms, results)
    }

    fn call_procedure(
        &mut self,
        frame: &Frame,
        results: &[VarId],
        callee: ProcId,
        arguments: &[Term],
        mut state: State,
    ) -> Option<State> {
        let call = Call {
            callee,
            arguments,
            guard: state.guard.term(),
            globals: &mut state.globals,
            memory: &mut state.memory,
        };
        let values = if let Some(summary) = self
            .start
            .summaries
            .as_mut()
            .filter(|_| self.start.guide.is_none())
            .and_then(|it| it.summarise(self.terms, call))
        {
            self.assume(&mut state, summary.condition)?;
            summary.results
        } else {
            let procedure = self.program.procedure(callee);
            let initial: Vec<(VarId, Term)> = procedure
                .parameters
                .iter()
                .copied()
                .zip(arguments.iter().copied())
                .collect();
            let (variables, context) = (std::mem::take(&mut state.variables), self.context);
            let outer = if procedure.origin == Origin::Std {
                context
            } else {
                0
            };
            self.context = (outer ^ frame.id.0)
                .wrapping_mul(0x9e37_79b1)
                .rotate_left(13)
                ^ frame.block.0;
            let returned = self.procedure(callee, &initial, state);
            self.context = context;
            state = returned?;
            let own = std::mem::replace(&mut state.variables, variables);
            procedure
                .returns
                .iter()
                .map(|variable| own[variable.index()])
                .collect()
        };
        let variables = &self.program.procedure(frame.id).variables;
        let sorts = results.iter().map(|it| variables[it.index()].sort);
        if !sorts.eq(values
            .iter()
            .take(results.len())
            .map(|&it| self.terms.sort(it)))
        {
            let what = "a call through a pointer of another type";
            return self.cut(Cut::Unmodelled(what.into()), &state);
        }
        results
            .iter()
            .zip(values)
            .for_each(|(variable, value)| state.variables[variable.index()] = value);
        Some(state)
    }
}
