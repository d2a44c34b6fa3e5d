//! Takes the witnesses through replay and trial into the files: all at once, or under a deadline in batches, each of which is written.

use super::{Means, Session};
use crate::console::count;
use crate::lang::ast::Instability;
use crate::model::regions::RegionKind;
use crate::model::run::Run;
use crate::model::verdicts::Reason;
use crate::model::witness::{Method, Purpose, Witness};
use crate::search::Searched;
use crate::testgen::admission::{Admission, Admitted, Applicant};
use crate::testgen::author::Author;
use crate::testgen::history::Passed;
use crate::testgen::kept::Reviewed;
use crate::testgen::ledger::Credited;
use crate::testgen::loss::Loss;
use crate::testgen::prepare::Lowered;
use crate::testgen::render::Draft;
use crate::testgen::rustc::{self, Refusal};
use crate::testgen::style::{Styled, Stylist};
use crate::testgen::suite::{NewTest, Suite};
use crate::testgen::trial::does_not_compile;
use crate::testgen::{first_suite, manifest};
use crate::workspace::cargo_home;
use anyhow::Result;
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::path::Path;
use std::time::Instant;

/// It is written however late it is, and shows how long a batch takes.
const FIRST_BATCH: usize = 64;
/// With so many times as long left as the target has taken, there is no need for batches.
const AMPLE_TIME: u32 = 4;

/// The run of a table, from those of its rows.
fn joined<'r>(mut rows: impl Iterator<Item = &'r Run>) -> Run {
    let mut run = rows.next().expect("a test has a row").clone();
    let mut entered = BTreeSet::from_iter(run.regions.iter().copied());
    for row in rows {
        (run.regions).extend(row.regions.iter().filter(|it| entered.insert(**it)));
        run.unstable.extend(&row.unstable);
    }
    run
}

impl Session<'_> {
    /// `found` is the suite as it is on disk. Says whether there was time for every witness.
    pub(super) fn write_tests(
        &mut self,
        means: &Means,
        searched: &Searched,
        before: &mut Reviewed,
        mut found: Suite,
    ) -> Result<bool> {
        let deadline = self.generation.deadline;
        let covered = before.covered();
        let mut waiting = Vec::from_iter(searched.witnesses.iter().enumerate());
        waiting.sort_by_cached_key(|(_, witness)| {
            let new = witness
                .run
                .regions
                .iter()
                .filter(|it| !covered.contains(it));
            (
                !matches!(witness.purpose, Purpose::Covers(_)),
                Reverse(new.count()),
            )
        });
        let mut size = match deadline.left() {
            Some(left) if left < self.start.elapsed() * AMPLE_TIME => FIRST_BATCH,
            _ => usize::MAX,
        };
        loop {
            let (start, mut batch) = (
                Instant::now(),
                Vec::from_iter(waiting.drain(..size.min(waiting.len()))),
            );
            batch.sort_by_key(|it| it.0);
            let batch = Vec::from_iter(batch.into_iter().map(|it| it.1.clone()));
            self.add_tests(means, &batch, searched, before)?;
            self.write_files(means, &found)?;
            found = self.suite.clone();
            let fitting = deadline
                .left()
                .map_or(0.0, |it| it.div_duration_f64(start.elapsed()));
            if waiting.is_empty() || fitting < 1.0 && self.counts.written > 0 {
                break;
            }
            size = (batch.len() as f64 * fitting.max(1.0)) as usize;
        }
        let left_out = waiting.iter().flat_map(|it| &it.1.run.regions);
        self.ledger
            .leave_open(left_out.copied(), &Reason::OutOfTime);
        Ok(waiting.is_empty())
    }

    /// Those that stand then count as kept in `before`.
    fn add_tests(
        &mut self,
        means: &Means,
        witnesses: &[Witness],
        searched: &Searched,
        before: &mut Reviewed,
    ) -> Result<()> {
        let drafts = self.drafts(means, witnesses)?;
        let (witnesses, applicants) = self.applicants(witnesses, drafts, means.lowered);
        let stylist = Stylist {
            suite: &self.suite,
            trial: means.trial,
            given: means.given,
        };
        let mut styled = stylist.style(&witnesses, &applicants)?;
        self.end_phase("Styled", count(styled.len(), "test"));
        let runs = Vec::from_iter(witnesses.iter().zip(&applicants).map(|(witness, it)| {
            let mut run = witness.run.clone();
            run.regions
                .retain(|region| !it.draft.unentered.contains(region));
            run
        }));
        loop {
            let admitted = self.admit(means, &styled, before)?;
            let (mut tests, mut apart) = (Vec::new(), Vec::new());
            for (styled, result) in styled.iter().zip(&admitted.tests) {
                match (result, &styled.rows[..]) {
                    (Ok(test), _) => tests.push((test, styled)),
                    (Err(loss), &[only]) => match styled.fuller(&applicants[only], loss) {
                        Some(fuller) => apart.push(fuller),
                        None => self.ledger.lose(witnesses[only], loss, means.lowered),
                    },
                    // One row must not cost the others.
                    (Err(_), rows) => apart.extend(rows.iter().map(|&row| Styled {
                        applicant: applicants[row].clone(),
                        rows: vec![row],
                    })),
                }
            }
            tests.sort_by_key(|(test, _)| (&test.module, test.position));
            for &(test, styled) in &tests {
                let run = joined(styled.rows.iter().map(|&it| &runs[it]));
                self.credit(test, &styled.applicant.draft, &run, searched);
                self.keep(test, run, (means, &admitted), before);
            }
            self.suite.add(&Vec::from_iter(tests.iter().map(|it| it.0)));
            self.counts.written += tests.len();
            if apart.is_empty() {
                return Ok(());
            }
            styled = apart;
        }
    }

    fn admit(
        &mut self,
        means: &Means,
        styled: &[Styled],
        before: &mut Reviewed,
    ) -> Result<Admitted> {
        let admission = Admission {
            trial: means.trial,
            builds: means.builds,
            given: means.given,
            required: &manifest::required_features(self.generation.target).unwrap_or_default(),
            suite: &self.suite,
            before,
        };
        let admitted = admission.admit(&Vec::from_iter(
            styled.iter().map(|it| it.applicant.clone()),
        ))?;
        self.end_phase(
            "Tried",
            format!("{} in every build", count(styled.len(), "new test")),
        );
        self.note_kept_tests(means, &admitted, before);
        Ok(admitted)
    }

    fn credit(&mut self, test: &NewTest, draft: &Draft, run: &Run, searched: &Searched) {
        let credited = Credited {
            function: &draft.title.label,
            name: &test.name,
            text: &test.text,
            file: &self.suite.shown(&test.module),
        };
        for region in self.ledger.credit(run, credited) {
            let method = searched.solved.get(&region).unwrap_or(&Method::Neighbours);
            let counts = self.source.region(region).kind != RegionKind::Failure;
            self.counts.won[*method as usize] += usize::from(counts);
        }
    }

    fn keep(
        &mut self,
        test: &NewTest,
        run: Run,
        (means, admitted): (&Means, &Admitted),
        before: &mut Reviewed,
    ) {
        let path = test.path();
        if let Some(verdict @ Ok(standing)) = admitted.verdicts.get(&path) {
            before.verdicts.insert(path.clone(), verdict.clone());
            let passed = means.trial.callees.of(&path).map(|callees| Passed {
                standing: Some(*standing),
                run: Some(run),
                callees,
            });
            (self.history.passed).extend(passed.map(|it| (path.clone(), it)));
        }
        before.selected.insert(path);
    }

    fn drafts(&mut self, means: &Means, witnesses: &[Witness]) -> Result<Vec<Result<Draft, Loss>>> {
        if witnesses.is_empty() {
            return Ok(Vec::new());
        }
        let workspace = self.generation.cargo.workspace;
        let mut local_folders = workspace.local_folders(&self.generation.target.package);
        local_folders.extend([workspace.root().to_owned(), workspace.folder.clone()]);
        local_folders.extend(cargo_home());
        let author = Author {
            lowered: means.lowered,
            source: self.source,
            build: means.given,
            settings: self.generation.settings,
            local_folders,
        };
        let drafts = author.drafts(witnesses)?;
        let disagreements = drafts
            .iter()
            .filter(|it| matches!(it, Err(Loss::Disagreement(_))));
        let (inputs, disagreements) = (
            count(drafts.len(), "input"),
            count(disagreements.count(), "disagreement"),
        );
        self.end_phase("Replayed", format!("{inputs} with {disagreements}"));
        Ok(drafts)
    }

    /// Those that were due have now been tried in the other builds too.
    fn note_kept_tests(&mut self, means: &Means, admitted: &Admitted, before: &mut Reviewed) {
        let mut due = std::mem::take(&mut before.due);
        for (module, test) in self.suite.kept() {
            let path = test.path_in(module);
            let Some(run) = due.remove(&path) else {
                continue;
            };
            if let Some(build) = admitted.unfit_elsewhere.get(&path) {
                self.ledger.summary.warnings.push(format!(
                    "the test `{}` in `{}` does not pass {build}; if that is right, delete it and run again, for one that is gated",
                    test.name,
                    self.suite.shown(module).display()
                ));
            } else if let Some(callees) = means.trial.callees.of(&path) {
                let standing = before.verdicts.get(&path).and_then(|it| it.clone().ok());
                self.history.passed.insert(
                    path,
                    Passed {
                        standing,
                        run,
                        callees,
                    },
                );
            }
        }
    }

    fn write_files(&mut self, means: &Means, found: &Suite) -> Result<()> {
        if self.suite.has_changes() {
            self.insist_that_it_compiles(means, found)?;
        }
        let (scratch, generation) = (&means.trial.analyser.work, self.generation);
        match found.is_empty() && !self.suite.is_empty() {
            true => first_suite::write(
                &mut self.suite,
                scratch,
                generation.cargo,
                generation.target,
            ),
            false => self.suite.write(scratch),
        }
    }

    /// Refuses a suite that would not compile, unless `--bless` had to leave some tests as they were, and has made it no worse.
    fn insist_that_it_compiles(
        &mut self,
        &Means { trial, given, .. }: &Means,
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
}
