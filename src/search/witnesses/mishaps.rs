//! What a call does when a file that it reads is missing, is a folder, or is no text. One `?` takes all three alike,
//! so no region asks for them.

use super::candidates::{Candidate, Vetted, plainest, vet};
use crate::model::grammar::Value;
use crate::model::isolation::{Find, IsolatedInput};
use crate::model::run::{Conditions, Run};
use crate::model::wire::wire;
use crate::model::witness::{Mishap, Purpose, Witness};
use crate::search::bench::Bench;

wire! {
    /// The calls of one isolated recipe.
    pub struct Mishaps {
        /// One that reads a file.
        pub base: Candidate,
        /// Those that get a test anyway.
        pub tests: Vec<Run>,
    }
}

/// The place among its finds of the first file that it gets.
pub fn first_file(candidate: &Candidate) -> Option<usize> {
    let found = &candidate.run.isolation()?.found.files;
    let is_file =
        |it: &Value| matches!(it, Value::Choice { index, .. } if *index == Find::Text as u32);
    let finds = IsolatedInput::of(&candidate.input).finds;
    (finds.iter().position(is_file)).filter(|_| found.values().any(Option::is_some))
}

pub fn mishaps(bench: &mut Bench<'_>, job: Mishaps) -> Vec<Witness> {
    let (mut witnesses, mut known, base) = (Vec::new(), job.tests, job.base);
    let place = first_file(&base).expect("it reads a file");
    let (input, entry) = (
        IsolatedInput::of(&base.input),
        bench.recipe(base.recipe).entry,
    );
    for (find, mishap) in [
        (Find::Nothing, Mishap::MissingFile),
        (Find::Folder, Mishap::Folder),
        (Find::InvalidText, Mishap::InvalidText),
    ] {
        let mut finds = input.finds.to_vec();
        finds[place] = find.value();
        let Vetted::Fit(candidate) = vet(bench, base.recipe, input.with_finds(finds)) else {
            continue;
        };
        let run = candidate.run.clone();
        let ends_alike =
            |other: &Run| (&other.outcome, &other.emitted) == (&run.outcome, &run.emitted);
        if ends_alike(&base.run)
            || known
                .iter()
                .any(|it| ends_alike(it) && files(it) == files(&run))
        {
            continue;
        }
        let candidate = plainest(bench, candidate, &mut |bench, input| {
            let other = (bench.machine).run(entry, &input.tape(), Conditions::default());
            let keeps_it = IsolatedInput::of(input)
                .finds
                .get(place)
                .unwrap_or(&Find::Nothing.value())
                == &find.value();
            let goes_alike =
                other.regions == run.regions && other.emitted.first() == run.emitted.first();
            (
                keeps_it
                    && goes_alike
                    && files(&other) == files(&run)
                    && other.isolation().is_some(),
                other.steps,
            )
        });
        if known.iter().all(|it| !it.shows_the_same_as(&candidate.run)) {
            let entry = candidate.run.regions.first().copied();
            witnesses
                .extend(entry.map(|entry| candidate.witness(Purpose::Mishap { entry, mishap })));
            known.push(candidate.run);
        }
    }
    witnesses
}

/// For each that the run finds, whether it is a file.
fn files(run: &Run) -> Vec<bool> {
    let found = run.isolated.iter().flat_map(|it| it.found.files.values());
    found.map(Option::is_some).collect()
}
