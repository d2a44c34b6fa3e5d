//! Writes the recipes crate: for each call, a function that reads its arguments from the input
//! tape, makes the call, and describes the results on the output tape.

mod makers;
mod observers;

use super::helpers;
use super::plan::{Level, MAX_TEXT, Part, Plan, Setting, Supplier};
use super::snippet::{self, Hole};
use crate::model::api::{Receiver, TypeId, TypeKind};
use crate::model::grammar::CALL_START;
use std::collections::BTreeSet;

/// How a recipe that the driver lowers reads and writes its tapes.
pub const INTERPRETED: &str = include_str!("interpreted.rs.in");

/// Rust source that knows what each of its lines came from.
pub struct Source<T> {
    pub text: String,
    origins: Vec<Option<T>>,
}

impl<T: Copy + Ord> Source<T> {
    pub fn new(preamble: &str) -> Self {
        let mut source = Self {
            text: String::new(),
            origins: Vec::new(),
        };
        source.push(None, preamble);
        source
    }

    pub fn push(&mut self, origin: Option<T>, text: &str) {
        self.text += text;
        self.text.push('\n');
        self.origins.extend(text.split('\n').map(|_| origin));
    }

    pub fn map<U>(self, convert: impl Fn(T) -> U) -> Source<U> {
        let origins = self
            .origins
            .into_iter()
            .map(|origin| origin.map(&convert))
            .collect();
        Source {
            text: self.text,
            origins,
        }
    }

    pub fn has_any(&self, origins: &BTreeSet<T>) -> bool {
        self.origins
            .iter()
            .flatten()
            .any(|origin| origins.contains(origin))
    }

    /// Lines count from 1.
    pub fn origin(&self, line: usize) -> Option<T> {
        *self.origins.get(line.checked_sub(1)?)?
    }
}

/// What any recipes crate starts with.
pub fn preamble(tapes: &str) -> String {
    let (runtime, futures) = (include_str!("runtime.rs.in"), helpers::FUTURES.inline());
    format!("#![allow(warnings)]\nconst MAX_TEXT: usize = {MAX_TEXT};\n{runtime}{tapes}{futures}")
}

pub fn entry_name(plan: &Plan, entry: usize, setting: Setting) -> String {
    let runtime = plan.runtime(setting).map_or("", |_| "_on_runtime");
    let isolated = if setting.is_isolated { "_isolated" } else { "" };
    format!("bicd_entry_{entry}{runtime}{isolated}")
}

pub fn supplier_name(supplier: usize) -> String {
    format!("bicd_entry_supplier_{supplier}")
}

/// The crate that the driver lowers, with every entry in every setting.
pub fn interpreted(plan: &Plan) -> Source<Part> {
    let entries = 0..plan.entries.len();
    let mut source = Writer::write(
        plan,
        INTERPRETED,
        helpers::Helper::inline,
        entries.clone(),
        &plan.suppliers,
    );
    for entry in entries {
        let plain = entry_name(plan, entry, Setting::default());
        let on_runtime = plan
            .api
            .runtime
            .as_ref()
            .map(|_| format!("{plain}_on_runtime"));
        for name in on_runtime.iter().chain([&plain]) {
            source.push(
                None,
                &format!("pub fn {name}_isolated() {{ isolated({name}) }}"),
            );
        }
    }
    source
}

/// A program that runs one of `entries` on its own part of the tape. Whoever starts it isolates it.
pub fn native(plan: &Plan, entries: &BTreeSet<usize>) -> Source<Part> {
    let mut source = Writer::write(
        plan,
        include_str!("native.rs.in"),
        helpers::Helper::inline_natively,
        entries.iter().copied(),
        &[],
    );
    source.push(None, "fn entry(number: u32) -> fn() { match number {");
    for &entry in entries {
        let setting = Setting {
            is_isolated: false,
            ..plan.entries[entry].setting
        };
        source.push(
            None,
            &format!("{entry} => {},", entry_name(plan, entry, setting)),
        );
    }
    source.push(None, "_ => unreachable!() } }");
    source
}

/// A function that entries share.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Helper {
    Maker(TypeId),
    /// With whether the call under test ends in it.
    Observer(TypeId, Level, bool),
}

struct Writer<'a> {
    plan: &'a Plan<'a>,
    source: Source<Part>,
    requested: BTreeSet<Helper>,
    pending: Vec<Helper>,
}

impl<'a> Writer<'a> {
    fn write(
        plan: &'a Plan<'a>,
        tapes: &str,
        inline: fn(&helpers::Helper) -> String,
        entries: impl Iterator<Item = usize>,
        suppliers: &[Supplier],
    ) -> Source<Part> {
        let mut writer = Writer {
            plan,
            source: Source::new(&preamble(tapes)),
            requested: BTreeSet::new(),
            pending: Vec::new(),
        };
        // An input that leaves a fake without an answer makes no test.
        let fakes = (helpers::FAKES.inline()).replace("panic!(", "crate::reject_since(");
        writer.source.push(None, &fakes);
        writer.source.push(None, &helpers::COLLECTOR.inline());
        if let Some(helper) = plan.api.runtime.as_deref().and_then(helpers::named) {
            let text = include_str!("tokio.rs.in").replace("HELPER", helper.module);
            writer.source.push(None, &(inline(&helper) + &text));
        }
        if let Some(helper) = plan.api.data_model.as_deref().and_then(helpers::named) {
            writer.source.push(None, &helper.inline());
        }
        for fake in &plan.api.fakes {
            writer
                .source
                .push(None, &snippet::in_full(&fake.definition));
        }
        entries.for_each(|entry| writer.entry(entry));
        for (index, supplier) in suppliers.iter().enumerate() {
            writer.supplier(index, supplier);
        }
        while let Some(helper) = writer.pending.pop() {
            match helper {
                Helper::Maker(ty) => writer.maker(ty),
                Helper::Observer(ty, level, ends_call) => writer.observer(ty, level, ends_call),
            }
        }
        writer.source
    }

    fn request(&mut self, helper: Helper) {
        if self.requested.insert(helper) {
            self.pending.push(helper);
        }
    }

    /// Adds code whose traits are already in scope.
    fn line(&mut self, part: Part, code: &str) {
        self.source.push(Some(part), &snippet::in_full(code));
    }

    /// Statements that read a call's arguments, from the one numbered `first`, into `a0`, `a1`...
    fn read_arguments(&mut self, call: usize, first: usize) -> String {
        self.argument_statements(call, first).concat()
    }

    fn argument_statements(&mut self, call: usize, first: usize) -> Vec<String> {
        let parameters = self.plan.api.calls[call]
            .parameters
            .iter()
            .enumerate()
            .skip(first);
        parameters
            .map(|(index, it)| format!("let mut a{index} = {}; ", self.make(it.ty)))
            .collect()
    }

    /// One form of a call, on the arguments `a0`, `a1`...
    fn invoke(&self, call: usize, form: usize) -> String {
        let api = self.plan.api;
        let call = &api.calls[call];
        let invocation = scoped(&snippet::fill(&call.forms[form], |index, hole| {
            match (api.kind(call.parameters[index].ty), hole) {
                (TypeKind::Ref { mutable: true, .. }, Hole::Value) => format!("&mut *a{index}"),
                (TypeKind::Ref { .. }, Hole::Place | Hole::Receiver) => format!("(*a{index})"),
                _ => format!("a{index}"),
            }
        }));
        match call.is_async {
            true => format!("bicd_driver::finish({invocation})"),
            false => invocation,
        }
    }

    fn entry(&mut self, entry: usize) {
        let plan = self.plan;
        let index = plan.entries[entry].call;
        let (call, part) = (&plan.api.calls[index], Part::Call(index));
        let name = entry_name(plan, entry, Setting::default());
        if plan.api.runtime.is_some() {
            self.line(
                part,
                &format!("pub fn {name}_on_runtime() {{ on_runtime({name}) }}"),
            );
        }
        self.line(
            part,
            &format!("pub fn {name}() {{ let arena = &mut Arena::new();"),
        );
        let invocation = if call.forms.len() == 1 {
            self.invoke(index, 0)
        } else {
            self.line(part, "let form = bicd_input_u32();");
            let arms = (0..call.forms.len())
                .map(|form| format!("{form} => {}, ", self.invoke(index, form)));
            format!(
                "match form {{ {} _ => bicd_reject() }}",
                arms.collect::<String>()
            )
        };
        let mut arguments = self.argument_statements(index, 0);
        // Inputs that differ only in the later arguments then build the first one once.
        if arguments.len() > 1 {
            arguments.insert(1, "bicd_isolation_pause(); ".to_owned());
        }
        let arguments = arguments.concat();
        self.line(
            part,
            &format!("{arguments}arena.ready = true;\nif {CALL_START}() {{ let mut result = {invocation};"),
        );
        // Only a panic makes a test of a call that shows nothing.
        self.line(
            part,
            if plan.is_checkable(call) {
                "bicd_emit(0);"
            } else {
                "if !shows_change() && arena.watchers.is_empty() { bicd_reject() } bicd_emit(0);"
            },
        );
        // The rest of an iterator is what its `next` does, so there the call is over only at the end.
        let is_over = call.receiver != Receiver::Iterator;
        if plan.shows_result(call) {
            self.look("&mut result", call.result, Level::Owned, is_over);
        }
        self.line(part, if is_over { "bicd_observe(); }" } else { "}" });
        for (argument, ty, level) in plan.states(call) {
            self.look(
                &format!("{} *a{argument}", level.borrow()),
                ty,
                level,
                false,
            );
        }
        let end = if is_over { "" } else { "bicd_observe();" };
        self.line(part, &format!("{end} arena.look_at_watchers(); }}"));
    }
}

/// An expression with the traits that it needs in scope.
fn scoped(expression: &str) -> String {
    let (text, traits) = snippet::resolve(expression, str::to_owned);
    if traits.is_empty() && !text.contains('\n') {
        return text;
    }
    let imports: String = traits
        .iter()
        .map(|path| format!("use {path} as _; "))
        .collect();
    format!("{{ {imports}{text} }}")
}
