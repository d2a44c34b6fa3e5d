//! A library or binary that the driver has analysed.

use crate::model::regions::Analysis;
use cargo_metadata::Package;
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
    /// Where its dependencies and their proc-macros are.
    pub dependency_folders: Vec<PathBuf>,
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
