//! Says whether a walk's guards can hold, by the cheapest means that settles each.
//!
//! Values for the first iteration of every loop meet any invariant, so they are guessed first.
//! Invariants are proposed only when some guard cannot be met that way, and proved only when some
//! guard cannot be met under them either.

mod candidates;
mod guess;
mod invariants;
mod linear;

use super::walk::Walk;
use crate::smt::{Answer, Solver, Term};
use guess::Guesser;
use invariants::Invariants;
use linear::Linear;

/// The solver's units of work for all of a function's queries, and for one on integers.
const WORK: u64 = 1_000_000;
const WORK_PER_LINEAR_QUERY: u64 = 60_000;
/// For one query on bits, by the most terms in it. On published crates, a large one that is not
/// settled soon is not settled later either.
const WORK_PER_QUERY: [(usize, u64); 3] = [(60, 400_000), (150, 120_000), (usize::MAX, 25_000)];
/// Z3 can take seconds to build a larger circuit, and counts little of that.
const MAX_ADDERS: u64 = 70_000;
/// Once one query on bits has failed, the function's others get this fraction.
const AFTER_FAILURE: u64 = 8;
/// What a query, and each term in it, cost besides the work that the solver counts.
const WORK_TO_START: u64 = 5_000;
const WORK_PER_TERM: u64 = 100;
/// A unit takes about this many times as long on integers as on bits.
const LINEAR_COST: u64 = 4;
const GUESSED_TERMS: u64 = 20_000_000;
const ROUNDS: u32 = 12;
/// How many of the latest impossible guards a new one is compared with.
const REMEMBERED: usize = 16;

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
    /// In percent of the usual amounts of work.
    budget: u64,
    has_failed_on_bits: bool,
    invariants: Invariants,
    /// Each as its conjuncts, in order.
    impossible: Vec<Vec<Term>>,
}

impl Oracle {
    pub fn new(walk: Walk, budget: u32) -> Self {
        Self {
            invariants: Invariants::new(walk.seen.loops.len()),
            walk,
            solver_failure: None,
            guesser: Guesser::new(),
            work: 0,
            budget: budget.into(),
            has_failed_on_bits: false,
            impossible: Vec::new(),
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

        self.propose_invariants(open.iter().map(|&index| goals[index]));
        for index in open {
            answers[index] = self.decide(solver, goals[index]);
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

    fn decide(&mut self, solver: &mut Solver, goal: Term) -> Possibility {
        if self.guesser.work >= GUESSED_TERMS {
            return Possibility::Unknown;
        }
        self.guesser.define([]);
        let conjuncts = self.guesser.conjuncts(&self.walk.terms, &[goal]);
        let extends =
            |known: &Vec<Term>| known.iter().all(|it| conjuncts.binary_search(it).is_ok());
        if self.impossible.iter().rev().take(REMEMBERED).any(extends) {
            return Possibility::Impossible;
        }
        // A goal that is possible under the proposed invariants is possible under the true ones.
        let mut answer = self.under_invariants(solver, goal);
        if answer != Possibility::Possible && !self.invariants.are_proved() {
            answer = self.solve(solver, vec![goal]).into();
            if answer != Possibility::Impossible {
                self.prove_invariants(solver);
                answer = self.under_invariants(solver, goal);
            }
        }
        if answer == Possibility::Impossible {
            self.impossible.push(conjuncts);
        }
        answer
    }

    fn under_invariants(&mut self, solver: &mut Solver, goal: Term) -> Possibility {
        let mut conjuncts = self.assume_invariants();
        if !conjuncts.is_empty() && self.guess(goal, ROUNDS) == Possibility::Possible {
            return Possibility::Possible;
        }
        conjuncts.push(goal);
        self.solve(solver, conjuncts).into()
    }

    /// Gives no answer once the budget is spent. A model becomes the guesser's starting point.
    fn solve(&mut self, solver: &mut Solver, conjuncts: Vec<Term>) -> Option<Answer> {
        let terms = &self.walk.terms;
        let (cone, budget) = (terms.cone(&conjuncts), self.budget);
        let (size, fits_bits) = (cone.len(), terms.adders(&cone) <= MAX_ADDERS * budget / 100);
        let overhead = WORK_TO_START + size as u64 * WORK_PER_TERM;
        let tier = WORK_PER_QUERY
            .iter()
            .find(|it| size <= it.0)
            .map_or(0, |it| it.1);
        let on_bits = if self.has_failed_on_bits {
            tier / AFTER_FAILURE
        } else {
            tier
        };
        let mut ask = |terms, conjuncts: &[Term], most: u64, cost: u64| {
            let allowed = (WORK * budget / 100)
                .checked_sub(self.work + overhead)?
                .min(most * budget / 100)
                .max(1);
            let before = solver.work();
            let answer = solver.solve(terms, conjuncts, allowed);
            let done = solver.work() - before;
            self.work += overhead + cost * done;
            if let (Answer::Unknown(reason), true) = (&answer, done < allowed / 2) {
                self.solver_failure = Some(reason.clone());
            }
            Some(answer)
        };
        let linear = Linear::of(terms, &conjuncts);
        let settled = linear.as_ref().and_then(|linear| {
            match ask(
                &linear.terms,
                &linear.conjuncts,
                WORK_PER_LINEAR_QUERY,
                LINEAR_COST,
            )? {
                Answer::Sat(integers) => {
                    let mut model = linear.model(integers);
                    let is_real = conjuncts.iter().all(|&it| model.holds(terms, it));
                    is_real.then_some(Answer::Sat(model))
                }
                Answer::Unsat => Some(Answer::Unsat),
                Answer::Unknown(_) => None,
            }
        });
        let answer = settled.or_else(|| fits_bits.then(|| ask(terms, &conjuncts, on_bits, 1))?);
        self.has_failed_on_bits |= matches!(answer, Some(Answer::Unknown(_)));
        if let Some(Answer::Sat(model)) = &answer {
            self.guesser.adopt(terms, &conjuncts, model);
        }
        answer
    }
}

impl From<Option<Answer>> for Possibility {
    fn from(answer: Option<Answer>) -> Self {
        match answer {
            Some(Answer::Sat(_)) => Possibility::Possible,
            Some(Answer::Unsat) => Possibility::Impossible,
            Some(Answer::Unknown(_)) | None => Possibility::Unknown,
        }
    }
}
