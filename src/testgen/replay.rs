//! Runs recipes as native code, and compares what they do with what the interpreter saw.

use super::loss::Loss;
use super::native::{Exit, Native};
use super::plan::Plan;
use super::{recipes, rustc};
use crate::lang::ast::Instability;
use crate::model::run::{Observation, Outcome, Run};
use crate::model::witness::Witness;
use crate::sandbox::{Attempt, Permit};
use anyhow::{Result, bail};
use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

/// How many runs show which results depend on a hash seed. Two keys swap in every other run.
const SEEDED_RUNS: u32 = 32;
/// Every other one of them is repeated with new seeds, which finds the orders that are rare.
const MAX_REPEATS: u64 = 250;
const REPEATED_STEPS: u64 = 50_000_000;
const ADDRESS_RUNS: u32 = 8;

/// How one native run of a recipe ended.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Replayed {
    Finished(Observation),
    /// A constructor refused its arguments.
    Rejected,
    Stopped(Attempt),
    Crashed(String),
}

/// The recipes crate, built with the user's toolchain.
pub struct Replayer<'a> {
    native: &'a Native,
    program: PathBuf,
    /// The entries that could be built.
    entries: BTreeSet<usize>,
}

impl<'a> Replayer<'a> {
    /// Leaves out any entry that the user's compiler refuses, as an older one may.
    pub fn build(native: &'a Native, plan: &Plan, mut entries: BTreeSet<usize>) -> Result<Self> {
        let (file, program) = (native.file("replay.rs"), native.executable("replay"));
        loop {
            let source = recipes::native(plan, &entries);
            let mut compiler = native.rustc();
            compiler.call.stop_optimising();
            let compiler = compiler.with([
                "--edition=2021",
                "--cap-lints=allow",
                "-o",
                &program.display().to_string(),
            ]);
            let refusals = match entries.is_empty() {
                true => Vec::new(),
                false => compiler.compile_text(&file, &source.text)?,
            };
            if refusals.is_empty() {
                return Ok(Self {
                    native,
                    program,
                    entries,
                });
            }
            let lines = refusals
                .iter()
                .filter_map(|it| it.lines().find_map(|line| source.origin(line)));
            let refused: BTreeSet<_> = lines.collect();
            let count = entries.len();
            entries.retain(|&entry| {
                !recipes::native(plan, &BTreeSet::from([entry])).has_any(&refused)
            });
            if entries.len() == count {
                bail!(
                    "cannot build {}:\n{}",
                    file.display(),
                    rustc::rendered(&refusals)
                );
            }
        }
    }

    /// Only for a tape on which the interpreter met no side effect. Each `world` but the first
    /// has another environment and other addresses.
    fn run(
        &self,
        entry: usize,
        tape: &[u128],
        world: u32,
        repeats: u64,
        permit: &Permit,
    ) -> Result<Replayed> {
        let folder = self.native.scratch()?;
        let words = [entry as u128, world.into(), repeats.into()]
            .into_iter()
            .chain(tape.iter().copied());
        let words: Vec<String> = words.map(|word| word.to_string()).collect();
        fs::write(folder.path().join("input"), words.join(" "))?;
        let mut command = self.native.command(&self.program);
        if world > 0 {
            command
                .env("TZ", "UTC-7")
                .env("LC_ALL", "C")
                .env("RUST_LIB_BACKTRACE", "1")
                .env("BICD_WORLD", "x".repeat(world as usize * 64));
        }
        let printed = match self.native.run(command, folder.path(), permit)? {
            (Exit::Killed(why), _) => return Ok(Replayed::Crashed(why)),
            (Exit::Stopped(attempt), _) => return Ok(Replayed::Stopped(attempt)),
            (Exit::Normal { .. }, printed) => printed,
        };
        let report = printed
            .rsplit_once(
                "
bicd_report
",
            )
            .and_then(|it| {
                it.1.rsplit_once(
                    "
bicd_end",
                )
            });
        let report = report.unwrap_or_default().0;
        let [outcome, tape, message] = report.splitn(3, '\n').collect::<Vec<_>>()[..] else {
            return Ok(Replayed::Crashed("it ended the process".to_owned()));
        };
        let emitted = tape
            .split_whitespace()
            .map(str::parse)
            .collect::<Result<_, _>>()?;
        Ok(match outcome {
            "rejected" => Replayed::Rejected,
            _ => Replayed::Finished(Observation {
                emitted,
                panic: (outcome == "panicked").then(|| message.to_owned()),
            }),
        })
    }

    /// Runs a witness often enough to tell what is stable. Where the runs differ, nothing may be asserted.
    pub fn confirm(
        &self,
        witness: &Witness,
        permit: &Permit,
    ) -> Result<Result<Vec<Observation>, Loss>> {
        let (entry, tape, run) = (witness.recipe as usize, &witness.input.tape(), &witness.run);
        if !self.entries.contains(&entry) {
            return Ok(Err(Loss::Refused(
                "your toolchain does not compile the call".to_owned(),
            )));
        }
        let varies = |instability| run.unstable.contains(&instability);
        let worlds = match (varies(Instability::HashSeed), varies(Instability::Address)) {
            (true, _) => SEEDED_RUNS,
            (_, true) => ADDRESS_RUNS,
            _ if varies(Instability::Threads) => ADDRESS_RUNS,
            _ => 2,
        };
        let mut observations = Vec::new();
        for world in 0..worlds {
            let is_repeated = varies(Instability::HashSeed) && world % 2 == 1;
            // A step takes some nanoseconds.
            let repeats = (REPEATED_STEPS / (run.steps + run.waited).max(1)).min(MAX_REPEATS);
            let replayed = self.run(
                entry,
                tape,
                world,
                if is_repeated { repeats } else { 0 },
                permit,
            )?;
            match (disagreement(run, &replayed), replayed) {
                (_, Replayed::Stopped(attempt)) => return Ok(Err(Loss::Stopped(attempt))),
                (Some(why), _) => return Ok(Err(Loss::Disagreement(why))),
                (_, Replayed::Finished(seen)) if !observations.contains(&seen) => {
                    observations.push(seen)
                }
                (_, Replayed::Finished(_)) => {}
                _ => return Ok(Ok(Vec::new())),
            }
        }
        // Native runs all have one processor and like addresses, and the interpreter has others.
        let is_whole = !matches!(run.outcome, Outcome::Effect(_));
        let is_momentary = run.momentary_input().is_some();
        if is_whole
            && (varies(Instability::Address) || varies(Instability::Processor) || is_momentary)
        {
            let panic = observations[0]
                .panic
                .clone()
                .filter(|_| run.outcome != Outcome::Returned);
            observations.push(Observation {
                emitted: run.emitted.clone(),
                panic,
            });
        }
        observations.extend(witness.otherwise.iter().cloned());
        Ok(Ok(observations))
    }
}

/// How the native run differs from the interpreted one, unless something unstable explains it.
fn disagreement(run: &Run, replayed: &Replayed) -> Option<String> {
    let is_same = match (&run.outcome, replayed) {
        (_, Replayed::Crashed(why)) => return Some(format!("natively {why}")),
        // The interpreter stops at a side effect, which the user has allowed.
        (Outcome::Effect(_), _) => true,
        _ if !run.unstable.is_empty() => true,
        (Outcome::Blocked, Replayed::Rejected) => true,
        (Outcome::Returned, Replayed::Finished(seen)) => {
            seen.panic.is_none() && seen.emitted == run.emitted
        }
        (Outcome::Panicked(_), Replayed::Finished(seen)) => {
            seen.panic.is_some() && seen.emitted == run.emitted
        }
        _ => false,
    };
    (!is_same).then(|| {
        format!(
            "interpreted: {:?} with {:?}; native: {replayed:?}",
            run.outcome, run.emitted
        )
    })
}
