//! Restates bit-vector terms in linear integer arithmetic, with wrap-around spelt out.
//!
//! Solvers order sums of 64-bit lengths, indices and addresses far faster this way than bit by bit.
//! An operator without a linear form becomes a new variable, so only "unsatisfiable" carries over.

use crate::lang::ast::{BinOp, Sort, UnOp};
use crate::lang::ops::{mask, signed};
use crate::smt::{Model, Node, Term, Terms};
use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

/// Arithmetic on fewer bits than this is quick as it is.
const NARROWEST: u8 = 24;

/// A bit-vector becomes its unsigned value.
pub struct Linear<'a> {
    bits: &'a Terms,
    pub terms: Terms,
    pub conjuncts: Vec<Term>,
    translated: FxHashMap<Term, Term>,
    /// Quotients and remainders, by dividend and divisor.
    divisions: FxHashMap<(Term, BigInt), (Term, Term)>,
    variables: Vec<Term>,
}

fn power(bits: u8) -> BigInt {
    BigInt::from(1) << bits
}

impl<'a> Linear<'a> {
    /// Gives nothing if the conjuncts have no wide arithmetic.
    pub fn of(bits: &'a Terms, conjuncts: &[Term]) -> Option<Self> {
        use BinOp::*;
        let cone = bits.cone(conjuncts);
        let is_wide = |&term: &Term| {
            matches!(bits.node(term), Node::Binary(Add | Offset | Sub | Mul | Div | Rem | SignedDiv | SignedRem | Lt | SignedLt, left, _)
                if bits.width(left) >= NARROWEST)
        };
        cone.iter().any(is_wide).then(|| {
            let mut linear = Linear {
                bits,
                terms: Terms::new(),
                conjuncts: Vec::new(),
                translated: FxHashMap::default(),
                divisions: FxHashMap::default(),
                variables: Vec::new(),
            };
            for &term in &cone {
                let translated = linear
                    .translate(term)
                    .unwrap_or_else(|| linear.any_value(term));
                linear.translated.insert(term, translated);
            }
            linear
                .conjuncts
                .extend(conjuncts.iter().map(|it| linear.translated[it]));
            linear
        })
    }

    /// The bit-vectors' values in a model of the integers. They need not satisfy the original terms.
    pub fn model(&self, mut integers: Model) -> Model {
        let mut model = Model::new();
        for &variable in &self.variables {
            let translated = self.translated[&variable];
            let value = match self.bits.sort(variable) {
                Sort::Bool => Some(integers.value(&self.terms, translated)),
                _ => integers.integer(&self.terms, translated).to_u128(),
            };
            model.set(
                variable,
                value.unwrap_or(0) & mask(self.bits.width(variable)),
            );
        }
        model
    }

    fn number(&mut self, value: impl Into<BigInt>) -> Term {
        self.terms.int(value.into())
    }

    fn with(&mut self, op: BinOp, left: Term, right: impl Into<BigInt>) -> Term {
        let right = self.number(right);
        self.terms.binary(op, left, right)
    }

    fn between(&mut self, low: impl Into<BigInt>, high: impl Into<BigInt>) -> Term {
        let variable = self.terms.fresh(Sort::Int);
        let (below, within) = (
            self.with(BinOp::Lt, variable, low),
            self.with(BinOp::Le, variable, high),
        );
        self.conjuncts.extend([self.terms.not(below), within]);
        variable
    }

    fn any_value(&mut self, term: Term) -> Term {
        if let Node::Var(_) = self.bits.node(term) {
            self.variables.push(term);
        }
        match self.bits.sort(term) {
            Sort::Bits(_) => self.between(self.bits.range(term).0, self.bits.range(term).1),
            sort => self.terms.fresh(sort),
        }
    }

    /// The quotient and remainder of a value that is at most `high`.
    fn divide(&mut self, value: Term, high: BigInt, divisor: BigInt) -> (Term, Term) {
        if high < divisor {
            return (self.number(0), value);
        }
        if divisor == BigInt::from(1) {
            return (value, self.number(0));
        }
        if let Some(&known) = self.divisions.get(&(value, divisor.clone())) {
            return known;
        }
        let (quotient, remainder) = (
            self.between(0, high / &divisor),
            self.between(0, &divisor - 1),
        );
        let product = self.with(BinOp::Mul, quotient, divisor.clone());
        let whole = self.terms.binary(BinOp::Add, product, remainder);
        self.conjuncts.push(self.terms.eq(whole, value));
        self.divisions
            .insert((value, divisor), (quotient, remainder));
        (quotient, remainder)
    }

    /// Adds `shift` to a value that is below `limit`, or else to one that is not.
    fn shifted(&mut self, value: Term, limit: BigInt, if_below: bool, shift: BigInt) -> Term {
        let (below, moved) = (
            self.with(BinOp::Lt, value, limit),
            self.with(BinOp::Add, value, shift),
        );
        match if_below {
            true => self.terms.ite(below, moved, value),
            false => self.terms.ite(below, value, moved),
        }
    }

    fn unsigned(&mut self, value: Term, width: u8) -> Term {
        self.shifted(value, 0.into(), true, power(width))
    }

    fn signed(&mut self, term: Term) -> Term {
        let (value, width) = (self.translated[&term], self.bits.width(term));
        match self.bits.signed_range(term) {
            (0.., _) => value,
            _ => self.shifted(value, power(width - 1), false, -power(width)),
        }
    }

    fn translate(&mut self, term: Term) -> Option<Term> {
        match self.bits.node(term) {
            Node::Const(value) if self.bits.sort(term) == Sort::Bool => {
                Some(self.terms.bool(value != 0))
            }
            Node::Const(value) => Some(self.number(value)),
            Node::Var(_) | Node::Int(_) => None,
            Node::Ite(condition, then, otherwise) => {
                let [condition, then, otherwise] =
                    [condition, then, otherwise].map(|it| self.translated[&it]);
                Some(self.terms.ite(condition, then, otherwise))
            }
            Node::Unary(op, operand) => self.unary(op, operand),
            Node::Binary(op, left, right)
                if op == BinOp::Eq || self.bits.sort(left) == Sort::Bool =>
            {
                Some(
                    self.terms
                        .binary(op, self.translated[&left], self.translated[&right]),
                )
            }
            Node::Binary(op, left, right) => self.binary(term, op, left, right),
        }
    }

    fn unary(&mut self, op: UnOp, operand: Term) -> Option<Term> {
        let (value, width) = (self.translated[&operand], self.bits.width(operand));
        Some(match (op, self.bits.sort(operand)) {
            (UnOp::Not, Sort::Bool) => self.terms.not(value),
            (_, Sort::Bool | Sort::Int) => return None,
            (UnOp::Not, _) => {
                let all = self.number(mask(width));
                self.terms.binary(BinOp::Sub, all, value)
            }
            (UnOp::Neg, _) => {
                let negated = self.terms.unary(UnOp::Neg, value);
                self.unsigned(negated, width)
            }
            (UnOp::ZeroExtend(_), _) => value,
            (UnOp::SignExtend(to), _) => {
                self.shifted(value, power(width - 1), false, power(to) - power(width))
            }
            (UnOp::Extract { low, width }, _) => {
                let high = self.bits.range(operand).1;
                let (above, _) = self.divide(value, high.into(), power(low));
                self.divide(above, (high >> low).into(), power(width)).1
            }
            _ => return None,
        })
    }

    fn binary(&mut self, term: Term, op: BinOp, left: Term, right: Term) -> Option<Term> {
        use BinOp::*;
        let (a, b, width) = (
            self.translated[&left],
            self.translated[&right],
            self.bits.width(right),
        );
        let [a_high, b_high] = [left, right].map(|it| BigInt::from(self.bits.range(it).1));
        Some(match (op, self.bits.constant(right)) {
            (Lt | Le, _) => self.terms.binary(op, a, b),
            (SignedLt | SignedLe, _) => {
                let (a, b) = (self.signed(left), self.signed(right));
                self.terms
                    .binary(if op == SignedLt { Lt } else { Le }, a, b)
            }
            (Add | Offset, _) => {
                let sum = self.terms.binary(Add, a, b);
                match a_high + b_high < power(width) {
                    true => sum,
                    false => self.shifted(sum, power(width), false, -power(width)),
                }
            }
            (Sub, _) => {
                let difference = self.terms.binary(Sub, a, b);
                self.unsigned(difference, width)
            }
            (Concat, _) => {
                let high = self.with(Mul, a, power(width));
                self.terms.binary(Add, high, b)
            }
            (Mul, Some(factor)) => {
                let product = self.with(Mul, a, factor);
                self.divide(product, a_high * factor, power(width)).1
            }
            (Div, Some(divisor @ 1..)) => self.divide(a, a_high, divisor.into()).0,
            (Rem, Some(divisor @ 1..)) => self.divide(a, a_high, divisor.into()).1,
            (SignedDiv | SignedRem, Some(divisor)) if signed(divisor, width) > 0 => {
                self.divide_signed(op, left, divisor)
            }
            (Div | Rem | And | Or | Shr, _) => self.bounded(term, op, a, b),
            // Of numbers that are not negative, these are the unsigned operators.
            (SignedDiv | SignedRem, _) => {
                let natural = self.terms.fresh(Sort::Int);
                self.bound(natural, if op == SignedDiv { Div } else { Rem }, a, b);
                let signs = [a, b].map(|it| self.with(Lt, it, power(width - 1)));
                let (are_natural, any) = (self.terms.all(signs), self.any_value(term));
                let is_negative = self.with(Lt, natural, 0);
                self.conjuncts.push(self.terms.not(is_negative));
                self.terms.ite(are_natural, natural, any)
            }
            _ => return None,
        })
    }

    /// Rust rounds toward zero: it divides the magnitude, and keeps the sign.
    fn divide_signed(&mut self, op: BinOp, dividend: Term, divisor: u128) -> Term {
        let (value, width) = (self.signed(dividend), self.bits.width(dividend));
        let (negative, negated) = (
            self.with(BinOp::Lt, value, 0),
            self.terms.unary(UnOp::Neg, value),
        );
        let magnitude = self.terms.ite(negative, negated, value);
        let (quotient, remainder) = self.divide(magnitude, power(width - 1), divisor.into());
        let result = if op == BinOp::SignedDiv {
            quotient
        } else {
            remainder
        };
        let negated = self.terms.unary(UnOp::Neg, result);
        let result = self.terms.ite(negative, negated, result);
        self.unsigned(result, width)
    }

    /// A new variable, with the order that the operator's result has to its operands.
    fn bounded(&mut self, term: Term, op: BinOp, a: Term, b: Term) -> Term {
        let result = self.any_value(term);
        self.bound(result, op, a, b);
        result
    }

    fn bound(&mut self, result: Term, op: BinOp, a: Term, b: Term) {
        let [by_zero, is_zero] = [b, result].map(|it| self.with(BinOp::Le, it, 0));
        let terms = &mut self.terms;
        let [within_a, within_b, a_within, b_within] =
            [(result, a), (result, b), (a, result), (b, result)]
                .map(|(low, high)| terms.binary(BinOp::Le, low, high));
        let (smaller, below_b) = (terms.binary(BinOp::Lt, a, b), terms.not(b_within));
        match op {
            BinOp::And => self.conjuncts.extend([within_a, within_b]),
            BinOp::Or => self.conjuncts.extend([a_within, b_within]),
            BinOp::Div => {
                let is_zero_exactly_then = terms.eq(smaller, is_zero);
                self.conjuncts
                    .extend([within_a, is_zero_exactly_then].map(|it| terms.or(by_zero, it)));
            }
            BinOp::Rem => self.conjuncts.extend([
                within_a,
                terms.or(by_zero, below_b),
                terms.implies(smaller, a_within),
            ]),
            _ => self.conjuncts.push(within_a),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::settings::Backend;
    use crate::smt::{Answer, Solver};

    /// Whatever values the variables have, the term's real value must stay possible.
    #[test]
    fn no_real_value_is_ruled_out() {
        use BinOp::*;
        let mut random = fastrand::Rng::with_seed(5);
        let mut solver = Solver::new(&Backend::Linked);
        for _ in 0..300 {
            let (mut bits, mut model) = (Terms::new(), Model::new());
            let numbers = [
                0,
                1,
                2,
                7,
                360,
                1 << 31,
                mask(31),
                mask(32),
                mask(32) - 6,
                random.u32(..).into(),
            ];
            let (mut pool, mut conjuncts) = (Vec::new(), Vec::new());
            for _ in 0..3 {
                let (variable, value) =
                    (bits.fresh(Sort::Bits(32)), random.choice(numbers).unwrap());
                model.set(variable, value);
                pool.extend([variable, bits.bits(32, random.choice(numbers).unwrap())]);
            }
            for _ in 0..5 {
                let [a, b] = [(); 2].map(|()| pool[random.usize(..pool.len())]);
                let ops = [
                    Add, Sub, Mul, Div, Rem, SignedDiv, SignedRem, And, Or, Shl, Shr, SignedShr,
                ];
                let made = bits.binary(random.choice(ops).unwrap(), a, b);
                let made = bits.unary(
                    random
                        .choice([UnOp::Not, UnOp::Neg, UnOp::ZeroExtend(32)])
                        .unwrap(),
                    made,
                );
                pool.push(made);
                let less = bits.binary(SignedLt, made, a);
                conjuncts.push(if model.holds(&bits, less) {
                    less
                } else {
                    bits.not(less)
                });
            }
            for term in pool {
                let value = model.constant(&mut bits, term);
                conjuncts.push(bits.eq(term, value));
            }
            if let Some(linear) = Linear::of(&bits, &conjuncts) {
                let answer = solver.solve(&linear.terms, &linear.conjuncts, 1_000_000);
                assert!(matches!(answer, Answer::Sat(_)), "{answer:?}");
                let answer = solver.glance(&linear.terms, &linear.conjuncts, 100_000);
                assert!(!matches!(answer, Answer::Unsat));
            }
        }
    }
}
