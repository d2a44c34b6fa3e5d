//! Very large functions end, and an edit costs only what it touches.

use crate::support::{Project, faulty, manifest};

#[test]
fn only_what_an_edit_touches_is_solved_again() {
    let source = |limit: u8| {
        format!(
            "fn helper(x: u8) -> bool {{ x > {limit} }}\n\
             pub fn caller(x: u8) -> u8 {{ if helper(x) {{ 1 }} else {{ 2 }} }}\n{}{}",
            faulty("first"),
            faulty("second")
        )
    };
    let project = Project::library(&source(7));
    project
        .bicd(&["-v"])
        .succeeds()
        .says("Solved 4 of 4")
        .says("Searched 3 calls");
    project
        .bicd(&["check", "-v"])
        .succeeds()
        .says("Solved 0 of 4");
    project.write("src/lib.rs", &format!("\n\n{}", source(99)));
    let ran = project.bicd(&["-v", "--bless"]).succeeds();
    ran.says("Solved 2 of 4")
        .says("Searched 1 call ")
        .says("src/lib.rs:6:");
}

#[test]
fn huge_functions_and_deep_types_end_with_their_neighbours_findings() {
    let branches: String = (0..10_000)
        .map(|it| format!("if x == {it} {{ y = 1 }}\n"))
        .collect();
    let arms: String = (0..5_000)
        .map(|it| format!("{it} => {},\n", it * 7))
        .collect();
    let nested = format!("{}u8{}", "Option<(bool, ".repeat(30), ")>".repeat(30));
    let project = Project::library(&format!(
        "{}pub fn branches(x: u16) -> u8 {{ let mut y = 0; {branches} y }}\n\
         pub fn arms(x: u16) -> u32 {{ match x {{ {arms} _ => 1 }} }}\n\
         pub fn nested(x: {nested}) -> u8 {{ if x.is_some() {{ 1 }} else {{ 2 }} }}",
        faulty("small")
    ));
    // To optimise `branches` for the release trial, rustc would take over 20 GB.
    let unoptimised = manifest("subject", "[profile.release]\nopt-level = 0");
    let ran = project
        .write("Cargo.toml", &unoptimised)
        .bicd(&["--message-format=json"])
        .succeeds()
        .never_says("not tried in a release build")
        .says("a function of over 4000 regions");
    assert_eq!(ran.findings(), ["dead_branch src/lib.rs:1"]);
    ran.says("no way to build an argument");
}

#[test]
fn a_long_function_gets_its_warnings_with_only_their_own_reasons() {
    let noise = |from: usize| -> String {
        let test = |it| {
            format!(
                "if (others[{it}] ^ others[{it} + 1]) % 7 > others[{it} + 2] {{ return {it}; }}\n"
            )
        };
        (from..from + 60).map(test).collect()
    };
    let source = format!(
        "pub fn rank(low: u32, middle: u32, high: u32, others: &[u32; 130]) -> u8 {{\n\
         if low > middle {{ return 200; }}\n{}if middle > high {{ return 201; }}\n{}\
         if high < low {{ return 202; }}\n203 }}",
        noise(0),
        noise(60)
    );
    let checked = Project::library(&source).bicd(&["check", "--message-format=json"]);
    let lines = |message: &serde_json::Value| {
        let spans = message["spans"].as_array()?.iter();
        Some(std::collections::BTreeSet::from_iter(
            spans.map(|it| it["line_start"].as_u64().unwrap()),
        ))
    };
    let output = checked.succeeds().json();
    let marked = Vec::from_iter(output.iter().filter_map(|it| lines(&it["message"])));
    assert_eq!(marked, [[2, 63, 124].into()]);
}
