//! A library or binary that the driver has analysed, and how to compile a crate that uses it.

use super::wrapper::{DRIVER_STACK, FLAGS};
use crate::model::regions::Analysis;
use crate::setup::Tools;
use cargo_metadata::Package;
use std::path::{Path, PathBuf};
use std::process::Command;

pub struct Target {
    pub package: Package,
    /// Its name, kinds, edition and root file.
    pub cargo_target: cargo_metadata::Target,
    /// The features that it was compiled with.
    pub features: Vec<String>,
    pub analysis: Analysis,
    pub analysis_path: PathBuf,
    /// Changes whenever the analysis does.
    pub analysis_digest: String,
    pub rmeta: PathBuf,
    /// Its direct dependencies, as values for `--extern`.
    pub externs: Vec<String>,
    /// Where its dependencies and their proc-macros are.
    pub dependency_folders: Vec<PathBuf>,
    pub(super) tools: Tools,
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

    /// The driver, set to do `task` on a crate that depends on this library, and to write `output`.
    /// The caller adds `--edition` and the crate's root file.
    pub fn driver(&self, task: &str, output: &Path) -> Command {
        let mut command = self.compiler(&self.tools.driver, output.parent().unwrap_or(output));
        command.env("BICD_TASK", task).env("BICD_OUTPUT", output);
        command
            .env("BICD_SUBJECT", &self.analysis_path)
            .envs([DRIVER_STACK]);
        command
    }

    /// The real analysis rustc, set to check such a crate, which it does faster than an unoptimised
    /// driver. The caller adds `--edition` and the crate's root file.
    pub fn rustc(&self, out_dir: &Path) -> Command {
        self.compiler(&self.tools.toolchain.rustc(), out_dir)
    }

    fn compiler(&self, program: &Path, out_dir: &Path) -> Command {
        let toolchain = &self.tools.toolchain;
        let mut command = toolchain.command(program);
        command
            .env("RUSTC_BOOTSTRAP", "1")
            .env("RUSTC_ICE", "0")
            .args(FLAGS);
        command.args([
            "--crate-type=lib",
            "--emit=metadata",
            "--target",
            &toolchain.triple,
        ]);
        command
            .arg("--sysroot")
            .arg(&self.tools.mir_sysroot)
            .arg("--out-dir")
            .arg(out_dir);
        command
            .arg("--extern")
            .arg(format!("{}={}", self.crate_name(), self.rmeta.display()));
        for folder in &self.dependency_folders {
            command
                .arg("-L")
                .arg(format!("dependency={}", folder.display()));
        }
        command
    }
}
