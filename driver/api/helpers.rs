//! The calls that build, change and inspect the types that the tested calls mention.

use super::generics::unify;
use super::paths::{self, is_std};
use super::syntax::Syntax;
use super::{Describer, call_graph};
use crate::model::api::{Call, Field, Parameter, Receiver, Role, TypeKind, Variant, Watch};
use rustc_hir::def_id::{CrateNum, DefId};
use rustc_middle::ty::{self, GenericArgsRef, Ty, TypeVisitableExt};

/// How often the helpers of one round may ask for helpers of their own.
const HELPER_ROUNDS: usize = 6;
const FOREIGN_ROUNDS: usize = 4;
/// How many instances of the library's generic functions may be added as helpers.
const MAX_HELPERS: usize = 400;
const MAX_CONSTRUCTORS: usize = 6;

impl<'tcx> Describer<'_, 'tcx> {
    pub(super) fn add_helpers(&mut self, functions: &[DefId], library: CrateNum) {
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
                is_deprecated: false,
                may_discard: true,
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
