//! The guards of locks and `RefCell`s: nobody else changes what one guards, and a second borrow panics.

use crate::compiler::{Function, Kind, Layout, Lowered, Slot, Tail};
use crate::lang::ast::{Builtin, Expr, Failure, Hint, Loan, Notion, Sort, Stmt};
use crate::lower::builder::BodyLowering;
use crate::lower::expr::word;
use crate::lower::value::Value;
use rustc_middle::ty::{self, TypeVisitableExt};
use rustc_public::mir::visit::{Location, MirVisitor, PlaceContext};
use rustc_public::mir::{self, BorrowKind, Operand, Rvalue, StatementKind, TerminatorKind};
use rustc_public::rustc_internal::internal;
use rustc_span::sym;
use std::rc::Rc;

/// The functions that give a guard, and whether each guard is the only one.
const GUARDING: &[(&str, bool)] = &[
    ("core::cell::RefCell::<T>::borrow", false),
    ("core::cell::RefCell::<T>::borrow_mut", true),
    ("std::sync::poison::mutex::Mutex::<T>::lock", true),
    ("std::sync::poison::rwlock::RwLock::<T>::read", false),
    ("std::sync::poison::rwlock::RwLock::<T>::write", true),
];
/// The field of each guard that leads to the value.
const POINTERS: &[&str] = &["value", "lock", "data"];

#[derive(Default)]
struct Mentions(Vec<mir::Local>);

impl MirVisitor for Mentions {
    fn visit_place(&mut self, place: &mir::Place, _: PlaceContext, _: Location) {
        self.0.push(place.local);
    }
}

impl<'tcx> BodyLowering<'_, 'tcx> {
    pub(super) fn watch_guards(&mut self) -> Lowered<()> {
        let tcx = self.tcx();
        for (local, declaration) in self.body.local_decls() {
            let name = internal(tcx, declaration.ty)
                .ty_adt_def()
                .and_then(|it| tcx.get_diagnostic_name(it.did()));
            if let Some(name @ ("RefCellRef" | "RefCellRefMut")) =
                name.as_ref().map(|it| it.as_str())
            {
                let layout = self.layout(rustc_public::ty::Ty::usize_ty())?;
                let address = self.allocate_local(&layout, true);
                self.notion(
                    Notion::Guard,
                    u32::from(name == "RefCellRefMut"),
                    vec![address.clone()],
                    None,
                );
                self.proof.guards.insert(local, address);
                self.release_guards([local]);
            }
        }
        Ok(())
    }

    fn release_guards(&mut self, locals: impl IntoIterator<Item = mir::Local>) {
        for local in locals {
            if let Some(address) = self.proof.guards.get(&local).cloned() {
                self.emit(Stmt::Store {
                    address,
                    value: word(0),
                });
            }
        }
    }

    /// A guard is known to be alive until it is used for anything but reaching its value.
    pub(super) fn release_guards_in_statement(&mut self, statement: &mir::Statement) {
        if self.proof.guards.is_empty() {
            return;
        }
        let is_dereferenced =
            |reference: &mir::Place| match &self.body.blocks[self.position.0].terminator.kind {
                TerminatorKind::Call { func, args, .. } => {
                    matches!(&args[..], [Operand::Move(only)] if only == reference)
                        && self
                            .callee_of(func)
                            .is_some_and(|it| self.tcx().item_name(it) == sym::deref_mut)
                }
                _ => false,
            };
        match &statement.kind {
            StatementKind::Assign(_, Rvalue::Ref(_, BorrowKind::Shared, _)) => {}
            StatementKind::Assign(target, Rvalue::Ref(..)) if is_dereferenced(target) => {}
            StatementKind::Assign(..) => {
                let mut mentions = Mentions::default();
                mentions.visit_statement(statement, self.location());
                self.release_guards(mentions.0);
            }
            _ => {}
        }
    }

    pub(super) fn release_guards_in_terminator(&mut self, terminator: &mir::Terminator) {
        if !self.proof.guards.is_empty() {
            let mut mentions = Mentions::default();
            mentions.visit_terminator(terminator, self.location());
            self.release_guards(mentions.0);
        }
    }

    fn location(&self) -> Location {
        mir::visit::terminator_location(self.body, &self.position.0)
    }

    pub(super) fn guarding_call(
        &mut self,
        function: Function<'tcx>,
        values: &[Value],
        result: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        let path = self.lowering.compiler.function_path(function);
        let Some(&(_, is_unique)) = GUARDING.iter().find(|it| it.0 == &*path) else {
            return Ok(None);
        };
        let (is_cell, address) = (result.variants.is_empty(), self.scalar(&values[0])?);
        if is_cell {
            let conflict = self.notion(
                Notion::Guarded,
                is_unique.into(),
                vec![address.clone()],
                Some(Sort::Bool),
            );
            self.fail_if(conflict, Failure::Explicit);
        }
        let guard = self.unseen_call(Builtin::Hint(Hint::Library), values, result)?;
        if let TerminatorKind::Call { destination, .. } =
            &self.body.blocks[self.position.0].terminator.kind
            && let Some(word) = self.proof.guards.get(&destination.local).cloned()
        {
            self.emit(Stmt::Store {
                address: word,
                value: address,
            });
        }
        let (tcx, value) = (self.tcx(), function.instance.args.type_at(0));
        // A raw pointer gets past a guard, and other readers may write to a cell.
        let is_private = !(value.has_erased_regions() || self.lowering.proof.has_unsafe_code)
            && (is_unique || value.is_freeze(tcx, self.lowering.compiler.env));
        Ok(Some(if is_private {
            self.with_own_value(guard)?
        } else {
            guard
        }))
    }

    /// Points a new guard at an unknown value that no other pointer leads to. The real one is unknown afterwards too.
    fn with_own_value(&mut self, guard: Value) -> Lowered<Value> {
        // A lock gives its guard whether or not it is poisoned.
        let holders = match &guard.layout.variants[..] {
            [] => vec![(0, guard.layout.ty)],
            variants => variants
                .iter()
                .flat_map(|it| &it.fields)
                .map(|it| (it.offset, it.ty))
                .collect(),
        };
        let inner = self.layout(holders[0].1)?;
        let field = self
            .field_named(&inner, POINTERS)?
            .filter(|_| holders.iter().all(|it| it.0 == holders[0].0));
        let Some((offset, pointer)) = field else {
            return Ok(guard);
        };
        let pointee = match (pointer.kind, internal(self.tcx(), pointer.ty).kind()) {
            (Kind::Pointer(pointee), _) => pointee,
            (_, ty::Adt(_, arguments)) => {
                rustc_public::rustc_internal::stable(arguments.type_at(0))
            }
            _ => return Ok(guard),
        };
        let (pointee, mut slots) = (self.layout(pointee)?, guard.layout.slots.iter().flatten());
        let slot = slots.position(|it| *it == Slot::word(holders[0].0 + offset));
        let Some(slot) = slot.filter(|_| pointee.tail == Tail::Sized) else {
            return Ok(guard);
        };
        let mut scalars: Vec<Expr> = self.scalars(&guard)?;
        scalars[slot] = self.allocate_local(&pointee, true);
        self.lend(
            scalars[slot].clone(),
            Some(pointee.size),
            Loan {
                unique: true,
                plain: true,
            },
        );
        Ok(Value::new(&guard.layout, scalars))
    }
}
