//! The search for witnesses in Rust code: inputs of public calls that take every branch.
//!
//! `rounds` shares the budget out, `explore` spends it on one recipe, and `select` keeps the few
//! inputs that are worth a test. Nothing here runs the subject natively.

mod budget;
mod explore;
mod inputs;
mod jobs;
mod reach;
mod rounds;
mod safety;
mod select;

pub use explore::Method;
pub use inputs::examples_in;
pub use jobs::Search;
pub use safety::Harmless;

use crate::lang::ast::{ProcId, Program, RegionId};
use crate::lang::grammar::{Grammar, Recipe, Value};
use crate::lang::interpreter::Machine;
use crate::lang::regions::SourceMap;
use crate::lang::run::{Conditions, Outcome, Witness};
use crate::lang::wire::Wire;
use crate::report::Reason;
use crate::settings::Settings;
use crate::workers::Workers;
use jobs::{Crew, Subject};
use reach::{Graph, Reach};
use rounds::{Corpus, Rounds};
use std::collections::{BTreeMap, BTreeSet};

const CACHE_KIND: &str = "corpus";

pub struct Request<'a> {
    pub program: &'a Program,
    pub grammar: &'a Grammar,
    pub recipes: &'a [Recipe],
    pub source: &'a SourceMap,
    /// The regions to look for: those that the filters select, less the ones proved dead.
    pub wanted: &'a BTreeSet<RegionId>,
    /// The entries of the kept tests that still pass. No witness repeats what they do.
    pub kept: &'a [ProcId],
    /// Texts to try as inputs. They are only hints, so no cache depends on them.
    pub examples: &'a [String],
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

pub struct Skipped {
    pub recipe: u32,
    pub input: Value,
    pub outcome: Outcome,
    pub reason: Reason,
}

/// For each entry without inputs, such as a kept test: its run if it is harmless, or why it is not known to be.
pub fn harmless(
    program: &Program,
    entries: &[ProcId],
    settings: &Settings,
) -> Vec<Result<Harmless, Reason>> {
    let (mut machine, graph) = (Machine::new(program), Graph::new(program));
    entries
        .iter()
        .map(|&entry| safety::check(&mut machine, &graph.reach(entry), settings, entry, &[]))
        .collect()
}

pub fn search(request: Request<'_>) -> Searched {
    let mut program = request.program.clone();
    crate::transform::optimize(&mut program);
    let subject = Subject {
        program,
        grammar: request.grammar.clone(),
        recipes: request.recipes.to_vec(),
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
    let mut rounds = Rounds::new(&subject, request.source, &reaches, &methods, request.wanted);
    rounds.suggest(request.examples);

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
            Some(corpus) => rounds.settle(index, renumbered(corpus, &mut machine, recipe.entry)),
            None => unsettled.push((index, key)),
        }
    }
    let mut crew = Crew::new(request.workers, &subject, &request.source.crate_name);
    rounds.run(&mut crew);
    let corpora = rounds.corpora;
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
    let mut open = reasons(&corpora, &reaches, request.wanted, selected.refused);
    let covered = selected
        .witnesses
        .iter()
        .map(|witness| &witness.run.regions)
        .chain(kept.iter().map(|(_, regions)| regions));
    covered.flatten().for_each(|region| _ = open.remove(region));
    let skipped = skipped(&corpora, request.recipes, &mut machine, request.settings);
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
        (found.regions, found.outcome) = (run.regions, run.outcome);
    }
    corpus
}

/// For every wanted region that a recipe reaches: the best reason why it might stay open.
fn reasons(
    corpora: &[Corpus],
    reaches: &[Reach],
    wanted: &BTreeSet<RegionId>,
    refused: BTreeMap<RegionId, Reason>,
) -> BTreeMap<RegionId, Reason> {
    let mut open: BTreeMap<RegionId, Reason> = BTreeMap::new();
    let mut recipes: Vec<(&Corpus, &Reach)> = corpora.iter().zip(reaches).collect();
    // The smallest recipe that reaches a region has the fewest obstacles that are not the region's.
    recipes.sort_by_key(|(_, reach)| std::cmp::Reverse(reach.regions.len()));
    for (corpus, reach) in recipes {
        let reason = corpus
            .obstacles
            .last()
            .cloned()
            .unwrap_or(Reason::BoundReached);
        open.extend(
            reach
                .regions
                .intersection(wanted)
                .map(|&region| (region, reason.clone())),
        );
    }
    open.extend(
        refused
            .into_iter()
            .filter(|(region, _)| wanted.contains(region)),
    );
    open
}

fn skipped(
    corpora: &[Corpus],
    recipes: &[Recipe],
    machine: &mut Machine<'_>,
    settings: &Settings,
) -> Vec<Skipped> {
    /// Each check that a long run is a hang takes about a tenth of a second.
    const MAX_HANG_CHECKS: usize = 12;
    let (mut skipped, mut hang_checks) = (Vec::new(), 0);
    for (recipe, corpus) in (0..).zip(corpora) {
        let mut found: Vec<_> = corpus.found.iter().collect();
        found.sort_by_key(|found| inputs::size(&found.input));
        let mut reasons: BTreeSet<Reason> = BTreeSet::new();
        for found in found {
            let listed = match &found.outcome {
                Outcome::Effect(name) => !settings.allows_effect(name),
                outcome => matches!(
                    outcome,
                    Outcome::Aborted | Outcome::Undefined(_) | Outcome::Limit(_)
                ),
            };
            let Some(reason) = safety::obstacle(&found.outcome)
                .filter(|reason| listed && reasons.insert(reason.clone()))
            else {
                continue;
            };
            if found.outcome == Outcome::Limit(crate::lang::run::Limit::Steps) {
                hang_checks += 1;
                let entry = recipes[recipe as usize].entry;
                if hang_checks > MAX_HANG_CHECKS
                    || machine
                        .run(entry, &found.input.tape(), Conditions::default())
                        .outcome
                        != found.outcome
                {
                    continue;
                }
            }
            skipped.push(Skipped {
                recipe,
                input: found.input.clone(),
                outcome: found.outcome.clone(),
                reason,
            });
        }
    }
    skipped
}
