//! What the search has to say about the regions that it left open, and the calls that it must not make.

use super::corpus::Corpus;
use super::reach::Reach;
use super::{inputs, safety};
use crate::interpreter::Machine;
use crate::lang::ast::RegionId;
use crate::model::grammar::{Recipe, Value};
use crate::model::regions::{RegionKind, SourceMap};
use crate::model::run::{Conditions, Limit, Outcome};
use crate::model::settings::Settings;
use crate::model::verdicts::Reason;
use std::collections::{BTreeMap, BTreeSet};

pub struct Skipped {
    pub recipe: u32,
    pub input: Value,
    pub outcome: Outcome,
    pub reason: Reason,
}

/// For every wanted region that a recipe reaches: the best reason why it might stay open.
pub fn reasons(
    corpora: &[Corpus],
    reaches: &[Reach],
    wanted: &BTreeSet<RegionId>,
) -> BTreeMap<RegionId, Reason> {
    let mut open: BTreeMap<RegionId, Reason> = BTreeMap::new();
    let mut recipes: Vec<(&Corpus, &Reach)> = corpora.iter().zip(reaches).collect();
    // The smallest recipe that reaches a region has the fewest obstacles that are not the region's.
    recipes.sort_by_key(|(_, reach)| std::cmp::Reverse(reach.regions.len()));
    for (corpus, reach) in recipes {
        let reason = corpus
            .obstacles
            .last()
            .cloned()
            .unwrap_or(Reason::BoundReached);
        open.extend(
            reach
                .regions
                .intersection(wanted)
                .map(|&region| (region, reason.clone())),
        );
    }
    open
}

/// One recipe has all the obstacles there. Each explains the rest of the arms that it has stopped a run in, and the functions that no run entered.
pub fn reasons_in_binary(
    corpus: &Corpus,
    reach: &Reach,
    source: &SourceMap,
) -> BTreeMap<RegionId, Reason> {
    let function = |id: &RegionId| source.region(*id).function;
    let entered = BTreeSet::from_iter(corpus.found.iter().flat_map(|it| &it.regions).map(function));
    let usual = |id: &RegionId| {
        let obstacle = corpus
            .obstacles
            .last()
            .filter(|_| !entered.contains(&function(id)));
        (*id, obstacle.cloned().unwrap_or(Reason::BudgetSpent))
    };
    let mut open = BTreeMap::from_iter(reach.regions.iter().map(usual));
    for found in &corpus.found {
        let is_stopped = matches!(found.outcome, Outcome::Effect(_) | Outcome::Unmodelled(_));
        let Some(obstacle) = safety::obstacle(&found.outcome).filter(|_| is_stopped) else {
            continue;
        };
        let way = || found.regions.iter().map(|&it| source.region(it));
        for (function, last) in BTreeMap::from_iter(way().map(|it| (it.function, it.span))) {
            let arm = way().rfind(|it| {
                it.kind == RegionKind::Arm && it.function == function && it.span.contains(last)
            });
            let is_later = |id: &RegionId| {
                let span = source.region(*id).span;
                last.start() <= span.start() && arm.is_none_or(|it| it.span.contains(span))
            };
            let later = source
                .regions_of(function)
                .map(RegionId::new)
                .filter(is_later);
            open.extend(later.map(|it| (it, obstacle.clone())));
        }
    }
    open
}

pub fn skipped(
    corpora: &[Corpus],
    recipes: &[Recipe],
    machine: &mut Machine<'_>,
    settings: &Settings,
) -> Vec<Skipped> {
    /// Each check that a long run is a hang takes about a tenth of a second.
    const MAX_HANG_CHECKS: usize = 12;
    let (mut skipped, mut hang_checks) = (Vec::new(), 0);
    for (recipe, corpus) in (0..).zip(corpora) {
        let mut found: Vec<_> = corpus.found.iter().collect();
        found.sort_by_key(|found| inputs::size(&found.input));
        let mut reasons: BTreeSet<Reason> = BTreeSet::new();
        for found in found {
            let listed = match &found.outcome {
                Outcome::Effect(name) => !settings.allows_effect(name),
                outcome => matches!(
                    outcome,
                    Outcome::Aborted | Outcome::Undefined(_) | Outcome::Limit(_)
                ),
            };
            let Some(reason) = safety::obstacle(&found.outcome)
                .filter(|reason| listed && reasons.insert(reason.clone()))
            else {
                continue;
            };
            if found.outcome == Outcome::Limit(Limit::Steps) {
                hang_checks += 1;
                let entry = recipes[recipe as usize].entry;
                if hang_checks > MAX_HANG_CHECKS
                    || machine
                        .run(entry, &found.input.tape(), Conditions::default())
                        .outcome
                        != found.outcome
                {
                    continue;
                }
            }
            skipped.push(Skipped {
                recipe,
                input: found.input.clone(),
                outcome: found.outcome.clone(),
                reason,
            });
        }
    }
    skipped
}
