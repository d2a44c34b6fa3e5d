//! Writes an implementor for a trait that users implement, such as a listener or a repository.
//! It records the calls that it gets, and gives the answers that its fields hold.

use super::generics::Solver;
use super::paths::{identifier, is_std, is_std_item};
use super::text::{Printer, angled};
use crate::model::api::Fake;
use rustc_hir::def::DefKind;
use rustc_hir::def_id::{CrateNum, DefId};
use rustc_middle::ty::{self, Ty, TyCtxt, TypeFoldable, TypeVisitableExt};
use rustc_span::sym;

/// `mentioned` are the traits that the library's interface names. rustc may still refuse a fake, as it does for a sealed trait.
pub fn wanted<'tcx>(
    printer: Printer<'_, 'tcx>,
    solver: &Solver<'_, 'tcx>,
    library: CrateNum,
    mentioned: &[DefId],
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
        .filter(|&def| tcx.def_kind(def) == DefKind::Trait)
        .filter(|def| def.krate == library || mentioned.contains(def))
        .filter(|&def| !is_implemented(def) || is_service(tcx, def));
    let mut fakes: Vec<Fake> = Vec::new();
    for fake in traits.filter_map(|def| Writer::new(printer, solver, def).fake()) {
        if fakes.iter().all(|it| it.name != fake.name) {
            fakes.push(fake);
        }
    }
    fakes
}

fn required(tcx: TyCtxt<'_>, def: DefId) -> impl Iterator<Item = &ty::AssocItem> {
    let all = tcx.associated_items(def).in_definition_order();
    all.filter(move |it| !it.defaultness(tcx).has_value() && !it.is_impl_trait_in_trait())
}

/// Whether each of its methods may fail or wait. Any answer then keeps its contract, and its implementors seldom give them all.
fn is_service(tcx: TyCtxt<'_>, def: DefId) -> bool {
    let is_request = |item: &ty::AssocItem| {
        let signature = tcx.fn_sig(item.def_id).skip_binder().skip_binder();
        let is_result = |it: ty::AdtDef| is_std_item(tcx, it.did(), "Result");
        let output = signature.output();
        (item.is_method() && signature.inputs()[0].is_ref())
            && (awaited(tcx, output).is_some() || output.ty_adt_def().is_some_and(is_result))
    };
    let methods = || required(tcx, def).filter(|it| it.is_fn());
    tcx.trait_def(def).safety.is_safe() && methods().next().is_some() && methods().all(is_request)
}

/// The output of the future that an `async fn` gives, or that `#[async_trait]` has boxed.
fn awaited<'tcx>(tcx: TyCtxt<'tcx>, ty: Ty<'tcx>) -> Option<Ty<'tcx>> {
    let is_output = |def: DefId| Some(tcx.parent(def)) == tcx.lang_items().future_trait();
    match *ty.kind() {
        ty::Alias(alias) if tcx.is_impl_trait_in_trait(alias.kind.def_id()) => {
            let bounds = tcx.explicit_item_bounds(alias.kind.def_id());
            let bounds = bounds.iter_instantiated_copied(tcx, alias.args);
            let mut projections =
                bounds.filter_map(|it| Some(it.0.as_projection_clause()?.skip_binder()));
            projections
                .find(|it| is_output(it.def_id()))?
                .term
                .as_type()
        }
        ty::Adt(adt, arguments) if is_std_item(tcx, adt.did(), "Pin") => {
            let ty::Dynamic(bounds, _) = arguments.type_at(0).boxed_ty()?.kind() else {
                return None;
            };
            let mut projections = bounds.projection_bounds().map(|it| it.skip_binder());
            projections.find(|it| is_output(it.def_id))?.term.as_type()
        }
        _ => None,
    }
}

struct Writer<'a, 'tcx> {
    tcx: TyCtxt<'tcx>,
    printer: Printer<'a, 'tcx>,
    solver: &'a Solver<'a, 'tcx>,
    def: DefId,
    fields: Vec<String>,
    /// What each associated type is.
    chosen: Vec<(DefId, Ty<'tcx>)>,
}

impl<'a, 'tcx> Writer<'a, 'tcx> {
    fn new(printer: Printer<'a, 'tcx>, solver: &'a Solver<'a, 'tcx>, def: DefId) -> Self {
        Writer {
            tcx: printer.tcx,
            printer: Printer {
                names_parameters: true,
                ..printer
            },
            solver,
            def,
            fields: vec!["pub calls: «crate::bicd_fakes::Calls»,".to_owned()],
            chosen: Vec::new(),
        }
    }

    fn fake(mut self) -> Option<Fake> {
        let tcx = self.tcx;
        let name = format!("Fake{}", tcx.item_name(self.def));
        let generics = &tcx.generics_of(self.def).own_params[1..];
        let parameters = Vec::from_iter(generics.iter().map(|it| identifier(it.name)));
        let supertraits =
            ty::elaborate::supertrait_def_ids(tcx, self.def).filter(|&it| !is_std(tcx, it));
        let mut traits = Vec::from_iter(supertraits);
        traits.reverse();
        for item in traits
            .iter()
            .flat_map(|&it| required(tcx, it))
            .filter(|it| it.is_type())
        {
            self.chosen
                .push((item.def_id, self.solver.meeting_bounds_of(item.def_id)?));
        }
        let (own, mut impls) = (angled(parameters.clone()), String::new());
        for def in traits {
            // A blanket impl may serve, and otherwise rustc objects.
            let is_blanket =
                |it: DefId| matches!(tcx.type_of(it).skip_binder().kind(), ty::Param(_));
            if def != self.def && tcx.all_impls(def).any(is_blanket) {
                continue;
            }
            let items: String = required(tcx, def)
                .map(|it| self.item(it))
                .collect::<Option<_>>()?;
            let arguments = if def == self.def { own.as_str() } else { "" };
            let bounded = angled(Vec::from_iter(
                generics.iter().map(|it| self.bounded(self.def, it, true)),
            ));
            impls += &format!(
                "{}impl{bounded} {}{arguments} for {name}{own} {{\n{items}}}\n",
                boxing_attribute(tcx, def),
                self.printer.paths.of(def)?
            );
        }
        let unused = parameters.iter().filter(|name| {
            let mut words = self
                .fields
                .iter()
                .flat_map(|it| it.split(|it: char| !it.is_alphanumeric()));
            !words.any(|it| it == *name)
        });
        let markers =
            String::from_iter(unused.enumerate().map(|(index, it)| {
                format!("pub _marker_{index}: «std::marker::PhantomData»<{it}>,")
            }));
        let definition = format!(
            "#[derive(Clone, Debug)]\npub struct {name}{own} {{ {} {markers} }}\n{}",
            self.fields.join(" "),
            impls.trim_end()
        );
        Some(Fake { name, definition })
    }

    /// A type parameter with its plain bounds. An impl may demand less of a method's than the trait does.
    fn bounded(&self, owner: DefId, parameter: &ty::GenericParamDef, is_traits: bool) -> String {
        let tcx = self.tcx;
        let traits = self.bounds(owner, parameter.index);
        let is_sized = traits
            .iter()
            .any(|&it| Some(it) == tcx.lang_items().sized_trait());
        let is_kept = |&it: &DefId| match is_traits {
            true => tcx.generics_of(it).count() == 1 && Some(it) != tcx.lang_items().sized_trait(),
            false => tcx.is_diagnostic_item(sym::Debug, it),
        };
        let named = traits
            .iter()
            .copied()
            .filter(is_kept)
            .filter_map(|it| self.printer.paths.of(it));
        let mut bounds = Vec::from_iter(named);
        bounds.extend((!is_sized).then(|| "?Sized".to_owned()));
        let is_shared = |it: DefId| {
            tcx.is_diagnostic_item(sym::Send, it) || tcx.is_diagnostic_item(sym::Sync, it)
        };
        if is_traits && ty::elaborate::supertrait_def_ids(tcx, owner).any(is_shared) {
            bounds.extend(["Send".to_owned(), "'static".to_owned()]);
        }
        match bounds.is_empty() {
            true => identifier(parameter.name),
            false => format!("{}: {}", identifier(parameter.name), bounds.join(" + ")),
        }
    }

    fn bounds(&self, owner: DefId, index: u32) -> Vec<DefId> {
        let clauses = self.tcx.predicates_of(owner).instantiate_identity(self.tcx);
        let bounds = clauses
            .predicates
            .iter()
            .filter_map(|it| it.as_trait_clause());
        let own = bounds.filter(|it| it.skip_binder().self_ty().is_param(index));
        own.map(|it| it.def_id()).collect()
    }

    fn with_chosen_types(&self, ty: Ty<'tcx>) -> Ty<'tcx> {
        ty.fold_with(&mut ty::BottomUpFolder {
            tcx: self.tcx,
            ty_op: |ty: Ty<'tcx>| match *ty.kind() {
                ty::Alias(alias) => {
                    let chosen = self.chosen.iter().find(|it| it.0 == alias.kind.def_id());
                    chosen.map_or(ty, |it| it.1)
                }
                _ => ty,
            },
            lt_op: |it| it,
            ct_op: |it| it,
        })
    }

    fn item(&mut self, item: &ty::AssocItem) -> Option<String> {
        let label = identifier(item.opt_name()?);
        match self.chosen.iter().find(|it| it.0 == item.def_id) {
            Some(&(_, ty)) => Some(format!("type {label} = {};\n", self.lasting(ty)?)),
            None if item.is_method() => self.method(item.def_id, &label),
            None => None,
        }
    }

    /// As a field writes it.
    fn lasting(&self, ty: Ty<'tcx>) -> Option<String> {
        let printer = Printer {
            signature: true,
            ..self.printer
        };
        printer.ty(self.tcx.erase_and_anonymize_regions(ty))
    }

    fn method(&mut self, def: DefId, label: &str) -> Option<String> {
        let tcx = self.tcx;
        let signature =
            tcx.liberate_late_bound_regions(def, tcx.fn_sig(def).instantiate_identity());
        let (receiver, inputs) = signature.inputs().split_first()?;
        let borrow = receiver
            .ref_mutability()
            .map_or("", |it| it.ref_prefix_str());
        let mut parameters = vec![match receiver.peel_refs().is_param(0) {
            true => format!("{borrow}self"),
            false => format!("self: {}", self.printer.ty(*receiver)?),
        }];
        let mut shown: Vec<String> = Vec::new();
        for (&input, letter) in inputs.iter().zip('a'..) {
            let input = self.with_chosen_types(input);
            let is_shown = self.can_show(def, input);
            parameters.push(format!(
                "{}: {}",
                if is_shown { letter } else { '_' },
                self.printer.ty(input)?
            ));
            shown.extend(is_shown.then(|| letter.to_string()));
        }
        let call = match shown.len() {
            0 => format!("\"{label}\""),
            count => format!(
                "format!(\"{label}({})\", {})",
                vec!["{:?}"; count].join(", "),
                shown.join(", ")
            ),
        };
        let declared = signature.output();
        let future = awaited(tcx, declared);
        let output = self.with_chosen_types(future.unwrap_or(declared));
        let mut answer = self.answer(def, label, output)?;
        let is_async = future.is_some() && (!declared.is_adt() || is_boxed_by_macro(tcx, def));
        let written = match is_async {
            true => self.printer.ty(output)?,
            false => self.printer.ty(self.with_chosen_types(declared))?,
        };
        if future.is_some() && !is_async {
            answer = format!(
                "Box::pin(«std::future::ready»({}))",
                if answer.is_empty() { "()" } else { &answer }
            );
        }
        let own = tcx.generics_of(def).own_params.iter();
        let own = own.filter(|it| it.kind.is_ty_or_const() && !it.kind.is_synthetic());
        Some(format!(
            "{}fn {label}{}({}){} {{\nself.calls.note({call});\n{answer}}}\n",
            if is_async { "async " } else { "" },
            angled(own.map(|it| self.bounded(def, it, false)).collect()),
            parameters.join(", "),
            if written == "()" {
                String::new()
            } else {
                format!(" -> {written}")
            },
        ))
    }

    fn can_show(&self, method: DefId, ty: Ty<'tcx>) -> bool {
        let tcx = self.tcx;
        let is_debug = |it: DefId| tcx.is_diagnostic_item(sym::Debug, it);
        match *ty.peel_refs().kind() {
            ty::Param(it) => {
                !it.name.as_str().starts_with("impl ")
                    && self.bounds(method, it.index).into_iter().any(is_debug)
            }
            _ => {
                let ty = tcx.erase_and_anonymize_regions(ty);
                !ty.has_param()
                    && tcx
                        .get_diagnostic_item(sym::Debug)
                        .is_some_and(|it| self.solver.implements(ty, it))
            }
        }
    }

    /// The expression that a method ends in. What only its caller can name, it answers with a default or an error.
    fn answer(&mut self, method: DefId, label: &str, output: Ty<'tcx>) -> Option<String> {
        let tcx = self.tcx;
        let first_own = tcx.generics_of(method).parent_count as u32;
        let is_callers = |ty: Ty<'tcx>| {
            let mut parts = ty.walk().filter_map(|it| it.as_type());
            parts.any(
                |it| matches!(it.kind(), ty::Param(it) if it.index == 0 || it.index >= first_own),
            )
        };
        let sides = match *output.kind() {
            ty::Adt(adt, sides) if is_std_item(tcx, adt.did(), "Result") => {
                Some((sides.type_at(0), sides.type_at(1)))
            }
            _ => None,
        };
        let usual = self.default_of(output);
        let field = if label == "calls" {
            "calls_answers"
        } else {
            label
        };
        let (held, answer) = match (sides, &usual) {
            _ if output.is_unit() => return Some(String::new()),
            (_, Some(usual)) if !is_callers(output) => (
                self.lasting(output)?,
                match usual.strip_suffix("::default()") {
                    Some(owner) => format!("self.{field}.next_or({owner}::default)"),
                    None => format!("self.{field}.next_or(|| {usual})"),
                },
            ),
            _ if !is_callers(output) => (self.lasting(output)?, format!("self.{field}.next()")),
            (Some((_, error)), None) if !is_callers(error) => {
                (self.lasting(error)?, format!("Err(self.{field}.next())"))
            }
            (Some((_, error)), Some(usual)) if !is_callers(error) => (
                format!("Result<(), {}>", self.lasting(error)?),
                format!("self.{field}.next_or(|| Ok(()))?;\n{usual}"),
            ),
            _ => return usual,
        };
        (self.fields).push(format!(
            "pub {field}: «crate::bicd_fakes::Answers»<{held}>,"
        ));
        Some(answer)
    }

    fn default_of(&self, ty: Ty<'tcx>) -> Option<String> {
        let tcx = self.tcx;
        let is = |name: &str| {
            ty.ty_adt_def()
                .is_some_and(|it| is_std_item(tcx, it.did(), name))
        };
        Some(match *ty.kind() {
            ty::Adt(_, sides) if is("Result") => {
                format!("Ok({})", self.default_of(sides.type_at(0))?)
            }
            _ if ty.is_unit() => "()".to_owned(),
            ty::Bool => "false".to_owned(),
            ty::Int(_) | ty::Uint(_) => "0".to_owned(),
            _ if is("Option") => "None".to_owned(),
            _ if is("Vec") => "vec![]".to_owned(),
            _ => {
                let (ty, default) = (
                    tcx.erase_and_anonymize_regions(ty),
                    tcx.get_diagnostic_item(sym::Default)?,
                );
                (!ty.has_param() && self.solver.implements(ty, default))
                    .then(|| "Default::default()".to_owned())?
            }
        })
    }
}

fn is_boxed_by_macro(tcx: TyCtxt<'_>, method: DefId) -> bool {
    let mut own = tcx.generics_of(method).own_params.iter();
    own.any(|it| it.name.as_str() == "'async_trait")
}

fn boxing_attribute(tcx: TyCtxt<'_>, def: DefId) -> &'static str {
    let Some(method) =
        required(tcx, def).find(|it| it.is_fn() && is_boxed_by_macro(tcx, it.def_id))
    else {
        return "";
    };
    let output = tcx
        .fn_sig(method.def_id)
        .skip_binder()
        .skip_binder()
        .output();
    let mut parts = output.walk().filter_map(|it| it.as_type());
    let future = parts.find(|it| matches!(it.kind(), ty::Dynamic(..)));
    match future.map(|it| it.kind()) {
        Some(ty::Dynamic(bounds, _)) if bounds.auto_traits().next().is_none() => {
            "#[async_trait::async_trait(?Send)]\n"
        }
        _ => "#[async_trait::async_trait]\n",
    }
}
