//! Describes a library's public interface, as a crate that depends on it sees it.

mod call_graph;
mod catalogue;
mod collector;
mod constants;
mod documents;
mod fakes;
mod forms;
mod functions;
mod generics;
mod handed_out;
mod helpers;
mod paths;
mod sequels;
mod syntax;
mod text;
mod types;

use crate::compiler::surviving_panics;
use crate::model::api::{Api, Call, Parameter, Role, Uncalled};
use crate::model::forms::Form;
use crate::model::regions::SourceMap;
use catalogue::Catalogue;
use forms::Forms;
use generics::{MAX_REPEATS, Solver};
use paths::{Paths, is_std};
use rustc_hir::def::DefKind;
use rustc_hir::def_id::{CrateNum, DefId, DefIndex};
use rustc_middle::mir::TerminatorKind;
use rustc_middle::ty::{self, GenericArgsRef, Ty, TyCtxt};
use std::collections::{BTreeMap, BTreeSet, HashSet};
use syntax::Syntax;
use text::Printer;
use types::Types;

/// Added to the rank of a call that only reaches the handling of a writer's errors.
const LATE_RANK: u32 = 100;

struct Describer<'a, 'tcx> {
    tcx: TyCtxt<'tcx>,
    printer: Printer<'a, 'tcx>,
    catalogue: &'a Catalogue<'tcx>,
    solver: &'a Solver<'a, 'tcx>,
    forms: &'a Forms<'tcx>,
    types: Types<'a, 'tcx>,
    instances: HashSet<(DefId, GenericArgsRef<'tcx>)>,
    names: HashSet<String>,
    api: Api,
}

pub fn describe(tcx: TyCtxt<'_>, subject: &SourceMap) -> Api {
    let crates = direct_dependencies(tcx, &subject.crate_name);
    let library = crates[0].0;
    let paths = Paths::new(tcx, &crates);
    let catalogue = Catalogue::new(tcx);
    let solver = Solver::new(tcx, &paths, &catalogue);
    let printer = Printer {
        tcx,
        paths: &paths,
        signature: false,
        names_parameters: false,
    };
    let forms = Forms::new(tcx);
    let is_known = |def: DefId| def.krate == library || paths.of(def).is_some();
    let mut describer = Describer {
        tcx,
        printer,
        catalogue: &catalogue,
        solver: &solver,
        forms: &forms,
        types: Types::new(printer, &solver),
        instances: HashSet::new(),
        names: HashSet::new(),
        api: Api::default(),
    };
    describer.types.add(catalogue.ty("string", None));
    let functions = describer.add_targets(subject, library);
    describer.add_constants(library);
    // If the compiler panics on a helper, those before it are still good.
    let _ = surviving_panics(|| {
        describer.add_helpers(&functions, library);
        Ok(())
    });
    let mentioned = mentioned_traits(tcx, &functions, &describer.types.sources);
    let fakes = surviving_panics(|| Ok(fakes::wanted(printer, &solver, library, &mentioned)));
    Api {
        types: describer.types.table,
        call_graph: call_graph::edges(tcx, subject, library),
        has_allocator: has_allocator(tcx),
        fakes: fakes.unwrap_or_default(),
        forms: surviving_panics(|| Ok(forms.of_derived(is_known))).unwrap_or_default(),
        ..describer.api
    }
}

/// What each derived `deserialize` function reads, by its path. A binary has no interface besides.
pub fn all_forms(tcx: TyCtxt<'_>) -> Vec<(String, Form)> {
    surviving_panics(|| Ok(Forms::new(tcx).of_derived(|_| true))).unwrap_or_default()
}

/// Those of the functions' bounds, and of the trait objects among the types.
fn mentioned_traits<'tcx>(
    tcx: TyCtxt<'tcx>,
    functions: &[DefId],
    types: &[Ty<'tcx>],
) -> Vec<DefId> {
    let clauses = (functions.iter())
        .flat_map(|&it| tcx.predicates_of(it).instantiate_identity(tcx).predicates);
    let objects = types.iter().filter_map(|it| match it.kind() {
        ty::Dynamic(bounds, _) => bounds.principal_def_id(),
        _ => None,
    });
    let bounds = clauses.filter_map(|it| Some(it.as_trait_clause()?.def_id()));
    bounds.chain(objects).collect()
}

/// The crates that the catalogue names with `extern crate`, the library first.
fn direct_dependencies(tcx: TyCtxt<'_>, library: &str) -> Vec<(CrateNum, String)> {
    let mut crates: Vec<(CrateNum, String)> = tcx
        .hir_free_items()
        .map(|item| item.owner_id.def_id)
        .filter(|&def| tcx.def_kind(def) == DefKind::ExternCrate)
        .filter_map(|def| {
            Some((
                tcx.extern_mod_stmt_cnum(def)?,
                tcx.item_name(def.to_def_id()).to_string(),
            ))
        })
        .filter(|(krate, _)| !is_std(tcx, krate.as_def_id()))
        .collect();
    crates.sort_by_key(|(_, name)| name != library);
    crates
}

impl<'tcx> Describer<'_, 'tcx> {
    /// Adds the calls to test, and returns every function that users can call.
    fn add_targets(&mut self, subject: &SourceMap, krate: CrateNum) -> Vec<DefId> {
        let tcx = self.tcx;
        let mut callable = Vec::new();
        let mut groups: BTreeMap<_, Vec<(u64, u32, DefId)>> = BTreeMap::new();
        for (index, function) in (0..).zip(&subject.functions) {
            let def = DefId {
                krate,
                index: DefIndex::from_u32(function.definition),
            };
            if let Some(reason) = self.obstacle(def) {
                self.api.uncalled.push((index, reason));
                continue;
            }
            callable.push(def);
            if function.derived && !self.leads_to_private_impl(def) {
                self.add_derived(def);
                continue;
            }
            let preference = self.stamped_for(def).map(|ty| self.solver.preference(ty));
            let place = (
                function.span,
                tcx.def_span(def).lo(),
                tcx.item_name(def).to_string(),
            );
            let group = groups
                .entry((place, preference.is_none().then_some(index)))
                .or_default();
            group.push((preference.unwrap_or(0), index, def));
        }
        for mut group in groups.into_values() {
            group.sort_by_key(|&(preference, index, _)| (preference, index));
            let mut kinds = BTreeSet::new();
            for (place, (_, function, def)) in group.into_iter().enumerate() {
                // A copy that calls other functions is no mere repeat.
                let is_new = kinds.insert(call_graph::own_callees(tcx, def));
                let repeat = if is_new { 0 } else { place };
                if repeat >= MAX_REPEATS {
                    self.api.uncalled.push((function, Uncalled::Repeated));
                    continue;
                }
                let instances =
                    surviving_panics(|| Ok(self.solver.instances(def))).unwrap_or_default();
                let mut failure = Some(if instances.is_empty() {
                    Uncalled::Bounds
                } else {
                    Uncalled::Private
                });
                for (rank, arguments) in (repeat as u32..).zip(instances) {
                    let role = Role::Target { function, rank };
                    if surviving_panics(|| Ok(self.add_instance(def, arguments, role)))
                        .unwrap_or(false)
                    {
                        failure = None;
                    }
                }
                self.api
                    .uncalled
                    .extend(failure.map(|reason| (function, reason)));
            }
        }
        callable
    }

    /// Why users cannot call a function, whatever its arguments.
    fn obstacle(&self, def: DefId) -> Option<Uncalled> {
        let tcx = self.tcx;
        let is_named = |def| self.printer.paths.of(def).is_some();
        let is_public = match tcx.def_kind(def) {
            DefKind::Fn => is_named(def),
            DefKind::AssocFn => match (tcx.trait_impl_of_assoc(def), tcx.trait_of_assoc(def)) {
                (Some(parent), _) => is_named(tcx.impl_trait_ref(parent).skip_binder().def_id),
                (_, Some(parent)) => is_named(parent),
                _ => tcx.visibility(def).is_public(),
            },
            _ => false,
        };
        if !is_public || paths::is_unstable(tcx, def) {
            return Some(Uncalled::Private);
        }
        let is_safe = tcx.fn_sig(def).skip_binder().safety().is_safe();
        (!is_safe).then_some(Uncalled::Unsafe)
    }

    /// The built-in type that a trait's impl is about, since macros write such impls by the dozen.
    fn stamped_for(&self, def: DefId) -> Option<Ty<'tcx>> {
        let parent = self.tcx.trait_impl_of_assoc(def)?;
        let mut types = self.tcx.impl_trait_ref(parent).skip_binder().args.types();
        types.find(|ty| {
            ty.peel_refs().is_numeric() || matches!(ty.kind(), ty::Array(..) | ty::Tuple(_))
        })
    }

    /// Whether this derived function calls a hand-written one of a field's type that no user can name.
    fn leads_to_private_impl(&self, def: DefId) -> bool {
        let tcx = self.tcx;
        let Some(parent) = tcx.trait_impl_of_assoc(def) else {
            return false;
        };
        let implemented = tcx.impl_trait_ref(parent).skip_binder();
        let is_private = |ty: &Ty<'tcx>| {
            let adt = ty.ty_adt_def().map(|it| it.did());
            adt.is_some_and(|it| it.krate == def.krate && self.printer.paths.of(it).is_none())
        };
        let is_hand_written = |ty: Ty<'tcx>| {
            let mut impls = tcx.non_blanket_impls_for_ty(implemented.def_id, ty);
            impls.any(|it| !tcx.is_automatically_derived(it))
        };
        let fields =
            (implemented.self_ty().ty_adt_def().into_iter()).flat_map(|it| it.all_fields());
        is_std(tcx, implemented.def_id)
            && tcx.item_name(def).as_str() != "default"
            && fields
                .flat_map(|it| tcx.type_of(it.did).skip_binder().walk())
                .filter_map(|it| it.as_type())
                .filter(is_private)
                .any(is_hand_written)
    }

    /// Any other derived function has no branches to test, but `Default` builds values.
    fn add_derived(&mut self, def: DefId) {
        if self.tcx.item_name(def).as_str() == "default"
            && let Some(arguments) = self.solver.complete(def, self.solver.unchosen(def))
        {
            self.add_instance(def, arguments, Role::Helper);
        }
    }

    fn add_instance(
        &mut self,
        def: DefId,
        arguments: GenericArgsRef<'tcx>,
        mut role: Role,
    ) -> bool {
        if !self.instances.insert((def, arguments)) {
            return false;
        }
        let string = self.catalogue.ty("string", None);
        let plain = self.is_plain(def, 3);
        let read = self.solver.deserialised(def, arguments);
        let reads = read.map(|it| self.forms.of(it));
        let is_deprecated = self.tcx.lookup_deprecation(def).is_some();
        let (mut added, may_discard) = (false, self.may_discard(def, arguments));
        for syntax in self
            .printer
            .syntaxes(def, arguments, string)
            .unwrap_or_default()
        {
            let syntax = self.with_example(read, &syntax).unwrap_or(syntax);
            if let Role::Target { function, rank } = role {
                let sequels =
                    surviving_panics(|| Ok(sequels::of(self.printer, self.solver, &syntax)));
                for sequel in sequels.unwrap_or_default() {
                    let rank = rank + 1;
                    self.add_call(sequel, Role::Target { function, rank }, false);
                }
            }
            if let Some(call) = self.add_call(syntax, role, plain) {
                (call.reads, added) = (reads.clone(), true);
                (call.is_deprecated, call.may_discard) = (is_deprecated, may_discard);
            }
            if let Role::Target { rank, .. } = &mut role {
                *rank += LATE_RANK;
            }
        }
        added
    }

    fn may_discard(&self, def: DefId, arguments: GenericArgsRef<'tcx>) -> bool {
        let tcx = self.tcx;
        let item = tcx.opt_associated_item(def);
        let declaration = item.and_then(|it| it.trait_item_def_id()).unwrap_or(def);
        let result = tcx
            .fn_sig(def)
            .instantiate(tcx, arguments)
            .skip_binder()
            .output();
        let is_option = |it: ty::AdtDef<'tcx>| paths::is_std_item(tcx, it.did(), "Option");
        (result.is_primitive() || result.is_ref() || result.ty_adt_def().is_some_and(is_option))
            && !is_std(tcx, declaration)
            && !rustc_hir::find_attr!(tcx, declaration, MustUse { .. })
    }

    /// A call that reads the data model's own type takes an example of what to ask for.
    fn with_example(&self, read: Option<Ty<'tcx>>, call: &Syntax<'tcx>) -> Option<Syntax<'tcx>> {
        let item = |name: &str| self.catalogue.of_data_model(name);
        (read?.ty_adt_def()?.did() == item("Read")? && !call.forms[0].contains('\n'))
            .then_some(())?;
        let (mut call, function) = (call.clone(), self.printer.paths.of(item("read_like")?)?);
        call.forms = vec![format!(
            "{function}(${}, || {})",
            call.inputs.len(),
            call.forms[0]
        )];
        let example = self.tcx.type_of(item("Data")?).instantiate_identity();
        call.inputs.push(("example".to_owned(), example, true));
        Some(call)
    }

    fn add_call(&mut self, mut syntax: Syntax<'tcx>, role: Role, plain: bool) -> Option<&mut Call> {
        let mut output = self.solver.normalize(syntax.output)?;
        if let Some(signature) =
            functions::signature(self.tcx, output).filter(|_| role != Role::StdMaker)
        {
            let holes = (syntax.inputs.len()..).take(signature.0.len());
            syntax.forms[0] += &format!(
                "({})",
                Vec::from_iter(holes.map(|it| format!("${it}"))).join(", ")
            );
            (syntax.inputs).extend(signature.0.iter().map(|&it| (String::new(), it, true)));
            output = self.solver.normalize(signature.1)?;
        }
        let future = self.tcx.lang_items().future_trait()?;
        let ready = (self.solver.associated(output, future)).filter(|_| role != Role::StdMaker);
        let parameters = syntax.inputs.into_iter().map(|(name, ty, fixed)| {
            Some(Parameter {
                name,
                ty: self.types.declared(ty)?,
                fixed,
            })
        });
        let parameters = parameters.collect::<Option<_>>()?;
        let plain_name = syntax.name.replace(['«', '»'], "");
        let mut names = (1..).map(|n| {
            if n == 1 {
                plain_name.clone()
            } else {
                format!("{plain_name} ({n})")
            }
        });
        let name = names.find(|name| self.names.insert(name.clone()))?;
        self.api.calls.push(Call {
            name,
            role,
            forms: syntax.forms,
            parameters,
            result: self.types.add(ready.unwrap_or(output)),
            receiver: syntax.receiver,
            plain: plain && ready.is_none(),
            is_deprecated: false,
            may_discard: false,
            is_async: ready.is_some(),
            reads: None,
        });
        self.api.calls.last_mut()
    }

    /// Whether a function seems to do no more than read. This is a guess: it only picks getters.
    fn is_plain(&self, def: DefId, depth: u32) -> bool {
        let tcx = self.tcx;
        if matches!(tcx.crate_name(def.krate).as_str(), "core" | "alloc") {
            return !matches!(
                tcx.item_name(def).as_str(),
                "unwrap" | "expect" | "index" | "borrow"
            );
        }
        if depth == 0 || is_std(tcx, def) || !tcx.is_mir_available(def) {
            return false;
        }
        tcx.optimized_mir(def)
            .basic_blocks
            .iter()
            .all(|block| match &block.terminator().kind {
                TerminatorKind::Call { func, target, .. } => {
                    target.is_some()
                        && func
                            .const_fn_def()
                            .is_some_and(|(callee, _)| self.is_plain(callee, depth - 1))
                }
                TerminatorKind::Assert { .. } | TerminatorKind::InlineAsm { .. } => false,
                _ => true,
            })
    }
}

/// Whether the compiled crate, or one that it links, has a `#[global_allocator]`.
pub fn has_allocator(tcx: TyCtxt<'_>) -> bool {
    let mut crates = tcx
        .crates(())
        .iter()
        .chain([&rustc_hir::def_id::LOCAL_CRATE]);
    crates.any(|&it| tcx.has_global_allocator(it))
}
