//! The analysis toolchain from rustup, which is how most users get it.

use super::step::Work;
use super::store::Store;
use super::toolchain::{Toolchain, names_in};
use super::variable;
use crate::exit::build;
use crate::pinned::RUST_VERSION;
use anyhow::Result;
use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const INSTALL: [&str; 6] = [
    "toolchain",
    "install",
    RUST_VERSION,
    "--profile=minimal",
    "--component=rustc-dev,rust-src,llvm-tools",
    "--no-self-update",
];

/// The toolchains of this name, with or without a host triple after it.
fn sysroots(name: &str) -> Vec<PathBuf> {
    let home = variable("RUSTUP_HOME").or_else(|| Some(env::home_dir()?.join(".rustup")));
    let folder = home.unwrap_or_default().join("toolchains");
    let with_host = format!("{name}-{}", env::consts::ARCH);
    let names = names_in(&folder)
        .into_iter()
        .filter(|it| it == name || it.starts_with(&with_host));
    names.map(|it| folder.join(it)).collect()
}

/// Where an installed toolchain is. rustup is asked only if it is not in the usual place.
pub fn sysroot(name: &str) -> Option<PathBuf> {
    sysroots(name).into_iter().next().or_else(|| {
        let mut which = Command::new("rustup");
        which
            .args(["which", "rustc"])
            .arg(format!("--toolchain={name}"));
        let output = which.env("RUSTUP_AUTO_INSTALL", "0").output().ok()?;
        let rustc = String::from_utf8(output.stdout)
            .ok()
            .filter(|_| output.status.success())?;
        Some(Path::new(rustc.trim()).parent()?.parent()?.to_owned())
    })
}

pub fn installed() -> Option<Toolchain> {
    sysroots(RUST_VERSION)
        .iter()
        .find_map(|it| Toolchain::open(it).ok())
}

/// Why rustup is not to be used, if it is not.
pub fn absence() -> Option<&'static str> {
    if env::var("RUSTUP_AUTO_INSTALL").is_ok_and(|it| it == "0") {
        return Some("RUSTUP_AUTO_INSTALL is 0");
    }
    let started = Command::new("rustup").arg("--help").output();
    started.is_err().then_some("it is not installed")
}

fn has_default() -> bool {
    let mut rustup = Command::new("rustup");
    let output = rustup
        .arg("default")
        .env("RUSTUP_AUTO_INSTALL", "0")
        .output();
    !output.is_ok_and(|it| {
        String::from_utf8_lossy(&[it.stdout, it.stderr].concat()).contains("no default")
    })
}

pub fn install(store: &Store) -> Result<Toolchain> {
    let step = store.begin("rustup")?;
    if let Some(toolchain) = installed() {
        return Ok(toolchain);
    }
    let work = Work {
        verb: "Installing",
        subject: &format!("Rust {RUST_VERSION} for the analysis, beside your own toolchain"),
        estimate: "a download of a few hundred MB",
        cure: "mend what rustup says, and run `cargo bicd setup` again; \
               on Debian, RUSTUP_AUTO_INSTALL=0 has the toolchain built from packages instead",
    };
    let (_progress, had_default) = (work.announce(1), has_default());
    step.run(&work, Command::new("rustup").args(INSTALL))?;
    // Rustup makes what it installs the default, if there is none.
    if !had_default {
        step.run(&work, Command::new("rustup").args(["default", "none"]))?;
    }
    let sysroot = sysroot(RUST_VERSION).ok_or("is not to be found");
    sysroot
        .and_then(|it| Toolchain::open(&it))
        .map_err(|problem| {
            build(format!(
                "the Rust {RUST_VERSION} that rustup has installed {problem}\n\
             run `rustup toolchain uninstall {RUST_VERSION}`, then `cargo bicd setup`"
            ))
        })
}
