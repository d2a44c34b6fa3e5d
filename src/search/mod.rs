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
mod features;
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
pub use select::KeptTest;
pub use whole_tests::Examiner;

use crate::console::{self, count};
use crate::interpreter::Machine;
use crate::lang::ast::{ProcId, Program, RegionId};
use crate::model::forms::Form;
use crate::model::grammar::{Grammar, Recipe};
use crate::model::layout::Layout;
use crate::model::regions::SourceMap;
use crate::model::settings::Settings;
use crate::model::verdicts::Reason;
use crate::model::witness::{Example, Method, Witness};
use crate::workers::{Deadline, Workers};
use bench::Subject;
use jobs::Crew;
use reach::{Graph, hash_of_shape};
use scheduler::{Scheduler, Shelf, memory_key};
use std::collections::{BTreeMap, BTreeSet};
use std::time::Instant;

/// Of the time that is left: for finding inputs, and then for choosing among them. Trying their tests takes the rest.
const SHARE_OF_FINDING: f64 = 0.4;
const SHARE_OF_CHOOSING: f64 = 0.3;

pub struct Request<'a> {
    pub program: &'a Program,
    pub grammar: &'a Grammar,
    pub recipes: &'a [Recipe],
    /// These only build an argument for the others, and get no test.
    pub suppliers: &'a [Recipe],
    pub source: &'a SourceMap,
    pub layout: &'a Layout,
    /// Tells this target from all others in the cache.
    pub name: &'a str,
    /// The regions to look for: those that the filters select, less the ones proved dead.
    pub wanted: &'a BTreeSet<RegionId>,
    /// No witness repeats what they do.
    pub kept: &'a [KeptTest],
    /// Texts to try as inputs. They are only hints, so no cache depends on them.
    pub examples: &'a [String],
    /// Hints too, from the user's own tests.
    pub calls: &'a [Example],
    /// By the procedures that read them.
    pub forms: &'a [(ProcId, Form)],
    /// If the one recipe runs a binary.
    pub binary: Option<Binary>,
    pub settings: &'a Settings,
    pub workers: &'a Workers,
    /// For the tests to be written.
    pub deadline: Deadline,
}

#[derive(Default)]
pub struct Searched {
    pub witnesses: Vec<Witness>,
    /// For each wanted region that some recipe can reach, and that no witness or kept test covers.
    pub open: BTreeMap<RegionId, Reason>,
    /// Calls that must not be run: they have a side effect, hang, abort or overflow the stack.
    /// There is at most one for each recipe and reason.
    pub skipped: Vec<Skipped>,
    /// How many recipes got a turn in this run.
    pub searched_recipes: usize,
    /// The regions that another method than `Neighbours` got to first.
    pub solved: BTreeMap<RegionId, Method>,
    /// Whether the deadline left any work undone.
    pub is_cut_short: bool,
}

impl Searched {
    /// In place of a search for which there is no time.
    pub fn too_late(wanted: &BTreeSet<RegionId>) -> Searched {
        Searched {
            open: wanted.iter().map(|&it| (it, Reason::OutOfTime)).collect(),
            is_cut_short: true,
            ..Searched::default()
        }
    }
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
    let methods = methods::enabled();
    let fingerprint = |(recipe, reach): (&Recipe, &Reach)| {
        (
            graph.hash(reach),
            hash_of_shape(request.grammar, recipe.input),
        )
    };
    let shelf = Shelf {
        cache: &request.workers.cache,
        key: memory_key(request.name, request.settings, &methods),
        layout: request.layout,
        fingerprints: request
            .recipes
            .iter()
            .zip(&reaches)
            .map(fingerprint)
            .collect(),
    };
    let mut scheduler = Scheduler::new(
        &subject,
        request.source,
        &reaches,
        scheduler::leads(request.program, request.source),
        &methods,
        request.wanted,
        shelf,
    );
    scheduler.follow(request.calls);
    (scheduler.shared).suggest(&inputs::samples_of_patterns(&subject.program));
    scheduler.shared.suggest(request.examples);
    let start = Instant::now();
    let mut crew = Crew::new(request.workers, &subject, &request.source.crate_name);
    let harvest = scheduler.run(&mut crew, request.deadline.part(SHARE_OF_FINDING));
    let (corpora, mut machine) = (harvest.corpora, Machine::new(&subject.program));
    let (found, seconds) = (
        corpora.iter().map(|it| it.found.len()).sum(),
        start.elapsed().as_secs_f64(),
    );
    console::detail(
        "Found",
        format_args!("{} in {seconds:.1} s", count(found, "input")),
    );

    let selected = select::Selection {
        source: request.source,
        settings: request.settings,
        recipes: request.recipes,
        corpora: &corpora,
        wanted: request.wanted,
        kept: request.kept,
        deadline: match harvest.searched {
            // Choosing starts afresh in each run, so one that has nothing else to do must see it through.
            0 => request.deadline.lifted(),
            _ => request.deadline.part(SHARE_OF_CHOOSING),
        },
    }
    .select(&mut crew);
    let mut open = match request.binary {
        Some(_) => open::reasons_in_binary(&corpora[0], &reaches[0], request.source),
        None => open::reasons(&corpora, &reaches, request.wanted),
    };
    open.extend(selected.refused);
    open.extend(
        harvest
            .unfinished
            .iter()
            .flatten()
            .map(|&it| (it, Reason::OutOfTime)),
    );
    open.retain(|region, _| request.wanted.contains(region));
    let covered = selected
        .witnesses
        .iter()
        .map(|witness| &witness.run.regions)
        .chain(request.kept.iter().map(|it| &it.regions));
    covered.flatten().for_each(|region| _ = open.remove(region));
    let skipped = open::skipped(&corpora, request.recipes, &mut machine, request.settings);
    Searched {
        witnesses: selected.witnesses,
        open,
        skipped,
        searched_recipes: harvest.searched,
        solved: harvest.solved,
        is_cut_short: harvest.unfinished.is_some() || selected.is_cut_short,
    }
}
