//! Says whether a walk's guards can hold, by the cheapest means that settles each.
//!
//! Values for the first iteration of every loop meet any invariant, so they are guessed first.
//! Invariants are only looked for when some guard cannot be met that way.

use super::candidates::{self, Candidate};
use super::guess::Guesser;
use super::walk::Walk;
use crate::smt::{Answer, Solver, Term};
use rustc_hash::FxHashSet;

/// The solver's units of work for one query, and for all of them.
const WORK_PER_QUERY: u64 = 400_000;
const WORK: u64 = 3_000_000;
/// What a query costs besides the work that the solver counts.
const WORK_TO_START: u64 = 10_000;
const GUESSED_TERMS: u64 = 20_000_000;
const ROUNDS: u32 = 12;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Possibility {
    Possible,
    /// This is a proof.
    Impossible,
    /// The budget ran out.
    Unknown,
}

pub struct Oracle {
    pub walk: Walk,
    /// Why the solver gave no answer although it had work left.
    pub solver_failure: Option<String>,
    guesser: Guesser,
    work: u64,
    /// The terms that the invariants were chosen for.
    relevant: FxHashSet<Term>,
    /// By loop. They are proved, except while `find_invariants` runs.
    invariants: Vec<Vec<Candidate>>,
}

impl Oracle {
    pub fn new(walk: Walk) -> Self {
        Self {
            invariants: vec![Vec::new(); walk.seen.loops.len()],
            walk,
            solver_failure: None,
            guesser: Guesser::new(),
            work: 0,
            relevant: FxHashSet::default(),
        }
    }

    pub fn ask_one(&mut self, solver: &mut Solver, goal: Term) -> Possibility {
        self.ask(solver, &[goal])[0]
    }

    pub fn ask(&mut self, solver: &mut Solver, goals: &[Term]) -> Vec<Possibility> {
        let mut answers = vec![Possibility::Unknown; goals.len()];
        let mut open: Vec<usize> = (0..goals.len()).collect();
        self.guess_first_iterations();
        open.retain(|&index| {
            answers[index] = self.guess(goals[index], ROUNDS);
            answers[index] == Possibility::Unknown
        });

        let mut in_later_iterations = Vec::new();
        let mut impossible: Vec<Term> = Vec::new();
        for index in open {
            answers[index] = self.decide(solver, goals[index], &mut impossible);
            if answers[index] == Possibility::Possible && self.add_relevant(goals[index]) {
                in_later_iterations.push(index);
            }
        }
        if !in_later_iterations.is_empty() {
            self.find_invariants(solver);
            for index in in_later_iterations {
                answers[index] = self.decide(solver, goals[index], &mut impossible);
            }
        }
        answers
    }

    fn guess_first_iterations(&mut self) {
        let loops = self.walk.seen.loops.iter();
        self.guesser.define(loops.flat_map(|repetition| {
            let carried = repetition.carried.iter().map(|it| (it.current, it.first));
            carried.chain([(repetition.invariant, Term::TRUE)])
        }));
    }

    fn guess(&mut self, goal: Term, rounds: u32) -> Possibility {
        if goal == Term::FALSE {
            Possibility::Impossible
        } else if self.guesser.work < GUESSED_TERMS
            && self.guesser.satisfy(&self.walk.terms, &[goal], rounds)
        {
            Possibility::Possible
        } else {
            Possibility::Unknown
        }
    }

    /// Gives the loops' invariants to the guesser, and returns them for the solver.
    fn assume_invariants(&mut self) -> Vec<Term> {
        let terms = &mut self.walk.terms;
        let definitions: Vec<(Term, Term)> = (self.walk.seen.loops.iter().zip(&self.invariants))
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

    fn decide(
        &mut self,
        solver: &mut Solver,
        goal: Term,
        impossible: &mut Vec<Term>,
    ) -> Possibility {
        if self.guesser.work >= GUESSED_TERMS {
            return Possibility::Unknown;
        }
        let conjuncts = self.guesser.conjuncts(&self.walk.terms, &[goal]);
        let extends = |known: &Term| {
            let known = self.guesser.conjuncts(&self.walk.terms, &[*known]);
            known.iter().all(|it| conjuncts.binary_search(it).is_ok())
        };
        if impossible.iter().rev().take(4).any(extends) {
            return Possibility::Impossible;
        }
        let invariants = self.assume_invariants();
        if !invariants.is_empty() && self.guess(goal, ROUNDS) == Possibility::Possible {
            return Possibility::Possible;
        }
        match self.solve(solver, goal, invariants) {
            Some(Answer::Sat(_)) => Possibility::Possible,
            Some(Answer::Unsat) => {
                impossible.push(goal);
                Possibility::Impossible
            }
            Some(Answer::Unknown(_)) | None => Possibility::Unknown,
        }
    }

    fn solve(
        &mut self,
        solver: &mut Solver,
        goal: Term,
        mut conjuncts: Vec<Term>,
    ) -> Option<Answer> {
        let allowed = WORK
            .checked_sub(self.work + WORK_TO_START)?
            .min(WORK_PER_QUERY);
        conjuncts.push(goal);
        let before = solver.work();
        let answer = solver.solve(&self.walk.terms, &conjuncts, allowed.max(1));
        self.work += WORK_TO_START + solver.work() - before;
        if let Answer::Unknown(reason) = &answer
            && solver.work() - before < allowed / 2
        {
            self.solver_failure = Some(reason.clone());
        }
        Some(answer)
    }

    /// Notes what the goal depends on, and says whether that includes a carried value.
    fn add_relevant(&mut self, goal: Term) -> bool {
        let carried = || self.walk.seen.loops.iter().flat_map(|it| &it.carried);
        if carried().next().is_none() {
            return false;
        }
        let mut cone: FxHashSet<Term> = self.walk.terms.cone(&[goal]).into_iter().collect();
        let used = carried().filter(|it| cone.contains(&it.current));
        let sources: Vec<Term> = used.flat_map(|it| [it.first, it.next]).collect();
        cone.extend(self.walk.terms.cone(&sources));
        self.relevant.extend(cone);
        !sources.is_empty()
    }

    /// Houdini: drops candidates until those that are left hold at first and are kept by each iteration.
    fn find_invariants(&mut self, solver: &mut Solver) {
        let count = self.invariants.len();
        for index in 0..count {
            self.invariants[index] = candidates::for_loop(&mut self.walk, index, &self.relevant);
        }
        let steps = || (0..count).flat_map(|index| [(index, Step::Enter), (index, Step::Repeat)]);
        loop {
            let mut dropped = false;
            for (index, step) in steps() {
                while self.refute_by_guessing(index, step) {}
            }
            for (index, step) in steps() {
                while self.refute_by_solving(solver, index, step) {
                    while self.refute_by_guessing(index, step) {}
                    dropped = true;
                }
            }
            if !dropped {
                return;
            }
        }
    }

    fn guard(&self, index: usize, step: Step) -> Term {
        match step {
            Step::Enter => self.walk.seen.loops[index].entered,
            Step::Repeat => self.walk.seen.loops[index].repeated,
        }
    }

    fn refute_by_guessing(&mut self, index: usize, step: Step) -> bool {
        let (guard, before) = (self.guard(index, step), self.invariants[index].len());
        self.assume_invariants();
        let mut position = 0;
        while let Some(&candidate) = self.invariants[index].get(position) {
            let broken = self.walk.terms.not(step.claim(candidate));
            let goal = self.walk.terms.and(guard, broken);
            if self.guess(goal, 2) == Possibility::Possible {
                let terms = &self.walk.terms;
                self.invariants[index].retain(|&it| self.guesser.holds(terms, step.claim(it)));
                self.assume_invariants();
            }
            position += 1;
        }
        self.invariants[index].len() < before
    }

    fn refute_by_solving(&mut self, solver: &mut Solver, index: usize, step: Step) -> bool {
        let guard = self.guard(index, step);
        let terms = &mut self.walk.terms;
        let kept = terms.all(self.invariants[index].iter().map(|&it| step.claim(it)));
        let broken = terms.not(kept);
        let goal = terms.and(guard, broken);
        if goal == Term::FALSE {
            return false;
        }
        let invariants = self.assume_invariants();
        let answer = self.solve(solver, goal, invariants);
        let (claims, terms) = (&mut self.invariants[index], &self.walk.terms);
        let before = claims.len();
        match answer {
            Some(Answer::Unsat) => return false,
            Some(Answer::Sat(mut model)) => claims.retain(|&it| model.holds(terms, step.claim(it))),
            Some(Answer::Unknown(_)) | None => {}
        }
        if claims.len() == before {
            claims.clear();
        }
        true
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
