//! Finds the tests that cannot run side by side, by letting each interrupt another that uses the same static.

use crate::interpreter::{Machine, Order};
use crate::lang::ast::{Instability, ObjectId, ProcId};
use crate::model::run::{Conditions, Outcome, StaticUse};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

/// The steps that may go into the tests of one static, once each has run beside itself.
const STEPS_PER_STATIC: u64 = 60_000_000;
/// Once a suite's statics have had this many, each further one gets only a twentieth of that.
const STEPS_PER_SUITE: u64 = 120_000_000;
/// The most places at which one test is interrupted, and the least where those take more than these steps.
const PLACES: RangeInclusive<u64> = 8..=24;
const STEPS_PER_MEETING: u64 = 2_400_000;
/// The steps that a test may spend on waiting for another.
const SPINNING: u64 = 100_000;
/// The most tests that run at once, and in how many orders.
const CROWD: usize = 64;
const CROWD_ORDERS: u32 = 200;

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
        calm: BTreeMap::new(),
        conflicts: Vec::new(),
    };
    for test in &tests {
        meetings.arrange(test, test);
    }
    // A test that the interpreter cannot take to its end may do anything with the statics that it can reach.
    for unknown in entrants
        .iter()
        .filter(|it| tests.iter().all(|test| test.entry != it.entry))
    {
        let met = tests
            .iter()
            .filter(|it| it.statics.keys().any(|id| unknown.state.contains(id)));
        meetings
            .conflicts
            .extend(met.map(|it| Conflict::between(it, it)));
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
        let is_sparing = is_set_alike || meetings.steps > STEPS_PER_SUITE;
        let budget = STEPS_PER_STATIC / if is_sparing { 20 } else { 1 };
        let end = meetings.steps + budget;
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
        let is_distrusted = match meetings.conflicts.iter().any(|it| is_user(it.tests[0].0)) {
            true => meetings.steps >= end,
            false => users
                .chunks(CROWD)
                .any(|it| meetings.is_crowded(it, budget / 4)),
        };
        if is_distrusted {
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
    /// The crowds in which each test has ended as it does alone, with the steps that were allowed for finding that out.
    calm: BTreeMap<Vec<ProcId>, u64>,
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
            max_steps: (first.steps + second.steps) * 4 + SPINNING,
            ..self.conditions
        };
        let most = (STEPS_PER_MEETING / (first.steps + second.steps).max(1))
            .clamp(*PLACES.start(), *PLACES.end());
        let places = |count: u32| (1..=count + 1).step_by(1 + (u64::from(count) / most) as usize);
        let is_restless = first.keeps_writing || second.keeps_writing;
        let later = places(first.atomics[1])
            .filter(|_| is_restless)
            .map(|it| (it, true));
        let mut is_disturbed = |(at, is_later): (u32, bool)| {
            if is_later {
                self.steps += self.machine.run(first.entry, &[], conditions).steps;
            }
            let (outcomes, steps) = (self.machine).run_together(
                &entries,
                Order::Interrupted(at),
                is_later.then_some(&lasting),
                conditions,
            );
            self.steps += steps;
            outcomes[0] != first.outcome || outcomes[1] != second.outcome
        };
        let mut all = places(first.atomics[0]).map(|it| (it, false)).chain(later);
        if all.any(&mut is_disturbed) || self.follows_otherwise(first, second, &lasting, conditions)
        {
            self.conflicts.push(Conflict::between(first, second));
        }
    }

    /// Whether any of them ends otherwise when all run at once, as when they drain a pool.
    fn is_crowded(&mut self, tests: &[&Test], budget: u64) -> bool {
        let (entries, end) = (
            Vec::from_iter(tests.iter().map(|it| it.entry)),
            self.steps + budget,
        );
        let is_known = self.calm.get(&entries) >= Some(&budget);
        if tests.len() < 3 || !tests.iter().any(|it| it.writes) || is_known {
            return false;
        }
        let conditions = Conditions {
            max_steps: tests.iter().map(|it| it.steps * 8 + SPINNING).sum(),
            ..self.conditions
        };
        // Every eighth moment switches at each chance.
        let is_crowded = (8..8 + CROWD_ORDERS).any(|moment| {
            self.steps < end && {
                let (outcomes, steps) =
                    self.machine
                        .run_together(&entries, Order::at(moment), None, conditions);
                self.steps += steps;
                tests
                    .iter()
                    .zip(outcomes)
                    .any(|(test, outcome)| test.outcome != outcome)
            }
        });
        self.calm.extend((!is_crowded).then_some((entries, budget)));
        is_crowded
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
