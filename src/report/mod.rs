//! Findings and the status of each region, and every form in which we show them.

mod causes;
mod diagnostic;
mod format;
mod html;
mod lcov;
mod lint;
mod outcome;
mod panics;
mod silence;
mod source;
mod summary;

pub use format::MessageFormat;
pub use lint::{Level, Levels};

use crate::console;
use crate::exit::{self, Exit};
use crate::model::account::{Account, TestCounts};
use crate::model::regions::{SourceMap, Span};
use crate::model::verdicts::Lint;
use anyhow::Result;
use cargo_metadata::{CompilerMessage, Package};
use diagnostic::Diagnostic;
use outcome::FunctionOutcome;
use source::{Place, Sources};
use std::collections::BTreeSet;
use std::path::Path;
use summary::Summary;

/// One target's results, and which of them the user wants to hear about.
pub struct Entry<'a> {
    pub package: &'a Package,
    pub target: &'a cargo_metadata::Target,
    pub source: &'a SourceMap,
    pub account: &'a Account,
    /// The functions that this run is about, by their indices in the source map.
    pub selected: &'a BTreeSet<u32>,
    pub levels: &'a Levels,
    /// A finding is shown only if this holds for one of its spans.
    pub concerns: &'a dyn Fn(Span) -> bool,
}

/// Prints findings as each target finishes, and keeps what the closing summary and files need.
pub struct Report {
    format: MessageFormat,
    sources: Sources,
    diagnostics: Vec<Diagnostic>,
    /// They wait for those of all other targets.
    panics: Vec<Diagnostic>,
    /// A file that two targets share gets each of its findings once.
    seen: BTreeSet<(Lint, String, Span)>,
    functions: Vec<FunctionOutcome>,
    tests: Option<TestCounts>,
    /// What kept the run from being whole.
    troubles: Vec<String>,
    exit: Exit,
}

impl Report {
    /// File names are relative to `root`.
    pub fn new(format: MessageFormat, root: &Path) -> Report {
        Report {
            format,
            sources: Sources::new(root),
            diagnostics: Vec::new(),
            panics: Vec::new(),
            seen: BTreeSet::new(),
            functions: Vec::new(),
            tests: None,
            troubles: Vec::new(),
            exit: Exit::Success,
        }
    }

    /// Reads a target's files as they were analysed, and refuses a malformed `// bicd:` comment
    /// before any time is spent on the target.
    pub fn read_sources(&mut self, source: &SourceMap) -> Result<()> {
        source
            .files
            .iter()
            .try_for_each(|name| self.sources.read(name))
    }

    /// The target's sources must have been read.
    pub fn add(&mut self, entry: &Entry) -> Result<()> {
        self.add_findings(entry)?;
        self.functions
            .extend(FunctionOutcome::all_of(entry, &self.sources));
        if let Some(tests) = entry.account.tests {
            let total = self.tests.get_or_insert_default();
            total.written += tests.written;
            total.kept += tests.kept;
            total.failing += tests.failing;
            total.fill_gaps |= tests.fill_gaps;
            total.won = std::array::from_fn(|it| total.won[it] + tests.won[it]);
        }
        Ok(())
    }

    /// The same, but its regions are left out of the totals.
    pub fn add_findings(&mut self, entry: &Entry) -> Result<()> {
        let (source, account) = (entry.source, entry.account);
        for &region in account.contradictions() {
            let region = source.region(region);
            self.own_bug(&format!(
                "{}: a test executes code that was proved dead, so the warnings about `{}` are dropped",
                self.sources.place(source, region.span),
                source.functions[region.function as usize].name
            ));
        }

        let mut findings = account.trusted_findings(|region| source.region(region).function);
        findings.sort_by_key(|it| {
            (
                &source.files[it.primary.span.file as usize],
                it.primary.span,
                it.lint,
            )
        });
        for finding in findings {
            let (lint, place) = (
                finding.lint,
                self.sources.place(source, finding.primary.span),
            );
            let mut spans = finding
                .labels
                .iter()
                .chain([&finding.primary])
                .map(|it| it.span);
            if entry.selected.contains(&finding.function)
                && entry.levels.of(lint) != Level::Allow
                && spans.any(entry.concerns)
                && !place.file.silences.cover(lint, place.span)
                && self.seen.insert((
                    lint,
                    place.file.name.clone(),
                    Span {
                        file: 0,
                        ..place.span
                    },
                ))
            {
                let mut diagnostic = Diagnostic::new(finding, entry, &self.sources);
                if lint == Lint::ReachablePanic {
                    self.panics.push(diagnostic);
                    continue;
                } else if self.diagnostics.iter().all(|it| it.lint != lint) {
                    diagnostic.add_advice();
                }
                self.format.show(&diagnostic)?;
                self.diagnostics.push(diagnostic);
            }
        }
        Ok(())
    }

    /// Once every target has been added.
    pub fn show_panics(&mut self) -> Result<()> {
        self.panics.sort_by_key(|it| it.panic.map(|it| it.0));
        self.panics
            .iter_mut()
            .take(1)
            .for_each(Diagnostic::add_advice);
        for note in panics::folded(&self.panics) {
            self.format.show(&note)?;
        }
        self.diagnostics.append(&mut self.panics);
        Ok(())
    }

    /// Says loudly that we went wrong. The run goes on, and ends with status 101.
    pub fn own_bug(&mut self, message: &str) {
        console::error(format_args!(
            "{message}\nthis is a bug in `cargo bicd`, not in your code"
        ));
        self.troubles.push(message.to_owned());
        self.exit = Exit::Bug;
    }

    /// Shows an error that ended one target's work. The run goes on, and ends with its status.
    pub fn error(&mut self, error: &anyhow::Error) {
        console::error(exit::explained(error));
        self.troubles.push(format!("{error:#}"));
        self.exit = self.exit.max(Exit::of(error));
    }

    /// An editor that runs us in place of `cargo check` must not lose them.
    pub fn rustc_warned(&self, warnings: &[CompilerMessage]) -> Result<()> {
        Ok(self.format.show_rustc_warnings(warnings)?)
    }

    /// The run goes on with the targets that did build, and ends with status 3.
    pub fn build_failed(&mut self, errors: &[CompilerMessage], explanation: &str) -> Result<()> {
        self.format.show_rustc_errors(errors)?;
        self.error(&exit::build(explanation));
        Ok(())
    }

    /// Ends a run that analysed nothing, and so has no summary.
    pub fn give_up(self) -> Result<Exit> {
        self.format.finish(
            &self.diagnostics,
            None,
            &self.troubles,
            self.exit,
            self.sources.root(),
        )?;
        Ok(self.exit)
    }

    pub fn html(&self, title: &str) -> String {
        html::page(title, &self.functions, &self.diagnostics)
    }

    pub fn lcov(&self) -> String {
        lcov::tracefile(&self.functions)
    }

    /// Prints the summary, and gives the status that the findings call for.
    pub fn finish(self) -> Result<Exit> {
        let summary = Summary::new(&self.functions, &self.diagnostics, self.tests);
        summary.print();
        let failed = summary.errors > 0 || self.tests.is_some_and(|it| it.failing > 0);
        let exit = self.exit.max(if failed {
            Exit::Findings
        } else {
            Exit::Success
        });
        self.format.finish(
            &self.diagnostics,
            Some(&summary),
            &self.troubles,
            exit,
            self.sources.root(),
        )?;
        Ok(exit)
    }
}
