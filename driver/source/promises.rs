//! What a function's signature and docs tell its callers about its panics.

use rustc_hir::def::DefKind;
use rustc_middle::ty::{self, Ty, TyCtxt};
use rustc_span::def_id::{DefId, LocalDefId};
use rustc_span::sym;

pub fn parses(tcx: TyCtxt<'_>, definition: LocalDefId) -> bool {
    if !matches!(tcx.def_kind(definition), DefKind::Fn | DefKind::AssocFn) {
        return false;
    }
    let signature = tcx.fn_sig(definition).skip_binder().skip_binder();
    let bounds = tcx.predicates_of(definition).instantiate_identity(tcx);
    let bounds = bounds.predicates.into_iter();
    let mut bounds = bounds.filter_map(|it| Some(it.as_trait_clause()?.skip_binder().trait_ref));
    let takes_text = signature.inputs().iter().any(|&it| is_text(tcx, it))
        || bounds.any(|it| {
            matches!(tcx.item_name(it.def_id).as_str(), "Read" | "BufRead")
                || it.args.types().skip(1).any(|it| is_text(tcx, it))
        });
    takes_text && may_refuse(tcx, signature.output())
}

fn is_text<'tcx>(tcx: TyCtxt<'tcx>, ty: Ty<'tcx>) -> bool {
    match *ty.kind() {
        ty::Str => true,
        ty::Ref(_, target, ty::Mutability::Not) => is_text(tcx, target),
        ty::Slice(element) | ty::Array(element, _) => element == tcx.types.u8,
        ty::Adt(adt, arguments) => match tcx.item_name(adt.did()).as_str() {
            "String" => true,
            "Vec" => arguments.types().next() == Some(tcx.types.u8),
            "Box" | "Cow" => arguments.types().next().is_some_and(|it| is_text(tcx, it)),
            _ => false,
        },
        _ => false,
    }
}

fn may_refuse<'tcx>(tcx: TyCtxt<'tcx>, result: Ty<'tcx>) -> bool {
    match *result.kind() {
        ty::Adt(adt, _) => matches!(
            tcx.get_diagnostic_name(adt.did()),
            Some(sym::Option | sym::Result)
        ),
        ty::Alias(ty::AliasTy {
            kind: ty::Opaque { def_id },
            ..
        }) => {
            let bounds = tcx.explicit_item_self_bounds(def_id).skip_binder();
            let mut outputs = (bounds.iter())
                .filter_map(|it| it.0.as_projection_clause()?.skip_binder().term.as_type());
            outputs.any(|it| may_refuse(tcx, it))
        }
        _ => false,
    }
}

pub fn announces_panics(tcx: TyCtxt<'_>, definition: LocalDefId) -> bool {
    let owner = tcx.typeck_root_def_id(definition.to_def_id());
    let declaration = tcx
        .opt_associated_item(owner)
        .and_then(|it| it.trait_item_def_id());
    [Some(owner), declaration]
        .into_iter()
        .flatten()
        .any(|it| has_section(tcx, it))
}

fn has_section(tcx: TyCtxt<'_>, function: DefId) -> bool {
    let attributes = match function.as_local() {
        Some(local) => tcx.hir_attrs(tcx.local_def_id_to_hir_id(local)),
        None => tcx.attrs_for_def(function),
    };
    let is_heading = |line: &str| {
        let line = line.trim().trim_start_matches("* ");
        let title = line.trim_start_matches('#').trim_start().to_lowercase();
        // In an example, `# panic!(…)` is a hidden line.
        line.starts_with('#') && matches!(title.trim_end_matches(':'), "panics" | "panic")
    };
    let mut docs = attributes.iter().filter_map(|it| it.doc_str());
    docs.any(|it| it.as_str().lines().any(is_heading))
}
