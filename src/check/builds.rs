//! A warning must hold in each build that compiles its code: in other targets, with other features, and with a wider `usize`.

use super::Check;
use super::proofs::prove_all;
use crate::console;
use crate::model::regions::Analysis;
use crate::prove::{Verdicts, Version, same_place};
use crate::workspace::{Variant, feature_sets_besides};
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

/// By function.
type AllVerdicts = BTreeMap<u32, Verdicts>;

fn with_warnings(all: &AllVerdicts) -> Vec<u32> {
    let warns = |verdicts: &Verdicts| verdicts.findings.iter().any(|it| it.claim.is_warning());
    all.iter()
        .filter(|it| warns(it.1))
        .map(|it| *it.0)
        .collect()
}

impl Check<'_> {
    /// Builds nothing unless a warning is left.
    pub(super) fn hold_against_other_builds(&self, all: &mut AllVerdicts) -> Result<()> {
        for other in self
            .targets
            .iter()
            .filter(|it| !std::ptr::eq(*it, self.target))
        {
            self.hold_against(&other.analysis, all);
        }
        // The driver marks what holds only with 64 bits, but not what holds only with 32.
        if self.target.analysis.is_narrow
            && !self.cargo.tools.are_for_host()
            && !with_warnings(all).is_empty()
        {
            console::status("Confirming", "the warnings for the host, where it builds");
            let (targets, _) = self
                .cargo
                .for_host()
                .analyse_with(&self.target.package, &self.target.features)?;
            targets
                .iter()
                .for_each(|it| self.hold_against(&it.analysis, all));
        }
        for features in feature_sets_besides(&self.target.package, &self.target.features) {
            if with_warnings(all).is_empty() {
                break;
            }
            let variant = Variant::Features(features.clone());
            console::status("Confirming", format_args!("the warnings {variant}"));
            let (targets, complaint) = self.cargo.analyse_with(&self.target.package, &features)?;
            targets
                .iter()
                .for_each(|it| self.hold_against(&it.analysis, all));
            if let Some(said) = complaint.filter(|_| {
                targets
                    .iter()
                    .all(|it| it.cargo_target != self.target.cargo_target)
            }) {
                console::detail(
                    "Skipped",
                    format_args!("the build {variant}, which fails:\n{said}"),
                );
                self.distrust_dependencies(all);
            }
        }
        Ok(())
    }

    fn version(&self, function: u32) -> Version<'_> {
        Version {
            analysis: &self.target.analysis,
            function,
        }
    }

    /// The driver sees every `cfg` in the crate itself, but only some of what a feature does to a dependency.
    fn distrust_dependencies(&self, all: &mut AllVerdicts) {
        for (&function, verdicts) in all {
            let body = &self.target.analysis.bodies[function as usize];
            self.version(function)
                .retain_warnings(verdicts, |_| !body.uses_dependency);
        }
    }

    fn hold_against(&self, other: &Analysis, all: &mut AllVerdicts) {
        let warned = with_warnings(all);
        if warned.is_empty() {
            return;
        }
        let [own_files, other_files] = [&self.target.analysis, other].map(|it| self.files_of(it));
        let versions = |function: u32| -> Vec<u32> {
            let own = self.target.analysis.source.functions[function as usize].span;
            let functions = (0..).zip(&other.source.functions);
            let same = functions.filter(|(_, it)| {
                same_place(it.span, own)
                    && other_files[it.span.file as usize] == own_files[own.file as usize]
            });
            same.map(|it| it.0).collect()
        };
        let wanted = BTreeSet::from_iter(warned.iter().flat_map(|&it| versions(it)));
        if wanted.is_empty() {
            return;
        }
        let proofs = prove_all(other, &wanted, self.options, self.workers, None);
        for (&function, verdicts) in all.iter_mut().filter(|it| warned.contains(it.0)) {
            let own = self.version(function);
            for function in versions(function) {
                let (version, there) = (
                    Version {
                        analysis: other,
                        function,
                    },
                    proofs.verdicts.get(&function),
                );
                own.retain_warnings(verdicts, |claim| {
                    there.is_some_and(|it| own.agrees(claim, version, it))
                });
            }
        }
    }

    /// Two targets may spell the path of one file differently.
    fn files_of(&self, analysis: &Analysis) -> Vec<PathBuf> {
        let paths = analysis
            .source
            .files
            .iter()
            .map(|it| self.cargo.workspace.root().join(it));
        paths.map(|it| it.canonicalize().unwrap_or(it)).collect()
    }
}
