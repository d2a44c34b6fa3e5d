//! The closing lines of a run: the totals, why regions are open, and what became of the tests.

use super::Level;
use super::diagnostic::Diagnostic;
use super::outcome::{FunctionOutcome, Tally};
use crate::console::{self, Verbosity, count};
use crate::model::account::TestCounts;
use crate::model::verdicts::{Reason, Status};
use std::collections::{BTreeMap, BTreeSet};

/// Without `--verbose`, a list names only this many.
const NAMES_SHOWN: usize = 3;

pub struct Summary<'a> {
    pub functions: &'a [FunctionOutcome],
    pub regions: Tally,
    pub warnings: usize,
    pub errors: usize,
    pub tests: Option<TestCounts>,
}

impl<'a> Summary<'a> {
    pub fn new(
        functions: &'a [FunctionOutcome],
        diagnostics: &[Diagnostic],
        tests: Option<TestCounts>,
    ) -> Self {
        let at = |level| diagnostics.iter().filter(|it| it.level == level).count();
        Summary {
            functions,
            regions: Tally::of(functions),
            warnings: at(Level::Warn),
            errors: at(Level::Deny),
            tests,
        }
    }

    pub fn print(&self) {
        self.print_failures();
        let searched = self.tests.is_some();
        let tally = self.regions.named().into_iter();
        let shown = tally.filter(|&(name, _)| searched || matches!(name, "dead" | "doomed"));
        let figures: Vec<String> = shown
            .map(|(name, number)| format!("{number} {name}"))
            .collect();
        let (functions, regions) = (
            count(self.functions.len(), "function"),
            count(self.regions.total(), "region"),
        );
        console::status(
            "Summary",
            format_args!("{regions} in {functions}: {}", figures.join(", ")),
        );

        if searched {
            super::causes::print(self.functions);
        }
        by_reason(self.unproved()).for_each(|line| console::status("Unproved", line));
        if let Some(TestCounts {
            written,
            kept,
            failing,
            won: [concrete, along, cover],
            fill_gaps,
        }) = self.tests
        {
            if concrete + along + cover > 0 {
                let concrete = count(concrete, "region");
                console::status(
                    "Won",
                    format_args!(
                        "{concrete} by concrete execution, {along} by the solver along a run, {cover} by the statement cover"
                    ),
                );
            }
            if fill_gaps {
                let Tally {
                    covered, tested, ..
                } = self.regions;
                let added = match written + kept {
                    0 => "no test was found that adds a line".to_owned(),
                    1 => format!("this 1 test adds {}", covered - tested),
                    tests => format!("these {tests} tests add {}", covered - tested),
                };
                let tested = count(tested, "region");
                console::status("Gaps", format_args!("your tests cover {tested}; {added}"));
            }
            console::status(
                "Tests",
                format_args!("{written} written, {kept} kept, {failing} failing"),
            );
        }
        if self.errors > 0 {
            console::error(format_args!(
                "`cargo bicd` denied {}",
                count(self.errors, "finding")
            ));
        } else if self.warnings > 0 {
            console::warning(format_args!(
                "`cargo bicd` generated {}",
                count(self.warnings, "warning")
            ));
        }
    }

    fn open(&self) -> impl Iterator<Item = (&'a Reason, &'a str)> + use<'a> {
        self.functions.iter().flat_map(|function| {
            function
                .regions
                .iter()
                .filter_map(|region| match &region.status {
                    Status::Open(reason) => Some((reason, function.name.as_str())),
                    _ => None,
                })
        })
    }

    fn unproved(&self) -> impl Iterator<Item = (&'a Reason, &'a str)> + use<'a> {
        self.functions
            .iter()
            .filter_map(|it| Some((it.unproved.as_ref()?, it.name.as_str())))
    }

    /// These come from the machine and not from the code, so even `--quiet` shows them.
    fn print_failures(&self) {
        let mut failures: BTreeMap<&str, BTreeSet<String>> = BTreeMap::new();
        for (reason, function) in self.open().chain(self.unproved()) {
            if let Reason::WorkerFailed(why) | Reason::SolverFailed(why) = reason {
                failures
                    .entry(why)
                    .or_default()
                    .insert(format!("`{function}`"));
            }
        }
        for (why, functions) in failures {
            console::warning(format_args!("{} left open: {why}", list(functions)));
        }
    }
}

/// One line for each kind of reason, the commonest first: how often, what exactly, and where.
fn by_reason<'a>(
    items: impl Iterator<Item = (&'a Reason, &'a str)>,
) -> impl Iterator<Item = String> {
    let mut kinds: BTreeMap<&str, Vec<(&Reason, &str)>> = BTreeMap::new();
    items.for_each(|item| kinds.entry(item.0.heading()).or_default().push(item));
    let mut kinds: Vec<_> = kinds.into_iter().collect();
    kinds.sort_by_key(|it| std::cmp::Reverse(it.1.len()));
    kinds.into_iter().map(|(heading, items)| {
        let particulars = list(
            items
                .iter()
                .filter_map(|it| it.0.particulars().map(String::from))
                .collect(),
        );
        let particulars = if particulars.is_empty() {
            particulars
        } else {
            format!(" ({particulars})")
        };
        let functions = list(items.iter().map(|it| format!("`{}`", it.1)).collect());
        format!("{}: {heading}{particulars}, in {functions}", items.len())
    })
}

fn list(names: BTreeSet<String>) -> String {
    let mut names: Vec<String> = names.into_iter().collect();
    if names.len() <= NAMES_SHOWN + 1 || console::verbosity() == Verbosity::Verbose {
        return names.join(", ");
    }
    let rest = names.split_off(NAMES_SHOWN).len();
    format!("{} and {rest} more", names.join(", "))
}
