//! Shrinks a binary's input by its own parts: commands, words, files and their lines. No flag loses a letter.

use crate::model::grammar::{Recipe, Value};
use crate::model::invocation::TEXT;
use crate::model::isolation::Find;
use crate::model::run::{Conditions, Run};
use crate::search::bench::Bench;
use crate::search::inputs::{Asked, Case, Generator, SAMPLES, Slot, shrink, shrink_documents};
use serde_json::Value as Json;

/// A longer text is mostly a document, which reads best whole.
const SHORT_TEXT: usize = 48;
/// A run may take this many more with a sample in an empty file.
pub const SAMPLE_STEPS: u64 = 500_000;
const FILE_NAMES: [&str; 3] = ["a.txt", "b.txt", "c.txt"];

struct Shrinker<'a, 's, S> {
    bench: &'a mut Bench<'s>,
    recipe: &'s Recipe,
    conditions: Conditions,
    serves: S,
    case: Case,
    input: Value,
    /// Once it is known: how many of the options make no difference to what the command gives.
    idle_options: Option<usize>,
}

pub fn plainest(
    bench: &mut Bench<'_>,
    generator: &Generator<'_>,
    (recipe, input, run): (u32, &Value, &Run),
    serves: impl FnMut(&mut Bench<'_>, &Value) -> bool,
) -> Value {
    let mut shrinker = Shrinker {
        recipe: bench.recipe(recipe),
        bench,
        conditions: Conditions {
            max_steps: run.steps * 2 + SAMPLE_STEPS,
            ..Conditions::default()
        },
        serves,
        case: Case::of(input, &Asked::by(run)),
        input: input.clone(),
        idle_options: None,
    };
    shrinker.drop_words();
    shrinker.give_usual_names();
    shrinker.make_options_show();
    shrinker.drop_files();
    shrinker.shorten_texts(generator);
    shrinker.input
}

impl<S: FnMut(&mut Bench<'_>, &Value) -> bool> Shrinker<'_, '_, S> {
    fn run(&mut self, case: &mut Case) -> (Value, Run) {
        case.settle(|it| {
            self.bench
                .run(self.recipe, &it.tape(), self.conditions, &mut ())
                .0
        })
    }

    fn count_idle_options(&mut self, mut case: Case) -> usize {
        let is_option = |&index: &usize| {
            case.lines[case.lines.len() - 1][index]
                .name
                .starts_with('-')
        };
        let options = Vec::from_iter((0..case.lines[case.lines.len() - 1].len()).filter(is_option));
        if options.is_empty() {
            return 0;
        }
        let (_, run) = self.run(&mut case);
        let is_idle = |&index: &usize| {
            let mut without = case.clone();
            without.line().remove(index);
            self.run(&mut without).1.shows_the_same_as(&run)
        };
        options.into_iter().filter(is_idle).count()
    }

    /// Says whether the changed case serves as well, and so is taken.
    fn change(&mut self, edit: impl FnOnce(&mut Case)) -> bool {
        let mut other = self.case.clone();
        edit(&mut other);
        if other == self.case {
            return false;
        }
        // Another text in a file mostly leaves the run's questions as they are.
        let input =
            match (&other.lines, &other.variables) == (&self.case.lines, &self.case.variables) {
                true => other.input(),
                false => self.run(&mut other).0,
            };
        let is_taken = (self.serves)(self.bench, &input)
            && (self.idle_options)
                .is_none_or(|most| self.count_idle_options(other.clone()) <= most);
        if is_taken {
            (self.case, self.input) = (other, input);
        }
        is_taken
    }

    fn drop_words(&mut self) {
        for index in (0..self.case.lines.len()).rev() {
            if self.case.lines.len() > 1 {
                self.change(|it| _ = it.lines.remove(index));
            }
        }
        for name in self.case.variables.clone().into_keys() {
            self.change(|it| _ = it.variables.remove(&name));
        }
        for line in 0..self.case.lines.len() {
            for index in (0..self.case.lines[line].len()).rev() {
                self.change(|it| _ = it.lines[line].remove(index));
            }
        }
    }

    /// The search takes any word for a path, and an empty one for any other argument.
    fn give_usual_names(&mut self) {
        for (line, words) in self.case.lines.clone().into_iter().enumerate() {
            for (index, word) in words.into_iter().enumerate() {
                let (old, paths) = (
                    word.value.as_ref().unwrap_or(&word.name),
                    &self.case.asked.paths,
                );
                let is_path = !old.is_empty() && paths.contains(old);
                let is_free = |name: &&str| paths.iter().all(|it| it != name);
                let name = match old.as_str() {
                    "" => Some("a"),
                    _ if is_path && !old.ends_with(".txt") => FILE_NAMES.into_iter().find(is_free),
                    _ => None,
                };
                let Some(name) = name else { continue };
                self.change(|case| {
                    let new = &mut case.lines[line][index];
                    if new.value.replace(name.to_owned()).is_none() {
                        new.name.clear();
                    }
                });
            }
        }
    }

    /// On empty input most options do nothing, and their tests would pass without them.
    fn make_options_show(&mut self) {
        let mut idle = self.count_idle_options(self.case.clone());
        for path in self.case.asked.paths.clone().into_iter().take(2) {
            for sample in SAMPLES {
                self.idle_options = idle.checked_sub(1);
                if idle > 0
                    && self.change(|it| _ = it.files.insert(path.clone(), Find::text(sample)))
                {
                    idle = self.count_idle_options(self.case.clone());
                }
            }
        }
        self.idle_options = Some(idle);
    }

    fn drop_files(&mut self) {
        for (path, find) in self.case.files.clone() {
            if !self.change(|it| _ = it.files.remove(&path)) && Find::text_in(&find).is_none() {
                self.change(|it| _ = it.files.insert(path, Find::text(SAMPLES[0])));
            }
        }
    }

    fn shorten_texts(&mut self, generator: &Generator<'_>) {
        let mut slots = self.case.slots();
        slots.sort_by_key(|it| !matches!(it.0, Slot::File(_)));
        for (slot, mut text) in slots {
            let is_file = matches!(slot, Slot::File(_));
            for index in (0..text.lines().count()).rev().filter(|_| is_file) {
                let mut lines = Vec::from_iter(text.split_inclusive('\n'));
                lines.remove(index);
                if self.change(|it| *it = it.with(&slot, &lines.concat())) {
                    text = lines.concat();
                }
            }
            if let Ok(mut documents) = text
                .lines()
                .map(serde_json::from_str)
                .collect::<Result<Vec<Json>, _>>()
                && documents.iter().any(Json::is_object)
            {
                let end = if text.ends_with('\n') { "\n" } else { "" };
                shrink_documents(&mut documents, |all| {
                    let lines = Vec::from_iter(all.iter().map(Json::to_string));
                    self.change(|it| *it = it.with(&slot, &(lines.join("\n") + end)))
                });
                continue;
            }
            let is_plain = is_file
                && SAMPLES
                    .iter()
                    .any(|it| text.lines().all(|line| it.lines().any(|own| own == line)));
            if text.len() <= SHORT_TEXT && !is_plain && !self.case.asked.paths.contains(&text) {
                // An empty argument reads like a slip.
                shrink(
                    generator,
                    TEXT,
                    Value::Text(text.into()),
                    &mut |other| matches!(other, Value::Text(other) if !other.is_empty() && self.change(|it| *it = it.with(&slot, other))),
                );
            }
        }
    }
}
