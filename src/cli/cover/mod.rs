//! `cargo bicd cover`: runs the paper's algorithms on `.bicd` files.

mod output;

use crate::console;
use crate::cover::procedure::{Options, cover_procedures};
use crate::exit::{Exit, suggestion, usage};
use crate::lang::ast::{Origin, ProcId};
use crate::lang::text::{self, MAX_FILE_BYTES, Parsed};
use crate::model::settings::{Backend, Calls, Goal, Settings};
use crate::smt::{Answer, Solver, Terms};
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use anyhow::Result;
use clap::value_parser;
use output::Covered;
use std::io::Read;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct CoverArguments {
    /// Programs in the paper's language; `-` reads standard input
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// What the tests must cover
    #[arg(long, value_enum, default_value = "statements")]
    goal: Goal,
    /// Only this procedure; may be repeated
    #[arg(long, value_name = "NAME")]
    procedure: Vec<String>,
    /// Unwind each loop and recursion at most this often
    #[arg(long, value_name = "K", default_value_t = Options::default().unwind)]
    unwind: u32,
    /// How calls are handled
    #[arg(long, value_enum, value_name = "HOW", default_value = "auto")]
    calls: Calls,
    /// Stop the path cover of a procedure after this many paths
    #[arg(long, value_name = "N", default_value_t = Options::default().max_paths)]
    max_paths: usize,
    /// The work to spend on each unwinding and query, in percent of the usual amount
    #[arg(long, value_name = "PERCENT", default_value_t = 100, value_parser = value_parser!(u32).range(1..))]
    budget: u32,
    /// Run this SMT-LIB solver in place of the linked Z3
    #[arg(long, value_name = "PROGRAM")]
    solver: Option<String>,
    /// The form of the results
    #[arg(long, value_enum, value_name = "FORMAT", default_value = "human")]
    message_format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Human,
    /// One line for each procedure
    Json,
}

impl CoverArguments {
    fn options(&self) -> Options {
        let (usual, budget) = (
            Options::default(),
            Settings {
                budget: self.budget,
                ..Settings::default()
            },
        );
        let &CoverArguments {
            unwind,
            calls,
            goal,
            max_paths,
            ..
        } = self;
        Options {
            unwind,
            calls,
            goal,
            max_paths,
            steps: budget.scaled(usual.steps),
            work: budget.scaled(usual.work),
        }
    }

    /// Warns at once if it gives no answers.
    fn solver(&self) -> Solver {
        let backend = self
            .solver
            .as_deref()
            .map_or(Backend::Linked, Backend::program);
        let mut solver = Solver::new(&backend);
        if backend != Backend::Linked
            && let Answer::Unknown(reason) = solver.check(&Terms::new(), &[], 0)
        {
            console::warning(format_args!(
                "{reason}\nthe goals that need it stay open; check `--solver`, or leave it out to use the linked Z3"
            ));
        }
        solver
    }
}

pub fn run(arguments: &CoverArguments) -> Result<Exit> {
    let (options, mut solver) = (arguments.options(), arguments.solver());
    let mut exit = Exit::Success;
    for file in &arguments.files {
        // One bad file does not cost the others their results.
        let Some((parsed, procedures)) = load(file, &arguments.procedure) else {
            exit = Exit::Usage;
            continue;
        };
        let mut printed = Ok(());
        cover_procedures(
            &parsed.program,
            &procedures,
            &mut solver,
            options,
            |id, report| {
                let covered = Covered {
                    file: &file.to_string_lossy(),
                    parsed: &parsed,
                    id,
                    report: &report,
                    options,
                };
                let text = match arguments.message_format {
                    Format::Human => covered.human(),
                    Format::Json => covered.json(),
                };
                if printed.is_ok() {
                    printed = console::output(text);
                }
            },
        );
        printed?;
    }
    Ok(exit)
}

/// The file and the procedures to cover in it; `None` after printing an error.
fn load(file: &Path, wanted: &[String]) -> Option<(Parsed, Vec<ProcId>)> {
    let source = read(file).map_err(console::error).ok()?;
    let parsed = text::parse(&source)
        .map_err(|it| console::print(rendered(file, &source, &it)))
        .ok()?;
    let all = &parsed.program.procedures;
    if let Some(unknown) = wanted.iter().find(|it| parsed.program.find(it).is_none()) {
        let hint = suggestion(unknown, all.iter().map(|it| it.name.as_str()));
        console::error(format_args!(
            "`{}` has no procedure `{unknown}`; {hint}",
            file.display()
        ));
        return None;
    }
    let is_wanted = |&index: &usize| match wanted {
        [] => all[index].origin == Origin::Subject,
        _ => wanted.contains(&all[index].name),
    };
    let procedures = (0..all.len()).filter(is_wanted).map(ProcId::new).collect();
    Some((parsed, procedures))
}

fn read(file: &Path) -> Result<String> {
    let (mut bytes, limit) = (Vec::new(), MAX_FILE_BYTES as u64 + 1);
    let read = match file.to_str() {
        Some("-") => std::io::stdin().take(limit).read_to_end(&mut bytes),
        _ => std::fs::File::open(file).and_then(|it| it.take(limit).read_to_end(&mut bytes)),
    };
    match read {
        Ok(length) if length <= MAX_FILE_BYTES => Ok(text::decode(&bytes)),
        Ok(_) => Err(usage(format!(
            "`{}` passes the limit of {} MiB; split it",
            file.display(),
            MAX_FILE_BYTES >> 20
        ))),
        Err(error) => Err(usage(format!("cannot read `{}`: {error}", file.display()))),
    }
}

/// An error as rustc would show it. A very long line is left out.
fn rendered(file: &Path, source: &str, error: &text::Error) -> String {
    let (number, column) = (error.place.line as usize, error.place.column as usize);
    let line = source.split('\n').nth(number - 1).unwrap_or_default();
    let (path, title) = (
        file.to_string_lossy(),
        Level::ERROR.primary_title(&error.message),
    );
    let report = match line
        .char_indices()
        .nth(column - 1)
        .filter(|_| line.len() < 10_000)
    {
        Some((start, character)) => {
            let mark = AnnotationKind::Primary.span(start..start + character.len_utf8());
            title.element(
                Snippet::source(line)
                    .path(&*path)
                    .line_start(number)
                    .annotation(mark),
            )
        }
        None => title.element(
            annotate_snippets::Origin::path(&*path)
                .line(number)
                .char_column(column),
        ),
    };
    let renderer = if console::color() {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    renderer.render(&[report])
}
