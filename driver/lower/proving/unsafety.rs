//! Whether the crate could use a raw pointer. If not, a borrow that is over is really over.

use rustc_hir::intravisit::{self, Visitor};
use rustc_hir::{self as hir, BlockCheckMode, UnsafeSource};
use rustc_middle::ty::TyCtxt;
use std::ops::ControlFlow;

struct Finder<'tcx>(TyCtxt<'tcx>);

impl<'tcx> Visitor<'tcx> for Finder<'tcx> {
    type Result = ControlFlow<()>;

    fn visit_block(&mut self, block: &'tcx hir::Block<'tcx>) -> ControlFlow<()> {
        let written_by = block.span.ctxt().outer_expn_data().macro_def_id;
        let is_stds = written_by.is_some_and(|it| {
            !it.is_local() && self.0.lookup_stability(it.krate.as_def_id()).is_some()
        });
        match block.rules {
            BlockCheckMode::UnsafeBlock(UnsafeSource::UserProvided) if !is_stds => {
                ControlFlow::Break(())
            }
            _ => rustc_data_structures::stack::ensure_sufficient_stack(|| {
                intravisit::walk_block(self, block)
            }),
        }
    }
}

pub fn has_unsafe_code(tcx: TyCtxt<'_>) -> bool {
    tcx.hir_body_owners().any(|owner| {
        let signature = tcx.hir_node_by_def_id(owner).fn_sig();
        signature.is_some_and(|it| it.header.is_unsafe())
            || Finder(tcx)
                .visit_body(tcx.hir_body_owned_by(owner))
                .is_break()
    })
}
