//! What is known of a bit-vector from its shape alone: its bounds and its fixed bits.

use super::{Node, Terms};
use crate::lang::ast::{BinOp, UnOp};
use crate::lang::ops::{mask, signed};

/// Every value of the term is within both pairs of bounds, and has these bits.
#[derive(Clone, Copy, Debug)]
pub(in crate::smt) struct Facts {
    pub low: u128,
    pub high: u128,
    pub signed_low: i128,
    pub signed_high: i128,
    pub zeros: u128,
    pub ones: u128,
}

/// The value with every bit set up to the highest bit of `value`.
fn smear(value: u128) -> u128 {
    u128::MAX.checked_shr(value.leading_zeros()).unwrap_or(0)
}

fn low_bits(count: u32) -> u128 {
    u128::MAX.checked_shr(128 - count.min(128)).unwrap_or(0)
}

impl Facts {
    pub fn any(width: u8) -> Facts {
        let largest = (mask(width) >> 1) as i128;
        Facts {
            low: 0,
            high: mask(width),
            signed_low: -largest - 1,
            signed_high: largest,
            zeros: 0,
            ones: 0,
        }
    }

    pub fn exactly(width: u8, value: u128) -> Facts {
        Facts {
            low: value,
            high: value,
            signed_low: signed(value, width),
            signed_high: signed(value, width),
            zeros: !value & mask(width),
            ones: value,
        }
    }

    pub fn between(width: u8, low: u128, high: u128) -> Facts {
        Facts {
            low,
            high,
            ..Facts::any(width)
        }
        .tightened(width)
    }

    /// The facts of an operator's result, which is `width` bits wide.
    pub fn of(terms: &Terms, node: Node, width: u8) -> Facts {
        let facts = match node {
            Node::Unary(op, a) => Facts::unary(op, terms.facts(a), terms.width(a), width),
            Node::Binary(BinOp::Concat, a, b) => {
                terms.facts(a).concat(terms.facts(b), terms.width(b), width)
            }
            Node::Binary(op, a, b) => Facts::binary(op, terms.facts(a), terms.facts(b), width),
            Node::Ite(_, a, b) => terms.facts(a).either(terms.facts(b)),
            Node::Const(_) | Node::Int(_) | Node::Var(_) => Facts::any(width),
        };
        facts.tightened(width)
    }

    /// How many bits hold every value, read as unsigned.
    pub fn unsigned_width(self) -> u8 {
        (128 - self.high.leading_zeros()).max(1) as u8
    }

    /// How many bits hold every value, read as signed.
    pub fn signed_width(self) -> u8 {
        signed_width(self.signed_low, self.signed_high)
    }

    /// Whether no value has both sets of facts.
    pub fn excludes(self, other: Facts) -> bool {
        self.high < other.low
            || other.high < self.low
            || self.signed_high < other.signed_low
            || other.signed_high < self.signed_low
            || (self.zeros & other.ones) | (self.ones & other.zeros) != 0
    }

    /// Bounds on the exact signed product, if they fit 128 bits.
    pub fn signed_product(self, other: Facts) -> Option<(i128, i128)> {
        let corners = [
            self.signed_low.checked_mul(other.signed_low)?,
            self.signed_low.checked_mul(other.signed_high)?,
            self.signed_high.checked_mul(other.signed_low)?,
            self.signed_high.checked_mul(other.signed_high)?,
        ];
        Some((corners.into_iter().min()?, corners.into_iter().max()?))
    }

    /// Lets each kind of fact sharpen the others.
    fn tightened(mut self, width: u8) -> Facts {
        let all = mask(width);
        self.low = self.low.max(self.ones);
        self.high = self.high.min(!self.zeros & all);
        if (self.signed_low < 0) == (self.signed_high < 0) {
            self.low = self.low.max(self.signed_low as u128 & all);
            self.high = self.high.min(self.signed_high as u128 & all);
        }
        let (first, last) = (signed(self.low, width), signed(self.high, width));
        if first <= last {
            self.signed_low = self.signed_low.max(first);
            self.signed_high = self.signed_high.min(last);
        }
        let shared = all & !smear(self.low ^ self.high);
        self.zeros |= shared & !self.low;
        self.ones |= shared & self.low;
        self
    }

    fn either(self, other: Facts) -> Facts {
        Facts {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            signed_low: self.signed_low.min(other.signed_low),
            signed_high: self.signed_high.max(other.signed_high),
            zeros: self.zeros & other.zeros,
            ones: self.ones & other.ones,
        }
    }

    fn with_bits(self, zeros: u128, ones: u128) -> Facts {
        Facts {
            zeros,
            ones,
            ..self
        }
    }

    fn with_bounds(self, low: u128, high: u128) -> Facts {
        Facts { low, high, ..self }
    }

    /// Takes bounds on the exact result, unless it may wrap.
    fn with_signed(self, bounds: Option<(i128, i128)>) -> Facts {
        match bounds {
            Some((signed_low, signed_high))
                if self.signed_low <= signed_low && signed_high <= self.signed_high =>
            {
                Facts {
                    signed_low,
                    signed_high,
                    ..self
                }
            }
            _ => self,
        }
    }

    /// Takes the values from `start` to `span` further on, unless they wrap part of the way.
    fn with_span(self, start: u128, span: Option<u128>, all: u128) -> Facts {
        match span.and_then(|span| span.checked_add(start & all)) {
            Some(end) if end <= all => self.with_bounds(start & all, end),
            _ => self,
        }
    }

    fn concat(self, low: Facts, shift: u8, width: u8) -> Facts {
        Facts::any(width)
            .with_bounds(self.low << shift | low.low, self.high << shift | low.high)
            .with_bits(
                self.zeros << shift | low.zeros,
                self.ones << shift | low.ones,
            )
            .with_signed(Some((
                self.signed_low << shift | low.low as i128,
                self.signed_high << shift | low.high as i128,
            )))
    }

    fn unary(op: UnOp, a: Facts, from: u8, width: u8) -> Facts {
        let (any, all) = (Facts::any(width), mask(width));
        match op {
            UnOp::Not => (any
                .with_bounds(all - a.high, all - a.low)
                .with_bits(a.ones, a.zeros))
            .with_signed(Some((!a.signed_high, !a.signed_low))),
            UnOp::Neg => Facts::binary(BinOp::Sub, Facts::exactly(width, 0), a, width),
            UnOp::ZeroExtend(_) => any.with_bounds(a.low, a.high).with_bits(a.zeros, a.ones),
            UnOp::SignExtend(_) => any
                .with_signed(Some((a.signed_low, a.signed_high)))
                .with_bits(
                    signed(a.zeros, from) as u128 & all,
                    signed(a.ones, from) as u128 & all,
                ),
            UnOp::Extract { low, .. } => any
                .with_span(a.low >> low, Some((a.high >> low) - (a.low >> low)), all)
                .with_signed(Some((a.signed_low >> low, a.signed_high >> low)))
                .with_bits(a.zeros >> low & all, a.ones >> low & all),
            UnOp::CountOnes => any.with_bounds(
                a.ones.count_ones().into(),
                (!a.zeros & all).count_ones().into(),
            ),
            UnOp::LeadingZeros => {
                let count =
                    |value: u128| u128::from(value.leading_zeros() - (128 - u32::from(width)));
                any.with_bounds(count(a.high), count(a.low))
            }
            UnOp::TrailingZeros => any.with_bounds(
                a.zeros.trailing_ones().into(),
                a.ones.trailing_zeros().min(width.into()).into(),
            ),
            _ => any,
        }
    }

    fn binary(op: BinOp, a: Facts, b: Facts, width: u8) -> Facts {
        let (any, all) = (Facts::any(width), mask(width));
        let span = (a.high - a.low).checked_add(b.high - b.low);
        // The low bits that both operands fix are fixed in a sum, a difference or a product.
        let fixed = low_bits(((a.zeros | a.ones) & (b.zeros | b.ones)).trailing_ones());
        let with_low_bits = |value: u128| any.with_bits(!value & fixed, value & fixed);
        let shift = |amount: u128| amount.min(127) as u32;
        match op {
            BinOp::Add | BinOp::Offset => with_low_bits(a.ones.wrapping_add(b.ones))
                .with_span(a.low.wrapping_add(b.low), span, all)
                .with_signed(
                    a.signed_low
                        .checked_add(b.signed_low)
                        .zip(a.signed_high.checked_add(b.signed_high)),
                ),
            BinOp::Sub => with_low_bits(a.ones.wrapping_sub(b.ones))
                .with_span(a.low.wrapping_sub(b.high), span, all)
                .with_signed(
                    a.signed_low
                        .checked_sub(b.signed_high)
                        .zip(a.signed_high.checked_sub(b.signed_low)),
                ),
            BinOp::Mul => {
                let mut facts =
                    with_low_bits(a.ones.wrapping_mul(b.ones)).with_signed(a.signed_product(b));
                facts.zeros |= low_bits(a.zeros.trailing_ones() + b.zeros.trailing_ones()) & all;
                match a.high.checked_mul(b.high) {
                    Some(high) if high <= all => facts.with_bounds(a.low * b.low, high),
                    _ => facts,
                }
            }
            BinOp::Div if b.low > 0 => any.with_bounds(a.low / b.high, a.high / b.low),
            BinOp::Rem if b.low > 0 => any.with_bounds(0, a.high.min(b.high - 1)),
            BinOp::Rem => any.with_bounds(0, a.high),
            BinOp::SignedDiv if b.signed_low > 0 => any.with_signed(Some((
                (a.signed_low / b.signed_low).min(a.signed_low / b.signed_high),
                (a.signed_high / b.signed_low).max(a.signed_high / b.signed_high),
            ))),
            BinOp::SignedRem if b.signed_low > 0 => any.with_signed(Some((
                a.signed_low.clamp(1 - b.signed_high, 0),
                a.signed_high.clamp(0, b.signed_high - 1),
            ))),
            BinOp::And => any
                .with_bounds(0, a.high.min(b.high))
                .with_bits(a.zeros | b.zeros, a.ones & b.ones),
            BinOp::Or => any
                .with_bounds(a.low.max(b.low), all)
                .with_bits(a.zeros & b.zeros, a.ones | b.ones),
            BinOp::Xor => any.with_bits(
                a.zeros & b.zeros | a.ones & b.ones,
                a.zeros & b.ones | a.ones & b.zeros,
            ),
            BinOp::Shl => {
                let facts =
                    any.with_bits(low_bits(a.zeros.trailing_ones() + shift(b.low)) & all, 0);
                if b.high <= u128::from(width - a.unsigned_width()) {
                    facts.with_bounds(a.low << b.low, a.high << b.high)
                } else {
                    facts
                }
            }
            BinOp::Shr if b.high < 128 => any.with_bounds(a.low >> b.high, a.high >> b.low),
            BinOp::Shr => any.with_bounds(0, a.high >> shift(b.low)),
            BinOp::SignedShr => any.with_signed(Some((a.signed_low.min(0), a.signed_high.max(-1)))),
            _ => any,
        }
    }
}

/// How many bits hold both signed numbers.
pub(in crate::smt) fn signed_width(low: i128, high: i128) -> u8 {
    let needed = |value: i128| 129 - (value ^ (value >> 127)).leading_zeros();
    needed(low).max(needed(high)) as u8
}
