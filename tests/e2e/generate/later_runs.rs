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

const ONE: &str = "pub fn one() -> u8 { 1 }\n";
const TWO: &str = "pub fn two() -> u8 { 2 }\n";
const ROOT: &str = "tests/bicd/crate_root.rs";

fn with_a_suite() -> Project {
    let project = Project::library(ONE);
    project.bicd(&[]).succeeds();
    project
}

#[test]
fn nothing_is_added_to_a_suite_that_does_not_compile() {
    let project = with_a_suite();
    project
        .write(
            ROOT,
            &(project.read(ROOT) + "\n#[test]\nfn mine() { subject::gone(); }\n"),
        )
        .write("src/lib.rs", &[ONE, TWO].concat());
    let before = files(&project);
    let ran = project.bicd(&[]).exits(3);
    ran.says("cannot be compiled")
        .says("--> tests/bicd/crate_root.rs");
    assert_eq!(files(&project), before);
}

#[test]
fn a_suite_may_use_files_outside_its_folder() {
    let project = with_a_suite();
    let edited = project.read(ROOT).replace("one(), 1", "one(), common::ONE");
    project
        .write(
            "tests/common/mod.rs",
            "pub const ONE: u8 = include_bytes!(\"../../one.txt\").len() as u8;",
        )
        .write("one.txt", "x")
        .write(
            ROOT,
            &(edited + "\n#[path = \"../common/mod.rs\"]\nmod common;\n"),
        )
        .write("src/lib.rs", &[ONE, TWO].concat());
    project.bicd(&[]).succeeds().never_says("was not run");
    assert_holds(&project.read(ROOT), &["two(), 2"]);
    project.tests_pass(&[]);
    assert_eq!(project.read("one.txt"), "x");
}

#[test]
fn a_test_that_an_attribute_ignores_is_left_alone() {
    let project = with_a_suite();
    let ignored = project
        .read(ROOT)
        .replace("#[test]", "#[test]\n#[cfg_attr(unix, ignore)]");
    project
        .write(ROOT, &ignored)
        .write("src/lib.rs", &[&ONE.replace('1', "5"), TWO].concat());
    project.bicd(&[]).succeeds().never_says("now fails");
    assert_holds(&project.read(ROOT), &["one(), 1", "two(), 2"]);
    project.tests_pass(&[]);
}

#[test]
fn a_change_that_only_another_build_sees_is_noticed() {
    let project = Project::library(
        "#[cfg_attr(debug_assertions, path = \"loud.rs\")] mod quiet;\npub fn volume() -> u8 { quiet::VOLUME }",
    );
    let volume = "pub const VOLUME: u8 = 2;";
    project
        .write("src/loud.rs", volume)
        .write("src/quiet.rs", volume);
    project.bicd(&[]).succeeds();
    project.write("src/quiet.rs", &volume.replace('2', "3"));
    project
        .bicd(&[])
        .succeeds()
        .says("does not pass in a release build");
}

#[test]
#[cfg(unix)]
fn a_linked_file_stays_a_link() {
    let project = with_a_suite();
    std::fs::rename(project.path(ROOT), project.path("shared.rs")).unwrap();
    std::os::unix::fs::symlink("../../shared.rs", project.path(ROOT)).unwrap();
    project
        .write("src/lib.rs", &[ONE, TWO].concat())
        .bicd(&[])
        .succeeds();
    assert!(project.path(ROOT).is_symlink());
    assert_holds(&project.read("shared.rs"), &["two(), 2"]);
}

#[test]
#[cfg(unix)]
fn a_backup_and_a_broken_link_are_the_users() {
    let project = with_a_suite();
    let (backup, link) = (
        "tests/bicd/crate_root_old.rs",
        project.path("tests/bicd/more.rs"),
    );
    let before = project.read(ROOT);
    std::os::unix::fs::symlink("../../gone.rs", &link).unwrap();
    project
        .write(backup, &before)
        .write("src/lib.rs", "pub mod more;")
        .write("src/more.rs", TWO);
    project.bicd(&["--bless"]).succeeds().says("1 written");
    assert_eq!(project.read(backup), before);
    assert!(link.is_symlink() && !link.exists());
    project.tests_pass(&[]);
}
