//! Describes a library's public interface, as a crate that depends on it sees it.

mod call_graph;
mod catalogue;
mod fakes;
mod forms;
mod functions;
mod generics;
mod paths;
mod sequels;
mod syntax;
mod text;
mod types;

use crate::compiler::surviving_panics;
use crate::model::api::{
    Api, Call, Constant, Field, Parameter, Receiver, Role, TypeKind, Uncalled, Variant, Watch,
};
use crate::model::regions::SourceMap;
use catalogue::Catalogue;
use forms::Forms;
use generics::{MAX_REPEATS, Solver, unify};
use paths::{Paths, identifier, is_std};
use rustc_hir::def::DefKind;
use rustc_hir::def_id::{CrateNum, DefId, DefIndex};
use rustc_middle::mir::TerminatorKind;
use rustc_middle::ty::{self, GenericArgsRef, Ty, TyCtxt, TypeVisitableExt};
use std::collections::{BTreeMap, HashSet};
use syntax::Syntax;
use text::Printer;
use types::Types;

/// Added to the rank of a call that only reaches the handling of a writer's errors.
const LATE_RANK: u32 = 100;
/// How often the helpers of one round may ask for helpers of their own.
const HELPER_ROUNDS: usize = 6;
const FOREIGN_ROUNDS: usize = 4;
/// How many instances of the library's generic functions may be added as helpers.
const MAX_HELPERS: usize = 400;
const MAX_CONSTRUCTORS: usize = 6;

struct Describer<'a, 'tcx> {
    tcx: TyCtxt<'tcx>,
    printer: Printer<'a, 'tcx>,
    catalogue: &'a Catalogue<'tcx>,
    solver: &'a Solver<'a, 'tcx>,
    forms: &'a Forms<'a, 'tcx>,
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
    let forms = Forms::new(tcx, &solver);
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
            if function.derived {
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
            for (repeat, (_, function, def)) in group.into_iter().enumerate() {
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

    /// A derived function has no branches to test, but `Default` builds values.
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
        let mut added = false;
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
            }
            if let Role::Target { rank, .. } = &mut role {
                *rank += LATE_RANK;
            }
        }
        added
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

    fn add_constants(&mut self, library: CrateNum) {
        let tcx = self.tcx;
        for &def in &self.printer.paths.items {
            let Some(path) = self.printer.paths.of(def) else {
                continue;
            };
            match tcx.def_kind(def) {
                DefKind::Const { .. } if def.krate == library => {
                    self.add_constant(def, path, false)
                }
                DefKind::Static {
                    mutability, safety, ..
                } if def.krate == library && mutability.is_not() && safety.is_safe() => {
                    self.add_constant(def, format!("&{path}"), true);
                }
                DefKind::Struct | DefKind::Enum => {
                    for &parent in tcx
                        .inherent_impls(def)
                        .iter()
                        .filter(|_| def.krate == library)
                    {
                        self.add_associated_constants(parent);
                    }
                }
                _ => {}
            }
        }
        for &parent in tcx.trait_impls_in_crate(library) {
            self.add_associated_constants(parent);
        }
    }

    fn add_associated_constants(&mut self, parent: DefId) -> Option<()> {
        let tcx = self.tcx;
        let items = tcx.associated_items(parent).in_definition_order();
        for item in items.filter(|item| matches!(item.kind, ty::AssocKind::Const { .. })) {
            let owner = tcx.erase_and_anonymize_regions(tcx.type_of(parent).instantiate_identity());
            let qualifier = match tcx.impl_opt_trait_ref(parent) {
                Some(bound) if bound.skip_binder().args.len() == 1 && owner.is_adt() => {
                    let path = self.printer.paths.of(bound.skip_binder().def_id)?;
                    format!("<{} as {path}>", self.printer.ty(owner)?)
                }
                None if tcx.visibility(item.def_id).is_public() => self.printer.qualifier(owner)?,
                _ => continue,
            };
            self.add_constant(
                item.def_id,
                format!("{qualifier}::{}", identifier(item.name())),
                false,
            );
        }
        Some(())
    }

    fn add_constant(&mut self, def: DefId, text: String, is_static: bool) {
        let tcx = self.tcx;
        let declared = tcx.type_of(def).instantiate_identity();
        let Some(mut ty) = self.solver.normalize(declared).filter(|ty| !ty.has_param()) else {
            return;
        };
        if is_static {
            ty = Ty::new_imm_ref(tcx, tcx.lifetimes.re_erased, ty);
        }
        let is_evaluable = ty.is_integral() && tcx.generics_of(def).is_empty();
        let value = is_evaluable
            .then(|| tcx.const_eval_poly(def).ok()?.try_to_scalar_int())
            .flatten();
        let bits = value.map(|value| value.to_bits_unchecked());
        self.api.constants.push(Constant {
            text,
            ty: self.types.add(ty),
            bits,
        });
    }

    /// Adds what builds, changes and inspects the types that the calls so far mention.
    fn add_helpers(&mut self, functions: &[DefId], library: CrateNum) {
        let tcx = self.tcx;
        let makers = self.catalogue.snippets("makers");
        let getters = self.catalogue.snippets("getters");
        let watches = self.catalogue.snippets("watches");
        let limit = self.api.calls.len() + MAX_HELPERS;
        let mut done = 0;
        for round in 0..HELPER_ROUNDS {
            let wanted = self.types.sources[done..].to_vec();
            done += wanted.len();
            for ty in wanted {
                let ty::Adt(adt, arguments) = *ty.kind() else {
                    continue;
                };
                self.add_snippets(&makers, ty, Role::StdMaker);
                self.add_snippets(&getters, ty, Role::StdGetter);
                self.add_watches(&watches, ty);
                let is_users = !is_std(tcx, adt.did()) && !adt.did().is_local();
                // A type of another crate may first show in what builds one, or in a fake's answer.
                let rounds = if adt.did().krate == library {
                    2
                } else {
                    FOREIGN_ROUNDS
                };
                if is_users && round < rounds && self.api.calls.len() < limit {
                    self.add_setters(ty);
                    if adt.did().krate != library {
                        self.add_instances_for(&self.constructors(ty, adt.did()), ty);
                    } else if arguments.non_erasable_generics().next().is_some() {
                        self.add_instances_for(functions, ty);
                    }
                }
            }
        }
    }

    /// A struct that users cannot write as a whole may still have fields that they can assign.
    fn add_setters(&mut self, ty: Ty<'tcx>) {
        let tcx = self.tcx;
        let id = self.types.add(ty);
        let TypeKind::Adt(adt) = self.types.table[id.index()].kind.clone() else {
            return;
        };
        let is_named = |field: &Field| self.types.table[field.ty.index()].signature.is_some();
        let is_whole = |it: &Variant| it.complete && it.fields.iter().all(is_named);
        let partial = adt
            .variants
            .iter()
            .filter(|it| !adt.is_enum && !is_whole(it));
        let partial = Vec::from_iter(partial).into_iter();
        for field in partial.flat_map(|variant| &variant.fields) {
            let target = self
                .types
                .add(Ty::new_mut_ref(tcx, tcx.lifetimes.re_erased, ty));
            let parameter = |name: &str, ty, fixed| Parameter {
                name: name.to_owned(),
                ty,
                fixed,
            };
            self.api.calls.push(Call {
                name: format!("{ty}.{}", field.name),
                role: Role::Helper,
                forms: vec![format!("@0.{} = $1", field.name)],
                parameters: vec![
                    parameter("self", target, false),
                    parameter(&field.name, field.ty, true),
                ],
                result: self.types.add(tcx.types.unit),
                receiver: Receiver::None,
                plain: true,
                is_async: false,
                reads: None,
            });
        }
    }

    /// The plainest of the functions without `self` that give a dependency's type.
    fn constructors(&self, ty: Ty<'tcx>, adt: DefId) -> Vec<DefId> {
        let tcx = self.tcx;
        let impls = tcx.inherent_impls(adt).iter();
        let items = impls.flat_map(|&parent| tcx.associated_items(parent).in_definition_order());
        let signature = |def: DefId| tcx.fn_sig(def).skip_binder().skip_binder();
        let functions = items
            .filter(|item| item.is_fn() && !item.is_method())
            .map(|item| item.def_id)
            .filter(|&def| self.obstacle(def).is_none() && !tcx.is_doc_hidden(def))
            .filter(|&def| {
                self.instance_for(def, signature(def).output(), ty)
                    .is_some()
            });
        let mut functions = Vec::from_iter(functions);
        let is_current = |def: &DefId| tcx.lookup_deprecation(*def).is_none();
        if functions.iter().any(is_current) {
            functions.retain(is_current);
        }
        functions.sort_by_cached_key(|&def| {
            let is_plain = |it: &Ty<'tcx>| it.is_primitive() || it.peel_refs().is_str();
            (
                call_graph::touches_world(tcx, [def]),
                !signature(def).inputs().iter().all(is_plain),
            )
        });
        functions.truncate(MAX_CONSTRUCTORS);
        functions
    }

    fn add_instances_for(&mut self, functions: &[DefId], ty: Ty<'tcx>) {
        for &def in functions {
            let signature = self.tcx.fn_sig(def).skip_binder().skip_binder();
            let receiver = signature.inputs().first().filter(|it| it.is_ref());
            let patterns = [Some(signature.output()), receiver.copied()];
            if let Some(arguments) = patterns
                .into_iter()
                .flatten()
                .find_map(|it| self.instance_for(def, it, ty))
            {
                self.add_instance(def, arguments, Role::Helper);
            }
        }
    }

    fn add_snippets(&mut self, snippets: &[(DefId, String)], ty: Ty<'tcx>, role: Role) {
        for (def, form) in snippets {
            let signature = self.tcx.fn_sig(*def).skip_binder().skip_binder();
            let mut pattern = if role == Role::StdMaker {
                signature.output()
            } else {
                signature.inputs()[0]
            };
            if let ty::Adt(adt, arguments) = pattern.kind()
                && paths::is_std_item(self.tcx, adt.did(), "Option")
            {
                pattern = arguments.type_at(0);
            }
            if pattern.peel_refs().ty_adt_def() == ty.ty_adt_def()
                && let Some(arguments) = self.instance_for(*def, pattern, ty)
                && self.instances.insert((*def, arguments))
            {
                let argument = arguments.types().next().and_then(|it| self.printer.ty(it));
                let form = form.replace('%', argument.as_deref().unwrap_or("_"));
                let syntax = self
                    .printer
                    .signature_of(*def, arguments, form.clone(), form);
                self.add_call(
                    Syntax {
                        receiver: Receiver::None,
                        ..syntax
                    },
                    role,
                    true,
                );
            }
        }
    }

    fn add_watches(&mut self, snippets: &[(DefId, String)], ty: Ty<'tcx>) {
        for (def, text) in snippets {
            let signature = self.tcx.fn_sig(*def);
            let pattern = signature.skip_binder().skip_binder().inputs()[0];
            if pattern.ty_adt_def() == ty.ty_adt_def()
                && let Some(arguments) = self.instance_for(*def, pattern, ty)
                && let [make, names, read] = Vec::from_iter(text.split(" ; "))[..]
            {
                let seen = signature
                    .instantiate(self.tcx, arguments)
                    .skip_binder()
                    .output();
                self.api.watches.push(Watch {
                    ty: self.types.add(ty),
                    make: make.to_owned(),
                    names: names.to_owned(),
                    read: read.to_owned(),
                    seen: self.types.add(seen),
                });
            }
        }
    }

    /// The instance of `def` in which some part of `pattern` is the struct or enum `ty`.
    fn instance_for(
        &self,
        def: DefId,
        pattern: Ty<'tcx>,
        ty: Ty<'tcx>,
    ) -> Option<GenericArgsRef<'tcx>> {
        let mut parts = pattern.walk().filter_map(|part| part.as_type());
        let part = parts.find(|part| part.ty_adt_def() == ty.ty_adt_def())?;
        let mut choice = self.solver.unchosen(def);
        let fits = unify(part.into(), ty.into(), &mut choice)
            || !part.has_non_region_param() && part.has_bound_regions();
        fits.then(|| self.solver.complete(def, choice))?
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
