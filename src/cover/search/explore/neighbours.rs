//! Running neighbours of known inputs, which needs no solver and so gets past hashes and floats.

use super::super::inputs::{Comparisons, size, steered};
use super::super::reach::shapes_within;
use super::Explorer;
use crate::lang::grammar::Shape;

const RANDOM_STARTS: usize = 24;
const STEERED_PER_INPUT: usize = 96;
const MUTANTS_PER_PICK: usize = 12;
const MAX_INPUT_SIZE: usize = 2_500;

impl Explorer<'_, '_> {
    pub(super) fn run_neighbours(&mut self) {
        let (grammar, shape) = (self.generator.grammar, self.recipe.input);
        let is_fixed = |id: &_| {
            matches!(grammar.shape(*id), Shape::Tuple(_))
                || matches!(grammar.shape(*id), Shape::Choice(one) if one.len() == 1)
        };
        if shapes_within(grammar, shape).iter().all(is_fixed) {
            return;
        }
        self.try_pool();
        for start in 0..RANDOM_STARTS {
            if self.result.work < self.budget / 3 {
                let input = self.generator.random(shape, 1 + start / 2);
                self.attempt(input);
            }
        }
        self.climb();
        let mut steered_up_to = 0;
        let (mut fronts, mut goals) = (self.fronts(), self.goals.len());
        while self.has_budget() && !self.corpus.is_empty() {
            if std::mem::replace(&mut goals, self.goals.len()) != self.goals.len() {
                fronts = self.fronts();
            }
            let rng = &mut self.generator.rng;
            let (kind, within) = (rng.u8(..3), rng.usize(..=fronts.len()));
            let front = fronts.get(rng.usize(..=within)).map(|it| it.entry);
            match front {
                Some(entry) if kind == 0 => {
                    self.steer(entry);
                    self.mutate(entry);
                }
                _ if kind == 1 && steered_up_to < self.corpus.len() => {
                    self.steer(steered_up_to);
                    steered_up_to += 1;
                }
                _ => {
                    let parent = self.promising_entry();
                    self.mutate(parent);
                }
            }
        }
    }

    /// Tries what other recipes found, in the places of the input where it fits.
    fn try_pool(&mut self) {
        let (grammar, shape, pool) = (
            self.generator.grammar,
            self.recipe.input,
            self.generator.pool,
        );
        let mut bases: Vec<_> = self
            .corpus
            .iter()
            .take(1)
            .map(|entry| entry.input.clone())
            .collect();
        bases.extend((0..3).map(|_| self.generator.random(shape, 2)));
        for base in &bases {
            for (index, (id, _)) in super::super::inputs::parts(grammar, shape, base)
                .into_iter()
                .enumerate()
                .take(12)
            {
                for pooled in pool.get(&id).into_iter().flatten() {
                    if self.result.work < self.budget / 3
                        && self.may_try(("pool", index, id, pooled), 1)
                    {
                        self.attempt(super::super::inputs::with_part(base, index, pooled.clone()));
                    }
                }
            }
        }
    }

    fn steer(&mut self, index: usize) {
        let input = self.corpus[index].input.clone();
        if !self.may_try(
            ("steer", &input),
            1 + u8::from(self.corpus[index].near_goal),
        ) {
            return;
        }
        let (mut seen, conditions) = (Comparisons::default(), self.conditions());
        self.result.work += self
            .bench
            .machine
            .run_monitored(self.recipe.entry, &input.tape(), conditions, &mut seen)
            .steps
            * 8;
        for neighbour in steered(
            &mut self.generator,
            self.recipe.input,
            &input,
            &seen,
            STEERED_PER_INPUT,
        ) {
            if self.has_budget() {
                self.attempt(neighbour);
            }
        }
    }

    /// The best of a few: near a goal, recent, and quick.
    fn promising_entry(&mut self) -> usize {
        let count = self.corpus.len();
        let picks: Vec<usize> = (0..3).map(|_| self.generator.rng.usize(..count)).collect();
        let merit = |&index: &usize| {
            let entry = &self.corpus[index];
            let rarity = (1 + index * 4 / count) as u64
                * (1 + 3 * u64::from(entry.near_goal))
                * (1 + u64::from(entry.finished));
            rarity * (4 + entry.regions.len() as u64) * 1_000_000 / (entry.steps + 2_000)
        };
        picks.into_iter().max_by_key(merit).unwrap_or_default()
    }

    fn mutate(&mut self, parent: usize) {
        let (shape, count) = (self.recipe.input, self.corpus.len());
        for _ in 0..MUTANTS_PER_PICK {
            let partner = &self.corpus[self.generator.rng.usize(..count)].input;
            let mut input = self
                .generator
                .mutate(shape, &self.corpus[parent].input, partner);
            while self.generator.one_in(3) {
                input = self.generator.mutate(shape, &input, partner);
            }
            if size(&input) <= MAX_INPUT_SIZE && self.has_budget() {
                self.attempt(input);
            }
        }
    }
}
