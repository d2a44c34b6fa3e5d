//! Which panics are reported, where, and in which order.

use super::assert_holds;
use crate::support::Project;

const SOURCE: &str = r#"use std::time::Duration;
pub fn after(index: usize) -> usize { index + 1 }
pub fn twice(size: usize) -> usize { size + usize::MAX / 2 + 9 }
pub fn fill(bytes: &[u8]) -> [u8; 2] { let mut all = [0; 2]; all.copy_from_slice(bytes); all }
pub fn unit(text: &str) -> Option<&str> { (text.len() == 3).then(|| &text[1..]) }
pub fn wait(text: &str) -> Option<Duration> { Some(Duration::from_secs(text.parse().ok()?) * 60) }
/// # Panics
///
/// If it is empty.
pub fn first(bytes: &[u8]) -> u8 { bytes[0] }
"#;

#[test]
fn a_parsers_panics_come_first_and_extreme_sizes_are_one_line() {
    let project = Project::library(SOURCE);
    let ran = project.bicd(&["--message-format=json"]).succeeds();
    let at = |lines: &[u32]| {
        Vec::from_iter((lines.iter()).map(|it| format!("reachable_panic src/lib.rs:{it}")))
    };
    assert_eq!(ran.findings(), at(&[5, 6, 4, 2]));
    ran.says("3 panics need an extreme index or size");
    let denied = project.bicd(&["--message-format=json", "-D", "reachable_panic"]);
    assert_eq!(denied.exits(1).findings(), at(&[5, 6, 4, 2, 3, 3]));
    assert_holds(&project.read("tests/bicd/crate_root.rs"), &["first_panics"]);
    assert!(!project.read("tests/bicd/likely_bugs.rs").contains("first"));
    project.tests_pass(&[]);
}

#[test]
fn each_of_several_like_calls_is_made_to_fail() {
    let units = ["minutes", "hours", "days", "weeks", "fortnights", "years"];
    let arm = |(index, unit): (usize, &&str)| {
        format!("        {unit:?} => Some(one * {}),\n", 60 << index)
    };
    let project = Project::library(&format!(
        "pub fn span(text: &str) -> Option<std::time::Duration> {{
    let (number, unit) = text.split_at_checked(text.find(|it: char| !it.is_ascii_digit())?)?;
    let one = std::time::Duration::from_secs(number.parse().ok()?);
    match unit {{\n{}        _ => None,\n    }}\n}}\n",
        String::from_iter(units.iter().enumerate().map(arm))
    ));
    let ran = project.bicd(&["--message-format=json", "-D", "reachable_panic"]);
    let lines = (5..5 + units.len()).map(|it| format!("reachable_panic src/lib.rs:{it}"));
    let (mut found, mut expected) = (ran.exits(1).findings(), Vec::from_iter(lines));
    found.sort();
    expected.sort();
    assert_eq!(found, expected);
}
