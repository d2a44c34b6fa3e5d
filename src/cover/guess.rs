//! Guesses models from known ones. Evaluating a guess costs a thousandth of a query.

use crate::lang::ast::Sort;
use crate::smt::{Model, Node, Term, Terms};
use fastrand::Rng;
use num_bigint::BigInt;

/// How many guesses in a row may fail, and how many terms they may evaluate between them.
const MAX_MISSES: usize = 300;
const MAX_EVALUATED: usize = 300_000;

pub(super) struct Guesser {
    random: Rng,
    variables: Vec<Term>,
    constants: Vec<Term>,
    pub patience: usize,
}

impl Guesser {
    pub fn new(terms: &Terms, roots: &[Term]) -> Guesser {
        let cone = terms.cone(roots);
        let those = |wanted: fn(Node) -> bool| {
            cone.iter()
                .copied()
                .filter(|&it| wanted(terms.node(it)))
                .collect()
        };
        let variables: Vec<Term> = those(|it| matches!(it, Node::Var(_)));
        Guesser {
            random: Rng::with_seed(0),
            constants: those(|it| matches!(it, Node::Const(_) | Node::Int(_))),
            patience: if variables.is_empty() {
                0
            } else {
                MAX_MISSES.min(MAX_EVALUATED / cone.len())
            },
            variables,
        }
    }

    /// One of the known models, with some variables changed.
    pub fn guess(&mut self, terms: &Terms, known: &[Model]) -> Model {
        let mut model = self
            .random
            .choice(known)
            .map_or_else(Model::new, Model::unevaluated);
        let bits = self.random.u32(3..9);
        let changes = 1 + self.random.usize(..=self.variables.len());
        for _ in 0..changes {
            let variable = self.variables[self.random.usize(..self.variables.len())];
            let constant =
                (self.random.choice(&self.constants).copied()).filter(|_| self.random.u8(..4) == 0);
            let offset = self.random.i64(-1 << bits..=1 << bits);
            if terms.sort(variable) == Sort::Int {
                let near = constant
                    .and_then(|it| terms.integer(it))
                    .map(|it| it + offset % 2);
                model.set_integer(variable, &near.unwrap_or(BigInt::from(offset)));
            } else {
                let near = constant
                    .and_then(|it| terms.constant(it))
                    .map(|it| it.wrapping_add((offset % 2) as u128));
                let value =
                    near.unwrap_or(offset as u128) & crate::lang::ops::mask(terms.width(variable));
                let (low, high) = terms.range(variable);
                model.set(variable, value.clamp(low, high));
            }
        }
        model
    }
}
