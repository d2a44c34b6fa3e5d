//! Edits that are tried at every place of a text.

use super::{as_value, texts_within, with_part};
use crate::model::grammar::{Grammar, ShapeId, Value};

const LIMITS: [u64; 7] = [
    u64::MAX,
    i64::MAX as u64,
    u32::MAX as u64,
    i32::MAX as u64,
    u16::MAX as u64,
    u8::MAX as u64,
    0,
];
const MOST_TEXTS: usize = 3;
const MOST_NUMBERS: usize = 4;
const MOST_DIGITS: usize = 24;
const MOST_LETTERS: usize = 12;

/// A check is likely to fail on these: a number at its type's limit, or a letter of two bytes.
pub fn extremes(grammar: &Grammar, shape: ShapeId, value: &Value) -> Vec<Value> {
    with_texts(grammar, shape, value, extreme_texts)
}

/// Each digit as each other one, which finds the number that a range or a checksum wants.
pub fn other_digits(grammar: &Grammar, shape: ShapeId, value: &Value) -> Vec<Value> {
    with_texts(grammar, shape, value, |text| {
        let places = text
            .match_indices(|it: char| it.is_ascii_digit())
            .take(MOST_DIGITS);
        let with = |at: usize, digit: u8| format!("{}{digit}{}", &text[..at], &text[at + 1..]);
        Vec::from_iter(places.flat_map(|(at, _)| (0..10).map(move |it| with(at, it))))
    })
}

fn with_texts(
    grammar: &Grammar,
    shape: ShapeId,
    value: &Value,
    edited: fn(&str) -> Vec<String>,
) -> Vec<Value> {
    let neighbours = |(index, id, text): (usize, ShapeId, String)| {
        let texts = edited(&text).into_iter();
        texts.filter_map(move |it| Some(with_part(value, index, as_value(grammar, id, &it)?)))
    };
    let texts = texts_within(grammar, shape, value).into_iter();
    texts.take(MOST_TEXTS).flat_map(neighbours).collect()
}

fn extreme_texts(text: &str) -> Vec<String> {
    let is_digit = |it: char| it.is_ascii_digit();
    let numbers = text.match_indices(is_digit).map(|it| text.split_at(it.0));
    let numbers = numbers.filter(|(before, _)| !before.ends_with(is_digit));
    let limits = numbers.take(MOST_NUMBERS).flat_map(|(before, rest)| {
        LIMITS.map(|limit| format!("{before}{limit}{}", rest.trim_start_matches(is_digit)))
    });
    // In place of two bytes it gets past a check of the length.
    let places = text.char_indices().take(MOST_LETTERS);
    let letters = (places.flat_map(|(at, _)| [(at, at + 2), (at, at + 1)]))
        .filter_map(|(at, end)| Some(format!("{}é{}", &text[..at], text.get(end..)?)));
    limits.chain(letters).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_number_and_each_letter_gets_its_turn() {
        let texts = extreme_texts("12h3");
        for wanted in ["18446744073709551615h3", "12h255", "éh3", "12é", "1éh3"] {
            assert!(texts.iter().any(|it| it == wanted), "{wanted}");
        }
        assert!(extreme_texts("€").is_empty());
    }
}
