//! Finds the tests that cannot run side by side, by letting each interrupt another that uses the same static.

use crate::interpreter::Machine;
use crate::lang::ast::{Instability, ObjectId, ProcId};
use crate::model::run::{Conditions, Outcome, StaticUse};
use std::collections::{BTreeMap, BTreeSet};

/// The steps that may go into the tests of one static, once each has run beside itself.
const STEPS_PER_STATIC: u64 = 100_000_000;
/// The most places at which one test is interrupted.
const PLACES: u32 = 24;

/// One of the two ends otherwise than alone. They may be the same test.
pub struct Conflict {
    /// Each with whether it writes to a static.
    tests: [(ProcId, bool); 2],
}

impl Conflict {
    fn between(one: &Test, other: &Test) -> Conflict {
        Conflict {
            tests: [one, other].map(|it| (it.entry, it.writes)),
        }
    }

    /// Which of the `new` tests must go. One that only reads may stay once those that write are gone.
    pub fn to_blame(&self, new: &BTreeSet<ProcId>) -> Vec<ProcId> {
        let new = || self.tests.iter().filter(|it| new.contains(&it.0));
        let has_writer = new().any(|it| it.1);
        new()
            .filter(|it| it.1 || !has_writer)
            .map(|it| it.0)
            .collect()
    }
}

/// A test, and what its code can reach.
pub struct Entrant {
    pub entry: ProcId,
    pub state: BTreeSet<ObjectId>,
    pub may_have_effect: bool,
}

struct Test<'a> {
    entry: ProcId,
    state: &'a BTreeSet<ObjectId>,
    may_have_effect: bool,
    outcome: Outcome,
    steps: u64,
    statics: BTreeMap<ObjectId, StaticUse>,
    writes: bool,
    /// Whether a second run in the same process writes too.
    keeps_writing: bool,
    /// Of its first run, and of the second.
    atomics: [u32; 2],
}

impl<'a> Test<'a> {
    /// `None` if it does not end.
    fn new(
        machine: &mut Machine<'_>,
        entrant: &'a Entrant,
        conditions: Conditions,
    ) -> Option<Self> {
        let (entry, state) = (entrant.entry, &entrant.state);
        let first = machine.run(entry, &[], conditions);
        matches!(first.outcome, Outcome::Returned | Outcome::Panicked(_)).then_some(())?;
        let statics = machine.used_statics();
        let second = machine.run_next(entry, &[], state, conditions);
        Some(Test {
            entry,
            state,
            may_have_effect: entrant.may_have_effect,
            statics,
            steps: first.steps,
            writes: first.unstable.contains(&Instability::Static),
            keeps_writing: second.unstable.contains(&Instability::Static),
            atomics: [first.shared_atomics, second.shared_atomics],
            outcome: first.outcome,
        })
    }
}

pub fn conflicts(
    machine: &mut Machine<'_>,
    entrants: &[Entrant],
    conditions: Conditions,
) -> Vec<Conflict> {
    let tests = Vec::from_iter(
        entrants
            .iter()
            .filter_map(|it| Test::new(machine, it, conditions)),
    );
    let mut users: BTreeMap<ObjectId, Vec<&Test>> = BTreeMap::new();
    for test in &tests {
        test.statics
            .keys()
            .for_each(|&id| users.entry(id).or_default().push(test));
    }
    let mut meetings = Meetings {
        machine,
        conditions,
        steps: 0,
        tried: BTreeSet::new(),
        conflicts: Vec::new(),
    };
    for test in &tests {
        meetings.arrange(test, test);
    }
    for (id, mut users) in users {
        let writes = |test: &Test| test.statics[&id].is_written;
        // No number of runs shows that what one leaves there cannot lead another to an effect.
        for reader in users.iter().filter(|it| it.may_have_effect) {
            let writers = users
                .iter()
                .filter(|it| writes(it) && it.entry != reader.entry);
            meetings
                .conflicts
                .extend(writers.map(|it| Conflict::between(it, reader)));
        }
        let is_set_alike = users.iter().all(|it| {
            writes(it)
                && !it.keeps_writing
                && it.statics[&id].contents == users[0].statics[&id].contents
        });
        users.sort_by_key(|it| it.steps);
        let end = meetings.steps + STEPS_PER_STATIC / if is_set_alike { 20 } else { 1 };
        // In this order, each test meets some others even if not all pairs can be tried.
        for distance in 1..users.len() {
            for (index, test) in users.iter().enumerate() {
                if meetings.steps < end {
                    meetings.arrange(test, users[(index + distance) % users.len()]);
                }
            }
        }
        // What was not tried cannot be trusted, where the tests have been seen to disturb each other.
        let is_user = |entry: ProcId| users.iter().any(|it| it.entry == entry);
        if meetings.steps >= end && meetings.conflicts.iter().any(|it| is_user(it.tests[0].0)) {
            let writers = users.iter().filter(|it| it.writes);
            meetings
                .conflicts
                .extend(writers.map(|it| Conflict::between(it, it)));
        }
    }
    meetings.conflicts
}

struct Meetings<'m, 'p> {
    machine: &'m mut Machine<'p>,
    conditions: Conditions,
    steps: u64,
    tried: BTreeSet<[ProcId; 2]>,
    conflicts: Vec<Conflict>,
}

impl Meetings<'_, '_> {
    /// Lets the second interrupt the first, both in a fresh process and in one in which they have run before.
    fn arrange(&mut self, first: &Test, second: &Test) {
        let entries = [first.entry, second.entry];
        if !first.writes && !second.writes || !self.tried.insert(entries) {
            return;
        }
        let lasting = first.state | second.state;
        let conditions = Conditions {
            max_steps: (first.steps + second.steps) * 4 + 100_000,
            ..self.conditions
        };
        let places = |count: u32| (1..=count + 1).step_by(1 + (count / PLACES) as usize);
        let is_restless = first.keeps_writing || second.keeps_writing;
        let later = places(first.atomics[1])
            .filter(|_| is_restless)
            .map(|it| (it, true));
        let mut is_disturbed = |(at, is_later): (u32, bool)| {
            if is_later {
                self.steps += self.machine.run(first.entry, &[], conditions).steps;
            }
            let (outcomes, steps) =
                (self.machine).run_both(entries, at, is_later.then_some(&lasting), conditions);
            self.steps += steps;
            outcomes[0] != first.outcome || outcomes[1] != second.outcome
        };
        let mut all = places(first.atomics[0]).map(|it| (it, false)).chain(later);
        if all.any(&mut is_disturbed) || self.follows_otherwise(first, second, &lasting, conditions)
        {
            self.conflicts.push(Conflict::between(first, second));
        }
    }

    /// With one test thread, the second also finds the first's thread-local statics.
    fn follows_otherwise(
        &mut self,
        first: &Test,
        second: &Test,
        lasting: &BTreeSet<ObjectId>,
        conditions: Conditions,
    ) -> bool {
        self.steps += self.machine.run(first.entry, &[], conditions).steps;
        let run = self
            .machine
            .run_next(second.entry, &[], lasting, conditions);
        self.steps += run.steps;
        run.outcome != second.outcome
    }
}
