//! Finds the modules in which another target may have items that no list names: those of a glob, of a macro, or of a trait's import.

use super::attributes::{end_of_part, tokens};
use rustc_hir as hir;
use rustc_middle::ty::TyCtxt;
use rustc_span::def_id::{CRATE_DEF_ID, LocalDefId};
use std::collections::HashSet;

/// The words of a condition that the builds with other features settle.
const OF_FEATURES: &[&str] = &[
    "all", "any", "doc", "docsrs", "doctest", "feature", "not", "test",
];

#[derive(Default)]
pub struct Unsettled {
    pub modules: HashSet<LocalDefId>,
    /// Whether a module that is left out may define any macro again.
    pub macros: bool,
}

pub fn unsettled(tcx: TyCtxt<'_>) -> Unsettled {
    let mut found = Unsettled::default();
    let items = || tcx.hir_free_items().map(|id| tcx.hir_item(id));
    let inner = items().filter_map(|item| match item.kind {
        hir::ItemKind::Mod(_, module) => Some((item.owner_id.def_id, module)),
        _ => None,
    });
    for (id, module) in inner.chain([(CRATE_DEF_ID, tcx.hir_root_module())]) {
        let text = tcx
            .sess
            .source_map()
            .span_to_snippet(module.spans.inner_span)
            .unwrap_or_default();
        for item in conditional_items(&text) {
            found.macros |=
                item.windows(2).any(|it| it == ["[", "macro_use"]) && item.contains(&"mod");
            found
                .modules
                .extend(may_hide_names(&item, |name| has_child(tcx, id, name)).then_some(id));
        }
    }
    let globs = items().filter_map(|item| match item.kind {
        hir::ItemKind::Use(path, hir::UseKind::Glob) => {
            let target = path.res.type_ns?.opt_def_id()?.as_local()?;
            Some((
                target,
                tcx.parent_module_from_def_id(item.owner_id.def_id)
                    .to_local_def_id(),
            ))
        }
        _ => None,
    });
    let mut globs = Vec::from_iter(globs);
    while let Some(index) = globs.iter().position(|it| found.modules.contains(&it.0)) {
        found.modules.insert(globs.swap_remove(index).1);
    }
    found
}

/// The tokens of each item in a module's text that asks about more than features.
fn conditional_items(text: &str) -> Vec<Vec<&str>> {
    let all = Vec::from_iter(tokens(text).take_while(|_| text.contains("cfg")));
    let (mut rest, mut items) = (all.strip_prefix(&[(0, "{")]).unwrap_or(&all), Vec::new());
    while !rest.is_empty() {
        let end = end_of_part(rest).unwrap_or(text.len());
        let (item, later) = rest.split_at(rest.partition_point(|it| it.0 < end).max(1));
        let item = Vec::from_iter(item.iter().map(|it| it.1));
        rest = later;
        // A function or a module may hold conditions of its own.
        let head = if is_macro_call(&item) {
            &item[..]
        } else {
            &item[..item.len() - without_attributes(&item).len()]
        };
        if head.contains(&"cfg_select") || (0..head.len()).any(|it| asks_about_target(&head[it..]))
        {
            items.push(item);
        }
    }
    items
}

fn asks_about_target(tokens: &[&str]) -> bool {
    let ["[", "cfg", condition @ ..] = tokens else {
        return false;
    };
    let mut words = condition.iter().take_while(|it| **it != "]");
    words.any(|it| it.starts_with(char::is_alphabetic) && !OF_FEATURES.contains(it))
}

fn without_attributes<'a, 't>(mut item: &'a [&'t str]) -> &'a [&'t str] {
    while item.first() == Some(&"#") {
        let mut depth = 0;
        let closes = |token: &&str| {
            depth += i32::from(*token == "[") - i32::from(*token == "]");
            *token == "]" && depth == 0
        };
        item = &item[item.iter().position(closes).map_or(item.len(), |it| it + 1)..];
    }
    item
}

fn is_macro_call(item: &[&str]) -> bool {
    let mut path = without_attributes(item)
        .iter()
        .take_while(|it| !matches!(**it, "(" | "[" | "{" | "=" | "<"));
    !item.contains(&"macro_rules") && path.any(|it| *it == "!")
}

fn has_child(tcx: TyCtxt<'_>, module: LocalDefId, name: &str) -> bool {
    (tcx.module_children_local(module).iter()).any(|it| it.ident.as_str() == name)
}

/// A name that the module has today is judged by its item. Any other may be a trait's, but std's traits hide no method.
fn may_hide_names(item: &[&str], is_known: impl Fn(&str) -> bool) -> bool {
    let rest = without_attributes(item);
    let Some(start) = rest.iter().take(6).position(|it| *it == "use") else {
        return is_macro_call(item);
    };
    let is_stds = matches!(rest.get(start + 1), Some(&("std" | "core" | "alloc")));
    let mut leaves = rest
        .windows(2)
        .filter(|it| matches!(it[1], "," | "}" | ";"))
        .map(|it| it[0]);
    leaves.any(|leaf| match leaf {
        "*" => !rest.contains(&"prelude") || !is_stds,
        _ if is_stds => false,
        "self" | "_" => true,
        name => name.starts_with(char::is_uppercase) && !is_known(name),
    })
}
