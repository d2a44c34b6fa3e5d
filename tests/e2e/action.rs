//! The action for GitHub, whose steps run here on a repository of our own, and what it prints.
#![cfg(target_os = "linux")]

use crate::support::{BINARY, Project, Ran, faulty, in_repository, run};

fn step(runner: &Project, name: &str, variables: &[(&str, &str)]) -> Ran {
    let status = run(&mut runner.bicd_command(&["setup", "--status"])).stdout;
    let cache = status
        .strip_prefix("cache: ")
        .unwrap()
        .split_once("/bicd-rust-");
    let path = format!(
        "{}:{}",
        runner.path("bin").display(),
        std::env::var("PATH").unwrap()
    );
    let mut bash = runner.command("bash");
    bash.arg(in_repository("action/run"))
        .arg(name)
        .current_dir(runner.path("checkout"));
    bash.env("GITHUB_ACTION_PATH", in_repository(""))
        .env("RUNNER_TEMP", runner.root());
    bash.env("GITHUB_OUTPUT", runner.path("outputs"))
        .env("GITHUB_STEP_SUMMARY", runner.path("summary"));
    bash.envs([
        ("RUNNER_OS", "Linux"),
        ("RUNNER_ARCH", "X64"),
        ("BICD_CACHE_DIR", cache.unwrap().0),
    ]);
    bash.envs([
        ("INPUT_ARGS", "--workspace"),
        ("INPUT_DENY", "true"),
        ("GITHUB_BASE_REF", ""),
    ]);
    // `install.rs` tests the real installation.
    bash.envs((name == "install").then_some(("PATH", path)));
    run(bash.envs(variables.iter().copied()))
}

#[test]
fn it_installs_once_and_fails_on_a_pull_requests_own_lines() {
    let origin = Project::library(&faulty("old"));
    origin.git(&["init", "-qb", "main"]);
    origin.git(&["add", "."]);
    origin.git(&["commit", "-qm", "old"]);
    origin.git(&["checkout", "-qb", "change"]);
    origin.write("src/lib.rs", &(faulty("old") + &faulty("new")));
    origin.git(&["commit", "-qam", "new"]);
    let runner = Project::empty();
    runner.git(&[
        "clone",
        "-q",
        "--depth=1",
        &format!("file://{}", origin.root().display()),
        "checkout",
    ]);
    runner.script(
        "bin/cargo",
        &format!(
            "echo \"$*\" >> \"$RUNNER_TEMP/calls\"; install -D '{BINARY}' \"$7/bin/cargo-bicd\""
        ),
    );

    step(&runner, "describe-cache", &[]).succeeds();
    let outputs = runner.read("outputs");
    let key = outputs.lines().next().unwrap();
    assert!(
        key.starts_with("key=cargo-bicd-Linux-X64-") && key.len() > 60,
        "{key}"
    );
    assert!(outputs.ends_with(&format!(
        "/toolchains/{}-*\nEND\n",
        cargo_bicd::pinned::RUST_VERSION
    )));
    for _ in 0..2 {
        step(&runner, "install", &[]).succeeds().says("Ready");
    }
    assert_eq!(runner.read("calls").lines().count(), 1);

    let base = ("GITHUB_BASE_REF", "main");
    step(&runner, "check", &[base])
        .exits(1)
        .says("::error file=src/lib.rs,line=2,")
        .never_says("line=1,");
    assert!(runner.read("summary").contains("1 finding"));
    step(&runner, "check", &[base, ("INPUT_DENY", "false")])
        .succeeds()
        .says("::warning file=src/lib.rs,line=2,");
    step(&runner, "check", &[])
        .succeeds()
        .says("::warning file=src/lib.rs,line=1,");
}

#[test]
fn it_and_the_documented_workflows_are_well_formed() {
    let (folder, page) = (
        Project::empty(),
        std::fs::read_to_string(in_repository("docs/ci.md")).unwrap(),
    );
    let fits = |schema: &str, file: std::path::PathBuf| {
        run(folder
            .command("check-jsonschema")
            .args(["--builtin-schema", schema])
            .arg(file))
        .succeeds();
    };
    fits("github-actions", in_repository("action.yml"));
    let workflows = Vec::from_iter(page.split("```yaml\n").skip(1));
    assert!(!workflows.is_empty());
    for workflow in workflows {
        folder.write("workflow.yml", workflow.split("```").next().unwrap());
        fits("github-workflows", folder.path("workflow.yml"));
    }
    run(folder
        .command("shellcheck")
        .arg(in_repository("action/run")))
    .succeeds();
}

#[test]
fn the_worst_is_annotated_first_and_the_summary_has_all() {
    let mut source = String::from_iter((0..11).map(|it| faulty(&format!("f{it}"))));
    source +=
        "pub fn last(x: Option<u8>) -> u8 { if x.is_none() { x.unwrap() } else { 2 } } // ```\n";
    let project = Project::library(&source);
    project.write("summary", "An earlier step's.\n");
    let mut check = project.bicd_command(&["check", "--message-format=github"]);
    let ran = run(check.env("GITHUB_STEP_SUMMARY", "summary")).succeeds();
    assert_eq!(ran.stdout.lines().count(), 12);
    assert!(ran.stdout.lines().next().unwrap().contains("doomed_code"));
    let summary = project.read("summary");
    assert!(summary.starts_with("An earlier step's.\n") && summary.ends_with("\n````\n"));
    assert_eq!(summary.matches("warning[bicd::").count(), 12);
}
