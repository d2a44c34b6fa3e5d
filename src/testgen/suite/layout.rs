//! What rustfmt cannot do for a test: keep its comments within the width, and each row of its data on one line.

use crate::testgen::snippet::leaves;
use proc_macro2::TokenTree;
use unicode_width::UnicodeWidthStr;

const WIDTH: usize = 100;
/// A test keeps rustfmt's layout unless ours saves this many lines.
const WORTH_SKIPPING: usize = 4;

#[derive(Clone)]
struct Line {
    indentation: String,
    code: String,
    /// With the gap before it.
    comment: String,
}

/// `None` if a literal has several lines, which must stay as they are.
fn lines_of(test: &str) -> Option<Vec<Line>> {
    let mut plain = test.as_bytes().to_vec();
    for token in leaves(test.parse().ok()?) {
        if let TokenTree::Literal(it) = token {
            plain[it.span().byte_range()].fill(b'0');
        }
    }
    let plain = String::from_utf8(plain).ok()?;
    let line = |(text, plain): (&str, &str)| {
        let end = plain[..plain.find("//").unwrap_or(plain.len())]
            .trim_end()
            .len();
        let start = plain.len() - plain.trim_start().len();
        Line {
            indentation: text[..start].to_owned(),
            code: text[start..end.max(start)].to_owned(),
            comment: text[end.max(start)..].to_owned(),
        }
    };
    let is_plain = plain.lines().count() == test.lines().count();
    is_plain.then(|| test.lines().zip(plain.lines()).map(line).collect())
}

impl Line {
    fn text(&self) -> String {
        format!("{}{}{}", self.indentation, self.code, self.comment)
    }

    fn fits(&self) -> bool {
        self.text().replace('\t', "    ").width() <= WIDTH
    }

    fn closes(&self) -> bool {
        self.code.starts_with([')', ']', '}'])
    }

    fn take_comment(&mut self) -> Line {
        Line {
            indentation: self.indentation.clone(),
            code: String::new(),
            comment: std::mem::take(&mut self.comment).trim_start().to_owned(),
        }
    }

    fn opens_struct(&self) -> bool {
        let head = self.code.strip_suffix(" {").unwrap_or_default();
        let mut words = head.rsplit(|it: char| !it.is_alphanumeric() && it != '_');
        words
            .next()
            .is_some_and(|it| it.starts_with(char::is_uppercase))
            && !["struct ", "enum ", "impl", "fn ", "match ", "for "]
                .iter()
                .any(|it| head.contains(it))
    }
}

fn text_of(lines: &[Line]) -> String {
    Vec::from_iter(lines.iter().map(Line::text)).join("\n")
}

/// The first line of what ends in the last of these.
fn start_of(lines: &[Line]) -> usize {
    let last = &lines[lines.len() - 1];
    let is_start = |it: &Line| it.indentation == last.indentation && !it.closes();
    lines.iter().rposition(is_start).unwrap_or_default()
}

/// With each comment above its row, if it follows several lines or passes the width. The result needs formatting again.
pub fn with_comments_raised(test: &str) -> Option<String> {
    let (mut lines, mut has_changed) = (Vec::<Line>::new(), false);
    for line in lines_of(test)? {
        let is_misplaced =
            !line.code.is_empty() && !line.comment.is_empty() && (line.closes() || !line.fits());
        lines.push(line);
        if is_misplaced {
            let (start, last) = (start_of(&lines), lines.len() - 1);
            let comment = lines[last].take_comment();
            lines.insert(start, comment);
            has_changed = true;
        }
    }
    has_changed.then(|| text_of(&lines))
}

/// Their code, as rustfmt would have it if it had the room.
fn joined(lines: &[Line]) -> String {
    let mut text = String::new();
    for (index, line) in lines.iter().enumerate() {
        let start = start_of(&lines[..=index]);
        let is_tuple_of_one = || {
            let is_item = |it: &&Line| it.indentation == lines[start + 1].indentation;
            let before = lines[start].code.strip_suffix('(');
            before.is_some_and(|it| it.is_empty() || it.ends_with([' ', '(', '[', '&']))
                && (lines[start + 1..index].iter().filter(is_item))
                    .filter(|it| it.code.ends_with(','))
                    .count()
                    == 1
        };
        if line.closes() && text.ends_with(',') && !is_tuple_of_one() {
            text.pop();
        }
        if !(text.is_empty()
            || text.ends_with(['(', '['])
            || line.code.starts_with([')', ']', '.']))
        {
            text.push(' ');
        }
        text += &line.code;
    }
    text
}

/// The first of these and the rest of its struct or its element of a list as one line, with how many it was.
fn row_at(lines: &[Line], is_in_list: bool) -> Option<(Line, usize)> {
    let first = &lines[0];
    if !(first.opens_struct() || is_in_list && first.code.ends_with(['(', '[', '{'])) {
        return None;
    }
    let is_end =
        |it: &Line| it.indentation == first.indentation && !it.code.ends_with(['(', '[', '{']);
    let row = &lines[..=lines.iter().position(is_end)?];
    let line = Line {
        code: joined(row),
        ..first.clone()
    };
    (line.fits() && row.iter().all(|it| it.comment.is_empty())).then_some((line, row.len()))
}

/// With one line for each struct and each element of a list, and for each call that `is_joined`.
fn in_rows(all: &[Line], is_joined: impl Fn(&Line) -> bool) -> Vec<Line> {
    let (mut lines, mut rest) = (Vec::<Line>::new(), all);
    while let Some(first) = rest.first() {
        let is_outer = |it: &&Line| it.indentation.len() < first.indentation.len();
        let is_in_list = (lines.iter().rfind(is_outer)).is_some_and(|it| it.code.ends_with('['));
        let (line, count) =
            row_at(rest, is_in_list || is_joined(first)).unwrap_or((first.clone(), 1));
        lines.push(line);
        rest = &rest[count..];
    }
    lines
}

/// The formatted test, with one line for each row of its data where that is worth a `#[rustfmt::skip]`.
pub fn compact(test: String) -> String {
    let all = lines_of(&test).unwrap_or_default();
    if all.len() - in_rows(&all, |_| false).len() < WORTH_SKIPPING {
        return test;
    }
    let lines = in_rows(&all, |it| {
        it.code.starts_with("assert") && it.code.ends_with('(')
    });
    text_of(&lines).replacen("\nfn ", "\n#[rustfmt::skip]\nfn ", 1)
}

/// A test's statements on one line, for a message.
pub fn one_line(name: &str, test: &str) -> String {
    if (test.lines()).any(|it| it.trim().starts_with("for ") && it.ends_with(" in [")) {
        return format!("a row of `{name}`");
    }
    let line = |text: &str| Line {
        indentation: text[..text.len() - text.trim_start().len()].to_owned(),
        code: text.trim().trim_start_matches("let _ = ").to_owned(),
        comment: String::new(),
    };
    let is_statement = |it: &Line| {
        !(it.code.is_empty() || it.code.starts_with("use ") || it.code.starts_with("// "))
    };
    let body = (test.lines().map(line)).skip_while(|it| !it.code.starts_with("fn "));
    let text = joined(&Vec::from_iter(body.skip(1).filter(is_statement)));
    let text = text.strip_suffix('}').unwrap_or(&text);
    text.trim_end().trim_end_matches(';').to_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn table(rows: &str) -> String {
        format!("#[test]\nfn a() {{\n    for b in [\n{rows}    ] {{\n        c(b);\n    }}\n}}")
    }

    #[test]
    fn rows_get_one_line_each_where_that_saves_enough() {
        let spread = "        (\n            \"// ,\",\n            P {\n                x: 1,\n            },\n        ),\n";
        let single = "        (\n            1,\n        ),\n";
        assert_eq!(compact(table(single)), table(single));
        assert_eq!(
            compact(table(&[spread, single].concat())),
            table("        (\"// ,\", P { x: 1 }),\n        (1,),\n")
                .replace("fn ", "#[rustfmt::skip]\nfn ")
        );
    }

    #[test]
    fn a_comment_that_does_not_fit_goes_above_its_row() {
        let row = format!("        \"{}\",", "/".repeat(84));
        assert_eq!(with_comments_raised(&table(&format!("{row} // a\n"))), None);
        assert_eq!(
            with_comments_raised(&table(&format!("{row} // ab\n"))),
            Some(table(&format!("        // ab\n{row}\n")))
        );
        assert_eq!(
            with_comments_raised(&table("        (\n            1,\n        ), // a\n")),
            Some(table(
                "        // a\n        (\n            1,\n        ),\n"
            ))
        );
    }
}
