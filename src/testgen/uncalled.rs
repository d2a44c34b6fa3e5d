//! Why a function has no recipe, or none that can make a test.

use super::plan::{Part, Plan};
use super::snippet;
use crate::model::api::{Role, Uncalled};
use crate::model::verdicts::{Lead, Reason, Remedy};
use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// By the functions' indices in the source map. A private one has the reason of its nearest public caller, and leads there.
pub fn reasons(plan: &Plan, library: &str) -> BTreeMap<u32, (Reason, Lead)> {
    let lead = |function: u32, reason: &Reason| {
        let mut calls = plan.api.calls.iter();
        let call = calls
            .find(|it| matches!(it.role, Role::Target { function: own, .. } if own == function));
        let missing = call
            .and_then(|it| plan.missing(it))
            .filter(|_| matches!(reason, Reason::NoArgument(_)));
        let owner =
            missing.and_then(|it| plan.api.ty(it).text.split('«').nth(1)?.split("::").next());
        Lead {
            function,
            callee: None,
            dependency: owner
                .filter(|&it| it != "std" && it != library)
                .map(str::to_owned),
        }
    };
    let with_lead = |(function, reason)| {
        let lead = lead(function, &reason);
        (function, (reason, lead))
    };
    let mut reasons: BTreeMap<u32, (Reason, Lead)> =
        own_reasons(plan).into_iter().map(with_lead).collect();
    let stuck = reasons.iter().filter(|it| it.1.0 != Reason::NotPublic);
    let mut pending = VecDeque::from_iter(stuck.map(|it| *it.0));
    while let Some(caller) = pending.pop_front() {
        let (cause, edges) = (reasons[&caller].clone(), &plan.api.call_graph);
        let from = &edges[edges.partition_point(|it| it.0 < caller)..];
        for &(_, callee) in from.iter().take_while(|it| it.0 == caller) {
            if let Some(own) = reasons
                .get_mut(&callee)
                .filter(|it| it.0 == Reason::NotPublic)
            {
                *own = cause.clone();
                pending.push_back(callee);
            }
        }
    }
    reasons
}

fn own_reasons(plan: &Plan) -> BTreeMap<u32, Reason> {
    let uncalled = plan.api.uncalled.iter().map(|&(function, why)| {
        let reason = match why {
            Uncalled::Private => Reason::NotPublic,
            Uncalled::Unsafe => {
                Reason::untestable(Remedy::OwnTest, "an `unsafe fn` is never called directly")
            }
            Uncalled::Bounds => Reason::NoArgument("a type that meets its bounds".to_owned()),
            Uncalled::Repeated => Reason::untestable(
                Remedy::Nothing,
                "a macro wrote the same code for other types, which are tested",
            ),
        };
        (function, reason)
    });
    let mut reasons: BTreeMap<u32, Reason> = uncalled.collect();
    let mut called = BTreeSet::new();
    for (index, call) in plan.api.calls.iter().enumerate().rev() {
        let Role::Target { function, .. } = call.role else {
            continue;
        };
        let reason = match plan.missing(call) {
            Some(ty) => {
                Reason::NoArgument(format!("`{}`", snippet::in_short(&plan.api.ty(ty).text)))
            }
            None if plan.refused.contains(&Part::Call(index)) => {
                Reason::NoArgument("arguments with which the call compiles".to_owned())
            }
            None if !plan.is_checkable(call) => Reason::untestable(
                Remedy::ShowMore,
                "it returns nothing that a test could assert",
            ),
            None => {
                called.insert(function);
                continue;
            }
        };
        reasons.insert(function, reason);
    }
    reasons.retain(|function, _| !called.contains(function));
    reasons
}
