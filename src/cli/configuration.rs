//! One package's settings: the defaults, then the workspace's table, its own table, and the flags.

use super::arguments::{AnalysisArguments, RunArguments, parse_jobs, processors};
use super::filter::Filter;
use crate::check;
use crate::exit::{suggestion, usage};
use crate::model::settings::{Backend, Settings};
use crate::model::verdicts::Lint;
use crate::report::{Level, Levels};
use crate::sandbox::Limits;
use crate::workers::{Cache, Workers};
use crate::workspace::Workspace;
use anyhow::{Context, Result};
use cargo_metadata::Package;
use clap::ValueEnum;
use serde_json::{Map, Value};
use std::time::Duration;

const KEYS: [&str; 16] = [
    "allow-effects",
    "budget",
    "calls",
    "exclude-files",
    "exclude-functions",
    "exclude-re",
    "files",
    "functions",
    "gaps",
    "goal",
    "lints",
    "memory-limit",
    "re",
    "solver",
    "timeout",
    "unwind",
];

#[derive(Clone, Default)]
pub struct Configuration {
    pub settings: Settings,
    pub levels: Levels,
    pub filter: Filter,
    limits: Limits,
    jobs: Option<usize>,
}

impl Configuration {
    /// What the manifests say.
    pub fn of(workspace: &Workspace, package: &Package) -> Result<Configuration> {
        let mut configuration = Configuration::default();
        let tables = [
            (
                "workspace",
                &workspace.metadata.workspace_metadata,
                workspace.metadata.workspace_root.join("Cargo.toml"),
            ),
            ("package", &package.metadata, package.manifest_path.clone()),
        ];
        for (kind, metadata, manifest) in tables {
            if let Some(table) = metadata.get("bicd") {
                let read = configuration.read_table(table);
                read.with_context(|| format!("in `[{kind}.metadata.bicd]` of `{manifest}`"))?;
            }
        }
        Ok(configuration)
    }

    pub fn apply_flags(&mut self, flags: &RunArguments) -> Result<()> {
        self.apply(&flags.analysis);
        self.filter.apply(&flags.filter)?;
        self.settings
            .allowed_effects
            .extend(flags.allow_effect.iter().cloned());
        flags
            .levels
            .0
            .iter()
            .try_for_each(|(name, level)| self.levels.set(name, *level))
    }

    pub fn apply(&mut self, given: &AnalysisArguments) {
        let (settings, limits) = (&mut self.settings, &mut self.limits);
        settings.unwind = given.unwind.or(settings.unwind);
        settings.budget = given.budget.unwrap_or(settings.budget);
        settings.goal = given.goal.unwrap_or(settings.goal);
        settings.calls = given.calls.unwrap_or(settings.calls);
        if let Some(program) = &given.solver {
            settings.solver = Backend::program(program);
        }
        limits.time = given
            .timeout
            .map_or(limits.time, |it| Duration::from_secs(it.into()));
        limits.memory = given
            .memory_limit
            .map_or(limits.memory, |it| u64::from(it) << 20);
        self.jobs = given.jobs.or(self.jobs);
    }

    pub fn proof_options(&self) -> check::Options {
        let is_shown = |lint| self.levels.of(lint) != Level::Allow;
        check::Options {
            budget: self.settings.budget,
            backend: self.settings.solver.clone(),
            thorough: is_shown(Lint::DefensiveCode) || is_shown(Lint::ConfigDead),
        }
    }

    pub fn workers(&self, cache: Cache) -> Workers {
        let cargo_jobs = || parse_jobs(&std::env::var("CARGO_BUILD_JOBS").ok()?).ok();
        let processes = self.jobs.or_else(cargo_jobs).unwrap_or_else(processors);
        Workers {
            processes,
            limits: self.limits,
            cache,
        }
    }

    fn read_table(&mut self, value: &Value) -> Result<()> {
        let (mut analysis, mut filter) = (AnalysisArguments::default(), Filter::default());
        for (key, value) in table(value)? {
            if !KEYS.contains(&key.as_str()) {
                return Err(usage(format!(
                    "unknown key `{key}`; {}",
                    suggestion(key, KEYS)
                )));
            }
            let mut read = || -> Result<()> {
                match key.as_str() {
                    "unwind" => analysis.unwind = Some(number(value, 0)?),
                    "budget" => analysis.budget = Some(number(value, 1)?),
                    "timeout" => analysis.timeout = Some(number(value, 1)?),
                    "memory-limit" => analysis.memory_limit = Some(number(value, 1)?),
                    "gaps" => self.settings.gaps = switch(value)?,
                    "goal" => analysis.goal = Some(choice(value)?),
                    "calls" => analysis.calls = Some(choice(value)?),
                    "solver" => analysis.solver = Some(text(value)?),
                    "allow-effects" => self.settings.allowed_effects.extend(texts(value)?),
                    "functions" => filter.function = texts(value)?,
                    "exclude-functions" => filter.exclude_function = texts(value)?,
                    "files" => filter.file = texts(value)?,
                    "exclude-files" => filter.exclude_file = texts(value)?,
                    "re" => filter.re = texts(value)?,
                    "exclude-re" => filter.exclude_re = texts(value)?,
                    _ => self.read_levels(table(value)?)?,
                }
                Ok(())
            };
            read().with_context(|| format!("key `{key}`"))?;
        }
        self.apply(&analysis);
        self.filter.apply(&filter)
    }

    /// A table has no order, so `all` goes first and a single lint beats it.
    fn read_levels(&mut self, levels: &Map<String, Value>) -> Result<()> {
        let mut levels: Vec<_> = levels.iter().collect();
        levels.sort_by_key(|(name, _)| !name.ends_with("all"));
        levels
            .into_iter()
            .try_for_each(|(name, level)| self.levels.set(name, choice(level)?))
    }
}

fn expected(what: &str, found: &Value) -> anyhow::Error {
    usage(format!("expected {what}, found {found}"))
}

fn table(value: &Value) -> Result<&Map<String, Value>> {
    value.as_object().ok_or_else(|| expected("a table", value))
}

fn number(value: &Value, least: u32) -> Result<u32> {
    let number = value
        .as_u64()
        .and_then(|it| u32::try_from(it).ok())
        .filter(|&it| it >= least);
    number.ok_or_else(|| {
        expected(
            &format!("a whole number from {least} to {}", u32::MAX),
            value,
        )
    })
}

fn switch(value: &Value) -> Result<bool> {
    (value.as_bool()).ok_or_else(|| expected("`true` or `false`", value))
}

fn text(value: &Value) -> Result<String> {
    value
        .as_str()
        .map(String::from)
        .ok_or_else(|| expected("a string", value))
}

fn texts(value: &Value) -> Result<Vec<String>> {
    value
        .as_array()
        .ok_or_else(|| expected("a list of strings", value))?
        .iter()
        .map(text)
        .collect()
}

fn choice<T: ValueEnum>(value: &Value) -> Result<T> {
    let word = text(value)?;
    T::from_str(&word, false).map_err(|_| {
        let known: Vec<_> = T::value_variants()
            .iter()
            .filter_map(T::to_possible_value)
            .collect();
        usage(format!(
            "unknown value `{word}`; {}",
            suggestion(&word, known.iter().map(|it| it.get_name()))
        ))
    })
}
