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
