//! Compiles the downloaded crates of macros and build scripts once for both profiles. Cargo's two builds
//! of them differ only in their checks.

use crate::files;
use crate::model::wire::Wire;
use crate::workspace::call::Call;
use anyhow::Result;
use std::env;
use std::ffi::OsStr;
use std::fs;
use std::path::Path;
use std::process::ExitStatus;

/// What differs between those builds, and the externs, which count by their origins.
const INCIDENTAL: [&str; 8] = [
    "--extern",
    "--out-dir",
    "-Cdebug-assertions",
    "-Cextra-filename",
    "-Cmetadata",
    "-Coverflow-checks",
    "-Cstrip",
    "-Ldependency",
];
/// What may stand around the crate's name in the files of one compilation.
const OUTPUTS: [(&str, &str); 5] = [
    ("lib", ".rmeta"),
    ("lib", ".rlib"),
    (env::consts::DLL_PREFIX, env::consts::DLL_SUFFIX),
    ("", env::consts::EXE_SUFFIX),
    ("", ".pdb"),
];

/// `records` must hold nothing from an earlier run, whose compiler may have been another.
pub fn compile_once(
    records: &Path,
    compiler: &OsStr,
    call: &Call,
    compile: impl FnOnce() -> Result<ExitStatus>,
) -> Result<ExitStatus> {
    let record = records.join(key(records, compiler, call));
    let earlier = fs::read(&record).ok().and_then(|it| Call::from_wire(&it));
    if earlier.is_some_and(|it| copy(records, &it, call).is_some()) {
        return Ok(ExitStatus::default());
    }
    let status = compile()?;
    if status.success() {
        files::write(&record, call.to_wire())?;
    }
    Ok(status)
}

fn key(records: &Path, compiler: &OsStr, call: &Call) -> String {
    let mut essence = call.clone();
    essence.remove(&INCIDENTAL);
    for (name, file) in call
        .values("--extern")
        .map(|it| it.split_once('=').unwrap_or((it, "")))
    {
        let own = library_id(Path::new(file));
        let origin = fs::read_to_string(records.join(&own)).unwrap_or(own);
        essence.add([format!("{name}={origin}")]);
    }
    essence.add([
        compiler.display().to_string(),
        env::var("CARGO_MANIFEST_DIR").unwrap_or_default(),
    ]);
    files::digest(essence.to_wire())
}

/// The same for each file of one library. The record of this name gives the origin of a copy.
fn library_id(file: &Path) -> String {
    files::digest(file.with_extension("").as_os_str().as_encoded_bytes())
}

/// `None` if the crate could tell the two builds apart.
fn copy(records: &Path, from: &Call, to: &Call) -> Option<()> {
    let read = fs::read_to_string(from.dep_info()?).ok()?;
    let is_alike = |line: &str| match (line.strip_prefix("# env-dep:"), line.strip_suffix(':')) {
        (Some(variable), _) => match variable.split_once('=') {
            Some((name, value)) => env::var(name).is_ok_and(|it| it == value),
            None => env::var_os(variable).is_none(),
        },
        (_, Some(source)) => fs::read(source.replace("\\ ", " "))
            .is_ok_and(|it| !String::from_utf8_lossy(&it).contains("debug_assertions")),
        _ => true,
    };
    (from.dep_info() != to.dep_info() && read.lines().all(is_alike)).then_some(())?;
    let mut renamed = read.clone();
    for (prefix, suffix) in OUTPUTS.into_iter().chain([("", ".d")]) {
        let [old, new] = [from.output(prefix, suffix)?, to.output(prefix, suffix)?];
        if old.exists() {
            fs::copy(&old, &new).ok()?;
            let [old, new] = [old, new].map(|it| format!("{}:", it.display()).replace(' ', "\\ "));
            renamed = renamed.replace(&old, &new);
        }
    }
    fs::write(to.dep_info()?, renamed).ok()?;
    let [old, new] = [from.rmeta()?, to.rmeta()?].map(|it| library_id(&it));
    files::write(&records.join(new), old).ok()
}
