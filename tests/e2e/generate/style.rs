//! How the tests read, and which slips they catch.

use super::{assert_clean, assert_holds};
use crate::support::Project;

const SOURCE: &str = r#"#[derive(Debug)]
pub struct Queue<T> { items: Vec<T>, origin: std::net::Ipv4Addr }
impl<T: PartialEq> Queue<T> {
    #[deprecated]
    pub fn empty() -> Self { Self::new() }
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self { Queue { items: Vec::new(), origin: [0; 4].into() } }
    pub fn push(&mut self, item: T) { self.items.push(item); }
    pub fn clear(&mut self) { self.items.clear(); }
    pub fn turn(&mut self) { self.items.reverse(); }
    pub fn contains(&self, item: &T) -> bool { self.items.contains(item) && self.origin.is_unspecified() }
    pub fn sizes(&self) -> (usize, Option<usize>) { (self.items.len(), Some(self.items.len())) }
    pub fn iter(&self) -> impl Iterator<Item = &T> { self.items.iter() }
}
pub fn label(first: &str, last: &str) -> String { format!("{last}{first}") }
pub fn size(grams: u32) -> u8 { if grams < 500 { 1 } else if grams < 900 { 2 } else { 3 } }
pub fn port(text: &str) -> Result<u16, String> { text.parse().map_err(|it| format!("bad port: {it}")) }
"#;

#[test]
fn tests_are_short_and_notice_lost_work() {
    let project = Project::library(SOURCE);
    project.bicd(&[]).succeeds();
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_holds(
        &tests,
        &[
            "let mut queue = Queue::new();",
            "for (grams, expected) in [",
            "starts_with(\"bad port:\")",
        ],
    );
    for unwanted in [
        "2i32",
        "invalid digit",
        "cannot parse",
        "_2()",
        "label(\"\"",
        ", \"\")",
    ] {
        assert!(!tests.contains(unwanted), "`{unwanted}` in:\n{tests}");
    }
    assert_eq!(tests.matches("::empty()").count(), 1, "{tests}");
    assert_eq!(tests.matches(".clear()").count(), 1, "{tests}");
    assert!(tests.lines().all(|it| it.len() <= 100), "{tests}");
    assert_clean(&project);
    for (work, slip) in [
        ("self.items.clear();", ""),
        ("self.items.reverse();", ""),
        ("self.items.contains(item)", "false"),
        ("(self.items.len(), Some(self.items.len()))", "(0, Some(0))"),
        ("{last}{first}", "{first}{last}"),
    ] {
        project.write("src/lib.rs", &SOURCE.replace(work, slip));
        project
            .cargo(&["test", "--test", "bicd"])
            .says("test result: FAILED");
    }
}
