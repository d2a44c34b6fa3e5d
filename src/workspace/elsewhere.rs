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
use std::{env, fs};

/// Tells the wrapper which variables to change, as JSON.
const CHANGES: &str = "BICD_WRAPPER_OTHER_VARIABLES";
/// A number of `codegen-units` that nobody chooses. It marks the crates, and keeps their files apart.
const MARK: &str = "251";
/// A date, a time of day, a Unix time or a commit.
const STAMP: &str = r"\b(20\d\d-\d\d-\d\d|\d\d:\d\d:\d\d|1[7-9]\d{8}\b|[0-9a-f]{40}\b)";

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

/// In the wrapper.
pub fn change_variables(compiler: &mut Command, call: &Call) {
    let changes = env::var(CHANGES)
        .ok()
        .filter(|_| call.values("-Ccodegen-units").any(|it| it == MARK));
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
            (None, Some(_)) if unsets => compiler.env_remove(name),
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
    let text = Regex::new(STAMP)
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
    for file in files_in(folder).iter().filter(|it| it.is_file()) {
        let bytes = String::from_utf8(fs::read(file).ok()?)
            .map_or_else(|it| it.into_bytes(), |it| restamped(&it).into_bytes());
        files::write(&copy.join(file.strip_prefix(folder).ok()?), bytes).ok()?;
    }
    Some(copy)
}
