//! Tells an edit within the bodies of functions from any other. Only a test that can call one of those can be affected by the first kind.

use crate::files;
use crate::model::wire::wire;
use proc_macro2::TokenStream;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use syn::ext::IdentExt;
use syn::visit::{self, Visit};
use syn::{Block, Signature};

/// Whether it can ask where in its file any code stands, which every edit changes.
pub fn sees_places(text: &str) -> bool {
    ["line!", "column!", "Location::caller"]
        .iter()
        .any(|it| text.contains(it))
}

wire! {
    #[derive(Clone, Default)]
    pub struct Digests {
        /// Of all else that a build reads.
        pub frame: String,
        /// Of the bodies of all the functions that have this name, without their paths.
        pub bodies: BTreeMap<String, String>,
    }
}

impl Digests {
    /// Takes in the bodies of a file, and gives the rest of its text.
    pub fn take_bodies(&mut self, text: &str) -> String {
        let Ok(file) = syn::parse_str::<syn::File>(text) else {
            return text.to_owned();
        };
        let (mut finder, mut rest, mut start) = (Finder::default(), String::new(), 0);
        finder.visit_file(&file);
        for (name, range) in finder.bodies {
            let digest = self.bodies.entry(name).or_default();
            *digest = files::digest(format!("{digest}{}", tokens(&text[range.clone()])));
            rest += &text[start..range.start];
            start = range.end;
        }
        tokens(&(rest + &text[start..]))
    }

    /// The names of the functions that differ. `None` if anything else does.
    pub fn edited_since<'d>(&'d self, old: &Digests) -> Option<BTreeSet<&'d str>> {
        let edited = self
            .bodies
            .iter()
            .filter(|it| old.bodies.get(it.0) != Some(it.1));
        (self.frame == old.frame && self.bodies.keys().eq(old.bodies.keys()))
            .then(|| edited.map(|it| it.0.as_str()).collect())
    }
}

/// Without comments and layout.
fn tokens(text: &str) -> String {
    (text.parse::<TokenStream>()).map_or(text.to_owned(), |it| it.to_string())
}

#[derive(Default)]
struct Finder {
    /// In the order of the text.
    bodies: Vec<(String, Range<usize>)>,
}

impl Finder {
    fn note(&mut self, signature: &Signature, body: &Block) {
        let mut items = ItemsWithin(false);
        items.visit_block(body);
        // The compiler runs a `const fn`, and the C library may call an `extern` one.
        if signature.constness.is_none() && signature.abi.is_none() && !items.0 {
            let range = body.brace_token.span.join().byte_range();
            self.bodies
                .push((signature.ident.unraw().to_string(), range));
        }
    }
}

impl Visit<'_> for Finder {
    fn visit_item_fn(&mut self, function: &syn::ItemFn) {
        self.note(&function.sig, &function.block);
    }

    fn visit_impl_item_fn(&mut self, function: &syn::ImplItemFn) {
        self.note(&function.sig, &function.block);
    }

    fn visit_trait_item_fn(&mut self, function: &syn::TraitItemFn) {
        (function.default.iter()).for_each(|body| self.note(&function.sig, body));
    }
}

/// Whether there is one that counts outside the body too.
struct ItemsWithin(bool);

impl Visit<'_> for ItemsWithin {
    fn visit_item(&mut self, item: &syn::Item) {
        self.0 |= matches!(
            item,
            syn::Item::Impl(_) | syn::Item::Macro(_) | syn::Item::Static(_) | syn::Item::Mod(_)
        );
        visit::visit_item(self, item);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edited(old: &str, new: &str) -> Option<Vec<String>> {
        let [old, new] = [old, new].map(|text| {
            let mut digests = Digests::default();
            digests.frame = digests.take_bodies(text);
            digests
        });
        Some(
            new.edited_since(&old)?
                .into_iter()
                .map(String::from)
                .collect(),
        )
    }

    #[test]
    fn only_an_edit_within_plain_bodies_is_narrowed_down() {
        let source = "const A: u8 = 10; fn free() -> u8 { 11 } impl S { fn r#type() -> u8 { 12 } const fn early() -> u8 { 13 } }
            trait T { fn usual() -> u8 { 14 } } fn holder() { impl T for S { fn usual() -> u8 { 15 } } }
            macro_rules! m { () => { fn made() -> u8 { 16 } } }";
        let after = |from: &str, to: &str| edited(source, &source.replace(from, to));
        assert_eq!(after("{ 11 }", "{\n 11 // Eleven.\n }\n\n"), Some(vec![]));
        for (number, name) in [("11", "free"), ("12", "type"), ("14", "usual")] {
            assert_eq!(after(number, "99"), Some(vec![name.to_owned()]));
        }
        for other in ["10", "13", "15", "16", "free"] {
            assert_eq!(after(other, "X"), None, "{other}");
        }
    }
}
