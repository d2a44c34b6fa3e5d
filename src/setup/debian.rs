//! The analysis toolchain from Debian's packages, for machines where rustup cannot install one.
//!
//! Debian has no `rustc-dev`, so we build the compiler's libraries from its source package. The
//! result is laid out like rustup's. Nothing is installed on the system, and no root is needed.

use super::step::{self, Step, Work};
use super::store::Store;
use super::toolchain::{Toolchain, names_in};
use crate::exit::build;
use crate::files;
use crate::pinned::{COMPILER_USER, RUST_VERSION, compiler_variables};
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::process::Command;

/// About how many crates and build scripts cargo builds.
const CRATES: usize = 310;
const WORKSPACE: &str =
    "[workspace]\nresolver = \"2\"\nmembers = [\"member\"]\nexclude = [\"library\"]\n";

#[derive(Clone, Copy)]
pub enum Build {
    Quick,
    /// Takes nearly three times as long, and analyses about ten times faster.
    Optimized,
}

impl Build {
    fn name(self) -> &'static str {
        match self {
            Build::Quick => "debian",
            Build::Optimized => "debian-optimized",
        }
    }

    fn core_minutes(self) -> usize {
        match self {
            Build::Quick => 18,
            Build::Optimized => 48,
        }
    }

    fn opt_level(self) -> u8 {
        matches!(self, Build::Optimized).into()
    }
}

pub fn is_available() -> bool {
    Command::new("apt-get").arg("--version").output().is_ok()
}

pub fn installed(store: &Store, kind: Build) -> Option<Toolchain> {
    Toolchain::open(&store.finished(kind.name())?.join("usr")).ok()
}

pub fn install(store: &Store, kind: Build) -> Result<Toolchain> {
    let folder = store.ensure(kind.name(), |step| {
        // What an earlier attempt left may be another version.
        if unpacked(step).is_err() {
            files::remove_folder(&step.folder)?;
        }
        step.once("unpack", || download_and_unpack(step))?;
        let (toolchain, version) = unpacked(step)?;
        build_compiler_libraries(step, &toolchain, &version, kind)
    })?;
    let sysroot = folder.join("usr");
    Toolchain::open(&sysroot).map_err(|it| unusable(&sysroot, it))
}

/// Apt adds whatever else these need that the system lacks, such as LLVM.
fn packages() -> [String; 4] {
    let minor = RUST_VERSION
        .rsplit_once('.')
        .map_or(RUST_VERSION, |it| it.0);
    [
        "rustc-web",
        "rust-web-src",
        &format!("libstd-rust-web-{minor}"),
        "libstd-rust-web-dev",
    ]
    .map(|name| format!("{name}={RUST_VERSION}*"))
}

fn cure_for_absence() -> String {
    format!(
        "if apt's sources no longer offer `rustc-web` {RUST_VERSION}, let rustup install that Rust \
         (unset RUSTUP_AUTO_INSTALL), add a snapshot of Debian that has it to the sources, or update `cargo-bicd`"
    )
}

/// The compiler, if it is the one that was asked for, with its full version.
fn unpacked(step: &Step) -> Result<(Toolchain, String)> {
    let refusal = |problem: &str| {
        build(format!(
            "Debian's packages do not hold Rust {RUST_VERSION}: {problem}\n{}",
            cure_for_absence()
        ))
    };
    let toolchain = Toolchain::open_bare(&step.folder.join("usr"));
    let toolchain = toolchain.map_err(|it| refusal(&format!("what came {it}")))?;
    let version = toolchain.checked_version();
    let version =
        version.map_err(|it| refusal(it.to_string().lines().next().unwrap_or_default()))?;
    Ok((toolchain, version))
}

fn unusable(sysroot: &Path, problem: &str) -> anyhow::Error {
    let sysroot = sysroot.display();
    build(format!(
        "`{sysroot}` {problem}\nrun `cargo bicd setup --remove`, then `cargo bicd setup`"
    ))
}

fn download_and_unpack(step: &Step) -> Result<()> {
    let (lists, cache) = (step.scratch().join("lists"), step.scratch().join("cache"));
    let archives = cache.join("archives");
    files::create_folder(&lists.join("partial"))?;
    files::create_folder(&archives.join("partial"))?;
    let apt_get = || {
        let mut command = Command::new("apt-get");
        command
            .arg("-o")
            .arg(format!("Dir::State::Lists={}", lists.display()));
        command
            .arg("-o")
            .arg(format!("Dir::Cache={}", cache.display()));
        command.args(["-o", "Debug::NoLocking=1"]);
        command
    };
    let work = Work {
        verb: "Downloading",
        subject: &format!("Debian's packages of Rust {RUST_VERSION}"),
        estimate: "about 140 MB",
        cure: &format!(
            "check the network, and run `cargo bicd setup` again; {}",
            cure_for_absence()
        ),
    };
    let progress = work.announce(3);
    step.run(&work, apt_get().arg("update"))?;
    progress.advance();
    // `--reinstall` fetches them even if the system has them.
    let download = [
        "install",
        "-y",
        "--download-only",
        "--reinstall",
        "--no-install-recommends",
    ];
    step.run(&work, apt_get().args(download).args(packages()))?;
    progress.advance();
    for package in names_in(&archives).iter().filter(|it| it.ends_with(".deb")) {
        step.run(
            &work,
            Command::new("dpkg")
                .arg("-x")
                .arg(archives.join(package))
                .arg(&step.folder),
        )?;
    }
    Ok(())
}

fn build_compiler_libraries(
    step: &Step,
    toolchain: &Toolchain,
    version: &str,
    kind: Build,
) -> Result<Vec<PathBuf>> {
    let workspace = step.scratch().join("workspace");
    step.once("copy", || {
        for part in [
            "compiler",
            "library/proc_macro",
            "Cargo.lock",
            "RELEASES.md",
        ] {
            step::copy(&toolchain.source().join(part), &workspace.join(part))?;
        }
        files::write(&workspace.join("Cargo.toml"), WORKSPACE)?;
        files::write(&workspace.join("member/Cargo.toml"), COMPILER_USER)?;
        files::write(&workspace.join("member/src/lib.rs"), "")
    })?;

    let mut cargo = toolchain.cargo("build", &workspace, &["--cap-lints=allow"]);
    // Without `--package`, cargo would also build the LLVM backend, which the driver does without.
    cargo.args(["--package", "member", "--target", &toolchain.triple]);
    cargo.arg(format!(
        "--config=profile.dev.opt-level={}",
        kind.opt_level()
    ));
    cargo.envs(compiler_variables(version, &toolchain.triple));
    let work = Work {
        verb: "Building",
        subject: "the compiler's libraries",
        estimate: &step::estimate(kind.core_minutes()),
        cure: "it needs a C compiler, cargo's registry and 5 GB of disk; \
               `cargo bicd setup` resumes where it stopped",
    };
    let built = step.run_cargo(&work, CRATES, &mut cargo)?;
    let folder = toolchain
        .sysroot
        .join("lib/rustlib")
        .join(&toolchain.triple)
        .join("lib");
    let mut installed = step::install(&built, &["rmeta", "so"], &folder)?;
    installed.push(toolchain.rustc());
    Ok(installed)
}
