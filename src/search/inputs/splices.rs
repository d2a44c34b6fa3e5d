//! One text with a piece of another in the same place, as a valid date with another's month.

use super::{as_value, texts_within, with_part};
use crate::model::grammar::{Grammar, ShapeId, Value};
use std::collections::BTreeSet;

const PIECES: [usize; 3] = [1, 3, 8];
const LONGEST_TEXT: usize = 64;

/// Of the first text in each value.
pub fn splices(grammar: &Grammar, shape: ShapeId, base: &Value, donor: &Value) -> Vec<Value> {
    let first = |value| texts_within(grammar, shape, value).into_iter().next();
    let Some(((index, id, own), (.., lent))) = first(base).zip(first(donor)) else {
        return Vec::new();
    };
    let with = |text: String| Some(with_part(base, index, as_value(grammar, id, &text)?));
    spliced(&own, &lent).into_iter().filter_map(with).collect()
}

/// A place is counted from the start, and from the end.
fn spliced(own: &str, lent: &str) -> BTreeSet<String> {
    let pieces = (0..lent.len().min(LONGEST_TEXT)).flat_map(|at| PIECES.map(|length| (at, length)));
    let splice = |(at, length): (usize, usize)| {
        let places = [Some(at), (own.len() + at).checked_sub(lent.len())];
        places.map(|place| {
            let (before, after) = (own.get(..place?)?, own.get(place? + length..)?);
            Some([before, lent.get(at..at + length)?, after].concat())
        })
    };
    pieces.flat_map(splice).flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_piece_keeps_its_distance_from_either_end() {
        let texts = spliced("Sunday 09-Jan é", "Wednesday 00-Feb é");
        assert!(texts.contains("Sunday 09-Feb é") && texts.contains("Wedday 09-Jan é"));
    }
}
