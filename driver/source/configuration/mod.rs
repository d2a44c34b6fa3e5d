//! Finds what another target, feature or tuning constant would change. MIR keeps no trace of it.

mod attributes;
mod expressions;
mod imports;
mod modules;
mod spelled;
mod types;

pub use expressions::Configured;

use imports::Imports;
use rustc_hir::def::DefKind;
use rustc_hir::{self as hir, find_attr};
use rustc_middle::ty::{self, TyCtxt};
use rustc_span::def_id::{CrateNum, DefId, LocalDefId};
use rustc_span::{ExpnKind, Span};
use std::collections::{HashMap, HashSet};
use std::rc::Rc;
use types::Declared;

/// Std's constants that differ between targets, besides those of `usize` and `isize`.
const PLATFORM_MODULES: &[&str] = &["::env::", "::path::", "::os::", "::sys::", "::ffi::"];

/// Std's macros whose results depend on the build.
const BUILD_MACROS: &[&str] = &[
    "cfg",
    "env",
    "option_env",
    "include",
    "include_str",
    "include_bytes",
    "offset_of",
];

pub struct Configuration<'tcx> {
    tcx: TyCtxt<'tcx>,
    imports: Imports<'tcx>,
    /// How the crate's macros are called that are defined under `#[cfg]`, or write something that is.
    macro_calls: Vec<String>,
    /// The names in the heads of the `impl Drop`s under `#[cfg]`.
    dropped_conditionally: HashSet<String>,
    /// The methods and constants under `#[cfg]`, each after a name in the head of its impl.
    conditional_members: HashSet<(String, String)>,
    /// By type: its impls that have an associated type.
    with_associated_types: HashMap<DefId, Vec<DefId>>,
    bodies: HashMap<LocalDefId, Rc<Configured>>,
    statements: HashMap<DefId, Vec<Span>>,
    gated: HashMap<LocalDefId, bool>,
    declarations: HashMap<LocalDefId, Rc<Declared<'tcx>>>,
    aliased: HashMap<CrateNum, HashSet<ty::Ty<'tcx>>>,
    /// Whether each of the dependencies' enums met so far has a `#[cfg]` in it.
    foreign_enums: HashMap<DefId, bool>,
}

impl<'tcx> Configuration<'tcx> {
    pub fn new(tcx: TyCtxt<'tcx>) -> Self {
        let imports = Imports::find(tcx);
        let names = imports.doubtful.keys().chain(&imports.rivals);
        let (mut macro_calls, mut other_macros) =
            (Vec::from_iter(names.map(|it| format!("{it}!"))), Vec::new());
        let (mut gated, mut with_associated_types) = (HashMap::new(), HashMap::<_, Vec<_>>::new());
        for item in tcx.hir_free_items().map(|id| tcx.hir_item(id)) {
            let id = item.owner_id.def_id;
            match (
                item.kind,
                *gated.entry(id).or_insert_with(|| is_gated(tcx, id)),
            ) {
                (hir::ItemKind::Impl(_), _) => {
                    let mut members = tcx.associated_item_def_ids(id).iter();
                    if let Some(adt) = self_type(tcx, id.to_def_id())
                        && members.any(|&it| tcx.def_kind(it) == DefKind::AssocTy)
                    {
                        with_associated_types
                            .entry(adt)
                            .or_default()
                            .push(id.to_def_id());
                    }
                }
                (hir::ItemKind::Macro(name, ..), is_gated)
                    if is_gated
                        || imports.unsettled.macros
                        || imports::leaves_gated_module(tcx, id)
                        || imports.may_give(id.to_def_id(), id) =>
                {
                    macro_calls.push(format!("{name}!"))
                }
                (hir::ItemKind::Macro(name, ..), _) => {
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
        let files = tcx.sess.source_map().files();
        let texts = files.iter().filter_map(|it| it.src.as_deref());
        Self {
            tcx,
            imports,
            macro_calls,
            conditional_members: texts
                .clone()
                .flat_map(|it| attributes::conditional_members(it))
                .collect(),
            dropped_conditionally: texts
                .flat_map(|it| attributes::dropped_conditionally(it))
                .collect(),
            with_associated_types,
            bodies: HashMap::new(),
            statements: HashMap::new(),
            gated,
            declarations: HashMap::new(),
            aliased: HashMap::new(),
            foreign_enums: HashMap::new(),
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
                parts_of(tcx, definition, |text| {
                    attributes::conditional_parts(text, &self.macro_calls)
                })
            })
    }

    /// Whether another configuration may put a different item in the place where `user` names this one.
    fn is_chosen(&mut self, item: LocalDefId, user: LocalDefId) -> bool {
        let tcx = self.tcx;
        let owners = std::iter::successors(Some(item), |it| tcx.opt_local_parent(*it));
        let mut own =
            owners.take_while(|owner| !tcx.is_descendant_of(user.to_def_id(), owner.to_def_id()));
        own.any(|owner| {
            let implemented = self_type(tcx, owner.to_def_id()).and_then(DefId::as_local);
            *self
                .gated
                .entry(owner)
                .or_insert_with(|| is_gated(tcx, owner))
                || self.imports.may_give(owner.to_def_id(), user)
                || implemented.is_some_and(|it| {
                    !tcx.is_descendant_of(it.to_def_id(), owner.to_def_id())
                        && self.is_chosen(it, user)
                })
        })
    }

    /// Whether more than features decide that. Only a build would show all that then changes for `user`.
    fn is_chosen_by_target(&mut self, item: LocalDefId, user: LocalDefId) -> bool {
        let tcx = self.tcx;
        let owners = std::iter::successors(Some(item), |it| tcx.opt_local_parent(*it));
        let mut own =
            owners.take_while(|owner| !tcx.is_descendant_of(user.to_def_id(), owner.to_def_id()));
        self.is_chosen(item, user)
            && own.any(|it| {
                imports::is_gated_by_target(tcx, it)
                    || self.imports.chosen_by_target.contains(&it.to_def_id())
            })
    }

    /// Whether `user` could be compiled together with another version of this item of the crate.
    pub fn has_other_versions(&mut self, item: LocalDefId, user: LocalDefId) -> bool {
        let tcx = self.tcx;
        let block = tcx.impl_of_assoc(item.to_def_id());
        let derived_for = block
            .filter(|&it| tcx.is_automatically_derived(it))
            .and_then(|it| self_type(tcx, it)?.as_local());
        self.is_chosen(item, user)
            || !self.conditional_parts(item).is_empty()
            || derived_for
                .is_some_and(|it| !parts_of(tcx, it, attributes::deciding_parts).is_empty())
            || tcx.trait_of_assoc(item.to_def_id()).is_some_and(|owner| {
                let mut impls = tcx.all_impls(owner).filter_map(DefId::as_local);
                impls.any(|it| !self.conditional_parts(it).is_empty())
            })
    }

    /// Whether the type may have a member of its own elsewhere, which then hides this one of a trait or of another type.
    pub fn may_be_shadowed(&self, member: DefId, ty: ty::Ty<'tcx>) -> bool {
        let tcx = self.tcx;
        let owner = tcx
            .inherent_impl_of_assoc(member)
            .and_then(|it| self_type(tcx, it));
        let adt = ty.peel_refs().ty_adt_def().map(|it| it.did());
        adt.filter(|&it| it.is_local() && Some(it) != owner)
            .zip(tcx.opt_item_name(member))
            .is_some_and(|(adt, name)| {
                self.conditional_members
                    .contains(&(tcx.item_name(adt).to_string(), name.to_string()))
            })
    }

    /// Whether the enum may have other variants in another configuration or release.
    pub fn is_open_enum(&mut self, adt: ty::AdtDef<'tcx>, user: LocalDefId) -> bool {
        let (tcx, id) = (self.tcx, adt.did());
        // The closure's type of error is rustc's choice.
        #[allow(clippy::result_large_err)]
        let shows_condition = |source: &str, start: usize, _| {
            let text = attributes::first_item(source.get(start..).unwrap_or_default());
            Ok(!attributes::conditional_parts(text, &[]).is_empty())
        };
        match id.as_local() {
            Some(local) => self.has_other_versions(local, user),
            None if adt.is_variant_list_non_exhaustive() => true,
            None if is_std(tcx, id) => false,
            None => *self.foreign_enums.entry(id).or_insert_with(|| {
                tcx.sess
                    .source_map()
                    .span_to_source(tcx.def_span(id), shows_condition)
                    .unwrap_or(true)
            }),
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

    fn is_configured_constant(&mut self, constant: DefId, user: LocalDefId) -> bool {
        let tcx = self.tcx;
        let Some(local) = constant.as_local() else {
            let ty = tcx
                .impl_of_assoc(constant)
                .map(|it| tcx.type_of(it).skip_binder());
            let path = tcx.def_path(constant).to_string_no_crate_verbose();
            return !is_std(tcx, constant)
                || self.imports.may_give(constant, user)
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
}

fn is_std(tcx: TyCtxt<'_>, item: DefId) -> bool {
    !item.is_local() && tcx.lookup_stability(item.krate.as_def_id()).is_some()
}

/// Whether a macro of another crate than std wrote this code.
fn is_from_dependency(tcx: TyCtxt<'_>, span: Span) -> bool {
    let mut macros = span.macro_backtrace().filter_map(|it| it.macro_def_id);
    macros.any(|it| !it.is_local() && !is_std(tcx, it))
}

/// Whether an item of any crate has a `#[cfg]` of its own.
fn has_condition(tcx: TyCtxt<'_>, item: DefId) -> bool {
    find_attr!(tcx, item, CfgTrace(..))
}

/// Whether the code comes from one of std's macros that ask about the build, or from a dependency's under `#[cfg]`.
fn is_from_chosen_macro(tcx: TyCtxt<'_>, span: Span) -> bool {
    let mut macros = span.macro_backtrace().filter_map(|it| it.macro_def_id);
    macros.any(|id| match is_std(tcx, id) {
        true => BUILD_MACROS.contains(&tcx.item_name(id).as_str()),
        false => {
            let mut owners = std::iter::successors(Some(id), |it| tcx.opt_parent(*it));
            !id.is_local() && owners.any(|it| has_condition(tcx, it))
        }
    })
}

/// Whether this call is not all of `format!`'s own making. Another macro leaves no trace in the template.
pub fn may_have_other_template(tcx: TyCtxt<'_>, call: Span) -> bool {
    let text = |it: Span| tcx.sess.source_map().span_to_snippet(it).ok();
    let outermost = call.ctxt().outer_expn_data().macro_def_id;
    outermost.is_none_or(|it| !is_std(tcx, it))
        || is_from_dependency(tcx, call)
        || call
            .macro_backtrace()
            .any(|it| text(it.call_site).is_none_or(|it| attributes::macro_calls_in(&it) != 1))
}

/// If the item is an impl, the struct or enum that it is for.
fn self_type(tcx: TyCtxt<'_>, item: DefId) -> Option<DefId> {
    matches!(tcx.def_kind(item), DefKind::Impl { .. })
        .then(|| Some(tcx.type_of(item).skip_binder().ty_adt_def()?.did()))?
}

/// What `find` finds in the text of one of the crate's items.
fn parts_of(
    tcx: TyCtxt<'_>,
    item: LocalDefId,
    find: impl FnOnce(&str) -> Vec<std::ops::Range<usize>>,
) -> Vec<Span> {
    let span = tcx.hir_span_with_body(tcx.local_def_id_to_hir_id(item));
    let text = tcx
        .sess
        .source_map()
        .span_to_snippet(span)
        .unwrap_or_default();
    let at = |offset: usize| span.lo() + rustc_span::BytePos(offset as u32);
    let parts = find(&text).into_iter();
    parts
        .map(|part| span.with_lo(at(part.start)).with_hi(at(part.end)))
        .collect()
}

/// Whether the item itself is under `#[cfg]`, or comes from a build script's file, or from a macro
/// whose call is under `#[cfg]` or holds one, or from a derive within `#[cfg_attr]`.
fn is_gated(tcx: TyCtxt<'_>, item: LocalDefId) -> bool {
    is_gated_besides(tcx, item, false)
}

/// The same. With `only_targets`, neither a script's file nor a `cfg_attr` on a feature counts.
fn is_gated_besides(tcx: TyCtxt<'_>, item: LocalDefId, only_targets: bool) -> bool {
    let attributes = tcx.hir_attrs(tcx.local_def_id_to_hir_id(item));
    let mut expansion = tcx.expn_that_defined(item).expn_data();
    // The closure's type of error is rustc's choice.
    #[allow(clippy::result_large_err)]
    let shows_condition = |source: &str, start: usize, end: usize| {
        let before = source.get(..start).unwrap_or_default();
        let from = before.rfind([';', '{', '}']).unwrap_or(0);
        Ok(source
            .get(from..end)
            .is_some_and(|it| it.contains("#[cfg(")))
    };
    #[allow(clippy::result_large_err)]
    let is_within_condition = |source: &str, start: usize, _| {
        let attribute = source.get(..start).and_then(|it| it.rsplit("#[").next());
        let is_whole = source.get(start..).is_some_and(|it| it.starts_with('#'));
        Ok(!is_whole
            && attribute
                .and_then(|it| it.strip_prefix("cfg_attr("))
                .is_some_and(|it| !(only_targets && it.trim_start().starts_with("feature"))))
    };
    // What is within an item that a macro wrote is under the conditions of that item.
    let is_outermost = tcx
        .opt_local_parent(item)
        .is_none_or(|it| tcx.expn_that_defined(it) != tcx.expn_that_defined(item));
    while let ExpnKind::Macro(kind, name) = expansion.kind {
        let sources = tcx.sess.source_map();
        if name.as_str().contains("cfg")
            || name.as_str() == "include" && !only_targets
            // `derive` itself and a derive's helpers leave the type as it is.
            || kind != rustc_span::MacroKind::Bang
                && name != rustc_span::sym::derive
                && expansion.macro_def_id.is_some()
                && sources
                    .span_to_source(expansion.call_site, is_within_condition)
                    .unwrap_or(false)
            || is_outermost
                && kind == rustc_span::MacroKind::Bang
                && sources
                    .span_to_source(expansion.call_site, shows_condition)
                    .unwrap_or(false)
        {
            return true;
        }
        expansion = expansion.parent.expn_data();
    }
    // One of a module's attributes may be the `path` of another file.
    find_attr!(attributes, CfgTrace(..))
        || tcx.def_kind(item) == DefKind::Mod
            && item != rustc_span::def_id::CRATE_DEF_ID
            && find_attr!(attributes, CfgAttrTrace)
}
