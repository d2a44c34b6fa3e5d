//! Every command and flag.

use super::filter::Filter;
use super::shard::Shard;
use crate::console::Verbosity;
use crate::model::settings::{Calls, Goal};
use crate::report::{Level, MessageFormat};
use crate::workspace::CargoOptions;
use clap::{
    ArgAction, ArgMatches, Args, ColorChoice, FromArgMatches, Parser, Subcommand, value_parser,
};
use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::PathBuf;

const ABOUT: &str = "\
Accounts for every branch: a test that takes it, a proof that nothing can, or the reason for neither.

With no command, it prints the warnings and writes regression tests into `tests/bicd/`, which
`cargo test --test bicd` runs.";

#[derive(Parser)]
#[command(name = "cargo-bicd", bin_name = "cargo bicd", version, about = ABOUT, long_about = None)]
#[command(styles = clap_cargo::style::CLAP_STYLING)]
#[command(args_conflicts_with_subcommands = true, args_override_self = true)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,
    /// Rewrite the kept tests that now fail, accepting the new behaviour
    #[arg(long)]
    pub bless: bool,
    #[command(flatten)]
    pub gaps: GapArguments,
    /// End after about this long, with the tests found so far; a later run goes on from there
    #[arg(long, value_name = "SECONDS", value_parser = value_parser!(u32).range(1..))]
    pub time_limit: Option<u32>,
    #[command(flatten)]
    pub output: OutputArguments,
    #[command(flatten)]
    pub run: RunArguments,
}

#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct GapArguments {
    /// Write only the tests that the crate's own tests lack
    #[arg(long)]
    gaps: bool,
    /// Write all tests, whatever the setting `gaps` says
    #[arg(long, conflicts_with_all = ["gaps", "covered"])]
    no_gaps: bool,
    /// Also count what this LCOV file shows as run by your tests; implies `--gaps`
    #[arg(long, value_name = "FILE")]
    pub covered: Vec<PathBuf>,
}

impl GapArguments {
    pub fn choice(&self) -> Option<bool> {
        let is_asked = self.gaps || !self.covered.is_empty();
        (is_asked || self.no_gaps).then_some(is_asked)
    }
}

#[derive(Subcommand)]
pub enum Command {
    /// Print the warnings only: run none of the crate's functions, and write no tests
    Check(Box<RunArguments>),
    /// Run the paper's algorithms on `.bicd` files
    Cover(super::cover::CoverArguments),
    /// Print functions in the paper's language, or at a later stage of the cover
    Lower(super::lower::LowerArguments),
    /// Prepare the analysis toolchain and the driver, as the other commands do on first use
    Setup(SetupArguments),
    /// Describe a lint, with an example; or list the lints
    Explain { lint: Option<String> },
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

impl Arguments {
    /// Exits with a message if they are wrong, or ask for help.
    pub fn read() -> Arguments {
        let mut words: Vec<OsString> = std::env::args_os().collect();
        if words.get(1).is_some_and(|it| it == "bicd") {
            words.remove(1);
        }
        // Clippy's users write `-- -D warnings`.
        let is_level = |word: &str| {
            ["-A", "-W", "-D", "--allow", "--warn", "--deny"]
                .iter()
                .any(|it| word.starts_with(it))
        };
        if let Some(index) = words
            .windows(2)
            .position(|it| it[0] == "--" && it[1].to_str().is_some_and(is_level))
        {
            words.remove(index);
        }
        Arguments::parse_from(words)
    }
}

#[derive(Args)]
pub struct OutputArguments {
    /// Print only findings and errors
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    quiet: bool,
    /// Print the commands that are run, and every list in full
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
    /// When to use colour
    #[arg(long, global = true, value_name = "WHEN")]
    color: Option<ColorChoice>,
}

impl OutputArguments {
    pub fn verbosity(&self) -> Verbosity {
        match (self.quiet, self.verbose) {
            (true, _) => Verbosity::Quiet,
            (false, 0) => Verbosity::Normal,
            (false, _) => Verbosity::Verbose,
        }
    }

    pub fn color(&self) -> bool {
        let variable = |name| std::env::var(name).unwrap_or_default();
        match self
            .color
            .or_else(|| variable("CARGO_TERM_COLOR").parse().ok())
        {
            Some(ColorChoice::Always) => true,
            Some(ColorChoice::Never) => false,
            Some(ColorChoice::Auto) | None => {
                variable("NO_COLOR").is_empty()
                    && variable("TERM") != "dumb"
                    && std::io::stderr().is_terminal()
            }
        }
    }
}

/// The flags of `cargo bicd` and of `cargo bicd check`.
#[derive(Args)]
#[command(about = None, long_about = None)]
pub struct RunArguments {
    #[command(flatten, next_help_heading = "Lint Levels")]
    pub levels: LevelArguments,

    /// The form of the findings
    #[arg(
        long,
        value_enum,
        value_name = "FORMAT",
        default_value_t,
        help_heading = "Reports"
    )]
    pub message_format: MessageFormat,
    /// Write the coloured source as one page [default file: target/bicd/report.html]
    #[arg(long, value_name = "FILE", help_heading = "Reports")]
    pub html: Option<Option<PathBuf>>,
    /// Write an LCOV tracefile [default file: target/bicd/lcov.info]
    #[arg(long, value_name = "FILE", help_heading = "Reports")]
    pub lcov: Option<Option<PathBuf>>,

    #[command(flatten, next_help_heading = "Filters")]
    pub filter: Filter,
    /// Only what this unified diff changes; `-` reads it from standard input
    #[arg(
        long,
        value_name = "FILE",
        help_heading = "Filters",
        conflicts_with = "since"
    )]
    pub in_diff: Option<PathBuf>,
    /// Only what has changed since the branch left this git revision
    #[arg(long, value_name = "REV", help_heading = "Filters")]
    pub since: Option<String>,
    /// Only the Kth of N parts of the work, counted from 0 or from 1
    #[arg(long, value_name = "K/N", help_heading = "Filters")]
    pub shard: Option<Shard>,

    #[command(flatten, next_help_heading = "Analysis")]
    pub analysis: AnalysisArguments,
    /// Let tests have this side effect, named as the summary names it; may be a glob
    #[arg(long, value_name = "NAME", help_heading = "Analysis")]
    pub allow_effect: Vec<String>,

    #[command(flatten)]
    pub cargo: CargoOptions,
}

/// How deep to look, and with what. Each flag beats the setting of the same name.
#[derive(Args, Clone, Default)]
#[command(about = None, long_about = None)]
pub struct AnalysisArguments {
    /// Unwind each loop and recursion this often at first, and further only for what stays open [default: 4]
    #[arg(long, value_name = "K")]
    pub unwind: Option<u32>,
    /// The work to spend on each function, in percent of the usual amount [default: 100]
    #[arg(long, value_name = "PERCENT", value_parser = value_parser!(u32).range(1..))]
    pub budget: Option<u32>,
    /// What the tests must cover [default: statements]
    #[arg(long, value_enum)]
    pub goal: Option<Goal>,
    /// How calls are handled [default: auto]
    #[arg(long, value_enum, value_name = "HOW")]
    pub calls: Option<Calls>,
    /// Run this SMT-LIB solver in place of the linked Z3
    #[arg(long, value_name = "PROGRAM")]
    pub solver: Option<String>,
    /// Number of parallel jobs [default: the number of CPUs]
    #[arg(short, long, value_name = "N", value_parser = parse_jobs, allow_negative_numbers = true)]
    pub jobs: Option<usize>,
    /// Give up on a function after this long, whatever is left of its budget [default: 300]
    #[arg(long, value_name = "SECONDS", value_parser = value_parser!(u32).range(1..))]
    pub timeout: Option<u32>,
    /// Give up on a function whose worker grows past this size [default: 2048]
    #[arg(long, value_name = "MIB", value_parser = value_parser!(u32).range(1..))]
    pub memory_limit: Option<u32>,
}

pub fn processors() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// As in cargo, a negative number leaves that many processors free.
pub fn parse_jobs(text: &str) -> Result<usize, String> {
    match text.parse::<i16>() {
        Ok(jobs @ 1..) => Ok(jobs as usize),
        Ok(spare @ ..=-1) => Ok(processors().saturating_add_signed(spare.into()).max(1)),
        _ if text == "default" => Ok(processors()),
        _ => Err("expected a number other than 0".to_owned()),
    }
}

/// `-A`, `-W` and `-D` in the order given, since a later one beats an earlier one.
pub struct LevelArguments(pub Vec<(String, Level)>);

#[derive(Args)]
#[command(about = None, long_about = None)]
struct LevelFlags {
    /// Hide a lint's findings
    #[arg(short = 'A', long, value_name = "LINT", value_delimiter = ',')]
    allow: Vec<String>,
    /// Show a lint's findings as warnings
    #[arg(short = 'W', long, value_name = "LINT", value_delimiter = ',')]
    warn: Vec<String>,
    /// Exit with status 1 on a lint's findings; with no LINT, on any warning
    #[arg(short = 'D', long, value_name = "LINT", value_delimiter = ',')]
    #[arg(num_args = 0..=1, default_missing_value = "warnings")]
    deny: Vec<String>,
}

impl FromArgMatches for LevelArguments {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let LevelFlags { allow, warn, deny } = LevelFlags::from_arg_matches(matches)?;
        let mut given = Vec::new();
        for (names, level) in [
            (allow, Level::Allow),
            (warn, Level::Warn),
            (deny, Level::Deny),
        ] {
            let positions = matches.indices_of(level.name()).into_iter().flatten();
            given.extend(
                positions
                    .zip(names)
                    .map(|(position, name)| (position, (name, level))),
            );
        }
        given.sort();
        Ok(LevelArguments(given.into_iter().map(|it| it.1).collect()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|later| self.0.extend(later.0))
    }
}

impl Args for LevelArguments {
    fn augment_args(command: clap::Command) -> clap::Command {
        LevelFlags::augment_args(command)
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        LevelFlags::augment_args_for_update(command)
    }
}

#[derive(Args)]
pub struct SetupArguments {
    /// Build faster compiler libraries, where rustup cannot supply them
    #[arg(long, group = "action")]
    pub optimize: bool,
    /// Prepare this target's standard library too, or give the status for it
    #[arg(long, value_name = "TRIPLE", conflicts_with = "remove")]
    pub target: Option<String>,
    /// Say what is installed and where
    #[arg(long, group = "action")]
    pub status: bool,
    /// Remove all that set-up has put in the cache
    #[arg(long, group = "action")]
    pub remove: bool,
    /// Run without accessing the network
    #[arg(long)]
    pub offline: bool,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_flags_clash() {
        <Arguments as clap::CommandFactory>::command().debug_assert();
    }
}
