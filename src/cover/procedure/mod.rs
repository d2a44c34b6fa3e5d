//! Covers the procedures of a `.bicd` file, and says of each block that is left why it is.

mod replay;

use super::calls::CallGraph;
use super::inputs::{Inputs, Values};
use super::paths::{PathLimits, PathsEnd, cover_paths};
use super::reachability::Reachability;
use super::statements::{Cover, Goal, cover_statements};
use super::summary::{Policy, Summariser, Unit};
use crate::lang::ast::{BlockId, Failure, ProcId, Program};
use crate::model::settings::{self, Calls};
use crate::smt::{Model, Solver, Term, Terms};
use crate::transform::{Bounds, Cut, ExitKind, Unwinder};
use replay::is_defined;

/// `auto` inlines a procedure whole if that takes at most this many steps, and else only the
/// callees that take fewer than `SMALL_CALLEE`.
pub const SMALL_PROCEDURE: u64 = 2_000;
pub const SMALL_CALLEE: u64 = 100;
/// The most steps in a procedure whose summaries are being replaced by the callees themselves.
const MAX_REFINED: u64 = 20_000;

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub unwind: u32,
    pub calls: Calls,
    pub goal: settings::Goal,
    pub max_paths: usize,
    /// The most steps in one unwinding, and the most work in one query.
    pub steps: u64,
    pub work: u64,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            unwind: 8,
            calls: Calls::Auto,
            goal: settings::Goal::Statements,
            max_paths: 100_000,
            steps: 1_000_000,
            work: 20_000_000,
        }
    }
}

impl Options {
    pub fn bounds(&self) -> Bounds {
        Bounds {
            unwind: self.unwind,
            constant_trips_are_free: false,
            steps: self.steps,
        }
    }
}

#[derive(Debug)]
pub struct Report {
    pub tests: Vec<Test>,
    /// By block.
    pub verdicts: Vec<Verdict>,
    /// For the path cover.
    pub paths: Option<PathsEnd>,
    /// Whether an execution went past the bound on unwinding.
    pub bound_reached: bool,
    /// The callees whose paths the tests do not tell apart.
    pub summarised: Vec<ProcId>,
    pub queries: u64,
    pub refinements: u64,
    /// The size of the passive form, in steps of unwinding.
    pub steps: u64,
}

#[derive(Debug)]
pub struct Test {
    pub inputs: Values,
    /// The blocks that it visits, in order, but for those in summarised calls.
    pub path: Vec<(ProcId, BlockId)>,
    /// Where it fails, unless it returns.
    pub failure: Option<(Failure, ProcId, BlockId)>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Verdict {
    Covered,
    /// On no terminating execution, of any length.
    Infeasible,
    /// On no terminating execution within the bound, which some execution passes.
    NotWithinBound,
    Open(String),
}

/// The goals are the procedure's own blocks, and with `None` the failures in its callees.
type BlockGoal = Goal<Option<BlockId>>;

struct Attempt {
    unit: Unit,
    cover: Cover<Option<BlockId>>,
    /// The goals that summaries missed, although their callees might allow them.
    undecided: Vec<BlockGoal>,
}

struct Coverer<'p> {
    program: &'p Program,
    options: Options,
    terms: Terms,
    solver: &'p mut Solver,
    summariser: Summariser<'p>,
}

/// Covers these procedures in turn. They share their summaries.
pub fn cover_procedures(
    program: &Program,
    procedures: &[ProcId],
    solver: &mut Solver,
    options: Options,
    mut done: impl FnMut(ProcId, Report),
) {
    let (unwinder, calls) = (Unwinder::new(program), CallGraph::new(program));
    let summariser = Summariser::new(program, &unwinder, &calls, options.bounds(), options.work);
    let mut coverer = Coverer {
        program,
        options,
        terms: Terms::new(),
        solver,
        summariser,
    };
    for &id in procedures {
        done(id, coverer.cover(id));
    }
}

impl Coverer<'_> {
    fn cover(&mut self, id: ProcId) -> Report {
        let (queries, refinements) = (self.solver.queries(), self.summariser.refinements);
        let inputs = Inputs::new(&mut self.terms, self.program, self.summariser.calls, id);
        let Attempt {
            unit,
            cover,
            undecided,
        } = self.best_attempt(id, &inputs);
        let (mut tests, mut paths) = (Vec::new(), None);
        let (program, reachability) = (self.program, Reachability::of(&unit.passive));
        let needs_replay = self.summariser.calls.traits(id).partial && !unit.has_summaries();
        let mut keep = |terms: &Terms, mut model: Model| {
            let clones = reachability.path(terms, &mut model);
            let test = test(terms, &unit, &inputs, &clones, &mut model);
            if !needs_replay || is_defined(program, id, &test, &unit.passive, &clones) {
                tests.push(test);
            }
        };
        if self.options.goal == settings::Goal::Paths {
            let condition = self
                .summariser
                .condition(&mut self.terms, self.solver, &unit);
            let limits = PathLimits {
                paths: self.options.max_paths,
                work: self.options.work,
            };
            paths = Some(cover_paths(
                &mut self.terms,
                self.solver,
                (&unit.passive, condition),
                cover.witnesses,
                limits,
                keep,
            ));
        } else {
            (cover.witnesses.into_iter()).for_each(|it| keep(&self.terms, it));
        }

        let wants_verdict = paths.is_some() || !cover.unsatisfiable.is_empty();
        let left_out = if wants_verdict {
            self.left_out(id, &unit)
        } else {
            Verdict::Infeasible
        };
        let no_test = match paths {
            Some(PathsEnd::Capped) => "the cap on paths was reached first",
            _ => "the only execution found has undefined behaviour",
        };
        let mut verdicts =
            vec![Verdict::Open(no_test.to_owned()); program.procedure(id).blocks.len()];
        let unsatisfiable = cover
            .unsatisfiable
            .into_iter()
            .map(|it| (it.0, left_out.clone()));
        let unknown = cover
            .unknown
            .into_iter()
            .map(|(goal, reason)| (goal.0, Verdict::Open(reason)));
        let missed = Verdict::Open(
            "the summaries miss it, and the callees are too large to inline".to_owned(),
        );
        let visited = tests.iter().flat_map(|it| &it.path).filter(|it| it.0 == id);
        for (block, verdict) in (unsatisfiable.chain(unknown))
            .chain(undecided.into_iter().map(|it| (it.0, missed.clone())))
            .chain(visited.map(|it| (Some(it.1), Verdict::Covered)))
        {
            if let Some(block) = block {
                verdicts[block.index()] = verdict;
            }
        }
        let mut summarised: Vec<ProcId> = self.summariser.summarised(&unit).collect();
        summarised.sort_unstable();
        summarised.dedup();
        if let (Some(end @ PathsEnd::Complete), Verdict::Open(reason)) = (&mut paths, &left_out) {
            *end = PathsEnd::Unknown(reason.clone());
        }
        Report {
            tests,
            verdicts,
            paths,
            bound_reached: left_out == Verdict::NotWithinBound,
            summarised,
            queries: self.solver.queries() - queries,
            refinements: self.summariser.refinements - refinements,
            steps: unit.passive.steps,
        }
    }

    /// Where refined summaries still miss a goal, their callees are recomputed in the whole context
    /// of the caller, by inlining them a level at a time.
    fn best_attempt(&mut self, id: ProcId, inputs: &Inputs) -> Attempt {
        let Options {
            calls, goal, steps, ..
        } = self.options;
        let unwind = |this: &mut Self, policy: &Policy, steps| {
            this.summariser
                .unwind(&mut this.terms, id, inputs.start(), policy, steps)
        };
        let fits = |unit: &Unit| unit.cuts().all(|it| *it.0 != Cut::Steps);
        let inline_within = match (calls, goal) {
            (Calls::Summary, _) => None,
            (Calls::Auto, settings::Goal::Statements) => Some(steps.min(SMALL_PROCEDURE)),
            (Calls::Auto, settings::Goal::Paths) => Some(steps.min(MAX_REFINED)),
            (Calls::Inline, _) => Some(steps),
        };
        let inlined = inline_within.map(|steps| unwind(self, &Policy::inline_all(), steps));
        let mut policy = Policy {
            min_steps: if calls == Calls::Auto {
                SMALL_CALLEE
            } else {
                0
            },
            ..Policy::default()
        };
        let unit = (inlined.filter(|it| calls == Calls::Inline || fits(it)))
            .unwrap_or_else(|| unwind(self, &policy, steps));
        let limit = steps.min(MAX_REFINED + 4 * unit.passive.steps);
        let mut best = self.attempt(id, unit);
        // A callee's assertion is a goal of its own cover, and is not worth more than a few levels here.
        while best
            .undecided
            .iter()
            .any(|it| it.0.is_some() || best.unit.inlined_steps <= SMALL_PROCEDURE)
        {
            policy
                .inlined
                .extend(self.summariser.summarised(&best.unit));
            let unit = unwind(self, &policy, limit);
            if !fits(&unit) {
                break;
            }
            let next = self.attempt(id, unit);
            if next.cover.unknown.len() > best.cover.unknown.len() {
                break;
            }
            best = next;
        }
        best
    }

    fn attempt(&mut self, id: ProcId, unit: Unit) -> Attempt {
        let reaches = Reachability::of(&unit.passive).blocks(&mut self.terms);
        let own = |block| {
            (
                Some(block),
                reaches.get(&(id, block)).copied().unwrap_or(Term::FALSE),
            )
        };
        let mut goals: Vec<BlockGoal> = (0..self.program.procedure(id).blocks.len())
            .map(BlockId::new)
            .map(own)
            .collect();
        let failures =
            unit.passive.exits.iter().filter(
                |it| matches!(it.kind, ExitKind::Failed { procedure, .. } if procedure != id),
            );
        goals.extend(failures.map(|it| (None, it.guard)));
        let cover = self
            .summariser
            .cover(&mut self.terms, self.solver, &unit, &goals);
        let mut undecided = if unit.has_summaries() {
            cover.unsatisfiable.clone()
        } else {
            Vec::new()
        };
        if !undecided.is_empty()
            && !unit.callee_was_cut
            && !self.summariser.calls.traits(id).partial
        {
            // Without their summaries the calls may do anything, so what fails here fails for good.
            let loose = cover_statements(
                &mut self.terms,
                self.solver,
                unit.terminates,
                undecided.clone(),
                Vec::new(),
                self.options.work,
            );
            undecided.retain(|it| !loose.unsatisfiable.contains(it));
        }
        Attempt {
            unit,
            cover,
            undecided,
        }
    }

    /// What it means that no execution of the unit reaches a block.
    fn left_out(&mut self, id: ProcId, unit: &Unit) -> Verdict {
        let goals = unit.cuts().collect();
        let cover = cover_statements(
            &mut self.terms,
            self.solver,
            Term::TRUE,
            goals,
            Vec::new(),
            self.options.work,
        );
        let possible = unit.cuts().filter(|it| !cover.unsatisfiable.contains(it));
        let reason = match possible.map(|it| it.0).min_by_key(|it| **it == Cut::Bound) {
            Some(Cut::Steps) => {
                format!("unwinding passed its limit of {} steps", self.options.steps)
            }
            Some(Cut::Effect(name)) => format!("an execution stops at the side effect `{name}`"),
            Some(Cut::Unmodelled(what)) => {
                format!("an execution stops at {what}, which is not modelled")
            }
            _ if self.summariser.calls.traits(id).partial => {
                "memory and builtins are explored only in part".to_owned()
            }
            Some(Cut::Bound) => return Verdict::NotWithinBound,
            None => return Verdict::Infeasible,
        };
        Verdict::Open(reason)
    }
}

fn test(terms: &Terms, unit: &Unit, inputs: &Inputs, clones: &[usize], model: &mut Model) -> Test {
    let starts = clones
        .iter()
        .map(|&it| &unit.passive.blocks[it])
        .filter(|it| it.first_statement == 0);
    let failure = unit.passive.exits.iter().find_map(|exit| match exit.kind {
        ExitKind::Failed {
            failure,
            procedure,
            block,
        } if model.holds(terms, exit.guard) => Some((failure, procedure, block)),
        _ => None,
    });
    Test {
        inputs: inputs.values(terms, model),
        path: starts.map(|it| (it.procedure, it.block)).collect(),
        failure,
    }
}
