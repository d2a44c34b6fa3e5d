//! Runs the tests of a compiled suite through libtest, as `cargo test` does.

use super::replica::replicate;
use crate::sandbox::{Deed, Guards, Permit, has_effects};
use crate::testgen::loss::Loss;
use crate::testgen::native::{Executable, Exit, Native};
use crate::testgen::suite::Staged;
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::Path;
use std::sync::{Arc, Mutex};
use tempfile::TempDir;

/// With few tests, a shuffle may leave them in their order, and then another is tried.
const SHUFFLES: u32 = 8;

pub struct Harness<'a> {
    native: &'a Native,
    executable: Executable,
    suite: &'a Staged,
    /// Of the package's folder, for all the tests that cannot write.
    shared_replica: Mutex<Option<Arc<TempDir>>>,
}

impl<'a> Harness<'a> {
    pub fn new(native: &'a Native, executable: &Path, suite: &'a Staged) -> Self {
        Harness {
            native,
            executable: native.linked(executable.to_owned()),
            suite,
            shared_replica: Mutex::default(),
        }
    }

    fn run(
        &self,
        paths: &[&str],
        seed: Option<u32>,
        folder: &Path,
        permit: &Permit,
    ) -> Result<(Exit, String)> {
        let mut command = self.native.starter(&self.executable);
        command
            .args(["--exact", "--color=never", "--test-threads=1"])
            .args(paths);
        for setting in ["NOCAPTURE", "SHUFFLE", "SHUFFLE_SEED"] {
            command.env_remove(format!("RUST_TEST_{setting}"));
        }
        if let Some(seed) = seed {
            command
                .env("RUSTC_BOOTSTRAP", "1")
                .args(["-Zunstable-options", &format!("--shuffle-seed={seed}")]);
        }
        // Neither may show in a result.
        if seed.is_none() && paths.len() > 1 {
            command.env("TZ", "UTC+11").env("LC_ALL", "tr_TR.UTF-8");
        }
        let (exit, printed) = self.native.run(command, folder, permit)?;
        Ok((exit, String::from_utf8_lossy(&printed.stdout).into_owned()))
    }

    /// A test with an allowed effect must also pass among the package's files, and after itself.
    pub fn run_alone(&self, path: &str, permit: &Permit) -> Result<Result<(), Loss>> {
        let verdict = self.run_in(self.native.scratch()?.path(), path, permit)?;
        if verdict.is_err() || !has_effects(permit) {
            return Ok(verdict);
        }
        let replica = self.replica(permit)?;
        let runs = if can_leave_traces(permit) { 2 } else { 1 };
        for _ in 0..runs {
            if let Err(loss) = self.run_in(replica.path(), path, permit)? {
                return Ok(Err(loss));
            }
        }
        // Only the real folder has what the copy leaves out, and what lies around it.
        match !can_leave_traces(permit) && Guards::available().seccomp {
            true => self.run_in(
                self.native.build.test.manifest_folder.as_ref(),
                path,
                permit,
            ),
            false => Ok(Ok(())),
        }
    }

    /// The tests with allowed effects that fail after another, each with that other.
    pub fn failing_after<'t>(&self, tests: &[(&'t str, Permit)]) -> Result<Vec<[&'t str; 2]>> {
        let with_effects = || tests.iter().filter(|it| has_effects(&it.1));
        let mut failing = Vec::new();
        for (first, own) in with_effects().filter(|it| can_leave_traces(&it.1)) {
            let mut replica = self.replica(&Permit::from([Deed::Write]))?;
            for (second, other) in with_effects().filter(|it| it.0 != *first) {
                let is_sound = self.run_in(replica.path(), first, own)?.is_ok()
                    && self.run_in(replica.path(), second, other)?.is_ok();
                if !is_sound {
                    failing.push([*second, *first]);
                    replica = self.replica(&Permit::from([Deed::Write]))?;
                }
            }
        }
        Ok(failing)
    }

    fn replica(&self, permit: &Permit) -> Result<Arc<TempDir>> {
        let fresh = || {
            let copy = self.native.scratch()?;
            replicate(self.native.build.test.manifest_folder.as_ref(), copy.path())?;
            self.suite.write_into(&copy.path().join("tests/bicd"))?;
            Ok(Arc::new(copy))
        };
        if permit.contains(&Deed::Write) {
            return fresh();
        }
        match &mut *self.shared_replica.lock().expect("no holder panics") {
            Some(replica) => Ok(replica.clone()),
            none => Ok(none.insert(fresh()?).clone()),
        }
    }

    fn run_in(&self, folder: &Path, path: &str, permit: &Permit) -> Result<Result<(), Loss>> {
        Ok(match self.run(&[path], None, folder, permit)? {
            (Exit::Normal { success: true }, printed) if printed.contains(" 1 passed;") => Ok(()),
            (Exit::Normal { success: true }, _) => {
                Err(Loss::Failed("it did not run to its end".to_owned()))
            }
            (Exit::Normal { .. }, printed) => Err(Loss::Failed(complaint(&printed))),
            (Exit::Stopped(attempt), _) => Err(Loss::Stopped(attempt)),
            (Exit::Killed(why), _) => Err(Loss::Failed(why)),
        })
    }

    /// Leaves out those that fail, until the rest pass in one process, in two orders.
    pub fn failing_together<'t>(
        &self,
        mut paths: BTreeSet<&'t str>,
        permit: &Permit,
    ) -> Result<Vec<&'t str>> {
        let (mut failing, mut seeds) = (Vec::new(), 0..=SHUFFLES);
        while let Some(seed) = seeds.next().filter(|_| paths.len() > 1) {
            let sorted = Vec::from_iter(paths.iter().copied());
            let (seed, folder) = ((seed > 0).then_some(seed), self.native.scratch()?);
            let (exit, printed) = self.run(&sorted, seed, folder.path(), permit)?;
            let named = |name: &str| paths.get(name).copied();
            let started = printed
                .lines()
                .filter_map(|it| named(it.strip_prefix("test ")?.split(' ').next()?));
            let started: Vec<&str> = started.collect();
            if matches!(exit, Exit::Normal { success: true })
                && printed.contains(&format!(" {} passed;", paths.len()))
            {
                if started == sorted { continue } else { break }
            }
            let listed = printed
                .rsplit_once("\nfailures:\n")
                .unwrap_or_default()
                .1
                .lines();
            let mut failed = Vec::from_iter(listed.filter_map(|it| named(it.trim())));
            if failed.is_empty() {
                // The process ended during a test, or before the first.
                failed = started.last().map_or(sorted, |last| vec![last]);
            }
            paths.retain(|it| !failed.contains(it));
            failing.extend(failed);
            seeds = 0..=SHUFFLES;
        }
        Ok(failing)
    }
}

fn can_leave_traces(permit: &Permit) -> bool {
    permit
        .iter()
        .any(|it| !matches!(it, Deed::Read | Deed::Isolation))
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
