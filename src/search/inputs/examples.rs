//! Texts that are likely to be good inputs: those that the crate's documentation quotes, and those
//! that the crate itself prints, since what it prints it can often parse. For gaps, also the calls of its own tests.

use super::{Generator, Pool, scalar};
use crate::model::grammar::{Grammar, Shape, ShapeId, Value};
use crate::model::witness::Example;
use proc_macro2::{TokenStream, TokenTree};

const LENGTHS: std::ops::RangeInclusive<usize> = 2..=120;
const MAX_EXAMPLES: usize = 200;

/// The string literals and the quoted spans in these sources' doc comments, once each.
pub fn examples_in(sources: &[String]) -> Vec<String> {
    let lines = sources.iter().flat_map(|source| source.lines());
    let documentation = lines.filter_map(|line| {
        let line = line.trim_start();
        line.strip_prefix("///").or(line.strip_prefix("//!"))
    });
    let (mut literals, mut spans) = (Vec::new(), Vec::new());
    for line in documentation {
        literals.extend(quoted(line, '"').filter_map(unescaped));
        // Most of what stands between backticks is the name of an item.
        let is_data = |span: &&str| span.contains(|it: char| it.is_ascii_digit());
        spans.extend(quoted(line, '`').filter(is_data).map(str::to_owned));
    }
    let mut examples: Vec<String> = Vec::new();
    for text in literals.into_iter().chain(spans) {
        if LENGTHS.contains(&text.len())
            && examples.len() < MAX_EXAMPLES
            && !examples.contains(&text)
        {
            examples.push(text);
        }
    }
    examples
}

fn quoted(line: &str, mark: char) -> impl Iterator<Item = &str> {
    let closed = line.rfind(mark).map_or("", |end| &line[..end]);
    closed.split(mark).skip(1).step_by(2)
}

fn unescaped(text: &str) -> Option<String> {
    let tokens: TokenStream = format!("\"{text}\"").parse().ok()?;
    match tokens.into_iter().next()? {
        TokenTree::Literal(literal) => match syn::Lit::new(literal) {
            syn::Lit::Str(literal) => Some(literal.value()),
            _ => None,
        },
        _ => None,
    }
}

/// What looks like text on an output tape, where a text is its length and then its bytes.
pub fn texts_on(mut tape: &[u128]) -> Vec<String> {
    let mut texts = Vec::new();
    while let [length, rest @ ..] = tape {
        let length = usize::try_from(*length)
            .ok()
            .filter(|it| LENGTHS.contains(it));
        let text = length.and_then(|length| {
            let bytes = rest.get(..length)?.iter().map(|&it| u8::try_from(it).ok());
            String::from_utf8(bytes.collect::<Option<_>>()?).ok()
        });
        let text = text.filter(|text| !text.contains(char::is_control));
        tape = &rest[text.as_ref().map_or(0, String::len)..];
        texts.extend(text);
    }
    texts
}

/// The text as a value of this shape, if that can hold it: as text, or as a list of bytes.
pub fn as_value(grammar: &Grammar, shape: ShapeId, text: &str) -> Option<Value> {
    match grammar.shape(shape) {
        Shape::Text => Some(Value::Text(text.into())),
        _ => as_bytes(grammar, shape, text.as_bytes()),
    }
}

fn as_bytes(grammar: &Grammar, shape: ShapeId, bytes: &[u8]) -> Option<Value> {
    match *grammar.shape(shape) {
        Shape::List { element, min, max }
            if *grammar.shape(element) == Shape::BYTE
                && (min..=max).contains(&(bytes.len() as u32)) =>
        {
            Some(Value::List(
                bytes.iter().map(|&it| Value::Scalar(it.into())).collect(),
            ))
        }
        _ => None,
    }
}

/// An input of a call with the example's numbers and texts, in their order, for those of its arguments that can take them.
pub fn input_like(generator: &Generator<'_>, shape: ShapeId, example: &Example) -> Option<Value> {
    let grammar = generator.grammar;
    let Shape::Tuple(fields) = grammar.shape(shape) else {
        return None;
    };
    let (mut numbers, mut texts) = (example.numbers.iter(), example.texts.iter());
    let argument = |&field: &ShapeId| {
        let given = match grammar.shape(field) {
            Shape::Tuple(_) | Shape::Choice(_) => None,
            Shape::Text => texts
                .next()
                .and_then(|it| str::from_utf8(it).ok())
                .map(Value::text),
            Shape::List { .. } => texts.next().and_then(|it| as_bytes(grammar, field, it)),
            number => numbers.next().and_then(|&it| scalar(number, it)),
        };
        given.unwrap_or_else(|| generator.simplest(field))
    };
    Some(Value::Tuple(fields.iter().map(argument).collect()))
}

/// The texts as values of each shape that can hold them.
pub fn as_values(grammar: &Grammar, texts: &[String]) -> Pool {
    let values = |id: ShapeId| {
        (
            id,
            Vec::from_iter(texts.iter().filter_map(|it| as_value(grammar, id, it))),
        )
    };
    let shapes = (0..grammar.shapes.len() as u32).map(ShapeId);
    shapes.map(values).filter(|it| !it.1.is_empty()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_documentation_gives_examples() {
        let source = r#"
            //! Reads `12h` into a `Span`, but not "unclosed
            /// assert_eq!(parse("a\tb"), parse("1.2"), parse("1.2"));
            fn parse() { "in code"; } // "in a comment"
        "#;
        assert_eq!(examples_in(&[source.to_owned()]), ["a\tb", "1.2", "12h"]);
    }

    #[test]
    fn texts_are_found_among_numbers() {
        let tape = [1, 3, 97, 98, 99, 2, 0, 700, 2, 104, 105, 9];
        assert_eq!(texts_on(&tape), ["abc", "hi"]);
    }
}
