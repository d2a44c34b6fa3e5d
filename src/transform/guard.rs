//! Path conditions as a tree of conjuncts, so that two paths which meet again can drop all they
//! have in common from the `ite`s that merge their values.

use crate::smt::{Term, Terms};
use std::rc::Rc;

/// How far back to look for a condition that the path has already decided.
const RECALL: usize = 24;

#[derive(Clone, Default)]
pub struct Guard(Option<Rc<Link>>);

struct Link {
    conjunct: Term,
    whole: Term,
    depth: usize,
    parent: Guard,
}

impl Guard {
    pub fn term(&self) -> Term {
        self.0.as_ref().map_or(Term::TRUE, |link| link.whole)
    }

    pub fn depth(&self) -> usize {
        self.0.as_ref().map_or(0, |link| link.depth)
    }

    fn links(&self) -> impl Iterator<Item = &Link> {
        std::iter::successors(self.0.as_deref(), |link| link.parent.0.as_deref())
    }

    /// `None` if the condition plainly cannot hold here.
    pub fn and(&self, terms: &mut Terms, conjunct: Term) -> Option<Guard> {
        if conjunct == Term::TRUE {
            return Some(self.clone());
        }
        let negation = terms.not(conjunct);
        for link in self.links().take(RECALL) {
            if link.conjunct == conjunct || link.conjunct == negation {
                return (link.conjunct == conjunct).then(|| self.clone());
            }
        }
        let whole = terms.and(self.term(), conjunct);
        let link = Link {
            conjunct,
            whole,
            depth: self.depth() + 1,
            parent: self.clone(),
        };
        (whole != Term::FALSE).then(|| Guard(Some(Rc::new(link))))
    }

    /// The longest start that both share.
    pub fn common<'a>(&'a self, other: &'a Guard) -> &'a Guard {
        let (mut left, mut right) = (self, other);
        while let (Some(a), Some(b)) = (&left.0, &right.0) {
            if Rc::ptr_eq(a, b) {
                break;
            }
            if a.depth >= b.depth {
                left = &a.parent
            } else {
                right = &b.parent
            }
        }
        if left.depth() <= right.depth() {
            left
        } else {
            right
        }
    }

    /// The guard of either of two paths that exclude each other, and a condition under which it was this one.
    pub fn or(&self, terms: &mut Terms, other: &Guard) -> (Guard, Term) {
        let common = self.common(other);
        let mut beyond = |guard: &Guard| {
            let own: Vec<Term> = guard
                .links()
                .take(guard.depth() - common.depth())
                .map(|link| link.conjunct)
                .collect();
            own.into_iter()
                .reduce(|later, earlier| terms.and(earlier, later))
                .unwrap_or(Term::TRUE)
        };
        let (mine, theirs) = (beyond(self), beyond(other));
        let either = terms.or(mine, theirs);
        let selector = if self.depth() <= other.depth() {
            mine
        } else {
            terms.not(theirs)
        };
        (
            common.and(terms, either).unwrap_or_else(|| self.clone()),
            selector,
        )
    }
}

impl Drop for Link {
    /// Without this, dropping a long path would recurse once for each conjunct.
    fn drop(&mut self) {
        let mut next = self.parent.0.take();
        while let Some(mut link) = next.and_then(Rc::into_inner) {
            next = link.parent.0.take();
        }
    }
}
