//! Texts that the search must find a piece at a time. The solver is off, as code of a real size is
//! too large for it.

use super::assert_holds;
use crate::support::{Project, run};

#[test]
fn keywords_behind_a_shared_helper_are_found() {
    let project = Project::library(
        r#"fn number(s: &[u8]) -> Option<u8> {
            let digit = |at: usize| s[at].is_ascii_digit();
            if digit(0) && digit(1) && digit(2) && digit(3) && digit(4) { Some(s[4] - b'0') } else { None }
        }
        fn short(s: &[u8]) -> Option<u8> { if s.len() == 5 { number(s) } else { None } }
        fn long(s: &[u8]) -> Option<u8> {
            if s.len() != 24 || s[5] != b'/' || s[11] != b'/' || s[17] != b'/' { return None; }
            let sum = number(&s[..5])? + number(&s[6..11])? + number(&s[12..17])?;
            Some(sum + match &s[18..] {
                b"copper" => 1, b"cobalt" => 2, b"nickel" => 3, b"silver" => 4, b"sodium" => 5,
                _ => return None,
            })
        }
        pub fn lot(text: &str) -> Option<u8> { short(text.as_bytes()).or_else(|| long(text.as_bytes())) }"#,
    );
    run(project.bicd_command(&[]).env("BICD_METHODS", "concrete")).succeeds();
    assert_holds(
        &project.read("tests/bicd/crate_root.rs"),
        &["/copper", "/cobalt", "/nickel", "/silver", "/sodium"],
    );
    project.tests_pass(&[]);
}

#[test]
fn a_table_is_filled_with_distinct_characters() {
    let project = Project::library(
        r#"pub fn alphabet(text: &str) -> &'static str {
            let mut letters = Vec::new();
            for letter in text.chars().filter(|&it| it > '\u{ff}') {
                if !letters.contains(&letter) { letters.push(letter); }
            }
            if letters.len() > 20 { "large" } else { "small" }
        }"#,
    );
    run(project.bicd_command(&[]).env("BICD_METHODS", "concrete")).succeeds();
    assert_holds(&project.read("tests/bicd/crate_root.rs"), &["\"large\""]);
    project.tests_pass(&[]);
}
