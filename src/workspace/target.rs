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

    /// Whether a test can link to it, which it cannot to a binary or to a library for C alone.
    pub fn is_rust_library(&self) -> bool {
        let target = &self.cargo_target;
        target.is_lib() || target.is_rlib() || target.is_dylib()
    }

    pub fn package_folder(&self) -> &Path {
        self.package
            .manifest_path
            .parent()
            .expect("a manifest is in a folder")
            .as_std_path()
    }
}
