//! Gives each number and text of a shrunk input a value of its own, so that a test shows one being lost or taken for another.

use super::{parts, with_part};
use crate::lang::ops::float_bits;
use crate::model::grammar::{Grammar, Shape, ShapeId, Value};

const MOST_CHANGES: usize = 24;
/// A longer run of zeros reads better as it is.
const LONGEST_BYTES: usize = 26;
/// So many alternatives without arguments are a type's constants, and not `new` beside `default`.
const FEWEST_CONSTANTS: usize = 4;

/// A part stays as it is where no other value `serves`.
pub fn distinguish(
    grammar: &Grammar,
    shape: ShapeId,
    mut value: Value,
    serves: &mut impl FnMut(&Value) -> bool,
) -> Value {
    let (mut index, mut changes) = (0, 0);
    while changes < MOST_CHANGES {
        let all = parts(grammar, shape, &value);
        let Some(&(id, part)) = all.get(index) else {
            break;
        };
        let is_repeat = all[..index].iter().any(|it| it.1 == part);
        let is_used = |fresh: &Value| all.iter().any(|it| it.1 == fresh);
        let fresh = others(grammar, id, part, is_repeat)
            .into_iter()
            .find(|it| !is_used(it));
        // Two may have to stay equal, as a key and its look-up do.
        let twins = Vec::from_iter((index..all.len()).filter(|&it| all[it] == (id, part)));
        let changed = fresh.and_then(|fresh| {
            changes += 1;
            let with = |places: &[usize]| {
                (places.iter().rev())
                    .fold(value.clone(), |all, &it| with_part(&all, it, fresh.clone()))
            };
            let pairs = twins[1..].iter().rev().take(3).map(|&it| vec![index, it]);
            let all = Some(twins.clone()).filter(|it| it.len() > 3);
            let mut tries = [vec![index]]
                .into_iter()
                .chain(pairs)
                .chain(all)
                .map(|it| with(&it));
            tries.find(|it| serves(it))
        });
        let skipped = match (grammar.shape(id), changed.as_ref().unwrap_or(&value)) {
            (&Shape::List { element, .. }, whole) if *grammar.shape(element) == Shape::BYTE => {
                parts(grammar, id, parts(grammar, shape, whole)[index].1).len()
            }
            _ => 1,
        };
        value = changed.unwrap_or(value);
        index += skipped;
    }
    value
}

/// What could take the place of a part that is empty, zero or a repeat, the plainest first.
fn others(grammar: &Grammar, id: ShapeId, part: &Value, is_repeat: bool) -> Vec<Value> {
    let letters = || b'a'..=b'z';
    match (grammar.shape(id), part) {
        (Shape::Int { .. }, &Value::Scalar(bits)) if bits == 0 || is_repeat && bits < 10 => {
            (2..100).map(Value::Scalar).collect()
        }
        (&Shape::Float(width), &Value::Scalar(bits)) if bits == 0 || is_repeat => {
            let halves = (1..40u8).map(|it| float_bits(f64::from(it) + 0.5, width));
            halves.map(Value::Scalar).collect()
        }
        (Shape::Choice(all), Value::Choice { index, value })
            if is_repeat && value.tape().is_empty() =>
        {
            let alike = (0..)
                .zip(all)
                .filter(|it| grammar.shape(*it.1) == grammar.shape(all[*index as usize]));
            let choice = |(index, _)| Value::Choice {
                index,
                value: value.clone(),
            };
            Some(Vec::from_iter(alike.map(choice)))
                .filter(|it| it.len() >= FEWEST_CONSTANTS)
                .unwrap_or_default()
        }
        (Shape::Char, _) if is_repeat => letters().map(|it| Value::Scalar(it.into())).collect(),
        (Shape::Text, Value::Text(text)) if text.len() <= usize::from(is_repeat) => letters()
            .map(|it| Value::text(char::from(it).to_string()))
            .collect(),
        // A parser would show nothing of what it does with a zero.
        (Shape::Text, Value::Text(text))
            if text
                .split(|it: char| !it.is_ascii_digit())
                .any(|it| it == "0") =>
        {
            vec![Value::text(text.replace('0', "2"))]
        }
        (&Shape::List { element, max, .. }, Value::List(bytes))
            if *grammar.shape(element) == Shape::BYTE
                && max > 0
                && bytes.len() <= LONGEST_BYTES
                && (bytes.iter()).all(|it| matches!(it, Value::Scalar(0 | 1))) =>
        {
            let run = |first: usize| letters().cycle().skip(first).take(bytes.len().max(1));
            let list = |first| Value::List(run(first).map(|it| Value::Scalar(it.into())).collect());
            (0..26).map(|it| list(it * bytes.len().max(1))).collect()
        }
        _ => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_differ_unless_they_must_not() {
        let fields = [1, 1, 1, 2, 2].map(ShapeId);
        let number = Shape::Int {
            width: 32,
            signed: false,
        };
        let grammar = Grammar {
            shapes: vec![Shape::Tuple(fields.into()), number, Shape::Text],
            ..Grammar::default()
        };
        let tuple = |numbers: [u128; 3], texts: [&str; 2]| {
            Value::Tuple(
                numbers
                    .map(Value::Scalar)
                    .into_iter()
                    .chain(texts.map(Value::text))
                    .collect(),
            )
        };
        let mut has_equal_ends = |it: &Value| it.tape()[0] == it.tape()[2];
        assert_eq!(
            distinguish(
                &grammar,
                ShapeId(0),
                tuple([0; 3], [""; 2]),
                &mut has_equal_ends
            ),
            tuple([2, 3, 2], ["a", "b"])
        );
    }
}
