//! Turns an `async` body's state machine back into one run, from its start to its result.

use crate::compiler::Function;
use crate::lang::ast::Builtin;
use crate::lower::builder::BodyLowering;
use rustc_data_structures::fx::FxHashMap;
use rustc_middle::mir::{CoroutineLayout, CoroutineSavedLocal};
use rustc_middle::ty::{CoroutineArgs, CoroutineArgsExt, TyCtxt};
use rustc_public::mir::visit::{Location, MutMirVisitor, PlaceContext};
use rustc_public::mir::{
    self, Body, LocalDecl, Mutability, Operand, ProjectionElem, Rvalue, StatementKind,
    TerminatorKind,
};
use rustc_public_bridge::IndexedVal;

/// Gives each local that lives across an `await` a place of its own again. Otherwise, to poll one
/// future would be to lose sight of them all.
pub fn without_state_machine<'tcx>(
    tcx: TyCtxt<'tcx>,
    function: Function<'tcx>,
    mut body: Body,
) -> Body {
    let Some(layout) = tcx
        .instance_mir(function.instance.def)
        .coroutine_layout_raw()
    else {
        return body;
    };
    let state = body.blocks[0]
        .statements
        .iter()
        .find_map(|it| match &it.kind {
            StatementKind::Assign(target, Rvalue::Use(Operand::Copy(pin))) if pin.local == 1 => {
                Some(target.local)
            }
            _ => None,
        });
    let mut restorer = Restorer {
        layout,
        state,
        locals: body.locals().to_vec(),
        restored: FxHashMap::default(),
    };
    restorer.visit_body(&mut body);
    let (arguments, spread) = (body.arg_locals().len(), body.spread_arg());
    Body::new(
        body.blocks,
        restorer.locals,
        arguments,
        body.var_debug_info,
        spread,
        body.span,
    )
}

struct Restorer<'a, 'tcx> {
    layout: &'a CoroutineLayout<'tcx>,
    /// The local that points at the state machine.
    state: Option<mir::Local>,
    locals: Vec<LocalDecl>,
    restored: FxHashMap<CoroutineSavedLocal, mir::Local>,
}

impl MutMirVisitor for Restorer<'_, '_> {
    fn visit_place(&mut self, place: &mut mir::Place, _: PlaceContext, location: Location) {
        use ProjectionElem::{Deref, Downcast, Field};
        if let [Deref, Downcast(variant), Field(field, ty), ..] = place.projection[..]
            && Some(place.local) == self.state
        {
            let saved = self.layout.variant_fields.raw[variant.to_index()].raw[field];
            place.local = *self.restored.entry(saved).or_insert_with(|| {
                self.locals.push(LocalDecl {
                    ty,
                    span: location.span(),
                    mutability: Mutability::Mut,
                });
                self.locals.len() - 1
            });
            place.projection.drain(..3);
        }
    }
}

impl BodyLowering<'_, '_> {
    /// Starts in the first state, and goes from each suspension to where it resumes. Says whether
    /// the terminator was one of those.
    pub(super) fn link_suspension(&mut self, terminator: &mir::Terminator) -> bool {
        let is_coroutine = self
            .proof
            .definition
            .is_some_and(|it| self.tcx().is_coroutine(it.to_def_id()));
        let (TerminatorKind::SwitchInt { targets, .. }, true) =
            (&self.body.blocks[0].terminator.kind, is_coroutine)
        else {
            return false;
        };
        let mut statements = self.body.blocks[self.position.0].statements.iter().rev();
        let next_state = statements.find_map(|it| match it.kind {
            StatementKind::SetDiscriminant { variant_index, .. } => Some(variant_index.to_index()),
            _ => None,
        });
        let state = match (&terminator.kind, next_state) {
            _ if self.position.0 == 0 => CoroutineArgs::UNRESUMED,
            (TerminatorKind::Return, Some(state)) if state >= CoroutineArgs::RESERVED_VARIANTS => {
                // Anything may run meanwhile, and the future may never be polled again.
                self.perform(Builtin::Opaque, Vec::new());
                state
            }
            _ => return false,
        };
        let resumed = targets.branches().find(|(case, _)| *case == state as u128);
        let target = self.block_for(resumed.map_or(targets.otherwise(), |(_, target)| target));
        self.goto(target);
        true
    }
}
