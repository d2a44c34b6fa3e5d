//! The results that can be called, and so are tested by calling them.

use rustc_middle::ty::{self, Ty, TyCtxt};

/// The parameters and the result of an `impl Fn`, a `dyn Fn` behind a pointer, or a function pointer.
pub fn signature<'tcx>(tcx: TyCtxt<'tcx>, ty: Ty<'tcx>) -> Option<(Vec<Ty<'tcx>>, Ty<'tcx>)> {
    let of_bound = |clause: ty::Clause<'tcx>| {
        let bound = tcx.instantiate_bound_regions_with_erased(clause.as_projection_clause()?);
        tcx.fn_trait_kind_from_def_id(tcx.parent(bound.def_id()))?;
        let inputs = bound.projection_term.args.type_at(1).tuple_fields();
        Some((inputs.to_vec(), bound.term.as_type()?))
    };
    match *ty.kind() {
        ty::FnPtr(..) if ty.fn_sig(tcx).safety().is_safe() => {
            let signature = tcx.instantiate_bound_regions_with_erased(ty.fn_sig(tcx));
            Some((signature.inputs().to_vec(), signature.output()))
        }
        ty::Alias(alias) if let ty::Opaque { def_id } = alias.kind => {
            let bounds = tcx.explicit_item_self_bounds(def_id);
            let mut bounds = bounds.iter_instantiated_copied(tcx, alias.args);
            bounds.find_map(|it| of_bound(it.0))
        }
        ty::Adt(adt, arguments)
            if matches!(tcx.item_name(adt.did()).as_str(), "Box" | "Rc" | "Arc") =>
        {
            let target = arguments.types().next()?;
            let ty::Dynamic(bounds, _) = target.kind() else {
                return None;
            };
            bounds
                .iter()
                .find_map(|it| of_bound(it.with_self_ty(tcx, target)))
        }
        _ => None,
    }
}
