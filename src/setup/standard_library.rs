//! A sysroot whose standard library has the MIR of every function, so that it can be lowered.

use super::step::{self, Work};
use super::store::Store;
use super::{Options, Platform, Toolchain};
use crate::files;
use crate::pinned::{STD_FEATURES, STD_FLAGS};
use anyhow::Result;
use std::path::PathBuf;

const PREFIX: &str = "std-";
/// About how many crates and build scripts cargo builds.
const CRATES: usize = 25;

fn name(toolchain: &Toolchain, triple: &str) -> String {
    let key = files::digest(format!("{} {STD_FLAGS:?} {STD_FEATURES}", toolchain.key));
    format!("{PREFIX}{triple}-{key}")
}

pub fn installed(store: &Store, toolchain: &Toolchain, triple: &str) -> Option<PathBuf> {
    store.finished(&name(toolchain, triple))
}

pub fn ensure(
    store: &Store,
    toolchain: &Toolchain,
    platform: &Platform,
    options: Options,
) -> Result<PathBuf> {
    let triple = &platform.triple;
    store.ensure(&name(toolchain, triple), |step| {
        toolchain.checked_version()?;
        store.prune(PREFIX);
        // Cargo may rewrite the lock file, which is not ours to change.
        let library = step.scratch().join("library");
        step.once("copy", || step::copy(&toolchain.source().join("library"), &library))?;

        let mut cargo = toolchain.cargo("check", &library, &STD_FLAGS);
        cargo.args(["--target", triple]).args(match platform.has_std {
            true => &["--package=sysroot", "--features", STD_FEATURES][..],
            false => &["--package=alloc"],
        });
        cargo.args(options.offline.then_some("--offline"));
        // Keeps these crates apart from the same versions among a user's dependencies.
        cargo.env("__CARGO_DEFAULT_LIB_METADATA", "bicd");
        let work = Work {
            verb: "Building",
            subject: &format!("a standard library with full MIR for `{triple}`"),
            estimate: "about a minute",
            cure: "it needs cargo's registry and 1 GB of disk; `cargo bicd setup` resumes where it stopped",
        };
        let mut built = step.run_cargo(&work, CRATES, &mut cargo)?;
        built.retain(|it| it.starts_with(library.join("target").join(triple)));
        let folder = step.folder.join("lib/rustlib").join(triple).join("lib");
        step::install(&built, &["rmeta"], &folder)
    })
}
