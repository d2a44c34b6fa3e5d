//! Steers only by the comparisons that kept a run out of a block which no run has entered.
//!
//! Those are few, so every input can have them all tried, as through the letters of a keyword.

use super::try_steered;
use crate::interpreter::Monitor;
use crate::lang::ast::{BinOp, BlockId, Origin};
use crate::model::grammar::Value;
use crate::search::features::Features;
use crate::search::inputs::Comparisons;
use crate::search::turn::{PER_WATCHED_STEP, Turn};
use std::collections::{BTreeMap, VecDeque};

/// A branch may test what a helper has compared, so it is blamed on the last few comparisons.
const BLAMED: usize = 3;
/// From how many inputs a block is approached in one turn, and with how many neighbours of each.
const STARTS: u8 = 3;
const NEIGHBOURS: usize = 24;
/// One part in so many of a turn may go without a find, if that pays for watching this many runs.
const SHARE: u64 = 6;
const FEWEST_RUNS: u64 = 8;

enum Compared {
    Numbers(BinOp, u8, u128, u128),
    Bytes(Vec<u8>, Vec<u8>),
}

struct Frontier<'a> {
    features: &'a Features,
    latest: VecDeque<Compared>,
    blocks: BTreeMap<u32, Comparisons>,
}

impl Frontier<'_> {
    fn remember(&mut self, compared: Compared) {
        self.latest.truncate(BLAMED - 1);
        self.latest.push_front(compared);
    }

    fn is_open(&self, block: u32, origin: Origin) -> bool {
        origin == Origin::Subject && !self.features.has_counted(block)
    }
}

impl Monitor for Frontier<'_> {
    fn compare(&mut self, op: BinOp, width: u8, left: u128, right: u128) {
        self.remember(Compared::Numbers(op, width, left, right));
    }

    fn wants_bytes(&self) -> bool {
        true
    }

    fn compare_bytes(&mut self, left: &[u8], right: &[u8]) {
        if left.len().max(right.len()) <= Comparisons::LONGEST_TEXT {
            self.remember(Compared::Bytes(left.to_vec(), right.to_vec()));
        }
    }

    fn decision(&mut self, _: u32, other: u32, origin: Origin) {
        if !self.is_open(other, origin) {
            return;
        }
        let seen = self.blocks.entry(other).or_default();
        for compared in &self.latest {
            match compared {
                &Compared::Numbers(op, width, left, right) => seen.compare(op, width, left, right),
                Compared::Bytes(left, right) => seen.compare_bytes(left, right),
            }
        }
    }

    fn switch(&mut self, width: u8, value: u128, cases: &[(u128, BlockId)], place: (u32, Origin)) {
        if let [(case, _)] = *cases {
            self.compare(BinOp::Eq, width, value, case);
        }
        for &(case, target) in cases {
            let block = place.0 + target.0;
            if self.is_open(block, place.1) {
                let seen = self.blocks.entry(block).or_default();
                seen.compare(BinOp::Eq, width, value, case);
            }
        }
    }
}

/// How far it has got in one turn.
pub(super) struct Advance {
    /// So many of the corpus have been considered.
    known: usize,
    /// The work that it may still spend without a find.
    allowance: u64,
}

impl Advance {
    pub(super) fn new(turn: &Turn<'_, '_>) -> Self {
        Advance {
            known: 0,
            allowance: turn.budget / SHARE,
        }
    }

    /// From the inputs that are new to it. The latest go first, as they have got furthest.
    pub(super) fn go_on(&mut self, turn: &mut Turn<'_, '_>) {
        // Each with the block on the way to which it was found.
        let mut starts = Vec::from_iter((self.known..turn.corpus.len()).map(|it| (it, None)));
        while let Some((index, sought)) = starts.pop().filter(|_| turn.has_budget()) {
            let entry = &turn.corpus[index];
            if entry.near_goal
                && entry.steps * PER_WATCHED_STEP * FEWEST_RUNS < self.allowance
                && turn.tries(("frontier", &entry.input)) == 0
            {
                starts.extend(self.approach(turn, &entry.input.clone(), sought));
            }
        }
        self.known = turn.corpus.len();
    }

    /// Gives the places in the corpus of the neighbours that got further, each with the block that it was meant for.
    fn approach(
        &mut self,
        turn: &mut Turn<'_, '_>,
        input: &Value,
        sought: Option<u32>,
    ) -> Vec<(usize, Option<u32>)> {
        let (mut further, mut before) = (Vec::new(), turn.result.work);
        let frontier = turn.watch_closely(input, |features| Frontier {
            features,
            latest: VecDeque::new(),
            blocks: BTreeMap::new(),
        });
        let mut blocks = Vec::from_iter(frontier.blocks);
        // Some blocks are dead, and must not hold up the others in every turn.
        blocks.sort_by_key(|it| (sought != Some(it.0), turn.tries(("block", it.0))));
        for (block, seen) in blocks {
            if self.allowance == 0 {
                return further;
            }
            if turn.bench.features.has_counted(block)
                || sought != Some(block) && !turn.may_try(("frontier", block, turn.level), STARTS)
            {
                continue;
            }
            turn.may_try(("block", block), u8::MAX);
            let kept = try_steered(turn, input, &seen, NEIGHBOURS);
            if kept.is_empty() {
                self.allowance = self.allowance.saturating_sub(turn.result.work - before);
            }
            before = turn.result.work;
            further.extend(kept.into_iter().map(|it| (it, Some(block))));
        }
        self.allowance = self.allowance.saturating_sub(turn.result.work - before);
        turn.may_try(("frontier", input), 1);
        further
    }
}
