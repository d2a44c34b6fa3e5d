//! A sysroot that has the compiler's own libraries, wherever it came from.

use super::variable;
use crate::exit::usage;
use crate::files;
use crate::pinned::RUST_VERSION;
use anyhow::{Context, Result};
use std::env::{self, consts::EXE_SUFFIX};
use std::ffi::OsStr;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const LIBRARY_PATH: &str = if cfg!(windows) {
    "PATH"
} else if cfg!(target_os = "macos") {
    // `DYLD_LIBRARY_PATH` would also replace the libraries that the linker and the system's programs name.
    "DYLD_FALLBACK_LIBRARY_PATH"
} else {
    "LD_LIBRARY_PATH"
};
/// Where macOS looks while its variable is not set.
const USUAL_FALLBACKS: &str = "/usr/local/lib:/usr/lib";
/// These beat the configuration in cargo's home, which is still needed for its registry and proxy.
const PROFILE: [&str; 8] = [
    "build-override.debug=0",
    "build-override.opt-level=0",
    "debug-assertions=false",
    "debug=0",
    "lto=false",
    "opt-level=0",
    "overflow-checks=false",
    "panic='unwind'",
];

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
        // Only rustup keeps such a list. The driver cannot be linked without that component's LLVM.
        let components = fs::read_to_string(toolchain.sysroot.join("lib/rustlib/components"));
        if components.is_ok_and(|it| !it.contains("llvm-tools")) {
            return Err("lacks the `llvm-tools` component");
        } else if !toolchain.source().join("library/Cargo.toml").is_file() {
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

        // Debian keeps shared libraries in a folder that is not always named as the triple is, such as `lib/i386-linux-gnu`.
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
        let usual = cfg!(target_os = "macos").then(|| USUAL_FALLBACKS.into());
        let inherited = variable(LIBRARY_PATH).or(usual);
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
        let is_build_setting = |name: &str| name.starts_with("CARGO_PROFILE_");
        for (name, _) in env::vars_os().filter(|it| is_build_setting(&it.0.to_string_lossy())) {
            cargo.env_remove(name);
        }
        // Cargo obeys the configuration of each folder above its working one.
        cargo
            .current_dir(folder.ancestors().last().unwrap_or(folder))
            .args([
                subcommand,
                "--message-format=json-render-diagnostics",
                "--color=never",
            ])
            .arg("--manifest-path")
            .arg(folder.join("Cargo.toml"))
            .args(PROFILE.map(|it| format!("--config=profile.dev.{it}")))
            .env("RUSTC", self.rustc())
            .env("RUSTC_BOOTSTRAP", "1")
            .env("RUSTC_WRAPPER", "")
            .env("RUSTC_WORKSPACE_WRAPPER", "")
            .env("CARGO_INCREMENTAL", "0")
            .env("CARGO_TARGET_DIR", folder.join("target"))
            .env("CARGO_ENCODED_RUSTFLAGS", rustflags.join("\x1f"));
        build_in(&mut cargo, &folder.join("target"));
        let own_configuration = Some(folder.join(".cargo/config.toml")).filter(|it| it.is_file());
        if let Some(file) = own_configuration {
            cargo.arg("--config").arg(file);
        }
        cargo
    }
}

/// Keeps cargo's intermediate files in its target folder. Says whether that overrides the user's configuration too.
pub fn build_in(cargo: &mut Command, target_folder: &Path) -> bool {
    const VARIABLE: &str = "CARGO_BUILD_BUILD_DIR";
    // Cargo takes a brace in this one path for a placeholder, and has no way to escape it.
    let is_plain = !target_folder.to_string_lossy().contains(['{', '}']);
    match is_plain {
        true => cargo.env(VARIABLE, target_folder),
        false => cargo.env_remove(VARIABLE),
    };
    is_plain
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
