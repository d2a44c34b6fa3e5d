//! The user's Cargo workspace: what to analyse in it, and running cargo with the driver.

mod analyse;
mod backdated;
mod call;
mod cargo;
mod elsewhere;
mod features;
mod flags;
mod inputs;
mod own_tests;
mod packages;
mod probes;
mod records;
mod target;
mod test_builds;
mod wrapper;

pub use analyse::{Analysed, BuildFailure};
pub use call::Call;
pub use cargo::Cargo;
pub use features::{Features, feature_sets_besides, implied_by};
pub use flags::{CHECKS, DRIVER_STACK, use_analysis_flags};
pub use inputs::configured_targets;
pub use own_tests::OwnTests;
pub use target::Target;
pub use test_builds::{BINARY, Mirror, NativeBuild, Unbuilt, Variant};
pub use wrapper::{is_wrapper, wrap_rustc};

use crate::exit::usage;
use crate::files::{self, Lock};
use crate::pinned::RUST_VERSION;
use anyhow::{Context, Result};
use cargo_metadata::{Metadata, Package, PackageId};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The flags that mean what they mean to cargo.
#[derive(Clone, Debug, Default, clap::Args)]
pub struct CargoOptions {
    /// Package to analyse; may be a glob, and may be repeated
    #[arg(short, long, value_name = "SPEC", help_heading = "Package Selection")]
    pub package: Vec<String>,
    /// Analyse every package in the workspace
    #[arg(long, alias = "all", help_heading = "Package Selection")]
    pub workspace: bool,
    /// Leave a package out
    #[arg(long, value_name = "SPEC", help_heading = "Package Selection")]
    pub exclude: Vec<String>,

    /// Analyse only the library
    #[arg(long, help_heading = "Target Selection")]
    pub lib: bool,
    /// Analyse only this binary
    #[arg(long, value_name = "NAME", help_heading = "Target Selection")]
    pub bin: Vec<String>,
    /// Analyse only the binaries
    #[arg(long, help_heading = "Target Selection")]
    pub bins: bool,
    /// Find the warnings for this target, in place of cargo's `build.target` or the host
    #[arg(long, value_name = "TRIPLE", help_heading = "Target Selection")]
    pub target: Option<String>,

    #[command(flatten, next_help_heading = "Feature Selection")]
    pub features: clap_cargo::Features,

    /// Path to Cargo.toml
    #[arg(long, value_name = "PATH", help_heading = "Manifest Options")]
    pub manifest_path: Option<PathBuf>,
    /// Folder for all generated artifacts; ours go in its `bicd` folder
    #[arg(long, value_name = "DIRECTORY", help_heading = "Manifest Options")]
    pub target_dir: Option<PathBuf>,
    /// Assert that Cargo.lock will remain unchanged
    #[arg(long, help_heading = "Manifest Options")]
    pub locked: bool,
    /// Run without accessing the network
    #[arg(long, help_heading = "Manifest Options")]
    pub offline: bool,
    /// Both --locked and --offline
    #[arg(long, help_heading = "Manifest Options")]
    pub frozen: bool,
}

impl CargoOptions {
    pub fn feature_flags(&self) -> Vec<String> {
        let features = &self.features;
        let all = features.all_features.then_some("--all-features");
        let none = features
            .no_default_features
            .then_some("--no-default-features");
        let named = features
            .features
            .iter()
            .map(|it| format!("--features={it}"));
        all.into_iter()
            .chain(none)
            .map(String::from)
            .chain(named)
            .collect()
    }

    pub fn is_offline(&self) -> bool {
        self.offline || self.frozen
    }

    /// `--locked` and `--offline`, as far as they were given.
    pub fn network_flags(&self) -> impl Iterator<Item = &'static str> + use<> {
        let locked = (self.locked || self.frozen).then_some("--locked");
        locked
            .into_iter()
            .chain(self.is_offline().then_some("--offline"))
    }

    fn complete(&self, cargo: &mut Command, subcommand: &str) {
        cargo
            .arg(subcommand)
            .args(self.network_flags())
            .stdin(Stdio::null());
        if let Some(path) = &self.manifest_path {
            cargo.arg("--manifest-path").arg(path);
        }
    }
}

/// The cargo that started us, which is the user's own.
fn cargo_program() -> PathBuf {
    std::env::var_os("CARGO").map_or("cargo".into(), PathBuf::from)
}

pub fn cargo_home() -> Option<PathBuf> {
    let named = std::env::var_os("CARGO_HOME").map(PathBuf::from);
    named.or(std::env::home_dir().map(|it| it.join(".cargo")))
}

pub struct Workspace {
    /// Of the members alone, without their dependencies.
    pub metadata: Metadata,
    pub options: CargoOptions,
    /// `target/bicd`, which holds all that we build, so that the user's builds stay fresh.
    pub folder: PathBuf,
}

impl Workspace {
    pub fn load(options: &CargoOptions) -> Result<Workspace> {
        let mut cargo = Command::new(cargo_program());
        options.complete(&mut cargo, "metadata");
        let output = cargo
            .args(["--no-deps", "--format-version=1", "--color=never"])
            .output();
        let output = output.context("cannot run cargo; is it on the PATH?")?;
        if !output.status.success() {
            let said = String::from_utf8_lossy(&output.stderr);
            return Err(usage(said.trim().trim_start_matches("error: ")));
        }
        let metadata: Metadata =
            serde_json::from_slice(&output.stdout).context("cannot read `cargo metadata`")?;
        let target_dir = match &options.target_dir {
            Some(folder) => std::path::absolute(folder)?,
            None => metadata.target_directory.clone().into(),
        };
        Ok(Workspace {
            metadata,
            options: options.clone(),
            folder: target_dir.join("bicd"),
        })
    }

    pub fn root(&self) -> &Path {
        self.metadata.workspace_root.as_std_path()
    }

    /// Lets the user's own cargo make or update the lock file. The analysis would choose versions for
    /// another compiler, and ignore `rust-version`. Any failure is left to it to report.
    fn resolve(&self, selection: &[String]) {
        let stamp = self.folder.join("resolved");
        let mut members = self.metadata.packages.iter();
        let has_no_choice =
            members.all(|it| it.dependencies.is_empty()) && self.root().join("Cargo.lock").exists();
        if has_no_choice || fs::read_to_string(&stamp).is_ok_and(|it| it == self.manifests_digest())
        {
            return;
        }
        let mut cargo = Command::new(cargo_program());
        self.options.complete(&mut cargo, "tree");
        cargo.args(selection).args(["--depth=0", "--edges=no-dev"]);
        if cargo.output().is_ok_and(|it| it.status.success()) {
            let _ = files::write(&stamp, self.manifests_digest());
        }
    }

    /// The first of these packages, members or not, that asks for a newer Rust than the analysis uses.
    fn too_new(&self, packages: &[&PackageId]) -> Option<Package> {
        let ours = RUST_VERSION.parse().expect("it is a version");
        let mut cargo = Command::new(cargo_program());
        self.options.complete(&mut cargo, "metadata");
        cargo
            .arg("--format-version=1")
            .args(self.options.feature_flags());
        let whole = cargo
            .output()
            .ok()
            .and_then(|it| serde_json::from_slice::<Metadata>(&it.stdout).ok());
        let mut known = whole.as_ref().unwrap_or(&self.metadata).packages.iter();
        let is_too_new = |it: &&Package| it.rust_version.as_ref().is_some_and(|it| *it > ours);
        known
            .find(|it| packages.contains(&&it.id) && is_too_new(it))
            .cloned()
    }

    /// Fetches the dependencies of a selection, and runs none of them.
    fn download(&self, selection: &[String]) {
        let mut cargo = Command::new(cargo_program());
        self.options.complete(&mut cargo, "tree");
        _ = cargo.args(selection).arg("--depth=0").output();
    }

    /// Keeps other runs out of our folder, and rids it of builds that cargo would wrongly take for fresh.
    pub fn claim_folder(&self) -> Result<Lock> {
        let lock = self.folder.join("lock");
        let mut entries = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        // We empty folders in there, and cargo tags only a target folder that it has made.
        if entries.any(|it| it.path().is_dir())
            && !lock.exists()
            && !self.folder.with_file_name("CACHEDIR.TAG").exists()
        {
            return Err(usage(format!(
                "`{}` is where our builds go, but it holds folders that we did not make\n\
                 move it away, or choose another folder with `--target-dir`",
                self.folder.display()
            )));
        }
        let lock = Lock::acquire(&lock, "another `cargo bicd` on this target folder")?;
        backdated::discard(&self.compilations(), self.root())?;
        files::remove_folder(&self.host_records())?;
        Ok(lock)
    }

    /// Where the wrapper notes which macros and build scripts this run has compiled.
    fn host_records(&self) -> PathBuf {
        self.folder.join("hosts")
    }

    /// Where the wrapper notes what each build of the user's crates has read.
    fn compilations(&self) -> PathBuf {
        self.folder.join("compilations")
    }
}
