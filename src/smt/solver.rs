//! Asks whether terms can hold, within a limit on work that gives the same answer on every run.

use super::answer::Answer;
use super::encode::Encoding;
use super::engine::{Engine, Handle, Kind, Usage};
use super::enumerate::{enumerate, independent};
use super::linked::Linked;
use super::model::{MAX_INTEGER_BITS, Model};
use super::process::Process;
use super::term::{Term, Terms, Theories};
use crate::lang::ast::Sort;
use crate::model::settings::Backend;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

/// An engine and what it has been told.
struct Session {
    engine: Box<dyn Engine>,
    /// What the engine was last started for.
    theories: Option<Theories>,
    encoding: Encoding,
    /// The Boolean constant that stands for each term ever assumed.
    switches: FxHashMap<Term, Handle>,
    /// How many of the solver's clauses the engine has.
    told: usize,
}

/// The same calls in the same order give the same answers, whatever other solvers do.
///
/// A unit of work is Z3's resource unit; a few million take about a second.
pub struct Solver {
    backend: Backend,
    clauses: Vec<Vec<Term>>,
    theories: Theories,
    assumed: Vec<Term>,
    incremental: Option<Session>,
    one_shot: Option<Session>,
    glancing: Option<Session>,
    work: u64,
    queries: u64,
}

impl Solver {
    /// Nothing starts until a query needs it.
    pub fn new(backend: &Backend) -> Solver {
        Solver {
            backend: backend.clone(),
            clauses: Vec::new(),
            theories: Theories::default(),
            assumed: Vec::new(),
            incremental: None,
            one_shot: None,
            glancing: None,
            work: 0,
            queries: 0,
        }
    }

    /// The work of all queries so far.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// Whether the solver's process is missing or has died.
    pub fn has_failed(&self) -> bool {
        let sessions = [&self.incremental, &self.one_shot, &self.glancing];
        sessions
            .into_iter()
            .flatten()
            .any(|session| session.engine.is_lost())
    }

    /// How many times `check` and `solve` were called.
    pub fn queries(&self) -> u64 {
        self.queries
    }

    /// Adds a fact for every later `check`. They must all use one arena, until `reset`.
    pub fn assert(&mut self, terms: &Terms, formula: Term) {
        self.assert_any(terms, &[formula]);
    }

    /// Asserts that at least one of the formulas holds.
    pub fn assert_any(&mut self, terms: &Terms, formulas: &[Term]) {
        self.theories = widened(self.theories, terms, formulas);
        self.clauses.push(formulas.to_vec());
    }

    /// Forgets the assertions, which is cheaper than making a new solver.
    pub fn reset(&mut self) {
        self.clauses.clear();
        self.assumed.clear();
        self.theories = Theories::default();
        if let Some(session) = &mut self.incremental {
            session.theories = None;
        }
    }

    /// Whether the assertions and the assumptions can all hold. What the solver learns is kept.
    pub fn check(&mut self, terms: &Terms, assumptions: &[Term], work: u64) -> Answer {
        self.queries += 1;
        if let Some(refusal) = refusal(widened(self.theories, terms, assumptions)) {
            return refusal;
        }
        self.theories = widened(self.theories, terms, assumptions);
        self.assumed = assumptions.to_vec();
        let session = (self.incremental).get_or_insert_with(|| Session::new(&self.backend));
        if session.theories != Some(self.theories) || session.engine.is_lost() {
            session.restart(self.theories, Usage::Incremental);
        }
        for clause in &self.clauses[session.told..] {
            session.assert_any(terms, clause);
        }
        session.told = self.clauses.len();
        let switches: Vec<Handle> = assumptions
            .iter()
            .map(|&it| session.switch(terms, it))
            .collect();
        session.check(terms, &switches, work, &mut self.work)
    }

    /// After `check` said `Unsat`: those of its assumptions that are enough to make it so.
    pub fn core(&mut self) -> Vec<Term> {
        let mut core = self.assumed.clone();
        if let Some(session) = self.incremental.as_mut().filter(|_| !core.is_empty()) {
            let switches: Vec<Handle> = core.iter().map(|it| session.switches[it]).collect();
            if let Ok(needed) = session.engine.core(&switches) {
                core.retain(|it| needed.contains(&session.switches[it]));
            }
        }
        core
    }

    /// Whether the conjuncts can all hold, leaving the assertions aside. Each call may use another
    /// arena, and the model sets only variables of the conjuncts.
    pub fn solve(&mut self, terms: &Terms, conjuncts: &[Term], work: u64) -> Answer {
        self.solve_as(Usage::Once, terms, conjuncts, work)
    }

    /// Like `solve`. On linear integer arithmetic it takes a third of the time, but settles fewer questions about division.
    pub fn glance(&mut self, terms: &Terms, conjuncts: &[Term], work: u64) -> Answer {
        self.solve_as(Usage::Glance, terms, conjuncts, work)
    }

    fn solve_as(&mut self, usage: Usage, terms: &Terms, conjuncts: &[Term], work: u64) -> Answer {
        self.queries += 1;
        let (mut model, mut hard) = (Model::new(), Vec::new());
        for group in independent(terms, conjuncts) {
            let (answer, done) = enumerate(terms, &group);
            self.work += done;
            match answer {
                Some(Answer::Sat(part)) => model.extend(&part),
                Some(answer) => return answer,
                None => hard.extend(group),
            }
        }
        if hard.is_empty() {
            return Answer::Sat(model);
        }
        let theories = widened(Theories::default(), terms, &hard);
        if let Some(refusal) = refusal(theories) {
            return refusal;
        }
        let session = match usage {
            Usage::Glance => &mut self.glancing,
            _ => &mut self.one_shot,
        };
        let session = session.get_or_insert_with(|| Session::new(&self.backend));
        session.restart(theories, usage);
        hard.iter().for_each(|&it| session.assert_any(terms, &[it]));
        let mut answer = session.check(terms, &[], work, &mut self.work);
        if let Answer::Sat(rest) = &mut answer {
            rest.extend(&model);
        }
        answer
    }
}

fn refusal(theories: Theories) -> Option<Answer> {
    let reason = || format!("an integer passes the limit of {MAX_INTEGER_BITS} bits");
    (theories.contains(Theories::HUGE)).then(|| Answer::Unknown(reason()))
}

fn widened(theories: Theories, terms: &Terms, by: &[Term]) -> Theories {
    (by.iter().map(|&it| terms.theories(it))).fold(theories, Theories::with)
}

impl Session {
    fn new(backend: &Backend) -> Session {
        Session {
            engine: match backend {
                Backend::Linked => Box::new(Linked::new()),
                Backend::Program { program, arguments } => {
                    Box::new(Process::new(program, arguments))
                }
            },
            theories: None,
            encoding: Encoding::default(),
            switches: FxHashMap::default(),
            told: 0,
        }
    }

    fn restart(&mut self, theories: Theories, usage: Usage) {
        self.engine.restart(theories, usage);
        (self.theories, self.encoding, self.told) = (Some(theories), Encoding::default(), 0);
        self.switches.clear();
    }

    fn assert_any(&mut self, terms: &Terms, formulas: &[Term]) {
        let builder = self.engine.builder();
        let handles: Vec<Handle> = (formulas.iter())
            .map(|&it| self.encoding.encode(terms, builder, it))
            .collect();
        let clause = match handles[..] {
            [] => builder.apply("false", &[], &[], Kind::Bool),
            [only] => only,
            _ => builder.apply("or", &[], &handles, Kind::Bool),
        };
        builder.assert(clause);
    }

    fn switch(&mut self, terms: &Terms, assumption: Term) -> Handle {
        *self.switches.entry(assumption).or_insert_with(|| {
            let builder = self.engine.builder();
            let formula = self.encoding.encode(terms, builder, assumption);
            let switch = builder.declare(Kind::Bool);
            let implication = builder.apply("=>", &[], &[switch, formula], Kind::Bool);
            builder.assert(implication);
            switch
        })
    }

    fn check(&mut self, terms: &Terms, switches: &[Handle], work: u64, total: &mut u64) -> Answer {
        let (satisfiable, done) = self.engine.check(switches, work);
        *total = total.saturating_add(done);
        match satisfiable {
            Ok(true) => self.model(terms).map_or_else(Answer::Unknown, Answer::Sat),
            Ok(false) => Answer::Unsat,
            Err(reason) => Answer::Unknown(reason),
        }
    }

    fn model(&mut self, terms: &Terms) -> Result<Model, String> {
        let (variables, handles): (Vec<Term>, Vec<Handle>) =
            self.encoding.variables.iter().copied().unzip();
        let mut model = Model::new();
        for (variable, value) in variables.into_iter().zip(self.engine.values(&handles)?) {
            if terms.sort(variable) == Sort::Int {
                model.set_integer(variable, &value);
                continue;
            }
            let (low, high) = terms.range(variable);
            let value = value.to_u128().filter(|it| (low..=high).contains(it));
            model.set(
                variable,
                value.ok_or("the solver gave a value out of range")?,
            );
        }
        Ok(model)
    }
}
