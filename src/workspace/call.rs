//! The arguments of one call of rustc, in a form in which they can be read and changed.

use crate::model::wire::wire;
use anyhow::{Context, Result};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::NamedTempFile;

/// Longer arguments go in a file. Windows takes 32,767 characters.
const LONGEST_LINE: usize = 30_000;

const SHORT_WITH_VALUE: [&str; 8] = ["-C", "-L", "-l", "-Z", "-A", "-W", "-D", "-F"];
const LONG_WITH_VALUE: &str = "--allow --cap-lints --cfg --check-cfg --codegen --color --crate-name \
    --crate-type --deny --diagnostic-width --edition --emit --error-format --extern --forbid \
    --force-warn --json --out-dir --remap-path-prefix --sysroot --target --warn";
const SYNONYMS: [(&str, &str); 3] = [("--codegen=", "-C"), ("-D", "--deny="), ("-F", "--forbid=")];

/// These need a runtime that writes files, or that our standard library lacks; or they hide the sources' names.
pub const UNWANTED: [&str; 5] = [
    "-Cinstrument-coverage",
    "-Cprofile-generate",
    "-Cprofile-use",
    "-Cpanic",
    "--remap-path-prefix",
];

wire! {
    /// Each flag is one word with its value, as in `--cfg=test` or `-Copt-level=3`.
    #[derive(Clone, Debug, Default)]
    pub struct Call {
        words: Vec<String>,
    }
}

impl Call {
    /// Reads the files that `@` names.
    pub fn parse(arguments: impl IntoIterator<Item = String>) -> Result<Call> {
        let mut expanded: Vec<String> = Vec::new();
        for argument in arguments {
            match argument.strip_prefix('@') {
                Some(file) => {
                    let text = std::fs::read_to_string(file)
                        .with_context(|| format!("cannot read `{file}`"))?;
                    expanded.extend(text.lines().map(String::from));
                }
                None => expanded.push(argument),
            }
        }
        let (mut given, mut words) = (expanded.into_iter(), Vec::new());
        while let Some(mut word) = given.next() {
            if SHORT_WITH_VALUE.contains(&&*word) {
                word += &given.next().unwrap_or_default();
            } else if LONG_WITH_VALUE.split(' ').any(|it| it == word) {
                word = format!("{word}={}", given.next().unwrap_or_default());
            }
            words.push(usual_spelling(word));
        }
        Ok(Call { words })
    }

    /// What follows `flag=` in each of its uses. A flag without a value gives an empty text.
    pub fn values<'a>(&'a self, flag: &'a str) -> impl DoubleEndedIterator<Item = &'a str> {
        self.words
            .iter()
            .filter_map(move |word| value_of(word, flag))
    }

    /// The one that counts.
    pub fn value<'a>(&'a self, flag: &'a str) -> Option<&'a str> {
        self.values(flag).next_back()
    }

    pub fn retain(&mut self, is_kept: impl Fn(&str) -> bool) {
        self.words.retain(|it| is_kept(it));
    }

    pub fn remove(&mut self, flags: &[&str]) {
        self.retain(|word| flags.iter().all(|flag| value_of(word, flag).is_none()));
    }

    /// Removes the crate's root file, which cargo names before any flag of the user's.
    pub fn remove_source(&mut self) {
        if let Some(index) = self.words.iter().position(|it| !it.starts_with('-')) {
            self.words.remove(index);
        }
    }

    pub fn add(&mut self, words: impl IntoIterator<Item = impl Into<String>>) {
        self.words.extend(words.into_iter().map(Into::into));
    }

    pub fn words(&self) -> &[String] {
        &self.words
    }

    pub fn is_test(&self) -> bool {
        self.value("--test").is_some() || self.values("--cfg").any(|it| it == "test")
    }

    pub fn is_build_script(&self) -> bool {
        (self.value("--crate-name")).is_some_and(|it| it.starts_with("build_script_"))
    }

    /// Cargo caps the lints of what it has downloaded.
    pub fn is_local(&self) -> bool {
        self.value("--cap-lints").is_none()
    }

    /// A file that the compiler writes, by what stands around the crate's name.
    pub fn output(&self, prefix: &str, suffix: &str) -> Option<PathBuf> {
        let (folder, name) = (self.value("--out-dir")?, self.value("--crate-name")?);
        let hash = self.value("-Cextra-filename").unwrap_or("");
        Some(Path::new(folder).join(format!("{prefix}{name}{hash}{suffix}")))
    }

    pub fn dep_info(&self) -> Option<PathBuf> {
        self.output("", ".d")
    }

    pub fn rmeta(&self) -> Option<PathBuf> {
        self.output("lib", ".rmeta")
    }

    pub fn debug_assertions(&self) -> bool {
        let is_unoptimised = matches!(self.value("-Copt-level"), None | Some("0"));
        self.value("-Cdebug-assertions")
            .map_or(is_unoptimised, is_yes)
    }

    pub fn overflow_checks(&self) -> bool {
        self.value("-Coverflow-checks")
            .map_or(self.debug_assertions(), is_yes)
    }

    /// Keeps the checks as they are, though they follow from the level of optimisation.
    pub fn stop_optimising(&mut self) {
        let checks = [
            format!("-Cdebug-assertions={}", self.debug_assertions()),
            format!("-Coverflow-checks={}", self.overflow_checks()),
        ];
        self.remove(&["-Copt-level"]);
        self.add(checks);
    }

    /// Gives the arguments to a compiler. The result must live until that has ended.
    pub fn pass_to(&self, compiler: &mut Command) -> Result<Option<NamedTempFile>> {
        if self.words.iter().map(|it| it.len() + 3).sum::<usize>() <= LONGEST_LINE {
            compiler.args(&self.words);
            return Ok(None);
        }
        let mut file = NamedTempFile::new().context("cannot make a file for rustc's arguments")?;
        file.write_all(self.words.join("\n").as_bytes())?;
        compiler.arg(format!("@{}", file.path().display()));
        Ok(Some(file))
    }
}

fn usual_spelling(mut word: String) -> String {
    for (spelling, usual) in SYNONYMS {
        if let Some(value) = word.strip_prefix(spelling) {
            word = format!("{usual}{value}");
        }
    }
    match word.split_at(word.find('=').unwrap_or(word.len())) {
        ("-O", "") => "-Copt-level=3".to_owned(),
        (name, value) if name.starts_with("-C") => name.replace('_', "-") + value,
        _ => word,
    }
}

fn value_of<'a>(word: &'a str, flag: &str) -> Option<&'a str> {
    let rest = word.strip_prefix(flag)?;
    rest.strip_prefix('=').or(rest.is_empty().then_some(rest))
}

fn is_yes(value: &str) -> bool {
    !matches!(value, "n" | "no" | "off" | "false")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn call(line: &str) -> Call {
        Call::parse(line.split(' ').map(String::from)).unwrap()
    }

    #[test]
    fn the_checks_are_read_as_rustc_reads_them() {
        for (line, expected) in [
            ("lib.rs", (true, true)),
            ("-O", (false, false)),
            ("-C opt-level=3 --codegen debug_assertions", (true, true)),
            ("-Coverflow-checks=on -C overflow-checks=off", (true, false)),
            ("-Copt-level=s -Coverflow-checks", (false, true)),
        ] {
            let mut call = call(line);
            assert_eq!(
                (call.debug_assertions(), call.overflow_checks()),
                expected,
                "{line}"
            );
            call.stop_optimising();
            assert_eq!(
                (call.debug_assertions(), call.overflow_checks()),
                expected,
                "{line}"
            );
        }
    }

    #[test]
    fn a_long_line_goes_through_a_file_whole() {
        let long = call(&format!(
            "--cfg {} -L native=a lib.rs",
            "x".repeat(LONGEST_LINE)
        ));
        let mut compiler = Command::new("rustc");
        let _file = long.pass_to(&mut compiler).unwrap();
        let passed = Vec::from_iter(compiler.get_args().map(|it| it.display().to_string()));
        assert_eq!(passed.len(), 1);
        assert_eq!(Call::parse(passed).unwrap().words, long.words);
    }
}
