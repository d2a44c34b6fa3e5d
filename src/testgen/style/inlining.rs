//! Writes a short value where it is used, if a variable would name it for one use only.

use super::tokens::{self, is_punct};
use super::widths::{self, WIDEST};
use crate::testgen::snippet::{is_identifier, operand, prefixed};
use proc_macro2::TokenTree;
use std::collections::BTreeSet;
use std::ops::Range;
use syn::Expr;

/// Lints object to a borrow of these, or they hide where the set-up may fail.
const KEPT_APART: [&str; 7] = [
    "Box::new",
    "String::",
    "vec!",
    ".to_vec()",
    "unwrap",
    " as ",
    "|",
];

pub fn inlined(body: &str) -> String {
    let mut lines = Vec::from_iter(body.split('\n').map(str::to_owned));
    for index in (0..lines.len()).rev() {
        if let Some((user, text)) = inline(&lines, index) {
            lines[user] = text;
            lines.remove(index);
        }
    }
    lines.join("\n")
}

fn indentation(line: &str) -> usize {
    line.len() - line.trim_start().len()
}

/// The name and the value of a plain `let`.
fn binding(line: &str) -> Option<(&str, &str)> {
    let statement = line.trim_start().strip_prefix("let ")?.strip_suffix(';')?;
    let (name, value) = statement.trim_start_matches("mut ").split_once(" = ")?;
    (is_identifier(name) && !name.starts_with('_')).then_some((name, value))
}

/// The names in the pattern of any `let` or `for`.
fn bound_by(line: &str) -> BTreeSet<String> {
    let pattern = [("let ", " = "), ("for ", " in ")]
        .iter()
        .find_map(|(start, end)| line.trim_start().strip_prefix(start)?.split_once(end));
    let mut names = pattern.map(|it| tokens::names(it.0)).unwrap_or_default();
    names.retain(|it| it != "mut" && !it.starts_with(char::is_uppercase));
    names
}

/// Each with whether it is a whole argument, borrowed or not, or a receiver.
fn uses(name: &str, all: &[TokenTree], found: &mut Vec<(Range<usize>, bool)>) {
    for (index, token) in all.iter().enumerate() {
        match token {
            TokenTree::Group(group) => uses(name, &Vec::from_iter(group.stream()), found),
            TokenTree::Ident(word) if word == name && !is_punct(all[..index].last(), '.') => {
                let is_borrow = |it: &&TokenTree| {
                    is_punct(Some(it), '&') || matches!(it, TokenTree::Ident(it) if it == "mut")
                };
                let before = all[..index].iter().rev().find(|it| !is_borrow(it));
                let after = all.get(index + 1);
                let is_receiver = is_punct(after, '.') && !is_punct(all.get(index + 2), '.');
                let is_argument = (before.is_none() || is_punct(before, ','))
                    && (after.is_none() || is_punct(after, ','));
                found.push((token.span().byte_range(), is_receiver || is_argument));
            }
            _ => {}
        }
    }
}

fn uses_in(name: &str, line: &str) -> Vec<(Range<usize>, bool)> {
    let mut found = Vec::new();
    match tokens::of(line) {
        Some(all) => uses(name, &all, &mut found),
        None if line.contains(name) => found.push((0..0, false)),
        None => {}
    }
    found
}

/// The line that uses what this one binds, and its new text.
fn inline(lines: &[String], index: usize) -> Option<(usize, String)> {
    let (name, value) = binding(&lines[index])?;
    let later = (index + 1..lines.len())
        .flat_map(|user| (uses_in(name, &lines[user]).into_iter()).map(move |it| (user, it)));
    let [(user, (place, true))] = &Vec::from_iter(later)[..] else {
        return None;
    };
    let (line, is_receiver) = (&lines[*user], lines[*user][place.end..].starts_with('.'));
    let is_borrow = match syn::parse2(tokens::of(value)?.into_iter().collect()).ok()? {
        Expr::Reference(_) if !is_receiver => true,
        Expr::Call(_) | Expr::MethodCall(_) => false,
        _ => return None,
    };
    let used = tokens::names(value);
    let is_closed = lines[..index]
        .iter()
        .all(|it| bound_by(it).is_disjoint(&used));
    let is_next = *user == index + 1 && !line[..place.start].contains(')');
    // A temporary is dropped at the end of its statement, which only the last one cannot show.
    let is_last = (lines[user + 1..].iter()).all(|it| it.trim_start().starts_with('}'));
    let is_in_place = (is_borrow || is_last)
        && (is_closed || is_next)
        && (lines[index..=*user].iter()).all(|it| indentation(it) == indentation(line))
        && !line[..place.start].contains('|')
        && (is_last || binding(line).is_none());
    let value = match is_receiver {
        true => operand(value),
        false => prefixed("", value),
    };
    let text = tokens::replaced(line, [(place.clone(), value.as_str())]);
    let is_short = match widths::of_checked_part(line.trim_start()) {
        Some(old) if widths::of_arguments(line.trim_start()) > WIDEST => {
            old + widths::width(&value) - name.len() + ", expected".len() <= WIDEST
        }
        _ => widths::of_arguments(text.trim_start()) <= WIDEST,
    };
    (is_in_place && is_short && !KEPT_APART.iter().any(|it| value.contains(it)))
        .then_some((*user, text))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_that_is_used_once_needs_no_name() {
        assert_eq!(
            inlined("let a = «m::A»::new();\nlet b = «m::f»(2);\nassert_eq!(a.cmp(&b), 1);"),
            "assert_eq!(«m::A»::new().cmp(&«m::f»(2)), 1);"
        );
        assert_eq!(
            inlined(
                "let mut a = &b\"a\"[..];\nlet mut b = &mut a;\nf(&mut b);\nassert!(a.is_empty());"
            ),
            "let mut a = &b\"a\"[..];\nf(&mut &mut a);\nassert!(a.is_empty());"
        );
    }

    #[test]
    fn a_name_stays_where_the_meaning_could_change() {
        for body in [
            "let a = f();\nassert_eq!(a.b(), a.c());",
            "let mut a = f();\na.b();\nassert!(g());",
            "let a = f();\nassert!(g(|| a.b()));",
            "let a = f();\nfor b in [1, 2] {\n    assert!(a.has(b));\n}",
            "let mut a = f();\nlet b = a.copy();\na.clear();\nassert!(b.is_empty());",
            "let a = f();\nassert!(a == 1);",
            "let (mut a, _) = f();\nlet b = a.len();\nassert!(g(a.pop(), b));",
            "let mut a = «m::A»::EMPTY;\nassert!(a.insert(1));",
            "let _guard = f();\nassert!(g());",
        ] {
            assert_eq!(inlined(body), body);
        }
    }
}
