//! The table of types: what each is made of, and which traits it has.

use super::catalogue::is_plain_data;
use super::generics::Solver;
use super::paths::{identifier, is_std, is_unstable};
use super::text::{Printer, closure_signature, turbofish};
use crate::model::api::{Adt, Family, Field, Style, Traits, Type, TypeId, TypeKind, Variant};
use rustc_hir::LangItem;
use rustc_hir::def::CtorKind;
use rustc_middle::ty::{self, AdtDef, GenericArgsRef, Ty, TyCtxt};
use rustc_span::{Symbol, sym};
use std::collections::{HashMap, HashSet};

/// A type with more parts than this is opaque, which ends polymorphic recursion.
const MAX_PARTS: usize = 40;

pub struct Types<'a, 'tcx> {
    tcx: TyCtxt<'tcx>,
    printer: Printer<'a, 'tcx>,
    solver: &'a Solver<'a, 'tcx>,
    ids: HashMap<(Ty<'tcx>, bool), TypeId>,
    pub table: Vec<Type>,
    /// rustc's type for each entry of `table`.
    pub sources: Vec<Ty<'tcx>>,
}

impl<'a, 'tcx> Types<'a, 'tcx> {
    pub fn new(printer: Printer<'a, 'tcx>, solver: &'a Solver<'a, 'tcx>) -> Self {
        Self {
            tcx: printer.tcx,
            printer,
            solver,
            ids: HashMap::new(),
            table: Vec::new(),
            sources: Vec::new(),
        }
    }

    /// Adds a type as a signature declares it, before normalising erases its lifetimes.
    pub fn declared(&mut self, ty: Ty<'tcx>) -> Option<TypeId> {
        let lasting = matches!(ty.kind(), ty::Ref(region, ..) if region.is_static());
        Some(self.intern(self.solver.normalize(ty)?, lasting))
    }

    pub fn add(&mut self, ty: Ty<'tcx>) -> TypeId {
        self.intern(ty, false)
    }

    fn intern(&mut self, ty: Ty<'tcx>, lasting: bool) -> TypeId {
        if let Some(&id) = self.ids.get(&(ty, lasting)) {
            return id;
        }
        let id = TypeId(self.table.len() as u32);
        self.ids.insert((ty, lasting), id);
        self.sources.push(ty);
        self.table.push(Type {
            text: self.printer.ty(ty).unwrap_or_else(|| "_".to_owned()),
            signature: Printer {
                signature: true,
                ..self.printer
            }
            .ty(ty),
            kind: TypeKind::Opaque,
            traits: self.traits(ty),
            collected: None,
        });
        if ty.walk().count() <= MAX_PARTS {
            self.table[id.index()].kind = self.kind(ty, lasting);
            let iterator = self.tcx.lang_items().iterator_trait();
            let item = iterator.and_then(|def| self.solver.associated(ty, def));
            let collected = item.map(|item| self.solver.catalogue.ty("vec", Some(item)));
            self.table[id.index()].collected = collected.map(|list| self.add(list));
        }
        id
    }

    fn traits(&self, ty: Ty<'tcx>) -> Traits {
        let tcx = self.tcx;
        let has = |name: &str| {
            let def = tcx.get_diagnostic_item(Symbol::intern(name));
            def.is_some_and(|def| self.solver.implements(ty, def))
        };
        Traits {
            // That of a `MaybeUninit` is only its type's name.
            debug: has("Debug") && !ty.is_union(),
            display: has("Display"),
            partial_eq: has("PartialEq"),
            clone: has("Clone"),
            copy: has("Copy"),
            drop: self.drop_matters(ty, &mut HashSet::new()),
            cell: ty.is_adt() && !ty.is_freeze(tcx, ty::TypingEnv::fully_monomorphized()),
            is_handle: ty.is_adt() && self.leads_to_cell(ty, &mut HashSet::new()),
            borrows: ty.walk().any(|part| part.as_region().is_some()),
            holds_foreign: (ty.ty_adt_def())
                .is_some_and(|it| it.did().krate == self.solver.paths.library)
                && self.leads_to_dependency(ty, &mut HashSet::new()),
        }
    }

    fn leads_to_dependency(&self, ty: Ty<'tcx>, seen: &mut HashSet<Ty<'tcx>>) -> bool {
        let mut parts = ty.walk().filter_map(|it| it.as_type());
        parts.any(|part| match *part.kind() {
            ty::Adt(adt, arguments) if adt.did().krate == self.solver.paths.library => {
                let mut fields = (adt.all_fields()).map(|it| it.ty(self.tcx, arguments));
                seen.len() < 10 * MAX_PARTS
                    && seen.insert(part)
                    && fields.any(|it| self.leads_to_dependency(it, seen))
            }
            ty::Adt(adt, _) => !is_std(self.tcx, adt.did()),
            _ => false,
        })
    }

    /// The count of an `Arc`'s owners is none.
    fn leads_to_cell(&self, ty: Ty<'tcx>, seen: &mut HashSet<Ty<'tcx>>) -> bool {
        let tcx = self.tcx;
        let parts: Vec<Ty<'tcx>> = match *ty.kind() {
            _ if !seen.insert(ty) || seen.len() > 10 * MAX_PARTS => return false,
            ty::Adt(adt, _) if adt.is_unsafe_cell() => return true,
            ty::Ref(_, part, _) | ty::RawPtr(part, _) | ty::Slice(part) | ty::Array(part, _) => {
                vec![part]
            }
            ty::Tuple(fields) => fields.to_vec(),
            ty::Adt(adt, arguments) if tcx.crate_name(adt.did().krate) == sym::alloc => {
                arguments.types().collect()
            }
            ty::Adt(adt, arguments) => (adt.all_fields())
                .filter_map(|it| self.solver.normalize(it.ty(tcx, arguments)))
                .collect(),
            _ => return false,
        };
        parts.into_iter().any(|it| self.leads_to_cell(it, seen))
    }

    fn drop_matters(&self, ty: Ty<'tcx>, seen: &mut HashSet<Ty<'tcx>>) -> bool {
        let tcx = self.tcx;
        if !seen.insert(ty) {
            return false;
        }
        match *ty.kind() {
            _ if seen.len() > 10 * MAX_PARTS => true,
            ty::Ref(..) | ty::RawPtr(..) | ty::FnPtr(..) | ty::Str | ty::Never | ty::Pat(..) => {
                false
            }
            ty::Slice(element) | ty::Array(element, _) => self.drop_matters(element, seen),
            ty::Tuple(fields) => fields.iter().any(|field| self.drop_matters(field, seen)),
            ty::Adt(adt, arguments) if tcx.crate_name(adt.did().krate) == sym::alloc => {
                arguments.types().any(|part| self.drop_matters(part, seen))
            }
            ty::Adt(adt, arguments) => {
                adt.has_dtor(tcx)
                    || adt.all_fields().any(|field| {
                        let field = self.solver.normalize(field.ty(tcx, arguments));
                        field.is_none_or(|field| self.drop_matters(field, seen))
                    })
            }
            _ => !ty.is_primitive(),
        }
    }

    fn kind(&mut self, ty: Ty<'tcx>, lasting: bool) -> TypeKind {
        let tcx = self.tcx;
        if let Some(signature) = closure_signature(tcx, ty) {
            return self.closure(signature, true);
        }
        match *ty.kind() {
            // Like `()`, it is nothing to look at.
            ty::Never => TypeKind::Tuple(Vec::new()),
            ty::Bool => TypeKind::Bool,
            ty::Char => TypeKind::Char,
            ty::Int(_) | ty::Uint(_) => TypeKind::Int {
                width: ty.primitive_size(tcx).bits() as u8,
                signed: ty.is_signed(),
            },
            ty::Float(ty::FloatTy::F32) => TypeKind::Float(32),
            ty::Float(ty::FloatTy::F64) => TypeKind::Float(64),
            ty::Str => TypeKind::Str,
            ty::Slice(element) => TypeKind::Slice(self.add(element)),
            ty::Array(element, length) => {
                match length.try_to_target_usize(tcx).map(u32::try_from) {
                    Some(Ok(length)) => TypeKind::Array {
                        element: self.add(element),
                        length,
                    },
                    _ => TypeKind::Opaque,
                }
            }
            ty::Tuple(fields) => {
                TypeKind::Tuple(fields.iter().map(|field| self.add(field)).collect())
            }
            ty::Ref(_, target, mutability) => TypeKind::Ref {
                target: self.add(target),
                mutable: mutability.is_mut(),
                lasting,
            },
            ty::FnPtr(..) => self.closure(ty.fn_sig(tcx), false),
            ty::Dynamic(bounds, _) => {
                let implementors = self.solver.implementors(bounds);
                TypeKind::Dyn(implementors.into_iter().map(|ty| self.add(ty)).collect())
            }
            ty::Adt(adt, arguments) if !adt.is_union() || is_std(tcx, adt.did()) => {
                self.adt(ty, adt, arguments)
            }
            _ => TypeKind::Opaque,
        }
    }

    fn closure(&mut self, signature: ty::PolyFnSig<'tcx>, captures: bool) -> TypeKind {
        let signature = self.tcx.instantiate_bound_regions_with_erased(signature);
        let Some(signature) = self.solver.normalize(signature) else {
            return TypeKind::Opaque;
        };
        TypeKind::Closure {
            parameters: signature.inputs().iter().map(|&ty| self.add(ty)).collect(),
            result: self.add(signature.output()),
            captures,
        }
    }

    fn adt(
        &mut self,
        ty: Ty<'tcx>,
        adt: AdtDef<'tcx>,
        arguments: GenericArgsRef<'tcx>,
    ) -> TypeKind {
        let (tcx, def) = (self.tcx, adt.did());
        let own_path = self.printer.paths.of(def);
        let written = own_path
            .as_ref()
            .and_then(|_| self.printer.arguments(def, arguments));
        let path = own_path
            .or_else(|| self.printer.paths.alias(ty))
            .unwrap_or_default();
        let family = match tcx.item_name(def).as_str() {
            _ if def.is_local() && !is_plain_data(tcx, def) => Family::Fake,
            _ if !is_std(tcx, def) => Family::User,
            "String" => return TypeKind::String,
            "Vec" => return TypeKind::Vec(self.add(arguments.type_at(0))),
            "Box" | "Rc" | "Arc" => {
                let target = self.add(arguments.type_at(0));
                return TypeKind::Pointer { path, target };
            }
            "Option" => Family::Option,
            "Result" => Family::Result,
            "Cow" => Family::Cow,
            _ => Family::Std,
        };
        let is_offered = |def| !is_unstable(tcx, def) && !tcx.is_doc_hidden(def);
        let mut variants = Vec::new();
        for variant in adt.variants() {
            if adt.is_enum() && (path.is_empty() || !is_offered(variant.def_id)) {
                continue;
            }
            let public = variant
                .fields
                .iter()
                .filter(|field| field.vis.is_public() && is_offered(field.did));
            let fields: Vec<Field> = public
                .filter_map(|field| {
                    let ty = self.declared(field.ty(tcx, arguments))?;
                    Some(Field {
                        name: identifier(field.name),
                        ty,
                    })
                })
                .collect();
            variants.push(Variant {
                name: identifier(variant.name),
                style: match variant.ctor_kind() {
                    Some(CtorKind::Const) => Style::Unit,
                    Some(CtorKind::Fn) => Style::Tuple,
                    None => Style::Named,
                },
                complete: fields.len() == variant.fields.len()
                    && !variant.is_field_list_non_exhaustive()
                    && !path.is_empty(),
                fields,
            });
        }
        let structural = tcx.require_lang_item(LangItem::StructuralPeq, rustc_span::DUMMY_SP);
        TypeKind::Adt(Adt {
            path,
            turbofish: turbofish(written.unwrap_or_default()),
            family,
            is_enum: adt.is_enum(),
            exhaustive: variants.len() == adt.variants().len()
                && !adt.is_variant_list_non_exhaustive(),
            has_destructor: adt.has_dtor(tcx),
            derived_eq: family != Family::User || self.solver.implements(ty, structural),
            variants,
        })
    }
}
