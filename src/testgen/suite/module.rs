//! One file of tests: which parts of it are ours, and edits that leave the rest byte for byte.

use crate::testgen::render::naming::counts_cases;
use crate::testgen::snippet::{identifiers, last_segment, leaves};
use proc_macro2::TokenTree;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use syn::spanned::Spanned;
use syn::{Item, ItemFn, ItemMod, UseTree};

/// What ends the comment above each of our tests, before the checksum.
const SEAL: &str = " [bicd ";

/// A test that an earlier run wrote.
#[derive(Clone, Debug)]
pub struct Kept {
    pub name: String,
    /// The function that it tests, as its comment says.
    pub function: String,
    /// The function item, with its attributes.
    pub text: String,
    /// Its body, with the braces.
    pub block: String,
    /// The file's imports that it mentions.
    pub imports: Vec<String>,
    pub is_edited: bool,
    /// Whether it holds several, as its comment says.
    pub has_cases: bool,
    pub is_ignored: bool,
    /// From the comment to the closing brace.
    pub(super) range: Range<usize>,
}

impl Kept {
    /// As libtest names it.
    pub fn path_in(&self, module: &str) -> String {
        format!("{module}::{}", self.name)
    }
}

#[derive(Clone, Debug)]
pub struct Module {
    pub text: String,
    pub tests: Vec<Kept>,
    /// The path behind each name that a plain `use` imports.
    pub imports: BTreeMap<String, String>,
    import_ranges: Vec<Range<usize>>,
    /// Every other name that the file declares or imports.
    pub names: BTreeSet<String>,
    /// Where the first item may go.
    start: usize,
}

impl Module {
    /// `None` if the text is not Rust.
    pub fn parse(text: String) -> Option<Self> {
        // Spaces of the same length keep syn's offsets right for a file with a byte-order mark.
        let file: syn::File = syn::parse_str(&text.replacen('\u{feff}', "   ", 1)).ok()?;
        let start = file
            .attrs
            .last()
            .map_or(0, |last| line_end(&text, last.span().byte_range().end));
        let mut module = Self {
            text,
            tests: Vec::new(),
            imports: BTreeMap::new(),
            import_ranges: Vec::new(),
            names: BTreeSet::new(),
            start,
        };
        let mut users_imports: Vec<String> = Vec::new();
        module.tests = kept_among(&module.text, &file.items, start);
        for item in &file.items {
            let range = item.span().byte_range();
            match item {
                Item::Use(import) => match paths(&import.tree, "") {
                    Some(paths)
                        if module.text[range.clone()].starts_with("use ")
                            && import.leading_colon.is_none()
                            && !has_comment(&module.text, &range) =>
                    {
                        module.imports.extend(
                            paths
                                .into_iter()
                                .map(|path| (last_segment(&path).to_owned(), path)),
                        );
                        module.import_ranges.push(range);
                    }
                    paths => {
                        users_imports.extend(paths.into_iter().flatten());
                        module
                            .names
                            .extend(words(&module.text[range]).map(str::to_owned));
                    }
                },
                Item::Fn(function) => _ = module.names.insert(function.sig.ident.to_string()),
                _ => module
                    .names
                    .extend(words(&module.text[range]).map(str::to_owned)),
            }
        }
        for test in &mut module.tests {
            let mentioned: BTreeSet<&str> = words(&test.block).collect();
            let imports = module.imports.values().chain(&users_imports);
            test.imports = imports
                .filter(|path| mentioned.contains(last_segment(path)))
                .cloned()
                .collect();
        }
        Some(module)
    }

    fn edited(&self, text: String) -> Self {
        Self::parse(text).expect("whole items were added or removed")
    }

    /// The file without the named tests, and the imports that are still needed then.
    pub fn without(&self, names: &BTreeSet<&str>) -> (Self, BTreeSet<String>) {
        let mut text = self.text.clone();
        let removed = || {
            self.tests
                .iter()
                .filter(|test| names.contains(test.name.as_str()))
        };
        for test in removed().rev() {
            let start = line_end(&text, text[..test.range.start].trim_end().len());
            // What follows the closing brace is the user's.
            let end = line_end(&text, test.range.end);
            let rest = text[test.range.end..end].trim_start().to_owned();
            text.replace_range(start..end, &rest);
        }
        let module = self.edited(text);
        let rest = module.with_imports("").text;
        let code = rest.parse().map(identifiers).unwrap_or_default();
        let is_needed = |(name, path): &(&String, &String)| {
            code.contains(*name) || removed().all(|test| !test.imports.contains(path))
        };
        let imports = module
            .imports
            .iter()
            .filter(is_needed)
            .map(|(_, path)| path.clone())
            .collect();
        (module, imports)
    }

    /// The file without those of these imports that nothing uses, where a comment has kept them. The comment stays.
    pub fn without_unused(self, paths: &BTreeSet<&str>) -> Self {
        paths.iter().fold(self, |module, path| {
            let Some(range) = module.unused_import(last_segment(path)) else {
                return module;
            };
            let mut text = module.text.clone();
            text.replace_range(range, "");
            module.edited(text)
        })
    }

    fn unused_import(&self, name: &str) -> Option<Range<usize>> {
        let text = self.text.replacen('\u{feff}', "   ", 1);
        let tokens = text.parse().map(leaves).unwrap_or_default();
        let mentions = tokens
            .iter()
            .filter(|it| matches!(it, TokenTree::Ident(it) if it == name));
        let items = syn::parse_str::<syn::File>(&text).ok()?.items;
        let range = items.iter().find_map(|item| {
            let Item::Use(import) = item else { return None };
            let leaf = leaf_named(&import.tree, name)?;
            Some(smallest_part(&import.tree, leaf).unwrap_or(item.span().byte_range()))
        })?;
        (mentions.count() == 1 && !text[range.clone()].contains('/')).then_some(range)
    }

    /// The file with `block` in place of its plain `use` lines.
    pub fn with_imports(&self, block: &str) -> Self {
        let mut text = self.text.clone();
        for range in self.import_ranges.iter().rev() {
            let is_whole_line = text[range.end..].starts_with(['\r', '\n']);
            let end = if is_whole_line {
                line_end(&text, range.end)
            } else {
                range.end
            };
            text.replace_range(range.start..end, "");
        }
        let start = self
            .import_ranges
            .first()
            .map_or(self.start, |first| first.start);
        let (head, tail) = text.split_at(start);
        let parts =
            [head.trim_end(), block.trim(), tail.trim()].map(|part| part.replace("\r\n", "\n"));
        let parts: Vec<String> = parts.into_iter().filter(|part| !part.is_empty()).collect();
        self.edited(self.with_own_line_ends(&(parts.join("\n\n") + "\n")))
    }

    pub fn with_tests<'a>(&self, tests: impl Iterator<Item = &'a str>) -> Self {
        let added: String = tests.map(|test| format!("\n{test}\n")).collect();
        let gap = if self.text.ends_with('\n') { "" } else { "\n" };
        self.edited(self.text.clone() + &self.with_own_line_ends(&format!("{gap}{added}")))
    }

    fn with_own_line_ends(&self, text: &str) -> String {
        if self.text.contains("\r\n") {
            text.replace('\n', "\r\n")
        } else {
            text.to_owned()
        }
    }
}

/// Whether the user has written a comment in the item, on its line or just above it.
fn has_comment(text: &str, item: &Range<usize>) -> bool {
    let above = text[..item.start].lines().next_back().unwrap_or_default();
    let is_comment =
        |it: &str| it.starts_with("//") && !it.starts_with("//!") || it.ends_with("*/");
    is_comment(above.trim())
        || text[item.clone()].contains('/')
        || !rest_of_line(text, item.end).is_empty()
}

fn rest_of_line(text: &str, offset: usize) -> &str {
    text[offset..line_end(text, offset)].trim()
}

/// The offset after the line break that follows `offset`.
fn line_end(text: &str, offset: usize) -> usize {
    text[offset..]
        .find('\n')
        .map_or(text.len(), |found| offset + found + 1)
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_' && c != '#')
        .filter(|word| !word.is_empty())
}

/// The paths that a `use` imports, unless it has a glob, a rename or `self`.
fn paths(tree: &UseTree, prefix: &str) -> Option<Vec<String>> {
    match tree {
        UseTree::Path(path) => paths(&path.tree, &format!("{prefix}{}::", path.ident)),
        UseTree::Name(name) if name.ident != "self" && !prefix.is_empty() => {
            Some(vec![format!("{prefix}{}", name.ident)])
        }
        UseTree::Group(group) => {
            let lists: Option<Vec<_>> =
                group.items.iter().map(|tree| paths(tree, prefix)).collect();
            Some(lists?.concat())
        }
        _ => None,
    }
}

/// The innermost member of a `{a, b}` that holds the offset, with its comma.
pub fn smallest_part(tree: &UseTree, offset: usize) -> Option<Range<usize>> {
    match tree {
        UseTree::Path(path) => smallest_part(&path.tree, offset),
        UseTree::Group(group) => {
            let member = group
                .items
                .pairs()
                .find(|it| it.span().byte_range().contains(&offset))?;
            smallest_part(member.value(), offset).or(Some(member.span().byte_range()))
        }
        _ => None,
    }
}

/// Where a `use` has this name last in a path.
fn leaf_named(tree: &UseTree, name: &str) -> Option<usize> {
    match tree {
        UseTree::Path(path) => leaf_named(&path.tree, name),
        UseTree::Name(leaf) if leaf.ident == name => Some(leaf.span().byte_range().start),
        UseTree::Group(group) => group.items.iter().find_map(|it| leaf_named(it, name)),
        _ => None,
    }
}

/// `use` lines for the paths, one for each module.
pub fn use_lines<'a>(paths: impl IntoIterator<Item = &'a String>) -> String {
    let mut modules: BTreeMap<&str, BTreeSet<&str>> = BTreeMap::new();
    for (module, name) in paths.into_iter().filter_map(|path| path.rsplit_once("::")) {
        modules.entry(module).or_default().insert(name);
    }
    let line = |(module, names): (&str, BTreeSet<&str>)| match Vec::from_iter(names).as_slice() {
        [only] => format!("use {module}::{only};\n"),
        names => format!("use {module}::{{{}}};\n", names.join(", ")),
    };
    modules.into_iter().map(line).collect()
}

/// A hash of Rust text that ignores all that rustfmt may change, but not comments.
pub fn checksum(text: &str) -> u32 {
    let mut essence: String = text
        .chars()
        .filter(|c| !c.is_whitespace() && !",;{}".contains(*c))
        .collect();
    let tokens = text.parse().map(leaves).unwrap_or_default();
    essence.extend(
        tokens
            .iter()
            .filter(|it| matches!(it, TokenTree::Literal(_)))
            .map(TokenTree::to_string),
    );
    xxhash_rust::xxh3::xxh3_64(essence.as_bytes()) as u32
}

/// A test under the comment by which a later run knows that it is ours and unedited.
pub fn sealed(comment: &str, item: &str) -> String {
    format!(
        "// {comment}{SEAL}{:08x}]\n{item}",
        checksum(&format!("// {comment}\n{item}"))
    )
}

/// Ours among the items that follow the offset `start`, and in the modules among them.
fn kept_among(text: &str, items: &[Item], mut start: usize) -> Vec<Kept> {
    let mut tests = Vec::new();
    for item in items {
        match item {
            Item::Fn(function) => tests.extend(kept(text, start, function)),
            Item::Mod(ItemMod {
                ident,
                content: Some((brace, inner)),
                ..
            }) => {
                let moved = kept_among(text, inner, brace.span.open().byte_range().end).into_iter();
                tests.extend(moved.map(|it| Kept {
                    name: format!("{ident}::{}", it.name),
                    is_edited: true,
                    ..it
                }));
            }
            _ => {}
        }
        start = item.span().byte_range().end;
    }
    tests
}

/// Our comment may be anywhere after the offset `from`, where the item before has ended.
fn kept(text: &str, from: usize, function: &ItemFn) -> Option<Kept> {
    let range = function.span().byte_range();
    let seal_at = from
        + text
            .get(from..function.sig.span().byte_range().start)?
            .rfind(SEAL)?;
    let start = text[..seal_at].rfind('\n').map_or(0, |found| found + 1);
    let comment = text[start..seal_at].trim_start().strip_prefix("// ")?;
    let item = &text[range.clone()];
    let seal = sealed(comment, item);
    Some(Kept {
        name: function.sig.ident.to_string(),
        function: comment.split(": ").next()?.to_owned(),
        has_cases: counts_cases(comment),
        text: item.to_owned(),
        block: text[function.block.span().byte_range()].to_owned(),
        imports: Vec::new(),
        is_edited: seal.lines().next() != text.get(start..range.start).map(str::trim),
        is_ignored: function.attrs.iter().any(|it| it.path().is_ident("ignore")),
        range: start..range.end,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file() -> String {
        let first = sealed(
            "one: é is true.",
            "#[test]\nfn first() {\n    assert_eq!(one(\"a b\"), [1, 2]);\n}",
        );
        let second = sealed(
            "two: a call.",
            "#[test]\nfn second() {\n    assert!(two());\n}",
        );
        format!("//! Header.\n\nuse a::{{Mine, one, two}};\n\n{first}\n\n{second}\n")
    }

    fn edited(text: String) -> Vec<bool> {
        Module::parse(text)
            .unwrap()
            .tests
            .iter()
            .map(|test| test.is_edited)
            .collect()
    }

    #[test]
    fn formatting_is_not_an_edit() {
        assert_eq!(
            edited(
                file()
                    .replace("[1, 2]", "[\n1,\n2,\n]")
                    .replace('\n', "\r\n")
            ),
            [false, false]
        );
        assert_eq!(edited(format!("\u{feff}{}", file())), [false, false]);
    }

    #[test]
    fn changed_values_text_and_comments_are_edits() {
        for (old, new) in [
            ("2]", "3]"),
            ("a b", "ab"),
            ("2]);", "2]); // mine"),
            ("é is", "it is"),
            (
                "#[test]\nfn first",
                "// Agreed.\n/* So. */\n#[test]\nfn first",
            ),
            ("// one:", "/// Mine.\n// one:"),
        ] {
            assert_eq!(edited(file().replace(old, new)), [true, false], "{new}");
        }
    }

    #[test]
    fn a_test_is_found_in_a_module_of_the_users() {
        let module = Module::parse(file().replace("// two:", "mod mine {\n// two:") + "}").unwrap();
        assert_eq!(module.tests[1].path_in("file"), "file::mine::second");
        assert!(module.tests[1].is_edited);
    }

    #[test]
    fn no_edit_loses_a_comment() {
        let commented = file()
            .replace(
                "use a::{Mine, ",
                "use b::{\n// 1\nc /* 2 */};\nuse d::e; // 3\n//4\nuse f::g;\nuse a::{Mine, ",
            )
            .replace("// one:", "// 5\n// one:")
            .replace("2]);\n}", "2]);\n} // 6\n/* 7 */");
        let (module, _) = Module::parse(commented)
            .unwrap()
            .without(&BTreeSet::from(["first", "second"]));
        let text = module.with_imports("use h::i;").text;
        for comment in [
            "// 1",
            "/* 2 */",
            "// 3",
            "//4\nuse f::g;",
            "// 5",
            "// 6",
            "/* 7 */",
        ] {
            assert!(text.contains(comment), "{comment}:\n{text}");
        }
        assert!(!text.contains("fn "), "{text}");
    }

    #[test]
    fn an_import_that_is_gone_leaves_its_comment() {
        let text = "use a::{gone, used}; // 1\n// 2\nuse b::lost;\nfn mine() { used() }\n";
        let gone = BTreeSet::from(["a::gone", "a::used", "b::lost"]);
        assert_eq!(
            Module::parse(text.to_owned())
                .unwrap()
                .without_unused(&gone)
                .text,
            "use a::{ used}; // 1\n// 2\n\nfn mine() { used() }\n"
        );
    }

    #[test]
    fn removing_a_test_drops_only_the_imports_that_it_alone_used() {
        let (module, imports) = Module::parse(file())
            .unwrap()
            .without(&BTreeSet::from(["first"]));
        let second = sealed(
            "two: a call.",
            "#[test]\nfn second() {\n    assert!(two());\n}",
        );
        let expected = format!("//! Header.\n\nuse a::{{Mine, two}};\n\n{second}\n");
        assert_eq!(module.with_imports(&use_lines(&imports)).text, expected);
    }
}
