//! Neighbours that a run's own comparisons suggest: where part of the input was compared with
//! something else, try that something.

use super::mutate::MAX_LENGTH;
use super::{Generator, parts, scalar, width, with_part};
use crate::interpreter::Monitor;
use crate::lang::ast::{BinOp, BlockId, Origin};
use crate::lang::ops::{mask, signed};
use crate::model::grammar::{Shape, ShapeId, Value};
use std::collections::{BTreeMap, BTreeSet};

const MAX_PAIRS: usize = 2_000;
const LATEST_PAIRS: usize = 24;
const PAIRS: [&[u8; 2]; 7] = [b"''", b"\"\"", b"``", b"()", b"[]", b"{}", b"<>"];
const HEXADECIMAL_LENGTHS: [usize; 3] = [4, 6, 8];

/// By value seen: what it was compared with.
#[derive(Default)]
pub struct Comparisons {
    /// By number: those that it was compared with, and when each was last.
    numbers: BTreeMap<u128, BTreeMap<u128, u64>>,
    bytes: BTreeSet<(Vec<u8>, Vec<u8>)>,
    /// The bytes that were tested for equality with another, and that other.
    unequal: BTreeSet<(u8, u8)>,
    pairs: usize,
    clock: u64,
}

impl Comparisons {
    pub const LONGEST_TEXT: usize = 64;

    /// It has no room for numbers, which are dear to note.
    pub fn of_texts() -> Comparisons {
        Comparisons {
            pairs: MAX_PAIRS,
            ..Comparisons::default()
        }
    }

    fn note(&mut self, seen: u128, other: u128) {
        if self.pairs < MAX_PAIRS && seen != other {
            self.clock += 1;
            let others = self.numbers.entry(seen).or_default();
            self.pairs += usize::from(others.insert(other, self.clock).is_none());
        }
    }

    fn wanted_for(&self, seen: u128) -> impl Iterator<Item = u128> {
        let others = self.numbers.get(&seen).into_iter();
        others.flat_map(BTreeMap::keys).copied()
    }

    /// Only the comparisons with one of these texts, which are sorted.
    pub fn with_words(&self, words: &[String]) -> Comparisons {
        let is_word = |text: &[u8]| words.binary_search_by(|it| it.as_bytes().cmp(text)).is_ok();
        Comparisons {
            bytes: (self.bytes.iter().filter(|it| is_word(&it.1)).cloned()).collect(),
            ..Comparisons::default()
        }
    }

    /// The last few comparisons of a number that the input holds, which are those where its run gave up.
    pub fn latest(&self, input: &Value) -> Comparisons {
        let held: BTreeSet<u128> = input.tape().into_iter().collect();
        let mut pairs: Vec<(u64, u128, u128)> = (self.numbers.iter())
            .filter(|(seen, _)| held.contains(seen))
            .flat_map(|(&seen, others)| others.iter().map(move |(&other, &at)| (at, seen, other)))
            .collect();
        pairs.sort_unstable();
        let mut latest = Comparisons::default();
        for &(_, seen, other) in pairs.iter().rev().take(LATEST_PAIRS) {
            latest.note(seen, other);
        }
        latest
    }
}

impl Monitor for Comparisons {
    fn compare(&mut self, op: BinOp, width: u8, left: u128, right: u128) {
        for (seen, other) in [(left, right), (right, left)] {
            self.note(seen, other);
            if op != BinOp::Eq {
                self.note(
                    seen,
                    (if seen > other {
                        other.wrapping_sub(1)
                    } else {
                        other.wrapping_add(1)
                    }) & mask(width),
                );
            } else if let (Ok(seen), Ok(other)) = (u8::try_from(seen), u8::try_from(other))
                && seen != other
                && matches!(width, 8 | 32)
            {
                self.unequal.insert((seen, other));
            }
        }
        // A digit is mostly tested by its distance from '0', which the input does not hold.
        if let (BinOp::Lt, 8..=32, 10.., 10) | (BinOp::Le, 8..=32, 10.., 9) =
            (op, width, left, right)
        {
            let zero = u128::from(b'0');
            self.note((left + zero) & mask(if width == 32 { 32 } else { 8 }), zero);
        }
    }

    fn switch(&mut self, _: u8, value: u128, cases: &[(u128, BlockId)], _: (u32, Origin)) {
        cases
            .iter()
            .take(128)
            .for_each(|(case, _)| self.note(value, *case));
    }

    fn is_selective(&self) -> bool {
        true
    }

    fn wants_bytes(&self) -> bool {
        true
    }

    fn compare_bytes(&mut self, left: &[u8], right: &[u8]) {
        if left != right
            && left.len().max(right.len()) <= Self::LONGEST_TEXT
            && self.bytes.len() < MAX_PAIRS
        {
            self.bytes.extend([
                (left.to_vec(), right.to_vec()),
                (right.to_vec(), left.to_vec()),
            ]);
        }
    }
}

/// Up to `most` neighbours of a value whose run made these comparisons.
pub fn steered(
    generator: &mut Generator<'_>,
    shape: ShapeId,
    value: &Value,
    seen: &Comparisons,
    most: usize,
) -> Vec<Value> {
    let grammar = generator.grammar;
    let mut changes: Vec<(usize, Value)> = Vec::new();
    for (index, (id, part)) in parts(grammar, shape, value)
        .into_iter()
        .enumerate()
        .take(200)
    {
        let replacements: Vec<Value> = match (grammar.shape(id), part) {
            (shape, &Value::Scalar(bits)) => {
                let widened = [bits, signed(bits, width(shape)) as u128 & mask(64)];
                let wanted: BTreeSet<u128> = widened
                    .into_iter()
                    .flat_map(|bits| seen.wanted_for(bits))
                    .collect();
                wanted
                    .into_iter()
                    .filter_map(|bits| scalar(shape, bits))
                    .collect()
            }
            (_, Value::Text(text)) => steered_text(text, seen)
                .into_iter()
                .map(Value::text)
                .collect(),
            (&Shape::List { element, min, max }, Value::List(items))
                if generator.height(element) != u32::MAX =>
            {
                let filler = items
                    .last()
                    .cloned()
                    .unwrap_or_else(|| generator.simplest(element));
                let mut lists = resized(items, items.len(), filler, seen);
                if *grammar.shape(element) == Shape::BYTE {
                    let bytes: Vec<u8> = part.tape()[1..].iter().map(|&byte| byte as u8).collect();
                    lists.extend(edited_bytes(&bytes, seen).map(|it| {
                        it.into_iter()
                            .map(|byte| Value::Scalar(byte.into()))
                            .collect()
                    }));
                }
                lists
                    .into_iter()
                    .filter(|list| (min..=max).contains(&(list.len() as u32)))
                    .map(|it| Value::List(it.into()))
                    .collect()
            }
            _ => Vec::new(),
        };
        changes.extend(
            replacements
                .into_iter()
                .map(|replacement| (index, replacement)),
        );
    }
    generator.rng.shuffle(&mut changes);
    changes
        .into_iter()
        .take(most)
        .map(|(index, replacement)| with_part(value, index, replacement))
        .collect()
}

fn resized<T: Clone>(items: &[T], length: usize, filler: T, seen: &Comparisons) -> Vec<Vec<T>> {
    let wanted = seen
        .wanted_for(length as u128)
        .filter(|&wanted| wanted <= MAX_LENGTH as u128);
    let resize = |wanted: u128| {
        let count = (items.len() + wanted as usize).saturating_sub(length);
        items
            .iter()
            .cloned()
            .chain(std::iter::repeat(filler.clone()))
            .take(count)
            .collect()
    };
    wanted.take(24).map(resize).collect()
}

fn edited_bytes(bytes: &[u8], seen: &Comparisons) -> impl Iterator<Item = Vec<u8>> {
    let replaced = seen.bytes.iter().flat_map(move |(old, new)| {
        // An empty text most likely stands at the end, or between two marks.
        let is_gap = |at: usize| bytes.get(at).is_none_or(|it| !it.is_ascii_alphanumeric());
        let is_there = |&at: &usize| {
            if old.is_empty() {
                is_gap(at)
            } else {
                bytes[at..].starts_with(old)
            }
        };
        let places = Vec::from_iter((0..=bytes.len()).rev().filter(is_there).take(4)).into_iter();
        places.map(|at| [&bytes[..at], new, &bytes[at + old.len()..]].concat())
    });
    // A parser may have folded the case of what it compares.
    let folded = seen.bytes.iter().filter_map(move |(old, new)| {
        let is_like = |it: &[u8]| it != old.as_slice() && it.eq_ignore_ascii_case(old);
        let at = bytes.windows(old.len().max(1)).rposition(is_like)?;
        Some([&bytes[..at], new, &bytes[at + old.len()..]].concat())
    });
    // A parser that looked for an optional mark, such as a sign, still needs what it found there.
    let marked = (0..bytes.len()).rev().take(48).flat_map(move |at| {
        let marks = seen.unequal.range((bytes[at], 0)..=(bytes[at], u8::MAX));
        marks.flat_map(move |&(_, mark)| {
            // An earlier pass may refuse a quote or a bracket that is never closed.
            let closer = PAIRS.iter().find(|it| it[0] == mark);
            let (before, own, after) = (&bytes[..at], &bytes[at..=at], &bytes[at + 1..]);
            let around = closer.map(|it| [before, &it[..1], own, &it[1..], after].concat());
            [[before, &[mark], own, after].concat()]
                .into_iter()
                .chain(around)
        })
    });
    replaced
        .chain(folded)
        .chain(marked)
        .chain(in_hexadecimal(bytes, seen))
}

/// Where the digits of an escape or a colour, read as one number, were compared with another.
fn in_hexadecimal(bytes: &[u8], seen: &Comparisons) -> Vec<Vec<u8>> {
    let mut edited = Vec::new();
    for at in (0..bytes.len())
        .rev()
        .take(48)
        .filter(|&it| it > 0 && !bytes[it - 1].is_ascii_hexdigit())
    {
        for length in HEXADECIMAL_LENGTHS {
            let digits = bytes
                .get(at..at + length)
                .and_then(|it| str::from_utf8(it).ok());
            let number = digits.and_then(|it| u128::from_str_radix(it, 16).ok());
            // A small number is compared with too much else.
            let is_fitting = |it: &u128| (1 << (4 * length - 4)..1 << (4 * length)).contains(it);
            let wanted = number
                .into_iter()
                .flat_map(|it| seen.wanted_for(it))
                .filter(is_fitting);
            let with = |it: u128| {
                [
                    &bytes[..at],
                    format!("{it:X}").as_bytes(),
                    &bytes[at + length..],
                ]
                .concat()
            };
            edited.extend(wanted.take(8).map(with));
        }
    }
    edited
}

fn steered_text(text: &str, seen: &Comparisons) -> Vec<String> {
    let characters: Vec<char> = text.chars().collect();
    let mut texts: Vec<String> = resized(&characters, text.len(), 'a', seen)
        .into_iter()
        .map(String::from_iter)
        .collect();
    texts.extend(
        edited_bytes(text.as_bytes(), seen).filter_map(|bytes| String::from_utf8(bytes).ok()),
    );
    // A parser most often stops near the end of an input that was grown a piece at a time.
    for (at, character) in text.char_indices().rev().take(48) {
        let rest = &text[at + character.len_utf8()..];
        let wanted = seen
            .wanted_for(character.into())
            .filter_map(|wanted| char::from_u32(u32::try_from(wanted).ok()?));
        texts.extend(
            wanted
                .take(64)
                .map(|wanted| format!("{}{wanted}{rest}", &text[..at])),
        );
        // What fills a text up to a length may have to become a number as a whole.
        let after = rest.trim_start_matches(character);
        if after.len() < rest.len() && !text[..at].ends_with(character) {
            let count = (text.len() - at - after.len()) / character.len_utf8();
            let digit = seen
                .wanted_for(character.into())
                .find(|&it| it == b'0'.into());
            texts.extend(digit.map(|_| format!("{}{}{after}", &text[..at], "0".repeat(count))));
        }
        if character.is_ascii_digit()
            && !text[..at].ends_with(|before: char| before.is_ascii_digit())
        {
            let after = rest.trim_start_matches(|later: char| later.is_ascii_digit());
            let number = text[at..text.len() - after.len()]
                .parse()
                .unwrap_or(u128::MAX);
            texts.extend(
                seen.wanted_for(number)
                    .take(16)
                    .map(|wanted| format!("{}{wanted}{after}", &text[..at])),
            );
        }
    }
    texts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_that_was_looked_for_is_tried_before_and_in_place_of_what_was_found() {
        for width in [8, 32] {
            let mut seen = Comparisons::default();
            seen.compare(BinOp::Eq, width, b'7'.into(), b'-'.into());
            assert_eq!(steered_text("é7x", &seen), ["é-7x", "é-x"]);
        }
    }

    #[test]
    fn a_quote_is_also_tried_around_what_was_found() {
        let mut seen = Comparisons::default();
        seen.compare(BinOp::Eq, 32, b'b'.into(), b'"'.into());
        assert_eq!(steered_text("a=b", &seen), ["a=\"b", "a=\"b\"", "a=\""]);
    }

    #[test]
    fn the_latest_comparisons_are_of_what_the_input_holds() {
        let mut seen = Comparisons::default();
        (0..100)
            .rev()
            .for_each(|other| seen.note(b'x'.into(), other));
        (0..100).for_each(|other| seen.note(b'y'.into(), other));
        let latest = seen.latest(&Value::Text("x".into()));
        assert!(latest.wanted_for(b'x'.into()).eq(0..LATEST_PAIRS as u128));
        assert_eq!(latest.wanted_for(b'y'.into()).count(), 0);
    }

    #[test]
    fn a_digit_is_tried_where_the_distance_from_zero_was_too_large() {
        for found in [b'x', b' '] {
            let mut seen = Comparisons::default();
            seen.compare(BinOp::Lt, 8, found.wrapping_sub(b'0').into(), 10);
            assert_eq!(steered_text(&format!("-{}", found as char), &seen), ["-0"]);
        }
    }

    #[test]
    fn an_escape_becomes_the_number_that_it_was_compared_with() {
        let mut seen = Comparisons::default();
        seen.compare(BinOp::Eq, 16, 0x1f, 0xd800);
        assert_eq!(steered_text("\\u001fx", &seen), ["\\uD800x"]);
    }

    #[test]
    fn the_end_of_a_range_is_no_mark() {
        let mut seen = Comparisons::default();
        seen.compare(BinOp::Lt, 8, b'7'.into(), b'a'.into());
        assert_eq!(steered_text("7", &seen), ["a", "b"]);
    }
}
