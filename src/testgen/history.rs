//! What the last run knew of a target's tests and functions, as far as the edits since have left it true.

use super::edits::Digests;
use super::render::naming;
use super::suite::Suite;
use super::trial::Standing;
use crate::model::layout::{Layout, Moves};
use crate::model::regions::{Function, SourceMap};
use crate::model::run::Run;
use crate::model::wire::wire;
use crate::workers::Cache;
use std::collections::{BTreeMap, BTreeSet};

const CACHE_KIND: &str = "history";

wire! {
    /// A test that has stood in every build.
    #[derive(Clone)]
    pub struct Passed {
        /// In the given build, unless that leaves it out.
        pub standing: Option<Standing>,
        pub run: Option<Run>,
        /// The functions that it can call in any build, by their places in [`Digests::bodies`].
        pub callees: BTreeSet<u32>,
    }

    struct Record {
        layout: Layout,
        digests: Digests,
        suite: String,
        /// By their paths.
        passed: BTreeMap<String, Passed>,
        /// By function: how many tests it had once a run had done all that it could for it.
        finished: BTreeMap<u32, usize>,
    }
}

pub struct History<'a> {
    cache: &'a Cache,
    key: Vec<u8>,
    source: &'a SourceMap,
    pub layout: Layout,
    pub digests: Digests,
    /// At first, those that no edit can have affected.
    pub passed: BTreeMap<String, Passed>,
    finished: BTreeMap<u32, usize>,
}

impl Passed {
    fn after(mut self, edited: &BTreeSet<u32>, moves: &Moves) -> Option<Passed> {
        if let Some(run) = &mut self.run {
            let crash = run.crash.as_mut().and_then(|it| it.region.as_mut());
            moves.renumber(
                run.regions
                    .iter_mut()
                    .chain(run.outcome.region_mut())
                    .chain(crash),
            )?;
        }
        self.callees.is_disjoint(edited).then_some(self)
    }
}

/// Counts the tests of a function. Those that the first release wrote name it in full.
fn tests_by_function(suite: &Suite) -> impl Fn(&Function) -> usize {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    (suite.kept()).for_each(|(_, test)| *counts.entry(&test.function).or_default() += 1);
    move |function| {
        let names = BTreeSet::from([function.name.clone(), naming::label(&function.name)]);
        names.iter().filter_map(|it| counts.get(it.as_str())).sum()
    }
}

impl<'a> History<'a> {
    pub fn read(
        (cache, key): (&'a Cache, Vec<u8>),
        (source, texts): (&'a SourceMap, &[String]),
        digests: Digests,
        suite: &Suite,
    ) -> Self {
        let (layout, mut passed, mut finished) =
            (Layout::of(source, texts), BTreeMap::new(), BTreeMap::new());
        if let Some(old) = cache.get::<Record>(CACHE_KIND, &key) {
            let moves = old.layout.moves_to(&layout);
            finished.extend(
                (old.finished.into_iter())
                    .filter_map(|(function, tests)| Some((moves.function(function)?, tests))),
            );
            if let Some(names) = digests
                .edited_since(&old.digests)
                .filter(|_| old.suite == suite.digest())
            {
                let places = (0..).zip(digests.bodies.keys());
                let edited = places
                    .filter(|it| names.contains(it.1.as_str()))
                    .map(|it| it.0)
                    .collect();
                passed.extend(
                    (old.passed.into_iter())
                        .filter_map(|(path, test)| Some((path, test.after(&edited, &moves)?))),
                );
            }
        }
        History {
            cache,
            key,
            source,
            layout,
            digests,
            passed,
            finished,
        }
    }

    /// Those that have neither changed nor lost a test since.
    pub fn finished(&self, suite: &Suite) -> BTreeSet<u32> {
        let (count, functions) = (tests_by_function(suite), &self.source.functions);
        let whole = (self.finished.iter()).filter(|it| count(&functions[*it.0 as usize]) >= *it.1);
        whole.map(|it| *it.0).collect()
    }

    /// This run has done all that it could for these functions.
    pub fn finish(&mut self, suite: &Suite, functions: &BTreeSet<u32>) {
        let count = tests_by_function(suite);
        for &function in functions {
            (self.finished).insert(function, count(&self.source.functions[function as usize]));
        }
    }

    /// Once the suite has been written.
    pub fn write(&self, suite: &Suite) {
        let record = Record {
            layout: self.layout.clone(),
            digests: self.digests.clone(),
            suite: suite.digest(),
            passed: self.passed.clone(),
            finished: self.finished.clone(),
        };
        self.cache.put(CACHE_KIND, &self.key, &record);
    }
}
