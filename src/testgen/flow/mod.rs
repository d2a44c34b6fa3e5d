//! Writes one target's tests: checks the kept ones, searches for more, and accounts for each region.

mod inputs;
mod preparation;
mod writing;

use super::analyser::Analyser;
use super::builds::{Build, Builds};
use super::gaps::{Gaps, Known, OwnSuite};
use super::history::History;
use super::kept::{Review, Reviewed};
use super::ledger::Ledger;
use super::manifest;
use super::panics;
use super::prepare::{Lowered, Subject};
use super::suite::{Kept, Suite};
use super::trial::{Callees, Trial};
use crate::console::{self, count};
use crate::lang::ast::RegionId;
use crate::model::account::{Account, TestCounts};
use crate::model::regions::SourceMap;
use crate::model::settings::Settings;
use crate::model::verdicts::Reason;
use crate::model::wire::Wire;
use crate::model::witness::Example;
use crate::sandbox::Guards;
use crate::search::{self, Request, Searched};
use crate::workers::{Deadline, UnsavedWork, Workers, threads};
use crate::workspace::{Cargo, Target};
use anyhow::Result;
use inputs::Inputs;
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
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
    /// For this target.
    pub deadline: Deadline,
    /// It counts only where gaps are looked for.
    pub known: &'a Known,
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
    /// Of its files.
    texts: &'a [String],
    suite: Suite,
    history: History<'a>,
    counts: TestCounts,
    ledger: Ledger<'a>,
    /// With the calls that the user's own tests make.
    gaps: Option<(Gaps<'a>, Vec<Example>)>,
    start: Instant,
    phase_start: Instant,
}

/// What a target's tests are made and tried with.
struct Means<'a> {
    lowered: &'a Lowered<'a>,
    trial: &'a Trial<'a>,
    builds: &'a Builds<'a>,
    given: &'a Arc<Build>,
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
        static SHORTFALL: Once = Once::new();
        SHORTFALL
            .call_once(|| (Guards::available().shortfall().into_iter()).for_each(console::note));
        let root = self.cargo.workspace.root();
        let suite = Suite::read(root, target)?;
        let mut texts = Vec::new();
        let inputs = Inputs::read(self);
        let gaps = (self.settings.gaps)
            .then(|| self.find_gaps(source, library, &inputs, account))
            .transpose()?;
        let mut ledger = Ledger::new(source, self.selected, account);
        let mut counts = TestCounts {
            kept: suite.kept().count(),
            fill_gaps: gaps.is_some(),
            ..TestCounts::default()
        };
        let key = |suite: &Suite, ledger: &Ledger| inputs.key(library, suite, ledger);
        if let Some(summary) = self.workers.cache.get(CACHE_KIND, &key(&suite, &ledger)) {
            ledger.summary = summary;
        } else {
            let history_key = (self.name(), self.settings.without_bless()).to_wire();
            let read = |file: &String| fs::read_to_string(root.join(file)).unwrap_or_default();
            texts.extend(source.files.iter().map(read));
            let mut session = Session {
                generation: self,
                library,
                source,
                texts: &texts,
                history: History::read(
                    (&self.workers.cache, history_key),
                    (source, &texts),
                    inputs.by_function(source),
                    &suite,
                ),
                suite,
                counts,
                ledger,
                gaps,
                start: Instant::now(),
                phase_start: Instant::now(),
            };
            let is_complete = session.run()?;
            (counts, ledger) = (session.counts, session.ledger);
            if counts.written > 0 && counts.kept == 0 && !counts.fill_gaps {
                self.mention_gaps(&texts);
            }
            if is_complete && counts.failing == 0 && ledger.is_lasting() {
                (self.workers.cache).put(
                    CACHE_KIND,
                    &key(&session.suite, &ledger),
                    &ledger.summary,
                );
            }
        }
        ledger.close(account);
        account.tests = Some(counts);
        if counts.kept + counts.written > 0 {
            manifest::warn_if_undeclared(&target.package);
        }
        Ok(())
    }

    fn find_gaps<'s>(
        &self,
        source: &'s SourceMap,
        library: Option<&Target>,
        inputs: &Inputs,
        account: &mut Account,
    ) -> Result<(Gaps<'s>, Vec<Example>)> {
        let suite = OwnSuite {
            target: self.target,
            source,
            root: self.cargo.workspace.root(),
            workers: self.workers,
            key: inputs.code(library),
        };
        let findings =
            suite.run(|| Analyser::new(self.cargo.tools, (self.target, library), self.folder()))?;
        if self.known.executed.is_empty() {
            findings.mention_limits();
        }
        let gaps = Gaps::find(source, &findings.covered, self.known, account);
        Ok((gaps, findings.examples))
    }

    fn mention_gaps(&self, texts: &[String]) {
        static MENTION: Once = Once::new();
        let is_test = |line: &str| {
            let line = line.trim();
            line.starts_with("#[") && line.ends_with("test]") || line.starts_with("mod test")
        };
        if texts.iter().flat_map(|it| it.lines()).any(is_test)
            || self.target.own_tests().iter().any(|it| !it.are_units)
        {
            MENTION.call_once(|| console::note(
                "this package has tests of its own; for only the few that those lack, delete `tests/bicd` and pass `--gaps`",
            ));
        }
    }

    fn folder(&self) -> PathBuf {
        (self.cargo.workspace.folder.join("tests")).join(self.target.package.name.as_str())
    }

    /// Tells the target from all others.
    fn name(&self) -> String {
        format!("{} {:?}", self.target.package.name, self.target.binary())
    }
}

impl Session<'_> {
    /// Says whether it has done all that a run can.
    fn run(&mut self) -> Result<bool> {
        let Generation {
            cargo,
            target,
            workers,
            deadline,
            ..
        } = *self.generation;
        if deadline.has_passed() && self.counts.kept == 0 {
            self.ledger
                .leave_open(self.ledger.wanted.clone(), &Reason::OutOfTime);
            return Ok(false);
        }
        let work = self.generation.folder();
        let builds = Builds::new(cargo, target, work.join("builds"), workers.processes)?;
        let generate = || {
            let _no_further_build = builds.needed();
            self.generate(
                &Analyser::new(cargo.tools, (target, self.library), work)?,
                &builds,
            )
        };
        threads::both(workers.processes, generate, || builds.make_ahead()).0
    }

    fn generate(&mut self, analyser: &Analyser, builds: &Builds) -> Result<bool> {
        let Generation {
            target,
            settings,
            deadline,
            ..
        } = *self.generation;
        let (is_late, kept, mut api) = (deadline.has_passed(), self.tests_to_lower(), None);
        let prepared = match target.binary() {
            Some(name) => self.prepare_binary(name, analyser, builds, &kept)?,
            None => self.prepare_library(&mut api, analyser, builds, &kept)?,
        };
        let Some((given, lowered)) = &prepared else {
            return Ok(false);
        };
        self.suite.fit_lints_to(&given.native)?;
        let trial = &Trial {
            analyser,
            settings,
            edition: target.package.edition.as_str(),
            callees: Callees::among(self.history.digests.bodies.keys()),
        };
        let (means, found) = (
            Means {
                lowered,
                trial,
                builds,
                given,
            },
            self.suite.clone(),
        );
        let Some(mut before) = self.review(&means, &kept)? else {
            return Ok(false);
        };
        let _unsaved = UnsavedWork::begin();
        let searched = match is_late {
            true => Searched::too_late(&self.ledger.wanted),
            false => self.search(lowered, &before),
        };
        let needs_builds = !before.due.is_empty() || !searched.witnesses.is_empty();
        let is_complete =
            self.write_tests(&means, &searched, &mut before, found)? && !searched.is_cut_short;
        self.ledger.explain_the_rest(searched, lowered);
        if needs_builds {
            self.ledger.summary.notes.extend(builds.notes_on_untried());
        }
        if is_complete && self.ledger.is_lasting() {
            self.history.finish(&self.suite, self.generation.selected);
        }
        self.history.write(&self.suite);
        Ok(is_complete)
    }

    /// The kept ones that must be checked again, or that the search must know.
    fn tests_to_lower(&self) -> Vec<(String, Kept)> {
        let finished = self.history.finished(&self.suite);
        let is_settled = |region: &RegionId| {
            finished.contains(&self.source.region(*region).function)
                || !self.ledger.wanted.contains(region)
        };
        let is_needed =
            |(module, test): &(&str, &Kept)| match self.history.passed.get(&test.path_in(module)) {
                Some(passed) => !passed.run.iter().flat_map(|it| &it.regions).all(is_settled),
                None => !test.is_ignored,
            };
        let needed = self.suite.kept().filter(is_needed);
        needed
            .map(|(module, test)| (module.to_owned(), test.clone()))
            .collect()
    }

    /// `None` if no test may be added.
    fn review(&mut self, means: &Means, kept: &[(String, Kept)]) -> Result<Option<Reviewed>> {
        if let Some(effect) = means
            .trial
            .effect_of_every_test(&means.lowered.program, false)
        {
            let note = format!(
                "no test was run, since a static constructor or an exported function has the side effect `{effect}`; if that is harmless, pass `--allow-effect {effect}`"
            );
            self.give_up(Reason::SideEffect(effect), &note);
            return Ok(None);
        }
        let paths = kept.iter().map(|(module, test)| test.path_in(module));
        let review = Review {
            program: &means.lowered.program,
            entries: paths
                .zip(&means.lowered.kept)
                .filter_map(|it| Some((it.0, (*it.1)?)))
                .collect(),
            trial: means.trial,
            build: means.given,
        };
        let before = review.run(&mut self.history.passed, &mut self.suite, &mut self.ledger)?;
        self.counts.failing = before.failing;
        self.counts.kept -= before.blessed;
        self.end_phase("Checked", count(before.checked, "kept test"));
        let is_blessing = self.generation.settings.bless;
        // New tests would record the very behaviour that may be a regression.
        if self.counts.failing > 0 && !is_blessing {
            console::note(
                "no test was added or changed; if the new behaviour is right, run `cargo bicd --bless`",
            );
            return Ok(None);
        }
        Ok(Some(before).filter(|_| is_blessing || !self.generation.follows_failure))
    }

    fn give_up(&mut self, reason: Reason, note: &str) {
        self.ledger.leave_open(self.ledger.wanted.clone(), &reason);
        console::note(note);
    }

    fn search(&mut self, lowered: &Lowered, before: &Reviewed) -> Searched {
        let Generation {
            cargo,
            settings,
            workers,
            deadline,
            ..
        } = *self.generation;
        let (finished, mut wanted) = (
            self.history.finished(&self.suite),
            self.ledger.wanted.clone(),
        );
        let covered = before.covered();
        wanted.retain(|&it| {
            !(covered.contains(&it) && finished.contains(&self.source.region(it).function))
        });
        let mut searched = search::search(Request {
            program: &lowered.program,
            grammar: lowered.grammar(),
            recipes: &lowered.recipes,
            suppliers: &lowered.suppliers,
            source: self.source,
            layout: &self.history.layout,
            name: &self.generation.name(),
            wanted: &wanted,
            kept: &before.staying,
            forms: &lowered.forms(),
            examples: &search::examples_in(self.texts),
            calls: self.gaps.as_ref().map_or(&[], |it| &it.1),
            binary: match &lowered.subject {
                Subject::Library(_) => None,
                Subject::Binary(binary) => Some(search::Binary {
                    syntax: binary.syntax.clone(),
                    own_crates: cargo.workspace.library_names(),
                }),
            },
            settings,
            workers,
            deadline,
        });
        self.keep_to_gaps(&mut searched, lowered, &covered);
        let (calls, inputs) = (
            count(searched.searched_recipes, "call"),
            count(searched.witnesses.len(), "input"),
        );
        self.end_phase("Searched", format!("{calls} and found {inputs}"));
        searched
    }

    /// A witness stays only for a line that no other test runs, or for a panic that anyone's text can cause.
    fn keep_to_gaps(
        &mut self,
        searched: &mut Searched,
        lowered: &Lowered,
        covered: &BTreeSet<RegionId>,
    ) {
        let Some((gaps, _)) = &mut self.gaps else {
            return;
        };
        gaps.close(covered.iter().copied());
        let witnesses = &mut searched.witnesses;
        let mut order = Vec::from_iter(0..witnesses.len());
        order.sort_by_cached_key(|&it| Reverse(gaps.would_close(witnesses[it].sure_regions())));
        let mut is_idle = vec![false; witnesses.len()];
        for index in order {
            let (run, recipe) = (&witnesses[index].run, witnesses[index].recipe);
            let called = lowered.recipes[recipe as usize].function;
            let is_bug = panics::accident(self.source, called, run).is_some_and(|it| it.is_by_text);
            match is_bug || gaps.would_close(witnesses[index].sure_regions()) > 0 {
                true => gaps.close(witnesses[index].sure_regions()),
                false => is_idle[index] = true,
            }
        }
        let mut is_idle = is_idle.into_iter();
        for idle in witnesses.extract_if(.., |_| is_idle.next() == Some(true)) {
            (searched.open).extend(idle.run.regions.iter().map(|&it| (it, Reason::NoGap)));
        }
    }

    fn end_phase(&mut self, verb: &str, what: impl std::fmt::Display) {
        let seconds = self.phase_start.elapsed().as_secs_f64();
        console::detail(verb, format_args!("{what} in {seconds:.1} s"));
        self.phase_start = Instant::now();
    }
}
