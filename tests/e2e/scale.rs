//! Very large functions end, and an edit costs only what it touches.

use crate::support::{Project, faulty};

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
    let ran = project
        .bicd(&["--message-format=json"])
        .succeeds()
        .says("a function of over 4000 regions");
    assert_eq!(ran.findings(), ["dead_branch src/lib.rs:1"]);
    ran.says("no way to build an argument");
}
