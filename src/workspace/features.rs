//! A package's features, and building it with others than the user asked for.

use super::cargo::Cargo;
use super::cargo_program;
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
        let selection = alone(package, features);
        self.workspace.download(&selection);
        self.confinement()?.apply(cargo.args(selection));
        Ok(())
    }

    /// Whether the package's tests get the same code from its dependencies when it is built alone, with these
    /// features. That is far cheaper to ask than to build. What only a macro's own dependencies get is left aside.
    pub fn is_the_same_alone(&self, package: &Package, features: &Features) -> bool {
        let graph = |selection: &[String]| {
            let tree = |edges: &str| {
                let mut cargo = Command::new(cargo_program());
                self.workspace.options.complete(&mut cargo, "tree");
                cargo.args(["--prefix=none", "--format={p} {f}", "--color=never", edges]);
                let output = cargo
                    .args(selection)
                    .output()
                    .ok()
                    .filter(|it| it.status.success())?;
                String::from_utf8(output.stdout).ok()
            };
            let (linked, all) = (tree("--edges=no-proc-macro")?, tree("--edges=no-build")?);
            let lines = linked
                .lines()
                .chain(all.lines().filter(|it| it.contains("(proc-macro)")));
            Some(BTreeSet::from_iter(lines.map(without_default)))
        };
        match (graph(&alone(package, features)), graph(&self.selection())) {
            (Some(own), Some(unified)) => {
                // A package may be there twice, once for a build script.
                let of = |line: &String| line.split(' ').take(2).collect::<Vec<_>>().join(" ");
                let packages = BTreeSet::from_iter(own.iter().map(of));
                unified
                    .iter()
                    .filter(|it| packages.contains(&of(it)))
                    .eq(&own)
            }
            _ => false,
        }
    }
}

/// A line of `cargo tree` without the feature `default`, which switches others on, and which hardly any code asks for.
fn without_default(line: &str) -> String {
    let words = line.split([' ', ',']);
    Vec::from_iter(words.filter(|it| !matches!(*it, "" | "default" | "(*)"))).join(" ")
}

fn alone(package: &Package, features: &Features) -> Vec<String> {
    let mut selection = vec![format!("--package={}", package.id)];
    if features.len() == package.features.len() {
        selection.push("--all-features".to_owned());
    } else {
        selection.push("--no-default-features".to_owned());
        selection.extend(features.iter().map(|it| format!("--features={it}")));
    }
    selection
}
