//! The two ways to assert a `bool`: `assert!(a)` for a reader, and `assert_eq!(a, true)` for a table.

use super::tokens::{self, is_punct};
use crate::testgen::snippet;
use proc_macro2::TokenTree;

/// Each `assert!` as a comparison with `true` or `false`, so that rows can differ in that.
pub fn spelt_out(body: &str) -> String {
    let compared = |line: &str| {
        let condition = line.strip_prefix("assert!(")?.strip_suffix(");")?;
        let tokens = tokens::of(condition)?;
        Some(
            match (
                syn::parse2(tokens.iter().cloned().collect()).ok()?,
                &tokens[..],
            ) {
                (syn::Expr::Unary(_), [_, TokenTree::Group(_)]) if condition.starts_with("!(") => {
                    format!("assert_eq!({}, false);", &condition[2..condition.len() - 1])
                }
                (syn::Expr::Unary(_), _) if condition.starts_with('!') => {
                    format!("assert_eq!({}, false);", &condition[1..])
                }
                _ if condition.starts_with("matches!") => return None,
                _ => format!("assert_eq!({condition}, true);"),
            },
        )
    };
    let lines = body.lines().map(|it| compared(it).unwrap_or(it.to_owned()));
    Vec::from_iter(lines).join("\n")
}

pub fn implied(statement: &str) -> String {
    let condition = |verdict: &str| statement.strip_prefix("assert_eq!(")?.strip_suffix(verdict);
    match (condition(", true);"), condition(", false);")) {
        (Some(holding), _) => format!("assert!({holding});"),
        (_, Some(failing)) => format!("assert!({});", negated(failing)),
        _ => statement.to_owned(),
    }
}

fn negated(condition: &str) -> String {
    let all = tokens::of(condition).unwrap_or_default();
    let is_equality = matches!(syn::parse2(all.iter().cloned().collect()), Ok(syn::Expr::Binary(it)) if matches!(it.op, syn::BinOp::Eq(_)));
    match all
        .windows(2)
        .find(|pair| pair.iter().all(|it| is_punct(Some(it), '=')))
    {
        Some(sign) if is_equality => tokens::replaced(condition, [(tokens::range(sign), "!=")]),
        _ => snippet::prefixed("!", condition),
    }
}

/// With `a != b` for `!(a == b)`.
pub fn plain(body: &str) -> String {
    let line = |it: &str| match it.starts_with("assert!(!(") {
        true => implied(&spelt_out(it)),
        false => it.to_owned(),
    };
    Vec::from_iter(body.split('\n').map(line)).join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_condition_keeps_its_meaning() {
        for (given, compared, shown) in [
            ("!a.b()", "a.b(), false", "!a.b()"),
            ("!(a).b()", "(a).b(), false", "!(a).b()"),
            ("!a == b", "!a == b, true", "!a == b"),
            ("!(a < b)", "a < b, false", "!(a < b)"),
            (
                r#"!(f("==") == *b)"#,
                r#"f("==") == *b, false"#,
                r#"f("==") != *b"#,
            ),
        ] {
            let spelt = spelt_out(&format!("assert!({given});"));
            assert_eq!(spelt, format!("assert_eq!({compared});"));
            assert_eq!(implied(&spelt), format!("assert!({shown});"));
        }
    }
}
