//! The path cover: one model for each feasible path, kept apart by blocking clauses.

use super::reachability::Reachability;
use super::statements::UNCONFIRMED;
use crate::smt::{Answer, Model, Solver, Term, Terms};
use crate::transform::Passive;
use rustc_hash::FxHashSet;

/// Why a path cover ended.
#[derive(Clone, Debug, PartialEq)]
pub enum PathsEnd {
    /// There is no other path.
    Complete,
    /// There are more paths than the cap.
    Capped,
    Unknown(String),
}

#[derive(Clone, Copy)]
pub struct PathLimits {
    pub paths: usize,
    /// For each query.
    pub work: u64,
}

/// Gives `found` a model of `condition` for each path, starting with the `known` ones. The passive
/// form must have its blocks recorded. The solver's earlier assertions are dropped.
pub fn cover_paths(
    terms: &mut Terms,
    solver: &mut Solver,
    (passive, condition): (&Passive, Term),
    known: Vec<Model>,
    limits: PathLimits,
    mut found: impl FnMut(&Terms, Model),
) -> PathsEnd {
    let reachability = Reachability::of(passive);
    let (mut known, mut seen) = (known.into_iter(), FxHashSet::default());
    solver.reset();
    solver.assert(terms, condition);
    loop {
        let (mut model, was_known) = match known.next() {
            Some(model) => (model, true),
            None => match solver.check(terms, &[], limits.work) {
                Answer::Sat(model) => (model, false),
                Answer::Unsat => return PathsEnd::Complete,
                Answer::Unknown(reason) => return PathsEnd::Unknown(reason),
            },
        };
        let path = reachability.path(terms, &mut model);
        let blocking_clause = reachability.blocking_clause(terms, &path);
        if model.holds(terms, condition) && !model.overflowed() && seen.insert(path) {
            if seen.len() > limits.paths {
                return PathsEnd::Capped;
            }
            solver.assert_any(terms, &blocking_clause);
            found(terms, model);
        } else if !was_known {
            return PathsEnd::Unknown(UNCONFIRMED.to_owned());
        }
    }
}
