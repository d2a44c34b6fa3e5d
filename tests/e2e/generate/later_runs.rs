//! What a run does with the tests, and the other files, that are already there.

use super::{assert_clean, assert_holds, files};
use crate::support::{Project, manifest};

const TESTS: &str = "tests/bicd/crate_root_2.rs";
const SOURCE: &str = "pub fn changed() -> u8 { 11 }
pub fn edited() -> u8 { 21 }
pub fn renamed() -> u8 { 31 }
pub fn same() -> u8 { 41 }
pub fn writes() -> u8 { 51 }
";

/// One test's text, from its comment to its closing brace.
fn test_of(function: &str, file: &str) -> String {
    let start = file.find(&format!("// {function}:")).unwrap();
    file[start..]
        .split_inclusive("\n}\n")
        .next()
        .unwrap()
        .to_owned()
}

#[test]
fn a_regression_is_reported_until_it_is_blessed() {
    let project = Project::library(SOURCE);
    project.write(
        "Cargo.toml",
        &manifest("subject", "").replace("2021", "2018"),
    );
    project.write("tests/bicd/crate_root.rs", "// Mine.\n");
    project.bicd(&[]).succeeds();
    assert_clean(&project);
    let first = files(&project);
    project.bicd(&["-v"]).succeeds().never_says("Prepared");
    assert_eq!(files(&project), first);

    let with_edit = project
        .read(TESTS)
        .replace("edited(), 21);", "edited(), 21); // Checked.");
    let canary = project.path("canary");
    let source = SOURCE
        .replace("11", "12")
        .replace("21", "22")
        .replace("renamed", "new_name")
        .replace(
            "51",
            &format!("let _ = std::fs::create_dir({canary:?}); 51"),
        );
    project
        .write(TESTS, &with_edit)
        .write("src/lib.rs", &source);
    let before = files(&project);
    let ran = project.bicd(&[]).exits(1);
    assert_holds(
        &ran.stderr,
        &[
            "now: 12",
            "was: 11",
            "now: 22",
            "no longer compiles",
            "was not run: side effect",
            "--bless",
        ],
    );
    assert_eq!(files(&project), before);

    project
        .bicd(&["--bless", "--function", "changed"])
        .succeeds();
    let after = project.read(TESTS);
    assert_holds(&after, &["changed(), 12", &test_of("renamed", &with_edit)]);
    assert!(!after.contains("new_name"));

    project.bicd(&["--bless"]).exits(1).says("it was edited");
    let after = project.read(TESTS);
    for function in ["edited", "same", "writes"] {
        assert_holds(&after, &[&test_of(function, &with_edit)]);
    }
    assert_holds(&after, &["new_name(), 31"]);
    assert!(
        !after.contains("renamed") && !after.contains("edited(), 22"),
        "{after}"
    );
    assert_eq!(after.matches("same()").count(), 1);
    assert_eq!(project.read("tests/bicd/crate_root.rs"), "// Mine.\n");
    assert!(!canary.exists());
}

#[test]
fn a_suite_that_is_not_ours_is_refused() {
    let project = Project::library("pub fn one() -> u8 { 1 }");
    let newer = "//! Regression tests, written by `cargo bicd` (format 2).\n";
    for (text, complaint) in [("// Mine.\n", "was not written by"), (newer, "a newer")] {
        project
            .write("tests/bicd/main.rs", text)
            .bicd(&[])
            .exits(2)
            .says(complaint);
        assert_eq!(Vec::from_iter(files(&project).into_values()), [text]);
    }
}
