//! Gets the library's interface from the driver, and has it lower the recipes and the kept tests.

use super::analyser::Analyser;
use super::helpers;
use super::plan::{Part, Plan};
use super::recipes::{self, Source};
use super::rustc::{self, Refusal};
use super::snippet;
use super::suite::{Kept, use_lines};
use crate::lang::ast::{ProcId, Program};
use crate::model::api::Api;
use crate::model::grammar::Recipe;
use crate::model::wire::Wire;
use anyhow::{Context, Result, bail};
use std::collections::BTreeSet;
use std::path::Path;

pub struct Lowered<'a> {
    pub plan: Plan<'a>,
    pub program: Program,
    /// One for each of the plan's entries.
    pub recipes: Vec<Recipe>,
    /// For each kept test, its procedure, unless it does not compile apart from its file.
    pub kept: Vec<Option<ProcId>>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Origin {
    Plan(Part),
    Kept(usize),
}

fn kept_name(index: usize) -> String {
    format!("bicd_entry_kept_{index}")
}

impl Analyser<'_> {
    fn drive<T: Wire>(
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

    /// `None` if the library has a panic handler or the like, which std has too, so that no test can link.
    pub fn api(&self) -> Result<Option<Api>> {
        let library = self.target.crate_name();
        let names = [library.as_str()]
            .into_iter()
            .chain(self.dependencies().map(|it| it.0));
        let imports: String = names
            .map(|name| format!("extern crate r#{name};\n"))
            .collect();
        let preamble = format!("{}{imports}", include_str!("catalogue.rs.in"));
        let file = self.work.join("api.rs");
        let mut api: Api = match self.drive("api", &file, &preamble)? {
            Ok(api) => api,
            Err(refusals)
                if refusals
                    .iter()
                    .any(|it| it.code.as_deref() == Some("E0152")) =>
            {
                return Ok(None);
            }
            Err(refusals) => bail!(
                "cannot read the library's interface:
{}",
                rustc::rendered(&refusals)
            ),
        };
        // The driver must see a fake before it can choose it, and rustc may refuse some.
        let mut fakes = std::mem::take(&mut api.fakes);
        while !fakes.is_empty() {
            let mut source = Source::new(&preamble);
            for (index, fake) in fakes.iter().enumerate() {
                source.push(Some(index), &snippet::in_full(&fake.definition));
            }
            let refusals = match self.drive("api", &file, &source.text)? {
                Ok(richer) => return Ok(Some(Api { fakes, ..richer })),
                Err(refusals) => refusals,
            };
            let lines = refusals.iter().flat_map(Refusal::lines);
            let refused: BTreeSet<usize> = lines.filter_map(|line| source.origin(line)).collect();
            let mut index = 0..;
            fakes.retain(|_| {
                index
                    .next()
                    .is_some_and(|it| !refused.is_empty() && !refused.contains(&it))
            });
        }
        Ok(Some(api))
    }

    /// Leaves out whatever rustc refuses, such as a call whose lifetimes do not work out.
    pub fn lower<'a>(&self, api: &'a Api, kept: &[(String, Kept)]) -> Result<Lowered<'a>> {
        let file = self.work.join("recipes.rs");
        let mut plan = Plan::new(api, BTreeSet::new());
        let mut is_refused = vec![false; kept.len()];
        // Once anything is refused, the real compiler finds the rest sooner than an unoptimised driver.
        let mut is_hopeful = true;
        loop {
            let source = with_kept(recipes::interpreted(&plan), kept, &is_refused);
            let mut refusals = Vec::new();
            if !is_hopeful {
                refusals = self.rustc().compile_text(&file, &source.text)?;
            }
            if refusals.is_empty() {
                match self.drive("recipes", &file, &source.text)? {
                    Ok(program) => return finish(plan, program, &is_refused),
                    Err(found) => refusals = found,
                }
            }
            is_hopeful = false;
            let blamed = refusals
                .iter()
                .filter_map(|it| it.lines().find_map(|line| source.origin(line)));
            let (mut refused, mut is_progress) = (plan.refused, false);
            for origin in blamed {
                is_progress |= match origin {
                    Origin::Plan(part) => refused.insert(part),
                    Origin::Kept(index) => !std::mem::replace(&mut is_refused[index], true),
                };
            }
            if !is_progress {
                bail!(
                    "cannot lower {}:\n{}",
                    file.display(),
                    rustc::rendered(&refusals)
                );
            }
            plan = Plan::new(api, refused);
        }
    }
}

fn with_kept(
    recipes: Source<Part>,
    kept: &[(String, Kept)],
    is_refused: &[bool],
) -> Source<Origin> {
    let mut source = recipes.map(Origin::Plan);
    source.push(None, &helpers::inline());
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

fn finish<'a>(plan: Plan<'a>, program: Program, is_refused: &[bool]) -> Result<Lowered<'a>> {
    let names = program
        .procedures
        .iter()
        .enumerate()
        .map(|(index, it)| (it.name.as_str(), ProcId::new(index)));
    let procedures: std::collections::HashMap<&str, ProcId> = names.collect();
    let find = |name: String| {
        procedures
            .get(name.as_str())
            .copied()
            .with_context(|| format!("the driver left out `{name}`"))
    };
    let recipes = plan.entries.iter().enumerate().map(|(index, entry)| {
        let name = plan.api.calls[entry.call].name.clone();
        Ok(Recipe {
            name,
            entry: find(recipes::entry_name(index))?,
            input: entry.input,
        })
    });
    let recipes = recipes.collect::<Result<_>>()?;
    let kept = is_refused
        .iter()
        .enumerate()
        .map(|(index, is_refused)| (!is_refused).then(|| find(kept_name(index))).transpose());
    let kept = kept.collect::<Result<_>>()?;
    Ok(Lowered {
        plan,
        program,
        recipes,
        kept,
    })
}
