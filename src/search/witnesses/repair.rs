//! A parser that refuses an input for another reason shows nothing of the arms on its way. This looks for one that gets further.

use crate::lang::ast::RegionId;
use crate::model::grammar::Value;
use crate::model::run::Outcome;
use crate::search::bench::Bench;
use crate::search::inputs::splices;
use crate::search::methods::deepen;
use crate::search::turn::{self, Exploration};
use std::collections::BTreeMap;

/// So many rounds of so much work may follow the splices. They end with the first that finds nothing new.
const ROUNDS: u32 = 12;
const WORK: u64 = 3_000_000;

pub struct Repair<'a> {
    pub recipe: u32,
    pub region: RegionId,
    /// It enters the region.
    pub input: &'a Value,
    /// Inputs that get far, on any way.
    pub models: Vec<&'a Value>,
}

/// An input that enters the region, returns, and `serves`.
pub fn repair(
    bench: &mut Bench<'_>,
    job: Repair<'_>,
    mut serves: impl FnMut(&mut Bench<'_>, &Value) -> bool,
) -> Option<Value> {
    let (subject, shape) = (bench.subject, bench.recipe(job.recipe).input);
    let spliced =
        (job.models.iter()).flat_map(|it| splices(&subject.grammar, shape, it, job.input));
    let mut seeds = Vec::from_iter(spliced);
    let (mut known, mut tried) = (vec![job.input.clone()], BTreeMap::new());
    for round in 0..=ROUNDS {
        let exploration = Exploration {
            recipe: job.recipe,
            work: subject.settings.scaled(WORK * u64::from(round > 0)),
            seed: round.into(),
            through: Some(job.region),
            known: known.clone(),
            seeds: std::mem::take(&mut seeds),
            tried,
            ..Exploration::default()
        };
        let explored = turn::take(bench, exploration, deepen);
        let mut found = explored.found;
        found.retain(|it| it.outcome == Outcome::Returned);
        if let Some(serving) = found.iter().find(|it| serves(bench, &it.input)) {
            return Some(serving.input.clone());
        }
        if found.is_empty() && round > 0 {
            return None;
        }
        known.extend(found.into_iter().map(|it| it.input));
        tried = explored.tried;
    }
    None
}
