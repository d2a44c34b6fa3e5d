//! The jobs that look for tests beyond those that cover the regions: for slips, for mishaps with files, and for other paths.

use super::Selection;
use crate::lang::ast::RegionId;
use crate::model::grammar::Value;
use crate::model::run::Outcome;
use crate::model::settings::Goal;
use crate::search::jobs::Job;
use crate::search::witnesses::{Candidate, Discrimination, Mishaps, Paths, first_file};
use std::collections::BTreeSet;

/// How many inputs, besides the chosen ones, may be tried on a function's boundaries.
const SPARES: usize = 40;
/// The steps of the chosen inputs that are tried there, and of those others.
const STEPS_OF_TRIALS: u64 = 2_000_000;

/// The calls of the first few, and at least one.
fn affordable(candidates: Vec<&Candidate>) -> Vec<(u32, Value)> {
    let mut spent = 0;
    let first = candidates.into_iter().take_while(|it| {
        spent += it.run.steps;
        spent - it.run.steps < STEPS_OF_TRIALS
    });
    first.map(|it| (it.recipe, it.input.clone())).collect()
}

impl Selection<'_> {
    /// For the witnesses that enter no new region. Where gaps are filled, only those of slips have a use.
    pub(super) fn further_jobs(&self, chosen: &[&Candidate], candidates: &[Candidate]) -> Vec<Job> {
        let mut jobs = self.boundary_jobs(chosen, candidates);
        if self.settings.gaps {
            return jobs;
        }
        jobs.extend(self.mishap_jobs(chosen, candidates));
        if self.settings.goal == Goal::Paths {
            jobs.extend(self.path_jobs(chosen, candidates));
        }
        jobs
    }

    fn parses(&self, recipe: u32) -> bool {
        let function = self.recipes[recipe as usize].function;
        function.is_some_and(|it| self.source.functions[it as usize].parses)
    }

    fn boundary_jobs(&self, chosen: &[&Candidate], candidates: &[Candidate]) -> Vec<Job> {
        let mut jobs: Vec<Job> = Vec::new();
        for function in (0..self.source.functions.len() as u32)
            .filter(|&it| !self.source.functions[it as usize].derived)
        {
            let regions: Vec<RegionId> = self
                .source
                .regions_of(function)
                .map(RegionId::new)
                .collect();
            let Some(entry) = regions.first().filter(|entry| self.wanted.contains(entry)) else {
                continue;
            };
            let enters = |candidate: &&Candidate| {
                candidate.run.regions.contains(entry)
                    && !self.is_vague(candidate)
                    && candidate
                        .boundaries
                        .iter()
                        .any(|it| regions.contains(&it.0))
            };
            let tests = affordable(chosen.iter().copied().filter(enters).collect());
            let mut entering = Vec::from_iter(candidates.iter().filter(enters));
            // A slip may seem to show in a part that varies anyway.
            if entering
                .iter()
                .any(|it| it.run.unstable.is_empty() && it.direct.contains(entry))
            {
                entering.retain(|it| it.run.unstable.is_empty());
            }
            entering.sort_by_key(|it| !it.direct.contains(entry));
            let mut boundaries_seen: BTreeSet<(u32, u8)> = BTreeSet::new();
            let has_new_boundary = |candidate: &&Candidate| {
                let all = candidate.boundaries.iter();
                let own = all.filter(|(region, _)| regions.contains(region));
                own.filter(|it| boundaries_seen.insert(it.1)).count() > 0
            };
            let sample = entering.iter().step_by(1 + entering.len() / SPARES);
            let telling = entering.iter().copied().filter(has_new_boundary);
            let mut spares = Vec::from_iter(telling.chain(sample.copied()));
            spares.sort_by_key(|it| !it.direct.contains(entry));
            let direct = spares.partition_point(|it| it.direct.contains(entry));
            let kept = self
                .kept
                .iter()
                .filter(|it| it.regions.contains(entry))
                .filter_map(|it| it.entry)
                .collect();
            if !tests.is_empty() {
                let spares = affordable(spares);
                let recipes = tests.iter().chain(&spares).map(|it| it.0);
                jobs.push(Job::Discriminate(Discrimination {
                    function,
                    parsers: recipes.filter(|&it| self.parses(it)).collect(),
                    regions,
                    tests,
                    spares,
                    direct,
                    kept,
                }));
            }
        }
        jobs
    }

    /// For each call that reads a file, and that is tested at all.
    fn mishap_jobs(&self, chosen: &[&Candidate], candidates: &[Candidate]) -> Vec<Job> {
        let isolated = (chosen.iter())
            .filter(|it| it.run.isolation().is_some() && it.run.of_binary().is_none());
        let job = |recipe: u32| {
            let tests = || chosen.iter().copied().filter(|it| it.recipe == recipe);
            let all = tests().chain(candidates.iter().filter(|it| it.recipe == recipe));
            let mut reading =
                all.filter(|it| it.run.outcome == Outcome::Returned && first_file(it).is_some());
            Some(Job::Mishaps(Mishaps {
                base: reading.next()?.clone(),
                tests: tests().map(|it| it.run.clone()).collect(),
            }))
        };
        let recipes = BTreeSet::from_iter(isolated.map(|it| it.recipe));
        recipes.into_iter().filter_map(job).collect()
    }

    fn path_jobs(&self, chosen: &[&Candidate], candidates: &[Candidate]) -> Vec<Job> {
        let jobs = (0..self.corpora.len() as u32).map(|recipe| {
            let input = |candidate: &Candidate| {
                (candidate.recipe == recipe).then(|| candidate.input.clone())
            };
            Paths {
                recipe,
                tests: chosen.iter().copied().filter_map(input).collect(),
                outlines: candidates.iter().filter_map(input).collect(),
                kept: self.kept.iter().filter_map(|it| it.entry).collect(),
            }
        });
        jobs.filter(|job| !job.outlines.is_empty())
            .map(Job::Paths)
            .collect()
    }
}
