//! Gives everything in a printed program a name of its own that the parser accepts.

use super::lexer::{continues_word, starts_word};
use super::spelling::RESERVED;
use rustc_hash::{FxHashMap, FxHashSet};

/// A name as it is written: in quotes unless it is a plain word.
pub fn quoted(name: &str) -> String {
    let plain = name.starts_with(starts_word) && name.chars().all(continues_word);
    match plain && !RESERVED.contains(&name) {
        true => name.to_owned(),
        false => quote(name.chars(), |it| {
            it.escape_debug().len() == 1 || it == '\''
        }),
    }
}

/// Text in quotes, where only the characters that `shows` allows stand for themselves.
pub(super) fn quote(text: impl Iterator<Item = char>, shows: fn(char) -> bool) -> String {
    let mut out = String::from('"');
    for character in text {
        match character {
            '"' | '\\' => out.extend(['\\', character]),
            _ if shows(character) => out.push(character),
            _ => out.extend(character.escape_unicode()),
        }
    }
    out + "\""
}

/// The names in use in one scope.
#[derive(Clone, Default)]
pub(super) struct Names {
    taken: FxHashSet<String>,
    /// The last suffix tried for each name.
    suffixes: FxHashMap<String, u32>,
}

impl Names {
    /// `wanted` as it is written, with a suffix if it was taken.
    pub fn unique(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.taken.insert(name.clone()) {
            let suffix = self.suffixes.entry(wanted.to_owned()).or_insert(1);
            *suffix += 1;
            name = format!("{wanted}.{suffix}");
        }
        quoted(&name)
    }

    /// Names a list of things; one without a name gets `prefix` and its index.
    pub fn all<'n>(
        &mut self,
        prefix: &str,
        names: impl Iterator<Item = &'n String>,
    ) -> Vec<String> {
        let name = |(index, name): (usize, &String)| match name.is_empty() {
            true => self.unique(&format!("{prefix}{index}")),
            false => self.unique(name),
        };
        names.enumerate().map(name).collect()
    }
}
