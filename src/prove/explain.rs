//! Finds the facts of the source that a proof needs.
//!
//! This is an unsatisfiable core, minimised by deletion. Facts are deleted from the function rather
//! than from its formula, because the simplifier has folded many of them away by then.

use super::oracle::{Oracle, Possibility, Stake};
use super::walk::Relaxation;
use super::{Counterexample, Prover};
use crate::lang::ast::RegionId;
use crate::model::regions::{FactKind, Span};
use crate::smt::Term;

/// How many proofs are tried to explain one finding, and how many findings of a function get that.
const MOST_ATTEMPTS: usize = 32;
const MOST_EXPLAINED: usize = 16;
/// The solver's units of work after which no further proof is tried for a finding.
const MOST_WORK: u64 = 1_500_000;

#[derive(Default)]
pub struct Reasons {
    /// Each with its truth, if it is a condition.
    pub facts: Vec<(u32, Option<bool>)>,
    /// Whether the search came to its end.
    pub are_all: bool,
}

impl Prover<'_> {
    /// Leaves out the facts that overlap `shown`, which the finding points at anyway.
    pub(super) fn reasons(
        &mut self,
        oracle: &mut Oracle,
        mut relaxation: Relaxation,
        counterexample: Counterexample,
        shown: &[Span],
    ) -> Reasons {
        let explained = self
            .verdicts
            .findings
            .iter()
            .filter(|it| !it.reasons.is_empty());
        if explained.count() >= MOST_EXPLAINED {
            return Reasons::default();
        }
        // If the proof cannot be made again as it is, every fact would seem to be needed.
        let goal = self.guard(&mut oracle.walk, counterexample);
        if !oracle.is_short(goal) && !self.refutes(&relaxation, counterexample) {
            return Reasons::default();
        }
        let entered = oracle.walk.seen.entered.keys();
        let mut facts: Vec<u32> = entered
            .filter_map(|&site| self.body.sites[site as usize].fact)
            .collect();
        facts.sort_by_key(|&fact| (self.body.facts[fact as usize].span, fact));
        facts.dedup();
        facts.retain(|fact| {
            let span = self.body.facts[*fact as usize].span;
            !relaxation.facts.contains(fact) && !shown.iter().any(|shown| shown.overlaps(span))
        });

        // Earlier facts are deleted first, so of two that would each do, the nearer one is kept.
        let (mut needed, mut waiting) = (Vec::new(), vec![&facts[..]]);
        let until = self.spent_on_relaxed + MOST_WORK * u64::from(self.budget) / 100;
        for _ in 0..MOST_ATTEMPTS {
            let is_due = |_: &mut _| self.spent_on_relaxed < until;
            let Some(group) = waiting.pop_if(is_due).filter(|it| !it.is_empty()) else {
                break;
            };
            let mut without = relaxation.clone();
            without.facts.extend(group);
            match group {
                _ if self.refutes(&without, counterexample) => relaxation = without,
                [only] => needed.push(*only),
                _ => {
                    let (earlier, later) = group.split_at(group.len() / 2);
                    waiting.extend([later, earlier]);
                }
            }
        }
        let way = match counterexample {
            Counterexample::Passes(site) => oracle.walk.seen.entered[&site].guard,
            Counterexample::Survives(region) => oracle.walk.seen.regions[&region].guard,
            Counterexample::Enters(region) => self.way_to_branch(oracle, region),
        };
        let facts = needed
            .into_iter()
            .map(|fact| (fact, self.truth(oracle, way, fact)));
        Reasons {
            facts: facts.collect(),
            are_all: waiting.is_empty(),
        }
    }

    /// When an execution takes any arm of this arm's branch.
    fn way_to_branch(&self, oracle: &mut Oracle, region: RegionId) -> Term {
        let visits = &oracle.walk.seen.regions;
        let guards: Vec<Term> = (self.arms_beside(region))
            .filter_map(|it| Some(visits.get(&it)?.guard))
            .collect();
        oracle.walk.terms.any(guards)
    }

    /// What a condition always comes to on this way, if it is tested there.
    fn truth(&mut self, oracle: &mut Oracle, way: Term, fact: u32) -> Option<bool> {
        if self.body.facts[fact as usize].kind != FactKind::Condition {
            return None;
        }
        let tests = oracle.walk.seen.tests.iter();
        let mut tests =
            tests.filter(|(site, _)| self.body.sites[**site as usize].fact == Some(fact));
        let (_, &holds) = tests.next_back()?;
        let terms = &mut oracle.walk.terms;
        let goals = [terms.not(holds), holds].map(|outcome| terms.and(way, outcome));
        match oracle.ask(self.solver, &goals, |_| Stake::Warning)[..] {
            [Possibility::Impossible, Possibility::Possible] => Some(true),
            [Possibility::Possible, Possibility::Impossible] => Some(false),
            _ => None,
        }
    }
}
