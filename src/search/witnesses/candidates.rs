//! Checking that an input can be a test, and making it as plain as it can be.

use super::commands;
use super::phases::Phases;
use crate::lang::ast::{Instability, RegionId};
use crate::model::grammar::Value;
use crate::model::isolation::{Find, IsolatedInput};
use crate::model::run::{Conditions, Outcome, Run};
use crate::model::verdicts::Reason;
use crate::model::wire::wire;
use crate::model::witness::{Purpose, Witness};
use crate::search::bench::Bench;
use crate::search::inputs::{Generator, Pool, distinguish, parts, refitted, shrink, with_part};
use crate::search::moments::{self, Effort};
use crate::search::safety::{self, Harmless};
use crate::search::turn::BINARY_RUN_STEPS;
use std::collections::BTreeSet;

/// The interpreter steps that shrinking one witness may take. A long run gets those of this many, within these limits.
const SHRINKING_STEPS: [u64; 2] = [4_000_000, 24_000_000];
const SHRINKING_RUNS: u64 = 150;
/// A binary has few tests, and gets this many times as much for each.
const BINARY_SHRINKING: u64 = 2;
/// Vetting an unstable run costs about this many times as much.
const UNSTABLE_RUNS: u64 = 3;

/// From so many places in an input, its values are offered to another recipe.
const PARTS_TO_MOVE: usize = 24;

wire! {
    #[derive(Clone)]
    pub struct Candidate {
        pub recipe: u32,
        pub input: Value,
        pub run: Run,
        pub debug_only: bool,
        /// The operators that it runs: a region of each one's function, its site, and each slip that would show.
        pub boundaries: Vec<(RegionId, (u32, u8))>,
        /// The regions that the call itself enters.
        pub direct: Vec<RegionId>,
        /// See [`Witness::late`].
        pub late: Vec<(RegionId, u32)>,
    }

    pub struct Vetting {
        pub recipe: u32,
        pub inputs: Vec<Value>,
        /// Once their first runs have taken this many, the other inputs are left out.
        pub steps: u64,
    }

    #[expect(clippy::large_enum_variant, reason = "most are fit")]
    pub enum Vetted {
        Fit(Candidate),
        Unfit { regions: Vec<RegionId>, reason: Reason },
    }

    #[derive(Clone)]
    pub struct Polish {
        pub candidate: Candidate,
        pub needed: BTreeSet<RegionId>,
        /// Whether its result must stay one that [`is_telling`].
        pub stays_telling: bool,
        /// Recipes that get to those regions more directly, and may take its arguments.
        pub shortcuts: Vec<u32>,
    }
}

/// For an input like one whose run took these steps.
pub fn with_room_for(steps: u64) -> Conditions {
    Conditions {
        max_steps: steps * 2 + 10_000,
        ..Conditions::default()
    }
}

impl Candidate {
    pub fn witness(&self, purpose: Purpose) -> Witness {
        Witness {
            recipe: self.recipe,
            input: self.input.clone(),
            purpose,
            run: self.run.clone(),
            otherwise: Vec::new(),
            leaves_state: false,
            debug_only: self.debug_only,
            late: self.late.clone(),
            pins: BTreeSet::new(),
        }
    }
}

/// Whether the result holds more than zeros, ones and empty things, which a stub would give too.
pub fn is_telling(run: &Run) -> bool {
    run.succeeds() && run.emitted.iter().any(|&it| it > 1)
}

pub fn vet_some(bench: &mut Bench<'_>, job: Vetting) -> Vec<Vetted> {
    let mut left = job.steps;
    let vetted = |input| (left > 0).then(|| vet_counting(bench, job.recipe, input, &mut left));
    job.inputs.into_iter().map_while(vetted).collect()
}

pub fn vet(bench: &mut Bench<'_>, recipe: u32, input: Value) -> Vetted {
    vet_counting(bench, recipe, input, &mut 0)
}

fn vet_counting(bench: &mut Bench<'_>, recipe: u32, input: Value, steps_left: &mut u64) -> Vetted {
    let (entry, tape) = (bench.recipe(recipe).entry, input.tape());
    let mut phases = Phases::new(bench.call_start);
    let conditions = Conditions {
        max_steps: match bench.recipe(recipe).is_binary {
            true => BINARY_RUN_STEPS,
            false => Conditions::default().max_steps / 8,
        },
        ..Conditions::default()
    };
    let first = bench
        .machine
        .run_monitored(entry, &tape, conditions, &mut phases);
    let runs = if first.unstable.is_empty() {
        1
    } else {
        UNSTABLE_RUNS
    };
    *steps_left = steps_left.saturating_sub(first.steps * runs);
    let checked = match first.outcome {
        Outcome::Limit(_) => Err(safety::obstacle(&first.outcome).unwrap_or(Reason::BudgetSpent)),
        _ => safety::check(
            &mut bench.machine,
            &bench.graph,
            &bench.subject.settings,
            entry,
            &tape,
            Conditions::default(),
        ),
    };
    let require_stable = |mut harmless: Harmless| {
        let call = moments::Call {
            entry,
            tape: &tape,
            conditions: Conditions::default(),
        };
        call.vary(&mut bench.machine, &mut harmless.run, Effort::Quick)
            .map_err(Reason::depends_on)?;
        Ok(harmless)
    };
    match checked.and_then(require_stable) {
        Ok(Harmless { run, debug_only }) => Vetted::Fit(Candidate {
            recipe,
            input,
            direct: phases.direct(&run),
            late: phases.late(),
            run,
            debug_only,
            boundaries: phases
                .operators
                .boundaries(|site| bench.graph.function_of_operator(site)),
        }),
        Err(reason) => Vetted::Unfit {
            regions: first.regions,
            reason,
        },
    }
}

pub fn confirm(bench: &mut Bench<'_>, mut witness: Witness) -> Result<Witness, Reason> {
    let call = moments::Call {
        entry: bench.recipe(witness.recipe).entry,
        tape: &witness.input.tape(),
        conditions: Conditions::default(),
    };
    witness.leaves_state = witness.run.unstable.contains(&Instability::Static)
        && !call.repeats_itself(&mut bench.machine);
    let varied = call.vary(&mut bench.machine, &mut witness.run, Effort::Thorough);
    witness.otherwise = varied.map_err(Reason::depends_on)?;
    Ok(witness)
}

pub fn polish(bench: &mut Bench<'_>, job: Polish) -> Candidate {
    let Polish {
        candidate,
        needed,
        stays_telling,
        shortcuts,
    } = job;
    let candidate = (shortcuts.iter())
        .find_map(|&recipe| moved(bench, &candidate, recipe, &needed))
        .unwrap_or(candidate);
    let (recipe, original) = (bench.recipe(candidate.recipe), candidate.run.clone());
    let mut conditions = with_room_for(original.steps);
    if recipe.is_binary {
        conditions.max_steps += commands::SAMPLE_STEPS;
    }
    plainest(bench, candidate, &mut |bench, input| {
        let tape = input.tape();
        let (mut run, cost) = bench.run(recipe, &tape, conditions, &mut ());
        if recipe.is_binary && !needed.iter().all(|region| run.regions.contains(region)) {
            return (false, cost);
        }
        let call = moments::Call {
            entry: recipe.entry,
            tape: &tape,
            conditions,
        };
        let ends_alike = call
            .vary(&mut bench.machine, &mut run, Effort::Glance)
            .is_ok();
        let same_end = match (&run.outcome, &original.outcome) {
            (Outcome::Panicked(new), Outcome::Panicked(old)) => {
                (new.failure, new.region) == (old.failure, old.region)
            }
            (new, old) => {
                new == old
                    && run.succeeds() == original.succeeds()
                    && run.is_silent() <= original.is_silent()
            }
        };
        (
            same_end
                && ends_alike
                && (!stays_telling || is_telling(&run))
                && needed.iter().all(|region| run.regions.contains(region)),
            cost,
        )
    })
}

/// The call of another recipe on some of the candidate's values, if that enters the same regions and returns.
fn moved(
    bench: &mut Bench<'_>,
    candidate: &Candidate,
    recipe: u32,
    needed: &BTreeSet<RegionId>,
) -> Option<Candidate> {
    let (survey, heights, target) = (
        bench.survey(recipe),
        bench.heights.clone(),
        bench.recipe(recipe),
    );
    let generator = Generator {
        grammar: &bench.subject.grammar,
        heights: &heights,
        dictionary: &survey.dictionary,
        near_words: Vec::new(),
        pool: &Pool::new(),
        rng: fastrand::Rng::with_seed(0),
    };
    let all = parts(
        generator.grammar,
        bench.recipe(candidate.recipe).input,
        &candidate.input,
    );
    let mut inputs = Vec::from_iter(
        (0..all.len().min(PARTS_TO_MOVE))
            .map(|first| refitted(&generator, target.input, all[first..].to_vec())),
    );
    inputs.dedup();
    let conditions = with_room_for(candidate.run.steps);
    let serves = |run: &Run| {
        run.outcome == Outcome::Returned
            && run.is_silent() <= candidate.run.is_silent()
            && run.unstable.is_subset(&candidate.run.unstable)
            && needed.iter().all(|it| run.regions.contains(it))
    };
    let input = (inputs.into_iter())
        .find(|it| serves(&bench.run(target, &it.tape(), conditions, &mut ()).0))?;
    match vet(bench, recipe, input) {
        Vetted::Fit(it) if it.debug_only <= candidate.debug_only && serves(&it.run) => Some(it),
        _ => None,
    }
}

/// Shrinks a candidate. `serves` says whether an input still does its job, and what finding out cost.
pub fn plainest(
    bench: &mut Bench<'_>,
    candidate: Candidate,
    serves: &mut impl FnMut(&mut Bench<'_>, &Value) -> (bool, u64),
) -> Candidate {
    let (survey, heights, grammar) = (
        bench.survey(candidate.recipe),
        bench.heights.clone(),
        &bench.subject.grammar,
    );
    let generator = Generator {
        grammar,
        heights: &heights,
        dictionary: &survey.dictionary,
        near_words: Vec::new(),
        pool: &Pool::new(),
        rng: fastrand::Rng::with_seed(0),
    };
    let [least, most] = SHRINKING_STEPS;
    let (mut steps, allowed) = (0, (candidate.run.steps * SHRINKING_RUNS).clamp(least, most));
    let mut is_affordable = |bench: &mut Bench<'_>, input: &Value, allowed: u64| {
        steps < allowed && {
            let (still, cost) = serves(bench, input);
            steps += cost + 1_000;
            still
        }
    };
    let input = match bench.recipe(candidate.recipe) {
        recipe if recipe.is_binary => commands::plainest(
            bench,
            &generator,
            (candidate.recipe, &candidate.input, &candidate.run),
            |bench, input| is_affordable(bench, input, BINARY_SHRINKING * allowed),
        ),
        recipe => {
            let input = candidate.input.clone();
            let input = shrink(&generator, recipe.input, input, &mut |it| {
                is_affordable(bench, it, allowed)
            });
            let input = distinguish(grammar, recipe.input, input, &mut |it| {
                is_affordable(bench, it, allowed + allowed / 2)
            });
            match candidate.run.isolation() {
                Some(_) => {
                    let input = with_usual_files(bench, input, serves);
                    with_usual_names(bench, candidate.recipe, input, serves)
                }
                None => input,
            }
        }
    };
    match vet(bench, candidate.recipe, input) {
        Vetted::Fit(plain)
            if plain.debug_only <= candidate.debug_only
                && plain.run.unstable.is_subset(&candidate.run.unstable) =>
        {
            plain
        }
        _ => candidate,
    }
}

/// A file that is not UTF-8 has the smallest value, though an empty one is plainer.
fn with_usual_files(
    bench: &mut Bench<'_>,
    mut input: Value,
    serves: &mut impl FnMut(&mut Bench<'_>, &Value) -> (bool, u64),
) -> Value {
    for index in 0..IsolatedInput::of(&input).finds.len() {
        let old = IsolatedInput::of(&input);
        if old.finds[index] == Find::InvalidText.value() {
            let mut finds = old.finds.to_vec();
            finds[index] = Find::Text.value();
            let plainer = old.with_finds(finds);
            if serves(bench, &plainer).0 {
                input = plainer;
            }
        }
    }
    input
}

/// A text of an isolated call may be a path, and the shortest paths are odd ones.
fn with_usual_names(
    bench: &mut Bench<'_>,
    recipe: u32,
    mut input: Value,
    serves: &mut impl FnMut(&mut Bench<'_>, &Value) -> (bool, u64),
) -> Value {
    let (grammar, shape) = (&bench.subject.grammar, bench.recipe(recipe).input);
    let all = parts(grammar, shape, &input);
    let call = IsolatedInput::of(&input).call;
    let first = all.iter().position(|it| std::ptr::eq(it.1, call));
    let is_odd = |part: &Value| matches!(part, Value::Text(text) if !text.contains(|it: char| it.is_ascii_alphabetic()));
    let odd = (first.unwrap_or_default()..all.len()).filter(|&it| is_odd(all[it].1));
    for index in Vec::from_iter(odd) {
        let mut named = ["a", "b"]
            .map(|it| with_part(&input, index, Value::Text(it.into())))
            .into_iter();
        input = named.find(|it| serves(bench, it).0).unwrap_or(input);
    }
    input
}
