//! What is known of the variables at one point of a procedure.

use super::rewrite::constant;
use crate::lang::ast::*;

const MAX_VALUES: usize = 64;
const MAX_EXCLUDED: usize = 8;

#[derive(Clone, Default)]
pub struct Known {
    /// Each is [`cheap`].
    values: Vec<(VarId, Expr)>,
    /// Expressions, each with a number that it is not.
    excluded: Vec<(Expr, u128)>,
}

/// `Some` for an expression that is free to repeat, with the variable in it if there is one.
pub fn cheap(expr: &Expr) -> Option<Option<VarId>> {
    match expr {
        Expr::Var(variable) => Some(Some(*variable)),
        Expr::Bool(_) | Expr::Bits { .. } | Expr::Address(_) => Some(None),
        Expr::Binary {
            op: BinOp::Offset,
            left,
            right,
        } if constant(right).is_some() => cheap(left),
        _ => None,
    }
}

/// The sides of a comparison with a number.
fn equation(expr: &Expr) -> Option<(&Expr, u128)> {
    match expr {
        Expr::Binary {
            op: BinOp::Eq,
            left,
            right,
        } => Some((left, constant(right)?)),
        _ => None,
    }
}

impl Known {
    pub fn value_of(&self, variable: VarId) -> Option<&Expr> {
        self.values
            .iter()
            .find(|it| it.0 == variable)
            .map(|it| &it.1)
    }

    pub fn set(&mut self, variable: VarId, value: Expr) {
        if self.values.len() < MAX_VALUES {
            self.values.push((variable, value));
        }
    }

    pub fn forget(&mut self, variable: VarId) {
        (self.values)
            .retain(|(holder, value)| *holder != variable && cheap(value) != Some(Some(variable)));
        self.excluded.retain(|(expr, _)| {
            let mut is_intact = true;
            expr.for_each_variable(&mut |it| is_intact &= it != variable);
            is_intact
        });
    }

    /// Without the values of the variables that are not `live`, which is in ascending order.
    pub fn of_only(&self, live: &[VarId]) -> Known {
        let values = self
            .values
            .iter()
            .filter(|it| live.binary_search(&it.0).is_ok());
        Known {
            values: values.cloned().collect(),
            excluded: self.excluded.clone(),
        }
    }

    /// Keeps what the other knows too.
    pub fn meet(&mut self, other: &Known) {
        self.values.retain(|it| other.values.contains(it));
        self.excluded.retain(|it| other.excluded.contains(it));
    }

    pub fn learn_equal(&mut self, expr: &Expr, number: u128, variables: &[Variable]) {
        match (expr, equation(expr)) {
            (_, Some((left, right))) if number == 0 => self.exclude(left, right),
            (_, Some((left, right))) => self.learn_equal(left, right, variables),
            _ => match (expr, expr.sort(variables, &[])) {
                (_, Sort::Bool) => self.exclude(expr, 1 - number),
                (Expr::Var(variable), Sort::Bits(width)) => {
                    self.set(*variable, Expr::bits(width, number))
                }
                _ => {}
            },
        }
    }

    pub fn learn_unequal(&mut self, expr: &Expr, number: u128, variables: &[Variable]) {
        match expr.sort(variables, &[]) {
            Sort::Bool => self.learn_equal(expr, 1 - number, variables),
            _ => self.exclude(expr, number),
        }
    }

    fn exclude(&mut self, expr: &Expr, number: u128) {
        if self.excluded.len() == MAX_EXCLUDED {
            self.excluded.remove(0);
        }
        self.excluded.push((expr.clone(), number));
    }

    /// Where a switch on this value must go, if that is known.
    pub fn target(
        &self,
        value: &Expr,
        (cases, otherwise): (&[(u128, BlockId)], BlockId),
        variables: &[Variable],
    ) -> Option<BlockId> {
        let is_not = |expr: &Expr, number: u128| {
            (self.excluded.iter()).any(|it| it.1 == number && it.0 == *expr)
        };
        let is_boolean = || value.sort(variables, &[]) == Sort::Bool;
        let number = match equation(value) {
            Some((left, right)) if is_not(left, right) => Some(0),
            _ if is_not(value, 0) && is_boolean() => Some(1),
            _ if is_not(value, 1) && is_boolean() => Some(0),
            _ => constant(value),
        };
        match number {
            Some(number) => Some(
                cases
                    .iter()
                    .find(|it| it.0 == number)
                    .map_or(otherwise, |it| it.1),
            ),
            None => cases
                .iter()
                .all(|it| is_not(value, it.0))
                .then_some(otherwise),
        }
    }
}
