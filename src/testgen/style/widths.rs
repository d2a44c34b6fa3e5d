//! Gives names to parts of a long assertion, which rustfmt would otherwise spread over four lines or more.

use super::tokens::{self, is_punct};
use crate::testgen::snippet::in_short;
use proc_macro2::TokenTree;
use std::cmp::Reverse;
use std::collections::BTreeSet;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use unicode_width::UnicodeWidthStr;

/// Of a call's arguments or a chain of calls that rustfmt leaves on one line.
pub const WIDEST: usize = 60;
/// What is left of a line beside two levels of indentation and `let expected = ;`, and beside three levels alone.
const WIDEST_VALUES: [usize; 2] = [76, 87];
const MOST_NAMES: usize = 2;
/// Where a chain is best cut, with a name for what it has given there.
const ENDINGS: [(&str, &str); 4] = [
    (".unwrap_err()", "error"),
    (".unwrap()", "value"),
    ("::<Vec<_>>()", "items"),
    (".to_string()", "text"),
];

pub fn narrowed(body: &str) -> String {
    let taken = tokens::names(body);
    let line = |it: &str| {
        let split = parts_of(it.trim_start()).map(|parts| shortest(parts, &taken, MOST_NAMES).1);
        (split.filter(|text| text.contains('\n'))).unwrap_or(it.to_owned())
    };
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

/// Rustfmt gives each call of a long chain its own line.
fn lines_of_chain(expression: &str) -> Option<usize> {
    let all = tokens::of(expression).filter(|_| width(expression) > WIDEST)?;
    let links = all
        .windows(2)
        .filter(|it| is_punct(it.first(), '.') && matches!(it[1], TokenTree::Ident(_)));
    Some(links.count() + 1).filter(|&it| it > 2)
}

/// `None` for a value that cannot have a name, or would be no shorter with one.
fn lines_of_let(value: &str) -> Option<usize> {
    // A place behind a `*` or in an index may have no size, or may not be moved.
    if value.starts_with('*') || value.ends_with("..]") {
        return None;
    }
    let fitting = WIDEST_VALUES.iter().position(|&it| width(value) <= it);
    lines_of_chain(value).or(fitting.map(|it| it + 1))
}

/// The statements that take the fewest lines once they are formatted, and about how many that is.
fn shortest(
    (assertion, actual, others): (&str, &str, &str),
    taken: &BTreeSet<String>,
    names: usize,
) -> (usize, String) {
    let whole = format!("{assertion}!({actual}{others});");
    let lines = match others {
        _ if width(actual) + width(others) <= WIDEST => 1,
        "" if width(actual) <= WIDEST_VALUES[0] => lines_of_chain(actual).unwrap_or(1),
        "" => lines_of_chain(actual).unwrap_or(3),
        _ => 3 + lines_of_chain(actual).unwrap_or(1),
    };
    if lines == 1 {
        return (lines, whole);
    }
    let (sign, chain) = actual.split_at(usize::from(actual.starts_with(['!', '*'])));
    let by_part = |(name, value, rest)| (name, value, format!("{sign}{name}{rest}"), others);
    let mut ways = Vec::from_iter(cuts(chain).into_iter().map(by_part));
    if let ("assert_eq", Some(expected)) = (assertion, others.strip_prefix(", ")) {
        let mut sides = vec![("expected", expected, actual.to_owned(), ", expected")];
        sides.extend(
            (actual.ends_with(')')).then(|| ("actual", actual, "actual".to_owned(), others)),
        );
        sides.sort_by_key(|it| Reverse(width(it.1)));
        // Before the cuts that have no telling name.
        let is_telling = |value: &str| ENDINGS.iter().any(|it| value.ends_with(it.0));
        let place = ways.partition_point(|it| is_telling(it.1));
        ways.splice(place..place, sides);
    }
    let named = |(name, value, actual, others): (&str, &str, String, &str)| {
        let (own, mut taken) = (lines_of_let(value)?, taken.clone());
        (names > 0 && taken.insert(name.to_owned())).then(|| {
            let (lines, rest) = shortest((assertion, &actual, others), &taken, names - 1);
            (own + lines, format!("let {name} = {value};\n{rest}"))
        })
    };
    let all = [(lines, whole)]
        .into_iter()
        .chain(ways.into_iter().filter_map(named));
    all.min_by_key(|it| (it.0, it.1.lines().count()))
        .expect("the whole is one way")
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
        assert_eq!(
            narrowed(&format!("assert_eq!({long}.to_string(), {text});")),
            format!(
                "let error = {long};\nlet expected = {text};\nassert_eq!(error.to_string(), expected);"
            )
        );
        for kept in [
            "assert_eq!(f(), 1);".to_owned(),
            format!("assert_eq!(f(expected), {text});"),
        ] {
            assert_eq!(narrowed(&kept), kept);
        }
    }
}
