//! A sysroot whose standard library has the MIR of every function, so that it can be lowered.

use super::step::{self, Work};
use super::store::Store;
use super::{Options, Toolchain};
use crate::files;
use anyhow::Result;
use std::path::PathBuf;

const PREFIX: &str = "std-";
const RUSTFLAGS: [&str; 6] = [
    "-Zalways-encode-mir",
    "-Zforce-unstable-if-unmarked",
    "-Zinline-mir=no",
    "-Cdebug-assertions=no",
    "-Coverflow-checks=no",
    "--cap-lints=allow",
];
/// `optimize_for_size` selects simpler algorithms, which are easier on the solver.
const FEATURES: &str = "panic-unwind,optimize_for_size";
/// About how many crates and build scripts cargo builds.
const CRATES: usize = 25;

fn name(toolchain: &Toolchain) -> String {
    let key = files::digest(format!("{} {RUSTFLAGS:?} {FEATURES}", toolchain.key));
    format!("{PREFIX}{key}")
}

pub fn installed(store: &Store, toolchain: &Toolchain) -> Option<PathBuf> {
    store.finished(&name(toolchain))
}

pub fn ensure(store: &Store, toolchain: &Toolchain, options: Options) -> Result<PathBuf> {
    store.ensure(&name(toolchain), |step| {
        toolchain.checked_version()?;
        store.prune(PREFIX);
        // Cargo may rewrite the lock file, which is not ours to change.
        let library = step.scratch().join("library");
        step.once("copy", || step::copy(&toolchain.source().join("library"), &library))?;

        let mut cargo = toolchain.cargo("check", &library, &RUSTFLAGS);
        cargo.args(["--package", "sysroot", "--features", FEATURES, "--target", &toolchain.triple]);
        cargo.args(options.offline.then_some("--offline"));
        // Keeps these crates apart from the same versions among a user's dependencies.
        cargo.env("__CARGO_DEFAULT_LIB_METADATA", "bicd");
        let work = Work {
            verb: "Building",
            subject: "a standard library with full MIR",
            estimate: "about a minute",
            cure: "it needs cargo's registry and 1 GB of disk; `cargo bicd setup` resumes where it stopped",
        };
        let mut built = step.run_cargo(&work, CRATES, &mut cargo)?;
        built.retain(|it| it.starts_with(library.join("target").join(&toolchain.triple)));
        let folder = step.folder.join("lib/rustlib").join(&toolchain.triple).join("lib");
        step::install(&built, &["rmeta"], &folder)
    })
}
