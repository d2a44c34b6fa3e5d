//! Two arguments that are almost the same. Chance seldom gives those, and code that compares them does little without.

use super::{parts, scalar, with_part};
use crate::model::grammar::{Grammar, Shape, ShapeId, Value};
use std::collections::BTreeSet;

const LONGEST: usize = 24;
const PLAIN_LENGTH: u128 = 5;

/// For a value with just two texts, or two lists of one shape. They are copies of the longer one, or of a plain one.
pub fn near_copies(grammar: &Grammar, shape: ShapeId, value: &Value) -> Vec<Value> {
    let all = parts(grammar, shape, value).into_iter().enumerate();
    let sequences = all.filter_map(|(index, (id, part))| Some((index, id, items(part)?)));
    let Ok([(first, id, one), (second, other_id, other)]) =
        <[_; 2]>::try_from(Vec::from_iter(sequences))
    else {
        return Vec::new();
    };
    if id != other_id {
        return Vec::new();
    }
    let mut longer = std::cmp::max_by_key(one, other, Vec::len);
    longer.truncate(LONGEST);
    let shape = grammar.shape(id);
    let mut found = Vec::new();
    for model in [plain(grammar, shape), longer] {
        for copy in edits(&model) {
            let Some((model, copy)) = sequence(shape, &model).zip(sequence(shape, &copy)) else {
                continue;
            };
            // The later part goes first, since a list's length moves those behind it.
            let with = |one, other| with_part(&with_part(value, second, other), first, one);
            found.extend([with(model.clone(), copy.clone()), with(copy, model)]);
        }
    }
    found
}

fn items(value: &Value) -> Option<Vec<Value>> {
    match value {
        Value::Text(text) => Some(text.chars().map(|it| Value::Scalar(it.into())).collect()),
        Value::List(items) => Some(items.to_vec()),
        _ => None,
    }
}

fn sequence(shape: &Shape, items: &[Value]) -> Option<Value> {
    if let Shape::List { min, max, .. } = *shape {
        return ((min..=max).contains(&(items.len() as u32))).then(|| Value::List(items.into()));
    }
    let letters = items.iter().map(|it| match it {
        Value::Scalar(bits) => char::from_u32(*bits as u32),
        _ => None,
    });
    Some(Value::Text(letters.collect::<Option<String>>()?.into()))
}

/// As `"abcde"` or `[1, 2, 3, 4, 5]`.
fn plain(grammar: &Grammar, shape: &Shape) -> Vec<Value> {
    let element = match shape {
        Shape::List { element, .. } => grammar.shape(*element),
        _ => &Shape::Char,
    };
    let first = match *element {
        Shape::Char | Shape::BYTE => 'a'.into(),
        Shape::Int { .. } => 1,
        _ => return Vec::new(),
    };
    Vec::from_iter((first..first + PLAIN_LENGTH).filter_map(|it| scalar(element, it)))
}

/// Near each end: without one item, or with two swapped and without up to two between them.
fn edits<T: Clone + Ord>(model: &[T]) -> BTreeSet<Vec<T>> {
    let mut found = BTreeSet::new();
    for length in 1..=model.len().min(4) {
        let last = model.len() - length;
        for at in [0, last.min(1), last] {
            let ends = [model[at + length - 1].clone(), model[at].clone()];
            let swapped = if length > 1 { &ends[..] } else { &[] };
            found.insert([&model[..at], swapped, &model[at + length..]].concat());
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_lacks_an_item_or_has_two_swapped() {
        let copies = edits(b"abcd");
        for wanted in ["bcd", "abc", "bacd", "abdc", "cad", "adb", "da"] {
            assert!(copies.contains(wanted.as_bytes()), "{wanted}");
        }
        assert!(edits::<u8>(&[]).is_empty());
    }
}
