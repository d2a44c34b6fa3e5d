//! Procedure summaries: a call is replaced by some executions of the callee, so every witness
//! stays real, and more executions are added when the caller needs them.
//!
//! A summarised call gets fresh variables for its outputs, and a separate constraint ties them to
//! the known executions. Without that constraint the call may do anything, and a model of that
//! says which execution to look for next.

mod execution;
mod refine;
mod unwinding;

use super::calls::CallGraph;
use crate::lang::ast::{ProcId, Program};
use crate::smt::{Term, Terms};
use crate::transform::{Bounds, ExitKind, Passive, Unwinder};
use execution::Executions;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use unwinding::{Context, Output};

/// Which calls are summarised.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    /// Callees that take fewer steps than this to inline are inlined.
    pub min_steps: u64,
    pub inlined: FxHashSet<ProcId>,
}

impl Policy {
    pub fn inline_all() -> Policy {
        Policy {
            min_steps: u64::MAX,
            ..Policy::default()
        }
    }
}

/// A passive procedure in which some calls are summarised.
pub struct Unit {
    pub passive: Passive,
    pub terminates: Term,
    /// In the order of execution.
    sites: Vec<Site>,
    /// How many steps inlining every call would take.
    pub inlined_steps: u64,
    /// Whether unwinding cut a summarised callee's executions short.
    pub callee_was_cut: bool,
}

/// A summarised call.
struct Site {
    /// An index into [`Summariser::summaries`].
    summary: usize,
    guard: Term,
    /// How many terms there were before its outputs.
    made_after: usize,
    /// The values of the summary's formals, and the variables that stand for its outputs.
    inputs: Vec<Term>,
    outputs: Vec<Term>,
}

/// A callee, unwound once for any inputs.
struct Callee {
    id: ProcId,
    unit: Unit,
    /// The variables for its arguments, the globals and the memory that it can reach.
    formals: Vec<Term>,
    /// What it may change, over the formals. All else stays as it is: the frame condition.
    outputs: Vec<(Output, Term)>,
    /// The first address of an object that it allocates itself.
    own_memory: u64,
}

struct Summary {
    callee: Rc<Callee>,
    executions: Executions,
    has_own_cover: bool,
}

/// Unwinds and covers procedures of one program, in one arena, and keeps the summaries.
pub struct Summariser<'p> {
    program: &'p Program,
    unwinder: &'p Unwinder<'p>,
    pub calls: &'p CallGraph<'p>,
    bounds: Bounds,
    /// For each query.
    work: u64,
    summaries: Vec<Summary>,
    by_context: FxHashMap<Context, usize>,
    /// The callees being unwound, one within the other.
    active: Vec<ProcId>,
    /// How many more executions of callees the current cover may compute.
    fuel: u64,
    /// How often a summary was recomputed for a caller.
    pub refinements: u64,
    pub allowance: Allowance,
    /// How many terms its covers have handed to the solver.
    pub encoded: u64,
}

/// Past any of these, no further callee is summarised and no further cover begun.
#[derive(Clone, Copy)]
pub struct Allowance {
    pub terms: u64,
    pub encoded: u64,
    /// As [`crate::smt::Solver::work`] counts it.
    pub work: u64,
}

impl<'p> Summariser<'p> {
    pub fn new(
        program: &'p Program,
        unwinder: &'p Unwinder<'p>,
        calls: &'p CallGraph<'p>,
        bounds: Bounds,
        work: u64,
    ) -> Self {
        Summariser {
            program,
            unwinder,
            calls,
            bounds,
            work,
            summaries: Vec::new(),
            by_context: FxHashMap::default(),
            active: Vec::new(),
            fuel: 0,
            refinements: 0,
            allowance: Allowance {
                terms: u64::MAX,
                encoded: u64::MAX,
                work: u64::MAX,
            },
            encoded: 0,
        }
    }

    /// The procedures whose calls the unit summarises.
    pub fn summarised(&self, unit: &Unit) -> impl Iterator<Item = ProcId> {
        (unit.sites.iter()).map(|site| self.summaries[site.summary].callee.id)
    }
}

impl Unit {
    pub fn has_summaries(&self) -> bool {
        !self.sites.is_empty()
    }

    /// When each kind of cut happens.
    pub fn cuts(&self) -> impl Iterator<Item = (&crate::transform::Cut, Term)> {
        self.passive
            .exits
            .iter()
            .filter_map(|exit| match &exit.kind {
                ExitKind::Cut(cut) => Some((cut, exit.guard)),
                _ => None,
            })
    }
}

/// `terms` with the formals of a callee replaced by a call's inputs.
fn instantiate(
    terms: &mut Terms,
    formals: &[Term],
    inputs: &[Term],
    over_formals: &[Term],
) -> Vec<Term> {
    let mut replaced = formals
        .iter()
        .copied()
        .zip(inputs.iter().copied())
        .collect();
    (over_formals.iter())
        .map(|&it| terms.substitute(it, &mut replaced))
        .collect()
}
