//! The linear normal form of unbounded integers.
//!
//! A sum is `x * a + y * b + k` with its atoms in order. A comparison is `sum <= k` or `sum == k`,
//! with a positive first coefficient and no common factor, so that opposite guards are negations.

use crate::lang::ast::BinOp;
use crate::smt::model::{MAX_INTEGER_BITS, integers};
use crate::smt::{Node, Term, Terms};
use num_bigint::BigInt;
use num_traits::{Euclid, One, Signed, Zero};
use std::collections::BTreeMap;

/// How many nodes of a sum are opened; the rest count as atoms, which keeps each rewrite cheap.
const MAX_OPENED: usize = 128;

#[derive(Default)]
struct Linear {
    coefficients: BTreeMap<Term, BigInt>,
    constant: BigInt,
}

impl Terms {
    pub(super) fn negate_integer(&mut self, a: Term) -> Term {
        let sum = self.linear(vec![(a, BigInt::from(-1))]);
        self.sum(sum)
    }

    pub(super) fn integer_rules(&mut self, op: BinOp, a: Term, b: Term) -> Option<Term> {
        let difference = || self.linear(vec![(a, 1.into()), (b, (-1).into())]);
        let sum = match (op, self.integer(a), self.integer(b)) {
            (BinOp::Eq, ..) => return Some(self.compare_with_zero(op, difference())),
            (BinOp::Lt | BinOp::Le, ..) => {
                let mut difference = difference();
                difference.constant += u8::from(op == BinOp::Lt);
                return Some(self.compare_with_zero(BinOp::Le, difference));
            }
            (BinOp::Mul, Some(x), Some(y)) if x.bits() + y.bits() > MAX_INTEGER_BITS => {
                return None;
            }
            (_, Some(x), Some(y)) => return Some(self.int(integers(op, x, y))),
            (BinOp::Add, ..) => self.linear(vec![(a, 1.into()), (b, 1.into())]),
            (BinOp::Sub, ..) => difference(),
            (BinOp::Mul, _, Some(k)) => self.linear(vec![(a, k.clone())]),
            (BinOp::Div, _, Some(k)) if k.is_zero() => return Some(b),
            (BinOp::Rem, _, Some(k)) if k.is_zero() => return Some(a),
            (BinOp::Div, _, Some(k)) if k.is_one() => return Some(a),
            _ => return None,
        };
        Some(self.sum(sum))
    }

    /// The sum of terms, each times a factor.
    fn linear(&self, mut parts: Vec<(Term, BigInt)>) -> Linear {
        let (mut sum, mut opened) = (Linear::default(), 0);
        while let Some((term, factor)) = parts.pop() {
            opened += 1;
            if let Some(value) = self.integer(term) {
                sum.constant += value * factor;
                continue;
            }
            match self.node(term) {
                Node::Binary(BinOp::Add, a, b) if opened < MAX_OPENED => {
                    parts.extend([(a, factor.clone()), (b, factor)]);
                }
                Node::Binary(BinOp::Mul, a, b)
                    if opened < MAX_OPENED
                        && self.integer(a).is_none()
                        && self.integer(b).is_some() =>
                {
                    parts.extend(self.integer(b).map(|k| (a, factor * k)));
                }
                _ => *sum.coefficients.entry(term).or_default() += factor,
            }
        }
        sum.coefficients
            .retain(|_, coefficient| !coefficient.is_zero());
        sum
    }

    fn sum(&mut self, sum: Linear) -> Term {
        let mut parts = Vec::new();
        for (atom, coefficient) in sum.coefficients {
            parts.push(if coefficient.is_one() {
                atom
            } else {
                let coefficient = self.int(coefficient);
                self.intern(Node::Binary(BinOp::Mul, atom, coefficient))
            });
        }
        if parts.is_empty() || !sum.constant.is_zero() {
            parts.push(self.int(sum.constant));
        }
        let add = |sum, part| self.intern(Node::Binary(BinOp::Add, sum, part));
        parts.into_iter().reduce(add).expect("a sum has a part")
    }

    /// `sum == 0` or `sum <= 0`.
    fn compare_with_zero(&mut self, op: BinOp, mut sum: Linear) -> Term {
        let bound = -std::mem::take(&mut sum.constant);
        let Some(flipped) = sum.coefficients.values().next().map(Signed::is_negative) else {
            return self.bool(integers(op, &BigInt::ZERO, &bound).is_one());
        };
        let common = sum.coefficients.values().fold(BigInt::ZERO, gcd);
        if op == BinOp::Eq && !(&bound % &common).is_zero() {
            return Term::FALSE;
        }
        let mut bound = bound.div_euclid(&common);
        let divisor = if flipped { -common } else { common };
        sum.coefficients.values_mut().for_each(|it| *it /= &divisor);
        // -x <= k is the negation of x <= -k - 1.
        let negated = flipped && op == BinOp::Le;
        if flipped {
            bound = -bound - u8::from(negated);
        }
        let (sum, bound) = (self.sum(sum), self.int(bound));
        let comparison = self.intern(Node::Binary(op, sum, bound));
        if negated {
            self.not(comparison)
        } else {
            comparison
        }
    }
}

fn gcd(mut a: BigInt, b: &BigInt) -> BigInt {
    let mut b = b.abs();
    while !b.is_zero() {
        a %= &b;
        std::mem::swap(&mut a, &mut b);
    }
    a
}
