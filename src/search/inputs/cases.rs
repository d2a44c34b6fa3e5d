//! A binary's input with its files and variables by name, so that they keep their places when the command changes.

use crate::model::grammar::Value;
use crate::model::invocation::{Invocation, Line};
use crate::model::isolation::Find;
use crate::model::run::Run;
use std::collections::BTreeMap;

/// A new file may lead the run to another.
const TRIES: usize = 4;

/// What programs commonly read.
pub const SAMPLES: [&str; 9] = [
    "a\n",
    "1\n2\n",
    "a b c\nd e f\n",
    "a\tb\tc\n1\t2\t3\n",
    "name,count\nann,1\nbob,22\n",
    "a=1\nb=2\n",
    "{\"a\":[1,true,null,\"b\"]}",
    "one\n\ntwo two\n# Three, \u{e9}!\none",
    "a,b\n1\n",
];

/// What a run has asked for, in its order.
#[derive(Clone, Default, PartialEq)]
pub struct Asked {
    /// Standard input has the empty one.
    pub paths: Vec<String>,
    pub variables: Vec<String>,
}

#[derive(Clone, Default, PartialEq)]
pub struct Case {
    pub lines: Vec<Line>,
    pub files: BTreeMap<String, Value>,
    pub variables: BTreeMap<String, String>,
    /// By its last run, or by that of the case that it was made from.
    pub asked: Asked,
}

/// A place for a text.
#[derive(Clone, PartialEq, Hash)]
pub enum Slot {
    /// By the indices of its line and its word.
    Value(usize, usize),
    File(String),
    Variable(String),
}

impl Asked {
    pub fn by(run: &Run) -> Asked {
        let asked = run.of_binary().map(|it| Asked {
            paths: it.asked_paths.clone(),
            variables: it.asked_variables.clone(),
        });
        asked.unwrap_or_default()
    }
}

impl Case {
    pub fn of(input: &Value, asked: &Asked) -> Case {
        let invocation = Invocation::of(input);
        let files = asked.paths.iter().cloned().zip(invocation.finds);
        let variables = asked.variables.iter().cloned().zip(invocation.variables);
        Case {
            lines: invocation.lines,
            files: files.filter(|it| it.1 != Find::Nothing.value()).collect(),
            variables: variables.filter_map(|it| Some((it.0, it.1?))).collect(),
            asked: asked.clone(),
        }
    }

    /// For a run that asks as the last one did.
    pub fn input(&self) -> Value {
        let files = self
            .asked
            .paths
            .iter()
            .map(|it| self.files.get(it).cloned());
        let variables = self
            .asked
            .variables
            .iter()
            .map(|it| self.variables.get(it).cloned());
        let finds = without_tail(files).into_iter();
        let invocation = Invocation {
            variables: without_tail(variables),
            lines: self.lines.clone(),
            finds: finds
                .map(|it| it.unwrap_or(Find::Nothing.value()))
                .collect(),
        };
        invocation.value()
    }

    /// Runs it until each file and variable has gone to its own name. Gives the last input and its run.
    pub fn settle(&mut self, mut run: impl FnMut(&Value) -> Run) -> (Value, Run) {
        let (mut input, mut left) = (self.input(), TRIES);
        loop {
            let last = run(&input);
            self.follow(Asked::by(&last));
            left -= 1;
            let next = self.input();
            if next == input || left == 0 {
                return (input, last);
            }
            input = next;
        }
    }

    /// A file whose path has made way for another moves there.
    fn follow(&mut self, asked: Asked) {
        for (old, new) in self.asked.paths.iter().zip(&asked.paths) {
            let is_gone = !old.is_empty() && !asked.paths.contains(old);
            let is_new = !new.is_empty() && !self.asked.paths.contains(new);
            if is_gone && is_new && !self.files.contains_key(new) {
                let find = self.files.remove(old);
                self.files.extend(find.map(|it| (new.clone(), it)));
            }
        }
        self.asked = asked;
    }

    /// That of the command under test.
    pub fn line(&mut self) -> &mut Line {
        self.lines.last_mut().expect("there is a command")
    }

    /// A first argument counts as one too if it is among these sorted words.
    pub fn subcommands(&self, known: &[String]) -> Vec<String> {
        let words = || self.lines.last().into_iter().flatten();
        let first = words()
            .take(1)
            .filter(|it| it.name.is_empty())
            .filter_map(|it| it.value.as_ref());
        let first = first
            .filter(|it| it.len() > 1 && known.binary_search(it).is_ok())
            .map(String::as_str);
        first
            .chain(words().filter_map(|it| it.subcommand()))
            .map(str::to_owned)
            .collect()
    }

    /// Those that hold a text, each with it.
    pub fn slots(&self) -> Vec<(Slot, String)> {
        let mut slots = Vec::new();
        for (at, line) in self.lines.iter().enumerate() {
            let words = line.iter().enumerate();
            slots.extend(
                words.filter_map(|(index, it)| Some((Slot::Value(at, index), it.value.clone()?))),
            );
        }
        let file = |path: &String| {
            Some((
                Slot::File(path.clone()),
                Find::text_in(self.files.get(path)?)?.to_owned(),
            ))
        };
        slots.extend(self.asked.paths.iter().filter_map(file));
        slots
            .extend((self.variables.iter()).map(|it| (Slot::Variable(it.0.clone()), it.1.clone())));
        slots
    }

    pub fn with(&self, slot: &Slot, text: &str) -> Case {
        let mut case = self.clone();
        match slot {
            Slot::Value(line, word) => case.lines[*line][*word].value = Some(text.to_owned()),
            Slot::File(path) => _ = case.files.insert(path.clone(), Find::text(text)),
            Slot::Variable(name) => _ = case.variables.insert(name.clone(), text.to_owned()),
        }
        case
    }
}

/// Past the end of a list, a run finds nothing anyway.
fn without_tail<T>(all: impl Iterator<Item = Option<T>>) -> Vec<Option<T>> {
    let mut all = Vec::from_iter(all);
    all.truncate(all.iter().rposition(Option::is_some).map_or(0, |it| it + 1));
    all
}
