//! Finds the impls of other crates within std's calls. A contract promises nothing of them.

use crate::compiler::Function;
use crate::lang::ast::Origin;
use crate::lower::builder::BodyLowering;
use rustc_middle::ty::{self, Instance, Ty, TypeVisitableExt};
use rustc_public::rustc_internal::stable;
use rustc_span::sym;
use rustc_trait_selection::infer::{InferCtxtExt, TyCtxtInferExt};

impl<'tcx> BodyLowering<'_, 'tcx> {
    /// Any crate may say how its own items are collected into one of std's types.
    pub(super) fn collects_by_users_code(&mut self, function: Function<'tcx>) -> bool {
        let (tcx, env) = (self.tcx(), self.lowering.compiler.env);
        let id = function.instance.def_id();
        if tcx
            .opt_item_name(id)
            .is_none_or(|it| it.as_str() != "collect")
        {
            return false;
        }
        let from_iter = || {
            let signature = tcx.fn_sig(id).instantiate(tcx, function.instance.args);
            let types = tcx.instantiate_bound_regions_with_erased(signature);
            let iterator = *types.inputs().first()?;
            let item =
                Ty::new_projection(tcx, tcx.get_diagnostic_item(sym::IteratorItem)?, [iterator]);
            let arguments = tcx.mk_args(&[types.output(), item, iterator].map(Into::into));
            let arguments = tcx.try_normalize_erasing_regions(env, arguments).ok()?;
            let method = *tcx
                .associated_item_def_ids(tcx.get_diagnostic_item(sym::FromIterator)?)
                .first()?;
            Instance::try_resolve(tcx, env, method, arguments).ok()?
        };
        from_iter().is_none_or(|it| {
            let function = self.lowering.compiler.function(it);
            self.lowering.compiler.origin(function) != Origin::Std
        })
    }

    /// Such an iterator may be wrong about its length, and std's adapters then break their own bounds.
    pub(super) fn holds_users_iterator(&self, ty: Ty<'tcx>) -> bool {
        let (tcx, env) = (self.tcx(), self.lowering.compiler.env);
        let (inference, bounds) = tcx.infer_ctxt().build_with_typing_env(env);
        let is_iterator = |part: Ty<'tcx>| {
            part.has_escaping_bound_vars()
                || tcx.get_diagnostic_item(sym::Iterator).is_none_or(|owner| {
                    inference
                        .type_implements_trait(owner, [part], bounds)
                        .may_apply()
                })
        };
        let is_users = |part: Ty<'tcx>| match part.kind() {
            ty::Adt(..) => self.kind_of(stable(part)).is_empty(),
            kind => matches!(kind, ty::Param(_) | ty::Dynamic(..) | ty::Alias(..)),
        };
        // A closure's type also lists the types around it, which it may not use at all.
        let mut parts = ty.walk();
        while let Some(part) = parts.next() {
            match part.as_type() {
                Some(part) if part.is_closure() => parts.skip_current_subtree(),
                Some(part) if is_users(part) && is_iterator(part) => return true,
                _ => {}
            }
        }
        false
    }
}
