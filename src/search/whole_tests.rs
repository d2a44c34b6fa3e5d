//! Interprets procedures without inputs, such as finished tests: each alone, and all in one process.

use super::interference::{self, Conflict, Entrant};
use super::moments::{self, Effort};
use super::reach::{Graph, Part, Reach};
use super::safety;
use crate::interpreter::Machine;
use crate::lang::ast::{Instability, ObjectId, ObjectKind, ProcId, Program};
use crate::model::run::{Conditions, Outcome, Run};
use crate::model::settings::Settings;
use crate::model::verdicts::Reason;
use crate::pinned::std_paths::OWNER_COUNTS;
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// A test that calls this has a process to itself.
const ISOLATING: &str = "bicd_models::isolation::enter_isolation";

/// The statics of std, of our models and of our helpers hold only locks, caches and the panic of one thread.
fn is_stateless(path: &str) -> bool {
    path.starts_with("std::") || path.split("::").any(|it| it.starts_with("bicd_"))
}

pub struct Examiner<'p> {
    program: &'p Program,
    machine: Machine<'p>,
    graph: Graph<'p>,
    conditions: Conditions,
    surveys: RefCell<BTreeMap<ProcId, Rc<Survey>>>,
}

/// What is asked many times about all that a test can reach.
struct Survey {
    hash: u128,
    procedures: Rc<[ProcId]>,
    state: Rc<BTreeSet<ObjectId>>,
    effects: BTreeSet<String>,
    counts_shared_owners: bool,
}

fn state_within(program: &Program, reach: &Reach) -> BTreeSet<ObjectId> {
    let lasting = |part: &Part| match *part {
        Part::Object(id) => match &program.objects[id.index()].kind {
            ObjectKind::Static { name, shared } if *shared || !is_stateless(name) => Some(id),
            _ => None,
        },
        Part::Procedure(_) => None,
    };
    let state = BTreeSet::from_iter(reach.parts.iter().filter_map(lasting));
    match state.is_empty() || reach.has_any(program, &[ISOLATING]) {
        true => BTreeSet::new(),
        false => state,
    }
}

impl<'p> Examiner<'p> {
    pub fn new(program: &'p Program, overflow_checks: bool) -> Self {
        Examiner {
            program,
            machine: Machine::new(program),
            graph: Graph::new(program),
            surveys: RefCell::default(),
            conditions: Conditions {
                overflow_checks,
                ..Conditions::default()
            },
        }
    }

    /// From now on it runs this copy of its program, which has been optimised.
    pub fn running<'o>(self, optimised: Option<&'o Program>) -> Examiner<'o>
    where
        'p: 'o,
    {
        Examiner {
            program: self.program,
            machine: Machine::new(optimised.unwrap_or(self.program)),
            graph: self.graph,
            conditions: self.conditions,
            surveys: self.surveys,
        }
    }

    fn survey(&self, entry: ProcId) -> Rc<Survey> {
        let make = || {
            let reach = self.reach(entry);
            let state = state_within(self.program, &reach);
            Rc::new(Survey {
                hash: self.graph.hash(&reach),
                procedures: reach.parts.iter().filter_map(|it| it.procedure()).collect(),
                counts_shared_owners: !state.is_empty()
                    && reach.has_any(self.program, &OWNER_COUNTS),
                state: state.into(),
                effects: reach.effects,
            })
        };
        self.surveys
            .borrow_mut()
            .entry(entry)
            .or_insert_with(make)
            .clone()
    }

    /// Its run if it is harmless, or why it is not known to be.
    pub fn harmless(&mut self, entry: ProcId, settings: &Settings) -> Result<Run, Reason> {
        safety::check(
            &mut self.machine,
            &self.graph,
            settings,
            entry,
            &[],
            self.conditions,
        )
        .map(|it| it.run)
    }

    /// What makes it end otherwise than in this run, at another moment or after itself.
    pub fn fickleness(&mut self, entry: ProcId, run: &Run) -> Option<Instability> {
        let call = moments::Call {
            entry,
            tape: &[],
            conditions: self.conditions,
        };
        call.vary(&mut self.machine, &mut run.clone(), Effort::Quick)
            .err()
    }

    /// The side effects that a native run of it may have, given the interpreter's harmless run.
    pub fn effects(&self, entry: ProcId, run: &Run) -> BTreeSet<String> {
        if !matches!(run.outcome, Outcome::Effect(_)) && run.unstable.is_empty() {
            return BTreeSet::new();
        }
        let reach = self.graph.reach(entry);
        match run.isolated {
            Some(_) => &reach.effects - &reach.confined,
            None => reach.effects,
        }
    }

    pub fn reach(&self, entry: ProcId) -> Reach {
        self.graph.reach(entry)
    }

    /// Of all the code that it can reach.
    pub fn hash(&self, entry: ProcId) -> u128 {
        self.survey(entry).hash
    }

    pub fn procedures(&self, entry: ProcId) -> Rc<[ProcId]> {
        self.survey(entry).procedures.clone()
    }

    /// Whether it may count the owners of a value in a static. A test beside it changes that number, and then changes it back.
    pub fn counts_shared_owners(&self, entry: ProcId) -> bool {
        self.survey(entry).counts_shared_owners
    }

    /// The statics through which it and another test could affect each other.
    pub fn state(&self, entry: ProcId) -> Rc<BTreeSet<ObjectId>> {
        self.survey(entry).state.clone()
    }

    /// Whether it has none of those, and would be allowed no effect.
    pub fn is_solitary(&self, entry: ProcId, settings: &Settings) -> bool {
        self.survey(entry).state.is_empty() && settings.allowed_effects.is_empty()
    }

    /// The pairs of these tests that cannot run side by side.
    pub fn conflicts(&mut self, entries: &[ProcId]) -> Vec<Conflict> {
        let entrant = |&entry: &ProcId| {
            let state = Some((*self.state(entry)).clone()).filter(|it| !it.is_empty())?;
            let may_have_effect = !self.survey(entry).effects.is_empty();
            Some(Entrant {
                entry,
                state,
                may_have_effect,
            })
        };
        let stateful = Vec::from_iter(entries.iter().filter_map(entrant));
        interference::conflicts(&mut self.machine, &stateful, self.conditions)
    }

    /// Those that end otherwise than alone, when all run in one process, forwards or backwards.
    /// So each runs once after each of the others, and then once more after them all.
    pub fn disturbed(&mut self, entries: &[ProcId], new: &BTreeSet<ProcId>) -> BTreeSet<ProcId> {
        let (mut alone, mut lasting) = (Vec::new(), BTreeSet::new());
        for &entry in entries {
            let state = self.state(entry);
            if !state.is_empty() {
                alone.push((entry, self.machine.run(entry, &[], self.conditions).outcome));
                lasting.extend(state.iter());
            }
        }
        let mut disturbed = BTreeSet::new();
        for _ in 0..2 {
            for (index, (entry, outcome)) in alone.iter().chain(&alone).enumerate() {
                let run = match index {
                    0 => self.machine.run(*entry, &[], self.conditions),
                    _ => self
                        .machine
                        .run_next(*entry, &[], &lasting, self.conditions),
                };
                // A kept test need not pass after itself.
                if run.outcome != *outcome && (index < alone.len() || new.contains(entry)) {
                    disturbed.insert(*entry);
                }
            }
            alone.reverse();
        }
        disturbed
    }
}
