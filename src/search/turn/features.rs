//! What makes a run new: a branch, a number of trips, a boundary, or a much smaller input for any of them.

use crate::interpreter::Monitor;
use crate::lang::ast::{Origin, SourceOperator};
use crate::model::run::{Outcome, Run};
use rustc_hash::FxHashMap;

#[derive(PartialEq, Eq, Hash)]
enum Feature {
    /// A block, and the rough number of times that a branch went to it.
    Trips(u32, u8),
    /// A region, and how the run that entered it ended.
    Region(u32, std::mem::Discriminant<Outcome>),
    Boundary(u32, i8),
}

pub struct Features {
    /// By block, for the current run.
    trips: Vec<u32>,
    visited: Vec<(u32, Origin)>,
    boundaries: Vec<(u32, i8)>,
    /// With the size of the smallest input that had each.
    seen: FxHashMap<Feature, usize>,
}

impl Monitor for Features {
    #[inline]
    fn branch(&mut self, block: u32, origin: Origin) {
        let trips = &mut self.trips[block as usize];
        if *trips == 0 {
            self.visited.push((block, origin));
        }
        *trips += 1;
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
    pub fn new(blocks: usize) -> Self {
        Features {
            trips: vec![0; blocks],
            visited: Vec::new(),
            boundaries: Vec::new(),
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
        let trips = self.visited.drain(..).filter_map(|(block, origin)| {
            let class = match (std::mem::take(&mut self.trips[block as usize]), origin) {
                (_, Origin::Recipe) => return None,
                (_, Origin::Std) => 0,
                (trips @ ..=3, _) => trips as u8,
                (trips, _) => (3 + trips.ilog2() as u8 / 2).min(6),
            };
            (!cut_short).then_some(Feature::Trips(block, class))
        });
        let regions = run
            .regions
            .iter()
            .map(|region| Feature::Region(region.0, std::mem::discriminant(&run.outcome)));
        let boundaries = self
            .boundaries
            .drain(..)
            .filter(|_| !cut_short)
            .map(|(site, distance)| Feature::Boundary(site, distance));
        let mut is_new = false;
        for feature in trips.chain(regions).chain(boundaries) {
            let smallest = self.seen.entry(feature).or_insert(usize::MAX);
            if size + 8 < *smallest / 2 {
                (*smallest, is_new) = (size, true);
            }
        }
        is_new
    }
}
