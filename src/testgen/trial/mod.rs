//! Tries a suite in one build, word for word as it would stand in its files. It is interpreted
//! first, and only the tests that prove harmless there are then run natively.

mod callees;
mod company;
mod harness;
mod replica;

pub use callees::Callees;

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
use crate::model::wire::wire;
use crate::sandbox::Permit;
use crate::search::Examiner;
use crate::workers::threads;
use crate::workspace::Variant;
use anyhow::Result;
use company::Company;
use harness::Harness;
use std::collections::BTreeMap;
use std::path::Path;

/// The side effect that every call has where a crate brings its own allocator.
pub const ALLOCATOR: &str = "global_allocator";

/// How a test is to be judged. Any other in the suite is compiled and interpreted, but never run.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Kept,
    New { should_panic: bool },
}

pub type Roles = BTreeMap<String, Role>;

wire! {
    /// What is known of a test that stands.
    #[derive(Clone, Copy, PartialEq)]
    pub struct Standing {
        /// The hash of all the code that it can reach.
        pub code: u128,
        /// Whether it can neither affect another test nor be affected.
        pub is_solitary: bool,
    }
}

/// By each test's path, such as `parse::empty_text`. One that this build leaves out has none.
pub type Verdicts = BTreeMap<String, Result<Standing, Loss>>;

/// The inner error is of a suite that does not compile, through no fault of any one test.
pub type Judgement = Result<Result<Verdicts, String>>;

pub struct Trial<'a> {
    pub analyser: &'a Analyser<'a>,
    pub settings: &'a Settings,
    pub edition: &'a str,
    pub callees: Callees,
}

/// A suite, less what the user's compiler refuses.
struct Compiled {
    suite: Staged,
    lost: BTreeMap<String, String>,
    /// A confined linker may fail where the user's works. The interpreter's verdict then stands alone.
    is_linked: bool,
}

fn refused(
    lost: BTreeMap<String, String>,
) -> impl Iterator<Item = (String, Result<Standing, Loss>)> {
    (lost.into_iter()).map(|(path, why)| (path, Err(Loss::Refused(why))))
}

impl Trial<'_> {
    /// `earlier` gives verdicts on the same texts under the same profile. A test that stood there with the very same code is not run again.
    pub fn judge<'v>(
        &self,
        build: &Build,
        mut suite: Staged,
        roles: &Roles,
        earlier: impl FnOnce() -> &'v Verdicts,
    ) -> Judgement {
        macro_rules! or_complain {
            ($result:expr) => {
                match $result {
                    Ok(value) => value,
                    Err(complaint) => return Ok(Err(complaint)),
                }
            };
        }
        let (folder, mut verdicts) = (build.native.scratch()?, Verdicts::new());
        let (folder, mut compiled) = (folder.path(), None);
        // The user's compiler goes first where it has work anyway: its word is the one that counts.
        if matches!(build.variant, Variant::Given | Variant::Release) {
            let whole = or_complain!(self.compile(build, suite, folder)?);
            verdicts.extend(refused(whole.lost.clone()));
            suite = whole.suite.clone();
            compiled = Some(whole);
        } else if build.native.has_fatal_lints() {
            let lost = or_complain!(suite.cut_to_fit(folder, || self.checker(build))?);
            verdicts.extend(refused(lost));
        }

        let mirror = or_complain!(build.mirror.as_ref().map_err(String::clone));
        let output = build.native.file("tests.bin");
        let driver = || self.as_test(self.analyser.driver_for(&build.native, mirror, &output));
        for (path, why) in or_complain!(suite.for_interpreter().cut_to_fit(folder, driver)?) {
            let unread = "a test that the analysis toolchain does not compile".to_owned();
            verdicts.entry(path).or_insert(Err(match compiled {
                Some(_) => Loss::Unsafe(Reason::NotModelled(unread)),
                None => Loss::Refused(why),
            }));
        }
        let (program, has_allocator): (Program, bool) = self.analyser.read(&output)?;
        if let Some(effect) = self.effect_of_every_test(&program, has_allocator) {
            for (path, _) in tests_of(&program) {
                let loss = Loss::Unsafe(Reason::SideEffect(effect.clone()));
                verdicts.entry(path.to_owned()).or_insert(Err(loss));
            }
        }

        let mut examiner = Examiner::new(&program, build.native.call().overflow_checks());
        let mut tests =
            BTreeMap::from_iter(tests_of(&program).filter(|it| !verdicts.contains_key(it.0)));
        let standing = |entry: ProcId| Standing {
            code: examiner.hash(entry),
            is_solitary: examiner.is_solitary(entry, self.settings),
        };
        verdicts.extend(
            tests
                .iter()
                .map(|it| ((*it.0).to_owned(), Ok(standing(*it.1)))),
        );
        let ambient = entries(&program, "constructor ").chain(entries(&program, "replacement "));
        self.callees.note(
            &program,
            &examiner,
            &tests,
            &Vec::from_iter(ambient.map(|it| it.1)),
        );
        leave_out_the_same(&mut tests, &verdicts, earlier());
        if !tests.keys().any(|&it| roles.contains_key(it)) {
            return Ok(Ok(verdicts));
        }
        let compiled = match compiled {
            Some(compiled) => compiled,
            None => {
                let others = verdicts
                    .keys()
                    .filter(|it| !tests.contains_key(it.as_str()));
                let suite = suite.without(&others.cloned().collect());
                let mut part = or_complain!(self.compile(build, suite, folder)?);
                part.lost
                    .retain(|path, _| tests.remove(path.as_str()).is_some());
                verdicts.extend(refused(part.lost.clone()));
                part
            }
        };
        let executable = build.native.executable("tests");
        let harness =
            (compiled.is_linked).then(|| Harness::new(&build.native, &executable, &compiled.suite));
        let harmless = self.run_alone(
            build,
            &mut examiner,
            harness.as_ref(),
            (&tests, roles),
            &mut verdicts,
        )?;
        let mut company = Company {
            tests: &tests,
            roles,
            verdicts: &mut verdicts,
        };
        company.judge(&program, examiner, harness.as_ref(), harmless)?;
        Ok(Ok(verdicts))
    }

    fn compile(
        &self,
        build: &Build,
        mut suite: Staged,
        folder: &Path,
    ) -> Result<Result<Compiled, String>> {
        let natively = || {
            let mut compiler = self.as_test(build.native.rustc());
            // One release build shows what optimising changes. The others are there for their `cfg`s.
            if build.variant.is_release() && build.variant != Variant::Release {
                compiler.call.stop_optimising();
            }
            let executable = build.native.executable("tests");
            compiler.with(["-o".to_owned(), executable.display().to_string()])
        };
        let mut built = suite.cut_to_fit(folder, natively)?;
        let is_confined = build.native.build.confinement.is_some();
        let is_linked =
            !is_confined || !(built.as_ref()).is_err_and(|it| it.contains("Permission denied"));
        if !is_linked {
            built = suite.cut_to_fit(folder, || self.checker(build))?;
        }
        Ok(built.map(|lost| Compiled {
            suite,
            lost,
            is_linked,
        }))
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

    /// The tests in which the compiler finds an error at first sight. `None` if it cannot be blamed on any.
    pub fn refused(
        &self,
        build: &Build,
        mut suite: Staged,
    ) -> Result<Option<BTreeMap<String, String>>> {
        let errors = self.errors(build, &suite)?;
        Ok(suite.cut(&errors).or(errors.is_empty().then(BTreeMap::new)))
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

    /// Gives those that have passed, each with what it may do.
    fn run_alone<'t>(
        &self,
        build: &Build,
        examiner: &mut Examiner,
        harness: Option<&Harness>,
        (tests, roles): (&BTreeMap<&'t str, ProcId>, &Roles),
        verdicts: &mut Verdicts,
    ) -> Result<Vec<(&'t str, Permit)>> {
        let mut harmless: Vec<(&str, Permit)> = Vec::new();
        for (&path, &entry) in tests {
            match roles
                .get(path)
                .map(|&role| self.admit(examiner, entry, role))
            {
                Some(Ok(permit)) => harmless.push((path, permit)),
                Some(Err(loss)) => _ = verdicts.insert(path.to_owned(), Err(loss)),
                None => {}
            }
        }
        let alone = threads::map(build.native.jobs, &harmless, |(path, permit)| {
            harness.map_or(Ok(Ok(())), |it| it.run_alone(path, permit))
        });
        for ((path, _), verdict) in harmless.iter().zip(alone) {
            if let Err(loss) = verdict? {
                verdicts.insert((*path).to_owned(), Err(loss));
            }
        }
        Ok(harmless)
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

pub fn tests_of(program: &Program) -> impl Iterator<Item = (&str, ProcId)> {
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

/// Tests that can affect each other stay or go together.
fn leave_out_the_same(tests: &mut BTreeMap<&str, ProcId>, verdicts: &Verdicts, earlier: &Verdicts) {
    let standing = |all: &Verdicts, path: &str| all.get(path)?.as_ref().ok().copied();
    let is_same = |path: &str| standing(verdicts, path) == standing(earlier, path);
    let is_solitary = |path: &str| standing(verdicts, path).is_some_and(|it| it.is_solitary);
    let is_same_company = tests.keys().all(|it| is_solitary(it) || is_same(it));
    tests.retain(|it, _| !(is_same(it) && (is_solitary(it) || is_same_company)));
}
