//! Casts: between numbers, between pointers, to unsized types, and transmutes.

use super::arithmetic::require_common_float;
use super::builder::BodyLowering;
use super::expr::{self, word};
use super::value::{Bytes, Piece, Value};
use crate::compiler::{Kind, Layout, Lowered, Slot, Unsizing, unmodelled, word};
use crate::lang::ast::{Builtin, Expr, Hint, UnOp};
use rustc_public::mir::{CastKind, PointerCoercion};
use std::rc::Rc;

impl BodyLowering<'_, '_> {
    pub fn cast(&mut self, kind: CastKind, value: &Value, to: &Rc<Layout>) -> Lowered<Value> {
        let from = value.layout.clone();
        match (from.kind, to.kind) {
            (Kind::FunctionPointer, Kind::Int { .. }) => self.depends_on_the_linker(),
            (Kind::Pointer(_), Kind::Int { .. }) => self.depends_on_addresses(),
            _ => {}
        }
        let op = match kind {
            CastKind::IntToInt => {
                return Ok(Value::new(
                    to,
                    [expr::resize(
                        self.scalar(value)?,
                        from.width(),
                        to.width(),
                        from.is_signed(),
                    )],
                ));
            }
            CastKind::FloatToFloat => UnOp::FloatToFloat(to.width()),
            CastKind::IntToFloat if from.is_signed() => UnOp::SignedToFloat(to.width()),
            CastKind::IntToFloat => UnOp::UnsignedToFloat(to.width()),
            CastKind::FloatToInt if to.is_signed() => UnOp::FloatToSigned(to.width()),
            CastKind::FloatToInt => UnOp::FloatToUnsigned(to.width()),
            CastKind::PointerExposeAddress | CastKind::PointerWithExposedProvenance => {
                let scalar = self.scalar(value)?;
                if self.is_proving() {
                    return Ok(self.builtin_value(Builtin::Opaque, vec![scalar], to));
                }
                return Ok(Value::new(
                    to,
                    [expr::resize(
                        scalar,
                        from.width(),
                        to.width(),
                        from.is_signed(),
                    )],
                ));
            }
            CastKind::PointerCoercion(PointerCoercion::Unsize) => return self.unsize(value, to),
            CastKind::PointerCoercion(
                PointerCoercion::ReifyFnPointer(_) | PointerCoercion::ClosureFnPointer(_),
            ) => {
                if self.is_proving() {
                    return Ok(self.unknown_value(to));
                }
                let Some(function) = self.lowering.compiler.resolve_for_pointer(from.ty) else {
                    return unmodelled("a pointer to an unresolved function");
                };
                return Ok(Value::new(
                    to,
                    [Expr::Address(self.lowering.function_object(function))],
                ));
            }
            CastKind::PointerCoercion(_) | CastKind::PtrToPtr | CastKind::FnPtrToPtr => {
                let mut scalars = self.scalars(value)?;
                scalars[0] = self.viewed_as(scalars[0].clone(), &from, to)?;
                if to.size > from.size {
                    scalars.push(self.unknown_word());
                }
                return Ok(Value::new(to, scalars));
            }
            CastKind::Transmute | CastKind::Subtype => return self.transmute(value, to),
        };
        [&from, to]
            .into_iter()
            .filter(|it| it.kind == Kind::Float)
            .try_for_each(|it| require_common_float(it))?;
        Ok(Value::new(to, [self.scalar(value)?.unary(op)]))
    }

    pub fn transmute(&mut self, value: &Value, to: &Rc<Layout>) -> Lowered<Value> {
        let from = &value.layout;
        // Stand-in layouts agree with the real ones only between a wrapper and what it wraps.
        if !(from.exact && to.exact) && self.unwrapped(from)?.ty != self.unwrapped(to)?.ty {
            let pointers = [self.unwrapped(from)?, self.unwrapped(to)?]
                .iter()
                .all(|it| matches!(it.kind, Kind::Pointer(_)));
            if !(pointers && from.size == to.size) {
                let arguments = self.as_arguments(value)?;
                return Ok(self.builtin_value(Builtin::Opaque, arguments, to));
            }
        }
        if self.is_proving() && from.size == to.size {
            let (old, new) = (self.unwrapped(from)?, self.unwrapped(to)?);
            if let (Kind::Pointer(_), Kind::Pointer(_)) = (old.kind, new.kind) {
                let mut scalars = self.scalars(value)?;
                scalars[0] = self.viewed_as(scalars[0].clone(), &old, &new)?;
                return Ok(Value::new(to, scalars));
            }
        }
        Ok(self.part(value, 0, to))
    }

    /// The address in a pointer that changes its type. A made-up layout holds only while the memory
    /// is seen as that one type, so the proof loses sight of memory that gets a second view.
    fn viewed_as(&mut self, address: Expr, from: &Layout, to: &Layout) -> Lowered<Expr> {
        let (Kind::Pointer(old), Kind::Pointer(new), true) =
            (from.kind, to.kind, self.is_proving())
        else {
            return Ok(address);
        };
        let (old, new) = (self.layout(old)?, self.layout(new)?);
        if old.exact && new.exact {
            return Ok(address);
        }
        let (old, new) = (self.unwrapped(&old)?, self.unwrapped(&new)?);
        let is_same = old.ty == new.ty
            || match (old.kind, new.kind) {
                _ if old.lacks_room() => false,
                (Kind::Array { element, .. } | Kind::Slice(element), Kind::Slice(other)) => {
                    element == other
                }
                (Kind::Array { element, .. } | Kind::Slice(element), _) => element == new.ty,
                _ => false,
            };
        Ok(match is_same {
            true => address,
            false => self.compute(Builtin::Hint(Hint::Hide), vec![address], word::sort()),
        })
    }

    /// The one field with a size, of the one field with a size, and so on.
    fn unwrapped(&mut self, layout: &Rc<Layout>) -> Lowered<Rc<Layout>> {
        for field in layout.fields.iter().filter(|_| layout.variants.is_empty()) {
            let inner = self.layout(field.ty)?;
            if inner.size == layout.size && inner.size > 0 {
                return self.unwrapped(&inner);
            }
        }
        Ok(layout.clone())
    }

    /// Widens the pointer in a reference, `Box`, `Rc`, `Pin` or the like.
    fn unsize(&mut self, value: &Value, to: &Rc<Layout>) -> Lowered<Value> {
        if let (Kind::Pointer(old), Kind::Pointer(new)) = (value.layout.kind, to.kind) {
            let scalars = self.scalars(value)?;
            let metadata = match self.lowering.compiler.unsizing(old, new) {
                Unsizing::Length(length) => word(length),
                Unsizing::Vtable(vtable) => self.allocation_address(vtable, 0)?,
                Unsizing::Same => scalars[1].clone(),
                Unsizing::Supertrait(entry) => self.vtable_entry(scalars[1].clone(), entry),
                Unsizing::Generic => self.unknown_word(),
            };
            let address = self.viewed_as(scalars[0].clone(), &value.layout, to)?;
            return Ok(Value::new(to, [address, metadata]));
        }
        let mut pieces: Vec<Piece> = Vec::new();
        for (old, new) in value.layout.fields.iter().zip(&to.fields) {
            let (old_layout, new_layout) = (self.layout(old.ty)?, self.layout(new.ty)?);
            if new_layout.size == 0 {
                continue;
            }
            let mut field = self.part(value, old.offset, &old_layout);
            if old.ty != new.ty {
                field = self.unsize(&field, &new_layout)?;
            }
            let slots = new_layout.slots.iter().flatten().map(|slot| Slot {
                offset: new.offset + slot.offset,
                ..*slot
            });
            pieces.extend(
                slots
                    .zip(self.scalars(&field)?)
                    .map(|(slot, expr)| Piece { slot, expr }),
            );
        }
        pieces.sort_by_key(|piece| piece.slot);
        Ok(Value {
            layout: to.clone(),
            bytes: Bytes::Pieces(pieces),
        })
    }
}
