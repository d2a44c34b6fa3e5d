//! Propagating copies and constants, and removing assignments that nothing reads.

use super::rewrite::{self, bottom_up, fold};
use crate::lang::ast::*;
use crate::lang::liveness::live_variables;
use rustc_hash::FxHashMap;

/// The largest expression that substitution builds.
const MAX_EXPRESSION: usize = 24;

/// By variable: how often it is written and read.
fn count(procedure: &Procedure) -> (Vec<u32>, Vec<u32>) {
    let (mut writes, mut reads) = (
        vec![0; procedure.variables.len()],
        vec![0; procedure.variables.len()],
    );
    procedure
        .parameters
        .iter()
        .for_each(|parameter| writes[parameter.index()] += 1);
    // Counted twice, so that the variable itself is kept.
    procedure
        .returns
        .iter()
        .for_each(|result| reads[result.index()] += 2);
    for block in &procedure.blocks {
        for statement in &block.statements {
            statement
                .targets()
                .iter()
                .for_each(|target| writes[target.index()] += 1);
            statement.operands().for_each(|operand| {
                operand.for_each_variable(&mut |variable| reads[variable.index()] += 1)
            });
            // The search may put another result there.
            if let Stmt::Builtin {
                results,
                builtin: Builtin::Operator(_),
                ..
            } = statement
            {
                results.iter().for_each(|result| {
                    (writes[result.index()], reads[result.index()]) =
                        (writes[result.index()] + 2, reads[result.index()] + 2)
                });
            }
        }
        if let Terminator::Switch { value, .. } = &block.terminator {
            value.for_each_variable(&mut |variable| reads[variable.index()] += 1);
        }
    }
    (writes, reads)
}

/// `Some` for an expression that is free to repeat, with the variable in it if there is one.
fn cheap(expr: &Expr) -> Option<Option<VarId>> {
    match expr {
        Expr::Var(variable) => Some(Some(*variable)),
        Expr::Bool(_) | Expr::Bits { .. } | Expr::Address(_) => Some(None),
        Expr::Binary {
            op: BinOp::Offset,
            left,
            right,
        } if rewrite::constant(right).is_some() => cheap(left),
        _ => None,
    }
}

/// Replaces variables by the cheap expressions that they hold. Says whether it replaced any.
pub fn copies(procedure: &mut Procedure, program: &Program) -> bool {
    let (writes, _) = count(procedure);
    // A variable that is written once, before any read, has that value wherever it is read.
    let mut fixed: Vec<bool> = writes.iter().map(|&count| count == 1).collect();
    for variable in &live_variables(procedure)[0] {
        fixed[variable.index()] &= procedure.parameters.contains(variable);
    }
    let mut everywhere: Vec<Option<Expr>> = vec![None; writes.len()];
    let mut changed = false;
    // Blocks are in depth-first order, so a fixed variable's write comes before its reads.
    for block in &mut procedure.blocks {
        let mut here: FxHashMap<VarId, Expr> = FxHashMap::default();
        let mut substitute =
            |expr: &mut Expr, everywhere: &[Option<Expr>], here: &FxHashMap<VarId, Expr>| {
                bottom_up(expr, &mut |part| match *part {
                    Expr::Var(variable) => {
                        if let Some(value) = everywhere[variable.index()]
                            .as_ref()
                            .or_else(|| here.get(&variable))
                        {
                            (*part, changed) = (value.clone(), true);
                        }
                    }
                    _ => fold(part, &procedure.variables, program),
                });
            };
        for statement in &mut block.statements {
            rewrite::operands(statement, &mut |operand| {
                substitute(operand, &everywhere, &here)
            });
            for target in statement
                .targets()
                .iter()
                .filter(|target| !fixed[target.index()])
            {
                here.retain(|holder, value| {
                    holder != target && cheap(value) != Some(Some(*target))
                });
            }
            if let Stmt::Assign { target, value } = statement
                && let Some(source) = cheap(value).filter(|source| *source != Some(*target))
            {
                if fixed[target.index()] && source.is_none_or(|source| fixed[source.index()]) {
                    everywhere[target.index()] = Some(value.clone());
                } else if here.len() < 64 {
                    here.insert(*target, value.clone());
                }
            }
        }
        if let Some(value) = rewrite::switched(block) {
            substitute(value, &everywhere, &here);
        }
    }
    changed
}

/// Removes assignments and locals that nothing reads. A load stays, since it may be out of bounds.
pub fn remove_unused(procedure: &mut Procedure) {
    let (_, mut reads) = count(procedure);
    for block in procedure.blocks.iter_mut().rev() {
        block.statements.reverse();
        block.statements.retain(|statement| {
            let pure = matches!(
                statement,
                Stmt::Assign { .. }
                    | Stmt::Builtin {
                        builtin: Builtin::Local { .. } | Builtin::Setting(_),
                        ..
                    }
            );
            let unused = pure
                && statement
                    .targets()
                    .iter()
                    .all(|target| reads[target.index()] == 0);
            for operand in statement.operands().filter(|_| unused) {
                operand.for_each_variable(&mut |variable| reads[variable.index()] -= 1);
            }
            !unused
        });
        block.statements.reverse();
    }
}

/// Moves an expression into its only use, when that is later in the same block and nothing in it has changed.
pub fn single_uses(procedure: &mut Procedure, program: &Program) {
    let (writes, reads) = count(procedure);
    for block in &mut procedure.blocks {
        let mut movable: Vec<(VarId, Expr)> = Vec::new();
        let substitute = |expr: &mut Expr, movable: &mut Vec<(VarId, Expr)>| {
            bottom_up(expr, &mut |part| match movable
                .iter()
                .position(|(variable, _)| *part == Expr::Var(*variable))
            {
                Some(index) => *part = movable.remove(index).1,
                None => fold(part, &procedure.variables, program),
            });
        };
        for statement in &mut block.statements {
            rewrite::operands(statement, &mut |operand| substitute(operand, &mut movable));
            movable.retain(|(_, value)| {
                let mut intact = true;
                value.for_each_variable(&mut |variable| {
                    intact &= !statement.targets().contains(&variable)
                });
                intact
            });
            if let Stmt::Assign { target, value } = statement
                && (writes[target.index()], reads[target.index()]) == (1, 1)
            {
                let (mut size, mut is_local) = (0, true);
                value.walk(&mut |part| {
                    (size, is_local) = (size + 1, is_local && !matches!(part, Expr::Global(_)))
                });
                if size <= MAX_EXPRESSION && is_local && movable.len() < 32 {
                    movable.push((*target, value.clone()));
                }
            }
        }
        if let Some(value) = rewrite::switched(block) {
            substitute(value, &mut movable);
        }
    }
    remove_unused(procedure);
}
