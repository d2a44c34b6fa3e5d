//! No line that runs natively is called dead, and none that leads to a return is called doomed.
//!
//! `BICD_SEED=1 BICD_BATCHES=20 cargo test --test e2e soundness` is a long run on other functions.

mod generator;
mod themes;

use crate::support::{Project, manifest, run};
use generator::{Generator, PRELUDE};
use serde_json::Value;
use std::collections::BTreeSet;

const FUNCTIONS_PER_BATCH: u64 = 20;

/// Calls each function on every input of a small domain, and prints the probes that fired.
const HARNESS: &str = r#"
thread_local!(static FIRED: RefCell<Vec<usize>> = RefCell::new(Vec::new()));
fn fire(probe: usize) { FIRED.with_borrow_mut(|it| it.push(probe)) }
fn fire_unless(probe: usize, holds: bool) -> bool { if !holds { fire(probe) } holds }
fn main() {
    std::panic::set_hook(Box::new(|_| ()));
    let numbers = [0u8, 1, 2, 3, 4, 7, 8, 100, 128, 200, 254, 255];
    let slices: [&[u8]; 4] = [&[], &[0], &[200, 1], &[3, 255, 0, 7, 8]];
    let mut seen = [[false; 2]; PROBES];
    for function in FUNCTIONS { for a in numbers { for b in numbers { for s in slices { for world in 0..6 {
        let start = [0, 3, 200][world / 2];
        let (c, d, mut out) = (Cell::new(start), Cell::new(b), Pair { low: start, high: a });
        SHARED.store(start, SeqCst);
        let call = || function(a, b, s, &mut out, &c, if world % 2 == 0 { &c } else { &d });
        let returned = std::panic::catch_unwind(std::panic::AssertUnwindSafe(call)).is_ok();
        FIRED.with_borrow_mut(|it| it.drain(..).for_each(|probe| seen[probe][returned as usize] = true));
    } } } } }
    for (probe, [panicked, returned]) in seen.into_iter().enumerate() {
        if panicked || returned { println!("{probe} {returned}") }
    }
}
"#;

/// A line's code starts to run, or the condition on that line is false.
fn probe(line: usize, is_false: bool) -> usize {
    line * 2 + usize::from(is_false)
}

fn instrumented(source: &str, names: &[String]) -> String {
    let lines = (1..).zip(source.lines()).map(|(number, line)| {
        let line = line.replace("/*@line*/", &format!("fire({});", probe(number, false)));
        match line.split_once("/*@if*/") {
            Some((head, test)) => format!("{head}fire_unless({}, {test})\n", probe(number, true)),
            None => line + "\n",
        }
    });
    let harness = HARNESS
        .replace(
            "PROBES",
            &probe(source.lines().count() + 1, true).to_string(),
        )
        .replace(
            "FUNCTIONS",
            &format!(
                "[{}]",
                Vec::from_iter(names.iter().map(|it| format!("{it}::<u64, 2>"))).join(",")
            ),
        );
    lines.chain([harness]).collect()
}

/// The probes that fired, each with whether it did so in a call that returned.
fn fired(project: &Project, checks: &str, feature: &str) -> Vec<(usize, bool)> {
    let flags = [
        "--edition=2021",
        "native.rs",
        &format!("-Cdebug-assertions={checks}"),
        &format!("--cfg=feature={feature:?}"),
    ];
    run(project.command("rustc").args(flags)).succeeds();
    let printed = run(&mut project.command(project.path("native")))
        .succeeds()
        .stdout;
    let parse = |line: &str| {
        let (probe, returned) = line.split_once(' ').unwrap();
        (probe.parse().unwrap(), returned == "true")
    };
    printed.lines().map(parse).collect()
}

/// The probes that the findings and the regions' statuses call dead, and those they call doomed.
fn claims<'a>(source: &str, output: impl IntoIterator<Item = &'a Value>) -> [BTreeSet<usize>; 2] {
    let lines: Vec<&str> = source.lines().collect();
    let number = |value: &Value| value.as_u64().unwrap() as usize;
    let mut claims = [BTreeSet::new(), BTreeSet::new()];
    for record in output {
        for region in record["regions"].as_array().into_iter().flatten() {
            let (line, column) = (number(&region["line"]), number(&region["column"]));
            let kind = ["dead", "doomed"]
                .iter()
                .position(|it| region["status"] == *it);
            if let Some(kind) =
                kind.filter(|_| lines[line - 1][column - 1..].starts_with("{ /*@line*/"))
            {
                claims[kind].insert(probe(line, false));
            }
        }
        let finding = &record["message"];
        let lints = ["bicd::dead_branch", "bicd::doomed_code"];
        if let Some(kind) = lints.iter().position(|it| finding["code"]["code"] == *it) {
            let (line, column) = (
                number(&finding["spans"][0]["line_start"]),
                number(&finding["spans"][0]["column_start"]),
            );
            let is_about_condition = finding["message"].as_str().unwrap().contains("condition");
            let text = lines[line - 1];
            // A statement may hold a branch of its own, which has no probe.
            let is_about_line = text.ends_with("{ /*@line*/")
                || text.starts_with("/*@line*/")
                    && finding["message"] == "this panics whenever it is reached";
            if is_about_condition && text[..column - 1].ends_with("/*@if*/") {
                claims[kind].insert(probe(line, true));
            } else if is_about_line {
                claims[kind].insert(probe(line, false));
            }
        }
    }
    claims
}

/// Gives how many dead and doomed claims were checked.
fn check_batch(first_seed: u64, is_safe: bool) -> [usize; 2] {
    let seeds = first_seed..first_seed + FUNCTIONS_PER_BATCH;
    let names: Vec<String> = seeds.clone().map(|seed| format!("f{seed}")).collect();
    let functions = seeds
        .zip(&names)
        .map(|(seed, name)| Generator::function(name, seed, is_safe));
    let source: String = [PRELUDE, themes::PRELUDE]
        .map(String::from)
        .into_iter()
        .chain(functions)
        .collect();
    let project = Project::library(&source);
    project.write("Cargo.toml", &manifest("subject", "[features]\nx = []"));
    project.write("native.rs", &instrumented(&source, &names));

    let checked = project
        .bicd(&["check", "-v", "--message-format=json"])
        .succeeds();
    let output = checked.json();
    let all = claims(&source, &output);
    // A region's status is about this build, and a warning about every build.
    let warned = claims(
        &source,
        output.iter().filter(|it| it["message"].is_object()),
    );
    let mut wrong = BTreeSet::new();
    for ([dead, doomed], checks, feature) in
        [(&all, "on", ""), (&all, "off", ""), (&warned, "on", "x")]
    {
        let refutes = |(probe, returned): &(usize, bool)| {
            dead.contains(probe) || *returned && checks == "on" && doomed.contains(probe)
        };
        wrong.extend(
            fired(&project, checks, feature)
                .into_iter()
                .filter(refutes)
                .map(|it| it.0 / 2),
        );
    }
    let numbered = (1..)
        .zip(source.lines())
        .map(|(number, line)| format!("{number:4} {line}\n"));
    assert!(
        wrong.is_empty(),
        "{}false claims on the lines {wrong:?}",
        numbered.collect::<String>()
    );
    all.map(|it| it.len())
}

#[test]
fn native_runs_refute_no_claim() {
    let setting = |name, usual: u64| std::env::var(name).map_or(usual, |it| it.parse().unwrap());
    let (seed, batches) = (setting("BICD_SEED", 0), setting("BICD_BATCHES", 2));
    let (mut dead, mut doomed) = (0, 0);
    for batch in 0..batches {
        let counts = check_batch(
            seed * 1_000_000 + batch * FUNCTIONS_PER_BATCH,
            batch % 2 == 0,
        );
        (dead, doomed) = (dead + counts[0], doomed + counts[1]);
    }
    println!(
        "{} functions: {dead} dead and {doomed} doomed claims held",
        batches * FUNCTIONS_PER_BATCH
    );
    assert!(dead > 0 && doomed > 0);
}
