//! Finds the references in a value that are unique or frozen, asking rustc at each level.

use crate::compiler::{Layout, Lowered, Slot, Tail};
use crate::lang::ast::Loan;
use crate::lower::builder::BodyLowering;
use crate::model::regions::Reference;
use rustc_hir::LangItem;
use rustc_middle::ty::{self, TyCtxt, TypeVisitableExt};
use rustc_public::rustc_internal::{internal, stable};
use rustc_public::ty::Ty;

/// How many pointers deep a parameter's referents are tracked.
const LEVELS: u32 = 2;
/// How many types deep a search for pointers goes before it assumes that there is one.
const DEEPEST_TYPE: u32 = 5;

impl<'tcx> BodyLowering<'_, 'tcx> {
    /// Those among the procedure's parameters, in the form that `receive_arguments` gives them.
    pub(super) fn parameter_references(&mut self) -> Lowered<Vec<Reference>> {
        let (mut references, mut next) = (Vec::new(), 0);
        let result = self.layout(self.body.ret_local().ty)?;
        if result.slots.is_none() {
            let loan = Loan {
                unique: true,
                plain: true,
            };
            references.push(Reference {
                at: 0,
                loan,
                size: Some(result.size),
                inner: Vec::new(),
            });
            next = 1;
        }
        for (local, declaration) in (1..).zip(self.body.arg_locals()) {
            let whole = self.layout(declaration.ty)?;
            let parts = match self.body.spread_arg() == Some(local) {
                true => whole.fields.iter().map(|field| field.ty).collect(),
                false => vec![whole.ty],
            };
            for ty in parts {
                let layout = self.layout(ty)?;
                let found = self.references_of(&layout, self.depth == 0)?.into_iter();
                references.extend(found.map(|it| Reference {
                    at: next + it.at,
                    ..it
                }));
                next += layout.slots.as_ref().map_or(1, Vec::len) as u64;
            }
        }
        Ok(references)
    }

    /// Those among the expressions that pass one value, and with `deep` those that they lead to.
    pub(super) fn references_of(&mut self, layout: &Layout, deep: bool) -> Lowered<Vec<Reference>> {
        let mut found = self.references_in(layout, true, if deep { LEVELS } else { 1 })?;
        let Some(slots) = &layout.slots else {
            // A large value is passed by its address, and the callee makes its own copy.
            let loan = Loan {
                unique: false,
                plain: self.is_plain(layout.ty),
            };
            return Ok(vec![Reference {
                at: 0,
                loan,
                size: Some(layout.size),
                inner: found,
            }]);
        };
        found.retain_mut(|reference| {
            let slot = slots
                .iter()
                .position(|slot| *slot == Slot::word(reference.at));
            slot.map(|slot| reference.at = slot as u64).is_some()
        });
        Ok(found)
    }

    /// By their offsets. Behind a shared reference, nothing is `unique`.
    fn references_in(
        &mut self,
        layout: &Layout,
        unique: bool,
        levels: u32,
    ) -> Lowered<Vec<Reference>> {
        let ty = internal(self.tcx(), layout.ty);
        let fields = match *ty.kind() {
            _ if levels == 0 || !ty.has_erased_regions() => 0,
            ty::Ref(_, pointee, mutability) => {
                return Ok(Vec::from_iter(self.reference(
                    pointee,
                    unique && mutability.is_mut(),
                    levels,
                )?));
            }
            ty::Adt(adt, _) if !adt.is_struct() || adt.is_unsafe_cell() || self.may_dangle(adt) => {
                0
            }
            ty::Adt(..) | ty::Tuple(_) | ty::Closure(..) => layout.fields.len(),
            ty::Coroutine(_, arguments) => arguments.as_coroutine().upvar_tys().len(),
            _ => 0,
        };
        let mut found = Vec::new();
        for field in layout.fields.iter().take(fields) {
            let layout = self.layout(field.ty)?;
            let inner = self.references_in(&layout, unique, levels)?.into_iter();
            found.extend(inner.map(|it| Reference {
                at: field.offset + it.at,
                ..it
            }));
        }
        Ok(found)
    }

    fn may_dangle(&self, adt: ty::AdtDef<'tcx>) -> bool {
        adt.is_manually_drop() || self.tcx().is_lang_item(adt.did(), LangItem::MaybeDangling)
    }

    fn reference(
        &mut self,
        pointee: ty::Ty<'tcx>,
        unique: bool,
        levels: u32,
    ) -> Lowered<Option<Reference>> {
        // An `async` body's own state holds only what it captured, once its locals are taken out.
        let is_own_state = matches!(*pointee.kind(), ty::Coroutine(id, _) if id == self.function.instance.def_id());
        let promises = match unique {
            true => is_own_state || self.is_unique(pointee),
            false => self.lowering.compiler.is_freeze(stable(pointee)),
        };
        if !promises {
            return Ok(None);
        }
        let layout = self.layout(stable(pointee))?;
        let size = (layout.tail == Tail::Sized).then_some(layout.size);
        let levels = if is_own_state { levels } else { levels - 1 };
        Ok(Some(Reference {
            at: 0,
            loan: Loan {
                unique,
                plain: self.is_plain(layout.ty),
            },
            size,
            inner: self.references_in(&layout, unique, size.map_or(0, |_| levels))?,
        }))
    }

    /// Whether a value of this type cannot hold the address of a local or of a parameter's referent.
    pub(super) fn is_plain(&self, ty: Ty) -> bool {
        is_plain(self.tcx(), internal(self.tcx(), ty), DEEPEST_TYPE)
    }
}

fn is_plain<'tcx>(tcx: TyCtxt<'tcx>, ty: ty::Ty<'tcx>, depth: u32) -> bool {
    let inner = |ty| depth > 0 && is_plain(tcx, ty, depth - 1);
    match *ty.kind() {
        ty::Bool | ty::Char | ty::Int(_) | ty::Uint(_) | ty::Float(_) | ty::Str | ty::Never => true,
        ty::FnDef(..) | ty::FnPtr(..) => true,
        // The caller chose this type before our locals existed.
        ty::Param(_) => true,
        ty::Array(element, _) | ty::Slice(element) | ty::Pat(element, _) => inner(element),
        ty::Tuple(fields) => fields.iter().all(inner),
        // The raw pointers in std's containers point at the heap.
        ty::Adt(adt, arguments) if tcx.crate_name(adt.did().krate).as_str() == "alloc" => {
            !ty.has_erased_regions() && arguments.types().all(inner)
        }
        ty::Adt(adt, arguments) => adt
            .all_fields()
            .all(|field| inner(field.ty(tcx, arguments))),
        _ => false,
    }
}
