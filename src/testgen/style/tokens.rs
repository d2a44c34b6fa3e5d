//! A snippet as Rust's tokens, each of which knows its place in the snippet's text.

use crate::testgen::snippet::{identifiers, in_short, last_segment};
use proc_macro2::{TokenStream, TokenTree};
use std::collections::BTreeSet;
use std::ops::Range;

/// Rust text of the same length, in which a marked path is one word that starts as its last name does.
fn masked(snippet: &str) -> Option<String> {
    let (mut text, mut rest) = (String::new(), snippet);
    while let Some(start) = rest.find(['«', '‹']) {
        let (end, closer) = rest.match_indices(['»', '›']).next()?;
        let marked = &rest[start..end + closer.len()];
        let (name, padding) = match marked.strip_prefix('«') {
            Some(path) => (last_segment(path).trim_end_matches('»'), "_"),
            None => ("", " "),
        };
        text += &format!(
            "{}{name}{}",
            &rest[..start],
            padding.repeat(marked.len() - name.len())
        );
        rest = &rest[start + marked.len()..];
    }
    Some(text + rest)
}

pub fn of(snippet: &str) -> Option<Vec<TokenTree>> {
    Some(
        masked(snippet)?
            .parse::<TokenStream>()
            .ok()?
            .into_iter()
            .collect(),
    )
}

/// The names that it uses. A word in a text is none.
pub fn names(snippet: &str) -> BTreeSet<String> {
    identifiers(in_short(snippet).parse().unwrap_or_default())
}

/// Empty for no tokens.
pub fn range(tokens: &[TokenTree]) -> Range<usize> {
    let ends = tokens.first().zip(tokens.last());
    ends.map_or(0..0, |(first, last)| {
        first.span().byte_range().start..last.span().byte_range().end
    })
}

pub fn is_punct(token: Option<&TokenTree>, sign: char) -> bool {
    matches!(token, Some(TokenTree::Punct(it)) if it.as_char() == sign)
}

/// The ranges must be in order, and apart.
pub fn replaced<'a>(
    text: &str,
    edits: impl IntoIterator<Item = (Range<usize>, &'a str)>,
) -> String {
    let (mut edited, mut at) = (String::new(), 0);
    for (range, new) in edits {
        edited += &text[at..range.start];
        edited += new;
        at = range.end;
    }
    edited + &text[at..]
}
