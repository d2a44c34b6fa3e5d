//! What the linked Z3 and a solver process have in common, in the vocabulary of SMT-LIB.

use super::term::Theories;
use crate::lang::ast::Sort;
use num_bigint::BigInt;

/// An expression that a [`Builder`] has made.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Handle(pub usize);

/// An SMT-LIB sort.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Bool,
    Int,
    Bits(u32),
    /// By the bits in its exponent and its significand.
    Float(u32, u32),
    RoundingMode,
}

impl From<Sort> for Kind {
    fn from(sort: Sort) -> Kind {
        match sort {
            Sort::Bool => Kind::Bool,
            Sort::Int => Kind::Int,
            Sort::Bits(width) => Kind::Bits(width.into()),
        }
    }
}

pub(super) trait Builder {
    fn declare(&mut self, kind: Kind) -> Handle;
    fn bits(&mut self, width: u32, value: u128) -> Handle;
    fn integer(&mut self, value: &BigInt) -> Handle;
    /// Applies the SMT-LIB function `(_ name indices...)`, whose result is a `kind`.
    fn apply(&mut self, name: &str, indices: &[u32], operands: &[Handle], kind: Kind) -> Handle;
    fn assert(&mut self, formula: Handle);
}

/// How an engine is going to be asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Usage {
    Incremental,
    Once,
    /// Once, about linear integer arithmetic, by the method that is quickest on easy questions.
    Glance,
}

/// An error says why the engine has no answer.
pub(super) trait Engine {
    /// Forgets every expression and assertion.
    fn restart(&mut self, theories: Theories, usage: Usage);
    fn builder(&mut self) -> &mut dyn Builder;
    /// Whether the assertions and these Boolean constants can all hold, and the work that it took.
    fn check(&mut self, assumptions: &[Handle], work: u64) -> (Result<bool, String>, u64);
    /// After `true`: the values of declared constants, with 0 and 1 for Booleans.
    fn values(&mut self, constants: &[Handle]) -> Result<Vec<BigInt>, String>;
    /// After `false`: those of its assumptions that are enough to explain it.
    fn core(&mut self, assumptions: &[Handle]) -> Result<Vec<Handle>, String>;
    /// Whether it has lost its assertions, and needs a restart.
    fn is_lost(&self) -> bool;
}

/// The wall-clock limit behind a limit on work: many times what that work should take.
pub(super) fn patience(work: u64) -> std::time::Duration {
    std::time::Duration::from_millis((10_000 + work / 100).min(3_600_000))
}
