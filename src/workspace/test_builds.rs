//! Has cargo build a library or a binary as `cargo test` would, and tell how it would compile a test of it.
//! The analysis toolchain then follows that build, so that the same code can be interpreted.

use super::call::Call;
use super::cargo::{Built, Cargo, Confinement, Side};
use super::inputs::sources;
use super::records::{Receipt, TestCall};
use super::target::is_rust_library;
use super::{Features, Target, elsewhere, flags, wrapper};
use anyhow::Result;
use cargo_metadata::{Artifact, PackageId};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::path::PathBuf;
use std::process::Command;

/// What `--extern` calls a binary that was checked as a library. `driver/compiler/binary.rs` looks for it.
pub const BINARY: &str = "force:bicd_binary";

/// What names the files of cargo's own test, or says what kind of crate that is.
const OF_THAT_TEST: [&str; 11] = [
    "--crate-name",
    "--crate-type",
    "--test",
    "--edition",
    "--emit",
    "--out-dir",
    "--error-format",
    "--json",
    "-Cmetadata",
    "-Cextra-filename",
    "-Cincremental",
];

/// One way in which the user may run the tests.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Variant {
    /// `cargo test`, with the packages and features of this run.
    Given,
    Release,
    /// The package alone, with just these features.
    Features(Features),
    ReleaseWith(Features),
    /// With the features that all of the workspace's members switch on.
    WholeWorkspace {
        /// Cargo's flag for all features or for none.
        flag: Option<&'static str>,
        is_release: bool,
    },
    /// As on another machine: these packages find other values in these variables as they are compiled.
    Elsewhere {
        packages: BTreeSet<PackageId>,
        variables: BTreeSet<String>,
        /// Whether those that are set here are missing there. `env!` needs some value.
        unsets: bool,
    },
}

impl Variant {
    pub fn is_elsewhere(&self) -> bool {
        matches!(self, Variant::Elsewhere { .. })
    }

    /// Under the usual profile.
    pub fn has_other_features(&self) -> bool {
        matches!(self, Variant::Features(_) | Variant::WholeWorkspace { .. }) && !self.is_release()
    }

    pub fn is_release(&self) -> bool {
        matches!(
            self,
            Variant::Release
                | Variant::ReleaseWith(_)
                | Variant::WholeWorkspace {
                    is_release: true,
                    ..
                }
        )
    }
}

/// Completes "it fails".
impl fmt::Display for Variant {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MOST_NAMED: usize = 24;
        match self {
            Variant::Given => out.write_str("in this build"),
            Variant::Release => out.write_str("in a release build"),
            Variant::Features(features) => match features.len() {
                0 => out.write_str("with no features"),
                1..=MOST_NAMED => write!(
                    out,
                    "with the features `{}`",
                    Vec::from_iter(features.clone()).join(",")
                ),
                many => write!(out, "with {many} features"),
            },
            Variant::ReleaseWith(features) => write!(
                out,
                "in a release build {}",
                Variant::Features(features.clone())
            ),
            Variant::WholeWorkspace { flag, is_release } => {
                let flags = Vec::from_iter(
                    flag.iter()
                        .copied()
                        .chain(is_release.then_some("--release")),
                );
                out.write_str("when the whole workspace is built")?;
                match flags.is_empty() {
                    true => Ok(()),
                    false => write!(out, " with `{}`", flags.join(" ")),
                }
            }
            Variant::Elsewhere { .. } => {
                out.write_str("when it is built in another folder or environment")
            }
        }
    }
}

#[derive(Clone)]
pub struct Unbuilt {
    /// What cargo and rustc said.
    pub complaint: String,
    /// Otherwise it may well build for the user.
    pub has_faulty_source: bool,
}

impl From<&Built> for Unbuilt {
    fn from(built: &Built) -> Unbuilt {
        Unbuilt {
            complaint: built.complaint(),
            has_faulty_source: built.has_faulty_source(),
        }
    }
}

/// A library or a binary that the user's toolchain has built.
pub struct NativeBuild {
    /// It names no source, no output and no edition, and perhaps not the library.
    pub test: TestCall,
    /// Of the package's library, if it has one. The next build may replace them.
    pub library_files: Vec<PathBuf>,
    /// That of a binary, likewise.
    pub executable: Option<PathBuf>,
    pub features: BTreeSet<String>,
    /// Whether every crate has overflow checks and debug assertions.
    pub has_checks: bool,
    /// For the compilers of its tests.
    pub confinement: Option<Confinement>,
    script_cfgs: BTreeMap<PackageId, BTreeSet<String>>,
}

/// The same code, as the analysis toolchain has checked it.
pub struct Mirror {
    /// Compiles a test against it, but for the crate's name, edition, source and output.
    pub call: Call,
    pub rmeta: PathBuf,
    /// The variables that packages in the user's own folders read as they were compiled, and that
    /// may have other values in another shell, checkout or build.
    pub variables: Vec<(PackageId, String)>,
    /// Those that their build scripts and proc-macros may have read.
    pub variables_of_code: Vec<(PackageId, String)>,
    /// Whether the build scripts choose the same code when they see the analysis toolchain.
    pub scripts_agree: bool,
}

impl Cargo<'_> {
    fn for_variant(
        &self,
        side: Side,
        subcommand: &str,
        target: &Target,
        variant: &Variant,
    ) -> Result<Command> {
        let mut cargo = self.command(side, subcommand)?;
        cargo.arg("--quiet").env(wrapper::WITHOUT_DRIVER, "1");
        match (target.binary(), side) {
            (None, Side::Native) => cargo.arg("--lib"),
            (Some(name), Side::Native) => cargo.arg("--bins").env(wrapper::WITH_BINARIES, name),
            (name, _) => cargo
                .arg(name.map_or("--lib", |_| "--bins"))
                .env(wrapper::WITH_BINARIES, "*"),
        };
        match variant {
            Variant::Given => _ = cargo.args(self.selection()),
            Variant::Release => self.confinement()?.apply(cargo.args(self.selection())),
            Variant::Features(features) | Variant::ReleaseWith(features) => {
                self.with_other_features(&mut cargo, &target.package, features)?
            }
            Variant::WholeWorkspace { flag, .. } => {
                let flags = Vec::from_iter(flag.map(str::to_owned));
                self.workspace
                    .download(&[&flags[..], &["--workspace".to_owned()]].concat());
                cargo.args(flags);
                // This builds no other member. `RUSTC_BOOTSTRAP` would unlock it too, but changes what scripts choose.
                cargo.env("__CARGO_TEST_CHANNEL_OVERRIDE_DO_NOT_USE_THIS", "nightly");
                cargo.args([
                    "-Zfeature-unification",
                    "--config=resolver.feature-unification='workspace'",
                ]);
                self.confinement()?.apply(cargo.args(self.selection()));
            }
            Variant::Elsewhere {
                packages,
                variables,
                unsets,
            } => {
                elsewhere::arrange(cargo.args(self.selection()), packages, variables, *unsets)?;
                self.confinement()?.apply(&mut cargo);
            }
        }
        match (side, variant) {
            _ if variant.is_release() => cargo.arg("--release"),
            (Side::Native, _) => cargo.arg("--profile=test"),
            // To `cargo check`, the name `test` means another thing.
            (Side::Exact, _) => cargo.args([
                "--config=profile.bicd-test.inherits='test'",
                "--profile=bicd-test",
            ]),
            (Side::Analysis, _) => &mut cargo,
        };
        if subcommand != "test" {
            cargo.args([self.test_targets(), "--keep-going"]);
        }
        Ok(cargo)
    }

    pub fn build_natively(
        &self,
        target: &Target,
        variant: &Variant,
    ) -> Result<Result<NativeBuild, Unbuilt>> {
        let mut built = self.run(self.for_variant(Side::Native, "build", target, variant)?)?;
        let name = target.crate_name();
        // A build script may need the library too, and gets one that was built without `--target`.
        let names_triple = |it: &&Artifact| {
            it.filenames
                .iter()
                .flatten()
                .any(|it| it == self.tools.toolchain.triple)
        };
        let [own, library] = [is_own, is_library].map(|fits| {
            let fitting = built.artifacts.iter().filter(|it| fits(it, target));
            fitting.max_by_key(names_triple).cloned()
        });
        let Some(own) = own else {
            let mut unbuilt = Unbuilt::from(&built);
            // Cargo has left a binary out for its `required-features`.
            unbuilt.has_faulty_source |= built.is_success;
            return Ok(Err(unbuilt));
        };
        if built.is_success && built.test_of(&target.package, &name).is_none() {
            let mut cargo = self.for_variant(Side::Native, "test", target, variant)?;
            cargo.arg("--no-run");
            let again = self.run(cargo)?;
            (built.tests, built.errors, built.said) = (again.tests, again.errors, again.said);
        }
        let Some(mut test) = built.test_of(&target.package, &name).cloned() else {
            return Ok(Err(Unbuilt::from(&built)));
        };
        test.call.remove_source();
        test.call.remove(&OF_THAT_TEST);
        test.call.retain(|it| it != "--cfg=test");
        let has_checks = |it: &Artifact| it.profile.overflow_checks && it.profile.debug_assertions;
        Ok(Ok(NativeBuild {
            has_checks: test.call.overflow_checks()
                && test.call.debug_assertions()
                && built.artifacts.iter().all(has_checks),
            confinement: (*variant != Variant::Given)
                .then(|| self.confinement())
                .transpose()?,
            test,
            library_files: (library
                .into_iter()
                .flat_map(|it| it.filenames)
                .map(Into::into))
            .collect(),
            executable: own.executable.map(Into::into),
            features: own.features.into_iter().collect(),
            script_cfgs: built.script_cfgs,
        }))
    }

    /// Builds all that `cargo test` needs before a test, and gives the package's binaries that do not compile or link.
    pub fn build_with_binaries(
        &self,
        target: &Target,
    ) -> Result<Result<BTreeSet<String>, Unbuilt>> {
        let mut cargo = self.for_variant(Side::Native, "build", target, &Variant::Given)?;
        cargo.args(target.binary().is_none().then_some("--bins"));
        cargo.env(wrapper::WITH_BINARIES, "*");
        let built = self.run(cargo)?;
        if !built.artifacts.iter().any(|it| is_own(it, target)) {
            return Ok(Err(Unbuilt::from(&built)));
        }
        let errors = built.errors.into_iter();
        let own = errors.filter(|it| it.package_id == target.package.id && it.target.is_bin());
        Ok(Ok(own.map(|it| it.target.name).collect()))
    }

    /// The usual analysis serves where it has the very same code, since it has most crates checked already.
    pub fn mirror(
        &self,
        target: &Target,
        variant: &Variant,
        native: &NativeBuild,
    ) -> Result<Result<Mirror, String>> {
        let check = |side, sees_analysis_rustc: bool| {
            let mut cargo = self.for_variant(side, "check", target, variant)?;
            cargo.envs(sees_analysis_rustc.then(|| ("RUSTC", self.tools.toolchain.rustc())));
            anyhow::Ok(self.mirror_in(side, &self.run(cargo)?, target, native))
        };
        let mut scripts_agree = true;
        if *variant == Variant::Given || native.has_checks && !variant.is_release() {
            let usual = check(Side::Analysis, true)?;
            scripts_agree = usual.as_ref().is_ok_and(|it| it.scripts_agree);
            if scripts_agree && native.has_checks {
                return Ok(usual);
            }
        }
        // Scripts that see a newer compiler may choose code that ours cannot read.
        let exact = match check(Side::Exact, false)? {
            Err(_) => check(Side::Exact, true)?,
            exact => exact,
        };
        Ok(exact.map(|it| Mirror {
            scripts_agree,
            ..it
        }))
    }

    fn mirror_in(
        &self,
        side: Side,
        built: &Built,
        target: &Target,
        native: &NativeBuild,
    ) -> Result<Mirror, String> {
        let own = built.checked().find(|it| is_own(it.0, target));
        let (_, rmeta) = own.ok_or_else(|| built.complaint())?;
        let name = target.crate_name();
        let mut externs: Vec<String> = match built.test_of(&target.package, &name) {
            Some(test) => test.call.values("--extern").map(String::from).collect(),
            None => Receipt::read(rmeta)
                .map(|it| it.externs)
                .unwrap_or_default(),
        };
        let library = built.checked().find(|it| is_library(it.0, target));
        if let Some((name, (_, rmeta))) = target.library_name().zip(library) {
            externs.retain(|it| it.split('=').next() != Some(&name));
            externs.push(format!("{name}={}", rmeta.display()));
        }
        externs.extend(
            target
                .binary()
                .map(|_| format!("{BINARY}={}", rmeta.display())),
        );

        let mut call = native.test.call.clone();
        call.remove(&["--extern", "-Ldependency"]);
        flags::use_analysis_flags(&mut call, &self.tools.mir_sysroot);
        let toolchain = &self.tools.toolchain;
        flags::add_target_features(
            &mut call,
            toolchain.command(toolchain.rustc()),
            &self.tools.mir_sysroot,
        );
        call.add(flags::CHECKS.into_iter().filter(|_| side == Side::Analysis));
        call.add(externs.iter().map(|it| format!("--extern={it}")));
        call.add(
            built
                .folders()
                .iter()
                .map(|it| format!("-Ldependency={}", it.display())),
        );

        let mut variables = Vec::new();
        let is_part = |it: &Artifact| is_local(it) && (!it.target.is_bin() || is_own(it, target));
        for (artifact, rmeta) in built.checked().filter(|it| is_part(it.0)) {
            let read = Receipt::read(rmeta).into_iter().flat_map(|it| it.variables);
            let varying = read.filter(|(name, is_set)| {
                elsewhere::may_differ(name, *is_set, &built.script_variables)
            });
            variables.extend(varying.map(|it| (artifact.package_id.clone(), it.0)));
        }
        let agrees = |(package, cfgs)| native.script_cfgs.get(package).is_none_or(|it| it == cfgs);
        Ok(Mirror {
            call,
            rmeta: rmeta.to_owned(),
            variables,
            variables_of_code: variables_of_code(built),
            scripts_agree: built.script_cfgs.iter().all(agrees),
        })
    }
}

fn is_own(artifact: &Artifact, target: &Target) -> bool {
    artifact.package_id == target.package.id && artifact.target == target.cargo_target
}

/// That of the target's package.
fn is_library(artifact: &Artifact, target: &Target) -> bool {
    artifact.package_id == target.package.id && is_rust_library(&artifact.target)
}

fn is_local(artifact: &Artifact) -> bool {
    artifact.package_id.repr.contains("path+")
}

fn variables_of_code(built: &Built) -> Vec<(PackageId, String)> {
    let (local, mut variables) = (
        || built.artifacts.iter().filter(|it| is_local(it)),
        Vec::new(),
    );
    for artifact in local() {
        let target = &artifact.target;
        if target.is_custom_build() {
            let mut read = elsewhere::read_by([target.src_path.clone().into()]);
            // Its dependencies may read these.
            read.extend([elsewhere::JOBS, "CARGO_MANIFEST_DIR"].map(String::from));
            variables.extend(read.into_iter().map(|it| (artifact.package_id.clone(), it)));
        } else if let (true, Some(folder)) = (target.is_proc_macro(), target.src_path.parent()) {
            for name in elsewhere::read_by(sources(folder.as_ref())) {
                variables.extend(local().map(|it| (it.package_id.clone(), name.clone())));
            }
        }
    }
    variables
}
