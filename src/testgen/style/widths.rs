//! Gives a name to one side of a long comparison, which rustfmt would otherwise spread over four lines or more.

use super::tokens::{self, is_punct};
use crate::testgen::snippet::in_short;
use proc_macro2::TokenTree;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use unicode_width::UnicodeWidthStr;

/// Of a call's arguments or a chain of calls that rustfmt leaves on one line.
const WIDEST: usize = 60;
/// What is left of a line beside two levels of indentation and `let expected = ;`.
const WIDEST_VALUE: usize = 76;

pub fn narrowed(body: &str) -> String {
    let is_free = |name: &str| {
        let mut words = body.split(|it: char| !it.is_alphanumeric() && it != '_');
        words.all(|it| it != name)
    };
    let line = |it: &str| split(it.trim_start(), is_free).unwrap_or(it.to_owned());
    Vec::from_iter(body.split('\n').map(line)).join("\n")
}

fn width(snippet: &str) -> usize {
    in_short(snippet).width()
}

fn split(statement: &str, is_free: impl Fn(&str) -> bool) -> Option<String> {
    let both = statement.strip_prefix("assert_eq!(")?.strip_suffix(");")?;
    let all = tokens::of(both).filter(|_| width(both) > WIDEST)?;
    let parse = Punctuated::<syn::Expr, syn::Token![,]>::parse_terminated;
    let sides = parse.parse2(all.iter().cloned().collect()).ok()?;
    let comma = sides.pairs().next()?.punct()?.span().byte_range();
    let (actual, expected) = (&both[..comma.start], both[comma.end..].trim_start());
    let fits = |one: &str, other: &str| width(one) + width(other) + 2 <= WIDEST;
    // What a last look, such as `.to_string()`, is at.
    let left = tokens::of(actual)?;
    let look = match &left[..] {
        [.., dot, TokenTree::Ident(name), TokenTree::Group(arguments)]
            if is_punct(Some(dot), '.')
                && arguments.stream().is_empty()
                && !name.to_string().starts_with("unwrap") =>
        {
            Some(actual.split_at(dot.span().byte_range().start))
        }
        _ => None,
    };
    let named = |name: &str, value: &str, [one, other]: [&str; 2]| {
        (is_free(name) && width(value) <= WIDEST_VALUE && fits(one, other))
            .then(|| format!("let {name} = {value};\nassert_eq!({one}, {other});"))
    };
    let through_look = look
        .filter(|it| it.0.ends_with(')') && !it.0.starts_with(['*', '&', '!', '-']))
        .and_then(|(subject, look)| {
            let name = if subject.ends_with("unwrap_err()") {
                "error"
            } else {
                "value"
            };
            named(name, subject, [&format!("{name}{look}"), expected])
        });
    // A place behind a `*` or in an index may have no size, or may not be moved.
    let is_value = |side: &str| !side.starts_with('*') && !side.ends_with("..]");
    let by_actual = || {
        named("actual", actual, ["actual", expected])
            .filter(|_| is_value(actual) && actual.ends_with(')'))
    };
    let by_expected =
        || named("expected", expected, [actual, "expected"]).filter(|_| is_value(expected));
    through_look.or_else(by_expected).or_else(by_actual)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_long_comparison_is_split() {
        let long = "«m::Map»::<A, B>::with_room(1_000_000_000_000_000_000).unwrap_err()";
        assert_eq!(
            narrowed(&format!("assert_eq!({long}.to_string(), \"a, b\");")),
            format!("let error = {long};\nassert_eq!(error.to_string(), \"a, b\");")
        );
        let text = format!("{:?}", "a".repeat(WIDEST));
        assert_eq!(
            narrowed(&format!("assert_eq!(f(), {text});")),
            format!("let expected = {text};\nassert_eq!(f(), expected);")
        );
        for kept in [
            "assert_eq!(f(), 1);".to_owned(),
            format!("assert_eq!(f(expected), {text});"),
        ] {
            assert_eq!(narrowed(&kept), kept);
        }
    }
}
