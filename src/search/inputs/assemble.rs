//! Small values that are likely to get past their constructors, and the neighbours that differ in one choice.

use super::{Generator, parts, with_part};
use crate::model::grammar::{Shape, ShapeId, Value};

const DEPTH: u32 = 12;
const MOST_REPEATS: usize = 4;

/// The number of a part, the shape of what is new there, and which alternative that is.
type Change = (usize, ShapeId, Option<usize>);

impl Generator<'_> {
    /// Each call that may fail gets arguments that have served before. Where there are several, chance seldom gets them all right.
    pub fn assembled(&mut self, id: ShapeId) -> Value {
        self.assemble(id, DEPTH)
    }

    fn can_work(&self, id: ShapeId) -> bool {
        self.height(id) != u32::MAX && self.pool.get(&id).is_none_or(|it| !it.is_empty())
    }

    fn workable(&self, alternatives: &[ShapeId]) -> Vec<usize> {
        Vec::from_iter((0..alternatives.len()).filter(|&it| self.can_work(alternatives[it])))
    }

    fn chosen(&mut self, alternatives: &[ShapeId], index: usize, depth: u32) -> Value {
        Value::Choice {
            index: index as u32,
            value: self.assemble(alternatives[index], depth).into(),
        }
    }

    fn assemble(&mut self, id: ShapeId, depth: u32) -> Value {
        let grammar = self.grammar;
        let takes_known = self.one_in(8) != grammar.fallible.contains(&id);
        if let Some(known) = takes_known.then(|| self.pooled(id)).flatten() {
            return known;
        }
        let Some(depth) = depth.checked_sub(1) else {
            return self.simplest(id);
        };
        match *grammar.shape(id) {
            Shape::Tuple(ref fields) => {
                Value::Tuple(fields.iter().map(|&it| self.assemble(it, depth)).collect())
            }
            Shape::Choice(ref alternatives) => match self.rng.choice(self.workable(alternatives)) {
                Some(index) => self.chosen(alternatives, index, depth),
                None => self.simplest(id),
            },
            Shape::List {
                element,
                min: 0,
                max: 1..,
            } if self.can_work(element) && self.rng.bool() => {
                Value::List([self.assemble(element, depth)].into())
            }
            Shape::Int { .. } => Value::Scalar(self.rng.u128(..4).min(1)),
            _ => self.simplest(id),
        }
    }

    /// Each way to make one choice otherwise, or to give one list a further item of some kind, in a random order.
    pub fn changes(&mut self, shape: ShapeId, value: &Value) -> Vec<Change> {
        let (grammar, mut changes) = (self.grammar, Vec::new());
        let all = parts(grammar, shape, value);
        for (place, &(id, part)) in all.iter().enumerate() {
            match (grammar.shape(id), part) {
                (Shape::Choice(alternatives), &Value::Choice { index, .. }) => {
                    let others = self
                        .workable(alternatives)
                        .into_iter()
                        .filter(|&it| it != index as usize);
                    changes.extend(others.map(|it| (place, id, Some(it))));
                }
                (&Shape::List { element, max, .. }, Value::List(items))
                    if items.len() < max as usize && self.can_work(element) =>
                {
                    match grammar.shape(element) {
                        Shape::Choice(kinds) => changes.extend(
                            self.workable(kinds)
                                .into_iter()
                                .map(|it| (place, element, Some(it))),
                        ),
                        Shape::Tuple(_) => changes.push((place, element, None)),
                        _ => {}
                    }
                }
                _ => {}
            }
        }
        self.rng.shuffle(&mut changes);
        changes
    }

    pub fn changed(&mut self, shape: ShapeId, value: &Value, (place, id, kind): Change) -> Value {
        let grammar = self.grammar;
        let new = match (grammar.shape(id), kind) {
            (Shape::Choice(kinds), Some(kind)) => self.chosen(kinds, kind, DEPTH),
            _ => self.assembled(id),
        };
        let part = match parts(grammar, shape, value)[place].1 {
            Value::List(items) => Value::List([items, &[new][..]].concat().into()),
            _ => new,
        };
        with_part(value, place, part)
    }

    /// The value after each of up to `most` changes, and a few in which one list repeats its last item.
    pub fn restructured(&mut self, shape: ShapeId, value: &Value, most: usize) -> Vec<Value> {
        let (grammar, changes) = (self.grammar, self.changes(shape, value).into_iter());
        let mut neighbours =
            Vec::from_iter(changes.take(most).map(|it| self.changed(shape, value, it)));
        let all = parts(grammar, shape, value);
        // The same call twice gives one key two values, or finds it there already.
        let repeats = all.iter().enumerate().filter_map(|(place, &(id, part))| {
            let (&Shape::List { element, max, .. }, Value::List(items)) = (grammar.shape(id), part)
            else {
                return None;
            };
            let is_composite = matches!(grammar.shape(element), Shape::Choice(_) | Shape::Tuple(_));
            let last = items
                .last()
                .filter(|_| is_composite && items.len() < max as usize)?;
            let longer = items.iter().chain([last]).cloned();
            Some(with_part(value, place, Value::List(longer.collect())))
        });
        neighbours.splice(..0, repeats.take(MOST_REPEATS));
        neighbours
    }
}
