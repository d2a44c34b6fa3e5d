//! Finds the types that may be others in another configuration.
//!
//! The compiler resolves an alias away, and it can reach a body through any number of traits,
//! fields and signatures. So every item that the body names is followed, and wherever one leads to
//! such an alias, each value of the type that it stands for counts, however it got there.

use super::{Configuration, is_std};
use rustc_hir::def::{DefKind, Res};
use rustc_hir::intravisit::{self, Visitor, VisitorExt};
use rustc_hir::{self as hir, ExprKind, PatKind};
use rustc_middle::ty::{self, Ty, TyCtxt, TypeckResults};
use rustc_span::def_id::{CrateNum, DefId, LocalDefId};
use std::collections::HashSet;
use std::rc::Rc;

const PLATFORM_ALIASES: &[&str] = &["c_char", "c_long", "c_ulong", "c_size_t", "c_ssize_t"];

#[derive(Default)]
pub struct Varying<'tcx> {
    numbers: HashSet<Ty<'tcx>>,
    definitions: HashSet<DefId>,
    /// Whether an array's length or a constant argument may differ. Then all of them count.
    lengths: bool,
    /// Whether another crate than std has any part in it.
    pub uses_dependency: bool,
    /// Whether it names what another target may replace, or a type that has a `Drop` only in some configurations.
    pub is_unsettled: bool,
}

impl<'tcx> Varying<'tcx> {
    pub fn includes(&self, ty: Ty<'tcx>) -> bool {
        let varies = |part: ty::GenericArg<'tcx>| match part.as_type() {
            Some(ty) => {
                self.numbers.contains(&ty)
                    || ty
                        .ty_adt_def()
                        .is_some_and(|it| self.definitions.contains(&it.did()))
            }
            None => self.lengths && part.as_const().is_some(),
        };
        (self.lengths || !self.numbers.is_empty() || !self.definitions.is_empty())
            && ty.walk().any(varies)
    }

    /// Adds the lengths in a type, and those of its numbers that pass the test.
    fn add_parts(&mut self, ty: Ty<'tcx>, mut counts: impl FnMut(Ty<'tcx>) -> bool) {
        for part in ty.walk() {
            self.lengths |= part.as_const().is_some();
            self.numbers
                .extend(part.as_type().filter(|&it| it.is_numeric() && counts(it)));
        }
    }

    fn add(&mut self, other: &Varying<'tcx>) {
        self.numbers.extend(&other.numbers);
        self.definitions.extend(&other.definitions);
        self.lengths |= other.lengths;
        self.uses_dependency |= other.uses_dependency;
        self.is_unsettled |= other.is_unsettled;
    }

    pub(super) fn of_body(
        configuration: &mut Configuration<'tcx>,
        owner: LocalDefId,
    ) -> Varying<'tcx> {
        let tcx = configuration.tcx;
        let module = tcx.parent_module_from_def_id(owner).to_local_def_id();
        let is_unsettled = configuration.imports.unsettled.modules.contains(&module);
        let mut reader = Reader::new(configuration, owner, Some(tcx.typeck(owner)));
        reader.found.is_unsettled = is_unsettled;
        reader.follow(owner.to_def_id());
        reader.visit_body(tcx.hir_body_owned_by(owner));
        let (mut found, mut pending, mut seen) = (reader.found, reader.named, HashSet::new());
        while let Some(item) = pending.pop() {
            if seen.insert(item) {
                let declared = configuration.declared_by(item);
                found.add(&declared.varying);
                pending.extend(&declared.named);
            }
        }
        found
    }
}

/// What one declaration shows by itself, and the crate's items that it names.
#[derive(Default)]
pub struct Declared<'tcx> {
    varying: Varying<'tcx>,
    named: Vec<LocalDefId>,
}

impl<'tcx> Configuration<'tcx> {
    /// A function's body is no part of its declaration.
    fn declared_by(&mut self, item: LocalDefId) -> Rc<Declared<'tcx>> {
        if let Some(known) = self.declarations.get(&item) {
            return known.clone();
        }
        let mut reader = Reader::new(self, item, None);
        reader.read_declaration();
        let found = Rc::new(Declared {
            varying: reader.found,
            named: reader.named,
        });
        self.declarations.insert(item, found.clone());
        found
    }

    /// The numbers that a dependency has a public alias for. Its other items no longer show which they use.
    fn aliased_by(&mut self, dependency: CrateNum) -> &HashSet<Ty<'tcx>> {
        let tcx = self.tcx;
        self.aliased.entry(dependency).or_insert_with(|| {
            let (mut numbers, mut seen) = (HashSet::new(), HashSet::new());
            let mut modules = vec![dependency.as_def_id()];
            while let Some(module) = modules.pop() {
                for child in tcx.module_children(module) {
                    match child.res {
                        Res::Def(DefKind::Mod, inner)
                            if inner.krate == dependency && seen.insert(inner) =>
                        {
                            modules.push(inner)
                        }
                        Res::Def(DefKind::TyAlias, alias) => {
                            numbers.extend(
                                Some(tcx.type_of(alias).skip_binder()).filter(|it| it.is_numeric()),
                            );
                        }
                        _ => {}
                    }
                }
            }
            numbers
        })
    }
}

struct Reader<'a, 'tcx> {
    configuration: &'a mut Configuration<'tcx>,
    owner: LocalDefId,
    types: Option<&'tcx TypeckResults<'tcx>>,
    followed: HashSet<DefId>,
    named: Vec<LocalDefId>,
    seen: HashSet<Ty<'tcx>>,
    found: Varying<'tcx>,
}

impl<'a, 'tcx> Reader<'a, 'tcx> {
    fn new(
        configuration: &'a mut Configuration<'tcx>,
        owner: LocalDefId,
        types: Option<&'tcx TypeckResults<'tcx>>,
    ) -> Self {
        Reader {
            configuration,
            owner,
            types,
            followed: HashSet::new(),
            named: Vec::new(),
            seen: HashSet::new(),
            found: Varying::default(),
        }
    }

    fn read_declaration(&mut self) {
        let (tcx, item) = (self.configuration.tcx, self.owner);
        let node = tcx.hir_node_by_def_id(item);
        node.generics()
            .into_iter()
            .for_each(|it| self.visit_generics(it));
        node.fn_decl()
            .into_iter()
            .for_each(|it| self.visit_fn_decl(it));
        match node {
            hir::Node::Field(field) => self.visit_ty_unambig(field.ty),
            hir::Node::Item(hir::Item {
                kind: hir::ItemKind::Impl(block),
                ..
            }) => {
                self.visit_ty_unambig(block.self_ty);
                block
                    .of_trait
                    .into_iter()
                    .for_each(|it| self.visit_trait_ref(&it.trait_ref));
                let members = tcx.associated_item_def_ids(item).iter();
                members
                    .filter(|&&it| tcx.def_kind(it) == DefKind::AssocTy)
                    .for_each(|&it| self.follow(it));
            }
            _ => node
                .ty()
                .into_iter()
                .for_each(|it| self.visit_ty_unambig(it)),
        }
        match tcx.def_kind(item) {
            DefKind::AssocFn | DefKind::AssocConst { .. } => {
                self.follow(tcx.parent(item.to_def_id()))
            }
            DefKind::Struct | DefKind::Enum | DefKind::Union => {
                self.found.is_unsettled |= self
                    .configuration
                    .dropped_conditionally
                    .contains(tcx.item_name(item).as_str());
                let blocks = self
                    .configuration
                    .with_associated_types
                    .get(&item.to_def_id())
                    .cloned();
                blocks.into_iter().flatten().for_each(|it| self.follow(it));
            }
            _ => {}
        }
    }

    fn follow(&mut self, item: DefId) {
        if !self.followed.insert(item) {
            return;
        }
        let tcx = self.configuration.tcx;
        let kind = tcx.def_kind(item);
        if let DefKind::Ctor(..) = kind {
            let (parent, grandparent) = (tcx.parent(item), tcx.opt_parent(tcx.parent(item)));
            let adt = tcx.adt_def(
                grandparent
                    .filter(|_| tcx.def_kind(parent) == DefKind::Variant)
                    .unwrap_or(parent),
            );
            return self.follow_fields(adt.variant_with_ctor_id(item));
        }
        let is_alias = kind == DefKind::TyAlias
            || kind == DefKind::AssocTy && tcx.impl_of_assoc(item).is_some();
        let given = || match kind {
            DefKind::Fn | DefKind::AssocFn => {
                Some(tcx.fn_sig(item).skip_binder().output().skip_binder())
            }
            DefKind::Field
            | DefKind::Static { .. }
            | DefKind::Const { .. }
            | DefKind::AssocConst { .. } => Some(tcx.type_of(item).skip_binder()),
            _ => is_alias.then(|| tcx.type_of(item).skip_binder()),
        };
        if let Some(local) = item.as_local() {
            self.named.push(local);
            self.found.is_unsettled |= self.configuration.is_chosen_by_target(local, self.owner);
            if let Some(ty) = given().filter(|_| self.configuration.is_chosen(local, self.owner)) {
                self.found.add_parts(ty, |_| true);
                self.found
                    .definitions
                    .extend(ty.ty_adt_def().filter(|_| is_alias).map(|it| it.did()));
            }
        } else if !is_std(tcx, item) {
            self.found.uses_dependency = true;
            if let Some(ty) = given() {
                self.found.add_parts(ty, |number| {
                    self.configuration.aliased_by(item.krate).contains(&number)
                });
            }
        } else if let Some(ty) = given().filter(|&it| is_of_the_platform(tcx, item, it, is_alias)) {
            self.found.add_parts(ty, |_| true);
        }
    }

    fn follow_fields(&mut self, variant: &ty::VariantDef) {
        variant.fields.iter().for_each(|it| self.follow(it.did));
    }

    /// Follows the types that a value has, though nothing may name them.
    fn note_type(&mut self, ty: Ty<'tcx>) {
        if !self.seen.insert(ty) {
            return;
        }
        let tcx = self.configuration.tcx;
        for part in ty.walk().filter_map(|it| it.as_type()) {
            let Some(adt) = part.ty_adt_def().filter(|it| !is_std(tcx, it.did())) else {
                continue;
            };
            self.follow(adt.did());
            // A type without values is the usual stand-in for what a feature adds.
            if tcx.generics_of(adt.did()).is_empty()
                && part.is_privately_uninhabited(tcx, ty::TypingEnv::fully_monomorphized())
            {
                self.found.definitions.insert(adt.did());
            }
        }
    }
}

/// Whether one of std's items gives a type of C's that differs between targets.
fn is_of_the_platform<'tcx>(tcx: TyCtxt<'tcx>, item: DefId, ty: Ty<'tcx>, is_alias: bool) -> bool {
    let path = || tcx.def_path(item).to_string_no_crate_verbose();
    match is_alias {
        true => {
            PLATFORM_ALIASES.contains(&tcx.item_name(item).as_str())
                || path().starts_with("::os::") && !path().starts_with("::os::raw::")
        }
        false => ty.is_raw_ptr() && path().starts_with("::ffi::"),
    }
}

impl<'tcx> Visitor<'tcx> for Reader<'_, 'tcx> {
    fn visit_path(&mut self, path: &hir::Path<'tcx>, _: hir::HirId) {
        let doubt = self
            .configuration
            .imports
            .doubt_about(path.res, path.segments);
        let is_doubtful = doubt.is_some();
        self.found.is_unsettled |= doubt == Some(true);
        match path.res {
            Res::PrimTy(_) => self.found.is_unsettled |= is_doubtful,
            Res::Def(DefKind::TyParam | DefKind::ConstParam | DefKind::Mod, _) => {}
            Res::Def(_, item) => {
                self.found.definitions.extend(is_doubtful.then_some(item));
                self.follow(item);
            }
            _ => {}
        }
        intravisit::walk_path(self, path);
    }

    fn visit_qpath(&mut self, path: &'tcx hir::QPath<'tcx>, id: hir::HirId, _: rustc_span::Span) {
        // Which impl a projection such as `<Q as P>::T` or `Q::T` takes its type from follows from `Q`.
        if let (hir::QPath::TypeRelative(..), Some(types)) = (path, self.types) {
            types
                .type_dependent_def_id(id)
                .into_iter()
                .for_each(|it| self.follow(it));
        }
        intravisit::walk_qpath(self, path, id);
    }

    fn visit_anon_const(&mut self, constant: &'tcx hir::AnonConst) {
        self.found.lengths |= self.configuration.of_body(constant.def_id).any;
    }

    fn visit_param(&mut self, parameter: &'tcx hir::Param<'tcx>) {
        if let Some(types) = self.types
            && hir::find_attr!(
                self.configuration.tcx.hir_attrs(parameter.hir_id),
                CfgTrace(..)
            )
        {
            self.found.add_parts(types.pat_ty(parameter.pat), |_| true);
        }
        intravisit::walk_param(self, parameter);
    }

    fn visit_pat(&mut self, pattern: &'tcx hir::Pat<'tcx>) {
        if let (PatKind::Struct(path, ..), Some(types)) = (&pattern.kind, self.types)
            && let Some(adt) = types.pat_ty(pattern).ty_adt_def()
        {
            self.follow_fields(adt.variant_of_res(types.qpath_res(path, pattern.hir_id)));
        }
        intravisit::walk_pat(self, pattern);
    }

    fn visit_expr(&mut self, expr: &'tcx hir::Expr<'tcx>) {
        let (tcx, Some(types)) = (self.configuration.tcx, self.types) else {
            return;
        };
        types
            .expr_ty_opt(expr)
            .into_iter()
            .for_each(|it| self.note_type(it));
        self.found.uses_dependency |= super::is_from_dependency(tcx, expr.span);
        match expr.kind {
            ExprKind::MethodCall(..) => types
                .type_dependent_def_id(expr.hir_id)
                .into_iter()
                .for_each(|it| self.follow(it)),
            ExprKind::Field(base, _) => {
                // A field that is left out here would hide the one that `Deref` leads to.
                let own = types
                    .expr_ty_opt(base)
                    .and_then(|it| it.peel_refs().ty_adt_def());
                if let Some(local) = own.and_then(|it| it.did().as_local())
                    && own
                        != types
                            .expr_ty_adjusted_opt(base)
                            .and_then(|it| it.ty_adt_def())
                {
                    self.found.is_unsettled |=
                        !self.configuration.conditional_parts(local).is_empty();
                }
                let adt = types
                    .expr_ty_adjusted_opt(base)
                    .and_then(|it| it.ty_adt_def());
                if let Some((adt, index)) = adt.zip(types.opt_field_index(expr.hir_id)) {
                    self.follow(adt.non_enum_variant().fields[index].did);
                }
            }
            ExprKind::Struct(path, ..) => {
                if let Some(adt) = types.expr_ty(expr).ty_adt_def() {
                    self.follow_fields(adt.variant_of_res(types.qpath_res(path, expr.hir_id)));
                }
            }
            ExprKind::Closure(closure) => self.visit_body(tcx.hir_body(closure.body)),
            ExprKind::ConstBlock(block) => self.visit_body(tcx.hir_body(block.body)),
            _ => {}
        }
        rustc_data_structures::stack::ensure_sufficient_stack(|| intravisit::walk_expr(self, expr));
    }
}
