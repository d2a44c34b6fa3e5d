//! Walks a function once, symbolically, over all of its executions and some impossible ones.
//!
//! States merge at joins, callees are inlined while the budget lasts and opaque after that, and a
//! loop's body is walked once, from a state in which whatever the loop changes is unknown. The
//! result is a guard for each place of interest. If a guard is unsatisfiable, nothing gets there.

mod bytes;
mod calls;
mod contents;
mod keys;
mod loops;
mod memory;
mod notions;
mod path;
mod places;
mod pointers;
mod shape;
mod slots;
mod statements;
mod texts;
mod tokens;

pub use loops::{Carried, Repetition};

use super::Limit;
use crate::lang::ast::{BlockId, Expr, Failure, ProcId, Procedure, RegionId, Sort, Terminator};
use crate::model::regions::{Analysis, Reference, Site};
use crate::smt::{Term, Terms};
use loops::OpenLoop;
use memory::{Change, Heap, Holdings, Memory};
use path::{Path, Paths};
use places::Offset;
use rustc_hash::FxHashMap;
use shape::Shape;
use slots::Slots;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// How often a function is walked in search of all that its loops change.
const MOST_WALKS: usize = 12;
/// The most statements that one walk visits.
pub const MOST_STEPS: usize = 400_000;

/// Which executions a walk allows besides the real ones.
#[derive(Clone, Default, PartialEq)]
pub struct Relaxation {
    /// Those of other configurations.
    pub configuration: bool,
    /// Those in which these facts of the source do not hold.
    pub facts: BTreeSet<u32>,
}

/// A place that the walk came to.
#[derive(Clone, Copy)]
pub struct Visit {
    pub guard: Term,
    /// A place that runs before another, in one iteration of their loops, has an earlier time.
    pub time: usize,
}

/// A place where an execution ends, or may end, or goes round a loop of the function.
pub struct Exit {
    pub visit: Visit,
    pub site: Option<u32>,
    pub panic: Option<Panic>,
}

#[derive(Clone, Copy)]
pub struct Panic {
    pub failure: Failure,
    /// The outermost of the crate's own functions that were called on the way to it.
    pub callee: Option<ProcId>,
    /// Whether it starts in the standard library.
    pub in_library: bool,
}

/// What one walk found. Sites and regions are those of the walked function, not of its callees.
pub struct Walk {
    pub terms: Terms,
    pub overflow_checks: Term,
    pub seen: Seen,
    /// For a variable that is older than its number says: since when it has been fixed, as a number
    /// of terms, and the address that it was read from.
    pub ages: FxHashMap<Term, (usize, Option<Term>)>,
}

#[derive(Default)]
pub struct Seen {
    pub regions: BTreeMap<RegionId, Visit>,
    pub entered: BTreeMap<u32, Visit>,
    /// When execution goes on from a site that holds an attempt.
    pub passed: BTreeMap<u32, Term>,
    /// By site: the truth of the condition that it tests.
    pub tests: BTreeMap<u32, Term>,
    pub exits: Vec<Exit>,
    pub returns: Option<Term>,
    pub loops: Vec<Repetition>,
    /// The operands of comparisons and whether each is signed, as a source of invariants.
    pub comparisons: Vec<(Term, Term, bool)>,
    /// Whether anything depended on the configuration.
    pub configured: bool,
}

/// A statement, within the chain of calls that leads to it. Equal in all walks of a function.
type Location = usize;

/// Walks one function, and keeps what each walk can save the next.
pub struct Explorer<'a> {
    analysis: &'a Analysis,
    root: ProcId,
    sites: &'a [Site],
    shapes: FxHashMap<ProcId, Rc<Shape>>,
    locations: FxHashMap<(Location, BlockId, usize), Location>,
}

/// What the walks so far have found loops to do.
#[derive(Clone, Default, PartialEq)]
struct Effects {
    changes: BTreeMap<Location, BTreeSet<Change>>,
    holdings: Holdings,
}

impl<'a> Explorer<'a> {
    pub fn new(analysis: &'a Analysis, root: ProcId, sites: &'a [Site]) -> Self {
        Self {
            analysis,
            root,
            sites,
            shapes: FxHashMap::default(),
            locations: FxHashMap::default(),
        }
    }

    /// Walks until one walk finds its loops to do nothing that it had not allowed for.
    pub fn walk(&mut self, relaxation: &Relaxation) -> Result<Walk, Limit> {
        if !self.shape(self.root).order.side_entries.is_empty() {
            return Err(Limit::Irreducible);
        }
        let mut effects = Effects::default();
        for _ in 0..MOST_WALKS {
            let mut walker = Walker::new(self, relaxation, effects.clone());
            walker.run_root()?;
            walker.effects.holdings.clone_from(&walker.heap.holdings);
            if walker.seen.loops.is_empty() || walker.effects == effects {
                return Ok(walker.finish());
            }
            effects = walker.effects;
        }
        Err(Limit::Budget)
    }

    fn shape(&mut self, id: ProcId) -> Rc<Shape> {
        let of = || Rc::new(Shape::of(self.analysis.program.procedure(id)));
        self.shapes.entry(id).or_insert_with(of).clone()
    }

    fn location(&mut self, call: Location, block: BlockId, statement: usize) -> Location {
        let next = self.locations.len() + 1;
        *self
            .locations
            .entry((call, block, statement))
            .or_insert(next)
    }
}

#[derive(Clone)]
struct State {
    path: Path,
    /// Those of the running procedure. One without a value has not been assigned on any path here.
    variables: Slots<Term>,
    memory: Memory,
    site: Option<u32>,
}

/// One call of a procedure.
struct Frame<'a> {
    procedure: &'a Procedure,
    shape: Rc<Shape>,
    call: Location,
    /// By position: the states that have arrived at a block that is still to be walked.
    waiting: BTreeMap<usize, Vec<State>>,
    loops: Vec<OpenLoop>,
    returned: Vec<State>,
    locals: Vec<usize>,
}

struct Walker<'w, 'a> {
    explorer: &'w mut Explorer<'a>,
    relaxation: &'w Relaxation,
    effects: Effects,
    heap: Heap<'a>,
    paths: Paths,
    seen: Seen,
    /// By loop: memory as it is when the loop goes round.
    repeated_memories: Vec<Option<Memory>>,
    /// The procedures that are running, the root first.
    stack: Vec<ProcId>,
    /// The words that tell which `RefCell`s they have borrowed, and whether each guard is unique.
    guards: Vec<(Term, bool)>,
    steps: usize,
    /// The number of steps when the root made its current call.
    call_started: usize,
    next_call_is_configured: bool,
    overflow_checks: Term,
    debug_assertions: Term,
    narrow: Term,
}

impl<'w, 'a> Walker<'w, 'a> {
    fn new(explorer: &'w mut Explorer<'a>, relaxation: &'w Relaxation, effects: Effects) -> Self {
        let mut heap = Heap::new(explorer.analysis, effects.holdings.clone());
        let [overflow_checks, debug_assertions, narrow] =
            [Sort::Bool; 3].map(|sort| heap.terms.fresh(sort));
        Self {
            explorer,
            relaxation,
            effects,
            heap,
            paths: Paths::new(),
            seen: Seen::default(),
            repeated_memories: Vec::new(),
            stack: Vec::new(),
            guards: Vec::new(),
            steps: 0,
            call_started: 0,
            next_call_is_configured: false,
            overflow_checks,
            debug_assertions,
            narrow: if relaxation.configuration {
                narrow
            } else {
                Term::FALSE
            },
        }
    }

    fn run_root(&mut self) -> Result<(), Limit> {
        let (analysis, root) = (self.explorer.analysis, self.explorer.root);
        let procedure = analysis.program.procedure(root);
        let mut state = State {
            path: Paths::START,
            variables: Slots::default(),
            memory: Memory {
                tracked: Slots::default(),
                untracked: self.heap.unknown_content(),
            },
            site: None,
        };
        for parameter in &procedure.parameters {
            let value = self
                .heap
                .terms
                .fresh(procedure.variables[parameter.index()].sort);
            state.variables.set(parameter.index(), Some(value));
        }
        for reference in &analysis.references[root.index()] {
            let address = self.referent(&mut state.memory, reference, 0);
            let parameter = procedure.parameters[reference.at as usize];
            state.variables.set(parameter.index(), Some(address));
        }
        if let Some(state) = self.run(root, 0, state)? {
            self.seen.returns = Some(self.paths.guard(state.path));
            self.exit(&state, None);
        }
        Ok(())
    }

    /// Makes the object that a parameter refers to, and gives its address.
    fn referent(&mut self, memory: &mut Memory, reference: &Reference, outer: Location) -> Term {
        let nowhere = BlockId(u32::MAX);
        let object = self
            .explorer
            .location(outer, nowhere, reference.at as usize);
        let address = self.heap.allocate(memory, object, reference.loan.unique);
        for inner in &reference.inner {
            let value = self.referent(memory, inner, object);
            let field = Offset::ZERO
                .plus(inner.at)
                .beyond(&mut self.heap.terms, address);
            self.heap.store(memory, field, value);
        }
        address
    }

    fn finish(mut self) -> Walk {
        self.relate_cells();
        Walk {
            terms: self.heap.terms,
            overflow_checks: self.overflow_checks,
            seen: self.seen,
            ages: self.heap.contents.ages,
        }
    }

    /// Walks a procedure, and gives the state in which it returns.
    fn run(&mut self, id: ProcId, call: Location, entry: State) -> Result<Option<State>, Limit> {
        let mut frame = Frame {
            procedure: self.heap.program.procedure(id),
            shape: self.explorer.shape(id),
            call,
            waiting: BTreeMap::from([(0, vec![entry])]),
            loops: Vec::new(),
            returned: Vec::new(),
            locals: Vec::new(),
        };
        self.stack.push(id);
        let outer_guards = self.guards.len();
        while let Some((position, arrivals)) = frame.waiting.pop_first() {
            self.close_loops(&mut frame, position);
            let Some(mut state) = self.merge(arrivals) else {
                continue;
            };
            if let Some(end) = frame.shape.order.loop_end[position] {
                self.open_loop(&mut frame, &mut state, position..end);
            }
            self.block(&mut frame, position, state)?;
        }
        self.close_loops(&mut frame, usize::MAX);
        let mut returned = self.merge(frame.returned);
        if let Some(state) = &mut returned {
            (frame.locals.iter()).for_each(|&local| state.memory.tracked.set(local, None));
        }
        self.guards.truncate(outer_guards);
        self.stack.pop();
        Ok(returned)
    }

    fn block(
        &mut self,
        frame: &mut Frame<'a>,
        position: usize,
        mut state: State,
    ) -> Result<(), Limit> {
        let id = frame.shape.order.blocks[position];
        let block = &frame.procedure.blocks[id.index()];
        self.steps += block.statements.len() + 1;
        if self.steps > MOST_STEPS {
            return Err(Limit::Size);
        }
        for (index, statement) in block.statements.iter().enumerate() {
            match self.statement(frame, (id, index), statement, state)? {
                Some(next) => state = next,
                None => return Ok(()),
            }
        }
        match &block.terminator {
            Terminator::Unwind => self.exit(&state, None),
            Terminator::Goto(targets) => match targets[..] {
                [] => frame.returned.push(state),
                [only] => self.flow(frame, position, only, state),
                [otherwise, ref others @ ..] => {
                    let choice = self.heap.terms.fresh(Sort::Bits(32));
                    let cases: Vec<(u128, BlockId)> = (0..).zip(others.iter().copied()).collect();
                    self.switch(frame, position, choice, &cases, otherwise, state);
                }
            },
            Terminator::Switch {
                value,
                cases,
                otherwise,
            } => {
                let value = self.tested_value(frame, &mut state, value);
                self.switch(frame, position, value, cases, *otherwise, state);
            }
        }
        Ok(())
    }

    fn tested_value(&mut self, frame: &Frame<'a>, state: &mut State, value: &Expr) -> Term {
        let value = self.evaluate(frame, state, value);
        let terms = &mut self.heap.terms;
        let sort = terms.sort(value);
        if let (Some(site), 1, Sort::Bits(width)) = (state.site, self.stack.len(), sort) {
            let zero = terms.bits(width, 0);
            let is_false = terms.eq(value, zero);
            self.seen.tests.insert(site, terms.not(is_false));
        }
        if self.is_relaxed(state) {
            self.heap.terms.fresh(sort)
        } else {
            value
        }
    }

    fn switch(
        &mut self,
        frame: &mut Frame<'a>,
        position: usize,
        value: Term,
        cases: &[(u128, BlockId)],
        otherwise: BlockId,
        state: State,
    ) {
        let terms = &mut self.heap.terms;
        if let Some(known) = terms.constant(value) {
            let taken = cases.iter().find(|(case, _)| *case == known);
            return self.flow(frame, position, taken.map_or(otherwise, |it| it.1), state);
        }
        let mut conditions: BTreeMap<BlockId, Term> = BTreeMap::new();
        let mut none = Term::TRUE;
        for &(case, target) in cases.iter().filter(|(_, target)| *target != otherwise) {
            let case = terms.literal(terms.sort(value), case);
            let equal = self.heap.pointers.equal(terms, value, case);
            let (any, unequal) = (
                conditions.entry(target).or_insert(Term::FALSE),
                terms.not(equal),
            );
            (*any, none) = (terms.or(*any, equal), terms.and(none, unequal));
            self.seen.comparisons.push((value, case, false));
        }
        for (target, condition) in conditions.into_iter().chain([(otherwise, none)]) {
            if let Some(path) = self
                .paths
                .extend(&mut self.heap.terms, state.path, condition)
            {
                self.flow(
                    frame,
                    position,
                    target,
                    State {
                        path,
                        ..state.clone()
                    },
                );
            }
        }
    }

    fn flow(&mut self, frame: &mut Frame<'a>, from: usize, to: BlockId, mut state: State) {
        let to = frame.shape.order.position[to.index()];
        if to > from {
            return frame.waiting.entry(to).or_default().push(state);
        }
        if self.stack.len() == 1 {
            self.leave_site(&mut state);
            self.exit(&state, None);
        }
        let repeated = frame
            .loops
            .iter_mut()
            .rfind(|open| open.positions.start == to);
        repeated
            .expect("a back edge is inside its loop")
            .arrivals
            .push(state);
    }

    fn merge(&mut self, mut states: Vec<State>) -> Option<State> {
        if states.iter().any(|state| state.site != states[0].site) {
            states.iter_mut().for_each(|state| self.leave_site(state));
        }
        // The latest paths forked last, so joining those first lets their conditions cancel.
        states.sort_by_key(|state| state.path);
        let mut merged = states.pop()?;
        while let Some(mut other) = states.pop() {
            let terms = &mut self.heap.terms;
            let (path, is_other) = self.paths.join(terms, other.path, merged.path);
            let choose = |then, otherwise| terms.ite(is_other, then, otherwise);
            other.variables.join(merged.variables, choose);
            self.heap.join(is_other, &mut other.memory, merged.memory);
            merged = State { path, ..other };
        }
        Some(merged)
    }

    fn visit(&self, state: &State) -> Visit {
        Visit {
            guard: self.paths.guard(state.path),
            time: self.steps,
        }
    }

    fn exit(&mut self, state: &State, panic: Option<Panic>) {
        let (visit, site) = (self.visit(state), state.site);
        self.seen.exits.push(Exit { visit, site, panic });
    }

    fn leave_site(&mut self, state: &mut State) {
        let sites = self.explorer.sites;
        let is_attempt = |site: &u32| {
            sites
                .get(*site as usize)
                .is_some_and(|it| it.attempt.is_some())
        };
        if let Some(site) = state.site.take().filter(is_attempt) {
            let passed = self.seen.passed.entry(site).or_insert(Term::FALSE);
            *passed = self.heap.terms.or(*passed, self.paths.guard(state.path));
        }
    }

    /// Whether the current statement is one whose outcome this walk is to ignore.
    fn is_relaxed(&self, state: &State) -> bool {
        let fact = || self.explorer.sites[state.site? as usize].fact;
        !self.relaxation.facts.is_empty()
            && self.stack.len() == 1
            && fact().is_some_and(|fact| self.relaxation.facts.contains(&fact))
    }
}
