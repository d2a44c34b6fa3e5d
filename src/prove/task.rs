//! Proves a crate's functions in workers, and only those that the cache does not know.

use super::fingerprint::fingerprints;
use super::{Limit, Verdicts, prove, wording};
use crate::console::Progress;
use crate::lang::ast::RegionId;
use crate::lang::regions::Analysis;
use crate::lang::wire::Wire;
use crate::report::{Account, Reason, Status};
use crate::smt::{Backend, Solver};
use crate::wire;
use crate::workers::{Pool, Task, Workers};

wire! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Options {
        /// In percent of the usual amount of work.
        pub budget: u32,
        pub backend: Backend,
        /// Whether `defensive_code` or `config_dead` is shown, and so is worth the work.
        pub thorough: bool,
    }
}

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

/// Records the findings in these functions and their dead and doomed regions. Returns how many of
/// the functions the cache did not know. Each function advances `progress`.
pub fn record(
    account: &mut Account,
    analysis: &Analysis,
    functions: &[u32],
    options: &Options,
    workers: &Workers,
    progress: Option<&Progress>,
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
                progress.inspect(|it| it.advance());
            }
            None => jobs.push((function, options.clone())),
        }
    }
    if jobs.is_empty() {
        return 0;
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
                record_verdicts(account, analysis, function, &verdicts);
            }
            Err(failure) => _ = account.unproved.insert(function, failure.into()),
        }
    }
    account.findings.sort_by_key(|finding| finding.function);
    jobs.len()
}

fn record_verdicts(account: &mut Account, analysis: &Analysis, function: u32, verdicts: &Verdicts) {
    let first = analysis.source.regions_of(function).start;
    for (regions, status) in [
        (&verdicts.dead, Status::Dead),
        (&verdicts.doomed, Status::Doomed),
    ] {
        for &region in regions {
            account.record(RegionId::new(first + region as usize), status.clone());
        }
    }
    let findings = verdicts.findings.iter();
    account
        .findings
        .extend(findings.map(|it| wording::describe(analysis, function, it)));
    let reason = verdicts.limit.as_ref().map(|limit| match limit {
        Limit::Unmodelled(what) => Reason::NotModelled(what.clone()),
        Limit::Irreducible => Reason::NotModelled("a loop with several entries".to_owned()),
        Limit::Size => Reason::NotModelled(format!(
            "a function of over {} statements",
            super::walk::MOST_STEPS
        )),
        Limit::Solver(what) => Reason::SolverFailed(what.clone()),
        Limit::Budget => Reason::BudgetSpent,
    });
    account
        .unproved
        .extend(reason.map(|reason| (function, reason)));
}
