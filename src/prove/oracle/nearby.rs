//! Cuts a long guard down to the conjuncts that bear on its newest ones.
//!
//! What is left allows more executions, so "impossible" carries over. The cost of a question then
//! follows from the code around a branch, and not from all that came before it.

use crate::smt::{Node, Term, Terms};
use rustc_hash::FxHashSet;

/// Conjuncts that bring in no more terms than this are taken first.
const FIRST_ALLOWANCE: usize = 6;

/// The goal split at every `&&`, newest first, but for the parts in `known`. Adds the others to those.
pub fn new_conjuncts(terms: &Terms, goal: Term, known: &mut FxHashSet<Term>) -> Vec<Term> {
    let mut found = terms.split_conjunction(goal, known);
    found.sort_unstable_by(|one, other| other.cmp(one));
    found.dedup();
    found
}

pub fn conjuncts(terms: &Terms, goal: Term) -> Vec<Term> {
    new_conjuncts(terms, goal, &mut FxHashSet::default())
}

/// Whether a goal has all the conjuncts of another, and so cannot hold unless that can. Both are newest first.
pub fn includes(own: &[Term], other: &[Term]) -> bool {
    (other.iter()).all(|term| own.binary_search_by(|it| term.cmp(it)).is_ok())
}

/// A growing set of terms.
pub struct Neighbourhood {
    /// By term: `now` if it is inside.
    stamps: Vec<u32>,
    now: u32,
    /// So much is about this term that sharing it means nothing.
    commonplace: Option<Term>,
}

impl Neighbourhood {
    pub fn new(commonplace: Option<Term>) -> Self {
        Self {
            stamps: Vec::new(),
            now: 0,
            commonplace,
        }
    }

    /// Whether the goal has at most this many terms.
    pub fn fits(&mut self, terms: &Terms, goal: Term, room: usize) -> bool {
        self.clear(terms);
        self.take(terms, goal, room, false).is_some()
    }

    /// The conjuncts of `goal` that share terms with `focus` or with each other, as far as they bring in
    /// no more than `room` terms of their own. Flags, such as a loop's invariant, are always kept.
    pub fn around(
        &mut self,
        terms: &Terms,
        focus: &[Term],
        goal: Term,
        mut room: usize,
    ) -> Vec<Term> {
        self.clear(terms);
        for &term in focus {
            self.take(terms, term, usize::MAX, false);
        }
        let (mut near, mut far): (Vec<Term>, Vec<Term>) = (conjuncts(terms, goal).into_iter())
            .partition(|it| self.is_inside(*it) || matches!(terms.node(*it), Node::Var(_)));
        let mut allowance = FIRST_ALLOWANCE;
        loop {
            let before = far.len();
            far.retain(|&conjunct| {
                let taken = self.take(terms, conjunct, allowance.min(room), true);
                room -= taken.unwrap_or(0);
                near.extend(taken.map(|_| conjunct));
                taken.is_none()
            });
            match far.len() == before {
                true if allowance >= room => break,
                true => allowance *= 4,
                false => {}
            }
        }
        near.sort_unstable();
        near
    }

    fn clear(&mut self, terms: &Terms) {
        self.stamps.resize(terms.len(), 0);
        self.now += 1;
    }

    fn is_inside(&self, term: Term) -> bool {
        self.stamps[term.index()] == self.now
    }

    /// Adds the root and its parts, and says how many were new; or adds none, if they are over `room`.
    fn take(&mut self, terms: &Terms, root: Term, room: usize, must_touch: bool) -> Option<usize> {
        const ON_TRIAL: u32 = u32::MAX;
        let (mut added, mut waiting, mut touches) = (Vec::new(), vec![root], !must_touch);
        while let Some(term) = waiting.pop().filter(|_| added.len() <= room) {
            if self.is_inside(term) {
                touches |= Some(term) != self.commonplace;
            } else if self.stamps[term.index()] != ON_TRIAL && terms.constant(term).is_none() {
                self.stamps[term.index()] = ON_TRIAL;
                added.push(term);
                waiting.extend(terms.node(term).operands());
            }
        }
        let is_taken = touches && added.len() <= room;
        for term in &added {
            self.stamps[term.index()] = if is_taken { self.now } else { 0 };
        }
        is_taken.then_some(added.len())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::ast::{BinOp, Sort};

    #[test]
    fn a_chain_is_followed_as_far_as_there_is_room_and_a_stranger_is_left() {
        let mut terms = Terms::new();
        let flag = terms.fresh(Sort::Bool);
        let [a, b, c, d, x, y] = [(); 6].map(|()| terms.fresh(Sort::Bits(8)));
        let [far, stranger, near, newest] =
            [(c, d), (x, y), (b, c), (a, b)].map(|(low, high)| terms.binary(BinOp::Lt, low, high));
        let goal = terms.all([flag, far, stranger, near, newest]);
        let around = |room| Neighbourhood::new(Some(flag)).around(&terms, &[newest], goal, room);
        assert_eq!(around(100), [flag, far, near, newest]);
        assert_eq!(around(2), [flag, near, newest]);
        assert_eq!(around(0), [flag, newest]);
    }
}
