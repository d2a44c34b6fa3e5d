//! Compiles programs against the package as cargo would compile its tests, and runs them confined.

use super::rustc::Compiler;
use crate::sandbox::{self, Attempt, Ending, Limits, Permit};
use crate::workspace::{Call, NativeBuild, Target};
use crate::{files, workers};
use anyhow::{Context, Result};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;
use std::{env, fs};
use tempfile::TempDir;

/// The interpreter has already finished each run, so these only stand behind its mistakes.
const LIMITS: Limits = Limits {
    time: Duration::from_secs(30),
    memory: 1 << 30,
};

pub struct Native {
    pub build: NativeBuild,
    /// How many programs may run at once.
    pub jobs: usize,
    work: PathBuf,
    library_folders: Vec<PathBuf>,
}

/// One of our programs, once it is linked.
pub struct Executable {
    path: PathBuf,
    /// Where the loader must look for its shared libraries.
    library_folders: Vec<PathBuf>,
}

/// How one of our programs ended.
pub enum Exit {
    Normal {
        success: bool,
    },
    Stopped(Attempt),
    /// An abort, a stack overflow, or one of our limits.
    Killed(String),
}

pub struct Printed {
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

/// In it, cargo tells a test where a binary of its package is.
pub fn binary_variable(name: &str) -> String {
    format!("CARGO_BIN_EXE_{name}")
}

fn copy(file: &Path, to: &Path) -> Result<u64> {
    fs::copy(file, to).with_context(|| format!("cannot write `{}`", to.display()))
}

impl Native {
    /// Copies the library and the binary into `work`, where no later build replaces them.
    pub fn new(
        mut build: NativeBuild,
        target: &Target,
        work: PathBuf,
        jobs: usize,
    ) -> Result<Native> {
        let binaries = work.join(sandbox::BINARIES);
        files::create_folder(&binaries)?;
        // The guard compares paths as they are written.
        let binaries = binaries.canonicalize()?;
        for name in target.binaries() {
            let path = binaries.join(format!("{name}{}", env::consts::EXE_SUFFIX));
            if let Some(file) = build
                .executable
                .as_ref()
                .filter(|_| target.binary() == Some(name))
            {
                copy(file, &path)?;
            }
            (build.test.variables).push((binary_variable(name), path.display().to_string()));
        }
        let call = &mut build.test.call;
        let with = |extensions: &[&str]| {
            let has = |file: &&PathBuf| {
                extensions
                    .iter()
                    .any(|&it| file.extension() == Some(it.as_ref()))
            };
            build.library_files.iter().find(has)
        };
        if let Some(name) = target.library_name() {
            let library = with(&["rlib"])
                .or(with(&["so", "dylib", "dll"]))
                .context("cargo built no library")?;
            call.remove(&[&format!("--extern={name}")]);
            // Cargo may have left the metadata out of the library.
            for file in [library].into_iter().chain(with(&["rmeta"])) {
                let own = work.join(file.file_name().unwrap_or_default());
                copy(file, &own)?;
                call.add([format!("--extern={name}={}", own.display())]);
            }
        }
        let searched = call.words().iter().filter_map(|it| it.strip_prefix("-L"));
        let mut library_folders =
            Vec::from_iter(searched.map(|it| it.split_once('=').map_or(it, |it| it.1).into()));
        library_folders.push(work.clone());
        let mut native = Native {
            build,
            jobs,
            work,
            library_folders,
        };
        // Where cargo would point a test at a shared std.
        let folder = native
            .command(&native.build.test.compiler)
            .arg("--print=target-libdir")
            .output();
        let folder = String::from_utf8(folder.context("cannot run rustc")?.stdout)?;
        native.library_folders.push(folder.trim_end().into());
        Ok(native)
    }

    pub fn call(&self) -> &Call {
        &self.build.test.call
    }

    pub fn file(&self, name: &str) -> PathBuf {
        self.work.join(name)
    }

    pub fn executable(&self, name: &str) -> PathBuf {
        self.file(&format!("{name}{}", env::consts::EXE_SUFFIX))
    }

    /// An empty folder, which is deleted when the value is dropped.
    pub fn scratch(&self) -> Result<TempDir> {
        TempDir::new_in(&self.work)
            .with_context(|| format!("cannot write in `{}`", self.work.display()))
    }

    /// A program with the variables and the folder that cargo gives the compiler of a test.
    fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command
            .current_dir(&self.build.test.folder)
            .envs(self.build.test.variables.iter().cloned());
        command
    }

    pub fn compiler(&self, program: impl AsRef<Path>) -> Compiler {
        let mut command = self.command(program);
        if let Some(confinement) = &self.build.confinement {
            confinement.apply(&mut command);
        }
        Compiler {
            command,
            call: self.call().clone(),
        }
    }

    pub fn rustc(&self) -> Compiler {
        self.compiler(&self.build.test.compiler)
    }

    /// Clippy, if the user has it and has made any of its lints an error.
    pub fn clippy(&self) -> Option<PathBuf> {
        let program = Path::new(&self.build.test.compiler).with_file_name("clippy-driver");
        let is_there = || {
            self.command(&program)
                .arg("--version")
                .output()
                .is_ok_and(|it| it.status.success())
        };
        let mut errors = self
            .call()
            .values("--deny")
            .chain(self.call().values("--forbid"));
        (errors.any(|it| it.starts_with("clippy::")) && is_there()).then_some(program)
    }

    /// What a compiler needs to check a crate and write nothing that matters.
    pub fn only_check(&self) -> [String; 2] {
        [
            "--emit=metadata".to_owned(),
            format!("--out-dir={}", self.work.display()),
        ]
    }

    pub fn has_fatal_lints(&self) -> bool {
        let is_fatal = |word: &String| ["--deny", "--forbid"].iter().any(|it| word.starts_with(it));
        self.call().words().iter().any(is_fatal)
    }

    pub fn forbidden_lints(&self) -> BTreeSet<&str> {
        self.call().values("--forbid").collect()
    }

    /// Most programs name no shared library of the build's, and the guard would judge each look that the loader takes for one.
    pub fn linked(&self, path: PathBuf) -> Executable {
        let base = Path::new(&self.build.test.folder);
        let mut library_folders =
            Vec::from_iter(self.library_folders.iter().map(|it| base.join(it)));
        if cfg!(target_os = "linux")
            && let Ok(program) = fs::read(&path)
        {
            let files = library_folders.iter().flat_map(fs::read_dir).flatten();
            let mut names = files
                .flatten()
                .map(|it| it.file_name().into_encoded_bytes());
            let holds = |text: &[u8], part: &[u8]| memchr::memmem::find(text, part).is_some();
            if !names.any(|name| holds(&name, b".so") && holds(&program, &name)) {
                library_folders.clear();
            }
        }
        Executable {
            path,
            library_folders,
        }
    }

    /// Starts one of our programs, with the variables that cargo gives a test.
    pub fn starter(&self, program: &Executable) -> Command {
        let variable = match env::consts::OS {
            "windows" => "PATH",
            "macos" => "DYLD_FALLBACK_LIBRARY_PATH",
            _ => "LD_LIBRARY_PATH",
        };
        let inherited = env::var_os(variable);
        // The loader would look for the others in the run's own folder, which ends it.
        let inherited = inherited.iter().flat_map(env::split_paths);
        let own = program.library_folders.iter().cloned();
        let folders = own.chain(inherited.filter(|it| it.is_absolute()));
        let mut command = self.command(&program.path);
        command.envs(env::join_paths(folders).map(|paths| (variable, paths)));
        command
    }

    /// Runs such a command in `folder`. Gives how it ended, and what it printed.
    pub fn run(
        &self,
        mut command: Command,
        folder: &Path,
        permit: &Permit,
    ) -> Result<(Exit, Printed)> {
        command
            .current_dir(folder)
            .env("RUST_BACKTRACE", "0")
            .env("CARGO_TARGET_TMPDIR", folder)
            .env("TMPDIR", folder)
            .env_remove("BICD_ISOLATED");
        let program = command.get_program().to_owned();
        let finished = sandbox::run(command, permit, LIMITS)
            .with_context(|| format!("cannot run `{}`", program.display()))?;
        workers::wait_if_interrupted();
        let exit = match finished.ending {
            Ending::Exited(status) if status.code().is_some() => Exit::Normal {
                success: status.success(),
            },
            Ending::Exited(status) => Exit::Killed(format!("it ended with {status}")),
            Ending::Stopped(attempt) => Exit::Stopped(attempt),
            Ending::OutOfTime => {
                Exit::Killed(format!("it was stopped after {} s", LIMITS.time.as_secs()))
            }
            Ending::OutOfMemory => {
                Exit::Killed(format!("it was stopped at {} MiB", LIMITS.memory >> 20))
            }
        };
        let (stdout, stderr) = (finished.stdout, finished.stderr);
        Ok((exit, Printed { stdout, stderr }))
    }
}
