//! One turn of the search on one recipe: a budget of work, spent on finding inputs that do something new.

mod fronts;

pub use fronts::Front;

use super::bench::{Bench, Survey};
use super::corpus::Found;
use super::features::{Features, Function};
use super::inputs::{Asked, Generator, size, texts_on};
use super::moments::{self, Effort};
use crate::interpreter::Monitor;
use crate::lang::ast::RegionId;
use crate::model::grammar::{Recipe, ShapeId, Value};
use crate::model::invocation::Invocation;
use crate::model::isolation::IsolatedInput;
use crate::model::run::{Conditions, Limit, Outcome, Run};
use crate::model::verdicts::{Reason, Remedy};
use crate::model::wire::wire;
use rustc_hash::FxBuildHasher;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, Hash};
use std::rc::Rc;

/// The rough prices of each kind of work.
pub const PER_STEP: u64 = 2;
/// Of a run whose comparisons are noted.
pub const PER_WATCHED_STEP: u64 = 6 * PER_STEP;
const PER_RUN: u64 = 600;
const PER_TAPE_ENTRY: u64 = 20;
pub const PER_UNWINDING_STEP: u64 = 40;
const PER_SOLVER_UNIT: u64 = 250;
/// Z3 counts little of what it spends on taking a formula in.
pub const PER_ENCODED_TERM: u64 = 2_000;
pub const PER_ADDER: u64 = 100;
const PER_QUERY: u64 = 40_000;

/// A run gets this many steps, or [`HEADROOM`] times those of the longest run kept.
const RUN_STEPS: std::ops::RangeInclusive<u64> = 40_000..=2_000_000;
const HEADROOM: u64 = 8;
/// Or this many for each procedure of a dependency that it reaches, since a parser or a regex is slow to start.
const STEPS_PER_FOREIGN_PROCEDURE: u64 = 500;
/// How often a recipe none of whose runs has finished gets one with all the steps.
const LONG_RUNS: u8 = 6;
/// A binary has its whole set-up on each run.
pub const BINARY_RUN_STEPS: u64 = 12_000_000;

wire! {
    #[derive(Default)]
    pub struct Exploration {
        pub recipe: u32,
        pub work: u64,
        pub seed: u64,
        /// How many turns of this method the recipe has had.
        pub level: u32,
        /// Which of the recipe's turns of one payment it is, and how many there are.
        pub share: (u32, u32),
        /// The regions still open that the recipe reaches.
        pub goals: BTreeMap<RegionId, Function>,
        /// Those of them that are the failure of a check.
        pub failures: BTreeSet<RegionId>,
        /// The arguments of the functions among those that it has never entered.
        pub unentered: Vec<ShapeId>,
        /// Whether the turn is over as soon as a run returns.
        pub needs_one: bool,
        /// If there is one, only the runs that enter it count.
        pub through: Option<RegionId>,
        pub known: Vec<Value>,
        /// These are run at no charge too, but count as finds.
        pub seeds: Vec<Value>,
        pub tried: BTreeMap<u64, u8>,
    }

    #[derive(Default)]
    pub struct Explored {
        pub found: Vec<Found>,
        /// The indices of the known inputs that showed nothing new.
        pub redundant: Vec<usize>,
        /// How often each query, by a hash of its purpose, has been asked.
        pub tried: BTreeMap<u64, u8>,
        /// What stopped the search from seeing every execution.
        pub obstacles: BTreeSet<Reason>,
        /// The goals in a small formula that more of the solver's work might decide.
        pub undecided: BTreeSet<RegionId>,
        /// Texts in the results of new inputs.
        pub printed: Vec<String>,
        pub work: u64,
    }

}

/// An input that did something new in this turn, or before it.
pub struct Entry {
    pub input: Value,
    pub regions: Vec<RegionId>,
    pub steps: u64,
    /// Whether it got into a function that has an open region.
    pub near_goal: bool,
    pub finished: bool,
    pub asked: Asked,
}

/// What a method works with, and where it leaves what it finds.
pub struct Turn<'b, 's> {
    pub bench: &'b mut Bench<'s>,
    pub recipe: &'s Recipe,
    pub survey: Rc<Survey>,
    pub generator: Generator<'b>,
    pub level: u32,
    share: (u32, u32),
    pub budget: u64,
    pub goals: BTreeMap<RegionId, Function>,
    pub failures: BTreeSet<RegionId>,
    pub unentered: Vec<ShapeId>,
    pub corpus: Vec<Entry>,
    pub has_been_blocked: bool,
    needs_one: bool,
    through: Option<RegionId>,
    run_steps: u64,
    pub result: Explored,
}

/// Runs the known inputs again, at no charge, and then lets a method spend the turn.
pub fn take(
    bench: &mut Bench<'_>,
    job: Exploration,
    spend: impl FnOnce(&mut Turn<'_, '_>),
) -> Explored {
    let (survey, heights, subject) = (
        bench.survey(job.recipe),
        bench.heights.clone(),
        bench.subject,
    );
    let (rng, pool) = (fastrand::Rng::with_seed(job.seed), bench.pool.clone());
    let most_steps = match bench.recipe(job.recipe).is_binary {
        true => BINARY_RUN_STEPS,
        false => *RUN_STEPS.end(),
    };
    (bench.features).start_turn(job.goals.values().copied().collect());
    let mut turn = Turn {
        recipe: bench.recipe(job.recipe),
        survey: survey.clone(),
        generator: Generator {
            grammar: &subject.grammar,
            heights: &heights,
            dictionary: &survey.dictionary,
            near_words: (survey.dictionary).words_of(job.goals.values().map(|it| it.entry..it.end)),
            pool: &pool,
            rng,
        },
        bench,
        level: job.level,
        share: job.share,
        budget: job.work,
        goals: job.goals,
        failures: job.failures,
        unentered: job.unentered,
        corpus: Vec::new(),
        has_been_blocked: false,
        needs_one: job.needs_one,
        through: job.through,
        run_steps: most_steps,
        result: Explored::default(),
    };
    let known = job.known.into_iter().enumerate();
    let redundant = known
        .filter_map(|(index, input)| (!turn.attempt(input)).then_some(index))
        .collect();
    turn.result = Explored {
        tried: job.tried,
        redundant,
        ..Explored::default()
    };
    job.seeds
        .into_iter()
        .for_each(|input| _ = turn.attempt(input));
    turn.result.work = 0;
    turn.run_steps = turn
        .corpus
        .iter()
        .map(|entry| entry.steps * HEADROOM)
        .chain([survey.foreign_procedures * STEPS_PER_FOREIGN_PROCEDURE])
        .fold(*RUN_STEPS.start(), u64::max)
        .min(most_steps);
    if turn.corpus.is_empty() {
        turn.attempt(turn.generator.simplest(turn.recipe.input));
    }
    spend(&mut turn);
    turn.result
}

fn price(steps: u64, tape: &[u128]) -> u64 {
    steps * PER_STEP + PER_RUN + tape.len() as u64 * PER_TAPE_ENTRY
}

/// Std refuses such a path before it looks for any file, which would make an odd test of a missing one.
fn names_no_path(input: &Value) -> bool {
    match input {
        Value::Text(text) => text.contains('\0'),
        Value::Scalar(_) => false,
        Value::List(parts) | Value::Tuple(parts) => parts.iter().any(names_no_path),
        Value::Choice { value, .. } => names_no_path(value),
    }
}

fn has_left_folder(run: &Run) -> bool {
    matches!(&run.outcome, Outcome::Effect(name) if name.starts_with("std::fs::"))
}

/// If the input itself has named a file outside the test's folder, that says nothing of the code.
fn may_name_a_path(tape: &[u128]) -> bool {
    tape.contains(&b'/'.into()) || tape.contains(&b'.'.into())
}

impl Turn<'_, '_> {
    pub fn has_budget(&self) -> bool {
        self.result.work < self.budget
    }

    pub fn conditions(&self) -> Conditions {
        Conditions {
            observe: false,
            max_steps: self.run_steps,
            ..Conditions::default()
        }
    }

    /// Runs an input only for what a monitor sees of it, and pays for that. Gives its steps.
    pub fn watch(&mut self, input: &Value, monitor: &mut impl Monitor) -> u64 {
        let (tape, conditions) = (input.tape(), self.conditions());
        let run = (self.bench.machine).run_monitored(self.recipe.entry, &tape, conditions, monitor);
        self.result.work += price(run.steps, &tape);
        run.steps
    }

    /// The same at the price of noting every comparison. `monitor` is made from what the turn has seen.
    pub fn watch_closely<'t, M: Monitor>(
        &'t mut self,
        input: &Value,
        monitor: impl FnOnce(&'t Features) -> M,
    ) -> M {
        let (tape, conditions) = (input.tape(), self.conditions());
        let mut monitor = monitor(&self.bench.features);
        let run =
            (self.bench.machine).run_monitored(self.recipe.entry, &tape, conditions, &mut monitor);
        self.result.work += run.steps * PER_WATCHED_STEP;
        monitor
    }

    /// Gives a share of the turn to something that is tried only once, and must not starve the rest.
    pub fn on_top(&mut self, share: u64, spend: impl FnOnce(&mut Self)) {
        let (budget, spent) = (self.budget, self.result.work);
        self.budget = spent + budget / share;
        spend(self);
        // A turn that is over stays so.
        self.budget = if self.budget == 0 { 0 } else { budget };
        self.result.work = spent;
    }

    /// Runs an input, and keeps it if it does something new. Says whether it did.
    pub fn attempt(&mut self, input: Value) -> bool {
        self.run(input).0
    }

    /// The same, but gives the number of regions that it entered.
    pub fn attempt_with_regions(&mut self, input: Value) -> usize {
        self.run(input).1.regions.len()
    }

    /// The same, but also gives its run.
    pub fn run(&mut self, input: Value) -> (bool, Run) {
        let (tape, conditions) = (input.tape(), self.conditions());
        let (mut run, cost) = self.bench.run_counted(self.recipe, &tape, conditions);
        self.result.work += price(cost, &tape);
        if run.outcome == Outcome::Limit(Limit::Steps) && self.may_be_slow_to_start(&tape) {
            self.bench.features.tally.start_over();
            return self.run(input);
        }
        self.has_been_blocked |= run.outcome == Outcome::Blocked;
        let has_odd_path =
            || run.isolation().is_some() && names_no_path(IsolatedInput::of(&input).call);
        if self.recipe.is_isolated
            && (has_left_folder(&run) && may_name_a_path(&tape) || has_odd_path())
            || self.recipe.is_binary
                && has_left_folder(&run)
                && Invocation::of(&input).names_a_way_out()
        {
            run.outcome = Outcome::Blocked;
        }
        // Most of a server's runs read the clock, but what stops them is the effect.
        let is_stopped = self.recipe.is_binary && matches!(run.outcome, Outcome::Effect(_));
        if run.momentary_input().is_some()
            && !is_stopped
            && run.regions.iter().any(|it| self.goals.contains_key(it))
        {
            self.keep_to_what_lasts(&tape, &mut run);
        }
        if self.through.is_some_and(|it| !run.regions.contains(&it)) {
            self.bench.features.tally.start_over();
            return (false, run);
        }
        let is_new = self.bench.features.absorb(&run, size(&input))
            || self.needs_one && self.budget > 0 && run.outcome == Outcome::Returned;
        if is_new {
            self.keep(input, &run);
        }
        (is_new, run)
    }

    /// Until one run has finished, nothing shows how long that takes. So a few get all the steps, and set the limit for the others.
    fn may_be_slow_to_start(&mut self, tape: &[u128]) -> bool {
        let conditions = Conditions {
            max_steps: *RUN_STEPS.end(),
            ..self.conditions()
        };
        if self.recipe.is_binary
            || self.run_steps >= conditions.max_steps
            || self.corpus.iter().any(|it| it.finished)
            || !self.may_try("a long run", LONG_RUNS)
        {
            return false;
        }
        let run = self.bench.machine.run(self.recipe.entry, tape, conditions);
        if run.outcome == Outcome::Returned {
            self.run_steps = (run.steps * HEADROOM).min(conditions.max_steps);
        }
        run.outcome == Outcome::Returned
    }

    /// A region that only some moments enter stays a goal.
    fn keep_to_what_lasts(&mut self, tape: &[u128], run: &mut Run) {
        let (entry, conditions) = (self.recipe.entry, self.conditions());
        let (call, entered) = (
            moments::Call {
                entry,
                tape,
                conditions,
            },
            run.regions.len(),
        );
        let varied = call.vary(&mut self.bench.machine, run, Effort::Glance);
        self.result.work += run.steps * 2 * PER_STEP;
        if varied.is_err() {
            run.regions.clear();
        }
        if run.regions.len() < entered {
            self.result
                .obstacles
                .extend(run.momentary_input().map(Reason::depends_on));
        }
    }

    fn keep(&mut self, input: Value, run: &Run) {
        let found = Found {
            input,
            regions: run.regions.clone(),
            outcome: run.outcome.clone(),
            succeeds: run.succeeds(),
            steps: run.steps,
            is_start: !matches!(run.outcome, Outcome::Limit(_)),
            boundaries: self.bench.features.new_boundaries.clone(),
        };
        let closed = found
            .closes()
            .iter()
            .filter(|it| self.goals.remove(it).is_some());
        if closed.count() > 0 && found.outcome == Outcome::Returned && !self.recipe.is_binary {
            self.note_what_is_printed(&found.input);
        }
        let obstacle = match &found.outcome {
            Outcome::Effect(name) if self.bench.subject.settings.allows_effect(name) => {
                Some(Reason::untestable(
                    Remedy::OwnTest,
                    "the search cannot see past an allowed effect",
                ))
            }
            Outcome::Effect(_) | Outcome::Unmodelled(_) => super::safety::obstacle(&found.outcome),
            _ => None,
        };
        self.result.obstacles.extend(obstacle);
        if found.outcome != Outcome::Limit(Limit::Steps) {
            let near_goal = self
                .goals
                .values()
                .any(|function| found.regions.contains(&function.entry));
            let finished = found.succeeds;
            if finished && self.needs_one {
                self.budget = 0;
            }
            self.corpus.push(Entry {
                input: found.input.clone(),
                regions: found.regions.clone(),
                steps: found.steps,
                near_goal,
                finished,
                asked: Asked::by(run),
            });
        }
        self.result.found.push(found);
    }

    fn note_what_is_printed(&mut self, input: &Value) {
        let conditions = Conditions {
            observe: true,
            ..self.conditions()
        };
        let run = self
            .bench
            .machine
            .run(self.recipe.entry, &input.tape(), conditions);
        self.result.work += run.steps * PER_STEP;
        self.result
            .printed
            .extend(texts_on(&run.emitted).into_iter().take(1));
    }

    /// Whether this falls to it, and not to another turn of the same payment.
    pub fn is_in_charge(&self, purpose: impl Hash) -> bool {
        let hash = xxhash_rust::xxh3::xxh3_64(&FxBuildHasher.hash_one(purpose).to_le_bytes());
        hash % u64::from(self.share.1) == u64::from(self.share.0)
    }

    pub fn tries(&self, purpose: impl Hash) -> u8 {
        let count = self.result.tried.get(&FxBuildHasher.hash_one(purpose));
        count.copied().unwrap_or_default()
    }

    /// Counts one more try at something, unless it has had `most`.
    pub fn may_try(&mut self, purpose: impl Hash, most: u8) -> bool {
        let count = (self.result.tried.entry(FxBuildHasher.hash_one(purpose))).or_default();
        let may = *count < most;
        *count += u8::from(may);
        may
    }

    /// The solver's limit for a query that may take this share of the turn.
    pub fn solver_limit(&self, share: u64) -> u64 {
        (self.budget / share / PER_SOLVER_UNIT).max(10_000)
    }

    pub fn note_unknown(&mut self, why: &str) {
        let failed = self.bench.solver.has_failed();
        self.result.obstacles.insert(if failed {
            Reason::SolverFailed(why.into())
        } else {
            Reason::BudgetSpent
        });
    }

    /// Runs `query` on the solver, and pays for it.
    pub fn ask<T>(&mut self, query: impl FnOnce(&mut crate::smt::Solver) -> T) -> T {
        let solver = &mut self.bench.solver;
        let (work, queries) = (solver.work(), solver.queries());
        let answer = query(solver);
        self.result.work +=
            (solver.work() - work) * PER_SOLVER_UNIT + (solver.queries() - queries) * PER_QUERY;
        answer
    }
}
