//! Chooses generic arguments that meet a function's bounds, by asking the trait solver.

use super::call_graph::touches_world;
use super::catalogue::Catalogue;
use super::handed_out::{self, generic_parts};
use super::paths::{Paths, is_serde_bound, is_std, is_std_item};
use super::text::Printer;
use rustc_hir::def::DefKind;
use rustc_hir::def_id::DefId;
use rustc_middle::ty::{
    self, Clause, EarlyBinder, GenericArg, GenericArgsRef, GenericParamDefKind, Ty, TyCtxt,
    TypeFoldable, TypeVisitableExt, Upcast,
};
use rustc_trait_selection::infer::TyCtxtInferExt;
use rustc_trait_selection::traits::query::evaluate_obligation::InferCtxtExt;
use rustc_trait_selection::traits::{Obligation, ObligationCause};
use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};

/// How many candidates one search may try.
const MAX_ATTEMPTS: u32 = 600;
pub const MAX_INSTANCES: usize = 16;
/// How many of the types for which one macro wrote the same code are worth calling.
pub const MAX_REPEATS: usize = 4;

/// A function's generic arguments. One that is not chosen yet is still its parameter.
pub type Choice<'tcx> = Vec<GenericArg<'tcx>>;

pub struct Solver<'a, 'tcx> {
    pub tcx: TyCtxt<'tcx>,
    pub paths: &'a Paths<'tcx>,
    pub catalogue: &'a Catalogue<'tcx>,
    /// The catalogue's candidates, and then the library's own types.
    pool: Vec<Ty<'tcx>>,
    handed_out: HashMap<DefId, Ty<'tcx>>,
    known: RefCell<HashMap<Clause<'tcx>, bool>>,
    /// By impl.
    worldly: RefCell<HashMap<DefId, bool>>,
    /// Whether a search for a generic implementor is under way, which must not start another.
    nested: Cell<bool>,
}

struct Problem<'tcx> {
    def: DefId,
    clauses: Vec<Clause<'tcx>>,
    order: Vec<usize>,
    attempts: u32,
}

/// In it, `impl Trait` stays opaque.
fn users_view<'tcx>() -> ty::TypingEnv<'tcx> {
    ty::TypingEnv::new(ty::ParamEnv::empty(), ty::TypingMode::non_body_analysis())
}

pub fn normalize<'tcx, T: TypeFoldable<TyCtxt<'tcx>>>(tcx: TyCtxt<'tcx>, value: T) -> Option<T> {
    tcx.try_normalize_erasing_regions(users_view(), value).ok()
}

impl<'a, 'tcx> Solver<'a, 'tcx> {
    pub fn new(tcx: TyCtxt<'tcx>, paths: &'a Paths<'tcx>, catalogue: &'a Catalogue<'tcx>) -> Self {
        let own = paths
            .items
            .iter()
            .filter(|&&def| matches!(tcx.def_kind(def), DefKind::Struct | DefKind::Enum))
            .map(|&def| tcx.erase_and_anonymize_regions(tcx.type_of(def).instantiate_identity()))
            .filter(|ty| !ty.has_param());
        let mut pool = catalogue.list("candidates", None);
        pool.extend(own);
        Self {
            tcx,
            paths,
            catalogue,
            pool,
            handed_out: handed_out::find(tcx, paths),
            known: RefCell::default(),
            worldly: RefCell::default(),
            nested: Cell::new(false),
        }
    }

    pub fn environment(&self) -> ty::TypingEnv<'tcx> {
        users_view()
    }

    pub fn normalize<T: TypeFoldable<TyCtxt<'tcx>>>(&self, value: T) -> Option<T> {
        normalize(self.tcx, value)
    }

    fn holds(&self, clause: Clause<'tcx>) -> bool {
        *self.known.borrow_mut().entry(clause).or_insert_with(|| {
            self.normalize(clause).is_some_and(|clause| {
                let tcx = self.tcx;
                let (context, bounds) = tcx.infer_ctxt().build_with_typing_env(self.environment());
                let obligation = Obligation::new(tcx, ObligationCause::dummy(), bounds, clause);
                context.predicate_must_hold_modulo_regions(&obligation)
            })
        })
    }

    /// Whether `ty` implements the trait, with itself for any other type parameter.
    pub fn implements(&self, ty: Ty<'tcx>, trait_def: DefId) -> bool {
        let arguments = vec![ty; self.tcx.generics_of(trait_def).count()];
        self.holds(ty::TraitRef::new(self.tcx, trait_def, arguments).upcast(self.tcx))
    }

    /// Such as `<ty as Iterator>::Item`, for a trait with one associated type.
    pub fn associated(&self, ty: Ty<'tcx>, trait_def: DefId) -> Option<Ty<'tcx>> {
        let mut items = self.tcx.associated_items(trait_def).in_definition_order();
        let item = items.find(|item| item.is_type())?.def_id;
        self.implements(ty, trait_def)
            .then(|| self.normalize(Ty::new_projection(self.tcx, item, [ty])))?
    }

    pub fn unchosen(&self, def: DefId) -> Choice<'tcx> {
        let identity = ty::GenericArgs::identity_for_item(self.tcx, def);
        self.tcx.erase_and_anonymize_regions(identity).to_vec()
    }

    fn clauses(&self, def: DefId) -> Vec<Clause<'tcx>> {
        let all = self.tcx.predicates_of(def).instantiate_identity(self.tcx);
        all.predicates
            .into_iter()
            .filter(|clause| {
                clause.as_trait_clause().is_some() || clause.as_projection_clause().is_some()
            })
            .map(|clause| self.tcx.erase_and_anonymize_regions(clause))
            .collect()
    }

    /// The first way to finish `choice` that meets every bound.
    pub fn complete(&self, def: DefId, choice: Choice<'tcx>) -> Option<GenericArgsRef<'tcx>> {
        let clauses = self.clauses(def);
        let is_closure = |&index: &usize| {
            let parameter = choice[index].as_type();
            parameter.is_some_and(|ty| {
                clauses
                    .iter()
                    .any(|clause| self.stand_in(*clause, ty).is_some())
            })
        };
        let (closures, mut others): (Vec<usize>, Vec<usize>) = (0..choice.len())
            .filter(|&index| choice[index].has_param())
            .partition(is_closure);
        // One parameter often determines another, and either may be declared first.
        for _ in 0..others.len().clamp(1, 2) {
            let mut problem = Problem {
                def,
                clauses: clauses.clone(),
                order: others.iter().chain(&closures).copied().collect(),
                attempts: 0,
            };
            if let Some(found) = self.search(&mut problem, choice.clone()) {
                return Some(self.tcx.mk_args(&found));
            }
            others.reverse();
        }
        None
    }

    fn search(
        &self,
        problem: &mut Problem<'tcx>,
        mut choice: Choice<'tcx>,
    ) -> Option<Choice<'tcx>> {
        let open = self.propagate(&problem.clauses, &mut choice)?;
        let Some(&next) = problem
            .order
            .iter()
            .find(|&&index| choice[index].has_param())
        else {
            return Some(choice);
        };
        for candidate in self.candidates_for(problem.def, next, choice[next], &open) {
            problem.attempts += 1;
            if problem.attempts > MAX_ATTEMPTS {
                return None;
            }
            choice[next] = candidate;
            if let Some(found) = self.search(problem, choice.clone()) {
                return Some(found);
            }
        }
        None
    }

    /// Checks the bounds that `choice` decides, infers what they force, and returns the others.
    fn propagate(
        &self,
        clauses: &[Clause<'tcx>],
        choice: &mut Choice<'tcx>,
    ) -> Option<Vec<Clause<'tcx>>> {
        let tcx = self.tcx;
        let before = choice.clone();
        let mut open = Vec::new();
        for &clause in clauses {
            let clause = EarlyBinder::bind(clause).instantiate(tcx, tcx.mk_args(choice));
            if !clause.has_param() {
                self.holds(clause).then_some(())?;
                continue;
            }
            open.push(clause);
            if let Some(projection) = clause.as_projection_clause() {
                let projection = tcx.instantiate_bound_regions_with_erased(projection);
                if !projection.projection_term.has_param() {
                    self.holds(projection.projection_term.trait_ref(tcx).upcast(tcx))
                        .then_some(())?;
                    let value = self.normalize(projection.projection_term.to_term(tcx))?;
                    unify(projection.term.into_arg(), value.into_arg(), choice).then_some(())?;
                }
            }
        }
        if *choice == before {
            Some(open)
        } else {
            self.propagate(clauses, choice)
        }
    }

    fn candidates_for(
        &self,
        def: DefId,
        index: usize,
        parameter: GenericArg<'tcx>,
        clauses: &[Clause<'tcx>],
    ) -> Vec<GenericArg<'tcx>> {
        let tcx = self.tcx;
        let declared = tcx.generics_of(def).param_at(index, tcx);
        if let GenericParamDefKind::Const { .. } = declared.kind {
            let ty = tcx.type_of(declared.def_id).instantiate_identity();
            let values: &[u128] = match ty.kind() {
                ty::Bool => &[1, 0],
                ty::Char => &['a' as u128],
                _ => &[4, 1, 2, 8, 16, 32],
            };
            let constant = |&bits| ty::Const::from_bits(tcx, bits, self.environment(), ty).into();
            return values.iter().map(constant).collect();
        }
        let parameter = parameter.expect_ty();
        let mut types = self.candidates(parameter, clauses);
        if let Some(usual) = self.default_of(def, parameter) {
            types.retain(|&it| it != usual);
            types.insert(0, usual);
        }
        // A test can only look at what was written to a sink that it lent.
        if tcx.def_kind(def).is_fn_like() {
            let signature = tcx.fn_sig(def).instantiate_identity().skip_binder();
            let is_lent =
                signature.inputs().contains(&parameter) && !signature.output().contains(parameter);
            if !is_lent {
                types.retain(|ty| ty.ref_mutability() != Some(ty::Mutability::Mut));
            }
        }
        types.into_iter().map(GenericArg::from).collect()
    }

    /// That of the parameter which this one stands for in the type of the function's impl, as a map's hasher has.
    fn default_of(&self, def: DefId, parameter: Ty<'tcx>) -> Option<Ty<'tcx>> {
        let tcx = self.tcx;
        let parent = tcx
            .impl_of_assoc(def)
            .filter(|_| tcx.def_kind(def).is_fn_like())?;
        let owner = tcx.type_of(parent).instantiate_identity();
        let ty::Adt(adt, arguments) = *owner.peel_refs().kind() else {
            return None;
        };
        let index = arguments
            .iter()
            .position(|it| it.as_type() == Some(parameter))?;
        let declared = tcx.generics_of(adt.did()).param_at(index, tcx);
        let default = declared.default_value(tcx)?.skip_binder().as_type()?;
        let default = Some(default).filter(|it| !it.has_param() && !is_std(tcx, adt.did()))?;
        let default = self.normalize(default)?;
        let foreign = (default.ty_adt_def().map(|it| it.did()))
            .filter(|&it| it.krate != self.paths.library && !is_std(tcx, it));
        // A test may be unable to make such a type, and a seed without a model would cost every test.
        let is_unfit = foreign.is_some_and(|it| {
            let inputs = tcx.fn_sig(def).skip_binder().skip_binder().inputs();
            inputs.contains(&parameter)
                || tcx.item_name(it).as_str() == "RandomState"
                    && tcx.crate_name(it.krate).as_str() != "foldhash"
        });
        (!is_unfit).then_some(default)
    }

    /// Types worth trying for `parameter`, likeliest first.
    fn candidates(&self, parameter: Ty<'tcx>, clauses: &[Clause<'tcx>]) -> Vec<Ty<'tcx>> {
        let tcx = self.tcx;
        let (mut hinted, mut implementors) = (Vec::new(), Vec::new());
        for &clause in clauses {
            if let Some(closure) = self.stand_in(clause, parameter) {
                return Vec::from_iter(self.normalize(closure).filter(|ty| !ty.has_param()));
            }
            let (subject, mentioned): (Ty<'tcx>, Vec<Ty<'tcx>>) = match tcx
                .instantiate_bound_regions_with_erased(clause.kind())
            {
                ty::ClauseKind::Trait(bound) => {
                    let def = bound.def_id();
                    if bound.self_ty() == parameter {
                        if is_std_item(tcx, def, "Write") || is_std_item(tcx, def, "FromIterator") {
                            hinted.extend(self.catalogue.list("sinks", None));
                        } else if is_serde_bound(tcx, def) {
                            hinted.extend(self.data_model());
                            hinted.extend(self.catalogue.documents());
                            implementors.extend(self.impl_types(def, &[]));
                        } else if !is_std(tcx, def) {
                            implementors.extend(self.impl_types(def, &bound.trait_ref.args[1..]));
                        }
                    }
                    (
                        bound.self_ty(),
                        bound.trait_ref.args.types().skip(1).collect(),
                    )
                }
                ty::ClauseKind::Projection(bound) => {
                    (bound.self_ty(), Vec::from_iter(bound.term.as_type()))
                }
                _ => continue,
            };
            if subject.peel_refs() == parameter {
                for ty in mentioned.into_iter().filter(|ty| !ty.has_param()) {
                    for inner in [ty, ty.peel_refs()] {
                        hinted.extend(self.around(inner));
                    }
                }
            } else if mentioned.contains(&parameter) && !subject.has_param() {
                hinted.push(subject);
            }
        }
        let printer = Printer {
            tcx,
            paths: self.paths,
            signature: true,
            names_parameters: false,
        };
        let mut seen = HashSet::new();
        // The implementors come in a better order.
        let is_foreign_implementor = |ty: &Ty<'tcx>| {
            let owner = ty.ty_adt_def().map(|it| it.did());
            owner.is_some_and(|it| it.krate != self.paths.library && !is_std(tcx, it))
                && implementors.contains(ty)
        };
        let pooled = Vec::from_iter(
            self.pool
                .iter()
                .copied()
                .filter(|it| !is_foreign_implementor(it)),
        );
        let all = hinted.into_iter().chain(pooled).chain(implementors);
        all.filter(|&ty| seen.insert(ty) && printer.ty(ty).is_some())
            .collect()
    }

    fn around(&self, ty: Ty<'tcx>) -> Vec<Ty<'tcx>> {
        match self.normalize(ty) {
            Some(ty) if ty.is_sized(self.tcx, self.environment()) => {
                self.catalogue.list("around", Some(ty))
            }
            Some(ty) => vec![Ty::new_imm_ref(self.tcx, self.tcx.lifetimes.re_erased, ty)],
            None => Vec::new(),
        }
    }

    /// One type for each impl of the trait, but for blanket impls. `wanted` are the trait's own arguments, if known.
    fn impl_types(&self, trait_def: DefId, wanted: &[GenericArg<'tcx>]) -> Vec<Ty<'tcx>> {
        let tcx = self.tcx;
        let instance = |impl_def: DefId| {
            let declared = tcx.type_of(impl_def);
            let ty = tcx.erase_and_anonymize_regions(declared.instantiate_identity());
            if !ty.has_param() {
                return self.normalize(ty);
            }
            if matches!(ty.peel_refs().kind(), ty::Param(_)) || self.nested.replace(true) {
                return None;
            }
            let mut choice = self.unchosen(impl_def);
            let own = tcx.impl_trait_ref(impl_def).skip_binder().args;
            for (own, &wanted) in own[1..].iter().zip(wanted) {
                if let Some(ty::Param(parameter)) = own.as_type().map(Ty::kind)
                    && !wanted.has_param()
                {
                    choice[parameter.index as usize] = wanted;
                }
            }
            let arguments = self.complete(impl_def, choice);
            self.nested.set(false);
            self.normalize(declared.instantiate(tcx, arguments?))
        };
        let impls = tcx.all_impls(trait_def).take(64);
        let mut found = Vec::from_iter(impls.filter_map(|it| Some((it, instance(it)?))));
        found.sort_by_cached_key(|&(impl_def, ty)| self.awkwardness(impl_def, ty));
        found.into_iter().map(|it| it.1).collect()
    }

    /// An implementor that reads the world makes few tests. Of another crate's, one without fields is the usual one.
    fn awkwardness(&self, impl_def: DefId, ty: Ty<'tcx>) -> (bool, bool) {
        let tcx = self.tcx;
        let items = tcx.associated_items(impl_def).in_definition_order();
        let methods = items.filter(|it| it.is_fn()).map(|it| it.def_id);
        let mut known = self.worldly.borrow_mut();
        let is_worldly = known
            .entry(impl_def)
            .or_insert_with(|| touches_world(tcx, methods));
        let is_foreign = impl_def.krate != self.paths.library && !impl_def.is_local();
        let is_unit = ty
            .ty_adt_def()
            .is_some_and(|it| it.is_struct() && it.all_fields().next().is_none());
        (*is_worldly, is_foreign && !is_unit)
    }

    /// The type that stands for a closure, if `clause` gives `parameter` a closure's signature.
    fn stand_in(&self, clause: Clause<'tcx>, parameter: Ty<'tcx>) -> Option<Ty<'tcx>> {
        let tcx = self.tcx;
        let binder = clause.as_projection_clause()?;
        let bound = binder.skip_binder();
        tcx.fn_trait_kind_from_def_id(tcx.parent(bound.def_id()))?;
        let ty::Tuple(inputs) = bound.projection_term.args.type_at(1).kind() else {
            return None;
        };
        let (safety, abi) = (rustc_hir::Safety::Safe, rustc_abi::ExternAbi::Rust);
        let signature = tcx.mk_fn_sig(inputs.iter(), bound.term.as_type()?, false, safety, abi);
        let pointer = Ty::new_fn_ptr(tcx, binder.rebind(signature));
        (bound.self_ty() == parameter)
            .then(|| Ty::new_imm_ref(tcx, tcx.lifetimes.re_erased, pointer))
    }

    /// A type that a fake can give to one of its trait's associated types.
    pub fn meeting_bounds_of(&self, item: DefId) -> Option<Ty<'tcx>> {
        let tcx = self.tcx;
        let bounds = tcx.explicit_item_self_bounds(item).skip_binder().iter();
        let traits = bounds.filter_map(|it| Some(it.0.as_trait_clause()?.def_id()));
        let traits = Vec::from_iter(traits);
        let own = traits
            .iter()
            .filter(|&&it| !is_std(tcx, it))
            .flat_map(|&it| self.impl_types(it, &[]));
        let mut candidates = self.pool.iter().copied().chain(own);
        candidates.find(|&ty| traits.iter().all(|&it| self.implements(ty, it)))
    }

    /// Types that can stand behind a trait object: the library's own, or else one from std.
    pub fn implementors(
        &self,
        bounds: &'tcx ty::List<ty::PolyExistentialPredicate<'tcx>>,
    ) -> Vec<Ty<'tcx>> {
        let tcx = self.tcx;
        let about = |ty| bounds.iter().map(move |bound| bound.with_self_ty(tcx, ty));
        let parameter = Ty::new_param(tcx, 0, rustc_span::kw::SelfUpper);
        let mut found = self.candidates(parameter, &about(parameter).collect::<Vec<_>>());
        found.retain(|&ty| {
            ty.ref_mutability() != Some(ty::Mutability::Mut)
                && ty.is_sized(tcx, self.environment())
                && about(ty).all(|clause| self.holds(clause))
        });
        let is_std_trait = bounds.principal_def_id().is_none_or(|def| is_std(tcx, def));
        found.truncate(if is_std_trait { 2 } else { MAX_INSTANCES });
        found
    }

    /// The instances of a function that are likely to reach different code.
    pub fn instances(&self, def: DefId) -> Vec<GenericArgsRef<'tcx>> {
        let tcx = self.tcx;
        let unchosen = self.unchosen(def);
        let clauses = self.clauses(def);
        let mut found = Vec::new();
        for (index, &parameter) in unchosen.iter().enumerate().filter(|(_, it)| it.has_param()) {
            let bounds = clauses.iter().filter_map(|clause| clause.as_trait_clause());
            let traits: Vec<DefId> = bounds
                .filter(|bound| Some(bound.skip_binder().self_ty()) == parameter.as_type())
                .flat_map(|bound| {
                    rustc_middle::ty::elaborate::supertrait_def_ids(tcx, bound.def_id())
                })
                .filter(|&bound| !is_std(tcx, bound))
                .collect();
            // The methods of a trait that users can name get calls of their own.
            let repeats = match parameter.as_type() {
                None => 2,
                Some(_) if traits.is_empty() => continue,
                Some(_) if traits.iter().all(|&it| is_serde_bound(tcx, it)) => {
                    self.documents_for(def)
                }
                Some(_)
                    if traits
                        .iter()
                        .any(|&it| it.krate == def.krate && self.paths.of(it).is_none()) =>
                {
                    MAX_REPEATS
                }
                Some(_) => 1,
            };
            let is_document = traits.iter().any(|&it| is_serde_bound(tcx, it));
            let mut counts: HashMap<_, usize> = HashMap::new();
            for candidate in self.candidates_for(def, index, parameter, &clauses) {
                let code = Some(self.code_behind(candidate, &traits, def));
                let count = counts.entry(code.filter(|_| !is_document)).or_default();
                if *count == repeats || found.len() == MAX_INSTANCES {
                    continue;
                }
                let mut choice = unchosen.clone();
                choice[index] = candidate;
                if let Some(arguments) = self.complete(def, choice).filter(|&it| self.runs(def, it))
                {
                    *count += 1;
                    if !found.contains(&arguments) {
                        found.push(arguments);
                    }
                }
            }
        }
        if found.is_empty() {
            found.extend(
                self.complete(def, unchosen)
                    .filter(|&it| self.runs(def, it)),
            );
        }
        let collecting = found.first().and_then(|&it| self.with_collector(def, it));
        for other in [self.for_handed_out(def), collecting] {
            found.extend(other.filter(|&it| !found.contains(&it) && self.runs(def, it)));
        }
        found
    }

    /// The instance that takes what the library hands out, if that decides any of its parameters.
    fn for_handed_out(&self, def: DefId) -> Option<GenericArgsRef<'tcx>> {
        let (tcx, mut choice) = (self.tcx, self.unchosen(def));
        let signature = tcx.fn_sig(def).instantiate_identity();
        let signature = tcx.instantiate_bound_regions_with_erased(signature);
        for &input in signature.inputs() {
            for (adt, ty) in generic_parts(self.paths, tcx.erase_and_anonymize_regions(input)) {
                if let Some(&given) = self.handed_out.get(&adt) {
                    unify(ty.into(), given.into(), &mut choice).then_some(())?;
                }
            }
        }
        (choice != self.unchosen(def)).then(|| self.complete(def, choice))?
    }

    /// Equal for two arguments that run the same source code and are the same kind of number.
    fn code_behind(
        &self,
        argument: GenericArg<'tcx>,
        traits: &[DefId],
        def: DefId,
    ) -> (Vec<u32>, bool, bool) {
        let tcx = self.tcx;
        let Some(ty) = argument.as_type() else {
            return Default::default();
        };
        let impls = traits
            .iter()
            .filter(|bound| bound.krate == def.krate)
            .flat_map(|&bound| tcx.non_blanket_impls_for_ty(bound, ty));
        let places = impls.map(|it| tcx.def_span(it).lo().0).collect();
        (places, ty.is_signed(), ty.is_floating_point())
    }

    /// Whether this instance runs the body of `def`, which an impl may have overridden.
    fn runs(&self, def: DefId, arguments: GenericArgsRef<'tcx>) -> bool {
        let environment = ty::TypingEnv::fully_monomorphized();
        self.tcx.trait_of_assoc(def).is_none()
            || matches!(ty::Instance::try_resolve(self.tcx, environment, def, arguments),
                Ok(Some(instance)) if instance.def_id() == def)
    }

    /// Where a type comes among those that a macro may have written the same code for.
    pub fn preference(&self, ty: Ty<'tcx>) -> u64 {
        match ty.kind() {
            ty::Array(_, length) => length
                .try_to_target_usize(self.tcx)
                .unwrap_or(0)
                .wrapping_sub(1),
            ty::Tuple(fields) => fields.len() as u64,
            _ => self
                .pool
                .iter()
                .position(|&it| it == ty.peel_refs())
                .unwrap_or(self.pool.len()) as u64,
        }
    }
}

/// Chooses the parameters in `pattern` so that it equals `value`, if that is possible.
pub fn unify<'tcx>(
    pattern: GenericArg<'tcx>,
    value: GenericArg<'tcx>,
    choice: &mut Choice<'tcx>,
) -> bool {
    if !pattern.has_non_region_param() {
        return pattern == value || pattern.as_region().is_some() || pattern.has_aliases();
    }
    let mut assign = |index: u32| {
        let slot = &mut choice[index as usize];
        if slot.has_param() {
            *slot = value;
        }
        *slot == value
    };
    let (Some(pattern), Some(value)) = (pattern.as_type(), value.as_type()) else {
        return match pattern.as_const().map(|constant| constant.kind()) {
            Some(ty::ConstKind::Param(parameter)) => assign(parameter.index),
            _ => false,
        };
    };
    let pairs: Vec<(GenericArg<'tcx>, GenericArg<'tcx>)> = match (*pattern.kind(), *value.kind()) {
        (ty::Param(parameter), _) => return assign(parameter.index),
        (ty::Alias(..), _) => return true,
        (ty::Adt(a, left), ty::Adt(b, right)) if a == b => left.iter().zip(right).collect(),
        (ty::Ref(_, left, a), ty::Ref(_, right, b)) if a == b => vec![(left.into(), right.into())],
        (ty::Slice(left), ty::Slice(right)) => vec![(left.into(), right.into())],
        (ty::Array(left, m), ty::Array(right, n)) => {
            vec![(left.into(), right.into()), (m.into(), n.into())]
        }
        (ty::Tuple(left), ty::Tuple(right)) if left.len() == right.len() => left
            .iter()
            .zip(right)
            .map(|(a, b)| (a.into(), b.into()))
            .collect(),
        _ => return false,
    };
    pairs
        .into_iter()
        .all(|(pattern, value)| unify(pattern, value, choice))
}
