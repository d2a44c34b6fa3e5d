//! This binary as cargo's `RUSTC_WRAPPER`: it sends each crate to the driver or to the real rustc.

use crate::files;
use crate::model::wire::{Wire, wire};
use crate::setup::Tools;
use anyhow::{Context, Result};
use std::env;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus};

const MIR_SYSROOT: &str = "BICD_WRAPPER_SYSROOT";
const DRIVER: &str = "BICD_WRAPPER_DRIVER";
const DRIVER_KEY: &str = "BICD_WRAPPER_DRIVER_KEY";

/// For every crate that the driver compiles or reads. They come last, so they beat the user's.
pub const FLAGS: [&str; 8] = [
    "-Zalways-encode-mir",
    // Any optimisation folds `cfg!` and `debug_assert!` away, which makes live code look dead.
    "-Zmir-opt-level=0",
    "-Zmir-preserve-ub",
    "-Zub-checks=no",
    "-Coverflow-checks=on",
    "-Cdebug-assertions=on",
    "-Cpanic=unwind",
    "--cap-lints=allow",
];
/// We have our own sysroot, and need the sources' real names.
const DROPPED_FLAGS: [&str; 2] = ["--sysroot", "--remap-path-prefix"];
/// Code generation options that need a runtime which our standard library lacks.
const DROPPED_OPTIONS: [&str; 3] = ["instrument-coverage", "profile-generate", "profile-use"];
/// An unoptimised driver has large stack frames.
pub const DRIVER_STACK: (&str, &str) = ("RUST_MIN_STACK", "268435456");

wire! {
    /// What the wrapper leaves beside a crate's metadata, for this run and for later ones.
    pub(super) enum Receipt {
        Analysed {
            /// Of the analysis file.
            digest: String,
            /// The values of rustc's `--extern` flags.
            externs: Vec<String>,
        },
        /// The crate compiles, but the driver failed on it, and said this.
        DriverFailed(String),
    }
}

pub(super) fn analysis_path(rmeta: &Path) -> PathBuf {
    rmeta.with_extension("analysis")
}

pub(super) fn receipt_path(rmeta: &Path) -> PathBuf {
    rmeta.with_extension("receipt")
}

/// Is set for each package whose targets go through the driver.
fn wanted_variable(package: &str) -> String {
    format!("BICD_WRAPPER_WANTS_{}", files::digest(package))
}

/// Makes a cargo command compile through us, and analyse these workspace members.
pub(super) fn install<'a>(
    cargo: &mut Command,
    tools: &Tools,
    packages: impl Iterator<Item = &'a str>,
) -> Result<()> {
    let this_program = crate::workers::this_program()?;
    cargo
        .env("RUSTC", tools.toolchain.rustc())
        .env("RUSTC_WRAPPER", &this_program)
        // An empty one would also replace the user's, but stops cargo from caching its probes of rustc.
        .env("RUSTC_WORKSPACE_WRAPPER", &this_program)
        .env(MIR_SYSROOT, &tools.mir_sysroot)
        .env(DRIVER, &tools.driver)
        .env(DRIVER_KEY, &tools.driver_key)
        .envs(packages.map(|it| (wanted_variable(it), "1")))
        .env_remove("CARGO_CRATE_NAME")
        .env_remove("CARGO_PRIMARY_PACKAGE");
    Ok(())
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
    let first = wrapped_command().next().map(PathBuf::from);
    env::var_os(MIR_SYSROOT).is_some()
        && first.is_some_and(|it| it.file_stem() == Some("rustc".as_ref()))
}

pub fn wrap_rustc() -> Result<ExitCode> {
    let mut arguments = wrapped_command();
    let rustc = arguments.next().context("the wrapper got no compiler")?;
    let mut call = Call {
        arguments: arguments.collect(),
    };

    // Cargo's and the build scripts' probes must see a stable compiler, or crates would turn on
    // nightly features. Build scripts and proc-macros have no `--target`, and are really run.
    let is_probe = env::var_os("CARGO_CRATE_NAME").is_none();
    if is_probe || call.values("--target").next().is_none() {
        let mut command = Command::new(&rustc);
        command
            .args(&call.arguments)
            .args((!is_probe).then_some("--cap-lints=allow"));
        if call
            .arguments
            .iter()
            .any(|it| it.as_encoded_bytes().starts_with(b"-Z"))
        {
            command.env("RUSTC_BOOTSTRAP", "1");
        }
        return Ok(exit_code(run(&mut command)?));
    }

    call.use_analysis_flags();
    let wanted = wanted_variable(&env::var("CARGO_PKG_NAME").unwrap_or_default());
    let (rmeta, dep_info) = call
        .outputs()
        .context("cargo gave rustc no output folder")?;
    let _ = fs::remove_file(receipt_path(&rmeta));
    // Cargo compiles a crate again when a variable that its dep-info names has changed.
    let (status, variable) = match (env::var_os(&wanted), env::var_os("CARGO_PRIMARY_PACKAGE")) {
        (Some(_), Some(_)) => (
            call.analyse(&rustc, &rmeta)?,
            format!("{DRIVER_KEY}={}", env::var(DRIVER_KEY)?),
        ),
        // Another version of a wanted package, which is no member.
        (Some(_), None) => return Ok(exit_code(run(&mut call.command(&rustc))?)),
        (None, _) => (run(&mut call.command(&rustc))?, wanted),
    };
    if status.success() {
        let appended = File::options()
            .append(true)
            .open(&dep_info)
            .and_then(|mut it| writeln!(it, "\n# env-dep:{variable}"));
        appended.with_context(|| format!("cannot write `{}`", dep_info.display()))?;
    }
    Ok(exit_code(status))
}

/// One invocation of rustc.
struct Call {
    arguments: Vec<OsString>,
}

impl Call {
    fn values<'a>(&'a self, flag: &'a str) -> impl Iterator<Item = &'a OsStr> {
        self.arguments
            .windows(2)
            .filter(move |it| it[0] == flag)
            .map(|it| it[1].as_os_str())
    }

    fn use_analysis_flags(&mut self) {
        let is_dropped = |flag: &str| {
            let option = flag.strip_prefix("-C").and_then(|it| it.split('=').next());
            DROPPED_FLAGS.iter().any(|it| flag.starts_with(it))
                || option.is_some_and(|it| DROPPED_OPTIONS.contains(&it))
        };
        let mut given = std::mem::take(&mut self.arguments).into_iter();
        while let Some(first) = given.next() {
            let value = if first == "-C" || DROPPED_FLAGS.iter().any(|&it| first == it) {
                given.next()
            } else {
                None
            };
            let joined = format!(
                "{}{}",
                first.display(),
                value.as_deref().unwrap_or_default().display()
            );
            if !is_dropped(&joined) {
                self.arguments.extend([first].into_iter().chain(value));
            }
        }
        self.arguments.extend([
            "--sysroot".into(),
            env::var_os(MIR_SYSROOT).unwrap_or_default(),
        ]);
        self.arguments.extend(FLAGS.map(OsString::from));
    }

    /// The crate's metadata file and its dep-info file.
    fn outputs(&self) -> Option<(PathBuf, PathBuf)> {
        let folder = Path::new(self.values("--out-dir").next()?);
        let suffix = self
            .values("-C")
            .find_map(|it| it.to_str()?.strip_prefix("extra-filename="));
        let stem = format!(
            "{}{}",
            self.values("--crate-name").next()?.display(),
            suffix.unwrap_or("")
        );
        Some((
            folder.join(format!("lib{stem}.rmeta")),
            folder.join(format!("{stem}.d")),
        ))
    }

    fn command(&self, compiler: &OsStr) -> Command {
        let mut command = Command::new(compiler);
        // The flags are unstable, but a crash should still leave no file in the user's folder.
        command
            .args(&self.arguments)
            .env("RUSTC_BOOTSTRAP", "1")
            .env("RUSTC_ICE", "0");
        command
    }

    /// If the driver fails, the real compiler decides whether the fault is the crate's or ours.
    fn analyse(&self, rustc: &OsStr, rmeta: &Path) -> Result<ExitStatus> {
        let analysis = analysis_path(rmeta);
        let _ = fs::remove_file(&analysis);
        let mut driver = self.command(&env::var_os(DRIVER).unwrap_or_default());
        driver
            .env("BICD_TASK", "analyse")
            .env("BICD_OUTPUT", &analysis)
            .envs([DRIVER_STACK]);
        let output = driver
            .output()
            .context("cannot run the driver; `cargo bicd setup --remove` lets it be built again")?;

        let (status, receipt) = match fs::read(&analysis) {
            Ok(bytes) if output.status.success() => {
                let externs = self
                    .values("--extern")
                    .map(|it| it.display().to_string())
                    .collect();
                (
                    output.status,
                    Receipt::Analysed {
                        digest: files::digest(bytes),
                        externs,
                    },
                )
            }
            _ => {
                let said = format!(
                    "{}it ended with {}",
                    rendered(&output.stderr),
                    output.status
                );
                (run(&mut self.command(rustc))?, Receipt::DriverFailed(said))
            }
        };
        files::write(&receipt_path(rmeta), receipt.to_wire())?;
        Ok(status)
    }
}

/// A compiler's standard error, with its JSON diagnostics as text.
fn rendered(stderr: &[u8]) -> String {
    let render = |line: &str| match serde_json::from_str::<serde_json::Value>(line) {
        Ok(message) => message["rendered"].as_str().unwrap_or_default().to_owned(),
        Err(_) => format!("{line}\n"),
    };
    String::from_utf8_lossy(stderr)
        .lines()
        .map(render)
        .collect()
}

fn run(command: &mut Command) -> Result<ExitStatus> {
    command
        .status()
        .with_context(|| format!("cannot run `{}`", command.get_program().display()))
}

fn exit_code(status: ExitStatus) -> ExitCode {
    status
        .code()
        .map_or(ExitCode::FAILURE, |code| ExitCode::from(code as u8))
}
