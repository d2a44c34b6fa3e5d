//! Starts the search from the calls that the user's own tests make.

use super::Scheduler;
use crate::model::witness::Example;
use crate::search::inputs::{Dictionary, Generator, Pool, input_like};
use std::collections::BTreeSet;

/// So many of their texts are offered to every recipe.
const SHARED_TEXTS: usize = 160;

impl Scheduler<'_> {
    pub fn follow(&mut self, calls: &[Example]) {
        let grammar = &self.subject.grammar;
        let generator = Generator {
            grammar,
            heights: &Generator::heights(grammar),
            dictionary: &Dictionary::default(),
            near_words: Vec::new(),
            pool: &Pool::new(),
            rng: fastrand::Rng::with_seed(0),
        };
        for (track, recipe) in self.tracks.iter_mut().zip(&self.subject.recipes) {
            let own = (calls.iter())
                .filter(|it| Some(it.function) == recipe.function && !recipe.is_isolated);
            let inputs = own.filter_map(|it| input_like(&generator, recipe.input, it));
            track.seeds.extend(BTreeSet::from_iter(inputs));
        }
        let texts = calls.iter().flat_map(|it| &it.texts);
        let texts = BTreeSet::from_iter(texts.filter_map(|it| String::from_utf8(it.clone()).ok()));
        let gap = 1 + texts.len() / SHARED_TEXTS;
        (self.shared).suggest(&Vec::from_iter(texts.into_iter().step_by(gap)));
    }
}
