//! The statement cover of a unit, which recomputes summaries for the goals that they leave uncovered.

use super::{Summariser, Unit};
use crate::cover::reachability::Reachability;
use crate::cover::statements::{Cover, Goal, cover_statements};
use crate::smt::{Answer, Model, Solver, Term, Terms};

/// How many refinements in a row may cover nothing new.
const MAX_MISSES: u32 = 4;
/// How many executions of callees one cover may compute.
const FUEL: u64 = 200_000;

impl Summariser<'_> {
    /// When the unit terminates, and each summarised call has an execution of its summary.
    pub fn condition(&mut self, terms: &mut Terms, solver: &mut Solver, unit: &Unit) -> Term {
        let mut condition = unit.terminates;
        for site in &unit.sites {
            self.cover_callee(terms, solver, site.summary);
        }
        for site in &unit.sites {
            let (taken, _) = self.offered_at(terms, site);
            let summarised = terms.implies(site.guard, taken);
            condition = terms.and(condition, summarised);
        }
        condition
    }

    /// Covers the goals by real executions. Where the unit has summaries, `unsatisfiable` says
    /// only that their executions do not reach a goal.
    pub fn cover<G: Clone>(
        &mut self,
        terms: &mut Terms,
        solver: &mut Solver,
        unit: &Unit,
        goals: &[Goal<G>],
    ) -> Cover<G> {
        self.fuel = FUEL;
        self.cover_unit(terms, solver, unit, goals)
    }

    fn cover_unit<G: Clone>(
        &mut self,
        terms: &mut Terms,
        solver: &mut Solver,
        unit: &Unit,
        goals: &[Goal<G>],
    ) -> Cover<G> {
        let (mut known, mut misses, mut fewest_left) = (Vec::new(), 0, usize::MAX);
        loop {
            let condition = self.condition(terms, solver, unit);
            if !self.can_afford(terms, solver, condition, goals) {
                let unknown = goals
                    .iter()
                    .map(|it| (it.clone(), "the summaries are too large".to_owned()));
                return Cover {
                    witnesses: known,
                    unsatisfiable: Vec::new(),
                    unknown: unknown.collect(),
                };
            }
            let mut cover =
                cover_statements(terms, solver, condition, goals.to_vec(), known, self.work);
            let left = cover.unsatisfiable.len();
            misses = if left < fewest_left { 0 } else { misses + 1 };
            fewest_left = fewest_left.min(left);
            if left == 0 || misses == MAX_MISSES || !unit.has_summaries() {
                return cover;
            }
            let enabling_clause = terms.any(cover.unsatisfiable.iter().map(|it| it.1));
            let Some(model) = self.refine(terms, solver, unit, enabling_clause) else {
                return cover;
            };
            cover.witnesses.push(model);
            known = cover.witnesses;
        }
    }

    fn can_afford<G>(
        &mut self,
        terms: &Terms,
        solver: &Solver,
        condition: Term,
        goals: &[Goal<G>],
    ) -> bool {
        let allowed = self.allowance;
        if terms.len() as u64 > allowed.terms || solver.work() > allowed.work {
            return false;
        }
        let roots = Vec::from_iter(goals.iter().map(|it| it.1).chain([condition]));
        let encoded = self.encoded + terms.cone(&roots).len() as u64;
        if encoded <= allowed.encoded {
            self.encoded = encoded;
        }
        encoded <= allowed.encoded
    }

    /// Finds inputs that might reach a goal if a call outside its summary did the right thing,
    /// and adds what the callees really do under those inputs.
    fn refine(
        &mut self,
        terms: &mut Terms,
        solver: &mut Solver,
        unit: &Unit,
        goal: Term,
    ) -> Option<Model> {
        let mut some_call_is_new = Term::FALSE;
        for site in &unit.sites {
            let (_, allowed) = self.offered_at(terms, site);
            let outside = terms.not(allowed);
            let is_new = terms.and(site.guard, outside);
            some_call_is_new = terms.or(some_call_is_new, is_new);
        }
        let Answer::Sat(mut model) =
            solver.solve(terms, &[unit.terminates, goal, some_call_is_new], self.work)
        else {
            return None;
        };
        let (outcomes, _) = self.realise(terms, solver, unit, &mut model);
        let mut grew = false;
        for (site, outcome) in unit.sites.iter().zip(outcomes) {
            grew |= outcome.is_some_and(|it| self.offer(terms, site.summary, it));
        }
        self.refinements += u64::from(grew);
        grew.then_some(model)
    }

    /// A summary starts as the callee's own statement cover.
    fn cover_callee(&mut self, terms: &mut Terms, solver: &mut Solver, index: usize) {
        if std::mem::replace(&mut self.summaries[index].has_own_cover, true) {
            return;
        }
        let callee = self.summaries[index].callee.clone();
        let blocks = Reachability::of(&callee.unit.passive).blocks(terms);
        let own = blocks
            .into_iter()
            .filter(|it| it.0.0 == callee.id)
            .map(|it| it.1);
        let exits = callee.unit.passive.exits.iter().map(|it| it.guard);
        let goals: Vec<Goal<()>> = own.chain(exits).map(|it| ((), it)).collect();
        for mut witness in self
            .cover_unit(terms, solver, &callee.unit, &goals)
            .witnesses
        {
            if let Some(outcome) = self.learn(terms, solver, index, &mut witness) {
                self.offer(terms, index, outcome);
            }
        }
    }
}
