//! What the search has to say about the regions that it left open, and the calls that it must not make.

use super::corpus::Corpus;
use super::reach::Reach;
use super::{inputs, safety};
use crate::interpreter::Machine;
use crate::lang::ast::RegionId;
use crate::model::grammar::{Recipe, Value};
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
    refused: BTreeMap<RegionId, Reason>,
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
    open.extend(
        refused
            .into_iter()
            .filter(|(region, _)| wanted.contains(region)),
    );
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
