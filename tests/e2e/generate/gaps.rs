//! `--gaps` and `--covered`.

use super::slips::assert_notices;
use super::{Suite, assert_holds, files};
use crate::support::{Project, manifest};

const SOURCE: &str = r#"pub fn grade(points: u32) -> &'static str {
    if points > 90 {
        "best"
    } else if points > 50 {
        "fair"
    } else {
        "poor"
    }
}

pub fn greet(name: &str) -> u8 {
    if name.is_empty() {
        return 0;
    }
    1
}

pub fn unlock(key: &str) -> u8 {
    let sum = key.bytes().fold(7u64, |sum, it| (sum ^ u64::from(it)).wrapping_mul(sum | 0x1_0000_01b3));
    if sum != SUM {
        return 0;
    }
    1
}

#[cfg(test)]
mod tests {
    #[test]
    fn best() {
        assert_eq!(super::grade(99), "best");
    }
}
"#;

const KEY: &str = "open the pod bay doors";

fn project() -> Project {
    let sum = key_sum();
    let project = Project::library(&format!("{SOURCE}const SUM: u64 = {sum};\n"));
    let canary = project.path("canary");
    project.write(
        "tests/own.rs",
        &format!(
            "#[test]\nfn greets() {{\n    subject::greet(\"\");\n    subject::grade(60);\n    \
             std::fs::write({canary:?}, \"\").unwrap();\n    subject::greet({KEY:?});\n}}\n"
        ),
    );
    project
}

fn key_sum() -> u64 {
    (KEY.bytes()).fold(7, |sum, it| {
        (sum ^ u64::from(it)).wrapping_mul(sum | 0x1_0000_01b3)
    })
}

#[test]
fn only_what_the_own_tests_miss_is_written() {
    let project = project();
    project
        .bicd(&["--gaps", "--html", "report.html"])
        .succeeds()
        .says("your tests cover 6 regions; these 3 tests add 5")
        .says("1 of your 2 tests could be followed only in part, such as `greets`");
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_holds(&tests, &["\"poor\"", "greet(\"a\"), 1"]);
    assert!(!tests.contains("\"best\"") && !tests.contains("\"fair\""));
    assert!(!project.path("canary").exists());
    assert_holds(
        &project.read("report.html"),
        &["6 covered by your tests", "your test `tests::best`"],
    );
    let written = files(&project);
    project.write(
        "Cargo.toml",
        &manifest("subject", "[package.metadata.bicd]\ngaps = true"),
    );
    let summary = project
        .bicd(&["--message-format=json"])
        .succeeds()
        .summary();
    assert_eq!(summary["gaps"], serde_json::json!({"own": 6, "added": 5}));
    assert_eq!(files(&project), written);
    project.tests_pass(&[]);
}

#[test]
fn a_gap_is_filled_in_a_state_where_the_call_matters() {
    let project = Project::library(
        "pub struct Tags(Vec<u8>);
impl Tags {
    pub fn new() -> Tags { Tags(Vec::new()) }
    pub fn add(&mut self, tag: u8) { self.0.push(tag); }
    pub fn count(&self) -> usize { self.0.len() }
    pub fn is_empty(&self) -> bool { self.count() == 0 }
    pub fn clear(&mut self) { self.0.clear(); }
    pub fn has(&self, tag: u8) -> bool { self.0.contains(&tag) }
}
#[test]
fn adds() {
    let mut tags = Tags::new();
    tags.add(1);
    assert_eq!(tags.count(), 1);
}
",
    );
    project
        .bicd(&["--gaps"])
        .succeeds()
        .says("these 2 tests add 3");
    project.tests_pass(&[]);
    let slips = [("self.0.clear();", ""), ("self.0.contains(&tag)", "false")];
    assert_notices(&project, &slips);
}

#[test]
fn the_own_tests_inputs_are_read_only_for_gaps() {
    let project = project();
    let test = format!("#[test]\nfn greets() {{ subject::greet({KEY:?}); }}\n");
    project.write("tests/own.rs", &test);
    let unlocks = |flags: &[&str]| {
        let ran = project.bicd(&[&["--function=unlock"], flags].concat());
        (ran.succeeds(), project.read("tests/bicd/crate_root.rs"))
    };
    let (ran, tests) = unlocks(&[]);
    ran.says("pass `--gaps`");
    assert!(!tests.contains(KEY));
    assert_holds(&unlocks(&["--gaps"]).1, &[KEY]);
}

#[test]
fn an_lcov_file_counts_unless_it_is_about_other_sources() {
    let project = project();
    let covered = |file: &str, function: u32, last: u32| {
        let text = format!(
            "SF:/elsewhere/{file}\nFN:{function},greet\nDA:11,1\nDA:12,1\nDA:{last},1\nend_of_record\n"
        );
        project.write("lcov.info", &text);
        project.bicd(&["--covered", "lcov.info"])
    };
    covered("src/other.rs", 11, 15)
        .exits(2)
        .says("is from another project");
    covered("src/lib.rs", 10, 15).exits(2).says("is stale");
    covered("src/lib.rs", 11, 900)
        .exits(2)
        .says("has no line 900");
    project
        .bicd(&["--covered", "Cargo.toml"])
        .exits(2)
        .says("is not an LCOV file");
    assert!(files(&project).is_empty());
    covered("src/lib.rs", 11, 15).succeeds();
    assert_eq!(Suite::of(&project).functions(), ["grade", "unlock"]);
}

#[test]
fn a_change_gets_tests_for_its_own_missed_lines() {
    let project = project();
    project.write(".gitignore", "target");
    project.git(&["init", "-q"]);
    project.git(&["add", "."]);
    project.git(&["commit", "-qm", "base"]);
    let arm = "} else if points == 33 {\n        \"odd\"\n    } else {";
    let changed = (project
        .read("src/lib.rs")
        .replace("\"best\"\n", "\"best\" // Tested.\n"))
    .replace("} else {", arm);
    project.write("src/lib.rs", &changed);
    project.bicd(&["--gaps", "--since=HEAD"]).succeeds();
    assert_eq!(Suite::of(&project).0.len(), 1);
    assert_holds(
        &project.read("tests/bicd/crate_root.rs"),
        &["assert_eq!(grade(33), \"odd\");"],
    );
}
