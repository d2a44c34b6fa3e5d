//! The pieces of the search that run in worker processes, and what goes in and out of them.

use super::explore::{self, Exploration, Explored};
use super::inputs::{Dictionary, Generator};
use super::reach::{Graph, Reach};
use super::select::{self, Candidate, Discrimination, Paths, Polish, Vetted};
use crate::console::Progress;
use crate::lang::ast::{Program, RegionId};
use crate::lang::grammar::{Grammar, Recipe, Value};
use crate::lang::interpreter::Machine;
use crate::lang::run::Witness;
use crate::settings::Settings;
use crate::smt::Solver;
use crate::transform::Unwinder;
use crate::wire;
use crate::workers::{Pool, Task, WorkerFailure, Workers};
use std::rc::Rc;

wire! {
    /// What every worker gets once.
    pub struct Subject {
        pub program: Program,
        pub grammar: Grammar,
        pub recipes: Vec<Recipe>,
        pub settings: Settings,
    }

    pub enum Job {
        Explore(Exploration),
        /// Which of these inputs of a recipe could be tests.
        Vet { recipe: u32, inputs: Vec<Value> },
        Polish(Polish),
        Discriminate(Discrimination),
        Paths(Paths),
    }

    pub enum Reply {
        Explored(Explored),
        Vetted(Vec<Vetted>),
        Polished(Candidate),
        Witnesses(Vec<Witness>),
    }
}

pub struct Search;

impl Task for Search {
    const NAME: &'static str = "search";
    type Context = Subject;
    type Job = Job;
    type Output = Reply;

    fn worker(subject: &Subject) -> impl FnMut(Job) -> Reply {
        let mut bench = Bench::new(subject);
        move |job| bench.perform(job)
    }
}

/// The workers of one search.
pub struct Crew {
    pool: Pool<Search>,
    progress: Progress,
}

impl Crew {
    pub fn new(workers: &Workers, subject: &Subject, name: &str) -> Crew {
        /// About how many jobs a recipe leads to; only the progress bar uses it.
        const JOBS_PER_RECIPE: usize = 8;
        Crew {
            pool: Pool::new(workers, subject),
            progress: Progress::new("Searching", name, subject.recipes.len() * JOBS_PER_RECIPE),
        }
    }

    pub fn run(&mut self, jobs: &[Job]) -> Vec<Result<Reply, WorkerFailure>> {
        self.pool.run(jobs, Some(&self.progress))
    }
}

/// One worker's tools. A job's reply never depends on the jobs before it.
pub struct Bench<'s> {
    pub subject: &'s Subject,
    pub machine: Machine<'s>,
    pub unwinder: Rc<Unwinder<'s>>,
    pub solver: Solver,
    pub heights: Rc<[u32]>,
    graph: Graph<'s>,
    surveys: Vec<Option<Rc<Survey>>>,
}

/// What is known of a recipe without running it.
pub struct Survey {
    pub reach: Reach,
    pub dictionary: Dictionary,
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
            Rc::new(Survey {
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

    fn perform(&mut self, job: Job) -> Reply {
        self.solver = Solver::new(&self.subject.settings.solver);
        match job {
            Job::Explore(exploration) => Reply::Explored(explore::explore(self, exploration)),
            Job::Vet { recipe, inputs } => Reply::Vetted(
                inputs
                    .into_iter()
                    .map(|input| select::vet(self, recipe, input))
                    .collect(),
            ),
            Job::Paths(paths) => Reply::Witnesses(select::other_paths(self, paths)),
            Job::Polish(polish) => Reply::Polished(select::polish(self, polish)),
            Job::Discriminate(discrimination) => {
                Reply::Witnesses(select::discriminate(self, discrimination))
            }
        }
    }
}
