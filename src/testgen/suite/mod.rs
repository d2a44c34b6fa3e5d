//! The tests in `tests/bicd`: reads them, finds new ones a place, and writes what changed.

mod format;
mod layout;
mod lints;
mod module;
mod names;
mod owners;
mod placing;
mod scope;
mod staged;

pub use layout::one_line;
pub use module::{Kept, use_lines};
pub use staged::Staged;

use super::helpers;
use super::native::Native;
use crate::exit::{build, usage};
use crate::workspace::Target;
use anyhow::{Context, Result};
use format::Formatter;
use module::Module;
use owners::Owner;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::{fs, iter};

/// The first line of each of our files ends with this, the format's version and `).`
const SIGNATURE: &str = "written by `cargo bicd` (format ";
const FORMAT: u32 = 1;
/// That of a file of tests goes on with the path of their source.
const TESTS_OF: &str = "Tests of `";
const LIKELY_BUGS: &str = "likely_bugs";

/// A test with a place in a file, in the very words that will be written there.
#[derive(Clone, Debug)]
pub struct NewTest {
    pub module: String,
    pub name: String,
    /// Where it goes among the new tests of its module.
    pub position: usize,
    /// What it needs the file to import.
    pub imports: Vec<String>,
    pub text: String,
    pub should_panic: bool,
    /// What the first line of a new file says that its tests are about.
    topic: String,
}

impl NewTest {
    /// As libtest names it.
    pub fn path(&self) -> String {
        format!("{}::{}", self.module, self.name)
    }
}

#[derive(Clone)]
pub struct Suite {
    workspace_root: PathBuf,
    folder: PathBuf,
    /// The name of the package's library.
    library: Option<String>,
    owner: Owner,
    edition: String,
    formatter: Formatter,
    main: Option<String>,
    modules: BTreeMap<String, Module>,
    /// Those of them that another target of the package looks after.
    others: BTreeSet<String>,
    /// The stems of files that are not ours.
    foreign: BTreeSet<String>,
    changed: BTreeSet<String>,
    /// Every file in the folder as it was read, by its path there.
    found: BTreeMap<PathBuf, Vec<u8>>,
    /// What a new `main.rs` says about lints.
    allowed_lints: String,
}

fn is_helper(module: &str) -> bool {
    helpers::named(module).is_some()
}

fn first_line(topic: &str) -> String {
    format!("//! {topic}, {SIGNATURE}{FORMAT}).\n")
}

/// Whether we wrote the file.
fn is_ours(path: &Path, text: &str) -> Result<bool> {
    let first_line = text.lines().next().unwrap_or_default();
    let version = first_line
        .split_once(SIGNATURE)
        .and_then(|(_, rest)| rest.split(')').next()?.parse::<u32>().ok());
    if version.is_some_and(|version| version > FORMAT) {
        return Err(usage(format!(
            "`{}` was written by a newer `cargo bicd`; upgrade to add to it",
            path.display()
        )));
    }
    Ok(version.is_some())
}

impl Suite {
    pub fn read(workspace_root: &Path, target: &Target) -> Result<Self> {
        let (root, edition) = (target.package_folder(), target.package.edition.as_str());
        let above_both = workspace_root.ancestors().find(|it| root.starts_with(it));
        let mut suite = Self {
            workspace_root: above_both.unwrap_or(root).to_owned(),
            folder: root.join("tests").join("bicd"),
            library: target.library_name(),
            owner: Owner::of(target),
            edition: edition.to_owned(),
            formatter: Formatter::new(root, edition),
            main: None,
            modules: BTreeMap::new(),
            others: BTreeSet::new(),
            foreign: BTreeSet::new(),
            changed: BTreeSet::new(),
            found: BTreeMap::new(),
            allowed_lints: String::new(),
        };
        let rival = suite.folder.with_extension("rs");
        if rival.exists() {
            return Err(usage(format!(
                "`{}` would clash with the generated `tests/bicd/main.rs`; rename it",
                rival.display()
            )));
        }
        let entries = match fs::read_dir(&suite.folder) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(suite),
            entries => {
                entries.with_context(|| format!("cannot read `{}`", suite.folder.display()))?
            }
        };
        let mut paths: Vec<PathBuf> = entries.map(|it| Ok(it?.path())).collect::<Result<_>>()?;
        // It says which of the others are part of the suite.
        paths.sort_by_key(|it| !it.ends_with("main.rs"));
        for path in paths {
            let stem = path
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned();
            if !path.exists() && path.ends_with("main.rs") {
                return Err(usage(format!(
                    "`{}` is a link to a missing file; mend it or delete it",
                    path.display()
                )));
            } else if !path.is_file() {
                suite.foreign.insert(stem.to_lowercase());
            }
            suite.remember(&path);
            if path.is_file() && path.extension().is_some_and(|extension| extension == "rs") {
                suite.read_file(&path, stem)?;
            }
        }
        Ok(suite)
    }

    /// A link to a folder is left out, since it may lead anywhere.
    fn remember(&mut self, path: &Path) {
        if path.is_symlink() && path.is_dir() {
            return;
        }
        for entry in fs::read_dir(path).into_iter().flatten().flatten() {
            self.remember(&entry.path());
        }
        if let (Ok(within), true) = (path.strip_prefix(&self.folder), path.is_file()) {
            self.found
                .extend(fs::read(path).map(|it| (within.to_owned(), it)));
        }
    }

    pub fn fit_lints_to(&mut self, native: &Native) -> Result<()> {
        if self.main.is_none() {
            self.allowed_lints = lints::allowed(native)?;
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.main.is_none() && self.modules.is_empty()
    }

    /// Whether there is nothing in it but other targets' tests.
    pub fn has_nothing_to_check(&self) -> bool {
        let is_idle = |name: &String| self.others.contains(name) || is_helper(name);
        self.is_empty()
            || !self.others.is_empty()
                && self.foreign.is_empty()
                && self.modules.keys().all(is_idle)
    }

    pub fn has_changes(&self) -> bool {
        !self.changed.is_empty()
    }

    /// With the other targets' files emptied.
    pub fn staged(&self) -> Staged {
        let mut staged = self.whole();
        let empty = |name: &String| (format!("{name}.rs").into(), Vec::new());
        staged.files.extend(self.others.iter().map(empty));
        staged
    }

    /// The folder as `write` would leave it.
    pub fn whole(&self) -> Staged {
        let ours = self
            .modules
            .iter()
            .map(|(name, it)| (name.as_str(), it.text.clone()));
        let ours = ours
            .chain([("main", self.main_text())])
            .map(|(name, text)| (format!("{name}.rs").into(), text.into_bytes()));
        Staged {
            files: self.found.clone().into_iter().chain(ours).collect(),
            root: self.workspace_root.clone(),
            way: self
                .folder
                .iter()
                .skip(self.workspace_root.iter().count())
                .collect(),
        }
    }

    fn read_file(&mut self, path: &Path, stem: String) -> Result<()> {
        let bytes = fs::read(path).with_context(|| format!("cannot read `{}`", path.display()))?;
        let text = String::from_utf8(bytes).unwrap_or_default();
        match (is_ours(path, &text)?, stem == "main") {
            (true, true) => self.main = Some(text),
            (false, true) => {
                return Err(usage(format!(
                    "`{}` was not written by `cargo bicd`; move it away to get tests",
                    path.display()
                )));
            }
            (true, false) if !self.is_copy(&stem, &text) => {
                if self.owner.leaves_alone(&stem, &text) {
                    self.others.insert(stem.clone());
                }
                let module = Module::parse(text).ok_or_else(|| {
                    usage(format!(
                        "`{}` has a syntax error; mend the file or delete it",
                        path.display()
                    ))
                })?;
                self.modules.insert(stem, module);
            }
            (_, false) => drop(self.foreign.insert(stem.to_lowercase())),
        }
        Ok(())
    }

    /// Whether the user made this copy of one of our files, and left it out of the suite.
    /// A run that was killed may leave one out too, but under our own name for it.
    fn is_copy(&self, stem: &str, text: &str) -> bool {
        let source = text
            .split_once(TESTS_OF)
            .and_then(|it| it.1.split('`').next());
        let own_name = match (owners::binary_of(text), source) {
            (Some(name), _) => owners::module_of(name, stem.ends_with(LIKELY_BUGS)).0,
            (_, Some(file)) => self.module_for(file.as_ref()),
            _ if is_helper(stem) => return false,
            _ => LIKELY_BUGS.to_owned(),
        };
        let is_listed = |main: &String| main.contains(&format!("mod {stem};"));
        stem != own_name && !self.main.as_ref().is_some_and(is_listed)
    }

    /// Each test that an earlier run wrote for this target, with its module.
    pub fn kept(&self) -> impl Iterator<Item = (&str, &Kept)> {
        let modules = (self.modules.iter()).filter(|it| !self.others.contains(it.0));
        modules
            .flat_map(|(name, module)| module.tests.iter().map(move |test| (name.as_str(), test)))
    }

    fn path_of(&self, module: &str) -> PathBuf {
        self.folder.join(format!("{module}.rs"))
    }

    /// Ours, with `main.rs` first.
    pub fn files(&self) -> impl Iterator<Item = PathBuf> {
        let names = iter::once("main").chain(self.modules.keys().map(String::as_str));
        names.map(|it| self.path_of(it))
    }

    /// A module's file, for a message.
    pub fn shown(&self, module: &str) -> PathBuf {
        self.path_of(module)
            .iter()
            .skip(self.workspace_root.iter().count())
            .collect()
    }

    /// Changes whenever any file in the folder does, unless that is for another target's sake.
    pub fn digest(&self) -> String {
        let declarations = Vec::from_iter(self.others.iter().map(|it| format!("mod {it};")));
        let is_others = |path: &Path| {
            self.others
                .iter()
                .any(|it| path == Path::new(&format!("{it}.rs")))
        };
        let mut all: Vec<&[u8]> = Vec::new();
        for (path, bytes) in self.found.iter().filter(|it| !is_others(it.0)) {
            all.push(path.as_os_str().as_encoded_bytes());
            let lines = bytes.split_inclusive(|&it| it == b'\n');
            all.extend(lines.filter(|line| {
                declarations
                    .iter()
                    .all(|it| it.as_bytes() != line.trim_ascii())
            }));
        }
        crate::files::digest(all.concat())
    }

    /// Removes these tests. `gone` has the imports of theirs that the compiler has complained of.
    pub fn remove(&mut self, module: &str, names: &BTreeSet<&str>, gone: &BTreeSet<&str>) {
        let (rest, imports) = self.modules[module].without(names);
        let rest = rest.without_unused(gone);
        self.store(module, rest, &imports);
    }

    fn store(&mut self, name: &str, mut module: Module, imports: &BTreeSet<String>) {
        if BTreeSet::from_iter(module.imports.values()) != BTreeSet::from_iter(imports) {
            module = module.with_imports(&self.formatter.format(vec![use_lines(imports)])[0]);
        }
        self.modules.insert(name.to_owned(), module);
        self.changed.insert(name.to_owned());
    }

    /// Those that these tests use, unless a file of the user's has the name.
    fn add_helpers(&mut self, tests: &[&NewTest]) {
        for helper in helpers::all() {
            let (name, path) = (helper.module, format!("crate::{}::", helper.module));
            let mut texts = tests
                .iter()
                .flat_map(|it| it.imports.iter().chain([&it.text]));
            if texts.any(|it| it.contains(&path))
                && !(self.modules.contains_key(name) || self.foreign.contains(name))
            {
                let source = &self.formatter.format(vec![helper.source.to_owned()])[0];
                let text = format!("{}\n{}\n", first_line(helper.topic), source.trim_end());
                let module =
                    Module::parse(self.formatter.with_line_ends(&text)).expect("a helper parses");
                self.modules.insert(name.to_owned(), module);
                self.changed.insert(name.to_owned());
            }
        }
    }

    pub fn add(&mut self, tests: &[&NewTest]) {
        self.add_helpers(tests);
        for name in BTreeSet::from_iter(tests.iter().map(|test| &test.module)) {
            let own: Vec<_> = tests.iter().filter(|test| test.module == *name).collect();
            let module = self.modules.remove(name).unwrap_or_else(|| {
                let text = self.formatter.with_line_ends(&first_line(&own[0].topic));
                Module::parse(text).expect("a comment parses")
            });
            let imports = own
                .iter()
                .flat_map(|test| &test.imports)
                .chain(module.imports.values())
                .cloned()
                .collect();
            self.store(
                name,
                module.with_tests(own.iter().map(|test| test.text.as_str())),
                &imports,
            );
        }
    }

    fn main_text(&self) -> String {
        let mut lines: Vec<String> = match &self.main {
            Some(text) => text.lines().map(str::to_owned).collect(),
            None => {
                let import = match (self.edition.as_str(), &self.library) {
                    ("2015", Some(name)) => format!("extern crate {name};\n\n"),
                    _ => String::new(),
                };
                let text = format!(
                    "//! Regression tests, {SIGNATURE}{FORMAT}).\n//!\n\
                     //! They record what the code does today. After a deliberate change, run `cargo bicd --bless`.\n\
                     //! A test that you edit is yours from then on, and is never overwritten.\n\n\
                     {}\n\n{import}",
                    self.allowed_lints
                );
                text.lines().map(str::to_owned).collect()
            }
        };
        for name in self.modules.keys() {
            let line = format!("mod {name};");
            if !lines.iter().any(|it| it.contains(&line)) {
                let is_later = |it: &String| {
                    it.strip_prefix("mod ")
                        .is_some_and(|it| it.trim_end_matches(';') > name.as_str())
                };
                // A comment or an attribute belongs to the line after it.
                let is_end = |it: &String| {
                    it.trim().is_empty() || it.starts_with("mod ") && it.ends_with(';')
                };
                let later = (1..lines.len())
                    .find(|&index| is_later(&lines[index]) && is_end(&lines[index - 1]));
                lines.insert(later.unwrap_or(lines.len()), line);
            }
        }
        let text = lines.join("\n") + "\n";
        match &self.main {
            Some(old) if old.contains("\r\n") => text.replace('\n', "\r\n"),
            Some(_) => text,
            None => self.formatter.with_line_ends(&text),
        }
    }

    /// Writes each module before the `main.rs` that names it, so that the suite always compiles.
    /// Half-written files stay in `scratch`.
    pub fn write(&mut self, scratch: &Path) -> Result<()> {
        if self.modules.is_empty() {
            return Ok(());
        }
        let main = self.main_text();
        let is_main_new = self
            .main
            .as_ref()
            .is_none_or(|old| !old.lines().eq(main.lines()));
        let modules = self
            .changed
            .iter()
            .map(|name| (name.as_str(), &self.modules[name].text));
        let files =
            Vec::from_iter(modules.chain(iter::once(("main", &main)).filter(|_| is_main_new)));
        for (name, _) in &files {
            let (path, read) = (
                self.path_of(name),
                self.found.get(Path::new(&format!("{name}.rs"))),
            );
            if fs::metadata(&path).is_ok_and(|it| it.permissions().readonly()) {
                return Err(build(format!(
                    "`{}` is read-only, so no test was written; make it writable and run again",
                    path.display()
                )));
            } else if fs::read(&path).ok().as_ref() != read {
                return Err(build(format!(
                    "`{}` changed during the run, so no test was written; run again",
                    path.display()
                )));
            }
        }
        for (name, text) in files {
            let path = self.path_of(name);
            self.found
                .insert(format!("{name}.rs").into(), text.clone().into_bytes());
            replace(&path, text, scratch)
                .or_else(|_| replace(&path, text, &self.folder))
                .with_context(|| format!("cannot write `{}`", path.display()))?;
        }
        self.main = Some(main);
        self.changed.clear();
        Ok(())
    }
}

/// Swaps the file for a complete new one, which is made in `scratch` on the same file system.
fn replace(path: &Path, text: &str, scratch: &Path) -> Result<()> {
    // A link stays, and the file behind it changes.
    let path = &path.canonicalize().unwrap_or(path.to_owned());
    fs::create_dir_all(path.parent().unwrap_or(path))?;
    let create = |path: &Path| fs::File::create_new(path);
    let mut file = tempfile::Builder::new()
        .prefix(".bicd")
        .make_in(scratch, create)?;
    file.write_all(text.as_bytes())?;
    if let Ok(old) = fs::metadata(path) {
        file.as_file().set_permissions(old.permissions())?;
    }
    file.as_file().sync_all()?;
    file.persist(path)?;
    Ok(())
}
