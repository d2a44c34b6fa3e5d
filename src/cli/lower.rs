//! `cargo bicd lower`: prints a crate's functions in the simple language, at any stage.

use super::filter::{Filter, Matcher};
use super::session::Session;
use crate::console;
use crate::cover::procedure::Options;
use crate::cover::stages::{Stage, excerpt, show};
use crate::exit::{Exit, suggestion, usage};
use crate::lang::ast::ProcId;
use crate::report::{MessageFormat, Report};
use crate::workspace::{Analysed, CargoOptions, Target, Workspace};
use anyhow::Result;
use std::path::Path;

#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub struct LowerArguments {
    /// A function, or a module or type that holds some; `*` matches any text [default: all]
    function: Option<String>,
    /// How far to take it
    #[arg(long, value_enum, default_value = "lowered")]
    stage: Stage,
    /// Unwind each loop and recursion at most this often, in the stages after `lowered`
    #[arg(long, value_name = "K", default_value_t = Options::default().unwind)]
    unwind: u32,
    #[command(flatten)]
    cargo: CargoOptions,
}

pub fn run(arguments: &LowerArguments) -> Result<Exit> {
    let workspace = Workspace::load(&arguments.cargo)?;
    let packages = workspace.selected_packages()?;
    let filter = Filter {
        function: arguments.function.iter().cloned().collect(),
        ..Filter::default()
    };
    let matcher = filter.matcher()?;
    let session = Session::open(&workspace)?;
    let analysed = session.cargo(&packages, &packages, None).analyse(false)?;
    if let Some(failure) = &analysed.failure {
        let mut report = Report::new(MessageFormat::default(), workspace.root());
        report.build_failed(&failure.errors, &failure.explanation)?;
        return report.give_up();
    }
    if let Some(failure) = analysed.driver_failures.first() {
        anyhow::bail!("{failure}");
    }
    let (target, roots) = choose(&analysed, &matcher, arguments.function.as_deref())?;
    let program = excerpt(&target.analysis.program, &roots);
    let roots: Vec<ProcId> = (0..roots.len()).map(ProcId::new).collect();
    let bounds = Options {
        unwind: arguments.unwind,
        ..Options::default()
    }
    .bounds();
    console::output(show(&program, &roots, arguments.stage, bounds).trim_end())?;
    Ok(Exit::Success)
}

/// The first target in which any function matches, and those functions.
fn choose<'a>(
    analysed: &'a Analysed,
    matcher: &Matcher,
    wanted: Option<&str>,
) -> Result<(&'a Target, Vec<ProcId>)> {
    let selected = |target: &Target| -> Vec<ProcId> {
        let (source, anywhere) = (&target.analysis.source, Path::new(""));
        let bodies = source.functions.iter().zip(&target.analysis.bodies);
        let named =
            bodies.filter(|it| matcher.selects(&source.crate_name, &it.0.name, anywhere, anywhere));
        named.filter_map(|it| it.1.procedure).collect()
    };
    let mut matching =
        (analysed.targets.iter().map(|it| (it, selected(it)))).filter(|it| !it.1.is_empty());
    let Some((target, roots)) = matching.next() else {
        let functions = analysed
            .targets
            .iter()
            .flat_map(|it| &it.analysis.source.functions);
        let names: Vec<&str> = functions
            .filter(|it| !it.derived)
            .map(|it| it.name.as_str())
            .collect();
        return Err(usage(match wanted {
            Some(name) if !names.is_empty() => {
                format!("no function is named `{name}`; {}", suggestion(name, names))
            }
            _ => "the crate has no function to lower".to_owned(),
        }));
    };
    if matching.next().is_some() {
        console::note(format_args!(
            "only `{}` is shown; choose another target with `--package`, `--lib` or `--bin`",
            target.cargo_target.name
        ));
    }
    Ok((target, roots))
}
