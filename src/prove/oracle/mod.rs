//! Says whether a walk's guards can hold, by the cheapest means that settles each.
//!
//! Values for the first iteration of every loop meet any invariant, so they are guessed first.
//! Invariants are proposed only for a guard that can hold in some other state of a loop, and proved
//! only when it cannot hold under them.

mod candidates;
mod guess;
mod invariants;
mod linear;
mod nearby;
mod screen;
mod solve;

use super::walk::Walk;
use crate::smt::{Answer, Solver, Term};
use guess::Guesser;
use invariants::Invariants;
use nearby::{Neighbourhood, conjuncts, includes};

/// A function gets the first of each for itself, and the second for each of its regions.
const FOR_GUARDS: [Purse; 2] = [Purse::new(200_000, 800_000), Purse::new(10_000, 2_000)];
const FOR_INVARIANTS: [Purse; 2] = [Purse::new(250_000, 260_000), Purse::new(2_000, 1_000)];
/// In the solver's units: about what it takes to prove the invariants of a small loop.
const LEAST_FOR_INVARIANTS: u64 = 40_000;
const ROUNDS: u32 = 12;
/// The most terms that are evaluated for one guess.
const TERMS_PER_GUESS: u64 = 30_000;
/// How many of the latest impossible guards a new one is compared with.
const REMEMBERED: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Possibility {
    /// No proof is in sight. The walk allows more than the code does, so this is none either.
    Possible,
    /// This is a proof.
    Impossible,
    /// The budget ran out.
    Unknown,
}

/// What a proof that a goal is impossible would give, the most first. The dearest queries go only to what can pay for them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stake {
    Warning,
    /// A warning of a kind that nearly never needs a hard invariant.
    PlainWarning,
    /// One more dead region in the totals.
    Tally,
}

/// The work that is left.
#[derive(Clone, Copy)]
struct Purse {
    /// In terms evaluated.
    guessing: u64,
    /// In the solver's units.
    solving: u64,
    has_failed_on_bits: bool,
}

impl Purse {
    const fn new(guessing: u64, solving: u64) -> Purse {
        Purse {
            guessing,
            solving,
            has_failed_on_bits: false,
        }
    }

    fn of([base, each]: [Purse; 2], regions: u64, percent: u64) -> Purse {
        let amount = |base: u64, each: u64| (base + each * regions) * percent / 100;
        Purse::new(
            amount(base.guessing, each.guessing),
            amount(base.solving, each.solving),
        )
    }
}

pub struct Oracle {
    pub walk: Walk,
    /// Why the solver gave no answer although it had work left.
    pub solver_failure: Option<String>,
    /// The solver's units that all queries have cost.
    pub spent: u64,
    guesser: Guesser,
    neighbourhood: Neighbourhood,
    purse: Purse,
    /// Invariants have their own, since they can take any amount and seldom lead to a proof.
    other_purse: Purse,
    /// In percent of the usual amounts of work.
    budget: u64,
    /// Whether the goal at hand is worth the dearest queries.
    is_keen: bool,
    invariants: Invariants,
    /// Each as its conjuncts, newest first.
    impossible: Vec<Vec<Term>>,
}

impl Oracle {
    pub fn new(walk: Walk, budget: u32) -> Self {
        let (regions, budget) = (walk.seen.regions.len() as u64, budget.into());
        Self {
            invariants: Invariants::new(walk.seen.loops.len()),
            neighbourhood: Neighbourhood::new(Some(walk.overflow_checks)),
            walk,
            solver_failure: None,
            spent: 0,
            guesser: Guesser::new(),
            purse: Purse::of(FOR_GUARDS, regions, budget),
            other_purse: Purse::of(FOR_INVARIANTS, regions, budget),
            budget,
            is_keen: true,
            impossible: Vec::new(),
        }
    }

    pub fn ask_one(&mut self, solver: &mut Solver, goal: Term) -> Possibility {
        self.ask(solver, &[goal], |_| Stake::Warning)[0]
    }

    /// `stake` takes a goal's index.
    pub fn ask(
        &mut self,
        solver: &mut Solver,
        goals: &[Term],
        stake: impl Fn(usize) -> Stake,
    ) -> Vec<Possibility> {
        let mut answers = vec![Possibility::Unknown; goals.len()];
        let mut open: Vec<usize> = (0..goals.len()).collect();
        self.guess_first_iterations();
        open.retain(|&index| {
            answers[index] = self.guess(goals[index], ROUNDS);
            answers[index] == Possibility::Unknown
        });
        self.guesser.define([]);
        open.sort_by_key(|&index| stake(index));
        open.retain(|&index| {
            self.is_keen = stake(index) != Stake::Tally;
            answers[index] = self.decide(goals[index], |it, goal| it.in_any_state(solver, goal));
            answers[index] != Possibility::Impossible && self.follows_a_loop(goals[index])
        });

        std::mem::swap(&mut self.purse, &mut self.other_purse);
        // With no work left to prove new ones, the old ones would be lost.
        if self.purse.solving >= LEAST_FOR_INVARIANTS * self.budget / 100 {
            self.propose_invariants(open.iter().map(|&index| goals[index]));
        } else {
            open.iter()
                .for_each(|&it| answers[it] = Possibility::Unknown);
        }
        for index in open {
            self.is_keen = stake(index) == Stake::Warning;
            let before = answers[index];
            answers[index] =
                self.decide(goals[index], |it, goal| it.in_loops(solver, goal, before));
        }
        std::mem::swap(&mut self.purse, &mut self.other_purse);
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
            return Possibility::Impossible;
        }
        let (before, allowed) = (self.guesser.work, TERMS_PER_GUESS * self.budget / 100);
        let until = before + allowed.min(self.purse.guessing);
        let holds = until > before && self.guesser.satisfy(&self.walk.terms, goal, rounds, until);
        self.purse.guessing = (self.purse.guessing).saturating_sub(self.guesser.work - before);
        match holds {
            true => Possibility::Possible,
            false => Possibility::Unknown,
        }
    }

    fn follows_a_loop(&self, goal: Term) -> bool {
        let loops = &self.walk.seen.loops;
        !loops.is_empty() && {
            let cone = self.walk.terms.cone(&[goal]);
            (loops.iter()).any(|it| cone.binary_search(&it.invariant).is_ok())
        }
    }

    /// Spares `judge` a goal that has all the conjuncts of an impossible one.
    fn decide(
        &mut self,
        goal: Term,
        judge: impl FnOnce(&mut Self, Term) -> Possibility,
    ) -> Possibility {
        let own = conjuncts(&self.walk.terms, goal);
        if (self.impossible.iter().rev().take(REMEMBERED)).any(|known| includes(&own, known)) {
            return Possibility::Impossible;
        }
        let answer = judge(self, goal);
        if answer == Possibility::Impossible {
            self.impossible.push(own);
        }
        answer
    }

    /// Where whatever a loop changes may have any value.
    fn in_any_state(&mut self, solver: &mut Solver, goal: Term) -> Possibility {
        // The solver's last model may have brought the guesser nearer.
        match self.guess(goal, ROUNDS / 2) {
            Possibility::Unknown => {
                let unmet = self.unmet_part(goal);
                self.solve(solver, unmet).into()
            }
            answer => answer,
        }
    }

    /// The conjuncts that the guesser's values do not meet, and all that share terms with those.
    fn unmet_part(&mut self, goal: Term) -> Vec<Term> {
        let terms = &self.walk.terms;
        let mut unmet = conjuncts(terms, goal);
        unmet.retain(|&it| !self.guesser.holds(terms, it));
        Neighbourhood::new(None).around(terms, &unmet, goal, terms.len())
    }

    /// `unbounded` is the answer without invariants.
    fn in_loops(&mut self, solver: &mut Solver, goal: Term, unbounded: Possibility) -> Possibility {
        let under_invariants = |oracle: &mut Self, solver: &mut Solver| {
            let conjuncts = oracle.with_invariants(goal);
            if conjuncts == [goal] {
                return unbounded;
            }
            oracle.assume_invariants();
            match oracle.guess(goal, ROUNDS) {
                Possibility::Unknown => oracle.solve(solver, conjuncts).into(),
                answer => answer,
            }
        };
        // A goal that is possible under the proposed invariants is possible under the true ones.
        let answer = under_invariants(self, solver);
        if answer == Possibility::Possible || self.invariants.are_proved() {
            return answer;
        }
        self.prove_invariants(solver);
        under_invariants(self, solver)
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
