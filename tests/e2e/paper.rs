//! `cover`, `lower` and `--solver`: the paper's algorithms as users reach them.

#[path = "../../benches/paper/diamonds/mod.rs"]
mod diamonds;

use crate::support::{Project, faulty, in_repository};
use diamonds::{Answers, Diamonds};
use serde_json::{Value, json};

const SOLVERS: [&str; 2] = ["z3", "yices-smt2"];

/// No guess finds `rare`, and nothing reaches `never`.
const PROGRAM: &str = "proc main(x, y) {
  start: goto rare, never, rest;
  rare: assume 7 * x + 3 * y == 1000003 && x - y == 99999; goto end;
  never: assume x > 2 * y && y > 2 * x && x > 0; goto end;
  rest: assume x == 0; assert y != 4242; goto end;
  end:
}
";

fn project() -> Project {
    let project = Project::empty();
    project.write("p.bicd", PROGRAM);
    project
}

fn cover(project: &Project, flags: &[&str]) -> Value {
    let arguments = [&["cover", "p.bicd", "--message-format=json"], flags].concat();
    project.bicd(&arguments).succeeds().json().remove(0)
}

fn inputs_through<'a>(result: &'a Value, block: &str) -> Vec<&'a Value> {
    let tests = result["tests"].as_array().unwrap().iter();
    let through = tests.filter(|it| it["blocks"].as_array().unwrap().contains(&json!(block)));
    through.map(|it| &it["inputs"]).collect()
}

#[test]
fn the_papers_example_is_covered() {
    let example = in_repository("examples/paper.bicd");
    let ran = Project::empty().bicd(&["cover", example.to_str().unwrap(), "--message-format=json"]);
    let results = ran.succeeds().json();
    assert_eq!(results[0]["procedure"], "foo");
    assert!(inputs_through(&results[0], "l1")[0]["y"].as_i64().unwrap() > 0);
    assert!(inputs_through(&results[0], "l2")[0]["y"].as_i64().unwrap() <= 0);
    assert_eq!(results[1]["infeasible"], json!([]));
}

#[test]
fn both_covers_agree_with_an_enumeration_of_the_papers_diamonds() {
    let (project, mut infeasible_blocks) = (Project::empty(), 0);
    for (size, seed) in (2..=5).flat_map(|size| (0..5).map(move |seed| (size, seed))) {
        let program = Diamonds::new(size, seed);
        let expected = program.answers();
        project.write("p.bicd", &program.text());
        let found = |goal| {
            let result = cover(&project, &[goal]);
            Answers {
                paths: result["tests"].as_array().unwrap().len(),
                infeasible: serde_json::from_value(result["infeasible"].clone()).unwrap(),
            }
        };
        assert_eq!(found("--goal=paths"), expected, "{}", program.text());
        assert_eq!(found("--goal=statements").infeasible, expected.infeasible);
        infeasible_blocks += expected.infeasible.len();
    }
    assert!(infeasible_blocks > 0);
}

#[test]
fn every_solver_gives_the_same_verdicts() {
    let project = project();
    let others = SOLVERS.map(|it| vec!["--solver", it]);
    for solver in [Vec::new()].into_iter().chain(others) {
        for goal in ["--goal=statements", "--goal=paths"] {
            let result = cover(&project, &[&solver[..], &[goal]].concat());
            assert_eq!(
                result["infeasible"],
                json!(["never"]),
                "{solver:?}: {result}"
            );
            assert_eq!(
                inputs_through(&result, "rare"),
                [&json!({"x": 130000, "y": 30001})]
            );
            assert!(inputs_through(&result, "rest").contains(&&json!({"x": 0, "y": 4242})));
            assert_eq!(result["assertions"][0]["can_fail"], true);
        }
    }
}

#[test]
#[cfg(unix)]
fn a_solver_that_gives_no_answer_leaves_goals_open() {
    let project = project();
    project.script("dies", "exit 1");
    project.script(
        "shrugs",
        "while read -r line; do case $line in *check-sat*) echo unknown;; esac; done",
    );
    for solver in ["./missing", "./dies", "./shrugs"] {
        let ran = project.bicd(&[
            "cover",
            "p.bicd",
            "--message-format=json",
            "--solver",
            solver,
        ]);
        let result = ran.succeeds().says("stay open").json().remove(0);
        assert_eq!(result["infeasible"], json!([]), "{solver}");
        assert!(result["open"].to_string().contains("\"never\""), "{result}");
    }
}

#[test]
fn a_bound_is_not_called_a_proof_and_an_error_has_its_place() {
    let project = project();
    let counting = "proc main() {\n a: i := 0; goto b;\n b: goto c, d;\n c: assume i < 9; i := i + 1; goto b;\n d: assume i >= 9;\n}";
    project
        .write("loop.bicd", counting)
        .write("bad.bicd", "proc main() {\n  a: goto nowhere;\n}");
    let cover = |unwind| project.bicd(&["cover", "loop.bicd", unwind]).succeeds();
    cover("--unwind=3")
        .says("not within 3 unwindings")
        .never_says("infeasible");
    cover("--unwind=10").says("4 of 4 blocks covered");
    project
        .bicd(&["cover", "bad.bicd", "p.bicd"])
        .exits(2)
        .says("bad.bicd:2:11")
        .says("infeasible: never");
}

#[test]
fn cover_reads_each_stage_that_lower_prints() {
    let project = Project::library(
        "pub fn f(n: u8) -> u8 { let mut s = 0; while s < n & 3 { s += 1; } 100 / (n ^ 77) + s }",
    );
    for stage in ["lowered", "unwound", "passive"] {
        let text = project
            .bicd(&["lower", "f", "--stage", stage])
            .succeeds()
            .stdout;
        project.write("p.bicd", &text);
        let tests = cover(&project, &[])["tests"].to_string();
        assert!(tests.contains(":77"), "{stage}: {tests}\n{text}");
    }
    let script = project
        .bicd(&["lower", "f", "--stage=smt"])
        .succeeds()
        .stdout;
    project.write("f.smt2", &script);
    let answer = crate::support::run(project.command("z3").arg("f.smt2"))
        .succeeds()
        .stdout;
    assert!(answer.starts_with("sat"), "{answer}");
}

#[test]
fn rust_is_covered_by_paths_with_summaries_and_with_another_solver() {
    let source = "fn scale(x: u32) -> u32 { if x < 7 { 0 } else { x.wrapping_mul(40_503) } }
pub fn three(a: bool, b: bool, c: bool) -> u8 { (if a { 1 } else { 0 }) | (if b { 2 } else { 0 }) | (if c { 4 } else { 0 }) }
pub fn rare(x: u32) -> bool { if scale(x) == 0x9e37_79b9 { return true; } false }
";
    let project = Project::library(&(source.to_owned() + &faulty("f")));
    let flags = [
        "--goal=paths",
        "--calls=summary",
        "--solver=yices-smt2",
        "--message-format=json",
    ];
    let ran = project.bicd(&flags).succeeds();
    assert_eq!(ran.findings(), ["dead_branch src/lib.rs:4"]);
    assert_eq!(ran.summary()["regions"]["open"], 0);
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_eq!(tests.matches("(three(").count(), 8, "{tests}");
}
