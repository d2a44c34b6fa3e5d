//! A small value that has a part of a given shape, as an input whose set-up makes one particular call.

use super::Generator;
use crate::model::grammar::{Shape, ShapeId, Value};
use crate::search::reach::shapes_within;
use std::collections::BTreeMap;

/// By shape: how many levels lead from it to the wanted one.
type Distances = BTreeMap<ShapeId, u32>;

impl Generator<'_> {
    /// So many, or none if no value of the shape has such a part.
    pub fn containing(&mut self, shape: ShapeId, wanted: ShapeId, count: usize) -> Vec<Value> {
        let (grammar, all) = (self.grammar, shapes_within(self.grammar, shape));
        let mut distances = Distances::from([(wanted, 0)]);
        for level in 1.. {
            let is_next = |id: &&ShapeId| {
                !distances.contains_key(id)
                    && self.height(**id) != u32::MAX
                    && (grammar.shape(**id).inner().iter()).any(|it| distances.contains_key(it))
            };
            let next = Vec::from_iter(all.iter().filter(is_next).map(|&it| (it, level)));
            if next.is_empty() {
                break;
            }
            distances.extend(next);
        }
        match distances.contains_key(&shape) {
            true => Vec::from_iter((0..count).map(|_| self.towards(shape, &distances))),
            false => Vec::new(),
        }
    }

    fn towards(&mut self, id: ShapeId, distances: &Distances) -> Value {
        let (shape, distance) = (self.grammar.shape(id), distances[&id]);
        let is_nearer = |it: &usize| {
            distances
                .get(&shape.inner()[*it])
                .is_some_and(|&it| it < distance)
        };
        let nearer = Vec::from_iter((0..shape.inner().len()).filter(is_nearer));
        let Some(index) = self.rng.choice(nearer) else {
            return self.assembled(id);
        };
        let part = self.towards(shape.inner()[index], distances);
        match *shape {
            Shape::Choice(_) => Value::Choice {
                index: index as u32,
                value: part.into(),
            },
            Shape::List { min, max, .. } => {
                Value::List(vec![part; min.max(1).min(max) as usize].into())
            }
            _ => {
                let mut field = |(at, &id): (usize, &ShapeId)| match at == index {
                    true => part.clone(),
                    false if self.rng.bool() => self.simplest(id),
                    false => self.assembled(id),
                };
                Value::Tuple(shape.inner().iter().enumerate().map(&mut field).collect())
            }
        }
    }
}
