//! Runs `cargo check` through the driver, and loads what it wrote for each target.

use super::cargo::{Built, Cargo, Side};
use super::records::{DriverRun, Receipt, analysis_path};
use super::{Features, Target, wrapper};
use crate::console::{self, Verbosity};
use crate::files;
use crate::model::regions::Analysis;
use crate::model::wire::Wire;
use crate::pinned::RUST_VERSION;
use anyhow::{Result, bail};
use cargo_metadata::{Artifact, CompilerMessage, Package};
use std::fs;
use std::path::Path;
use std::process::Stdio;

#[derive(Default)]
pub struct Analysed {
    /// Sorted by package, each library before its binaries.
    pub targets: Vec<Target>,
    /// For each target that compiles but that the driver failed on, what happened.
    pub driver_failures: Vec<String>,
    /// rustc's own, on the wanted packages.
    pub warnings: Vec<CompilerMessage>,
    pub failure: Option<BuildFailure>,
}

/// Some target, or something that it depends on, did not build.
pub struct BuildFailure {
    /// rustc's errors. Cargo has printed its own.
    pub errors: Vec<CompilerMessage>,
    pub explanation: String,
}

impl Cargo<'_> {
    /// `for_tests` adds the features that dev-dependencies switch on.
    pub fn analyse(&self, mut for_tests: bool) -> Result<Analysed> {
        for package in self
            .wanted
            .iter()
            .filter(|it| it.targets.iter().any(|it| it.is_proc_macro()))
        {
            console::note(format_args!(
                "`{}` is a proc-macro, which runs only inside the compiler; it is not analysed",
                package.name
            ));
        }
        if self.wanted.is_empty() {
            return Ok(Analysed::default());
        }
        self.workspace.resolve(&self.selection());
        let with_binaries = for_tests;
        // A later attempt rebuilds whatever an earlier one found damaged.
        for _ in 0..3 {
            let built = self.check(for_tests, with_binaries)?;
            if built.errors.iter().any(blames_our_files) {
                files::remove_folder(&self.folder(Side::Analysis))?;
            } else if for_tests
                && !built.is_success
                && built.artifacts.is_empty()
                && built.errors.is_empty()
            {
                // The warnings need no dev-dependency, which may be what cargo could not get.
                for_tests = false;
            } else if let Some(analysed) = self.load_all(built) {
                return Ok(analysed);
            }
        }
        bail!(
            "the analysis is damaged even after a rebuild; remove `{}` and run again",
            self.workspace.folder.display()
        )
    }

    /// The package's targets, as far as they build with just these features; and what was said if any does not.
    pub fn analyse_with(
        &self,
        package: &Package,
        features: &Features,
    ) -> Result<(Vec<Target>, Option<String>)> {
        let mut is_last = false;
        loop {
            let mut cargo = self.command(Side::Analysis, "check")?;
            self.with_other_features(&mut cargo, package, features)?;
            cargo.args(["--quiet", "--keep-going"]);
            let built = self.run(cargo)?;
            let (mut targets, mut complaint) =
                (Vec::new(), (!built.is_success).then(|| built.complaint()));
            let mut is_whole = true;
            for (artifact, rmeta) in built.checked().filter(|it| it.0.package_id == package.id) {
                match self.load(package, artifact, rmeta, &built) {
                    Some(Ok(target)) => targets.push(target),
                    Some(Err(said)) => complaint = Some(said),
                    // It was checked for the tests' sake, without the driver.
                    None => {
                        _ = fs::remove_file(rmeta);
                        (is_whole, complaint) = (false, Some("its analysis is damaged".to_owned()));
                    }
                }
            }
            if is_whole || std::mem::replace(&mut is_last, true) {
                return Ok((targets, complaint));
            }
        }
    }

    fn libraries_are_selected(&self) -> bool {
        let mut targets = self.selected.iter().flat_map(|it| &it.targets);
        targets.any(|it| !it.is_bin() && self.workspace.selects(it))
    }

    fn check(&self, for_tests: bool, with_binaries: bool) -> Result<Built> {
        let options = &self.workspace.options;
        let mut cargo = self.command(Side::Analysis, "check")?;
        cargo.args(self.selection()).arg("--keep-going");
        let is_everything = !options.lib && !options.bins && options.bin.is_empty();
        cargo.envs(with_binaries.then_some((wrapper::WITH_BINARIES, "*")));
        let has_library = for_tests && self.libraries_are_selected();
        cargo.args((options.lib || has_library).then_some("--lib"));
        cargo.args((options.bins || for_tests && is_everything).then_some("--bins"));
        cargo.args(options.bin.iter().map(|it| format!("--bin={it}")));
        cargo.args(for_tests.then(|| self.test_targets()));
        cargo.args((console::verbosity() == Verbosity::Quiet).then_some("--quiet"));
        cargo.stderr(Stdio::inherit());
        self.run(cargo)
    }

    /// `None` if any analysis is damaged. Its metadata is then removed, so that cargo redoes it.
    fn load_all(&self, built: Built) -> Option<Analysed> {
        let (mut analysed, mut is_whole, mut unbuilt) =
            (Analysed::default(), true, Vec::<&Package>::new());
        for &package in self.wanted {
            let is_own = |it: &(&Artifact, &Path)| {
                it.0.package_id == package.id && self.workspace.selects(&it.0.target)
            };
            let mut own: Vec<_> = built.checked().filter(is_own).collect();
            own.sort_by_key(|(it, _)| (it.target.is_bin(), &it.target.name));
            let has_error = |target: &cargo_metadata::Target| {
                built.errors.iter().any(|it| it.target == *target)
            };
            let mut expected = package
                .targets
                .iter()
                .filter(|it| self.workspace.selects(it));
            if expected.any(|it| {
                (it.required_features.is_empty() || has_error(it))
                    && own.iter().all(|built| built.0.target != *it)
            }) {
                unbuilt.push(package);
            }
            for (artifact, rmeta) in own {
                match self.load(package, artifact, rmeta, &built) {
                    Some(Ok(target)) => analysed.targets.push(target),
                    Some(Err(said)) => {
                        analysed.driver_failures.push(format!(
                            "the driver failed on `{}`:\n{said}",
                            artifact.target.name
                        ));
                        // The cause may pass, like a full disk, so the next run tries again.
                        let _ = fs::remove_file(Receipt::path(rmeta));
                    }
                    None => {
                        let _ = fs::remove_file(rmeta);
                        is_whole = false;
                    }
                }
            }
        }
        let is_wanted = |it: &CompilerMessage| {
            self.wanted
                .iter()
                .any(|package| package.id == it.package_id)
        };
        analysed.warnings = built.warnings.into_iter().filter(is_wanted).collect();
        if !built.is_success && (!unbuilt.is_empty() || built.artifacts.is_empty()) {
            analysed.failure = Some(BuildFailure {
                explanation: self.explanation(&built.errors, &unbuilt, analysed.targets.is_empty()),
                errors: built.errors,
            });
        }
        is_whole.then_some(analysed)
    }

    fn load(
        &self,
        package: &Package,
        artifact: &Artifact,
        rmeta: &Path,
        built: &Built,
    ) -> Option<Result<Target, String>> {
        let receipt = Receipt::read(rmeta)?;
        let digest = match receipt.driver {
            DriverRun::Analysed(digest) => digest,
            DriverRun::Failed(said) => return Some(Err(said)),
            DriverRun::Skipped => return None,
        };
        let analysis_path = analysis_path(rmeta);
        let bytes = fs::read(&analysis_path)
            .ok()
            .filter(|it| files::digest(it) == digest)?;
        Some(Ok(Target {
            package: package.clone(),
            cargo_target: artifact.target.clone(),
            features: artifact.features.iter().cloned().collect(),
            analysis: Analysis::from_wire(&bytes)?,
            analysis_path,
            analysis_digest: digest,
            rmeta: rmeta.to_owned(),
            externs: receipt.externs,
            cfgs: receipt.cfgs,
            dependency_folders: built.folders(),
            test_calls: built.tests_of(package).cloned().collect(),
        }))
    }

    fn explanation(
        &self,
        errors: &[CompilerMessage],
        unbuilt: &[&Package],
        is_everything: bool,
    ) -> String {
        let mut blamed = Vec::from_iter(errors.iter().map(|it| &it.package_id));
        blamed.extend(
            unbuilt
                .iter()
                .map(|it| &it.id)
                .filter(|_| errors.is_empty()),
        );
        if let Some(Package {
            name,
            rust_version: Some(version),
            ..
        }) = self.workspace.too_new(&blamed)
        {
            return format!(
                "`{name}` asks for Rust {version}, and did not build with Rust {RUST_VERSION}, which the analysis uses\n\
             if `cargo check` passes, use an older `{name}`, or a `cargo-bicd` made for a newer Rust"
            );
        }
        let failed = match self.tools.are_for_host() {
            true => "did not build".to_owned(),
            false => format!("did not build for `{}`", self.tools.triple),
        };
        let names = Vec::from_iter(unbuilt.iter().map(|it| format!("`{}`", it.name))).join(", ");
        let what = match is_everything {
            true if unbuilt.len() < 2 => format!("the crate {failed}, so nothing was analysed"),
            true => format!("{names} {failed}, so nothing was analysed"),
            false => format!("{names} {failed}; only the other targets were analysed"),
        };
        format!(
            "{what}\nfix the errors above; if `cargo check` shows none, note that the analysis uses Rust {RUST_VERSION}"
        )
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
