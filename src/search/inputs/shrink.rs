//! Turning a witness into one that a person might have written.

use super::{Generator, parts, scalar, size, width, with_part};
use crate::lang::ops::{float, float_bits, mask, signed};
use crate::model::grammar::{Shape, ShapeId, Value};

const PASSES: usize = 4;
/// An earlier alternative is the more usual one, and may be so much larger.
const USUAL_WAY: usize = 3;

/// The plainest value found that `serves`. That closure ends the search by always saying no.
pub fn shrink(
    generator: &Generator<'_>,
    shape: ShapeId,
    mut value: Value,
    serves: &mut impl FnMut(&Value) -> bool,
) -> Value {
    for _ in 0..PASSES {
        let before = value.clone();
        let mut index = 0;
        while let Some(&(id, part)) = parts(generator.grammar, shape, &value).get(index) {
            let mut serves = |candidate: Value| serves(&with_part(&value, index, candidate));
            let plainer = shrink_part(generator, id, part, &mut serves);
            value = with_part(&value, index, plainer);
            index += 1;
        }
        if value == before {
            break;
        }
    }
    value
}

fn shrink_part(
    generator: &Generator<'_>,
    id: ShapeId,
    part: &Value,
    serves: &mut impl FnMut(Value) -> bool,
) -> Value {
    match (generator.grammar.shape(id), part) {
        (shape, &Value::Scalar(bits)) => {
            let mut serves = |bits: u128| scalar(shape, bits).is_some_and(&mut *serves);
            let plainer = plain_scalars(generator, shape, bits)
                .into_iter()
                .find(|&candidate| candidate == bits || serves(candidate));
            Value::Scalar(plainer.unwrap_or_else(|| nearest_zero(shape, bits, &mut serves)))
        }
        (_, Value::Text(text)) => {
            let mut serves =
                |characters: &[char]| serves(Value::text(String::from_iter(characters)));
            let mut characters = shorten(text.chars().collect(), 0, &mut serves);
            for at in 0..characters.len().min(200) {
                let old = characters[at];
                for plain in plain_characters(old).into_iter().chain([old]) {
                    characters[at] = plain;
                    if plain == old || serves(&characters) {
                        break;
                    }
                }
            }
            Value::text(String::from_iter(characters))
        }
        (Shape::List { min, .. }, Value::List(items)) => Value::List(
            shorten(items.to_vec(), *min as usize, &mut |items| {
                serves(Value::List(items.into()))
            })
            .into(),
        ),
        (Shape::Choice(alternatives), Value::Choice { index, value }) => {
            let earlier = (0..*index)
                .zip(alternatives)
                .filter(|(_, shape)| generator.height(**shape) != u32::MAX)
                .take(8);
            let given = parts(generator.grammar, alternatives[*index as usize], value);
            let earlier = earlier.flat_map(|(index, &shape)| {
                let mut values = vec![
                    generator.simplest(shape),
                    refitted(generator, shape, given.clone()),
                ];
                values.dedup();
                values.into_iter().map(move |it| Value::Choice {
                    index,
                    value: it.into(),
                })
            });
            let nested = parts(generator.grammar, id, part)
                .into_iter()
                .skip(1)
                .filter(|it| it.0 == id)
                .map(|it| it.1.clone());
            let mut candidates = earlier
                .chain(nested)
                .filter(|candidate| size(candidate) <= size(part) + USUAL_WAY);
            candidates
                .find(|candidate| serves(candidate.clone()))
                .unwrap_or_else(|| part.clone())
        }
        _ => part.clone(),
    }
}

/// A value of the shape from those of the `given` parts that fit, as `new` can take the arguments of `with_hasher`.
pub fn refitted(
    generator: &Generator<'_>,
    shape: ShapeId,
    mut given: Vec<(ShapeId, &Value)>,
) -> Value {
    let mut take = |shape: ShapeId| {
        let place = given.iter().position(|it| it.0 == shape)?;
        Some(given.remove(place).1.clone())
    };
    match (take(shape), generator.grammar.shape(shape)) {
        (Some(same), _) => same,
        (_, Shape::Tuple(fields)) => Value::Tuple(
            (fields
                .iter()
                .map(|&it| take(it).unwrap_or_else(|| generator.simplest(it))))
            .collect(),
        ),
        _ => generator.simplest(shape),
    }
}

/// Drops runs of items, long ones first.
fn shorten<T: Clone>(
    mut items: Vec<T>,
    min: usize,
    serves: &mut impl FnMut(&[T]) -> bool,
) -> Vec<T> {
    let mut run = items.len();
    while run > 0 {
        let mut end = items.len();
        while end >= run && items.len() >= min + run {
            let shorter = [&items[..end - run], &items[end..]].concat();
            if serves(&shorter) {
                (items, end) = (shorter, end - run);
            } else {
                end -= if run <= 4 { 1 } else { run };
            }
        }
        run = if run <= 4 { run - 1 } else { (run / 2).max(4) };
    }
    items
}

fn plain_characters(old: char) -> Vec<char> {
    match old {
        '0'..='9' => vec!['0', '1', '9'],
        'A'..='Z' => vec!['a', 'A'],
        'a'..='z' => vec!['a', 'b'],
        _ => vec![
            'a',
            '0',
            'A',
            ' ',
            '-',
            '!',
            '\n',
            '\u{e9}',
            '\u{20ac}',
            '\u{1f600}',
        ],
    }
}

/// Candidates, plainest first. Once the value itself comes up, none of the rest is better.
fn plain_scalars(generator: &Generator<'_>, shape: &Shape, bits: u128) -> Vec<u128> {
    let all = mask(width(shape));
    match *shape {
        Shape::Bool => vec![0, 1],
        Shape::Char => plain_characters(char::from_u32(bits as u32).unwrap_or_default())
            .into_iter()
            .map(u128::from)
            .collect(),
        Shape::Float(width) => {
            let value = float(bits, width);
            let rounded = (0..17).filter_map(|digits| format!("{value:.digits$e}").parse().ok());
            let smaller = [1e2, 1e3, 1e4, 1e6f64]
                .into_iter()
                .filter(|it| *it < value.abs());
            [0.0, 1.0, -1.0, 2.0, 0.5, 10.0]
                .into_iter()
                .chain(smaller.map(|it| it.copysign(value)))
                .chain(rounded)
                .map(|it: f64| float_bits(it, width))
                .collect()
        }
        _ => {
            let is_signed = matches!(shape, Shape::Int { signed: true, .. });
            let mut plain: Vec<u128> = vec![0, 1, 2, 3, 4, 5, 10];
            plain.extend(if is_signed {
                vec![all, all - 1, all - 2, all >> 1, (all >> 1) + 1]
            } else {
                vec![all]
            });
            let mut constants: Vec<u128> = generator
                .dictionary
                .numbers
                .iter()
                .copied()
                .filter(|&it| it <= all)
                .collect();
            constants.sort_by_key(|constant| constant.abs_diff(bits));
            plain.extend(constants.into_iter().take(3).filter(|_| bits > 99));
            plain
        }
    }
}

/// Bisects towards zero, which ends on a boundary of the code, and then tries to round that off.
fn nearest_zero(shape: &Shape, bits: u128, serves: &mut impl FnMut(u128) -> bool) -> u128 {
    let &Shape::Int {
        width,
        signed: is_signed,
    } = shape
    else {
        return bits;
    };
    let negative = is_signed && signed(bits, width) < 0;
    let with_sign = |magnitude: u128| {
        (if negative {
            magnitude.wrapping_neg()
        } else {
            magnitude
        }) & mask(width)
    };
    let (mut low, mut high) = (0, with_sign(bits));
    while high - low > 1 {
        // Halving the number of digits first settles a wide number in a few tries.
        let middle = if high / 4 > low.max(1) {
            1 << ((high.ilog2() + low.max(1).ilog2()) / 2)
        } else {
            low + (high - low) / 2
        };
        if serves(with_sign(middle)) {
            high = middle
        } else {
            low = middle
        }
    }
    let units = (1..=high.max(1).ilog10())
        .rev()
        .map(|digits| 10u128.pow(digits))
        .filter(|_| high > 999);
    let rounded = units
        .filter_map(|unit| high.checked_next_multiple_of(unit))
        .filter(|&it| it <= mask(width) >> u8::from(is_signed));
    with_sign(
        rounded
            .take(6)
            .find(|&candidate| serves(with_sign(candidate)))
            .unwrap_or(high),
    )
}
