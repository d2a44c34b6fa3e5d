//! Walks that change expressions, variables and labels in place, and the folding of expressions.

use crate::lang::ast::*;
use crate::lang::ops;

pub fn operands(statement: &mut Stmt, visit: &mut impl FnMut(&mut Expr)) {
    match statement {
        Stmt::Assign { value, .. } | Stmt::AssignGlobal { value, .. } | Stmt::Assume(value) => {
            visit(value)
        }
        Stmt::Call {
            callee, arguments, ..
        } => {
            if let Callee::Pointer(pointer) = callee {
                visit(pointer);
            }
            arguments.iter_mut().for_each(visit);
        }
        Stmt::Builtin { arguments, .. } => arguments.iter_mut().for_each(visit),
        Stmt::Load { address, .. } => visit(address),
        Stmt::Store { address, value } => [address, value].into_iter().for_each(visit),
        Stmt::Mark(_) => {}
    }
}

pub fn switched(block: &mut Block) -> Option<&mut Expr> {
    match &mut block.terminator {
        Terminator::Switch { value, .. } => Some(value),
        _ => None,
    }
}

/// Visits the parts of an expression, and then the expression.
pub fn bottom_up(expr: &mut Expr, visit: &mut impl FnMut(&mut Expr)) {
    match expr {
        Expr::Unary { operand, .. } => bottom_up(operand, visit),
        Expr::Binary { left, right, .. } => [left, right]
            .into_iter()
            .for_each(|part| bottom_up(part, visit)),
        Expr::Ite {
            condition,
            then,
            otherwise,
        } => [condition, then, otherwise]
            .into_iter()
            .for_each(|part| bottom_up(part, visit)),
        _ => {}
    }
    visit(expr);
}

/// Visits every mention of a variable.
pub fn variables(block: &mut Block, visit: &mut impl FnMut(&mut VarId)) {
    for statement in &mut block.statements {
        match statement {
            Stmt::Assign { target, .. } | Stmt::Load { target, .. } => visit(target),
            Stmt::Call { results, .. } | Stmt::Builtin { results, .. } => {
                results.iter_mut().for_each(&mut *visit)
            }
            _ => {}
        }
    }
    expressions(block, &mut |part| {
        if let Expr::Var(variable) = part {
            visit(variable)
        }
    });
}

/// Visits every expression in a block, and every part of one.
pub fn expressions(block: &mut Block, visit: &mut impl FnMut(&mut Expr)) {
    let mut within = |expr: &mut Expr| bottom_up(expr, visit);
    block
        .statements
        .iter_mut()
        .for_each(|statement| operands(statement, &mut within));
    switched(block).map(within);
}

/// Visits every mention of a block, cleanup blocks included.
pub fn labels(block: &mut Block, visit: &mut impl FnMut(&mut BlockId)) {
    for statement in &mut block.statements {
        if let Stmt::Call {
            cleanup: Some(cleanup),
            ..
        } = statement
        {
            visit(cleanup);
        }
    }
    match &mut block.terminator {
        Terminator::Goto(targets) => targets.iter_mut().for_each(visit),
        Terminator::Switch {
            cases, otherwise, ..
        } => cases
            .iter_mut()
            .map(|(_, target)| target)
            .chain([otherwise])
            .for_each(visit),
        Terminator::Unwind => {}
    }
}

pub fn drop_unused_variables(procedure: &mut Procedure) {
    let old = std::mem::take(&mut procedure.variables);
    let mut renamed: Vec<Option<VarId>> = vec![None; old.len()];
    let mut rename = |variable: &mut VarId| {
        *variable = *renamed[variable.index()].get_or_insert_with(|| {
            procedure.variables.push(old[variable.index()].clone());
            VarId::new(procedure.variables.len() - 1)
        });
    };
    procedure
        .parameters
        .iter_mut()
        .chain(&mut procedure.returns)
        .for_each(&mut rename);
    procedure
        .blocks
        .iter_mut()
        .for_each(|block| variables(block, &mut rename));
}

pub fn constant(expr: &Expr) -> Option<u128> {
    match *expr {
        Expr::Bool(value) => Some(value.into()),
        Expr::Bits { value, .. } => Some(value),
        _ => None,
    }
}

/// Simplifies the top of an expression whose parts are already simple.
pub fn fold(expr: &mut Expr, variables: &[Variable], program: &Program) {
    let sort = |expr: &Expr| expr.sort(variables, &program.globals);
    let literal = |value: u128| {
        if sort(expr) == Sort::Bool {
            Expr::Bool(value != 0)
        } else {
            Expr::bits(sort(expr).width(), value)
        }
    };
    *expr = match &*expr {
        Expr::Unary { op, operand } => match (*op, &**operand) {
            _ if constant(operand).is_some() => literal(ops::unary(
                *op,
                sort(operand).width(),
                constant(operand).unwrap_or_default(),
            )),
            (
                UnOp::Not,
                Expr::Unary {
                    op: UnOp::Not,
                    operand,
                },
            ) => (**operand).clone(),
            (
                UnOp::ZeroExtend(_),
                Expr::Unary {
                    op: UnOp::ZeroExtend(_),
                    operand,
                },
            ) => (**operand).clone().unary(*op),
            (
                UnOp::Extract { low: 0, width },
                Expr::Unary {
                    op: UnOp::ZeroExtend(_),
                    operand,
                },
            ) if sort(operand) == Sort::Bits(width) => (**operand).clone(),
            _ => return,
        },
        Expr::Binary { op, left, right } => match (*op, &**left, constant(left), constant(right)) {
            (_, _, Some(a), Some(b)) => literal(ops::binary(*op, sort(right).width(), a, b)),
            (BinOp::Offset | BinOp::Add | BinOp::Sub, _, _, Some(0))
            | (BinOp::Mul | BinOp::Div, _, _, Some(1)) => (**left).clone(),
            (
                BinOp::Offset,
                Expr::Binary {
                    op: BinOp::Offset,
                    left: base,
                    right: first,
                },
                _,
                Some(second),
            ) => match constant(first) {
                Some(first) => (**base)
                    .clone()
                    .binary(BinOp::Offset, Expr::bits(64, first + second)),
                None => return,
            },
            (
                BinOp::Eq,
                Expr::Unary {
                    op: UnOp::ZeroExtend(_),
                    operand,
                },
                _,
                Some(0),
            ) if sort(operand) == Sort::Bool => (**operand).clone().unary(UnOp::Not),
            _ => return,
        },
        Expr::Ite {
            condition,
            then,
            otherwise,
        } => match constant(condition) {
            Some(holds) => (**if holds != 0 { then } else { otherwise }).clone(),
            None => return,
        },
        _ => return,
    };
}
