//! Why a function has no recipe, or none that can make a test.

use super::plan::{Part, Plan};
use super::snippet;
use crate::model::api::{Role, Uncalled};
use crate::model::verdicts::Reason;
use std::collections::{BTreeMap, BTreeSet};

/// By the functions' indices in the source map.
pub fn reasons(plan: &Plan) -> BTreeMap<u32, Reason> {
    let untestable = |why: &str| Reason::Untestable(why.to_owned());
    let uncalled = plan.api.uncalled.iter().map(|&(function, why)| {
        let reason = match why {
            Uncalled::Private => Reason::NotPublic,
            Uncalled::Unsafe => untestable("an `unsafe fn` is never called directly"),
            Uncalled::Bounds => Reason::NoArgument("a type that meets its bounds".to_owned()),
            Uncalled::Repeated => {
                untestable("a macro wrote the same code for other types, which are tested")
            }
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
            None if !plan.is_checkable(call) => {
                untestable("it returns nothing that a test could assert")
            }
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
