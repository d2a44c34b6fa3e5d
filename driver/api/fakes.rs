//! Writes an implementor for a trait that only users implement, such as a visitor or a listener.
//! It records the calls that it gets, and gives the answers that its fields hold.

use super::generics::Solver;
use super::paths::{identifier, is_std_item};
use super::text::Printer;
use crate::model::api::Fake;
use rustc_hir::def::DefKind;
use rustc_hir::def_id::{CrateNum, DefId};
use rustc_middle::ty::{self, Ty, TypeVisitableExt};

/// rustc may still refuse one, as it does for a sealed trait.
pub fn wanted<'tcx>(
    printer: Printer<'_, 'tcx>,
    solver: &Solver<'_, 'tcx>,
    library: CrateNum,
) -> Vec<Fake> {
    let tcx = printer.tcx;
    let is_implemented = |def: DefId| {
        let is_blanket_or_public = |it: DefId| match *tcx.type_of(it).skip_binder().kind() {
            ty::Param(_) => true,
            ty::Adt(adt, arguments) if adt.is_box() => !arguments.has_param(),
            ty::Adt(adt, _) => printer.paths.of(adt.did()).is_some(),
            ty::Ref(_, target, _) => !matches!(target.kind(), ty::Param(_)),
            _ => true,
        };
        tcx.all_impls(def).any(is_blanket_or_public)
    };
    let traits = (printer.paths.items.iter().copied())
        .filter(|&def| def.krate == library && tcx.def_kind(def) == DefKind::Trait)
        .filter(|&def| tcx.generics_of(def).count() == 1 && !is_implemented(def));
    traits
        .filter_map(|def| fake(printer, solver, def))
        .collect()
}

fn fake<'tcx>(printer: Printer<'_, 'tcx>, solver: &Solver<'_, 'tcx>, def: DefId) -> Option<Fake> {
    let tcx = printer.tcx;
    let name = format!("Fake{}", tcx.item_name(def));
    let (mut fields, mut items) = (Vec::<String>::new(), String::new());
    let all = tcx.associated_items(def).in_definition_order();
    for item in all.filter(|item| !item.defaultness(tcx).has_value()) {
        let label = identifier(item.opt_name()?);
        if !item.is_method() || tcx.generics_of(item.def_id).own_counts().types > 0 {
            return None;
        }
        let signature = tcx.fn_sig(item.def_id).skip_binder().skip_binder();
        let (receiver, inputs) = signature.inputs().split_first()?;
        let is_mutable = receiver.ref_mutability() == Some(ty::Mutability::Mut);
        let mut parameters = vec![
            receiver
                .ref_mutability()
                .map_or("", |it| it.ref_prefix_str())
                .to_owned()
                + "self",
        ];
        let mut shown: Vec<String> = Vec::new();
        for (&input, letter) in inputs.iter().zip('a'..) {
            let erased = tcx.instantiate_bound_regions_with_erased(
                tcx.fn_sig(item.def_id).skip_binder().rebind(input),
            );
            let text = printer.ty(input)?;
            let is_shown = is_mutable
                && solver.implements(erased, tcx.get_diagnostic_item(rustc_span::sym::Debug)?);
            parameters.push(format!("{}: {text}", if is_shown { letter } else { '_' }));
            shown.extend(is_shown.then(|| format!("{{{letter}:?}}")));
        }
        let record = match (is_mutable, &shown[..]) {
            (false, _) => String::new(),
            (true, []) => format!("self.calls.push(\"{label}\".to_owned());\n"),
            (true, _) => format!(
                "self.calls.push(format!(\"{label}({})\"));\n",
                shown.join(", ")
            ),
        };
        let calls = "pub calls: Vec<String>,".to_owned();
        fields.extend((is_mutable && !fields.contains(&calls)).then_some(calls));
        let output = signature.output();
        let (arrow, answer) = if output.is_unit() {
            (String::new(), String::new())
        } else if is_plain(printer, output) {
            fields.push(format!("pub {label}: {},", printer.ty(output)?));
            (
                format!(" -> {}", printer.ty(output)?),
                format!("self.{label}"),
            )
        } else {
            (
                format!(" -> {}", printer.ty(output)?),
                default_of(printer, output),
            )
        };
        items += &format!(
            "fn {label}({}){arrow} {{\n{record}{answer}}}\n",
            parameters.join(", ")
        );
    }
    let definition = format!(
        "#[derive(Clone, Debug, PartialEq)]\npub struct {name} {{ {} }}\nimpl {} for {name} {{\n{items}}}",
        fields.join(" "),
        printer.paths.of(def)?
    );
    Some(Fake { name, definition })
}

fn is_plain<'tcx>(printer: Printer<'_, 'tcx>, ty: Ty<'tcx>) -> bool {
    match *ty.kind() {
        ty::Adt(adt, arguments) if is_std_item(printer.tcx, adt.did(), "Option") => {
            is_plain(printer, arguments.type_at(0))
        }
        _ => ty.is_primitive(),
    }
}

fn default_of<'tcx>(printer: Printer<'_, 'tcx>, ty: Ty<'tcx>) -> String {
    match *ty.kind() {
        ty::Adt(adt, arguments) if is_std_item(printer.tcx, adt.did(), "Result") => {
            format!("Ok({})", default_of(printer, arguments.type_at(0)))
        }
        _ if ty.is_unit() => "()".to_owned(),
        _ => "Default::default()".to_owned(),
    }
}
