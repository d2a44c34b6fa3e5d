//! From a target to its warnings: proves its functions in workers, but for those that the cache knows.

use crate::console::{self, Progress};
use crate::model::account::Account;
use crate::model::regions::Analysis;
use crate::model::wire::Wire;
use crate::prove::{Limit, Verdicts, fingerprints, prove, record_verdicts};
use crate::smt::Solver;
use crate::workers::{Pool, Task, Workers};
use crate::workspace::Target;
use std::collections::BTreeSet;

pub use crate::prove::Options;

pub struct Prove;

impl Task for Prove {
    const NAME: &'static str = "prove";
    type Context = Analysis;
    type Job = (u32, Options);
    type Output = Verdicts;

    fn worker(analysis: &Analysis) -> impl FnMut(Self::Job) -> Verdicts {
        let mut solver = None;
        move |(function, options)| {
            let solver = solver.get_or_insert_with(|| Solver::new(&options.backend));
            prove(analysis, function, &options, solver)
        }
    }
}

/// Records the findings in these functions, and their dead and doomed regions.
pub fn run(
    target: &Target,
    functions: &BTreeSet<u32>,
    options: &Options,
    workers: &Workers,
    account: &mut Account,
) {
    let name = &target.cargo_target.name;
    let kind = if target.cargo_target.is_bin() {
        "bin"
    } else {
        "lib"
    };
    console::status("Proving", format_args!("{name} ({kind})"));
    let progress = Progress::new("Proving", name, functions.len());
    let solved = prove_all(
        &target.analysis,
        functions,
        options,
        workers,
        &progress,
        account,
    );
    drop(progress);
    let total = console::count(functions.len(), "function");
    console::detail("Solved", format_args!("{solved} of {total}"));
}

/// Returns how many of the functions the cache did not know.
fn prove_all(
    analysis: &Analysis,
    functions: &BTreeSet<u32>,
    options: &Options,
    workers: &Workers,
    progress: &Progress,
    account: &mut Account,
) -> usize {
    let fingerprints = fingerprints(analysis);
    let key = |function: u32| (fingerprints[function as usize], options.clone()).to_wire();
    let mut jobs = Vec::new();
    for &function in functions {
        let known = match analysis.bodies[function as usize].procedure {
            Some(_) => workers.cache.get(Prove::NAME, &key(function)),
            None => Some(Verdicts::default()),
        };
        match known {
            Some(verdicts) => {
                record_verdicts(account, analysis, function, &verdicts);
                progress.advance();
            }
            None => jobs.push((function, options.clone())),
        }
    }
    if jobs.is_empty() {
        return 0;
    }
    // The largest go first, so that no worker starts on one when the others are nearly done.
    jobs.sort_by_key(|job| std::cmp::Reverse(analysis.source.regions_of(job.0).len()));
    let outcomes = Pool::<Prove>::new(workers, analysis).run(&jobs, Some(progress));
    for (&(function, _), outcome) in jobs.iter().zip(outcomes) {
        match outcome {
            Ok(verdicts) => {
                if !matches!(verdicts.limit, Some(Limit::Solver(_))) {
                    workers.cache.put(Prove::NAME, &key(function), &verdicts);
                }
                record_verdicts(account, analysis, function, &verdicts);
            }
            Err(failure) => _ = account.unproved.insert(function, failure.into()),
        }
    }
    account.findings.sort_by_key(|finding| finding.function);
    jobs.len()
}
