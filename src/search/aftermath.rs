//! What a binary may still get to once it has read something unstable. All else lies behind choices that every run makes alike,
//! such as that of the subcommand.

use super::binary::START;
use super::reach::{Graph, Part, Reach, Root};
use super::ways::{addresses_in, cleanups, following};
use crate::interpreter::{Machine, Monitor};
use crate::lang::ast::{Block, BlockId, Expr, Origin, ProcId, Stmt, Terminator};
use crate::model::isolation::Place;
use crate::model::run::Conditions;
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

/// Where a run has been.
#[derive(Default)]
struct Trail {
    blocks: FxHashSet<u32>,
    procedures: BTreeSet<ProcId>,
    /// Those that it did not see into.
    skipped: BTreeSet<ProcId>,
}

impl Monitor for Trail {
    fn branch(&mut self, block: u32, _: Origin) {
        self.blocks.insert(block);
    }

    fn enter(&mut self, procedure: ProcId) {
        self.procedures.insert(procedure);
    }

    fn skip(&mut self, procedure: ProcId) {
        self.skipped.insert(procedure);
    }
}

/// That is the rest of each call that was under way at the `fork`, all whose address the run has taken, and what is around the binary.
pub fn reach(
    machine: &mut Machine<'_>,
    graph: &Graph<'_>,
    (entry, tape, conditions): (ProcId, &[u128], Conditions),
    fork: &[Place],
) -> Option<Reach> {
    let program = graph.program();
    let is_start = |it: &Place| program.procedure(it.procedure).name == START && it.call.is_some();
    let within = &fork[fork.iter().position(is_start)?..];
    let mut trail = Trail::default();
    machine.run_monitored(entry, tape, conditions, &mut trail);
    let whole = |id: ProcId| Root::Whole(Part::Procedure(id));
    let mut roots = Vec::from_iter(trail.skipped.iter().copied().chain([entry]).map(whole));
    for place in within {
        let procedure = program.procedure(place.procedure);
        // What lies behind a gate counts otherwise.
        let Some(call) = place.call.filter(|_| procedure.confined_effect().is_none()) else {
            roots.push(whole(place.procedure));
            break;
        };
        roots.push(Root::Rest(
            place.procedure,
            after_call(&procedure.blocks, call as usize)?,
        ));
    }
    for &id in &trail.procedures {
        let is_taken = |block: &BlockId| trail.blocks.contains(&machine.block_number(id, *block));
        let blocks = &program.procedure(id).blocks;
        let passed = following(blocks, vec![BlockId(0)], |it| ways_taken(it, is_taken));
        roots.extend((passed.flat_map(addresses_in)).map(|it| Root::Whole(Part::Object(it))));
    }
    Some(graph.reach_from(roots, Some(within[0].procedure), |_| None))
}

/// The blocks that can run once the call of this number is under way.
fn after_call(blocks: &[Block], number: usize) -> Option<Vec<Block>> {
    let statements = blocks.iter().flat_map(|block| {
        block
            .statements
            .iter()
            .enumerate()
            .map(move |it| (block, it))
    });
    let (block, (at, _)) = statements
        .filter(|it| matches!(it.1.1, Stmt::Call { .. }))
        .nth(number)?;
    let mut rest = block.clone();
    rest.statements.drain(..=at);
    let any_way = |it: &Block| it.terminator.successors();
    let starts = any_way(block).into_iter().chain(cleanups(block));
    let later = following(blocks, starts.collect(), any_way);
    Some(later.cloned().chain([rest]).collect())
}

/// A switch at which no way was taken may be one that no monitor sees.
fn ways_taken(block: &Block, is_taken: impl Fn(&BlockId) -> bool) -> Vec<BlockId> {
    let mut next = block.terminator.successors();
    if matches!(&block.terminator, Terminator::Switch { value, .. } if !matches!(value, Expr::Bits { .. }))
        && next.iter().any(&is_taken)
    {
        next.retain(is_taken);
    }
    next
}
