//! Rules that decide comparisons of bit-vectors, or move them onto smaller operands.

use crate::lang::ast::{BinOp, UnOp};
use crate::lang::ops::mask;
use crate::smt::{Node, Term, Terms};

/// How deep into a chain of choices a comparison with a constant is pushed.
const CHAIN_DEPTH: u32 = 24;

impl Terms {
    pub(super) fn equal_rules(&mut self, a: Term, b: Term) -> Option<Term> {
        if a == b || self.facts(a).excludes(self.facts(b)) {
            return Some(self.bool(a == b));
        }
        if let Some(narrow) = self.compare_extended(BinOp::Eq, a, b) {
            return Some(narrow);
        }
        if let Some(value) = self.constant(b) {
            return self.equal_constant_rules(a, b, value);
        }
        if let Some(rest) = self.without(a, b).or(self.without(b, a)) {
            return Some(self.with_constant(BinOp::Eq, rest, 0));
        }
        if let Some((x, y)) = self.without_shared(a, b) {
            return Some(self.eq(x, y));
        }
        let ((x, k), (y, l)) = (self.displaced(a), self.displaced(b));
        (k != 0 && l != 0).then(|| {
            let moved = self.with_constant(BinOp::Add, x, k.wrapping_sub(l));
            self.eq(moved, y)
        })
    }

    fn equal_constant_rules(&mut self, a: Term, b: Term, value: u128) -> Option<Term> {
        let (base, displacement) = self.displaced(a);
        if base != a {
            return Some(self.with_constant(BinOp::Eq, base, value.wrapping_sub(displacement)));
        }
        Some(match self.node(a) {
            Node::Unary(op @ (UnOp::Not | UnOp::Neg), x) => {
                let undone = self.unary(op, b);
                self.eq(x, undone)
            }
            Node::Binary(BinOp::Sub | BinOp::Xor, x, y) if value == 0 => self.eq(x, y),
            Node::Binary(op @ BinOp::Xor, x, k) | Node::Binary(op @ BinOp::Sub, k, x)
                if self.constant(k).is_some() =>
            {
                let undone = self.binary(op, k, b);
                self.eq(x, undone)
            }
            Node::Binary(BinOp::Concat, x, y) => {
                let high = self.with_constant(BinOp::Eq, x, value >> self.width(y));
                let low = self.with_constant(BinOp::Eq, y, value);
                self.and(high, low)
            }
            Node::Ite(c, x, y) if self.depth < CHAIN_DEPTH => {
                let settled = |it| self.leaves(it) > 0 || self.facts(it).excludes(self.facts(b));
                if !settled(x) && !settled(y) {
                    return None;
                }
                let (x, y) = (self.eq(x, b), self.eq(y, b));
                self.ite(c, x, y)
            }
            _ => return None,
        })
    }

    /// A comparison with a constant always ends as `x < k`, `x == k` or their negation.
    pub(super) fn less_rules(&mut self, a: Term, b: Term) -> Option<Term> {
        let (x, y) = (self.facts(a), self.facts(b));
        if a == b || x.low >= y.high || x.high < y.low {
            return Some(self.bool(x.high < y.low));
        }
        if let Some(k) = self.constant(a) {
            let at_most = self.with_constant(BinOp::Lt, b, k + 1);
            return Some(self.not(at_most));
        }
        if let Some(narrow) = self.compare_extended(BinOp::Lt, a, b) {
            return Some(narrow);
        }
        if let Some(k) = self.constant(b) {
            if k == x.low + 1 {
                return Some(self.with_constant(BinOp::Eq, a, x.low));
            }
            if k == x.high {
                let largest = self.eq(a, b);
                return Some(self.not(largest));
            }
            let (base, displacement) = self.displaced(a);
            return (base != a && self.never_wraps(a))
                .then(|| self.with_constant(BinOp::Lt, base, k.saturating_sub(displacement)));
        }
        match (self.never_wraps(a), self.never_wraps(b)) {
            (true, _) if self.without(a, b).is_some() => Some(Term::FALSE),
            (true, true) => {
                let (x, y) = self.without_shared(a, b)?;
                Some(self.binary(BinOp::Lt, x, y))
            }
            (_, true) => {
                let same = self.with_constant(BinOp::Eq, self.without(b, a)?, 0);
                Some(self.not(same))
            }
            _ => None,
        }
    }

    /// Whether the term is a sum that never carries out of its width.
    fn never_wraps(&self, term: Term) -> bool {
        self.summands(term)
            .is_some_and(|(a, b)| self.facts(a).high <= mask(self.width(term)) - self.facts(b).high)
    }

    pub(super) fn signed_less_rules(&mut self, a: Term, b: Term) -> Option<Term> {
        let (x, y) = (self.facts(a), self.facts(b));
        if a == b || x.signed_low >= y.signed_high || x.signed_high < y.signed_low {
            return Some(self.bool(x.signed_high < y.signed_low));
        }
        if x.signed_low.min(y.signed_low) >= 0 || x.signed_high.max(y.signed_high) < 0 {
            return Some(self.binary(BinOp::Lt, a, b));
        }
        if let Some(k) = self.constant(a) {
            let at_most = self.with_constant(BinOp::SignedLt, b, k.wrapping_add(1));
            return Some(self.not(at_most));
        }
        self.compare_extended(BinOp::SignedLt, a, b)
    }

    /// Compares two values that were extended in the same way at the width that they came from.
    fn compare_extended(&mut self, op: BinOp, a: Term, b: Term) -> Option<Term> {
        let sign_extended_from = |term| match self.node(term) {
            Node::Unary(UnOp::SignExtend(_), x) => Some(self.width(x)),
            Node::Const(_) => Some(self.facts(term).signed_width()),
            _ => None,
        };
        let unsigned = self
            .extended_from(a)
            .zip(self.extended_from(b))
            .filter(|_| op != BinOp::SignedLt);
        let (left, right) =
            unsigned.or_else(|| sign_extended_from(a).zip(sign_extended_from(b)))?;
        (left.max(right) < self.width(a)).then(|| self.narrowed(op, a, b, left.max(right)))
    }
}
