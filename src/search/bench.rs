//! What a worker of the search works on, and with.

use super::binary::{self, Binary};
use super::features::Features;
use super::inputs::{Dictionary, Generator, Pool};
use super::reach::{Graph, Part, Reach};
use crate::interpreter::{Machine, Monitor};
use crate::lang::ast::{Origin, ProcId, Procedure, Program, RegionId};
use crate::model::forms::Form;
use crate::model::grammar::{CALL_START, Grammar, Recipe};
use crate::model::run::{Conditions, Run};
use crate::model::settings::Settings;
use crate::model::wire::wire;
use crate::smt::Solver;
use crate::transform::Unwinder;
use std::rc::Rc;

wire! {
    /// What every worker gets once.
    pub struct Subject {
        pub program: Program,
        pub grammar: Grammar,
        pub recipes: Vec<Recipe>,
        /// What each of these procedures deserialises.
        pub forms: Vec<(ProcId, Form)>,
        pub binary: Option<Binary>,
        pub settings: Settings,
    }
}

/// One worker's tools. A job's reply depends on no job before it, but for the pool that one has brought.
pub struct Bench<'s> {
    pub subject: &'s Subject,
    pub machine: Machine<'s>,
    pub features: Features,
    pub unwinder: Rc<Unwinder<'s>>,
    pub solver: Solver,
    pub heights: Rc<[u32]>,
    pub graph: Graph<'s>,
    pub pool: Rc<Pool>,
    pub states: Rc<Pool>,
    /// See [`CALL_START`].
    pub call_start: Option<ProcId>,
    surveys: Vec<Option<Rc<Survey>>>,
}

/// What is known of a recipe without running it.
pub struct Survey {
    pub reach: Reach,
    pub dictionary: Dictionary,
    pub foreign_procedures: u64,
}

impl<'s> Bench<'s> {
    pub fn new(subject: &'s Subject) -> Self {
        let mut graph = Graph::new(&subject.program);
        graph.binary = subject.binary.as_ref();
        let machine = match subject.binary {
            Some(_) => Machine::new(&subject.program).hiding(binary::is_noise),
            None => Machine::new(&subject.program),
        };
        Bench {
            subject,
            features: Features::new(&subject.program, subject.binary.as_ref(), &machine),
            machine,
            unwinder: Rc::new(Unwinder::new(&subject.program)),
            solver: Solver::new(&subject.settings.solver),
            heights: Generator::heights(&subject.grammar).into(),
            graph,
            pool: Rc::default(),
            states: Rc::default(),
            call_start: (subject.program.find(CALL_START)).filter(|_| subject.binary.is_none()),
            surveys: vec![None; subject.recipes.len()],
        }
    }

    pub fn recipe(&self, index: u32) -> &'s Recipe {
        &self.subject.recipes[index as usize]
    }

    /// Also gives the steps that it cost. Of a binary, the monitor may miss a start that an earlier run of this job had.
    pub fn run(
        &mut self,
        recipe: &Recipe,
        tape: &[u128],
        conditions: Conditions,
        monitor: &mut impl Monitor,
    ) -> (Run, u64) {
        let (run, spared) = match recipe.is_binary {
            true => (self.machine).run_resuming(recipe.entry, tape, conditions, monitor),
            false => (
                self.machine
                    .run_monitored(recipe.entry, tape, conditions, monitor),
                0,
            ),
        };
        priced(recipe, run, spared)
    }

    /// The same, for the features to absorb.
    pub fn run_counted(
        &mut self,
        recipe: &Recipe,
        tape: &[u128],
        conditions: Conditions,
    ) -> (Run, u64) {
        let tally = &mut self.features.tally;
        let (run, spared) = (self.machine).run_resuming(recipe.entry, tape, conditions, tally);
        priced(recipe, run, spared)
    }

    pub fn survey(&mut self, recipe: u32) -> Rc<Survey> {
        let entry = self.recipe(recipe).entry;
        let survey = self.surveys[recipe as usize].get_or_insert_with(|| {
            let reach = self.graph.reach(entry);
            let is_foreign = |part: &&Part| matches!(part, Part::Procedure(id) if self.subject.program.procedure(*id).origin == Origin::Dependency);
            let (program, binary) = (&self.subject.program, self.subject.binary.as_ref());
            let has_words = |procedure: &Procedure| match binary {
                Some(binary) => binary.owns(procedure),
                None => matches!(procedure.origin, Origin::Subject | Origin::Dependency),
            };
            Rc::new(Survey {
                foreign_procedures: reach.parts.iter().filter(is_foreign).count() as u64,
                dictionary: Dictionary::of(program, &reach, has_words),
                reach,
            })
        });
        survey.clone()
    }

    /// Whether an operator is in the function that has these regions.
    pub fn operator_is_in(&self, site: u32, regions: &[RegionId]) -> bool {
        self.graph
            .function_of_operator(site)
            .is_some_and(|region| regions.contains(&region))
    }
}

/// What a snapshot saves goes into further runs. In a library, only the saving on a very long start does, and the rest shortens the search.
fn priced(recipe: &Recipe, run: Run, spared: u64) -> (Run, u64) {
    const LONG_START: u64 = 50_000;
    let saved = spared.saturating_sub(if recipe.is_binary { 0 } else { LONG_START });
    // Going back to a snapshot takes time too.
    let cost = run.steps - saved + saved / 16;
    (run, cost)
}
