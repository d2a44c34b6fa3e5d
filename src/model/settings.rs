//! The settings that can change what an analysis finds, and so belong in its cache key.

use super::wire::wire;
use std::path::Path;

wire! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Settings {
        /// How often a loop or recursion is unwound at first. `None` leaves it to the search.
        pub unwind: Option<u32>,
        /// The work to spend on each function, in percent of the usual amount.
        pub budget: u32,
        pub calls: Calls,
        pub goal: Goal,
        pub solver: Backend,
        /// The side effects that a test may have, by the names that the report gives them.
        pub allowed_effects: Vec<String>,
        /// Whether only the lines that the user's own tests miss get a test.
        pub gaps: bool,
        /// Whether a kept test that now fails is rewritten.
        pub bless: bool,
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
    pub enum Calls {
        /// Inline small callees and summarise large ones
        Auto,
        /// Copy each callee into its caller
        Inline,
        /// Replace each call by the callee's known executions
        Summary,
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
    pub enum Goal {
        /// Execute every block
        Statements,
        /// Take every feasible path
        Paths,
    }

    /// Which solver answers.
    #[derive(Clone, Debug, Default, PartialEq, Eq)]
    pub enum Backend {
        /// The Z3 that this binary was linked with.
        #[default]
        Linked,
        /// A program that reads SMT-LIB 2.6 on its standard input.
        Program { program: String, arguments: Vec<String> },
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            unwind: None,
            budget: 100,
            calls: Calls::Auto,
            goal: Goal::Statements,
            solver: Backend::default(),
            allowed_effects: Vec::new(),
            gaps: false,
            bless: false,
        }
    }
}

impl Settings {
    /// For a cache's key: blessing changes nothing that is found.
    pub fn without_bless(&self) -> Settings {
        Settings {
            bless: false,
            ..self.clone()
        }
    }

    /// The `usual` amount of some kind of work, scaled by the budget.
    pub fn scaled(&self, usual: u64) -> u64 {
        (usual.saturating_mul(self.budget.into()) / 100).max(1)
    }

    /// Whether the user allows this side effect, by its name or by a pattern with `*`.
    pub fn allows_effect(&self, effect: &str) -> bool {
        self.allowed_effects.iter().any(|allowed| {
            allowed == effect || glob::Pattern::new(allowed).is_ok_and(|it| it.matches(effect))
        })
    }
}

impl Backend {
    /// Reads the value of `--solver`: a program, perhaps followed by its arguments. Given none,
    /// a well-known solver gets those that make it answer one query after another.
    pub fn program(command: &str) -> Backend {
        let mut words: Vec<&str> = command.split_whitespace().collect();
        if words.is_empty() || Path::new(command).is_file() {
            words = vec![command];
        }
        let name = Path::new(words[0])
            .file_name()
            .unwrap_or_default()
            .to_string_lossy();
        let known = [
            ("z3", "-in"),
            ("yices", "--incremental"),
            ("cvc", "--incremental"),
        ];
        if words.len() == 1 {
            words.extend(
                known
                    .iter()
                    .find(|it| name.starts_with(it.0))
                    .map(|it| it.1),
            );
        }
        Backend::Program {
            program: words[0].to_owned(),
            arguments: words[1..].iter().map(|&it| it.to_owned()).collect(),
        }
    }
}
