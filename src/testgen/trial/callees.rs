//! Which of the crate's functions each test can call, in any of the builds that it is tried in.

use crate::lang::ast::{Origin, ProcId, Procedure, Program};
use crate::search::Examiner;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Mutex;

/// A function is known by its bare name, which is all that builds with other features have in common.
pub struct Callees {
    places: HashMap<String, u32>,
    /// By their paths.
    of_tests: Mutex<BTreeMap<String, BTreeSet<u32>>>,
}

impl Callees {
    /// They are given by their places among these names.
    pub fn among<'n>(names: impl Iterator<Item = &'n String>) -> Callees {
        Callees {
            places: names.cloned().zip(0..).collect(),
            of_tests: Mutex::default(),
        }
    }

    /// `ambient` are the procedures that run with every test.
    pub(super) fn note(
        &self,
        program: &Program,
        examiner: &Examiner,
        tests: &BTreeMap<&str, ProcId>,
        ambient: &[ProcId],
    ) {
        let named = |procedure: &Procedure| {
            let words = procedure
                .name
                .split(|it: char| !it.is_alphanumeric() && it != '_');
            let words = words.filter(|_| procedure.origin != Origin::Std);
            Vec::from_iter(words.filter_map(|it| self.places.get(it).copied()))
        };
        let named = Vec::from_iter(program.procedures.iter().map(named));
        for (&path, entry) in tests {
            let mut is_called = vec![false; self.places.len()];
            for &entry in ambient.iter().chain([entry]) {
                let procedures = examiner.procedures(entry);
                let places = procedures.iter().flat_map(|it| &named[it.index()]);
                places.for_each(|&it| is_called[it as usize] = true);
            }
            let called = (0..).zip(is_called).filter(|it| it.1).map(|it| it.0);
            let mut of_tests = self.of_tests.lock().expect("no holder panics");
            of_tests.entry(path.to_owned()).or_default().extend(called);
        }
    }

    pub fn of(&self, test: &str) -> Option<BTreeSet<u32>> {
        self.of_tests
            .lock()
            .expect("no holder panics")
            .get(test)
            .cloned()
    }
}
