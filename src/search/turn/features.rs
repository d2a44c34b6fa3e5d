//! What makes a run new: a branch, a number of trips, a boundary, a longer way through a helper, or a
//! much smaller input for any of them.

use super::Function;
use crate::interpreter::Monitor;
use crate::lang::ast::{Origin, RegionId, SourceOperator};
use crate::model::run::{Outcome, Run};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::rc::Rc;

/// A longer way through a helper is mostly a loop, whose trips are counted anyway.
const MAX_STRIDE: u8 = 8;

#[derive(PartialEq, Eq, Hash)]
enum Feature {
    /// A block, and the rough number of times that a branch went to it.
    Trips(u32, u8),
    /// A region, and how the run that entered it ended.
    Region(u32, std::mem::Discriminant<Outcome>, bool),
    Boundary(u32, i8),
    /// The last region that a run entered in a function with a goal, and how many of the subject's
    /// branches led there from the one before. A helper that other callers have covered shows no
    /// other sign that this caller got further into it.
    Stride(RegionId, u8),
    /// The last region of a binary's run, and its rough depth. A file that one subcommand has read is no news otherwise in the next.
    Ending(RegionId, usize),
}

pub struct Features {
    /// By block, for the current run.
    trips: Vec<u32>,
    visited: Vec<(u32, Origin)>,
    /// If there are any, no other block counts.
    own_blocks: Option<Rc<[bool]>>,
    /// How many of those the last run branched to.
    pub depth: usize,
    boundaries: Vec<(u32, i8)>,
    /// The functions that had a goal when the turn began, in order.
    functions: Vec<Function>,
    /// The subject's branches since the last region of one of those.
    stride: u8,
    /// By index of such a function, for the current run.
    last_strides: FxHashMap<usize, (RegionId, u8)>,
    /// With the size of the smallest input that had each.
    seen: FxHashMap<Feature, usize>,
}

impl Monitor for Features {
    #[inline]
    fn is_selective(&self) -> bool {
        true
    }

    #[inline]
    fn branch(&mut self, block: u32, origin: Origin) {
        let trips = &mut self.trips[block as usize];
        if *trips == 0 {
            self.visited.push((block, origin));
        }
        *trips += 1;
        self.stride = (self.stride + u8::from(origin == Origin::Subject)).min(MAX_STRIDE);
    }

    #[inline]
    fn mark(&mut self, region: RegionId) {
        let index = self.functions.partition_point(|it| it.end <= region);
        if self
            .functions
            .get(index)
            .is_some_and(|it| it.entry <= region)
        {
            self.last_strides
                .insert(index, (region, std::mem::take(&mut self.stride)));
        }
    }

    #[inline]
    fn operator(
        &mut self,
        operator: &SourceOperator,
        _: u8,
        left: u128,
        right: u128,
    ) -> Option<u128> {
        if operator.symbol.compares() && left.abs_diff(right) <= 1 && self.boundaries.len() < 512 {
            self.boundaries
                .push((operator.site, left.wrapping_sub(right) as i8));
        }
        None
    }
}

impl Features {
    pub fn new(
        blocks: usize,
        functions: BTreeSet<Function>,
        own_blocks: Option<Rc<[bool]>>,
    ) -> Self {
        Features {
            own_blocks,
            depth: 0,
            trips: vec![0; blocks],
            visited: Vec::new(),
            boundaries: Vec::new(),
            functions: functions.into_iter().collect(),
            stride: 0,
            last_strides: FxHashMap::default(),
            seen: FxHashMap::default(),
        }
    }

    /// Whether any run has branched to this block.
    pub fn has_branched_to(&self, block: u32) -> bool {
        (0..=6).any(|class| self.seen.contains_key(&Feature::Trips(block, class)))
    }

    pub fn has_boundary(&self, site: u32, distance: i8) -> bool {
        self.seen.contains_key(&Feature::Boundary(site, distance))
    }

    /// Takes in the run just watched, and says whether it is worth keeping.
    pub fn absorb(&mut self, run: &Run, size: usize) -> bool {
        // A run that was cut short says little about its loops, and would hide later runs that end.
        let cut_short = matches!(run.outcome, Outcome::Limit(_));
        let is_own = |block: u32| self.own_blocks.as_ref().map(|it| it[block as usize]);
        self.depth = (self.visited.iter().filter(|it| is_own(it.0) == Some(true))).count();
        let trips = self.visited.drain(..).filter_map(|(block, origin)| {
            let class = match (std::mem::take(&mut self.trips[block as usize]), origin) {
                (_, Origin::Recipe) => return None,
                _ if is_own(block) == Some(false) => return None,
                (_, Origin::Dependency) if is_own(block).is_some() => 0,
                (_, Origin::Std) => 0,
                (trips @ ..=3, _) => trips as u8,
                (trips, _) => (3 + trips.ilog2() as u8 / 2).min(6),
            };
            (!cut_short).then_some(Feature::Trips(block, class))
        });
        let regions = run.regions.iter().map(|region| {
            Feature::Region(
                region.0,
                std::mem::discriminant(&run.outcome),
                run.succeeds(),
            )
        });
        let boundaries = self
            .boundaries
            .drain(..)
            .filter(|_| !cut_short)
            .map(|(site, distance)| Feature::Boundary(site, distance));
        self.stride = 0;
        let strides = self
            .last_strides
            .drain()
            .filter(|_| !cut_short)
            .map(|(_, (region, stride))| Feature::Stride(region, stride));
        let last = run
            .regions
            .last()
            .filter(|_| self.own_blocks.is_some() && !cut_short);
        let ending = last.map(|&it| Feature::Ending(it, (self.depth / 4).isqrt()));
        let mut is_new = false;
        for feature in trips
            .chain(regions)
            .chain(boundaries)
            .chain(strides)
            .chain(ending)
        {
            let smallest = self.seen.entry(feature).or_insert(usize::MAX);
            if size + 8 < *smallest / 2 {
                (*smallest, is_new) = (size, true);
            }
        }
        is_new
    }
}
