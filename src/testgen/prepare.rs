//! Gets the library's interface from the driver, and has it lower the recipes and the kept tests.

use super::native::dependencies;
use super::plan::{Part, Plan};
use super::recipes::{self, Source};
use super::release;
use super::rustc::{self, Refusal};
use super::snippet;
use super::suite::{Kept, use_lines};
use crate::lang::ast::{ProcId, Program};
use crate::model::api::Api;
use crate::model::grammar::Recipe;
use crate::model::wire::Wire;
use crate::workspace::Target;
use anyhow::{Context, Result, anyhow, bail};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Compiles crates that depend on the library with the analysis toolchain.
pub struct Analyser<'a> {
    pub target: &'a Target,
    pub workspace_root: &'a Path,
    pub work: PathBuf,
}

pub struct Lowered<'a> {
    pub plan: Plan<'a>,
    pub program: Program,
    /// One for each of the plan's entries.
    pub recipes: Vec<Recipe>,
    /// For each kept test, its procedure, or the compiler's complaint.
    pub kept: Vec<Result<ProcId, String>>,
    /// Whether a release build compiles code that was never analysed.
    pub differs_in_release: bool,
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
    fn configure(&self, mut compiler: Command) -> Command {
        compiler.args(["--edition=2024", "--crate-name=bicd_recipes"]);
        for (name, metadata) in dependencies(self.target) {
            compiler
                .arg("--extern")
                .arg(format!("{name}={}", metadata.display()));
        }
        compiler
    }

    fn drive<T: Wire>(
        &self,
        task: &str,
        file: &Path,
        text: &str,
    ) -> Result<Result<T, Vec<Refusal>>> {
        let output = file.with_extension("bin");
        let driver = self.configure(self.target.driver(task, &output));
        let refusals = rustc::compile(driver, file, text)?;
        if !refusals.is_empty() {
            return Ok(Err(refusals));
        }
        let bytes =
            std::fs::read(&output).with_context(|| format!("cannot read {}", output.display()))?;
        Ok(Ok(T::from_wire(&bytes).with_context(|| {
            format!("{} is damaged", output.display())
        })?))
    }

    pub fn api(&self) -> Result<Api> {
        let library = self.target.crate_name();
        let names = [library.as_str()]
            .into_iter()
            .chain(dependencies(self.target).into_iter().map(|it| it.0));
        let imports: String = names
            .map(|name| format!("extern crate r#{name};\n"))
            .collect();
        let preamble = format!("{}{imports}", include_str!("catalogue.rs.in"));
        let file = self.work.join("api.rs");
        let mut api: Api = self.drive("api", &file, &preamble)?.map_err(|refusals| {
            anyhow!(
                "cannot read the library's interface:\n{}",
                rustc::rendered(&refusals)
            )
        })?;
        // The driver must see a fake before it can choose it, and rustc may refuse some.
        let mut fakes = std::mem::take(&mut api.fakes);
        while !fakes.is_empty() {
            let mut source = Source::new(&preamble);
            for (index, fake) in fakes.iter().enumerate() {
                source.push(Some(index), &snippet::in_full(&fake.definition));
            }
            let refusals = match self.drive("api", &file, &source.text)? {
                Ok(richer) => return Ok(Api { fakes, ..richer }),
                Err(refusals) => refusals,
            };
            let lines = refusals.iter().flat_map(|it| &it.lines);
            let refused: BTreeSet<usize> = lines.filter_map(|&line| source.origin(line)).collect();
            let mut index = 0..;
            fakes.retain(|_| {
                index
                    .next()
                    .is_some_and(|it| !refused.is_empty() && !refused.contains(&it))
            });
        }
        Ok(api)
    }

    /// Leaves out whatever rustc refuses, such as a call whose lifetimes do not work out.
    pub fn lower<'a>(&self, api: &'a Api, kept: &[Kept]) -> Result<Lowered<'a>> {
        let file = self.work.join("recipes.rs");
        let mut plan = Plan::new(api, BTreeSet::new());
        let mut complaints: Vec<Option<String>> = vec![None; kept.len()];
        // Once anything is refused, the real compiler finds the rest sooner than an unoptimised driver.
        let mut is_hopeful = true;
        loop {
            let source = with_kept(recipes::interpreted(&plan), kept, &complaints);
            let mut refusals = Vec::new();
            if !is_hopeful {
                refusals = rustc::compile(
                    self.configure(self.target.rustc(&self.work)),
                    &file,
                    &source.text,
                )?;
            }
            if refusals.is_empty() {
                match self.drive("recipes", &file, &source.text)? {
                    Ok(program) => {
                        let differs = release::differs(self.target, &program, self.workspace_root);
                        return finish(plan, program, complaints, differs);
                    }
                    Err(found) => refusals = found,
                }
            }
            is_hopeful = false;
            let blamed = refusals.iter().filter_map(|it| {
                Some((it.lines.iter().find_map(|&line| source.origin(line))?, it))
            });
            let (mut refused, mut is_progress) = (plan.refused, false);
            for (origin, refusal) in blamed {
                is_progress |= match origin {
                    Origin::Plan(part) => refused.insert(part),
                    Origin::Kept(index) => {
                        complaints[index].replace(refusal.message.clone()).is_none()
                    }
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
    kept: &[Kept],
    complaints: &[Option<String>],
) -> Source<Origin> {
    let mut source = recipes.map(Origin::Plan);
    for (index, test) in kept
        .iter()
        .enumerate()
        .filter(|(index, _)| complaints[*index].is_none())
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

fn finish(
    plan: Plan<'_>,
    program: Program,
    complaints: Vec<Option<String>>,
    differs_in_release: bool,
) -> Result<Lowered<'_>> {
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
    let kept = complaints
        .into_iter()
        .enumerate()
        .map(|(index, complaint)| match complaint {
            Some(complaint) => Ok(Err(complaint)),
            None => find(kept_name(index)).map(Ok),
        });
    let kept = kept.collect::<Result<_>>()?;
    Ok(Lowered {
        plan,
        program,
        recipes,
        kept,
        differs_in_release,
    })
}
