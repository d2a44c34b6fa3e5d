//! A value with variables for its scalars and bytes. Its choices and lengths stay as they are.

use super::{scalar, walk, width};
use crate::lang::ast::Sort;
use crate::model::grammar::{Grammar, Shape, ShapeId, Value};
use crate::smt::{Model, Term, Terms};
use std::hash::{Hash, Hasher};

pub struct Holes<'a> {
    grammar: &'a Grammar,
    shape: ShapeId,
    original: &'a Value,
    pub tape: Vec<Term>,
    /// Gives back the original value.
    pub model: Model,
}

/// The bytes that can stand where this one does, so that each character keeps its length.
fn byte_class(byte: u8) -> (u128, u128) {
    match byte {
        0..0x80 => (0, 0x7f),
        0x80..0xc0 => (0x80, 0xbf),
        0xc0..0xe0 => (0xc2, 0xdf),
        0xe0..0xf0 => (0xe0, 0xef),
        0xf0.. => (0xf0, 0xf4),
    }
}

impl<'a> Holes<'a> {
    pub fn new(
        grammar: &'a Grammar,
        shape: ShapeId,
        original: &'a Value,
        terms: &mut Terms,
    ) -> Self {
        let (mut tape, mut model) = (Vec::new(), Model::new());
        walk(grammar, shape, original, &mut |id, part| {
            let mut hole =
                |terms: &mut Terms, width: u8, (low, high): (u128, u128), value: u128| {
                    let variable = terms.fresh_in(Sort::Bits(width), low, high);
                    model.set(variable, value);
                    variable
                };
            match part {
                Value::Scalar(bits) => {
                    let shape = grammar.shape(id);
                    let high = match shape {
                        Shape::Bool => 1,
                        Shape::Char => char::MAX.into(),
                        _ => crate::lang::ops::mask(width(shape)),
                    };
                    tape.push(hole(terms, width(shape), (0, high), *bits));
                }
                Value::Text(text) => {
                    tape.push(terms.bits(64, text.len() as u128));
                    tape.extend(
                        text.bytes()
                            .map(|byte| hole(terms, 8, byte_class(byte), byte.into())),
                    );
                }
                Value::List(items) => tape.push(terms.bits(64, items.len() as u128)),
                Value::Choice { index, .. } => tape.push(terms.bits(64, (*index).into())),
                Value::Tuple(_) => {}
            }
        });
        Holes {
            grammar,
            shape,
            original,
            tape,
            model,
        }
    }

    /// A hash that is the same for values that get the same holes.
    pub fn outline(grammar: &Grammar, shape: ShapeId, value: &Value) -> u64 {
        let mut hash = rustc_hash::FxHasher::default();
        walk(grammar, shape, value, &mut |_, part| match part {
            Value::Text(text) => text
                .bytes()
                .map(byte_class)
                .collect::<Vec<_>>()
                .hash(&mut hash),
            Value::List(items) => (items.len() + 1).hash(&mut hash),
            Value::Choice { index, .. } => (index + 1).hash(&mut hash),
            Value::Scalar(_) | Value::Tuple(_) => {}
        });
        hash.finish()
    }

    /// The original with what `solution` sets; `None` if that is no valid character or text.
    pub fn fill(&self, solution: &Model) -> Option<Value> {
        let mut entries = self.tape.iter().map(|&entry| solution.get(entry));
        self.refill(self.shape, self.original, &mut entries)
    }

    fn refill(
        &self,
        id: ShapeId,
        value: &Value,
        entries: &mut impl Iterator<Item = Option<u128>>,
    ) -> Option<Value> {
        let entry = if matches!(value, Value::Tuple(_)) {
            None
        } else {
            entries.next()?
        };
        Some(match (self.grammar.shape(id), value) {
            (shape, Value::Scalar(bits)) => scalar(shape, entry.unwrap_or(*bits))?,
            (_, Value::Text(text)) => {
                let bytes = text
                    .bytes()
                    .zip(entries)
                    .map(|(old, new)| new.map_or(old, |new| new as u8));
                Value::Text(String::from_utf8(bytes.collect()).ok()?.into())
            }
            (Shape::List { element, .. }, Value::List(items)) => Value::List(
                items
                    .iter()
                    .map(|item| self.refill(*element, item, entries))
                    .collect::<Option<_>>()?,
            ),
            (Shape::Tuple(shapes), Value::Tuple(fields)) => Value::Tuple(
                shapes
                    .iter()
                    .zip(fields.iter())
                    .map(|(shape, field)| self.refill(*shape, field, entries))
                    .collect::<Option<_>>()?,
            ),
            (Shape::Choice(shapes), Value::Choice { index, value }) => Value::Choice {
                index: *index,
                value: self.refill(shapes[*index as usize], value, entries)?.into(),
            },
            _ => return None,
        })
    }
}
