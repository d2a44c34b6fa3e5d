//! What a test asserts of a text that a binary has written: all that its runs agree on, line by line.

use crate::testgen::literal;

const ANY: &str = "[*]";
const REST: &str = "[**]";
const ASSERT_LIKE: &str = "«crate::bicd_program::assert_like»";
/// Of a longer text, only the start is asserted.
const MAX_LINES: usize = 40;
const MAX_LINE: usize = 400;
/// A longer text is written a line at a time.
const SHORT_TEXT: usize = 60;
const LONGEST_LITERAL: usize = 82;

pub struct Expecter<'a> {
    /// The package's, which the next release changes.
    pub version: &'a str,
}

/// As readable text where it can be.
pub fn lines_of(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) if !text.contains('\0') => text_of(text),
        _ => format!("b\"{}\"", bytes.escape_ascii()),
    }
}

fn text_of(text: &str) -> String {
    let mut parts = Vec::new();
    for line in text.split_inclusive('\n').flat_map(pieces) {
        // A document's line reads better without its escaped end.
        match line.strip_suffix('\n').map(literal::text) {
            Some(raw) if raw.starts_with('r') => parts.extend([raw, literal::text("\n")]),
            _ => parts.push(literal::text(line)),
        }
    }
    match parts.len() > 1 && literal::text(text).chars().count() > SHORT_TEXT {
        true => format!("concat!({})", parts.join(", ")),
        false => literal::text(text),
    }
}

/// rustfmt gives up on a whole statement if one literal is too long for a line.
fn pieces(mut line: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    let is_too_long = |it: &str| literal::text(it).chars().count() > LONGEST_LITERAL;
    while is_too_long(line) {
        let ends = line.char_indices().map(|it| it.0).skip(1);
        let longest = ends
            .take_while(|&it| !is_too_long(&line[..it]))
            .last()
            .unwrap_or(line.len());
        let end = line[..longest]
            .rfind([',', ' '])
            .map_or(longest, |it| it + 1);
        pieces.push(&line[..end]);
        line = &line[end..];
    }
    pieces.push(line);
    pieces
}

impl Expecter<'_> {
    /// `place` is an expression, of which `borrow` makes a `&str`. `None` if the runs share nothing.
    pub fn on_text(&self, place: &str, runs: &[&[u8]], borrow: &str) -> Option<String> {
        let texts = Vec::from_iter(
            runs.iter()
                .map(|it| String::from_utf8_lossy(it).into_owned()),
        );
        let sorted = Vec::from_iter(texts.iter().map(|it| sorted(it)));
        let agree = |all: &[String]| all.iter().all(|it| *it == all[0]);
        let (subject, borrow, texts) = match !agree(&texts) && agree(&sorted) {
            true => (
                format!("«crate::bicd_program::sorted»({borrow}{place})"),
                "&",
                sorted,
            ),
            false => (place.to_owned(), borrow, texts),
        };
        match self.pattern(&texts) {
            exact if agree(&texts) && exact == texts[0] => {
                Some(format!("assert_eq!({subject}, {});", text_of(&exact)))
            }
            empty if empty.replace(ANY, "").replace(REST, "").trim().is_empty() => None,
            pattern => Some(format!(
                "{ASSERT_LIKE}({borrow}{subject}, {});",
                text_of(&pattern)
            )),
        }
    }

    /// `left` has, for each run, what is at the path.
    pub fn on_file(&self, path: &str, left: &[Option<&Option<Vec<u8>>>]) -> Option<String> {
        let name = literal::text(path);
        let files: Option<Vec<&[u8]>> = left.iter().map(|&it| it?.as_deref()).collect();
        let Some(files) = files else {
            return match left[0] {
                first if left.iter().any(|&it| it != first) => None,
                None => Some(format!("assert!(!output.has({name}));")),
                Some(_) => Some(format!("assert!(output.has_folder({name}));")),
            };
        };
        let exact = match files.iter().all(|it| str::from_utf8(it).is_ok()) {
            true => self.on_text(&format!("output.text({name})"), &files, ""),
            false => (files.iter().all(|it| *it == files[0]) && files[0].len() <= MAX_LINE)
                .then(|| format!("assert_eq!(output.bytes({name}), {});", lines_of(files[0]))),
        };
        exact.or(Some(format!("assert!(output.has({name}));")))
    }

    fn pattern(&self, texts: &[String]) -> String {
        let split = Vec::from_iter(texts.iter().map(|it| Vec::from_iter(it.split('\n'))));
        let count = split.iter().map(Vec::len).min().unwrap_or_default();
        let at = |index: usize| Vec::from_iter(split.iter().map(|it| it[index]));
        let is_even = split.iter().all(|it| it.len() == count);
        // Where some run has a line more, the later ones do not line up.
        let is_kept = |&index: &usize| {
            is_even || index + 1 < count && at(index).iter().all(|it| *it == split[0][index])
        };
        let kept = (0..count.min(MAX_LINES)).take_while(is_kept);
        let mut lines = Vec::from_iter(kept.map(|it| self.line(&at(it))));
        lines.extend((!is_even || count > MAX_LINES).then(|| REST.to_owned()));
        lines.join("\n")
    }

    fn line(&self, runs: &[&str]) -> String {
        let all = Vec::from_iter(runs.iter().map(|it| words(it)));
        let (first, shortest) = (&all[0], all.iter().map(Vec::len).min().unwrap_or_default());
        let agree = |word: &dyn Fn(&[&str]) -> usize| {
            all.iter().all(|it| it[word(it)] == first[word(first)])
        };
        let mut line = match all.iter().all(|it| it.len() == first.len()) {
            true => String::from_iter(
                (0..shortest).map(|at| if agree(&|_| at) { first[at] } else { ANY }),
            ),
            false => {
                let start = (0..shortest).take_while(|&at| agree(&|_| at)).count();
                let end = (1..=shortest - start)
                    .take_while(|&back| agree(&|it| it.len() - back))
                    .count();
                first[..start].concat() + ANY + &first[first.len() - end..].concat()
            }
        };
        if let Some((end, _)) = line.char_indices().nth(MAX_LINE) {
            line = format!("{}{ANY}", line[..end].trim_end_matches(['[', '*']));
        }
        line = line.replace(self.version, ANY);
        // A sentence that may be reworded may also get longer or shorter.
        while let Some(two) = ["[*][*]", "[*] [*]"]
            .into_iter()
            .find(|it| line.contains(it))
        {
            line = line.replace(two, ANY);
        }
        line
    }
}

/// As the helper's function of this name.
fn sorted(text: &str) -> String {
    let mut lines = Vec::from_iter(text.lines());
    lines.sort_unstable();
    lines.iter().flat_map(|line| [line, "\n"]).collect()
}

/// A whole timestamp or id is one word, since its parts may agree by chance.
fn words(line: &str) -> Vec<&str> {
    let is_gap = |it: char| it.is_whitespace() || "\"'(),;=[]{}|".contains(it);
    let mut words = Vec::new();
    let mut rest = line;
    while let Some(first) = rest.chars().next() {
        let is_other =
            |it: char| is_gap(it) != is_gap(first) || it.is_whitespace() != first.is_whitespace();
        let (word, after) = rest.split_at(rest.find(is_other).unwrap_or(rest.len()));
        words.push(word);
        rest = after;
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pattern(texts: &[&str]) -> String {
        Expecter { version: "1.2.3" }
            .pattern(&Vec::from_iter(texts.iter().map(|&it| it.to_owned())))
    }

    #[test]
    fn only_what_differs_is_left_open() {
        assert_eq!(
            pattern(&["a\nat 10:01 ok\n", "a\nat 10:02 ok\n"]),
            "a\nat [*] ok\n"
        );
        assert_eq!(
            pattern(&[r#"{"id":"a-1","n":2}"#, r#"{"id":"b-1","n":2}"#]),
            r#"{"id":"[*]","n":2}"#
        );
        assert_eq!(
            pattern(&["took 1 s in all", "took 1 m 2 s in all"]),
            "took 1 [*]s in all"
        );
        assert_eq!(pattern(&["a\nb\n", "a\nc\nd\n"]), "a\n[**]");
        assert_eq!(pattern(&["tool 1.2.3\n"]), "tool [*]\n");
    }

    #[test]
    fn lines_in_any_order_are_sorted() {
        let assertion = Expecter { version: "1.2.3" }.on_text("out", &[b"b\na\n", b"a\nb\n"], "&");
        assert_eq!(
            assertion.unwrap(),
            r#"assert_eq!(«crate::bicd_program::sorted»(&out), "a\nb\n");"#
        );
    }
}
