//! Both covers against brute force, and every witness against the original program.

use super::programs::{DOMAIN, FUEL, Path, executions, random_program};
use super::{cover_main, program};
use crate::cover::paths::PathsEnd;
use crate::cover::procedure::{Options, Report, Verdict};
use crate::cover::stages::{Stage, show};
use crate::lang::ast::{BlockId, ProcId, Program};
use crate::lang::order::Order;
use crate::model::settings::{Backend, Calls, Goal};
use crate::smt::Solver;
use std::collections::BTreeSet;

const MAIN: ProcId = ProcId(0);
/// Enough for every execution. Entering a loop past its header takes one more.
const WHOLE: Options = Options {
    unwind: FUEL + 2,
    calls: Calls::Inline,
    goal: Goal::Statements,
    max_paths: 10_000,
    steps: 1_000_000,
    work: 50_000_000,
};

/// Runs `check` on random programs, with their feasible paths.
fn for_each_program(mut check: impl FnMut(&Program, &BTreeSet<Path>, &mut Solver, &str)) {
    let mut solver = Solver::new(&Backend::Linked);
    for seed in 0..std::env::var("BICD_TEST_SEEDS").map_or(80, |it| it.parse().unwrap()) {
        let text = random_program(seed);
        let program = program(&text);
        let inputs = (0..DOMAIN.pow(3))
            .map(|it| [it, it / DOMAIN, it / DOMAIN / DOMAIN].map(|it| (it % DOMAIN).into()));
        let paths: BTreeSet<Path> = inputs.flat_map(|it| executions(&program, it)).collect();
        if paths.len() <= 150 {
            check(
                &program,
                &paths,
                &mut solver,
                &format!("seed {seed}\n{text}"),
            );
        }
    }
}

/// Every test is an execution, and no verdict contradicts the feasible paths. Says which verdicts there were.
fn assert_sound(program: &Program, paths: &BTreeSet<Path>, report: &Report, case: &str) -> String {
    let own = |path: &Path| {
        path.iter()
            .filter(|it| it.0 == MAIN)
            .copied()
            .collect::<Path>()
    };
    for test in &report.tests {
        let inputs = [
            &test.inputs.variables[0].1,
            &test.inputs.variables[1].1,
            &test.inputs.globals[0],
        ];
        let same = |it: &Path| {
            if report.summarised.is_empty() {
                *it == test.path
            } else {
                own(it) == own(&test.path)
            }
        };
        assert!(
            executions(program, inputs.map(Clone::clone))
                .iter()
                .any(same),
            "{test:?}\n{case}"
        );
    }
    for (index, verdict) in report.verdicts.iter().enumerate() {
        let block = (MAIN, BlockId::new(index));
        let tested = report.tests.iter().any(|it| it.path.contains(&block));
        assert_eq!(*verdict == Verdict::Covered, tested, "{block:?}\n{case}");
        assert!(
            *verdict != Verdict::Infeasible || paths.iter().all(|it| !it.contains(&block)),
            "{block:?}\n{case}"
        );
    }
    super::letters(report)
}

#[test]
fn the_statement_cover_equals_brute_force_with_inlining_and_with_summaries() {
    let (mut seen, mut irreducible, mut summarised) = (String::new(), 0, 0);
    for_each_program(|program, paths, solver, case| {
        irreducible += usize::from(!Order::of(program.procedure(MAIN)).side_entries.is_empty());
        let feasible = |block| {
            if paths
                .iter()
                .any(|it| it.contains(&(MAIN, BlockId::new(block))))
            {
                'c'
            } else {
                'i'
            }
        };
        let expected: String = (0..program.procedure(MAIN).blocks.len())
            .map(feasible)
            .collect();
        for calls in [Calls::Inline, Calls::Summary] {
            let report = cover_main(program, solver, Options { calls, ..WHOLE });
            assert_eq!(
                assert_sound(program, paths, &report, case),
                expected,
                "{calls:?} {case}"
            );
            summarised += report.summarised.len();
        }
        seen += &expected;
    });
    assert!(seen.contains('c') && seen.contains('i') && irreducible > 0 && summarised > 0);
}

#[test]
fn the_path_cover_equals_brute_force() {
    for_each_program(|program, paths, solver, case| {
        let report = cover_main(
            program,
            solver,
            Options {
                goal: Goal::Paths,
                ..WHOLE
            },
        );
        assert_sound(program, paths, &report, case);
        assert_eq!(
            (report.tests.len(), &report.paths),
            (paths.len(), &Some(PathsEnd::Complete)),
            "{case}"
        );
        assert_eq!(
            &report
                .tests
                .into_iter()
                .map(|it| it.path)
                .collect::<BTreeSet<_>>(),
            paths,
            "{case}"
        );
    });
}

#[test]
fn a_low_bound_loses_executions_and_calls_nothing_feasible_infeasible() {
    let mut seen = String::new();
    for_each_program(|program, paths, solver, case| {
        for (unwind, calls, goal) in [
            (0, Calls::Inline, Goal::Statements),
            (0, Calls::Summary, Goal::Statements),
            (1, Calls::Summary, Goal::Paths),
        ] {
            seen += &assert_sound(
                program,
                paths,
                &cover_main(
                    program,
                    solver,
                    Options {
                        unwind,
                        calls,
                        goal,
                        ..WHOLE
                    },
                ),
                case,
            );
        }
    });
    assert!(seen.contains('b'));
}

#[test]
fn the_printed_stages_have_as_many_paths_as_the_program() {
    for_each_program(|original, paths, solver, case| {
        for stage in [Stage::Lowered, Stage::Unwound, Stage::Passive]
            .into_iter()
            .filter(|_| paths.len() < 30)
        {
            let text = show(original, &[MAIN], stage, WHOLE.bounds());
            let report = cover_main(
                &program(&text),
                solver,
                Options {
                    goal: Goal::Paths,
                    ..WHOLE
                },
            );
            assert_eq!(report.tests.len(), paths.len(), "{stage:?}\n{text}\n{case}");
        }
    });
}
