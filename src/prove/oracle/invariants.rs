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
    /// Each loop's variable for its invariant, and what that is claimed to be.
    fn definitions(&mut self) -> Vec<(Term, Term)> {
        let terms = &mut self.walk.terms;
        let loops = self.walk.seen.loops.iter().zip(&self.invariants.claims);
        loops
            .map(|(repetition, claims)| {
                let claim = terms.all(claims.iter().map(|it| it.current));
                (repetition.invariant, claim)
            })
            .collect()
    }

    pub(super) fn assume_invariants(&mut self) {
        let definitions = self.definitions();
        self.guesser.define(definitions);
    }

    /// The goal, and the invariants of the loops that it depends on.
    pub(super) fn with_invariants(&mut self, goal: Term) -> Vec<Term> {
        let (definitions, mut conjuncts) = (self.definitions(), vec![goal]);
        let terms = &mut self.walk.terms;
        let cone = terms.cone(&[goal]);
        for (name, claim) in definitions {
            if claim != Term::TRUE && cone.binary_search(&name).is_ok() {
                conjuncts.push(terms.implies(name, claim));
            }
        }
        conjuncts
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

    /// As far as it bears on the claims.
    fn guard(&mut self, index: usize, step: Step) -> Term {
        let whole = match step {
            Step::Enter => self.walk.seen.loops[index].entered,
            Step::Repeat => self.walk.seen.loops[index].repeated,
        };
        let claims = self.invariants.claims[index].iter();
        let focus: Vec<Term> = claims.map(|&it| step.claim(it)).collect();
        self.narrow(&focus, whole)
    }

    fn refute_by_guessing(&mut self, index: usize, step: Step) -> bool {
        if self.purse.guessing == 0 || self.invariants.claims[index].is_empty() {
            return false;
        }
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
        if self.invariants.claims[index].is_empty() {
            return false;
        }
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
        let conjuncts = self.with_invariants(goal);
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
