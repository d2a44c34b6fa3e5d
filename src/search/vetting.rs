//! Chooses which of the found inputs to vet. That takes several runs, each of which also describes the result.

use super::corpus::{Corpus, Found};
use super::inputs::size;
use super::jobs::{Crew, Job, Reply};
use super::witnesses::{Candidate, Vetted, Vetting};
use crate::lang::ast::RegionId;
use crate::model::run::Outcome;
use crate::model::verdicts::Reason;
use crate::workers::Deadline;
use std::collections::{BTreeMap, BTreeSet};

/// How many of a recipe's inputs go into one job, and the steps after which their first runs end it.
const BATCH: usize = 64;
const STEPS_PER_BATCH: u64 = 600_000;
/// By round: how many of the plainest inputs that enter a region are vetted whatever they cost, while none serves.
const TRIES: [usize; 4] = [1, 3, 8, 32];
const TRIES_PER_RECIPE: usize = 8;
/// Of the cheap inputs, so many are vetted for each region, boundary and recipe, and one in so many of the others.
const PER_REGION: u32 = 16;
const PER_BOUNDARY: u32 = 4;
const PER_RECIPE: u32 = 8;
const SAMPLE: usize = 16;

pub struct Vetter<'a> {
    /// Each with its recipe, the plainest first.
    inputs: Vec<(u32, &'a Found)>,
    /// By input, once it is vetted: the regions for which it can stand without any doubt.
    done: Vec<Option<Vec<RegionId>>>,
    pub candidates: Vec<Candidate>,
    /// For the regions that an input which makes no test has reached.
    pub refused: BTreeMap<RegionId, Reason>,
    pub is_cut_short: bool,
}

impl<'a> Vetter<'a> {
    /// `length` is that of an input's way to its code.
    pub fn new(
        corpora: &'a [Corpus],
        wanted: &BTreeSet<RegionId>,
        length: impl Fn(&[RegionId]) -> usize,
    ) -> Self {
        let each = (0..).zip(corpora);
        let all = each.flat_map(|(recipe, corpus)| corpus.found.iter().map(move |it| (recipe, it)));
        let is_of_use = |found: &Found| {
            found.outcome != Outcome::Blocked && found.regions.iter().any(|it| wanted.contains(it))
        };
        let mut inputs = Vec::from_iter(all.filter(|it| is_of_use(it.1)));
        inputs.sort_by_cached_key(|(_, found)| {
            let ending = match found.outcome {
                _ if found.succeeds => 0,
                Outcome::Returned | Outcome::Panicked(_) => 1,
                _ => 2,
            };
            (ending, size(&found.input) + length(&found.regions))
        });
        Vetter {
            done: vec![None; inputs.len()],
            inputs,
            candidates: Vec::new(),
            refused: BTreeMap::new(),
            is_cut_short: false,
        }
    }

    /// The indices of the plainest inputs of each kind.
    fn variety(&self, wanted: &BTreeSet<RegionId>) -> Vec<usize> {
        fn is_among_first<K: Ord>(
            counts: &mut BTreeMap<K, u32>,
            keys: impl Iterator<Item = K>,
            most: u32,
        ) -> bool {
            keys.fold(false, |is_early, key| {
                let count = counts.entry(key).or_default();
                *count += 1;
                is_early || *count <= most
            })
        }
        let (mut regions, mut boundaries, mut recipes) = Default::default();
        let is_chosen = |&index: &usize| {
            let (recipe, found) = self.inputs[index];
            is_among_first(
                &mut regions,
                found.regions.iter().filter(|it| wanted.contains(it)),
                PER_REGION,
            ) | is_among_first(&mut boundaries, found.boundaries.iter(), PER_BOUNDARY)
                | is_among_first(&mut recipes, [recipe].into_iter(), PER_RECIPE)
                | index.is_multiple_of(SAMPLE)
        };
        (0..self.inputs.len()).filter(is_chosen).collect()
    }

    /// Vets a variety of what is cheap, and of the rest what the regions need.
    pub fn run(&mut self, wanted: &BTreeSet<RegionId>, crew: &mut Crew, deadline: Deadline) {
        self.vet(
            self.variety(wanted),
            (BATCH, STEPS_PER_BATCH),
            crew,
            Some(deadline),
        );
        let mut entering: BTreeMap<RegionId, Vec<usize>> = BTreeMap::new();
        for (index, (_, found)) in self.inputs.iter().enumerate() {
            for region in found.regions.iter().filter(|it| wanted.contains(it)) {
                entering.entry(*region).or_default().push(index);
            }
        }
        for (round, tries) in TRIES.into_iter().enumerate() {
            let fit = self.candidates.iter().flat_map(|it| &it.run.regions);
            let fit = BTreeSet::from_iter(fit.filter(|_| round >= 2).copied());
            let mut needed = BTreeSet::new();
            for (region, inputs) in entering.iter().filter(|it| !fit.contains(it.0)) {
                let serves =
                    |&index: &usize| (self.done[index].iter()).any(|it| it.contains(region));
                let mut counts: BTreeMap<u32, usize> = BTreeMap::new();
                let varied = inputs.iter().filter(|&&it| {
                    let count = counts.entry(self.inputs[it].0).or_default();
                    *count += 1;
                    *count <= TRIES_PER_RECIPE
                });
                let before = varied.take(tries).take_while(|it| !serves(it));
                needed.extend(before.filter(|&&it| self.done[it].is_none()));
            }
            self.vet(
                needed.into_iter().collect(),
                (1, u64::MAX),
                crew,
                Some(deadline).filter(|_| round > 0),
            );
        }
    }

    fn vet(
        &mut self,
        mut indices: Vec<usize>,
        (batch, steps): (usize, u64),
        crew: &mut Crew,
        deadline: Option<Deadline>,
    ) {
        indices.sort_by_key(|&it| self.inputs[it].0);
        let by_recipe = indices.chunk_by(|&a, &b| self.inputs[a].0 == self.inputs[b].0);
        let batches = Vec::from_iter(by_recipe.flat_map(|it| it.chunks(batch)));
        let job = |batch: &&[usize]| {
            Job::Vet(Vetting {
                recipe: self.inputs[batch[0]].0,
                inputs: (batch.iter().map(|&it| self.inputs[it].1.input.clone())).collect(),
                steps,
            })
        };
        let jobs = Vec::from_iter(batches.iter().map(job));
        let replies = match deadline {
            Some(deadline) => crew.run_until(deadline, 0, &jobs),
            None => crew.run(&jobs),
        };
        self.is_cut_short |= replies.len() < jobs.len();
        for (batch, reply) in batches.into_iter().zip(replies) {
            let all = match (reply, batch) {
                (Ok(Reply::Vetted(all)), _) => all,
                (Err(failure), &[only]) => vec![Vetted::Unfit {
                    regions: self.inputs[only].1.regions.clone(),
                    reason: Reason::WorkerFailed(failure.to_string()),
                }],
                _ => Vec::new(),
            };
            for (&index, vetted) in batch.iter().zip(all) {
                self.done[index] = Some(self.take_in(vetted));
            }
        }
    }

    fn take_in(&mut self, vetted: Vetted) -> Vec<RegionId> {
        match vetted {
            Vetted::Fit(candidate) => {
                let is_sure = !candidate.debug_only && candidate.run.unstable.is_empty();
                let regions = candidate.run.regions.iter().filter(|_| is_sure);
                let regions = regions.copied().collect();
                self.candidates.push(candidate);
                regions
            }
            Vetted::Unfit { regions, reason } => {
                for region in regions {
                    self.refused.entry(region).or_insert(reason.clone());
                }
                Vec::new()
            }
        }
    }
}
