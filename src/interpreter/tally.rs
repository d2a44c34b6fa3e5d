//! Counts what a run does, cheaply enough for every input of the search. Compiled code keeps the same counts.

use super::{Machine, Monitor, Needs};
use crate::lang::ast::{Builtin, Origin, Program, RegionId, Stmt};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The numbers of a program's counters: one for each block, and then three for each comparison in the subject's source.
pub(super) struct Counters {
    /// By procedure, and then the total.
    pub first_blocks: Vec<u32>,
    /// By site: the counter for equal sides. Those for one less and one more are beside it.
    pub comparisons: FxHashMap<u32, u32>,
    pub regions: usize,
}

impl Counters {
    pub fn of(program: &Program) -> Counters {
        let mut first_blocks: Vec<u32> = vec![0];
        for procedure in &program.procedures {
            first_blocks.push(first_blocks[first_blocks.len() - 1] + procedure.blocks.len() as u32);
        }
        let (mut comparisons, mut regions) = (FxHashMap::default(), 0);
        for statement in program.procedures.iter().flat_map(|it| it.statements()) {
            match statement {
                Stmt::Mark(region) => regions = regions.max(region.index() + 1),
                Stmt::Builtin {
                    builtin: Builtin::Operator(operator),
                    ..
                } if operator.compares_integers() => {
                    let next = first_blocks[first_blocks.len() - 1] + 3 * comparisons.len() as u32;
                    comparisons.entry(operator.site).or_insert(next + 1);
                }
                _ => {}
            }
        }
        Counters {
            first_blocks,
            comparisons,
            regions,
        }
    }

    pub fn total(&self) -> usize {
        self.blocks() + 3 * self.comparisons.len()
    }

    pub fn blocks(&self) -> usize {
        self.first_blocks[self.first_blocks.len() - 1] as usize
    }
}

pub struct Tally {
    /// By counter. A recipe's own branches are not counted.
    pub(super) counts: Vec<u32>,
    /// The counters that are not zero. There is room for all, and one more.
    pub(super) counted: Vec<u32>,
    /// The subject's branches since the last watched region.
    pub(super) stride: u32,
    /// By region: its place in `strides`, or 0 if it is not watched.
    pub(super) places: Vec<u32>,
    /// For each watched function: its last region plus one, or else 0; and the stride there.
    pub(super) strides: Vec<[u32; 2]>,
}

/// A tally partway through a run.
pub(super) struct Counted {
    counts: Vec<(u32, u32)>,
    stride: u32,
    strides: Vec<[u32; 2]>,
}

impl Tally {
    pub(super) fn of(counters: &Counters) -> Tally {
        let count = counters.total();
        Tally {
            counts: vec![0; count],
            counted: Vec::with_capacity(count + 1),
            stride: 0,
            places: vec![0; counters.regions],
            strides: vec![[0; 2]],
        }
    }

    pub fn counters(&self) -> usize {
        self.counts.len()
    }

    /// Every region in the program has a lower number.
    pub fn regions(&self) -> usize {
        self.places.len()
    }

    /// From now on it notes the strides in these functions, given by their regions.
    pub fn watch(&mut self, functions: impl Iterator<Item = Range<usize>>) {
        self.places.fill(0);
        self.strides.truncate(1);
        for regions in functions {
            let places = self.places.iter_mut().take(regions.end).skip(regions.start);
            places.for_each(|it| *it = self.strides.len() as u32);
            self.strides.push([0; 2]);
        }
    }

    /// Each counter that is not zero, with its count. They all start again.
    pub fn take_counts(&mut self) -> impl Iterator<Item = (u32, u32)> {
        let counts = &mut self.counts;
        (self.counted.drain(..)).map(|it| (it, std::mem::take(&mut counts[it as usize])))
    }

    /// For each watched function that was entered: its last region, and how many of the subject's
    /// branches led there from the watched region before. They all start again.
    pub fn take_strides(&mut self) -> impl Iterator<Item = (RegionId, u32)> {
        self.stride = 0;
        self.strides[1..].iter_mut().filter_map(|it| {
            let [region, stride] = std::mem::take(it);
            Some((RegionId(region.checked_sub(1)?), stride))
        })
    }

    pub(super) fn so_far(&self) -> Counted {
        let counts = self
            .counted
            .iter()
            .map(|&it| (it, self.counts[it as usize]));
        Counted {
            counts: counts.collect(),
            stride: self.stride,
            strides: self.strides.clone(),
        }
    }

    /// It must have counted nothing, and watch the same functions as then.
    pub(super) fn go_on_from(&mut self, earlier: &Counted) {
        for &(counter, count) in &earlier.counts {
            self.counted.push(counter);
            self.counts[counter as usize] = count;
        }
        self.stride = earlier.stride;
        self.strides.copy_from_slice(&earlier.strides);
    }

    pub fn start_over(&mut self) {
        self.take_counts().for_each(drop);
        self.take_strides().for_each(drop);
    }

    #[inline]
    fn count(&mut self, counter: u32) {
        let count = &mut self.counts[counter as usize];
        if *count == 0 {
            self.counted.push(counter);
        }
        *count += 1;
    }
}

impl Monitor for Tally {
    #[inline]
    fn needs(&mut self) -> Needs<'_> {
        Needs::Counts(self)
    }

    #[inline]
    fn branch(&mut self, block: u32, origin: Origin) {
        if origin != Origin::Recipe {
            self.count(block);
            self.stride += u32::from(origin == Origin::Subject);
        }
    }

    #[inline]
    fn boundary(&mut self, counter: u32) {
        self.count(counter);
    }

    #[inline]
    fn mark(&mut self, region: RegionId) {
        let place = self.places[region.index()] as usize;
        if place > 0 {
            self.strides[place] = [region.0 + 1, std::mem::take(&mut self.stride)];
        }
    }
}

impl Machine<'_> {
    /// It fits only this machine.
    pub fn tally(&self) -> Tally {
        Tally::of(&self.counters)
    }

    /// The counter for a comparison whose left side is more than its right by `distance`, from -1 to 1.
    pub fn boundary_counter(&self, site: u32, distance: i8) -> Option<u32> {
        let equal = self.counters.comparisons.get(&site)?;
        equal.checked_add_signed(distance.into())
    }
}
