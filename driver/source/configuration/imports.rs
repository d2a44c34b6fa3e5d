//! The names that may stand for other items in another configuration. A path keeps no trace of the imports that it went through.

use super::modules::{self, Unsettled};
use super::{has_condition, is_gated, is_gated_besides, is_std};
use rustc_ast::attr::data_structures::CfgEntry;
use rustc_hir::def::{DefKind, Res};
use rustc_hir::{self as hir, find_attr};
use rustc_middle::metadata::Reexport;
use rustc_middle::ty::{TyCtxt, Visibility};
use rustc_span::def_id::{CRATE_DEF_ID, DefId, LOCAL_CRATE, LocalDefId};
use rustc_span::{Ident, Symbol, sym};
use std::collections::{HashMap, HashSet};

pub struct Imports<'tcx> {
    tcx: TyCtxt<'tcx>,
    /// The names of the items that this configuration leaves out, but for imports of std's item of that name.
    pub rivals: HashSet<Symbol>,
    /// The names of those that may be in scope within a block, where the compiler does not list what they hide.
    absent_in_blocks: HashSet<Symbol>,
    /// By item whose name may give another: the modules within which it may.
    scopes: HashMap<DefId, Vec<DefId>>,
    /// The names that conditional imports give, where the item alone does not show it.
    pub doubtful: HashMap<Symbol, Vec<Doubt>>,
    /// The items of `scopes` for which more than features decide.
    pub chosen_by_target: HashSet<DefId>,
    pub unsettled: Unsettled,
}

#[derive(Clone, Copy)]
pub struct Doubt {
    /// What the name gives today, unless that is a primitive type.
    target: Option<DefId>,
    /// Whether more than features decide.
    by_target: bool,
}

/// One name that a `use` brings in, or the module of a glob.
struct Import<'tcx> {
    item: &'tcx hir::Item<'tcx>,
    path: &'tcx hir::UsePath<'tcx>,
    name: Option<Symbol>,
}

impl Import<'_> {
    fn targets(&self) -> impl Iterator<Item = DefId> + use<> {
        self.path
            .res
            .present_items()
            .filter_map(|it| it.opt_def_id())
    }
}

impl<'tcx> Imports<'tcx> {
    pub fn find(tcx: TyCtxt<'tcx>) -> Self {
        let stripped = tcx
            .stripped_cfg_items(LOCAL_CRATE)
            .iter()
            .map(|it| it.ident);
        let mut imports = Imports {
            tcx,
            rivals: stripped
                .filter(|&it| way_in_std(tcx, it).is_none())
                .map(|it| it.name)
                .collect(),
            absent_in_blocks: HashSet::new(),
            scopes: HashMap::new(),
            doubtful: HashMap::new(),
            chosen_by_target: HashSet::new(),
            unsettled: modules::unsettled(tcx),
        };
        let (mut all, mut own_names) = (Vec::new(), HashSet::new());
        for item in tcx.hir_free_items().map(|id| tcx.hir_item(id)) {
            match item.kind {
                hir::ItemKind::Use(path, hir::UseKind::Single(name)) => all.push(Import {
                    item,
                    path,
                    name: Some(name.name),
                }),
                hir::ItemKind::Use(path, hir::UseKind::Glob) => all.push(Import {
                    item,
                    path,
                    name: None,
                }),
                kind => own_names.extend(kind.ident().map(|it| it.name)),
            }
        }
        all.iter().for_each(|it| imports.add(it, &own_names));
        imports.note_shadowed(&all);
        for module in imports.unsettled.modules.clone() {
            let children = tcx.module_children_local(module).iter();
            let globbed =
                children.filter(|it| matches!(it.reexport_chain.first(), Some(Reexport::Glob(_))));
            let exported =
                globbed.filter(|it| it.vis != Visibility::Restricted(module.to_def_id()));
            for item in exported.filter_map(|it| it.res.opt_def_id()) {
                imports.note(item, CRATE_DEF_ID.to_def_id(), true);
            }
        }
        // An import passes the doubt on, whatever name it gives.
        while let Some((index, by_target)) = (all.iter().enumerate()).find_map(|(index, it)| {
            Some((
                index,
                imports.doubt_of(it.path.res.present_items().next()?, it)?,
            ))
        }) {
            let import = all.swap_remove(index);
            match import.name {
                Some(_) => imports.doubt(&import, by_target),
                None => import
                    .targets()
                    .for_each(|it| imports.doubt_reexports(it, by_target, &mut HashSet::new())),
            }
        }
        imports
    }

    /// What has a name in a module today, where an item of that name is left out.
    fn note_shadowed(&mut self, all: &[Import<'_>]) {
        let tcx = self.tcx;
        let is_module = |id: DefId| tcx.def_kind(id) == DefKind::Mod;
        let globs = || all.iter().filter(|it| it.name.is_none());
        let mut in_blocks =
            globs().filter(|it| !is_module(tcx.parent(it.item.owner_id.to_def_id())));
        // One glob may lead to any other.
        let opens_module =
            in_blocks.any(|it| it.targets().any(|it| it.is_local() && is_module(it)));
        let opened =
            HashSet::<DefId>::from_iter(globs().filter(|_| opens_module).flat_map(Import::targets));
        for stripped in tcx.stripped_cfg_items(LOCAL_CRATE) {
            let (scope, name) = (stripped.parent_scope, stripped.ident.name);
            if !is_module(scope) || opened.contains(&scope) {
                self.absent_in_blocks.insert(name);
                continue;
            }
            let by_target = !is_of_features(&stripped.cfg.0);
            let twins = all.iter().filter(|it| {
                it.name == Some(name) && tcx.parent(it.item.owner_id.to_def_id()) == scope
            });
            let way = |it: &Import| {
                Vec::from_iter(
                    it.path
                        .segments
                        .iter()
                        .skip(1)
                        .map(|it| it.ident.to_string()),
                )
            };
            let own = way_in_std(tcx, stripped.ident);
            for twin in twins.filter(|it| own.as_ref().is_some_and(|own| *own != way(it))) {
                self.doubt(twin, by_target);
            }
            let children = tcx.module_children_local(scope.expect_local()).iter();
            for item in children
                .filter(|it| it.ident.name == name)
                .filter_map(|it| it.res.opt_def_id())
            {
                self.note(item, CRATE_DEF_ID.to_def_id(), by_target);
                if item.is_local() {
                    self.doubt_reexports(item, by_target, &mut HashSet::new());
                } else if own.is_none() {
                    let target = Some(item);
                    (self.doubtful.entry(name).or_default()).push(Doubt { target, by_target });
                }
            }
        }
    }

    fn add(&mut self, import: &Import<'_>, own_names: &HashSet<Symbol>) {
        let (tcx, id) = (self.tcx, import.item.owner_id.def_id);
        let (is_conditional, module) = (is_gated(tcx, id), gated_module_left_by(tcx, id));
        if !is_conditional && module.is_none() {
            return;
        }
        let is_plain = module.is_none() && !import.item.span.from_expansion();
        let by_target =
            is_gated_by_target(tcx, id) || module.is_some_and(|it| is_gated_by_target(tcx, it));
        let scope = match (tcx.visibility(id), import.name) {
            // Such a `use` nearly always just serves code behind the same feature, and other builds check the rest.
            (Visibility::Restricted(module), Some(_)) if is_plain && !by_target => module,
            _ => CRATE_DEF_ID.to_def_id(),
        };
        let is_renamed = import.name != import.path.segments.last().map(|it| it.ident.name);
        let is_within =
            |target: DefId| module.is_some_and(|it| tcx.is_descendant_of(target, it.to_def_id()));
        for target in import.targets() {
            if is_conditional || !is_within(target) {
                self.note(target, scope, by_target);
            }
            if target.is_local() {
                self.doubt_reexports(target, by_target, &mut HashSet::new());
            }
        }
        let is_foreign = import.targets().all(|it| !it.is_local());
        let hides_another = import
            .name
            .is_some_and(|it| !is_plain || own_names.contains(&it));
        if is_renamed || is_foreign && hides_another {
            self.doubt(import, by_target);
        }
    }

    fn doubt(&mut self, import: &Import<'_>, by_target: bool) {
        let targets = import.path.res.present_items().map(|it| it.opt_def_id());
        if let Some(name) = import.name {
            (self.doubtful.entry(name).or_default())
                .extend(targets.map(|target| Doubt { target, by_target }));
        }
    }

    fn note(&mut self, item: DefId, scope: DefId, by_target: bool) {
        self.chosen_by_target.extend(by_target.then_some(item));
        if item.is_local() || matches!(self.tcx.def_kind(item), DefKind::Const { .. }) {
            self.scopes.entry(item).or_default().push(scope);
        }
    }

    /// What a module has from elsewhere is as doubtful as the module.
    fn doubt_reexports(&mut self, module: DefId, by_target: bool, seen: &mut HashSet<DefId>) {
        let tcx = self.tcx;
        if tcx.def_kind(module) != DefKind::Mod || is_std(tcx, module) || !seen.insert(module) {
            return;
        }
        let children = match module.as_local() {
            Some(local) => tcx.module_children_local(local),
            None => tcx.module_children(module),
        };
        for child in children
            .iter()
            .filter(|it| it.vis != Visibility::Restricted(module))
        {
            let target = child.res.opt_def_id();
            let is_inside = target.is_some_and(|it| tcx.is_descendant_of(it, module));
            match target {
                Some(target) if target.is_local() => {
                    if !is_inside {
                        self.note(target, CRATE_DEF_ID.to_def_id(), by_target);
                    }
                    self.doubt_reexports(target, by_target, seen);
                }
                // A dependency's own items promise nothing anyway.
                Some(target) if !is_std(tcx, target) => {}
                _ => (self.doubtful.entry(child.ident.name).or_default())
                    .push(Doubt { target, by_target }),
            }
        }
    }

    fn doubt_of(&self, target: Res, import: &Import<'_>) -> Option<bool> {
        let is_dependencys = |id: DefId| !id.is_local() && !is_std(self.tcx, id);
        let is_glob_of_dependency = import.name.is_none() && import.targets().any(is_dependencys);
        self.doubt_about(target, import.path.segments)
            .or(is_glob_of_dependency.then_some(false))
    }

    /// If a path with these segments may lead elsewhere than to `target`: whether that is up to more than features.
    pub fn doubt_about(&self, target: Res, segments: &[hir::PathSegment<'_>]) -> Option<bool> {
        let is_stds = match target {
            Res::Def(_, id) => is_std(self.tcx, id),
            Res::PrimTy(_) => true,
            Res::Local(_) => return None,
            _ => false,
        };
        let is_dependency = |id: DefId| !id.is_local() && !is_std(self.tcx, id);
        let of_segment = |segment: &hir::PathSegment| {
            let (name, own) = (segment.ident.name, segment.res.opt_def_id());
            let doubts = self.doubtful.get(&name).into_iter().flatten();
            let fitting = doubts.filter(|it| own.is_none() || it.target == own);
            let has_rival =
                is_stds && (self.rivals.contains(&name) || own.is_some_and(is_dependency));
            fitting
                .map(|it| it.by_target)
                .max()
                .or(has_rival.then_some(false))
        };
        segments.iter().filter_map(of_segment).max()
    }

    /// Whether the name by which `user` has got to this item may give another.
    pub fn may_give(&self, item: DefId, user: LocalDefId) -> bool {
        let mut scopes = self.scopes.get(&item).into_iter().flatten();
        let tcx = self.tcx;
        let is_free = || {
            tcx.opt_parent(item)
                .is_some_and(|it| tcx.def_kind(it) == DefKind::Mod)
        };
        scopes.any(|&it| tcx.is_descendant_of(user.to_def_id(), it))
            || tcx
                .opt_item_name(item)
                .is_some_and(|it| self.absent_in_blocks.contains(&it) && is_free())
    }
}

/// The innermost module under `#[cfg]` outside which this item of it can be seen.
fn gated_module_left_by(tcx: TyCtxt<'_>, item: LocalDefId) -> Option<LocalDefId> {
    let modules = std::iter::successors(tcx.opt_local_parent(item), |it| tcx.opt_local_parent(*it));
    let mut left = modules.take_while(|&it| {
        tcx.opt_local_parent(it)
            .is_some_and(|outer| tcx.visibility(item).is_accessible_from(outer, tcx))
    });
    left.find(|&it| is_gated(tcx, it))
}

/// Whether a macro can be called outside a module under `#[cfg]` that holds it.
pub fn leaves_gated_module(tcx: TyCtxt<'_>, item: LocalDefId) -> bool {
    let mut modules =
        std::iter::successors(tcx.opt_local_parent(item), |it| tcx.opt_local_parent(*it));
    let is_open = |module: LocalDefId| {
        tcx.visibility(item).is_public() || find_attr!(tcx, module.to_def_id(), MacroUse { .. })
    };
    modules.any(|it| has_condition(tcx, it.to_def_id()) && is_open(it))
}

/// If an item that is left out is a `use` of something of that name in std: its path there.
fn way_in_std(tcx: TyCtxt<'_>, name: Ident) -> Option<Vec<String>> {
    // The closure's type of error is rustc's choice.
    #[allow(clippy::result_large_err)]
    let before = |source: &str, start: usize, _| {
        let statement = source
            .get(..start)
            .and_then(|it| it.rsplit([']', ';']).next());
        Ok(statement.unwrap_or_default().to_owned())
    };
    let statement = tcx
        .sess
        .source_map()
        .span_to_source(name.span, before)
        .ok()?;
    let (mut way, mut groups) = (Vec::new(), Vec::new());
    for (_, token) in super::attributes::tokens(statement.split_once("use ")?.1) {
        match token {
            ":" => {}
            "{" => groups.push(way.len()),
            "}" => _ = groups.pop(),
            "," => way.truncate(*groups.last()?),
            word => way.push(word.to_owned()),
        }
    }
    let is_plain = ["alloc", "core", "std"].contains(&&**way.first()?) && way.last()? != "as";
    is_plain.then(|| way.into_iter().skip(1).chain([name.to_string()]).collect())
}

/// Whether it is conditional, and not just on features, which other builds check.
pub fn is_gated_by_target(tcx: TyCtxt<'_>, item: LocalDefId) -> bool {
    let conditions = find_attr!(tcx, item.to_def_id(), CfgTrace(all) => all);
    let on_features = conditions.is_some_and(|all| all.iter().all(|it| is_of_features(&it.0)));
    !on_features && is_gated_besides(tcx, item, true)
}

fn is_of_features(condition: &CfgEntry) -> bool {
    match condition {
        CfgEntry::All(parts, _) | CfgEntry::Any(parts, _) => parts.iter().all(is_of_features),
        CfgEntry::Not(part, _) => is_of_features(part),
        CfgEntry::NameValue { name, .. } => [sym::feature, sym::test, sym::doc].contains(name),
        _ => false,
    }
}
