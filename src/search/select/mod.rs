//! From all the inputs that were found to the few that are worth a test.

mod extras;
mod further;

use super::corpus::Corpus;
use super::inputs::size;
use super::jobs::{Crew, Job, Reply};
use super::vetting::Vetter;
use super::witnesses::{Candidate, Polish, Promotion, is_telling};
use crate::console::{self, count};
use crate::lang::ast::{ProcId, RegionId};
use crate::model::grammar::Recipe;
use crate::model::regions::{RegionKind, SourceMap};
use crate::model::run::Outcome;
use crate::model::settings::Settings;
use crate::model::verdicts::Reason;
use crate::model::witness::{Purpose, Witness};
use crate::workers::Deadline;
use extras::Extras;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

/// How many of the calls that get to a function are tried in the place of a later one.
const SHORTCUTS: usize = 3;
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
    pub settings: &'a Settings,
    pub recipes: &'a [Recipe],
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
            shortcuts: Vec::new(),
            needed,
        }
    };
    chosen.into_iter().map(polish).collect()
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
        let replies = crew.run_until(self.deadline, 0, &self.promotion_jobs(&candidates));
        for reply in replies {
            if let Ok(Reply::Promoted(promoted)) = reply {
                candidates.extend(promoted);
            }
        }
        candidates.sort_by_cached_key(|candidate| self.rank(candidate));
        // No test is there for what its set-up does, if another has that as its call.
        let direct = self.entered_by_calls(&candidates);
        let chosen = self.cover(&candidates, |candidate| {
            let others = (candidate.run.regions.iter()).filter(|it| !direct.contains(it));
            candidate.direct.iter().chain(others).copied().collect()
        });
        let covered_already =
            BTreeSet::from_iter(self.kept.iter().flat_map(|it| &it.regions).copied());
        let mut rough = to_polish(chosen, &candidates);
        self.add_shortcuts(&mut rough, &candidates);
        rough.sort_by_cached_key(|it| Reverse(it.needed.difference(&covered_already).count()));
        let mut polished = polished(crew, &rough, self.deadline);
        let left_rough = rough[polished.len()..].iter().flat_map(|it| &it.needed);
        refused.extend(left_rough.map(|&it| (it, Reason::OutOfTime)));
        let mut is_cut_short = vetter.is_cut_short || polished.len() < rough.len();
        polished.sort_by_cached_key(|candidate| self.rank(candidate));
        let chosen = self.cover(&polished, |it| it.run.regions.clone());
        console::detail("Shrunk", count(polished.len(), "input"));
        let mut witnesses = self.witnesses(&chosen, &covered_already);
        let chosen: Vec<&Candidate> = chosen.into_iter().map(|(candidate, _)| candidate).collect();
        let jobs = self.further_jobs(&chosen, &candidates);
        let replies = crew.run_until(self.deadline, 0, &jobs);
        is_cut_short |= replies.len() < jobs.len();
        let extras = Extras::new(&witnesses, replies.into_iter().flatten());
        match self.settings.gaps {
            true => extras.substitute(&mut witnesses, self),
            false => extras.add(&mut witnesses),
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

    fn entered_by_calls(&self, candidates: &[Candidate]) -> BTreeSet<RegionId> {
        let clear = candidates.iter().filter(|it| !self.is_vague(it));
        clear.flat_map(|it| &it.direct).copied().collect()
    }

    /// For the best candidate of each region that only set-ups have entered.
    fn promotion_jobs(&self, candidates: &[Candidate]) -> Vec<Job> {
        let mut served = self.entered_by_calls(candidates);
        let mut by_function: BTreeMap<Option<u32>, Vec<u32>> = BTreeMap::new();
        for (index, recipe) in (0..).zip(self.recipes).filter(|it| !it.1.is_vague) {
            by_function.entry(recipe.function).or_default().push(index);
        }
        let job = |candidate: &Candidate| {
            let entered = || candidate.run.regions.iter().copied();
            let is_of_set_up = |id: &RegionId| {
                !candidate.direct.contains(id) && candidate.late.iter().all(|it| it.0 != *id)
            };
            let unserved = entered().filter(|it| self.wanted.contains(it) && !served.contains(it));
            let regions = BTreeSet::from_iter(unserved.filter(is_of_set_up));
            served.extend(&regions);
            (!regions.is_empty()).then(|| {
                let functions = entered().map(|it| Some(self.source.region(it).function));
                let functions = BTreeSet::from_iter(functions);
                let recipes = functions.iter().filter_map(|it| by_function.get(it));
                Job::Promote(Promotion {
                    recipe: candidate.recipe,
                    input: candidate.input.clone(),
                    steps: candidate.run.steps,
                    regions,
                    recipes: recipes.flatten().copied().collect(),
                })
            })
        };
        candidates.iter().filter_map(job).collect()
    }

    /// A parser has several doors. Its cases read best if all take the nearest one.
    fn add_shortcuts(&self, rough: &mut [Polish], candidates: &[Candidate]) {
        let is_plain =
            |it: &Candidate| it.run.outcome == Outcome::Returned && it.run.isolation().is_none();
        let mut doors: BTreeMap<u32, Vec<u32>> = BTreeMap::new();
        for candidate in candidates
            .iter()
            .filter(|it| is_plain(it) && !self.is_vague(it))
        {
            for &region in &candidate.direct {
                let recipes = doors
                    .entry(self.source.region(region).function)
                    .or_default();
                if recipes.len() < SHORTCUTS && !recipes.contains(&candidate.recipe) {
                    recipes.push(candidate.recipe);
                }
            }
        }
        for job in rough
            .iter_mut()
            .filter(|it| !it.stays_telling && is_plain(&it.candidate))
        {
            let function = job
                .needed
                .first()
                .map(|&it| self.source.region(it).function);
            let recipes = function.and_then(|it| doors.get(&it)).into_iter().flatten();
            job.shortcuts = recipes
                .copied()
                .take_while(|&it| it != job.candidate.recipe)
                .collect();
        }
    }

    /// Of the chosen ones that add to the kept tests.
    fn witnesses(
        &self,
        chosen: &[(&Candidate, BTreeSet<RegionId>)],
        covered_already: &BTreeSet<RegionId>,
    ) -> Vec<Witness> {
        let mut early = covered_already.clone();
        for (candidate, _) in chosen {
            let is_early = |id: &&RegionId| candidate.late.iter().all(|it| it.0 != **id);
            early.extend(candidate.run.regions.iter().filter(is_early));
        }
        let witness = |(candidate, needed): &(&Candidate, BTreeSet<RegionId>)| {
            let new = needed - covered_already;
            // The last region that only this call enters is the one that says most about it.
            let merit = |region: &&RegionId| {
                let kind = self.source.region(**region).kind;
                (kind != RegionKind::Entry, kind != RegionKind::Edge)
            };
            let own = candidate
                .direct
                .iter()
                .filter(|it| new.contains(it))
                .max_by_key(merit);
            let best = own.or(candidate.direct.first()).or(new.first())?;
            let mut witness = candidate.witness(Purpose::Covers(*best));
            let pinned =
                (candidate.late.iter()).filter(|it| new.contains(&it.0) && !early.contains(&it.0));
            witness.pins.extend(pinned.map(|it| it.1));
            (!new.is_empty()).then_some(witness)
        };
        chosen.iter().filter_map(witness).collect()
    }

    fn is_vague(&self, candidate: &Candidate) -> bool {
        self.recipes[candidate.recipe as usize].is_vague
    }

    /// Each function on a call's way makes it harder to follow.
    fn length(&self, regions: &[RegionId]) -> usize {
        let is_entry = |region: &&RegionId| self.source.region(**region).kind == RegionKind::Entry;
        2 * regions.iter().filter(is_entry).count()
    }

    /// Lower is better: a call that returns, is stable, goes to its code directly, and is short.
    fn rank(&self, candidate: &Candidate) -> impl Ord + use<> {
        let recipe = &self.recipes[candidate.recipe as usize];
        let called = (recipe.function).map(|it| &self.source.functions[it as usize]);
        let panics = candidate.run.outcome != Outcome::Returned;
        let doubts = (
            !candidate.run.succeeds(),
            panics,
            // A panic says most where no docs announce it, and the function could have refused its input.
            panics && called.is_some_and(|it| it.announces_panics),
            panics && !called.is_some_and(|it| it.parses),
            candidate.debug_only,
            candidate.run.is_silent() || recipe.is_vague,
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
    /// redundant. Each comes with those of the regions that `count` for it which it is there for.
    fn cover<'c>(
        &self,
        candidates: &'c [Candidate],
        count: impl Fn(&Candidate) -> Vec<RegionId>,
    ) -> Vec<(&'c Candidate, BTreeSet<RegionId>)> {
        let regions = |candidate: &Candidate| {
            (count(candidate).into_iter()).filter(|it| self.wanted.contains(it))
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
}
