//! Compiles crates that depend on the target with the analysis toolchain, and runs the driver on them.

use super::native::{Native, binary_variable};
use super::rustc::{self, Compiler};
use crate::files;
use crate::model::wire::Wire;
use crate::setup::Tools;
use crate::workspace::{BINARY, CHECKS, Call, DRIVER_STACK, Mirror, Target, use_analysis_flags};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};
use std::process::Command;

const MODELS: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/models_source.rs"));

pub struct Analyser<'a> {
    pub tools: &'a Tools,
    pub target: &'a Target,
    /// The library of a binary's package, if its regions count too.
    library: Option<&'a Target>,
    pub work: PathBuf,
    /// What links the models to a crate whose text does not name them.
    models: [String; 2],
}

/// A compiler of the analysis toolchain, set to check a library.
fn checker(tools: &Tools, program: &Path, out_dir: &Path) -> Compiler {
    let mut call = Call::default();
    use_analysis_flags(&mut call, &tools.mir_sysroot);
    call.add(CHECKS);
    call.add([
        "--crate-type=lib",
        "--edition=2024",
        "--emit=metadata",
        "--cap-lints=allow",
    ]);
    call.add([
        format!("--target={}", tools.triple),
        format!("--out-dir={}", out_dir.display()),
    ]);
    let mut command = tools.toolchain.command(program);
    command.env("RUSTC_BOOTSTRAP", "1");
    Compiler { command, call }
}

/// Compiles `driver/models` in this folder, and gives the flags that link them.
pub fn compile_models(tools: &Tools, folder: &Path) -> Result<[String; 2]> {
    for (path, text) in MODELS {
        files::write(&folder.join(path), text)?;
    }
    let compiler =
        checker(tools, &tools.toolchain.rustc(), folder).with(["--crate-name=bicd_models"]);
    let refusals = compiler.compile(&folder.join("driver/models/mod.rs"))?;
    ensure!(
        refusals.is_empty(),
        "cannot compile the models:\n{}",
        rustc::rendered(&refusals)
    );
    let metadata = folder.join("libbicd_models.rmeta");
    Ok([
        "-Zunstable-options".to_owned(),
        format!("--extern=force:bicd_models={}", metadata.display()),
    ])
}

fn assign(driver: &mut Command, task: &str, output: &Path) {
    driver
        .env("BICD_TASK", task)
        .env("BICD_OUTPUT", output)
        .envs([DRIVER_STACK]);
}

impl<'a> Analyser<'a> {
    pub fn new(
        tools: &'a Tools,
        (target, library): (&'a Target, Option<&'a Target>),
        work: PathBuf,
    ) -> Result<Self> {
        Ok(Analyser {
            tools,
            target,
            library,
            models: compile_models(tools, &work)?,
            work,
        })
    }

    /// The dependencies that a test can name, each with its metadata for the analysis.
    pub fn dependencies(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        self.externs().filter(|it| it.1.ends_with(".rmeta"))
    }

    /// Those, and the crates of macros.
    fn externs(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        let (target, own) = (self.target, self.target.library_name());
        // There, each would need an `extern crate` line.
        let has_prelude = target.package.edition.as_str() != "2015" || target.binary().is_some();
        let externs = target
            .externs
            .iter()
            .filter_map(|value| value.split_once('='));
        externs.filter(move |(name, _)| {
            has_prelude && !name.contains(':') && Some(*name) != own.as_deref()
        })
    }

    fn for_recipes(&self, program: &Path) -> Compiler {
        let target = self.target;
        let externs = (self.externs()).map(|(name, file)| format!("--extern={name}={file}"));
        let folders = target
            .dependency_folders
            .iter()
            .map(|it| format!("-Ldependency={}", it.display()));
        let own = target
            .binary()
            .map_or(target.crate_name(), |_| BINARY.to_owned());
        let library = self
            .library
            .map(|it| (format!("force:{}", it.crate_name()), it));
        let subjects = [(own, target)].into_iter().chain(library);
        let mut compiler = checker(self.tools, program, &self.work)
            .with(["--crate-name=bicd_recipes"])
            .with(subjects.map(|(name, it)| format!("--extern={name}={}", it.rmeta.display())))
            .with(externs.chain(folders))
            .with(&self.models);
        self.name_binary(&mut compiler.command);
        compiler
    }

    /// `linked_name` among the models reads this path.
    fn name_binary(&self, compiler: &mut Command) {
        let variable = |name: &str| (binary_variable(name), format!("bicd_binary:{name}"));
        compiler.envs(self.target.binary().map(variable));
    }

    /// The real compiler, which checks a crate faster than an unoptimised driver.
    pub fn rustc(&self) -> Compiler {
        self.for_recipes(&self.tools.toolchain.rustc())
    }

    /// The driver, set to do `task` on a crate of ours, and to write `output`.
    pub fn driver(&self, task: &str, output: &Path) -> Compiler {
        self.about_target(self.for_recipes(&self.tools.driver), task, output)
    }

    /// The same, for a driver that is set to compile the user's own tests.
    pub fn assigned(&self, driver: Compiler, task: &str, output: &Path) -> Compiler {
        self.about_target(driver.with(&self.models), task, output)
    }

    fn about_target(&self, mut driver: Compiler, task: &str, output: &Path) -> Compiler {
        assign(&mut driver.command, task, output);
        driver
            .command
            .env("BICD_SUBJECT", &self.target.analysis_path)
            .env_remove("BICD_LIBRARY")
            .envs(self.library.map(|it| ("BICD_LIBRARY", &it.analysis_path)));
        driver
    }

    /// The driver, set to lower a suite with the flags and variables of the build that will run it.
    pub fn driver_for(&self, native: &Native, mirror: &Mirror, output: &Path) -> Compiler {
        let mut command = native.compiler(&self.tools.driver).command;
        self.tools.toolchain.add_libraries(&mut command);
        self.name_binary(&mut command);
        assign(command.env("RUSTC_BOOTSTRAP", "1"), "tests", output);
        let driver = Compiler {
            command,
            call: mirror.call.clone(),
        };
        driver
            .with(native.only_check())
            .with(&self.models)
            .with(["--cap-lints=allow"])
    }

    /// What the driver wrote.
    pub fn read<T: Wire>(&self, output: &Path) -> Result<T> {
        let bytes =
            std::fs::read(output).with_context(|| format!("cannot read {}", output.display()))?;
        T::from_wire(&bytes).with_context(|| format!("{} is damaged", output.display()))
    }
}
