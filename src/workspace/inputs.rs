//! What cargo's builds depend on, besides their flags: manifests, sources and cargo's configuration.

use super::{Workspace, cargo_home, cargo_program};
use crate::files;
use cargo_metadata::Package;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

/// The starts of the names of variables that configure a build.
const VARIABLES: [&str; 5] = [
    "CARGO_BUILD_",
    "CARGO_ENCODED_RUSTFLAGS",
    "CARGO_PROFILE_",
    "CARGO_TARGET_",
    "RUSTFLAGS",
];

impl Workspace {
    /// Changes whenever the lock file or a member's manifest does.
    pub(super) fn manifests_digest(&self) -> String {
        let members = self
            .metadata
            .packages
            .iter()
            .map(|it| it.manifest_path.clone().into());
        let at_root = ["Cargo.toml", "Cargo.lock"].map(|it| self.root().join(it));
        let texts = members
            .chain(at_root)
            .map(|it: PathBuf| fs::read(it).unwrap_or_default());
        files::digest(texts.collect::<Vec<_>>().concat())
    }

    /// Changes with all that any build reads, but for the sources.
    pub fn configuration_digest(&self) -> String {
        let mut digests = vec![
            self.manifests_digest(),
            configuration(&[]),
            self.options.is_offline().to_string(),
        ];
        let configures = |name: &str| VARIABLES.iter().any(|it| name.starts_with(it));
        let variables = env::vars_os().filter(|it| configures(&it.0.to_string_lossy()));
        digests.push(format!("{:?}", BTreeSet::from_iter(variables)));
        files::digest(digests.concat())
    }

    /// Of the `part` of each source that a build of the package may read, also where this run's `cfg`s hide it.
    pub fn sources_digest(
        &self,
        package: &Package,
        mut part: impl FnMut(&Path, Vec<u8>) -> Vec<u8>,
    ) -> String {
        let folders = self.local_folders(package);
        let paths = folders.iter().flat_map(|it| sources(it));
        let digests = paths.map(|it| files::digest(part(&it, fs::read(&it).unwrap_or_default())));
        files::digest(String::from_iter(digests))
    }

    /// Whether the package's own code, or that of one which it depends on by path, could ask for the profile.
    pub fn minds_profile(&self, package: &Package) -> bool {
        const SIGNS: [&str; 5] = [
            "debug_assertions",
            "overflow_checks",
            "PROFILE",
            "OPT_LEVEL",
            "\"DEBUG\"",
        ];
        let folders = self.local_folders(package);
        let mut texts = folders.iter().flat_map(|it| sources(it)).flat_map(fs::read);
        texts.any(|text| {
            SIGNS
                .iter()
                .any(|it| memchr::memmem::find(&text, it.as_bytes()).is_some())
        })
    }

    /// Of the package, and of those that it depends on by path.
    pub fn local_folders(&self, package: &Package) -> BTreeSet<PathBuf> {
        let folder_of = |package: &Package| package.manifest_path.parent().map(PathBuf::from);
        let (mut folders, mut pending) = (BTreeSet::new(), Vec::from_iter(folder_of(package)));
        while let Some(folder) = pending.pop() {
            if folders.insert(folder.clone()) {
                let members = self.metadata.packages.iter();
                let member = members.filter(|it| folder_of(it).as_ref() == Some(&folder));
                let dependencies = member.flat_map(|it| &it.dependencies);
                pending.extend(dependencies.filter_map(|it| it.path.clone().map(PathBuf::from)));
            }
        }
        folders
    }
}

/// Those that `build.target` names in cargo's configuration.
pub fn configured_targets() -> Vec<String> {
    if env::var_os("CARGO_BUILD_TARGET").is_none() && !may_configure("target") {
        return Vec::new();
    }
    let said = configuration(&["build.target", "--format=json-value"]);
    let one = serde_json::from_str(&said).map(|it| vec![it]);
    one.or_else(|_| serde_json::from_str(&said))
        .unwrap_or_default()
}

pub(super) fn configures_build_folder() -> bool {
    may_configure("build-dir")
        && configuration(&["build"])
            .lines()
            .any(|it| it.starts_with("build.build-dir"))
}

/// Whether a file of cargo's configuration has this word, or includes another. It spares a start of cargo.
fn may_configure(key: &str) -> bool {
    let here = env::current_dir().unwrap_or_default();
    let folders = here.ancestors().map(|it| it.join(".cargo"));
    let files = (folders.chain(cargo_home()))
        .flat_map(|it| ["config", "config.toml"].map(|name| it.join(name)));
    let mut texts = files.flat_map(fs::read_to_string);
    texts.any(|it| it.contains(key) || it.contains("include"))
}

/// What `cargo config get` prints.
fn configuration(arguments: &[&str]) -> String {
    let mut cargo = Command::new(cargo_program());
    cargo
        .args(["-Zunstable-options", "config", "get"])
        .args(arguments);
    let said = cargo
        .env("RUSTC_BOOTSTRAP", "1")
        .stdin(Stdio::null())
        .output();
    String::from_utf8(said.map(|it| it.stdout).unwrap_or_default()).unwrap_or_default()
}

/// A package's manifest and Rust files, but for its tests.
pub(super) fn sources(package: &Path) -> BTreeSet<PathBuf> {
    let mut found = package_files(package);
    found.retain(|it| it.extension().is_some_and(|it| it == "rs"));
    found.insert(package.join("Cargo.toml"));
    found
}

/// Leaves out its tests, what is hidden or built, and any other package within it.
pub(super) fn package_files(package: &Path) -> BTreeSet<PathBuf> {
    let mut found = BTreeSet::new();
    let mut pending = vec![package.to_owned()];
    while let Some(folder) = pending.pop() {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let (path, name) = (entry.path(), entry.file_name());
            let is_apart = || {
                name.as_encoded_bytes().starts_with(b".")
                    || ["tests", "target", "node_modules"]
                        .iter()
                        .any(|it| path == package.join(it))
                    || ["Cargo.toml", "CACHEDIR.TAG"]
                        .iter()
                        .any(|it| path.join(it).exists())
            };
            if !entry.file_type().is_ok_and(|it| it.is_dir()) {
                found.insert(path);
            } else if !is_apart() {
                pending.push(path);
            }
        }
    }
    found
}
