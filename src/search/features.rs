//! What makes a run new: a branch, a number of trips, a boundary, a longer way through a helper, or a
//! much smaller input for any of them.

use super::binary::Binary;
use crate::interpreter::{Machine, Tally};
use crate::lang::ast::{Origin, Procedure, Program, RegionId};
use crate::model::regions::SourceMap;
use crate::model::run::{Outcome, Run};
use crate::model::wire::wire;
use std::collections::BTreeSet;

/// A longer way through a helper is mostly a loop, whose trips are counted anyway.
const MAX_STRIDE: u32 = 8;
/// The room for each counter's features, and for each region's.
const PER_COUNTER: usize = 8;
const PER_REGION: usize = 64;

wire! {
    /// The range of a function's regions.
    #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
    pub struct Function {
        pub entry: RegionId,
        pub end: RegionId,
    }
}

impl Function {
    pub fn of(source: &SourceMap, index: u32) -> Function {
        let regions = source.regions_of(index);
        Function {
            entry: RegionId::new(regions.start),
            end: RegionId::new(regions.end),
        }
    }
}

enum Feature {
    /// A block or a boundary, and the rough number of times that the run got there.
    Trips(u32, u32),
    /// A region, and how the run that entered it ended.
    Region(RegionId, usize),
    /// The last region that a run entered in a function with a goal, and how many of the subject's
    /// branches led there from the one before. A helper that other callers have covered shows no
    /// other sign that this caller got further into it.
    Stride(RegionId, u32),
    /// The last region of a binary's run, and its rough depth. A file that one subcommand has read is no news otherwise in the next.
    Ending(RegionId, usize),
}

/// What counts of a counter.
#[derive(Clone, Copy, PartialEq)]
enum Interest {
    None,
    Once,
    Trips,
}

/// Each feature has its own place in one table, since every run looks up hundreds.
pub struct Features {
    pub tally: Tally,
    /// By block. Each boundary counts once.
    interests: Vec<Interest>,
    is_binary: bool,
    /// How many blocks of the workspace's own code the last run of a binary branched to.
    pub depth: usize,
    /// The counters of those that the last run was the first to meet.
    pub new_boundaries: Vec<u32>,
    seen: Seen,
}

struct Seen {
    counters: usize,
    /// By feature: the size of the smallest input that had it, plus one, or else 0.
    smallest: Vec<u16>,
    used: Vec<usize>,
}

impl Seen {
    fn place(&self, feature: Feature) -> usize {
        let (region, within) = match feature {
            Feature::Trips(counter, class) => {
                return counter as usize * PER_COUNTER + class as usize;
            }
            Feature::Region(region, ending) => (region, ending),
            Feature::Stride(region, stride) => (region, 16 + stride.min(MAX_STRIDE) as usize),
            Feature::Ending(region, depth) => (region, (25 + depth).min(PER_REGION - 1)),
        };
        self.counters * PER_COUNTER + region.index() * PER_REGION + within
    }

    /// Says whether it is new, or known only of a much larger input.
    #[inline]
    fn note(&mut self, feature: Feature, size: usize) -> bool {
        let place = self.place(feature);
        let smallest = usize::from(self.smallest[place]).wrapping_sub(1);
        let is_new = size + 8 < smallest / 2;
        if is_new {
            self.smallest[place] = (size + 1).min(u16::MAX.into()) as u16;
            self.used.push(place);
        }
        is_new
    }
}

/// A number below 16.
fn ending_of(run: &Run) -> usize {
    match run.outcome {
        Outcome::Returned => usize::from(run.succeeds()),
        Outcome::Panicked(_) => 2,
        Outcome::Blocked => 3,
        Outcome::Effect(_) => 4,
        Outcome::Unmodelled(_) => 5,
        Outcome::Undefined(_) => 6,
        Outcome::Aborted => 7,
        Outcome::Limit(_) => 8,
    }
}

impl Features {
    pub fn new(program: &Program, binary: Option<&Binary>, machine: &Machine<'_>) -> Self {
        let interest = |procedure: &Procedure| match (binary, procedure.origin) {
            (Some(binary), _) if !binary.owns(procedure) => Interest::None,
            (Some(_), Origin::Dependency) | (_, Origin::Std) => Interest::Once,
            _ => Interest::Trips,
        };
        let procedures = program.procedures.iter();
        let tally = machine.tally();
        Features {
            interests: (procedures.flat_map(|it| vec![interest(it); it.blocks.len()])).collect(),
            is_binary: binary.is_some(),
            depth: 0,
            new_boundaries: Vec::new(),
            seen: Seen {
                counters: tally.counters(),
                smallest: vec![0; tally.counters() * PER_COUNTER + tally.regions() * PER_REGION],
                used: Vec::new(),
            },
            tally,
        }
    }

    /// Forgets all runs. These functions have a goal.
    pub fn start_turn(&mut self, functions: BTreeSet<Function>) {
        let Seen { smallest, used, .. } = &mut self.seen;
        used.drain(..).for_each(|it| smallest[it] = 0);
        (self.tally).watch(functions.iter().map(|it| it.entry.index()..it.end.index()));
    }

    /// Whether any run has branched to this block, or met this boundary.
    pub fn has_counted(&self, counter: u32) -> bool {
        let classes = &self.seen.smallest[counter as usize * PER_COUNTER..][..PER_COUNTER];
        classes.iter().any(|&it| it > 0)
    }

    /// Takes in the run just watched, and says whether it is worth keeping.
    pub fn absorb(&mut self, run: &Run, size: usize) -> bool {
        // A run that was cut short says little about its loops, and would hide later runs that end.
        let has_ended = !matches!(run.outcome, Outcome::Limit(_));
        let (seen, mut is_new) = (&mut self.seen, false);
        self.depth = 0;
        self.new_boundaries.clear();
        for (counter, trips) in self.tally.take_counts() {
            let interest = self.interests.get(counter as usize).copied();
            let class = match (interest, trips) {
                (Some(Interest::None), _) => continue,
                (Some(Interest::Trips), ..=3) => trips,
                (Some(Interest::Trips), _) => (3 + trips.ilog2() / 2).min(6),
                _ => 0,
            };
            self.depth += usize::from(self.is_binary && interest.is_some());
            if has_ended && seen.note(Feature::Trips(counter, class), size) {
                is_new = true;
                self.new_boundaries
                    .extend(interest.is_none().then_some(counter));
            }
        }
        let ending = ending_of(run);
        for &region in &run.regions {
            is_new |= seen.note(Feature::Region(region, ending), size);
        }
        for (region, stride) in self.tally.take_strides() {
            is_new |= has_ended && seen.note(Feature::Stride(region, stride), size);
        }
        if let Some(&last) = run.regions.last().filter(|_| self.is_binary && has_ended) {
            is_new |= seen.note(Feature::Ending(last, (self.depth / 4).isqrt()), size);
        }
        is_new
    }
}
