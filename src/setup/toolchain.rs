//! A sysroot that has the compiler's own libraries, wherever it came from.

use super::{RUST_VERSION, variable};
use crate::exit::usage;
use crate::files;
use anyhow::{Context, Result};
use std::env::{self, consts::EXE_SUFFIX};
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const LIBRARY_PATH: &str = if cfg!(windows) {
    "PATH"
} else if cfg!(target_os = "macos") {
    "DYLD_LIBRARY_PATH"
} else {
    "LD_LIBRARY_PATH"
};

#[derive(Clone, Debug, PartialEq)]
pub struct Toolchain {
    pub sysroot: PathBuf,
    /// The host's target triple.
    pub triple: String,
    /// Differs between any two toolchains, so that what one built is never used with another.
    pub(super) key: String,
    /// Where its shared libraries are.
    pub(super) libraries: Vec<PathBuf>,
}

impl Toolchain {
    /// Looks only at files. The error completes a sentence about the folder.
    pub(super) fn open(sysroot: &Path) -> Result<Toolchain, &'static str> {
        let toolchain = Self::open_with(sysroot, "librustc_middle-")?;
        if !toolchain.source().join("library/Cargo.toml").is_file() {
            return Err("lacks the `rust-src` component");
        }
        Ok(toolchain)
    }

    /// Opens a toolchain whose compiler libraries we have yet to build.
    pub(super) fn open_bare(sysroot: &Path) -> Result<Toolchain, &'static str> {
        Self::open_with(sysroot, "libstd-")
    }

    fn open_with(sysroot: &Path, library: &str) -> Result<Toolchain, &'static str> {
        let sysroot = std::path::absolute(sysroot).map_err(|_| "has no absolute path")?;
        if !sysroot.join(format!("bin/rustc{EXE_SUFFIX}")).is_file() {
            return Err("has no `bin/rustc`");
        }
        let rustlib = sysroot.join("lib/rustlib");
        let find = |triple: String| {
            let mut names = names_in(&rustlib.join(&triple).join("lib")).into_iter();
            Some((triple, names.find(|it| it.starts_with(library))?))
        };
        let found = names_in(&rustlib).into_iter().find_map(find);
        let (triple, hashed_name) = found.ok_or("lacks the `rustc-dev` component")?;

        // Debian keeps shared libraries in a folder such as `lib/x86_64-linux-gnu`.
        let lib = sysroot.join("lib");
        let multiarch = names_in(&lib)
            .into_iter()
            .filter(|it| it.contains("-linux-"));
        let mut libraries = vec![rustlib.join(&triple).join("lib")];
        libraries.extend(multiarch.map(|it| lib.join(it)));
        libraries.push(if cfg!(windows) {
            sysroot.join("bin")
        } else {
            lib
        });
        let key = files::digest(format!("{} {hashed_name}", sysroot.display()));
        Ok(Toolchain {
            sysroot,
            triple,
            key,
            libraries,
        })
    }

    pub fn rustc(&self) -> PathBuf {
        self.sysroot.join(format!("bin/rustc{EXE_SUFFIX}"))
    }

    pub(super) fn source(&self) -> PathBuf {
        self.sysroot.join("lib/rustlib/src/rust")
    }

    /// A command for a program that needs, or starts one that needs, our shared libraries.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        self.add_libraries(&mut command);
        command
    }

    pub fn add_libraries(&self, command: &mut Command) {
        let inherited = variable(LIBRARY_PATH);
        let folders = self
            .libraries
            .iter()
            .cloned()
            .chain(inherited.iter().flat_map(env::split_paths));
        command.envs(env::join_paths(folders).map(|it| (LIBRARY_PATH, it)));
    }

    /// What `rustc -V` prints after its first word, if that is the version that we need.
    pub(super) fn checked_version(&self) -> Result<String> {
        let rustc = self.rustc();
        let output = self.command(&rustc).arg("-V").output();
        let output = output.with_context(|| format!("cannot run `{}`", rustc.display()))?;
        let said = String::from_utf8_lossy(if output.status.success() {
            &output.stdout
        } else {
            &output.stderr
        });
        match said.trim().strip_prefix("rustc ") {
            Some(version) if version.split(' ').next() == Some(RUST_VERSION) => {
                Ok(version.to_owned())
            }
            _ => Err(usage(format!(
                "the analysis needs Rust {RUST_VERSION}, but `{} -V` says: {}\n\
                 name that version in BICD_TOOLCHAIN, or let rustup install it",
                rustc.display(),
                said.trim()
            ))),
        }
    }

    /// Cargo, to build part of Rust's own source in `folder`, unswayed by the user's build settings.
    pub(super) fn cargo(&self, subcommand: &str, folder: &Path, rustflags: &[&str]) -> Command {
        let own =
            Some(self.sysroot.join(format!("bin/cargo{EXE_SUFFIX}"))).filter(|it| it.is_file());
        let mut cargo = self.command(own.or(variable("CARGO")).unwrap_or("cargo".into()));
        let is_build_setting =
            |name: &str| name.starts_with("CARGO_PROFILE_") || name == "CARGO_BUILD_TARGET";
        for (name, _) in env::vars_os().filter(|it| is_build_setting(&it.0.to_string_lossy())) {
            cargo.env_remove(name);
        }
        cargo
            .current_dir(folder)
            .args([
                subcommand,
                "--message-format=json-render-diagnostics",
                "--color=never",
            ])
            .env("RUSTC", self.rustc())
            .env("RUSTC_BOOTSTRAP", "1")
            .env("RUSTC_WRAPPER", "")
            .env("RUSTC_WORKSPACE_WRAPPER", "")
            .env("CARGO_INCREMENTAL", "0")
            .env("CARGO_TARGET_DIR", folder.join("target"))
            .env("CARGO_BUILD_BUILD_DIR", folder.join("target"))
            .env("CARGO_ENCODED_RUSTFLAGS", rustflags.join("\x1f"));
        cargo
    }
}

/// The sorted names in a folder; none if it cannot be read.
pub(super) fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<String> = entries
        .filter_map(|it| it.file_name().into_string().ok())
        .collect();
    names.sort();
    names
}
