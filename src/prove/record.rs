//! Enters one function's verdicts in the account.

use super::{Limit, Verdicts, wording};
use crate::lang::ast::RegionId;
use crate::model::account::Account;
use crate::model::regions::Analysis;
use crate::model::verdicts::{Reason, Status};

pub fn record_verdicts(
    account: &mut Account,
    analysis: &Analysis,
    function: u32,
    verdicts: &Verdicts,
) {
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
