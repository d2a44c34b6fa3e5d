//! Neighbours of a binary's inputs. First each subcommand gets its files and each argument in turn; then the rest is left to chance.

use super::{MAX_INPUT_SIZE, MUTANTS_PER_PICK, comparisons, contents, promising_entry};
use crate::model::grammar::Value;
use crate::model::invocation::{MAX_COMMANDS, TEXT, Word};
use crate::model::isolation::Find;
use crate::search::binary::is_claps;
use crate::search::inputs::{
    Case, Generator, Lines, SAMPLES, Slot, guessed_syntax, size, steered, syntax_of_names,
};
use crate::search::turn::Turn;
use std::collections::BTreeMap;

const VALUES: [&str; 3] = ["1", "a", ""];
const OPERANDS: [&str; 3] = ["1", "a", "b"];
const STEERED_PER_TEXT: usize = 10;
/// Of one subcommand. A program may make up any number of names.
const FITTED_PATHS: u8 = 8;

struct Explorer<'t, 'b, 's> {
    turn: &'t mut Turn<'b, 's>,
    lines: Lines<'t>,
    /// The entries of the corpus before this one have had their questions answered.
    answered: usize,
    /// Those before this one are from earlier rounds, and other turns have them too.
    shared: usize,
}

pub(super) fn spend(turn: &mut Turn<'_, '_>) {
    let known = turn
        .bench
        .subject
        .binary
        .as_ref()
        .and_then(|it| it.syntax.clone());
    let words = &turn.generator.dictionary.words;
    let hides_names = known.is_none() && turn.bench.subject.program.procedures.iter().any(is_claps);
    let syntax = &match known {
        Some(known) => known,
        None if hides_names => syntax_of_names(words),
        None => guessed_syntax(words),
    };
    let mut explorer = Explorer {
        lines: Lines { syntax },
        answered: 0,
        shared: turn.corpus.len(),
        turn,
    };
    explorer.try_shortest_lines(if hides_names { &OPERANDS } else { &[] });
    explorer.answer_questions();
    // The first round cannot know what a run costs, and has found the files for the next.
    if explorer.turn.level > 0 {
        explorer.try_each_argument();
        explorer.steer_fronts();
    }
    while explorer.turn.has_budget()
        && !explorer.turn.corpus.is_empty()
        && !explorer.turn.goals.is_empty()
    {
        explorer.answer_questions();
        explorer.take_chances();
    }
}

impl Explorer<'_, '_, '_> {
    fn case(&self, index: usize) -> Case {
        let entry = &self.turn.corpus[index];
        Case::of(&entry.input, &entry.asked)
    }

    fn subcommands(&self, case: &Case) -> Vec<String> {
        let is_guessed = self
            .turn
            .bench
            .subject
            .binary
            .iter()
            .all(|it| it.syntax.is_none());
        case.subcommands(if is_guessed {
            &self.turn.generator.dictionary.words
        } else {
            &[]
        })
    }

    fn attempt(&mut self, mut case: Case) {
        if size(&case.input()) <= MAX_INPUT_SIZE {
            case.settle(|it| self.turn.run(it.clone()).1);
        }
    }

    /// Each also with the first few of these `operands`, which it may require.
    fn try_shortest_lines(&mut self, operands: &[&str]) {
        let unknown = Word {
            name: "--unknown".to_owned(),
            value: None,
        };
        let operand = |it: &&str| Word {
            name: String::new(),
            value: Some((*it).to_owned()),
        };
        let longer = |line: Vec<Word>| {
            let with = move |count| {
                Vec::from_iter(
                    line.iter()
                        .cloned()
                        .chain(operands[..count].iter().map(operand)),
                )
            };
            (0..=operands.len()).map(with)
        };
        let lines = self
            .lines
            .shortest()
            .into_iter()
            .flat_map(longer)
            .chain([vec![unknown]]);
        for (index, line) in lines.enumerate() {
            if self.turn.is_in_charge(index) && self.turn.may_try(("line", &line), 1) {
                self.attempt(Case {
                    lines: vec![line],
                    ..Case::default()
                });
            }
        }
    }

    /// Tries something in each file and variable that a subcommand asks for, once, and besides the turn's budget.
    fn answer_questions(&mut self) {
        let spent = self.turn.result.work;
        while self.answered < self.turn.corpus.len() {
            let (mut case, index) = (self.case(self.answered), self.answered);
            self.answered += 1;
            let subcommands = self.subcommands(&case);
            if index < self.shared && !self.turn.is_in_charge(&subcommands) || case.lines.len() > 1
            {
                continue;
            }
            let (mut next, mut has_new_file) = (0, false);
            while let Some(path) = case.asked.paths.get(next).cloned() {
                next += 1;
                // A file that an argument names is the same under any name.
                let named = case
                    .line()
                    .iter()
                    .find(|it| it.value.as_ref() == Some(&path));
                let role = named.map_or((&path, false), |it| (&it.name, true));
                if self.turn.may_try(("file", &subcommands, role), 1)
                    && self.turn.may_try(("files", &subcommands), FITTED_PATHS)
                {
                    case = contents::fit(self.turn, case, &path);
                    has_new_file = true;
                }
            }
            if has_new_file && let Some(further) = contents::name_something(self.turn, &case) {
                let paths = further
                    .asked
                    .paths
                    .clone()
                    .into_iter()
                    .take(FITTED_PATHS.into());
                case = paths.fold(further, |case, path| contents::fit(self.turn, case, &path));
            }
            for name in case.asked.variables.clone() {
                for value in VALUES {
                    if self
                        .turn
                        .may_try(("variable", &subcommands, &name, value), 1)
                    {
                        self.attempt(case.with(&Slot::Variable(name.clone()), value));
                    }
                }
            }
        }
        self.turn.budget += self.turn.result.work - spent;
    }

    /// On the input of each subcommand that has got furthest, for up to two thirds of the turn.
    fn try_each_argument(&mut self) {
        let mut best = BTreeMap::new();
        for (index, entry) in self.turn.corpus[..self.shared].iter().enumerate() {
            let case = self.case(index);
            let words: usize = case.lines.iter().map(|it| 1 + it.len()).sum();
            let merit = (
                entry.finished,
                4 * entry.regions.len() as isize / (2 + words as isize),
            );
            let known = best
                .entry(self.subcommands(&case))
                .or_insert((merit, index));
            *known = (merit, index).max(*known);
        }
        let mut cases = Vec::new();
        for (subcommands, (_, index)) in best {
            let mut base = self.case(index);
            for (rank, line) in self.lines.neighbours(base.line()).into_iter().enumerate() {
                let mut case = base.clone();
                let new = line.iter().find(|it| !base.line().contains(it)).cloned();
                *case.line() = line;
                cases.push((rank, (subcommands.clone(), new), case));
            }
        }
        cases.sort_by_key(|it| it.0);
        let end = self.turn.result.work
            + (self.turn.budget - self.turn.budget.min(self.turn.result.work)) * 2 / 3;
        for (_, purpose, case) in cases {
            if self.turn.result.work < end
                && self.turn.is_in_charge(&purpose)
                && self.turn.may_try(&purpose, 2)
            {
                self.attempt(case);
            }
        }
    }

    /// Those that have got furthest into a function with a goal, for up to half of what is left.
    fn steer_fronts(&mut self) {
        let end = self.turn.result.work.midpoint(self.turn.budget);
        for front in self.turn.fronts() {
            let input = self.turn.corpus[front.entry].input.clone();
            if self.turn.result.work < end
                && self.turn.is_in_charge(&input)
                && self.turn.may_try(("front", &input), 1)
            {
                self.steer(front.entry);
            }
        }
    }

    fn take_chances(&mut self) {
        let fronts = self.turn.fronts();
        for _ in 0..8 {
            let rng = &mut self.turn.generator.rng;
            let (is_front, within) = (rng.bool(), rng.usize(..=fronts.len()));
            let front = fronts.get(rng.usize(..=within)).filter(|_| is_front);
            let parent = front.map_or_else(|| promising_entry(self.turn), |it| it.entry);
            if self.turn.generator.one_in(2) {
                self.steer(parent);
            }
            for _ in 0..MUTANTS_PER_PICK {
                let mut case = self.case(parent);
                self.mutate(&mut case);
                while self.turn.generator.one_in(3) {
                    self.mutate(&mut case);
                }
                if self.turn.has_budget() {
                    self.attempt(case);
                }
            }
        }
    }

    /// Tries what each of its texts was compared with.
    fn steer(&mut self, index: usize) {
        let (case, input) = (self.case(index), self.turn.corpus[index].input.clone());
        if !self.turn.has_budget() || !self.turn.may_try(("steer", &input), 2) {
            return;
        }
        let seen = comparisons(self.turn, &input);
        let with_words = seen.with_words(&self.turn.generator.dictionary.words);
        for (slot, text) in case.slots() {
            let text = Value::Text(text.into());
            for seen in [&with_words, &seen.latest(&text), &seen] {
                for other in steered(
                    &mut self.turn.generator,
                    TEXT,
                    &text,
                    seen,
                    STEERED_PER_TEXT,
                ) {
                    if let (Value::Text(other), true) = (other, self.turn.has_budget()) {
                        self.attempt(case.with(&slot, &other));
                    }
                }
            }
        }
    }

    fn mutate(&mut self, case: &mut Case) {
        let partner = self.turn.generator.rng.usize(..self.turn.corpus.len());
        let (mut partner, slots) = (self.case(partner), case.slots());
        let generator = &mut self.turn.generator;
        let path = generator.pick(&case.asked.paths).cloned();
        let variable = generator.pick(&case.asked.variables).cloned();
        match (
            generator.rng.u8(..20),
            generator.pick(&slots),
            path,
            variable,
        ) {
            (0..=5, Some((slot, text)), ..) => {
                let donor = generator
                    .pick(&partner.slots())
                    .map_or(String::new(), |it| it.1.clone());
                if let Value::Text(text) = generator.mutate(
                    TEXT,
                    &Value::Text(text.clone().into()),
                    &Value::Text(donor.into()),
                ) {
                    *case = case.with(slot, &text);
                }
            }
            (6 | 7, Some((slot @ (Slot::Value(..) | Slot::Variable(_)), _)), ..) => {
                *case = case.with(slot, &any_value(generator, &slots));
            }
            (6..=8, _, Some(path), _) => {
                let lent = partner
                    .files
                    .remove(&path)
                    .or_else(|| Some(partner.files.pop_first()?.1));
                let own = case.files.get(&path).and_then(Find::text_in);
                let find = match (own, lent.as_ref().and_then(Find::text_in)) {
                    (Some(own), Some(lent)) if generator.one_in(3) => {
                        Find::text(&format!("{own}{lent}"))
                    }
                    (Some(own), _) if generator.one_in(4) => Find::text(&own.repeat(2)),
                    _ => lent.unwrap_or_else(|| any_contents(generator)),
                };
                case.files.insert(path, find);
            }
            (9, _, Some(path), _) => _ = case.files.insert(path, any_contents(generator)),
            (10, _, _, Some(name)) => _ = case.variables.insert(name, any_value(generator, &slots)),
            (11, ..) if !case.line().is_empty() => {
                let at = generator.rng.usize(..case.line().len());
                case.line().remove(at);
            }
            (12, ..) => {
                // Another command on the same files.
                *case.line() = partner.line().clone();
                partner.files.append(&mut case.files);
                (case.files, case.asked) = (partner.files, partner.asked);
            }
            (13, ..) if case.lines.len() < MAX_COMMANDS && !partner.asked.paths.is_empty() => {
                // Another command on what this one leaves.
                case.lines.push(partner.line().clone());
            }
            (14, ..) if !partner.line().is_empty() => {
                let (words, at) = (
                    partner.line().clone(),
                    generator.rng.usize(..=case.line().len()),
                );
                case.line()
                    .insert(at, words[generator.rng.usize(..words.len())].clone());
            }
            _ => {
                *case.line() = self
                    .lines
                    .varied(case.line(), generator, |it| any_value(it, &slots))
            }
        }
    }
}

fn any_contents(generator: &mut Generator<'_>) -> Value {
    match generator.rng.u8(..4) {
        0 => generator
            .pick(&contents::oddities())
            .cloned()
            .expect("there are some"),
        1 => Find::text(&String::from_iter((0..4).map(|_| generator.token()))),
        _ => Find::text(SAMPLES[generator.rng.usize(..SAMPLES.len())]),
    }
}

/// A word of the code, a number with perhaps a word after it, an example, or a word from the case's other texts.
fn any_value(generator: &mut Generator<'_>, slots: &[(Slot, String)]) -> String {
    let given = contents::words_in(slots.iter());
    let near = generator.near_words.clone();
    let word = generator.pick(&near).cloned().unwrap_or_default();
    match (
        generator.rng.u8(..10),
        generator.pick(&given),
        generator.pooled(TEXT),
    ) {
        (0..=2, Some(given), _) => (*given).to_owned(),
        (3, _, Some(Value::Text(example))) => example.to_string(),
        (4 | 5, ..) => word,
        (6, ..) => format!("{}{word}", generator.rng.u8(..4)),
        (7, ..) => generator.number(64, false).to_string(),
        (8, ..) => generator.token() + &generator.token(),
        _ => generator.token(),
    }
}
