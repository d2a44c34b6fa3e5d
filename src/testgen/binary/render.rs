//! Writes a binary's witness as a test: these files, this command, this input; that status, that output.

use super::clap::Wording;
use super::expectations::{Expecter, lines_of};
use crate::interpreter::Machine;
use crate::model::grammar::Value;
use crate::model::isolation::Isolated;
use crate::model::regions::SourceMap;
use crate::model::run::{Conditions, Observation};
use crate::model::witness::Witness;
use crate::testgen::literal;
use crate::testgen::native::binary_variable;
use crate::testgen::panics;
use crate::testgen::prepare::{Binary, Lowered};
use crate::testgen::render::naming::{self, Title};
use crate::testgen::render::{self, Contrast, Draft};
use std::collections::BTreeSet;

/// Std's hook says this of each panic.
pub const PANICKED: &str = " panicked at ";

pub struct Renderer<'a> {
    binary: &'a Binary,
    source: &'a SourceMap,
    /// The inputs on which clap words a message.
    worded: BTreeSet<Value>,
}

/// The expression that runs these commands.
pub fn call(binary: &Binary, isolated: &Isolated) -> String {
    let variable = literal::text(&binary_variable(&binary.name));
    let mut call = format!("«crate::bicd_program::Program»::new(env!({variable}))");
    call += &render::setting(&isolated.found, lines_of);
    for (index, command) in isolated.commands.iter().enumerate() {
        if !command.input.is_empty() {
            call += &format!(".stdin({})", lines_of(&command.input));
        }
        let method = if index + 1 < isolated.commands.len() {
            "after"
        } else {
            "run"
        };
        let words = Vec::from_iter(command.words[1..].iter().map(|it| literal::text(it)));
        call += &format!(".{method}(&[{}])", words.join(", "));
    }
    call
}

impl<'a> Renderer<'a> {
    pub fn new(
        lowered: &Lowered,
        binary: &'a Binary,
        source: &'a SourceMap,
        witnesses: &[Witness],
    ) -> Self {
        let (mut machine, mut wording) = (
            Machine::new(&lowered.program),
            Wording::new(&lowered.program),
        );
        let is_worded = |input: &Value| {
            let entry = lowered.recipes[0].entry;
            machine.run_monitored(entry, &input.tape(), Conditions::default(), &mut wording);
            std::mem::take(&mut wording.is_used)
        };
        let inputs = witnesses.iter().map(|it| it.input.clone());
        Renderer {
            binary,
            source,
            worded: inputs.filter(is_worded).collect(),
        }
    }

    /// The test that asserts what all the runs agree on, unless they end differently.
    pub fn draft(
        &self,
        witness: &Witness,
        runs: &[Observation],
        contrast: &Contrast,
    ) -> Option<Draft> {
        let (isolated, first) = (witness.run.of_binary()?, runs.first()?);
        let (assertions, outcome) = match &first.panic {
            Some(_) => (on_panic(self.source, witness, runs)?, "panics"),
            None if runs
                .iter()
                .any(|it| (&it.panic, &it.emitted) != (&None, &first.emitted)) =>
            {
                return None;
            }
            None => {
                let status = *first.emitted.first()? as i32;
                let mut all = vec![format!("assert_eq!(output.status, {status});")];
                let runs = Vec::from_iter(runs.iter().chain(&contrast.reworded).cloned());
                all.extend(self.on_traces(witness, isolated, &runs));
                (all, if status == 0 { "" } else { "fails" })
            }
        };
        let function = naming::function_around(self.source, witness.purpose);
        let subcommands = self.subcommands(&isolated.commands.last()?.words[1..]);
        Some(Draft {
            function,
            title: Title::of_command(self.source, &subcommands, witness.purpose, outcome),
            attributes: Vec::new(),
            body: format!(
                "let output = {};\n{}",
                call(self.binary, isolated),
                assertions.join("\n")
            ),
            unintended_panic: first.panic.clone(),
            unabridged: None,
            call: String::new(),
            arguments: Vec::new(),
            unentered: Vec::new(),
        })
    }

    /// Without a syntax, a first argument that is a plain word is taken for one.
    fn subcommands<'w>(&self, arguments: &'w [String]) -> Vec<&'w str> {
        let arguments = arguments.iter().map(String::as_str);
        let Some(mut syntax) = self.binary.syntax.as_ref() else {
            let is_word = |it: &&str| it.len() > 2 && it.chars().all(|it| it.is_ascii_lowercase());
            return arguments.take(1).filter(is_word).collect();
        };
        let enters = |word: &&str| {
            let inner = syntax.subcommands.iter().find(|it| it.name == *word);
            inner.inspect(|it| syntax = it).is_some()
        };
        arguments.filter(enters).collect()
    }

    fn on_traces(
        &self,
        witness: &Witness,
        isolated: &Isolated,
        runs: &[Observation],
    ) -> Vec<String> {
        let (expecter, mut assertions) = (
            Expecter {
                version: &self.binary.version,
            },
            Vec::new(),
        );
        let traces = || runs.iter().map(|it| &it.traces);
        for (stream, all) in [
            (
                "output.stdout",
                Vec::from_iter(traces().map(|it| &it.stdout[..])),
            ),
            (
                "output.stderr",
                Vec::from_iter(traces().map(|it| &it.stderr[..])),
            ),
        ] {
            let is_silent = all.iter().all(|it| it.is_empty());
            let exact = (is_silent || !self.worded.contains(&witness.input))
                .then(|| expecter.on_text(stream, &all, "&"))
                .flatten();
            let speaks = all.iter().all(|it| !it.is_empty());
            let assertion = exact.or(speaks.then(|| format!("assert!(!{stream}.is_empty());")));
            assertions.extend(assertion.filter(|_| !is_silent || stream.ends_with("out")));
        }
        let found = &isolated.found.files;
        let paths = BTreeSet::from_iter(
            traces()
                .flat_map(|it| it.left.files.keys())
                .chain(found.keys()),
        );
        for &path in &paths {
            let left = Vec::from_iter(traces().map(|it| it.left.files.get(path)));
            let has_entries = paths.iter().any(|it| it.starts_with(&format!("{path}/")));
            if left.iter().any(|&it| it != found.get(path)) && !(has_entries && left[0].is_some()) {
                assertions.extend(expecter.on_file(path, &left));
            }
        }
        assertions
    }
}

/// Its status depends on the build's kind of panic.
fn on_panic(source: &SourceMap, witness: &Witness, runs: &[Observation]) -> Option<Vec<String>> {
    let messages: Vec<&str> = runs
        .iter()
        .map(|it| it.panic.as_deref())
        .collect::<Option<_>>()?;
    let first_lines = messages
        .into_iter()
        .map(|it| it.lines().next().unwrap_or_default());
    let common = first_lines.reduce(render::common_prefix)?;
    let is_deliberate = panics::is_written(source, &witness.run);
    let parts = [PANICKED.trim(), render::lasting_part(common, is_deliberate)].into_iter();
    let said = parts.filter(|it| !it.is_empty());
    let said = said.map(|it| format!("assert!(output.stderr.contains({}));", literal::text(it)));
    Some(
        ["assert_ne!(output.status, 0);".to_owned()]
            .into_iter()
            .chain(said)
            .collect(),
    )
}
