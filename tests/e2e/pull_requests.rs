//! `--in-diff`, `--since` and `--shard`.

use crate::support::{Project, faulty, manifest, run};
use std::fs::File;

#[test]
fn a_change_is_told_only_about_its_own_lines() {
    let project = Project::empty();
    let guarded = |guard: &str| {
        format!("pub fn g(x: u8) -> u8 {{\n{guard}\nif x > 9 {{ 1 }} else {{ 2 }}\n}}\n")
    };
    let edited = |result: &str| {
        format!("pub fn h(x: u8) -> u8 {{\nif x > 9 && x < 5 {{ return 1; }}\n{result}\n}}\n")
    };
    project
        .write(".gitignore", "target")
        .write(
            "ws/Cargo.toml",
            &manifest("subject", "[lib]\npath = \"é b.rs\""),
        )
        .write(
            "ws/é b.rs",
            &[faulty("old"), guarded(""), edited("2")].concat(),
        );
    project.git(&["init", "-q", "--initial-branch=trunk"]);
    project.git(&["add", "."]);
    project.git(&["commit", "-qm", "base"]);
    project.git(&["checkout", "-qb", "topic"]);
    let findings =
        |flags: &[&str]| project.findings(&[&["--manifest-path=ws/Cargo.toml"], flags].concat());
    assert!(findings(&["--since", "trunk"]).is_empty());

    // The new guard kills an old line, and the edit of `h` is beside a finding that was there before.
    let changed = [
        faulty("old"),
        guarded("if x > 5 { return 0; }"),
        edited("3"),
        faulty("new"),
    ]
    .concat();
    project
        .write("ws/é b.rs", &changed)
        .git(&["commit", "-qam", "change"]);
    let own = ["dead_branch é b.rs:4", "dead_branch é b.rs:10"];
    assert_eq!(findings(&[]).len(), 4);
    assert_eq!(findings(&["--since", "trunk"]), own);
    for style in ["--unified=3", "--no-prefix", "--relative=ws"] {
        project.write(
            "change.diff",
            &project.git(&["diff", style, "trunk"]).stdout,
        );
        assert_eq!(findings(&["--in-diff", "change.diff"]), own, "{style}");
    }
    let mut piped = project.bicd_command(&["check", "--in-diff=-", "--message-format=json"]);
    piped
        .current_dir(project.path("ws"))
        .stdin(File::open(project.path("change.diff")).unwrap());
    assert_eq!(run(&mut piped).succeeds().findings(), own);

    project
        .write("ws/é b.rs", &format!("{changed}pub mod untracked;\n"))
        .write("ws/untracked.rs", &faulty("f"));
    assert_eq!(
        findings(&["--since", "HEAD"]),
        ["dead_branch untracked.rs:1"]
    );

    let check = |flag: &str| project.bicd(&["check", "--manifest-path=ws/Cargo.toml", flag]);
    check("--since=absent")
        .exits(2)
        .says("cannot find what changed since `absent`");
    check("--in-diff=absent")
        .exits(2)
        .says("cannot read the diff");
    check("--in-diff=.gitignore")
        .exits(2)
        .says("not a unified diff");
    project.write("ws/é b.rs", &faulty("rewritten"));
    check("--in-diff=change.diff").says("the diff does not match");
}

/// `b` has its function only when it is built together with `a`, which turns on its feature.
fn workspace() -> Project {
    let project = Project::empty();
    project
        .write(
            "Cargo.toml",
            "[workspace]\nresolver = \"2\"\nmembers = [\"a\", \"b\"]",
        )
        .write(
            "a/Cargo.toml",
            &manifest(
                "a",
                "[dependencies]\nb = { path = \"../b\", features = [\"on\"] }",
            ),
        )
        .write(
            "a/src/lib.rs",
            &["f", "g", "h", "i", "j"].map(faulty).concat(),
        )
        .write("b/Cargo.toml", &manifest("b", "[features]\non = []"))
        .write(
            "b/src/lib.rs",
            &format!("#[cfg(feature = \"on\")] {}", faulty("f")),
        );
    project
}

#[test]
fn the_shards_of_check_add_up() {
    let project = workspace();
    let whole = project.findings(&[]);
    assert_eq!(whole.len(), 6);
    for shards in [&["1/2", "2/2"][..], &["0/3", "1/3", "2/3"]] {
        let parts: Vec<Vec<String>> = shards
            .iter()
            .map(|it| project.findings(&["--shard", it]))
            .collect();
        assert!(parts.iter().all(|it| it.len() < whole.len()), "{parts:?}");
        let mut together = parts.concat();
        together.sort();
        assert_eq!(together, whole);
    }
    for wrong in ["3/2", "1/0", "half"] {
        project
            .bicd(&["check", "--shard", wrong])
            .exits(2)
            .says("expected K/N");
    }
}

#[test]
fn each_shard_writes_its_own_packages_tests_as_the_whole_run_would() {
    let (whole, sharded) = (workspace(), workspace());
    whole.bicd(&[]).succeeds();
    sharded.bicd(&["--shard=2/2"]).succeeds();
    assert!(!sharded.path("a/tests").exists());
    sharded.bicd(&["--shard=1/2"]).succeeds();
    for package in ["a", "b"] {
        for file in std::fs::read_dir(whole.path(&format!("{package}/tests/bicd"))).unwrap() {
            let path = format!(
                "{package}/tests/bicd/{}",
                file.unwrap().file_name().display()
            );
            assert_eq!(sharded.read(&path), whole.read(&path));
        }
    }
}

#[test]
fn neither_an_attribute_nor_a_folders_name_hides_a_change() {
    let project = Project::library("#[path = \"../a/src/lib.rs\"] pub mod inner;\n");
    project
        .write("a/src/lib.rs", "\n")
        .write(".gitignore", "target\n*.diff");
    project.git(&["init", "-q"]);
    project.git(&["add", "."]);
    project.git(&["commit", "-qm", "start"]);
    project.write("a/src/lib.rs", &faulty("f"));
    for flags in [&["diff"][..], &["diff", "--no-prefix"]] {
        project.write("change.diff", &project.git(flags).stdout);
        assert_eq!(
            project.findings(&["--in-diff=change.diff"]).len(),
            1,
            "{flags:?}"
        );
    }
    project.write(".gitattributes", "*.rs -diff");
    assert_eq!(project.findings(&["--since=HEAD"]).len(), 1);
}
