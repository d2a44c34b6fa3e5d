//! Rules that turn shifts and masks into slices of bits, and put neighbouring slices back together.

use crate::lang::ast::{BinOp, UnOp};
use crate::lang::ops::mask;
use crate::smt::{Node, Term, Terms};

/// The most slices that a bitwise operator is split into.
const MAX_SLICES: usize = 5;

impl Terms {
    pub(super) fn zero_extend(&mut self, term: Term, width: u8) -> Term {
        self.unary(UnOp::ZeroExtend(width), term)
    }

    pub(super) fn sign_extend(&mut self, term: Term, width: u8) -> Term {
        self.unary(UnOp::SignExtend(width), term)
    }

    pub(super) fn zero_extend_rules(&mut self, a: Term, width: u8) -> Option<Term> {
        match self.node(a) {
            _ if self.width(a) == width => Some(a),
            Node::Unary(UnOp::ZeroExtend(_), x) => Some(self.zero_extend(x, width)),
            Node::Unary(UnOp::Extract { low, width: taken }, x) => {
                // The bits above the slice may be zeros of its source.
                let wider = width.min(self.width(x) - low);
                let above = mask(wider) & !mask(taken);
                (above != 0 && self.facts(x).zeros >> low & above == above).then(|| {
                    let slice = self.extract(x, low, wider);
                    self.zero_extend(slice, width)
                })
            }
            _ => None,
        }
    }

    pub(super) fn sign_extend_rules(&mut self, a: Term, width: u8) -> Option<Term> {
        match self.node(a) {
            _ if self.width(a) == width => Some(a),
            _ if self.facts(a).signed_low >= 0 => Some(self.zero_extend(a, width)),
            Node::Unary(UnOp::SignExtend(_), x) => Some(self.sign_extend(x, width)),
            Node::Unary(
                UnOp::Extract {
                    low: 0,
                    width: taken,
                },
                x,
            ) if self.width(x) == width && self.facts(x).signed_width() <= taken => Some(x),
            _ => None,
        }
    }

    pub(super) fn extract_rules(&mut self, a: Term, low: u8, width: u8) -> Option<Term> {
        debug_assert!(low + width <= self.width(a));
        if width == self.width(a) {
            return Some(a);
        }
        Some(match self.node(a) {
            Node::Unary(UnOp::Extract { low: first, .. }, x) => self.extract(x, first + low, width),
            Node::Unary(UnOp::ZeroExtend(_), x) if low < self.width(x) => {
                let slice = self.extract(x, low, width.min(self.width(x) - low));
                self.zero_extend(slice, width)
            }
            Node::Unary(UnOp::SignExtend(_), x) if low == 0 || low + width <= self.width(x) => {
                let slice = self.extract(x, low, width.min(self.width(x) - low));
                self.sign_extend(slice, width)
            }
            Node::Binary(BinOp::Concat, x, y) => match self.width(y) {
                seam if low >= seam => self.extract(x, low - seam, width),
                seam if low + width <= seam => self.extract(y, low, width),
                seam => {
                    let (x, y) = (
                        self.extract(x, 0, low + width - seam),
                        self.extract(y, low, seam - low),
                    );
                    self.concat(x, y)
                }
            },
            // A field of a value that was packed in both branches.
            Node::Ite(c, x, y) if self.is_packed(x) && self.is_packed(y) => {
                let (x, y) = (self.extract(x, low, width), self.extract(y, low, width));
                self.ite(c, x, y)
            }
            _ => return None,
        })
    }

    fn is_packed(&self, term: Term) -> bool {
        matches!(
            self.node(term),
            Node::Const(_) | Node::Binary(BinOp::Concat, ..) | Node::Unary(UnOp::ZeroExtend(_), _)
        )
    }

    /// Concatenations nest to the right, with leading zeros as an extension around them.
    pub(super) fn concat_rules(&mut self, a: Term, b: Term) -> Option<Term> {
        let width = self.width(a) + self.width(b);
        if let Some(joined) = self.join(a, b) {
            return Some(joined);
        }
        match (self.node(a), self.node(b)) {
            (Node::Const(0), _) => Some(self.zero_extend(b, width)),
            (Node::Unary(UnOp::ZeroExtend(_), x), _) => {
                let rest = self.concat(x, b);
                Some(self.zero_extend(rest, width))
            }
            (Node::Binary(BinOp::Concat, x, y), _) => {
                let rest = self.concat(y, b);
                Some(self.concat(x, rest))
            }
            (_, Node::Binary(BinOp::Concat, x, y)) => {
                let joined = self.join(a, x)?;
                Some(self.concat(joined, y))
            }
            _ => None,
        }
    }

    /// One term for two neighbouring slices, if there is one.
    fn join(&mut self, high: Term, low: Term) -> Option<Term> {
        let (high_width, low_width) = (self.width(high), self.width(low));
        let width = high_width + low_width;
        match (self.node(high), self.node(low)) {
            (Node::Const(_), Node::Const(_)) => return Some(self.concat(high, low)),
            (Node::Ite(c, a, b), Node::Ite(d, x, y))
                if c == d && self.is_packed_choice(a, b, x, y) =>
            {
                let (then, otherwise) = (self.concat(a, x), self.concat(b, y));
                return Some(self.ite(c, then, otherwise));
            }
            _ => {}
        }
        if let Node::Unary(UnOp::Extract { low: start, .. }, source) = self.node(high)
            && let Some(start) = start.checked_sub(low_width)
            && self.extract(source, start, low_width) == low
        {
            return Some(self.extract(source, start, width));
        }
        if let Node::Unary(UnOp::Extract { low: start, .. }, source) = self.node(low)
            && self.constant(high).is_some()
            && width <= self.width(source) - start
            && self.extract(source, start + low_width, high_width) == high
        {
            return Some(self.extract(source, start, width));
        }
        None
    }

    /// Whether joining the branches ends there, and does not descend into more choices.
    fn is_packed_choice(&self, a: Term, b: Term, x: Term, y: Term) -> bool {
        [a, b, x, y]
            .iter()
            .all(|&it| !matches!(self.node(it), Node::Ite(..)))
    }

    pub(super) fn shift_rules(&mut self, op: BinOp, a: Term, b: Term) -> Option<Term> {
        let width = self.width(a);
        if op == BinOp::SignedShr && self.facts(a).signed_low >= 0 {
            return Some(self.binary(BinOp::Shr, a, b));
        }
        let amount = self.constant(b)?.min(width.into()) as u8;
        Some(match op {
            _ if amount == 0 => a,
            BinOp::SignedShr => {
                let amount = amount.min(width - 1);
                let kept = self.extract(a, amount, width - amount);
                self.sign_extend(kept, width)
            }
            _ if amount == width => self.bits(width, 0),
            BinOp::Shr => {
                let kept = self.extract(a, amount, width - amount);
                self.zero_extend(kept, width)
            }
            _ => {
                let (kept, zeros) = (self.extract(a, 0, width - amount), self.bits(amount, 0));
                self.concat(kept, zeros)
            }
        })
    }

    pub(super) fn bitwise_rules(&mut self, op: BinOp, a: Term, b: Term) -> Option<Term> {
        let width = self.width(a);
        if a == b {
            return Some(if op == BinOp::Xor {
                self.bits(width, 0)
            } else {
                a
            });
        }
        if op == BinOp::Xor && self.constant(b) == Some(mask(width)) {
            return Some(self.not(a));
        }
        if let Some((x, k)) = self.operands_of(op, a) {
            if self.constant(k).is_some() && self.constant(b).is_some() {
                let both = self.binary(op, k, b);
                return Some(self.binary(op, x, both));
            }
            if op == BinOp::Xor && (x == b || k == b) {
                return Some(if x == b { k } else { x });
            }
        }
        // The bits in which the result is just the left operand's, and just the right one's.
        let (x, y) = (self.facts(a), self.facts(b));
        let (left, right) = match op {
            BinOp::And => (y.ones | x.zeros, x.ones | y.zeros),
            BinOp::Or => (y.zeros | x.ones, x.zeros | y.ones),
            _ => (y.zeros, x.zeros),
        };
        self.interleave((a, left), (b, right)).or_else(|| {
            let narrow = self.extended_from(a)?.max(self.extended_from(b)?);
            (narrow < width).then(|| {
                let result = self.narrowed(op, a, b, narrow);
                self.zero_extend(result, width)
            })
        })
    }

    /// Takes each bit from an operand whose mask has it, if that makes few slices.
    pub(super) fn interleave(&mut self, a: (Term, u128), b: (Term, u128)) -> Option<Term> {
        let width = self.width(a.0);
        if a.1 | b.1 != mask(width) {
            return None;
        }
        let (mut slices, mut low) = (Vec::new(), 0);
        while low < width {
            let run = |(term, bits): (Term, u128)| ((bits >> low).trailing_ones() as u8, term);
            let (length, source) = run(a).max(run(b));
            slices.push((source, low, length));
            low += length;
        }
        if slices.len() > MAX_SLICES {
            return None;
        }
        let slices: Vec<Term> = (slices.into_iter())
            .map(|(source, low, length)| self.extract(source, low, length))
            .collect();
        slices
            .into_iter()
            .reduce(|low, high| self.concat(high, low))
    }

    /// The width of what a constant or a zero extension really holds.
    pub(super) fn extended_from(&self, term: Term) -> Option<u8> {
        match self.node(term) {
            Node::Unary(UnOp::ZeroExtend(_), x) => Some(self.width(x)),
            Node::Const(_) => Some(self.facts(term).unsigned_width()),
            _ => None,
        }
    }

    /// Applies `op` to the lowest `width` bits of both operands.
    pub(super) fn narrowed(&mut self, op: BinOp, a: Term, b: Term, width: u8) -> Term {
        let (a, b) = (self.extract(a, 0, width), self.extract(b, 0, width));
        self.binary(op, a, b)
    }
}
