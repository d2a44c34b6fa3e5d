//! What the wrapper leaves for the run that started cargo.

use super::call::Call;
use crate::files;
use crate::model::wire::{Wire, wire};
use anyhow::{Context, Result};
use std::fs;
use std::path::{Path, PathBuf};

wire! {
    /// Lies beside a crate's metadata, for this run and for later ones.
    pub struct Receipt {
        pub driver: DriverRun,
        /// The values of rustc's `--extern` flags.
        pub externs: Vec<String>,
        pub cfgs: Vec<String>,
        /// The variables that the crate read as it was compiled, and whether each was set.
        /// `OUT_DIR` counts only if its files tell when or where they were made.
        pub variables: Vec<(String, bool)>,
    }

    pub enum DriverRun {
        Skipped,
        /// With the digest of the analysis file.
        Analysed(String),
        /// The crate compiles, but the driver failed on it, and said this.
        Failed(String),
    }

    /// How cargo called the compiler for a test target.
    #[derive(Clone)]
    pub struct TestCall {
        pub manifest_folder: String,
        pub compiler: String,
        pub call: Call,
        pub folder: String,
        pub variables: Vec<(String, String)>,
    }
}

pub fn analysis_path(rmeta: &Path) -> PathBuf {
    rmeta.with_extension("analysis")
}

impl Receipt {
    pub fn path(rmeta: &Path) -> PathBuf {
        rmeta.with_extension("receipt")
    }

    pub fn read(rmeta: &Path) -> Option<Receipt> {
        Receipt::from_wire(&fs::read(Receipt::path(rmeta)).ok()?)
    }

    pub fn write(&self, rmeta: &Path) -> Result<()> {
        files::write(&Receipt::path(rmeta), self.to_wire())
    }
}

impl TestCall {
    /// Only its owner can read the file, since the variables may hold secrets.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let write = || -> std::io::Result<()> {
            let (_, path) = tempfile::NamedTempFile::new_in(folder)?.keep()?;
            fs::write(path, self.to_wire())
        };
        write().with_context(|| format!("cannot write in `{}`", folder.display()))
    }

    pub fn read_all(folder: &Path) -> Vec<TestCall> {
        let files = fs::read_dir(folder).into_iter().flatten().flatten();
        files
            .filter_map(|it| TestCall::from_wire(&fs::read(it.path()).ok()?))
            .collect()
    }
}
