//! The lints, and the level that the user has given each.

use crate::exit::{suggestion, usage};
use crate::model::verdicts::Lint;
use anyhow::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, clap::ValueEnum)]
pub enum Level {
    Allow,
    Note,
    Warn,
    Deny,
}

impl Level {
    pub fn name(self) -> &'static str {
        match self {
            Level::Allow => "allow",
            Level::Note => "note",
            Level::Warn => "warn",
            Level::Deny => "deny",
        }
    }
}

impl Lint {
    pub const ALL: [Lint; 5] = [
        Lint::DeadBranch,
        Lint::DoomedCode,
        Lint::ReachablePanic,
        Lint::DefensiveCode,
        Lint::ConfigDead,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Lint::DeadBranch => "dead_branch",
            Lint::DoomedCode => "doomed_code",
            Lint::ReachablePanic => "reachable_panic",
            Lint::DefensiveCode => "defensive_code",
            Lint::ConfigDead => "config_dead",
        }
    }

    /// The name that diagnostics carry.
    pub fn code(self) -> String {
        format!("bicd::{}", self.name())
    }

    pub fn default_level(self) -> Level {
        match self {
            Lint::DeadBranch | Lint::DoomedCode => Level::Warn,
            Lint::ReachablePanic => Level::Note,
            Lint::DefensiveCode | Lint::ConfigDead => Level::Allow,
        }
    }

    /// Markdown, whose first paragraph is a summary.
    pub fn explanation(self) -> &'static str {
        match self {
            Lint::DeadBranch => include_str!("lints/dead_branch.md"),
            Lint::DoomedCode => include_str!("lints/doomed_code.md"),
            Lint::ReachablePanic => include_str!("lints/reachable_panic.md"),
            Lint::DefensiveCode => include_str!("lints/defensive_code.md"),
            Lint::ConfigDead => include_str!("lints/config_dead.md"),
        }
    }

    pub fn summary(self) -> &'static str {
        self.explanation().lines().next().unwrap_or_default()
    }

    /// The explanation's prose, on one line.
    pub fn description(self) -> String {
        let prose = self.explanation().split("```").step_by(2);
        Vec::from_iter(prose.flat_map(str::split_whitespace)).join(" ")
    }

    /// Reads a name, with or without `bicd::`, and with `-` or `_`.
    pub fn parse(text: &str) -> Result<Lint> {
        let name = bare(text);
        Lint::ALL
            .into_iter()
            .find(|it| it.name() == name)
            .ok_or_else(|| {
                let cure = suggestion(&name, Lint::ALL.map(Lint::name));
                usage(format!("unknown lint `{text}`; {cure}"))
            })
    }

    /// Reads a lint's name, or `all`.
    pub fn parse_group(text: &str) -> Result<Vec<Lint>> {
        if bare(text) == "all" {
            Ok(Lint::ALL.into())
        } else {
            Ok(vec![Lint::parse(text)?])
        }
    }
}

fn bare(text: &str) -> String {
    text.strip_prefix("bicd::")
        .unwrap_or(text)
        .replace('-', "_")
}

#[derive(Clone, Debug, PartialEq)]
pub struct Levels {
    lints: [Level; Lint::ALL.len()],
    /// What becomes of a warning, as with rustc's `-D warnings`.
    warnings: Level,
}

impl Default for Levels {
    fn default() -> Self {
        Levels {
            lints: Lint::ALL.map(Lint::default_level),
            warnings: Level::Warn,
        }
    }
}

impl Levels {
    /// Sets the level of a lint, of `all`, or of `warnings`.
    pub fn set(&mut self, name: &str, level: Level) -> Result<()> {
        if name == "warnings" {
            self.warnings = level;
        } else {
            Lint::parse_group(name)?
                .into_iter()
                .for_each(|it| self.lints[it as usize] = level);
        }
        Ok(())
    }

    pub fn of(&self, lint: Lint) -> Level {
        match self.lints[lint as usize] {
            Level::Warn => self.warnings,
            level => level,
        }
    }
}
