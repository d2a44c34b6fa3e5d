//! Making and changing the values that recipes read.

mod assemble;
mod cases;
mod containing;
mod dictionary;
mod distinguish;
mod documents;
mod examples;
mod generate;
mod lines;
mod mutate;
mod near_copies;
mod patterns;
mod shrink;
mod solved;
mod splices;
mod steer;
mod sweeps;

pub use cases::{Asked, Case, SAMPLES, Slot};
pub use dictionary::Dictionary;
pub use distinguish::distinguish;
pub use documents::{Composer, Format, Leaves, USUAL_TEXTS, shrink_documents};
pub use examples::{as_value, as_values, examples_in, input_like, texts_on};
pub use generate::{Generator, Pool};
pub use lines::{Lines, guessed_syntax, syntax_of_names};
pub use near_copies::near_copies;
pub use patterns::samples_of_patterns;
pub use shrink::{refitted, shrink};
pub use solved::Holes;
pub use splices::splices;
pub use steer::{Comparisons, steered};
pub use sweeps::{extremes, other_digits};

use crate::model::grammar::{Grammar, Shape, ShapeId, Value};

/// Visits a value and everything inside it, outermost first.
pub fn walk<'v>(
    grammar: &Grammar,
    shape: ShapeId,
    value: &'v Value,
    visit: &mut impl FnMut(ShapeId, &'v Value),
) {
    visit(shape, value);
    match (grammar.shape(shape), value) {
        (Shape::List { element, .. }, Value::List(items)) => items
            .iter()
            .for_each(|item| walk(grammar, *element, item, visit)),
        (Shape::Tuple(shapes), Value::Tuple(fields)) => shapes
            .iter()
            .zip(fields.iter())
            .for_each(|(shape, field)| walk(grammar, *shape, field, visit)),
        (Shape::Choice(shapes), Value::Choice { index, value }) => {
            walk(grammar, shapes[*index as usize], value, visit)
        }
        _ => {}
    }
}

/// Everything that `walk` visits, in its order.
pub fn parts<'v>(grammar: &Grammar, shape: ShapeId, value: &'v Value) -> Vec<(ShapeId, &'v Value)> {
    let mut parts = Vec::with_capacity(64);
    walk(grammar, shape, value, &mut |shape, part| {
        parts.push((shape, part))
    });
    parts
}

/// The parts that are text, or bytes of text, and not empty: each after its number and its shape.
fn texts_within(grammar: &Grammar, shape: ShapeId, value: &Value) -> Vec<(usize, ShapeId, String)> {
    let text_of = |(index, (id, part)): (usize, (ShapeId, &Value))| {
        let text = match (grammar.shape(id), part) {
            (_, Value::Text(text)) => text.to_string(),
            (&Shape::List { element, .. }, _) if *grammar.shape(element) == Shape::BYTE => {
                String::from_utf8(part.tape()[1..].iter().map(|&it| it as u8).collect()).ok()?
            }
            _ => return None,
        };
        (!text.is_empty()).then_some((index, id, text))
    };
    let all = parts(grammar, shape, value).into_iter().enumerate();
    all.filter_map(text_of).collect()
}

/// A copy of `value` with another value in place of its part number `index`.
pub fn with_part(value: &Value, index: usize, replacement: Value) -> Value {
    fn replaced(value: &Value, skip: &mut usize, replacement: &Value) -> Option<Value> {
        let Some(fewer) = skip.checked_sub(1) else {
            return Some(replacement.clone());
        };
        *skip = fewer;
        let mut among = |items: &[Value]| {
            let (at, new) = (items.iter().enumerate())
                .find_map(|(at, item)| Some((at, replaced(item, skip, replacement)?)))?;
            let (before, after) = (items[..at].iter().cloned(), items[at + 1..].iter().cloned());
            Some(before.chain([new]).chain(after).collect())
        };
        match value {
            Value::List(items) => among(items).map(Value::List),
            Value::Tuple(items) => among(items).map(Value::Tuple),
            &Value::Choice { index, ref value } => {
                let value = replaced(value, skip, replacement)?.into();
                Some(Value::Choice { index, value })
            }
            Value::Scalar(_) | Value::Text(_) => None,
        }
    }
    replaced(value, &mut { index }, &replacement).unwrap_or_else(|| value.clone())
}

/// The number of bits in a scalar shape.
pub fn width(shape: &Shape) -> u8 {
    match *shape {
        Shape::Int { width, .. } | Shape::Float(width) => width,
        Shape::Char => 32,
        _ => 8,
    }
}

/// `bits` as a value of a scalar shape, if it is one.
pub fn scalar(shape: &Shape, bits: u128) -> Option<Value> {
    let bits = bits & crate::lang::ops::mask(width(shape));
    let valid = match shape {
        Shape::Bool => bits < 2,
        Shape::Char => char::from_u32(bits as u32).is_some(),
        // A test can write only one NaN.
        Shape::Float(width) => {
            let value = crate::lang::ops::float(bits, *width);
            return Some(Value::Scalar(if value.is_nan() {
                crate::lang::ops::float_bits(f64::NAN, *width)
            } else {
                bits
            }));
        }
        _ => matches!(shape, Shape::Int { .. }),
    };
    valid.then_some(Value::Scalar(bits))
}

/// Roughly how much there is to read in a value.
pub fn size(value: &Value) -> usize {
    match value {
        Value::Scalar(bits) => 1 + usize::from(*bits > 9),
        Value::Text(text) => 1 + text.len(),
        Value::List(items) => 1 + items.iter().map(|item| 1 + size(item)).sum::<usize>(),
        Value::Tuple(fields) => fields.iter().map(size).sum(),
        Value::Choice { index, value } => usize::from(*index > 0) + 2 + size(value),
    }
}
