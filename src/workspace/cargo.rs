//! Runs cargo through the wrapper, and gathers what it and the wrapper report.

use super::records::TestCall;
use super::{Workspace, cargo_home, cargo_program, inputs, wrapper};
use crate::console;
use crate::exit::usage;
use crate::pinned::FLAGS;
use crate::setup::{Tools, build_in};
use crate::{files, sandbox, workers};
use anyhow::{Context, Result};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel};
use cargo_metadata::{Artifact, CompilerMessage, Message, Package, PackageId};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// What all the builds of one run have in common.
#[derive(Clone, Copy)]
pub struct Cargo<'a> {
    pub workspace: &'a Workspace,
    pub tools: &'a Tools,
    /// The same, unless those are for another target.
    pub host_tools: &'a Tools,
    /// They are built together, so that their features unify as in the user's own build.
    pub selected: &'a [&'a Package],
    /// Those of them that the driver analyses.
    pub wanted: &'a [&'a Package],
    pub jobs: Option<usize>,
}

/// Each has a target folder of its own.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    /// The user's toolchain builds for real.
    Native,
    /// The analysis toolchain checks, with overflow checks and debug assertions on.
    Analysis,
    /// It checks with each crate's own flags.
    Exact,
}

/// For a build that the user did not ask for, in which a script, a macro or the linker may rewrite
/// the sources or fetch something.
pub struct Confinement {
    folder: PathBuf,
}

const TEMPORARY: &str = "tmp";

impl Confinement {
    pub fn apply(&self, builder: &mut Command) {
        builder
            .env("CARGO_NET_OFFLINE", "true")
            .env("TMPDIR", self.folder.join(TEMPORARY));
        let folders = [self.folder.clone(), "/dev".into()].into_iter();
        sandbox::confine_build(builder, &Vec::from_iter(folders.chain(cargo_home())));
    }
}

#[derive(Default)]
pub(super) struct Built {
    pub is_success: bool,
    pub artifacts: Vec<Artifact>,
    /// What the build scripts made of each package.
    pub script_cfgs: BTreeMap<PackageId, BTreeSet<String>>,
    /// The variables that they set for the compiler.
    pub script_variables: BTreeSet<String>,
    pub errors: Vec<CompilerMessage>,
    pub warnings: Vec<CompilerMessage>,
    pub tests: Vec<TestCall>,
    /// What cargo itself said, unless that went to the user.
    pub said: String,
}

impl Cargo<'_> {
    pub fn for_host(self) -> Self {
        Cargo {
            tools: self.host_tools,
            ..self
        }
    }

    pub(super) fn folder(&self, side: Side) -> PathBuf {
        self.workspace.folder.join(match side {
            _ if !self.tools.are_for_host() => &self.tools.triple,
            Side::Native => "native",
            Side::Analysis => "analysis",
            Side::Exact => "exact",
        })
    }

    /// The caller selects packages, targets and features.
    pub(super) fn command(&self, side: Side, subcommand: &str) -> Result<Command> {
        let (toolchain, folder) = (&self.tools.toolchain, self.folder(side));
        let mut cargo = match side {
            Side::Native => Command::new(cargo_program()),
            _ => toolchain.command(cargo_program()),
        };
        self.workspace.options.complete(&mut cargo, subcommand);
        if side != Side::Native {
            self.discard_foreign_build(&folder)?;
            wrapper::analyse_with(
                &mut cargo,
                self.tools,
                self.wanted.iter().map(|it| it.name.as_str()),
            );
            cargo.arg("--ignore-rust-version");
        }
        match side {
            // Otherwise every build of a local `cdylib` or `dylib` has the same file names.
            Side::Native => _ = cargo.env("__CARGO_DEFAULT_LIB_METADATA", "bicd"),
            Side::Analysis => _ = cargo.env("RUSTC", toolchain.rustc()),
            Side::Exact => _ = cargo.env(wrapper::OWN_CHECKS, "1"),
        }
        // With `--target`, cargo keeps build scripts and proc-macros apart from what we analyse.
        cargo
            .args(["--target", &self.tools.triple])
            .arg("--target-dir")
            .arg(&folder);
        cargo.args(self.jobs.map(|it| format!("--jobs={it}")));
        if !build_in(&mut cargo, &folder) && inputs::configures_build_folder() {
            return Err(usage(format!(
                "`{}` has a brace in its path, so cargo cannot be kept from building in your `build.build-dir`\n\
                 choose another folder with `--target-dir`",
                self.workspace.folder.display()
            )));
        }
        cargo.env("CARGO_INCREMENTAL", "0");
        // Tests always unwind, and cargo would build the library a second time for them.
        cargo
            .env("CARGO_PROFILE_DEV_PANIC", "unwind")
            .env("CARGO_PROFILE_RELEASE_PANIC", "unwind");
        cargo.args(match console::color() {
            true => [
                "--color=always",
                "--message-format=json-diagnostic-rendered-ansi",
            ],
            false => ["--color=never", "--message-format=json"],
        });
        Ok(cargo)
    }

    pub(super) fn selection(&self) -> Vec<String> {
        let packages = self
            .selected
            .iter()
            .map(|it| format!("--package={}", it.id));
        packages
            .chain(self.workspace.options.feature_flags())
            .collect()
    }

    /// The flag that brings in the dev-dependencies. Cargo refuses `--tests` while a declared test
    /// has no file, as ours may not have yet.
    pub(super) fn test_targets(&self) -> &'static str {
        let mut targets = self.selected.iter().flat_map(|it| &it.targets);
        match targets.any(|it| it.is_test() && !it.src_path.exists()) {
            true => "--benches",
            false => "--tests",
        }
    }

    pub(super) fn confinement(&self) -> Result<Confinement> {
        let folder = self.workspace.folder.clone();
        files::create_folder(&folder.join(TEMPORARY))?;
        Ok(Confinement { folder })
    }

    /// Cargo does not know the flags and the sysroot that the wrapper adds, so we track them.
    fn discard_foreign_build(&self, folder: &Path) -> Result<()> {
        let stamp = folder.join("built-with");
        let key = format!("{} {:?}", self.tools.mir_sysroot.display(), FLAGS);
        if fs::read_to_string(&stamp).is_ok_and(|it| it == key) {
            return Ok(());
        }
        files::remove_folder(folder)?;
        files::write(&stamp, key)
    }

    pub(super) fn run(&self, mut cargo: Command) -> Result<Built> {
        let test_calls = self.workspace.folder.join("test-calls");
        files::remove_folder(&test_calls)?;
        files::create_folder(&test_calls)?;
        wrapper::install(
            &mut cargo,
            &test_calls,
            &self.workspace.compilations(),
            &self.workspace.host_records(),
        )?;
        console::detail("Running", format_args!("{cargo:?}"));
        let output = cargo.output().context("cannot run cargo")?;
        workers::wait_if_interrupted();
        let mut built = Built {
            is_success: output.status.success(),
            tests: TestCall::read_all(&test_calls),
            said: String::from_utf8_lossy(&output.stderr).into_owned(),
            ..Built::default()
        };
        files::remove_folder(&test_calls)?;
        for message in Message::parse_stream(&*output.stdout).flatten() {
            match message {
                Message::CompilerArtifact(it) if !it.profile.test => built.artifacts.push(it),
                Message::BuildScriptExecuted(it) => {
                    built
                        .script_variables
                        .extend(it.env.into_iter().map(|it| it.0));
                    built
                        .script_cfgs
                        .entry(it.package_id)
                        .or_default()
                        .extend(it.cfgs);
                }
                Message::CompilerMessage(it) if it.message.level == DiagnosticLevel::Warning => {
                    built.warnings.push(it)
                }
                Message::CompilerMessage(it) => built.errors.push(it),
                _ => {}
            }
        }
        Ok(built)
    }
}

impl Built {
    /// Where the libraries and proc-macros are.
    pub fn folders(&self) -> Vec<PathBuf> {
        let files = self.artifacts.iter().flat_map(|it| &it.filenames);
        let libraries =
            files.filter(|it| matches!(it.extension(), Some("rmeta" | "so" | "dylib" | "dll")));
        Vec::from_iter(BTreeSet::from_iter(
            libraries.filter_map(|it| Some(it.parent()?.into())),
        ))
    }

    /// The crates that were checked, each with its metadata. What a build script needs is really built.
    pub fn checked(&self) -> impl Iterator<Item = (&Artifact, &Path)> {
        self.artifacts
            .iter()
            .filter_map(|artifact| match &artifact.filenames[..] {
                [file] if file.extension() == Some("rmeta") => Some((artifact, file.as_std_path())),
                _ => None,
            })
    }

    pub fn tests_of<'s>(&'s self, package: &'s Package) -> impl Iterator<Item = &'s TestCall> {
        let folder = package.manifest_path.parent();
        (self.tests.iter()).filter(move |it| folder == Some(it.manifest_folder.as_ref()))
    }

    /// The call for the test target of this package that is most like ours.
    pub fn test_of<'s>(&'s self, package: &'s Package, library: &str) -> Option<&'s TestCall> {
        self.tests_of(package).max_by_key(|it| {
            let name = it.call.value("--crate-name");
            (name == Some("bicd"), name != Some(library), name)
        })
    }

    /// Whether the compiler refuses the code as it is written. Any other failure may come from
    /// confinement: a macro or the linker could not write, or a script has left a file out.
    pub fn has_faulty_source(&self) -> bool {
        const MISSING_MODULE: &str = "E0583";
        let is_in_source = |error: &Diagnostic| match &error.code {
            Some(code) => code.code != MISSING_MODULE,
            None => (error.spans.iter().flat_map(|it| &it.text))
                .any(|it| it.text.contains("compile_error!")),
        };
        let errors = self.errors.iter().map(|it| &it.message);
        let mut errors = errors
            .filter(|it| it.level == DiagnosticLevel::Error)
            .filter(|it| !it.message.starts_with("aborting due to"));
        errors.next().is_some_and(is_in_source)
    }

    pub fn complaint(&self) -> String {
        let errors = self
            .errors
            .iter()
            .filter_map(|it| it.message.rendered.as_deref());
        (errors.collect::<String>() + &self.said)
            .trim_end()
            .to_owned()
    }
}
