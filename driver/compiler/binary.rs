//! The binary under test, which was checked as a library so that another crate can reach its `main`.

use super::{Compiler, Function};
use rustc_hir::def::{DefKind, Res};
use rustc_hir::def_id::{CrateNum, DefId};
use rustc_middle::ty::{Instance, TyCtxt, TypingEnv};

/// As `--extern` names it.
const BINARY: &str = "bicd_binary";
/// A function of the compiled crate with this start of a name watches the dependency's function whose name follows.
const WATCHER: &str = "bicd_before_";

pub fn linked(tcx: TyCtxt<'_>) -> Option<CrateNum> {
    given_as(tcx, BINARY)
}

/// The crate that `--extern` gives this name. A binary may have that of its package's library.
pub fn given_as(tcx: TyCtxt<'_>, name: &str) -> Option<CrateNum> {
    let file = tcx.sess.opts.externs.get(name)?.files()?.next()?;
    let is_it = |&krate: &CrateNum| {
        let mut paths = tcx.used_crate_source(krate).paths();
        paths.any(|it| {
            it.canonicalize()
                .is_ok_and(|it| it == *file.canonicalized())
        })
    };
    tcx.crates(()).iter().copied().find(is_it)
}

impl<'tcx> Compiler<'tcx> {
    /// The model, for the type of the binary's `main` and that of its result. There is none under `#![no_main]`.
    pub fn calling_main(&self, model: Function<'tcx>) -> Option<Function<'tcx>> {
        let tcx = self.tcx;
        let mut items = tcx.module_children(linked(tcx)?.as_def_id()).iter();
        let main = items.find_map(|it| match it.res {
            Res::Def(DefKind::Fn, id) if it.ident.as_str() == "main" => Some(id),
            _ => None,
        })?;
        let signature = tcx.fn_sig(main).no_bound_vars()?.no_bound_vars()?;
        if signature.abi != rustc_abi::ExternAbi::Rust
            || !signature.inputs().is_empty()
            || tcx.codegen_fn_attrs(main).contains_extern_indicator()
        {
            return None;
        }
        let everything = TypingEnv::fully_monomorphized();
        let result = tcx.try_normalize_erasing_regions(everything, signature.output());
        let types = [tcx.type_of(main).instantiate_identity(), result.ok()?];
        let arguments = tcx.mk_args(&types.map(Into::into));
        Some(self.function(Instance::new_raw(model.instance.def_id(), arguments)))
    }

    pub fn watchers(&mut self) -> Vec<Function<'tcx>> {
        let all = self.local_functions().into_iter();
        all.filter(|it| it.0.contains(WATCHER))
            .map(|it| it.1)
            .collect()
    }

    /// The two must also agree on the struct of their first parameter.
    pub fn watches(&self, watcher: Function<'tcx>, function: Function<'tcx>) -> bool {
        let tcx = self.tcx;
        let [watcher, function] = [watcher, function].map(|it| it.instance.def_id());
        let first = |id: DefId| -> Option<DefId> {
            let inputs = tcx.fn_sig(id).skip_binder().skip_binder().inputs();
            Some(inputs.first()?.peel_refs().ty_adt_def()?.did())
        };
        let name = tcx.item_name(watcher);
        tcx.def_kind(function) == DefKind::AssocFn
            && name.as_str().strip_prefix(WATCHER) == Some(tcx.item_name(function).as_str())
            && first(watcher) == first(function)
    }
}
