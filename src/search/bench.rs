//! What a worker of the search works on, and with.

use super::inputs::{Dictionary, Generator, Pool};
use super::reach::{Graph, Part, Reach};
use crate::interpreter::Machine;
use crate::lang::ast::{Origin, ProcId, Program, RegionId};
use crate::model::forms::Form;
use crate::model::grammar::{Grammar, Recipe};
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
        pub settings: Settings,
    }
}

/// One worker's tools. A job's reply depends on no job before it, but for the pool that one has brought.
pub struct Bench<'s> {
    pub subject: &'s Subject,
    pub machine: Machine<'s>,
    pub unwinder: Rc<Unwinder<'s>>,
    pub solver: Solver,
    pub heights: Rc<[u32]>,
    pub graph: Graph<'s>,
    pub pool: Rc<Pool>,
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
        Bench {
            subject,
            machine: Machine::new(&subject.program),
            unwinder: Rc::new(Unwinder::new(&subject.program)),
            solver: Solver::new(&subject.settings.solver),
            heights: Generator::heights(&subject.grammar).into(),
            graph: Graph::new(&subject.program),
            pool: Rc::default(),
            surveys: vec![None; subject.recipes.len()],
        }
    }

    pub fn recipe(&self, index: u32) -> &'s Recipe {
        &self.subject.recipes[index as usize]
    }

    pub fn survey(&mut self, recipe: u32) -> Rc<Survey> {
        let entry = self.recipe(recipe).entry;
        let survey = self.surveys[recipe as usize].get_or_insert_with(|| {
            let reach = self.graph.reach(entry);
            let is_foreign = |part: &&Part| matches!(part, Part::Procedure(id) if self.subject.program.procedure(*id).origin == Origin::Dependency);
            Rc::new(Survey {
                foreign_procedures: reach.parts.iter().filter(is_foreign).count() as u64,
                dictionary: Dictionary::of(&self.subject.program, &reach),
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
