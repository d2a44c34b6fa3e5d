//! Witnesses that pin a function's operators down. For each slip that an operator could be, such
//! as `<` for `<=` or `+` for `-`, the interpreter makes the slip, and some test must then see
//! another result.

use super::candidates::{Vetted, plainest, vet};
use super::slips::{Mutant, Operators, Site};
use crate::interpreter::Machine;
use crate::lang::ast::{ProcId, RegionId};
use crate::model::grammar::Value;
use crate::model::run::{Conditions, Outcome, Run};
use crate::model::wire::wire;
use crate::model::witness::{Purpose, Witness};
use crate::search::bench::Bench;
use crate::search::inputs::{Generator, Pool};
use std::collections::BTreeMap;

/// The interpreter steps that looking for one slip's witness may take.
const STEPS_PER_SLIP: u64 = 1_000_000;

wire! {
    pub struct Discrimination {
        /// Those of one function.
        pub regions: Vec<RegionId>,
        /// The calls already chosen that enter it, as recipes and inputs.
        pub tests: Vec<(u32, Value)>,
        pub spares: Vec<(u32, Value)>,
        pub kept: Vec<ProcId>,
    }
}

/// A call, run once as it is.
struct Trial {
    entry: ProcId,
    tape: Vec<u128>,
    run: Run,
    operators: Operators,
}

impl Trial {
    fn new(machine: &mut Machine<'_>, entry: ProcId, tape: Vec<u128>) -> Trial {
        let mut operators = Operators::default();
        let conditions = Conditions {
            max_steps: STEPS_PER_SLIP,
            ..Conditions::default()
        };
        Trial {
            entry,
            run: machine.run_monitored(entry, &tape, conditions, &mut operators),
            tape,
            operators,
        }
    }

    fn shows(&self, machine: &mut Machine<'_>, mut mutant: Mutant, steps: &mut u64) -> bool {
        if !self.operators.could_show(mutant) {
            return false;
        }
        let conditions = Conditions {
            max_steps: self.run.steps * 4 + 10_000,
            ..Conditions::default()
        };
        let slipped = machine.run_monitored(self.entry, &self.tape, conditions, &mut mutant);
        *steps += slipped.steps;
        match (&slipped.outcome, &self.run.outcome) {
            (Outcome::Panicked(_), Outcome::Panicked(_)) => false,
            _ => !slipped.shows_the_same_as(&self.run),
        }
    }
}

pub fn discriminate(bench: &mut Bench<'_>, job: Discrimination) -> Vec<Witness> {
    let mut trials = |calls: &[(u32, Value)]| -> Vec<Trial> {
        calls
            .iter()
            .map(|(recipe, input)| {
                Trial::new(
                    &mut bench.machine,
                    bench.subject.recipes[*recipe as usize].entry,
                    input.tape(),
                )
            })
            .collect()
    };
    let (mut tests, spares) = (trials(&job.tests), trials(&job.spares));
    let kept: Vec<Trial> = job
        .kept
        .iter()
        .map(|&entry| Trial::new(&mut bench.machine, entry, Vec::new()))
        .collect();
    let mut mutants: BTreeMap<Mutant, RegionId> = BTreeMap::new();
    for (&site, Site { region, slips }) in tests.iter().flat_map(|test| &test.operators.sites) {
        if bench.operator_is_in(site, &job.regions) {
            mutants.extend(
                slips
                    .iter()
                    .map(|&(slip, _)| (Mutant { site, slip }, *region)),
            );
        }
    }
    let mut witnesses: Vec<Witness> = Vec::new();
    for (mutant, region) in mutants {
        if tests
            .iter()
            .any(|test| test.shows(&mut bench.machine, mutant, &mut 0))
        {
            continue;
        }
        let Some((recipe, input)) = find(bench, mutant, &job.spares, &spares) else {
            continue;
        };
        let (Vetted::Fit(candidate), entry) =
            (vet(bench, recipe, input), bench.recipe(recipe).entry)
        else {
            continue;
        };
        let candidate = plainest(bench, candidate, &mut |bench, input| {
            let trial = Trial::new(&mut bench.machine, entry, input.tape());
            let mut steps = trial.run.steps * 3;
            (
                trial.run.outcome == Outcome::Returned
                    && trial.shows(&mut bench.machine, mutant, &mut steps),
                steps,
            )
        });
        tests.push(Trial::new(
            &mut bench.machine,
            entry,
            candidate.input.tape(),
        ));
        if !kept
            .iter()
            .any(|test| test.shows(&mut bench.machine, mutant, &mut 0))
        {
            let region = tests
                .last()
                .and_then(|test| test.operators.sites.get(&mutant.site))
                .map_or(region, |site| site.region);
            witnesses.push(candidate.witness(Purpose::Boundary(region)));
        }
    }
    witnesses
}

/// A call that returns, and shows the slip: one of the spares, or else a neighbour of one that came close.
fn find(
    bench: &mut Bench<'_>,
    mutant: Mutant,
    calls: &[(u32, Value)],
    trials: &[Trial],
) -> Option<(u32, Value)> {
    let mut steps = 0;
    let close: Vec<_> = calls
        .iter()
        .zip(trials)
        .filter(|(_, trial)| trial.operators.could_show(mutant))
        .collect();
    for (call, trial) in &close {
        if steps < STEPS_PER_SLIP
            && trial.run.outcome == Outcome::Returned
            && trial.shows(&mut bench.machine, mutant, &mut steps)
        {
            return Some((*call).clone());
        }
    }
    let mut starts: Vec<&(u32, Value)> = close.into_iter().map(|(call, _)| call).collect();
    if starts.is_empty() {
        starts.extend(
            calls
                .iter()
                .zip(trials)
                .filter(|(_, trial)| trial.operators.sites.contains_key(&mutant.site))
                .map(|(call, _)| call),
        );
    }
    let (heights, grammar, mut rng) = (
        bench.heights.clone(),
        &bench.subject.grammar,
        fastrand::Rng::with_seed(mutant.site.into()),
    );
    while steps < STEPS_PER_SLIP {
        let (recipe, start) = *rng.choice(&starts)?;
        let (survey, call) = (bench.survey(*recipe), bench.recipe(*recipe));
        let mut generator = Generator {
            grammar,
            heights: &heights,
            dictionary: &survey.dictionary,
            near_words: Vec::new(),
            pool: &Pool::new(),
            rng: rng.fork(),
        };
        let mut input = generator.mutate(call.input, start, start);
        while generator.rng.bool() {
            input = generator.mutate(call.input, &input, start);
        }
        let trial = Trial::new(&mut bench.machine, call.entry, input.tape());
        steps += trial.run.steps * 3 + 3_000;
        if trial.run.outcome == Outcome::Returned
            && trial.shows(&mut bench.machine, mutant, &mut steps)
        {
            return Some((*recipe, input));
        }
    }
    None
}
