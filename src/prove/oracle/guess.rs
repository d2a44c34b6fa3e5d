//! Finds values that satisfy a guard by local search, which settles most guards without a solver.
//!
//! For a conjunct that is false, the wanted value is pushed down through the operators to one
//! variable. That may break another conjunct, so the search goes over them a few times.

use crate::lang::ast::{BinOp, Sort, UnOp};
use crate::lang::ops::{self, float, float_bits, mask};
use crate::smt::{Model, Node, Term, Terms};
use fastrand::Rng;
use rustc_hash::{FxHashMap, FxHashSet};

/// How many operators one repair goes through.
const REPAIR_STEPS: u32 = 300;

pub struct Guesser {
    /// Variables that stand for other terms.
    definitions: FxHashMap<Term, Term>,
    /// By term: a variable's value, or an operator's as of the stamp.
    values: Vec<u128>,
    stamps: Vec<u32>,
    now: u32,
    repair_steps: u32,
    random: Rng,
    /// How many terms have been evaluated.
    pub work: u64,
}

impl Guesser {
    pub fn new() -> Self {
        Self {
            definitions: FxHashMap::default(),
            values: Vec::new(),
            stamps: Vec::new(),
            now: 1,
            repair_steps: 0,
            random: Rng::with_seed(0),
            work: 0,
        }
    }

    pub fn define(&mut self, definitions: impl IntoIterator<Item = (Term, Term)>) {
        self.definitions = definitions.into_iter().collect();
        self.now += 1;
    }

    /// Changes the current values until the goal holds, and says whether that worked before `work` reached `until`.
    pub fn satisfy(&mut self, terms: &Terms, goal: Term, rounds: u32, until: u64) -> bool {
        if self.holds(terms, goal) {
            return true;
        }
        let conjuncts = self.conjuncts(terms, goal);
        for _ in 0..rounds {
            for &conjunct in &conjuncts {
                for _ in 0..3 {
                    if self.work >= until {
                        return false;
                    }
                    self.repair_steps = REPAIR_STEPS;
                    self.repair(terms, conjunct, 1);
                }
            }
            if conjuncts.iter().all(|&it| self.holds(terms, it)) {
                return true;
            }
        }
        false
    }

    /// Goes on from a solver's values for the variables of these terms.
    pub fn adopt(&mut self, terms: &Terms, roots: &[Term], model: &Model) {
        self.values.resize(terms.len(), 0);
        for term in terms.cone(roots) {
            if let Node::Var(_) = terms.node(term) {
                self.values[term.index()] = model.get(term).unwrap_or(0);
            }
        }
        self.now += 1;
    }

    pub fn holds(&mut self, terms: &Terms, term: Term) -> bool {
        self.values.resize(terms.len(), 0);
        self.stamps.resize(terms.len(), 0);
        self.value(terms, term) != 0
    }

    /// The goal, split at every `&&` and through the definitions, oldest first.
    fn conjuncts(&mut self, terms: &Terms, goal: Term) -> Vec<Term> {
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        let mut waiting = vec![goal];
        while let Some(term) = waiting.pop() {
            self.work += 1;
            match (terms.node(term), self.definitions.get(&term)) {
                _ if !seen.insert(term) => {}
                (Node::Binary(BinOp::And, left, right), _) => waiting.extend([left, right]),
                (_, Some(&definition)) => waiting.push(definition),
                _ => found.push(term),
            }
        }
        found.sort_unstable();
        found
    }

    fn value(&mut self, terms: &Terms, term: Term) -> u128 {
        if self.stamps[term.index()] == self.now {
            return self.values[term.index()];
        }
        self.work += 1;
        let value = match terms.node(term) {
            Node::Const(value) => return value,
            Node::Int(_) => 0,
            Node::Var(_) => match self.definitions.get(&term) {
                Some(&definition) => self.value(terms, definition),
                None => self.values[term.index()],
            },
            Node::Unary(op, operand) => {
                ops::unary(op, terms.width(operand), self.value(terms, operand))
            }
            Node::Binary(op, left, right) => match (op, self.value(terms, left)) {
                (BinOp::And, 0) => 0,
                (BinOp::Or, 1) if terms.sort(term) == Sort::Bool => 1,
                (_, left) => ops::binary(op, terms.width(right), left, self.value(terms, right)),
            },
            Node::Ite(condition, then, otherwise) => {
                let taken = if self.value(terms, condition) != 0 {
                    then
                } else {
                    otherwise
                };
                self.value(terms, taken)
            }
        };
        (self.values[term.index()], self.stamps[term.index()]) = (value, self.now);
        value
    }

    /// Changes variables so that the term comes closer to having this value.
    fn repair(&mut self, terms: &Terms, term: Term, wanted: u128) {
        let wanted = wanted & mask(terms.width(term));
        if self.repair_steps == 0 || self.value(terms, term) == wanted {
            return;
        }
        self.repair_steps -= 1;
        match terms.node(term) {
            Node::Const(_) | Node::Int(_) => {}
            Node::Var(_) => match self.definitions.get(&term) {
                Some(&definition) => self.repair(terms, definition, wanted),
                None => (self.values[term.index()], self.now) = (wanted, self.now + 1),
            },
            Node::Unary(op, operand) => {
                let widths = (terms.width(operand), terms.width(term));
                let value = unary_operand(op, widths, self.value(terms, operand), wanted);
                self.repair(terms, operand, value);
            }
            Node::Binary(op, left, right) => self.repair_binary(terms, op, [left, right], wanted),
            Node::Ite(condition, then, otherwise) => {
                let holds = self.value(terms, condition);
                let (taken, other) = if holds != 0 {
                    (then, otherwise)
                } else {
                    (otherwise, then)
                };
                let may_give = |term| (terms.range(term).0..=terms.range(term).1).contains(&wanted);
                let odds = if self.value(terms, other) == wanted {
                    6
                } else {
                    2
                };
                if !may_give(taken) || may_give(other) && self.random.u32(..8) < odds {
                    self.repair(terms, condition, holds ^ 1);
                    self.repair(terms, other, wanted);
                } else {
                    self.repair(terms, taken, wanted);
                }
            }
        }
    }

    fn repair_binary(&mut self, terms: &Terms, op: BinOp, operands: [Term; 2], wanted: u128) {
        let width = terms.width(operands[1]);
        match (op, width, wanted) {
            (BinOp::And, 1, 1) | (BinOp::Or, 1, 0) => {
                return operands
                    .into_iter()
                    .for_each(|it| self.repair(terms, it, wanted));
            }
            (BinOp::Concat, ..) => {
                self.repair(terms, operands[0], wanted >> width);
                return self.repair(terms, operands[1], wanted);
            }
            _ => {}
        }
        let first = usize::from(self.random.bool());
        let sides = [first, 1 - first].into_iter();
        for side in sides.filter(|&side| terms.constant(operands[side]).is_none()) {
            let values = operands.map(|operand| self.value(terms, operand));
            if ops::binary(op, width, values[0], values[1]) == wanted {
                break;
            }
            if let Some(value) = self.operand(op, width, side, values, wanted) {
                self.repair(terms, operands[side], value);
            }
        }
    }

    /// A value for one side that gives the wanted result while the other side stays, or may help to.
    fn operand(
        &mut self,
        op: BinOp,
        width: u8,
        side: usize,
        values: [u128; 2],
        wanted: u128,
    ) -> Option<u128> {
        let (own, other, is_left) = (values[side], values[1 - side], side == 0);
        let real = |value: u128| float(value, width);
        Some(match op {
            BinOp::And if width > 1 => own & !other | wanted,
            BinOp::And | BinOp::Or | BinOp::Concat => wanted,
            BinOp::Xor => wanted ^ other,
            BinOp::Add | BinOp::Offset => wanted.wrapping_sub(other),
            BinOp::Sub if is_left => wanted.wrapping_add(other),
            BinOp::Sub => other.wrapping_sub(wanted),
            BinOp::Mul => wanted.checked_div(other).unwrap_or(1),
            BinOp::Div | BinOp::SignedDiv if is_left => wanted.wrapping_mul(other),
            BinOp::Div | BinOp::SignedDiv => {
                other.checked_div(wanted).unwrap_or(other.wrapping_add(1))
            }
            BinOp::Rem if is_left && self.random.bool() => {
                (own - own.checked_rem(other)?).wrapping_add(wanted)
            }
            BinOp::Rem | BinOp::SignedRem if is_left => {
                wanted.wrapping_add(other.wrapping_mul(self.distance(8)))
            }
            BinOp::Rem | BinOp::SignedRem => wanted.wrapping_add(1 + self.distance(8)),
            BinOp::Shl if is_left => wanted >> other.min(127),
            BinOp::Shr | BinOp::SignedShr if is_left => wanted << other.min(127),
            BinOp::Shl | BinOp::Shr | BinOp::SignedShr => self.random.u8(..width).into(),
            BinOp::Eq | BinOp::FloatEq if wanted == 1 => other,
            BinOp::Eq if width == 1 => other ^ 1,
            BinOp::Eq if self.random.u32(..4) == 0 => {
                other.wrapping_sub(1 + self.distance(width - 1))
            }
            BinOp::Eq => other.wrapping_add(1 + self.distance(width - 1)),
            BinOp::Lt | BinOp::Le | BinOp::SignedLt | BinOp::SignedLe => {
                let signed = matches!(op, BinOp::SignedLt | BinOp::SignedLe);
                let bias = u128::from(signed) << (width - 1);
                let strict = matches!(op, BinOp::Lt | BinOp::SignedLt) == (wanted == 1);
                self.beside(other ^ bias, width, is_left == (wanted == 1), strict)? ^ bias
            }
            BinOp::MulOverflows | BinOp::SignedMulOverflows if wanted == 1 => mask(width) >> 1,
            BinOp::MulOverflows | BinOp::SignedMulOverflows => self.distance(2),
            BinOp::FloatAdd => float_bits(real(wanted) - real(other), width),
            BinOp::FloatSub if is_left => float_bits(real(wanted) + real(other), width),
            BinOp::FloatSub => float_bits(real(other) - real(wanted), width),
            BinOp::FloatMul if real(other) == 0.0 => float_bits(1.0, width),
            BinOp::FloatMul => float_bits(real(wanted) / real(other), width),
            BinOp::FloatDiv if is_left && real(other) != 0.0 => {
                float_bits(real(wanted) * real(other), width)
            }
            BinOp::FloatDiv => float_bits(1.0, width),
            BinOp::FloatEq | BinOp::FloatLt | BinOp::FloatLe => {
                let gap = (real(other).abs() + 1.0) / f64::from(1 << self.random.u32(..12));
                let near = match self.random.u32(..8) {
                    0 if wanted == 0 => f64::NAN,
                    _ if !gap.is_finite() => 0.0,
                    _ if is_left == (wanted == 1) => real(other) - gap,
                    _ => real(other) + gap,
                };
                float_bits(near, width)
            }
        })
    }

    /// A number below or above `bound`, if there is one.
    fn beside(&mut self, bound: u128, width: u8, below: bool, strict: bool) -> Option<u128> {
        let room = if below { bound } else { mask(width) - bound };
        let spare = room.checked_sub(strict.into())?;
        let gap = u128::from(strict) + self.distance(width).min(spare);
        Some(if below { bound - gap } else { bound + gap })
    }

    /// A number of at most this many bits, which is most often tiny.
    fn distance(&mut self, bits: u8) -> u128 {
        match self.random.u32(..8) {
            0..4 => 0,
            4..7 => self.random.u128(..) & mask(bits.clamp(1, 4)),
            _ => self.random.u128(..) & mask(self.random.u8(1..=bits.clamp(1, 127))),
        }
    }
}

/// An operand that gives the wanted result, or comes near it.
fn unary_operand(op: UnOp, (width, result_width): (u8, u8), own: u128, wanted: u128) -> u128 {
    let shifted = |value: u128| value.checked_shr(wanted as u32).unwrap_or(0);
    match op {
        UnOp::Not => !wanted,
        UnOp::Neg => wanted.wrapping_neg(),
        UnOp::ZeroExtend(_) => wanted.min(mask(width)),
        UnOp::SignExtend(_) | UnOp::FloatRound(_) => wanted,
        UnOp::Extract { low, width } => own & !(mask(width) << low) | wanted << low,
        UnOp::CountOnes => !shifted(u128::MAX).reverse_bits(),
        UnOp::LeadingZeros => shifted(mask(width)),
        UnOp::TrailingZeros => shifted(u128::MAX).reverse_bits(),
        UnOp::FloatSqrt => float_bits(float(wanted, width).powi(2), width),
        UnOp::FloatToFloat(_) => ops::unary(UnOp::FloatToFloat(width), result_width, wanted),
        UnOp::SignedToFloat(_) => ops::unary(UnOp::FloatToSigned(width), result_width, wanted),
        UnOp::UnsignedToFloat(_) => ops::unary(UnOp::FloatToUnsigned(width), result_width, wanted),
        UnOp::FloatToSigned(_) => ops::unary(UnOp::SignedToFloat(width), result_width, wanted),
        UnOp::FloatToUnsigned(_) => ops::unary(UnOp::UnsignedToFloat(width), result_width, wanted),
    }
}
