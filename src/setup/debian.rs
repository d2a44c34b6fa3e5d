//! The analysis toolchain from Debian's packages, for machines where rustup cannot install one.
//!
//! Debian has no `rustc-dev`, so we build the compiler's libraries from its source package. The
//! result is laid out like rustup's. Nothing is installed on the system, and no root is needed.

use super::RUST_VERSION;
use super::step::{self, Step, Work};
use super::store::Store;
use super::toolchain::{Toolchain, names_in};
use crate::exit::build;
use crate::files;
use anyhow::Result;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Apt adds whatever else these need that the system lacks, such as LLVM.
const PACKAGES: [&str; 4] = [
    "rustc-web",
    "rust-web-src",
    "libstd-rust-web-1.96",
    "libstd-rust-web-dev",
];
/// About how many crates and build scripts cargo builds.
const CRATES: usize = 310;

const MEMBER: &str = r#"[package]
name = "member"
version = "0.0.0"
edition = "2021"

[dependencies]
rustc_driver = { path = "../compiler/rustc_driver" }
rustc_driver_impl = { path = "../compiler/rustc_driver_impl", features = ["max_level_info"] }
rustc_public = { path = "../compiler/rustc_public", features = ["rustc_internal"] }
"#;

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

    fn workspace_manifest(self) -> String {
        let opt_level = u8::from(matches!(self, Build::Optimized));
        format!(
            r#"[workspace]
resolver = "2"
members = ["member"]
exclude = ["library"]

[profile.dev]
opt-level = {opt_level}
debug = 0
debug-assertions = false
overflow-checks = false

[profile.dev.build-override]
opt-level = 0
debug = 0
"#
        )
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
        step.once("unpack", || download_and_unpack(step))?;
        let sysroot = step.folder.join("usr");
        let bare = Toolchain::open_bare(&sysroot).map_err(|it| unusable(&sysroot, it))?;
        build_compiler_libraries(step, &bare, kind)
    })?;
    let sysroot = folder.join("usr");
    Toolchain::open(&sysroot).map_err(|it| unusable(&sysroot, it))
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
        cure: "check the network and that apt's sources offer `rustc-web`; \
               or install rustup, which needs no packages; then run `cargo bicd setup` again",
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
    step.run(&work, apt_get().args(download).args(PACKAGES))?;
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
    kind: Build,
) -> Result<Vec<PathBuf>> {
    let version = toolchain.checked_version()?;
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
        files::write(&workspace.join("Cargo.toml"), kind.workspace_manifest())?;
        files::write(&workspace.join("member/Cargo.toml"), MEMBER)?;
        files::write(&workspace.join("member/src/lib.rs"), "")
    })?;

    let mut cargo = toolchain.cargo("build", &workspace, &["--cap-lints", "allow"]);
    // Without `--package`, cargo would also build the LLVM backend, which the driver does without.
    cargo.args(["--package", "member"]).envs([
        ("CFG_RELEASE", RUST_VERSION),
        ("CFG_RELEASE_CHANNEL", "stable"),
        ("CFG_COMPILER_HOST_TRIPLE", &toolchain.triple),
        // Unless this matches exactly, the driver refuses the real compiler's metadata.
        ("CFG_VERSION", &version),
        ("CFG_DEFAULT_CODEGEN_BACKEND", "dummy"),
        ("CFG_LIBDIR_RELATIVE", "lib"),
        ("RUSTC_INSTALL_BINDIR", "bin"),
    ]);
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
