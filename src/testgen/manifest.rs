//! Says what in a manifest keeps a target from having tests, or cargo from finding them.

use super::gates::Gate;
use crate::console;
use crate::workspace::Target;
use cargo_metadata::Package;
use std::fs;

/// The manifest's lines, without comments, spaces and quotes.
fn bare_lines(package: &Package) -> Vec<String> {
    let text = fs::read_to_string(&package.manifest_path).unwrap_or_default();
    let lines = text.lines().map(|it| it.split('#').next().unwrap_or(it));
    lines
        .map(|it| it.replace([' ', '\t', '"', '\''], ""))
        .collect()
}

/// The manifest is the user's, so we say what it needs and leave it alone.
pub fn warn_if_undeclared(package: &Package) {
    let bare = bare_lines(package);
    let lines = || bare.iter();
    let is_discovery_off = lines().any(|line| line == "autotests=false")
        || package.edition.as_str() == "2015"
            && lines().any(|line| line == "[[test]]")
            && lines().all(|line| line != "autotests=true");
    if is_discovery_off
        && !package
            .targets
            .iter()
            .any(|it| it.is_test() && it.name == "bicd")
    {
        console::warning(format_args!(
            "cargo does not look for tests by itself in `{}` (see `autotests`); to run them, add this to its Cargo.toml:\n\n\
             [[test]]\nname = \"bicd\"\npath = \"tests/bicd/main.rs\"\n",
            package.name
        ));
    }
}

/// The `cfg`s under which cargo builds a target. The error is for one that no `cfg` can show.
pub fn required_features(target: &Target) -> Result<Gate, String> {
    let condition = |feature: &String| match feature.contains('/') {
        true => Err(format!(
            "it requires `{feature}`, and a test cannot tell whether a dependency's feature is on; require a feature of this package that switches it on"
        )),
        false => Ok(format!("feature = {feature:?}")),
    };
    target
        .cargo_target
        .required_features
        .iter()
        .map(condition)
        .collect()
}

/// Refuses a declaration of the test `bicd` under which ours would not run.
pub fn insist_that_tests_run(package: &Package) -> anyhow::Result<()> {
    let is_another = |it: &&cargo_metadata::Target| {
        let is_ours = ["tests/bicd/main.rs", "tests/bicd.rs"]
            .iter()
            .any(|end| it.src_path.ends_with(end));
        it.is_test() && it.name == "bicd" && !is_ours
    };
    if let Some(other) = package.targets.iter().find(is_another) {
        return Err(crate::exit::usage(format!(
            "the manifest gives the name `bicd` to the test `{}`, so cargo would not run `tests/bicd/main.rs`; rename that test",
            other.src_path
        )));
    }
    // Cargo's metadata does not tell, and its command for the target needs a file that may not be there yet.
    let bare = bare_lines(package);
    let lacks_harness = |table: &[String]| {
        ["[[test]]", "name=bicd", "harness=false"]
            .iter()
            .all(|line| table.iter().any(|it| it == line))
    };
    match bare
        .chunk_by(|_, next| !next.starts_with('['))
        .any(lacks_harness)
    {
        true => Err(crate::exit::usage(
            "the manifest says `harness = false` for the test `bicd`, so no `#[test]` would run; remove that line",
        )),
        false => Ok(()),
    }
}

/// Refuses a `tests` folder that a link shares with another member, which would compile our tests as its own.
pub fn insist_on_own_folder(package: &Package, members: &[Package]) -> anyhow::Result<()> {
    let folder = |it: &Package| it.manifest_path.with_file_name("tests").canonicalize().ok();
    let own = folder(package);
    let mut others = members.iter().filter(|it| it.id != package.id);
    match others.find(|it| own.is_some() && folder(it) == own) {
        Some(other) => Err(crate::exit::usage(format!(
            "`{}` shares its `tests` folder with `{}`, where its tests would not compile; give it a folder of its own, and link the shared files into that",
            package.name, other.name
        ))),
        None => Ok(()),
    }
}
