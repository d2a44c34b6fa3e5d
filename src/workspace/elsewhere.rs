//! Compiles packages as in another shell, checkout or hour, to see which tests depend on these.

use super::call::Call;
use crate::files;
use anyhow::Result;
use cargo_metadata::PackageId;
use regex_lite::{Captures, Regex};
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::UNIX_EPOCH;
use std::{env, fs};

/// Tells the wrapper which variables to change, as JSON.
const CHANGES: &str = "BICD_WRAPPER_OTHER_VARIABLES";
/// A number of `codegen-units` that nobody chooses. It marks the crates, and keeps their files apart.
const MARK: &str = "251";
/// How many cores a build script may use.
pub const JOBS: &str = "NUM_JOBS";
/// A date, a time of day, a Unix time or a commit. [`restamped`] adds this year and this day, in whichever form they stand.
const STAMP: &str = r"20\d\d-\d\d-\d\d|\d\d:\d\d(:\d\d)?|1[7-9]\d{8}\b|[0-9a-f]{40}\b";

/// Ends the name of a build script that runs with the other values.
const SCRIPT: &str = "elsewhere";
/// What cargo tells a script about the build itself. The other builds vary those.
const OF_THE_BUILD: &str =
    r"^(CARGO.*|DEP_.*|RUST.*|DEBUG|HOST|OPT_LEVEL|OUT_DIR|PATH|PROFILE|TARGET)$";

/// The variables that a build script or a proc-macro may read, which the compiler does not note.
pub fn read_by(sources: impl IntoIterator<Item = PathBuf>) -> BTreeSet<String> {
    let [reading, of_the_build] = [r#"\bvar(?:_os)?\(\s*"(\w+)""#, OF_THE_BUILD]
        .map(|it| Regex::new(it).expect("it is a pattern"));
    let text = String::from_iter(sources.into_iter().flat_map(fs::read_to_string));
    let names = reading.captures_iter(&text).map(|it| it[1].to_owned());
    names
        .filter(|it| it == "CARGO_MANIFEST_DIR" || !of_the_build.is_match(it))
        .collect()
}

pub fn may_differ(variable: &str, is_set: bool, set_by_scripts: &BTreeSet<String>) -> bool {
    match variable {
        "CARGO_MANIFEST_DIR" | "CARGO_MANIFEST_PATH" | "OUT_DIR" => true,
        _ if variable.starts_with("CARGO_PKG_") => false,
        _ => !is_set || set_by_scripts.contains(variable) || env::var_os(variable).is_some(),
    }
}

pub fn arrange(
    cargo: &mut Command,
    packages: &BTreeSet<PackageId>,
    variables: &BTreeSet<String>,
    unsets: bool,
) -> Result<()> {
    for package in packages {
        let spec = serde_json::to_string(&package.repr)?;
        cargo.arg(format!(
            "--config=profile.dev.package.{spec}.codegen-units={MARK}"
        ));
    }
    cargo.env(CHANGES, serde_json::to_string(&(variables, unsets))?);
    Ok(())
}

fn is_marked(call: &Call) -> bool {
    call.values("-Ccodegen-units").any(|it| it == MARK)
}

/// In the wrapper, before it starts the compiler.
pub fn change_for_compiler(compiler: &mut Command, call: &Call) {
    if is_marked(call) {
        change_variables(compiler);
    }
}

/// In the wrapper, once it has compiled a crate: makes a marked build script start through the wrapper.
#[cfg(unix)]
pub fn divert_script(call: &Call) -> std::io::Result<()> {
    let is_diverted = is_marked(call) && call.is_build_script();
    let Some(script) = call.output("", "").filter(|_| is_diverted) else {
        return Ok(());
    };
    let real = script.with_file_name(SCRIPT);
    fs::rename(&script, &real)?;
    let quoted = real.to_string_lossy().replace('\'', r"'\''");
    fs::write(
        &script,
        format!("#!/bin/sh\nexec \"$RUSTC_WRAPPER\" '{quoted}'\n"),
    )?;
    fs::set_permissions(script, fs::metadata(real)?.permissions())
}

#[cfg(not(unix))]
pub fn divert_script(_: &Call) -> std::io::Result<()> {
    Ok(())
}

/// In the wrapper, before it starts any other program.
pub fn change_for_script(program: &mut Command) {
    if Path::new(program.get_program()).ends_with(SCRIPT) {
        let own = env::var_os("OUT_DIR");
        change_variables(program);
        program.envs(own.map(|it| ("OUT_DIR", it)));
    }
}

fn change_variables(compiler: &mut Command) {
    let changes = env::var(CHANGES).ok();
    let changes: Option<(Vec<String>, bool)> =
        changes.and_then(|it| serde_json::from_str(&it).ok());
    let (variables, unsets) = changes.unwrap_or_default();
    for name in variables {
        let value = env::var_os(&name);
        let path = value
            .as_ref()
            .map(PathBuf::from)
            .filter(|it| it.is_absolute() && it.exists());
        match (path, value) {
            (Some(path), _) if name == "OUT_DIR" => {
                compiler.env(name, restamped_copy(&path).unwrap_or(path))
            }
            (Some(path), _) => compiler.env(name, other_spelling(&path)),
            (None, Some(_)) if unsets && name != JOBS => compiler.env_remove(name),
            (None, value) => compiler.env(
                name,
                OsString::from_iter([value.unwrap_or_default(), "1".into()]),
            ),
        };
    }
}

/// Another path to the same file or folder, so that `include!` still works.
fn other_spelling(path: &Path) -> PathBuf {
    let detour = match path.is_dir() {
        true => path.join(".."),
        false => path.with_file_name("."),
    };
    detour.join(path.file_name().unwrap_or_default())
}

/// In the wrapper: whether the crate's build script has written something that tells when or where it ran.
pub fn has_stamped_output() -> bool {
    let files = env::var_os("OUT_DIR")
        .map(|it| files_in(it.as_ref()))
        .unwrap_or_default();
    let mut texts = files.iter().filter_map(|it| fs::read_to_string(it).ok());
    texts.any(|it| restamped(&it) != it)
}

fn files_in(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) if !path.is_symlink() => entries
            .flatten()
            .flat_map(|it| files_in(&it.path()))
            .collect(),
        _ => vec![path.to_owned()],
    }
}

fn restamped(text: &str) -> String {
    let other = |found: &Captures| {
        let (start, last) = found[0].split_at(found[0].len() - 1);
        format!("{start}{}", if last == "1" { '2' } else { '1' })
    };
    let day = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() / 86_400;
    // Near New Year, either may be this one somewhere.
    let [before, after] = [day.saturating_sub(2), day + 2].map(|it| 1970 + it * 400 / 146_097);
    let text = Regex::new(&format!(
        r"\b({STAMP}|({before}|{after})(\d\d\d\d)?\b|{day}\b)"
    ))
    .expect("it is a pattern")
    .replace_all(text, other)
    .into_owned();
    match env::var("CARGO_MANIFEST_DIR") {
        Ok(folder) => text.replace(&folder, &other_spelling(folder.as_ref()).to_string_lossy()),
        Err(_) => text,
    }
}

fn restamped_copy(folder: &Path) -> Option<PathBuf> {
    let copy = folder.with_extension("elsewhere");
    files::remove_folder(&copy).ok()?;
    for file in files_in(folder) {
        let own = copy.join(file.strip_prefix(folder).ok()?);
        if file.is_file() {
            let bytes = String::from_utf8(fs::read(file).ok()?)
                .map_or_else(|it| it.into_bytes(), |it| restamped(&it).into_bytes());
            files::write(&own, bytes).ok()?;
        } else {
            files::create_folder(own.parent()?).ok()?;
            files::link_folder(&file, &own).ok()?;
        }
    }
    Some(copy)
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn this_year_is_a_stamp_in_any_form() {
        let printed = Command::new("date")
            .arg("+%Y%m%d;%b %d %Y;%m/%d/%Y;(%Y, %m);%H:%M")
            .output()
            .unwrap();
        for stamp in str::from_utf8(&printed.stdout).unwrap().split(';') {
            assert_ne!(restamped(stamp), stamp);
        }
        assert_eq!(restamped("[1999, 0x2026, 12]"), "[1999, 0x2026, 12]");
    }
}
