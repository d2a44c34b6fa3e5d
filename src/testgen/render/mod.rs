//! Turns a witness, and what its runs showed, into the text of a test.

mod arrange;
mod assertions;
mod body;
mod cases;
mod economy;
mod isolation;
pub mod naming;
mod seen;
mod tapes;

pub use cases::spelt;
pub use isolation::setting;

use super::literal;
use super::plan::{Level, Plan};
use super::wording::Doubts;
use super::{panics, snippet};
use crate::lang::ast::{Instability, RegionId};
use crate::model::api::{Call, Receiver, Role};
use crate::model::grammar::Value;
use crate::model::regions::SourceMap;
use crate::model::run::{Observation, Outcome};
use crate::model::witness::Witness;
use arrange::{Arranger, discarding};
use assertions::{Asserter, Subject};
use body::{Body, Statement};
use economy::{Economy, Look};
use isolation::Isolation;
use naming::Title;
use std::collections::BTreeSet;
use tapes::Tapes;

/// A test that has no place in a file yet.
#[derive(Clone, Debug)]
pub struct Draft {
    /// The function that it calls, as an index into the source map.
    pub function: u32,
    pub title: Title,
    pub attributes: Vec<String>,
    /// A snippet.
    pub body: String,
    /// The message, if it shows a panic that nobody wrote on purpose.
    pub unintended_panic: Option<String>,
    /// The part of the body that is tested.
    pub call: String,
    /// See [`Body::arguments`].
    pub arguments: Vec<(String, String)>,
    /// The regions of its witness that it does not enter, since it leaves a look out.
    pub unentered: Vec<RegionId>,
    /// The same with every look, if one that is left out could have changed a cell.
    pub unabridged: Option<Box<Draft>>,
}

/// What the interpreter shows of a witness under other conditions.
#[derive(Default)]
pub struct Contrast {
    /// The output tape without the call.
    pub before: Option<Vec<u128>>,
    /// With other letters in the words of std and of the dependencies.
    pub reworded: Option<Observation>,
}

/// A test's statements, and what else is found out as they are written.
struct Written {
    body: Body,
    call: String,
    /// A word on how its call ended.
    outcome: String,
    doubts: Doubts,
    unentered: Vec<RegionId>,
}

pub struct Renderer<'a> {
    plan: &'a Plan<'a>,
    source: &'a SourceMap,
    /// Names that a variable must not hide.
    reserved: BTreeSet<String>,
    is_next_hidden: bool,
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
            is_next_hidden: (source.functions.iter())
                .any(|it| naming::is_inherent(&it.name, "next")),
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
            keeps_order: false,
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
    pub fn draft(
        &self,
        witness: &Witness,
        runs: &[Observation],
        contrast: &Contrast,
    ) -> Option<Draft> {
        let (api, call) = (self.plan.api, self.call(witness.recipe));
        let mut types = (call.parameters.iter().map(|it| it.ty)).chain([call.result]);
        let has_cell = types.any(|it| {
            let traits = api.ty(api.referent(it)).traits;
            traits.cell || traits.is_handle
        });
        let mut draft = self.drafted(witness, runs, contrast, true)?;
        let whole = has_cell.then(|| self.drafted(witness, runs, contrast, false));
        draft.unabridged = whole
            .flatten()
            .filter(|it| it.body != draft.body)
            .map(Box::new);
        Some(draft)
    }

    fn drafted(
        &self,
        witness: &Witness,
        runs: &[Observation],
        contrast: &Contrast,
        abridges: bool,
    ) -> Option<Draft> {
        let Role::Target { function, .. } = self.call(witness.recipe).role else {
            unreachable!("only targets have recipes");
        };
        let (first, others) = runs.split_first()?;
        let written = self.statements(witness, runs, contrast, abridges)?;
        let mut statements = written.body.statements;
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
        let reworded = contrast
            .reworded
            .as_ref()
            .and_then(|it| it.panic.as_deref());
        let expected = message.map(
            |message| match panics::is_written(self.source, &witness.run) {
                true => lasting_part(written.doubts.lasting_parts(message, reworded)[0], true)
                    .trim_end(),
                false => lasting_part(message, false),
            },
        );
        let attribute = expected.map(|expected| match expected {
            "" => "#[should_panic]".to_owned(),
            expected => format!("#[should_panic(expected = {})]", literal::text(expected)),
        });
        let is_accident = panics::accident(self.source, Some(function), &witness.run).is_some()
            || witness.run.panic().is_none();
        let outcome = message.map_or(written.outcome.as_str(), |_| "panics");
        Some(Draft {
            function,
            title: Title::of_call(self.source, function, witness.purpose, outcome),
            attributes: Vec::from_iter(attribute),
            body: self.with_fakes(body),
            unintended_panic: message.filter(|_| is_accident).map(str::to_owned),
            call: written.call,
            arguments: written.body.arguments,
            unentered: written.unentered,
            unabridged: None,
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

    /// The test of what the runs agree on.
    fn statements(
        &self,
        witness: &Witness,
        runs: &[Observation],
        contrast: &Contrast,
        abridges: bool,
    ) -> Option<Written> {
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
            keeps_order: !witness.is_self_contained(),
        }
        .entry(call, entry.own_input(&witness.input));
        let set_up = String::from_iter(body.statements.iter().map(|it| it.text.as_str()));
        let (watchers, mut written) = (
            std::mem::take(&mut body.watchers),
            Written {
                body,
                call: invocation.clone(),
                outcome: String::new(),
                doubts: Doubts::about(&(set_up + &invocation)),
                unentered: Vec::new(),
            },
        );
        let panics = runs[0].panic.is_some();
        let Some(mut tapes) = Tapes::of(plan, witness, runs, contrast, written.doubts) else {
            written.body.act(discarding(plan.api, call, &invocation));
            return (panics && runs.iter().all(|it| it.emitted.is_empty())).then_some(written);
        };
        let mut result = match plan.shows_result(call) {
            true => Some(tapes.read(call.result, Level::Owned)?),
            false => None,
        };
        let states = plan.states(call);
        let mut looks: Vec<Look> = states
            .iter()
            .map(|it| tapes.read(it.1, it.2))
            .collect::<Option<_>>()?;
        // The rest of an iterator is part of what its `next` does.
        if abridges
            && !panics
            && call.receiver != Receiver::Iterator
            && witness.run.outcome == Outcome::Returned
        {
            let mut economy = Economy {
                plan,
                witness,
                dropped: Vec::new(),
            };
            economy.trim(result.as_mut(), &mut looks, contrast.before.as_deref());
            let is_dropped = |place: u32| {
                economy
                    .dropped
                    .iter()
                    .any(|it| it.contains(&(place as usize)))
            };
            written.unentered.extend(
                witness
                    .late
                    .iter()
                    .filter(|it| is_dropped(it.1))
                    .map(|it| it.0),
            );
        }
        let mut asserter = Asserter {
            plan,
            body: &mut written.body,
            is_approximate: witness.run.unstable.contains(&Instability::Maths),
            is_next_hidden: self.is_next_hidden,
            is_cut: false,
        };
        match &result {
            Some(Look { ty, level, seen }) => {
                written.outcome = match seen.bits().filter(|_| call.fills_buffer()) {
                    Some(fails) => ["ok", "err"][fails as usize].to_owned(),
                    None => naming::outcome(plan.api, *ty, seen),
                };
                asserter.check(Subject::computed(invocation), *ty, *level, seen);
            }
            None => asserter.body.act(discarding(plan.api, call, &invocation)),
        }
        for ((index, ..), Look { ty, level, seen }) in states.into_iter().zip(looks) {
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
            let Look { ty, level, seen } = tapes.read(watch.seen, Level::Shared)?;
            asserter.check(subject, ty, level, &seen);
        }
        // Otherwise the panic came from a drop, which is not the call under test.
        (asserter.is_cut == panics).then_some(written)
    }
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
