//! Runs `cargo check` through the driver, and loads what it wrote for each target.

use super::wrapper::{self, Receipt};
use super::{Target, Workspace, cargo_program};
use crate::console::{self, Verbosity};
use crate::model::regions::Analysis;
use crate::model::wire::Wire;
use crate::setup::{RUST_VERSION, Tools};
use crate::{files, workers};
use anyhow::{Context, Result, bail};
use cargo_metadata::diagnostic::DiagnosticLevel;
use cargo_metadata::{Artifact, CompilerMessage, Message, Package};
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

#[derive(Default)]
pub struct Analysed {
    /// Sorted by package, each library before its binaries.
    pub targets: Vec<Target>,
    /// For each target that compiles but that the driver failed on, what happened.
    pub driver_failures: Vec<String>,
}

/// The crate, or something that it depends on, did not build.
pub struct BuildFailure {
    /// rustc's errors. Cargo has printed its own.
    pub errors: Vec<CompilerMessage>,
    pub explanation: String,
}

impl Workspace {
    /// Checks the `selected` packages together, so that their features unify as in the user's own
    /// build, and analyses the `wanted` ones among them.
    pub fn analyse(
        &self,
        tools: &Tools,
        selected: &[&Package],
        wanted: &[&Package],
        jobs: Option<usize>,
    ) -> Result<Result<Analysed, BuildFailure>> {
        self.discard_foreign_build(tools)?;
        let mut cargo = self.check_command(tools, selected, wanted)?;
        cargo.args(jobs.map(|it| format!("--jobs={it}")));
        // The second attempt rebuilds whatever the first found damaged.
        for _ in 0..2 {
            let artifacts = match run(&mut cargo)? {
                Ok(artifacts) => artifacts,
                Err(errors) if errors.iter().any(blames_our_files) => {
                    files::remove_folder(&self.build_folder().join(&tools.toolchain.triple))?;
                    continue;
                }
                Err(errors) => {
                    return Ok(Err(BuildFailure {
                        errors,
                        explanation: explanation(selected),
                    }));
                }
            };
            if let Some(analysed) = self.load_all(tools, wanted, &artifacts) {
                return Ok(Ok(analysed));
            }
        }
        bail!(
            "the analysis is damaged even after a rebuild; remove `{}` and run again",
            self.folder.display()
        )
    }

    fn build_folder(&self) -> PathBuf {
        self.folder.join("analysis")
    }

    /// Cargo does not know the flags and the sysroot that the wrapper adds, so we track them.
    fn discard_foreign_build(&self, tools: &Tools) -> Result<()> {
        let stamp = self.build_folder().join("built-with");
        let key = format!("{} {:?}", tools.mir_sysroot.display(), wrapper::FLAGS);
        if fs::read_to_string(&stamp).is_ok_and(|it| it == key) {
            return Ok(());
        }
        files::remove_folder(&self.build_folder())?;
        files::write(&stamp, key)
    }

    fn check_command(
        &self,
        tools: &Tools,
        selected: &[&Package],
        wanted: &[&Package],
    ) -> Result<Command> {
        let options = &self.options;
        let mut cargo = tools.toolchain.command(cargo_program());
        options.complete(&mut cargo, "check");
        wrapper::install(&mut cargo, tools, wanted.iter().map(|it| it.name.as_str()))?;
        // With `--target`, cargo keeps build scripts and proc-macros apart from what we analyse.
        cargo.args(["--target", &tools.toolchain.triple, "--ignore-rust-version"]);
        cargo.arg("--target-dir").arg(self.build_folder());
        cargo
            .env("CARGO_BUILD_BUILD_DIR", self.build_folder())
            .env("CARGO_INCREMENTAL", "0");

        cargo.args(selected.iter().map(|it| format!("--package={}", it.id)));
        cargo
            .args(options.lib.then_some("--lib"))
            .args(options.bins.then_some("--bins"));
        cargo.args(options.bin.iter().map(|it| format!("--bin={it}")));
        cargo.args(options.feature_flags());

        cargo.args(if console::color() {
            [
                "--color=always",
                "--message-format=json-diagnostic-rendered-ansi",
            ]
        } else {
            ["--color=never", "--message-format=json"]
        });
        cargo.args((console::verbosity() == Verbosity::Quiet).then_some("--quiet"));
        cargo.stdout(Stdio::piped()).stderr(Stdio::inherit());
        Ok(cargo)
    }

    /// `None` if any analysis is damaged. Its metadata is then removed, so that cargo redoes it.
    fn load_all(
        &self,
        tools: &Tools,
        wanted: &[&Package],
        artifacts: &[Artifact],
    ) -> Option<Analysed> {
        let for_target = self.build_folder().join(&tools.toolchain.triple);
        let folders = artifacts
            .iter()
            .flat_map(|it| &it.filenames)
            .filter_map(|file| {
                let is_library = matches!(file.extension(), Some("rmeta" | "so" | "dylib" | "dll"));
                file.parent().filter(|_| is_library).map(PathBuf::from)
            });
        let folders: Vec<PathBuf> = folders.collect::<BTreeSet<_>>().into_iter().collect();

        let (mut analysed, mut whole) = (Analysed::default(), true);
        for &package in wanted {
            let mut own: Vec<&Artifact> = artifacts
                .iter()
                .filter(|it| it.package_id == package.id && self.selects(&it.target))
                .collect();
            own.sort_by_key(|it| (it.target.is_bin(), &it.target.name));
            for artifact in own {
                let mut files = artifact.filenames.iter().map(|it| it.as_std_path());
                let Some(rmeta) = files.find(|it| it.starts_with(&for_target)) else {
                    continue;
                };
                match load(tools, package, artifact, rmeta, &folders) {
                    Some(Ok(target)) => analysed.targets.push(target),
                    Some(Err(said)) => {
                        analysed.driver_failures.push(format!(
                            "the driver failed on `{}`:\n{said}",
                            artifact.target.name
                        ));
                        // The cause may pass, like a full disk, so the next run tries again.
                        let _ = fs::remove_file(wrapper::receipt_path(rmeta));
                    }
                    None => {
                        let _ = fs::remove_file(rmeta);
                        whole = false;
                    }
                }
            }
        }
        whole.then_some(analysed)
    }
}

fn load(
    tools: &Tools,
    package: &Package,
    artifact: &Artifact,
    rmeta: &Path,
    folders: &[PathBuf],
) -> Option<Result<Target, String>> {
    let (digest, externs) = match Receipt::from_wire(&fs::read(wrapper::receipt_path(rmeta)).ok()?)?
    {
        Receipt::Analysed { digest, externs } => (digest, externs),
        Receipt::DriverFailed(said) => return Some(Err(said)),
    };
    let analysis_path = wrapper::analysis_path(rmeta);
    let bytes = fs::read(&analysis_path)
        .ok()
        .filter(|it| files::digest(it) == digest)?;
    Some(Ok(Target {
        package: package.clone(),
        cargo_target: artifact.target.clone(),
        features: artifact.features.clone(),
        analysis: Analysis::from_wire(&bytes)?,
        analysis_path,
        analysis_digest: digest,
        rmeta: rmeta.to_owned(),
        externs,
        dependency_folders: folders.to_vec(),
        tools: tools.clone(),
    }))
}

/// What cargo built or found fresh; or, if it failed, rustc's errors.
fn run(cargo: &mut Command) -> Result<Result<Vec<Artifact>, Vec<CompilerMessage>>> {
    console::detail("Running", format_args!("{cargo:?}"));
    let output = cargo.output().context("cannot run cargo")?;
    workers::wait_if_interrupted();
    let (mut artifacts, mut errors) = (Vec::new(), Vec::new());
    for message in Message::parse_stream(&*output.stdout).flatten() {
        match message {
            Message::CompilerArtifact(artifact) => artifacts.push(artifact),
            Message::CompilerMessage(it) if it.message.level != DiagnosticLevel::Warning => {
                errors.push(it)
            }
            _ => {}
        }
    }
    Ok(if output.status.success() {
        Ok(artifacts)
    } else {
        Err(errors)
    })
}

fn explanation(packages: &[&Package]) -> String {
    let ours = RUST_VERSION.parse().expect("it is a version");
    let newer = packages
        .iter()
        .find_map(|it| Some((&it.name, it.rust_version.as_ref().filter(|it| **it > ours)?)));
    match newer {
        Some((name, version)) => format!(
            "`{name}` asks for Rust {version}, and did not build with Rust {RUST_VERSION}, which the analysis uses\n\
             if `cargo check` passes, it needs a `cargo-bicd` made for a newer Rust"
        ),
        None => format!(
            "the crate did not build, so nothing was analysed\n\
             fix the errors above; if `cargo check` shows none, note that the analysis uses Rust {RUST_VERSION}"
        ),
    }
}

/// Whether rustc complains of metadata that an earlier run left, and that is now damaged.
fn blames_our_files(error: &CompilerMessage) -> bool {
    error
        .message
        .code
        .as_ref()
        .is_some_and(|it| it.code == "E0786")
}
