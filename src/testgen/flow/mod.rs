//! Writes one target's tests: checks the kept ones, searches for more, and accounts for each region.

mod preparation;

use super::admission::{Admission, Applicant};
use super::analyser::Analyser;
use super::author::Author;
use super::builds::{Build, Builds};
use super::first_suite;
use super::kept;
use super::ledger::Ledger;
use super::loss::Loss;
use super::manifest;
use super::prepare::{Lowered, Subject};
use super::render::Draft;
use super::rustc::{self, Refusal};
use super::suite::{Kept, NewTest, Suite};
use super::trial::{Trial, does_not_compile};
use crate::console::{self, count};
use crate::files;
use crate::lang::ast::{Instability, ProcId};
use crate::model::account::{Account, TestCounts};
use crate::model::regions::SourceMap;
use crate::model::settings::Settings;
use crate::model::verdicts::Reason;
use crate::model::wire::Wire;
use crate::model::witness::Witness;
use crate::sandbox::Guards;
use crate::search::{self, Request};
use crate::workers::Workers;
use crate::workspace::{Cargo, Target, cargo_home};
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;
use std::sync::{Arc, Once};
use std::time::Instant;

const CACHE_KIND: &str = "tests";

pub struct Generation<'a> {
    pub cargo: &'a Cargo<'a>,
    pub target: &'a Target,
    /// The functions that the filters select, by their indices in the source map.
    pub selected: &'a BTreeSet<u32>,
    pub settings: &'a Settings,
    pub workers: &'a Workers,
    /// Whether a kept test of an earlier target of the package fails.
    pub follows_failure: bool,
}

/// The library of a binary's package, once its own tests are written. What they leave open, `main` may get to.
pub struct Library<'a> {
    pub target: &'a Target,
    pub selected: &'a BTreeSet<u32>,
    pub account: &'a mut Account,
}

/// One run on one target.
struct Session<'a> {
    generation: &'a Generation<'a>,
    library: Option<&'a Target>,
    /// With that library's.
    source: &'a SourceMap,
    suite: Suite,
    /// Stands for what only the other builds depend on.
    surroundings: String,
    counts: TestCounts,
    ledger: Ledger<'a>,
    phase_start: Instant,
}

impl Generation<'_> {
    /// Call it after proving, so that no effort goes into dead regions.
    pub fn run(&self, account: &mut Account, library: Option<Library>) -> Result<()> {
        let own = &self.target.analysis.source;
        let Some(library) = library else {
            return self.run_on(own, None, account);
        };
        let shifted = library
            .selected
            .iter()
            .map(|it| it + own.functions.len() as u32);
        let both = Generation {
            selected: &self.selected.iter().copied().chain(shifted).collect(),
            ..*self
        };
        let source = own.joined(&library.target.analysis.source);
        let mut joined = account.joined(library.account);
        let result = both.run_on(&source, Some(library.target), &mut joined);
        *account = joined.split(own, library.account);
        result
    }

    fn run_on(
        &self,
        source: &SourceMap,
        library: Option<&Target>,
        account: &mut Account,
    ) -> Result<()> {
        let target = self.target;
        if !target.is_rust_library() && target.binary().is_none() {
            console::note(format_args!(
                "`{}` gets warnings but no tests, since Rust cannot link to it; add \"lib\" to its `crate-type`",
                target.cargo_target.name
            ));
            return Ok(());
        }
        manifest::insist_that_tests_run(&target.package)?;
        manifest::insist_on_own_folder(&target.package, &self.cargo.workspace.metadata.packages)?;
        console::status(
            "Generating",
            format_args!(
                "tests for {}{}",
                target.cargo_target.name,
                target.binary().map_or("", |_| " (bin)")
            ),
        );
        let mut session = Session {
            generation: self,
            library,
            source,
            suite: Suite::read(self.cargo.workspace.root(), target)?,
            surroundings: self.cargo.workspace.build_inputs_digest(&target.package),
            counts: TestCounts::default(),
            ledger: Ledger::new(source, self.selected, account),
            phase_start: Instant::now(),
        };
        session.run()?;
        let Session { ledger, counts, .. } = session;
        ledger.close(account);
        account.tests = Some(counts);
        if counts.kept + counts.written > 0 {
            manifest::warn_if_undeclared(&target.package);
        }
        Ok(())
    }
}

impl Session<'_> {
    fn run(&mut self) -> Result<()> {
        static SHORTFALL: Once = Once::new();
        SHORTFALL.call_once(|| {
            Guards::available()
                .shortfall()
                .into_iter()
                .for_each(console::note)
        });
        let Generation {
            cargo,
            target,
            workers,
            ..
        } = *self.generation;
        self.counts.kept = self.suite.kept().count();
        if let Some(summary) = workers.cache.get(CACHE_KIND, &self.cache_key()) {
            self.ledger.summary = summary;
            return Ok(());
        }
        let work = (cargo.workspace.folder.join("tests")).join(target.package.name.as_str());
        let analyser = Analyser::new(cargo.tools, (target, self.library), work.clone())?;
        let builds = Builds::new(cargo, target, work.join("builds"), workers.processes)?;
        let kept = self.suite.kept().filter(|it| !it.1.is_ignored);
        let kept = Vec::from_iter(kept.map(|(module, test)| (module.to_owned(), test.clone())));
        let mut api = None;
        let prepared = match target.binary() {
            Some(name) => self.prepare_binary(name, &analyser, &builds, &kept)?,
            None => self.prepare_library(&mut api, &analyser, &builds, &kept)?,
        };
        match prepared {
            Some((given, lowered)) => self.complete(&analyser, (&builds, &given), &kept, &lowered),
            None => Ok(()),
        }
    }

    /// Checks the kept tests, and adds new ones.
    fn complete(
        &mut self,
        analyser: &Analyser,
        (builds, given): (&Builds, &Arc<Build>),
        kept: &[(String, Kept)],
        lowered: &Lowered,
    ) -> Result<()> {
        let Generation {
            cargo,
            target,
            settings,
            workers,
            ..
        } = *self.generation;
        self.suite.fit_lints_to(&given.native)?;
        let trial = &Trial {
            analyser,
            settings,
            edition: target.package.edition.as_str(),
        };
        if let Some(effect) = trial.effect_of_every_test(&lowered.program, false) {
            let note = format!(
                "no test was run, since a static constructor or an exported function has the side effect `{effect}`; if that is harmless, pass `--allow-effect {effect}`"
            );
            self.give_up(Reason::SideEffect(effect), &note);
            return Ok(());
        }
        let found = self.suite.clone();
        let before = kept::review(
            kept,
            lowered,
            (trial, given),
            &mut self.suite,
            &mut self.ledger,
        )?;
        self.counts.failing = before.failing;
        self.counts.kept -= before.blessed;
        self.end_phase("Checked", count(kept.len(), "kept test"));
        // New tests would record the very behaviour that may be a regression.
        if self.counts.failing > 0 && !settings.bless {
            console::note(
                "no test was added or changed; if the new behaviour is right, run `cargo bicd --bless`",
            );
            return Ok(());
        } else if self.generation.follows_failure && !settings.bless {
            return Ok(());
        }
        let searched = self.search(lowered, &before.staying);
        let mut local_folders = cargo.workspace.local_folders(&target.package);
        local_folders.extend([
            cargo.workspace.root().to_owned(),
            cargo.workspace.folder.clone(),
        ]);
        local_folders.extend(cargo_home());
        let author = Author {
            lowered,
            source: self.source,
            build: given,
            settings,
            local_folders,
        };
        let drafts = author.drafts(&searched.witnesses)?;
        let disagreements = drafts
            .iter()
            .filter(|it| matches!(it, Err(Loss::Disagreement(_))))
            .count();
        self.end_phase(
            "Replayed",
            format!(
                "{} with {}",
                count(drafts.len(), "input"),
                count(disagreements, "disagreement")
            ),
        );

        let (witnesses, applicants) = self.applicants(&searched.witnesses, drafts, lowered);
        let admission = Admission {
            trial,
            builds,
            given,
            required: &manifest::required_features(target).unwrap_or_default(),
            suite: &self.suite,
            before: &before,
        };
        let admitted = admission.admit(&applicants)?;
        self.end_phase(
            "Tried",
            format!("{} in every build", count(applicants.len(), "new test")),
        );
        self.warn_of_other_builds(&admitted.unfit_elsewhere);
        self.add_tests(witnesses.into_iter().zip(&admitted.tests), lowered);
        self.ledger.explain_the_rest(searched, lowered);
        self.ledger.summary.notes.extend(builds.notes_on_untried());
        if self.suite.has_changes() {
            self.insist_that_it_compiles(trial, given, &found)?;
        }
        match found.is_empty() && !self.suite.is_empty() {
            true => first_suite::write(&mut self.suite, &analyser.work, cargo, target)?,
            false => self.suite.write(&analyser.work)?,
        }
        if self.counts.failing == 0 && self.ledger.is_lasting() {
            workers
                .cache
                .put(CACHE_KIND, &self.cache_key(), &self.ledger.summary);
        }
        Ok(())
    }

    fn give_up(&mut self, reason: Reason, note: &str) {
        self.ledger.leave_open(self.ledger.wanted.clone(), &reason);
        console::note(note);
    }

    fn search(&mut self, lowered: &Lowered, kept: &[ProcId]) -> search::Searched {
        let Generation {
            cargo,
            settings,
            workers,
            ..
        } = *self.generation;
        let read = |file: &String| {
            fs::read_to_string(cargo.workspace.root().join(file)).unwrap_or_default()
        };
        let texts: Vec<String> = self.source.files.iter().map(read).collect();
        let searched = search::search(Request {
            program: &lowered.program,
            grammar: lowered.grammar(),
            recipes: &lowered.recipes,
            suppliers: &lowered.suppliers,
            source: self.source,
            wanted: &self.ledger.wanted,
            kept,
            forms: &lowered.forms(),
            examples: &search::examples_in(&texts),
            binary: match &lowered.subject {
                Subject::Library(_) => None,
                Subject::Binary(binary) => Some(search::Binary {
                    syntax: binary.syntax.clone(),
                    own_crates: cargo.workspace.library_names(),
                }),
            },
            settings,
            workers,
        });
        let (calls, inputs) = (
            count(searched.searched_recipes, "call"),
            count(searched.witnesses.len(), "input"),
        );
        self.end_phase("Searched", format!("{calls} and found {inputs}"));
        searched
    }

    fn end_phase(&mut self, verb: &str, what: impl std::fmt::Display) {
        console::detail(
            verb,
            format_args!(
                "{what} in {:.1} s",
                self.phase_start.elapsed().as_secs_f64()
            ),
        );
        self.phase_start = Instant::now();
    }

    /// All that a run depends on. The target's metadata stands for its dependencies too.
    fn cache_key(&self) -> Vec<u8> {
        let Generation {
            target, settings, ..
        } = *self.generation;
        let digests = vec![
            files::digest(fs::read(&target.rmeta).unwrap_or_default()),
            target.analysis_digest.clone(),
            (self.library.map(|it| it.analysis_digest.clone())).unwrap_or_default(),
            self.suite.digest(),
            self.surroundings.clone(),
            rustc_version::version()
                .map(|it| it.to_string())
                .unwrap_or_default(),
        ];
        (
            (digests, self.ledger.wanted.clone()),
            Settings {
                bless: false,
                ..settings.clone()
            },
        )
            .to_wire()
    }

    /// Refuses a suite that would not compile, unless `--bless` had to leave some tests as they were, and has made it no worse.
    fn insist_that_it_compiles(
        &mut self,
        trial: &Trial,
        given: &Build,
        found: &Suite,
    ) -> Result<()> {
        let errors = trial.errors(given, &self.suite.whole())?;
        if errors.is_empty() {
            return Ok(());
        }
        let older = trial.errors(given, &found.whole())?;
        let is_old = |error: &Refusal| older.iter().any(|it| it.message == error.message);
        let left_some = self.counts.failing > 0 || !self.ledger.selects_everything();
        if !(trial.settings.bless && left_some)
            || errors.len() > older.len()
            || !errors.iter().all(is_old)
        {
            return Err(does_not_compile(&rustc::rendered(&errors)));
        }
        let warning = format!(
            "the tests in `tests/bicd` still do not compile: {}",
            errors[0].message
        );
        self.ledger.summary.warnings.push(warning);
        Ok(())
    }

    /// The drafts in the order of their functions, each beside its witness.
    fn applicants<'w>(
        &mut self,
        witnesses: &'w [Witness],
        drafts: Vec<Result<Draft, Loss>>,
        lowered: &Lowered,
    ) -> (Vec<&'w Witness>, Vec<Applicant>) {
        let (root, source) = (self.generation.cargo.workspace.root(), self.source);
        let folder = self
            .generation
            .target
            .cargo_target
            .src_path
            .parent()
            .map_or(root, |it| it.as_std_path());
        let span = |draft: &Draft| source.functions[draft.function as usize].span;
        let mut applicants = Vec::new();
        for (witness, draft) in witnesses.iter().zip(drafts) {
            match draft {
                Ok(draft) => {
                    let path = root.join(&source.files[span(&draft).file as usize]);
                    let name = Path::new(path.file_name().unwrap_or_default());
                    let file = path.strip_prefix(folder).unwrap_or(name).to_owned();
                    applicants.push((
                        witness,
                        Applicant {
                            draft,
                            file,
                            debug_only: witness.debug_only,
                            sees_addresses: witness.run.unstable.contains(&Instability::Address),
                        },
                    ));
                }
                Err(loss) => self.ledger.lose(witness, &loss, lowered),
            }
        }
        applicants.sort_by_key(|(witness, it)| (span(&it.draft), witness.recipe));
        applicants.into_iter().unzip()
    }

    fn warn_of_other_builds(&mut self, unfit: &BTreeMap<String, String>) {
        for (module, test) in self.suite.kept() {
            if let Some(build) = unfit.get(&test.path_in(module)) {
                let warning = format!(
                    "the test `{}` in `{}` does not pass {build}; if that is right, delete it and run again, for one that is gated",
                    test.name,
                    self.suite.shown(module).display()
                );
                self.ledger.summary.warnings.push(warning);
            }
        }
    }

    fn add_tests<'t>(
        &mut self,
        results: impl Iterator<Item = (&'t Witness, &'t Result<NewTest, Loss>)>,
        lowered: &Lowered,
    ) {
        let mut tests = Vec::new();
        for (witness, result) in results {
            match result {
                Ok(test) => tests.push((test, &witness.run)),
                Err(loss) => self.ledger.lose(witness, loss, lowered),
            }
        }
        tests.sort_by_key(|(test, _)| (&test.module, test.position));
        for (test, run) in &tests {
            self.ledger
                .credit(run, &test.text, &test.name, &self.suite.shown(&test.module));
        }
        self.suite.add(&Vec::from_iter(tests.iter().map(|it| it.0)));
        self.counts.written = tests.len();
    }
}
