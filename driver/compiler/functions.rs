//! Resolving calls to instances, and fetching their bodies.

use super::{Compiler, Lowered, unmodelled};
use crate::lang::ast::Origin;
use rustc_data_structures::fx::FxHashMap;
use rustc_hir::def::DefKind;
use rustc_hir::def_id::{DefId, DefIndex, LOCAL_CRATE};
use rustc_middle::ty::{self, Instance, InstanceKind, TypeVisitableExt, TypingEnv};
use rustc_public::mir::Body;
use rustc_public::rustc_internal::{internal, stable};
use rustc_public::ty::Ty;
use rustc_span::Symbol;
use rustc_trait_selection::infer::{InferCtxtExt, TyCtxtInferExt};
use std::rc::Rc;

/// The crate that `driver/models` becomes.
const MODELS: &str = "bicd_models";

/// An instance, with the bounds on any type parameters left in it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Function<'tcx> {
    pub instance: Instance<'tcx>,
    env: TypingEnv<'tcx>,
}

pub enum FunctionKind {
    Body,
    Intrinsic {
        name: String,
        has_fallback: bool,
    },
    /// A call through this entry of a vtable.
    Virtual(u64),
    /// Declared in an `extern` block, under this name.
    Foreign(String),
    /// Drop glue with nothing to drop.
    Empty,
    Missing,
}

impl<'tcx> Compiler<'tcx> {
    pub fn function(&self, instance: Instance<'tcx>) -> Function<'tcx> {
        let env = if instance.has_param() {
            self.env
        } else {
            TypingEnv::fully_monomorphized()
        };
        Function { instance, env }
    }

    /// A function of the compiled crate, with its type parameters left as they are.
    pub fn local_function(&self, definition: u32) -> Function<'tcx> {
        self.item(DefId {
            krate: LOCAL_CRATE,
            index: DefIndex::from_u32(definition),
        })
    }

    fn item(&self, id: DefId) -> Function<'tcx> {
        let arguments = self
            .tcx
            .erase_and_anonymize_regions(ty::GenericArgs::identity_for_item(self.tcx, id));
        let instance = Instance::new_raw(id, arguments);
        let env = match instance.has_param() {
            true => TypingEnv::post_analysis(self.tcx, id),
            false => TypingEnv::fully_monomorphized(),
        };
        Function { instance, env }
    }

    /// The free functions of the compiled crate, by path.
    pub fn local_functions(&mut self) -> Vec<(Rc<str>, Function<'tcx>)> {
        let tcx = self.tcx;
        (tcx.hir_body_owners()
            .filter(|&id| tcx.def_kind(id) == DefKind::Fn))
        .map(|id| {
            (
                self.path(id.to_def_id()),
                self.local_function(id.local_def_index.as_u32()),
            )
        })
        .collect()
    }

    /// The compiled crate's tests that are not ignored, each under `test` and its path. Beside each, `#[test]`
    /// leaves a constant of the same name that describes it.
    pub fn local_tests(&mut self) -> Vec<(String, Function<'tcx>)> {
        let tcx = self.tcx;
        let constants = tcx
            .hir_body_owners()
            .filter(|&id| matches!(tcx.def_kind(id), DefKind::Const { .. }));
        let mut described: Vec<Rc<str>> = constants.map(|id| self.path(id.to_def_id())).collect();
        for id in tcx.hir_body_owners().map(|it| it.to_def_id()) {
            if rustc_hir::find_attr!(tcx, id, Ignore { .. }) {
                described.retain(|it| *it != self.path(id));
            }
        }
        let tests = self
            .local_functions()
            .into_iter()
            .filter(|it| described.contains(&it.0));
        tests
            .map(|(path, function)| (format!("test {path}"), function))
            .collect()
    }

    /// The public functions of each subject in `driver/models`, by name.
    pub fn models(&self) -> FxHashMap<String, Function<'tcx>> {
        let tcx = self.tcx;
        let crates = tcx
            .crates(())
            .iter()
            .filter(|&&it| tcx.crate_name(it).as_str() == MODELS);
        let within = |module: DefId, kind: DefKind| {
            let children = tcx
                .module_children(module)
                .iter()
                .filter(|it| it.vis.is_public());
            children
                .filter_map(|it| it.res.opt_def_id())
                .filter(move |&it| tcx.def_kind(it) == kind)
        };
        let subjects = crates.flat_map(|it| within(it.as_def_id(), DefKind::Mod));
        let functions = subjects.flat_map(|it| within(it, DefKind::Fn));
        functions
            .map(|id| (tcx.item_name(id).to_string(), self.item(id)))
            .collect()
    }

    /// `model`, with the type arguments of the function that it stands for if it takes any.
    pub fn instantiate_like(
        &self,
        model: Function<'tcx>,
        original: Function<'tcx>,
    ) -> Function<'tcx> {
        match model.instance.args.is_empty() {
            true => model,
            false => self.function(Instance::new_raw(
                model.instance.def_id(),
                original.instance.args,
            )),
        }
    }

    /// What a call of this function item runs; `None` when that depends on a type parameter.
    pub fn resolve(&self, item: Ty) -> Option<Function<'tcx>> {
        let ty::FnDef(id, arguments) = *internal(self.tcx, item).kind() else {
            return None;
        };
        let instance = Instance::try_resolve(self.tcx, self.env, id, arguments).ok()??;
        // These shims are built from the type, so a type parameter leaves them unknown.
        let built_from_type = matches!(
            instance.def,
            InstanceKind::DropGlue(_, Some(_))
                | InstanceKind::CloneShim(..)
                | InstanceKind::FnPtrAddrShim(..)
        );
        (!(built_from_type && instance.has_param())).then(|| self.function(instance))
    }

    /// A type's version of a method of one of std's traits, if the type has that trait.
    pub fn method(&self, ty: ty::Ty<'tcx>, owner: Symbol, name: &str) -> Option<Function<'tcx>> {
        let (tcx, owner) = (self.tcx, self.tcx.get_diagnostic_item(owner)?);
        let (inference, bounds) = tcx.infer_ctxt().build_with_typing_env(self.env);
        let arguments = ty::GenericArgs::for_item(tcx, owner, |_, _| ty.into());
        if !inference
            .type_implements_trait(owner, arguments, bounds)
            .must_apply_modulo_regions()
        {
            return None;
        }
        let method = tcx
            .associated_items(owner)
            .filter_by_name_unhygienic(Symbol::intern(name))
            .next()?;
        let arguments = arguments.extend_to(tcx, method.def_id, |_, _| tcx.types.unit.into());
        Some(self.function(Instance::try_resolve(tcx, self.env, method.def_id, arguments).ok()??))
    }

    /// What a function item or closure becomes when it is cast to a function pointer.
    pub fn resolve_for_pointer(&self, ty: Ty) -> Option<Function<'tcx>> {
        let instance = match *internal(self.tcx, ty).kind() {
            ty::FnDef(id, arguments) => {
                Instance::resolve_for_fn_ptr(self.tcx, self.env, id, arguments)?
            }
            ty::Closure(id, arguments) => {
                Instance::resolve_closure(self.tcx, id, arguments, ty::ClosureKind::FnOnce)
            }
            _ => return None,
        };
        Some(self.function(instance))
    }

    pub fn needs_drop(&self, ty: Ty) -> bool {
        internal(self.tcx, ty).needs_drop(self.tcx, self.env)
    }

    /// The drop glue of a type, unless it depends on a type parameter.
    pub fn drop_glue(&self, ty: Ty) -> Option<Function<'tcx>> {
        let ty = internal(self.tcx, ty);
        (!ty.has_param()).then(|| self.function(Instance::resolve_drop_in_place(self.tcx, ty)))
    }

    /// Whether a call of this type passes its last argument, a tuple, as separate values.
    pub fn spreads_last_argument(&self, callee: Ty) -> bool {
        internal(self.tcx, callee).fn_sig(self.tcx).abi() == rustc_abi::ExternAbi::RustCall
    }

    pub fn kind(&self, function: Function<'tcx>) -> FunctionKind {
        let tcx = self.tcx;
        match function.instance.def {
            InstanceKind::Intrinsic(id) => FunctionKind::Intrinsic {
                name: tcx.item_name(id).to_string(),
                has_fallback: tcx
                    .intrinsic(id)
                    .is_some_and(|intrinsic| !intrinsic.must_be_overridden),
            },
            InstanceKind::Virtual(_, entry) => FunctionKind::Virtual(entry as u64),
            InstanceKind::DropGlue(_, None) => FunctionKind::Empty,
            InstanceKind::Item(id) if tcx.is_foreign_item(id) => FunctionKind::Foreign(
                tcx.codegen_fn_attrs(id)
                    .symbol_name
                    .unwrap_or(tcx.item_name(id))
                    .to_string(),
            ),
            InstanceKind::Item(id) if !tcx.is_mir_available(id) && !tcx.is_constructor(id) => {
                FunctionKind::Missing
            }
            _ => FunctionKind::Body,
        }
    }

    /// The body that std gives an intrinsic for back ends without one.
    pub fn fallback(&self, intrinsic: Function<'tcx>) -> Function<'tcx> {
        self.function(Instance::new_raw(
            intrinsic.instance.def_id(),
            intrinsic.instance.args,
        ))
    }

    /// Whether it has a body in some source file, unlike a shim that the compiler makes.
    pub fn is_item(&self, function: Function<'tcx>) -> bool {
        matches!(function.instance.def, InstanceKind::Item(_))
    }

    pub fn function_path(&mut self, function: Function<'tcx>) -> Rc<str> {
        self.path(function.instance.def_id())
    }

    pub fn type_arguments(&self, function: Function<'tcx>) -> Vec<Ty> {
        function.instance.args.types().map(stable).collect()
    }

    /// Whether its type arguments hold a closure, a function, or a type that is not std's.
    pub fn is_given_code(&mut self, function: Function<'tcx>) -> bool {
        let parts = function.instance.args.iter().flat_map(|it| it.walk());
        parts
            .filter_map(|it| it.as_type())
            .any(|it| match it.kind() {
                ty::Adt(adt, _) => self.origin_of(adt.did()) != Origin::Std,
                ty::Closure(..) | ty::CoroutineClosure(..) | ty::Coroutine(..) | ty::FnDef(..) => {
                    true
                }
                _ => false,
            })
    }

    /// The path of a struct, enum or union.
    pub fn type_path(&mut self, ty: Ty) -> Option<Rc<str>> {
        internal(self.tcx, ty)
            .ty_adt_def()
            .map(|adt| self.path(adt.did()))
    }

    pub fn crate_of(&self, function: Function<'tcx>) -> String {
        (self.tcx.crate_name(function.instance.def_id().krate)).to_string()
    }

    pub fn origin(&mut self, function: Function<'tcx>) -> Origin {
        match function.instance.def {
            InstanceKind::Item(id) => self.origin_of(id),
            _ => Origin::Std,
        }
    }

    pub fn origin_of(&mut self, id: DefId) -> Origin {
        if self.subjects.contains(&Some(id.krate)) {
            Origin::Subject
        } else if id.is_local() {
            Origin::Recipe
        } else if self.tcx.lookup_stability(id.krate.as_def_id()).is_some()
            || self.tcx.crate_name(id.krate).as_str() == MODELS
        {
            // Only the crates of the sysroot carry stability attributes.
            Origin::Std
        } else {
            Origin::Dependency
        }
    }

    /// Which subject's source defines a function, and rustc's index of it there.
    pub fn subject_definition(&self, function: Function<'tcx>) -> Option<(usize, u32)> {
        match function.instance.def {
            InstanceKind::Item(id) if !self.tcx.is_constructor(id) => {
                let subject = self.subjects.iter().position(|&it| it == Some(id.krate));
                Some((subject?, id.index.as_u32()))
            }
            _ => None,
        }
    }

    /// Makes `function` the current one, and returns its MIR with its type arguments filled in.
    /// Constants stay unevaluated, so it still shows where each came from.
    pub fn enter(&mut self, function: Function<'tcx>) -> Lowered<Body> {
        if self.env != function.env {
            self.env = function.env;
            self.generic_layouts.clear();
        }
        let generic = self.tcx.instance_mir(function.instance.def);
        if function.instance.args.is_empty() {
            return Ok(stable(generic));
        }
        let generic = ty::EarlyBinder::bind(generic.clone());
        match function
            .instance
            .try_instantiate_mir_and_normalize_erasing_regions(self.tcx, self.env, generic)
        {
            Ok(body) => Ok(stable(&body)),
            Err(_) => unmodelled("a type that does not normalise"),
        }
    }
}
