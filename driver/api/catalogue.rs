//! Reads the crate being compiled, whose signatures say what we know about std.

use rustc_hir::def::DefKind;
use rustc_hir::def_id::DefId;
use rustc_middle::ty::{Ty, TyCtxt};

/// The start of the names of the types that a test defines with serde's derives.
const SAMPLE: &str = "Sample";
/// The start of the name of the helper module with serde's data model.
const DATA_MODEL: &str = "bicd_serde";
const COLLECTOR: &str = "bicd_collector";

/// Whether a test writes and asserts values of this type of ours as it does the library's.
pub fn is_plain_data(tcx: TyCtxt<'_>, def: DefId) -> bool {
    tcx.item_name(def).as_str().starts_with(SAMPLE)
        || is_of_data_model(tcx, def)
        || tcx.item_name(tcx.parent(def)).as_str() == COLLECTOR
}

fn is_of_data_model(tcx: TyCtxt<'_>, def: DefId) -> bool {
    tcx.item_name(tcx.parent(def))
        .as_str()
        .starts_with(DATA_MODEL)
}

pub struct Catalogue<'tcx> {
    tcx: TyCtxt<'tcx>,
    functions: Vec<DefId>,
}

impl<'tcx> Catalogue<'tcx> {
    pub fn new(tcx: TyCtxt<'tcx>) -> Self {
        let functions = tcx
            .hir_free_items()
            .map(|item| item.owner_id.to_def_id())
            .filter(|&def| tcx.def_kind(def) == DefKind::Fn)
            .collect();
        Self { tcx, functions }
    }

    /// The parameter types of a top-level function, with `argument` for its type parameter.
    fn inputs(&self, name: &str, argument: Option<Ty<'tcx>>) -> &'tcx [Ty<'tcx>] {
        let tcx = self.tcx;
        let is_wanted = |def: &&DefId| {
            tcx.item_name(**def).as_str() == name && tcx.parent(**def).is_crate_root()
        };
        let def = *self.functions.iter().find(is_wanted).expect("it is listed");
        let arguments =
            tcx.mk_args_from_iter(argument.into_iter().map(rustc_middle::ty::GenericArg::from));
        let signature = tcx.fn_sig(def).instantiate(tcx, arguments);
        tcx.instantiate_bound_regions_with_erased(signature)
            .inputs()
    }

    /// A list of types, which the catalogue writes as tuples.
    pub fn list(&self, name: &str, argument: Option<Ty<'tcx>>) -> Vec<Ty<'tcx>> {
        let tuples = self.inputs(name, argument).iter();
        tuples.flat_map(|tuple| tuple.tuple_fields()).collect()
    }

    pub fn ty(&self, name: &str, argument: Option<Ty<'tcx>>) -> Ty<'tcx> {
        self.inputs(name, argument)[0]
    }

    /// An item of that module, if the package can have it.
    pub fn of_data_model(&self, name: &str) -> Option<DefId> {
        let tcx = self.tcx;
        let mut items = tcx.hir_free_items().map(|it| it.owner_id.to_def_id());
        items.find(|&it| {
            matches!(
                tcx.def_kind(it),
                DefKind::Struct | DefKind::Enum | DefKind::Fn
            ) && tcx.item_name(it).as_str() == name
                && is_of_data_model(tcx, it)
        })
    }

    /// Types that exercise serde's traits, the derived one first if the package can derive.
    pub fn documents(&self) -> Vec<Ty<'tcx>> {
        let tcx = self.tcx;
        let items = tcx.hir_free_items().map(|it| it.owner_id.to_def_id());
        let sample = items.filter(|&it| {
            tcx.def_kind(it) == DefKind::Struct && tcx.item_name(it).as_str() == SAMPLE
        });
        let sample = sample.map(|it| tcx.type_of(it).instantiate_identity());
        sample.chain(self.list("documents", None)).collect()
    }

    /// The functions of the modules with this name, each with the snippet that calls it.
    pub fn snippets(&self, module: &str) -> Vec<(DefId, String)> {
        let tcx = self.tcx;
        let snippet = |def: DefId| {
            let attributes = tcx.hir_attrs(tcx.local_def_id_to_hir_id(def.as_local()?));
            let text = attributes
                .iter()
                .find_map(|attribute| attribute.doc_str())?;
            (tcx.item_name(tcx.parent(def)).as_str() == module).then(|| (def, text.to_string()))
        };
        self.functions.iter().copied().filter_map(snippet).collect()
    }
}
