//! The values that recipes offer each other, by shape: what one learns of a parser serves all its users.

use crate::model::grammar::{Shape, ShapeId, Value};
use crate::model::run::Outcome;
use crate::model::wire::Wire;
use crate::search::bench::Subject;
use crate::search::corpus::Corpus;
use crate::search::inputs::{Pool, as_values, size, walk};
use xxhash_rust::xxh3::xxh3_64;

const POOLED_PER_SHAPE: usize = 160;
const SUGGESTED_PER_SHAPE: usize = 320;

pub struct Shared<'a> {
    subject: &'a Subject,
    pool: Pool,
    /// Values made from texts, which later finds do not push out.
    suggested: Pool,
    /// By recipe: how much of its corpus has been offered to the pool.
    pooled: Vec<usize>,
}

impl<'a> Shared<'a> {
    pub fn new(subject: &'a Subject) -> Self {
        Shared {
            subject,
            pool: Pool::new(),
            suggested: Pool::new(),
            pooled: vec![0; subject.recipes.len()],
        }
    }

    /// Offers these texts to every recipe that takes text or bytes.
    pub fn suggest(&mut self, texts: &[String]) {
        for (shape, values) in as_values(&self.subject.grammar, texts) {
            let suggested = self.suggested.entry(shape).or_default();
            for value in values {
                if suggested.len() < SUGGESTED_PER_SHAPE && !suggested.contains(&value) {
                    suggested.push(value);
                }
            }
        }
    }

    /// Offers the parts of each new input to every recipe that takes the same shape.
    pub fn take_in(&mut self, corpora: &[Corpus]) {
        for (recipe, corpus) in corpora.iter().enumerate() {
            let known = std::mem::replace(&mut self.pooled[recipe], corpus.found.len());
            for found in &corpus.found[known..] {
                if found.outcome == Outcome::Returned {
                    self.add_parts(recipe, &found.input);
                }
            }
        }
    }

    /// Until an input of it is added, the recipe counts as one that always fails.
    pub fn doubt(&mut self, recipe: usize) {
        self.pool
            .entry(self.subject.recipes[recipe].input)
            .or_default();
    }

    pub fn add_parts(&mut self, recipe: usize, input: &Value) {
        let (grammar, shape) = (&self.subject.grammar, self.subject.recipes[recipe].input);
        walk(grammar, shape, input, &mut |id, part| self.add(id, part));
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
        // Later finds are harder won, so they push out earlier ones.
        match pooled.len() < POOLED_PER_SHAPE {
            true => pooled.push(part.clone()),
            false => pooled[xxh3_64(&part.to_wire()) as usize % POOLED_PER_SHAPE] = part.clone(),
        }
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
