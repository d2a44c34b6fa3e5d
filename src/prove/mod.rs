//! Proves code dead or doomed, for all arguments, loop counts and lengths.
//!
//! This side over-approximates: whatever is not modelled is unknown, and only "unsatisfiable"
//! counts. A spent budget leaves code open; it never makes it dead.

mod dead;
mod doomed;
mod elsewhere;
mod explain;
mod fingerprint;
mod oracle;
mod record;
mod walk;
mod wording;

pub use elsewhere::{Version, same_place};
pub use fingerprint::fingerprints;
pub use record::record_verdicts;

use crate::lang::ast::{Builtin, Failure, ProcId, RegionId, Stmt};
use crate::model::regions::{Analysis, Body, Span};
use crate::model::settings::Backend;
use crate::model::wire::wire;
use crate::smt::{Solver, Term};
use oracle::{Oracle, Possibility, Stake};
use walk::{Explorer, Relaxation, Walk};

wire! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Options {
        /// In percent of the usual amount of work.
        pub budget: u32,
        pub backend: Backend,
        /// Whether `defensive_code` or `config_dead` is shown, and so is worth the work.
        pub thorough: bool,
    }

    /// What was proved about one function. It names everything by its number within the function,
    /// so it stays right when other code moves.
    #[derive(Clone, Debug, Default, PartialEq)]
    pub struct Verdicts {
        /// Regions that no execution enters.
        pub dead: Vec<u32>,
        /// Regions from which every execution ends in an unintended panic.
        pub doomed: Vec<u32>,
        pub findings: Vec<Proved>,
        /// Why some or all of the function was left open.
        pub limit: Option<Limit>,
    }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Proved {
        pub claim: Claim,
        /// The facts of the source that its proof needs, each with its truth if it is a condition.
        pub reasons: Vec<(u32, Option<bool>)>,
    }

    #[derive(Clone, Copy, Debug, PartialEq)]
    pub enum Claim {
        DeadArm { arm: ArmIndex, excuse: Option<Excuse> },
        /// An assertion or `expect`, by its fact, that never fails.
        NeverFails(u32),
        /// The attempt at this site panics whenever it is reached.
        DoomedSite { site: u32, failure: Failure },
        DoomedArm { arm: ArmIndex, site: u32, failure: Failure },
    }

    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct ArmIndex {
        pub branch: u32,
        pub arm: u32,
    }

    /// Why dead code is wanted all the same.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub enum Excuse { Defensive, Configuration }

    #[derive(Clone, Debug, PartialEq)]
    pub enum Limit {
        Unmodelled(String),
        Irreducible,
        Size,
        Budget,
        /// With what went wrong, besides running out of work.
        Solver(String),
    }
}

/// Proves what it can about one of the analysed functions. Findings with an [`Excuse`] get their
/// reasons, and assertions are examined, only if the options are `thorough`.
pub fn prove(analysis: &Analysis, function: u32, options: &Options) -> Verdicts {
    let body = &analysis.bodies[function as usize];
    let Some(procedure) = body.procedure else {
        return Verdicts::default();
    };
    let mut prover = Prover {
        analysis,
        function,
        body,
        procedure,
        thorough: options.thorough,
        budget: options.budget,
        // What Z3 was asked before changes how much work a query takes, and so its answer.
        solver: &mut Solver::new(&options.backend),
        explorer: Explorer::new(analysis, procedure, &body.sites),
        relaxed: None,
        spent_on_relaxed: 0,
        verdicts: Verdicts::default(),
    };
    if let Err(limit) = prover.run() {
        prover.verdicts.limit = Some(limit);
    }
    prover.verdicts
}

struct Prover<'a> {
    analysis: &'a Analysis,
    function: u32,
    body: &'a Body,
    procedure: ProcId,
    thorough: bool,
    budget: u32,
    solver: &'a mut Solver,
    explorer: Explorer<'a>,
    /// The latest walk that allowed more executions than the first.
    relaxed: Option<(Relaxation, Oracle)>,
    /// In the solver's units, on all such walks.
    spent_on_relaxed: u64,
    verdicts: Verdicts,
}

/// An execution that a finding says there is none of.
#[derive(Clone, Copy)]
enum Counterexample {
    Enters(RegionId),
    /// It gets past the site, or ends there in some other way than a panic.
    Passes(u32),
    /// It enters the region and does not end in an unintended panic.
    Survives(RegionId),
}

impl Prover<'_> {
    fn run(&mut self) -> Result<(), Limit> {
        if let [only] = &self.analysis.program.procedure(self.procedure).blocks[..]
            && let [
                Stmt::Builtin {
                    builtin: Builtin::Unmodelled(what),
                    ..
                },
            ] = &only.statements[..]
        {
            return Err(Limit::Unmodelled(what.clone()));
        }
        let mut oracle = Oracle::new(self.explorer.walk(&Relaxation::default())?, self.budget);
        let reached = self.find_dead_regions(&mut oracle);
        self.report_dead_arms(&mut oracle, &reached);
        let doomed_sites = self.report_doomed_sites(&mut oracle);
        self.report_doomed_arms(&mut oracle, &reached, &doomed_sites);
        if self.thorough {
            self.report_assertions(&mut oracle);
        }
        Ok(())
    }

    fn ask(&mut self, oracle: &mut Oracle, goals: &[Term], stake: Stake) -> Vec<Possibility> {
        let answers = oracle.ask(self.solver, goals, |_| stake);
        self.note_limit(oracle, &answers);
        answers
    }

    fn note_limit(&mut self, oracle: &Oracle, answers: &[Possibility]) {
        if answers.contains(&Possibility::Unknown) {
            let failure = oracle.solver_failure.clone();
            self.verdicts.limit = Some(failure.map_or(Limit::Budget, Limit::Solver));
        }
    }

    fn first_region(&self) -> usize {
        self.analysis.source.regions_of(self.function).start
    }

    fn within_function(&self, region: RegionId) -> u32 {
        (region.index() - self.first_region()) as u32
    }

    fn guard(&self, walk: &mut Walk, counterexample: Counterexample) -> Term {
        match counterexample {
            Counterexample::Enters(region) => dead::entry(walk, region),
            Counterexample::Passes(site) => doomed::passage(walk, site),
            Counterexample::Survives(region) => self.survivals(walk, &[region], &[])[0],
        }
    }

    /// The guard of an execution that goes the counterexample's way as long as any can.
    fn way_shared(&self, walk: &Walk, counterexample: Counterexample) -> Term {
        let visit = match counterexample {
            Counterexample::Enters(region) => {
                let mut siblings = self.arms_beside(region).filter(|it| *it != region);
                siblings.find_map(|it| walk.seen.regions.get(&it))
            }
            Counterexample::Passes(site) => walk.seen.entered.get(&site),
            Counterexample::Survives(_) => None,
        };
        visit.map_or(Term::TRUE, |it| it.guard)
    }

    /// Those of its branch, itself included.
    fn arms_beside(&self, region: RegionId) -> impl Iterator<Item = RegionId> {
        let branches = self.analysis.source.branches_of(self.function).iter();
        let own = branches.filter(move |it| it.arms.iter().any(|arm| arm.region == region));
        own.flat_map(|it| &it.arms).map(|it| it.region)
    }

    /// Whether the counterexample is still impossible when more executions are allowed.
    fn refutes(&mut self, relaxation: &Relaxation, counterexample: Counterexample) -> bool {
        let known = self.relaxed.take().filter(|(known, _)| known == relaxation);
        let oracle = known.map(|(_, oracle)| oracle);
        let Some(mut oracle) = oracle.or_else(|| {
            self.explorer
                .walk(relaxation)
                .ok()
                .map(|walk| Oracle::new(walk, self.budget))
        }) else {
            return false;
        };
        let goal = self.guard(&mut oracle.walk, counterexample);
        let (way, before) = (self.way_shared(&oracle.walk, counterexample), oracle.spent);
        let nearby = oracle.narrow_since(way, goal);
        let mut answer = oracle.ask_one(self.solver, nearby);
        if answer != Possibility::Impossible && nearby != goal {
            answer = oracle.ask_one(self.solver, goal);
        }
        self.spent_on_relaxed += oracle.spent - before;
        self.relaxed = Some((relaxation.clone(), oracle));
        answer == Possibility::Impossible
    }

    /// The executions of other configurations, if the counterexample at `place` is impossible in those too.
    fn in_any_configuration(
        &mut self,
        walk: &Walk,
        place: Span,
        counterexample: Counterexample,
    ) -> Option<Relaxation> {
        if self.body.is_unsettled {
            return None;
        }
        let mut relaxation = Relaxation {
            configuration: walk.seen.configured,
            ..Relaxation::default()
        };
        // A statement that is compiled differently may undo, or may have been, anything before it.
        for statement in &self.body.conditional {
            let known_until = if statement.end() <= place.start() {
                statement.end()
            } else if place.contains(*statement) {
                return None;
            } else if walk.seen.loops.is_empty() && place.start() < statement.start() {
                continue;
            } else if walk.seen.loops.is_empty() || statement.start() <= place.start() {
                statement.start()
            } else {
                return None;
            };
            let facts = self.body.facts.iter().zip(0..);
            let earlier = facts.filter(|(fact, _)| fact.span.start() < known_until);
            relaxation.facts.extend(earlier.map(|(_, index)| index));
        }
        (relaxation == Relaxation::default() || self.refutes(&relaxation, counterexample))
            .then_some(relaxation)
    }
}
