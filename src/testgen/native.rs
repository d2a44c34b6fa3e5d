//! The library as the user's own toolchain builds it, and programs that are linked against that.

use crate::sandbox::{self, Ending, Limits};
use crate::workers;
use crate::workspace::{Target, Workspace, cargo_program};
use crate::{console, exit, files};
use anyhow::{Context, Result};
use cargo_metadata::{Artifact, Message};
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;
use tempfile::TempDir;

/// The interpreter has already finished each run, so these only stand behind its mistakes.
const LIMITS: Limits = Limits {
    time: Duration::from_secs(30),
    memory: 1 << 30,
};

/// Holds the folders in which programs run.
const RUNS: &str = "runs";

pub struct Native {
    pub crate_name: String,
    pub edition: String,
    /// How many programs may run at once.
    pub jobs: usize,
    /// Whether `cargo test` builds with overflow checks and debug assertions, as the analysis assumes.
    pub has_checks: bool,
    pub root: PathBuf,
    work: PathBuf,
    /// What rustc needs to compile a crate as one of the package's tests.
    flags: Vec<OsString>,
    library_folders: BTreeSet<PathBuf>,
}

/// How one of our programs ended.
pub enum Exit {
    Normal {
        success: bool,
        printed: String,
    },
    /// An abort, a stack overflow, or one of our limits.
    Killed(String),
}

/// The folder for all that test generation compiles for this library.
pub fn work_folder(workspace: &Workspace, target: &Target) -> Result<PathBuf> {
    let folder = workspace
        .folder
        .join("tests")
        .join(target.package.name.as_str());
    files::create_folder(&folder)?;
    Ok(folder)
}

/// The dependencies that a test can name, each with its metadata for the analysis.
pub fn dependencies(target: &Target) -> Vec<(&str, &Path)> {
    let externs = target
        .externs
        .iter()
        .filter_map(|value| value.split_once('='));
    let is_library = |(name, file): &(&str, &str)| {
        file.ends_with(".rmeta") && !name.contains(':') && *name != target.crate_name()
    };
    // There, each would need an `extern crate` line.
    let has_prelude = target.cargo_target.edition.as_str() != "2015";
    externs
        .filter(is_library)
        .filter(|_| has_prelude)
        .map(|(name, file)| (name, Path::new(file)))
        .collect()
}

impl Native {
    /// Builds in the user's workspace, so with its lock file, patches, profile and configuration,
    /// but in a target folder of our own.
    pub fn build(workspace: &Workspace, target: &Target, jobs: usize) -> Result<Self> {
        let mut native = Self {
            crate_name: target.crate_name(),
            edition: target.cargo_target.edition.as_str().to_owned(),
            jobs,
            has_checks: true,
            root: target.package_folder().to_owned(),
            work: work_folder(workspace, target)?,
            flags: user_flags(),
            library_folders: BTreeSet::new(),
        };
        // A killed run leaves its folder behind.
        files::remove_folder(&native.file(RUNS))?;
        files::create_folder(&native.file(RUNS))?;
        let host = rustc_version::VersionMeta::for_command(native.compiler())
            .map_err(|error| exit::build(format!("cannot run rustc: {error}")))?
            .host;
        let mut artifacts = Vec::new();
        for message in cargo_build(workspace, &host, jobs)? {
            match message {
                Message::CompilerArtifact(artifact) => artifacts.push(artifact),
                Message::BuildScriptExecuted(script) => {
                    for path in &script.linked_paths {
                        native.flags.extend(["-L".into(), path.into()]);
                        native.library_folders.insert(
                            path.as_str()
                                .split_once('=')
                                .map_or(path.as_str(), |it| it.1)
                                .into(),
                        );
                    }
                }
                _ => {}
            }
        }
        let for_target = workspace.folder.join("native").join(host);
        native.has_checks = has_checks(&artifacts, &for_target);
        native.link(target, &artifacts, &for_target)?;
        Ok(native)
    }

    fn link(&mut self, target: &Target, artifacts: &[Artifact], for_target: &Path) -> Result<()> {
        let library_of = |artifact: &Artifact| {
            let mut files = artifact
                .filenames
                .iter()
                .filter(|file| file.starts_with(for_target));
            let rlib = files.clone().find(|file| file.extension() == Some("rlib"));
            rlib.or_else(|| files.next().filter(|_| artifact.target.is_dylib()))
                .cloned()
        };
        let own = artifacts
            .iter()
            .filter(|it| it.package_id == target.package.id)
            .find_map(library_of);
        let mut crates = vec![(
            self.crate_name.clone(),
            own.context("cargo built no library")?,
        )];
        for (name, metadata) in dependencies(target) {
            let stem = metadata.file_stem().unwrap_or_default().to_string_lossy();
            let is_same = |it: &&Artifact| {
                stem.starts_with(&format!("lib{}-", it.target.name.replace('-', "_")))
            };
            // With two versions of a crate it stays out, and so do the tests that name it.
            if let [only] = artifacts
                .iter()
                .filter(is_same)
                .filter_map(library_of)
                .collect::<Vec<_>>()
                .as_slice()
            {
                crates.push((name.to_owned(), only.clone()));
            }
        }
        for (name, file) in crates {
            self.flags
                .extend(["--extern".into(), format!("{name}={file}").into()]);
        }
        let folders = artifacts
            .iter()
            .flat_map(|it| &it.filenames)
            .filter_map(|file| file.parent());
        for folder in folders.collect::<BTreeSet<_>>() {
            self.flags
                .extend(["-L".into(), format!("dependency={folder}").into()]);
            self.library_folders.insert(folder.into());
        }
        for feature in &target.features {
            self.flags
                .extend(["--cfg".into(), format!("feature={feature:?}").into()]);
        }
        Ok(())
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.work.join(name)
    }

    pub fn executable(&self, name: &str) -> PathBuf {
        self.file(&format!("{name}{}", std::env::consts::EXE_SUFFIX))
    }

    /// An empty folder, which is deleted when the value is dropped.
    pub fn scratch(&self) -> Result<TempDir> {
        TempDir::new_in(self.file(RUNS))
            .with_context(|| format!("cannot write in `{}`", self.work.display()))
    }

    fn compiler(&self) -> Command {
        let mut compiler = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
        // rustup picks the toolchain by the folder.
        compiler.current_dir(&self.root);
        compiler
    }

    /// The user's compiler, as cargo would call it for a debug build of a test.
    pub fn rustc(&self, edition: &str) -> Command {
        let mut compiler = self.compiler();
        compiler.args(["--edition", edition]).args(&self.flags);
        compiler.args([
            "-Cdebuginfo=0",
            "-Cstrip=debuginfo",
            "-Cpanic=unwind",
            "-Awarnings",
        ]);
        compiler.arg(format!("-Ccodegen-units={}", self.jobs.max(1)));
        compiler
    }

    /// Runs one of our programs in `folder`, under limits on time and memory.
    pub fn run(&self, command: &mut Command, folder: &Path) -> Result<Exit> {
        command
            .current_dir(folder)
            .env("RUST_BACKTRACE", "0")
            .env("TMPDIR", folder);
        let variable = match std::env::consts::OS {
            "windows" => "PATH",
            "macos" => "DYLD_FALLBACK_LIBRARY_PATH",
            _ => "LD_LIBRARY_PATH",
        };
        let inherited = std::env::var_os(variable);
        let folders = self
            .library_folders
            .iter()
            .cloned()
            .chain(inherited.iter().flat_map(std::env::split_paths));
        command.envs(std::env::join_paths(folders).map(|paths| (variable, paths)));
        let finished = sandbox::run_limited(command, LIMITS)
            .with_context(|| format!("cannot run `{}`", command.get_program().display()))?;
        workers::wait_if_interrupted();
        Ok(match finished.ending {
            Ending::Exited(status) if status.code().is_some() => Exit::Normal {
                success: status.success(),
                printed: String::from_utf8_lossy(&finished.stdout).into_owned(),
            },
            Ending::Exited(status) => Exit::Killed(format!("it ended with {status}")),
            Ending::OutOfTime => {
                Exit::Killed(format!("it was stopped after {} s", LIMITS.time.as_secs()))
            }
            Ending::OutOfMemory => {
                Exit::Killed(format!("it was stopped at {} MiB", LIMITS.memory >> 20))
            }
        })
    }
}

/// Selects what the analysis selected, so that features unify the same way.
fn cargo_build(workspace: &Workspace, host: &str, jobs: usize) -> Result<Vec<Message>> {
    let (options, folder) = (&workspace.options, workspace.folder.join("native"));
    let mut cargo = Command::new(cargo_program());
    cargo
        .args([
            "build",
            "--lib",
            "--profile=test",
            "--quiet",
            "--message-format=json",
            "--target",
            host,
        ])
        .arg(format!("--jobs={}", jobs.max(1)))
        .args(options.network_flags());
    cargo.arg("--manifest-path").arg(
        options
            .manifest_path
            .as_deref()
            .unwrap_or(&workspace.root().join("Cargo.toml")),
    );
    cargo
        .arg("--target-dir")
        .arg(&folder)
        .env("CARGO_BUILD_BUILD_DIR", &folder);
    // Tests always unwind, whatever the profile or the flags say.
    let mut flags = user_flags();
    if flags
        .iter()
        .any(|it| it.to_string_lossy().ends_with("panic=abort"))
    {
        flags.push("-Cpanic=unwind".into());
        cargo.env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f".as_ref()));
    }
    cargo
        .env("CARGO_PROFILE_DEV_PANIC", "unwind")
        .env("CARGO_PROFILE_DEV_DEBUG", "false")
        .env("CARGO_INCREMENTAL", "0");
    cargo.args(
        workspace
            .selected_packages()?
            .iter()
            .map(|it| format!("--package={}", it.id)),
    );
    cargo.args(options.feature_flags());
    console::detail("Running", format_args!("{cargo:?}"));
    let output = cargo
        .stdin(Stdio::null())
        .output()
        .context("cannot run cargo")?;
    workers::wait_if_interrupted();
    let messages: Vec<Message> = Message::parse_stream(&*output.stdout).flatten().collect();
    if output.status.success() {
        return Ok(messages);
    }
    let errors = messages.iter().filter_map(|message| match message {
        Message::CompilerMessage(it) => it
            .message
            .rendered
            .as_deref()
            .filter(|text| text.starts_with("error")),
        _ => None,
    });
    let said = errors.collect::<String>() + &String::from_utf8_lossy(&output.stderr);
    Err(exit::build(format!(
        "the library does not build with your own toolchain, so no test can be run\n{}",
        said.trim_end()
    )))
}

fn has_checks(artifacts: &[Artifact], for_target: &Path) -> bool {
    let may_turn_off = |flag: &OsString| {
        let flag = flag.to_string_lossy();
        flag == "-O"
            || ["opt-level", "overflow-checks", "debug-assertions"]
                .iter()
                .any(|it| flag.contains(it))
    };
    let mut libraries = (artifacts.iter())
        .filter(|it| it.filenames.iter().any(|file| file.starts_with(for_target)));
    libraries.all(|it| it.profile.overflow_checks && it.profile.debug_assertions)
        && !user_flags().iter().any(may_turn_off)
}

fn user_flags() -> Vec<OsString> {
    match (
        std::env::var("CARGO_ENCODED_RUSTFLAGS"),
        std::env::var("RUSTFLAGS"),
    ) {
        (Ok(flags), _) => flags
            .split('\x1f')
            .filter(|flag| !flag.is_empty())
            .map(OsString::from)
            .collect(),
        (_, flags) => flags
            .unwrap_or_default()
            .split_whitespace()
            .map(OsString::from)
            .collect(),
    }
}
