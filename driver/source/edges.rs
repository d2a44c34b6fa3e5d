//! Finds the outcomes of tests that are no arm's entry, and the failures of the compiler's checks.

use super::outline::Outline;
use super::text;
use crate::model::regions::{Anchor, BranchKind, RegionKind};
use rustc_middle::mir::{self, AssertKind, BasicBlock, Rvalue, StatementKind, TerminatorKind};
use rustc_middle::ty::{self, TyCtxt};
use rustc_span::{DesugaringKind, Span};
use std::collections::HashSet;

pub struct Outcome {
    pub kind: RegionKind,
    pub anchor: Anchor,
    pub span: Span,
    pub description: String,
}

/// The regions of a body besides its entry and arms, whose anchors are `taken`.
pub fn outcomes<'tcx>(
    tcx: TyCtxt<'tcx>,
    body: &mir::Body<'tcx>,
    outline: &Outline,
    taken: &HashSet<Anchor>,
) -> Vec<Outcome> {
    let flags = drop_flags(body);
    let mut found = Vec::new();
    for &block in body.basic_blocks.reverse_postorder() {
        let terminator = body[block].terminator();
        let span = terminator.source_info.span;
        match &terminator.kind {
            _ if body[block].is_cleanup => {}
            TerminatorKind::Assert { msg, .. } => {
                found.extend(failure(msg).map(|failure| Outcome {
                    kind: RegionKind::Failure,
                    anchor: Anchor::FailedAssert(block.as_u32()),
                    span,
                    description: format!("{} {failure}", text::quote(tcx, span)),
                }));
            }
            TerminatorKind::SwitchInt { discr, targets } => {
                let switch = Switch {
                    tcx,
                    body,
                    block,
                    span,
                    value: discr,
                    targets,
                };
                if switch.is_written(&flags) && !switch.is_part_of_slice_pattern(outline) {
                    found.extend(switch.outcomes(outline, taken));
                }
            }
            _ => {}
        }
    }
    found
}

pub fn failure(check: &mir::AssertMessage<'_>) -> Option<&'static str> {
    match check {
        AssertKind::BoundsCheck { .. } => Some("is out of bounds"),
        AssertKind::Overflow(..) | AssertKind::OverflowNeg(_) => Some("overflows"),
        AssertKind::DivisionByZero(_) | AssertKind::RemainderByZero(_) => Some("divides by zero"),
        _ => None,
    }
}

struct Switch<'a, 'tcx> {
    tcx: TyCtxt<'tcx>,
    body: &'a mir::Body<'tcx>,
    block: BasicBlock,
    span: Span,
    value: &'a mir::Operand<'tcx>,
    targets: &'a mir::SwitchTargets,
}

impl<'tcx> Switch<'_, 'tcx> {
    /// What the block assigns to the tested local, and that statement's span.
    fn definition(&self) -> Option<(&Rvalue<'tcx>, Span)> {
        let tested = self.value.place()?;
        let mut statements = self.body[self.block].statements.iter().rev();
        statements.find_map(|statement| {
            let (target, value) = statement.kind.as_assign()?;
            (*target == tested).then_some((value, statement.source_info.span))
        })
    }

    /// Whether it stands for a test in the source, and is not the compiler's own bookkeeping.
    fn is_written(&self, drop_flags: &HashSet<mir::Local>) -> bool {
        let resumes = self.body.coroutine.is_some() && self.block == mir::START_BLOCK;
        let tests_flag = (self.value.place()).is_some_and(|it| drop_flags.contains(&it.local));
        // What was partly moved is dropped piece by piece, where its scope ends.
        let drops = self.span.hi().0 - self.span.lo().0 == 1
            && (self.tcx.sess.source_map().span_to_snippet(self.span))
                .is_ok_and(|text| "});,".contains(&text));
        // The `cfg!` in `debug_assert!`, and its like.
        let is_setting = text::is_from_foreign_macro(self.tcx, self.span)
            && matches!(
                self.definition(),
                Some((Rvalue::Use(mir::Operand::Constant(_)), _))
            );
        let polls = self.span.is_desugaring(DesugaringKind::Await);
        !(resumes || tests_flag || drops || is_setting || polls)
    }

    /// A slice or a byte string is matched an element at a time, and only its arms are of interest.
    fn is_part_of_slice_pattern(&self, outline: &Outline) -> bool {
        let mut projections = self.value.place().into_iter().flat_map(|it| it.projection);
        let tests_length = || {
            let compares = matches!(
                self.definition(),
                Some((Rvalue::BinaryOp(mir::BinOp::Eq, _), _))
            );
            compares
                && outline.is_pattern(self.span)
                && text::quote(self.tcx, self.span).starts_with("`b\"")
        };
        projections.any(|it| matches!(it, mir::ProjectionElem::ConstantIndex { .. }))
            || tests_length()
    }

    fn outcomes(&self, outline: &Outline, taken: &HashSet<Anchor>) -> Vec<Outcome> {
        let cases = self.targets.iter().map(|(case, to)| (Some(case), to));
        let mut seen = HashSet::new();
        let enters_arm = |to: BasicBlock| {
            let sources = &self.body.basic_blocks.predecessors()[to];
            taken.contains(&Anchor::Block(to.as_u32()))
                && sources.iter().all(|&from| from == self.block)
        };
        cases
            .chain([(None, self.targets.otherwise())])
            .filter(|&(_, to)| seen.insert(to))
            .filter(|&(_, to)| !self.body[to].is_empty_unreachable() && !enters_arm(to))
            .map(|(case, to)| Outcome {
                kind: RegionKind::Edge,
                anchor: Anchor::Edge {
                    from: self.block.as_u32(),
                    to: to.as_u32(),
                },
                span: self.span,
                description: self.describe(outline, case),
            })
            .collect()
    }

    fn describe(&self, outline: &Outline, case: Option<u128>) -> String {
        let quote = text::quote(self.tcx, self.span);
        if self.span.is_desugaring(DesugaringKind::QuestionMark) {
            let outcome = if case == Some(0) {
                "goes on"
            } else {
                "returns early"
            };
            return format!("{quote} {outcome}");
        }
        let branch = outline.branch_tested_at(self.span);
        let matched = (branch.map(|branch| &outline.branches[branch]))
            .filter(|branch| matches!(branch.kind, BranchKind::Match | BranchKind::LetElse));
        let ty = self.value.ty(self.body, self.tcx);
        if ty.is_bool() {
            let truth = case != Some(0);
            return match (outline.is_pattern(self.span), truth) {
                (true, true) => format!("a test for the pattern {quote} passes"),
                (true, false) => format!("a test for the pattern {quote} fails"),
                (false, _) => format!("{quote} is {truth}"),
            };
        }
        let subject = match (self.definition(), matched) {
            (_, Some(branch)) => text::quote(self.tcx, branch.condition),
            (Some((_, span)), None) => text::quote(self.tcx, span),
            (None, None) => format!("the value tested by {quote}"),
        };
        match case {
            Some(case) => format!("{subject} has {}", self.name(ty, case)),
            None => format!("{subject} has another value"),
        }
    }

    fn name(&self, ty: ty::Ty<'tcx>, case: u128) -> String {
        if let Some((Rvalue::Discriminant(place), _)) = self.definition()
            && let Some(adt) = place.ty(self.body, self.tcx).ty.ty_adt_def()
            && adt.is_enum()
            && let Some((variant, _)) = adt.discriminants(self.tcx).find(|(_, it)| it.val == case)
        {
            return format!("the variant `{}`", adt.variant(variant).name);
        }
        match char::from_u32(case as u32) {
            Some(character) if ty.is_char() => format!("the value {character:?}"),
            _ => format!("the value {}", ty::util::Discr { val: case, ty }),
        }
    }
}

/// The Booleans by which the compiler remembers whether a value still needs dropping. Unlike the
/// source's own, they are only ever given constants, and live for the whole call.
pub fn drop_flags(body: &mir::Body<'_>) -> HashSet<mir::Local> {
    let mut flags: HashSet<mir::Local> = (body.vars_and_temps_iter())
        .filter(|&local| body.local_decls[local].ty.is_bool())
        .collect();
    for block in body.basic_blocks.iter() {
        for statement in &block.statements {
            match &statement.kind {
                StatementKind::Assign(assignment) => match &assignment.1 {
                    Rvalue::Use(mir::Operand::Constant(_)) => {}
                    // The result of an `async` body looks like a flag until it is wrapped in `Ready`.
                    Rvalue::Aggregate(_, fields) => {
                        fields
                            .iter()
                            .filter_map(|it| it.place())
                            .for_each(|it| _ = flags.remove(&it.local));
                    }
                    _ => _ = flags.remove(&assignment.0.local),
                },
                StatementKind::StorageLive(local) => _ = flags.remove(local),
                _ => {}
            }
        }
        if let TerminatorKind::Call { destination, .. } = &block.terminator().kind {
            flags.remove(&destination.local);
        }
    }
    flags
}

/// Where a block goes on if it makes no choice and nothing panics.
pub fn only_successor(block: &mir::BasicBlockData<'_>) -> Option<BasicBlock> {
    match block.terminator().kind {
        TerminatorKind::Goto { target }
        | TerminatorKind::Drop { target, .. }
        | TerminatorKind::Assert { target, .. } => Some(target),
        TerminatorKind::Call { target, .. } => target,
        _ => None,
    }
}
