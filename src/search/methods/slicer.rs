//! Keeps a query to the part of a known path that bears on it.

use crate::smt::{Node, Term, Terms};
use rustc_hash::FxHashMap;

/// Finds the conditions of a path that share variables, at any remove, with a new one. The others
/// still hold under the known input.
#[derive(Default)]
pub struct Slicer {
    /// By term: its variables, as bits by their number modulo 128.
    variables: FxHashMap<Term, u128>,
}

impl Slicer {
    fn variables_of(&mut self, terms: &Terms, root: Term) -> u128 {
        let mut pending: Vec<Term> = vec![root];
        while let Some(&term) = pending.last() {
            let node = terms.node(term);
            if let Some(missing) = node
                .operands()
                .find(|operand| !self.variables.contains_key(operand))
            {
                pending.push(missing);
                continue;
            }
            let own = if let Node::Var(number) = node {
                1 << (number % 128)
            } else {
                0
            };
            self.variables.insert(
                term,
                node.operands()
                    .fold(own, |all, operand| all | self.variables[&operand]),
            );
            pending.pop();
        }
        self.variables[&root]
    }

    pub fn slice(&mut self, terms: &Terms, path: &[Term], condition: Term) -> Vec<Term> {
        let mut relevant = self.variables_of(terms, condition);
        let mut rest: Vec<(Term, u128)> = path
            .iter()
            .map(|&term| {
                (
                    term,
                    self.variables
                        .get(&term)
                        .copied()
                        .unwrap_or_else(|| self.variables_of(terms, term)),
                )
            })
            .collect();
        let mut slice: Vec<Term> = vec![condition];
        loop {
            let before = slice.len();
            rest.retain(|&(term, variables)| {
                let shares = variables & relevant != 0;
                if shares {
                    relevant |= variables;
                    slice.push(term);
                }
                !shares
            });
            if slice.len() == before {
                slice.sort_unstable();
                slice.dedup();
                return slice;
            }
        }
    }
}
