//! Gives a new test its file, its name, its imports and its final text.

use super::module::sealed;
use super::scope::Scope;
use super::{LIKELY_BUGS, NewTest, Suite, TESTS_OF, is_helper, layout, names, owners};
use crate::testgen::render::Draft;
use crate::testgen::snippet::{self, unique_name};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

impl Suite {
    /// The module for the tests of a source file, whose path is relative to the library's folder.
    pub(super) fn module_for(&self, file: &Path) -> String {
        let parts = file.with_extension("");
        let parts = parts
            .iter()
            .filter_map(|part| part.to_str())
            .filter(|part| *part != "mod");
        let name = snippet::snake_case(&parts.collect::<Vec<_>>().join(" "));
        match name.as_str() {
            "lib" | "" => "crate_root".to_owned(),
            "main" | "std" | "core" | "crate_root" | LIKELY_BUGS => format!("{name}_tests"),
            _ if name.starts_with(|c: char| c.is_ascii_digit()) => format!("tests_{name}"),
            _ if self.library.as_ref() == Some(&name)
                || is_helper(&name)
                || !snippet::is_identifier(&name) =>
            {
                format!("{name}_tests")
            }
            _ => name,
        }
    }

    /// A draft's module, and what that is about.
    fn home_of(&self, draft: &Draft, file: &Path) -> (String, String) {
        let (module, topic) = match (&self.owner.binary, &draft.unintended_panic) {
            (Some(name), panic) => owners::module_of(name, panic.is_some()),
            (_, Some(_)) => (
                LIKELY_BUGS.to_owned(),
                "Likely bugs: calls that panic by accident".to_owned(),
            ),
            (_, None) => (
                self.module_for(file),
                format!(
                    "{TESTS_OF}{}`",
                    file.to_string_lossy().replace('\\', "/").escape_debug()
                ),
            ),
        };
        let is_free = |name: &str| !self.foreign.contains(name) && !self.others.contains(name);
        (unique_name(&module, is_free), topic)
    }

    /// Gives each draft a module, a name and imports. One that repeats a test is left out.
    pub fn place(&self, drafts: &[(Draft, PathBuf)]) -> Vec<Option<NewTest>> {
        let mut scopes: BTreeMap<String, Scope> = BTreeMap::new();
        let mut bodies = BTreeSet::new();
        for module in self.modules.values() {
            let scope = Scope::new(Some(module));
            bodies.extend(module.tests.iter().map(|it| scope.meaning(&it.block)));
        }
        let homes = Vec::from_iter(drafts.iter().map(|(draft, file)| self.home_of(draft, file)));
        let mut names = BTreeMap::new();
        for module in BTreeSet::from_iter(homes.iter().map(|it| &it.0)) {
            let own = Vec::from_iter((0..drafts.len()).filter(|&it| homes[it].0 == *module));
            let is_taken =
                |name: &str| (self.modules.get(module)).is_some_and(|it| it.names.contains(name));
            let distinct = names::distinct(
                &Vec::from_iter(own.iter().map(|&it| &drafts[it].0)),
                is_taken,
            );
            names.extend(own.into_iter().zip(distinct));
        }
        // A gated test can then share the imports of those that follow it.
        for ((draft, _), (module, _)) in drafts.iter().zip(&homes) {
            let scope = scopes
                .entry(module.clone())
                .or_insert_with(|| Scope::new(self.modules.get(module)));
            scope.resolve(draft, &self.edition);
        }
        let mut placed = Vec::new();
        for (position, ((draft, _), (module, topic))) in drafts.iter().zip(homes).enumerate() {
            let scope = scopes.get_mut(&module).expect("each home has a scope");
            let (block, imports) = scope.resolve(draft, &self.edition);
            placed.push(bodies.insert(scope.meaning(&block)).then(|| {
                let name = scope.declare(&names[&position]);
                let attributes: String = draft
                    .attributes
                    .iter()
                    .map(|it| format!("{it}\n"))
                    .collect();
                let text = format!("#[test]\n{attributes}fn {name}() {block}");
                NewTest {
                    module,
                    name,
                    position,
                    imports,
                    text,
                    should_panic: attributes.contains("#[should_panic"),
                    topic,
                }
            }));
        }
        let formatted = self.formatted(
            placed
                .iter()
                .flatten()
                .map(|test| test.text.clone())
                .collect(),
        );
        let tests = placed
            .iter_mut()
            .zip(drafts)
            .filter_map(|(test, (draft, _))| Some((test.as_mut()?, draft)));
        for ((test, draft), text) in tests.zip(formatted) {
            test.text = sealed(&draft.title.comment(), &text);
        }
        placed
    }

    fn formatted(&self, tests: Vec<String>) -> Vec<String> {
        let mut tests = self.formatter.format(tests);
        let raised = tests
            .iter_mut()
            .filter_map(|it| Some((layout::with_comments_raised(it)?, it)));
        let (texts, places): (Vec<_>, Vec<_>) = raised.unzip();
        if !texts.is_empty() {
            (places.into_iter().zip(self.formatter.format(texts))).for_each(|it| *it.0 = it.1);
        }
        tests.into_iter().map(layout::compact).collect()
    }
}
