//! Has the driver lower the recipes and the kept tests.

use super::analyser::Analyser;
use super::extras::NEEDING_RUNTIME;
use super::helpers;
use super::plan::{Part, Plan, Setting};
use super::recipes::{self, Source};
use super::render::Renderer;
use super::rustc::{self, Refusal};
use super::suite::{Kept, use_lines};
use crate::interpreter::Machine;
use crate::lang::ast::{ProcId, Program};
use crate::model::api::{Api, Role};
use crate::model::forms::Form;
use crate::model::grammar::{Grammar, Recipe, Value};
use crate::model::isolation::Isolated;
use crate::model::regions::SourceMap;
use crate::model::run::Conditions;
use crate::model::settings::Settings;
use crate::model::syntax::Syntax;
use crate::model::wire::Wire;
use crate::pinned::std_paths::STREAM_LOCKS;
use crate::search::{Examiner, Reach};
use anyhow::{Context, Result, ensure};
use std::collections::{BTreeSet, HashMap};
use std::path::Path;

/// Of so many calls, some are nearly always refused.
const LARGE_PLAN: usize = 500;

pub struct Lowered<'a> {
    pub subject: Subject<'a>,
    pub program: Program,
    /// One for each of a library's planned entries, or the one of a binary.
    pub recipes: Vec<Recipe>,
    pub suppliers: Vec<Recipe>,
    /// For each kept test, its procedure, unless it does not compile apart from its file.
    pub kept: Vec<Option<ProcId>>,
}

pub enum Subject<'a> {
    Library(Plan<'a>),
    Binary(Binary),
}

pub struct Binary {
    pub name: String,
    /// The package's.
    pub version: String,
    pub grammar: Grammar,
    /// By the paths of the functions that read them.
    pub forms: Vec<(String, Form)>,
    /// Only clap tells it.
    pub syntax: Option<Syntax>,
}

impl Lowered<'_> {
    pub fn grammar(&self) -> &Grammar {
        match &self.subject {
            Subject::Library(plan) => &plan.grammar,
            Subject::Binary(binary) => &binary.grammar,
        }
    }

    /// What each procedure that deserialises reads.
    pub fn forms(&self) -> Vec<(ProcId, Form)> {
        let (derived, given) = match &self.subject {
            Subject::Binary(binary) => (&binary.forms, Vec::new()),
            Subject::Library(plan) => {
                let given =
                    (plan.entries.iter().zip(&self.recipes)).filter_map(|(entry, recipe)| {
                        Some((recipe.entry, plan.api.calls[entry.call].reads.clone()?))
                    });
                (&plan.api.forms, given.collect())
            }
        };
        let derived: HashMap<&str, &Form> = derived.iter().map(|it| (&*it.0, &it.1)).collect();
        let procedures = self.program.procedures.iter().enumerate();
        let instances = procedures.filter_map(|(index, procedure)| {
            let form = derived.get(procedure.name.split('#').next()?)?;
            Some((ProcId::new(index), (*form).clone()))
        });
        instances.chain(given).collect()
    }

    /// A recipe's call on one line, for a message.
    pub fn describe(&self, source: &SourceMap, recipe: u32, input: &Value) -> String {
        match &self.subject {
            Subject::Library(plan) => Renderer::new(plan, source).describe(recipe, input),
            Subject::Binary(binary) => {
                let entry = self.recipes[recipe as usize].entry;
                let run =
                    Machine::new(&self.program).run(entry, &input.tape(), Conditions::default());
                (run.of_binary().and_then(Isolated::command_line)).unwrap_or(binary.name.clone())
            }
        }
    }
}

/// Whose lines of the recipes crate those are.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin<P> {
    Recipes(P),
    Kept(usize),
}

fn kept_name(index: usize) -> String {
    format!("bicd_entry_kept_{index}")
}

impl Analyser<'_> {
    pub(super) fn drive<T: Wire>(
        &self,
        task: &str,
        file: &Path,
        text: &str,
    ) -> Result<Result<T, Vec<Refusal>>> {
        let output = file.with_extension("bin");
        let refusals = self.driver(task, &output).compile_text(file, text)?;
        Ok(if refusals.is_empty() {
            Ok(self.read(&output)?)
        } else {
            Err(refusals)
        })
    }

    /// Leaves out whatever rustc refuses, such as a call whose lifetimes do not work out. That starts with what is `known` to be.
    pub fn lower<'a>(
        &self,
        (api, known): (&'a Api, Option<BTreeSet<Part>>),
        kept: &[(String, Kept)],
        settings: &Settings,
    ) -> Result<Lowered<'a>> {
        let file = self.work.join("recipes.rs");
        let is_known = known.is_some();
        let mut plan = Plan::new(api, known.unwrap_or_default());
        let mut is_refused = vec![false; kept.len()];
        // Once anything is refused, the real compiler finds the rest sooner than an unoptimised driver.
        let mut is_hopeful = is_known || plan.entries.len() < LARGE_PLAN;
        loop {
            let source = with_kept(recipes::interpreted(&plan), kept, &is_refused);
            let mut refusals = Vec::new();
            if !is_hopeful && self.tools.is_unoptimized {
                refusals = self.rustc().compile_text(&file, &source.text)?;
            }
            if refusals.is_empty() {
                match self.drive("recipes", &file, &source.text)? {
                    Ok(program) => return finish(plan, program, &is_refused, settings),
                    Err(found) => refusals = found,
                }
            }
            is_hopeful = false;
            let mut refused = plan.refused.clone();
            leave_out((&file, &source), &refusals, &mut is_refused, |parts| {
                refused.insert(plan.blame(parts))
            })?;
            plan = Plan::new(api, refused);
        }
    }
}

/// Marks the kept tests that rustc has refused, and has `drop` leave out one of the parts that each other error points at. That says whether it was still in.
pub fn leave_out<P: Copy + Ord>(
    (file, source): (&Path, &Source<Origin<P>>),
    refusals: &[Refusal],
    is_refused: &mut [bool],
    mut drop: impl FnMut(&[P]) -> bool,
) -> Result<()> {
    let mut is_progress = false;
    for refusal in refusals {
        let origins = Vec::from_iter(refusal.lines().filter_map(|line| source.origin(line)));
        let parts = origins.iter().filter_map(|it| match *it {
            Origin::Recipes(part) => Some(part),
            Origin::Kept(_) => None,
        });
        is_progress |= match origins.first() {
            Some(Origin::Recipes(_)) => drop(&Vec::from_iter(parts)),
            Some(&Origin::Kept(index)) => !std::mem::replace(&mut is_refused[index], true),
            None => false,
        };
    }
    ensure!(
        is_progress,
        "cannot lower {}:\n{}",
        file.display(),
        rustc::rendered(refusals)
    );
    Ok(())
}

pub fn with_kept<P: Copy + Ord>(
    recipes: Source<P>,
    kept: &[(String, Kept)],
    is_refused: &[bool],
) -> Source<Origin<P>> {
    let mut source = recipes.map(Origin::Recipes);
    for helper in [helpers::ISOLATION, helpers::PROGRAM, helpers::TURNS] {
        source.push(None, &helper.inline());
    }
    for (index, (_, test)) in kept
        .iter()
        .enumerate()
        .filter(|(index, _)| !is_refused[*index])
    {
        let (imports, name) = (use_lines(&test.imports), kept_name(index));
        source.push(
            Some(Origin::Kept(index)),
            &format!(
                "pub mod kept_{index} {{\n{imports}pub fn {name}() {}\n}}",
                test.block
            ),
        );
    }
    source
}

/// What a call needs around it, by the code that it can reach. With an allowed effect, its test runs where the user's files are.
fn setting_for(
    reach: &Reach,
    is_checkable: bool,
    program: &Program,
    settings: &Settings,
) -> Setting {
    const LOOKING: [&str; 2] = [
        "bicd_models::environment::getenv",
        "bicd_models::environment::list_variables",
    ];
    let has_use = !reach.confined.is_empty()
        || reach.has_any(program, &LOOKING)
        || reach.has_any(program, &STREAM_LOCKS)
        || !is_checkable && reach.has_any(program, &["bicd_models::printing::print"]);
    Setting {
        is_isolated: has_use && !reach.effects.iter().any(|it| settings.allows_effect(it)),
        needs_runtime: reach.has_any(program, &NEEDING_RUNTIME),
    }
}

/// The procedures of a lowered recipes crate, by their names.
pub struct Entries<'p>(HashMap<&'p str, ProcId>);

impl<'p> Entries<'p> {
    pub fn of(program: &'p Program) -> Self {
        let all = program.procedures.iter().enumerate();
        Entries(
            all.map(|(index, it)| (it.name.as_str(), ProcId::new(index)))
                .collect(),
        )
    }

    pub fn find(&self, name: &str) -> Result<ProcId> {
        (self.0.get(name).copied()).with_context(|| format!("the driver left out `{name}`"))
    }

    pub fn kept(&self, is_refused: &[bool]) -> Result<Vec<Option<ProcId>>> {
        let entry = |(index, is_refused): (usize, &bool)| {
            (!is_refused)
                .then(|| self.find(&kept_name(index)))
                .transpose()
        };
        is_refused.iter().enumerate().map(entry).collect()
    }
}

fn finish<'a>(
    mut plan: Plan<'a>,
    program: Program,
    is_refused: &[bool],
    settings: &Settings,
) -> Result<Lowered<'a>> {
    let entries = Entries::of(&program);
    let find = |name: String| entries.find(&name);
    let (examiner, mut recipes) = (Examiner::new(&program, true), Vec::new());
    for index in 0..plan.entries.len() {
        let call = &plan.api.calls[plan.entries[index].call];
        let plain = find(recipes::entry_name(&plan, index, Setting::default()))?;
        let setting = setting_for(
            &examiner.reach(plain),
            plan.is_checkable(call),
            &program,
            settings,
        );
        plan.settle(index, setting);
        let (function, rank) = match call.role {
            Role::Target { function, rank } => (Some(function), rank),
            _ => (None, 0),
        };
        recipes.push(Recipe {
            name: call.name.clone(),
            entry: find(recipes::entry_name(&plan, index, setting))?,
            input: plan.entries[index].input,
            function,
            rank,
            is_isolated: setting.is_isolated,
            is_binary: false,
            is_vague: plan.is_vague(call),
        });
    }
    drop(examiner);
    let suppliers = plan.suppliers.iter().enumerate().map(|(index, supplier)| {
        Ok(Recipe {
            name: plan.api.calls[supplier.call].name.clone(),
            entry: find(recipes::supplier_name(index))?,
            input: supplier.input,
            function: None,
            rank: 0,
            is_isolated: false,
            is_binary: false,
            is_vague: false,
        })
    });
    let suppliers = suppliers.collect::<Result<_>>()?;
    let kept = entries.kept(is_refused)?;
    Ok(Lowered {
        subject: Subject::Library(plan),
        program,
        recipes,
        suppliers,
        kept,
    })
}
