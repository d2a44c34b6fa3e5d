//! Why a witness makes no test, or why a test does not stand.

use crate::lang::ast::Instability;
use crate::model::verdicts::{Reason, Remedy};
use crate::sandbox::Attempt;
use std::collections::BTreeSet;

#[derive(Clone, Debug)]
pub enum Loss {
    Unstable(Instability),
    NothingToAssert,
    LacksRuntime,
    /// Its text would hold the path of the package, which differs on each machine.
    ShowsFolder,
    /// The suite has this very test already.
    Repeated,
    /// The native run differs from the interpreted one, which is our own bug.
    Disagreement(String),
    /// The interpreter does not show it to be harmless.
    Unsafe(Reason),
    /// The kernel ended its native run.
    Stopped(Attempt),
    /// With the compiler's complaint.
    Refused(String),
    /// With what it printed.
    Failed(String),
    /// It passes alone, but not beside the others. With the paths of those that share a static with it.
    Disturbed(BTreeSet<String>),
    /// It breaks a test that was there before it.
    Disturbing,
    /// It does not stand in the build that this describes, and no `cfg` can keep it out of that.
    OnlyHere(String),
}

impl Loss {
    /// Why the regions that it would have covered stay open.
    pub fn reason(&self) -> Reason {
        let why = match self {
            Loss::Unsafe(reason) => return reason.clone(),
            Loss::Stopped(attempt) => return Reason::SideEffect(attempt.deed.name().to_owned()),
            Loss::Unstable(source) => return Reason::depends_on(*source),
            Loss::OnlyHere(build) => &format!("its test would fail {build}"),
            Loss::NothingToAssert => "it gives nothing stable that a test could assert",
            Loss::LacksRuntime => {
                "it needs tokio's runtime, and the package does not depend on `tokio` with the feature `rt`"
            }
            Loss::ShowsFolder => "its result shows the folder that the package is in",
            Loss::Repeated => "its test repeats another",
            Loss::Disagreement(_) => "the native run differs from the interpreter's",
            Loss::Refused(_) | Loss::Failed(_) => "its test did not compile or pass",
            Loss::Disturbed(_) => "its result depends on which test ran before it",
            Loss::Disturbing => "its test would break one that is there already",
        };
        let remedy = match self {
            Loss::NothingToAssert => Remedy::ShowMore,
            Loss::LacksRuntime => Remedy::AddRuntime,
            Loss::Disturbed(_) | Loss::Disturbing => Remedy::OwnTheState,
            _ => Remedy::OwnTest,
        };
        Reason::untestable(remedy, why)
    }

    /// What the compiler or the run said.
    pub fn details(&self) -> Option<&str> {
        match self {
            Loss::Disagreement(text) | Loss::Refused(text) | Loss::Failed(text) => Some(text),
            _ => None,
        }
    }
}
