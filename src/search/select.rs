//! From all the inputs that were found to the few that are worth a test.

use super::corpus::Corpus;
use super::inputs::size;
use super::jobs::{Crew, Job, Reply};
use super::vetting::Vetter;
use super::witnesses::{Candidate, Discrimination, Mishaps, Paths, Polish, first_file, is_telling};
use crate::console::{self, count};
use crate::lang::ast::{ProcId, RegionId};
use crate::model::grammar::Value;
use crate::model::regions::{RegionKind, SourceMap};
use crate::model::run::Outcome;
use crate::model::settings::Goal;
use crate::model::verdicts::Reason;
use crate::model::witness::{Purpose, Witness};
use crate::workers::Deadline;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// How many inputs, besides the chosen ones, may be tried on a function's boundaries.
const SPARES: usize = 40;
/// The steps of the chosen inputs that are tried there, and of those others.
const STEPS_OF_TRIALS: u64 = 2_000_000;
/// However late it is.
const FEWEST_POLISHED: usize = 48;

/// One from an earlier run, which stays.
pub struct KeptTest {
    /// It has none if all the functions that it enters are finished.
    pub entry: Option<ProcId>,
    pub regions: Vec<RegionId>,
}

pub struct Selection<'a> {
    pub source: &'a SourceMap,
    pub goal: Goal,
    pub corpora: &'a [Corpus],
    pub wanted: &'a BTreeSet<RegionId>,
    pub kept: &'a [KeptTest],
    pub deadline: Deadline,
}

pub struct Selected {
    pub witnesses: Vec<Witness>,
    /// For the regions that only an input which makes no test has reached.
    pub refused: BTreeMap<RegionId, Reason>,
    pub is_cut_short: bool,
}

/// Where it costs no further test, one call of each recipe has a telling result, and keeps it.
fn to_polish(
    chosen: Vec<(&Candidate, BTreeSet<RegionId>)>,
    candidates: &[Candidate],
) -> Vec<Polish> {
    let mut telling: BTreeMap<u32, Vec<&Candidate>> = BTreeMap::new();
    for candidate in candidates.iter().filter(|it| is_telling(&it.run)) {
        telling.entry(candidate.recipe).or_default().push(candidate);
    }
    let polish = |(chosen, needed): (&Candidate, BTreeSet<RegionId>)| {
        let can_replace = |other: &&Candidate| {
            chosen.run.outcome == Outcome::Returned
                && (other.debug_only, &other.run.unstable)
                    == (chosen.debug_only, &chosen.run.unstable)
                && needed
                    .iter()
                    .all(|region| other.run.regions.contains(region))
        };
        let of_recipe = telling.get(&chosen.recipe).into_iter().flatten();
        let replacement = of_recipe.copied().find(can_replace);
        if replacement.is_some() {
            telling.remove(&chosen.recipe);
        }
        Polish {
            candidate: replacement.unwrap_or(chosen).clone(),
            stays_telling: replacement.is_some(),
            needed,
        }
    };
    chosen.into_iter().map(polish).collect()
}

/// The calls of the first few, and at least one.
fn affordable(candidates: Vec<&Candidate>) -> Vec<(u32, Value)> {
    let mut spent = 0;
    let first = candidates.into_iter().take_while(|it| {
        spent += it.run.steps;
        spent - it.run.steps < STEPS_OF_TRIALS
    });
    first.map(|it| (it.recipe, it.input.clone())).collect()
}

/// As many as there is time for. A candidate whose worker fails stays as it was.
fn polished(crew: &mut Crew, rough: &[Polish], deadline: Deadline) -> Vec<Candidate> {
    let jobs = Vec::from_iter(rough.iter().cloned().map(Job::Polish));
    let replies = crew.run_until(deadline, FEWEST_POLISHED, &jobs);
    let best = |(reply, rough): (_, &Polish)| match reply {
        Ok(Reply::Polished(candidate)) => candidate,
        _ => rough.candidate.clone(),
    };
    replies.into_iter().zip(rough).map(best).collect()
}

/// Those that stand at all other moments too.
fn confirmed(
    crew: &mut Crew,
    witnesses: Vec<Witness>,
    refused: &mut BTreeMap<RegionId, Reason>,
) -> Vec<Witness> {
    let (varying, mut standing): (Vec<_>, Vec<_>) = witnesses
        .into_iter()
        .partition(|it| !it.run.unstable.is_empty());
    let replies = crew.run(&Vec::from_iter(varying.iter().cloned().map(Job::Confirm)));
    for (witness, reply) in varying.into_iter().zip(replies) {
        let reason = match reply {
            Ok(Reply::Witnesses(found)) => {
                standing.extend(found);
                continue;
            }
            Ok(Reply::Refused(reason)) => reason,
            Ok(_) => continue,
            Err(failure) => Reason::WorkerFailed(failure.to_string()),
        };
        refused.extend(witness.run.regions.iter().map(|&it| (it, reason.clone())));
    }
    standing
}

impl Selection<'_> {
    /// The choice ignores the kept tests until the very end, so that a second run chooses the same
    /// witnesses as the first, and then finds that it has them all.
    pub fn select(&self, crew: &mut Crew) -> Selected {
        let mut vetter = Vetter::new(self.corpora, self.wanted, |it| self.length(it));
        vetter.run(self.wanted, crew, self.deadline.part(0.3));
        let (mut candidates, mut refused) = (vetter.candidates, vetter.refused);
        console::detail("Vetted", count(candidates.len(), "input"));
        candidates.sort_by_cached_key(|candidate| self.rank(candidate));
        let chosen = self.cover(candidates.iter().collect());
        let covered_already =
            BTreeSet::from_iter(self.kept.iter().flat_map(|it| &it.regions).copied());
        let mut rough = to_polish(chosen, &candidates);
        rough.sort_by_cached_key(|it| Reverse(it.needed.difference(&covered_already).count()));
        let mut polished = polished(crew, &rough, self.deadline);
        let left_rough = rough[polished.len()..].iter().flat_map(|it| &it.needed);
        refused.extend(left_rough.map(|&it| (it, Reason::OutOfTime)));
        let mut is_cut_short = vetter.is_cut_short || polished.len() < rough.len();
        polished.sort_by_cached_key(|candidate| self.rank(candidate));
        let chosen = self.cover(polished.iter().collect());
        console::detail("Shrunk", count(polished.len(), "input"));
        let mut witnesses: Vec<Witness> = Vec::new();
        for (candidate, needed) in &chosen {
            // The last region that only this test enters is the one that says most about it.
            let new = candidate
                .run
                .regions
                .iter()
                .filter(|it| needed.contains(it) && !covered_already.contains(it));
            let best = new.max_by_key(|&&region| {
                (
                    self.source.region(region).kind != RegionKind::Entry,
                    self.source.region(region).kind != RegionKind::Edge,
                )
            });
            witnesses.extend(best.map(|&region| candidate.witness(Purpose::Covers(region))));
        }
        let chosen: Vec<&Candidate> = chosen.into_iter().map(|(candidate, _)| candidate).collect();
        let mut jobs = self.boundary_jobs(&chosen, &candidates);
        jobs.extend(self.mishap_jobs(&chosen, &candidates));
        if self.goal == Goal::Paths {
            jobs.extend(self.path_jobs(&chosen, &candidates));
        }
        let replies = crew.run_until(self.deadline, 0, &jobs);
        is_cut_short |= replies.len() < jobs.len();
        let more = replies.into_iter().flat_map(|reply| match reply {
            Ok(Reply::Witnesses(found)) => found,
            _ => Vec::new(),
        });
        for witness in more {
            if !witnesses
                .iter()
                .any(|other| (other.recipe, &other.input) == (witness.recipe, &witness.input))
            {
                witnesses.push(witness);
            }
        }
        console::detail("Chose", count(witnesses.len(), "input"));
        let mut witnesses = confirmed(crew, witnesses, &mut refused);
        witnesses.sort_by_cached_key(|witness| {
            (witness.recipe, size(&witness.input), witness.input.clone())
        });
        Selected {
            witnesses,
            refused,
            is_cut_short,
        }
    }

    /// Each function on a call's way makes it harder to follow.
    fn length(&self, regions: &[RegionId]) -> usize {
        let is_entry = |region: &&RegionId| self.source.region(**region).kind == RegionKind::Entry;
        2 * regions.iter().filter(is_entry).count()
    }

    /// Lower is better: a call that returns, is stable, goes to its code directly, and is short.
    fn rank(&self, candidate: &Candidate) -> impl Ord + use<> {
        let doubts = (
            !candidate.run.succeeds(),
            candidate.run.outcome != Outcome::Returned,
            candidate.debug_only,
            candidate.run.is_silent(),
            !candidate.run.unstable.is_empty(),
            candidate.run.isolation().is_some(),
        );
        (
            doubts,
            size(&candidate.input) + self.length(&candidate.run.regions),
            candidate.recipe,
            candidate.input.clone(),
        )
    }

    /// Takes the candidates, in order, that add a region; then drops those that later ones made
    /// redundant. Each comes with the regions that it is there for.
    fn cover<'c>(
        &self,
        candidates: Vec<&'c Candidate>,
    ) -> Vec<(&'c Candidate, BTreeSet<RegionId>)> {
        let regions = |candidate: &'c Candidate| {
            candidate
                .run
                .regions
                .iter()
                .copied()
                .filter(|it| self.wanted.contains(it))
        };
        // A panic or a failing exit may cut a region short, so it stands in only for another.
        let returns = |candidate: &Candidate| candidate.run.succeeds();
        let mut counts: BTreeMap<RegionId, [u32; 2]> = BTreeMap::new();
        let mut chosen: Vec<&Candidate> = Vec::new();
        for candidate in candidates {
            if regions(candidate).any(|region| !counts.contains_key(&region)) {
                regions(candidate).for_each(|region| {
                    counts.entry(region).or_default()[usize::from(returns(candidate))] += 1
                });
                chosen.push(candidate);
            }
        }
        chosen.retain(|&candidate| {
            let rivals = |[panicking, returning]: [u32; 2]| {
                returning + if returns(candidate) { 0 } else { panicking }
            };
            let needed = regions(candidate).any(|region| rivals(counts[&region]) == 1);
            for region in regions(candidate).filter(|_| !needed) {
                counts.entry(region).or_default()[usize::from(returns(candidate))] -= 1;
            }
            needed
        });
        let mut taken: BTreeSet<RegionId> = BTreeSet::new();
        chosen
            .into_iter()
            .map(|candidate| {
                (
                    candidate,
                    regions(candidate).filter(|&it| taken.insert(it)).collect(),
                )
            })
            .collect()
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
                    && candidate
                        .boundaries
                        .iter()
                        .any(|it| regions.contains(&it.0))
            };
            let tests = affordable(chosen.iter().copied().filter(enters).collect());
            let entering: Vec<&Candidate> = candidates
                .iter()
                .filter(enters)
                .filter(|it| it.run.unstable.is_empty())
                .collect();
            let mut boundaries_seen: BTreeSet<(u32, u8)> = BTreeSet::new();
            let has_new_boundary = |candidate: &&Candidate| {
                let all = candidate.boundaries.iter();
                let own = all.filter(|(region, _)| regions.contains(region));
                own.filter(|it| boundaries_seen.insert(it.1)).count() > 0
            };
            let sample = entering.iter().step_by(1 + entering.len() / SPARES);
            let telling = entering.iter().copied().filter(has_new_boundary);
            let spares = Vec::from_iter(telling.chain(sample.copied()));
            let kept = self
                .kept
                .iter()
                .filter(|it| it.regions.contains(entry))
                .filter_map(|it| it.entry)
                .collect();
            if !tests.is_empty() {
                jobs.push(Job::Discriminate(Discrimination {
                    regions,
                    tests,
                    spares: affordable(spares),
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
