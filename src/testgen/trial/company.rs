//! Whether the tests that stand alone also bear each other.

use super::harness::Harness;
use super::{Role, Roles, Verdicts};
use crate::lang::ast::{ProcId, Program};
use crate::sandbox::{Permit, has_effects};
use crate::search::Examiner;
use crate::testgen::loss::Loss;
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};

pub struct Company<'a> {
    pub tests: &'a BTreeMap<&'a str, ProcId>,
    pub roles: &'a Roles,
    pub verdicts: &'a mut Verdicts,
}

impl Company<'_> {
    /// `harmless` are those that may run natively.
    pub fn judge<'p>(
        &mut self,
        program: &'p Program,
        examiner: Examiner<'p>,
        harness: Option<&Harness>,
        mut harmless: Vec<(&str, Permit)>,
    ) -> Result<()> {
        // Tests that share a static are run against each other thousands of times.
        let has_state = (self.tests.values()).any(|&it| !examiner.state(it).is_empty());
        let optimised = has_state.then(|| {
            let mut optimised = program.clone();
            crate::transform::optimize(&mut optimised, |_, _| false);
            optimised
        });
        let mut examiner = examiner.running(optimised.as_ref());
        self.interpret(&mut examiner);
        let Some(harness) = harness else {
            return Ok(());
        };
        harmless.retain(|it| self.stands(it.0));
        // Kept tests have been tried after each other already.
        if harmless
            .iter()
            .any(|it| self.is_new(it.0) && has_effects(&it.1))
        {
            for pair in harness.failing_after(&harmless)? {
                let is_open = pair.iter().all(|it| self.stands(it));
                if let Some(path) = pair.into_iter().find(|it| is_open && self.is_new(it)) {
                    let loss = Loss::Disturbed(BTreeSet::new());
                    self.verdicts.insert(path.to_owned(), Err(loss));
                }
            }
            harmless.retain(|it| self.stands(it.0));
        }
        let permit: Permit = harmless.iter().flat_map(|it| &it.1).copied().collect();
        let paths = BTreeSet::from_iter(harmless.iter().map(|it| it.0));
        for path in harness.failing_together(paths, &permit)? {
            self.disturb(path, &examiner);
        }
        Ok(())
    }

    fn interpret(&mut self, examiner: &mut Examiner) {
        let tests = self.tests;
        let new = BTreeSet::from_iter(tests.iter().filter(|it| self.is_new(it.0)).map(|it| *it.1));
        loop {
            // A kept test stays in the suite whatever its verdict.
            let stays = |path: &str| self.stands(path) || !self.is_new(path);
            let staying = Vec::from_iter(tests.iter().filter(|it| stays(it.0)).map(|it| *it.1));
            let conflicts = examiner.conflicts(&staying);
            let to_blame = BTreeSet::from_iter(conflicts.iter().flat_map(|it| it.to_blame(&new)));
            let disturbed = match to_blame.is_empty() {
                true => examiner.disturbed(&staying, &new),
                false => to_blame,
            };
            let victims = (tests.iter()).filter(|it| disturbed.contains(it.1) && self.stands(it.0));
            let victims = Vec::from_iter(victims);
            if victims.is_empty() {
                return;
            }
            victims.iter().for_each(|it| self.disturb(it.0, examiner));
        }
    }

    fn disturb(&mut self, path: &str, examiner: &Examiner) {
        let state = examiner.state(self.tests[path]);
        let others = (self.tests.iter()).filter(|it| !examiner.state(*it.1).is_disjoint(&state));
        let loss = Loss::Disturbed(others.map(|it| (*it.0).to_owned()).collect());
        self.verdicts.insert(path.to_owned(), Err(loss));
    }

    fn stands(&self, path: &str) -> bool {
        self.verdicts[path].is_ok()
    }

    fn is_new(&self, path: &str) -> bool {
        matches!(self.roles.get(path), Some(Role::New { .. }))
    }
}
