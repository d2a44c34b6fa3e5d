//! The suffixes and turbofishes that a test can leave out without getting other types. It then either has the same, or does not compile.

use super::tokens::{self, is_punct};
use proc_macro2::TokenTree;
use std::ops::Range;

/// What a number is where nothing says otherwise.
const DEFAULTS: [&str; 2] = ["i32", "f64"];
const WIDENING: [&str; 4] = ["usize", ":", ":", "from"];

#[derive(Default)]
struct Optional {
    suffixes: Vec<Range<usize>>,
    turbofishes: Vec<Range<usize>>,
}

/// The body without its suffixes, and then also without its turbofishes; as far as those differ.
pub fn shorter(body: &str) -> Vec<String> {
    let mut found = Optional::default();
    found.gather(body, &tokens::of(body).unwrap_or_default());
    let mut both = [&found.suffixes[..], &found.turbofishes].concat();
    both.sort_by_key(|it| it.start);
    let without =
        |ranges: Vec<Range<usize>>| tokens::replaced(body, ranges.into_iter().map(|it| (it, "")));
    let mut bodies = vec![body.to_owned(), without(found.suffixes), without(both)];
    bodies.dedup();
    bodies.split_off(1)
}

impl Optional {
    fn gather(&mut self, body: &str, all: &[TokenTree]) {
        let mut index = 0;
        while let Some(token) = all.get(index) {
            let (range, length) = (token.span().byte_range(), turbofish_length(&all[index..]));
            match token {
                TokenTree::Group(group) => self.gather(body, &Vec::from_iter(group.stream())),
                TokenTree::Literal(_) => {
                    let text = &body[range.clone()];
                    let is_number = text.starts_with(|it: char| it.is_ascii_digit());
                    let suffixes = &DEFAULTS[..if text.starts_with("0x") { 1 } else { 2 }];
                    let bare = suffixes.iter().find_map(|it| text.strip_suffix(it));
                    let is_receiver =
                        is_punct(all.get(index + 1), '.') && !is_punct(all.get(index + 2), '.');
                    if let Some(bare) = bare.filter(|_| is_number && !is_receiver) {
                        (self.suffixes)
                            .push(range.start + bare.trim_end_matches('_').len()..range.end);
                    }
                }
                TokenTree::Ident(_) if is_widened(&all[index..]) => {
                    let call = tokens::range(&all[index..index + WIDENING.len() + 1]);
                    let digits = call.start + WIDENING.concat().len() + 1..call.end - "u8)".len();
                    self.suffixes
                        .extend([call.start..digits.start, digits.end..call.end]);
                    index += WIDENING.len();
                }
                _ => {
                    let range = length.map(|it| tokens::range(&all[index..index + it]));
                    (self.turbofishes).extend(range.filter(|it| is_inferable(&body[it.clone()])));
                }
            }
            index += length.unwrap_or(1);
        }
    }
}

/// Whether these start with a literal `u8` that is made a `usize`, as a bounded length is.
fn is_widened(all: &[TokenTree]) -> bool {
    let mut texts = all.iter().map(TokenTree::to_string);
    let is_literal = |group: String| {
        let digits = group
            .strip_prefix('(')
            .and_then(|it| it.strip_suffix("u8)"));
        digits.is_some_and(|it| it.parse::<u8>().is_ok())
    };
    texts.by_ref().take(WIDENING.len()).eq(WIDENING) && texts.next().is_some_and(is_literal)
}

/// The number of tokens in the `::<…>` that these start with.
fn turbofish_length(all: &[TokenTree]) -> Option<usize> {
    ("::<".chars().enumerate())
        .all(|(index, sign)| is_punct(all.get(index), sign))
        .then_some(())?;
    let mut depth = 0;
    let end = (2..all.len()).find(|&index| {
        let closes = is_punct(all.get(index), '>') && !is_punct(all.get(index - 1), '-');
        depth += i32::from(is_punct(all.get(index), '<')) - i32::from(closes);
        depth == 0
    });
    Some(end? + 1)
}

/// Another number would fall back to the default, and a slice or a `dyn` would lose its coercion.
fn is_inferable(turbofish: &str) -> bool {
    let is_other_number = |word: &str| {
        let width = word.strip_prefix(['i', 'u', 'f']).unwrap_or(word);
        (width == "size" || width.parse::<u128>().is_ok()) && !DEFAULTS.contains(&word)
    };
    let mut words = turbofish.split(|it: char| !it.is_alphanumeric() && it != '_');
    !turbofish.contains('[')
        && !words.any(|it| is_other_number(it) || matches!(it, "_" | "dyn" | "fn"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_inference_would_choose_again_goes() {
        assert_eq!(
            shorter(
                r#"«a::Map»::<i32, Vec<String>>::new(1i32, 2u8, 0x1f64, "3i32", Vec::<u8>::new())"#
            ),
            [
                r#"«a::Map»::<i32, Vec<String>>::new(1, 2u8, 0x1f64, "3i32", Vec::<u8>::new())"#,
                r#"«a::Map»::new(1, 2u8, 0x1f64, "3i32", Vec::<u8>::new())"#
            ]
        );
        assert_eq!(shorter("vec![0u8; usize::from(12u8)]"), ["vec![0u8; 12]"]);
        assert!(shorter("f(1u8).collect::<Vec<_>>(); 2i32.abs()").is_empty());
    }
}
