//! The size hints of an iterator that users cannot name show only to the collection that it fills.

use super::generics::Solver;
use super::paths::is_std_item;
use rustc_hir::def_id::DefId;
use rustc_middle::ty::{self, GenericArgsRef, Ty};

impl<'tcx> Solver<'_, 'tcx> {
    /// The `usual` instance, with our collection for its `FromIterator` parameter.
    pub fn with_collector(
        &self,
        def: DefId,
        usual: GenericArgsRef<'tcx>,
    ) -> Option<GenericArgsRef<'tcx>> {
        let tcx = self.tcx;
        let clauses = tcx.predicates_of(def).instantiate_identity(tcx).predicates;
        let mut bounds = (clauses.iter()).filter_map(|it| it.as_trait_clause()?.no_bound_vars());
        let bound = bounds.find(|it| is_std_item(tcx, it.def_id(), "FromIterator"))?;
        let ty::Param(parameter) = bound.self_ty().kind() else {
            return None;
        };
        self.hides_size_hints().then_some(())?;
        let item = ty::EarlyBinder::bind(bound.trait_ref.args.type_at(1)).instantiate(tcx, usual);
        let collector: Ty<'tcx> = self.catalogue.ty("collector", Some(self.normalize(item)?));
        let mut choice = usual.to_vec();
        choice[parameter.index as usize] = collector.into();
        self.complete(def, choice)
    }

    fn hides_size_hints(&self) -> bool {
        let tcx = self.tcx;
        let impls = tcx.trait_impls_in_crate(self.paths.library);
        impls.iter().any(|&it| {
            let implemented = tcx.impl_trait_ref(it).skip_binder();
            let mut items = tcx.associated_item_def_ids(it).iter();
            is_std_item(tcx, implemented.def_id, "Iterator")
                && (implemented.self_ty().ty_adt_def())
                    .is_some_and(|adt| self.paths.of(adt.did()).is_none())
                && items.any(|&item| tcx.item_name(item).as_str() == "size_hint")
        })
    }
}
