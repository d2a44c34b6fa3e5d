//! Folding branches, skipping empty blocks, joining straight runs, and dropping what is unreachable.

use super::rewrite::{self, constant};
use crate::lang::ast::{Block, BlockId, Expr, Procedure, Sort, Terminator, UnOp, Variable};

pub fn simplify(procedure: &mut Procedure) {
    procedure
        .blocks
        .iter_mut()
        .for_each(|block| while fold_switch(block, &procedure.variables).is_some() {});
    skip_empty(&mut procedure.blocks);
    drop_unreachable(&mut procedure.blocks);
    join_runs(&mut procedure.blocks);
    drop_unreachable(&mut procedure.blocks);
}

/// Takes one step towards a plain `goto` or a switch on a Boolean, if there is one to take.
fn fold_switch(block: &mut Block, variables: &[Variable]) -> Option<()> {
    let Terminator::Switch {
        value,
        cases,
        otherwise,
    } = &block.terminator
    else {
        return None;
    };
    let target = |value: u128| {
        cases
            .iter()
            .find(|(case, _)| *case == value)
            .map_or(*otherwise, |(_, target)| *target)
    };
    let branch = |condition: &Expr, if_false: u128, if_true: u128| Terminator::Switch {
        value: condition.clone(),
        cases: vec![(0, target(if_false))],
        otherwise: target(if_true),
    };
    let is_boolean =
        |expr: &Expr| !matches!(expr, Expr::Global(_)) && expr.sort(variables, &[]) == Sort::Bool;
    block.terminator = match value {
        _ if cases.iter().all(|(_, target)| target == otherwise) => {
            Terminator::Goto(vec![*otherwise])
        }
        Expr::Unary {
            op: UnOp::ZeroExtend(_),
            operand,
        } if is_boolean(operand) => branch(operand, 0, 1),
        Expr::Unary {
            op: UnOp::Not,
            operand,
        } if is_boolean(operand) => branch(operand, 1, 0),
        Expr::Ite {
            condition,
            then,
            otherwise,
        } => branch(condition, constant(otherwise)?, constant(then)?),
        _ => Terminator::Goto(vec![target(constant(value)?)]),
    };
    Some(())
}

fn only_successor(block: &Block) -> Option<BlockId> {
    match &block.terminator {
        Terminator::Goto(targets) if targets.len() == 1 => Some(targets[0]),
        _ => None,
    }
}

fn skip_empty(blocks: &mut [Block]) {
    let next: Vec<Option<BlockId>> = blocks
        .iter()
        .map(|block| only_successor(block).filter(|_| block.statements.is_empty()))
        .collect();
    // The limit ends an empty endless loop.
    let mut skip = |label: &mut BlockId| {
        *label = std::iter::successors(Some(*label), |at| next[at.index()])
            .take(16)
            .last()
            .unwrap_or(*label)
    };
    blocks
        .iter_mut()
        .for_each(|block| rewrite::labels(block, &mut skip));
}

fn join_runs(blocks: &mut [Block]) {
    let mut entries: Vec<u32> = vec![0; blocks.len()];
    entries[0] = 1;
    blocks
        .iter_mut()
        .for_each(|block| rewrite::labels(block, &mut |label| entries[label.index()] += 1));
    for index in 0..blocks.len() {
        while let Some(next) = only_successor(&blocks[index])
            .filter(|next| entries[next.index()] == 1 && next.index() != index)
        {
            let statements = std::mem::take(&mut blocks[next.index()].statements);
            blocks[index].terminator =
                std::mem::replace(&mut blocks[next.index()].terminator, Terminator::Unwind);
            blocks[index].statements.extend(statements);
        }
    }
}

/// Also renumbers the blocks depth first, so that most jumps go to the next one.
fn drop_unreachable(blocks: &mut Vec<Block>) {
    let mut old: Vec<Option<Block>> = std::mem::take(blocks).into_iter().map(Some).collect();
    let mut renamed: Vec<BlockId> = vec![BlockId(0); old.len()];
    let mut pending: Vec<BlockId> = vec![BlockId(0)];
    while let Some(id) = pending.pop() {
        if let Some(mut block) = old[id.index()].take() {
            renamed[id.index()] = BlockId::new(blocks.len());
            rewrite::labels(&mut block, &mut |label| pending.push(*label));
            blocks.push(block);
        }
    }
    blocks
        .iter_mut()
        .for_each(|block| rewrite::labels(block, &mut |label| *label = renamed[label.index()]));
}
