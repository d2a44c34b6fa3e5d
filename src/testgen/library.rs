//! The library to write tests for, and where its compiled forms are.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;

pub struct Library {
    pub crate_name: String,
    pub edition: String,
    /// The package's folder.
    pub root: PathBuf,
    /// What the source map's paths are relative to.
    pub workspace_root: PathBuf,
    /// The file of the crate's root module.
    pub root_file: PathBuf,
    /// The active ones, sorted.
    pub features: Vec<String>,
    /// A folder of our own under the target folder.
    pub work: PathBuf,
}

/// How a crate that depends on the library finds it.
#[derive(Clone, Debug, Default)]
pub struct Linkage {
    /// The library and then the dependencies that its tests can name, with their compiled files.
    pub crates: Vec<(String, PathBuf)>,
    /// Values for rustc's `-L`.
    pub search_paths: Vec<OsString>,
}

impl Linkage {
    pub fn apply(&self, compiler: &mut Command) {
        for (name, file) in &self.crates {
            let mut argument = OsString::from(format!("{name}="));
            argument.push(file);
            compiler.arg("--extern").arg(argument);
        }
        for path in &self.search_paths {
            compiler.arg("-L").arg(path);
        }
    }
}
