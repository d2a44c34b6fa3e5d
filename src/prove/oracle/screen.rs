//! A first look at the many guards of a long function, nearly all of which can hold.

use super::nearby::{conjuncts, includes, new_conjuncts};
use super::{Oracle, Possibility, Stake};
use crate::smt::{Solver, Term};
use rustc_hash::{FxHashMap, FxHashSet};

/// A guard of up to this many terms is asked about whole.
const WHOLE: u64 = 300;
/// Of a longer one, this many terms are kept besides those of its newest conjuncts.
const NEARBY: u64 = 250;

impl Oracle {
    /// Judges each goal by its newest conjuncts and what bears on them. Those of an earlier goal are not new.
    pub fn screen(
        &mut self,
        solver: &mut Solver,
        goals: &[Term],
        stake: impl Fn(usize) -> Stake,
    ) -> Vec<Possibility> {
        let (mut known, mut narrowed) = (FxHashSet::default(), FxHashMap::default());
        let narrow = |&goal: &Term| {
            *narrowed.entry(goal).or_insert_with(|| {
                let newest = new_conjuncts(&self.walk.terms, goal, &mut known);
                self.narrow(&newest, goal)
            })
        };
        let weaker: Vec<Term> = goals.iter().map(narrow).collect();
        let mut answers = self.ask(solver, &weaker, stake);

        // Code within a dead branch is dead too, though its own newest conjuncts do not show it.
        let terms = &self.walk.terms;
        let causes = weaker.iter().zip(&answers);
        let causes = causes.filter(|it| *it.1 == Possibility::Impossible && *it.0 != Term::FALSE);
        let causes: Vec<Vec<Term>> = causes.map(|it| conjuncts(terms, *it.0)).collect();
        for (&goal, answer) in goals
            .iter()
            .zip(&mut answers)
            .filter(|_| !causes.is_empty())
        {
            let own = conjuncts(terms, goal);
            if causes.iter().any(|it| includes(&own, it)) {
                *answer = Possibility::Impossible;
            }
        }
        answers
    }

    /// A goal that holds whenever this one does, about what it adds to the guard `before`.
    pub fn narrow_since(&mut self, before: Term, goal: Term) -> Term {
        if self.is_short(goal) {
            return goal;
        }
        let mut known = FxHashSet::default();
        let old = new_conjuncts(&self.walk.terms, before, &mut known);
        let mut newest = new_conjuncts(&self.walk.terms, goal, &mut known);
        newest.retain(|it| !old.contains(it));
        self.narrow(&newest, goal)
    }

    /// Whether values are soon found for the newest conjunct of `way`, and for what bears on it there
    /// and in `onward`. Where the two are short it says no, since they can be asked about whole.
    pub fn seems_to_lead(&mut self, way: Term, onward: Term) -> bool {
        let goal = (self.walk.terms).all([self.walk.overflow_checks, way, onward]);
        if self.is_short(goal) {
            return false;
        }
        let newest = conjuncts(&self.walk.terms, way);
        let weaker = self.narrow(&newest[..1], goal);
        self.guesser.define([]);
        self.guess(weaker, 3) == Possibility::Possible
    }

    pub fn is_short(&mut self, goal: Term) -> bool {
        let room = WHOLE * self.budget / 100;
        (self.neighbourhood).fits(&self.walk.terms, goal, room as usize)
    }

    /// A goal that holds whenever this one does, and that keeps what it says about `focus`.
    pub(super) fn narrow(&mut self, focus: &[Term], goal: Term) -> Term {
        if self.is_short(goal) {
            return goal;
        }
        let room = NEARBY * self.budget / 100;
        let near = (self.neighbourhood).around(&self.walk.terms, focus, goal, room as usize);
        self.walk.terms.all(near)
    }
}
