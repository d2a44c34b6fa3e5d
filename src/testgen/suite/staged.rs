//! A copy of `tests/bicd` as it would be written, from which whatever a compiler refuses can be cut.

use super::module::{Module, checksum, smallest_part, words};
use crate::files;
use crate::testgen::helpers;
use crate::testgen::rustc::{self, Compiler, Refusal};
use crate::testgen::snippet::last_segment;
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};
use syn::Item;
use syn::spanned::Spanned;

#[derive(Clone)]
pub struct Staged {
    /// By their paths within the folder.
    pub(super) files: BTreeMap<PathBuf, Vec<u8>>,
    /// The workspace's root, and the way from there to the folder.
    pub(super) root: PathBuf,
    pub(super) way: PathBuf,
}

/// Equal for two texts that differ only in comments and by rustfmt, which may also sort and merge imports.
fn essence(text: &str) -> (u32, BTreeSet<String>) {
    let lines = text
        .lines()
        .map(|it| it.trim_start().trim_start_matches("| "));
    let lines = lines.filter(|it| !it.starts_with("//"));
    let code = Vec::from_iter(lines).join("\n");
    let (mut rest, mut imported) = (String::new(), BTreeSet::new());
    for statement in code.split_inclusive(';') {
        let start = statement.find("use ").unwrap_or(statement.len());
        rest += &statement[..start];
        imported.extend(words(&statement[start..]).map(str::to_owned));
    }
    (checksum(&rest), imported)
}

/// No line moves.
fn blank(bytes: &mut [u8]) {
    (bytes.iter_mut().filter(|it| **it != b'\n')).for_each(|it| *it = b' ');
}

impl Staged {
    /// Compiles a copy in `scratch`. The errors name the user's files.
    pub fn compile(&self, scratch: &Path, compiler: Compiler) -> Result<Vec<Refusal>> {
        let copy = scratch.join(&self.way);
        self.write_into(&copy)?;
        self.link_surroundings(scratch);
        let mut refusals = compiler.compile(&copy.join("main.rs"))?;
        let prefix = scratch.join("").display().to_string();
        for refusal in &mut refusals {
            refusal.rendered = refusal.rendered.replace(&prefix, "");
        }
        Ok(refusals)
    }

    /// With the twin of each helper that is as we wrote it.
    pub fn for_interpreter(&self) -> Staged {
        let mut staged = self.clone();
        for helper in helpers::all() {
            if let Some(twin) = helper.twin
                && let Some(bytes) = staged
                    .files
                    .get_mut(Path::new(&format!("{}.rs", helper.module)))
                && essence(&String::from_utf8_lossy(bytes)) == essence(helper.source)
            {
                *bytes = twin.into();
            }
        }
        staged
    }

    /// With these tests blanked, by their paths.
    pub fn without(&self, tests: &BTreeSet<String>) -> Staged {
        let mut staged = self.clone();
        let modules =
            BTreeSet::from_iter(tests.iter().filter_map(|it| Some(it.split_once("::")?.0)));
        for name in modules {
            let Some(bytes) = staged.files.get_mut(Path::new(&format!("{name}.rs"))) else {
                continue;
            };
            let module = String::from_utf8(bytes.clone())
                .ok()
                .and_then(Module::parse);
            let all = module.into_iter().flat_map(|it| it.tests);
            for test in all.filter(|it| tests.contains(&it.path_in(name))) {
                blank(&mut bytes[test.range]);
            }
        }
        staged
    }

    pub fn write_into(&self, folder: &Path) -> Result<()> {
        let mut files = self.files.iter();
        files.try_for_each(|(path, contents)| files::write(&folder.join(path), contents))
    }

    /// So that a path such as `../common/mod.rs` leads where it does from the real folder.
    fn link_surroundings(&self, scratch: &Path) {
        for level in self.way.ancestors().skip(1) {
            for entry in fs::read_dir(self.root.join(level))
                .into_iter()
                .flatten()
                .flatten()
            {
                // The folders on the way are there already, and stay.
                _ = files::link_folder(entry.path(), scratch.join(level).join(entry.file_name()));
            }
        }
    }

    /// Cuts until the rest compiles. Gives the functions that are lost, by their paths and each
    /// with its error; the inner error is one that no cut mends.
    pub fn cut_to_fit(
        &mut self,
        scratch: &Path,
        compiler: impl Fn() -> Compiler,
    ) -> Result<Result<BTreeMap<String, String>, String>> {
        let mut lost = BTreeMap::new();
        loop {
            let refusals = self.compile(scratch, compiler())?;
            match self.cut(&refusals) {
                _ if refusals.is_empty() => return Ok(Ok(lost)),
                None => return Ok(Err(rustc::rendered(&refusals))),
                Some(more) => lost = more.into_iter().chain(lost).collect(),
            }
        }
    }

    /// Blanks the items that the errors point at. `None` if there was nothing to cut.
    pub fn cut(&mut self, refusals: &[Refusal]) -> Option<BTreeMap<String, String>> {
        let mut errors: BTreeMap<&Path, Vec<(usize, &str)>> = BTreeMap::new();
        for refusal in refusals {
            let places = refusal.places.iter().enumerate();
            for (_, place) in places.filter(|(index, it)| *index == 0 || it.is_primary) {
                errors
                    .entry(&place.file)
                    .or_default()
                    .push((place.offset, &refusal.message));
            }
        }
        let (mut lost, mut is_cut) = (BTreeMap::new(), false);
        for (file, errors) in errors {
            let Some(bytes) = self.files.get_mut(file) else {
                continue;
            };
            let text = String::from_utf8_lossy(bytes).into_owned();
            let items = syn::parse_str::<syn::File>(&text.replacen('\u{feff}', "   ", 1))
                .map(|it| it.items)
                .unwrap_or_default();
            let tests = Module::parse(text.clone())
                .map(|it| it.tests)
                .unwrap_or_default();
            for (offset, message) in errors {
                let Some(item) = items
                    .iter()
                    .find(|it| it.span().byte_range().contains(&offset))
                else {
                    continue;
                };
                let mut range = item.span().byte_range();
                let names: Vec<String> = match item {
                    Item::Fn(function) => vec![function.sig.ident.to_string()],
                    Item::Use(import) => {
                        range = smallest_part(&import.tree, offset).unwrap_or(range);
                        let is_cut = |path: &String| {
                            words(&text[range.clone()]).any(|it| it == last_segment(path))
                        };
                        tests
                            .iter()
                            .filter(|it| it.imports.iter().any(is_cut))
                            .map(|it| it.name.clone())
                            .collect()
                    }
                    _ => Vec::new(),
                };
                for name in names {
                    let path = format!("{}::{name}", file.with_extension("").display());
                    lost.entry(path).or_insert_with(|| message.to_owned());
                }
                blank(&mut bytes[range]);
                is_cut = true;
            }
        }
        is_cut.then_some(lost)
    }
}

#[cfg(test)]
mod tests {
    use super::essence;

    #[test]
    fn only_formatting_leaves_a_helper_as_we_wrote_it() {
        let ours = essence("use std::{env, fs};\nfn f() { a(); b(!c); }");
        let formatted =
            "// A note.\nuse std::env;\nuse std::fs;\nfn f() {\n    a();\n    b(!c,);\n}";
        assert_eq!(ours, essence(formatted));
        assert_ne!(ours, essence("use std::{env, fs};\nfn f() { b(!c); a(); }"));
        assert_ne!(ours, essence("use std::{env, fs};\nfn f() { a(); b(c); }"));
        assert_eq!(
            essence("match a {\n  | B => 1 }"),
            essence("match a { B => 1 }")
        );
    }
}
