//! What we change in cargo's arguments for rustc.

use super::call::{Call, UNWANTED};
use super::probes;
use crate::pinned::FLAGS;
use std::path::Path;
use std::process::Command;

/// With these, one program stands for both the debug and the release build.
pub const CHECKS: [&str; 2] = ["-Coverflow-checks=on", "-Cdebug-assertions=on"];
/// An unoptimised driver has large stack frames.
pub const DRIVER_STACK: (&str, &str) = ("RUST_MIN_STACK", "268435456");
/// These cost time, and change nothing that a test can see.
const SLOW: [&str; 4] = [
    "-Cdebuginfo",
    "-Clto",
    "-Clinker-plugin-lto",
    "-Cembed-bitcode",
];

pub fn make_quick(call: &mut Call) {
    call.remove(&UNWANTED);
    call.remove(&SLOW);
    call.add(["-Cembed-bitcode=no", "-Clto=off"]);
}

/// Turns cargo's arguments into those of the analysis.
pub fn use_analysis_flags(call: &mut Call, sysroot: &Path) {
    call.remove(&UNWANTED);
    call.remove(&["--sysroot", "--cap-lints"]);
    call.add([format!("--sysroot={}", sysroot.display())]);
    call.add(FLAGS);
}

/// The driver has no code generator to tell it the processor's features, so the real compiler is asked.
pub fn add_target_features(call: &mut Call, mut rustc: Command, sysroot: &Path) {
    let flags = ["--target", "-Ctarget-cpu", "-Ctarget-feature"];
    rustc.args(
        flags
            .iter()
            .flat_map(|flag| call.values(flag).map(move |it| format!("{flag}={it}"))),
    );
    let [printed, _] = probes::ask(rustc.arg("--print=cfg"), sysroot).unwrap_or_default();
    let features = printed
        .lines()
        .filter(|it| it.starts_with("target_feature="));
    call.add(features.map(|it| format!("--cfg={it}")));
    call.add(["--allow=explicit_builtin_cfgs_in_flags"]);
}
