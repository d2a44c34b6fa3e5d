//! Inlining std's small functions into their callers, and a dependency's into its own others.

use super::rewrite;
use crate::lang::ast::*;

const MAX_CALLEE_SIZE: usize = 48;
const MAX_CALLER_BLOCKS: usize = 3_000;

/// An explicit panic of std's stays in its own procedure, whose origin says who wrote it.
pub fn is_worth_inlining(procedure: &Procedure) -> bool {
    let is_explicit_panic = |it: &Stmt| {
        matches!(
            it,
            Stmt::Builtin {
                builtin: Builtin::Fail(Failure::Explicit),
                ..
            }
        )
    };
    let may_move = match procedure.origin {
        Origin::Std => {
            procedure.confined_effect().is_none() && !procedure.statements().any(is_explicit_panic)
        }
        origin => origin == Origin::Dependency,
    };
    may_move
        && procedure.statements().count() + procedure.blocks.len() <= MAX_CALLEE_SIZE
        && (procedure.blocks.iter()).any(|block| block.terminator == Terminator::Goto(Vec::new()))
}

fn is_local(statement: &Stmt) -> bool {
    matches!(
        statement,
        Stmt::Builtin {
            builtin: Builtin::Local { .. },
            ..
        }
    )
}

pub fn inline_calls(caller: &mut Procedure, program: &Program, inlinable: &[bool]) {
    let mut locals: Vec<Stmt> = Vec::new();
    let mut pending: Vec<usize> = (0..caller.blocks.len()).collect();
    let library = caller.library.clone();
    let fits = |id: &ProcId| {
        inlinable[id.index()]
            && (program.procedure(*id).library.as_ref())
                .is_none_or(|it| Some(it) == library.as_ref())
    };
    while let Some(index) = pending
        .pop()
        .filter(|_| caller.blocks.len() < MAX_CALLER_BLOCKS)
    {
        let wanted =
            |it: &Stmt| matches!(it, Stmt::Call { callee: Callee::Direct(id), .. } if fits(id));
        let Some(position) = caller.blocks[index].statements.iter().position(wanted) else {
            continue;
        };
        let (after, first_block, first_variable) = (
            BlockId::new(caller.blocks.len()),
            caller.blocks.len() as u32 + 1,
            caller.variables.len() as u32,
        );
        let block = &mut caller.blocks[index];
        let mut rest = block.statements.split_off(position + 1);
        let Some(Stmt::Call {
            results,
            callee: Callee::Direct(id),
            arguments,
            cleanup,
        }) = block.statements.pop()
        else {
            continue;
        };
        let callee = program.procedure(id);
        let moved = |variable: &VarId| VarId(first_variable + variable.0);
        let parameters = callee.parameters.iter().map(moved);
        block.statements.extend(
            parameters
                .zip(arguments)
                .map(|(target, value)| Stmt::Assign { target, value }),
        );
        let returns = callee
            .returns
            .iter()
            .map(|variable| Expr::Var(moved(variable)));
        rest.splice(
            0..0,
            results
                .into_iter()
                .zip(returns)
                .map(|(target, value)| Stmt::Assign { target, value }),
        );
        let terminator = std::mem::replace(
            &mut block.terminator,
            Terminator::Goto(vec![BlockId(first_block)]),
        );
        caller.blocks.push(Block {
            label: String::new(),
            statements: rest,
            terminator,
        });
        caller.variables.extend(callee.variables.iter().cloned());
        for mut block in callee.blocks.iter().cloned() {
            block.label.clear();
            rewrite::variables(&mut block, &mut |variable| *variable = moved(variable));
            rewrite::labels(&mut block, &mut |label| label.0 += first_block);
            redirect_exits(&mut block, after, cleanup);
            locals.extend(
                block
                    .statements
                    .extract_if(.., |statement| is_local(statement)),
            );
            caller.blocks.push(block);
        }
        pending.push(after.index());
    }
    caller.blocks[0].statements.splice(0..0, locals);
}

fn redirect_exits(block: &mut Block, after: BlockId, callers_cleanup: Option<BlockId>) {
    for statement in &mut block.statements {
        if let Stmt::Call { cleanup, .. } = statement {
            *cleanup = cleanup.or(callers_cleanup);
        }
    }
    match (&block.terminator, callers_cleanup) {
        (Terminator::Goto(targets), _) if targets.is_empty() => {
            block.terminator = Terminator::Goto(vec![after])
        }
        (Terminator::Unwind, Some(cleanup)) if !ends_all_paths(block) => {
            block.terminator = Terminator::Goto(vec![cleanup])
        }
        _ => {}
    }
}

/// Whether nothing gets as far as the block's `unwind`. An edge from there would only join unrelated paths.
fn ends_all_paths(block: &Block) -> bool {
    use Builtin::{Abort, Effect, Undefined, Unmodelled};
    matches!(
        block.statements.last(),
        Some(Stmt::Builtin {
            builtin: Undefined(_) | Abort | Effect(_) | Unmodelled(_),
            ..
        })
    )
}
