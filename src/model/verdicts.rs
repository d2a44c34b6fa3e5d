//! What an analysis can say: findings, the status of a region, and why one stays open.

use super::regions::Span;
use super::wire::wire;
use crate::lang::ast::{Failure, Instability};
use std::fmt;

wire! {
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub enum Lint { DeadBranch, DoomedCode, ReachablePanic, DefensiveCode, ConfigDead }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Finding {
        pub lint: Lint,
        /// An index into the source map's functions.
        pub function: u32,
        pub message: String,
        pub primary: Label,
        pub labels: Vec<Label>,
        pub notes: Vec<String>,
        pub help: Option<String>,
        /// For a reachable panic.
        pub panic: Option<(Trigger, Failure)>,
    }

    /// What it takes to cause a panic, the most alarming first.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
    pub enum Trigger {
        /// A command line; or text or bytes, given to a function that could refuse them.
        Text,
        Other,
        /// A number at the end of its type's range.
        ExtremeNumber,
        ExtremeSize,
    }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Label {
        pub span: Span,
        /// May be empty.
        pub text: String,
    }

    #[derive(Clone, Debug, PartialEq)]
    pub enum Status {
        /// With the call that executes it, as a test writes it.
        Covered(String),
        /// One of the user's own tests executes it. With the words that say which.
        Tested(String),
        Dead,
        Doomed,
        Open(Reason),
    }

    /// Where the user's own code meets what keeps a region open.
    #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
    pub struct Lead {
        /// An index into the source map's functions.
        pub function: u32,
        /// The path of what that calls there.
        pub callee: Option<String>,
        pub dependency: Option<String>,
    }

    /// What the user can do about a call that makes no test.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
    pub enum Remedy { PassItIn, OwnTheState, ShowMore, AddRuntime, SuspectBug, Nothing, OwnTest }

    /// Why a region has neither a test nor a proof.
    #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
    pub enum Reason {
        /// No test was looked for: the command was `check`, or no test can link to the target.
        NotSearched,
        /// No input within the bounds on loops, recursion and lengths gets there.
        BoundReached,
        BudgetSpent,
        /// Only gaps were looked for, and it is none.
        NoGap,
        /// The run was cut short by the user's time limit, or by an interrupt.
        OutOfTime,
        /// With the argument's type, or the bound that no type meets.
        NoArgument(String),
        NotPublic,
        /// With the effect's name.
        SideEffect(String),
        /// With the construct's name.
        NotModelled(String),
        /// An input gets there, but makes no test; with why, such as "it hangs".
        Untestable { remedy: Remedy, why: String },
        /// With what the solver said.
        SolverFailed(String),
        WorkerFailed(String),
    }
}

impl Status {
    pub fn is_covered(&self) -> bool {
        matches!(self, Status::Covered(_) | Status::Tested(_))
    }

    pub fn name(&self) -> &'static str {
        match self {
            Status::Covered(_) | Status::Tested(_) => "covered",
            Status::Dead => "dead",
            Status::Doomed => "doomed",
            Status::Open(_) => "open",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Status::Covered(witness) | Status::Tested(witness) => {
                write!(out, "covered by {witness}")
            }
            Status::Dead => write!(out, "dead: no input gets here"),
            Status::Doomed => write!(out, "doomed: every execution through here panics"),
            Status::Open(reason) => write!(out, "open: {reason}"),
        }
    }
}

impl Reason {
    pub fn untestable(remedy: Remedy, why: &str) -> Reason {
        Reason::Untestable {
            remedy,
            why: why.to_owned(),
        }
    }

    pub fn depends_on(source: Instability) -> Reason {
        let input = |why| Reason::untestable(Remedy::PassItIn, why);
        match source {
            Instability::Clock => input("it depends on the clock"),
            Instability::Random => input("it depends on random numbers, or on the number of cores"),
            Instability::Environment | Instability::LastError => input("it reads the environment"),
            Instability::Threads => Reason::untestable(
                Remedy::OwnTest,
                "it depends on the order in which threads run",
            ),
            Instability::HashSeed | Instability::Build => Reason::untestable(
                Remedy::OwnTest,
                "what follows its side effect may depend on the order of hashes",
            ),
            _ => Reason::untestable(
                Remedy::OwnTheState,
                "it changes a static that other tests could see",
            ),
        }
    }

    /// Whether it comes from this machine or this run, and not from the code.
    pub fn is_passing(&self) -> bool {
        matches!(
            self,
            Reason::OutOfTime | Reason::SolverFailed(_) | Reason::WorkerFailed(_)
        )
    }

    /// The reason without its particulars, by which regions are counted.
    pub fn heading(&self) -> &'static str {
        match self {
            Reason::NotSearched => "no test was looked for",
            Reason::BoundReached => "bound reached",
            Reason::BudgetSpent => "budget spent",
            Reason::NoGap => "not a gap: it has no line to add",
            Reason::OutOfTime => "the run was cut short",
            Reason::NoArgument(_) => "no way to build an argument",
            Reason::NotPublic => "not reachable from the public API",
            Reason::SideEffect(_) => "side effect",
            Reason::NotModelled(_) => "not modelled",
            Reason::Untestable { .. } => "reached, but not testable",
            Reason::SolverFailed(_) => "solver failure",
            Reason::WorkerFailed(_) => "worker failure",
        }
    }

    pub fn particulars(&self) -> Option<&str> {
        match self {
            Reason::NotSearched
            | Reason::BoundReached
            | Reason::BudgetSpent
            | Reason::NoGap
            | Reason::OutOfTime
            | Reason::NotPublic => None,
            Reason::NoArgument(text)
            | Reason::SideEffect(text)
            | Reason::NotModelled(text)
            | Reason::Untestable { why: text, .. }
            | Reason::SolverFailed(text)
            | Reason::WorkerFailed(text) => Some(text),
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.heading())?;
        self.particulars()
            .map_or(Ok(()), |text| write!(out, ": {text}"))
    }
}
