//! The calls that follow on a result whose type users cannot name, such as `schedule.years().count()`.

use super::generics::{Solver, unify};
use super::paths::is_std;
use super::syntax::Syntax;
use super::text::Printer;
use rustc_hir::def_id::DefId;
use rustc_middle::ty::{self, GenericArg, Ty};

const MAX_SEQUELS: usize = 12;

/// The call, with each method of its result after it.
pub fn of<'tcx>(
    printer: Printer<'_, 'tcx>,
    solver: &Solver<'_, 'tcx>,
    first: &Syntax<'tcx>,
) -> Vec<Syntax<'tcx>> {
    let tcx = printer.tcx;
    let output = solver.normalize(first.output);
    let is_operand = first.forms[0].ends_with(')') && !first.forms[0].contains('\n');
    let Some(output) = output.filter(|&it| is_operand && printer.ty(it).is_none()) else {
        return Vec::new();
    };
    let sequel = |(def, leading): (DefId, Vec<GenericArg<'tcx>>)| {
        let signature = tcx.fn_sig(def).skip_binder();
        let receiver = signature.inputs().skip_binder()[0];
        let is_lent = output
            .ref_mutability()
            .is_none_or(|it| (receiver.ref_mutability()).is_some_and(|wanted| wanted <= it));
        (is_lent && signature.safety().is_safe()).then_some(())?;
        let mut choice = solver.unchosen(def);
        choice[..leading.len()].copy_from_slice(&leading);
        printer.followed_by(first, def, solver.complete(def, choice)?)
    };
    let methods = methods_of(printer, solver, output.peel_refs());
    (methods.into_iter().filter_map(sequel).take(MAX_SEQUELS)).collect()
}

/// Those of the library, each with the generic arguments of its trait or impl.
fn methods_of<'tcx>(
    printer: Printer<'_, 'tcx>,
    solver: &Solver<'_, 'tcx>,
    ty: Ty<'tcx>,
) -> Vec<(DefId, Vec<GenericArg<'tcx>>)> {
    let tcx = printer.tcx;
    let owners: Vec<(DefId, Vec<GenericArg<'tcx>>)> = match *ty.kind() {
        ty::Alias(alias) if let ty::Opaque { def_id } = alias.kind => {
            let bounds = tcx.explicit_item_self_bounds(def_id);
            let bounds = bounds.iter_instantiated_copied(tcx, alias.args);
            let traits = ty::elaborate::elaborate(tcx, bounds.map(|it| it.0))
                .filter_map(|it| it.as_trait_clause())
                .map(|it| tcx.instantiate_bound_regions_with_erased(it).trait_ref);
            let traits = traits.map(|it| tcx.erase_and_anonymize_regions(it));
            traits.map(|it| (it.def_id, it.args.to_vec())).collect()
        }
        ty::Adt(adt, _) if !is_std(tcx, adt.did()) => {
            let fitting = |&parent: &DefId| {
                let mut choice = solver.unchosen(parent);
                let own = tcx.type_of(parent).instantiate_identity();
                let own = tcx.erase_and_anonymize_regions(own);
                unify(own.into(), ty.into(), &mut choice).then_some((parent, choice))
            };
            let impls = tcx.inherent_impls(adt.did()).iter();
            impls.filter_map(fitting).collect()
        }
        _ => Vec::new(),
    };
    let mut methods = Vec::new();
    for (owner, arguments) in owners {
        let items = tcx.associated_items(owner).in_definition_order();
        let public = items.filter(|it| {
            it.is_method()
                && owner.krate == printer.paths.library
                && tcx.visibility(it.def_id).is_public()
        });
        methods.extend(public.map(|it| (it.def_id, arguments.clone())));
    }
    methods
}
