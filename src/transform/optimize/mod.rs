//! Meaning-preserving clean-up of lowered code, which makes both running and unwinding it several
//! times faster. Unoptimised MIR spends most of its steps on one-line std functions and copies.

mod blocks;
mod inline;
mod known;
mod promote;
mod propagate;
mod rewrite;
mod unused;

pub use rewrite::{expressions as rewrite_expressions, variables as rewrite_variables};

use crate::lang::ast::{Callee, ProcId, Procedure, Program, Stmt};
use propagate::Scope;

/// Each pass can open work for the others, but little is left after this many rounds.
const ROUNDS: usize = 4;

/// `is_landmark` names the procedures that must stay within their callers' reach, and so are never inlined.
pub fn optimize(program: &mut Program, is_landmark: impl Fn(ProcId, &Procedure) -> bool) {
    let scope = match program.globals.is_empty() {
        true => Scope::Procedure,
        false => Scope::EachBlock,
    };
    let mut inlinable: Vec<bool> = vec![false; program.procedures.len()];
    for index in callees_first(program) {
        let mut procedure = program.procedures[index].clone();
        inline::inline_calls(&mut procedure, program, &inlinable);
        clean(&mut procedure, program, scope);
        unused::postpone_locals(&mut procedure);
        inlinable[index] =
            inline::is_worth_inlining(&procedure) && !is_landmark(ProcId::new(index), &procedure);
        program.procedures[index] = procedure;
    }
}

/// Only what makes a procedure easier to read.
pub fn tidy(procedure: &mut Procedure, program: &Program) {
    clean(procedure, program, Scope::EachBlock);
}

fn clean(procedure: &mut Procedure, program: &Program, scope: Scope) {
    for _ in 0..ROUNDS {
        blocks::simplify(procedure);
        let propagated = propagate::copies(procedure, program, scope);
        unused::remove_unread(procedure);
        if scope == Scope::Procedure {
            unused::remove_overwritten(procedure);
            unused::single_uses(procedure, program);
        }
        if !(promote::locals(procedure) || propagated) {
            break;
        }
    }
    blocks::simplify(procedure);
    unused::single_uses(procedure, program);
    blocks::simplify(procedure);
    rewrite::drop_unused_variables(procedure);
}

/// Every procedure, after those that it calls unless they call it back.
fn callees_first(program: &Program) -> Vec<usize> {
    let mut seen: Vec<bool> = vec![false; program.procedures.len()];
    let mut order: Vec<usize> = Vec::new();
    // The first go first, so that a later one, such as a kept test, does not decide where a circle is entered.
    let mut pending: Vec<(usize, bool)> =
        (0..seen.len()).rev().map(|index| (index, false)).collect();
    while let Some((index, callees_done)) = pending.pop() {
        if callees_done {
            order.push(index);
        } else if !std::mem::replace(&mut seen[index], true) {
            pending.push((index, true));
            for statement in program.procedures[index]
                .blocks
                .iter()
                .flat_map(|block| &block.statements)
            {
                if let Stmt::Call {
                    callee: Callee::Direct(callee),
                    ..
                } = statement
                {
                    pending.push((callee.index(), false));
                }
            }
        }
    }
    order
}
