//! Moves a model one variable at a time until linear conditions hold. Neighbouring paths differ in
//! one condition, so this usually does the solver's job.

use crate::lang::ast::{BinOp, UnOp};
use crate::smt::{Model, Node, Term, Terms};
use fastrand::Rng;
use num_traits::ToPrimitive;

const MAX_MOVES: usize = 24;

/// A model of the facts, if a few moves find one.
pub(super) fn repair(terms: &Terms, facts: &[Term], start: &Model) -> Option<Model> {
    let (mut model, mut random, mut moved) = (start.clone(), Rng::with_seed(0), None);
    for _ in 0..MAX_MOVES {
        let Some(&broken) = facts.iter().rev().find(|&&it| !model.holds(terms, it)) else {
            return Some(model);
        };
        let (test, wanted) = match terms.node(broken) {
            Node::Unary(UnOp::Not, test) => (test, false),
            _ => (broken, true),
        };
        let (op, sum, bound) = match terms.node(test) {
            Node::Var(_) => {
                model.set(test, wanted.into());
                continue;
            }
            Node::Binary(op @ (BinOp::Le | BinOp::Eq), sum, bound) => {
                (op, sum, terms.integer(bound)?)
            }
            _ => return None,
        };
        let mut movable = summands(terms, sum);
        if movable.len() > 1 {
            // Moving the same variable back would undo the last move.
            movable.retain(|it| Some(it.0) != moved);
        }
        let (variable, coefficient) = random.choice(movable)?;
        let gap = (bound - model.integer(terms, sum))
            .to_i128()?
            .checked_add((!wanted).into())?;
        let mut distance = gap.checked_div(coefficient)?;
        if gap % coefficient != 0 && (op == BinOp::Le || !wanted) {
            distance += gap.signum() * coefficient.signum();
        }
        let value = model.integer(terms, variable) + distance;
        model.set_integer(variable, &value);
        moved = Some(variable);
    }
    None
}

/// The variables of a sum in normal form, with their coefficients.
fn summands(terms: &Terms, sum: Term) -> Vec<(Term, i128)> {
    let (mut pending, mut found) = (vec![sum], Vec::new());
    while let Some(term) = pending.pop() {
        match terms.node(term) {
            Node::Binary(BinOp::Add, a, b) => pending.extend([a, b]),
            Node::Binary(BinOp::Mul, a, k) if matches!(terms.node(a), Node::Var(_)) => {
                found.extend(terms.integer(k).and_then(|it| Some((a, it.to_i128()?))));
            }
            Node::Var(_) => found.push((term, 1)),
            _ => {}
        }
    }
    found
}
