//! Finds what a binary can read at a path that it asks for, or on its standard input.

use super::documents::{self, Place};
use crate::interpreter::Monitor;
use crate::lang::ast::ProcId;
use crate::model::forms::Form;
use crate::model::grammar::Value;
use crate::model::isolation::Find;
use crate::search::inputs::{Case, SAMPLES, Slot};
use crate::search::turn::Turn;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

/// For documents, at one path of one subcommand.
const WORK: u64 = 200_000_000;
const MAX_NAMES: usize = 32;

/// Some reader takes each of these far enough to start on a type.
const PROBES: [&str; 2] = ["", "a,b\n1,2\n"];

/// How often each of these procedures is called.
struct Calls(BTreeMap<ProcId, u32>);

impl Monitor for Calls {
    fn enter(&mut self, procedure: ProcId) {
        self.0.entry(procedure).and_modify(|it| *it += 1);
    }
}

/// What is no plain text.
pub fn oddities() -> [Value; 5] {
    let with = |find: Find, value: Value| Value::Choice {
        index: find as u32,
        value: value.into(),
    };
    let entry = |name: &str, index: u32, value: Value| {
        let contents = Value::Choice {
            index,
            value: value.into(),
        };
        Value::Tuple([Value::Text(name.into()), contents].into())
    };
    let entries = vec![
        entry("a.txt", 0, Value::Text("a\n".into())),
        entry("b", 1, Value::Tuple(Default::default())),
    ];
    let bytes = [0; 48].into_iter().chain([1, 9, 10, 32, 65, 127, 128, 255]);
    [
        Find::InvalidText.value(),
        Find::Vacancy.value(),
        Find::Folder.value(),
        with(Find::Folder, Value::List(entries.into())),
        with(Find::Bytes, Value::List(bytes.map(Value::Scalar).collect())),
    ]
}

/// Gives the case with what got it furthest.
pub fn fit(turn: &mut Turn<'_, '_>, mut base: Case, path: &str) -> Case {
    base.files.remove(path);
    // The first run leaves the snapshot, after which the others are measured.
    turn.run(base.input());
    let best = RefCell::new(((false, 0), base.clone()));
    let attempt = |turn: &mut Turn<'_, '_>, find: Value| {
        let mut case = base.clone();
        case.files.insert(path.to_owned(), find);
        let (_, run) = case.settle(|it| turn.run(it.clone()).1);
        let merit = (run.succeeds(), turn.bench.features.depth);
        if best.borrow().0.1 < merit.1
            && (merit.0 || !best.borrow().0.0 || 2 * best.borrow().0.1 < merit.1)
        {
            best.replace((merit, case));
        }
        merit.1
    };
    let texts = PROBES[..1].iter().chain(&SAMPLES).map(|it| Find::text(it));
    let depths = texts.chain(oddities()).map(|it| attempt(turn, it));
    let furthest = depths.max().unwrap_or_default();
    let forms = forms_read(turn, &base, path);
    let place: Place = Box::new(|turn, text| attempt(turn, Find::text(text)));
    let end = turn.result.work + turn.bench.subject.settings.scaled(WORK);
    documents::try_in(turn, &[place], &forms, furthest, end);
    best.into_inner().1
}

/// Those that it starts to deserialise more often when there is something at the path.
fn forms_read<'s>(turn: &mut Turn<'_, 's>, base: &Case, path: &str) -> Vec<&'s Form> {
    let forms = &turn.bench.subject.forms;
    let mut calls = |case: &Case| {
        let mut calls = Calls(forms.iter().map(|it| (it.0, 0)).collect());
        turn.watch(&case.input(), &mut calls);
        calls.0
    };
    if forms.is_empty() {
        return Vec::new();
    }
    let (before, mut read) = (calls(base), Vec::new());
    for probe in PROBES {
        let mut case = base.clone();
        case.files.insert(path.to_owned(), Find::text(probe));
        let after = calls(&case);
        // What reads all of standard input parses it even if it is empty.
        let is_read = |id: &ProcId| after[id] > before[id] || path.is_empty() && after[id] > 0;
        for (_, form) in forms.iter().filter(|it| is_read(&it.0)) {
            read.extend((!read.contains(&form)).then_some(form));
        }
    }
    read
}

/// An argument may name something in a file. Gives the case with which that gets furthest, if any gets further.
pub fn name_something(turn: &mut Turn<'_, '_>, base: &Case) -> Option<Case> {
    let slots = base.slots();
    let words = words_in(slots.iter().filter(|it| matches!(it.0, Slot::File(_))));
    let (mut best, mut furthest) = (None, turn.attempt_with_regions(base.input()));
    let is_name =
        |it: &&(Slot, String)| matches!(it.0, Slot::Value(..)) && !base.asked.paths.contains(&it.1);
    for (slot, _) in slots.iter().filter(is_name) {
        for word in words.iter().take(MAX_NAMES) {
            let mut case = base.with(slot, word);
            let reached = case.settle(|it| turn.run(it.clone()).1).1.regions.len();
            if reached > furthest {
                (best, furthest) = (Some(case), reached);
            }
        }
    }
    best
}

pub fn words_in<'t>(slots: impl Iterator<Item = &'t (Slot, String)>) -> Vec<&'t str> {
    let words = slots.flat_map(|it| {
        it.1.split(|it: char| !it.is_alphanumeric() && !"-_.@".contains(it))
    });
    Vec::from_iter(BTreeSet::from_iter(words.filter(|it| !it.is_empty())))
}
