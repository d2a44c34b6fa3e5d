//! Runs the user's own tests in the interpreter, as far as each gets. None is ever run natively.

use super::examples::Recorder;
use crate::console::{self, count};
use crate::files;
use crate::interpreter::Machine;
use crate::lang::ast::{ProcId, Program, RegionId};
use crate::model::regions::SourceMap;
use crate::model::run::{Conditions, Limit, Outcome, Run};
use crate::model::wire::{Wire, wire};
use crate::model::witness::Example;
use crate::testgen::analyser::Analyser;
use crate::testgen::rustc::{self, Compiler};
use crate::testgen::trial::tests_of;
use crate::workers::{Workers, threads};
use crate::workspace::{OwnTests, Target};
use anyhow::{Context, Result};
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

const CACHE_KIND: &str = "own-tests";
/// A test's arguments are noted for so many steps. One that is longer is run again in an optimised program.
const FIRST_STEPS: u64 = 3_000_000;
const MOST_STEPS: u64 = 150_000_000;

wire! {
    /// What some tests came to.
    #[derive(Default)]
    pub struct Findings {
        /// Each with the first test that enters it.
        pub covered: BTreeMap<RegionId, String>,
        pub examples: Vec<Example>,
        tests: usize,
        /// Those that could not be followed to their end, each with why.
        stopped: Vec<(String, String)>,
        /// The root files of those that could not be read at all, each with why.
        unread: Vec<(String, String)>,
    }

    struct Record {
        /// The files that were read, with their digests.
        inputs: Vec<(String, String)>,
        findings: Findings,
    }
}

pub struct OwnSuite<'a> {
    pub target: &'a Target,
    /// With the regions of a binary's library.
    pub source: &'a SourceMap,
    pub root: &'a Path,
    pub workers: &'a Workers,
    /// Of all that the tests depend on, but for their own files.
    pub key: Vec<u8>,
}

fn digest(path: &Path) -> String {
    files::digest(fs::read(path).unwrap_or_default())
}

impl<'a> OwnSuite<'a> {
    pub fn run(&self, analyser: impl FnOnce() -> Result<Analyser<'a>>) -> Result<Findings> {
        let (crates, cache) = (self.target.own_tests(), &self.workers.cache);
        let key = |it: &OwnTests| (self.key.clone(), it.source.display().to_string()).to_wire();
        let recall = |it: &OwnTests| {
            let record: Record = cache.get(CACHE_KIND, &key(it))?;
            let is_fresh = (record.inputs.iter()).all(|it| digest(it.0.as_ref()) == it.1);
            is_fresh.then_some(record.findings)
        };
        let mut all = Vec::from_iter(crates.iter().map(recall));
        let due = Vec::from_iter((0..all.len()).filter(|&it| all[it].is_none()));
        if !due.is_empty() {
            console::status("Following", "your own tests in the interpreter");
            let analyser = analyser()?;
            let records = threads::map(self.workers.processes, &due, |&it| {
                self.follow(&crates[it], &analyser)
            });
            for (index, record) in due.into_iter().zip(records) {
                let record = record?;
                if record.findings.unread.is_empty() {
                    cache.put(CACHE_KIND, &key(&crates[index]), &record);
                }
                all[index] = Some(record.findings);
            }
        }
        Ok((all.into_iter().flatten()).fold(Findings::default(), Findings::with))
    }

    fn follow(&self, tests: &OwnTests, analyser: &Analyser) -> Result<Record> {
        let folder = tempfile::tempdir_in(&analyser.work)
            .with_context(|| format!("cannot write in `{}`", analyser.work.display()))?;
        let shown = tests.source.strip_prefix(self.root).unwrap_or(tests.source);
        let mut findings = Findings::default();
        let why = match tests.driver(analyser.tools, folder.path()) {
            None if tests.requires_features => None,
            None => Some("a dev-dependency does not build".to_owned()),
            Some((command, call, root)) => {
                let task = match tests.are_units {
                    true => "unit-tests",
                    false => "integration-tests",
                };
                let output = folder.path().join("tests.bin");
                let driver = analyser.assigned(Compiler { command, call }, task, &output);
                let refusals = driver.compile(&root)?;
                match refusals.first() {
                    None => findings = self.interpret(analyser.read(&output)?),
                    Some(_) => console::detail("Skipped", rustc::rendered(&refusals)),
                }
                refusals.first().map(|it| it.message.clone())
            }
        };
        (findings.unread).extend(why.map(|it| (shown.display().to_string(), it)));
        let input = |it: PathBuf| (it.display().to_string(), digest(&it));
        Ok(Record {
            inputs: tests.inputs(folder.path()).into_iter().map(input).collect(),
            findings,
        })
    }

    fn interpret(&self, mut program: Program) -> Findings {
        let tests = Vec::from_iter(tests_of(&program).map(|it| (it.0.to_owned(), it.1)));
        let limited = |max_steps| Conditions {
            max_steps,
            ..Conditions::default()
        };
        let (mut findings, mut long) = (Findings::default(), Vec::<(String, ProcId)>::new());
        let mut recorder = Recorder::new(&program, self.source);
        let mut machine = Machine::new(&program);
        for (name, entry) in tests {
            recorder.begin_test();
            match machine.run_monitored(entry, &[], limited(FIRST_STEPS), &mut recorder) {
                run if run.outcome == Outcome::Limit(Limit::Steps) => long.push((name, entry)),
                run => findings.note(name, run),
            }
        }
        drop(machine);
        findings.examples = recorder.examples.into_values().flatten().collect();
        if !long.is_empty() {
            crate::transform::optimize(&mut program, |_, _| false);
            let mut machine = Machine::new(&program);
            for (name, entry) in long {
                findings.note(name, machine.run(entry, &[], limited(MOST_STEPS)));
            }
        }
        findings
    }
}

impl Findings {
    fn note(&mut self, test: String, run: Run) {
        self.tests += 1;
        for region in run.regions {
            self.covered.entry(region).or_insert_with(|| test.clone());
        }
        let why = match run.outcome {
            Outcome::Returned | Outcome::Panicked(_) | Outcome::Aborted => return,
            Outcome::Effect(name) => format!("has the side effect `{name}`"),
            Outcome::Unmodelled(what) => format!("needs {what}"),
            Outcome::Undefined(what) => format!("seems to have undefined behaviour ({what})"),
            Outcome::Blocked => "waits for ever".to_owned(),
            Outcome::Limit(_) => "is too long".to_owned(),
        };
        self.stopped.push((test, why));
    }

    fn with(mut self, other: Findings) -> Findings {
        self.covered = other.covered.into_iter().chain(self.covered).collect();
        self.examples.extend(other.examples);
        self.tests += other.tests;
        self.stopped.extend(other.stopped);
        self.unread.extend(other.unread);
        self
    }

    /// Says which tests may cover more than was seen.
    pub fn mention_limits(&self) {
        const CURE: &str =
            "to count all that they run, pass `--covered` a file from `cargo llvm-cov --lcov`";
        for (file, why) in &self.unread {
            console::warning(format_args!(
                "the tests in `{file}` do not count, since they do not compile for the analysis ({why}); {CURE}"
            ));
        }
        for (test, why) in &self.stopped {
            console::detail("Stopped", format_args!("`{test}`, which {why}"));
        }
        if let Some((test, why)) = self.stopped.first() {
            let (stopped, all) = (self.stopped.len(), count(self.tests, "test"));
            console::note(format_args!(
                "{stopped} of your {all} could be followed only in part, such as `{test}`, which {why}; {CURE}"
            ));
        }
    }
}
