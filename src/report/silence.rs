//! `// bicd: allow(lint)` comments, and the lines that each one covers.
//!
//! A comment after code is about that line, and one on a line of its own is about the next line of
//! code. It covers the whole of any item, statement, arm or expression that starts there.

use crate::exit::usage;
use crate::model::regions::Span;
use crate::model::verdicts::Lint;
use anyhow::{Context, Result};
use proc_macro2::{LineColumn, TokenStream, TokenTree};
use quote::ToTokens;
use std::ops::RangeInclusive;
use syn::visit::{self, Visit};

const MARKER: &str = "bicd:";

#[derive(Default)]
pub struct Silences(Vec<Silence>);

struct Silence {
    lints: Vec<Lint>,
    /// The comment's own line, if it has one to itself.
    alone_on: Option<usize>,
    /// The line of code that it is about.
    subject: usize,
    lines: RangeInclusive<usize>,
}

impl Silences {
    pub fn read(name: &str, text: &str) -> Result<Silences> {
        if !text.contains(MARKER) {
            return Ok(Silences::default());
        }
        let tokens: TokenStream = text.parse().unwrap_or_default();
        let mut extents = Vec::new();
        collect_extents(tokens.clone(), &mut extents);
        extents.sort();

        let mut silences = Silences::default();
        for (line, content) in (1..).zip(text.lines()) {
            let Some((before, directive)) = comment(content, line, &extents) else {
                continue;
            };
            let (lints, whole_file) = parse(directive).with_context(|| format!("{name}:{line}"))?;
            let alone = before.trim().is_empty();
            let next_code = extents.iter().map(|it| it.0.line).find(|&it| it > line);
            let subject = next_code.filter(|_| alone).unwrap_or(line);
            let lines = if whole_file {
                0..=usize::MAX
            } else {
                subject..=subject
            };
            silences.0.push(Silence {
                lints,
                alone_on: alone.then_some(line),
                subject,
                lines,
            });
        }
        // An included fragment is not a whole file; its comments then cover one line each.
        if let Ok(file) = syn::parse2(tokens) {
            silences.visit_file(&file);
        }
        Ok(silences)
    }

    pub fn cover(&self, lint: Lint, span: Span) -> bool {
        let (first, last) = (span.line as usize, span.end_line as usize);
        // rustfmt moves a comment after an arm's `{` onto the arm's next line.
        let opens_it = |silence: &Silence| first < last && silence.alone_on == Some(first + 1);
        self.0
            .iter()
            .any(|it| it.lints.contains(&lint) && (it.lines.contains(&first) || opens_it(it)))
    }

    /// Widens the comments that are about this node's first line, or about one of its attributes.
    fn widen(&mut self, node: &impl ToTokens) {
        let tokens: Vec<TokenTree> = node.to_token_stream().into_iter().collect();
        let is_attribute =
            |pair: &&[TokenTree]| matches!(&pair[0], TokenTree::Punct(it) if it.as_char() == '#');
        let after_attributes = 2 * tokens.chunks(2).take_while(is_attribute).count();
        let (Some(first), Some(head), Some(last)) =
            (tokens.first(), tokens.get(after_attributes), tokens.last())
        else {
            return;
        };
        let (start, end) = (first.span().start().line, last.span().end().line);
        for silence in &mut self.0 {
            if (start..=head.span().start().line).contains(&silence.subject) {
                silence.lines = start.min(*silence.lines.start())..=end.max(*silence.lines.end());
            }
        }
    }
}

macro_rules! widen_at {
    ($($method:ident: $node:ident),*) => {$(
        fn $method(&mut self, node: &syn::$node) {
            self.widen(node);
            visit::$method(self, node);
        }
    )*};
}

impl Visit<'_> for Silences {
    widen_at!(visit_item: Item, visit_impl_item: ImplItem, visit_trait_item: TraitItem);
    widen_at!(visit_stmt: Stmt, visit_arm: Arm, visit_expr: Expr);
}

/// Where each token starts and ends. A comment is what lies outside them all.
fn collect_extents(tokens: TokenStream, extents: &mut Vec<(LineColumn, LineColumn)>) {
    let extent = |span: proc_macro2::Span| (span.start(), span.end());
    for token in tokens {
        match token {
            TokenTree::Group(group) => {
                extents.extend([group.span_open(), group.span_close()].map(extent));
                collect_extents(group.stream(), extents);
            }
            other => extents.push(extent(other.span())),
        }
    }
}

/// What precedes a line's `// bicd:` comment, and what follows the colon.
fn comment<'a>(
    content: &'a str,
    line: usize,
    extents: &[(LineColumn, LineColumn)],
) -> Option<(&'a str, &'a str)> {
    let is_in_token = |before: &str| {
        let position = LineColumn {
            line,
            column: before.chars().count(),
        };
        extents
            .iter()
            .any(|&(start, end)| start <= position && position < end)
    };
    content.contains(MARKER).then_some(())?;
    let (start, _) = content
        .match_indices("//")
        .find(|it| !is_in_token(&content[..it.0]))?;
    let directive = content[start + 2..].trim_start().strip_prefix(MARKER)?;
    // `// bicd::dead_branch ...` is prose about a lint.
    (!directive.starts_with(':')).then_some((&content[..start], directive))
}

/// The lints, and whether they are allowed in the whole file. A reason may follow the parenthesis.
fn parse(directive: &str) -> Result<(Vec<Lint>, bool)> {
    let parts = directive
        .split_once('(')
        .and_then(|(verb, rest)| Some((verb.trim(), rest.split_once(')')?.0)));
    let Some((verb @ ("allow" | "allow-file"), names)) = parts else {
        return Err(usage(
            "expected `// bicd: allow(LINT, ...)` or `// bicd: allow-file(LINT, ...)`",
        ));
    };
    let lints: Result<Vec<_>> = names
        .split_terminator(',')
        .map(|it| Lint::parse_group(it.trim()))
        .collect();
    Ok((lints?.concat(), verb == "allow-file"))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The lines on which a one-line finding of `dead_branch` is silenced.
    fn silenced(text: &str) -> Vec<u32> {
        let silences = Silences::read("lib.rs", text).unwrap();
        let span = |line| Span {
            line,
            end_line: line,
            ..Span::default()
        };
        (1..=text.lines().count() as u32)
            .filter(|&it| silences.cover(Lint::DeadBranch, span(it)))
            .collect()
    }

    #[test]
    fn a_comment_covers_what_starts_on_its_line_or_the_next() {
        let allow = "// bicd: allow(dead_branch) because";
        assert_eq!(silenced(&format!("fn f() {{\na(); {allow}\nb();\n}}")), [2]);
        assert_eq!(
            silenced(&format!(
                "fn f() {{\n{allow}\nif a {{\n}} else {{\n}}\nb();\n}}"
            )),
            [3, 4, 5]
        );
        assert_eq!(
            silenced(&format!(
                "{allow}\n/// Doc.\n#[inline]\nfn f() {{\n}}\nfn g() {{}}"
            )),
            [2, 3, 4, 5]
        );
        assert_eq!(
            silenced(&format!("/// Doc.\n{allow}\nfn f() {{\n}}\nfn g() {{}}")),
            [1, 2, 3, 4]
        );
        assert_eq!(
            silenced(&format!(
                "impl A {{\n{allow}\nfn f() {{\n}}\nfn g() {{}}\n}}"
            )),
            [3, 4]
        );
        assert_eq!(silenced("fn f() {}\n// bicd: allow-file(all)\n"), [1, 2]);
    }

    #[test]
    fn other_text_silences_nothing() {
        for text in [
            "const A: &str = \"\n// bicd: allow(dead_branch)\n\";",
            "/// bicd: allow(dead_branch)\nfn f() {}",
            "// write // bicd: allow(dead_branch) here\nfn f() {}",
            "// bicd::dead_branch fires here\nfn f() {}",
            "// bicd: allow(doomed_code)\nfn f() {}",
        ] {
            assert!(silenced(text).is_empty(), "{text}");
        }
    }
}
