//! Whether a release build compiles other code than the analysis saw.

use super::loss::Loss;
use crate::lang::ast::{Origin, Program};
use crate::workspace::Target;
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

/// What decides whether a test needs overflow checks and debug assertions, and can have them.
#[derive(Clone, Copy)]
pub struct Checks {
    /// Whether a release build compiles code that was never analysed.
    pub differs_in_release: bool,
    /// Whether `cargo test` builds with them.
    pub are_on: bool,
}

impl Checks {
    /// Whether a test needs them, given whether its run differs without them.
    pub fn needed(self, debug_only: bool) -> Result<bool, Loss> {
        match debug_only || self.differs_in_release {
            true if !self.are_on => Err(Loss::NeedsChecks),
            needed => Ok(needed),
        }
    }
}

/// Judges by the sources of the library and of each dependency that the program runs. MIR keeps no
/// trace of an item under `#[cfg]`, or of a `cfg!` in a constant.
pub fn differs(target: &Target, program: &Program, workspace_root: &Path) -> bool {
    let from_dependencies = program
        .procedures
        .iter()
        .filter(|it| it.origin == Origin::Dependency);
    let crates: BTreeSet<&str> = from_dependencies
        .flat_map(|it| it.name.split(|c: char| !c.is_alphanumeric() && c != '_'))
        .collect();
    let own = target
        .rmeta
        .file_stem()
        .and_then(|it| it.to_str()?.strip_prefix("lib"));
    let is_wanted = |file: &Path| {
        let stem = file
            .file_stem()
            .and_then(|it| it.to_str())
            .unwrap_or_default();
        let is_dependency = stem
            .rsplit_once('-')
            .is_some_and(|it| crates.contains(it.0));
        file.extension() == Some("d".as_ref()) && (own == Some(stem) || is_dependency)
    };
    let beside = target.rmeta.parent().and_then(|it| fs::read_dir(it).ok());
    let lists = beside
        .into_iter()
        .flatten()
        .flatten()
        .map(|it| it.path())
        .filter(|it| is_wanted(it));
    lists
        .filter_map(|it| fs::read_to_string(it).ok())
        .any(|list| {
            // rustc ends its list of dependencies with an empty rule for each source file.
            let sources = list.lines().filter_map(|line| line.strip_suffix(':'));
            sources
                .filter_map(|file| {
                    fs::read_to_string(workspace_root.join(file.replace("\\ ", " "))).ok()
                })
                .any(|text| text.lines().any(tests_debug_assertions))
        })
}

fn tests_debug_assertions(line: &str) -> bool {
    line.contains("debug_assertions")
        && !line.contains("cfg_attr")
        && !line.trim_start().starts_with("//")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_condition_on_code_counts() {
        assert!(tests_debug_assertions("#[cfg(not(debug_assertions))]"));
        assert!(tests_debug_assertions(
            "const LOUD: bool = cfg!(debug_assertions);"
        ));
        assert!(!tests_debug_assertions(
            "#[cfg_attr(debug_assertions, inline)]"
        ));
        assert!(!tests_debug_assertions(
            "    // Unlike debug_assertions, this is always on."
        ));
    }
}
