//! The names in one module of tests, and the imports by which new tests shorten their paths.

use super::module::{Module, checksum, use_lines};
use crate::testgen::render::Draft;
use crate::testgen::snippet::{self, last_segment, unique_name};
use std::collections::{BTreeMap, BTreeSet};

/// The traits that later editions added to the prelude.
const LATER_PRELUDE: [(&str, &str); 3] = [
    ("2021", "std::convert::TryFrom"),
    ("2021", "std::iter::FromIterator"),
    ("2024", "std::future::Future"),
];

/// Names that an import must not hide. That of a function also brings any macro of its name.
const PRELUDE: &str = "Option Some None Result Ok Err Vec String Box From Into Default Clone Copy \
    Iterator IntoIterator DoubleEndedIterator ExactSizeIterator Extend AsRef AsMut PartialEq Eq \
    PartialOrd Ord ToString ToOwned Send Sync Fn FnMut FnOnce std test bool char str f32 f64 \
    i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize assert assert_eq assert_ne cfg format matches panic vec";

pub struct Scope {
    imports: BTreeMap<String, String>,
    names: BTreeSet<String>,
}

impl Scope {
    pub fn new(module: Option<&Module>) -> Self {
        let mut names = module.map(|it| it.names.clone()).unwrap_or_default();
        names.extend(PRELUDE.split_whitespace().map(str::to_owned));
        Self {
            imports: module.map(|it| it.imports.clone()).unwrap_or_default(),
            names,
        }
    }

    pub fn declare(&mut self, wanted: &str) -> String {
        unique_name(wanted, |name| {
            !self.imports.contains_key(name) && self.names.insert(name.to_owned())
        })
    }

    /// The same for two blocks only if they say the same of the same items.
    pub fn meaning(&self, block: &str) -> (u32, BTreeSet<String>) {
        let words = block.split(|it: char| !it.is_alphanumeric() && !matches!(it, '_' | '#'));
        (
            checksum(block),
            words
                .filter_map(|it| self.imports.get(it).cloned())
                .collect(),
        )
    }

    /// The draft's body as a block, and what the file must import for it.
    pub fn resolve(&mut self, draft: &Draft, edition: &str) -> (String, Vec<String>) {
        // What only a gated test uses could be a missing import in other builds.
        let is_gated = draft.attributes.iter().any(|it| it.starts_with("#[cfg("));
        let mut own_imports = BTreeMap::new();
        let mut used = BTreeSet::new();
        let (text, traits) = snippet::resolve(&draft.body, |path| {
            let name = last_segment(path);
            let imports = if is_gated {
                &mut own_imports
            } else {
                &mut self.imports
            };
            if self.names.contains(name)
                || imports
                    .entry(name.to_owned())
                    .or_insert_with(|| path.to_owned())
                    != path
            {
                return path.to_owned();
            }
            used.insert(path.to_owned());
            name.to_owned()
        });
        // A trait in scope for the whole file could change what another test's method call means.
        let mut local: BTreeSet<String> = traits
            .into_iter()
            .filter(|path| {
                !used.contains(path)
                    && !LATER_PRELUDE
                        .iter()
                        .any(|it| it.0 <= edition && it.1 == path)
            })
            .collect();
        let is_hiding = |path: &String| {
            (used.iter().chain(&local))
                .any(|it| it != path && last_segment(it) == last_segment(path))
                || self.names.contains(last_segment(path))
        };
        let hiding: Vec<String> = local
            .iter()
            .filter(|path| is_hiding(path))
            .cloned()
            .collect();
        local.retain(|path| !hiding.contains(path));
        if is_gated {
            let is_own = |path: &String| self.imports.get(last_segment(path)) != Some(path);
            let own: BTreeSet<String>;
            (own, used) = used.into_iter().partition(is_own);
            local.extend(own);
        }
        let anonymous: String = hiding
            .iter()
            .map(|path| format!("use {path} as _;\n"))
            .collect();
        let body = format!("{}{anonymous}{text}", use_lines(&local));
        let lines: String = body.lines().map(|line| format!("    {line}\n")).collect();
        (format!("{{\n{lines}}}"), Vec::from_iter(used))
    }
}
