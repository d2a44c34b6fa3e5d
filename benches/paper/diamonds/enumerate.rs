//! The right answers, by walking every path and asking Z3 at each branch. It shares no code with the product.

use super::{Diamonds, Sum};
use std::collections::BTreeSet;
use z3::ast::Int;
use z3::{SatResult, Solver};

#[derive(Debug, PartialEq)]
pub struct Answers {
    /// How many paths some input takes.
    pub paths: usize,
    /// The labels of the blocks that none of them passes.
    pub infeasible: BTreeSet<String>,
}

/// A factor for each input, and then the constant.
type Linear = Vec<i64>;

struct Walk<'a> {
    program: &'a Diamonds,
    inputs: Vec<Int>,
    solver: Solver,
    answers: Answers,
}

impl Diamonds {
    pub fn answers(&self) -> Answers {
        let inputs = 0..self.variables;
        let mut walk = Walk {
            program: self,
            inputs: inputs
                .clone()
                .map(|it| Int::new_const(format!("v{it}")))
                .collect(),
            solver: Solver::new(),
            answers: Answers {
                paths: 0,
                infeasible: self.blocks.iter().map(|it| it.label.clone()).collect(),
            },
        };
        let input = |number: usize| {
            (0..=self.variables)
                .map(|it| i64::from(it == number))
                .collect()
        };
        walk.enter(0, inputs.map(input).collect());
        walk.answers
    }
}

impl Walk<'_> {
    /// The arms of a branch leave no input out, so every feasible start of a path has an end.
    fn enter(&mut self, index: usize, mut state: Vec<Linear>) {
        let block = &self.program.blocks[index];
        self.solver.push();
        let is_feasible = block.guard.as_ref().is_none_or(|guard| {
            let above = self
                .term(&evaluate(&guard.sum, &state))
                .gt(Int::from_i64(guard.bound));
            self.solver
                .assert(if guard.holds { above } else { above.not() });
            let answer = self.solver.check();
            assert_ne!(answer, SatResult::Unknown);
            answer == SatResult::Sat
        });
        if is_feasible {
            self.answers.infeasible.remove(&block.label);
            self.answers.paths += usize::from(block.successors.is_empty());
            for (target, sum) in &block.assignments {
                state[*target] = evaluate(sum, &state);
            }
            for &successor in &block.successors {
                self.enter(successor, state.clone());
            }
        }
        self.solver.pop(1);
    }

    fn term(&self, linear: &Linear) -> Int {
        let products = self.inputs.iter().zip(linear).filter(|it| *it.1 != 0);
        let constant = Int::from_i64(linear[self.inputs.len()]);
        products.fold(constant, |sum, (input, &factor)| {
            sum + input * Int::from_i64(factor)
        })
    }
}

fn evaluate(sum: &Sum, state: &[Linear]) -> Linear {
    let mut linear = vec![0; state.len()];
    linear.push(sum.constant);
    for &(factor, variable) in &sum.terms {
        for (total, part) in linear.iter_mut().zip(&state[variable]) {
            *total += factor * part;
        }
    }
    linear
}
