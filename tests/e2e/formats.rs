//! The message formats, and the HTML and LCOV files.

use crate::support::{Project, faulty, manifest, run};
use cargo_metadata::Message;
use serde_json::Value;
use std::path::PathBuf;

/// A workspace below the top of its repository, whose text needs escaping in every format.
fn awkward() -> Project {
    let project = Project::empty();
    let source = "pub fn f(x: u8) -> u8 {\n    if x % 4 > 2 { return 0; }\n    if x % 4 == 3 { 1 } else { 2 }\n}\n";
    project.write("Cargo.toml", "").write(
        "ws/Cargo.toml",
        &manifest("subject", "[workspace]\n[lib]\npath = \"a, é.rs\""),
    );
    project.write("ws/a, é.rs", source).git(&["init", "-q"]);
    project
}

fn check(project: &Project, format: &str) -> crate::support::Ran {
    project
        .bicd(&[
            "check",
            "-q",
            "--manifest-path=ws/Cargo.toml",
            "--message-format",
            format,
        ])
        .succeeds()
}

/// The SARIF committee's schema, as the `serde-sarif` crate ships it.
fn sarif_schema() -> PathBuf {
    let project = Project::library("");
    project.write(
        "Cargo.toml",
        &manifest("subject", "[dependencies]\nserde-sarif = \"=0.8.0\""),
    );
    let metadata = project
        .cargo(&["metadata", "--format-version=1"])
        .succeeds()
        .stdout;
    let metadata: cargo_metadata::Metadata = serde_json::from_str(&metadata).unwrap();
    let package = metadata
        .packages
        .iter()
        .find(|it| it.name == "serde-sarif")
        .unwrap();
    package
        .manifest_path
        .with_file_name("src/schema.json")
        .into()
}

#[test]
fn every_format_reports_the_same_finding() {
    let project = awkward();
    let short = check(&project, "short").stderr;
    assert!(
        short.starts_with("a, é.rs:3:19: warning[bicd::dead_branch]: "),
        "{short}"
    );

    let github = check(&project, "github").stdout;
    let start = "::warning file=ws/a%2C é.rs,line=3,endLine=3,col=19,endColumn=24,title=bicd%3A%3Adead_branch::";
    assert!(
        github.starts_with(start) && github.contains("%0A") && github.lines().count() == 1,
        "{github}"
    );

    let json = check(&project, "json").stdout;
    let messages: Vec<Message> = Message::parse_stream(json.as_bytes())
        .map(Result::unwrap)
        .collect();
    let [
        Message::CompilerMessage(finding),
        _summary,
        Message::BuildFinished(finished),
    ] = &messages[..]
    else {
        panic!("{json}");
    };
    let highlighted = |span: &cargo_metadata::diagnostic::DiagnosticSpan| {
        let line = &span.text[0];
        line.text[line.highlight_start - 1..line.highlight_end - 1].to_owned()
    };
    let spans: Vec<String> = finding.message.spans.iter().map(highlighted).collect();
    assert!(
        spans[0] == "{ 1 }" && spans.contains(&"x % 4 == 3".to_owned()),
        "{spans:?}"
    );
    assert!(finished.success);
    assert!(
        check(&project, "human")
            .stderr
            .starts_with(finding.message.rendered.as_ref().unwrap())
    );

    let sarif = check(&project, "sarif").stdout;
    let document: Value = serde_json::from_str(&sarif).unwrap();
    let (tool, result) = (
        &document["runs"][0]["tool"],
        &document["runs"][0]["results"][0],
    );
    assert_eq!(
        tool["driver"]["rules"][result["ruleIndex"].as_u64().unwrap() as usize]["id"],
        "bicd::dead_branch"
    );
    let location = &result["locations"][0]["physicalLocation"];
    assert_eq!(location["artifactLocation"]["uri"], "ws/a%2C%20%C3%A9.rs");
    assert_eq!(location["region"]["startLine"], 3);

    let schema = sarif_schema();
    let validate = |text: &str| {
        let program = "import json, jsonschema, sys; jsonschema.validate(*(json.load(open(it, 'rb')) for it in sys.argv[1:]))";
        run(project
            .write("out.sarif", text)
            .command("python3")
            .args(["-c", program, "out.sarif"])
            .arg(&schema))
    };
    validate(&sarif).succeeds();
    assert!(document["$schema"].is_string());
    assert!(
        tool["driver"]["rules"]
            .as_array()
            .unwrap()
            .iter()
            .all(|it| it["fullDescription"]["text"].is_string())
    );

    let source = project.read("ws/a, é.rs");
    project.write(
        "ws/a, é.rs",
        &format!("\n\n{}", source.replace("{ 1 }", "{\n1\n}")),
    );
    let moved: Value = serde_json::from_str(&check(&project, "sarif").stdout).unwrap();
    assert!(result["partialFingerprints"].is_object());
    assert_eq!(
        moved["runs"][0]["results"][0]["partialFingerprints"],
        result["partialFingerprints"]
    );

    project.write("ws/a, é.rs", "fn");
    let failed = project
        .bicd(&[
            "check",
            "--manifest-path=ws/Cargo.toml",
            "--message-format=sarif",
        ])
        .exits(3)
        .stdout;
    validate(&failed).succeeds();
    let failed = &serde_json::from_str::<Value>(&failed).unwrap()["runs"][0];
    assert!(
        failed["results"].is_null() && failed["invocations"][0]["executionSuccessful"] == false
    );

    validate(&sarif.replace("startLine", "firstLine"))
        .exits(1)
        .says("ValidationError");
}

const EVERY_STATUS: &str = r#"pub fn sort(x: u8) -> u8 {
    // </code><script>document.title = "broken"</script> &amp;
    if x > 9 && x < 5 {
        return 1;
    }
    if x == 0 {
        return 9 / x;
    }
    if x == 7 {
        let _ = std::fs::remove_file("/<never>");
    }
    2
}
"#;

/// Shows the page in a frame, and reports what the browser made of it.
const INSPECTOR: &str = r#"<iframe src="report.html" onload="
  const page = this.contentDocument, marks = [...page.querySelectorAll('.line span:not(.dot)')];
  const colour = it => this.contentWindow.getComputedStyle(it).backgroundColor;
  const result = {
    title: page.title,
    source: [...page.querySelectorAll('.line code')].map(it => it.textContent + '\n').join(''),
    loaded: page.querySelectorAll('script, [src], link').length,
    colours: new Set(marks.map(colour)).size,
    marks: Object.fromEntries(marks.map(it => [it.textContent, it.dataset.tip])),
    row: [...page.querySelector('tr:last-child').cells].map(it => it.textContent),
    link: !!page.querySelector(page.querySelector('td a').hash),
  };
  document.body.textContent = [...new TextEncoder().encode(JSON.stringify(result))].join(' ');
"></iframe>"#;

fn inspect(project: &Project) -> Value {
    project.write("inspector.html", INSPECTOR);
    let mut browser = project.command(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    browser.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
    ]);
    browser.args([
        "--disable-background-networking",
        "--disable-component-update",
    ]);
    browser.args(["--allow-file-access-from-files", "--dump-dom"]);
    // Chromium's sandbox does not start under root.
    browser.args((run(project.command("id").arg("-u")).stdout == "0\n").then_some("--no-sandbox"));
    browser.arg(format!(
        "--user-data-dir={}",
        project.path("profile").display()
    ));
    let dom = run(browser.arg(project.path("inspector.html")))
        .succeeds()
        .stdout;
    let bytes: Vec<u8> = dom
        .split(['>', '<', ' '])
        .filter_map(|it| it.parse().ok())
        .collect();
    serde_json::from_slice(&bytes).unwrap_or_else(|error| panic!("{error}: {dom}"))
}

#[test]
fn the_page_and_the_tracefile_show_every_status() {
    let project = Project::library(EVERY_STATUS);
    let summary = project
        .bicd(&["--html", "report.html", "--lcov", "--message-format=json"])
        .succeeds()
        .summary();

    let page = inspect(&project);
    assert_eq!(page["title"], "subject: cargo bicd");
    assert_eq!(page["source"], EVERY_STATUS);
    assert_eq!(
        (&page["loaded"], &page["colours"], &page["link"]),
        (&0.into(), &4.into(), &true.into())
    );
    for (code, tip) in [
        ("return 1;", "dead: "),
        ("return 9 / x;", "doomed: "),
        (
            "let _ = std::fs::remove_file(\"/<never>\");",
            "open: side effect",
        ),
        ("2", "covered by "),
    ] {
        assert!(
            page["marks"][code]
                .as_str()
                .is_some_and(|it| it.contains(tip)),
            "{code}: {page:#}"
        );
    }
    let counts = ["covered", "dead", "doomed", "open"].map(|it| summary["regions"][it].to_string());
    assert_eq!(page["row"].as_array().unwrap()[1..], counts);

    let tracefile = project.read("target/bicd/lcov.info");
    let lines: Vec<&str> = tracefile
        .lines()
        .filter_map(|it| it.strip_prefix("DA:"))
        .collect();
    assert_eq!(
        lines,
        ["1,1", "3,1", "4,0", "6,1", "7,0", "9,1", "10,0", "12,1"]
    );
    for line in [
        "SF:src/lib.rs",
        "FNDA:1,sort",
        "LF:8",
        "LH:5",
        "end_of_record",
    ] {
        assert!(
            tracefile.lines().any(|it| it == line),
            "{line}: {tracefile}"
        );
    }
}

#[test]
fn a_file_that_two_targets_share_is_reported_once() {
    let project = Project::library("pub mod shared;");
    project
        .write("src/shared.rs", &faulty("f"))
        .write("src/main.rs", "mod shared; fn main() {}");
    assert_eq!(project.findings(&[]), ["dead_branch src/shared.rs:1"]);
}

#[test]
fn an_editor_still_gets_rustcs_own_warnings() {
    let project = Project::library(&format!(
        "#![deny(warnings)]\n{}pub fn idle() {{ let spare = 1; }}",
        faulty("f")
    ));
    for _ in 0..2 {
        let ran = project.bicd(&["check", "--message-format=json"]).succeeds();
        let codes = Vec::from_iter(
            ran.json()
                .iter()
                .filter_map(|it| it["message"]["code"]["code"].as_str().map(String::from)),
        );
        assert_eq!(codes, ["unused_variables", "bicd::dead_branch"]);
    }
    project.bicd(&["check"]).succeeds().never_says("spare");
}

#[test]
fn genhtml_takes_the_tracefile() {
    let source = "pub fn size(x: u8) -> u8 {\n if x > 3\n {\n fn part() -> u8 { 1 }\n part()\n }\n else\n {\n fn part() -> u8 { 2 }\n part()\n }\n}\n";
    let project = Project::library(source);
    project.bicd(&["--lcov", "out.info"]).succeeds();
    run(project
        .command("genhtml")
        .args(["--branch-coverage", "-o", "html", "out.info"]))
    .succeeds()
    .says("3 of 3 functions")
    .says("2 of 2 branches")
    .never_says("WARNING");
    let tracefile = project.read("out.info");
    for branch in tracefile
        .lines()
        .filter_map(|it| it.strip_prefix("BRDA:")?.split(',').next())
    {
        assert!(
            tracefile.contains(&format!("\nDA:{branch},1")),
            "{tracefile}"
        );
    }
}

#[test]
fn our_output_replaces_nothing_of_the_users() {
    let project = Project::library(&faulty("first"));
    project.write("bicd/cache/mine.txt", "mine");
    let before = project.files();
    for flag in ["--html", "--lcov"] {
        project
            .bicd(&["check", flag, "src/lib.rs"])
            .exits(2)
            .says("would replace `src/lib.rs`");
    }
    project
        .bicd(&["check", "--target-dir=."])
        .exits(2)
        .says("folders that we did not make");
    assert_eq!(project.files(), before);
    for _ in 0..2 {
        project
            .bicd(&["check", "--html=page", "--lcov=trace"])
            .succeeds();
    }
}
