//! Tells a panic that nobody meant from one that somebody did, and says where it is and who can cause it.

use crate::lang::ast::{Failure, Origin, RegionId};
use crate::model::regions::{Anchor, RegionKind, SourceMap};
use crate::model::run::{Panic, Run};
use crate::model::verdicts::{Finding, Label, Lint, Trigger};
use std::path::Path;

pub struct Accident<'a> {
    panic: &'a Panic,
    /// The user's code that panics, or that calls what does.
    pub region: RegionId,
    is_command: bool,
    /// Whether it comes of a command line, or of a function that could have refused its text.
    pub is_by_text: bool,
}

/// The innermost of the user's calls that the panic came out of, and whether that is an `expect`.
fn failed_call(source: &SourceMap, run: &Run) -> Option<(RegionId, bool)> {
    (run.regions.iter()).find_map(|&id| match source.region(id).anchor {
        Anchor::FailedCall { is_expect, .. } => Some((id, is_expect)),
        _ => None,
    })
}

/// Whether it ends in a panic whose message someone wrote. std's own checks catch accidents.
pub fn is_written(source: &SourceMap, run: &Run) -> bool {
    run.panic().is_some_and(|panic| match panic.failure {
        Failure::Explicit => panic.origin != Origin::Std,
        Failure::Expect => failed_call(source, run).is_some_and(|it| it.1),
        _ => false,
    })
}

/// `called` is the function that the test is about.
pub fn accident<'a>(source: &SourceMap, called: Option<u32>, run: &'a Run) -> Option<Accident<'a>> {
    let (panic, is_command) = (run.panic()?, run.of_binary().is_some());
    let region = match panic.region? {
        check if source.region(check).kind == RegionKind::Failure => check,
        last => failed_call(source, run).map_or(last, |it| it.0),
    };
    let called = called.map(|it| &source.functions[it as usize]);
    let holder = &source.functions[source.region(region).function as usize];
    let is_meant = is_written(source, run)
        || called
            .into_iter()
            .chain([holder])
            .any(|it| it.announces_panics);
    // No user of a program should see one.
    (is_command || !is_meant).then_some(Accident {
        panic,
        region,
        is_command,
        is_by_text: is_command || called.is_some_and(|it| it.parses),
    })
}

impl Accident<'_> {
    /// A kept test has only its text to go by.
    fn trigger(&self, call: &str) -> Trigger {
        let has_limit = |ty: &str| {
            ["MAX", "MIN"]
                .iter()
                .any(|it| call.contains(&format!("{ty}::{it}")))
        };
        match self.is_by_text {
            _ if self.is_command => Trigger::Text,
            _ if has_limit("size") => Trigger::ExtremeSize,
            _ if ["32", "64", "128"].into_iter().any(has_limit) => Trigger::ExtremeNumber,
            true => Trigger::Text,
            false => Trigger::Other,
        }
    }

    pub fn finding(&self, source: &SourceMap, call: &str, (test, file): (&str, &Path)) -> Finding {
        let region = source.region(self.region);
        let label = match region.kind {
            RegionKind::Failure => "it panics here",
            _ => "it panics in here",
        };
        let (who, what) = match self.is_command {
            true => ("the program", "command"),
            false => ("a public call", "call"),
        };
        let message = self.panic.message.lines().next().unwrap_or("no message");
        Finding {
            lint: Lint::ReachablePanic,
            function: region.function,
            message: format!("{who} panics: {message}"),
            primary: Label {
                span: region.span,
                text: label.to_owned(),
            },
            labels: Vec::new(),
            notes: vec![
                format!("the {what} is `{call}`"),
                format!("its test is `{test}` in `{}`", file.display()),
            ],
            help: None,
            panic: Some((self.trigger(call), self.panic.failure)),
        }
    }
}
