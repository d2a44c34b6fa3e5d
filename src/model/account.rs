//! All the verdicts on one target, as the analyses gather them for the report.

use super::regions::SourceMap;
use super::verdicts::{Finding, Lead, Lint, Reason, Status};
use crate::lang::ast::RegionId;
use std::collections::BTreeMap;

/// What became of one package's `tests/bicd/`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct TestCounts {
    pub written: usize,
    pub kept: usize,
    /// Kept tests that now fail or no longer compile. Any makes the exit status 1.
    pub failing: usize,
    /// Of the regions that the written tests add, how many each of [`super::witness::Method::ALL`] got to first.
    pub won: [usize; 3],
    /// Whether they only add to the user's own tests.
    pub fill_gaps: bool,
}

/// Both analyses record their results here, in any order.
#[derive(Clone, Debug)]
pub struct Account {
    pub findings: Vec<Finding>,
    /// The functions that the prover could not finish, by their indices.
    pub unproved: BTreeMap<u32, Reason>,
    /// `None` if no tests were looked for.
    pub tests: Option<TestCounts>,
    /// For those open regions of which it is known.
    pub leads: BTreeMap<RegionId, Lead>,
    statuses: Vec<Status>,
    contradictions: Vec<RegionId>,
}

impl Account {
    pub fn new(regions: usize) -> Account {
        Account {
            findings: Vec::new(),
            unproved: BTreeMap::new(),
            tests: None,
            leads: BTreeMap::new(),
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

    /// For [`SourceMap::joined`].
    pub fn joined(&self, other: &Account) -> Account {
        Account {
            statuses: [&self.statuses[..], &other.statuses].concat(),
            ..self.clone()
        }
    }

    /// Undoes that, given the first source. The other keeps its own reasons, and learns only of tests and their panics.
    pub fn split(mut self, first: &SourceMap, other: &mut Account) -> Account {
        let (regions, functions) = (first.regions.len(), first.functions.len() as u32);
        let statuses = self.statuses.split_off(regions).into_iter().enumerate();
        for (index, status) in statuses.filter(|it| it.1.is_covered()) {
            other.leads.remove(&RegionId::new(index));
            other.record(RegionId::new(index), status);
        }
        self.contradictions.retain(|it| it.index() < regions);
        self.leads
            .retain(|region, lead| region.index() < regions && lead.function < functions);
        for mut finding in self.findings.extract_if(.., |it| it.function >= functions) {
            finding.function -= functions;
            finding.primary.span.file -= first.files.len() as u32;
            let is_same =
                |it: &Finding| (it.lint, it.primary.span) == (finding.lint, finding.primary.span);
            other.findings.retain(|it| !is_same(it));
            other.findings.push(finding);
        }
        self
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
    use crate::model::regions::Span;
    use crate::model::verdicts::Label;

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
            panic: None,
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
