//! What a function with an open region pays each time, and for which methods.

use crate::lang::ast::RegionId;
use crate::model::regions::{RegionKind, SourceMap, Span};
use crate::model::wire::wire;
use crate::model::witness::Method;
use crate::search::features::Function;
use std::collections::{BTreeMap, BTreeSet, HashSet};

/// Of the work that `turn` prices.
const MILLION: u64 = 1_000_000;
/// What every recipe gets before any function pays.
pub const FIRST_TURN: u64 = 600_000;
/// Millions for `Neighbours`, `Along` and `Bounded`, by the number of payments since the function last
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
const PAYMENTS_FOR_UNLIKELY: usize = 2;
const MAX_PAYMENTS: u32 = 48;

wire! {
    /// How far a function has got.
    #[derive(Clone)]
    pub struct Spending {
        pub open: Vec<RegionId>,
        stalled: u32,
    }
}

#[derive(Clone, Default)]
struct Purse {
    /// The payments since one of its regions was closed, the current one included.
    stalled: usize,
    payments: u32,
    /// The turns that it waits for.
    awaited: usize,
    /// Whether any turn of its last payment has been taken.
    is_served: bool,
}

pub struct Budget<'a> {
    source: &'a SourceMap,
    pub wanted: BTreeSet<RegionId>,
    pub open: BTreeSet<RegionId>,
    /// By function.
    purses: Vec<Purse>,
    /// The functions that may have to pay next.
    due: BTreeSet<u32>,
    /// The source of the regions that are closed.
    closed: HashSet<(Span, &'a str)>,
    /// The functions with an open region, by their source. A macro's copies share one budget.
    copies: BTreeMap<Span, Vec<u32>>,
    defensive: HashSet<RegionId>,
}

/// What one function pays at once.
pub struct Payment {
    pub function: u32,
    pub goals: Vec<RegionId>,
    pub work: [(Method, u64); 3],
    /// Whether half the ladder has brought it nothing.
    pub has_stalled: bool,
    /// The last payment is only for goals that the solver left undecided.
    pub is_last: bool,
}

impl<'a> Budget<'a> {
    pub fn new(source: &'a SourceMap, wanted: BTreeSet<RegionId>) -> Self {
        let arms = source.branches.iter().flat_map(|branch| &branch.arms);
        let due = BTreeSet::from_iter(wanted.iter().map(|&it| source.region(it).function));
        let mut copies: BTreeMap<Span, Vec<u32>> = BTreeMap::new();
        for &function in &due {
            copies
                .entry(source.functions[function as usize].span)
                .or_default()
                .push(function);
        }
        Budget {
            source,
            open: wanted.clone(),
            wanted,
            purses: vec![Purse::default(); source.functions.len()],
            due,
            closed: HashSet::new(),
            copies,
            defensive: arms
                .filter(|arm| arm.defensive)
                .map(|arm| arm.region)
                .collect(),
        }
    }

    /// Says whether it was open.
    pub fn close(&mut self, id: RegionId) -> bool {
        let (region, was_open) = (self.source.region(id), self.open.remove(&id));
        if was_open {
            self.closed.insert((region.span, &region.description));
            self.purses[region.function as usize].stalled = 0;
            self.due.insert(region.function);
        }
        was_open
    }

    pub fn open_in(&self, function: u32) -> impl Iterator<Item = RegionId> {
        let Function { entry, end } = Function::of(self.source, function);
        self.open.range(entry..end).copied()
    }

    /// Whether any open region is more than the failure of a check.
    pub fn has_likely_goal(&self) -> bool {
        (self.open.iter()).any(|&it| self.source.region(it).kind != RegionKind::Failure)
    }

    /// Whether an open region is still worth any work.
    pub fn is_goal(&self, id: RegionId) -> bool {
        let region = self.source.region(id);
        let is_copy = self
            .closed
            .contains(&(region.span, region.description.as_str()));
        let payments = match region.kind == RegionKind::Failure || is_copy {
            true => PAYMENTS_FOR_UNLIKELY,
            false => LADDER.len() - usize::from(self.defensive.contains(&id)),
        };
        let purse = &self.purses[region.function as usize];
        purse.stalled <= payments && purse.payments <= MAX_PAYMENTS
    }

    pub fn has_goal(&self, function: u32) -> bool {
        self.open_in(function).any(|it| self.is_goal(it))
    }

    pub fn unfinished(&self) -> BTreeSet<RegionId> {
        self.open
            .iter()
            .copied()
            .filter(|&it| self.is_goal(it))
            .collect()
    }

    /// Of the functions that wait for no turn.
    pub fn payments(&mut self) -> Vec<Payment> {
        let mut due = std::mem::take(&mut self.due);
        due.retain(|&it| self.purses[it as usize].awaited == 0);
        for &function in &due {
            let purse = &mut self.purses[function as usize];
            purse.stalled += 1;
            purse.payments += 1;
            purse.is_served = false;
        }
        due.retain(|&it| self.has_goal(it));
        let mut sharers: BTreeMap<Span, u64> = BTreeMap::new();
        let payment = |&function: &u32| {
            let span = self.source.functions[function as usize].span;
            let count = || {
                self.copies[&span]
                    .iter()
                    .filter(|&&it| self.has_goal(it))
                    .count() as u64
            };
            let sharers = *sharers.entry(span).or_insert_with(count);
            let stalled = self.purses[function as usize].stalled;
            let share = |index: usize| LADDER[stalled - 1][index] * MILLION / sharers;
            Payment {
                function,
                goals: self
                    .open_in(function)
                    .filter(|&it| self.is_goal(it))
                    .collect(),
                work: std::array::from_fn(|index| (Method::ALL[index], share(index))),
                has_stalled: stalled > LADDER.len() / 2,
                is_last: stalled == LADDER.len(),
            }
        };
        let payments = due.iter().map(payment).collect();
        // A payment may buy no turn at all.
        self.due = due;
        payments
    }

    /// A turn has been ordered for these functions.
    pub fn wait(&mut self, functions: &[u32]) {
        functions
            .iter()
            .for_each(|&it| self.purses[it as usize].awaited += 1);
    }

    /// That turn has been taken.
    pub fn serve(&mut self, functions: &[u32]) {
        (functions.iter()).for_each(|&it| self.purses[it as usize].is_served = true);
        self.release(functions);
    }

    /// That turn is over, or was dropped.
    pub fn release(&mut self, functions: &[u32]) {
        functions
            .iter()
            .for_each(|&it| self.purses[it as usize].awaited -= 1);
        self.due.extend(functions);
    }

    /// A payment that still waits for its first turn does not count.
    pub fn spendings(&self) -> impl Iterator<Item = (u32, Spending)> {
        self.copies.values().flatten().map(|&function| {
            let purse = &self.purses[function as usize];
            let stalled = match purse.payments > MAX_PAYMENTS {
                true => LADDER.len(),
                false => purse
                    .stalled
                    .saturating_sub(usize::from(purse.awaited > 0 && !purse.is_served)),
            };
            let open = self.open_in(function).collect();
            (
                function,
                Spending {
                    open,
                    stalled: stalled as u32,
                },
            )
        })
    }

    pub fn resume(&mut self, function: u32, spending: &Spending) {
        self.purses[function as usize].stalled = spending.stalled as usize;
    }
}
