//! The search for witnesses in Rust code: inputs of public calls that take every branch.
//!
//! `scheduler` shares the budget out in turns, one of the `methods` spends each turn on one recipe,
//! and `select` keeps the few inputs that are worth a test. Nothing here runs the subject natively.

mod aftermath;
mod bench;
mod binary;
mod corpus;
mod escapes;
mod excuses;
mod inputs;
mod interference;
mod jobs;
mod methods;
mod moments;
mod open;
mod reach;
mod safety;
mod scheduler;
mod select;
mod turn;
mod vetting;
mod ways;
mod whole_tests;
mod witnesses;

pub use binary::Binary;
pub use inputs::examples_in;
pub use jobs::Search;
pub use open::Skipped;
pub use reach::{Reach, callers};
pub use whole_tests::Examiner;

use crate::interpreter::Machine;
use crate::lang::ast::{ProcId, Program, RegionId};
use crate::model::forms::Form;
use crate::model::grammar::{Grammar, Recipe};
use crate::model::regions::SourceMap;
use crate::model::run::{Conditions, Outcome};
use crate::model::settings::Settings;
use crate::model::verdicts::Reason;
use crate::model::wire::Wire;
use crate::model::witness::Witness;
use crate::workers::Workers;
use bench::Subject;
use corpus::Corpus;
use jobs::Crew;
use methods::Method;
use reach::Graph;
use scheduler::Scheduler;
use std::collections::{BTreeMap, BTreeSet};

const CACHE_KIND: &str = "corpus";

pub struct Request<'a> {
    pub program: &'a Program,
    pub grammar: &'a Grammar,
    pub recipes: &'a [Recipe],
    /// These only build an argument for the others, and get no test.
    pub suppliers: &'a [Recipe],
    pub source: &'a SourceMap,
    /// The regions to look for: those that the filters select, less the ones proved dead.
    pub wanted: &'a BTreeSet<RegionId>,
    /// The entries of the kept tests that still pass. No witness repeats what they do.
    pub kept: &'a [ProcId],
    /// Texts to try as inputs. They are only hints, so no cache depends on them.
    pub examples: &'a [String],
    /// By the procedures that read them.
    pub forms: &'a [(ProcId, Form)],
    /// If the one recipe runs a binary.
    pub binary: Option<Binary>,
    pub settings: &'a Settings,
    pub workers: &'a Workers,
}

#[derive(Default)]
pub struct Searched {
    pub witnesses: Vec<Witness>,
    /// For each wanted region that some recipe can reach, and that no witness or kept test covers.
    pub open: BTreeMap<RegionId, Reason>,
    /// Calls that must not be run: they have a side effect, hang, abort or overflow the stack.
    /// There is at most one for each recipe and reason.
    pub skipped: Vec<Skipped>,
    /// How many recipes were searched, and not taken from the cache.
    pub searched_recipes: usize,
}

pub fn search(request: Request<'_>) -> Searched {
    let mut program = request.program.clone();
    let has_files = request
        .recipes
        .iter()
        .any(|it| it.is_isolated || it.is_binary);
    (request.binary.iter()).for_each(|it| it.drop_self_checks(&mut program));
    crate::transform::optimize(&mut program, |id, procedure| {
        has_files && escapes::is_landmark(request.program, procedure)
            || request.binary.is_some() && binary::is_landmark(procedure)
            || request.forms.iter().any(|it| it.0 == id)
    });
    let subject = Subject {
        forms: request.forms.to_vec(),
        binary: request.binary.clone(),
        program,
        grammar: request.grammar.clone(),
        recipes: [request.recipes, request.suppliers].concat(),
        settings: request.settings.clone(),
    };
    let graph = Graph::new(&subject.program);
    let reaches: Vec<Reach> = request
        .recipes
        .iter()
        .map(|recipe| graph.reach(recipe.entry))
        .collect();
    let methods = Method::enabled();
    let mut machine = Machine::new(&subject.program);
    let mut scheduler =
        Scheduler::new(&subject, request.source, &reaches, &methods, request.wanted);
    scheduler
        .shared
        .suggest(&inputs::samples_of_patterns(&subject.program));
    scheduler.shared.suggest(request.examples);

    let mut unsettled: Vec<(usize, Vec<u8>)> = Vec::new();
    for (index, (recipe, reach)) in request.recipes.iter().zip(&reaches).enumerate() {
        let wanted: Vec<bool> = reach
            .regions
            .iter()
            .map(|region| request.wanted.contains(region))
            .collect();
        let settings = Settings {
            bless: false,
            ..request.settings.clone()
        };
        let key = (
            (
                graph.fingerprint(reach, request.grammar, recipe.input),
                wanted,
            ),
            (settings, methods.clone()),
        )
            .to_wire();
        match request.workers.cache.get::<Corpus>(CACHE_KIND, &key) {
            Some(corpus) => scheduler.settle(index, renumbered(corpus, &mut machine, recipe.entry)),
            None => unsettled.push((index, key)),
        }
    }
    let mut crew = Crew::new(request.workers, &subject, &request.source.crate_name);
    scheduler.run(&mut crew);
    let corpora = scheduler.corpora;
    for (index, key) in &unsettled {
        if !corpora[*index]
            .obstacles
            .iter()
            .any(|it| matches!(it, Reason::WorkerFailed(_) | Reason::SolverFailed(_)))
        {
            request.workers.cache.put(CACHE_KIND, key, &corpora[*index]);
        }
    }

    let kept: Vec<(ProcId, Vec<RegionId>)> = request
        .kept
        .iter()
        .map(|&entry| {
            (
                entry,
                machine.run(entry, &[], Conditions::default()).regions,
            )
        })
        .collect();
    let selected = select::Selection {
        source: request.source,
        goal: request.settings.goal,
        corpora: &corpora,
        wanted: request.wanted,
        kept: &kept,
    }
    .select(&mut crew);
    let mut open = match request.binary {
        Some(_) => open::reasons_in_binary(&corpora[0], &reaches[0], request.source),
        None => open::reasons(&corpora, &reaches, request.wanted),
    };
    open.extend(selected.refused);
    open.retain(|region, _| request.wanted.contains(region));
    let covered = selected
        .witnesses
        .iter()
        .map(|witness| &witness.run.regions)
        .chain(kept.iter().map(|(_, regions)| regions));
    covered.flatten().for_each(|region| _ = open.remove(region));
    let skipped = open::skipped(&corpora, request.recipes, &mut machine, request.settings);
    Searched {
        witnesses: selected.witnesses,
        open,
        skipped,
        searched_recipes: unsettled.len(),
    }
}

/// An edit elsewhere renumbers the regions, so a cached corpus is run again to name them.
fn renumbered(mut corpus: Corpus, machine: &mut Machine<'_>, entry: ProcId) -> Corpus {
    for found in &mut corpus.found {
        let run = machine.run(
            entry,
            &found.input.tape(),
            Conditions {
                observe: false,
                max_steps: found.steps,
                ..Conditions::default()
            },
        );
        found.regions = run.regions;
        // The search also blocks an input that only its odd path led astray.
        if found.outcome != Outcome::Blocked {
            found.outcome = run.outcome;
        }
    }
    corpus
}
