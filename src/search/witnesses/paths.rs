//! `--goal paths`: the paper's path cover on a recipe, for a witness of each path through the subject.

use super::candidates::{Vetted, plainest, vet};
use crate::cover::paths::{PathLimits, cover_paths};
use crate::interpreter::Monitor;
use crate::lang::ast::{ProcId, RegionId};
use crate::model::grammar::Value;
use crate::model::run::Conditions;
use crate::model::wire::wire;
use crate::model::witness::{Purpose, Witness};
use crate::search::bench::Bench;
use crate::search::inputs::Holes;
use crate::smt::Terms;
use crate::transform::{Bounds, Start};
use std::collections::BTreeSet;

/// The most paths of one recipe that get a test.
const MAX_PATHS: usize = 64;
/// The most input outlines that are unwound, and the most paths, std's included, in each.
const MAX_OUTLINES: usize = 4;
const MAX_MODELS: usize = 256;

wire! {
    pub struct Paths {
        pub recipe: u32,
        /// Its inputs that have a test already.
        pub tests: Vec<Value>,
        /// All of its known inputs, the plainest first.
        pub outlines: Vec<Value>,
        pub kept: Vec<ProcId>,
    }
}

/// Every region entered, in order and with repeats.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord)]
struct Path(Vec<RegionId>);

impl Monitor for Path {
    fn mark(&mut self, region: RegionId) {
        self.0.push(region);
    }
}

fn path_of(bench: &mut Bench<'_>, entry: ProcId, tape: &[u128]) -> (Path, u64) {
    let (mut path, conditions) = (
        Path::default(),
        Conditions {
            max_steps: 1_000_000,
            ..Conditions::default()
        },
    );
    let steps = bench
        .machine
        .run_monitored(entry, tape, conditions, &mut path)
        .steps;
    (path, steps)
}

pub fn other_paths(bench: &mut Bench<'_>, job: Paths) -> Vec<Witness> {
    let entry = bench.recipe(job.recipe).entry;
    let mut taken: BTreeSet<Path> = job
        .tests
        .iter()
        .map(|input| path_of(bench, entry, &input.tape()).0)
        .collect();
    let kept: BTreeSet<Path> = job
        .kept
        .iter()
        .map(|&test| path_of(bench, test, &[]).0)
        .collect();
    let mut witnesses: Vec<Witness> = Vec::new();
    for input in solve(bench, &job) {
        let (path, _) = path_of(bench, entry, &input.tape());
        let Some(&last) = path
            .0
            .last()
            .filter(|_| taken.len() < MAX_PATHS && !taken.contains(&path))
        else {
            continue;
        };
        if let (Vetted::Fit(candidate), false) =
            (vet(bench, job.recipe, input), kept.contains(&path))
        {
            let plain = plainest(bench, candidate, &mut |bench, input| {
                let (other, steps) = path_of(bench, entry, &input.tape());
                (other == path, steps)
            });
            witnesses.push(plain.witness(Purpose::Covers(last)));
        }
        taken.insert(path);
    }
    witnesses
}

fn solve(bench: &mut Bench<'_>, job: &Paths) -> Vec<Value> {
    let (subject, recipe) = (bench.subject, bench.recipe(job.recipe));
    let bounds = Bounds {
        unwind: subject.settings.unwind.unwrap_or(4),
        constant_trips_are_free: true,
        steps: 50_000,
    };
    let limits = PathLimits {
        paths: MAX_MODELS,
        work: subject.settings.scaled(300_000),
    };
    let mut seen: BTreeSet<u64> = BTreeSet::new();
    let distinct = job
        .outlines
        .iter()
        .filter(|outline| seen.insert(Holes::outline(&subject.grammar, recipe.input, outline)));
    let mut inputs: Vec<Value> = Vec::new();
    for outline in distinct.take(MAX_OUTLINES) {
        let mut terms = Terms::new();
        let holes = Holes::new(&subject.grammar, recipe.input, outline, &mut terms);
        let start = Start {
            tape: &holes.tape,
            record_blocks: true,
            ..Start::default()
        };
        let passive = bench
            .unwinder
            .unwind(recipe.entry, &mut terms, bounds, start);
        let ends = passive.terminates(&mut terms);
        cover_paths(
            &mut terms,
            &mut bench.solver,
            (&passive, ends),
            Vec::new(),
            limits,
            |_, model| inputs.extend(holes.fill(&model)),
        );
    }
    inputs
}
