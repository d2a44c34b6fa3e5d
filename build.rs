//! Embeds the driver's source, which set-up compiles against the analysis toolchain, and the models,
//! which are compiled with the recipes.

use std::fmt::Write;
use std::path::{Path, PathBuf};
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

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=driver");
    // The sandbox knows the system calls of these.
    println!("cargo::rustc-check-cfg=cfg(has_guards)");
    let is = |name: &str, values: &[&str]| env::var(name).is_ok_and(|it| values.contains(&&*it));
    if is("CARGO_CFG_TARGET_OS", &["linux"]) && is("CARGO_CFG_TARGET_ARCH", &["x86_64", "aarch64"])
    {
        println!("cargo::rustc-cfg=has_guards");
    }

    let mut files: Vec<String> = SHARED.map(String::from).into();
    collect("driver", &mut files)?;
    files.sort();
    let (models, driver): (Vec<_>, Vec<_>) = files.iter().partition(|it| it.starts_with(MODELS));
    embed("driver_source.rs", &driver)?;
    embed("models_source.rs", &models)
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
