//! Values for variables, and the value that any term then has.

use super::term::{Node, Term, Terms};
use crate::lang::ast::{BinOp, Sort, UnOp};
use crate::lang::ops;
use num_bigint::BigInt;
use num_traits::{Euclid, ToPrimitive, Zero};
use rustc_hash::FxHashMap;

/// A value for every variable. One that was not set is zero, or the low end of its range.
#[derive(Clone, Debug, Default)]
pub struct Model {
    variables: Values,
    evaluated: Values,
    overflowed: bool,
}

/// An integer is kept as the bits of an `i128`, or else as [`LARGE`] with an entry in `large`.
#[derive(Clone, Debug, Default)]
struct Values {
    small: FxHashMap<Term, u128>,
    large: FxHashMap<Term, BigInt>,
}

/// No product of integers is computed past this many bits.
pub(super) const MAX_INTEGER_BITS: u64 = 1 << 16;

const LARGE: u128 = i128::MIN as u128;

impl Values {
    fn put_integer(&mut self, term: Term, value: &BigInt) -> u128 {
        let small = value.to_i128().map_or(LARGE, |value| value as u128);
        if small == LARGE {
            self.large.insert(term, value.clone());
        }
        self.small.insert(term, small);
        small
    }

    fn integer(&self, term: Term) -> BigInt {
        match self.small[&term] {
            LARGE => self.large[&term].clone(),
            small => (small as i128).into(),
        }
    }
}

impl Model {
    pub fn new() -> Model {
        Model::default()
    }

    /// Sets a Boolean or bit-vector variable, to a value within its range.
    pub fn set(&mut self, variable: Term, value: u128) {
        self.variables.small.insert(variable, value);
        self.forget();
    }

    pub fn set_integer(&mut self, variable: Term, value: &BigInt) {
        self.variables.put_integer(variable, value);
        self.forget();
    }

    /// The value of a Boolean or bit-vector variable, if it was set.
    pub fn get(&self, variable: Term) -> Option<u128> {
        self.variables.small.get(&variable).copied()
    }

    /// Takes over every variable that `other` sets.
    pub fn extend(&mut self, other: &Model) {
        self.variables.small.extend(&other.variables.small);
        self.variables.large.extend(other.variables.large.clone());
        self.forget();
    }

    /// A copy of the variables' values alone.
    pub fn unevaluated(&self) -> Model {
        Model {
            variables: self.variables.clone(),
            ..Model::default()
        }
    }

    /// Frees the memory that earlier evaluations took.
    pub fn forget(&mut self) {
        if !self.evaluated.small.is_empty() {
            self.evaluated = Values::default();
        }
    }

    /// Whether an integer grew too large to compute, which makes the values since meaningless.
    pub fn overflowed(&self) -> bool {
        self.overflowed
    }

    /// The terms other than constants that were needed since `forget`, in order.
    pub fn evaluated(&self) -> Vec<Term> {
        let mut evaluated: Vec<Term> = self.evaluated.small.keys().copied().collect();
        evaluated.sort_unstable();
        evaluated
    }

    /// Whether a Boolean term is true.
    pub fn holds(&mut self, terms: &Terms, term: Term) -> bool {
        self.value(terms, term) != 0
    }

    /// The value of an integer term.
    pub fn integer(&mut self, terms: &Terms, term: Term) -> BigInt {
        self.value(terms, term);
        self.evaluated.integer(term)
    }

    /// The constant that a term of any sort evaluates to.
    pub fn constant(&mut self, terms: &mut Terms, term: Term) -> Term {
        match terms.sort(term) {
            Sort::Int => terms.int(self.integer(terms, term)),
            sort => terms.literal(sort, self.value(terms, term)),
        }
    }

    /// The value of a Boolean or bit-vector term.
    pub fn value(&mut self, terms: &Terms, root: Term) -> u128 {
        if let Ok(value) = self.known(terms, root) {
            return value;
        }
        let (mut term, mut waiting) = (root, Vec::new());
        loop {
            match self.step(terms, term) {
                Err(operand) => waiting.push(std::mem::replace(&mut term, operand)),
                Ok(value) => {
                    self.evaluated.small.insert(term, value);
                    match waiting.pop() {
                        Some(next) => term = next,
                        None => return value,
                    }
                }
            }
        }
    }

    fn known(&self, terms: &Terms, term: Term) -> Result<u128, Term> {
        let evaluated = || self.evaluated.small.get(&term).copied();
        terms.constant(term).or_else(evaluated).ok_or(term)
    }

    /// The term's value, or an operand to evaluate first.
    fn step(&mut self, terms: &Terms, term: Term) -> Result<u128, Term> {
        Ok(match terms.node(term) {
            Node::Const(value) => value,
            Node::Int(_) => {
                (self.evaluated).put_integer(term, terms.integer(term).expect("an integer"))
            }
            Node::Var(_) => match self.get(term) {
                Some(LARGE) if terms.sort(term) == Sort::Int => self
                    .evaluated
                    .put_integer(term, &self.variables.large[&term]),
                Some(value) => value,
                None => terms.range(term).0,
            },
            Node::Unary(op, a) if terms.sort(a) == Sort::Int => {
                debug_assert_eq!(op, UnOp::Neg);
                self.known(terms, a)?;
                self.evaluated
                    .put_integer(term, &-self.evaluated.integer(a))
            }
            Node::Unary(op, a) => ops::unary(op, terms.width(a), self.known(terms, a)?),
            Node::Binary(op, a, b) => match (op, terms.sort(b), self.known(terms, a)?) {
                (BinOp::And, _, 0) => 0,
                (BinOp::Or, Sort::Bool, 1) => 1,
                (_, Sort::Int, left) => match small_integers(op, left, self.known(terms, b)?) {
                    Some(value) => value,
                    None => {
                        let (a, b) = (self.evaluated.integer(a), self.evaluated.integer(b));
                        if op == BinOp::Mul && a.bits() + b.bits() > MAX_INTEGER_BITS {
                            self.overflowed = true;
                            return Ok(0);
                        }
                        self.evaluated.put_integer(term, &integers(op, &a, &b))
                    }
                },
                (_, sort, left) => ops::binary(op, sort.width(), left, self.known(terms, b)?),
            },
            Node::Ite(condition, a, b) => {
                let taken = if self.known(terms, condition)? != 0 {
                    a
                } else {
                    b
                };
                match self.known(terms, taken)? {
                    LARGE if terms.sort(term) == Sort::Int => self
                        .evaluated
                        .put_integer(term, &self.evaluated.integer(taken)),
                    value => value,
                }
            }
        })
    }
}

fn small_integers(op: BinOp, left: u128, right: u128) -> Option<u128> {
    if left == LARGE || right == LARGE {
        return None;
    }
    let (left, right) = (left as i128, right as i128);
    let value = match op {
        BinOp::Add => left.checked_add(right)?,
        BinOp::Mul => left.checked_mul(right)?,
        BinOp::Eq => (left == right).into(),
        BinOp::Le => (left <= right).into(),
        _ => return None,
    };
    Some(value as u128).filter(|&value| value != LARGE)
}

/// Applies `op` to integers; a comparison gives 0 or 1. `x / 0` is 0, and `x % 0` is `x`.
pub(super) fn integers(op: BinOp, left: &BigInt, right: &BigInt) -> BigInt {
    match op {
        BinOp::Add => left + right,
        BinOp::Sub => left - right,
        BinOp::Mul => left * right,
        BinOp::Div if right.is_zero() => BigInt::ZERO,
        BinOp::Rem if right.is_zero() => left.clone(),
        BinOp::Div => left.div_euclid(right),
        BinOp::Rem => left.rem_euclid(right),
        BinOp::Eq => (left == right).into(),
        BinOp::Lt => (left < right).into(),
        BinOp::Le => (left <= right).into(),
        _ => unreachable!("{op:?} is not defined on integers"),
    }
}
