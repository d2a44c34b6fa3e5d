//! What a release wrote, and the interface that it had, still hold in this build.
//!
//! Each folder in `tests/releases` is a crate as one release left it, and never changes again.
//! `RECORD=FOLDER cargo test --test e2e releases::` writes the `interface.txt` of a new one.

use crate::support::{Project, Ran, in_repository};
use serde_json::Value;
use std::collections::BTreeSet;
use std::fs;

const COMMANDS: [&str; 7] = [
    "",
    "check",
    "cover",
    "lower",
    "setup",
    "explain",
    "completions",
];

/// Each is run for its exit status and its JSON, and between them they use every hidden alias.
const CALLS: [&str; 17] = [
    "--verbose --message-format json",
    "check --verbose --message-format json",
    "check --all --message-format json-diagnostic-rendered-ansi",
    "check --message-format sarif",
    "check --deny",
    "check -- -D warnings",
    "check -D bicd::dead-branch",
    "check --deny -A all",
    "check -D no_such_lint",
    "check --function no_such_function",
    "check --no-such-flag",
    "cover lowered.bicd --message-format json",
    "cover lowered.bicd --goal paths --message-format json",
    "cover missing.bicd",
    "lower size --stage smt",
    "setup --status",
    "completions bash",
];

fn releases() -> Vec<String> {
    let folders = fs::read_dir(in_repository("tests/releases")).unwrap();
    let names = folders.map(|it| it.unwrap().file_name().into_string().unwrap());
    let releases = Vec::from_iter(names.map(|it| format!("tests/releases/{it}")));
    assert!(!releases.is_empty());
    releases
}

fn call(project: &Project, line: &str) -> Ran {
    project.bicd(&Vec::from_iter(line.split_whitespace()))
}

/// One line for each thing that a program may rely on.
fn interface(project: &Project) -> BTreeSet<String> {
    let mut facts = BTreeSet::new();
    for command in COMMANDS {
        let help = call(project, &format!("{command} -h")).succeeds().stdout;
        let name = format!("cargo bicd {command}");
        facts.extend(
            flags(&help)
                .iter()
                .map(|it| format!("flag of `{}`: {it}", name.trim())),
        );
    }
    let lints = call(project, "explain").succeeds().stdout;
    let with_level = |line: &str| Vec::from_iter(line.split_whitespace().take(2)).join(" ");
    facts.extend(lints.lines().map(|it| format!("lint: {}", with_level(it))));

    let mut note = |what: &str, ran: Ran| {
        facts.insert(format!("status of {what}: {}", ran.code.unwrap()));
        let documents = serde_json::Deserializer::from_str(&ran.stdout).into_iter::<Value>();
        for document in documents.map_while(Result::ok).filter(Value::is_object) {
            let other = if document["runs"].is_array() {
                "sarif"
            } else {
                "cover"
            };
            let kind = document["reason"].as_str().unwrap_or(other);
            keys(&document, &format!("key of {kind}: "), &mut facts);
        }
    };
    for line in CALLS {
        note(&format!("`{line}`"), call(project, line));
    }
    let source = project.read("src/lib.rs");
    project.write("src/lib.rs", &source.replace("'L'", "'M'"));
    note(
        "a kept test that fails",
        call(project, "--message-format json"),
    );
    project.write("src/lib.rs", "fn");
    note(
        "a crate that does not build",
        call(project, "check --message-format json"),
    );
    facts
}

/// Each flag and short flag, whether it takes a value, and each value that the help lists.
fn flags(help: &str) -> Vec<String> {
    let (mut found, mut flag) = (Vec::new(), String::new());
    for line in help.lines().map(str::trim) {
        if line.starts_with(['-', '<']) {
            let head = line.split("  ").next().unwrap();
            let takes = match head.split_once(" <") {
                _ if head.contains(" [<") => " [VALUE]",
                Some(_) => " VALUE",
                None => "",
            };
            for name in head.split([',', ' ', '.']).filter(|it| it.starts_with('-')) {
                flag = name.to_owned();
                found.push(format!("{name}{takes}"));
            }
        }
        if let Some((_, values)) = line.split_once("[possible values: ") {
            let values = values.trim_end_matches(']').split(", ");
            found.extend(values.map(|it| format!("{flag} {it}").trim().to_owned()));
        }
    }
    found
}

/// The path and the type of each value. What lies under `inputs` is named by the program.
fn keys(value: &Value, path: &str, facts: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(_) => "number",
        Value::String(_) => "string",
        Value::Object(_) if path.ends_with(".inputs") => "object",
        Value::Array(items) => {
            items
                .iter()
                .for_each(|it| keys(it, &format!("{path}[]"), facts));
            "list"
        }
        Value::Object(fields) => {
            return fields
                .iter()
                .for_each(|(key, it)| keys(it, &format!("{path}.{key}"), facts));
        }
    };
    facts.insert(format!("{path} is {kind}"));
}

#[test]
fn flags_statuses_and_json_keys_stay() {
    for release in releases() {
        let now = interface(&Project::copy_of(&release));
        let path = in_repository(&release).join("interface.txt");
        if std::env::var("RECORD").is_ok_and(|it| release.ends_with(&it)) && !path.exists() {
            fs::write(
                &path,
                String::from_iter(now.iter().map(|it| format!("{it}\n"))),
            )
            .unwrap();
        }
        let recorded = fs::read_to_string(path).unwrap();
        let lost = Vec::from_iter(recorded.lines().filter(|it| !now.contains(*it)));
        assert!(lost.is_empty(), "{release} had these:\n{}", lost.join("\n"));
    }
}

#[test]
fn stored_tests_and_settings_stay_byte_for_byte() {
    for release in releases() {
        let project = Project::copy_of(&release);
        let stored = project.files();
        let tests = stored
            .values()
            .map(|it| it.matches("#[test]").count())
            .sum::<usize>();
        for flags in ["", "--bless"] {
            fs::remove_dir_all(project.path("target")).ok();
            let ran = call(&project, &format!("--message-format=json {flags}")).succeeds();
            let counts = serde_json::json!({"written": 0, "kept": tests, "failing": 0});
            assert_eq!(ran.summary()["tests"], counts, "{release}");
            assert!(
                ran.findings()
                    .contains(&"dead_branch src/lib.rs:8".to_owned())
            );
            ran.never_says("was not run");
            assert_eq!(project.files(), stored, "{release}");
        }
    }
}

#[test]
fn a_stored_lowered_file_means_what_it_meant() {
    for release in releases() {
        let project = Project::copy_of(&release);
        let verdicts = |result: &Value| {
            ["procedure", "infeasible", "open", "assertions"].map(|it| result[it].clone())
        };
        let recorded = project.read("lowered.json");
        let recorded = recorded
            .lines()
            .map(|it| verdicts(&serde_json::from_str(it).unwrap()));
        let now = call(&project, "cover lowered.bicd --message-format=json")
            .succeeds()
            .json();
        assert_eq!(
            Vec::from_iter(now.iter().map(verdicts)),
            Vec::from_iter(recorded)
        );
    }
}
