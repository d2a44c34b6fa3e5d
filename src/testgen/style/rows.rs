//! Finds the values in which several bodies differ, if they differ in nothing else.

use super::tokens::{self, is_punct};
use proc_macro2::{Delimiter, Spacing, TokenTree};
use std::ops::Range;
use syn::Expr;

/// Any other may take a pattern or a format, which no variable can stand for.
const MACROS_OF_VALUES: [&str; 3] = ["assert", "assert_eq", "vec"];

/// Some tokens of a body.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub body: &'a str,
    pub tokens: &'a [TokenTree],
}

/// A value that differs: its place in each body.
pub type Column = Vec<Range<usize>>;

impl<'a> Part<'a> {
    fn text(self) -> &'a str {
        &self.body[tokens::range(self.tokens)]
    }

    /// Each statement, argument, field or side of a `let`, and each sign between them.
    fn pieces(self) -> Vec<Part<'a>> {
        let is_joint = |it: Option<&TokenTree>| matches!(it, Some(TokenTree::Punct(it)) if it.spacing() == Spacing::Joint);
        let is_separator = |index: usize| {
            let (before, own) = (
                index.checked_sub(1).map(|it| &self.tokens[it]),
                self.tokens.get(index),
            );
            is_punct(own, ',')
                || is_punct(own, ';')
                || (is_punct(own, '=') || is_punct(own, ':')) && !is_joint(own) && !is_joint(before)
        };
        let (mut pieces, mut start) = (Vec::new(), 0);
        for index in (0..self.tokens.len()).filter(|&it| is_separator(it)) {
            pieces.extend([&self.tokens[start..index], &self.tokens[index..=index]]);
            start = index + 1;
        }
        pieces.push(&self.tokens[start..]);
        pieces
            .into_iter()
            .map(|tokens| Part { tokens, ..self })
            .collect()
    }

    fn is(self, test: fn(&Expr) -> bool) -> bool {
        syn::parse2(self.tokens.iter().cloned().collect()).is_ok_and(|it| test(&it))
    }

    /// What its first method is called on, if that is a named constant, and the rest.
    fn split_at_receiver(self) -> Option<[Part<'a>; 2]> {
        let dot = self.tokens.iter().position(|it| is_punct(Some(it), '.'))?;
        let (receiver, rest) = self.tokens.split_at(dot);
        let parts = [receiver, rest].map(|tokens| Part { tokens, ..self });
        (parts[0].is(|it| matches!(it, Expr::Path(_)) && is_constant(it))).then_some(parts)
    }
}

/// Whether it runs none of the library's code, and uses no variable.
fn is_constant(expr: &Expr) -> bool {
    let names =
        |path: &syn::Path| Vec::from_iter(path.segments.iter().map(|it| it.ident.to_string()));
    let is_value = |path: &syn::Path| {
        names(path)
            .last()
            .is_some_and(|it| it.starts_with(char::is_uppercase))
    };
    match expr {
        Expr::Lit(_) => true,
        Expr::Path(it) => is_value(&it.path),
        Expr::Unary(syn::ExprUnary { expr, .. })
        | Expr::Paren(syn::ExprParen { expr, .. })
        | Expr::Repeat(syn::ExprRepeat { expr, .. })
        | Expr::Index(syn::ExprIndex { expr, .. })
        | Expr::Cast(syn::ExprCast { expr, .. })
        | Expr::Reference(syn::ExprReference {
            expr,
            mutability: None,
            ..
        }) => is_constant(expr),
        Expr::Binary(it) => is_constant(&it.left) && matches!(*it.right, Expr::Lit(_)),
        Expr::Range(it) => it.start.iter().chain(&it.end).all(|it| is_constant(it)),
        Expr::Array(syn::ExprArray { elems, .. }) | Expr::Tuple(syn::ExprTuple { elems, .. }) => {
            elems.iter().all(is_constant)
        }
        Expr::Struct(it) => it.fields.iter().all(|it| is_constant(&it.expr)),
        Expr::MethodCall(it) => it.method == "to_vec" && is_constant(&it.receiver),
        Expr::Macro(it) if it.mac.path.is_ident("vec") => {
            let items = TokenTree::Group(proc_macro2::Group::new(
                Delimiter::Bracket,
                it.mac.tokens.clone(),
            ));
            syn::parse2(items.into()).is_ok_and(|it| is_constant(&it))
        }
        Expr::Call(call) => {
            let is_maker = |path: &syn::Path| {
                is_value(path) || matches!(&*names(path)[0], "String" | "Box" | "Vec")
            };
            matches!(&*call.func, Expr::Path(it) if is_maker(&it.path))
                && call.args.iter().all(is_constant)
        }
        _ => false,
    }
}

/// Whether it uses no variable, so that it can be computed before the loop.
fn is_closed(expr: &Expr) -> bool {
    match expr {
        Expr::Call(it) => matches!(*it.func, Expr::Path(_)) && it.args.iter().all(is_closed),
        Expr::MethodCall(it) => is_closed(&it.receiver) && it.args.iter().all(is_closed),
        other => is_constant(other),
    }
}

fn column_of(pieces: &[Part]) -> Column {
    pieces.iter().map(|it| tokens::range(it.tokens)).collect()
}

/// For lists of statements, arguments or fields.
pub fn columns(lists: &[Part]) -> Option<Vec<Column>> {
    let all = Vec::from_iter(lists.iter().map(|it| it.pieces()));
    all.iter()
        .all(|it| it.len() == all[0].len())
        .then_some(())?;
    let mut found = Vec::new();
    for index in 0..all[0].len() {
        let pieces = Vec::from_iter(all.iter().map(|it| it[index]));
        if pieces.iter().all(|it| it.text() == pieces[0].text()) {
            continue;
        }
        let is_statement = matches!(pieces[0].tokens.first(), Some(TokenTree::Ident(it)) if it == "let" || it == "for");
        let inner = within(&pieces).filter(|_| !is_statement);
        let is_value = pieces.iter().all(|it| it.is(is_constant));
        let is_bound = index > 0 && is_punct(all[0][index - 1].tokens.first(), '=');
        match inner {
            // One column for a whole value reads better than one for each of its parts.
            Some(inner) if inner.len() == 1 || !is_value => found.extend(inner),
            _ if is_value || is_bound && pieces.iter().all(|it| it.is(is_closed)) => {
                found.push(column_of(&pieces))
            }
            _ => return None,
        }
    }
    Some(found)
}

/// For pieces that differ only in a constant receiver, in literals and within their brackets.
fn within(pieces: &[Part]) -> Option<Vec<Column>> {
    let split: Option<Vec<_>> = pieces.iter().map(|it| it.split_at_receiver()).collect();
    if let Some(split) = split.filter(|all| all.iter().any(|it| it[0].text() != all[0][0].text())) {
        let [receivers, rests] = [0, 1].map(|side| Vec::from_iter(split.iter().map(|it| it[side])));
        return Some([vec![column_of(&receivers)], within(&rests)?].concat());
    }
    let first = pieces[0].tokens;
    pieces
        .iter()
        .all(|it| it.tokens.len() == first.len())
        .then_some(())?;
    let mut found = Vec::new();
    for index in 0..first.len() {
        let text = |it: &Part<'_>| it.body[it.tokens[index].span().byte_range()].to_owned();
        if pieces.iter().all(|it| text(it) == text(&pieces[0])) {
            continue;
        }
        let is_field = index > 0 && is_punct(first.get(index - 1), '.');
        if !is_field
            && pieces
                .iter()
                .all(|it| matches!(it.tokens[index], TokenTree::Literal(_)))
        {
            found.push(
                pieces
                    .iter()
                    .map(|it| it.tokens[index].span().byte_range())
                    .collect(),
            );
            continue;
        }
        let takes_values = match &first[..index] {
            [.., TokenTree::Ident(name), last] if is_punct(Some(last), '!') => {
                MACROS_OF_VALUES.iter().any(|it| name == it)
            }
            before => !before
                .iter()
                .any(|it| matches!(it, TokenTree::Ident(it) if it == "match")),
        };
        let contents = |it: &Part| match (&it.tokens[index], &first[index]) {
            (TokenTree::Group(own), TokenTree::Group(other))
                if own.delimiter() == other.delimiter() =>
            {
                let tokens = Vec::from_iter(own.stream());
                // The length of `[a; n]` must be a constant.
                (takes_values && !tokens.iter().any(|it| is_punct(Some(it), ';'))).then_some(tokens)
            }
            _ => None,
        };
        let contents: Vec<Vec<TokenTree>> = pieces.iter().map(contents).collect::<Option<_>>()?;
        let lists = pieces
            .iter()
            .zip(&contents)
            .map(|(it, tokens)| Part { tokens, ..*it });
        found.extend(columns(&Vec::from_iter(lists))?);
    }
    Some(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cells(bodies: [&str; 2]) -> Option<Vec<[&str; 2]>> {
        let tokens = bodies.map(|it| tokens::of(it).unwrap());
        let parts = [0, 1].map(|it| Part {
            body: bodies[it],
            tokens: &tokens[it],
        });
        let cells = |column: Column| [0, 1].map(|it| &bodies[it][column[it].clone()]);
        Some(columns(&parts)?.into_iter().map(cells).collect())
    }

    #[test]
    fn a_column_is_the_least_value_that_differs() {
        assert_eq!(
            cells([
                r#"let a = «m::f»(String::from("x"), [1, 2]); assert_eq!(a, Ok(-1));"#,
                r#"let a = «m::f»(String::from("y"), [3, 4]); assert_eq!(a, Err(«m::E»::Odd));"#
            ]),
            Some(vec![
                [r#""x""#, r#""y""#],
                ["[1, 2]", "[3, 4]"],
                ["Ok(-1)", "Err(«m::E»::Odd)"]
            ])
        );
    }

    #[test]
    fn a_set_up_a_receiver_and_an_operand_can_be_columns() {
        assert_eq!(
            cells([
                r#"let a = «m::U»::new(); assert_eq!(«m::C»::A.of(a == *"x"), 1);"#,
                r#"let a = «m::f»(2).unwrap(); assert_eq!(«m::C»::B.of(a == *"y"), 1);"#
            ]),
            Some(vec![
                ["«m::U»::new()", "«m::f»(2).unwrap()"],
                ["«m::C»::A", "«m::C»::B"],
                [r#""x""#, r#""y""#]
            ])
        );
    }

    #[test]
    fn a_pattern_a_format_or_a_call_is_never_a_column() {
        for bodies in [
            [
                "assert!(matches!(f(), E::A(1)));",
                "assert!(matches!(f(), E::A(2)));",
            ],
            [
                "let E::A(1) = f() else { g() };",
                "let E::A(2) = f() else { g() };",
            ],
            [
                "match f() { E::A(1) => 1, _ => g() }",
                "match f() { E::A(2) => 1, _ => g() }",
            ],
            [r#"g(format!("{}", a));"#, r#"g(format!("{:#}", a));"#],
            ["g(«m::a»());", "g(«m::b»());"],
            ["g(a.0);", "g(a.1);"],
        ] {
            assert_eq!(cells(bodies), None, "{bodies:?}");
        }
    }
}
