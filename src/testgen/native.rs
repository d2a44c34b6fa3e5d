//! The library as the user's own toolchain builds it, and programs linked against that.

use super::library::{Library, Linkage};
use anyhow::{Context, Result};
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;

pub struct Native {
    pub crate_name: String,
    pub edition: String,
    features: Vec<String>,
    root: PathBuf,
    work: PathBuf,
    linkage: Linkage,
}

impl Native {
    /// `linkage` names what cargo built with the user's lock file, features and settings.
    pub fn new(library: &Library, linkage: Linkage) -> Self {
        Self {
            crate_name: library.crate_name.clone(),
            edition: library.edition.clone(),
            features: library.features.clone(),
            root: library.root.clone(),
            work: library.work.clone(),
            linkage,
        }
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.work.join(name)
    }

    pub fn executable(&self, name: &str) -> PathBuf {
        self.file(&format!("{name}{}", std::env::consts::EXE_SUFFIX))
    }

    /// An empty folder, which is deleted when the value is dropped.
    pub fn scratch(&self) -> Result<TempDir> {
        TempDir::with_prefix_in("run-", &self.work).with_context(|| format!("cannot write in {}", self.work.display()))
    }

    /// The user's compiler, as cargo would call it for a debug build of a test.
    pub fn rustc(&self, edition: &str) -> Command {
        let mut compiler = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
        // rustup picks the toolchain by the folder.
        compiler.current_dir(&self.root).args(["--edition", edition]);
        compiler.args(user_flags());
        for feature in &self.features {
            compiler.arg("--cfg").arg(format!("feature={feature:?}"));
        }
        compiler.args(["-Cdebuginfo=0", "-Cstrip=debuginfo", "-Cpanic=unwind", "-Awarnings"]);
        self.linkage.apply(&mut compiler);
        compiler
    }

    /// Starts one of our programs, with what `cargo test` gives a test to find its libraries.
    pub fn command(&self, program: &Path) -> Command {
        let mut command = Command::new(program);
        let variable = if cfg!(windows) { "PATH" } else if cfg!(target_os = "macos") { "DYLD_FALLBACK_LIBRARY_PATH" } else { "LD_LIBRARY_PATH" };
        let own = self.linkage.search_paths.iter().filter_map(|it| Some(PathBuf::from(it.to_str()?.split_once('=')?.1)));
        let inherited = std::env::var_os(variable);
        if let Ok(paths) = std::env::join_paths(own.chain(inherited.iter().flat_map(std::env::split_paths))) {
            command.env(variable, paths);
        }
        command
    }
}

fn user_flags() -> Vec<String> {
    match (std::env::var("CARGO_ENCODED_RUSTFLAGS"), std::env::var("RUSTFLAGS")) {
        (Ok(flags), _) => flags.split('\x1f').filter(|flag| !flag.is_empty()).map(str::to_owned).collect(),
        (_, flags) => flags.unwrap_or_default().split_whitespace().map(str::to_owned).collect(),
    }
}
