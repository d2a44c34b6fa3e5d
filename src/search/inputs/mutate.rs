//! Random neighbours of a value.

use super::{Generator, parts, scalar, walk, width, with_part};
use crate::lang::ops::{float, float_bits};
use crate::model::grammar::{Shape, ShapeId, Value};

/// The longest text or list that a mutation makes.
pub const MAX_LENGTH: usize = 1_100;

impl Generator<'_> {
    /// `partner` is another value of the same shape, which lends its parts.
    pub fn mutate(&mut self, shape: ShapeId, value: &Value, partner: &Value) -> Value {
        let grammar = self.grammar;
        let all = parts(grammar, shape, value);
        let weight = |(shape, part): &(ShapeId, &Value)| match (grammar.shape(*shape), part) {
            (Shape::Tuple(fields), _) => usize::from(!fields.is_empty()),
            (Shape::Choice(alternatives), _) if alternatives.len() == 1 => 0,
            (_, Value::Text(text)) => 16 + text.len().min(32),
            (_, Value::List(items)) => 6 + items.len().min(32) * 2,
            _ => 4,
        };
        let mut left = self
            .rng
            .usize(..all.iter().map(weight).sum::<usize>().max(1));
        let Some(index) = all.iter().position(|part| {
            left.checked_sub(weight(part))
                .map(|rest| left = rest)
                .is_none()
        }) else {
            return value.clone();
        };
        let (id, part) = all[index];
        let is_replaced = self.one_in(8);
        let donor = match is_replaced || matches!(part, Value::Text(_) | Value::List(_)) {
            true => self.donor(id, shape, [value, partner]),
            false => None,
        };
        let replacement = match (
            grammar.shape(id),
            part,
            donor.unwrap_or_else(|| part.clone()),
        ) {
            (_, _, donor) if is_replaced && donor != *part => donor,
            (_, Value::Text(text), Value::Text(donor)) => {
                Value::Text(self.mutate_text(text, &donor).into())
            }
            (&Shape::List { element, min, max }, Value::List(items), Value::List(donor)) => {
                let mut items = self.mutate_list(element, items, &donor);
                items.truncate(max as usize);
                items.extend((items.len()..min as usize).map(|_| self.simplest(element)));
                Value::List(items.into())
            }
            (shape, Value::Scalar(bits), _) => self.mutate_scalar(shape, *bits),
            _ if self.one_in(4) => self.assembled(id),
            _ => {
                let scale = 1 << self.rng.usize(..4);
                self.random(id, scale)
            }
        };
        with_part(value, index, replacement)
    }

    /// A value of the shape `id`, from the pool or from within one of two inputs.
    fn donor(&mut self, id: ShapeId, shape: ShapeId, inputs: [&Value; 2]) -> Option<Value> {
        if let Some(pooled) = self.one_in(3).then(|| self.pooled(id)).flatten() {
            return Some(pooled);
        }
        let mut alike: Vec<&Value> = Vec::new();
        walk(
            self.grammar,
            shape,
            inputs[self.rng.usize(..2)],
            &mut |other, part| alike.extend((other == id).then_some(part)),
        );
        self.pick(&alike).map(|&it| it.clone())
    }

    fn mutate_scalar(&mut self, shape: &Shape, bits: u128) -> Value {
        let dictionary = self.dictionary;
        let step = 1 + self.rng.u128(..16) * self.rng.u128(..2);
        let changed = match (shape, self.rng.u8(..12)) {
            (Shape::Bool, _) => bits ^ 1,
            (_, 0..=4) => return self.random_scalar(shape),
            (&Shape::Float(width), 5..=8) => {
                let (value, other) = (
                    float(bits, width),
                    self.pick(&[-1.0, 0.5, 2.0, 10.0, 0.1, 1.0])
                        .copied()
                        .unwrap_or_default(),
                );
                float_bits(
                    if self.rng.bool() {
                        value * other
                    } else {
                        value + other
                    },
                    width,
                )
            }
            (_, 5 | 6) => {
                if self.rng.bool() {
                    bits.wrapping_add(step)
                } else {
                    bits.wrapping_sub(step)
                }
            }
            (_, 7) => bits.wrapping_mul(self.pick(&dictionary.numbers).copied().unwrap_or(2)),
            (_, 8) => bits.wrapping_add(self.pick(&dictionary.numbers).copied().unwrap_or(1)),
            (_, 9) => [bits.wrapping_neg(), bits >> 1, bits << 1, bits / 10][self.rng.usize(..4)],
            _ => bits ^ (1 << self.rng.u8(..width(shape))),
        };
        scalar(shape, changed).unwrap_or(Value::Scalar(bits))
    }

    fn mutate_text(&mut self, text: &str, donor: &str) -> String {
        let (text, donor): (Vec<char>, Vec<char>) =
            (text.chars().collect(), donor.chars().collect());
        // Only distinct characters fill a table, and those that follow one are mostly of its kind.
        if !text.is_empty() && self.one_in(20) {
            let (before, after) = text.split_at(self.rng.usize(1..=text.len()));
            let following = (before[before.len() - 1]..=char::MAX).skip(1);
            let run: Vec<char> = following.take(self.rng.usize(2..24)).collect();
            return [before, &run, after]
                .concat()
                .into_iter()
                .take(MAX_LENGTH)
                .collect();
        }
        self.edit(&text, &donor, &mut |this| this.token().chars().collect())
            .into_iter()
            .collect()
    }

    fn mutate_list(&mut self, element: ShapeId, items: &[Value], donor: &[Value]) -> Vec<Value> {
        if self.height(element) == u32::MAX {
            return Vec::new();
        }
        let is_bytes = *self.grammar.shape(element) == Shape::BYTE;
        let is_composite = matches!(
            self.grammar.shape(element),
            Shape::Tuple(_) | Shape::Choice(_)
        );
        self.edit(
            items,
            donor,
            &mut |this| match is_bytes && !this.one_in(3) {
                true => this
                    .token()
                    .bytes()
                    .map(|byte| Value::Scalar(byte.into()))
                    .collect(),
                false if is_composite && this.one_in(3) => vec![this.assembled(element)],
                false => vec![this.random(element, 3)],
            },
        )
    }

    /// One edit of a sequence. `fresh` makes a few new items.
    fn edit<T: Clone>(
        &mut self,
        items: &[T],
        donor: &[T],
        fresh: &mut impl FnMut(&mut Self) -> Vec<T>,
    ) -> Vec<T> {
        let (span, lent) = (self.span(items.len()), self.span(donor.len()));
        let (at, end) = (span.start, items.len());
        let (replaced, new): (std::ops::Range<usize>, Vec<T>) = match self.rng.u8(..20) {
            0..=3 => (at..at, fresh(self)),
            4..=6 => (end..end, fresh(self)),
            7..=9 => {
                let new = fresh(self);
                (at..end.min(at + new.len()), new)
            }
            10 => (span, fresh(self)),
            11 | 12 => (span, Vec::new()),
            13 => (at..end, Vec::new()),
            14 => (at..end, donor[lent.start..].to_vec()),
            15 => (span, donor[lent].to_vec()),
            16 => (end..end, donor[lent.start * self.rng.usize(..2)..].to_vec()),
            17 => (at..at, donor[lent].to_vec()),
            18 => (span.clone(), items[span].iter().rev().cloned().collect()),
            _ => {
                let longest = if self.one_in(12) { MAX_LENGTH } else { 24 };
                let length = span.len() * 2 + self.rng.usize(..longest);
                (
                    at..at,
                    items[span].iter().cycle().take(length).cloned().collect(),
                )
            }
        };
        let mut edited = items.to_vec();
        edited.splice(replaced, new);
        edited.truncate(MAX_LENGTH);
        edited
    }

    /// A part of a sequence, most often a short one.
    fn span(&mut self, length: usize) -> std::ops::Range<usize> {
        let start = self.rng.usize(..length.max(1));
        let most = if self.one_in(4) { length.max(1) } else { 3 };
        start..length.min(start + self.rng.usize(1..=most))
    }
}
