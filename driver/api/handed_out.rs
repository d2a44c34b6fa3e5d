//! The generic types that users cannot make, and that the library hands out only with certain arguments.

use super::paths::Paths;
use rustc_hir::def::DefKind;
use rustc_hir::def_id::DefId;
use rustc_middle::ty::{Ty, TyCtxt, TypeVisitableExt};
use std::collections::{HashMap, HashSet};

/// The library's generic types within this one, each with its definition.
pub fn generic_parts<'tcx>(
    paths: &Paths<'tcx>,
    ty: Ty<'tcx>,
) -> impl Iterator<Item = (DefId, Ty<'tcx>)> {
    let library = paths.library;
    ty.walk().filter_map(move |part| {
        let ty = part.as_type()?;
        let rustc_middle::ty::Adt(adt, arguments) = ty.kind() else {
            return None;
        };
        (adt.did().krate == library && arguments.types().next().is_some())
            .then_some((adt.did(), ty))
    })
}

/// By its definition, the first instance of each that a public function gives.
pub fn find<'tcx>(tcx: TyCtxt<'tcx>, paths: &Paths<'tcx>) -> HashMap<DefId, Ty<'tcx>> {
    let functions_of = |&item: &DefId| match tcx.def_kind(item) {
        DefKind::Fn => vec![item],
        DefKind::Struct | DefKind::Enum => (tcx.inherent_impls(item).iter())
            .flat_map(|&it| tcx.associated_items(it).in_definition_order())
            .filter(|it| it.is_fn() && tcx.visibility(it.def_id).is_public())
            .map(|it| it.def_id)
            .collect(),
        _ => Vec::new(),
    };
    let (mut instances, mut open) = (HashMap::new(), HashSet::new());
    for function in paths.items.iter().flat_map(functions_of) {
        let signature = tcx.fn_sig(function).instantiate_identity();
        let signature = tcx.instantiate_bound_regions_with_erased(signature);
        let inputs = signature.inputs().iter();
        let taken = Vec::from_iter(inputs.flat_map(|&it| generic_parts(paths, it)));
        for (adt, ty) in generic_parts(paths, signature.output()) {
            let ty = tcx.erase_and_anonymize_regions(ty);
            if !ty.has_param() {
                instances.entry(adt).or_insert(ty);
            } else if taken.iter().all(|it| it.0 != adt) {
                open.insert(adt);
            }
        }
    }
    instances.retain(|adt, _| !open.contains(adt));
    instances
}
