//! What one search leaves to the next. On the same code that goes on where this one stopped; after an edit, it
//! tries the old inputs first, and only the functions near the edit pay again.

use super::binary::Pace;
use super::budget::Spending;
use super::{Scheduler, Track};
use crate::lang::ast::RegionId;
use crate::model::layout::{Layout, Moves};
use crate::model::wire::{Wire, wire};
use crate::model::witness::Method;
use crate::search::corpus::{Corpus, Found};
use crate::workers::Cache;
use std::collections::{BTreeMap, BTreeSet};

const CACHE_KIND: &str = "search";
/// An edit may open a way into any function that shares a recipe with it. So many of those start afresh, if the recipe has at most that many regions.
const NEIGHBOURS_OF_EDIT: usize = 8;
const LARGEST_NEIGHBOURHOOD: usize = 200;

/// Where the memory is kept, and what tells whether it still holds.
pub struct Shelf<'a> {
    pub cache: &'a Cache,
    pub key: Vec<u8>,
    pub layout: &'a Layout,
    /// By recipe: hashes of all the code that it reaches, and of its input's shape.
    pub fingerprints: Vec<(u128, u128)>,
}

wire! {
    struct Memory {
        layout: Layout,
        /// By their names.
        recipes: BTreeMap<String, Remembered>,
        functions: BTreeMap<u32, Spending>,
        solved: BTreeMap<RegionId, Method>,
        pace: Pace,
    }

    struct Remembered {
        fingerprint: (u128, u128),
        corpus: Corpus,
        track: Track,
    }
}

impl Remembered {
    /// Says whether it still holds.
    fn renumber(&mut self, moves: &Moves) -> bool {
        let undecided = self.track.undecided.iter();
        self.track.undecided = undecided.filter_map(|&it| moves.region(it)).collect();
        let renumber = |found: &mut Found| {
            moves.renumber(found.regions.iter_mut().chain(found.outcome.region_mut()))
        };
        self.corpus
            .found
            .iter_mut()
            .try_for_each(renumber)
            .is_some()
            && !self.corpus.obstacles.iter().any(|it| it.is_passing())
    }
}

impl Scheduler<'_> {
    pub(super) fn save(&self) {
        let remembered = |index: usize| Remembered {
            fingerprint: self.shelf.fingerprints[index],
            corpus: self.corpora[index].clone(),
            track: self.tracks[index].clone(),
        };
        let names = self.subject.recipes[..self.reaches.len()]
            .iter()
            .map(|it| it.name.clone());
        let mut functions = self.recalled.clone();
        functions.extend(self.budget.spendings());
        let memory = Memory {
            layout: self.shelf.layout.clone(),
            recipes: names.zip((0..self.reaches.len()).map(remembered)).collect(),
            functions,
            solved: self.solved.clone(),
            pace: self.pace.clone(),
        };
        self.shelf.cache.put(CACHE_KIND, &self.shelf.key, &memory);
    }

    /// Takes in what still holds of the recipes. The functions have to wait for [`Self::resume_functions`].
    pub(super) fn recall(&mut self) {
        let Some(mut memory) = self.shelf.cache.get::<Memory>(CACHE_KIND, &self.shelf.key) else {
            return;
        };
        let moves = memory.layout.moves_to(self.shelf.layout);
        for index in 0..self.reaches.len() {
            let (code, shape) = self.shelf.fingerprints[index];
            let old = memory.recipes.remove(&self.subject.recipes[index].name);
            let Some(mut old) = old.filter(|it| it.fingerprint.1 == shape) else {
                continue;
            };
            if old.fingerprint.0 == code && old.renumber(&moves) {
                let Remembered { corpus, track, .. } = old;
                self.shared.suggest(&track.printed);
                self.tracks[index] = track;
                self.corpora[index].obstacles = corpus.obstacles;
                (corpus.found.into_iter())
                    .for_each(|it| self.take_in(index, it, Method::Neighbours));
                self.pace = memory.pace.clone();
            } else {
                let starts = old.corpus.found.into_iter().filter(|it| it.is_start);
                (self.tracks[index].seeds).extend(starts.map(|it| it.input).chain(old.track.seeds));
            }
        }
        let solved = memory.solved.into_iter();
        self.solved = solved
            .filter_map(|(region, method)| Some((moves.region(region)?, method)))
            .collect();
        let moved = |(function, mut spending): (u32, Spending)| {
            moves.renumber(&mut spending.open)?;
            Some((moves.function(function)?, spending))
        };
        self.recalled = memory.functions.into_iter().filter_map(moved).collect();
    }

    /// Once the `fresh` recipes have had their first turns, gives most functions back what they have paid.
    pub(super) fn resume_functions(&mut self, fresh: &[usize]) {
        let is_as_it_was = |&(&function, spending): &(&u32, &Spending)| {
            let was_open = spending
                .open
                .iter()
                .filter(|it| self.budget.wanted.contains(it));
            self.budget.open_in(function).eq(was_open.copied())
        };
        let mut resumable = BTreeMap::from_iter(self.recalled.iter().filter(is_as_it_was));
        let mut fresh = Vec::from_iter(fresh.iter().map(|&it| &self.reaches[it].regions));
        fresh.retain(|it| it.len() <= LARGEST_NEIGHBOURHOOD);
        fresh.sort_by_key(|it| it.len());
        let mut nearest = BTreeSet::new();
        for &region in fresh
            .iter()
            .flat_map(|it| it.intersection(&self.budget.open))
        {
            let function = self.source.region(region).function;
            if nearest.len() < NEIGHBOURS_OF_EDIT && resumable.remove(&function).is_some() {
                nearest.insert(function);
            }
        }
        if !self
            .budget
            .open
            .iter()
            .all(|&it| resumable.contains_key(&self.source.region(it).function))
        {
            self.pace = Pace::default();
        }
        resumable
            .into_iter()
            .for_each(|(&function, spending)| self.budget.resume(function, spending));
    }
}

pub fn key(name: &str, settings: &crate::model::settings::Settings, methods: &[Method]) -> Vec<u8> {
    (
        (name.to_owned(), settings.without_bless()),
        methods.to_vec(),
    )
        .to_wire()
}
