//! The path cover: one model for each feasible path, kept apart by blocking clauses.
//!
//! The paper adds each clause `a or b or c` to the formula, which then grows with every path. Here
//! it is split into the cases `a`, `b and not a`, `c and not a and not b`. No path is in two of
//! them, so each case needs only the clauses on the way to it, and fixes how its paths start.

mod prefix;
mod repair;

use super::reachability::Reachability;
use super::statements::UNCONFIRMED;
use crate::smt::{Answer, Model, Solver, Term, Terms};
use crate::transform::Passive;
use prefix::{Mark, Prefix};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The solver starts afresh this often, so that conditions of past cases do not slow it down.
const QUERIES_PER_START: u64 = 16;
/// The cover gives up after this many cases without an answer.
const MAX_UNKNOWN: usize = 4;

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

/// The paths that start like a known one, and then make `literal` true.
struct Case {
    shared: Mark,
    literal: Term,
    neighbour: Rc<Model>,
}

struct Oracle<'s> {
    solver: &'s mut Solver,
    condition: Term,
    work: u64,
    known: Vec<Model>,
    /// Sets of facts that cannot all hold, under each of their members.
    conflicts: FxHashMap<Term, Vec<Rc<[Term]>>>,
    queries: u64,
}

/// Gives `found` a model of `condition` for each path, and prefers the `known` ones. The passive
/// form must have its blocks recorded. The solver's earlier assertions are dropped.
pub fn cover_paths(
    terms: &mut Terms,
    solver: &mut Solver,
    (passive, condition): (&Passive, Term),
    known: Vec<Model>,
    limits: PathLimits,
    mut found: impl FnMut(&Terms, Model),
) -> PathsEnd {
    let (reachability, mut prefix) = (Reachability::of(passive), Prefix::default());
    let mut oracle = Oracle {
        solver,
        condition,
        work: limits.work,
        known,
        conflicts: FxHashMap::default(),
        queries: 0,
    };
    let mut cases = vec![Case {
        shared: prefix.mark(),
        literal: Term::TRUE,
        neighbour: Rc::default(),
    }];
    let (mut count, mut unknown) = (0, Vec::new());
    while let Some(case) = cases.pop().filter(|_| unknown.len() < MAX_UNKNOWN) {
        prefix.undo(case.shared);
        prefix.assume(terms, case.literal);
        let mut model = match oracle.ask(terms, &prefix, &case) {
            Answer::Sat(model) => model,
            Answer::Unsat => continue,
            Answer::Unknown(reason) => {
                unknown.push(reason);
                continue;
            }
        };
        if count == limits.paths {
            return PathsEnd::Capped;
        }
        count += 1;
        let (path, neighbour) = (
            reachability.path(terms, &mut model),
            Rc::new(model.unevaluated()),
        );
        for literal in reachability.blocking_clause(terms, &path) {
            let literal = prefix.simplify(terms, literal);
            if literal != Term::FALSE {
                cases.push(Case {
                    shared: prefix.mark(),
                    literal,
                    neighbour: neighbour.clone(),
                });
                let stays = terms.not(literal);
                prefix.assume(terms, stays);
            }
        }
        found(terms, model);
    }
    unknown.pop().map_or(PathsEnd::Complete, PathsEnd::Unknown)
}

impl Oracle<'_> {
    /// A model of the condition and the prefix, by the cheapest means that gives an answer.
    fn ask(&mut self, terms: &Terms, prefix: &Prefix, case: &Case) -> Answer {
        let (facts, condition) = (prefix.facts(), self.condition);
        let mut conflicts = prefix
            .since(case.shared)
            .iter()
            .filter_map(|it| self.conflicts.get(it))
            .flatten();
        if conflicts.any(|conflict| conflict.iter().all(|&it| prefix.holds(it))) {
            return Answer::Unsat;
        }
        let fits = |model: &mut Model| {
            facts
                .iter()
                .chain([&condition])
                .all(|&it| model.holds(terms, it))
                && !model.overflowed()
        };
        if let Some(index) = self.known.iter_mut().position(fits) {
            return Answer::Sat(self.known.swap_remove(index));
        }
        if let Some(mut model) = repair::repair(terms, facts, &case.neighbour)
            && fits(&mut model)
        {
            return Answer::Sat(model);
        }
        if self.queries.is_multiple_of(QUERIES_PER_START) {
            self.solver.reset();
            self.solver.assert(terms, condition);
        }
        self.queries += 1;
        let mut answer = self.solver.check(terms, facts, self.work);
        match &mut answer {
            Answer::Sat(model) => {
                if !fits(model) {
                    return Answer::Unknown(UNCONFIRMED.to_owned());
                }
            }
            Answer::Unsat => {
                let conflict: Rc<[Term]> = self.solver.core().into();
                (conflict.iter())
                    .for_each(|&it| self.conflicts.entry(it).or_default().push(conflict.clone()));
            }
            Answer::Unknown(_) => {}
        }
        answer
    }
}
