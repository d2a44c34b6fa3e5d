//! What a function with an open region pays in each round, and for which methods.

use crate::lang::ast::RegionId;
use crate::model::regions::{RegionKind, SourceMap, Span};
use crate::search::methods::Method;
use std::collections::{BTreeMap, BTreeSet, HashSet};

/// Of the work that `turn` prices.
const MILLION: u64 = 1_000_000;
/// What every recipe gets before any function pays.
pub const FIRST_TURN: u64 = 600_000;
/// Millions for `Neighbours`, `Along` and `Bounded`, by the number of rounds since the function last
/// made progress. Running an input is far cheaper than a query, so that goes first.
const LADDER: [[u64; 3]; 6] = [
    [4, 0, 0],
    [4, 6, 10],
    [16, 0, 0],
    [16, 20, 40],
    [60, 30, 80],
    [0, 0, 600],
];
/// A failing check mostly cannot fail, and a macro's further copies mostly repeat the first.
const ROUNDS_FOR_UNLIKELY: usize = 2;

pub struct Budget<'a> {
    source: &'a SourceMap,
    pub wanted: BTreeSet<RegionId>,
    pub open: BTreeSet<RegionId>,
    /// By function: the rounds since one of its regions was closed, the current one included.
    stalled: Vec<usize>,
    /// The source of the regions that are closed.
    closed: HashSet<(Span, &'a str)>,
    defensive: HashSet<RegionId>,
}

/// What one function pays in a round.
pub struct Payment {
    pub function: u32,
    pub goals: Vec<RegionId>,
    pub work: [(Method, u64); 3],
    /// The last payment is only for goals that the solver left undecided.
    pub is_last: bool,
}

impl<'a> Budget<'a> {
    pub fn new(source: &'a SourceMap, wanted: &BTreeSet<RegionId>) -> Self {
        let arms = source.branches.iter().flat_map(|branch| &branch.arms);
        Budget {
            source,
            wanted: wanted.clone(),
            open: wanted.clone(),
            stalled: vec![0; source.functions.len()],
            closed: HashSet::new(),
            defensive: arms
                .filter(|arm| arm.defensive)
                .map(|arm| arm.region)
                .collect(),
        }
    }

    pub fn close(&mut self, id: RegionId) {
        let region = self.source.region(id);
        if self.open.remove(&id) {
            self.closed.insert((region.span, &region.description));
            self.stalled[region.function as usize] = 0;
        }
    }

    /// Whether any open region is more than the failure of a check.
    pub fn has_likely_goal(&self) -> bool {
        (self.open.iter()).any(|&it| self.source.region(it).kind != RegionKind::Failure)
    }

    /// Whether an open region is worth any work in this round.
    pub fn is_goal(&self, id: RegionId) -> bool {
        let region = self.source.region(id);
        let is_copy = self
            .closed
            .contains(&(region.span, region.description.as_str()));
        let rounds = match region.kind == RegionKind::Failure || is_copy {
            true => ROUNDS_FOR_UNLIKELY,
            false => LADDER.len() - usize::from(self.defensive.contains(&id)),
        };
        self.stalled[region.function as usize] <= rounds
    }

    /// Starts a round. `reached` says whether any recipe leads to a region.
    pub fn payments(&mut self, reached: &BTreeSet<RegionId>) -> Vec<Payment> {
        self.stalled.iter_mut().for_each(|rounds| *rounds += 1);
        let mut goals: BTreeMap<u32, Vec<RegionId>> = BTreeMap::new();
        for &region in self
            .open
            .intersection(reached)
            .filter(|&&it| self.is_goal(it))
        {
            goals
                .entry(self.source.region(region).function)
                .or_default()
                .push(region);
        }
        // The copies that a macro made of a function share one budget.
        let span = |function: u32| self.source.functions[function as usize].span;
        let mut copies: BTreeMap<Span, u64> = BTreeMap::new();
        goals
            .keys()
            .for_each(|&it| *copies.entry(span(it)).or_default() += 1);
        let payment = |(function, goals): (u32, Vec<RegionId>)| {
            let stalled = self.stalled[function as usize];
            let share =
                |index: usize| LADDER[stalled - 1][index] * MILLION / copies[&span(function)];
            Payment {
                function,
                goals,
                work: std::array::from_fn(|index| (Method::ALL[index], share(index))),
                is_last: stalled == LADDER.len(),
            }
        };
        goals.into_iter().map(payment).collect()
    }
}
