//! Checks one crate for the analysis, with the driver if its package is wanted.

use super::{
    DRIVER, DRIVER_KEY, OWN_CHECKS, WITH_BINARIES, WITHOUT_DRIVER, command, compile, is_set,
    is_tested_binary, mir_sysroot, wanted_variable,
};
use crate::files;
use crate::workspace::call::Call;
use crate::workspace::elsewhere;
use crate::workspace::flags::{CHECKS, DRIVER_STACK, add_target_features, use_analysis_flags};
use crate::workspace::records::{DriverRun, Receipt, analysis_path};
use anyhow::{Context, Result};
use std::env;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::process::{Command, ExitStatus, Output, Stdio};

pub fn check(rustc: &OsStr, call: &mut Call) -> Result<ExitStatus> {
    let is_local = call.is_local();
    if is_local {
        // So that a type has the same id in each build.
        call.remove(&["-Cmetadata"]);
        let origin = [
            env::var("CARGO_MANIFEST_DIR").unwrap_or_default(),
            env::var("CARGO_BIN_NAME").unwrap_or_default(),
        ];
        call.add([format!("-Cmetadata={}", files::digest(origin.concat()))]);
    }
    use_analysis_flags(call, &mir_sysroot());
    call.add(CHECKS.into_iter().filter(|_| !is_set(OWN_CHECKS)));
    // A library for C needs a panic runtime, which a Rust library leaves to its user.
    if call
        .values("--crate-type")
        .any(|it| matches!(it, "lib" | "rlib"))
    {
        call.remove(&["--crate-type"]);
        call.add(["--crate-type=lib"]);
    }
    let wanted = wanted_variable(&env::var("CARGO_PKG_NAME").unwrap_or_default());
    let (rmeta, dep_info) =
        (call.rmeta().zip(call.dep_info())).context("cargo gave rustc no output folder")?;
    let _ = fs::remove_file(Receipt::path(&rmeta));
    let is_analysed = is_set(&wanted) && is_set("CARGO_PRIMARY_PACKAGE") && !is_set(WITHOUT_DRIVER);
    call.add([if is_analysed {
        "--cap-lints=warn"
    } else {
        "--cap-lints=allow"
    }]);
    let is_binary = call.values("--crate-type").any(|it| it == "bin");
    let is_reached = is_binary && is_tested_binary();
    let (status, driver) = match is_analysed {
        true => analyse(rustc, call, &rmeta)?,
        false if is_reached => (passed_on(&as_library(rustc, call)?)?, DriverRun::Skipped),
        false => (
            passed_on(&compile_unwinding_if_possible(rustc, call)?)?,
            DriverRun::Skipped,
        ),
    };
    if !status.success() {
        return Ok(status);
    } else if is_reached && is_analysed {
        // If this fails, only the tests are lost, and their first step says why.
        as_library(rustc, call)?;
    }
    let read = fs::read_to_string(&dep_info).unwrap_or_default();
    let variables = read.lines().filter_map(|it| it.strip_prefix("# env-dep:"));
    let variable = |it: &str| {
        it.split_once('=')
            .map_or((it.to_owned(), false), |it| (it.0.to_owned(), true))
    };
    let is_of_note =
        |it: &(String, bool)| it.0 != "OUT_DIR" || is_local && elsewhere::has_stamped_output();
    let receipt = Receipt {
        driver,
        externs: call.values("--extern").map(String::from).collect(),
        cfgs: call.values("--cfg").map(String::from).collect(),
        variables: variables.map(variable).filter(is_of_note).collect(),
    };
    receipt.write(&rmeta)?;
    // Cargo compiles a crate again when a variable that its dep-info names has changed.
    let mut watched = match is_set(&wanted) {
        true if is_analysed => vec![format!("{DRIVER_KEY}={}", env::var(DRIVER_KEY)?)],
        true => Vec::new(),
        false => vec![wanted],
    };
    watched.extend((is_binary && !is_reached).then(|| WITH_BINARIES.to_owned()));
    let lines = String::from_iter(watched.iter().map(|it| format!("\n# env-dep:{it}\n")));
    let appended = File::options()
        .append(true)
        .open(&dep_info)
        .and_then(|mut it| it.write_all(lines.as_bytes()));
    appended.with_context(|| format!("cannot write `{}`", dep_info.display()))?;
    Ok(status)
}

/// A binary's metadata is empty. As a library's, it lets another crate reach `main`.
fn as_library(rustc: &OsStr, call: &mut Call) -> Result<Output> {
    call.remove(&["--crate-type", "--cap-lints"]);
    call.add(["--crate-type=lib", "--cap-lints=allow"]);
    compile_unwinding_if_possible(rustc, call)
}

/// If the driver fails, the real compiler decides whether the fault is the crate's or ours.
fn analyse(rustc: &OsStr, call: &mut Call, rmeta: &Path) -> Result<(ExitStatus, DriverRun)> {
    let (analysis, driver) = (
        analysis_path(rmeta),
        env::var_os(DRIVER).unwrap_or_default(),
    );
    let _ = fs::remove_file(&analysis);
    add_target_features(call, Command::new(rustc), &mir_sysroot());
    let output = unwinding_if_possible(call, |call| {
        let mut driver = command(&driver, call);
        driver
            .env("BICD_TASK", "analyse")
            .env("BICD_OUTPUT", &analysis)
            .envs([DRIVER_STACK]);
        let _file = call.pass_to(&mut driver)?;
        driver
            .output()
            .context("cannot run the driver; `cargo bicd setup --remove` lets it be built again")
    })?;
    let said = String::from_utf8_lossy(&output.stderr);
    let messages = said
        .lines()
        .map(|line| (line, serde_json::from_str::<serde_json::Value>(line).ok()));
    if let (Ok(bytes), true) = (fs::read(&analysis), output.status.success()) {
        // An error here is of an instance that the driver tried, and no fault of the crate's.
        for (line, _) in
            messages.filter(|it| it.1.as_ref().is_some_and(|it| it["level"] == "warning"))
        {
            eprintln!("{line}");
        }
        return Ok((output.status, DriverRun::Analysed(files::digest(bytes))));
    }
    let rendered = messages.map(|(line, message)| match message {
        Some(message) => message["rendered"].as_str().unwrap_or_default().to_owned(),
        None => format!("{line}\n"),
    });
    let said = format!(
        "{}it ended with {}",
        rendered.collect::<String>(),
        output.status
    );
    Ok((
        compile(rustc, call, Stdio::inherit())?.status,
        DriverRun::Failed(said),
    ))
}

/// A program without std cannot unwind, and rustc is the one who knows whether this is one.
fn unwinding_if_possible(
    call: &mut Call,
    compile: impl Fn(&Call) -> Result<Output>,
) -> Result<Output> {
    let output = compile(call)?;
    if output.status.success()
        || !String::from_utf8_lossy(&output.stderr)
            .contains("unwinding panics are not supported without std")
    {
        return Ok(output);
    }
    call.add(["-Cpanic=abort"]);
    compile(call)
}

fn compile_unwinding_if_possible(rustc: &OsStr, call: &mut Call) -> Result<Output> {
    unwinding_if_possible(call, |call| compile(rustc, call, Stdio::piped()))
}

fn passed_on(output: &Output) -> Result<ExitStatus> {
    std::io::stderr().write_all(&output.stderr)?;
    Ok(output.status)
}
