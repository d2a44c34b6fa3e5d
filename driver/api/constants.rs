//! The library's constants and statics, which a test can name in place of building a value.

use super::Describer;
use super::paths::identifier;
use crate::model::api::Constant;
use rustc_hir::def::DefKind;
use rustc_hir::def_id::{CrateNum, DefId};
use rustc_middle::ty::{self, Ty, TypeVisitableExt};

impl Describer<'_, '_> {
    pub(super) fn add_constants(&mut self, library: CrateNum) {
        let tcx = self.tcx;
        for &def in &self.printer.paths.items {
            let Some(path) = self.printer.paths.of(def) else {
                continue;
            };
            match tcx.def_kind(def) {
                DefKind::Const { .. } if def.krate == library => {
                    self.add_constant(def, path, false)
                }
                DefKind::Static {
                    mutability, safety, ..
                } if def.krate == library && mutability.is_not() && safety.is_safe() => {
                    self.add_constant(def, format!("&{path}"), true);
                }
                DefKind::Struct | DefKind::Enum => {
                    for &parent in tcx
                        .inherent_impls(def)
                        .iter()
                        .filter(|_| def.krate == library)
                    {
                        self.add_associated_constants(parent);
                    }
                }
                _ => {}
            }
        }
        for &parent in tcx.trait_impls_in_crate(library) {
            self.add_associated_constants(parent);
        }
    }

    fn add_associated_constants(&mut self, parent: DefId) -> Option<()> {
        let tcx = self.tcx;
        let items = tcx.associated_items(parent).in_definition_order();
        for item in items.filter(|item| matches!(item.kind, ty::AssocKind::Const { .. })) {
            let owner = tcx.erase_and_anonymize_regions(tcx.type_of(parent).instantiate_identity());
            let qualifier = match tcx.impl_opt_trait_ref(parent) {
                Some(bound) if bound.skip_binder().args.len() == 1 && owner.is_adt() => {
                    let path = self.printer.paths.of(bound.skip_binder().def_id)?;
                    format!("<{} as {path}>", self.printer.ty(owner)?)
                }
                None if tcx.visibility(item.def_id).is_public() => self.printer.qualifier(owner)?,
                _ => continue,
            };
            self.add_constant(
                item.def_id,
                format!("{qualifier}::{}", identifier(item.name())),
                false,
            );
        }
        Some(())
    }

    fn add_constant(&mut self, def: DefId, text: String, is_static: bool) {
        let tcx = self.tcx;
        let declared = tcx.type_of(def).instantiate_identity();
        let Some(mut ty) = self.solver.normalize(declared).filter(|ty| !ty.has_param()) else {
            return;
        };
        if is_static {
            ty = Ty::new_imm_ref(tcx, tcx.lifetimes.re_erased, ty);
        }
        let is_evaluable = ty.is_integral() && tcx.generics_of(def).is_empty();
        let value = is_evaluable
            .then(|| tcx.const_eval_poly(def).ok()?.try_to_scalar_int())
            .flatten();
        let bits = value.map(|value| value.to_bits_unchecked());
        self.api.constants.push(Constant {
            text,
            ty: self.types.add(ty),
            bits,
        });
    }
}
