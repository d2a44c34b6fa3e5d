//! Proves functions in workers, but for those that the cache knows.

use crate::console::Progress;
use crate::model::regions::Analysis;
use crate::model::verdicts::Reason;
use crate::model::wire::Wire;
use crate::prove::{Limit, Options, Verdicts, fingerprints, prove};
use crate::workers::{Pool, Task, Workers};
use std::collections::{BTreeMap, BTreeSet};

pub struct Prove;

impl Task for Prove {
    const NAME: &'static str = "prove";
    type Context = Analysis;
    type Job = (u32, Options);
    type Output = Verdicts;

    fn worker(analysis: &Analysis) -> impl FnMut(Self::Job) -> Verdicts {
        move |(function, options)| prove(analysis, function, &options)
    }
}

/// By function.
#[derive(Default)]
pub struct Proofs {
    pub verdicts: BTreeMap<u32, Verdicts>,
    pub failures: BTreeMap<u32, Reason>,
    /// How many of the functions the cache did not know.
    pub solved: usize,
}

pub fn prove_all(
    analysis: &Analysis,
    functions: &BTreeSet<u32>,
    options: &Options,
    workers: &Workers,
    progress: Option<&Progress>,
) -> Proofs {
    let fingerprints = fingerprints(analysis);
    let key = |function: u32| (fingerprints[function as usize], options.clone()).to_wire();
    let (mut proofs, mut jobs) = (Proofs::default(), Vec::new());
    for &function in functions {
        let known = match analysis.bodies[function as usize].procedure {
            Some(_) => workers.cache.get(Prove::NAME, &key(function)),
            None => Some(Verdicts::default()),
        };
        match known {
            Some(verdicts) => {
                proofs.verdicts.insert(function, verdicts);
                progress.inspect(|it| it.advance());
            }
            None => jobs.push((function, options.clone())),
        }
    }
    if jobs.is_empty() {
        return proofs;
    }
    // The largest go first, so that no worker starts on one when the others are nearly done.
    jobs.sort_by_key(|job| std::cmp::Reverse(analysis.source.regions_of(job.0).len()));
    let outcomes = Pool::<Prove>::new(workers, analysis).run(&jobs, progress);
    for (&(function, _), outcome) in jobs.iter().zip(outcomes) {
        match outcome {
            Ok(verdicts) => {
                if !matches!(verdicts.limit, Some(Limit::Solver(_))) {
                    workers.cache.put(Prove::NAME, &key(function), &verdicts);
                }
                proofs.verdicts.insert(function, verdicts);
            }
            Err(failure) => _ = proofs.failures.insert(function, failure.into()),
        }
    }
    Proofs {
        solved: jobs.len(),
        ..proofs
    }
}
