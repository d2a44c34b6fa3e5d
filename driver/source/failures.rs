//! Finds the calls of other crates' functions that can panic, such as slicing a text or adding two `Duration`s.
//!
//! This is a guess from their MIR. It only chooses goals for the search.

use super::edges::{self, Outcome};
use super::text;
use crate::compiler::surviving_panics;
use crate::model::regions::{Anchor, RegionKind};
use rustc_middle::mir::{self, AggregateKind, AssertKind, Rvalue, TerminatorKind};
use rustc_middle::ty::{self, Instance, InstanceKind, TyCtxt, TypingEnv};
use rustc_span::def_id::DefId;
use std::collections::HashMap;

/// A deeper panic mostly guards the callee's own invariants.
const DEPTH: u32 = 3;
/// No input gets these to panic, or only by filling the memory.
const UNFAILING: &str = "abort capacity_overflow clone count handle_alloc_error handle_error next \
    panic_nounwind panic_nounwind_fmt precondition_check to_string unreachable_unchecked write_fmt";
/// They may panic for some type.
const OPERATORS: &str = "Add Sub Mul Div Rem Neg Shl Shr Index IndexMut";

pub struct Failures<'tcx> {
    tcx: TyCtxt<'tcx>,
    known: HashMap<(Instance<'tcx>, u32), bool>,
}

impl<'tcx> Failures<'tcx> {
    pub fn new(tcx: TyCtxt<'tcx>) -> Self {
        let known = HashMap::new();
        Failures { tcx, known }
    }

    pub fn of_calls(&mut self, body: &mir::Body<'tcx>) -> Vec<Outcome> {
        let (tcx, mut found) = (self.tcx, Vec::new());
        for &block in body.basic_blocks.reverse_postorder() {
            if let TerminatorKind::Call {
                func,
                target: Some(_),
                fn_span: span,
                ..
            } = &body[block].terminator().kind
                && !body[block].is_cleanup
                && !text::is_from_foreign_macro(tcx, *span)
                && span.desugaring_kind().is_none()
                && let Some(callee) = func.const_fn_def()
                && surviving_panics(|| Ok(self.may_fail(callee, body.typing_env(tcx), DEPTH)))
                    .unwrap_or(false)
            {
                found.push(Outcome {
                    kind: RegionKind::Failure,
                    anchor: Anchor::FailedCall {
                        block: block.as_u32(),
                        is_expect: (tcx.opt_item_name(callee.0))
                            .is_some_and(|it| matches!(it.as_str(), "expect" | "expect_err")),
                    },
                    span: *span,
                    description: format!("{} panics", text::quote(tcx, *span)),
                });
            }
        }
        found
    }

    fn is_unfailing(&self, function: DefId) -> bool {
        let name = self.tcx.opt_item_name(function);
        name.is_some_and(|name| UNFAILING.split_whitespace().any(|it| it == name.as_str()))
    }

    fn may_fail(
        &mut self,
        (function, arguments): (DefId, ty::GenericArgsRef<'tcx>),
        bounds: TypingEnv<'tcx>,
        depth: u32,
    ) -> bool {
        let tcx = self.tcx;
        if depth == 0 || function.is_local() || self.is_unfailing(function) {
            return false;
        }
        match Instance::try_resolve(tcx, bounds, function, arguments) {
            Ok(Some(instance)) => self.holds_panic(instance, bounds, depth),
            _ => tcx.trait_of_assoc(function).is_some_and(|it| {
                let name = tcx.item_name(it);
                let name = name.as_str().trim_end_matches("Assign");
                OPERATORS.split(' ').any(|it| it == name)
            }),
        }
    }

    fn holds_panic(
        &mut self,
        instance: Instance<'tcx>,
        bounds: TypingEnv<'tcx>,
        depth: u32,
    ) -> bool {
        let tcx = self.tcx;
        let body = match instance.def {
            InstanceKind::Item(id) if !id.is_local() && tcx.is_mir_available(id) => {
                tcx.instance_mir(instance.def)
            }
            _ => return false,
        };
        if let Some(&known) = self.known.get(&(instance, depth)) {
            return known;
        }
        let mut blocks = body.basic_blocks.iter().filter(|it| !it.is_cleanup);
        let found = blocks.any(|block| {
            let terminator = block.terminator();
            let mut macros = terminator.source_info.span.macro_backtrace();
            match &terminator.kind {
                _ if macros.any(|it| it.kind.descr().contains("debug_assert")) => false,
                TerminatorKind::Assert { .. } => can_fail(block),
                TerminatorKind::Call { func, target, .. } => {
                    func.const_fn_def().is_some_and(|(callee, arguments)| {
                        let arguments = instance.try_instantiate_mir_and_normalize_erasing_regions(
                            tcx,
                            bounds,
                            ty::EarlyBinder::bind(arguments),
                        );
                        match (target, arguments) {
                            (None, _) => !self.is_unfailing(callee),
                            (_, Ok(it)) => self.may_fail((callee, it), bounds, depth - 1),
                            _ => false,
                        }
                    }) || closures_in(block).any(|it| self.has_check(it))
                }
                _ => false,
            }
        });
        self.known.insert((instance, depth), found);
        found
    }

    /// As that of `sum` has.
    fn has_check(&self, closure: DefId) -> bool {
        self.tcx.is_mir_available(closure)
            && (self.tcx.optimized_mir(closure).basic_blocks.iter()).any(can_fail)
    }
}

fn closures_in<'b>(block: &'b mir::BasicBlockData<'_>) -> impl Iterator<Item = DefId> + 'b {
    (block.statements.iter()).filter_map(|statement| match &statement.kind.as_assign()?.1 {
        Rvalue::Aggregate(kind, _) => match **kind {
            AggregateKind::Closure(id, _) => Some(id),
            _ => None,
        },
        _ => None,
    })
}

/// Whether it ends in a check, and not in that of a constant divisor or shift.
fn can_fail(block: &mir::BasicBlockData<'_>) -> bool {
    let TerminatorKind::Assert { msg, .. } = &block.terminator().kind else {
        return false;
    };
    let compares_constants = block.statements.iter().any(|statement| {
        matches!(statement.kind.as_assign(), Some((_, Rvalue::BinaryOp(_, sides)))
            if sides.0.constant().is_some() && sides.1.constant().is_some())
    });
    let shifts_evenly = matches!(&**msg,
        AssertKind::Overflow(mir::BinOp::Shl | mir::BinOp::Shr, _, by) if by.constant().is_some());
    edges::failure(msg).is_some() && !compares_constants && !shifts_evenly
}
