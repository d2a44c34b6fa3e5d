//! Finds what another target, feature or tuning constant would change. MIR keeps no trace of it.

mod attributes;
mod expressions;

pub use expressions::Configured;

use rustc_hir::def::{DefKind, Res};
use rustc_hir::intravisit::{self, Visitor, VisitorExt};
use rustc_hir::{self as hir, find_attr};
use rustc_middle::hir::nested_filter;
use rustc_middle::ty::{self, TyCtxt};
use rustc_span::def_id::{DefId, LocalDefId};
use rustc_span::{ExpnKind, Span, Symbol};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;

/// Std's constants that differ between targets, besides those of `usize` and `isize`.
const PLATFORM_MODULES: &[&str] = &["::env::", "::path::", "::os::", "::sys::", "::ffi::"];
const PLATFORM_ALIASES: &[&str] = &["c_char", "c_long", "c_ulong", "c_size_t", "c_ssize_t"];

pub struct Configuration<'tcx> {
    tcx: TyCtxt<'tcx>,
    /// What a `use` under `#[cfg]` names: another configuration may import something else.
    imported: HashSet<DefId>,
    /// The new names that such a `use` gives.
    renamed: HashSet<Symbol>,
    /// How the crate's macros are called that are defined under `#[cfg]`, or write something that is.
    macro_calls: Vec<String>,
    bodies: HashMap<LocalDefId, Rc<Configured>>,
    statements: HashMap<DefId, Vec<Span>>,
}

impl<'tcx> Configuration<'tcx> {
    pub fn new(tcx: TyCtxt<'tcx>) -> Self {
        let (mut imported, mut renamed) = (HashSet::new(), HashSet::new());
        let (mut macro_calls, mut other_macros) = (Vec::new(), Vec::new());
        for item in tcx.hir_free_items().map(|id| tcx.hir_item(id)) {
            match (item.kind, is_gated(tcx, item.owner_id.def_id)) {
                (hir::ItemKind::Use(path, kind), true) => {
                    let named = path.res.present_items().filter_map(|it| it.opt_def_id());
                    imported.extend(named.filter(|id| id.is_local()));
                    if let (hir::UseKind::Single(name), Some(last)) = (kind, path.segments.last()) {
                        renamed.extend((name.name != last.ident.name).then_some(name.name));
                    }
                }
                (hir::ItemKind::Macro(name, ..), true) => macro_calls.push(format!("{name}!")),
                (hir::ItemKind::Macro(name, ..), false) => {
                    let text = tcx.sess.source_map().span_to_snippet(item.span);
                    other_macros.push((format!("{name}!"), text.unwrap_or_default()));
                }
                _ => {}
            }
        }
        while let Some(index) = (other_macros.iter())
            .position(|(_, text)| !attributes::conditional_parts(text, &macro_calls).is_empty())
        {
            macro_calls.push(other_macros.swap_remove(index).0);
        }
        Self {
            tcx,
            imported,
            renamed,
            macro_calls,
            bodies: HashMap::new(),
            statements: HashMap::new(),
        }
    }

    /// What is configuration in a body, and in the closures around it and inside it.
    pub fn of_body(&mut self, definition: LocalDefId) -> Rc<Configured> {
        let root = self.tcx.typeck_root_def_id_local(definition);
        if !self.bodies.contains_key(&root) {
            // A body that refers to itself learns nothing new that way.
            self.bodies.insert(root, Rc::default());
            let found = Configured::find(self, root);
            self.bodies.insert(root, Rc::new(found));
        }
        self.bodies[&root].clone()
    }

    /// The statements, arms, fields and variants under `#[cfg]` in one of the crate's items.
    pub fn conditional_parts(&mut self, definition: LocalDefId) -> &[Span] {
        let tcx = self.tcx;
        self.statements
            .entry(definition.to_def_id())
            .or_insert_with(|| {
                let span = tcx.hir_span_with_body(tcx.local_def_id_to_hir_id(definition));
                let text = tcx
                    .sess
                    .source_map()
                    .span_to_snippet(span)
                    .unwrap_or_default();
                let at = |offset: usize| span.lo() + rustc_span::BytePos(offset as u32);
                let parts = attributes::conditional_parts(&text, &self.macro_calls).into_iter();
                parts
                    .map(|part| span.with_lo(at(part.start)).with_hi(at(part.end)))
                    .collect()
            })
    }

    /// Whether `user` could be compiled together with another version of this item of the crate.
    pub fn has_other_versions(&mut self, item: LocalDefId, user: LocalDefId) -> bool {
        let tcx = self.tcx;
        let owners = std::iter::successors(Some(item), |it| tcx.opt_local_parent(*it));
        let mut own =
            owners.take_while(|owner| !tcx.is_descendant_of(user.to_def_id(), owner.to_def_id()));
        own.any(|owner| is_gated(tcx, owner) || self.imported.contains(&owner.to_def_id()))
            || !self.conditional_parts(item).is_empty()
            || tcx.trait_of_assoc(item.to_def_id()).is_some_and(|owner| {
                let mut impls = tcx.all_impls(owner).filter_map(DefId::as_local);
                impls.any(|it| !self.conditional_parts(it).is_empty())
            })
    }

    /// Whether the enum may have other variants in another configuration or release.
    pub fn is_open_enum(&mut self, adt: ty::AdtDef<'tcx>, user: LocalDefId) -> bool {
        match adt.did().as_local() {
            Some(local) => self.has_other_versions(local, user),
            None => adt.is_variant_list_non_exhaustive(),
        }
    }

    /// Whether the variants may have other numbers in another configuration.
    fn has_configured_numbers(&mut self, adt: ty::AdtDef<'tcx>, user: LocalDefId) -> bool {
        self.is_open_enum(adt, user)
            || adt.variants().iter().any(|variant| match variant.discr {
                ty::VariantDiscr::Explicit(value) => {
                    value.as_local().is_some_and(|it| self.of_body(it).any)
                }
                ty::VariantDiscr::Relative(_) => false,
            })
    }

    fn is_platform_field(&mut self, field: DefId, user: LocalDefId) -> bool {
        field
            .as_local()
            .is_some_and(|local| match self.tcx.hir_node_by_def_id(local) {
                hir::Node::Field(declared) => {
                    self.is_platform_type(declared.ty, user) || self.has_other_versions(local, user)
                }
                _ => false,
            })
    }

    fn is_configured_constant(&mut self, constant: DefId, user: LocalDefId) -> bool {
        let tcx = self.tcx;
        let Some(local) = constant.as_local() else {
            let ty = tcx
                .impl_of_assoc(constant)
                .map(|it| tcx.type_of(it).skip_binder());
            let path = tcx.def_path(constant).to_string_no_crate_verbose();
            return !is_std(tcx, constant)
                || ty.is_some_and(|ty| ty.is_ptr_sized_integral())
                || ["usize::", "isize::"]
                    .iter()
                    .chain(PLATFORM_MODULES)
                    .any(|it| path.contains(it));
        };
        let mut versions = vec![local];
        if let Some(owner) = tcx.trait_of_assoc(constant) {
            let implementation = |id| tcx.impl_item_implementor_ids(id).get(&constant)?.as_local();
            versions.extend(tcx.all_impls(owner).filter_map(implementation));
        }
        versions.into_iter().any(|version| {
            self.has_other_versions(version, user)
                || tcx.hir_maybe_body_owned_by(version).is_some() && self.of_body(version).any
        })
    }

    fn is_platform_alias(&mut self, alias: DefId, user: LocalDefId) -> bool {
        let tcx = self.tcx;
        match alias.as_local() {
            Some(local) => {
                let ty = tcx.hir_node_by_def_id(local).alias_ty();
                self.has_other_versions(local, user)
                    || ty.is_some_and(|ty| self.is_platform_type(ty, user))
            }
            None if is_std(tcx, alias) => {
                let path = tcx.def_path(alias).to_string_no_crate_verbose();
                PLATFORM_ALIASES.contains(&tcx.item_name(alias).as_str())
                    || path.starts_with("::os::") && !path.starts_with("::os::raw::")
            }
            None => tcx.type_of(alias).skip_binder().is_numeric(),
        }
    }

    /// Whether the type, as written, names an alias or a length that depends on the configuration.
    fn is_platform_type(&mut self, ty: &'tcx hir::Ty<'tcx>, user: LocalDefId) -> bool {
        let mut names = Names::new(self.tcx);
        names.visit_ty_unambig(ty);
        self.any_is_configured(names, user)
    }

    fn any_is_configured(&mut self, names: Names<'tcx>, user: LocalDefId) -> bool {
        names.has_build_macro
            || names.roots.iter().any(|name| self.renamed.contains(name))
            || (names.found.into_iter()).any(|name| self.is_configured_name(name, user))
    }

    fn is_configured_name(&mut self, name: Res, user: LocalDefId) -> bool {
        match name {
            Res::Def(DefKind::AssocTy, item) => item
                .as_local()
                .is_some_and(|it| self.has_other_versions(it, user)),
            Res::Def(DefKind::TyAlias, alias) => self.is_platform_alias(alias, user),
            Res::Def(DefKind::Const { .. } | DefKind::AssocConst { .. }, constant) => {
                self.is_configured_constant(constant, user)
            }
            _ => false,
        }
    }
}

fn is_std(tcx: TyCtxt<'_>, item: DefId) -> bool {
    !item.is_local() && tcx.lookup_stability(item.krate.as_def_id()).is_some()
}

/// Whether the item itself is under `#[cfg]`, or comes from `cfg_if!` or a build script's file.
fn is_gated(tcx: TyCtxt<'_>, item: LocalDefId) -> bool {
    let attributes = tcx.hir_attrs(tcx.local_def_id_to_hir_id(item));
    let mut expansion = tcx.expn_that_defined(item).expn_data();
    while let ExpnKind::Macro(_, name) = expansion.kind {
        if name.as_str().contains("cfg") || name.as_str() == "include" {
            return true;
        }
        expansion = expansion.parent.expn_data();
    }
    find_attr!(attributes, CfgTrace(..))
        || tcx.def_kind(item) == DefKind::Mod
            && find_attr!(attributes, CfgAttrTrace)
            && find_attr!(attributes, Path(..))
}

/// Collects what the paths in a type or an array's length refer to.
struct Names<'tcx> {
    tcx: TyCtxt<'tcx>,
    found: Vec<Res>,
    /// The first name of each path.
    roots: Vec<Symbol>,
    has_build_macro: bool,
}

impl<'tcx> Names<'tcx> {
    fn new(tcx: TyCtxt<'tcx>) -> Self {
        Self {
            tcx,
            found: Vec::new(),
            roots: Vec::new(),
            has_build_macro: false,
        }
    }
}

impl<'tcx> Visitor<'tcx> for Names<'tcx> {
    type NestedFilter = nested_filter::OnlyBodies;

    fn maybe_tcx(&mut self) -> TyCtxt<'tcx> {
        self.tcx
    }

    fn visit_path(&mut self, path: &hir::Path<'tcx>, _: hir::HirId) {
        self.found.push(path.res);
        self.roots
            .extend(path.segments.first().map(|it| it.ident.name));
        intravisit::walk_path(self, path);
    }

    fn visit_expr(&mut self, expr: &'tcx hir::Expr<'tcx>) {
        self.has_build_macro |= expressions::is_from_build_macro(expr.span);
        intravisit::walk_expr(self, expr);
    }
}
