//! Runs recipes as native code, and compares what they do with what the interpreter saw.

use super::loss::Loss;
use super::native::{Executable, Exit, Native};
use super::plan::Plan;
use super::{own_folder, recipes, rustc};
use crate::lang::ast::Instability;
use crate::model::isolation::{Isolated, Surroundings, Traces};
use crate::model::run::{Observation, Outcome, Run};
use crate::model::witness::Witness;
use crate::sandbox::{Attempt, Permit};
use anyhow::{Result, bail};
use std::collections::BTreeSet;
use std::fs;

/// How many runs show which results depend on a hash seed. Two keys swap in every other run.
const SEEDED_RUNS: u32 = 32;
/// Every other one of them is repeated with new seeds, which finds the orders that are rare.
const MAX_REPEATS: u64 = 250;
const REPEATED_STEPS: u64 = 8_000_000;
/// For a run that changes its folder, and so cannot be repeated in one process.
const UNREPEATED_RUNS: u32 = 128;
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
    plan: &'a Plan<'a>,
    program: Executable,
    /// The entries that could be built.
    entries: BTreeSet<usize>,
}

impl<'a> Replayer<'a> {
    /// Leaves out any entry that the user's compiler refuses, as an older one may.
    pub fn build(
        native: &'a Native,
        plan: &'a Plan<'a>,
        mut entries: BTreeSet<usize>,
    ) -> Result<Self> {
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
                    plan,
                    program: native.linked(program),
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
        found: Option<&Surroundings>,
        permit: &Permit,
    ) -> Result<Replayed> {
        let folder = self.native.scratch()?;
        let own = folder.path().join("folder");
        let variables = found.map(|it| own_folder::prepare(&own, it)).transpose()?;
        let words = [
            entry as u128,
            world.into(),
            repeats.into(),
            found.is_some().into(),
        ]
        .into_iter()
        .chain(variables.unwrap_or_default())
        .chain(tape.iter().copied());
        let words: Vec<String> = words.map(|word| word.to_string()).collect();
        fs::write(folder.path().join("input"), words.join(" "))?;
        let mut command = self.native.starter(&self.program);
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
        let stdout = String::from_utf8_lossy(&printed.stdout);
        let (own_output, report) = stdout.rsplit_once("\nbicd_report\n").unwrap_or_default();
        let report = report.rsplit_once("\nbicd_end").unwrap_or_default().0;
        let [outcome, tape, variables, message] = report.splitn(4, '\n').collect::<Vec<_>>()[..]
        else {
            return Ok(Replayed::Crashed("it ended the process".to_owned()));
        };
        let emitted = tape
            .split_whitespace()
            .map(str::parse)
            .collect::<Result<_, _>>()?;
        let traces = match (found, outcome) {
            (Some(_), "returned") => Traces {
                left: own_folder::left(&own, variables)?,
                stdout: own_output.into(),
                stderr: printed.stderr,
            }
            .as_text(),
            _ => Traces::default(),
        };
        Ok(match outcome {
            "rejected" => Replayed::Rejected,
            _ => Replayed::Finished(Observation {
                emitted,
                panic: (outcome == "panicked").then(|| message.to_owned()),
                traces,
            }),
        })
    }

    /// Runs a witness often enough to tell what is stable. Where the runs differ, nothing may be asserted.
    pub fn confirm(
        &self,
        witness: &Witness,
        permit: &Permit,
    ) -> Result<Result<Vec<Observation>, Loss>> {
        let (entry, run) = (witness.recipe as usize, &witness.run);
        let tape = &self.plan.entries[entry].own_input(&witness.input).tape();
        if !self.entries.contains(&entry) {
            return Ok(Err(Loss::Refused(
                "your toolchain does not compile the call".to_owned(),
            )));
        }
        let varies = |instability| run.unstable.contains(&instability);
        let can_repeat = run.isolation().is_none_or(Isolated::has_changed_nothing);
        let worlds = match (varies(Instability::HashSeed), varies(Instability::Address)) {
            (true, _) if !can_repeat => UNREPEATED_RUNS,
            (true, _) => SEEDED_RUNS,
            (_, true) => ADDRESS_RUNS,
            _ if varies(Instability::Threads) => ADDRESS_RUNS,
            _ => 2,
        };
        let mut observations = Vec::new();
        for world in 0..worlds {
            let is_repeated = varies(Instability::HashSeed) && can_repeat && world % 2 == 1;
            // A step takes some nanoseconds.
            let repeats = (REPEATED_STEPS / (run.steps + run.waited).max(1)).min(MAX_REPEATS);
            let replayed = self.run(
                entry,
                tape,
                world,
                if is_repeated { repeats } else { 0 },
                run.isolation().map(|it| &it.found),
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
                panic,
                ..run.observation()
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
        (Outcome::Returned, Replayed::Finished(seen)) => *seen == run.observation(),
        (Outcome::Panicked(_), Replayed::Finished(seen)) => {
            seen.panic.is_some() && seen.emitted == run.emitted
        }
        _ => false,
    };
    (!is_same).then(|| {
        format!(
            "interpreted: {:?} with {:?}; native: {replayed:?}",
            run.outcome,
            run.observation()
        )
    })
}
