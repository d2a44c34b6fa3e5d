//! A branch's description as a few words for a test's name.

use crate::testgen::snippet::{last_segment, snake_case};

const MAX_WORDS: usize = 7;

const SYMBOLS: [(&str, &str); 15] = [
    (".get()", ""),
    ("r#", ""),
    ("=>", " "),
    ("->", " "),
    ("<<", " shl "),
    (">>", " shr "),
    ("==", " is "),
    ("!=", " is not "),
    ("<=", " at most "),
    (">=", " at least "),
    (" < ", " below "),
    (" > ", " above "),
    ("&&", " and "),
    ("||", " or "),
    (" !", " not "),
];

const CHARACTERS: &str = r#"'\n'=newline '\r'=return '\t'=tab '\0'=nul '\\'=backslash '\''=apostrophe '"'=quote '!'=bang '#'=hash '$'=dollar '%'=percent '&'=ampersand '('=parenthesis ')'=closing_parenthesis '*'=star '+'=plus ','=comma '-'=minus '.'=dot '/'=slash ':'=colon ';'=semicolon '<'=less '='=equals '>'=greater '?'=question_mark '@'=at '['=bracket ']'=closing_bracket '^'=caret '_'=underscore '{'=brace '|'=bar '}'=closing_brace '~'=tilde"#;
const NUMBERS: &str = "zero one two three four five six seven eight nine ten eleven twelve";

/// A name that ends in a digit looks like one of a series.
pub fn spelt(word: &str) -> &str {
    let number = word.parse().ok().and_then(|it| NUMBERS.split(' ').nth(it));
    number.unwrap_or(word)
}

/// Of a long condition, the arguments go, and then all but the first parts.
fn words_of(code: &str) -> String {
    let mut words = all_words(code);
    if words.len() > MAX_WORDS && !code.contains("'(") && !code.contains("')") {
        words = all_words(&without_arguments(code));
    }
    if words.len() > MAX_WORDS {
        let last_whole =
            (words[..=MAX_WORDS].iter()).rposition(|word| matches!(&**word, "and" | "or"));
        words.truncate(last_whole.unwrap_or(MAX_WORDS));
    }
    words.join("_")
}

fn without_arguments(code: &str) -> String {
    let (mut text, mut depth) = (String::new(), 0);
    for character in code.chars() {
        let follows_name = text.ends_with(|it: char| it.is_alphanumeric());
        match character {
            '(' if depth > 0 || follows_name => depth += 1,
            ')' if depth > 0 => depth -= 1,
            _ if depth == 0 => text.push(character),
            _ => {}
        }
    }
    text
}

fn all_words(code: &str) -> Vec<String> {
    let mut text = format!(" {}", code.trim_matches('`'));
    let named = CHARACTERS.split(' ').filter_map(|it| it.rsplit_once('='));
    for (character, name) in named.chain([("' '", "space")]) {
        let name = format!(" {name} ");
        text = (text.replace(&format!("b{character}"), &name)).replace(character, &name);
    }
    let spell = |text: String, (symbol, word): &(&str, &str)| text.replace(symbol, word);
    let text = snake_case(&SYMBOLS.iter().fold(text.replace("b'", "'"), spell));
    let is_idle = |word: &&str| matches!(*word, "self" | "the" | "let" | "mut" | "ref");
    let words = text.split('_').filter(|it| !is_idle(it));
    let has_point = code
        .split('.')
        .skip(1)
        .any(|it| it.starts_with(|it: char| it.is_ascii_digit()));
    words
        .map(|it| if has_point { it } else { spelt(it) }.to_owned())
        .collect()
}

/// The last call or field of an expression, without its arguments.
fn last_word(code: &str) -> String {
    let mut depth = 0;
    let outer = String::from_iter(code.chars().filter(|&it| {
        depth += i32::from("([{<".contains(it)) - i32::from(")]}>".contains(it));
        depth <= 0
    }));
    let mut words = outer.split(|it: char| !it.is_alphanumeric() && it != '_');
    let is_name = |it: &&str| {
        it.starts_with(char::is_alphabetic)
            && !matches!(
                *it,
                "await" | "self" | "match" | "as_ref" | "as_str" | "as_bytes"
            )
    };
    let name = words
        .rfind(is_name)
        .filter(|_| !code.starts_with("`match "));
    name.map_or("value".to_owned(), snake_case)
}

fn on_pattern(value: &str, pattern: &str, holds: bool) -> String {
    let pattern = pattern.trim_matches('`');
    let variant = last_segment(pattern.split(['(', '{']).next().unwrap_or(pattern)).trim();
    let conjunction = if holds { "when" } else { "unless" };
    match variant {
        "Some" | "None" | "Ok" | "Err"
            if !pattern.contains("::") || pattern.contains("::result::") =>
        {
            format!(
                "{conjunction}_{}_is_{}",
                last_word(value),
                variant.to_lowercase()
            )
        }
        // A macro's variable says nothing of the case.
        _ if variant.starts_with('$') => format!("by_{}", last_word(value)),
        "_" => format!("on_other_{}", last_word(value)),
        _ => {
            let is_variant = pattern.contains("::") || variant.starts_with(char::is_uppercase);
            let words = words_of(if is_variant && !variant.is_empty() {
                variant
            } else {
                pattern
            });
            format!("{}_{words}", if holds { "on" } else { "unless" })
        }
    }
}

/// Such as `when_len_above_three` or `unless_is_empty`.
pub fn case_of(description: &str) -> String {
    // A long quotation may be cut within a word.
    let whole = |part: &str| match part.strip_suffix("...`") {
        Some(cut) => format!(
            "{}`",
            cut.trim_end_matches(|it: char| it.is_alphanumeric() || it == '_')
        ),
        None => part.to_owned(),
    };
    let description = &String::from_iter(description.split_inclusive('`').map(whole));
    let ending = |end: &str| description.strip_suffix(end);
    let condition =
        (ending(" is true").map(|it| (it, true))).or(ending(" is false").map(|it| (it, false)));
    let tested = description.strip_prefix("a test for the pattern ");
    if let Some((code, holds)) = condition {
        let negated = code
            .strip_prefix("`!")
            .filter(|it| !it.contains("&&") && !it.contains("||"));
        let conjunction = if holds == negated.is_none() {
            "when"
        } else {
            "unless"
        };
        format!("{conjunction}_{}", words_of(negated.unwrap_or(code)))
    } else if let Some((value, pattern)) = description.rsplit_once("` matches `") {
        on_pattern(value, pattern, true)
    } else if let Some((value, pattern)) = description.rsplit_once("` does not match `") {
        on_pattern(value, pattern, false)
    } else if let Some((value, variant)) = description.rsplit_once("` has the variant `") {
        on_pattern(value, variant, true)
    } else if let Some((pattern, verdict)) = tested.and_then(|it| it.rsplit_once(' ')) {
        on_pattern("", pattern, verdict == "passes")
    } else if let Some(code) = ending(" has another value") {
        on_pattern(code, "_", true)
    } else if let Some(code) = ending(" returns early") {
        format!("when_{}_fails", last_word(code))
    } else if let Some(code) = ending(" goes on") {
        format!("when_{}_succeeds", last_word(code))
    } else {
        format!("when_{}", words_of(description))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_case_is_a_few_whole_words() {
        for (description, case) in [
            (
                "`self.len() == self.cap().get()` is true",
                "when_len_is_cap",
            ),
            (
                "`a == b && c == d && e` is false",
                "unless_a_is_b_and_c_is_d",
            ),
            ("`!self.is_done()` is false", "when_is_done"),
            (
                "`c == b'$' || c == ' '` is true",
                "when_c_is_dollar_or_c_is_space",
            ),
            ("`tree` matches `Tree::Leaf(_)`", "on_leaf"),
            (
                "`self.map.get(&key)` does not match `Some(ref node)`",
                "unless_get_is_some",
            ),
            ("`file.read(&mut all)?` returns early", "when_read_fails"),
            ("`file.sync().ma...` goes on", "when_sync_succeeds"),
        ] {
            assert_eq!(case_of(description), case);
        }
    }
}
