//! Where control can go within one procedure, and which objects its blocks name.

use crate::lang::ast::{Block, BlockId, Expr, ObjectId, Stmt};
use std::collections::BTreeSet;

/// Those that follow from `starts`, with them. Each block leads to its `successors`, and to the cleanup of its calls.
pub fn following(
    blocks: &[Block],
    mut starts: Vec<BlockId>,
    successors: impl Fn(&Block) -> Vec<BlockId>,
) -> impl Iterator<Item = &Block> {
    let mut seen = BTreeSet::new();
    while let Some(id) = starts.pop() {
        if seen.insert(id) {
            let block = &blocks[id.index()];
            starts.extend(successors(block).into_iter().chain(cleanups(block)));
        }
    }
    seen.into_iter().map(|it| &blocks[it.index()])
}

pub fn cleanups(block: &Block) -> impl Iterator<Item = BlockId> {
    block.statements.iter().filter_map(|it| match it {
        Stmt::Call { cleanup, .. } => *cleanup,
        _ => None,
    })
}

pub fn addresses_in(block: &Block) -> Vec<ObjectId> {
    let mut objects = Vec::new();
    for operand in block.statements.iter().flat_map(Stmt::operands) {
        operand.walk(&mut |part| {
            if let Expr::Address(id) = part {
                objects.push(*id);
            }
        });
    }
    objects
}
