//! Houdini: drops candidates until those that are left hold at first and are kept by each iteration.

use super::candidates::{self, Candidate};
use super::{Oracle, Possibility};
use crate::smt::{Answer, Solver, Term};
use rustc_hash::FxHashSet;

pub struct Invariants {
    /// By loop.
    pub claims: Vec<Vec<Candidate>>,
    /// The carried values that the claims were chosen for.
    relevant: FxHashSet<Term>,
    proved: bool,
}

impl Invariants {
    pub fn new(loops: usize) -> Self {
        Self {
            claims: vec![Vec::new(); loops],
            relevant: FxHashSet::default(),
            proved: true,
        }
    }

    pub fn are_proved(&self) -> bool {
        self.proved || self.claims.iter().all(Vec::is_empty)
    }
}

/// The two ways to a loop's header.
#[derive(Clone, Copy)]
enum Step {
    Enter,
    Repeat,
}

impl Step {
    fn claim(self, candidate: Candidate) -> Term {
        match self {
            Step::Enter => candidate.first,
            Step::Repeat => candidate.next,
        }
    }
}

impl Oracle {
    /// Gives the loops' invariants to the guesser, and returns them for the solver.
    pub(super) fn assume_invariants(&mut self) -> Vec<Term> {
        let terms = &mut self.walk.terms;
        let loops = self.walk.seen.loops.iter().zip(&self.invariants.claims);
        let definitions: Vec<(Term, Term)> = loops
            .map(|(repetition, claims)| {
                (
                    repetition.invariant,
                    terms.all(claims.iter().map(|it| it.current)),
                )
            })
            .collect();
        self.guesser.define(definitions.iter().copied());
        definitions
            .into_iter()
            .map(|(name, claim)| terms.implies(name, claim))
            .collect()
    }

    /// Makes candidates about the values that the goals depend on, and keeps those that no guess refutes.
    pub(super) fn propose_invariants(&mut self, goals: impl Iterator<Item = Term>) {
        let carried = || self.walk.seen.loops.iter().flat_map(|it| &it.carried);
        let mut roots: Vec<Term> = goals.collect();
        let known = self.invariants.relevant.len();
        for _ in 0..2 {
            if carried().next().is_some() {
                let cone = self.walk.terms.cone(&std::mem::take(&mut roots));
                for used in carried().filter(|it| cone.binary_search(&it.current).is_ok()) {
                    self.invariants.relevant.insert(used.current);
                    roots.extend([used.first, used.next]);
                }
            }
        }
        if self.invariants.relevant.len() == known {
            return;
        }
        self.invariants.proved = false;
        for (index, claims) in self.invariants.claims.iter_mut().enumerate() {
            *claims = candidates::for_loop(&mut self.walk, index, &self.invariants.relevant);
        }
        for (index, step) in self.steps() {
            while self.refute_by_guessing(index, step) {}
        }
    }

    pub(super) fn prove_invariants(&mut self, solver: &mut Solver) {
        let steps = self.steps();
        // A claim that is dropped may have been needed for any other, so all are proved again.
        let mut unchanged = 0;
        for &(index, step) in steps.iter().cycle() {
            while self.refute_by_solving(solver, index, step) {
                while self.refute_by_guessing(index, step) {}
                unchanged = 0;
            }
            unchanged += 1;
            if unchanged == steps.len() {
                break;
            }
        }
        self.invariants.proved = true;
    }

    fn steps(&self) -> Vec<(usize, Step)> {
        let loops = 0..self.invariants.claims.len();
        loops
            .flat_map(|index| [(index, Step::Enter), (index, Step::Repeat)])
            .collect()
    }

    fn guard(&self, index: usize, step: Step) -> Term {
        match step {
            Step::Enter => self.walk.seen.loops[index].entered,
            Step::Repeat => self.walk.seen.loops[index].repeated,
        }
    }

    fn refute_by_guessing(&mut self, index: usize, step: Step) -> bool {
        let (guard, before) = (self.guard(index, step), self.invariants.claims[index].len());
        self.assume_invariants();
        let mut position = 0;
        while let Some(&candidate) = self.invariants.claims[index].get(position) {
            let broken = self.walk.terms.not(step.claim(candidate));
            let goal = self.walk.terms.and(guard, broken);
            if self.guess(goal, 3) == Possibility::Possible {
                let terms = &self.walk.terms;
                self.invariants.claims[index]
                    .retain(|&it| self.guesser.holds(terms, step.claim(it)));
                self.assume_invariants();
            } else {
                position += 1;
            }
        }
        self.invariants.claims[index].len() < before
    }

    fn refute_by_solving(&mut self, solver: &mut Solver, index: usize, step: Step) -> bool {
        let guard = self.guard(index, step);
        let terms = &mut self.walk.terms;
        let kept = terms.all(
            self.invariants.claims[index]
                .iter()
                .map(|&it| step.claim(it)),
        );
        let broken = terms.not(kept);
        let goal = terms.and(guard, broken);
        if goal == Term::FALSE {
            return false;
        }
        let mut conjuncts = self.assume_invariants();
        conjuncts.push(goal);
        let answer = self.solve(solver, conjuncts);
        let (claims, terms) = (&mut self.invariants.claims[index], &self.walk.terms);
        let before = claims.len();
        match answer {
            Some(Answer::Unsat) => return false,
            Some(Answer::Sat(mut model)) => claims.retain(|&it| model.holds(terms, step.claim(it))),
            Some(Answer::Unknown(_)) | None => claims.retain(|it| !it.is_costly),
        }
        if claims.len() == before {
            claims.clear();
        }
        true
    }
}
