//! Why a witness makes no test.

use crate::lang::ast::Instability;

#[derive(Clone, Debug)]
pub enum Loss {
    Unstable(Instability),
    NothingToAssert,
    /// Its text would hold the path of the package, which differs on each machine.
    ShowsFolder,
    /// It is known to be harmless only with checks that the user has turned off.
    NeedsChecks,
    /// The suite has this very test already.
    Repeated,
    /// The native run differs from the interpreted one, which is our own bug.
    Disagreement(String),
    /// The text did not compile or pass.
    Faulty(String),
}

impl Loss {
    pub fn describe(&self) -> &'static str {
        match self {
            Loss::Unstable(Instability::Clock) => "the result depends on the clock",
            Loss::Unstable(Instability::Environment) => "the result depends on the environment",
            Loss::Unstable(_) => "the result depends on global state",
            Loss::NothingToAssert => "it gives nothing stable that a test could assert",
            Loss::ShowsFolder => "its result shows the folder that the package is in",
            Loss::NeedsChecks => {
                "it needs overflow checks and debug assertions, which your tests are built without"
            }
            Loss::Repeated => "its test repeats another",
            Loss::Disagreement(_) => "the native run differs from the interpreter's",
            Loss::Faulty(_) => "its test did not compile or pass",
        }
    }
}
