//! Made-up layouts for the types of a generic body that have no real one.
//!
//! A value of a parameter type is one opaque word, and fields follow each other. Moving values
//! and reading fields is then exact. Sizes and strides are not, so the lowering never shows them.

use super::layout::{Field, Variant, without_pattern};
use super::{Compiler, Kind, Layout, Lowered, Slot, Tag, unmodelled, word};
use crate::lang::ast::Origin;
use rustc_middle::ty::{self, CoroutineArgsExt};
use rustc_public::rustc_internal::stable;

const TAG: Slot = Slot {
    offset: 0,
    size: 16,
};
/// No memory holds a larger array. One of generic length gets this much room, so that no element lies on the next field.
const ANY_ARRAY: u64 = 1 << 56;

impl Layout {
    /// Whether it is an array of generic length, for which 32 bits have no such room. Its elements must not be placed.
    pub fn lacks_room(&self) -> bool {
        matches!(self.kind, Kind::Array { count: None, .. }) && word::is_narrow()
    }
}

impl<'tcx> Compiler<'tcx> {
    pub(super) fn fill_stand_in(&mut self, layout: &mut Layout, ty: ty::Ty<'tcx>) -> Lowered<()> {
        let tcx = self.tcx;
        layout.exact = false;
        let mut end = 0;
        match *without_pattern(ty).kind() {
            ty::Ref(..) | ty::RawPtr(..) => end = 2 * word::size(),
            ty::Slice(_) => {}
            ty::Tuple(fields) => layout.fields = self.in_sequence(fields, &mut end)?,
            ty::Closure(_, arguments) => {
                layout.fields = self.in_sequence(arguments.as_closure().upvar_tys(), &mut end)?
            }
            ty::Adt(adt, arguments) if adt.is_enum() => {
                layout.tag = Tag::Direct {
                    slot: TAG,
                    signed: false,
                };
                end = TAG.size;
                for (index, discriminant) in adt.discriminants(tcx) {
                    let types = adt
                        .variant(index)
                        .fields
                        .iter()
                        .map(|field| field.ty(tcx, arguments));
                    let fields = self.in_sequence(types, &mut end)?;
                    layout.variants.push(Variant {
                        discriminant: discriminant.val,
                        fields,
                    });
                }
            }
            ty::Adt(adt, _) if adt.is_union() && self.origin_of(adt.did()) != Origin::Std => {
                return unmodelled("a generic union");
            }
            ty::Adt(adt, arguments) if adt.is_union() => {
                for field in adt.all_fields() {
                    let mut size = 0;
                    layout
                        .fields
                        .extend(self.in_sequence([field.ty(tcx, arguments)], &mut size)?);
                    end = end.max(size);
                }
            }
            ty::Adt(adt, arguments) => {
                layout.fields = self.in_sequence(
                    adt.all_fields().map(|field| field.ty(tcx, arguments)),
                    &mut end,
                )?;
            }
            ty::Coroutine(id, arguments) => {
                let Ok(saved) = tcx.coroutine_layout(id, arguments) else {
                    return unmodelled("a coroutine's layout");
                };
                layout.tag = Tag::Direct {
                    slot: TAG,
                    signed: false,
                };
                end = TAG.size;
                layout.fields =
                    self.in_sequence(arguments.as_coroutine().prefix_tys(), &mut end)?;
                let types = saved
                    .field_tys
                    .iter()
                    .map(|it| ty::EarlyBinder::bind(it.ty).instantiate(tcx, arguments));
                let locals = self.in_sequence(types, &mut end)?;
                for (index, members) in saved.variant_fields.iter().enumerate() {
                    let fields = members
                        .iter()
                        .map(|local| locals[local.as_usize()])
                        .collect();
                    layout.variants.push(Variant {
                        discriminant: index as u128,
                        fields,
                    });
                }
            }
            ty::Param(_) | ty::Alias(..) | ty::Array(..) => end = word::size(),
            _ => return unmodelled("a generic type without a layout"),
        }
        if let Kind::Array { element, count } = layout.kind {
            let element = self.layout(element)?;
            end = match count {
                Some(count) => element.size.saturating_mul(count),
                None if element.exact && element.size > 0 && !layout.lacks_room() => ANY_ARRAY,
                // Its elements lie at unknown offsets.
                None => element.size,
            };
        }
        // Larger offsets could wrap round.
        if end > 1 << (word::width() - 2) {
            return unmodelled("a very large generic type");
        }
        layout.size = end;
        Ok(())
    }

    fn in_sequence(
        &mut self,
        types: impl IntoIterator<Item = ty::Ty<'tcx>>,
        end: &mut u64,
    ) -> Lowered<Vec<Field>> {
        let mut fields = Vec::new();
        for ty in types {
            let Ok(ty) = self.tcx.try_normalize_erasing_regions(self.env, ty) else {
                return unmodelled("a type that does not normalise");
            };
            let field = Field {
                offset: *end,
                ty: stable(ty),
            };
            *end += self.layout(field.ty)?.size;
            fields.push(field);
        }
        Ok(fields)
    }
}
