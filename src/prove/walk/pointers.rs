//! Tells which object a pointer points into.
//!
//! An object's address is a variable, since nothing is known about it but that it is not null. A
//! pointer into the object is that variable plus offsets, so a term shows which objects it leaks.

use super::places::{Object, Offset};
use crate::lang::ast::{BinOp, Sort};
use crate::smt::{Node, Term, Terms};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// The most places that one pointer is followed to.
const MOST_TARGETS: usize = 8;

/// One place that a pointer may point at.
#[derive(Clone, Copy)]
pub struct Target {
    pub condition: Term,
    /// With none, the place is somewhere in untracked memory, and `at` is its address.
    pub object: Option<Object>,
    pub at: Offset,
}

#[derive(Default)]
pub struct Pointers {
    addresses: FxHashMap<Object, Term>,
    objects: FxHashMap<Term, Object>,
    mentioned: FxHashMap<Term, Option<Rc<[Object]>>>,
}

impl Pointers {
    pub fn address_of(&mut self, terms: &mut Terms, object: Object) -> Term {
        *self.addresses.entry(object).or_insert_with(|| {
            let address = terms.fresh(Sort::Bits(terms.word));
            self.objects.insert(address, object);
            address
        })
    }

    /// The objects whose addresses could be recovered from the term, if there are any.
    pub fn mentioned(&mut self, terms: &Terms, term: Term) -> Option<Rc<[Object]>> {
        if terms.sort(term) == Sort::Bool {
            return None;
        }
        if let Some(known) = self.mentioned.get(&term) {
            return known.clone();
        }
        let found = match terms.node(term) {
            Node::Unary(_, operand) => self.mentioned(terms, operand),
            Node::Binary(_, one, other) | Node::Ite(_, one, other) => {
                match (self.mentioned(terms, one), self.mentioned(terms, other)) {
                    (Some(one), Some(other)) if one != other => {
                        let mut both = [&one[..], &other[..]].concat();
                        both.sort();
                        both.dedup();
                        Some(both.into())
                    }
                    (one, other) => one.or(other),
                }
            }
            _ => self.objects.get(&term).map(|&object| [object].into()),
        };
        self.mentioned.insert(term, found.clone());
        found
    }

    /// Where the pointer may point, under conditions that exclude each other. Gives nothing if it
    /// was made from an object's address in a way that we cannot follow.
    pub fn targets(&mut self, terms: &mut Terms, pointer: Term) -> Option<Vec<Target>> {
        let mut targets = Vec::new();
        let mut waiting = vec![(Term::TRUE, pointer, Offset::ZERO)];
        while let Some((condition, pointer, at)) = waiting.pop() {
            let object = self.objects.get(&pointer).copied();
            // The `Some` of an `Option` of a pointer is still that pointer.
            let is_optional = targets.len() + waiting.len() < MOST_TARGETS
                && matches!(terms.node(pointer), Node::Ite(_, one, other) if [one, other].iter().any(|&it| terms.constant(it) == Some(0)));
            match terms.node(pointer) {
                _ if object.is_some() => targets.push(Target {
                    condition,
                    object,
                    at,
                }),
                Node::Binary(BinOp::Offset, base, bytes) => {
                    waiting.push((condition, base, at.add(terms, bytes)));
                }
                _ if self.mentioned(terms, pointer).is_none() && !is_optional => {
                    let at = at.add(terms, pointer);
                    targets.push(Target {
                        condition,
                        object,
                        at,
                    });
                }
                Node::Ite(test, then, otherwise)
                    if targets.len() + waiting.len() < MOST_TARGETS =>
                {
                    let opposite = terms.not(test);
                    waiting.push((terms.and(condition, test), then, at));
                    waiting.push((terms.and(condition, opposite), otherwise, at));
                }
                _ => return None,
            }
        }
        Some(targets)
    }

    /// `left == right`, knowing that no pointer into an object is null.
    pub fn equal(&mut self, terms: &mut Terms, left: Term, right: Term) -> Term {
        let mut equal = terms.binary(BinOp::Eq, left, right);
        for (pointer, other) in [(left, right), (right, left)] {
            if terms.sort(pointer) == Sort::Bits(terms.word)
                && terms.constant(other) == Some(0)
                && self.mentioned(terms, pointer).is_some()
                && let Some(targets) = self.targets(terms, pointer)
            {
                equal = Term::FALSE;
                for target in targets.iter().filter(|target| target.object.is_none()) {
                    let address = target.at.term(terms);
                    let null = terms.binary(BinOp::Eq, address, other);
                    let null = terms.and(target.condition, null);
                    equal = terms.or(equal, null);
                }
            }
        }
        equal
    }
}
