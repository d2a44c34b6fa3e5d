//! Finds conditional code in source text, since the compiler forgets what it leaves out.

use rustc_lexer::{FrontmatterAllowed, TokenKind, tokenize};
use std::ops::Range;

/// Each with its offset, and without comments.
pub fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut end = 0;
    tokenize(text, FrontmatterAllowed::No).filter_map(move |token| {
        let start = end;
        end += token.len as usize;
        let skipped = matches!(
            token.kind,
            TokenKind::Whitespace | TokenKind::LineComment { .. } | TokenKind::BlockComment { .. }
        );
        (!skipped).then(|| (start, &text[start..end]))
    })
}

/// The parts of `text` that follow a `#[cfg]`, or that call one of these macros.
pub fn conditional_parts(text: &str, macro_calls: &[String]) -> Vec<Range<usize>> {
    if !text.contains("cfg") && !macro_calls.iter().any(|call| text.contains(call)) {
        return Vec::new();
    }
    let tokens = Vec::from_iter(tokens(text));
    let part = |index: usize| {
        let (rest, start) = (&tokens[index..], tokens[index].0);
        let end = match *rest {
            [(_, "#"), (_, "["), ..] if is_condition(&rest[2..]) => end_of_part(rest),
            [(_, "#"), (_, "!"), (_, "["), ..] if is_condition(&rest[3..]) => end_of_group(rest),
            [(_, name), (_, "!"), ..]
                if name == "cfg_select"
                    || macro_calls
                        .iter()
                        .any(|it| it.strip_suffix('!') == Some(name)) =>
            {
                end_of_part(rest)
            }
            _ => return None,
        };
        Some(start..end.unwrap_or(text.len()))
    };
    (0..tokens.len()).filter_map(part).collect()
}

/// Whether the attribute that starts so is `cfg`, or may become one.
fn is_condition(attribute: &[(usize, &str)]) -> bool {
    let mut pairs = attribute.windows(2).take_while(|it| it[0].1 != "]");
    match attribute.first() {
        Some((_, "cfg_attr")) => pairs.any(|it| (it[0].1, it[1].1) == (",", "cfg")),
        first => matches!(first, Some((_, "cfg"))),
    }
}

/// The methods and constants in a file that are under `#[cfg]`, each after each word in the head of its impl.
pub fn conditional_members(text: &str) -> Vec<(String, String)> {
    let (parts, mut found) = (conditional_parts(text, &[]), Vec::new());
    let tokens = Vec::from_iter(tokens(text).take_while(|_| !parts.is_empty()));
    for index in (0..tokens.len()).filter(|&it| tokens[it].1 == "impl") {
        let length = tokens[index..]
            .iter()
            .position(|it| matches!(it.1, "{" | ";"));
        let (head, rest) = tokens[index..].split_at(length.unwrap_or(0));
        let end = end_of_group(&rest[1..]).unwrap_or(text.len());
        for pair in rest.windows(2).take_while(|it| it[0].0 < end) {
            if let [(_, "fn" | "const"), (start, name)] = *pair
                && parts.iter().any(|it| it.contains(&start))
            {
                found.extend(head.iter().map(|it| (it.1.to_owned(), name.to_owned())));
            }
        }
    }
    found
}

pub fn macro_calls_in(text: &str) -> usize {
    let tokens = Vec::from_iter(tokens(text).map(|it| it.1));
    let is_call = |it: &&[&str]| matches!(**it, [name, "!", "(" | "[" | "{"] if name.ends_with(|it: char| it.is_alphanumeric() || it == '_'));
    tokens.windows(3).filter(is_call).count()
}

/// The parts of a type's definition that may change what a derive makes of it.
pub fn deciding_parts(text: &str) -> Vec<Range<usize>> {
    let chooses_default = |start: &usize| {
        text[*start..]
            .split(']')
            .next()
            .is_some_and(|it| it.ends_with("default)"))
    };
    let defaults = text
        .match_indices("#[cfg_attr(")
        .map(|it| it.0)
        .filter(chooses_default);
    defaults
        .map(|it| it..it)
        .chain(conditional_parts(text, &[]))
        .collect()
}

/// The calls of macros whose arguments could change a variable or the flow, if they were kept.
pub fn calls_with_effects(text: &str) -> Vec<Range<usize>> {
    if !text.contains('!') {
        return Vec::new();
    }
    let tokens = Vec::from_iter(tokens(text));
    let call = |index: usize| {
        let [(start, name), (_, "!"), (_, "(" | "[" | "{"), ..] = tokens[index..] else {
            return None;
        };
        let end = end_of_part(&tokens[index..])?;
        let mut arguments = tokens[index + 3..].iter().take_while(|it| it.0 < end);
        let has_effect =
            arguments.any(|it| matches!(it.1, "return" | "break" | "continue" | "?" | "=" | "mut"));
        (has_effect && name.starts_with(char::is_alphabetic)).then_some(start..end)
    };
    (0..tokens.len()).filter_map(call).collect()
}

/// The names that a statement declares, imports or assigns to. That of a glob is `*`.
pub fn names_bound_in(text: &str) -> Vec<String> {
    let (tokens, mut names, mut is_declaring) = (
        Vec::from_iter(tokens(text).map(|it| it.1)),
        Vec::new(),
        false,
    );
    for (index, &token) in tokens.iter().enumerate() {
        let is_assigned = tokens.get(index + 1) == Some(&"=")
            && !matches!(tokens.get(index + 2), Some(&("=" | ">")));
        let is_other_star =
            token == "*" && !matches!(tokens.get(index + 1), Some(&(";" | "," | "}")));
        names.extend(((is_declaring || is_assigned) && !is_other_star).then(|| token.to_owned()));
        is_declaring = match token {
            "let" | "use" | "const" | "static" | "fn" => true,
            "=" | ";" => false,
            _ => is_declaring,
        };
    }
    names
}

/// The words in the head of each `impl Drop` under a `#[cfg]`.
pub fn dropped_conditionally(text: &str) -> Vec<String> {
    let parts = if text.contains("Drop for") {
        conditional_parts(text, &[])
    } else {
        Vec::new()
    };
    let heads = parts
        .into_iter()
        .filter_map(|it| text[it].split('{').next()?.split_once("Drop for"));
    heads
        .flat_map(|it| tokens(it.1))
        .map(|it| it.1.to_owned())
        .collect()
}

/// The start of `text`, up to the end of its first pair of braces.
pub fn first_item(text: &str) -> &str {
    let mut depth = 0;
    let closes = |&(_, token): &(usize, &str)| {
        depth += i32::from(token == "{") - i32::from(token == "}");
        token == "}" && depth <= 0
    };
    &text[..tokens(text).find(closes).map_or(text.len(), |it| it.0)]
}

/// Where the brackets close that these tokens are in.
fn end_of_group(tokens: &[(usize, &str)]) -> Option<usize> {
    let mut depth = 0;
    let closes = |(_, token): &&(usize, &str)| {
        depth += i32::from(matches!(*token, "(" | "[" | "{"))
            - i32::from(matches!(*token, ")" | "]" | "}"));
        depth < 0
    };
    tokens.iter().find(closes).map(|it| it.0)
}

/// Where the statement, arm or field that starts with these tokens ends.
pub fn end_of_part(tokens: &[(usize, &str)]) -> Option<usize> {
    let mut depth = 0;
    for (index, &(start, token)) in tokens.iter().enumerate() {
        match token {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth -= 1,
            _ => {}
        }
        let goes_on = || {
            matches!(
                tokens.get(index + 1),
                Some((_, "else" | "." | "?" | "=" | ";"))
            )
        };
        if depth < 0 || depth == 0 && (token == ";" || token == "," || token == "}" && !goes_on()) {
            return Some(start + 1);
        }
    }
    None
}
