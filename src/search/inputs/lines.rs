//! Command lines that fit a program's syntax.

use super::{Generator, USUAL_TEXTS};
use crate::model::invocation::{Line, Word};
use crate::model::syntax::{Argument, Syntax};

const NUMBERS: [&str; 7] = ["1", "0", "2", "3", "10", "100", "-1"];
const TEXTS: [&str; 7] = ["a", "1", "0", "2", "", "-", "-1"];
const MAX_NAME: usize = 24;
const MAX_NAMES: usize = 80;
const CHARACTERS: [&str; 3] = ["a", ";", ","];

#[derive(Clone, Copy)]
pub struct Lines<'s> {
    pub syntax: &'s Syntax,
}

/// Each constant that looks like a flag is one, with a value or without. Three arguments may follow.
pub fn guessed_syntax(words: &[String]) -> Syntax {
    let is_flag = |word: &&String| {
        let name = word.trim_start_matches('-').trim_end_matches('=');
        word.starts_with('-')
            && name.starts_with(char::is_alphanumeric)
            && name
                .chars()
                .all(|it| it.is_ascii_alphanumeric() || "-_".contains(it))
    };
    let argument = |flag: &str, takes_value: bool| Argument {
        flag: flag.to_owned(),
        takes_value,
        ..Argument::default()
    };
    let flags = words
        .iter()
        .filter(is_flag)
        .flat_map(|it| [argument(it, false), argument(it, true)]);
    Syntax {
        arguments: flags.chain(vec![argument("", true); 3]).collect(),
        ..Syntax::default()
    }
}

/// For a parser that is given its names without dashes, and that no monitor sees into: each plain word may be a flag or a subcommand.
pub fn syntax_of_names(words: &[String]) -> Syntax {
    let is_name = |word: &&String| {
        (2..=MAX_NAME).contains(&word.len())
            && word.starts_with(|it: char| it.is_ascii_lowercase())
            && word.chars().all(|it| it.is_ascii_lowercase() || it == '-')
    };
    let names = Vec::from_iter(words.iter().filter(is_name).take(MAX_NAMES));
    let flags = Vec::from_iter(names.iter().map(|it| format!("--{it}")));
    let own = guessed_syntax(&flags);
    let subcommand = |name: &String| Syntax {
        name: name.clone(),
        ..own.clone()
    };
    Syntax {
        subcommands: names.into_iter().map(subcommand).collect(),
        ..own
    }
}

/// The likeliest first.
fn values(argument: &Argument) -> Vec<String> {
    let kind = argument
        .ty
        .trim_end_matches('>')
        .rsplit([':', '<'])
        .next()
        .unwrap_or_default();
    let is_number = kind
        .strip_prefix(['i', 'u', 'f'])
        .is_some_and(|it| it == "size" || it.parse::<u8>().is_ok());
    let is_portable = |it: &char| it.is_ascii_alphanumeric() || "-_".contains(*it);
    let file = String::from_iter(argument.id.to_lowercase().chars().filter(is_portable)) + ".txt";
    let usual = match kind {
        _ if !argument.choices.is_empty() => return argument.choices.clone(),
        _ if is_number => NUMBERS.to_vec(),
        _ if kind.ends_with("PathBuf") => vec![&file, "-"],
        "char" => CHARACTERS.to_vec(),
        "" | "String" | "OsString" => TEXTS.to_vec(),
        _ => [&TEXTS[..4], &USUAL_TEXTS].concat(),
    };
    usual
        .into_iter()
        .map(str::to_owned)
        .chain(argument.defaults.iter().cloned())
        .collect()
}

fn word(argument: &Argument, value: Option<String>) -> Word {
    // Otherwise it would be taken for a flag.
    let is_attached = !argument.id.is_empty()
        && !argument.flag.is_empty()
        && value.as_ref().is_some_and(|it| it.starts_with('-'));
    Word {
        name: argument.flag.clone() + if is_attached { "=" } else { "" },
        value,
    }
}

/// All the ways in which it is worth giving.
fn words_for(argument: &Argument) -> Vec<Word> {
    match argument.takes_value {
        true => (values(argument)
            .into_iter()
            .map(|it| word(argument, Some(it))))
        .collect(),
        false => vec![word(argument, None)],
    }
}

impl<'s> Lines<'s> {
    /// For the command and for each subcommand, a line with only what is required.
    pub fn shortest(self) -> Vec<Line> {
        let required = self.syntax.arguments.iter().filter(|it| it.is_required);
        let own = Vec::from_iter(required.map(|it| words_for(it).swap_remove(0)));
        let mut lines = vec![own.clone()];
        for syntax in &self.syntax.subcommands {
            let name = [Word {
                name: syntax.name.clone(),
                value: None,
            }];
            let rests = Lines { syntax }.shortest().into_iter();
            lines.extend(rests.map(|rest| [&own[..], &name, &rest].concat()));
        }
        lines
    }

    /// Each argument that the line's commands have, with the words that belong to its command.
    fn arguments(self, line: &Line) -> Vec<(&'s Argument, std::ops::Range<usize>)> {
        let (mut all, mut syntax, mut start) = (Vec::new(), self.syntax, 0);
        loop {
            let subcommand = |(at, word): (usize, &Word)| {
                let mut known = syntax.subcommands.iter();
                Some((at, known.find(|it| word.subcommand() == Some(&it.name))?))
            };
            let next = line.iter().enumerate().skip(start).find_map(subcommand);
            let end = next.map_or(line.len(), |it| it.0);
            all.extend(syntax.arguments.iter().map(|it| (it, start..end)));
            match next {
                Some((at, inner)) => (syntax, start) = (inner, at + 1),
                None => return all,
            }
        }
    }

    /// Where the argument stands among these words of the line.
    fn place(
        all: &[(&Argument, std::ops::Range<usize>)],
        index: usize,
        line: &Line,
    ) -> Option<usize> {
        let (argument, words) = &all[index];
        let earlier = all[..index]
            .iter()
            .filter(|it| it.1 == *words && it.0.flag.is_empty());
        let skipped = if argument.flag.is_empty() {
            earlier.count()
        } else {
            0
        };
        let is_it = |&at: &usize| {
            line[at].name.trim_end_matches('=') == argument.flag.trim_end_matches('=')
        };
        words.clone().filter(is_it).nth(skipped)
    }

    /// In the place of the argument's own word, if the line has one.
    fn with(
        all: &[(&Argument, std::ops::Range<usize>)],
        index: usize,
        line: &Line,
        word: Word,
    ) -> Line {
        let (mut line, words) = (line.clone(), &all[index].1);
        match Self::place(all, index, &line) {
            Some(at) => line[at] = word,
            None if word.name.is_empty() => line.insert(words.end, word),
            None => line.insert(words.start, word),
        }
        line
    }

    /// The line with each way of giving one argument. Every argument's first way comes before any second.
    pub fn neighbours(self, line: &Line) -> Vec<Line> {
        let (all, mut ranked) = (self.arguments(line), Vec::new());
        for (index, (argument, _)) in all.iter().enumerate() {
            let words = words_for(argument).into_iter().enumerate();
            ranked.extend(words.map(|(rank, it)| (rank, Self::with(&all, index, line, it))));
        }
        ranked.sort_by_key(|it| it.0);
        ranked
            .into_iter()
            .map(|it| it.1)
            .filter(|it| it != line)
            .collect()
    }

    /// With one argument more or changed. `other` makes a value that the syntax does not suggest.
    pub fn varied(
        self,
        line: &Line,
        generator: &mut Generator<'_>,
        other: impl FnOnce(&mut Generator<'_>) -> String,
    ) -> Line {
        let all = self.arguments(line);
        if all.is_empty() {
            return line.clone();
        }
        let index = generator.rng.usize(..all.len());
        let (argument, mut words) = (all[index].0, words_for(all[index].0));
        let new = match argument.takes_value && argument.choices.is_empty() && generator.rng.bool()
        {
            true => word(argument, Some(other(generator))),
            false => words.swap_remove(generator.rng.usize(..words.len())),
        };
        // It may be one that can be repeated.
        match generator.one_in(8) {
            true => [&line[..all[index].1.end], &[new], &line[all[index].1.end..]].concat(),
            false => Self::with(&all, index, line, new),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(lines: Vec<Line>) -> Vec<String> {
        let word = |it: Word| {
            format!("{} {}", it.name, it.value.unwrap_or_default())
                .trim()
                .to_owned()
        };
        (lines
            .into_iter()
            .map(|it| Vec::from_iter(it.into_iter().map(word)).join(" ")))
        .collect()
    }

    #[test]
    fn a_plain_word_may_be_a_flag_or_a_subcommand() {
        let syntax = &syntax_of_names(&["dry-run", "Not a name."].map(String::from));
        let shortest = Lines { syntax }.shortest();
        let longer = shown(Lines { syntax }.neighbours(&shortest[1]));
        assert!(
            longer.contains(&"dry-run --dry-run a".to_owned()),
            "{longer:?}"
        );
        assert_eq!(shown(shortest), ["", "dry-run"]);
    }

    #[test]
    fn an_argument_goes_with_its_own_command() {
        let flag = Argument {
            flag: "--all".into(),
            ..Argument::default()
        };
        let path = Argument {
            id: "FILE".into(),
            ty: "std::path::PathBuf".into(),
            is_required: true,
            takes_value: true,
            ..Argument::default()
        };
        let add = Syntax {
            name: "add".into(),
            arguments: vec![path],
            subcommands: Vec::new(),
        };
        let syntax = &Syntax {
            name: "tool".into(),
            arguments: vec![flag],
            subcommands: vec![add],
        };
        let shortest = Lines { syntax }.shortest();
        assert_eq!(
            shown(Lines { syntax }.neighbours(&shortest[1])),
            ["--all add file.txt", "add -"]
        );
        assert_eq!(shown(shortest), ["", "add file.txt"]);
    }
}
