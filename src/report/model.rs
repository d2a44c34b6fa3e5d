//! What the analyses found in one target: findings, and the status of each source region.

use super::Lint;
use crate::lang::ast::RegionId;
use crate::lang::regions::Span;
use crate::wire;
use crate::workers::WorkerFailure;
use std::collections::BTreeMap;
use std::fmt;

wire! {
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
        Dead,
        Doomed,
        Open(Reason),
    }

    /// Why a region has neither a test nor a proof.
    #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
    pub enum Reason {
        /// No test was looked for: the command was `check`, or the target is not a library.
        NotSearched,
        /// No input within the bounds on loops, recursion and lengths gets there.
        BoundReached,
        BudgetSpent,
        /// With the argument's type, or the bound that no type meets.
        NoArgument(String),
        NotPublic,
        /// With the effect's name.
        SideEffect(String),
        /// With the construct's name.
        NotModelled(String),
        /// An input gets there, but makes no test; with why, such as "it hangs".
        Untestable(String),
        /// With what the solver said.
        SolverFailed(String),
        WorkerFailed(String),
    }
}

impl Status {
    pub fn is_covered(&self) -> bool {
        matches!(self, Status::Covered(_))
    }

    pub fn name(&self) -> &'static str {
        match self {
            Status::Covered(_) => "covered",
            Status::Dead => "dead",
            Status::Doomed => "doomed",
            Status::Open(_) => "open",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Status::Covered(witness) => write!(out, "covered by {witness}"),
            Status::Dead => write!(out, "dead: no input gets here"),
            Status::Doomed => write!(out, "doomed: every execution through here panics"),
            Status::Open(reason) => write!(out, "open: {reason}"),
        }
    }
}

impl Reason {
    /// The reason without its particulars, by which regions are counted.
    pub fn heading(&self) -> &'static str {
        match self {
            Reason::NotSearched => "no test was looked for",
            Reason::BoundReached => "bound reached",
            Reason::BudgetSpent => "budget spent",
            Reason::NoArgument(_) => "no way to build an argument",
            Reason::NotPublic => "not reachable from the public API",
            Reason::SideEffect(_) => "side effect",
            Reason::NotModelled(_) => "not modelled",
            Reason::Untestable(_) => "reached, but not testable",
            Reason::SolverFailed(_) => "solver failure",
            Reason::WorkerFailed(_) => "worker failure",
        }
    }

    pub fn particulars(&self) -> Option<&str> {
        match self {
            Reason::NotSearched
            | Reason::BoundReached
            | Reason::BudgetSpent
            | Reason::NotPublic => None,
            Reason::NoArgument(text)
            | Reason::SideEffect(text)
            | Reason::NotModelled(text)
            | Reason::Untestable(text)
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

impl From<WorkerFailure> for Reason {
    fn from(failure: WorkerFailure) -> Self {
        Reason::WorkerFailed(failure.to_string())
    }
}

/// What became of one package's `tests/bicd/`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TestCounts {
    pub written: usize,
    pub kept: usize,
    /// Kept tests that now fail or no longer compile. Any makes the exit status 1.
    pub failing: usize,
}

/// Both analyses record their results here, in any order.
#[derive(Clone, Debug)]
pub struct Account {
    pub findings: Vec<Finding>,
    /// The functions that the prover could not finish, by their indices.
    pub unproved: BTreeMap<u32, Reason>,
    /// `None` if no tests were looked for.
    pub tests: Option<TestCounts>,
    statuses: Vec<Status>,
    contradictions: Vec<RegionId>,
}

impl Account {
    pub fn new(regions: usize) -> Account {
        Account {
            findings: Vec::new(),
            unproved: BTreeMap::new(),
            tests: None,
            statuses: vec![Status::Open(Reason::NotSearched); regions],
            contradictions: Vec::new(),
        }
    }

    pub fn status(&self, region: RegionId) -> &Status {
        &self.statuses[region.index()]
    }

    /// Keeps the stronger of the old status and the new. A doomed region stays doomed when a test
    /// shows its panic, and the first witness of a region stays its witness.
    pub fn record(&mut self, region: RegionId, new: Status) {
        use Status::{Covered, Dead, Doomed, Open};
        let old = &mut self.statuses[region.index()];
        if matches!((&*old, &new), (Covered(_), Dead) | (Dead, Covered(_))) {
            self.contradictions.push(region);
        }
        if matches!(
            (&*old, &new),
            (Open(_), _) | (Dead, Covered(_)) | (Covered(_), Doomed)
        ) {
            *old = new;
        }
    }

    /// The regions that were both covered and proved dead, which is our own bug.
    pub fn contradictions(&self) -> &[RegionId] {
        &self.contradictions
    }

    /// The findings, less those of any function whose proof a test has contradicted.
    pub fn trusted_findings(&self, function_of: impl Fn(RegionId) -> u32) -> Vec<&Finding> {
        let refuted: Vec<u32> = self
            .contradictions
            .iter()
            .map(|&it| function_of(it))
            .collect();
        let is_trusted = |finding: &&Finding| {
            finding.lint == Lint::ReachablePanic || !refuted.contains(&finding.function)
        };
        self.findings.iter().filter(is_trusted).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_test_of_dead_code_drops_that_functions_warnings() {
        let finding = |function| Finding {
            lint: Lint::DeadBranch,
            function,
            message: String::new(),
            primary: Label {
                span: Span::default(),
                text: String::new(),
            },
            labels: Vec::new(),
            notes: Vec::new(),
            help: None,
        };
        let covered = Status::Covered("f(1)".to_owned());
        for order in [
            [Status::Dead, covered.clone()],
            [covered.clone(), Status::Dead],
        ] {
            let mut account = Account::new(2);
            account.findings = vec![finding(0), finding(1)];
            order
                .into_iter()
                .for_each(|it| account.record(RegionId(0), it));
            account.record(RegionId(1), Status::Dead);
            account.record(RegionId(1), Status::Open(Reason::BoundReached));

            assert_eq!(account.contradictions(), [RegionId(0)]);
            assert_eq!(account.statuses, [covered.clone(), Status::Dead]);
            assert_eq!(account.trusted_findings(|region| region.0), [&finding(1)]);
        }
    }
}
