//! Compiles tests and runs each one natively, word for word as it stands in its file.

use super::native::{Exit, Native};
use super::recipes::Source;
use super::rustc;
use super::suite::{ALLOWED_LINTS, use_lines};
use crate::workers::threads;
use anyhow::{Result, bail};
use std::path::Path;
use std::process::Command;

/// A test, apart from its file.
pub struct Candidate<'a> {
    pub name: &'a str,
    pub imports: &'a [String],
    pub text: &'a str,
    /// Whether it is known to have no side effect. If not, it is only compiled.
    pub is_harmless: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Passed,
    /// With what it printed.
    Failed(String),
    /// With the compiler's complaint.
    Refused(String),
    NotRun,
}

/// Each test gets a module of its own, so that one's broken import costs no other.
pub fn try_out(native: &Native, tests: &[Candidate]) -> Result<Vec<Verdict>> {
    let (file, program) = (native.file("trial.rs"), native.executable("trial"));
    let mut verdicts = vec![Verdict::NotRun; tests.len()];
    while verdicts.contains(&Verdict::NotRun) {
        let mut source = Source::new(&format!(
            "{ALLOWED_LINTS}\nextern crate {};",
            native.crate_name
        ));
        for (index, test) in tests
            .iter()
            .enumerate()
            .filter(|(index, _)| verdicts[*index] == Verdict::NotRun)
        {
            source.push(
                Some(index),
                &format!(
                    "mod t{index} {{\n{}{}\n}}",
                    use_lines(test.imports),
                    test.text
                ),
            );
        }
        let mut compiler = native.rustc(&native.edition);
        compiler.arg("--test").arg("-o").arg(&program);
        let refusals = rustc::compile(compiler, &file, &source.text)?;
        if refusals.is_empty() {
            break;
        }
        let blamed = refusals
            .iter()
            .rev()
            .filter_map(|it| Some((it.lines.iter().find_map(|&line| source.origin(line))?, it)));
        let blamed: Vec<_> = blamed.collect();
        if blamed.is_empty() {
            bail!(
                "cannot build {}:\n{}",
                file.display(),
                rustc::rendered(&refusals)
            );
        }
        for (index, refusal) in blamed {
            verdicts[index] = Verdict::Refused(refusal.message.clone());
        }
    }
    let mut runnable: Vec<usize> = (0..tests.len()).collect();
    runnable.retain(|&index| verdicts[index] == Verdict::NotRun && tests[index].is_harmless);
    let results = threads::map(native.jobs, &runnable, |&index| {
        run_alone(
            native,
            &program,
            &format!("t{index}::{}", tests[index].name),
        )
    });
    for (index, verdict) in runnable.into_iter().zip(results) {
        verdicts[index] = verdict?;
    }
    Ok(verdicts)
}

fn run_alone(native: &Native, program: &Path, test: &str) -> Result<Verdict> {
    let mut command = Command::new(program);
    command
        .args(["--exact", test, "--color", "never"])
        .env_remove("RUST_TEST_NOCAPTURE");
    Ok(match native.run(&mut command, native.scratch()?.path())? {
        Exit::Normal {
            success: true,
            printed,
        } if printed.contains(" 1 passed;") => Verdict::Passed,
        Exit::Normal { success: true, .. } => Verdict::NotRun,
        Exit::Normal { printed, .. } => Verdict::Failed(complaint(&printed)),
        Exit::Killed(why) => Verdict::Failed(why),
    })
}

/// What a failed test printed, without the harness's own lines, and with its two sides named.
fn complaint(printed: &str) -> String {
    let report = printed
        .split_once(" stdout ----\n")
        .map_or(printed, |(_, report)| report);
    let report = report.split("\nfailures:").next().unwrap_or(report);
    let is_noise = |line: &str| {
        line.is_empty() || line.starts_with("thread '") || line.starts_with("note: run with")
    };
    let lines = report
        .lines()
        .map(str::trim)
        .filter(|line| !is_noise(line))
        .map(|line| match line.split_once(": ") {
            Some(("left", value)) => format!("now: {value}"),
            Some(("right", value)) => format!("was: {value}"),
            Some(("assertion failed", condition)) => format!("was true, now false: {condition}"),
            Some(("note", note)) if note.starts_with("test did not panic") => {
                "was: a panic\nnow: no panic".to_owned()
            }
            Some(("panic message", value)) => format!("now: a panic with {value}"),
            Some(("expected substring", value)) => format!("was: a panic with {value}"),
            _ => line.to_owned(),
        });
    lines
        .filter(|line| !line.starts_with("assertion `left"))
        .collect::<Vec<_>>()
        .join("\n")
}
