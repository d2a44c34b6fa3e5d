//! Removing what nothing reads, and moving what is read once to where it is read.

use super::rewrite::{self, bottom_up, fold};
use crate::lang::ast::*;
use crate::lang::liveness::live_variables;

/// The largest expression that substitution builds.
const MAX_EXPRESSION: usize = 24;

/// By variable: how often it is written and read.
pub fn count(procedure: &Procedure) -> (Vec<u32>, Vec<u32>) {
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

/// Removes assignments and locals that nothing reads. A load stays, since it may be out of bounds.
pub fn remove_unread(procedure: &mut Procedure) {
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
    remove_unread(procedure);
}

/// Removes each assignment whose value is replaced, or left behind, before anything reads it.
pub fn remove_overwritten(procedure: &mut Procedure) {
    let live = live_variables(procedure);
    // By variable: the block in which it is live, while that is walked backwards.
    let mut live_in = vec![usize::MAX; procedure.variables.len()];
    for (index, block) in procedure.blocks.iter_mut().enumerate() {
        let revive = |variables: &[VarId], live_in: &mut [usize]| {
            variables.iter().for_each(|it| live_in[it.index()] = index)
        };
        match &block.terminator {
            Terminator::Goto(targets) if targets.is_empty() => {
                revive(&procedure.returns, &mut live_in)
            }
            Terminator::Switch { value, .. } => {
                value.for_each_variable(&mut |it| live_in[it.index()] = index)
            }
            _ => {}
        }
        for next in block.terminator.successors() {
            revive(&live[next.index()], &mut live_in);
        }
        block.statements.reverse();
        block.statements.retain(|statement| {
            if matches!(statement, Stmt::Assign { target, .. } if live_in[target.index()] != index)
            {
                return false;
            }
            for target in statement.targets() {
                live_in[target.index()] = usize::MAX;
            }
            match statement {
                Stmt::Call {
                    cleanup: Some(cleanup),
                    ..
                } => revive(&live[cleanup.index()], &mut live_in),
                Stmt::Builtin {
                    results,
                    builtin: Builtin::Operator(_),
                    ..
                } => revive(results, &mut live_in),
                _ => {}
            }
            for operand in statement.operands() {
                operand.for_each_variable(&mut |it| live_in[it.index()] = index);
            }
            true
        });
        block.statements.reverse();
    }
}

/// Moves each local that only one last block uses, as a panic's message does, from the start into that block.
pub fn postpone_locals(procedure: &mut Procedure) {
    const SEVERAL: Option<usize> = Some(0);
    let mut user: Vec<Option<usize>> = vec![None; procedure.variables.len()];
    procedure
        .returns
        .iter()
        .for_each(|it| user[it.index()] = SEVERAL);
    for (index, block) in procedure.blocks.iter().enumerate() {
        let is_last = block.terminator == Terminator::Unwind
            && !(block.statements.iter()).any(|it| {
                matches!(
                    it,
                    Stmt::Call {
                        cleanup: Some(_),
                        ..
                    }
                )
            });
        let switched = match &block.terminator {
            Terminator::Switch { value, .. } => Some(value),
            _ => None,
        };
        for operand in block
            .statements
            .iter()
            .flat_map(Stmt::operands)
            .chain(switched)
        {
            operand.for_each_variable(&mut |it| {
                let user = &mut user[it.index()];
                *user = if is_last && user.is_none_or(|it| it == index) {
                    Some(index)
                } else {
                    SEVERAL
                };
            });
        }
    }
    for statement in std::mem::take(&mut procedure.blocks[0].statements) {
        let home = match &statement {
            Stmt::Builtin {
                results,
                builtin: Builtin::Local { .. },
                arguments,
            } if rewrite::constant(&arguments[0]).is_some() => user[results[0].index()],
            _ => None,
        };
        match home {
            Some(home @ 1..) => procedure.blocks[home].statements.insert(0, statement),
            _ => procedure.blocks[0].statements.push(statement),
        }
    }
}
