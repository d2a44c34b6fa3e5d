//! Chooses the types for a parameter with serde's bounds.

use super::generics::{MAX_INSTANCES, Solver};
use super::paths::is_serde_bound;
use rustc_hir::def_id::DefId;
use rustc_middle::ty::{GenericArgsRef, Ty};

impl<'tcx> Solver<'_, 'tcx> {
    fn is_format(&self) -> bool {
        let tcx = self.tcx;
        tcx.trait_impls_in_crate(self.paths.library)
            .iter()
            .any(|&it| {
                let name = tcx.item_name(tcx.impl_trait_ref(it).skip_binder().def_id);
                matches!(name.as_str(), "Serializer" | "Deserializer")
            })
    }

    /// The types with which a test can write and ask for any kind of value. Only a format needs them.
    pub fn data_model(&self) -> Vec<Ty<'tcx>> {
        let names = ["Data", "Read"].into_iter().filter(|_| self.is_format());
        let types = names.filter_map(|it| self.catalogue.of_data_model(it));
        types
            .map(|it| self.tcx.type_of(it).instantiate_identity())
            .collect()
    }

    /// How many types a parameter with serde's bounds gets. Without the data model, a format's own entries need them all.
    pub fn documents_for(&self, def: DefId) -> usize {
        match self.tcx.trait_impl_of_assoc(def) {
            Some(_) => 1,
            None if self.is_format() && self.data_model().is_empty() => MAX_INSTANCES,
            None => 3,
        }
    }

    /// The type that this instance is given to deserialise.
    pub fn deserialised(&self, def: DefId, arguments: GenericArgsRef<'tcx>) -> Option<Ty<'tcx>> {
        let clauses = self.tcx.predicates_of(def).instantiate(self.tcx, arguments);
        let mut bounds = clauses
            .predicates
            .iter()
            .filter_map(|it| it.as_trait_clause());
        let bound = bounds.find(|it| {
            is_serde_bound(self.tcx, it.def_id())
                && self.tcx.item_name(it.def_id()).as_str() != "Serialize"
        })?;
        self.normalize(
            self.tcx
                .instantiate_bound_regions_with_erased(bound)
                .self_ty(),
        )
    }
}
