//! Spending the budget. It belongs to the functions that still have open regions: in each round,
//! each of them pays for a turn of the recipe most likely to get there, and pays more after every
//! round without progress until it gives up. A round sees only the results of earlier rounds, so
//! the outcome does not depend on the number of workers.

use super::explore::{Exploration, Explored, Found, Method};
use super::inputs::{Pool, as_values, size, walk};
use super::jobs::{Crew, Job, Reply, Subject};
use super::reach::{Reach, shapes_within};
use crate::lang::ast::RegionId;
use crate::lang::grammar::{Shape, ShapeId, Value};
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
/// After those, a function with a goal that the solver could not decide pays this for the solver alone.
const LAST_PAYMENT: u64 = 600_000_000;
/// A function whose only open regions are failing checks, which mostly cannot fail, stops sooner.
const ROUNDS_FOR_CHECKS: usize = 2;
/// Larger turns are split, so that workers can share them.
const LARGEST_TURN: u64 = 250_000_000;
const MAX_ROUNDS: u64 = 40;
const POOLED_PER_SHAPE: usize = 160;
/// How many of the texts that one recipe prints are suggested to all.
const PRINTED_PER_RECIPE: usize = 6;
const SUGGESTED_PER_SHAPE: usize = 320;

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
    undecided: BTreeSet<RegionId>,
    printed: usize,
    /// Whether its corpus came from the cache, so that it gets no turns.
    settled: bool,
}

/// Which methods a payment is for.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Purse {
    /// Trying known inputs and their neighbours is far cheaper than a query, so it goes first.
    Cheapest,
    All,
    Solver,
}

/// The work to spend in one round, by recipe.
type Payments = BTreeMap<(usize, Purse), u64>;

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
    /// Values made from texts, which later finds do not push out.
    suggested: Pool,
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
            suggested: Pool::new(),
            pooled: vec![0; reaches.len()],
        }
    }

    /// Offers these texts to every recipe that takes text or bytes.
    pub fn suggest(&mut self, texts: &[String]) {
        for (shape, values) in as_values(&self.subject.grammar, texts) {
            let suggested = self.suggested.entry(shape).or_default();
            for value in values {
                if suggested.len() < SUGGESTED_PER_SHAPE && !suggested.contains(&value) {
                    suggested.push(value);
                }
            }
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
                .flat_map(|((recipe, purse), work)| self.turns(recipe, purse, work, round))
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

    fn first_turns(&self) -> Payments {
        let useful = |&recipe: &usize| {
            !self.progress[recipe].settled && !self.reaches[recipe].regions.is_disjoint(&self.open)
        };
        (0..self.reaches.len())
            .filter(useful)
            .map(|recipe| ((recipe, Purse::Cheapest), FIRST_TURN))
            .collect()
    }

    /// Whether a region is still worth any work.
    fn is_goal(&self, id: RegionId) -> bool {
        let region = self.source.region(id);
        region.kind != RegionKind::Failure
            || self.stalled[region.function as usize] <= ROUNDS_FOR_CHECKS
    }

    fn payments(&mut self) -> Payments {
        let mut payments = Payments::new();
        for function in 0..self.source.functions.len() {
            let stalled = self.stalled[function];
            self.stalled[function] += 1;
            let (purse, work) = match PAYMENTS.get(stalled) {
                Some(&work) => (Purse::All, work),
                None if stalled == PAYMENTS.len() => (Purse::Solver, LAST_PAYMENT),
                None => continue,
            };
            if let Some(recipe) = self.best_recipe(function as u32, purse) {
                *payments.entry((recipe, purse)).or_default() += work;
            }
        }
        for (&(recipe, _), &work) in &payments {
            self.progress[recipe].spent += work;
        }
        payments
    }

    /// The best recipe for a function has been deepest into it, is small, and has cost little so far.
    fn best_recipe(&self, function: u32, purse: Purse) -> Option<usize> {
        let regions = self.source.regions_of(function);
        let regions = RegionId::new(regions.start)..RegionId::new(regions.end);
        let mut goals: Vec<RegionId> = self.open.range(regions.clone()).copied().collect();
        goals.retain(|&region| self.is_goal(region));
        let merit = |&recipe: &usize| {
            let (progress, reach) = (&self.progress[recipe], &self.reaches[recipe]);
            let depth = progress.entered.range(regions.clone()).count() as u64;
            let cost = (progress.spent + 4 * PAYMENTS[0]).isqrt()
                * (reach.regions.len() as u64 + 8).isqrt();
            ((1 + depth * depth * 2) << 32) / cost
        };
        let is_eligible = |&recipe: &usize| {
            let (progress, obstacles) = (&self.progress[recipe], &self.corpora[recipe].obstacles);
            let within = match purse {
                Purse::Solver => &progress.undecided,
                _ => &self.reaches[recipe].regions,
            };
            goals.iter().any(|region| within.contains(region))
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

    fn turns(&self, recipe: usize, purse: Purse, work: u64, round: u64) -> Vec<Exploration> {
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
            .filter(|&&it| {
                self.is_goal(it) && (purse != Purse::Solver || progress.undecided.contains(&it))
            })
            .map(|&it| (it, entry_of(it)))
            .collect();
        let shapes = shapes_within(&self.subject.grammar, self.subject.recipes[recipe].input);
        let offered = |shape: ShapeId| {
            let values = [&self.suggested, &self.pool]
                .into_iter()
                .filter_map(|it| it.get(&shape));
            (shape, values.flatten().cloned().collect::<Vec<Value>>())
        };
        let pool: Pool = shapes
            .into_iter()
            .map(offered)
            .filter(|it| !it.1.is_empty())
            .collect();
        let methods = match purse {
            Purse::Cheapest => &self.methods[..1],
            Purse::All => self.methods,
            Purse::Solver => &[Method::Bounded],
        };
        let share = self.subject.settings.scaled(work) / methods.len() as u64;
        let largest = if purse == Purse::Solver {
            2 * LAST_PAYMENT
        } else {
            LARGEST_TURN
        };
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
                    work: (share / parts).min(self.subject.settings.scaled(largest)),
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

    fn absorb(&mut self, recipe: usize, mut explored: Explored) {
        explored
            .printed
            .truncate(PRINTED_PER_RECIPE - self.progress[recipe].printed);
        self.progress[recipe].printed += explored.printed.len();
        if !explored.printed.is_empty() {
            self.suggest(&explored.printed);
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
