//! A package's features, and building it with others than the user asked for.

use super::cargo::Cargo;
use anyhow::Result;
use cargo_metadata::Package;
use std::collections::BTreeSet;
use std::process::Command;

pub type Features = BTreeSet<String>;

/// The feature, and those of the package that it switches on.
pub fn implied_by(package: &Package, feature: &str) -> Features {
    let (table, mut implied) = (&package.features, Features::new());
    let mut pending = vec![feature];
    while let Some(next) = pending.pop() {
        if let Some(named) = table.get(next).filter(|_| implied.insert(next.to_owned())) {
            pending.extend(named.iter().filter_map(|it| it.split('/').next()));
        }
    }
    implied
}

/// All features, none, and the default ones, as far as these differ from `on`.
pub fn feature_sets_besides(package: &Package, on: &Features) -> BTreeSet<Features> {
    let sets = [
        package.features.keys().cloned().collect(),
        Features::new(),
        implied_by(package, "default"),
    ];
    // The name `default` switches others on, and hardly any code asks for it.
    let differs = |set: &Features| set.symmetric_difference(on).any(|it| it != "default");
    sets.into_iter().filter(differs).collect()
}

impl Cargo<'_> {
    /// Selects the package alone. Cargo downloads first, since the build is confined.
    pub(super) fn with_other_features(
        &self,
        cargo: &mut Command,
        package: &Package,
        features: &Features,
    ) -> Result<()> {
        let mut selection = vec![format!("--package={}", package.id)];
        if features.len() == package.features.len() {
            selection.push("--all-features".to_owned());
        } else {
            selection.push("--no-default-features".to_owned());
            selection.extend(features.iter().map(|it| format!("--features={it}")));
        }
        self.workspace.download(&selection);
        self.confinement()?.apply(cargo.args(selection));
        Ok(())
    }
}
