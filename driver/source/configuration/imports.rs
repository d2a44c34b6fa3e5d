//! The names that may stand for other items in another configuration. A path keeps no trace of the imports that it went through.

use super::{has_condition, is_gated, is_std};
use rustc_ast::attr::data_structures::CfgEntry;
use rustc_hir::def::{DefKind, Res};
use rustc_hir::{self as hir, find_attr};
use rustc_middle::ty::{TyCtxt, Visibility};
use rustc_span::def_id::{CRATE_DEF_ID, DefId, LOCAL_CRATE, LocalDefId};
use rustc_span::{Ident, Symbol, sym};
use std::collections::{HashMap, HashSet};

pub struct Imports<'tcx> {
    tcx: TyCtxt<'tcx>,
    /// The names of the items that this configuration leaves out. Each may shadow another.
    pub absent: HashSet<Symbol>,
    /// Those of them that are more than an import of std's item of that name.
    rivals: HashSet<Symbol>,
    /// Those of them that may be in scope within a block, whose names the compiler does not list.
    absent_in_blocks: HashSet<Symbol>,
    /// By item whose name may give another: the modules within which it may.
    scopes: HashMap<DefId, Vec<DefId>>,
    /// The names that such imports give, where the item alone does not show it.
    pub doubtful: HashSet<Symbol>,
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
        let stripped = || {
            tcx.stripped_cfg_items(LOCAL_CRATE)
                .iter()
                .map(|it| it.ident)
        };
        let mut imports = Imports {
            tcx,
            absent: stripped().map(|it| it.name).collect(),
            rivals: stripped()
                .filter(|&it| !is_from_std(tcx, it))
                .map(|it| it.name)
                .collect(),
            absent_in_blocks: HashSet::new(),
            scopes: HashMap::new(),
            doubtful: HashSet::new(),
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
        // An import passes the doubt on, whatever name it gives.
        while let Some(index) = all.iter().position(|it| imports.is_of_doubt(it)) {
            let import = all.swap_remove(index);
            match import.name {
                Some(name) => _ = imports.doubtful.insert(name),
                None => import
                    .targets()
                    .for_each(|it| imports.doubt_reexports(it, &mut HashSet::new())),
            }
        }
        imports
    }

    /// What has a name in a module today, where an item of that name is left out.
    fn note_shadowed(&mut self, all: &[Import<'_>]) {
        let tcx = self.tcx;
        let is_module = |id: DefId| tcx.def_kind(id) == DefKind::Mod;
        let globs_in_blocks = all
            .iter()
            .filter(|it| it.name.is_none() && !is_module(tcx.parent(it.item.owner_id.to_def_id())));
        let opened = HashSet::<DefId>::from_iter(globs_in_blocks.flat_map(Import::targets));
        for stripped in tcx.stripped_cfg_items(LOCAL_CRATE) {
            let (scope, name) = (stripped.parent_scope, stripped.ident.name);
            if !is_module(scope) || opened.contains(&scope) {
                self.absent_in_blocks.insert(name);
                continue;
            }
            let children = tcx.module_children_local(scope.expect_local()).iter();
            for item in children
                .filter(|it| it.ident.name == name)
                .filter_map(|it| it.res.opt_def_id())
            {
                self.note(item, CRATE_DEF_ID.to_def_id());
                if item.is_local() {
                    self.doubt_reexports(item, &mut HashSet::new());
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
        let scope = match (tcx.visibility(id), import.name) {
            // Such a `use` nearly always just serves code behind the same feature, and other builds check the rest.
            (Visibility::Restricted(module), Some(name))
                if is_plain
                    && !self.absent.contains(&name)
                    && asks_only_for_features(tcx, import.item) =>
            {
                module
            }
            _ => CRATE_DEF_ID.to_def_id(),
        };
        let is_renamed = import.name != import.path.segments.last().map(|it| it.ident.name);
        let is_within =
            |target: DefId| module.is_some_and(|it| tcx.is_descendant_of(target, it.to_def_id()));
        for target in import.targets() {
            if is_conditional || !is_within(target) {
                self.note(target, scope);
            }
            if target.is_local() {
                self.doubt_reexports(target, &mut HashSet::new());
            }
            let hides_another =
                |name: &Symbol| !target.is_local() && (!is_plain || own_names.contains(name));
            self.doubtful
                .extend(import.name.filter(|it| is_renamed || hides_another(it)));
        }
        if let (Res::PrimTy(_), Some(name)) =
            (import.path.res.type_ns.unwrap_or(Res::Err), import.name)
        {
            self.doubtful.insert(name);
        }
    }

    fn note(&mut self, item: DefId, scope: DefId) {
        if item.is_local() || matches!(self.tcx.def_kind(item), DefKind::Const { .. }) {
            self.scopes.entry(item).or_default().push(scope);
        }
    }

    /// What a module has from elsewhere is as doubtful as the module.
    fn doubt_reexports(&mut self, module: DefId, seen: &mut HashSet<DefId>) {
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
                        self.note(target, CRATE_DEF_ID.to_def_id());
                    }
                    self.doubt_reexports(target, seen);
                }
                // A dependency's own items promise nothing anyway.
                Some(target) if !is_std(tcx, target) => {}
                _ => _ = self.doubtful.insert(child.ident.name),
            }
        }
    }

    fn is_of_doubt(&self, import: &Import<'_>) -> bool {
        let is_dependencys = |id: DefId| !id.is_local() && !is_std(self.tcx, id);
        import.name.is_none() && import.targets().any(is_dependencys)
            || (import.path.res.present_items())
                .any(|it| self.is_doubtful(it, import.path.segments))
    }

    /// Whether a path with these segments may lead elsewhere than to `target`.
    pub fn is_doubtful(&self, target: Res, segments: &[hir::PathSegment<'_>]) -> bool {
        let is_stds = match target {
            Res::Def(_, id) => is_std(self.tcx, id),
            Res::PrimTy(_) => true,
            _ => false,
        };
        segments.iter().any(|segment| {
            let is_dependency = |id: DefId| !id.is_local() && !is_std(self.tcx, id);
            self.doubtful.contains(&segment.ident.name)
                || is_stds
                    && (self.rivals.contains(&segment.ident.name)
                        || segment.res.opt_def_id().is_some_and(is_dependency))
        })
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

/// Whether an item that is left out is a `use` of something of that name in std.
fn is_from_std(tcx: TyCtxt<'_>, name: Ident) -> bool {
    // The closure's type of error is rustc's choice.
    #[allow(clippy::result_large_err)]
    let is_import = |source: &str, start: usize, _| {
        let statement = source
            .get(..start)
            .and_then(|it| it.rsplit([']', ';']).next());
        let path = statement
            .and_then(|it| it.split_once("use "))
            .map(|it| it.1.trim_start_matches("::"));
        Ok(path.is_some_and(|path| {
            !path.trim_end().ends_with(" as")
                && ["alloc::", "core::", "std::"]
                    .iter()
                    .any(|it| path.starts_with(it))
        }))
    };
    (tcx.sess.source_map().span_to_source(name.span, is_import)).unwrap_or(false)
}

fn asks_only_for_features(tcx: TyCtxt<'_>, item: &hir::Item<'_>) -> bool {
    let conditions = find_attr!(tcx.hir_attrs(item.hir_id()), CfgTrace(all) => all);
    conditions.is_some_and(|all| all.iter().all(|it| is_of_features(&it.0)))
}

fn is_of_features(condition: &CfgEntry) -> bool {
    match condition {
        CfgEntry::All(parts, _) | CfgEntry::Any(parts, _) => parts.iter().all(is_of_features),
        CfgEntry::Not(part, _) => is_of_features(part),
        CfgEntry::NameValue { name, .. } => [sym::feature, sym::test, sym::doc].contains(name),
        _ => false,
    }
}
