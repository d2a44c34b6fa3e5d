//! Finds out which words in a result are std's or a dependency's, and so may change with an update.
//!
//! The call runs once more with the case of their constants' letters swapped. Whatever then differs is theirs.

use crate::lang::ast::{Expr, Object, ObjectId, ObjectKind, Origin, Procedure, Program};
use std::collections::BTreeSet;

/// Their `Debug` texts are as fixed as the language.
const PLAIN: [&str; 2] = ["<core::option::Option<", "<core::result::Result<"];
/// The fewest letters and digits of the user's own that are worth asserting.
const SHORTEST_EXCERPT: usize = 3;

/// Where a part stands in its text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Anchor {
    Start,
    End,
    Within,
}

fn mentioned_by(program: &Program, is_wanted: impl Fn(&Procedure) -> bool) -> BTreeSet<ObjectId> {
    let (mut found, mut pending) = (BTreeSet::new(), Vec::new());
    let procedures = program.procedures.iter().filter(|it| is_wanted(it));
    for operand in procedures
        .flat_map(Procedure::statements)
        .flat_map(|it| it.operands())
    {
        operand.walk(&mut |part| {
            if let Expr::Address(object) = part {
                pending.push(*object);
            }
        });
    }
    while let Some(object) = pending.pop() {
        if found.insert(object) {
            pending.extend(
                program.objects[object.index()]
                    .pointers
                    .iter()
                    .map(|it| it.1),
            );
        }
    }
    found
}

/// The program's objects, with other letters in each foreign sentence, and in each name that a foreign `Debug` writes.
pub fn reworded(program: &Program) -> Vec<Object> {
    let is_foreign = |it: &Procedure| matches!(it.origin, Origin::Std | Origin::Dependency);
    let is_debug = |it: &Procedure| {
        it.name.contains("fmt::Debug") && !PLAIN.iter().any(|plain| it.name.starts_with(plain))
    };
    let own = mentioned_by(program, |it| !is_foreign(it));
    let names = mentioned_by(program, |it| is_foreign(it) && is_debug(it));
    let mut objects = program.objects.clone();
    for id in mentioned_by(program, is_foreign).difference(&own) {
        let object = &mut objects[id.index()];
        if object.kind == ObjectKind::Constant
            && object.pointers.is_empty()
            && (names.contains(id) || is_prose(&object.bytes))
        {
            swap_case(&mut object.bytes);
        }
    }
    objects
}

fn is_prose(bytes: &[u8]) -> bool {
    let printable = bytes.iter().filter(|it| matches!(it, b' '..=b'~')).count();
    let is_word_by_space = |it: &[u8]| {
        matches!(
            it,
            [b'a'..=b'z', b'a'..=b'z', b' '] | [b' ', b'a'..=b'z', b'a'..=b'z']
        )
    };
    printable * 2 > bytes.len() && bytes.windows(3).any(is_word_by_space)
}

/// A word keeps its first letter, which in the template of a `format!` may be a length.
fn swap_case(bytes: &mut [u8]) {
    for index in 1..bytes.len() {
        if bytes[index - 1].is_ascii_alphabetic() && bytes[index].is_ascii_alphabetic() {
            bytes[index] ^= b'a' ^ b'A';
        }
    }
}

/// Whether these digits are those of a limit of `usize` or `isize`, or nearly.
fn is_word_size(word: &str) -> bool {
    let is_near = |number: u128| {
        [1 << 63, 1 << 64]
            .iter()
            .any(|it| number.abs_diff(*it) < 1 << 16)
    };
    word.parse().is_ok_and(is_near)
}

/// What a text is judged by.
#[derive(Clone, Copy)]
pub struct Doubts {
    /// Whether a huge number in it may be a limit of this machine's.
    pub has_sizes: bool,
}

impl Doubts {
    /// `call` is the text of all that the test does before it asserts.
    pub fn about(call: &str) -> Self {
        let mut words = call.split(|it: char| !it.is_alphanumeric());
        let has_wide_number =
            words.any(|it| ["64", "128"].iter().any(|end| it.ends_with(end)) || is_word_size(it));
        Doubts {
            has_sizes: call.contains("size::M") || !has_wide_number,
        }
    }

    /// The parts between the words that may change. There is only one if no word may.
    pub fn lasting_parts<'t>(self, text: &'t str, reworded: Option<&str>) -> Vec<&'t str> {
        let other = reworded
            .filter(|it| it.eq_ignore_ascii_case(text))
            .unwrap_or(text);
        let (mut parts, mut start, mut at) = (Vec::new(), 0, 0);
        for piece in text.split_inclusive(|it: char| !it.is_ascii_alphanumeric()) {
            let word = piece.trim_end_matches(|it: char| !it.is_ascii_alphanumeric());
            if !other[at..].starts_with(word) || self.has_sizes && is_word_size(word) {
                parts.push(&text[start..at]);
                start = at + word.len();
            }
            at += piece.len();
        }
        parts.push(&text[start..]);
        parts
    }
}

/// The most telling of several parts. It is empty if none tells anything.
pub fn excerpt(parts: &[&str]) -> (String, Anchor) {
    let weight = |part: &str| part.chars().filter(|it| it.is_alphanumeric()).count();
    let placed = parts.iter().enumerate().map(|(index, part)| match index {
        0 => (part.trim_end(), Anchor::Start),
        _ if index + 1 == parts.len() => (part.trim_start(), Anchor::End),
        _ => (part.trim(), Anchor::Within),
    });
    let best = placed.rev().max_by_key(|it| weight(it.0));
    let (part, anchor) =
        (best.filter(|it| weight(it.0) >= SHORTEST_EXCERPT)).unwrap_or(("", Anchor::Within));
    (part.to_owned(), anchor)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lasting(call: &str, text: &str, reworded: &str) -> (String, Anchor) {
        excerpt(&Doubts::about(call).lasting_parts(text, Some(reworded)))
    }

    #[test]
    fn only_the_users_words_are_kept() {
        let of = |text, reworded| lasting("f()", text, reworded);
        assert_eq!(
            of("bad pört: invalid digit", "bad pört: iNVALID dIGIT"),
            ("bad pört:".to_owned(), Anchor::Start)
        );
        assert_eq!(
            of("no such file (cart)", "nO sUCH fILE (cart)"),
            ("(cart)".to_owned(), Anchor::End)
        );
        assert_eq!(of("invalid digit", "iNVALID dIGIT").0, "");
    }

    #[test]
    fn the_largest_size_is_not_spelt_out() {
        let text = "room for 18446744073709551615";
        assert_eq!(lasting("f(usize::MAX)", text, text).0, "room for");
        assert_eq!(lasting("f(u64::MAX)", text, text).0, text);
    }
}
