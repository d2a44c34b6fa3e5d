//! Which variables a block, or anything after it, may still read.

use super::ast::{Expr, Procedure, Stmt, Terminator, VarId};

/// By block: the variables live at its start, in ascending order. Cleanup edges count.
pub fn live_variables(procedure: &Procedure) -> Vec<Vec<VarId>> {
    let mut predecessors: Vec<Vec<usize>> = vec![Vec::new(); procedure.blocks.len()];
    let mut read_in: Vec<Vec<usize>> = vec![Vec::new(); procedure.variables.len()];
    let mut written_in: Vec<Vec<usize>> = vec![Vec::new(); procedure.variables.len()];
    for (index, block) in procedure.blocks.iter().enumerate() {
        let mut read = |expr: &Expr, written_in: &[Vec<usize>]| {
            expr.for_each_variable(&mut |variable| {
                if written_in[variable.index()].last() != Some(&index) {
                    read_in[variable.index()].push(index);
                }
            });
        };
        for statement in &block.statements {
            statement
                .operands()
                .for_each(|operand| read(operand, &written_in));
            if let Stmt::Call {
                cleanup: Some(cleanup),
                ..
            } = statement
            {
                predecessors[cleanup.index()].push(index);
            }
            statement
                .targets()
                .iter()
                .for_each(|target| written_in[target.index()].push(index));
        }
        match &block.terminator {
            Terminator::Switch { value, .. } => read(value, &written_in),
            Terminator::Goto(targets) if targets.is_empty() => {
                procedure
                    .returns
                    .iter()
                    .for_each(|&variable| read(&Expr::Var(variable), &written_in));
            }
            _ => {}
        }
        block
            .terminator
            .successors()
            .iter()
            .for_each(|next| predecessors[next.index()].push(index));
    }
    // A call may unwind before the block's writes, so they hide nothing from its cleanup block.
    let unwinds_to = |from: usize, to: usize| {
        let mut statements = procedure.blocks[from].statements.iter();
        statements.any(|statement| matches!(statement, Stmt::Call { cleanup: Some(cleanup), .. } if cleanup.index() == to))
    };
    let mut live: Vec<Vec<VarId>> = vec![Vec::new(); procedure.blocks.len()];
    for (variable, mut pending) in read_in.into_iter().enumerate() {
        let id = VarId::new(variable);
        while let Some(block) = pending.pop() {
            if live[block].last() != Some(&id) {
                live[block].push(id);
                let passes = |&&from: &&usize| {
                    written_in[variable].binary_search(&from).is_err() || unwinds_to(from, block)
                };
                pending.extend(predecessors[block].iter().filter(passes));
            }
        }
    }
    live
}
