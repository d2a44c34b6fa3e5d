//! The tests that `cargo bicd` writes, and how it treats them on later runs.

mod binaries;
mod builds;
mod fakes;
mod files;
mod futures;
mod gaps;
mod hazards;
mod later_runs;
mod moments;
mod panics;
mod slips;
mod style;
mod texts;
mod world;

use crate::support::{Project, manifest};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::process::Stdio;

/// The files of `tests/bicd`, by name.
fn files(project: &Project) -> BTreeMap<String, String> {
    let entries = fs::read_dir(project.path("tests/bicd"))
        .into_iter()
        .flatten()
        .map(Result::unwrap);
    entries
        .map(|it| {
            (
                it.file_name().into_string().unwrap(),
                fs::read_to_string(it.path()).unwrap(),
            )
        })
        .collect()
}

/// Each test of a package: the function that it is about, and its `cfg`.
struct Suite(Vec<(String, String)>);

impl Suite {
    fn of(project: &Project) -> Suite {
        let text = String::from_iter(files(project).into_values());
        let tests = text.split("\n// ").filter(|it| it.contains(" [bicd "));
        let test = |text: &str| {
            let gate = text
                .split_once("#[cfg(")
                .and_then(|it| it.1.split_once(")]\n"));
            (
                text.split(": ").next().unwrap().to_owned(),
                gate.unwrap_or_default().0.to_owned(),
            )
        };
        Suite(tests.map(test).collect())
    }

    fn functions(&self) -> Vec<String> {
        Vec::from_iter(BTreeSet::from_iter(self.0.iter().map(|it| it.0.clone())))
    }

    /// Of the function's first test.
    #[track_caller]
    fn gate(&self, function: &str) -> &str {
        let test = self.0.iter().find(|it| it.0 == function);
        &test
            .unwrap_or_else(|| panic!("`{function}` has no test: {:?}", self.0))
            .1
    }
}

#[track_caller]
fn assert_holds(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "expected `{part}` in:\n{text}");
    }
}

/// Each text of the source that starts with "hit" stands in a test, up to its first placeholder.
#[track_caller]
fn assert_hits(source: &str, tests: &str) {
    let texts = source.split('"').filter_map(|it| it.split('{').next());
    let hits = Vec::from_iter(texts.filter(|it| it.starts_with("hit ") && *it != "hit ..."));
    assert!(!hits.is_empty());
    assert_holds(tests, &hits);
}

#[track_caller]
fn assert_clean(project: &Project) {
    project
        .cargo(&["clippy", "--test", "bicd", "--", "-D", "warnings"])
        .succeeds();
    let edition = project
        .read("Cargo.toml")
        .split("edition = \"")
        .nth(1)
        .unwrap()[..4]
        .to_owned();
    crate::support::run(project.command("rustfmt").args([
        "--check",
        "--edition",
        &edition,
        "tests/bicd/main.rs",
    ]))
    .succeeds();
}

#[test]
fn every_kind_of_interface_is_called() {
    let source = include_str!("interface.rs.in");
    let project = Project::library(source);
    project
        .bicd(&["-v", "--html", "report.html"])
        .succeeds()
        .says("with 0 disagreements")
        .never_says("Dropped");
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_hits(source, &tests);
    assert_holds(&tests, &["hash_one", "is_nan()", "lasting(WIDE, "]);
    assert!(!tests.contains("forbidden"));
    assert_holds(
        &project.read("report.html"),
        &["is never called directly", "no way to build an argument"],
    );
    project.cargo(&["test", "--test", "bicd"]).succeeds();
    assert_clean(&project);
}

/// The canary's path is absolute, so that an effect shows from any working folder.
fn behaviour(canary: &std::path::Path) -> Project {
    let project = Project::empty();
    let canary = format!("{canary:?}");
    let dependency = "[dependencies]\nhelper = { path = \"helper\" }";
    project
        .write(
            "Cargo.toml",
            &manifest("subject", dependency).replace("2021", "2024"),
        )
        .write(
            "src/lib.rs",
            &include_str!("behaviour.rs.in").replace("\"CANARY\"", &canary),
        )
        .write("helper/Cargo.toml", &manifest("helper", ""))
        .write(
            "helper/src/lib.rs",
            &format!("pub fn touch() -> bool {{ std::fs::create_dir({canary}).is_ok() }}"),
        );
    project
}

#[test]
fn tests_are_strong_stable_and_safe() {
    let elsewhere = Project::empty();
    let canary = elsewhere.path("canary");
    let project = behaviour(&canary);
    let ran = project
        .bicd(&["-j1"])
        .succeeds()
        .says("bicd::reachable_panic")
        .says("successor(u8::MAX)");
    let skipped = [
        "skipped `save(true)`",
        "skipped `send(true)`",
        "emit(&Disk, true)`",
        "skipped `trouble(1)`",
    ];
    assert_holds(&ran.stderr, &skipped);
    assert_holds(
        &ran.stderr,
        &[
            "`trouble(2)`: it aborts",
            "`trouble(3)`: it overflows",
            "`trouble(4)`: it hangs",
        ],
    );

    let tests = project.read("tests/bicd/crate_root.rs");
    let readable = [
        "use subject::{",
        "(200u8, 100), // `*level == 200` is true",
        "fn clamp_in_each_case()",
    ];
    assert_holds(&tests, &readable);
    assert_holds(
        &tests,
        &[
            "(LIMIT, true),",
            "(LIMIT - 1, false),",
            "assert_eq!(level, expected);",
        ],
    );
    assert_holds(
        &tests,
        &[
            "assert!(ratio(2.0).is_nan());",
            "0.30000000000000004",
            ").abs() <= 1e-12",
            ".reading(), ",
            "order().len(), 3",
        ],
    );
    assert_holds(
        &tests,
        &[
            r#"#[should_panic(expected = "an unlucky \"start\"")]"#,
            "save(false)",
            "Journal(false)",
            "Isolated::new().run(|| {\n        assert!(!environment());",
        ],
    );
    for unwanted in [
        "clock",
        "ticket",
        "address",
        "items[",
        "Journal(true)",
        "overflow",
    ] {
        assert!(
            !tests.contains(unwanted),
            "unexpected `{unwanted}` in:\n{tests}"
        );
    }
    let bugs = [
        "Likely bugs",
        "#[cfg(debug_assertions)]",
        "attempt to add with overflow",
    ];
    assert_holds(&project.read("tests/bicd/likely_bugs.rs"), &bugs);
    project.cargo(&["test", "--test", "bicd"]).succeeds();
    project
        .cargo(&["test", "--test", "bicd", "--release"])
        .succeeds();
    assert_clean(&project);

    // Another copy is killed just as it starts to write, and then finishes with other settings.
    let (twin, whole) = (behaviour(&canary), files(&project));
    let mut child = twin
        .bicd_command(&["-j2"])
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while !twin.path("tests/bicd").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_micros(200));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let left = files(&twin);
    assert!(left.iter().all(|(name, text)| whole[name] == *text));
    assert!(!left.contains_key("main.rs") || left == whole);
    twin.bicd(&["-j2"]).succeeds().says("bicd::reachable_panic");
    assert_eq!(files(&twin), whole);
    assert!(!canary.exists());
}

#[test]
fn an_allowed_effect_is_tested_away_from_the_project() {
    let project =
        Project::library("pub fn make() -> bool { let _ = std::fs::create_dir(\"litter\"); true }");
    project.bicd(&["--allow-effect", "*"]).succeeds();
    assert_holds(
        &project.read("tests/bicd/crate_root.rs"),
        &["assert!(make());"],
    );
    assert!(!project.path("litter").exists());
}

#[test]
fn an_unusual_manifest_gets_working_tests() {
    let project = Project::empty();
    let text = manifest(
        "old-style",
        "autotests = false\n[lib]\nname = \"renamed\"\n[features]\nextra = []",
    )
    .replace("2021", "2015");
    let source = "#![no_std]\npub fn double(x: u8) -> u16 { u16::from(x) * 2 }\n\
                  #[cfg(feature = \"extra\")]\npub mod extra;\n";
    let extra = "#[derive(Debug, PartialEq)]\npub struct Even(pub u8);\n\
                 impl ::core::convert::TryFrom<u8> for Even {\n    type Error = ();\n\
                 fn try_from(x: u8) -> Result<Even, ()> { if x & 1 == 0 { Ok(Even(x)) } else { Err(()) } }\n}\n";
    project
        .write("Cargo.toml", &text)
        .write("src/lib.rs", source)
        .write("src/extra.rs", extra);
    let section = "[[test]]\nname = \"bicd\"\npath = \"tests/bicd/main.rs\"\n";
    project
        .bicd(&["--features", "extra"])
        .succeeds()
        .says(section);
    assert_eq!(project.read("Cargo.toml"), text);

    project.write("Cargo.toml", &(text + section));
    project
        .cargo(&["test", "--test", "bicd"])
        .succeeds()
        .says("double_")
        .never_says("even_");
    project
        .cargo(&["test", "--test", "bicd", "--features", "extra"])
        .succeeds()
        .says("extra::even_try_from");
    assert_clean(&project);
}
