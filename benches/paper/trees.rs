//! A call tree in which each procedure calls the next one twice.

use crate::{cover, timed};
use cargo_bicd::cover::procedure::{Options, Verdict};
use cargo_bicd::lang::ast::{ProcId, Program};
use cargo_bicd::lang::text::parse;
use cargo_bicd::model::settings::{Backend, Calls};
use cargo_bicd::smt::Solver;

/// Each further level doubles the time and the memory that inlining takes.
const DEEPEST_INLINED: usize = 16;

fn tree(depth: usize) -> Program {
    let mut text = "proc f0(x) returns r { l: r := x + 1; }".to_owned();
    for level in 1..=depth {
        let callee = level - 1;
        text += &format!(
            "proc f{level}(x) returns r {{
               l: goto deep, flat;
               deep: assume x > {level}; t := call f{callee}(x); r := call f{callee}(t); goto end;
               flat: assume x <= {level}; r := x; goto end;
               end:
             }}"
        );
    }
    parse(&text).expect("a valid program").program
}

/// The steps of unwinding and the time that covering every block of every procedure takes.
fn measure(program: &Program, calls: Calls, solver: &mut Solver) -> String {
    let all: Vec<ProcId> = (0..program.procedures.len()).map(ProcId::new).collect();
    let options = Options {
        calls,
        steps: 10_000_000,
        ..Options::default()
    };
    let (reports, seconds) = timed(|| cover(program, &all, solver, options));
    assert!((reports.iter().flat_map(|it| &it.verdicts)).all(|it| *it == Verdict::Covered));
    format!(
        "{} | {seconds:.3}",
        reports.iter().map(|it| it.steps).sum::<u64>()
    )
}

pub fn compare() {
    println!(
        "\n| Depth | Inlined: steps | Seconds | Summaries: steps | Seconds |\n|--:|--:|--:|--:|--:|"
    );
    let mut solver = Solver::new(&Backend::Linked);
    // So that no row pays for starting the solver.
    measure(&tree(2), Calls::Summary, &mut solver);
    for depth in [4, 8, 12, 16, 32, 64, 128] {
        let program = tree(depth);
        let inlined =
            (depth <= DEEPEST_INLINED).then(|| measure(&program, Calls::Inline, &mut solver));
        let summarised = measure(&program, Calls::Summary, &mut solver);
        println!(
            "| {depth} | {} | {summarised} |",
            inlined.as_deref().unwrap_or(" | ")
        );
    }
}
