//! Which packages the flags select, by cargo's rules.

use super::Workspace;
use crate::console;
use crate::exit::{suggestion, usage};
use anyhow::Result;
use cargo_metadata::Package;

impl Workspace {
    /// The selected packages, sorted by name.
    pub fn selected_packages(&self) -> Result<Vec<&Package>> {
        let (options, members) = (&self.options, self.metadata.workspace_packages());
        let unmatched = |specs: &[String]| {
            let spec = specs
                .iter()
                .find(|spec| !members.iter().any(|it| matches(spec, it)))?;
            let cure = suggestion(spec, members.iter().map(|it| it.name.as_str()));
            Some(format!(
                "no package of this workspace matches `{spec}`; {cure}"
            ))
        };
        if let Some(message) = unmatched(&options.package) {
            return Err(usage(message));
        }
        unmatched(&options.exclude).inspect(|it| console::warning(it));

        let is_in =
            |specs: &[String], package: &Package| specs.iter().any(|it| matches(it, package));
        let mut packages = if options.workspace {
            members
        } else if options.package.is_empty()
            && self.metadata.workspace_default_members.is_available()
        {
            self.metadata.workspace_default_packages()
        } else if options.package.is_empty() {
            self.metadata
                .root_package()
                .map_or(members, |root| vec![root])
        } else {
            members
                .into_iter()
                .filter(|it| is_in(&options.package, it))
                .collect()
        };
        packages.retain(|it| !is_in(&options.exclude, it));
        packages.sort_by_key(|it| &it.name);
        if packages.is_empty() {
            return Err(usage(
                "no package is selected; check `--exclude`, and the workspace's members",
            ));
        }
        self.check_targets(&packages)?;
        self.check_features(&packages)?;
        Ok(packages)
    }

    /// A dependency's feature, as in `serde/std`, is left to cargo.
    fn check_features(&self, packages: &[&Package]) -> Result<()> {
        let known = || {
            packages
                .iter()
                .flat_map(|it| it.features.keys())
                .map(String::as_str)
        };
        let mut given = self
            .options
            .features
            .features
            .iter()
            .flat_map(|it| it.split([',', ' ']));
        let is_unknown = |name: &&str| {
            !matches!(*name, "" | "default") && !name.contains('/') && known().all(|it| it != *name)
        };
        given.find(is_unknown).map_or(Ok(()), |name| {
            let cure = suggestion(name, known());
            Err(usage(format!(
                "no selected package has a feature `{name}`; {cure}"
            )))
        })
    }

    fn check_targets(&self, packages: &[&Package]) -> Result<()> {
        let targets = || packages.iter().flat_map(|it| &it.targets);
        let binaries = || {
            targets()
                .filter(|it| it.is_bin())
                .map(|it| it.name.as_str())
        };
        if let Some(name) = self
            .options
            .bin
            .iter()
            .find(|&name| !binaries().any(|it| it == name))
        {
            let cure = suggestion(name, binaries());
            return Err(usage(format!(
                "no selected package has a binary `{name}`; {cure}"
            )));
        }
        if self.options.lib && !targets().any(|it| is_library(it) || it.is_proc_macro()) {
            return Err(usage(
                "no selected package has a library; leave out `--lib`",
            ));
        }
        Ok(())
    }

    /// Those of all the members, as paths have them.
    pub fn library_names(&self) -> Vec<String> {
        let targets = self.metadata.packages.iter().flat_map(|it| &it.targets);
        let libraries = targets.filter(|it| is_library(it));
        libraries.map(|it| it.name.replace('-', "_")).collect()
    }

    pub(super) fn selects(&self, target: &cargo_metadata::Target) -> bool {
        let options = &self.options;
        let everything = !options.lib && !options.bins && options.bin.is_empty();
        if target.is_bin() {
            everything || options.bins || options.bin.contains(&target.name)
        } else {
            is_library(target) && (everything || options.lib)
        }
    }
}

fn is_library(target: &cargo_metadata::Target) -> bool {
    target.is_lib()
        || target.is_rlib()
        || target.is_dylib()
        || target.is_cdylib()
        || target.is_staticlib()
}

/// A spec is a package's id, or a glob of its name with perhaps `@` and the start of its version.
fn matches(spec: &str, package: &Package) -> bool {
    let (name, version) = spec.split_once('@').unwrap_or((spec, ""));
    let whole_version = format!("{}.", package.version);
    spec == package.id.repr
        || glob::Pattern::new(name).is_ok_and(|it| it.matches(&package.name))
            && (version.is_empty() || whole_version.starts_with(&format!("{version}.")))
}
