//! The values that recipes offer each other, by shape: what one learns of a parser serves all its users.

use crate::model::grammar::{Shape, ShapeId, Value};
use crate::model::wire::Wire;
use crate::search::bench::Subject;
use crate::search::corpus::Found;
use crate::search::inputs::{Pool, as_values, size, walk};
use crate::search::jobs::Crew;
use rustc_hash::FxHashSet;
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_64;

const POOLED_PER_SHAPE: usize = 160;
const STATES_PER_SHAPE: usize = 96;
const SUGGESTED_PER_SHAPE: usize = 320;
/// The work that must be done between two offers, for each value in them.
const WORK_PER_OFFERED: u64 = 4_000;

pub struct Shared<'a> {
    subject: &'a Subject,
    pool: Pool,
    /// Values made from texts, which later finds do not push out.
    suggested: Pool,
    /// By region: the smallest input that enters it, after its size and its recipe.
    smallest: Vec<Option<(usize, usize, Value)>>,
    /// Of all the inputs that were found.
    parts: FxHashSet<Value>,
    is_offered: bool,
    work_until_offer: u64,
}

impl<'a> Shared<'a> {
    pub fn new(subject: &'a Subject) -> Self {
        Shared {
            subject,
            pool: Pool::new(),
            suggested: Pool::new(),
            smallest: Vec::new(),
            parts: FxHashSet::default(),
            is_offered: false,
            work_until_offer: 0,
        }
    }

    /// Offers these texts to every recipe that takes text or bytes.
    pub fn suggest(&mut self, texts: &[String]) {
        if texts.is_empty() {
            return;
        }
        for (shape, values) in as_values(&self.subject.grammar, texts) {
            let suggested = self.suggested.entry(shape).or_default();
            for value in values {
                if suggested.len() < SUGGESTED_PER_SHAPE && !suggested.contains(&value) {
                    suggested.push(value);
                    self.is_offered = false;
                }
            }
        }
    }

    /// An equal value that shares its parts with the earlier ones. A worker's reply has a copy of each.
    pub fn stored(&mut self, value: &Value) -> Value {
        if matches!(value, Value::Scalar(_)) {
            return value.clone();
        } else if let Some(known) = self.parts.get(value) {
            return known.clone();
        }
        let stored = match value {
            Value::List(parts) => Value::List(parts.iter().map(|it| self.stored(it)).collect()),
            Value::Tuple(parts) => Value::Tuple(parts.iter().map(|it| self.stored(it)).collect()),
            Value::Choice { index, value } => Value::Choice {
                index: *index,
                value: Arc::new(self.stored(value)),
            },
            Value::Scalar(_) | Value::Text(_) => value.clone(),
        };
        self.parts.insert(stored.clone());
        stored
    }

    /// Until an input of it is added, the recipe counts as one that always fails.
    pub fn doubt(&mut self, recipe: usize) {
        self.pool
            .entry(self.subject.recipes[recipe].input)
            .or_default();
    }

    /// Offers the parts of an input to every recipe that takes the same shape.
    pub fn add_parts(&mut self, recipe: usize, input: &Value) {
        let (grammar, shape) = (&self.subject.grammar, self.subject.recipes[recipe].input);
        walk(grammar, shape, input, &mut |id, part| self.add(id, part));
    }

    pub fn note_regions(&mut self, recipe: usize, found: &Found) {
        let size = size(&found.input);
        for region in found.regions.iter().map(|it| it.index()) {
            (self.smallest).resize(self.smallest.len().max(region + 1), None);
            if self.smallest[region].as_ref().is_none_or(|it| size < it.0) {
                self.smallest[region] = Some((size, recipe, found.input.clone()));
            }
        }
    }

    /// Those that some region needs, such as a map with two values for one key. The largest, which chance seldom builds, come first.
    fn needed_states(&self) -> Pool {
        let (grammar, mut states) = (&self.subject.grammar, Pool::new());
        let mut known = FxHashSet::default();
        for (_, recipe, input) in self.smallest.iter().flatten() {
            let shape = self.subject.recipes[*recipe].input;
            walk(grammar, shape, input, &mut |id, part| {
                if grammar.states.contains(&id) && known.insert((id, part)) {
                    states.entry(id).or_default().push(part.clone());
                }
            });
        }
        for values in states.values_mut() {
            values.sort_by_cached_key(size);
            values.truncate(STATES_PER_SHAPE);
            values.reverse();
        }
        states
    }

    fn add(&mut self, shape: ShapeId, part: &Value) {
        let is_composite = matches!(
            self.subject.grammar.shape(shape),
            Shape::Text | Shape::List { .. } | Shape::Tuple(_) | Shape::Choice(_)
        );
        // The arguments of a call may hold a whole document.
        let largest = if matches!(part, Value::Tuple(_)) {
            400
        } else {
            150
        };
        if !is_composite || !(1..=largest).contains(&size(part)) {
            return;
        }
        let pooled = self.pool.entry(shape).or_default();
        if pooled.contains(part) {
            return;
        }
        self.is_offered = false;
        // Later finds are harder won, so they push out earlier ones.
        match pooled.len() < POOLED_PER_SHAPE {
            true => pooled.push(part.clone()),
            false => pooled[xxh3_64(&part.to_wire()) as usize % POOLED_PER_SHAPE] = part.clone(),
        }
    }

    /// Before a turn of this much work. Sending the values takes time, so it is done only now and then.
    pub fn offer_before(&mut self, work: u64, crew: &mut Crew) {
        if self.work_until_offer == 0 && !self.is_offered {
            let offered = self.offered();
            self.work_until_offer =
                offered.values().map(|it| it.len() as u64).sum::<u64>() * WORK_PER_OFFERED;
            self.is_offered = true;
            crew.offer(offered, self.needed_states());
        }
        self.work_until_offer = self.work_until_offer.saturating_sub(work);
    }

    pub fn offered(&self) -> Pool {
        let mut offered = self.suggested.clone();
        offered.retain(|_, values| !values.is_empty());
        for (&shape, values) in &self.pool {
            offered.entry(shape).or_default().extend_from_slice(values);
        }
        offered
    }
}
