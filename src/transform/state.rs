//! The symbolic state on one set of paths, and merging the states that meet at a block.

use super::guard::Guard;
use super::memory::Memory;
use crate::lang::ast::{Expr, VarId};
use crate::smt::{Term, Terms};

/// How many other states to consider as the partner of a merge.
const PARTNERS: usize = 8;

#[derive(Clone)]
pub struct State {
    pub guard: Guard,
    /// Those of the current procedure.
    pub variables: Vec<Term>,
    pub globals: Vec<Term>,
    pub memory: Memory,
    /// How much of the input tape has been read.
    pub inputs_read: usize,
    /// The recorded clones that lead here.
    pub predecessors: Vec<usize>,
}

impl State {
    pub fn evaluate(&self, terms: &mut Terms, expr: &Expr) -> Term {
        match expr {
            Expr::Var(variable) => self.variables[variable.index()],
            Expr::Global(global) => self.globals[global.index()],
            Expr::Bool(value) => terms.bool(*value),
            Expr::Int(digits) => terms.int(digits.parse().unwrap_or_default()),
            Expr::Bits { width, value } => terms.bits(*width, *value),
            Expr::Address(object) => terms.bits(64, object.address().into()),
            Expr::Unary { op, operand } => {
                let operand = self.evaluate(terms, operand);
                terms.unary(*op, operand)
            }
            Expr::Binary { op, left, right } => {
                let (left, right) = (self.evaluate(terms, left), self.evaluate(terms, right));
                terms.binary(*op, left, right)
            }
            Expr::Ite {
                condition,
                then,
                otherwise,
            } => {
                let condition = self.evaluate(terms, condition);
                let (then, otherwise) =
                    (self.evaluate(terms, then), self.evaluate(terms, otherwise));
                terms.ite(condition, then, otherwise)
            }
        }
    }

    /// Merges states that exclude each other. The closest relatives go first, so that the two
    /// sides of a branch cancel its condition.
    pub fn merge(mut states: Vec<State>, terms: &mut Terms, live: &[VarId]) -> Option<State> {
        states.sort_by_key(|state| state.guard.depth());
        loop {
            let mut state = states.pop()?;
            let candidates = states.len().saturating_sub(PARTNERS)..states.len();
            let Some(partner) =
                candidates.max_by_key(|&index| state.guard.common(&states[index].guard).depth())
            else {
                return Some(state);
            };
            state.absorb(states.remove(partner), terms, live);
            states.insert(
                states.partition_point(|other| other.guard.depth() <= state.guard.depth()),
                state,
            );
        }
    }

    fn absorb(&mut self, other: State, terms: &mut Terms, live: &[VarId]) {
        let (guard, mine) = self.guard.or(terms, &other.guard);
        self.guard = guard;
        for index in live.iter().map(|variable| variable.index()) {
            self.variables[index] = terms.ite(mine, self.variables[index], other.variables[index]);
        }
        for (own, theirs) in self.globals.iter_mut().zip(other.globals) {
            *own = terms.ite(mine, *own, theirs);
        }
        self.memory.merge(terms, mine, &other.memory);
        self.inputs_read = self.inputs_read.max(other.inputs_read);
        self.predecessors.extend(other.predecessors);
    }
}
