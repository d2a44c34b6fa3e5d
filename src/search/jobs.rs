//! The pieces of the search that run in worker processes, and what goes in and out of them.

use super::bench::{Bench, Subject};
use super::inputs;
use super::methods;
use super::turn::{self, Exploration, Explored};
use super::witnesses::{
    self, Candidate, Discriminated, Discrimination, Mishaps, Paths, Polish, Promotion, Vetted,
    Vetting,
};
use crate::console::Progress;
use crate::model::verdicts::Reason;
use crate::model::wire::wire;
use crate::model::witness::{Method, Witness};
use crate::smt::Solver;
use crate::workers::{Deadline, Pool, Task, WorkerFailure, Workers};

wire! {
    pub enum Job {
        /// The values that all recipes may use from now on, and the states that they should try first.
        Offer { pool: inputs::Pool, states: inputs::Pool },
        Explore { method: Method, exploration: Exploration },
        /// Which of these inputs of a recipe could be tests.
        Vet(Vetting),
        Promote(Promotion),
        Polish(Polish),
        Discriminate(Discrimination),
        Paths(Paths),
        Mishaps(Mishaps),
        /// What a witness shows at all other moments.
        Confirm(Witness),
    }

    pub enum Reply {
        Noted,
        Explored(Explored),
        Vetted(Vec<Vetted>),
        Promoted(Vec<Candidate>),
        Polished(Candidate),
        Discriminated(Discriminated),
        Witnesses(Vec<Witness>),
        Refused(Reason),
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
        move |job| perform(&mut bench, job)
    }
}

fn perform(bench: &mut Bench<'_>, job: Job) -> Reply {
    bench.solver = Solver::new(&bench.subject.settings.solver);
    bench.machine.forget_snapshots();
    match job {
        Job::Offer { pool, states } => {
            (bench.pool, bench.states) = (pool.into(), states.into());
            Reply::Noted
        }
        Job::Explore {
            method,
            exploration,
        } => Reply::Explored(turn::take(bench, exploration, |turn| {
            methods::spend(method, turn)
        })),
        Job::Vet(job) => Reply::Vetted(witnesses::vet_some(bench, job)),
        Job::Promote(job) => Reply::Promoted(witnesses::promote(bench, job)),
        Job::Paths(paths) => Reply::Witnesses(witnesses::other_paths(bench, paths)),
        Job::Mishaps(job) => Reply::Witnesses(witnesses::mishaps(bench, job)),
        Job::Confirm(witness) => witnesses::confirm(bench, witness)
            .map_or_else(Reply::Refused, |it| Reply::Witnesses(vec![it])),
        Job::Polish(polish) => Reply::Polished(witnesses::polish(bench, polish)),
        Job::Discriminate(discrimination) => {
            Reply::Discriminated(witnesses::discriminate(bench, discrimination))
        }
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

    pub fn offer(&mut self, pool: inputs::Pool, states: inputs::Pool) {
        self.pool.brief(&Job::Offer { pool, states });
    }

    pub fn send(&mut self, job: &Job) {
        self.pool.send(job);
    }

    /// For the oldest job that is out.
    pub fn receive(&mut self) -> Option<Result<Reply, WorkerFailure>> {
        self.pool.receive().inspect(|_| self.progress.advance())
    }

    pub fn wait(&mut self, deadline: Deadline) -> bool {
        self.pool.wait(deadline)
    }

    pub fn abandon(&mut self) {
        self.pool.abandon();
    }

    pub fn run(&mut self, jobs: &[Job]) -> Vec<Result<Reply, WorkerFailure>> {
        self.pool.run(jobs, Some(&self.progress))
    }

    /// The first `least` jobs, and as many more as are begun before the deadline.
    pub fn run_until(
        &mut self,
        deadline: Deadline,
        least: usize,
        jobs: &[Job],
    ) -> Vec<Result<Reply, WorkerFailure>> {
        jobs.iter().for_each(|job| self.send(job));
        let mut replies = Vec::new();
        loop {
            if replies.len() >= least && deadline.has_passed() {
                self.pool.withdraw();
            }
            match self.receive() {
                Some(reply) => replies.push(reply),
                None => return replies,
            }
        }
    }
}
