//! A parser that refuses an input for another reason shows nothing of the arms on its way. This looks for one that gets further.

use crate::lang::ast::RegionId;
use crate::model::grammar::Value;
use crate::model::run::Outcome;
use crate::model::witness::Method;
use crate::search::bench::Bench;
use crate::search::inputs::splices;
use crate::search::methods;
use crate::search::turn::{self, Exploration};
use std::collections::BTreeMap;

/// That of each round. The rounds end with the first that gets no further.
const WORK: [u64; 7] = [
    0, 1_000_000, 2_000_000, 4_000_000, 8_000_000, 8_000_000, 8_000_000,
];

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
    for (level, work) in (0..).zip(WORK) {
        let exploration = Exploration {
            recipe: job.recipe,
            work: subject.settings.scaled(work),
            seed: level.into(),
            level,
            share: (0, 1),
            through: Some(job.region),
            known: known.clone(),
            seeds: std::mem::take(&mut seeds),
            tried,
            ..Exploration::default()
        };
        let explored = turn::take(bench, exploration, |it| {
            methods::spend(Method::Neighbours, it)
        });
        let mut found = explored.found;
        found.retain(|it| it.outcome == Outcome::Returned);
        if let Some(serving) = found.iter().find(|it| serves(bench, &it.input)) {
            return Some(serving.input.clone());
        }
        if found.is_empty() && level > 1 {
            return None;
        }
        known.extend(found.into_iter().map(|it| it.input));
        tried = explored.tried;
    }
    None
}
