//! The rustc driver: the only code that sees the compiler. It lowers MIR to the simple language.
//!
//! It takes rustc's arguments. `BICD_TASK` says what to write to `BICD_OUTPUT`, and
//! `BICD_SUBJECT` names the analysis of the library or binary that the compiled crate depends on.
//! `BICD_LIBRARY` names that of a binary's own library, if its regions count too.

#![feature(rustc_private)]

extern crate rustc_abi;
extern crate rustc_ast;
extern crate rustc_data_structures;
extern crate rustc_driver;
extern crate rustc_hir;
extern crate rustc_interface;
extern crate rustc_lexer;
extern crate rustc_metadata;
extern crate rustc_middle;
extern crate rustc_public;
extern crate rustc_public_bridge;
extern crate rustc_span;
extern crate rustc_trait_selection;

mod api;
mod compiler;
mod lower;
#[allow(dead_code)]
mod pinned;
mod source;

// The driver writes what the main program reads, so each uses only part of these.
#[allow(dead_code)]
#[path = "../src/lang"]
mod lang {
    pub mod ast;
    pub mod ops;
}
#[allow(dead_code)]
#[path = "../src/model"]
mod model {
    pub mod api;
    pub mod contracts;
    pub mod forms;
    pub mod regions;
    pub mod wire;
}

use model::regions::{Analysis, SourceMap};
use model::wire::Wire;
use rustc_middle::ty::TyCtxt;
use std::ops::ControlFlow;
use std::process::ExitCode;

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().collect();
    match rustc_public::run_with_tcx!(&arguments, run) {
        Ok(()) | Err(rustc_public::CompilerError::Skipped) => ExitCode::SUCCESS,
        Err(rustc_public::CompilerError::Interrupted(code)) => code,
        Err(rustc_public::CompilerError::Failed) => ExitCode::FAILURE,
    }
}

fn run(tcx: TyCtxt<'_>) -> ControlFlow<ExitCode> {
    if tcx.dcx().has_errors().is_some() {
        return ControlFlow::Break(ExitCode::FAILURE);
    }
    let task = std::env::var("BICD_TASK").unwrap_or_default();
    // An instance on which the compiler fails leaves an error in the session, but costs only itself.
    match perform(tcx, &task) {
        // Only the analysed crate needs its metadata written.
        Ok(()) if task == "analyse" => {
            tcx.dcx().reset_err_count();
            ControlFlow::Continue(())
        }
        Ok(()) => std::process::exit(0),
        Err(message) => {
            eprintln!("error: {message}");
            ControlFlow::Break(ExitCode::FAILURE)
        }
    }
}

fn perform(tcx: TyCtxt<'_>, task: &str) -> Result<(), String> {
    compiler::word::learn(tcx);
    if tcx.data_layout.endian == rustc_abi::Endian::Big || compiler::word::width() < 32 {
        return Err("only little-endian targets of 32 or 64 bits can be analysed".to_owned());
    }
    let output = match task {
        "analyse" => lower::analysis(tcx, source::source_map(tcx)).to_wire(),
        _ if compiler::word::is_narrow() => return Err("tests need a host of 64 bits".to_owned()),
        "api" => api::describe(tcx, &subjects()?[0]).to_wire(),
        "recipes" => lower::recipes(tcx, &subjects()?).to_wire(),
        "binary" => {
            let program = lower::recipes(tcx, &subjects()?);
            ((program, api::all_forms(tcx)), api::has_allocator(tcx)).to_wire()
        }
        "tests" => (lower::tests(tcx), api::has_allocator(tcx)).to_wire(),
        "integration-tests" => lower::own_tests(tcx, &subjects()?, false).to_wire(),
        "unit-tests" => {
            let mut subjects = subjects()?;
            subjects[0] = source::for_unit_tests(tcx, std::mem::take(&mut subjects[0]));
            lower::own_tests(tcx, &subjects, true).to_wire()
        }
        other => {
            return Err(format!(
                "`{other}` is not a BICD_TASK; only `cargo bicd` runs this driver"
            ));
        }
    };
    let path = std::env::var_os("BICD_OUTPUT").ok_or("BICD_OUTPUT is not set")?;
    std::fs::write(&path, output)
        .map_err(|error| format!("cannot write {}: {error}", path.display()))
}

fn subjects() -> Result<Vec<SourceMap>, String> {
    let first = std::env::var_os("BICD_SUBJECT").ok_or("BICD_SUBJECT is not set")?;
    let read = |path: std::ffi::OsString| {
        let shown = path.display();
        let bytes = std::fs::read(&path).map_err(|it| format!("cannot read {shown}: {it}"))?;
        let source = Analysis::from_wire(&bytes).map(|it| it.source);
        source.ok_or_else(|| format!("{shown} is damaged; delete it and run again"))
    };
    let paths = [first].into_iter().chain(std::env::var_os("BICD_LIBRARY"));
    paths.map(read).collect()
}
