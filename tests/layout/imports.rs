//! Finds which files of a crate name which, following `use` lines to where a name is defined.

use proc_macro2::{Spacing, TokenStream, TokenTree};
use quote::ToTokens;
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Component, Path, PathBuf};
use syn::visit::Visit;
use syn::{Item, ItemMod, UseTree};

/// A file, and another one that it names.
pub type Import = (PathBuf, PathBuf);
type Name = Vec<String>;

#[derive(Default)]
struct Module {
    file: PathBuf,
    parent: Option<usize>,
    children: BTreeMap<String, usize>,
    aliases: BTreeMap<String, Name>,
    globs: Vec<Name>,
    mentions: BTreeSet<Name>,
}

struct Crate<'a> {
    read: &'a dyn Fn(&Path) -> Option<String>,
    modules: Vec<Module>,
}

/// The imports of the crate with this root file.
pub fn of_crate(root: &Path, read: &dyn Fn(&Path) -> Option<String>) -> BTreeSet<Import> {
    let mut tree = Crate {
        read,
        modules: Vec::new(),
    };
    tree.add_file(root, root.parent().unwrap(), None);
    let mut imports = BTreeSet::new();
    for (index, module) in tree.modules.iter().enumerate() {
        let homes = module
            .mentions
            .iter()
            .filter_map(|name| tree.home(index, name, 0));
        let others = homes
            .map(|it| &tree.modules[it].file)
            .filter(|it| **it != module.file);
        imports.extend(others.map(|it| (module.file.clone(), it.clone())));
    }
    imports
}

impl Crate<'_> {
    fn add_file(&mut self, file: &Path, folder: &Path, parent: Option<usize>) -> usize {
        let text = (self.read)(file).unwrap_or_else(|| panic!("cannot read {}", file.display()));
        self.add(file, folder, parent, &syn::parse_file(&text).unwrap().items)
    }

    /// `folder` holds the files of the module's children.
    fn add(&mut self, file: &Path, folder: &Path, parent: Option<usize>, items: &[Item]) -> usize {
        let index = self.modules.len();
        self.modules.push(Module {
            file: file.to_owned(),
            parent,
            ..Module::default()
        });
        for item in items {
            let Item::Mod(child) = item else {
                self.modules[index].visit_item(item);
                self.modules[index].scan(item.to_token_stream());
                continue;
            };
            let name = child.ident.to_string();
            let own = normal(&folder.join(path_attribute(child).unwrap_or(name.clone())));
            let own = if own.ends_with("mod.rs") {
                own.parent().unwrap().to_owned()
            } else {
                own
            };
            let added = match &child.content {
                Some((_, items)) => self.add(file, &own, Some(index), items),
                None => {
                    let places = [own.with_extension("rs"), own.join("mod.rs")];
                    let found = places.iter().find(|it| (self.read)(it).is_some());
                    self.add_file(found.unwrap_or(&places[0]), &own, Some(index))
                }
            };
            self.modules[index].children.insert(name, added);
        }
        index
    }

    /// The module that defines what a name stands for, or `None` if that is not in the crate.
    fn home(&self, from: usize, name: &[String], depth: u32) -> Option<usize> {
        let (module, (first, rest)) = (&self.modules[from], name.split_first()?);
        let next = match first.as_str() {
            _ if depth > 8 => return None,
            "crate" => 0,
            "self" => from,
            "super" => module.parent?,
            _ if module.children.contains_key(first) => module.children[first],
            _ => {
                if let Some(full) = module.aliases.get(first) {
                    return self.home(from, &[full, rest].concat(), depth + 1);
                }
                let mut globs = module
                    .globs
                    .iter()
                    .filter(|it| it[0] == "super" || it[0] == "crate");
                return globs.find_map(|glob| {
                    self.home(self.home(from, glob, depth + 1)?, name, depth + 1)
                });
            }
        };
        self.home(next, rest, depth).or(Some(next))
    }
}

impl Module {
    /// Notes each `a::b`, and each type's name. It reads tokens, so that it also sees into macros.
    fn scan(&mut self, tokens: TokenStream) {
        let (mut name, mut is_continued) = (Name::new(), false);
        for token in tokens {
            match token {
                TokenTree::Ident(word) => {
                    if !std::mem::take(&mut is_continued) {
                        self.mention(std::mem::take(&mut name));
                    }
                    name.push(word.to_string());
                }
                TokenTree::Punct(it) if it.as_char() == ':' => {
                    is_continued |= it.spacing() == Spacing::Joint;
                }
                TokenTree::Group(group) => {
                    is_continued = false;
                    self.scan(group.stream());
                }
                _ => is_continued = false,
            }
        }
        self.mention(name);
    }

    /// A lone word in lower case is a variable, even where a module has the same name.
    fn mention(&mut self, name: Name) {
        if name.len() > 1 || name.iter().any(|it| it.starts_with(char::is_uppercase)) {
            self.mentions.insert(name);
        }
    }

    fn import(&mut self, mut name: Name, tree: &UseTree) {
        let (last, alias) = match tree {
            UseTree::Path(path) => {
                name.push(path.ident.to_string());
                return self.import(name, &path.tree);
            }
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|it| self.import(name.clone(), it));
            }
            UseTree::Glob(_) => {
                self.mentions.insert(name.clone());
                return self.globs.push(name);
            }
            UseTree::Name(it) => (&it.ident, None),
            UseTree::Rename(it) => (&it.ident, Some(it.rename.to_string())),
        };
        name.extend((last != "self").then(|| last.to_string()));
        self.mentions.insert(name.clone());
        self.aliases
            .insert(alias.unwrap_or(name[name.len() - 1].clone()), name);
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(Name::new(), &item.tree);
    }
}

fn path_attribute(module: &ItemMod) -> Option<String> {
    let attribute = module.attrs.iter().find(|it| it.path().is_ident("path"))?;
    let value = &attribute.meta.require_name_value().ok()?.value;
    Some(
        syn::parse2::<syn::LitStr>(value.to_token_stream())
            .ok()?
            .value(),
    )
}

/// The path without its `..`.
fn normal(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for component in path.components() {
        match component {
            Component::ParentDir => _ = normal.pop(),
            other => normal.push(other),
        }
    }
    normal
}
