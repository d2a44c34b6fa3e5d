//! What keeps regions open, by how many it costs: where it is, and what to do about it.

use super::Place;
use super::outcome::FunctionOutcome;
use crate::console::{self, Verbosity, count};
use crate::lang::ast::OUTSIDE;
use crate::model::verdicts::{Reason, Remedy, Status};
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// Without `--verbose`.
const CAUSES_SHOWN: usize = 5;
const LONGEST_LINE: usize = 100;

struct Cause<'a> {
    reason: &'a Reason,
    dependency: Option<&'a str>,
    /// Each with the regions that it costs, the dearest first.
    places: Vec<(&'a Place, usize)>,
}

impl Cause<'_> {
    fn regions(&self) -> usize {
        self.places.iter().map(|it| it.1).sum()
    }

    fn print(&self) {
        let through = self.dependency.map(|it| format!(", in `{it}`"));
        console::status(
            "Open",
            format_args!(
                "{}: {}{}",
                self.regions(),
                self.reason,
                through.unwrap_or_default()
            ),
        );
        let shown = match console::verbosity() {
            Verbosity::Verbose => self.places.len(),
            _ => 1,
        };
        for (place, _) in &self.places[..shown] {
            let code = place.file.line(place.span.line).trim().chars();
            let code = String::from_iter(code.filter(|it| !it.is_control()).take(LONGEST_LINE));
            console::status(
                "",
                format_args!("{}:{}: {code}", place.file.name, place.span.line),
            );
        }
        if let more @ 1.. = self.places.len() - shown {
            console::status("", format_args!("and {}", count(more, "other place")));
        }
        console::status("", format_args!("help: {}", cure(self.reason)));
    }
}

pub fn print(functions: &[FunctionOutcome]) {
    let mut causes = gather(functions);
    causes.sort_by_key(|it| Reverse(it.regions()));
    let rest = match console::verbosity() {
        Verbosity::Verbose => Vec::new(),
        _ => causes.split_off(causes.len().min(CAUSES_SHOWN)),
    };
    causes.iter().for_each(Cause::print);
    if !rest.is_empty() {
        let regions: usize = rest.iter().map(Cause::regions).sum();
        let others = count(rest.len(), "other cause");
        console::status(
            "Open",
            format_args!("{regions}: {others}, which `-v` lists"),
        );
    }
}

fn gather(functions: &[FunctionOutcome]) -> Vec<Cause<'_>> {
    let mut causes: BTreeMap<_, BTreeMap<_, (&Place, usize)>> = BTreeMap::new();
    for function in functions {
        for region in &function.regions {
            let Status::Open(reason) = &region.status else {
                continue;
            };
            // Without a lead, a function's first open region stands for them all.
            let (key, place, dependency) = match &region.lead {
                Some((place, dependency)) => (place, place, dependency.as_deref()),
                None => (&function.place, &region.place, None),
            };
            let places = causes.entry((reason, dependency)).or_default();
            let key = (&key.file.name, key.span.line);
            places.entry(key).or_insert((place, 0)).1 += 1;
        }
    }
    let cause = |((reason, dependency), places): (_, BTreeMap<_, _>)| {
        let mut places = Vec::from_iter(places.into_values());
        places.sort_by_key(|it: &(_, usize)| Reverse(it.1));
        Cause {
            reason,
            dependency,
            places,
        }
    };
    causes.into_iter().map(cause).collect()
}

fn cure(reason: &Reason) -> String {
    let cure = match reason {
        Reason::SideEffect(name) if name == OUTSIDE => {
            "take the path as an argument, or make it relative"
        }
        Reason::SideEffect(name) => {
            let other = match name.starts_with("std::fs::") {
                true => "take the path as an argument or make it relative",
                false => "put the call behind a trait, which the tests will fake",
            };
            return format!("{other}; if it is harmless, pass `--allow-effect '{name}'`");
        }
        Reason::NotSearched => {
            "none is looked for while a kept test fails, nor in a library that Rust cannot link to"
        }
        Reason::BoundReached => {
            "raise `--budget` or `--unwind`; if no public call can get here, the code can go"
        }
        Reason::BudgetSpent => "raise `--budget`, perhaps with a filter for the function",
        Reason::NoGap => "a run without `--gaps` looks for a test of every branch",
        Reason::OutOfTime => "run again, which goes on from here",
        Reason::NoArgument(_) => {
            "export a constructor, a `Default` or an implementor, or take a trait, which the tests will fake"
        }
        Reason::NotPublic => {
            "nothing public calls this; export it, test it from within, or remove it"
        }
        Reason::NotModelled(_) => "write this test yourself, and report the construct",
        Reason::SolverFailed(_) => "try another solver with `--solver`",
        Reason::WorkerFailed(_) => "raise `--timeout` or `--memory-limit`, and report a crash",
        Reason::Untestable { remedy, .. } => match remedy {
            Remedy::PassItIn => "pass the time, the number or the setting as an argument",
            Remedy::OwnTheState => "keep the state in a value that the caller owns",
            Remedy::ShowMore => "return a result, derive `Debug` or add a getter",
            Remedy::AddRuntime => "switch that feature on in `[dependencies]`",
            Remedy::SuspectBug => "see whether that is a bug; a note above names the call",
            Remedy::Nothing => "nothing needs doing",
            Remedy::OwnTest => "write this test yourself",
        },
    };
    cure.to_owned()
}
