//! Fills in and resolves the marks in snippets, which [`crate::model::api`] defines.

use proc_macro2::{TokenStream, TokenTree};
use std::collections::BTreeSet;

/// How a snippet uses an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hole {
    Value,
    /// As an operand; a reference stands for its referent.
    Place,
    /// As a place before a dot, where Rust follows references by itself.
    Receiver,
}

/// Replaces each hole of `form`. What `argument` returns is not searched for holes again.
pub fn fill(form: &str, mut argument: impl FnMut(usize, Hole) -> String) -> String {
    let mut filled = String::new();
    let mut rest = form;
    while let Some(start) = rest.find(['$', '@']) {
        let after = rest[start + 1..].trim_start_matches(|c: char| c.is_ascii_digit());
        let Ok(index) = rest[start + 1..rest.len() - after.len()].parse() else {
            filled += &rest[..=start];
            rest = &rest[start + 1..];
            continue;
        };
        let hole = match rest.as_bytes()[start] {
            b'$' => Hole::Value,
            _ if after.starts_with('.') && !after.starts_with("..") => Hole::Receiver,
            _ => Hole::Place,
        };
        filled += &rest[..start];
        filled += &argument(index, hole);
        rest = after;
    }
    filled + rest
}

/// Rust text, with `name` deciding how each path is written, and the traits that it needs.
pub fn resolve(snippet: &str, mut name: impl FnMut(&str) -> String) -> (String, Vec<String>) {
    let (mut text, mut traits) = (String::new(), Vec::new());
    let mut rest = snippet;
    while let Some(start) = rest.find(['«', '‹']) {
        text += &rest[..start];
        let (marked, after) = rest[start..]
            .split_once(['»', '›'])
            .expect("marks are closed");
        match marked.strip_prefix('«') {
            Some(path) => text += &name(path),
            None => traits.push(marked.trim_start_matches('‹').to_owned()),
        }
        rest = after;
    }
    traits.sort();
    traits.dedup();
    (text + rest, traits)
}

/// Rust text with every path in full.
pub fn in_full(snippet: &str) -> String {
    resolve(snippet, str::to_owned).0
}

/// Rust text with every path cut to its last name, for messages.
pub fn in_short(snippet: &str) -> String {
    resolve(snippet, |path| last_segment(path).to_owned()).0
}

pub fn last_segment(path: &str) -> &str {
    path.rsplit("::").next().unwrap_or(path)
}

/// The expression, in parentheses if it would otherwise fall apart as an operand.
pub fn operand(expression: &str) -> String {
    use syn::Expr::{Binary, Cast, Closure, Match, Range, Reference, Unary};
    match syn::parse_str(&in_full(expression)) {
        Ok(Binary(_) | Cast(_) | Closure(_) | Match(_) | Range(_) | Reference(_) | Unary(_)) => {
            format!("({expression})")
        }
        _ => expression.to_owned(),
    }
}

/// The expression after `match`, where a struct's braces would start the arms.
pub fn scrutinee(expression: &str) -> String {
    use syn::parse::Parser;
    match syn::Expr::parse_without_eager_brace.parse_str(&in_full(expression)) {
        Ok(_) => expression.to_owned(),
        Err(_) => format!("({expression})"),
    }
}

/// The expression after an operator such as `&` or `*`.
pub fn prefixed(operator: &str, expression: &str) -> String {
    match syn::parse_str(&in_full(expression)) {
        Ok(syn::Expr::Reference(_) | syn::Expr::Unary(_)) => format!("{operator}{expression}"),
        _ => format!("{operator}{}", operand(expression)),
    }
}

/// `CamelCase` or any other text as the words of a `snake_case` name.
pub fn snake_case(text: &str) -> String {
    let mut name = String::new();
    let mut previous = ' ';
    for c in text.chars() {
        let starts_word = c.is_ascii_uppercase() && previous.is_ascii_lowercase()
            || !previous.is_ascii_alphanumeric();
        if c.is_ascii_alphanumeric() {
            if starts_word && !name.is_empty() {
                name.push('_');
            }
            name.push(c.to_ascii_lowercase());
        }
        previous = c;
    }
    name
}

/// Whether every edition accepts the word as a plain name.
pub fn is_identifier(word: &str) -> bool {
    word != "gen" && !word.starts_with("r#") && syn::parse_str::<syn::Ident>(word).is_ok()
}

/// The first of `base`, `base_2`, `base_3`... that `is_free` accepts.
pub fn unique_name(base: &str, mut is_free: impl FnMut(&str) -> bool) -> String {
    let numbered = (2..).map(|number| format!("{base}_{number}"));
    let mut names = std::iter::once(base.to_owned()).chain(numbered);
    names
        .find(|name| is_free(name))
        .expect("the names never end")
}

pub fn leaves(tokens: TokenStream) -> Vec<TokenTree> {
    let flatten = |token| match token {
        TokenTree::Group(group) => leaves(group.stream()),
        leaf => vec![leaf],
    };
    tokens.into_iter().flat_map(flatten).collect()
}

pub fn identifiers(tokens: TokenStream) -> BTreeSet<String> {
    let names = leaves(tokens)
        .into_iter()
        .filter(|token| matches!(token, TokenTree::Ident(_)));
    names.map(|name| name.to_string()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn arguments_are_not_searched_for_holes() {
        let filled = fill("@0.f($1, @1..)", |index, hole| {
            format!("\"${index} {hole:?}\"")
        });
        assert_eq!(filled, r#""$0 Receiver".f("$1 Value", "$1 Place"..)"#);
    }

    #[test]
    fn marks_become_names_and_traits() {
        let (text, traits) = resolve("‹a::T›«a::B»::f()", |path| {
            last_segment(path).to_owned()
        });
        assert_eq!((text.as_str(), traits), ("B::f()", vec!["a::T".to_owned()]));
    }

    #[test]
    fn only_loose_expressions_get_parentheses() {
        assert_eq!(operand("-1i32"), "(-1i32)");
        assert_eq!(operand("«a::B» { c: 1 + 2 }"), "«a::B» { c: 1 + 2 }");
    }

    #[test]
    fn names_are_snake_case() {
        assert_eq!(
            snake_case("<HttpDate as From<u8>>::from"),
            "http_date_as_from_u8_from"
        );
    }
}
