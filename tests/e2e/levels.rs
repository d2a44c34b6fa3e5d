//! Lint levels, the comments that silence a finding, and `explain`.

use crate::support::{Project, faulty};

#[test]
fn the_last_level_given_decides_the_exit_status() {
    let project = Project::library(&faulty("f"));
    for (flags, status, shown) in [
        ("", 0, "warning["),
        ("--deny", 1, "error["),
        ("-- -D warnings", 1, "error["),
        ("-D bicd::dead-branch", 1, "error["),
        ("-D doomed_code", 0, "warning["),
        ("-D all -W dead_branch", 0, "warning["),
        ("-W dead_branch -D all", 1, "error["),
        ("--deny -A dead_branch", 0, ""),
    ] {
        let ran = project
            .bicd(
                &["check"]
                    .into_iter()
                    .chain(flags.split_whitespace())
                    .collect::<Vec<_>>(),
            )
            .exits(status);
        let heading = ran
            .stderr
            .lines()
            .find_map(|it| it.split_once("bicd::dead_branch]"));
        assert_eq!(heading.map_or("", |it| it.0), shown, "{flags}");
    }
}

#[test]
fn an_unknown_lint_is_an_error_that_names_the_nearest() {
    let project = Project::library(&format!("\n// bicd: allow(dead_brunch)\n{}", faulty("f")));
    project
        .bicd(&["check", "-A", "domed_code"])
        .exits(2)
        .says("did you mean `doomed_code`?");
    project
        .bicd(&["explain", "configdead"])
        .exits(2)
        .says("did you mean `config_dead`?");
    project
        .bicd(&["check"])
        .exits(2)
        .says("src/lib.rs:2: unknown lint `dead_brunch`; did you mean `dead_branch`?");
    project.write(
        "src/lib.rs",
        &format!("// bicd: alow(dead_branch)\n{}", faulty("f")),
    );
    project
        .bicd(&["check"])
        .exits(2)
        .says("src/lib.rs:1: expected `// bicd: allow(");
}

#[test]
fn each_explanation_has_an_example_that_fires_and_a_cure_that_does_not() {
    let project = Project::library("");
    let listing = project.bicd(&["explain"]).succeeds().stdout;
    let lints: Vec<&str> = listing
        .lines()
        .filter_map(|it| it.split(' ').next()?.strip_prefix("bicd::"))
        .collect();
    assert_eq!(lints.len(), 5);
    let mut root = String::new();
    for lint in &lints {
        let text = project.bicd(&["explain", lint]).succeeds().stdout;
        let blocks: Vec<&str> = text
            .split("```rust")
            .skip(1)
            .filter_map(|it| it.split("```").next())
            .collect();
        assert_eq!(blocks.len(), 2, "{lint}");
        project
            .write(&format!("src/{lint}.rs"), blocks[0])
            .write(&format!("src/{lint}_cured.rs"), blocks[1]);
        root += &format!("pub mod {lint};\npub mod {lint}_cured;\n");
    }
    project.write("src/lib.rs", &root);

    let findings = project
        .bicd(&["-W", "all", "--message-format=json"])
        .succeeds()
        .findings();
    for lint in lints {
        assert!(
            findings
                .iter()
                .any(|it| it.starts_with(&format!("{lint} src/{lint}.rs"))),
            "{lint}: {findings:?}"
        );
    }
    assert!(
        !findings.iter().any(|it| it.contains("_cured")),
        "{findings:?}"
    );
}
