//! Spending the budget. It belongs to the functions that still have open regions: in each round,
//! each of them pays for a turn of the recipe most likely to get there, and pays more after every
//! round without progress until it gives up. A round sees only the results of earlier rounds, so
//! the outcome does not depend on the number of workers.

mod binary;
mod budget;
mod sharing;
mod suppliers;

use super::bench::Subject;
use super::corpus::Corpus;
use super::jobs::{Crew, Job, Reply};
use super::methods::Method;
use super::reach::Reach;
use super::turn::{Exploration, Explored, Function};
use crate::lang::ast::RegionId;
use crate::model::regions::SourceMap;
use crate::model::run::Outcome;
use crate::model::verdicts::Reason;
use budget::{Budget, FIRST_TURN, Payment};
use sharing::Shared;
use std::collections::{BTreeMap, BTreeSet};

/// Larger turns of `Neighbours` are split, so that workers can share them.
const LARGEST_TURN: u64 = 40_000_000;
/// The most that the solver gets in one turn, however many functions pay for it.
const LARGEST_SOLVER_TURN: u64 = 600_000_000;
/// A smaller turn would go on starting the solver.
const SMALLEST_SOLVER_TURN: u64 = 4_000_000;
/// One formula seldom holds a recipe of more regions than this, so `Bounded` gets less as they grow.
const SMALL_RECIPE: u64 = 60;
/// In steps.
const USUAL_RUN: u64 = 5_000;
/// A recipe's weight raises what it gets in one round only up to this.
const LARGEST_PAYMENT: u64 = 200_000_000;
const MAX_ROUNDS: u64 = 48;
/// How many of the texts that one recipe prints are suggested to all.
const PRINTED_PER_RECIPE: usize = 6;

#[derive(Default)]
struct Progress {
    tried: BTreeMap<u64, u8>,
    turns: BTreeMap<Method, u32>,
    spent: u64,
    entered: BTreeSet<RegionId>,
    undecided: BTreeSet<RegionId>,
    printed: usize,
    /// Whether its corpus came from the cache, so that it gets no turns.
    settled: bool,
}

/// The work to spend in one round, by recipe and method.
type Payments = BTreeMap<(usize, Method), u64>;

pub struct Scheduler<'a> {
    subject: &'a Subject,
    source: &'a SourceMap,
    reaches: &'a [Reach],
    methods: &'a [Method],
    pub corpora: Vec<Corpus>,
    progress: Vec<Progress>,
    budget: Budget<'a>,
    /// All that the recipes reach.
    reached: BTreeSet<RegionId>,
    pub shared: Shared<'a>,
}

impl<'a> Scheduler<'a> {
    pub fn new(
        subject: &'a Subject,
        source: &'a SourceMap,
        reaches: &'a [Reach],
        methods: &'a [Method],
        wanted: &BTreeSet<RegionId>,
    ) -> Self {
        Scheduler {
            subject,
            source,
            reaches,
            methods,
            corpora: vec![Corpus::default(); reaches.len()],
            progress: reaches.iter().map(|_| Progress::default()).collect(),
            budget: Budget::new(source, wanted),
            reached: reaches
                .iter()
                .flat_map(|reach| &reach.regions)
                .copied()
                .collect(),
            shared: Shared::new(subject),
        }
    }

    /// Takes a recipe's corpus from an earlier run on the same code.
    pub fn settle(&mut self, recipe: usize, corpus: Corpus) {
        self.progress[recipe].settled = true;
        self.absorb(
            recipe,
            Explored {
                found: corpus.found,
                obstacles: corpus.obstacles,
                ..Explored::default()
            },
        );
    }

    pub fn run(&mut self, crew: &mut Crew) {
        if !self.first_turns().is_empty() {
            suppliers::search(self.subject, self.reaches.len(), &mut self.shared, crew);
        }
        let mut pace = self
            .subject
            .binary
            .as_ref()
            .map(|_| binary::Pace::default());
        for round in 0..MAX_ROUNDS {
            let payments = match &mut pace {
                Some(_) if self.first_turns().is_empty() => None,
                Some(pace) => pace.payments(&self.corpora[0], &self.budget, self.methods),
                None if round == 0 => Some(self.first_turns()),
                None => self.payments(),
            };
            let Some(payments) = payments else { break };
            // The parts of a binary's input all have one shape, and mean nothing in another place.
            if pace.is_none() {
                self.shared.take_in(&self.corpora);
            }
            crew.offer(self.shared.offered());
            let mut turns: Vec<(Method, Exploration)> = Vec::new();
            for ((recipe, method), work) in payments {
                turns.extend(
                    self.turns(recipe, method, work, round)
                        .into_iter()
                        .map(|it| (method, it)),
                );
            }
            turns.sort_by_key(|(_, turn)| std::cmp::Reverse(turn.work));
            let plan: Vec<(usize, Method)> = turns
                .iter()
                .map(|(method, turn)| (turn.recipe as usize, *method))
                .collect();
            let job = |(method, exploration)| Job::Explore {
                method,
                exploration,
            };
            let replies = crew.run(&Vec::from_iter(turns.into_iter().map(job)));
            for ((recipe, method), reply) in plan.into_iter().zip(replies) {
                *self.progress[recipe].turns.entry(method).or_default() += 1;
                match reply {
                    Ok(Reply::Explored(explored)) => self.absorb(recipe, explored),
                    Ok(_) => {}
                    Err(failure) => {
                        _ = self.corpora[recipe]
                            .obstacles
                            .insert(Reason::WorkerFailed(failure.to_string()))
                    }
                }
            }
            crate::console::detail(
                "Searched",
                format_args!("round {round}: {} regions open", self.budget.open.len()),
            );
        }
    }

    fn first_turns(&self) -> Payments {
        let useful = |&recipe: &usize| {
            !self.progress[recipe].settled
                && !self.reaches[recipe].regions.is_disjoint(&self.budget.open)
        };
        (0..self.reaches.len())
            .filter(useful)
            .map(|recipe| ((recipe, self.methods[0]), FIRST_TURN))
            .collect()
    }

    fn function(&self, index: u32) -> Function {
        let regions = self.source.regions_of(index);
        Function {
            entry: RegionId::new(regions.start),
            end: RegionId::new(regions.end),
        }
    }

    /// `None` once no function pays.
    fn payments(&mut self) -> Option<Payments> {
        let paid = self.budget.payments(&self.reached);
        let mut payments = Payments::new();
        for payment in &paid {
            let Some(recipe) = self.best_recipe(payment) else {
                continue;
            };
            for (method, work) in payment.work.into_iter().filter(|it| it.1 > 0) {
                // When only one side is measured, it gets the other's work too.
                let is_hopeless = method == Method::Bounded && self.weight(recipe) > 1;
                let method = if self.methods.contains(&method) && !is_hopeless {
                    method
                } else {
                    self.methods[0]
                };
                *payments.entry((recipe, method)).or_default() += work;
            }
        }
        for (&(recipe, method), work) in &mut payments {
            if method == Method::Neighbours {
                *work = (*work * self.weight(recipe)).min(LARGEST_PAYMENT.max(*work));
            } else if method == Method::Bounded {
                *work = *work * SMALL_RECIPE
                    / SMALL_RECIPE.max(self.reaches[recipe].regions.len() as u64);
            }
        }
        payments.retain(|&(_, method), work| {
            method == Method::Neighbours || *work >= SMALLEST_SOLVER_TURN
        });
        for (&(recipe, _), &work) in &payments {
            self.progress[recipe].spent += work;
        }
        (!paid.is_empty()).then_some(payments)
    }

    /// Over 1 if even its shortest run is long, as on a runtime. No formula then holds it, and each input costs more.
    fn weight(&self, recipe: usize) -> u64 {
        let returned = self.corpora[recipe]
            .found
            .iter()
            .filter(|it| it.outcome == Outcome::Returned);
        (returned.map(|it| it.steps).min().unwrap_or(0) / USUAL_RUN).clamp(1, 4)
    }

    /// The best recipe for a function has been deepest into it, is small, and has cost little so far.
    fn best_recipe(&self, payment: &Payment) -> Option<usize> {
        let Function { entry, end } = self.function(payment.function);
        let merit = |&recipe: &usize| {
            let (progress, reach) = (&self.progress[recipe], &self.reaches[recipe]);
            let depth = progress.entered.range(entry..end).count() as u64;
            let cost = (progress.spent + 32 * FIRST_TURN).isqrt()
                * (reach.regions.len() as u64 + 8).isqrt();
            ((1 + depth * depth * 2) << 32) / cost
        };
        let is_eligible = |&recipe: &usize| {
            let (progress, obstacles) = (&self.progress[recipe], &self.corpora[recipe].obstacles);
            let within = match payment.is_last {
                true => &progress.undecided,
                false => &self.reaches[recipe].regions,
            };
            payment.goals.iter().any(|region| within.contains(region))
                && !progress.settled
                && !obstacles
                    .iter()
                    .any(|it| matches!(it, Reason::WorkerFailed(_)))
        };
        (0..self.reaches.len())
            .rev()
            .filter(is_eligible)
            .max_by_key(merit)
    }

    fn turns(&self, recipe: usize, method: Method, work: u64, round: u64) -> Vec<Exploration> {
        let (corpus, progress) = (&self.corpora[recipe], &self.progress[recipe]);
        let goals: BTreeMap<RegionId, Function> =
            (self.reaches[recipe].regions.intersection(&self.budget.open))
                .filter(|&&it| self.budget.is_goal(it))
                .map(|&it| (it, self.function(self.source.region(it).function)))
                .collect();
        let (parts, work) = match method {
            Method::Neighbours if self.subject.binary.is_some() => (binary::TURNS, work),
            Method::Neighbours => (work.div_ceil(LARGEST_TURN), work),
            _ => (1, work.min(LARGEST_SOLVER_TURN)),
        };
        let name = self.subject.recipes[recipe].name.as_bytes();
        let ended = corpus
            .found
            .iter()
            .filter(|it| !matches!(it.outcome, Outcome::Limit(_)));
        let turn = |part: u64| Exploration {
            recipe: recipe as u32,
            work: self.subject.settings.scaled(work / parts),
            seed: xxhash_rust::xxh3::xxh3_64_with_seed(name, round << 16 | part),
            level: progress.turns.get(&method).copied().unwrap_or_default(),
            share: (part as u32, parts as u32),
            goals: goals.clone(),
            needs_one: false,
            known: ended.clone().map(|it| it.input.clone()).collect(),
            tried: progress.tried.clone(),
        };
        (0..parts).map(turn).collect()
    }

    fn absorb(&mut self, recipe: usize, mut explored: Explored) {
        explored
            .printed
            .truncate(PRINTED_PER_RECIPE - self.progress[recipe].printed);
        self.progress[recipe].printed += explored.printed.len();
        if !explored.printed.is_empty() {
            self.shared.suggest(&explored.printed);
        }
        let (corpus, progress) = (&mut self.corpora[recipe], &mut self.progress[recipe]);
        for (purpose, count) in explored.tried {
            progress
                .tried
                .entry(purpose)
                .and_modify(|old| *old = count.max(*old))
                .or_insert(count);
        }
        corpus.obstacles.extend(explored.obstacles);
        progress.undecided.extend(explored.undecided);
        for found in explored.found {
            progress.entered.extend(&found.regions);
            found
                .closes()
                .iter()
                .for_each(|&region| self.budget.close(region));
            if corpus.found.iter().all(|known| known.input != found.input) {
                corpus.found.push(found);
            }
        }
    }
}
