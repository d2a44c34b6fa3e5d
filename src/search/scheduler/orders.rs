//! From what the functions pay to turns: which recipe serves each, and how much each method gets there.

use super::Scheduler;
use super::budget::{FIRST_TURN, Payment};
use super::credit::LongShot;
use crate::model::run::Outcome;
use crate::model::verdicts::Reason;
use crate::model::witness::Method;
use crate::search::features::Function;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// Larger turns of `Neighbours` are split, so that workers can share them.
const LARGEST_TURN: u64 = 40_000_000;
/// The most that the solver gets in one turn, however many functions pay for it.
const LARGEST_SOLVER_TURN: u64 = 600_000_000;
/// A smaller turn would go on starting the solver.
const SMALLEST_SOLVER_TURN: u64 = 4_000_000;
/// One formula seldom holds a recipe of more regions than this, so `Bounded` then gets only a short turn.
const SMALL_RECIPE: usize = 60;
const TURN_ON_LARGE_RECIPE: u64 = 40_000_000;
/// In steps.
const USUAL_RUN: u64 = 5_000;
/// A recipe's weight raises what it gets at once only up to this.
const LARGEST_PAYMENT: u64 = 200_000_000;
/// The merit of a recipe that has not entered a function: at all, if it has entered a caller, and if it is a caller's own.
const LEADS: [u64; 3] = [4, 8, 11];
/// It counts so many times if the recipe's call can get there, and not only its set-up.
const IN_THE_CALL: u64 = 3;

/// A turn that is paid for. What it starts from is decided only as it is sent.
#[derive(Clone)]
pub struct Order {
    pub recipe: usize,
    pub method: Method,
    pub work: u64,
    /// Which of the turns of one payment it is, and how many there are.
    pub share: (u32, u32),
    /// The functions that wait for it.
    pub payers: Vec<u32>,
    pub long_shot: Option<LongShot>,
}

impl Order {
    pub fn unpaid(recipe: usize, method: Method, work: u64) -> Order {
        Order {
            recipe,
            method,
            work,
            share: (0, 1),
            payers: Vec::new(),
            long_shot: None,
        }
    }

    pub fn split(self, parts: u64) -> impl Iterator<Item = Order> {
        (0..parts as u32).map(move |part| Order {
            work: self.work / parts,
            share: (part, parts as u32),
            ..self.clone()
        })
    }
}

impl Scheduler<'_> {
    /// The solver's come first, and of each kind the longest. `None` if no function pays now.
    pub(super) fn paid_orders(&mut self) -> Option<Vec<Order>> {
        let paid = self.budget.payments();
        let mut merged: BTreeMap<(usize, Method, Option<LongShot>), (Order, u64)> = BTreeMap::new();
        for payment in &paid {
            let Some(recipe) = self.best_recipe(payment) else {
                continue;
            };
            for (method, work) in payment.work.into_iter().filter(|it| it.1 > 0) {
                let is_hopeless = method == Method::Bounded && self.weight(recipe) > 1;
                // When only one side is measured, it gets the other's work too.
                let method = match self.methods.contains(&method) && !is_hopeless {
                    true => method,
                    false => self.methods[0],
                };
                let long_shot = match method {
                    Method::Bounded if self.reaches[recipe].regions.len() > SMALL_RECIPE => {
                        Some(LongShot::LargeRecipe)
                    }
                    Method::Bounded if payment.is_last => Some(LongShot::LastResort),
                    _ => None,
                };
                // The credit is kept for the functions that have stalled.
                if long_shot.is_some() && !payment.has_stalled {
                    continue;
                }
                let new = (
                    Order {
                        long_shot,
                        ..Order::unpaid(recipe, method, 0)
                    },
                    0,
                );
                let (order, largest) = merged.entry((recipe, method, long_shot)).or_insert(new);
                order.work += work;
                order.payers.push(payment.function);
                *largest = work.max(*largest);
            }
        }
        let mut orders = Vec::new();
        for (mut order, largest) in merged.into_values() {
            // A turn serves all who pay for it, so together they need less than the sum.
            let work = (u128::from(order.work) * u128::from(largest)).isqrt() as u64;
            order.work = match (order.method, order.long_shot) {
                (Method::Neighbours, _) => {
                    (work * self.weight(order.recipe)).min(LARGEST_PAYMENT.max(work))
                }
                (_, Some(LongShot::LargeRecipe)) => work.min(TURN_ON_LARGE_RECIPE),
                _ => work.min(LARGEST_SOLVER_TURN),
            };
            let parts = match order.method {
                Method::Neighbours => order.work.div_ceil(LARGEST_TURN),
                _ if order.work >= SMALLEST_SOLVER_TURN => 1,
                _ => continue,
            };
            self.tracks[order.recipe].spent += order.work;
            orders.extend(order.split(parts));
        }
        orders.iter().for_each(|it| self.budget.wait(&it.payers));
        orders.sort_by_key(|it| (it.method == Method::Neighbours, Reverse(it.work)));
        (!paid.is_empty()).then_some(orders)
    }

    /// Over 1 if even its shortest run is long, as on a runtime. No formula then holds it, and each input costs more.
    fn weight(&self, recipe: usize) -> u64 {
        let returned =
            (self.corpora[recipe].found.iter()).filter(|it| it.outcome == Outcome::Returned);
        (returned.map(|it| it.steps).min().unwrap_or(0) / USUAL_RUN).clamp(1, 4)
    }

    fn lead(&self, recipe: usize, function: u32) -> u64 {
        let callers = &self.leads.callers[function as usize];
        let has_entered = |&caller: &u32| {
            (self.seen[recipe].regions).contains(&Function::of(self.source, caller).entry)
        };
        match self.subject.recipes[recipe].function {
            Some(own) if callers.contains(&own) => LEADS[2],
            _ => LEADS[usize::from(callers.iter().any(has_entered))],
        }
    }

    /// The best recipe for a function has been deepest into it, is small, and has cost little so far.
    /// But its own call has the most say over its arguments, and so gets the payments that leave the solver out.
    fn best_recipe(&self, payment: &Payment) -> Option<usize> {
        let function = Function::of(self.source, payment.function);
        let is_concrete = payment.work[1..].iter().all(|it| it.1 == 0);
        let merit = |&recipe: &usize| {
            let depth = self.seen[recipe]
                .regions
                .range(function.entry..function.end)
                .count() as u64;
            let closeness = match depth {
                0 => self.lead(recipe, payment.function),
                _ => LEADS[0] * (1 + depth * depth * 2),
            };
            let sources = &self.leads.sources[payment.function as usize];
            let own = self.subject.recipes[recipe].function;
            let is_called = own.is_some_and(|it| sources.binary_search(&it).is_ok());
            let closeness = closeness * if is_called { IN_THE_CALL } else { 1 };
            let cost = (self.tracks[recipe].spent + 32 * FIRST_TURN).isqrt()
                * (self.reaches[recipe].regions.len() as u64 + 8).isqrt();
            let is_own = own == Some(payment.function);
            // The call of a setter, which shows nothing, never makes a test.
            let is_barren = self.seen[recipe].regions.is_empty();
            let is_stuck = is_barren && self.tracks[recipe].spent > 0
                || payment.goals.contains(&function.entry)
                    && self.needs_clearer_call(recipe, function.entry);
            let has_failed = is_barren && !self.corpora[recipe].found.is_empty();
            (
                !is_stuck,
                is_own && is_concrete,
                !has_failed,
                (closeness << 32) / cost,
            )
        };
        let is_eligible = |&recipe: &usize| {
            let within = match payment.is_last {
                true => &self.tracks[recipe].undecided,
                false => &self.reaches[recipe].regions,
            };
            payment.goals.iter().any(|region| within.contains(region))
                && !(self.corpora[recipe].obstacles.iter())
                    .any(|it| matches!(it, Reason::WorkerFailed(_)))
        };
        let reaching = self.reaching[payment.function as usize]
            .iter()
            .rev()
            .copied();
        reaching.filter(is_eligible).max_by_key(merit)
    }
}
