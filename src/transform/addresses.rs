//! The concrete values that a symbolic address or size may have.

use super::memory::Memory;
use crate::lang::ast::{BinOp, ObjectId};
use crate::lang::ops;
use crate::smt::{Node, Term, Terms};
use rustc_hash::FxHashMap;
use std::rc::Rc;

const MAX_VALUES: usize = 64;
const MAX_TABLE: usize = 1024;
const MAX_NESTING: u32 = 400;

type Values = Option<Rc<[u128]>>;

#[derive(Default)]
pub struct Addresses {
    known: FxHashMap<Term, Values>,
}

/// The places where an access may land, in ascending order of `key`.
pub struct Targets {
    /// A term that tells the places apart: the address, or its offset from a constant.
    pub key: Term,
    /// The key's value, and the address.
    pub places: Vec<(u128, u64)>,
    /// When the access lands on one of them.
    pub valid: Term,
}

impl Addresses {
    /// Every value of a term, in ascending order, if there are few. Some may be impossible.
    pub fn values(&mut self, terms: &Terms, term: Term) -> Values {
        self.values_within(terms, term, MAX_NESTING)
    }

    fn values_within(&mut self, terms: &Terms, term: Term, nesting: u32) -> Values {
        if let Some(known) = self.known.get(&term) {
            return known.clone();
        }
        let (low, high) = terms.range(term);
        let mut values = self
            .by_structure(terms, term, nesting)
            .or_else(|| (high - low < 16).then(|| (low..=high).collect()));
        if let Some(values) = &mut values {
            values.retain(|value| (low..=high).contains(value));
            values.sort_unstable();
            values.dedup();
        }
        let values: Values = values
            .filter(|values| values.len() <= MAX_VALUES)
            .map(Rc::from);
        self.known.insert(term, values.clone());
        values
    }

    fn by_structure(&mut self, terms: &Terms, term: Term, nesting: u32) -> Option<Vec<u128>> {
        let nesting = nesting.checked_sub(1)?;
        let mut of = |operand: Term| self.values_within(terms, operand, nesting);
        Some(match terms.node(term) {
            Node::Ite(_, then, otherwise) => [of(then)?, of(otherwise)?].concat(),
            Node::Unary(op, operand) => of(operand)?
                .iter()
                .map(|&value| ops::unary(op, terms.width(operand), value))
                .collect(),
            Node::Binary(op, left, right) => {
                let (lefts, rights, width) = (of(left)?, of(right)?, terms.width(right));
                lefts
                    .iter()
                    .flat_map(|&left| {
                        rights
                            .iter()
                            .map(move |&right| ops::binary(op, width, left, right))
                    })
                    .collect()
            }
            _ => vec![terms.constant(term)?],
        })
    }

    /// Where `size` bytes at `address` may lie. Places that are left out only lose executions.
    pub fn targets(
        &mut self,
        terms: &mut Terms,
        memory: &Memory,
        address: Term,
        size: u32,
        writing: bool,
    ) -> Targets {
        let fits = |address: u64| {
            memory
                .room(address, writing)
                .is_some_and(|room| room >= size)
        };
        if let Some(values) = self.values(terms, address) {
            let places: Vec<(u128, u64)> = values
                .iter()
                .map(|&value| (value, value as u64))
                .filter(|it| fits(it.1))
                .collect();
            let valid = if places.len() == values.len() {
                Term::TRUE
            } else {
                any_of(terms, address, &places)
            };
            return Targets {
                key: address,
                places,
                valid,
            };
        }
        let (key, base) = match terms.node(address) {
            Node::Binary(BinOp::Offset, base, offset) if terms.constant(base).is_some() => {
                (offset, terms.constant(base))
            }
            _ => (address, None),
        };
        let ((low, high), (zeros, ones)) = (terms.range(key), terms.known_bits(key));
        let stride = 1 << (zeros | ones).trailing_ones().min(12);
        let mut targets = Targets {
            key,
            places: Vec::new(),
            valid: Term::FALSE,
        };
        let origin = base.unwrap_or_default() as u64;
        for object in self.objects(terms, address) {
            let start = u128::from(object.address().max(origin) - origin).max(low);
            let keys = (start..=high)
                .skip_while(|key| (key ^ ones) % stride != 0)
                .step_by(stride as usize);
            let places = keys
                .map(|key| (key, origin.wrapping_add(key as u64)))
                .take_while(|place| fits(place.1));
            let before = targets.places.len();
            targets.places.extend(places.take(MAX_TABLE));
            if let (Some(first), Some(last)) = (targets.places.get(before), targets.places.last()) {
                let (first, last) = (terms.bits(64, first.0), terms.bits(64, last.0));
                let (above, below) = (
                    terms.binary(BinOp::Le, first, key),
                    terms.binary(BinOp::Le, key, last),
                );
                let inside = terms.and(above, below);
                targets.valid = terms.or(targets.valid, inside);
            }
        }
        targets
    }

    /// The objects that a pointer may point into, in ascending order.
    fn objects(&mut self, terms: &Terms, pointer: Term) -> Vec<ObjectId> {
        let (mut pending, mut objects) = (vec![pointer], Vec::new());
        for _ in 0..MAX_NESTING {
            let Some(term) = pending.pop() else { break };
            match (self.values(terms, term), terms.node(term)) {
                (Some(values), _) => objects.extend(
                    values
                        .iter()
                        .filter_map(|&value| Some(ObjectId::at(value as u64)?.0)),
                ),
                (_, Node::Binary(BinOp::Offset | BinOp::Sub, base, _)) => pending.push(base),
                (_, Node::Binary(BinOp::Add, left, right) | Node::Ite(_, left, right)) => {
                    pending.extend([left, right])
                }
                _ => {}
            }
        }
        objects.sort();
        objects.dedup();
        objects
    }
}

pub fn equals(terms: &mut Terms, term: Term, value: u128) -> Term {
    let constant = terms.literal(terms.sort(term), value);
    terms.eq(term, constant)
}

fn any_of(terms: &mut Terms, key: Term, places: &[(u128, u64)]) -> Term {
    places.iter().fold(Term::FALSE, |any, &(value, _)| {
        let here = equals(terms, key, value);
        terms.or(any, here)
    })
}
