//! Writes one library's tests: checks the kept ones, searches for more, and accounts for each region.

use super::author::Author;
use super::gates::Gates;
use super::kept::{self, Standing};
use super::ledger::Ledger;
use super::loss::Loss;
use super::manifest;
use super::native::{Native, work_folder};
use super::prepare::{Analyser, Lowered};
use super::release::Checks;
use super::render::Renderer;
use super::suite::{Kept, Suite, one_line};
use crate::console::{self, count};
use crate::files;
use crate::lang::ast::ProcId;
use crate::model::account::{Account, TestCounts};
use crate::model::regions::SourceMap;
use crate::model::run::Run;
use crate::model::settings::Settings;
use crate::model::verdicts::Reason;
use crate::model::wire::Wire;
use crate::search::{self, Request, Searched};
use crate::workers::{Workers, threads};
use crate::workspace::{Target, Workspace};
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

const CACHE_KIND: &str = "tests";
const ALLOCATOR: &str = "global_allocator";

pub struct Generation<'a> {
    pub workspace: &'a Workspace,
    pub target: &'a Target,
    /// The functions that the filters select, by their indices in the source map.
    pub selected: &'a BTreeSet<u32>,
    pub settings: &'a Settings,
    pub workers: &'a Workers,
}

/// One run on one library.
struct Session<'a> {
    generation: &'a Generation<'a>,
    source: &'a SourceMap,
    suite: Suite,
    counts: TestCounts,
    ledger: Ledger<'a>,
    phase_start: Instant,
}

impl Generation<'_> {
    /// Call it after proving, so that no effort goes into dead regions.
    pub fn run(&self, account: &mut Account) -> Result<()> {
        let (target, source) = (self.target, &self.target.analysis.source);
        if !target.is_rust_library() {
            manifest::explain_no_tests(target);
            return Ok(());
        }
        console::status(
            "Generating",
            format_args!("tests for {}", target.cargo_target.name),
        );
        let mut session = Session {
            generation: self,
            source,
            suite: Suite::read(
                target.package_folder(),
                &target.crate_name(),
                target.cargo_target.edition.as_str(),
            )?,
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
        let Generation {
            workspace,
            target,
            workers,
            ..
        } = *self.generation;
        self.counts.kept = self.suite.kept().count();
        if let Some(summary) = workers.cache.get(CACHE_KIND, &self.cache_key()) {
            self.ledger.summary = summary;
            return self.suite.write(&work_folder(workspace, target)?);
        }
        let analyser = Analyser {
            target,
            workspace_root: workspace.root(),
            work: work_folder(workspace, target)?,
        };
        let jobs = workers.processes;
        let (api, native) = threads::both(
            jobs,
            || analyser.api(),
            || Native::build(workspace, target, jobs),
        );
        let (native, api) = (native?, api?);
        self.end_phase("Built", "the library with your toolchain");
        if api.has_allocator && !self.generation.settings.allows_effect(ALLOCATOR) {
            let reason = Reason::SideEffect(ALLOCATOR.to_owned());
            self.ledger.leave_open(self.ledger.wanted.clone(), &reason);
            console::note(format_args!(
                "no test was run, since every one would run the crate's allocator; if that is harmless, pass `--allow-effect {ALLOCATOR}`"
            ));
            return Ok(());
        }
        let active = self
            .suite
            .kept()
            .filter(|(_, test)| test.is_active(&target.features));
        let (modules, kept): (Vec<String>, Vec<Kept>) = active
            .map(|(module, test)| (module.to_owned(), test.clone()))
            .unzip();
        let lowered = analyser.lower(&api, &kept)?;
        self.end_phase("Prepared", count(lowered.recipes.len(), "call"));

        let staying = self.review(&modules, &kept, &lowered, &native)?;
        // New tests would record the very behaviour that may be a regression.
        if self.counts.failing > 0 && !self.generation.settings.bless {
            console::note(
                "no test was added or changed; if the new behaviour is right, run `cargo bicd --bless`",
            );
            return Ok(());
        }
        let read =
            |file: &String| fs::read_to_string(workspace.root().join(file)).unwrap_or_default();
        let texts: Vec<String> = self.source.files.iter().map(read).collect();
        let searched = search::search(Request {
            program: &lowered.program,
            grammar: &lowered.plan.grammar,
            recipes: &lowered.recipes,
            source: self.source,
            wanted: &self.ledger.wanted,
            kept: &staying,
            examples: &search::examples_in(&texts),
            settings: self.generation.settings,
            workers,
        });
        self.end_phase(
            "Searched",
            format!(
                "{} and found {}",
                count(searched.searched_recipes, "call"),
                count(searched.witnesses.len(), "input")
            ),
        );
        self.add_tests(&searched, &lowered, &native, &texts)?;
        self.ledger.explain_the_rest(searched, &lowered.plan);
        self.suite.write(&analyser.work)?;
        if self.counts.failing == 0 && self.ledger.is_lasting() {
            workers
                .cache
                .put(CACHE_KIND, &self.cache_key(), &self.ledger.summary);
        }
        Ok(())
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

    /// All that a run depends on. The library's metadata stands for its dependencies too.
    fn cache_key(&self) -> Vec<u8> {
        let Generation {
            target, settings, ..
        } = *self.generation;
        let digests = vec![
            files::digest(fs::read(&target.rmeta).unwrap_or_default()),
            target.analysis_digest.clone(),
            self.suite.digest(),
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

    fn shown(&self, module: &str) -> PathBuf {
        let path = self.suite.path_of(module);
        path.strip_prefix(self.generation.workspace.root())
            .map_or(path.clone(), Path::to_owned)
    }

    /// Reports or blesses the kept tests that fail, and returns the entries of those that stay.
    fn review(
        &mut self,
        modules: &[String],
        tests: &[Kept],
        lowered: &Lowered,
        native: &Native,
    ) -> Result<Vec<ProcId>> {
        let Generation {
            selected, settings, ..
        } = *self.generation;
        let source = self.source;
        let names: BTreeSet<&str> = selected
            .iter()
            .map(|&it| source.functions[it as usize].name.as_str())
            .collect();
        let is_everything = (0..)
            .zip(&source.functions)
            .all(|(index, it)| it.derived || selected.contains(&index));
        let is_selected = |test: &Kept, run: Option<&Run>| {
            let mut regions = run.iter().flat_map(|run| &run.regions);
            is_everything
                || names.contains(test.function.as_str())
                || regions.any(|&id| selected.contains(&source.region(id).function))
        };
        let reviewed = kept::review(
            tests,
            lowered,
            native,
            checks(lowered, native),
            settings,
            is_selected,
        )?;
        let (mut staying, mut blessed) = (Vec::new(), BTreeMap::<&str, BTreeSet<&str>>::new());
        for ((module, test), reviewed) in modules.iter().zip(tests).zip(reviewed) {
            let title = format!(
                "the test `{}` in `{}`",
                test.name,
                self.shown(module).display()
            );
            match &reviewed.standing {
                Standing::Fails(how) if settings.bless && !test.is_edited => {
                    console::status(
                        "Blessing",
                        format_args!("{title}, which {}", how.replace('\n', "\n    ")),
                    );
                    blessed.entry(module).or_default().insert(&test.name);
                    self.counts.kept -= 1;
                    continue;
                }
                Standing::Fails(how) => {
                    let whose = if test.is_edited {
                        "\nit was edited, so `--bless` leaves it to you"
                    } else {
                        ""
                    };
                    let details = format!("{how}\ntest: {}{whose}", one_line(&test.text));
                    console::error(format_args!("{title} {}", details.replace('\n', "\n    ")));
                    self.counts.failing += 1;
                    staying.extend(reviewed.run.map(|it| it.0));
                    continue;
                }
                Standing::Unchecked(why) => self
                    .ledger
                    .summary
                    .warnings
                    .push(format!("{title} was not run: {why}")),
                Standing::Passes | Standing::Unselected => {}
            }
            if let Some((entry, run)) = reviewed.run {
                staying.push(entry);
                self.ledger
                    .credit(&run, &test.text, &test.name, &self.shown(module));
            }
        }
        for (module, names) in blessed {
            self.suite.remove(module, &names);
        }
        self.end_phase("Checked", count(tests.len(), "kept test"));
        Ok(staying)
    }

    fn add_tests(
        &mut self,
        searched: &Searched,
        lowered: &Lowered,
        native: &Native,
        texts: &[String],
    ) -> Result<()> {
        let Generation {
            workspace, target, ..
        } = *self.generation;
        let folder = target
            .cargo_target
            .src_path
            .parent()
            .map_or(workspace.root(), |it| it.as_std_path());
        let relative = |file: &String| {
            let path = workspace.root().join(file);
            path.strip_prefix(folder).map_or_else(
                |_| path.file_name().unwrap_or_default().into(),
                Path::to_owned,
            )
        };
        let author = Author {
            plan: &lowered.plan,
            source: self.source,
            native,
            checks: checks(lowered, native),
            gates: &Gates::new(self.source, texts, &target.features),
            files: self.source.files.iter().map(relative).collect(),
        };
        let results = author.tests(&searched.witnesses, &self.suite)?;
        let renderer = Renderer::new(&lowered.plan, self.source);
        let (mut tests, mut disagreements) = (Vec::new(), 0);
        for (witness, result) in searched.witnesses.iter().zip(&results) {
            let reason = match result {
                Ok(test) => {
                    tests.push((test, &witness.run));
                    continue;
                }
                Err(loss) => Reason::Untestable(loss.describe().to_owned()),
            };
            if let Err(loss @ (Loss::Disagreement(details) | Loss::Faulty(details))) = result {
                disagreements += usize::from(matches!(loss, Loss::Disagreement(_)));
                console::detail(
                    "Dropped",
                    format_args!(
                        "`{}`: {}: {details}",
                        renderer.describe(witness.recipe, &witness.input),
                        loss.describe()
                    ),
                );
            }
            self.ledger
                .leave_open(witness.run.regions.iter().copied(), &reason);
        }
        tests.sort_by_key(|(test, _)| (&test.module, test.position));
        for (test, run) in &tests {
            self.ledger
                .credit(run, &test.text, &test.name, &self.shown(&test.module));
        }
        self.suite
            .add(&tests.iter().map(|it| it.0).collect::<Vec<_>>());
        self.counts.written = tests.len();
        if disagreements > 0 {
            self.ledger.summary.warnings.push(format!(
                "{} ran differently as native code than in the interpreter, and got no test; this is a bug in `cargo bicd`, and `-v` lists them",
                count(disagreements, "input")
            ));
        }
        self.end_phase(
            "Replayed",
            format!(
                "{} with {}",
                count(results.len(), "input"),
                count(disagreements, "disagreement")
            ),
        );
        Ok(())
    }
}

fn checks(lowered: &Lowered, native: &Native) -> Checks {
    Checks {
        differs_in_release: lowered.differs_in_release,
        are_on: native.has_checks,
    }
}
