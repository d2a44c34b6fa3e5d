//! Puts a proved claim into words, with a label on each piece of source that it rests on.

use super::{ArmIndex, Claim, Excuse, Proved};
use crate::lang::ast::Failure;
use crate::model::regions::{Analysis, Arm, Body, Branch, BranchKind, FactKind, Role, Span};
use crate::model::verdicts::{Finding, Label, Lint};

pub fn describe(analysis: &Analysis, function: u32, proved: &Proved) -> Finding {
    let writer = Writer {
        analysis,
        function,
        body: &analysis.bodies[function as usize],
    };
    let mut finding = match proved.claim {
        Claim::DeadArm { arm, excuse } => writer.dead_arm(arm, excuse),
        Claim::NeverFails(fact) => {
            let primary = label(writer.body.facts[fact as usize].span, "always holds");
            writer.finding(Lint::DefensiveCode, "this check can never fail", primary)
        }
        Claim::DoomedSite { site, failure } => writer.doomed_site(site, failure),
        Claim::DoomedArm { arm, site, failure } => writer.doomed_arm(arm, site, failure),
    };
    let reasons = proved.reasons.iter();
    finding
        .labels
        .extend(reasons.map(|&(fact, truth)| writer.reason(fact, truth)));
    finding
}

fn label(span: Span, text: &str) -> Label {
    Label {
        span,
        text: text.to_owned(),
    }
}

/// How a panic comes about, to follow "it" or "this".
fn cause(failure: Failure) -> &'static str {
    match failure {
        Failure::Overflow => "overflows",
        Failure::Division => "divides by zero or overflows",
        Failure::Index => "indexes out of bounds",
        Failure::Unwrap | Failure::Expect => "unwraps a value that is not there",
        Failure::Explicit => "fails a check in the function that it calls",
    }
}

struct Writer<'a> {
    analysis: &'a Analysis,
    function: u32,
    body: &'a Body,
}

impl Writer<'_> {
    fn finding(&self, lint: Lint, message: &str, primary: Label) -> Finding {
        Finding {
            lint,
            function: self.function,
            message: message.to_owned(),
            primary,
            labels: Vec::new(),
            notes: Vec::new(),
            help: None,
            panic: None,
        }
    }

    fn arm(&self, index: ArmIndex) -> (&Branch, &Arm, Span) {
        let branch = &self.analysis.source.branches_of(self.function)[index.branch as usize];
        let arm = &branch.arms[index.arm as usize];
        (branch, arm, self.analysis.source.region(arm.region).span)
    }

    fn dead_arm(&self, index: ArmIndex, excuse: Option<Excuse>) -> Finding {
        use BranchKind::*;
        let (branch, arm, span) = self.arm(index);
        let (message, at_arm, at_condition) = match (branch.kind, arm.role) {
            (For, Role::Then) => ("this loop never runs", "never runs", "this is always empty"),
            (For, _) => (
                "this loop never runs to its end",
                "",
                "it is always left before this ends",
            ),
            (While, Role::Then) => ("this loop never runs", "never runs", "this is always false"),
            (While, _) => (
                "this loop's condition is always true",
                "",
                "so it never ends the loop",
            ),
            (If | ElseIf, Role::Then) => (
                "this branch is never taken",
                "never runs",
                "this is always false",
            ),
            (If | ElseIf, Role::Else) => (
                "this branch is never taken",
                "never runs",
                "this is always true",
            ),
            (If | ElseIf, Role::ImpliedElse) => {
                ("this condition is always true", "", "never false")
            }
            (LetElse, Role::Then) => (
                "this pattern never matches",
                "never matches",
                "whatever this is",
            ),
            (LetElse, _) => (
                "this branch is never taken",
                "never runs",
                "this always matches",
            ),
            (Match, _) if arm.guard.is_some() => (
                "this arm is never taken",
                "never runs",
                "no value of this gets there",
            ),
            (Match, _) => (
                "this arm is never taken",
                "never runs",
                "this never has such a value",
            ),
        };
        let (lint, note) = match excuse {
            None => (Lint::DeadBranch, None),
            Some(Excuse::Defensive) => (
                Lint::DefensiveCode,
                Some("it may be there as a safeguard, or because the compiler demands it"),
            ),
            Some(Excuse::Configuration) => (
                Lint::ConfigDead,
                Some("another target, feature or constant may change that"),
            ),
        };
        let condition = label(branch.condition, at_condition);
        let (primary, labels) = match arm.role {
            Role::ImpliedElse => (condition, Vec::new()),
            _ => (label(span, at_arm), vec![condition]),
        };
        Finding {
            labels,
            notes: note.into_iter().map(str::to_owned).collect(),
            ..self.finding(lint, message, primary)
        }
    }

    fn attempt(&self, site: u32) -> Span {
        self.body.sites[site as usize]
            .attempt
            .expect("only an attempt is blamed for a panic")
    }

    fn doomed(&self, message: &str, primary: Label, failure: Failure) -> Finding {
        let wraps = "without overflow checks, as in a release build, it wraps around instead";
        Finding {
            notes: Vec::from_iter((failure == Failure::Overflow).then(|| wraps.to_owned())),
            ..self.finding(Lint::DoomedCode, message, primary)
        }
    }

    fn doomed_site(&self, site: u32, failure: Failure) -> Finding {
        let primary = label(self.attempt(site), &format!("this {}", cause(failure)));
        self.doomed("this panics whenever it is reached", primary, failure)
    }

    fn doomed_arm(&self, index: ArmIndex, site: u32, failure: Failure) -> Finding {
        let (branch, arm, span) = self.arm(index);
        let (message, start) = match (branch.kind, arm.role) {
            (BranchKind::For, Role::ImpliedElse) => (
                "a panic follows whenever this loop runs to its end",
                "once this has no more items",
            ),
            (_, Role::ImpliedElse) => (
                "a panic follows whenever this condition is false",
                "once this is false",
            ),
            _ => (
                "a panic follows whenever this branch is taken",
                "once this runs",
            ),
        };
        let mut labels = vec![label(
            self.attempt(site),
            &format!("this {}", cause(failure)),
        )];
        if arm.role != Role::ImpliedElse {
            labels.push(label(branch.condition, "the branch is chosen here"));
        }
        Finding {
            labels,
            ..self.doomed(message, label(span, start), failure)
        }
    }

    fn reason(&self, fact: u32, truth: Option<bool>) -> Label {
        let fact = &self.body.facts[fact as usize];
        let text = match (&fact.kind, truth) {
            (FactKind::Condition, Some(truth)) => format!("because this was {truth}"),
            (FactKind::Condition, None) => "because of this test".to_owned(),
            (FactKind::Pattern, _) => "because of how this was matched".to_owned(),
            (FactKind::Iteration, _) => "because the loop goes over this".to_owned(),
            (FactKind::Definition(name), _) => format!("because {name} gets its value here"),
            (FactKind::Assertion, _) => "because this held".to_owned(),
            (FactKind::Statement, _) => "because of this".to_owned(),
        };
        Label {
            span: fact.span,
            text,
        }
    }
}
