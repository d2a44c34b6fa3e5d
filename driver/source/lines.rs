//! Gives each region the lines of code that it leads to, as a tool for line coverage would count them.

use super::{anchors, edges, text};
use crate::model::regions::{Anchor, Region};
use rustc_middle::mir::{self, BasicBlock};
use rustc_middle::ty::TyCtxt;
use rustc_span::Span;
use std::collections::HashMap;

/// A block belongs to the nearest region that every way to it passes. `regions` are those of the function at `whole`, its entry first.
pub fn assign(
    tcx: TyCtxt<'_>,
    (body, whole): (&mir::Body<'_>, Span),
    files: &mut Vec<String>,
    regions: &mut [Region],
) {
    let (blocks, flags) = (&body.basic_blocks, edges::drop_flags(body));
    let (dominators, head) = (blocks.dominators(), regions[0].span);
    let start = |anchor: Anchor| match anchor {
        Anchor::Block(block) => Some(BasicBlock::from_u32(block)),
        Anchor::Edge { from, to } => Some(BasicBlock::from_u32(to)).filter(|&to| {
            let mut sources = blocks.predecessors()[to].iter();
            sources.all(|&it| {
                it.as_u32() == from || !dominators.is_reachable(it) || dominators.dominates(to, it)
            })
        }),
        Anchor::FailedAssert(_) | Anchor::FailedCall { .. } => None,
    };
    let mut owners: HashMap<BasicBlock, usize> = HashMap::new();
    for (index, region) in regions.iter().enumerate() {
        if let Some(block) = start(region.anchor) {
            owners.entry(block).or_insert(index);
        }
    }
    regions[0].lines.push(head.line);
    for &block in blocks.reverse_postorder() {
        let above = dominators.immediate_dominator(block);
        let above = above.and_then(|it| owners.get(&it).copied());
        let owner = *owners.entry(block).or_insert(above.unwrap_or(0));
        let spans = anchors::written_spans(&body[block], &flags);
        let spans = spans.filter_map(|it| it.find_ancestor_inside(whole));
        // A missing `else` has an empty span.
        for span in spans.filter(|it| !it.is_empty() && !body[block].is_cleanup) {
            let place = text::locate(tcx, files, span.shrink_to_lo());
            (regions[owner].lines).extend((place.file == head.file).then_some(place.line));
        }
    }
    for region in regions {
        region.lines.sort_unstable();
        region.lines.dedup();
    }
}
