//! The paper's experiment on its 80 programs, and inlining against summaries on a call tree.
//!
//! `cargo bench --bench paper [-- WORD...]` runs the rows whose names hold one of the words.
//! Every answer is checked against an enumeration of the paths. Times are this thread's CPU time.

mod baselines;
mod diamonds;
mod plot;
mod trees;

use baselines::Found;
use cargo_bicd::cover::procedure::{Options, Report, Verdict, cover_procedures};
use cargo_bicd::lang::ast::{ProcId, Procedure, Program};
use cargo_bicd::lang::text::parse;
use cargo_bicd::model::settings::{Backend, Goal};
use cargo_bicd::smt::Solver;
use diamonds::{Answers, Diamonds};
use std::collections::BTreeMap;
use std::path::Path;

struct Case {
    name: String,
    diamonds: usize,
    program: Program,
    expected: Answers,
}

#[derive(Clone, Copy)]
enum Algorithm {
    Ours(Goal),
    Literal,
    /// It answers only for the minimal blocks.
    Older(fn(&Procedure) -> Found),
}

const ALGORITHMS: [(&str, Algorithm); 5] = [
    ("statement cover", Algorithm::Ours(Goal::Statements)),
    ("path cover", Algorithm::Ours(Goal::Paths)),
    ("literal statement cover", Algorithm::Literal),
    (
        "one query per minimal block",
        Algorithm::Older(baselines::query_per_block),
    ),
    (
        "greedy, query-optimal",
        Algorithm::Older(baselines::query_optimal),
    ),
];

/// The sum over the programs of one size.
#[derive(Clone, Copy, Default)]
struct Totals {
    programs: usize,
    paths: usize,
    queries: u64,
    seconds: f64,
}

/// By number of diamonds.
type Row = BTreeMap<usize, Totals>;

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = cpu_time::ThreadTime::now();
    (work(), start.elapsed().as_secs_f64())
}

/// Ten programs of each size.
fn cases() -> Vec<Case> {
    let case = |diamonds: usize, seed: u64| {
        let made = Diamonds::new(diamonds, seed);
        Case {
            name: format!("{diamonds} diamonds, seed {seed}"),
            diamonds,
            program: parse(&made.text()).expect("a valid program").program,
            expected: made.answers(),
        }
    };
    (2..=9)
        .flat_map(|size| (0..10).map(move |seed| case(size, seed)))
        .collect()
}

fn cover(
    program: &Program,
    procedures: &[ProcId],
    solver: &mut Solver,
    options: Options,
) -> Vec<Report> {
    let mut reports = Vec::new();
    cover_procedures(program, procedures, solver, options, |_, report| {
        reports.push(report)
    });
    reports
}

fn run(algorithm: Algorithm, case: &Case, solver: &mut Solver) -> Found {
    let procedure = &case.program.procedures[0];
    match algorithm {
        Algorithm::Literal => baselines::literal_statement_cover(procedure),
        Algorithm::Older(algorithm) => algorithm(procedure),
        Algorithm::Ours(goal) => {
            let report = cover(
                &case.program,
                &[ProcId(0)],
                solver,
                Options {
                    goal,
                    ..Options::default()
                },
            )
            .remove(0);
            assert!(
                goal == Goal::Statements || report.tests.len() == case.expected.paths,
                "{}",
                case.name
            );
            assert!(
                (report.verdicts.iter())
                    .all(|it| matches!(it, Verdict::Covered | Verdict::Infeasible))
            );
            let infeasible =
                (0..report.verdicts.len()).filter(|&it| report.verdicts[it] == Verdict::Infeasible);
            Found {
                queries: report.queries,
                infeasible: infeasible.collect(),
            }
        }
    }
}

fn measure(algorithm: Algorithm, cases: &[Case]) -> Row {
    let (mut row, mut solver) = (Row::new(), Solver::new(&Backend::Linked));
    for case in cases {
        let (found, seconds) = timed(|| run(algorithm, case, &mut solver));
        let procedure = &case.program.procedures[0];
        let mut asked = match algorithm {
            Algorithm::Older(_) => baselines::minimal_blocks(procedure),
            _ => (0..procedure.blocks.len()).collect(),
        };
        asked.retain(|&it| {
            case.expected
                .infeasible
                .contains(&procedure.blocks[it].label)
        });
        assert_eq!(Vec::from_iter(found.infeasible), asked, "{}", case.name);
        let totals = row.entry(case.diamonds).or_default();
        totals.programs += 1;
        totals.paths += case.expected.paths;
        totals.queries += found.queries;
        totals.seconds += seconds;
    }
    row
}

fn main() {
    let words: Vec<String> = std::env::args()
        .skip(1)
        .filter(|it| !it.starts_with('-'))
        .collect();
    let wanted = |name: &str| words.is_empty() || words.iter().any(|it| name.contains(it));
    let (mut cases, mut rows) = (Vec::new(), Vec::new());
    if ALGORITHMS.iter().any(|it| wanted(it.0)) {
        cases = self::cases();
        let paths: usize = cases.iter().map(|it| it.expected.paths).sum();
        let blocks: usize = cases.iter().map(|it| it.expected.infeasible.len()).sum();
        println!("The programs have {paths} feasible paths and {blocks} infeasible blocks.\n");
    }
    let seconds = |row: &Row| row.values().map(|it| it.seconds).sum::<f64>();
    println!("| Algorithm | Queries | Seconds |\n|---|--:|--:|");
    for (name, algorithm) in ALGORITHMS.into_iter().filter(|it| wanted(it.0)) {
        let row = measure(algorithm, &cases);
        println!(
            "| {name} | {} | {:.2} |",
            row.values().map(|it| it.queries).sum::<u64>(),
            seconds(&row)
        );
        rows.push((name, row));
    }
    let row = |index: usize| {
        rows.iter()
            .find(|it| it.0 == ALGORITHMS[index].0)
            .map(|it| &it.1)
    };
    if let (Some(ours), Some(literal)) = (row(0), row(2)) {
        println!(
            "\nThe statement cover is {:.1} times faster than the literal one.",
            seconds(literal) / seconds(ours)
        );
    }
    if let Some(paths) = row(1) {
        let [five, nine] = [5, 9].map(|it| 1e3 * paths[&it].seconds / paths[&it].paths as f64);
        println!(
            "\nA path takes {five:.3} ms at five diamonds and {nine:.3} ms at nine: {:.2} times as long.",
            nine / five
        );
    }
    if !rows.is_empty() {
        let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join("diamonds.svg");
        std::fs::write(&file, plot::svg(&rows)).expect("the target folder is writable");
        println!("\nThe plot is {}.", file.display());
    }
    if wanted("call tree") {
        trees::compare();
    }
}
