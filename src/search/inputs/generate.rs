//! New values of a shape: the simplest one, and random ones that lean on the code's constants.

use super::{Dictionary, scalar, width};
use crate::lang::ops::{float_bits, mask};
use crate::model::grammar::{Grammar, Shape, ShapeId, Value};
use fastrand::Rng;
use std::collections::BTreeMap;

/// Values that other recipes found worth keeping, by shape. An empty list stands for a call that has failed on all that was tried.
pub type Pool = BTreeMap<ShapeId, Vec<Value>>;

const PUNCTUATION: &[u8] = b" .,-_+:;/=*()[]{}<>\"'\\#%&$@!?^~|\n\t\r\0";
const WIDE_CHARACTERS: [char; 6] = [
    '\u{e9}',
    '\u{df}',
    '\u{20ac}',
    '\u{4e2d}',
    '\u{1f600}',
    '\u{a0}',
];
const FLOATS: [f64; 14] = [
    0.0,
    1.0,
    -1.0,
    0.5,
    1.5,
    2.0,
    0.1,
    100.0,
    -0.0,
    1e9,
    1e30,
    f64::INFINITY,
    f64::NEG_INFINITY,
    f64::NAN,
];

pub struct Generator<'a> {
    pub grammar: &'a Grammar,
    /// By shape: the number of levels in its simplest value.
    pub heights: &'a [u32],
    pub dictionary: &'a Dictionary,
    /// The words of the functions that have a goal.
    pub near_words: Vec<String>,
    pub pool: &'a Pool,
    pub rng: Rng,
}

impl Generator<'_> {
    pub fn heights(grammar: &Grammar) -> Vec<u32> {
        let mut heights: Vec<u32> = vec![u32::MAX; grammar.shapes.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (index, shape) in grammar.shapes.iter().enumerate() {
                let of = |id: &ShapeId| heights[id.0 as usize];
                let height = match shape {
                    Shape::List {
                        element, min: 1.., ..
                    } => of(element),
                    Shape::Tuple(fields) => fields.iter().map(of).max().unwrap_or(0),
                    Shape::Choice(alternatives) => alternatives
                        .iter()
                        .map(of)
                        .min()
                        .unwrap_or(u32::MAX)
                        .saturating_add(1),
                    _ => 0,
                };
                changed |= std::mem::replace(&mut heights[index], height) != height;
            }
        }
        heights
    }

    pub fn height(&self, shape: ShapeId) -> u32 {
        self.heights[shape.0 as usize]
    }

    pub fn simplest(&self, id: ShapeId) -> Value {
        match self.grammar.shape(id) {
            Shape::Char => Value::Scalar(b'a'.into()),
            Shape::Bool | Shape::Int { .. } | Shape::Float(_) => Value::Scalar(0),
            Shape::Text => Value::Text(Default::default()),
            Shape::List { element, min, .. } => {
                Value::List((0..*min).map(|_| self.simplest(*element)).collect())
            }
            Shape::Tuple(fields) => {
                Value::Tuple(fields.iter().map(|&field| self.simplest(field)).collect())
            }
            Shape::Choice(alternatives) => {
                let index = alternatives
                    .iter()
                    .position(|&it| self.height(it) < self.height(id))
                    .unwrap_or_default();
                Value::Choice {
                    index: index as u32,
                    value: self.simplest(alternatives[index]).into(),
                }
            }
        }
    }

    pub fn pick<'v, T>(&mut self, items: &'v [T]) -> Option<&'v T> {
        (!items.is_empty()).then(|| &items[self.rng.usize(..items.len())])
    }

    pub fn one_in(&mut self, chances: u32) -> bool {
        self.rng.u32(..chances) == 0
    }

    pub fn pooled(&mut self, id: ShapeId) -> Option<Value> {
        let pool = self.pool;
        self.pick(pool.get(&id)?).cloned()
    }

    /// `scale` is about the length of a list or text at the top, and it falls with depth.
    pub fn random(&mut self, id: ShapeId, scale: usize) -> Value {
        if let Some(pooled) = self.one_in(3).then(|| self.pooled(id)).flatten() {
            return pooled;
        }
        let grammar = self.grammar;
        match grammar.shape(id) {
            Shape::Text => {
                let mut text = String::new();
                for _ in 0..self.rng.usize(..=scale) {
                    if text.len() < scale {
                        text += &self.token();
                    }
                }
                Value::Text(text.into())
            }
            Shape::List { element, min, max } => {
                let possible = self.height(*element) != u32::MAX;
                let length = if possible {
                    self.rng.usize(..=scale).clamp(*min as usize, *max as usize)
                } else {
                    0
                };
                Value::List(
                    (0..length)
                        .map(|_| self.random(*element, scale / 2))
                        .collect(),
                )
            }
            Shape::Tuple(fields) => Value::Tuple(
                fields
                    .iter()
                    .map(|&field| self.random(field, scale))
                    .collect(),
            ),
            Shape::Choice(alternatives) => {
                // At scale 0 only steps towards a leaf are taken, which ends recursion.
                let limit = if scale == 0 {
                    self.height(id)
                } else {
                    u32::MAX
                };
                let allowed: Vec<usize> = (0..alternatives.len())
                    .filter(|&index| self.height(alternatives[index]) < limit)
                    .collect();
                let index = self.pick(&allowed).copied().unwrap_or_default();
                let scale = if self.height(alternatives[index]) < self.height(id) {
                    scale
                } else {
                    scale / 2
                };
                Value::Choice {
                    index: index as u32,
                    value: self.random(alternatives[index], scale).into(),
                }
            }
            shape => self.random_scalar(shape),
        }
    }

    pub fn random_scalar(&mut self, shape: &Shape) -> Value {
        let dictionary = self.dictionary;
        let bits = match *shape {
            Shape::Bool => self.rng.bool().into(),
            Shape::Char => self.character().into(),
            Shape::Float(width) => match self.rng.u8(..4) {
                0 => self.pick(&dictionary.numbers).copied().unwrap_or_default(),
                1 => float_bits(
                    self.number(32, true) as i32 as f64 / f64::from(1 << self.rng.u8(..4)),
                    width,
                ),
                2 => float_bits(self.rng.f64() * 10f64.powi(self.rng.i32(-3..20)), width),
                _ => float_bits(FLOATS[self.rng.usize(..FLOATS.len())], width),
            },
            Shape::Int {
                width: 8,
                signed: false,
            } if self.rng.bool() => self.character().into(),
            _ => self.number(
                width(shape),
                matches!(shape, Shape::Int { signed: true, .. }),
            ),
        };
        scalar(shape, bits).unwrap_or(Value::Scalar(0))
    }

    pub fn number(&mut self, width: u8, signed: bool) -> u128 {
        let dictionary = self.dictionary;
        let nudge = self.rng.u128(..3).wrapping_sub(1);
        let magnitude = match self.rng.u8(..10) {
            0..=2 => self.rng.u128(..10),
            3 | 4 => {
                return self
                    .pick(&dictionary.numbers)
                    .map_or(0, |number| number.wrapping_add(nudge))
                    & mask(width);
            }
            5 => {
                return [mask(width), mask(width) >> 1, 1 << (width - 1)][self.rng.usize(..3)]
                    .wrapping_add(nudge)
                    & mask(width);
            }
            6 => (1u128 << self.rng.u8(..width)).wrapping_add(nudge),
            7 => self.rng.u128(..200),
            _ => self.rng.u128(..) & mask(self.rng.u8(1..=width)),
        };
        (if signed && self.one_in(3) {
            magnitude.wrapping_neg()
        } else {
            magnitude
        }) & mask(width)
    }

    pub fn character(&mut self) -> char {
        let dictionary = self.dictionary;
        match self.rng.u8(..16) {
            0..=5 => self.pick(&dictionary.characters).copied().unwrap_or('a'),
            6..=8 => self.rng.digit(10),
            9 | 10 => self.rng.char('a'..='c'),
            11 | 12 => self.rng.alphabetic(),
            13 | 14 => PUNCTUATION[self.rng.usize(..PUNCTUATION.len())].into(),
            _ if self.rng.bool() => self.rng.char('\u{3b1}'..='\u{3c9}'),
            _ => WIDE_CHARACTERS[self.rng.usize(..WIDE_CHARACTERS.len())],
        }
    }

    /// A character, a number or one of the code's words.
    pub fn token(&mut self) -> String {
        let dictionary = self.dictionary;
        match self.rng.u8(..16) {
            0 | 1 if !self.near_words.is_empty() => {
                self.near_words[self.rng.usize(..self.near_words.len())].clone()
            }
            0..=3 if !dictionary.words.is_empty() => {
                self.pick(&dictionary.words).cloned().unwrap_or_default()
            }
            4 | 5 => {
                let width = 8 << self.rng.u8(..5);
                self.number(width, false).to_string()
            }
            _ => self.character().to_string(),
        }
    }
}
