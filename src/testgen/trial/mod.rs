//! Tries a suite in one build, word for word as it would stand in its files. It is interpreted
//! first, and only the tests that prove harmless there are then run natively.

mod harness;
mod replica;

use super::analyser::Analyser;
use super::builds::Build;
use super::loss::Loss;
use super::permits::permit;
use super::rustc::{Compiler, Refusal};
use super::suite::Staged;
use crate::exit;
use crate::lang::ast::{Instability, ProcId, Program};
use crate::model::run::Outcome;
use crate::model::settings::Settings;
use crate::model::verdicts::Reason;
use crate::sandbox::{Permit, has_effects};
use crate::search::Examiner;
use crate::workers::threads;
use anyhow::Result;
use harness::Harness;
use std::collections::{BTreeMap, BTreeSet};

/// The side effect that every call has where a crate brings its own allocator.
pub const ALLOCATOR: &str = "global_allocator";

/// How a test is to be judged. Any other in the suite is compiled and interpreted, but never run.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Kept,
    New { should_panic: bool },
}

/// By each test's path, such as `parse::empty_text`. One that this build leaves out has none.
/// One that stands has the hash of all the code that it can reach.
pub type Verdicts = BTreeMap<String, Result<u128, Loss>>;

pub struct Trial<'a> {
    pub analyser: &'a Analyser<'a>,
    pub settings: &'a Settings,
    pub edition: &'a str,
}

impl Trial<'_> {
    /// The inner error is of a suite that does not compile, through no fault of any one test.
    pub fn judge(
        &self,
        build: &Build,
        mut suite: Staged,
        roles: &BTreeMap<String, Role>,
    ) -> Result<Result<Verdicts, String>> {
        let (folder, mut verdicts) = (build.native.scratch()?, Verdicts::new());
        // The user's compiler goes first: it is the quicker, and its word is the one that counts.
        let executable = build.native.executable("tests");
        let natively = || {
            self.as_test(build.native.rustc())
                .with(["-o".to_owned(), executable.display().to_string()])
        };
        let mut built = suite.cut_to_fit(folder.path(), natively)?;
        // A confined linker may fail where the user's works. The interpreter's verdict then stands alone.
        let is_confined = build.native.build.confinement.is_some();
        let is_unlinked =
            is_confined && (built.as_ref()).is_err_and(|it| it.contains("Permission denied"));
        if is_unlinked {
            built = suite.cut_to_fit(folder.path(), || self.checker(build))?;
        }
        match built {
            Ok(lost) => verdicts.extend(
                lost.into_iter()
                    .map(|(path, why)| (path, Err(Loss::Refused(why)))),
            ),
            Err(complaint) => return Ok(Err(complaint)),
        }
        let mirror = match &build.mirror {
            Ok(mirror) => mirror,
            Err(complaint) => return Ok(Err(complaint.clone())),
        };
        let output = build.native.file("tests.bin");
        let driver = || self.as_test(self.analyser.driver_for(&build.native, mirror, &output));
        let unread = match suite.for_interpreter().cut_to_fit(folder.path(), driver)? {
            Ok(lost) => lost,
            Err(complaint) => return Ok(Err(complaint)),
        };
        for path in unread.into_keys() {
            let why = "a test that the analysis toolchain does not compile".to_owned();
            verdicts
                .entry(path)
                .or_insert(Err(Loss::Unsafe(Reason::NotModelled(why))));
        }
        let (program, has_allocator): (Program, bool) = self.analyser.read(&output)?;
        if let Some(effect) = self.effect_of_every_test(&program, has_allocator) {
            for (path, _) in tests_of(&program) {
                let loss = Loss::Unsafe(Reason::SideEffect(effect.clone()));
                verdicts.entry(path.to_owned()).or_insert(Err(loss));
            }
        }
        let harness = (!is_unlinked).then(|| Harness::new(&build.native, &executable, &suite));
        self.run(build, &program, harness, roles, &mut verdicts)?;
        Ok(Ok(verdicts))
    }

    /// That of the allocator, of a function that runs before or after `main`, or of one that replaces the C library's.
    pub fn effect_of_every_test(&self, program: &Program, has_allocator: bool) -> Option<String> {
        if has_allocator && !self.settings.allows_effect(ALLOCATOR) {
            return Some(ALLOCATOR.to_owned());
        }
        let (constructors, replacements) = (
            || entries(program, "constructor "),
            || entries(program, "replacement "),
        );
        constructors().chain(replacements()).next()?;
        let mut examiner = Examiner::new(program, true);
        let reachable = Vec::from_iter(replacements().flat_map(|it| examiner.reach(it.1).effects));
        reachable
            .into_iter()
            .find(|it| !self.settings.allows_effect(it))
            .or_else(|| {
                constructors().find_map(|(_, entry)| {
                    match examiner.harmless(entry, self.settings) {
                        Err(Reason::SideEffect(effect)) => Some(effect),
                        _ => None,
                    }
                })
            })
    }

    /// The tests that a lint of clippy's refuses, which the package has made an error.
    pub fn refused_by_clippy(
        &self,
        build: &Build,
        mut suite: Staged,
    ) -> Result<BTreeMap<String, String>> {
        let (native, folder) = (&build.native, build.native.scratch()?);
        let Some(clippy) = native.clippy() else {
            return Ok(BTreeMap::new());
        };
        let checker = || {
            self.as_test(native.compiler(&clippy))
                .with(native.only_check())
        };
        Ok(suite
            .cut_to_fit(folder.path(), checker)?
            .unwrap_or_default())
    }

    /// The errors in the suite as it is, with nothing cut from it.
    pub fn errors(&self, build: &Build, suite: &Staged) -> Result<Vec<Refusal>> {
        suite.compile(build.native.scratch()?.path(), self.checker(build))
    }

    fn checker(&self, build: &Build) -> Compiler {
        (self.as_test(build.native.rustc())).with(build.native.only_check())
    }

    fn as_test(&self, compiler: Compiler) -> Compiler {
        compiler.with([
            "--test",
            "--crate-name=bicd",
            &format!("--edition={}", self.edition),
        ])
    }

    fn run(
        &self,
        build: &Build,
        program: &Program,
        harness: Option<Harness>,
        roles: &BTreeMap<String, Role>,
        verdicts: &mut Verdicts,
    ) -> Result<()> {
        let tests: BTreeMap<&str, ProcId> = tests_of(program)
            .filter(|it| !verdicts.contains_key(it.0))
            .collect();
        let mut optimised: Program;
        let mut examiner = Examiner::new(program, build.native.call().overflow_checks());
        let mut harmless: Vec<(&str, Permit)> = Vec::new();
        for (&path, &entry) in &tests {
            let admitted = roles
                .get(path)
                .map(|&role| self.admit(&mut examiner, entry, role))
                .transpose();
            verdicts.insert(
                path.to_owned(),
                admitted.map(|permit| {
                    harmless.extend(permit.map(|it| (path, it)));
                    examiner.hash(entry)
                }),
            );
        }
        let alone = threads::map(build.native.jobs, &harmless, |(path, permit)| {
            (harness.as_ref()).map_or(Ok(Ok(())), |it| it.run_alone(path, permit))
        });
        for ((path, _), verdict) in harmless.iter().zip(alone) {
            if let Err(loss) = verdict? {
                verdicts.insert((*path).to_owned(), Err(loss));
            }
        }

        // Tests that share a static are run against each other thousands of times.
        if tests.values().any(|&it| !examiner.state(it).is_empty()) {
            optimised = program.clone();
            crate::transform::optimize(&mut optimised, |_, _| false);
            examiner.run_on(&optimised);
        }
        let sharing = |examiner: &Examiner, path: &str| {
            let state = examiner.state(tests[path]);
            let others = tests
                .iter()
                .filter(|it| !state.is_empty() && !examiner.state(*it.1).is_disjoint(&state));
            Err(Loss::Disturbed(
                others.map(|it| (*it.0).to_owned()).collect(),
            ))
        };
        let is_new = |path: &str| matches!(roles.get(path), Some(Role::New { .. }));
        let new = BTreeSet::from_iter(tests.iter().filter(|it| is_new(it.0)).map(|it| *it.1));
        loop {
            // A kept test stays in the suite whatever its verdict.
            let stays = |path: &str| verdicts[path].is_ok() || !is_new(path);
            let staying = Vec::from_iter(tests.iter().filter(|it| stays(it.0)).map(|it| *it.1));
            let conflicts = examiner.conflicts(&staying);
            let to_blame = BTreeSet::from_iter(conflicts.iter().flat_map(|it| it.to_blame(&new)));
            let disturbed = match to_blame.is_empty() {
                true => examiner.disturbed(&staying, &new),
                false => to_blame,
            };
            let victims = Vec::from_iter(
                tests
                    .iter()
                    .filter(|it| disturbed.contains(it.1) && verdicts[*it.0].is_ok()),
            );
            if victims.is_empty() {
                break;
            }
            for (path, _) in victims {
                verdicts.insert((*path).to_owned(), sharing(&examiner, path));
            }
        }
        let Some(harness) = harness else {
            return Ok(());
        };
        harmless.retain(|it| verdicts[it.0].is_ok());
        // Kept tests have been tried after each other already.
        if harmless.iter().any(|it| is_new(it.0) && has_effects(&it.1)) {
            for pair in harness.failing_after(&harmless)? {
                let is_open = pair.iter().all(|&it| verdicts[it].is_ok());
                if let Some(path) = pair.into_iter().find(|it| is_open && is_new(it)) {
                    verdicts.insert(path.to_owned(), Err(Loss::Disturbed(BTreeSet::new())));
                }
            }
            harmless.retain(|it| verdicts[it.0].is_ok());
        }
        let permit: Permit = harmless.iter().flat_map(|it| &it.1).copied().collect();
        for path in harness
            .failing_together(BTreeSet::from_iter(harmless.iter().map(|it| it.0)), &permit)?
        {
            verdicts.insert(path.to_owned(), sharing(&examiner, path));
        }
        Ok(())
    }

    /// What the test may do when it runs natively, if it may run.
    fn admit(&self, examiner: &mut Examiner, entry: ProcId, role: Role) -> Result<Permit, Loss> {
        let run = examiner
            .harmless(entry, self.settings)
            .map_err(Loss::Unsafe)?;
        if let Role::New { should_panic } = role {
            if let Some(source) = examiner.fickleness(entry, &run) {
                return Err(Loss::Unstable(source));
            }
            if examiner.counts_shared_owners(entry) {
                return Err(Loss::Unstable(Instability::GlobalState));
            }
            match &run.outcome {
                _ if !run.unstable.is_empty() => {}
                Outcome::Panicked(panic) if !should_panic => {
                    return Err(Loss::Failed(panic.message.clone()));
                }
                Outcome::Returned if should_panic => {
                    return Err(Loss::Failed("it does not panic".to_owned()));
                }
                _ => {}
            }
        }
        Ok(permit(&examiner.effects(entry, &run), &run, self.settings))
    }
}

fn tests_of(program: &Program) -> impl Iterator<Item = (&str, ProcId)> {
    entries(program, "test ")
}

/// The driver starts the name of each with its kind.
fn entries<'p>(program: &'p Program, kind: &'p str) -> impl Iterator<Item = (&'p str, ProcId)> {
    let procedures = program.procedures.iter().enumerate();
    procedures
        .filter_map(move |(index, it)| Some((it.name.strip_prefix(kind)?, ProcId::new(index))))
}

pub fn does_not_compile(complaint: &str) -> anyhow::Error {
    exit::build(format!(
        "the tests in `tests/bicd` cannot be compiled, so none was run or written; mend this and run again\n{}",
        complaint.trim_end()
    ))
}
