//! Finds the MIR block or edge by which execution enters each arm.

use super::edges;
use super::outline::Outline;
use crate::model::regions::Anchor;
use rustc_middle::mir::{self, BasicBlock, Rvalue, StatementKind, TerminatorKind};
use rustc_span::Span;
use std::collections::{HashMap, HashSet};

/// By arm. There is none for an arm that the compiler removed, or that cannot be told from others.
pub fn of_arms(body: &mir::Body<'_>, outline: &Outline) -> Vec<Option<Anchor>> {
    let order = running_order(body);
    let flags = edges::drop_flags(body);
    let mut entries: Vec<Option<BasicBlock>> = vec![None; outline.arms.len()];
    let mut switches: HashMap<usize, Vec<BasicBlock>> = HashMap::new();
    for &block in &order {
        for span in written_spans(&body[block], &flags) {
            let mut arm = outline.arm_at(span);
            while let Some(index) = arm.filter(|&arm| entries[arm].is_none()) {
                entries[index] = Some(start_of_straight_line(body, block));
                arm = outline.arms[index].parent;
            }
        }
        let terminator = body[block].terminator();
        if let TerminatorKind::SwitchInt { .. } = terminator.kind
            && let Some(branch) = outline.branch_tested_at(terminator.source_info.span)
        {
            switches.entry(branch).or_default().push(block);
        }
    }

    let rank: HashMap<BasicBlock, usize> = order.iter().copied().zip(0..).collect();
    let as_anchor = |entry: &Option<BasicBlock>| entry.map(|block| Anchor::Block(block.as_u32()));
    let mut anchors: Vec<Option<Anchor>> = entries.iter().map(as_anchor).collect();
    for (branch, switches) in switches {
        let arms = &outline.branches[branch].arms;
        let mut missing = arms.iter().filter(|&&arm| entries[arm].is_none());
        if let (Some(&arm), None) = (missing.next(), missing.next())
            && outline.arms[arm].may_be_empty
        {
            let siblings = arms.iter().filter_map(|&arm| entries[arm]);
            let known = siblings.chain(switches.iter().copied()).collect();
            anchors[arm] = only_other_edge(body, &rank, &switches, &known);
        }
    }
    anchors
}

/// Reverse postorder, without cleanup code. An `async` body is entered only at its start, since the
/// state machine's other entries are in the middle of arms.
fn running_order(body: &mir::Body<'_>) -> Vec<BasicBlock> {
    let start = match &body[mir::START_BLOCK].terminator().kind {
        TerminatorKind::SwitchInt { targets, .. } if body.coroutine.is_some() => {
            targets.target_for_value(0)
        }
        _ => mir::START_BLOCK,
    };
    let mut order: Vec<BasicBlock> =
        mir::traversal::Postorder::new(&body.basic_blocks, start, None)
            .filter(|&block| !body[block].is_cleanup)
            .collect();
    order.reverse();
    order
}

/// The spans of the code in a block, without what runs when a scope is left: that carries the span
/// of the scope's end on every way out, including the ways that skip the arm.
pub fn written_spans<'a>(
    block: &'a mir::BasicBlockData<'_>,
    drop_flags: &'a HashSet<mir::Local>,
) -> impl Iterator<Item = Span> + 'a {
    let statements = block.statements.iter().filter(|it| match &it.kind {
        StatementKind::Assign(assignment) => {
            !drop_flags.contains(&assignment.0.local)
                && !matches!(assignment.1, Rvalue::Discriminant(_))
        }
        StatementKind::StorageLive(_) | StatementKind::PlaceMention(_) => true,
        _ => false,
    });
    let call = Some(block.terminator()).filter(|it| matches!(it.kind, TerminatorKind::Call { .. }));
    (statements.map(|it| it.source_info.span)).chain(call.map(|it| it.source_info.span))
}

/// Steps back over the blocks that bind a pattern's variables, up to the test or join before them.
fn start_of_straight_line(body: &mir::Body<'_>, mut block: BasicBlock) -> BasicBlock {
    while let [before] = body.basic_blocks.predecessors()[block][..]
        && edges::only_successor(&body[before]) == Some(block)
    {
        block = before;
    }
    block
}

/// The one edge out of `switches` that leads to none of the `known` blocks, if there is just one.
fn only_other_edge(
    body: &mir::Body<'_>,
    rank: &HashMap<BasicBlock, usize>,
    switches: &[BasicBlock],
    known: &HashSet<BasicBlock>,
) -> Option<Anchor> {
    let leads_elsewhere = |&(mut from, mut to): &(BasicBlock, BasicBlock)| loop {
        if rank[&to] <= rank[&from] {
            return true;
        }
        if known.contains(&to) || body[to].is_empty_unreachable() {
            return false;
        }
        match edges::only_successor(&body[to]) {
            Some(next) => (from, to) = (to, next),
            None => return true,
        }
    };
    let edges: HashSet<(BasicBlock, BasicBlock)> = (switches.iter())
        .flat_map(|&from| {
            body[from]
                .terminator()
                .successors()
                .map(move |to| (from, to))
        })
        .filter(leads_elsewhere)
        .collect();
    let (from, to) = edges.iter().next().filter(|_| edges.len() == 1)?;
    Some(Anchor::Edge {
        from: from.as_u32(),
        to: to.as_u32(),
    })
}
