//! Turns a witness, and what its runs showed, into the text of a test.

mod arrange;
mod assertions;
mod body;
mod isolation;
pub mod naming;
mod seen;

pub use isolation::setting;

use super::literal;
use super::plan::{Level, Plan, is_unit};
use super::snippet;
use crate::lang::ast::{Failure, Instability, Origin};
use crate::model::api::{Call, Role};
use crate::model::grammar::Value;
use crate::model::regions::SourceMap;
use crate::model::run::{Observation, Outcome, Panic};
use crate::model::witness::Witness;
use arrange::Arranger;
use assertions::{Asserter, Subject};
use body::{Body, Statement};
use isolation::Isolation;
use std::collections::BTreeSet;

/// A test that has no place in a file yet.
#[derive(Clone, Debug)]
pub struct Draft {
    /// The function that it calls, as an index into the source map.
    pub function: u32,
    pub name: String,
    /// One line that says which branch it takes.
    pub comment: String,
    pub attributes: Vec<String>,
    /// A snippet.
    pub body: String,
    /// The message, if it shows a panic that nobody wrote on purpose.
    pub unintended_panic: Option<String>,
}

pub struct Renderer<'a> {
    plan: &'a Plan<'a>,
    source: &'a SourceMap,
    /// Names that a variable must not hide.
    reserved: BTreeSet<String>,
}

impl<'a> Renderer<'a> {
    pub fn new(plan: &'a Plan<'a>, source: &'a SourceMap) -> Self {
        let mut reserved = BTreeSet::new();
        for form in plan.api.calls.iter().map(|call| &call.forms[0]) {
            snippet::resolve(form, |path| {
                reserved.insert(snippet::last_segment(path).to_owned());
                String::new()
            });
        }
        Self {
            plan,
            source,
            reserved,
        }
    }

    fn call(&self, recipe: u32) -> &'a Call {
        &self.plan.api.calls[self.plan.entries[recipe as usize].call]
    }

    /// A recipe's call on one line, for a message.
    pub fn describe(&self, recipe: u32, input: &Value) -> String {
        let mut body = Body::new(&self.reserved);
        let input = self.plan.entries[recipe as usize].own_input(input);
        let (invocation, _) = Arranger {
            plan: self.plan,
            body: &mut body,
        }
        .entry(self.call(recipe), input);
        let statements = body
            .statements
            .iter()
            .map(|statement| statement.text.as_str());
        snippet::in_short(
            &statements
                .chain([invocation.as_str()])
                .collect::<Vec<_>>()
                .join(" "),
        )
    }

    /// The test that asserts what all the runs agree on, if that is anything.
    pub fn draft(&self, witness: &Witness, runs: &[Observation]) -> Option<Draft> {
        let Role::Target { function, .. } = self.call(witness.recipe).role else {
            unreachable!("only targets have recipes");
        };
        let (first, others) = runs.split_first()?;
        let (mut statements, outcome) = self.statements(witness, runs)?;
        let mut message = first.panic.as_deref();
        for other in others.iter().filter(|other| *other != first) {
            message = match (message, other.panic.as_deref()) {
                (None, None) => None,
                (Some(message), Some(other)) => Some(common_prefix(message, other)),
                _ => return None,
            };
        }
        let isolation = witness.run.isolation().map(|it| {
            let traces = runs.iter().map(|it| &it.traces);
            Isolation::new(&it.found, traces.filter(|_| message.is_none()).collect())
        });
        statements.extend(isolation.iter().flat_map(Isolation::on_variables));
        if message.is_none() && !isolation.as_ref().is_some_and(Isolation::asserts) {
            statements.truncate(statements.iter().rposition(|it| it.asserts)? + 1);
        }
        let body = tidy(statements);
        let body = isolation.map(|it| it.around(&body)).unwrap_or(body);
        let is_deliberate = matches!(&witness.run.outcome, Outcome::Panicked(panic)
            if is_deliberate(panic));
        let attribute = message.map(|message| match lasting_part(message, is_deliberate) {
            "" => "#[should_panic]".to_owned(),
            expected => format!("#[should_panic(expected = {})]", literal::text(expected)),
        });
        let outcome = if message.is_some() {
            "panics".to_owned()
        } else {
            outcome
        };
        Some(Draft {
            function,
            name: naming::name(self.source, function, witness.purpose, &outcome),
            comment: naming::comment(self.source, function, witness.purpose),
            attributes: Vec::from_iter(attribute),
            body: self.with_fakes(body),
            unintended_panic: message.filter(|_| !is_deliberate).map(str::to_owned),
        })
    }

    /// One definition may name a later one.
    fn with_fakes(&self, body: String) -> String {
        let mut definitions = String::new();
        for fake in &self.plan.api.fakes {
            let is_named = |text: &str| {
                text.split(|it: char| !it.is_alphanumeric() && it != '_')
                    .any(|it| it == fake.name)
            };
            if is_named(&body) || is_named(&definitions) {
                let words = fake.definition.split_inclusive([' ', '\n', ',']);
                definitions.extend(words.filter(|&it| it != "pub ").chain(["\n\n"]));
            }
        }
        definitions + &body
    }

    /// The test of what the runs agree on, and a word on how its call ended.
    fn statements(
        &self,
        witness: &Witness,
        runs: &[Observation],
    ) -> Option<(Vec<Statement>, String)> {
        let (plan, call) = (self.plan, self.call(witness.recipe));
        let (entry, mut body) = (
            &plan.entries[witness.recipe as usize],
            Body::new(&self.reserved),
        );
        if let Some(module) = plan.runtime(entry.setting) {
            body.start_runtime(module);
        }
        let (invocation, arguments) = Arranger {
            plan,
            body: &mut body,
        }
        .entry(call, entry.own_input(&witness.input));
        let watchers = std::mem::take(&mut body.watchers);
        let discarded = match is_unit(plan.api, call.result) {
            true => format!("{invocation};"),
            false => format!("let _ = {invocation};"),
        };
        // The first entry of the tape only says that the call returned.
        let mut tapes = Vec::from_iter(runs.iter().filter_map(|it| it.emitted.get(1..)));
        let panics = runs[0].panic.is_some();
        if tapes.len() < runs.len() {
            body.act(discarded);
            return (panics && tapes.is_empty()).then(|| (body.statements, String::new()));
        }
        let varies = |source| witness.run.unstable.contains(&source);
        let is_shuffled = [
            Instability::HashSeed,
            Instability::Address,
            Instability::Threads,
        ]
        .into_iter()
        .any(varies)
            // A folder's entries come in any order.
            || varies(Instability::Random) && witness.run.isolation().is_some();
        let mut read = |ty, level| {
            let mut all = tapes
                .iter_mut()
                .map(|tape| seen::read(plan, ty, level, tape));
            let first = all.next()?;
            all.try_fold(first, |own, other| own.common(other, is_shuffled))
        };
        let is_approximate = varies(Instability::Maths);
        let mut asserter = Asserter {
            plan,
            body: &mut body,
            is_approximate,
            is_cut: false,
        };
        let mut outcome = String::new();
        if plan.shows_result(call) {
            let seen = read(call.result, Level::Owned)?;
            outcome = naming::outcome(plan.api, call.result, &seen);
            asserter.check(
                Subject::computed(invocation),
                call.result,
                Level::Owned,
                &seen,
            );
        } else {
            asserter.body.act(discarded);
        }
        for (index, ty, level) in plan.states(call) {
            let seen = read(ty, level)?;
            asserter.check(
                Subject::place(arguments[index].referent.clone()?),
                ty,
                level,
                &seen,
            );
        }
        for (watcher, index) in watchers {
            let watch = &plan.api.watches[index];
            let subject = Subject::computed(snippet::fill(&watch.read, |_, _| watcher.clone()));
            let seen = read(watch.seen, Level::Shared)?;
            asserter.check(subject, watch.seen, Level::Shared, &seen);
        }
        // Otherwise the panic came from a drop, which is not the call under test.
        (asserter.is_cut == panics).then_some((body.statements, outcome))
    }
}

/// Whether someone wrote the panic on purpose. std's own checks catch accidents.
pub fn is_deliberate(panic: &Panic) -> bool {
    panic.origin != Origin::Std && matches!(panic.failure, Failure::Expect | Failure::Explicit)
}

pub fn common_prefix<'a>(text: &'a str, other: &str) -> &'a str {
    let same = text.chars().zip(other.chars()).take_while(|(a, b)| a == b);
    let length: usize = same.map(|(c, _)| c.len_utf8()).sum();
    if length == text.len() {
        text
    } else {
        text[..length].trim_end_matches(char::is_alphanumeric)
    }
}

/// The part of a panic's message that another Rust version will not reword.
pub fn lasting_part(message: &str, is_deliberate: bool) -> &str {
    let line = message.lines().next().unwrap_or_default();
    match line.find(|c: char| c == ':' && !line.starts_with("called") || c.is_ascii_digit()) {
        _ if is_deliberate => line,
        _ if line.starts_with("called") => line.split_inclusive("value").next().unwrap_or(line),
        Some(end) => line[..end].trim_end(),
        None => line,
    }
}

/// Joins the statements. A variable that lost its assertions stays, since its call may matter.
fn tidy(statements: Vec<Statement>) -> String {
    let mut texts: Vec<String> = statements.into_iter().map(|it| it.text).collect();
    for index in 0..texts.len() {
        let Some((name, _)) = texts[index]
            .strip_prefix("let ")
            .and_then(|rest| rest.split_once(" = "))
        else {
            continue;
        };
        let mut later = texts[index + 1..]
            .iter()
            .flat_map(|text| text.split(|c: char| !c.is_alphanumeric() && c != '_'));
        let is_plain = snippet::is_identifier(name) && !name.starts_with('_');
        if is_plain && !later.any(|word| word == name) {
            texts[index].insert(4, '_');
        }
    }
    texts.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_deliberate_messages_are_kept_whole() {
        let index = "index out of bounds: the len is 0 but the index is 0";
        assert_eq!(lasting_part(index, false), "index out of bounds");
        assert_eq!(lasting_part("bad port: 7\nmore", true), "bad port: 7");
        let unwrap = "called `Result::unwrap()` on an `Err` value: Empty";
        assert_eq!(
            lasting_part(unwrap, false),
            "called `Result::unwrap()` on an `Err` value"
        );
    }

    #[test]
    fn a_message_is_cut_before_the_word_that_varies() {
        assert_eq!(common_prefix("lost 0x7f01", "lost 0x7f99"), "lost ");
    }
}
