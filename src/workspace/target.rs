//! A library or binary that the driver has analysed.

use super::backdated::paths_in;
use super::records::TestCall;
use crate::files;
use crate::model::regions::Analysis;
use cargo_metadata::Package;
use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

pub struct Target {
    pub package: Package,
    /// Its name, kinds, edition and root file.
    pub cargo_target: cargo_metadata::Target,
    /// The package's features that are on.
    pub features: super::Features,
    pub analysis: Analysis,
    pub analysis_path: PathBuf,
    /// Changes whenever the analysis does.
    pub analysis_digest: String,
    pub rmeta: PathBuf,
    /// Its direct dependencies, as values for `--extern`.
    pub externs: Vec<String>,
    /// Those of its features, its build script and the user's flags.
    pub cfgs: Vec<String>,
    /// Where its dependencies and their proc-macros are.
    pub dependency_folders: Vec<PathBuf>,
    /// How cargo would check its package's tests.
    pub(super) test_calls: Vec<TestCall>,
}

impl Target {
    /// The name by which other crates use it.
    pub fn crate_name(&self) -> String {
        self.cargo_target.name.replace('-', "_")
    }

    pub fn is_rust_library(&self) -> bool {
        is_rust_library(&self.cargo_target)
    }

    /// Its name, if it is a binary.
    pub fn binary(&self) -> Option<&str> {
        Some(self.cargo_target.name.as_str()).filter(|_| self.cargo_target.is_bin())
    }

    /// The name by which a test uses its package's library.
    pub fn library_name(&self) -> Option<String> {
        let library = self.package.targets.iter().find(|it| is_rust_library(it));
        library.map(|it| it.name.replace('-', "_"))
    }

    /// The names of its package's binaries.
    pub fn binaries(&self) -> impl Iterator<Item = &str> {
        let all = self.package.targets.iter().filter(|it| it.is_bin());
        all.map(|it| it.name.as_str())
    }

    /// Of the `cfg`s, dependencies, variables and files that it was compiled with, but for `these` files.
    pub fn other_inputs_digest(&self, root: &Path, these: &BTreeSet<PathBuf>) -> String {
        let name = self.rmeta.file_stem().unwrap_or_default().to_string_lossy();
        let name = format!("{}.d", name.strip_prefix("lib").unwrap_or(&name));
        let dep_info = fs::read_to_string(self.rmeta.with_file_name(name)).unwrap_or_default();
        let included = paths_in(&dep_info).1.into_iter().map(|it| root.join(it));
        let externs = self
            .externs
            .iter()
            .filter_map(|it| Some(it.split_once('=')?.1.into()));
        let paths = included.filter(|it| !these.contains(it)).chain(externs);
        let contents = paths.map(|it| files::digest(fs::read(it).unwrap_or_default()));
        files::digest(format!(
            "{:?}{dep_info}{}",
            self.cfgs,
            String::from_iter(contents)
        ))
    }

    pub fn package_folder(&self) -> &Path {
        self.package
            .manifest_path
            .parent()
            .expect("a manifest is in a folder")
            .as_std_path()
    }
}

/// Whether a test can link to it, which it cannot to a binary or to a library for C alone.
pub(super) fn is_rust_library(target: &cargo_metadata::Target) -> bool {
    target.is_lib() || target.is_rlib() || target.is_dylib()
}
