//! What a binary's one recipe gets in each round. Its functions do not pay one by one, since any run may get to any of them.

use super::budget::Budget;
use super::orders::Order;
use crate::model::wire::wire;
use crate::model::witness::Method;
use crate::search::corpus::Corpus;
use crate::search::turn::PER_STEP;
use std::collections::BTreeSet;

/// Of `Neighbours` in a round, however many workers there are.
const TURNS: u64 = 2;
/// A round pays for about this many whole runs, within these limits on its work.
const RUNS: u64 = 2_000;
const WORK: [u64; 2] = [80_000_000, 1_600_000_000];
const MAX_ROUNDS: u32 = 12;
/// It ends after this many without progress, or after one if only failing checks are open.
const IDLE_ROUNDS: u32 = 3;
/// The solver follows no longer run.
const SHORT_RUN: u64 = 60_000;
const SOLVER_WORK: u64 = 120_000_000;

wire! {
    #[derive(Clone, Default)]
    pub struct Pace {
        rounds: u32,
        idle: u32,
        progress: usize,
    }
}

impl Pace {
    /// `None` once it is over.
    pub fn orders(
        &mut self,
        corpus: &Corpus,
        budget: &Budget,
        methods: &[Method],
    ) -> Option<Vec<Order>> {
        let closed = (corpus.found.iter())
            .flat_map(|found| found.closes().iter().map(|it| (it, found.succeeds)));
        let progress = BTreeSet::from_iter(closed.filter(|it| budget.wanted.contains(it.0))).len();
        self.rounds += 1;
        self.idle = match std::mem::replace(&mut self.progress, progress) < progress {
            true => 0,
            false => self.idle + u32::from(self.rounds > 1),
        };
        let patience = if budget.has_likely_goal() {
            IDLE_ROUNDS
        } else {
            1
        };
        if self.idle >= patience || self.rounds > MAX_ROUNDS {
            return None;
        }
        let mut steps = Vec::from_iter(corpus.found.iter().map(|it| it.steps));
        steps.sort_unstable();
        let usual = steps.get(steps.len() / 2).copied().unwrap_or_default();
        let work = (usual * RUNS * PER_STEP).clamp(WORK[0], WORK[1]);
        let parts = if methods[0] == Method::Neighbours {
            TURNS
        } else {
            1
        };
        let mut orders = Vec::from_iter(Order::unpaid(0, methods[0], work).split(parts));
        if self.idle > 0 && usual < SHORT_RUN && methods.contains(&Method::Along) {
            orders.push(Order::unpaid(0, Method::Along, SOLVER_WORK));
        }
        Some(orders)
    }
}
