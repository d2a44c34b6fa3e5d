//! This binary as cargo's `RUSTC_WRAPPER`. It sends each crate to the driver, to the analysis
//! compiler or to the user's, and notes how cargo would compile a test in place of compiling it.

mod analysis;
mod hosts;

use super::call::{Call, UNWANTED};
use super::flags::make_quick;
use super::records::TestCall;
use super::{backdated, elsewhere, probes};
use crate::files;
use crate::setup::Tools;
use anyhow::{Context, Result};
use std::env;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus, Output, Stdio};

/// The folder for each [`TestCall`].
const TEST_CALLS: &str = "BICD_WRAPPER_TEST_CALLS";
/// The folder for the records of [`backdated`].
const COMPILATIONS: &str = "BICD_WRAPPER_COMPILATIONS";
/// The folder for the records of [`hosts`].
const HOSTS: &str = "BICD_WRAPPER_HOSTS";
/// Without it, the user's compiler builds for real.
const ANALYSIS_RUSTC: &str = "BICD_WRAPPER_RUSTC";
const MIR_SYSROOT: &str = "BICD_WRAPPER_SYSROOT";
const DRIVER: &str = "BICD_WRAPPER_DRIVER";
const DRIVER_KEY: &str = "BICD_WRAPPER_DRIVER_KEY";
/// Is set where the driver need not run, though its package is wanted.
pub const WITHOUT_DRIVER: &str = "BICD_WRAPPER_WITHOUT_DRIVER";
/// Names the binary that gets tests, or is `*` for all. The user's compiler builds no other.
pub const WITH_BINARIES: &str = "BICD_WRAPPER_WITH_BINARIES";
/// Is set where each crate keeps the checks that cargo gives it.
pub const OWN_CHECKS: &str = "BICD_WRAPPER_OWN_CHECKS";

/// Is set for each package whose targets go through the driver.
fn wanted_variable(package: &str) -> String {
    format!("BICD_WRAPPER_WANTS_{}", files::digest(package))
}

/// Makes a cargo command compile through us.
pub fn install(
    cargo: &mut Command,
    test_calls: &Path,
    compilations: &Path,
    hosts: &Path,
) -> Result<()> {
    let this_program = crate::workers::this_program()?;
    cargo
        .env("RUSTC_WRAPPER", &this_program)
        // An empty one would also replace the user's, but stops cargo from caching its probes of rustc.
        .env("RUSTC_WORKSPACE_WRAPPER", &this_program)
        .env(TEST_CALLS, test_calls)
        .env(COMPILATIONS, compilations)
        .env(HOSTS, hosts)
        .env_remove("CARGO_CRATE_NAME")
        .env_remove("CARGO_PRIMARY_PACKAGE");
    Ok(())
}

/// Makes it compile for the analysis, and run the driver on these workspace members.
pub fn analyse_with<'a>(
    cargo: &mut Command,
    tools: &Tools,
    packages: impl Iterator<Item = &'a str>,
) {
    cargo
        .env(ANALYSIS_RUSTC, tools.toolchain.rustc())
        .env(MIR_SYSROOT, &tools.mir_sysroot)
        .env(DRIVER, &tools.driver)
        .env(DRIVER_KEY, &tools.driver_key)
        .envs(packages.map(|it| (wanted_variable(it), "1")));
}

/// The compiler and its arguments. For a workspace's member, cargo puts this program before them again.
fn wrapped_command() -> impl Iterator<Item = OsString> {
    let wrapper = env::var_os("RUSTC_WRAPPER");
    env::args_os()
        .skip(1)
        .skip_while(move |it| Some(it) == wrapper.as_ref())
}

/// Whether cargo, or a build script, started this process in the place of rustc.
pub fn is_wrapper() -> bool {
    is_set(TEST_CALLS) && wrapped_command().next().is_some_and(|it| it != "bicd")
}

fn is_set(variable: &str) -> bool {
    env::var_os(variable).is_some()
}

fn is_tested_binary() -> bool {
    let own = env::var_os("CARGO_BIN_NAME");
    let wanted = env::var_os(WITH_BINARIES);
    wanted.is_some_and(|it| own.is_some_and(|own| it == "*" || it == own))
}

fn mir_sysroot() -> PathBuf {
    env::var_os(MIR_SYSROOT).unwrap_or_default().into()
}

pub fn wrap_rustc() -> Result<ExitCode> {
    let mut arguments = wrapped_command();
    let asked_for = arguments.next().context("the wrapper got no compiler")?;
    // Cargo's and the build scripts' probes see the compiler as it is.
    if !is_set("CARGO_CRATE_NAME") {
        let mut probe = Command::new(&asked_for);
        elsewhere::change_for_script(&mut probe);
        let arguments: Vec<OsString> = arguments.collect();
        if is_set(ANALYSIS_RUSTC)
            && arguments
                .iter()
                .any(|it| it.as_encoded_bytes().starts_with(b"-Z"))
        {
            probe.env("RUSTC_BOOTSTRAP", "1");
        }
        probe.args(arguments);
        // The analysis compiler has no other standard library for another target.
        let is_foreign = |target: OsString| {
            Some(&target) != env::var_os("HOST").as_ref() && probe.get_args().any(|it| it == target)
        };
        if is_set(ANALYSIS_RUSTC)
            && env::var_os("TARGET").is_some_and(is_foreign)
            && is_set("OUT_DIR")
            && !probes::is_cargos(&probe)
        {
            probe.arg("--sysroot").arg(mir_sysroot());
        }
        if env::var_os(ANALYSIS_RUSTC).as_ref() == Some(&asked_for)
            && probes::is_cargos(&probe)
            && let Some([output, errors]) = probes::ask(&mut probe, &mir_sysroot())
        {
            print!("{output}");
            eprint!("{errors}");
            return Ok(ExitCode::SUCCESS);
        }
        let status = probe.status();
        return Ok(exit_code(status.with_context(|| cannot_run(&asked_for))?));
    }
    let mut call = Call::parse(arguments.map(|it| it.to_string_lossy().into_owned()))?;
    // Build scripts and proc-macros have no `--target`, and are really run.
    let is_for_host = call.value("--target").is_none();
    let is_selected = is_set("CARGO_PRIMARY_PACKAGE");
    let is_binary = call.values("--crate-type").any(|it| it == "bin");
    if is_selected && call.is_test() {
        note_test(&asked_for, call)?;
        return Ok(ExitCode::SUCCESS);
    }
    let is_local = is_selected || call.is_local();
    let build = |compiler: &OsStr, call: &Call| {
        let compile = || Ok(compile(compiler, call, Stdio::inherit())?.status);
        match env::var_os(HOSTS).filter(|_| is_for_host && !is_local) {
            Some(records) => hosts::compile_once(records.as_ref(), compiler, call, compile),
            None => compile(),
        }
    };
    let status = match env::var_os(ANALYSIS_RUSTC) {
        Some(rustc) if is_for_host => {
            call.remove(&UNWANTED);
            call.remove(&["-Cdebuginfo"]);
            call.add(["--cap-lints=allow"]);
            build(&rustc, &call)?
        }
        Some(rustc) => analysis::check(&rustc, &mut call)?,
        None if is_binary && !is_for_host && !is_tested_binary() => {
            return Ok(ExitCode::SUCCESS);
        }
        None => {
            make_quick(&mut call);
            if !is_selected {
                call.stop_optimising();
            }
            build(&asked_for, &call)?
        }
    };
    if is_local && status.success() {
        backdated::record(
            &call,
            env::var_os(COMPILATIONS).unwrap_or_default().as_ref(),
        )?;
    }
    Ok(exit_code(status))
}

/// No file appears, so cargo asks again on each run.
fn note_test(compiler: &OsStr, mut call: Call) -> Result<()> {
    make_quick(&mut call);
    let variables = env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
    // Cargo's job server ends with cargo.
    let is_lasting =
        |name: &str| !name.starts_with("BICD_WRAPPER_") && !name.ends_with("MAKEFLAGS");
    let test = TestCall {
        manifest_folder: env::var("CARGO_MANIFEST_DIR")?,
        compiler: compiler.display().to_string(),
        call,
        folder: env::current_dir()?.display().to_string(),
        variables: variables.filter(|it| is_lasting(&it.0)).collect(),
    };
    test.write(Path::new(&env::var_os(TEST_CALLS).unwrap_or_default()))
}

fn command(compiler: &OsStr, call: &Call) -> Command {
    let mut command = Command::new(compiler);
    // A crash should leave no file in the user's folder.
    command.env("RUSTC_ICE", "0");
    if is_set(ANALYSIS_RUSTC) && call.words().iter().any(|it| it.starts_with("-Z")) {
        command.env("RUSTC_BOOTSTRAP", "1");
    }
    elsewhere::change_for_compiler(&mut command, call);
    command
}

fn compile(compiler: &OsStr, call: &Call, stderr: Stdio) -> Result<Output> {
    let mut command = command(compiler, call);
    let _file = call.pass_to(&mut command)?;
    let output = command.stdout(Stdio::inherit()).stderr(stderr).output();
    let output = output.with_context(|| cannot_run(compiler))?;
    if output.status.success() {
        elsewhere::divert_script(call).context("cannot replace the build script")?;
    }
    Ok(output)
}

fn cannot_run(program: &OsStr) -> String {
    format!("cannot run `{}`", program.display())
}

fn exit_code(status: ExitStatus) -> ExitCode {
    status
        .code()
        .map_or(ExitCode::FAILURE, |code| ExitCode::from(code as u8))
}
