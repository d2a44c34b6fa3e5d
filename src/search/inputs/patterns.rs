//! Texts that match the regular expressions in a program, and texts that nearly do.

use crate::lang::ast::{ObjectKind, Program};
use regex_syntax::hir::{Class, Hir, HirKind};
use std::collections::BTreeSet;

const MAX_PATTERNS: usize = 24;
const SAMPLES_PER_PATTERN: u32 = 6;
const MAX_SAMPLE: usize = 300;

pub fn samples_of_patterns(program: &Program) -> Vec<String> {
    let constants = program
        .objects
        .iter()
        .filter(|it| it.kind == ObjectKind::Constant);
    let texts = BTreeSet::from_iter(constants.filter_map(|it| str::from_utf8(&it.bytes).ok()));
    let patterns = texts.into_iter().filter(|it| looks_like_pattern(it));
    let parsed = patterns.filter_map(|it| regex_syntax::parse(it).ok());
    parsed
        .take(MAX_PATTERNS)
        .flat_map(|it| samples(&it))
        .collect()
}

/// Nearly every text is a valid pattern, so this goes by what only patterns have.
fn looks_like_pattern(text: &str) -> bool {
    const SIGNS: [&str; 12] = [
        r"\d", r"\w", r"\s", r"\b", r"\S", "]+", "]*", "]{", ")+", ")*", ")?", "(?",
    ];
    let is_anchored = text.starts_with('^') && text.len() > 2;
    (is_anchored || SIGNS.iter().any(|it| text.contains(it)))
        && text.len() < 1_000
        && !text.contains('\0')
}

fn samples(pattern: &Hir) -> Vec<String> {
    let mut samples = Vec::new();
    for number in 0..SAMPLES_PER_PATTERN {
        let mut text = String::new();
        write(
            pattern,
            &mut Choices(number, fastrand::Rng::with_seed(number.into())),
            &mut text,
        );
        samples.extend((text.len() <= MAX_SAMPLE && !samples.contains(&text)).then_some(text));
    }
    let mut cut = samples.first().cloned().unwrap_or_default();
    samples.extend(cut.pop().map(|_| cut));
    samples
}

/// Sample 0 takes the first of everything, sample 1 the second, and the later ones any.
struct Choices(u32, fastrand::Rng);

impl Choices {
    fn below(&mut self, count: usize) -> usize {
        match self.0 {
            0 | 1 => (self.0 as usize).min(count - 1),
            _ => self.1.usize(..count),
        }
    }
}

fn write(pattern: &Hir, choices: &mut Choices, text: &mut String) {
    match pattern.kind() {
        _ if text.len() > MAX_SAMPLE => {}
        HirKind::Empty | HirKind::Look(_) => {}
        HirKind::Literal(literal) => *text += &String::from_utf8_lossy(&literal.0),
        HirKind::Class(class) => {
            let members = plainest_members(class);
            text.extend((!members.is_empty()).then(|| members[choices.below(members.len())]));
        }
        HirKind::Repetition(repeated) => {
            let count =
                (repeated.min + choices.below(3) as u32).min(repeated.max.unwrap_or(u32::MAX));
            (0..count.min(MAX_SAMPLE as u32)).for_each(|_| write(&repeated.sub, choices, text));
        }
        HirKind::Capture(group) => write(&group.sub, choices, text),
        HirKind::Concat(parts) => parts.iter().for_each(|it| write(it, choices, text)),
        HirKind::Alternation(parts) => write(&parts[choices.below(parts.len())], choices, text),
    }
}

/// Its letters and digits, or else what else it has in ASCII, or else its first character.
fn plainest_members(class: &Class) -> Vec<char> {
    let ranges: Vec<(char, char)> = match class {
        Class::Unicode(class) => class.iter().map(|it| (it.start(), it.end())).collect(),
        Class::Bytes(class) => class
            .iter()
            .map(|it| (it.start().into(), it.end().into()))
            .collect(),
    };
    let has = |member: &char| ranges.iter().any(|it| (it.0..=it.1).contains(member));
    let words = ('a'..='z').chain('A'..='Z').chain('1'..='9').chain(['0']);
    let tiers = [
        Vec::from_iter(words),
        Vec::from_iter(' '..='~'),
        Vec::from_iter(ranges.first().map(|it| it.0)),
    ];
    let mut members = tiers
        .into_iter()
        .map(|it| Vec::from_iter(it.into_iter().filter(has)));
    members.find(|it| !it.is_empty()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_samples_but_the_last_match() {
        for pattern in [
            r"^[A-Z]{3}-\d{4}$",
            r"^[^@ ]+@[^@ ]+\.[a-z]{2,}$",
            r"^(?:get|put)\s+(\w+)(=\S*)?;$",
        ] {
            let regex = regex_lite::Regex::new(pattern).unwrap();
            let mut all = samples(&regex_syntax::parse(pattern).unwrap());
            assert!(looks_like_pattern(pattern) && !regex.is_match(&all.pop().unwrap()));
            assert!(
                all.len() > 3 && all.iter().all(|it| regex.is_match(it)),
                "{all:?}"
            );
        }
        assert!(!looks_like_pattern("expected a value (in cents)."));
    }
}
