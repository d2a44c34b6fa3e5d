//! Gives a name to a part of a long assertion, which rustfmt would otherwise spread over four lines or more.

use super::tokens::{self, is_punct};
use crate::testgen::snippet::in_short;
use proc_macro2::TokenTree;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use unicode_width::UnicodeWidthStr;

/// Of a call's arguments or a chain of calls that rustfmt leaves on one line.
pub const WIDEST: usize = 60;
/// What is left of a line beside two levels of indentation and `let expected = ;`.
const WIDEST_VALUE: usize = 76;
/// Where a chain is best cut, with a name for what it has given there.
const ENDINGS: [(&str, &str); 3] = [
    (".unwrap_err()", "error"),
    (".unwrap()", "value"),
    ("::<Vec<_>>()", "items"),
];

pub fn narrowed(body: &str) -> String {
    let taken = tokens::names(body);
    let is_free = |name: &str| !taken.contains(name);
    let line = |it: &str| split(it.trim_start(), is_free).unwrap_or(it.to_owned());
    Vec::from_iter(body.split('\n').map(line)).join("\n")
}

pub fn width(snippet: &str) -> usize {
    in_short(snippet).width()
}

/// Those of an assertion, or else the statement's whole expression.
pub fn of_arguments(statement: &str) -> usize {
    match parts_of(statement) {
        Some((_, actual, others)) => width(actual) + width(others),
        None => width(
            statement
                .trim_start_matches("let _ = ")
                .trim_end_matches(';'),
        ),
    }
}

/// The first argument of an `assert_eq!`.
pub fn of_checked_part(statement: &str) -> Option<usize> {
    let parts = parts_of(statement).filter(|it| it.0 == "assert_eq");
    parts.map(|it| width(it.1))
}

/// Its macro, the expression that it checks, and its other arguments after their comma.
fn parts_of(statement: &str) -> Option<(&str, &str, &str)> {
    let (name, rest) = statement
        .split_once("!(")
        .filter(|it| matches!(it.0, "assert" | "assert_eq"))?;
    let all = rest.strip_suffix(");")?;
    let parse = Punctuated::<syn::Expr, syn::Token![,]>::parse_terminated;
    let arguments = parse.parse2(tokens::of(all)?.into_iter().collect()).ok()?;
    let comma = arguments
        .pairs()
        .next()?
        .punct()
        .map(|it| it.span().byte_range().start);
    let (actual, others) = all.split_at(comma.unwrap_or(all.len()));
    Some((name, actual, others))
}

/// The ways to cut a chain of methods after a call, the best first: each with a name for the value so far.
fn cuts(chain: &str) -> Vec<(&'static str, &str, &str)> {
    let all = tokens::of(chain).unwrap_or_default();
    let is_chain = matches!(
        syn::parse2(all.iter().cloned().collect()),
        Ok(syn::Expr::MethodCall(_))
    );
    let dots = all
        .windows(2)
        .filter(|it| is_chain && matches!(it[0], TokenTree::Group(_)) && is_punct(it.get(1), '.'));
    let named = |(value, rest): (_, _)| {
        let ending = ENDINGS.iter().position(|it| str::ends_with(value, it.0));
        (
            ending.unwrap_or(ENDINGS.len()),
            (ending.map_or("value", |it| ENDINGS[it].1), value, rest),
        )
    };
    let mut cuts = Vec::from_iter(
        dots.rev()
            .map(|it| named(chain.split_at(it[1].span().byte_range().start))),
    );
    cuts.sort_by_key(|it| it.0);
    cuts.into_iter().map(|it| it.1).collect()
}

fn split(statement: &str, is_free: impl Fn(&str) -> bool) -> Option<String> {
    let (assertion, actual, others) =
        parts_of(statement).filter(|_| of_arguments(statement) > WIDEST)?;
    let named = |name: &str, value: &str, arguments: String| {
        // A place behind a `*` or in an index may have no size, or may not be moved.
        let is_value = !value.starts_with('*') && !value.ends_with("..]");
        (is_value && is_free(name) && width(value) <= WIDEST_VALUE && width(&arguments) <= WIDEST)
            .then(|| format!("let {name} = {value};\n{assertion}!({arguments});"))
    };
    let (sign, chain) = actual.split_at(usize::from(actual.starts_with(['!', '*'])));
    let by_part = || {
        let mut cuts = cuts(chain).into_iter();
        cuts.find_map(|(name, value, rest)| {
            named(name, value, format!("{sign}{name}{rest}{others}"))
        })
    };
    let expected = others
        .strip_prefix(", ")
        .filter(|_| assertion == "assert_eq");
    let by_expected = || named("expected", expected?, format!("{actual}, expected"));
    let by_actual = || {
        named("actual", actual, format!("actual{others}"))
            .filter(|_| expected.is_some() && actual.ends_with(')'))
    };
    match expected.is_some_and(|it| width(it) > width(actual)) {
        true => by_expected().or_else(by_part).or_else(by_actual),
        false => by_part().or_else(by_actual).or_else(by_expected),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_long_assertion_is_split() {
        let long = "«m::Map»::<A, B>::with_room(1_000_000_000_000_000_000).unwrap_err()";
        assert_eq!(
            narrowed(&format!("assert_eq!({long}.to_string(), \"a, b\");")),
            format!("let error = {long};\nassert_eq!(error.to_string(), \"a, b\");")
        );
        assert_eq!(
            narrowed(&format!("assert!(!{long}.to_string().is_empty());")),
            format!("let error = {long};\nassert!(!error.to_string().is_empty());")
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
