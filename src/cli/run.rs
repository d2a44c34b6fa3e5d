//! The flow of `cargo bicd` and `cargo bicd check`: build, then prove, generate and report on each target.

use super::arguments::RunArguments;
use super::changes::{Changes, FileChanges};
use super::configuration::Configuration;
use super::generate::Generation;
use super::session::Session;
use super::shard::Shard;
use crate::console::Progress;
use crate::exit::{Exit, usage};
use crate::lang::regions::Span;
use crate::report::{Account, Entry, Level, Lint, Report};
use crate::workspace::{Target, Workspace};
use crate::{console, files, prove};
use anyhow::Result;
use cargo_metadata::{Package, PackageId};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Check,
    Generate { bless: bool },
}

/// One target, and what this run is to do with it.
struct Unit<'a> {
    target: &'a Target,
    configuration: &'a Configuration,
    /// Indices into the source map's functions.
    selected: BTreeSet<u32>,
}

pub fn run(arguments: &RunArguments, mode: Mode) -> Result<Exit> {
    let workspace = Workspace::load(&arguments.cargo)?;
    let packages = workspace.selected_packages()?;
    let configurations = configure(&workspace, &packages, arguments, mode)?;
    let changes = match (&arguments.in_diff, &arguments.since) {
        (Some(diff), _) => Some(Changes::from_diff_file(diff, workspace.root())?),
        (None, Some(revision)) => Some(Changes::since(revision, workspace.root())?),
        (None, None) => None,
    };
    let (package_shard, function_shard) = split(
        arguments.shard.unwrap_or(Shard::WHOLE),
        packages.len(),
        mode,
    );
    let wanted: Vec<&Package> = (0..packages.len())
        .filter(|&it| package_shard.takes(it))
        .map(|it| packages[it])
        .collect();

    let session = Session::open(&workspace)?;
    let mut report = Report::new(arguments.message_format, workspace.root());
    let analysed = match session.analyse(&packages, &wanted, arguments.analysis.jobs)? {
        Ok(analysed) => analysed,
        Err(failure) => return report.build_failed(&failure),
    };
    analysed
        .driver_failures
        .iter()
        .for_each(|it| report.own_bug(it));

    let mut units = Vec::new();
    for target in &analysed.targets {
        report.read_sources(target)?;
        let configuration = &configurations[&target.package.id];
        units.push(Unit {
            target,
            configuration,
            selected: filtered(&workspace, target, configuration)?,
        });
    }
    let is_whole = wanted.len() == packages.len() && analysed.driver_failures.is_empty();
    if arguments.filter.includes_any() && is_whole && units.iter().all(|it| it.selected.is_empty())
    {
        return Err(usage(
            "no function matches the filters; `--html` without them lists every function and its file",
        ));
    }

    for mut unit in units {
        let source = &unit.target.analysis.source;
        let is_changed = changed_spans(changes.as_ref(), &workspace, unit.target);
        unit.selected.retain(|&function| {
            let span = source.functions[function as usize].span;
            is_changed(span) && function_shard.takes(scatter(span))
        });
        let mut account = Account::new(source.regions.len());
        // One target's trouble, such as a read-only `tests/`, costs neither its warnings nor the other targets.
        if let Err(error) = examine(&session, &unit, mode, &mut account) {
            report.error(&error);
        }
        let Unit {
            target,
            configuration,
            selected,
        } = &unit;
        report.add(&Entry {
            target,
            account: &account,
            selected,
            levels: &configuration.levels,
            concerns: &is_changed,
        })?;
    }
    write_files(&mut report, arguments, &workspace, &packages);
    report.finish()
}

/// Runs the analyses, which record what they find in the account.
fn examine(session: &Session, unit: &Unit, mode: Mode, account: &mut Account) -> Result<()> {
    let Unit {
        target,
        configuration,
        selected,
    } = unit;
    if selected.is_empty() && !target.analysis.source.functions.is_empty() {
        return Ok(());
    }
    let (settings, workers) = (
        &configuration.settings,
        &configuration.workers(session.cache.clone()),
    );
    let is_shown = |lint| configuration.levels.of(lint) != Level::Allow;
    let options = prove::Options {
        budget: settings.budget,
        backend: settings.solver.clone(),
        thorough: is_shown(Lint::DefensiveCode) || is_shown(Lint::ConfigDead),
    };
    let (name, functions) = (
        &target.cargo_target.name,
        Vec::from_iter(selected.iter().copied()),
    );
    console::status(
        "Proving",
        format_args!(
            "{name} ({})",
            if target.cargo_target.is_bin() {
                "bin"
            } else {
                "lib"
            }
        ),
    );
    let progress = Progress::new("Proving", name, functions.len());
    let solved = prove::record(
        account,
        &target.analysis,
        &functions,
        &options,
        workers,
        Some(&progress),
    );
    drop(progress);
    console::detail(
        "Solved",
        format_args!(
            "{solved} of {}",
            console::count(functions.len(), "function")
        ),
    );

    if mode == Mode::Check {
        return Ok(());
    }
    if target.is_rust_library() {
        console::status("Generating", format_args!("tests for {name}"));
        let workspace = session.workspace;
        return Generation {
            workspace,
            target,
            selected,
            settings,
            workers,
        }
        .run(account);
    }
    if !target.cargo_target.is_bin() {
        console::note(format_args!(
            "`{name}` gets warnings but no tests, since Rust cannot link to it; add \"lib\" to its `crate-type`"
        ));
    } else if target.package.targets.iter().all(|it| !it.is_lib()) {
        console::note(format_args!(
            "`{name}` gets warnings but no tests, since a test cannot call into a binary; move its logic into `src/lib.rs`"
        ));
    }
    Ok(())
}

fn configure<'a>(
    workspace: &Workspace,
    packages: &[&'a Package],
    arguments: &RunArguments,
    mode: Mode,
) -> Result<BTreeMap<&'a PackageId, Configuration>> {
    let configure = |&package: &&'a Package| {
        let mut configuration = Configuration::of(workspace, package)?;
        configuration.apply_flags(arguments)?;
        configuration.settings.bless = mode == Mode::Generate { bless: true };
        Ok((&package.id, configuration))
    };
    packages.iter().map(configure).collect()
}

/// How the packages are dealt out, and how their functions are. A package's tests are chosen and
/// written as a whole, so only `check` splits one, and only when there are too few to go round.
fn split(shard: Shard, packages: usize, mode: Mode) -> (Shard, Shard) {
    if mode == Mode::Check && packages < shard.count {
        (Shard::WHOLE, shard)
    } else {
        (shard, Shard::WHOLE)
    }
}

/// A number for a function, which is the same in two targets that share its file.
fn scatter(span: Span) -> usize {
    xxhash_rust::xxh3::xxh3_64(&span.line.to_le_bytes()) as u16 as usize
}

fn filtered(
    workspace: &Workspace,
    target: &Target,
    configuration: &Configuration,
) -> Result<BTreeSet<u32>> {
    let (source, matcher, root) = (
        &target.analysis.source,
        configuration.filter.matcher()?,
        workspace.root(),
    );
    let file = |span: Span| root.join(&source.files[span.file as usize]);
    let functions = (0..).zip(&source.functions);
    let selected = functions
        .filter(|(_, it)| matcher.selects(&source.crate_name, &it.name, &file(it.span), root));
    Ok(selected.map(|it| it.0).collect())
}

/// Tells whether the changes touch a span of this target. Without a diff, every span counts.
fn changed_spans<'a>(
    changes: Option<&'a Changes>,
    workspace: &Workspace,
    target: &Target,
) -> impl Fn(Span) -> bool + use<'a> {
    let by_file = changes.map(|changes| {
        let files = target.analysis.source.files.iter();
        files
            .map(|it| changes.of(&workspace.root().join(it)))
            .collect::<Vec<Option<&FileChanges>>>()
    });
    move |span| {
        by_file
            .as_ref()
            .is_none_or(|files| files[span.file as usize].is_some_and(|it| it.touch(span)))
    }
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
