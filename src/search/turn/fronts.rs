//! The known inputs that have got furthest into each function with an open region.

use super::Turn;
use crate::lang::ast::RegionId;
use crate::search::features::Function;
use crate::search::inputs::size;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy)]
pub struct Front {
    /// An index into the corpus.
    pub entry: usize,
    pub function: Function,
}

impl Turn<'_, '_> {
    /// By region: the size and the place in the corpus of the smallest input that enters it.
    fn smallest(&self) -> BTreeMap<usize, (usize, usize)> {
        let mut smallest: BTreeMap<usize, (usize, usize)> = BTreeMap::new();
        for (index, entry) in self.corpus.iter().enumerate() {
            let merit = (size(&entry.input), index);
            for region in &entry.regions {
                let best = smallest.entry(region.index()).or_insert(merit);
                *best = merit.min(*best);
            }
        }
        smallest
    }

    /// The smallest input of each region in a function with a check that has yet to fail, the smallest first.
    pub fn near_failures(&self) -> Vec<usize> {
        let functions = self.failures.iter().filter_map(|it| self.goals.get(it));
        let smallest = self.smallest();
        let inputs = BTreeSet::from_iter(functions)
            .into_iter()
            .flat_map(|it| smallest.range(it.entry.index()..it.end.index()));
        Vec::from_iter(
            BTreeSet::from_iter(inputs.map(|it| it.1))
                .into_iter()
                .map(|it| it.1),
        )
    }

    /// The smallest inputs that enter a region beside a goal, in a random order. The arms of a branch have such numbers.
    pub fn near_misses(&mut self) -> Vec<usize> {
        let smallest = self.smallest();
        let beside = self.goals.iter().flat_map(|(goal, function)| {
            let within = function.entry.index()..function.end.index();
            [goal.index().wrapping_sub(1), goal.index() + 1]
                .into_iter()
                .filter(move |it| within.contains(it))
        });
        let mut misses = Vec::from_iter(BTreeSet::from_iter(
            beside.filter_map(|it| Some(smallest.get(&it)?.1)),
        ));
        self.generator.rng.shuffle(&mut misses);
        misses
    }

    /// For each way through such a function, its smallest input. Every function's longest way comes
    /// before any function's second longest.
    pub fn fronts(&mut self) -> Vec<Front> {
        let functions: BTreeSet<Function> = self.goals.values().copied().collect();
        let mut ranked: Vec<((usize, u32), Front)> = Vec::new();
        for function in functions {
            let mut ways: BTreeMap<Vec<RegionId>, (usize, Reverse<usize>)> = BTreeMap::new();
            for (index, entry) in self.corpus.iter().enumerate() {
                if entry.regions.contains(&function.entry) {
                    let within = entry
                        .regions
                        .iter()
                        .filter(|it| (function.entry..function.end).contains(it));
                    let merit = (size(&entry.input), Reverse(index));
                    let best = ways.entry(within.copied().collect()).or_insert(merit);
                    *best = merit.min(*best);
                }
            }
            let mut ways: Vec<_> = ways
                .into_iter()
                .map(|(way, (_, index))| (Reverse(way.len()), index))
                .collect();
            ways.sort();
            for (rank, (_, Reverse(entry))) in ways.into_iter().enumerate() {
                ranked.push((
                    (rank, self.generator.rng.u32(..)),
                    Front { entry, function },
                ));
            }
        }
        ranked.sort_by_key(|it| it.0);
        ranked.into_iter().map(|it| it.1).collect()
    }
}
