//! What one run is about: its packages with their settings, and the functions that the filters, a
//! diff and a shard leave.

use super::arguments::RunArguments;
use super::changes::{Changes, FileChanges};
use super::configuration::Configuration;
use super::shard::Shard;
use crate::exit::usage;
use crate::model::regions::Span;
use crate::testgen::Lines;
use crate::workspace::{Analysed, Target, Workspace};
use anyhow::Result;
use cargo_metadata::{Package, PackageId};
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Check,
    Generate {
        bless: bool,
        /// `None` leaves it to the setting.
        gaps: Option<bool>,
    },
}

pub struct Scope<'a> {
    workspace: &'a Workspace,
    /// Those that the flags select.
    pub packages: Vec<&'a Package>,
    /// Those of them that fall to this shard.
    pub wanted: Vec<&'a Package>,
    configurations: BTreeMap<&'a PackageId, Configuration>,
    changes: Option<Changes>,
    function_shard: Shard,
    must_match: bool,
}

/// One target, and what this run is to do with it.
pub struct Unit<'a> {
    pub target: &'a Target,
    pub configuration: &'a Configuration,
    /// Indices into the source map's functions.
    pub selected: BTreeSet<u32>,
    /// By the source map's files. There is none without a diff.
    changes: Option<Vec<Option<&'a FileChanges>>>,
}

impl<'a> Scope<'a> {
    pub fn new(workspace: &'a Workspace, arguments: &RunArguments, mode: Mode) -> Result<Self> {
        let packages = workspace.selected_packages()?;
        let configurations = configure(workspace, &packages, arguments, mode)?;
        let changes = match (&arguments.in_diff, &arguments.since) {
            (Some(diff), _) => Some(Changes::from_diff_file(diff, workspace.root())?),
            (None, Some(revision)) => Some(Changes::since(revision, workspace.root())?),
            (None, None) => None,
        };
        let shard = arguments.shard.unwrap_or(Shard::WHOLE);
        let (package_shard, function_shard) = split(shard, packages.len(), mode);
        let taken = (0..packages.len()).filter(|&it| package_shard.takes(it));
        let wanted: Vec<&Package> = taken.map(|it| packages[it]).collect();
        Ok(Scope {
            workspace,
            must_match: arguments.filter.includes_any() && wanted.len() == packages.len(),
            packages,
            wanted,
            configurations,
            changes,
            function_shard,
        })
    }

    pub fn units<'s>(&'s self, analysed: &'s Analysed) -> Result<Vec<Unit<'s>>> {
        let filtered = analysed.targets.iter().map(|it| self.filtered(it));
        let mut units: Vec<Unit> = filtered.collect::<Result<_>>()?;
        let is_whole = analysed.driver_failures.is_empty() && analysed.failure.is_none();
        if self.must_match && is_whole && units.iter().all(|it| it.selected.is_empty()) {
            return Err(usage(
                "no function matches the filters; `--html` without them lists every function and its file",
            ));
        }
        for unit in &mut units {
            let functions = &unit.target.analysis.source.functions;
            let is_taken = |function: &u32| {
                let span = functions[*function as usize].span;
                unit.is_changed(span) && self.function_shard.takes(scatter(span))
            };
            unit.selected = unit.selected.iter().copied().filter(is_taken).collect();
        }
        Ok(units)
    }

    /// There are none without a diff.
    pub fn changed_lines(&self, targets: &[Target]) -> Option<Lines> {
        let changes = self.changes.as_ref()?;
        let lines = |name: &String| {
            let file = changes.of(&self.workspace.root().join(name))?;
            Some((name.clone(), file.added_lines()))
        };
        let names = targets.iter().flat_map(|it| &it.analysis.source.files);
        Some(names.filter_map(lines).collect())
    }

    fn filtered<'s>(&'s self, target: &'s Target) -> Result<Unit<'s>> {
        let (source, root) = (&target.analysis.source, self.workspace.root());
        let configuration = &self.configurations[&target.package.id];
        let matcher = configuration.filter.matcher()?;
        let files: Vec<_> = source.files.iter().map(|it| root.join(it)).collect();
        let selected = (0..).zip(&source.functions).filter(|(_, it)| {
            matcher.selects(
                &source.crate_name,
                &it.name,
                &files[it.span.file as usize],
                root,
            )
        });
        let by_file = |changes: &'s Changes| files.iter().map(|it| changes.of(it)).collect();
        Ok(Unit {
            target,
            configuration,
            selected: selected.map(|it| it.0).collect(),
            changes: self.changes.as_ref().map(by_file),
        })
    }
}

impl Unit<'_> {
    /// Whether the changes touch a span of this target. Without a diff, every span counts.
    pub fn is_changed(&self, span: Span) -> bool {
        (self.changes.as_ref())
            .is_none_or(|files| files[span.file as usize].is_some_and(|it| it.touch(span)))
    }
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
        if let Mode::Generate { bless, gaps } = mode {
            let settings = &mut configuration.settings;
            (settings.bless, settings.gaps) = (bless, gaps.unwrap_or(settings.gaps));
        }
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
