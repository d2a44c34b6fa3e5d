//! Spending the budget. It belongs to the functions that still have open regions: in each round,
//! each of them pays for a turn of the recipe most likely to get there, and pays more after every
//! round without progress until it gives up. A round sees only the results of earlier rounds, so
//! the outcome does not depend on the number of workers.

use super::explore::{Exploration, Explored, Found, Method};
use super::inputs::{Pool, size, walk};
use super::jobs::{Crew, Job, Reply, Subject};
use super::reach::{Reach, shapes_within};
use crate::lang::ast::RegionId;
use crate::lang::grammar::{Shape, Value};
use crate::lang::regions::{RegionKind, SourceMap};
use crate::lang::run::Outcome;
use crate::report::Reason;
use crate::wire;
use std::collections::{BTreeMap, BTreeSet};

/// Work is counted in interpreter steps, of which a few hundred million take a second.
const FIRST_TURN: u64 = 600_000;
/// What a function pays in a round, by the number of rounds since it last made progress.
const PAYMENTS: [u64; 6] = [
    4_000_000,
    8_000_000,
    16_000_000,
    32_000_000,
    64_000_000,
    128_000_000,
];
/// A function whose only open regions are failing checks, which mostly cannot fail, stops sooner.
const ROUNDS_FOR_CHECKS: usize = 2;
/// Larger turns are split, so that workers can share them.
const LARGEST_TURN: u64 = 250_000_000;
const MAX_ROUNDS: u64 = 40;
const POOLED_PER_SHAPE: usize = 160;

wire! {
    /// All that the search knows about one recipe.
    #[derive(Clone, Default)]
    pub struct Corpus {
        pub found: Vec<Found>,
        pub obstacles: BTreeSet<Reason>,
    }
}

#[derive(Default)]
struct Progress {
    tried: BTreeMap<u64, u8>,
    turns: BTreeMap<Method, u32>,
    spent: u64,
    entered: BTreeSet<RegionId>,
    /// Whether its corpus came from the cache, so that it gets no turns.
    settled: bool,
}

pub struct Rounds<'a> {
    subject: &'a Subject,
    source: &'a SourceMap,
    reaches: &'a [Reach],
    methods: &'a [Method],
    pub corpora: Vec<Corpus>,
    progress: Vec<Progress>,
    open: BTreeSet<RegionId>,
    /// By function: the rounds since one of its regions was closed.
    stalled: Vec<usize>,
    pool: Pool,
    /// By recipe: how much of its corpus has been offered to the pool.
    pooled: Vec<usize>,
}

impl<'a> Rounds<'a> {
    pub fn new(
        subject: &'a Subject,
        source: &'a SourceMap,
        reaches: &'a [Reach],
        methods: &'a [Method],
        wanted: &BTreeSet<RegionId>,
    ) -> Self {
        Rounds {
            subject,
            source,
            reaches,
            methods,
            corpora: vec![Corpus::default(); reaches.len()],
            progress: reaches.iter().map(|_| Progress::default()).collect(),
            open: wanted.clone(),
            stalled: vec![0; source.functions.len()],
            pool: Pool::new(),
            pooled: vec![0; reaches.len()],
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
        for round in 0..MAX_ROUNDS {
            let payments = if round == 0 {
                self.first_turns()
            } else {
                self.payments()
            };
            if payments.is_empty() {
                break;
            }
            self.fill_pool();
            let mut turns: Vec<Exploration> = payments
                .into_iter()
                .flat_map(|(recipe, work)| self.turns(recipe, work, round))
                .collect();
            turns.sort_by_key(|turn| std::cmp::Reverse(turn.work));
            let plan: Vec<(usize, Method)> = turns
                .iter()
                .map(|turn| (turn.recipe as usize, turn.method))
                .collect();
            let replies = crew.run(&turns.into_iter().map(Job::Explore).collect::<Vec<Job>>());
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
                format_args!("round {round}: {} regions open", self.open.len()),
            );
        }
    }

    fn first_turns(&self) -> BTreeMap<usize, u64> {
        let useful = |&recipe: &usize| {
            !self.progress[recipe].settled && !self.reaches[recipe].regions.is_disjoint(&self.open)
        };
        (0..self.reaches.len())
            .filter(useful)
            .map(|recipe| (recipe, FIRST_TURN))
            .collect()
    }

    /// By recipe: the work that functions pay for in this round.
    fn payments(&mut self) -> BTreeMap<usize, u64> {
        let mut payments: BTreeMap<usize, u64> = BTreeMap::new();
        for function in 0..self.source.functions.len() {
            let regions = self.source.regions_of(function as u32);
            let regions = RegionId::new(regions.start)..RegionId::new(regions.end);
            let open: Vec<RegionId> = self.open.range(regions.clone()).copied().collect();
            let only_checks = open
                .iter()
                .all(|&region| self.source.region(region).kind == RegionKind::Failure);
            let rounds = if only_checks || self.source.functions[function].derived {
                ROUNDS_FOR_CHECKS
            } else {
                PAYMENTS.len()
            };
            let Some(payment) = PAYMENTS[..rounds].get(self.stalled[function]) else {
                continue;
            };
            self.stalled[function] += 1;
            // The best recipe has been deepest into the function, is small, and has cost little so far.
            let merit = |&recipe: &usize| {
                let (progress, reach) = (&self.progress[recipe], &self.reaches[recipe]);
                let depth = progress.entered.range(regions.clone()).count() as u64;
                let cost = (progress.spent + 4 * PAYMENTS[0]).isqrt()
                    * (reach.regions.len() as u64 + 8).isqrt();
                ((1 + depth * depth * 2) << 32) / cost
            };
            let eligible = |&recipe: &usize| {
                let failed = self.corpora[recipe]
                    .obstacles
                    .iter()
                    .any(|it| matches!(it, Reason::WorkerFailed(_)));
                !self.progress[recipe].settled
                    && !failed
                    && open
                        .iter()
                        .any(|region| self.reaches[recipe].regions.contains(region))
            };
            if let Some(recipe) = (0..self.reaches.len())
                .rev()
                .filter(eligible)
                .max_by_key(merit)
            {
                *payments.entry(recipe).or_default() += payment;
            }
        }
        for (&recipe, &work) in &payments {
            self.progress[recipe].spent += work;
        }
        payments
    }

    fn turns(&self, recipe: usize, work: u64, round: u64) -> Vec<Exploration> {
        let (corpus, progress) = (&self.corpora[recipe], &self.progress[recipe]);
        let entry_of = |region: RegionId| {
            RegionId::new(
                self.source
                    .regions_of(self.source.region(region).function)
                    .start,
            )
        };
        let goals: BTreeMap<RegionId, RegionId> = self.reaches[recipe]
            .regions
            .intersection(&self.open)
            .map(|&it| (it, entry_of(it)))
            .collect();
        let shapes = shapes_within(&self.subject.grammar, self.subject.recipes[recipe].input);
        let pool: Pool = shapes
            .into_iter()
            .filter_map(|shape| Some((shape, self.pool.get(&shape)?.clone())))
            .collect();
        // Trying known inputs and their neighbours is far cheaper than a query, so it goes first.
        let methods = if round == 0 {
            &self.methods[..1]
        } else {
            self.methods
        };
        let share = self.subject.settings.scaled(work) / methods.len() as u64;
        let mut turns: Vec<Exploration> = Vec::new();
        for &method in methods {
            let parts = if method == Method::Neighbours {
                share.div_ceil(LARGEST_TURN)
            } else {
                1
            };
            for part in 0..parts {
                turns.push(Exploration {
                    recipe: recipe as u32,
                    method,
                    work: (share / parts).min(self.subject.settings.scaled(LARGEST_TURN)),
                    seed: xxhash_rust::xxh3::xxh3_64_with_seed(
                        self.subject.recipes[recipe].name.as_bytes(),
                        round << 16 | part,
                    ),
                    level: progress.turns.get(&method).copied().unwrap_or_default(),
                    goals: goals.clone(),
                    known: corpus
                        .found
                        .iter()
                        .filter(|it| !matches!(it.outcome, Outcome::Limit(_)))
                        .map(|it| it.input.clone())
                        .collect(),
                    pool: pool.clone(),
                    tried: progress.tried.clone(),
                });
            }
        }
        turns
    }

    fn absorb(&mut self, recipe: usize, explored: Explored) {
        let (corpus, progress) = (&mut self.corpora[recipe], &mut self.progress[recipe]);
        for (purpose, count) in explored.tried {
            progress
                .tried
                .entry(purpose)
                .and_modify(|old| *old = count.max(*old))
                .or_insert(count);
        }
        corpus.obstacles.extend(explored.obstacles);
        for found in explored.found {
            progress.entered.extend(&found.regions);
            for region in found
                .closes()
                .iter()
                .filter(|region| self.open.remove(region))
            {
                self.stalled[self.source.region(*region).function as usize] = 0;
            }
            if corpus.found.iter().all(|known| known.input != found.input) {
                corpus.found.push(found);
            }
        }
    }

    /// Offers the parts of each new input to every recipe that takes the same shape.
    fn fill_pool(&mut self) {
        let grammar = &self.subject.grammar;
        for (recipe, corpus) in self.corpora.iter().enumerate() {
            let new =
                &corpus.found[std::mem::replace(&mut self.pooled[recipe], corpus.found.len())..];
            for found in new
                .iter()
                .filter(|found| found.outcome == Outcome::Returned)
            {
                walk(
                    grammar,
                    self.subject.recipes[recipe].input,
                    &found.input,
                    &mut |shape, part: &Value| {
                        let is_composite = matches!(
                            grammar.shape(shape),
                            Shape::Text | Shape::List { .. } | Shape::Tuple(_) | Shape::Choice(_)
                        );
                        if !is_composite || !(1..=150).contains(&size(part)) {
                            return;
                        }
                        let pooled = self.pool.entry(shape).or_default();
                        if !pooled.contains(part) {
                            // Later finds are harder won, so they push out earlier ones.
                            let hash =
                                xxhash_rust::xxh3::xxh3_64(&crate::lang::wire::Wire::to_wire(part))
                                    as usize;
                            match pooled.len() < POOLED_PER_SHAPE {
                                true => pooled.push(part.clone()),
                                false => pooled[hash % POOLED_PER_SHAPE] = part.clone(),
                            }
                        }
                    },
                );
            }
        }
    }
}
