//! What differs when lowering for proofs: what is assumed, what is left unknown, and where it is in the source.

mod callees;
mod configured;
mod contracts;
mod coroutines;
mod guards;
mod references;
mod sites;
mod strings;
mod unsafety;
mod validity;

pub use coroutines::without_state_machine;

use super::builder::{BodyLowering, BodyProof};
use super::place::{Base, Place};
use super::{Direction, Lowering};
use crate::compiler::{Compiler, Layout, Lowered, word};
use crate::lang::ast::{Builtin, Hint, Origin};
use crate::model::regions::{Analysis, Body, Reference, SourceMap};
use crate::source::configuration::Configuration;
use rustc_data_structures::fx::FxHashMap;
use rustc_hir::def_id::{DefId, LocalDefId};
use rustc_middle::ty::{self, TyCtxt, TypeVisitableExt};
use rustc_public::mir::{self, CastKind, Operand, Rvalue, StatementKind, TerminatorKind};
use rustc_public::rustc_internal::internal;
use sites::Sites;

/// What lowering a crate for proofs collects besides the program.
#[derive(Default)]
pub struct CrateProof<'tcx> {
    configuration: Option<Configuration<'tcx>>,
    /// Whether each of std's functions met so far is looked into.
    transparent: FxHashMap<DefId, bool>,
    contracts: contracts::Index,
    has_unsafe_code: bool,
    references: Vec<Vec<Reference>>,
    sites: FxHashMap<LocalDefId, Sites>,
}

/// Lowers every function of the compiled crate for proving.
pub fn analysis(tcx: TyCtxt<'_>, mut source: SourceMap) -> Analysis {
    let mut lowering = Lowering::new(
        Compiler::new(tcx, &[]),
        Direction::Proving,
        std::slice::from_ref(&source),
    );
    lowering.proof.has_unsafe_code = unsafety::has_unsafe_code(tcx);
    let mut roots = Vec::new();
    for function in &source.functions {
        let root = lowering.compiler.local_function(function.definition);
        let procedure = (!function.derived).then(|| lowering.request(root, 0));
        roots.push((root.instance.def_id().expect_local(), procedure));
    }
    let program = lowering.finish();
    let proof = &mut lowering.proof;
    let mut bodies: Vec<Body> = Vec::new();
    for (definition, procedure) in roots {
        let sites = proof.sites.remove(&definition);
        let describe = |sites: Sites| {
            sites.describe(tcx, definition, proof.configuration(tcx), &mut source.files)
        };
        bodies.push(Body {
            procedure,
            ..sites.map(describe).unwrap_or_default()
        });
    }
    sites::drop_copied_attempts(&mut bodies);
    let mut references = std::mem::take(&mut proof.references);
    references.resize(program.procedures.len(), Vec::new());
    for (references, procedure) in references.iter_mut().zip(&program.procedures) {
        // A body that failed to lower may have lost its parameters.
        references.retain(|it| it.at < procedure.parameters.len() as u64);
    }
    Analysis {
        source,
        program,
        bodies,
        references,
        is_narrow: word::is_narrow(),
    }
}

impl<'tcx> CrateProof<'tcx> {
    fn configuration(&mut self, tcx: TyCtxt<'tcx>) -> &mut Configuration<'tcx> {
        self.configuration
            .get_or_insert_with(|| Configuration::new(tcx))
    }
}

impl<'tcx> BodyLowering<'_, 'tcx> {
    fn tcx(&self) -> TyCtxt<'tcx> {
        self.lowering.compiler.tcx
    }

    fn configuration(&mut self) -> &mut Configuration<'tcx> {
        self.lowering
            .proof
            .configuration(self.lowering.compiler.tcx)
    }

    /// Notes what the parameters promise, once they have been received.
    pub fn begin_proof(&mut self) -> Lowered<()> {
        let references = self.parameter_references()?;
        let all = &mut self.lowering.proof.references;
        all.resize(self.lowering.program.procedures.len(), Vec::new());
        all.push(references);
        let Some((_, index)) = self.lowering.compiler.subject_definition(self.function) else {
            return Ok(());
        };
        let definition = self.function.instance.def_id().expect_local();
        self.proof = BodyProof {
            definition: Some(definition),
            configured: self.configuration().of_body(definition),
            is_root: self.lowering.compiler.local_function(index) == self.function,
            ..BodyProof::default()
        };
        self.watch_guards()?;
        if self.proof.is_root {
            let sites = Sites::new(self.tcx(), definition);
            self.lowering.proof.sites.insert(definition, sites);
            for local in 1..=self.body.arg_locals().len() {
                let place = self.local(local)?;
                self.assume_valid_at(&place)?;
            }
        }
        Ok(())
    }

    pub fn statement_for_proof(&mut self, statement: &mir::Statement) -> Lowered<()> {
        self.release_guards_in_statement(statement);
        let StatementKind::Assign(target, rvalue) = &statement.kind else {
            return self.statement(statement);
        };
        self.enter_site(statement.span, false);
        self.assume_defined(rvalue)?;
        if self.compares_addresses(rvalue) {
            let place = self.place(target)?;
            let unknown = self.unknown_value(&place.layout);
            return self.write(&place, &unknown);
        }
        if let Some(operand) = self.punned_pointer(rvalue) {
            let (value, place) = (self.operand(operand)?, self.place(target)?);
            let arguments = self.as_arguments(&value)?;
            let unknown = self.builtin_value(Builtin::Opaque, arguments, &place.layout);
            return self.write(&place, &unknown);
        }
        if let Rvalue::Cast(CastKind::Transmute, Operand::Copy(source), _) = rvalue
            && !source.projection.is_empty()
        {
            self.proof.box_pointers.insert(target.local);
        }
        self.statement(statement)?;
        self.renew_string_token(target, rvalue)?;
        self.assume_valid_result(target, rvalue)?;
        self.mark_configured_result(statement.span, target, rvalue)
    }

    /// Says whether it has lowered the terminator too.
    pub fn terminator_for_proof(&mut self, terminator: &mir::Terminator) -> bool {
        self.release_guards_in_terminator(terminator);
        if self.link_suspension(terminator) {
            return true;
        }
        match &terminator.kind {
            TerminatorKind::Goto { .. } | TerminatorKind::Unreachable => {}
            TerminatorKind::Assert { .. }
            | TerminatorKind::Call {
                target: Some(_), ..
            } => {
                self.enter_site(terminator.span, true);
            }
            _ => self.enter_site(terminator.span, false),
        }
        false
    }

    /// What the crate's own code casts to or from a pointer to a generic type, whose layout is made up.
    fn punned_pointer<'r>(&self, rvalue: &'r Rvalue) -> Option<&'r Operand> {
        let Rvalue::Cast(kind @ (CastKind::Transmute | CastKind::PtrToPtr), operand, to) = rvalue
        else {
            return None;
        };
        let (from, to) = (
            internal(self.tcx(), operand.ty(self.body.locals()).ok()?),
            internal(self.tcx(), *to),
        );
        // The compiler reads a box by transmuting its `NonNull`.
        let reads_box = *kind == CastKind::Transmute && from.is_adt() && to.is_raw_ptr();
        let is_generic = from.has_param() || to.has_param();
        (self.procedure.origin == Origin::Subject && is_generic && from != to && !reads_box)
            .then_some(operand)
    }

    /// Addresses promise nothing, and a made-up layout does not even keep them apart.
    fn compares_addresses(&self, rvalue: &Rvalue) -> bool {
        match rvalue {
            Rvalue::BinaryOp(_, left, _) if self.procedure.origin == Origin::Subject => {
                let ty = left.ty(self.body.locals()).ok();
                ty.is_some_and(|ty| internal(self.tcx(), ty).is_any_ptr())
            }
            _ => false,
        }
    }

    /// What the crate's own raw pointer points at may be anywhere, and may change at any time.
    pub fn hide_raw_target(&mut self, local: mir::Local, pointer: &Layout, target: Place) -> Place {
        let is_raw = || matches!(internal(self.tcx(), pointer.ty).kind(), ty::RawPtr(..));
        match &target.base {
            Base::Memory(address)
                if self.proof.definition.is_some()
                    && is_raw()
                    && !self.proof.box_pointers.contains(&local) =>
            {
                let hidden = self.compute(
                    Builtin::Hint(Hint::Hide),
                    vec![address.clone()],
                    word::sort(),
                );
                Place {
                    base: Base::Memory(hidden),
                    ..target
                }
            }
            _ => target,
        }
    }
}
