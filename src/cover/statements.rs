//! The statement cover: enabling clauses on one incremental solver, after the cheaper ways have failed.

use super::guess::Guesser;
use crate::smt::{Answer, Model, Solver, Term, Terms};

/// Something to reach, and when an execution does.
pub type Goal<G> = (G, Term);

pub(super) const UNCONFIRMED: &str = "the solver's model does not hold when it is evaluated";

/// Every goal is reached by a witness, or is in one of the two lists.
pub struct Cover<G> {
    /// None of them could be left out.
    pub witnesses: Vec<Model>,
    /// No model of the condition reaches these.
    pub unsatisfiable: Vec<Goal<G>>,
    /// With the solver's reason.
    pub unknown: Vec<(Goal<G>, String)>,
}

struct Search<'a, G> {
    terms: &'a mut Terms,
    condition: Term,
    open: Vec<Goal<G>>,
    cover: Cover<G>,
}

/// Finds models of `condition` that between them reach every goal that one can. The `known` models
/// are tried first, and each query gets `work`. The solver's earlier assertions are dropped.
pub fn cover_statements<G>(
    terms: &mut Terms,
    solver: &mut Solver,
    condition: Term,
    goals: Vec<Goal<G>>,
    known: Vec<Model>,
    work: u64,
) -> Cover<G> {
    let reaches: Vec<Term> = goals.iter().map(|it| it.1).collect();
    let (unsatisfiable, open) =
        (goals.into_iter()).partition(|it| terms.and(condition, it.1) == Term::FALSE);
    let cover = Cover {
        witnesses: Vec::new(),
        unsatisfiable,
        unknown: Vec::new(),
    };
    let mut guesser = Guesser::new(terms, &[&reaches[..], &[condition]].concat());
    let mut search = Search {
        terms,
        condition,
        open,
        cover,
    };
    for model in known.into_iter().chain([Model::new()]) {
        search.try_model(model);
    }
    search.guess(&mut guesser, 1);
    solver.reset();
    solver.assert(search.terms, condition);
    while !search.open.is_empty() {
        let enabling_clause = search.terms.any(search.open.iter().map(|it| it.1));
        let progress = match solver.check(search.terms, &[enabling_clause], work) {
            Answer::Sat(model) => search.try_model(model),
            Answer::Unsat => {
                search.cover.unsatisfiable.append(&mut search.open);
                break;
            }
            Answer::Unknown(_) => false,
        };
        match progress {
            true => search.guess(&mut guesser, 8),
            false => search.one_by_one(solver, work),
        }
    }
    let mut cover = search.cover;
    drop_redundant(terms, &reaches, &mut cover.witnesses);
    cover
}

impl<G> Search<'_, G> {
    /// Keeps a model that reaches an open goal.
    fn try_model(&mut self, mut model: Model) -> bool {
        let before = self.open.len();
        if before > 0 && model.holds(self.terms, self.condition) {
            let mut reached: Vec<bool> = self
                .open
                .iter()
                .map(|it| model.holds(self.terms, it.1))
                .collect();
            reached.reverse();
            self.open
                .retain(|_| reached.pop() == Some(false) || model.overflowed());
        }
        if self.open.len() < before {
            model.forget();
            self.cover.witnesses.push(model);
        }
        self.open.len() < before
    }

    /// Gives up after this share of the guesser's patience.
    fn guess(&mut self, guesser: &mut Guesser, share: usize) {
        let mut misses = 0;
        while misses < guesser.patience / share && !self.open.is_empty() {
            let guess = guesser.guess(self.terms, &self.cover.witnesses);
            misses = if self.try_model(guess) { 0 } else { misses + 1 };
        }
    }

    /// One hard goal must not hide the easy ones in the same clause.
    fn one_by_one(&mut self, solver: &mut Solver, work: u64) {
        let limit = solver.work().saturating_add(work.saturating_mul(4));
        let mut last_reason = None;
        self.open.reverse();
        while let Some(&(_, reach)) = self.open.last() {
            let answer = match last_reason.clone().filter(|_| solver.work() > limit) {
                Some(reason) => Answer::Unknown(reason),
                None => solver.solve(self.terms, &[self.condition, reach], work / 2),
            };
            let reason = match answer {
                Answer::Sat(model) => {
                    if self.try_model(model) {
                        continue;
                    }
                    UNCONFIRMED.to_owned()
                }
                Answer::Unsat => {
                    self.cover.unsatisfiable.extend(self.open.pop());
                    continue;
                }
                Answer::Unknown(reason) => reason,
            };
            last_reason = Some(reason.clone());
            self.cover
                .unknown
                .extend(self.open.pop().map(|goal| (goal, reason)));
        }
        let (terms, witnesses) = (&*self.terms, &mut self.cover.witnesses);
        (self.cover.unknown)
            .retain(|(goal, _)| !witnesses.iter_mut().any(|it| it.holds(terms, goal.1)));
    }
}

/// Removes each witness whose goals the others all reach.
fn drop_redundant(terms: &Terms, goals: &[Term], witnesses: &mut Vec<Model>) {
    let mut counts = vec![0u32; goals.len()];
    let mut reached_by = |model: &mut Model| {
        let reached: Vec<usize> = (0..goals.len())
            .filter(|&it| model.holds(terms, goals[it]))
            .collect();
        reached.iter().for_each(|&it| counts[it] += 1);
        model.forget();
        reached
    };
    let mut reached = witnesses
        .iter_mut()
        .map(&mut reached_by)
        .collect::<Vec<_>>()
        .into_iter();
    witnesses.retain(|_| {
        let own = reached.next().unwrap_or_default();
        let needed = own.iter().any(|&it| counts[it] == 1);
        if !needed {
            own.iter().for_each(|&it| counts[it] -= 1);
        }
        needed
    });
}
