//! Embeds the driver's source, which set-up compiles against the analysis toolchain.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// The files of `src/lang` that the driver may include.
const SHARED: [&str; 7] = ["api", "ast", "grammar", "ops", "order", "regions", "wire"];

fn main() -> io::Result<()> {
    let mut files: Vec<String> = SHARED.map(|name| format!("src/lang/{name}.rs")).into();
    files.retain(|file| Path::new(file).exists());
    if Path::new("driver").exists() {
        collect("driver", &mut files)?;
        println!("cargo::rerun-if-changed=driver");
    }
    files.sort();

    let mut table = String::from("&[\n");
    for file in files {
        let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/\", {file:?})");
        writeln!(table, "({file:?}, include_str!({path})),").expect("a string can be written");
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    fs::write(out.join("driver_source.rs"), table + "]")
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
