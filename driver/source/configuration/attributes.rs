//! Finds conditional code in source text, since the compiler forgets what it leaves out.

use rustc_lexer::{FrontmatterAllowed, TokenKind, tokenize};
use std::ops::Range;

/// The parts of `text` that follow a `#[cfg]`, or that call one of these macros.
pub fn conditional_parts(text: &str, macro_calls: &[String]) -> Vec<Range<usize>> {
    if !text.contains("cfg") && !macro_calls.iter().any(|call| text.contains(call)) {
        return Vec::new();
    }
    let mut end = 0;
    let tokens: Vec<(usize, &str)> = tokenize(text, FrontmatterAllowed::No)
        .filter_map(|token| {
            let start = end;
            end += token.len as usize;
            let skipped = matches!(
                token.kind,
                TokenKind::Whitespace
                    | TokenKind::LineComment { .. }
                    | TokenKind::BlockComment { .. }
            );
            (!skipped).then(|| (start, &text[start..end]))
        })
        .collect();
    let starts = (0..tokens.len()).filter(|&index| match tokens[index..] {
        [(_, "#"), (_, "["), (_, "cfg"), ..] | [(_, "cfg_select"), (_, "!"), ..] => true,
        [(_, name), (_, "!"), ..] => macro_calls
            .iter()
            .any(|call| call.strip_suffix('!') == Some(name)),
        _ => false,
    });
    starts
        .map(|index| tokens[index].0..end_of_part(&tokens[index..]).unwrap_or(text.len()))
        .collect()
}

/// Where the statement, arm or field that starts with these tokens ends.
fn end_of_part(tokens: &[(usize, &str)]) -> Option<usize> {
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
