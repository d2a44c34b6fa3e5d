//! Embeds the driver's source, which set-up compiles against the analysis toolchain, and the models,
//! which are compiled with the recipes. Also says how to get Z3, where the linker would only miss it.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

/// What `driver/main.rs` includes from outside its folder.
const SHARED: [&str; 9] = [
    "src/lang/ast.rs",
    "src/lang/ops.rs",
    "src/model/api.rs",
    "src/model/contracts/mod.rs",
    "src/model/contracts/table.rs",
    "src/model/forms.rs",
    "src/model/regions.rs",
    "src/model/wire/mod.rs",
    "src/model/wire/program.rs",
];
const MODELS: &str = "driver/models/";

const NO_Z3: &str = "cannot link to Z3, 4.8.12 or later; get it, and build again
  Debian, Ubuntu: apt-get install libz3-dev
  macOS:          brew install z3 pkgconf
  Windows:        add `--features vendored`, which builds it with CMake and Visual Studio 2022
  anywhere else:  name the folder of its library in Z3_LIBRARY_PATH_OVERRIDE";

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=driver");
    // The sandbox knows the system calls of these.
    println!("cargo::rustc-check-cfg=cfg(has_guards)");
    let is = |name: &str, values: &[&str]| env::var(name).is_ok_and(|it| values.contains(&&*it));
    if is("CARGO_CFG_TARGET_OS", &["linux"]) && is("CARGO_CFG_TARGET_ARCH", &["x86_64", "aarch64"])
    {
        println!("cargo::rustc-cfg=has_guards");
    }

    if lacks_z3()? {
        NO_Z3.lines().for_each(|it| println!("cargo::error={it}"));
    }

    let mut files: Vec<String> = SHARED.map(String::from).into();
    collect("driver", &mut files)?;
    files.sort();
    let (models, driver): (Vec<_>, Vec<_>) = files.iter().partition(|it| it.starts_with(MODELS));
    embed("driver_source.rs", &driver)?;
    embed("models_source.rs", &models)
}

/// Links a program as `z3-sys` will have ours linked. Another target may be only type-checked, so it is left alone.
fn lacks_z3() -> io::Result<bool> {
    for name in [
        "Z3_LIBRARY_PATH_OVERRIDE",
        "PKG_CONFIG_PATH",
        "LIBRARY_PATH",
    ] {
        println!("cargo::rerun-if-env-changed={name}");
    }
    let variable = |name: &str| env::var(name).unwrap_or_default();
    let is_supplied = ["VENDORED", "GH_RELEASE"]
        .iter()
        .any(|it| env::var_os(format!("CARGO_FEATURE_{it}")).is_some());
    if is_supplied || variable("HOST") != variable("TARGET") {
        return Ok(false);
    }
    let found = pkg_config::Config::new().cargo_metadata(false).probe("z3");
    let mut folders = found.map(|it| it.link_paths).unwrap_or_default();
    folders.extend(env::var_os("Z3_LIBRARY_PATH_OVERRIDE").map(PathBuf::from));
    let probe = PathBuf::from(variable("OUT_DIR")).join("probe.rs");
    fs::write(&probe, "fn main() {}")?;
    let links = |library: Option<&str>| {
        let mut rustc = Command::new(variable("RUSTC"));
        rustc.arg(&probe).args(["--out-dir", &variable("OUT_DIR")]);
        rustc.args(variable("CARGO_ENCODED_RUSTFLAGS").split_terminator('\x1f'));
        rustc.args(env::var("RUSTC_LINKER").map(|it| format!("-Clinker={it}")));
        rustc.args(
            folders
                .iter()
                .map(|it| format!("-Lnative={}", it.display())),
        );
        rustc
            .args(library)
            .output()
            .is_ok_and(|it| it.status.success())
    };
    let library = if cfg!(windows) { "-llibz3" } else { "-lz3" };
    Ok(!links(Some(library)) && links(None))
}

/// Writes a table of the files' paths and texts.
fn embed(name: &str, files: &[&String]) -> io::Result<()> {
    let mut table = String::from("&[\n");
    for file in files {
        let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {file:?})");
        writeln!(table, "({file:?}, include_str!({path})),").expect("a string can be written");
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(out.join(name), table + "]")
}

fn collect(folder: &str, files: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = format!("{folder}/{}", entry?.file_name().display());
        if Path::new(&path).is_dir() {
            collect(&path, files)?;
        } else if path.ends_with(".rs") {
            files.push(path);
        }
    }
    Ok(())
}
