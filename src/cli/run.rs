//! The flow of `cargo bicd` and `cargo bicd check`: build, then prove, generate and report on each target.

use super::arguments::RunArguments;
use super::covered::{Tracefile, executed_lines};
use super::scope::{Mode, Scope, Unit};
use super::session::Session;
use crate::check::Check;
use crate::exit::{Exit, usage};
use crate::model::account::Account;
use crate::model::regions::Span;
use crate::report::{Entry, Report};
use crate::testgen::{Generation, Known, Library};
use crate::workers::{Cache, Deadline, wrapping_up_since};
use crate::workspace::{Cargo, Target, Workspace};
use crate::{console, files};
use anyhow::Result;
use cargo_metadata::Package;
use std::path::PathBuf;

pub fn run(
    arguments: &RunArguments,
    mode: Mode,
    covered: &[PathBuf],
    deadline: Deadline,
) -> Result<Exit> {
    let workspace = Workspace::load(&arguments.cargo)?;
    let scope = Scope::new(&workspace, arguments, mode)?;
    spare_other_files(arguments)?;
    let tracefiles: Vec<Tracefile> = covered
        .iter()
        .map(|it| Tracefile::read(it))
        .collect::<Result<_>>()?;
    let session = Session::open(&workspace)?;
    let mut report = Report::new(arguments.message_format, workspace.root());
    let mut cargo = session.cargo(&scope.packages, &scope.wanted, arguments.analysis.jobs);
    if !cargo.tools.are_for_host() {
        console::status("Analysing", format_args!("for `{}`", cargo.tools.triple));
        if mode != Mode::Check {
            report_warnings_only(&cargo, &session.cache, &scope, &mut report)?;
            cargo = cargo.for_host();
            console::note(format_args!(
                "tests run on the host, so they and the totals are for `{}`",
                cargo.tools.triple
            ));
        }
    }
    let analysed = cargo.analyse(mode != Mode::Check)?;
    report.rustc_warned(&analysed.warnings)?;
    if let Some(failure) = &analysed.failure {
        let explanation = match &session.other_tools {
            Some(other) if cargo.tools.are_for_host() => &format!(
                "what does not build for the host gets no tests\n`cargo bicd check` gives just the warnings for `{}`",
                other.triple
            ),
            _ => &failure.explanation,
        };
        report.build_failed(&failure.errors, explanation)?;
        if analysed.targets.is_empty() {
            return report.give_up();
        }
    }
    for failure in &analysed.driver_failures {
        report.own_bug(failure);
    }
    for target in &analysed.targets {
        report.read_sources(&target.analysis.source)?;
    }
    let units = scope.units(&analysed)?;
    let known = &Known {
        executed: executed_lines(&tracefiles, &analysed.targets, workspace.root())?,
        changed: scope.changed_lines(&analysed.targets),
    };
    let weight = |unit: &Unit| unit.selected.len().max(1);
    let mut weight_left: usize = units.iter().map(weight).sum();
    for package in units.chunk_by(|a, b| a.target.package.id == b.target.package.id) {
        let mut accounts: Vec<Account> = Vec::new();
        for unit in package.iter().take_while(|_| wrapping_up_since().is_none()) {
            let deadline = deadline.part(weight(unit) as f64 / weight_left as f64);
            weight_left -= weight(unit);
            let mut account = Account::new(unit.target.analysis.source.regions.len());
            // One target's trouble, such as a read-only `tests/`, costs neither its warnings nor the other targets.
            if let Err(error) = examine(
                &cargo,
                &session.cache,
                &analysed.targets,
                (unit, &package[0], &mut accounts),
                (mode, deadline, known),
                &mut account,
            ) {
                report.error(&error);
            }
            accounts.push(account);
        }
        for (unit, account) in package.iter().zip(&accounts) {
            report.add(&entry(unit, account, &|span| unit.is_changed(span)))?;
        }
    }
    report.show_panics()?;
    write_files(&mut report, arguments, &workspace, &scope.packages);
    let exit = report.finish()?;
    Ok(wrapping_up_since().map_or(exit, |_| Exit::Interrupted))
}

fn entry<'a>(
    unit: &'a Unit,
    account: &'a Account,
    concerns: &'a dyn Fn(Span) -> bool,
) -> Entry<'a> {
    Entry {
        package: &unit.target.package,
        target: &unit.target.cargo_target,
        source: &unit.target.analysis.source,
        account,
        selected: &unit.selected,
        levels: &unit.configuration.levels,
        concerns,
    }
}

/// For another target than that of the tests. A failure here costs none of them.
fn report_warnings_only(
    cargo: &Cargo,
    cache: &Cache,
    scope: &Scope,
    report: &mut Report,
) -> Result<()> {
    let analysed = cargo.analyse(false)?;
    if analysed.failure.is_some() {
        console::warning(format_args!(
            "some code does not build for `{}`, and gets no warnings for it; `cargo bicd check` shows the errors",
            cargo.tools.triple
        ));
    }
    analysed
        .driver_failures
        .iter()
        .for_each(|it| report.own_bug(it));
    // A filter may match only the host's functions.
    for unit in scope.units(&analysed).unwrap_or_default() {
        let source = &unit.target.analysis.source;
        report.read_sources(source)?;
        let mut account = Account::new(source.regions.len());
        prove(cargo, cache, &analysed.targets, &unit, &mut account)?;
        report.add_findings(&entry(&unit, &account, &|span| unit.is_changed(span)))?;
    }
    Ok(())
}

fn prove(
    cargo: &Cargo,
    cache: &Cache,
    targets: &[Target],
    unit: &Unit,
    account: &mut Account,
) -> Result<()> {
    let check = Check {
        cargo,
        target: unit.target,
        targets,
        options: &unit.configuration.proof_options(),
        workers: &unit.configuration.workers(cache.clone()),
    };
    check.run(&unit.selected, account)
}

/// Runs the analyses, which record what they find in the account. The `earlier` ones of its package start with that of `first`.
fn examine(
    cargo: &Cargo,
    cache: &Cache,
    targets: &[Target],
    (unit, first, earlier): (&Unit, &Unit, &mut [Account]),
    (mode, deadline, known): (Mode, Deadline, &Known),
    account: &mut Account,
) -> Result<()> {
    let (target, selected, configuration) = (unit.target, &unit.selected, unit.configuration);
    let follows_failure = (earlier.iter()).any(|it| it.tests.is_some_and(|it| it.failing > 0));
    let stands = |it: &&mut Account| {
        it.tests.is_some() && !follows_failure && first.target.is_rust_library()
    };
    let library = earlier.first_mut().filter(stands).map(|account| Library {
        target: first.target,
        selected: &first.selected,
        account,
    });
    if selected.is_empty() && library.is_none() && !target.analysis.source.functions.is_empty() {
        return Ok(());
    }
    prove(cargo, cache, targets, unit, account)?;
    if mode == Mode::Check {
        return Ok(());
    }
    let generation = Generation {
        cargo,
        target,
        selected,
        settings: &configuration.settings,
        workers: &configuration.workers(cache.clone()),
        follows_failure,
        deadline,
        known,
    };
    generation.run(account, library)
}

/// A report replaces only a file of its own kind, since `--html src/lib.rs` reads like a filter.
fn spare_other_files(arguments: &RunArguments) -> Result<()> {
    let reports = [
        ("html", &arguments.html, &["<"][..]),
        ("lcov", &arguments.lcov, &["TN:", "SF:"]),
    ];
    for (flag, path, starts) in reports {
        let Some(path) = path.iter().flatten().find(|it| it.is_file()) else {
            continue;
        };
        let bytes = std::fs::read(path).unwrap_or_default();
        let text = bytes.trim_ascii_start();
        let is_report = starts.iter().any(|it| text.starts_with(it.as_bytes()))
            || path.extension().is_some_and(|it| it == flag)
            || path.starts_with("/dev");
        if !text.is_empty() && !is_report {
            return Err(usage(format!(
                "`--{flag}` would replace `{}`, which is no such report\nname another file, or remove that one",
                path.display()
            )));
        }
    }
    Ok(())
}

fn write_files(
    report: &mut Report,
    arguments: &RunArguments,
    workspace: &Workspace,
    packages: &[&Package],
) {
    let title = match packages {
        [only] => only.name.as_str(),
        _ => workspace
            .metadata
            .workspace_root
            .file_name()
            .unwrap_or("workspace"),
    };
    let page = arguments
        .html
        .clone()
        .map(|path| (path, "report.html", report.html(title)));
    let tracefile = arguments
        .lcov
        .clone()
        .map(|path| (path, "lcov.info", report.lcov()));
    for (path, default, contents) in page.into_iter().chain(tracefile) {
        let path = path.unwrap_or_else(|| workspace.folder.join(default));
        match files::write(&path, contents) {
            Ok(()) => console::status("Wrote", path.display()),
            Err(error) => report.error(&error),
        }
    }
}
