//! The paper's theorems on random programs, and cases for each promise of `cover`.

mod damaged;
mod programs;
mod summaries;
mod theorems;
mod verdicts;

use super::procedure::{Options, Report, Verdict, cover_procedures};
use crate::lang::ast::Program;
use crate::lang::text::parse;
use crate::model::settings::Backend;
use crate::smt::Solver;

fn program(text: &str) -> Program {
    parse(text)
        .unwrap_or_else(|error| panic!("{error}\n{text}"))
        .program
}

fn cover_main(program: &Program, solver: &mut Solver, options: Options) -> Report {
    let mut result = None;
    cover_procedures(
        program,
        &[program.find("main").unwrap()],
        solver,
        options,
        |_, report| result = Some(report),
    );
    result.unwrap()
}

fn cover(text: &str, options: Options) -> Report {
    cover_main(&program(text), &mut Solver::new(&Backend::Linked), options)
}

/// One letter for each block.
fn letters(report: &Report) -> String {
    let letter = |verdict: &Verdict| match verdict {
        Verdict::Covered => 'c',
        Verdict::Infeasible => 'i',
        Verdict::NotWithinBound => 'b',
        Verdict::Open(_) => 'o',
    };
    report.verdicts.iter().map(letter).collect()
}
