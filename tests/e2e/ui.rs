//! Runs `cargo bicd check` on each `ui-tests/NAME.rs`, and compares what it prints with `NAME.stderr`.
//!
//! A case named `silent_*` must print nothing, and every other must print something. A line `//@ flags: ...` adds flags.
//! `BLESS=1 cargo test --test e2e ui::` rewrites the expected output.

use crate::support::{Project, in_repository, manifest};
use cargo_bicd::workers::threads;
use std::fs;
use std::path::Path;

#[test]
fn each_case_prints_what_is_expected() {
    let files = fs::read_dir(in_repository("ui-tests"))
        .unwrap()
        .map(|it| it.unwrap().path());
    let (mut cases, expectations): (Vec<_>, Vec<_>) =
        files.partition(|it| it.extension() == Some("rs".as_ref()));
    cases.sort();
    assert!(!cases.is_empty());
    for file in expectations {
        assert!(
            cases.contains(&file.with_extension("rs")),
            "{} has no case",
            file.display()
        );
    }
    let results = threads::map(2, &cases, |it| difference(it));
    let failures: Vec<String> = results.into_iter().flatten().collect();
    assert!(
        failures.is_empty(),
        "{}\nif the new output is right: BLESS=1 cargo test --test e2e ui::",
        failures.join("\n")
    );
}

fn difference(case: &Path) -> Option<String> {
    let (name, source) = (
        case.file_name()?.to_str()?,
        fs::read_to_string(case).unwrap(),
    );
    let project = Project::empty();
    project
        .write(
            "Cargo.toml",
            &manifest("subject", &format!("[lib]\npath = \"{name}\"")),
        )
        .write(name, &source);
    let flags = source
        .lines()
        .filter_map(|it| it.strip_prefix("//@ flags:"))
        .flat_map(str::split_whitespace);
    let ran = project.bicd(
        &["check", "--quiet"]
            .into_iter()
            .chain(flags)
            .collect::<Vec<_>>(),
    );
    let actual = match ran.code {
        Some(0) => ran.output(),
        Some(1) => ran.output() + "exit status 1\n",
        _ => return Some(format!("{name} did not finish:\n{}", ran.output())),
    };

    if name.starts_with("silent_") != actual.is_empty() {
        return Some(format!("{name} does not do what its name says:\n{actual}"));
    }
    let path = case.with_extension("stderr");
    let expected = fs::read_to_string(&path).unwrap_or_default();
    if actual == expected {
        return None;
    } else if std::env::var_os("BLESS").is_some() {
        fs::write(path, actual).unwrap();
        return None;
    }
    let line = 1 + actual
        .lines()
        .zip(expected.lines())
        .take_while(|it| it.0 == it.1)
        .count();
    Some(format!(
        "{} differs from line {line} on; the output was:\n{actual}",
        path.display()
    ))
}
