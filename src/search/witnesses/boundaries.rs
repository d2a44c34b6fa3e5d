//! Witnesses that pin a function down. The interpreter makes each slip that it could hold, such as `<` for `<=`,
//! a statement too few or a constant result, and some test must then see another result.

use super::candidates::{Vetted, plainest, vet};
use super::repair::{Repair, repair};
use super::slips::{Mutant, Operators, Site, Slip};
use crate::interpreter::Machine;
use crate::lang::ast::{ProcId, RegionId};
use crate::model::grammar::Value;
use crate::model::run::{Conditions, Outcome, Run};
use crate::model::wire::wire;
use crate::model::witness::{Purpose, Witness};
use crate::search::bench::Bench;
use crate::search::inputs::{Generator, Pool, near_copies};
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// The interpreter steps that looking for one slip's witness may take.
const STEPS_PER_SLIP: u64 = 1_000_000;
/// An omission mostly shows only in some state, so it gets at least the steps of so many runs, up to this limit.
const RUNS_PER_OMISSION: u64 = 900;
const STEPS_PER_OMISSION: u64 = 8_000_000;
/// So many repairs in a row may fail in one function. Each takes pieces from so many other inputs.
const FAILED_REPAIRS: u32 = 3;
const MODELS: usize = 3;

wire! {
    pub struct Discrimination {
        pub function: u32,
        /// Those of that function.
        pub regions: Vec<RegionId>,
        /// The calls already chosen that enter it, as recipes and inputs.
        pub tests: Vec<(u32, Value)>,
        pub spares: Vec<(u32, Value)>,
        /// So many of the first of those run it in their call, and not only in their set-up.
        pub direct: usize,
        /// The recipes among those whose calls parse a text.
        pub parsers: BTreeSet<u32>,
        pub kept: Vec<ProcId>,
    }

    #[derive(Default)]
    pub struct Discriminated {
        pub function: u32,
        pub witnesses: Vec<Witness>,
        /// Each call that shows a slip, with the place on its output tape where it does.
        pub pins: Vec<((u32, Value), u32)>,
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

    fn shows(&self, machine: &mut Machine<'_>, mutant: Mutant, steps: &mut u64) -> bool {
        self.difference(machine, mutant, steps).is_some()
    }

    /// The first place on the output tape that the slip changes.
    fn difference(
        &self,
        machine: &mut Machine<'_>,
        mut mutant: Mutant,
        steps: &mut u64,
    ) -> Option<u32> {
        // A run that was cut off differs from any that gets further.
        if matches!(self.run.outcome, Outcome::Limit(_)) || !self.operators.could_show(mutant) {
            return None;
        }
        let conditions = Conditions {
            max_steps: self.run.steps * 4 + 10_000,
            ..Conditions::default()
        };
        let slipped = machine.run_monitored(self.entry, &self.tape, conditions, &mut mutant);
        *steps += slipped.steps;
        let pairs = slipped.emitted.iter().zip(&self.run.emitted);
        match (&slipped.outcome, &self.run.outcome) {
            (Outcome::Panicked(_), Outcome::Panicked(_)) => None,
            _ if slipped.shows_the_same_as(&self.run) => None,
            _ => Some(pairs.take_while(|it| it.0 == it.1).count() as u32),
        }
    }
}

/// The slips that are left to try. A test that is added may run code that no other has.
#[derive(Default)]
struct Agenda {
    /// The omissions come first, since an input that shows one often shows the operators' slips too.
    waiting: BTreeMap<(bool, Mutant), RegionId>,
    sites: BTreeSet<u32>,
    /// So many of the tests have been looked at.
    known: usize,
}

impl Agenda {
    fn next(
        &mut self,
        bench: &Bench<'_>,
        tests: &[Trial],
        regions: &[RegionId],
    ) -> Option<(Mutant, RegionId)> {
        let new = &tests[std::mem::replace(&mut self.known, tests.len())..];
        for (&site, Site { region, slips }) in new.iter().flat_map(|it| &it.operators.sites) {
            if self.sites.insert(site) && bench.operator_is_in(site, regions) {
                let key = |slip| (!matches!(slip, Slip::Omission(_)), Mutant { site, slip });
                (self.waiting).extend(slips.iter().map(|it| (key(it.0), *region)));
            }
        }
        let ((_, mutant), region) = self.waiting.pop_first()?;
        Some((mutant, region))
    }
}

fn trials(bench: &mut Bench<'_>, calls: &[(u32, Value)]) -> Vec<Trial> {
    let trial = |(recipe, input): &(u32, Value)| {
        let entry = bench.recipe(*recipe).entry;
        Trial::new(&mut bench.machine, entry, input.tape())
    };
    calls.iter().map(trial).collect()
}

pub fn discriminate(bench: &mut Bench<'_>, job: Discrimination) -> Discriminated {
    let (mut tests, spares) = (trials(bench, &job.tests), trials(bench, &job.spares));
    let mut copies = None;
    let kept: Vec<Trial> = job
        .kept
        .iter()
        .map(|&entry| Trial::new(&mut bench.machine, entry, Vec::new()))
        .collect();
    let mut found = Discriminated {
        function: job.function,
        ..Discriminated::default()
    };
    let mut calls = job.tests.clone();
    let (mut agenda, mut repairs_left) = (Agenda::default(), FAILED_REPAIRS);
    while let Some((mutant, region)) = agenda.next(bench, &tests, &job.regions) {
        let mut showing = (calls.iter().zip(&tests)).filter_map(|(call, test)| {
            Some((call, test.difference(&mut bench.machine, mutant, &mut 0)?))
        });
        if let Some((call, place)) = showing.next() {
            found.pins.push((call.clone(), place));
            continue;
        }
        // A test of the function itself is the one that a reader understands.
        let has_two_tries = matches!(mutant.slip, Slip::Omission(_)) && job.direct < spares.len();
        let mut counts = has_two_tries
            .then_some(job.direct)
            .into_iter()
            .chain([spares.len()]);
        let mut call = counts.find_map(|it| {
            find(
                bench,
                (mutant, &job.regions),
                &job.spares[..it],
                &spares[..it],
            )
        });
        if call.is_none() {
            let (calls, trials) = copies.get_or_insert_with(|| copied(bench, &job, &spares));
            call = first_to_show(bench, mutant, calls.iter().zip(trials.iter()), &mut 0);
        }
        if call.is_none() && matches!(mutant.slip, Slip::Omission(_)) && repairs_left > 0 {
            let known = (job.spares.iter().zip(&spares)).chain(calls.iter().zip(&tests));
            let parsing = known.filter(|it| job.parsers.contains(&it.0.0));
            call = repaired(bench, mutant, parsing.collect());
            repairs_left = call.as_ref().map_or(repairs_left - 1, |_| FAILED_REPAIRS);
        }
        let Some((recipe, input)) = call else {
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
        let test = Trial::new(&mut bench.machine, entry, candidate.input.tape());
        let (call, place) = (
            (recipe, candidate.input.clone()),
            test.difference(&mut bench.machine, mutant, &mut 0),
        );
        found.pins.extend(place.map(|it| (call.clone(), it)));
        if !(kept.iter()).any(|test| test.shows(&mut bench.machine, mutant, &mut 0)) {
            let region = (test.operators.sites.get(&mutant.site)).map_or(region, |it| it.region);
            // The last region before the slip may be a callee's.
            let region = Some(region)
                .filter(|it| job.regions.contains(it))
                .unwrap_or(job.regions[0]);
            found.witnesses.push(candidate.witness(match mutant.slip {
                Slip::Omission(_) => Purpose::Effect(region),
                _ => Purpose::Boundary(region),
            }));
        }
        calls.push(call);
        tests.push(test);
    }
    found
}

/// The spare call that gets furthest, with near copies for its two arguments.
fn copied(
    bench: &mut Bench<'_>,
    job: &Discrimination,
    spares: &[Trial],
) -> (Vec<(u32, Value)>, Vec<Trial>) {
    let all = job.spares.iter().zip(spares).enumerate();
    let best = all.max_by_key(|(index, it)| (*index < job.direct, it.1.run.regions.len()));
    let calls = best.map_or_else(Vec::new, |(_, ((recipe, input), _))| {
        let inputs = near_copies(&bench.subject.grammar, bench.recipe(*recipe).input, input);
        inputs.into_iter().map(|it| (*recipe, it)).collect()
    });
    let trials = trials(bench, &calls);
    (calls, trials)
}

/// Of those that return, as far as the slip's steps go.
fn first_to_show<'a>(
    bench: &mut Bench<'_>,
    mutant: Mutant,
    mut calls: impl Iterator<Item = (&'a (u32, Value), &'a Trial)>,
    steps: &mut u64,
) -> Option<(u32, Value)> {
    let found = calls.find(|(_, trial)| {
        *steps < STEPS_PER_SLIP
            && trial.run.outcome == Outcome::Returned
            && trial.shows(&mut bench.machine, mutant, steps)
    });
    found.map(|it| it.0.clone())
}

/// From the call that gets furthest past the slip.
fn repaired(
    bench: &mut Bench<'_>,
    mutant: Mutant,
    mut known: Vec<(&(u32, Value), &Trial)>,
) -> Option<(u32, Value)> {
    known.sort_by_key(|it| Reverse(it.1.run.regions.len()));
    let (&(recipe, ref input), trial) =
        *known.iter().find(|it| it.1.operators.could_show(mutant))?;
    let shape = bench.recipe(recipe).input;
    let alike = (known.iter().map(|it| it.0)).filter(|it| bench.recipe(it.0).input == shape);
    let job = Repair {
        recipe,
        region: trial.operators.sites[&mutant.site].region,
        input,
        models: alike.map(|it| &it.1).take(MODELS).collect(),
    };
    let shows = |bench: &mut Bench<'_>, input: &Value| {
        let machine = &mut bench.machine;
        Trial::new(machine, trial.entry, input.tape()).shows(machine, mutant, &mut 0)
    };
    Some((recipe, repair(bench, job, shows)?))
}

/// A call that returns, and shows the slip: one of the spares, or else a neighbour of one that came close.
fn find(
    bench: &mut Bench<'_>,
    (mutant, regions): (Mutant, &[RegionId]),
    calls: &[(u32, Value)],
    trials: &[Trial],
) -> Option<(u32, Value)> {
    let mut steps = 0;
    let close: Vec<_> = calls
        .iter()
        .zip(trials)
        .filter(|(_, trial)| trial.operators.could_show(mutant))
        .collect();
    if let Some(call) = first_to_show(bench, mutant, close.iter().copied(), &mut steps) {
        return Some(call);
    }
    let mut starts = close;
    if starts.is_empty() {
        let all = calls.iter().zip(trials);
        starts.extend(all.filter(|(_, trial)| trial.operators.sites.contains_key(&mutant.site)));
    }
    // An omission shows best where the function does most, in a state that holds much.
    let merit = |run: &Run| {
        let entered = run.regions.iter().filter(|it| regions.contains(it));
        (entered.count(), run.emitted.len())
    };
    starts.sort_by_key(|it| merit(&it.1.run));
    let mut best = merit(&starts.last()?.1.run);
    let mut starts = Vec::from_iter(starts.into_iter().map(|it| it.0.clone()));
    let climbs = matches!(mutant.slip, Slip::Omission(_));
    let (heights, grammar, mut rng) = (
        bench.heights.clone(),
        &bench.subject.grammar,
        fastrand::Rng::with_seed(mutant.site.into()),
    );
    let shortest = trials
        .iter()
        .map(|it| it.run.steps)
        .min()
        .unwrap_or_default();
    let allowed = match mutant.slip {
        Slip::Omission(_) => {
            (shortest * RUNS_PER_OMISSION).clamp(STEPS_PER_SLIP, STEPS_PER_OMISSION)
        }
        _ => STEPS_PER_SLIP,
    };
    while steps < allowed {
        let first = if climbs && rng.bool() {
            starts.len() - 1
        } else {
            0
        };
        let (recipe, start) = &starts[rng.usize(first..starts.len())].clone();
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
        if trial.run.outcome != Outcome::Returned {
            continue;
        } else if trial.shows(&mut bench.machine, mutant, &mut steps) {
            return Some((*recipe, input));
        } else if climbs && merit(&trial.run) > best {
            best = merit(&trial.run);
            starts.push((*recipe, input));
        }
    }
    None
}
