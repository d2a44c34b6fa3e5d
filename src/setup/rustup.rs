//! The analysis toolchain from rustup, which is how most users get it.

use super::step::Work;
use super::store::Store;
use super::toolchain::{Toolchain, names_in};
use super::{Options, RUST_VERSION, variable};
use anyhow::{Result, anyhow, bail};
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

pub fn install(store: &Store, options: Options) -> Result<Toolchain> {
    if options.offline {
        bail!("cargo is offline");
    } else if env::var("RUSTUP_AUTO_INSTALL").is_ok_and(|it| it == "0") {
        bail!("RUSTUP_AUTO_INSTALL is 0");
    } else if Command::new("rustup").arg("--help").output().is_err() {
        bail!("it is not installed");
    }
    let step = store.begin("rustup")?;
    if let Some(toolchain) = installed() {
        return Ok(toolchain);
    }
    let work = Work {
        verb: "Installing",
        subject: &format!("Rust {RUST_VERSION} for the analysis, beside your own toolchain"),
        estimate: "a download of a few hundred MB",
        cure: "check the network, then run `cargo bicd setup` again",
    };
    let _progress = work.announce(1);
    step.run(&work, Command::new("rustup").args(INSTALL))?;
    let sysroot =
        sysroot(RUST_VERSION).ok_or_else(|| anyhow!("it cannot find what it installed"))?;
    Toolchain::open(&sysroot).map_err(|problem| anyhow!("`{}` {problem}", sysroot.display()))
}
