//! Rules for bit-vector arithmetic: sums cancel, and products and quotients shrink to the bits they need.

use crate::lang::ast::{BinOp, UnOp};
use crate::lang::ops::mask;
use crate::smt::term::facts::signed_width;
use crate::smt::{Node, Term, Terms};

impl Terms {
    /// A term as something that varies plus a constant.
    pub(super) fn displaced(&self, term: Term) -> (Term, u128) {
        let parts = match self.node(term) {
            Node::Binary(BinOp::Add | BinOp::Offset, a, b) => {
                (self.constant(b).map(|k| (a, k))).or(self.constant(a).map(|k| (b, k)))
            }
            _ => None,
        };
        parts.unwrap_or((term, 0))
    }

    pub(super) fn summands(&self, term: Term) -> Option<(Term, Term)> {
        (self.operands_of(BinOp::Add, term)).or(self.operands_of(BinOp::Offset, term))
    }

    /// What is left of the sum `sum` without `part`.
    pub(super) fn without(&self, sum: Term, part: Term) -> Option<Term> {
        let (a, b) = self.summands(sum)?;
        (a == part).then_some(b).or((b == part).then_some(a))
    }

    /// What is left of two sums without a summand that they share.
    pub(super) fn without_shared(&self, a: Term, b: Term) -> Option<(Term, Term)> {
        let (x, y) = self.summands(a)?;
        (self.without(b, x).map(|rest| (y, rest))).or(self.without(b, y).map(|rest| (x, rest)))
    }

    pub(super) fn add_rules(&mut self, a: Term, b: Term) -> Option<Term> {
        match (self.node(a), self.node(b)) {
            (_, Node::Const(0)) => Some(a),
            (Node::Binary(BinOp::Add, x, k), Node::Const(l)) if self.constant(k).is_some() => {
                let both = self.with_constant(BinOp::Add, k, l);
                Some(self.binary(BinOp::Add, x, both))
            }
            (Node::Binary(BinOp::Sub, k, x), Node::Const(l)) if self.constant(k).is_some() => {
                let both = self.with_constant(BinOp::Add, k, l);
                Some(self.binary(BinOp::Sub, both, x))
            }
            (_, Node::Const(_)) => None,
            (Node::Binary(BinOp::Sub, x, y), _) if y == b => Some(x),
            (_, Node::Binary(BinOp::Sub, x, y)) if y == a => Some(x),
            (_, Node::Unary(UnOp::Neg, y)) => Some(self.binary(BinOp::Sub, a, y)),
            (Node::Unary(UnOp::Neg, x), _) => Some(self.binary(BinOp::Sub, b, x)),
            _ => self.interleave((a, self.facts(b).zeros), (b, self.facts(a).zeros)),
        }
    }

    pub(super) fn subtract_rules(&mut self, a: Term, b: Term) -> Option<Term> {
        if a == b {
            return Some(self.bits(self.width(a), 0));
        }
        if let Some(rest) = self.without(a, b) {
            return Some(rest);
        }
        if let Some(rest) = self.without(b, a) {
            return Some(self.unary(UnOp::Neg, rest));
        }
        if let Some((x, y)) = self.without_shared(a, b) {
            return Some(self.binary(BinOp::Sub, x, y));
        }
        let ((x, k), (y, l)) = (self.displaced(a), self.displaced(b));
        match (self.node(a), self.node(b)) {
            (_, Node::Const(0)) => Some(a),
            (_, Node::Const(l)) => Some(self.with_constant(BinOp::Add, x, k.wrapping_sub(l))),
            (Node::Const(0), _) => Some(self.unary(UnOp::Neg, b)),
            (_, Node::Binary(BinOp::Sub, p, q)) if p == a => Some(q),
            _ if l != 0 => {
                let moved = self.with_constant(BinOp::Add, x, k.wrapping_sub(l));
                Some(self.binary(BinOp::Sub, moved, y))
            }
            _ => None,
        }
    }

    pub(super) fn offset_rules(&mut self, base: Term, offset: Term) -> Option<Term> {
        if self.constant(offset) == Some(0) {
            return Some(base);
        }
        let (base, first) = self.operands_of(BinOp::Offset, base)?;
        let both = self.binary(BinOp::Add, first, offset);
        Some(self.binary(BinOp::Offset, base, both))
    }

    pub(super) fn multiply_rules(&mut self, a: Term, b: Term) -> Option<Term> {
        let width = self.width(a);
        match self.constant(b) {
            Some(0) => return Some(b),
            Some(k) if k.is_power_of_two() => {
                return Some(self.with_constant(BinOp::Shl, a, k.ilog2().into()));
            }
            Some(k) if k == mask(width) => return Some(self.unary(UnOp::Neg, a)),
            Some(_) => {
                if let Some((x, k)) = self
                    .operands_of(BinOp::Mul, a)
                    .filter(|it| self.constant(it.1).is_some())
                {
                    let both = self.binary(BinOp::Mul, k, b);
                    return Some(self.binary(BinOp::Mul, x, both));
                }
            }
            None => {}
        }
        let (x, y) = (self.facts(a), self.facts(b));
        if let Some(high) = x
            .high
            .checked_mul(y.high)
            .filter(|&high| high <= mask(width) >> 1)
        {
            let product = self.narrowed(BinOp::Mul, a, b, high.max(1).ilog2() as u8 + 1);
            return Some(self.zero_extend(product, width));
        }
        let (low, high) = x.signed_product(y)?;
        (signed_width(low, high) < width).then(|| {
            let product = self.narrowed(BinOp::Mul, a, b, signed_width(low, high));
            self.sign_extend(product, width)
        })
    }

    pub(super) fn divide_rules(&mut self, op: BinOp, a: Term, b: Term) -> Option<Term> {
        let (width, x, y) = (self.width(a), self.facts(a), self.facts(b));
        if let Some(k) = self.constant(b).filter(|k| k.is_power_of_two()) {
            return Some(match op {
                BinOp::Div => self.with_constant(BinOp::Shr, a, k.ilog2().into()),
                _ => self.with_constant(BinOp::And, a, k - 1),
            });
        }
        if x.high < y.low {
            return Some(if op == BinOp::Div {
                self.bits(width, 0)
            } else {
                a
            });
        }
        let needed = x.unsigned_width().max(y.unsigned_width());
        if needed == width {
            return None;
        }
        let narrow = self.narrowed(op, a, b, needed);
        let result = self.zero_extend(narrow, width);
        if op == BinOp::Rem {
            return Some(result);
        }
        let (by_zero, all) = (
            self.with_constant(BinOp::Eq, b, 0),
            self.bits(width, u128::MAX),
        );
        Some(self.ite(by_zero, all, result))
    }

    pub(super) fn signed_divide_rules(&mut self, op: BinOp, a: Term, b: Term) -> Option<Term> {
        let (width, x, y) = (self.width(a), self.facts(a), self.facts(b));
        if x.signed_low >= 0 && y.signed_low >= 0 {
            let unsigned = if op == BinOp::SignedDiv {
                BinOp::Div
            } else {
                BinOp::Rem
            };
            return Some(self.binary(unsigned, a, b));
        }
        if (y.signed_low, y.signed_high) == (1, 1) {
            return Some(if op == BinOp::SignedDiv {
                a
            } else {
                self.bits(width, 0)
            });
        }
        // The spare bit holds the smallest value divided by -1.
        let needed = (x.signed_width() + 1).max(y.signed_width());
        (needed < width).then(|| {
            let narrow = self.narrowed(op, a, b, needed);
            self.sign_extend(narrow, width)
        })
    }

    pub(super) fn overflow_rules(&mut self, op: BinOp, a: Term, b: Term) -> Option<Term> {
        let (width, x, y) = (self.width(a), self.facts(a), self.facts(b));
        if op == BinOp::MulOverflows {
            let fits = |a: u128, b: u128| a.checked_mul(b).is_some_and(|it| it <= mask(width));
            if fits(x.high, y.high) || !fits(x.low, y.low) {
                return Some(self.bool(!fits(x.low, y.low)));
            }
            let largest = self.bits(width, mask(width) / self.constant(b)?);
            return Some(self.binary(BinOp::Lt, largest, a));
        }
        if (x.signed_product(y)).is_some_and(|(low, high)| signed_width(low, high) <= width) {
            return Some(Term::FALSE);
        }
        self.constant(b).filter(|_| y.signed_low > 0)?;
        let largest = (mask(width) >> 1) as i128;
        let [low, high] =
            [-largest - 1, largest].map(|end| self.bits(width, (end / y.signed_low) as u128));
        let (below, above) = (
            self.binary(BinOp::SignedLt, a, low),
            self.binary(BinOp::SignedLt, high, a),
        );
        Some(self.or(below, above))
    }
}
