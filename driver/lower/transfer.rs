//! Moving values between variables and memory.

use super::builder::BodyLowering;
use super::expr::{self, word};
use super::value::{Bytes, Piece, Value, assemble};
use crate::compiler::{Layout, Lowered, Slot, unmodelled};
use crate::lang::ast::{Builtin, Expr, Sort, Stmt, VarId};
use std::rc::Rc;

impl BodyLowering<'_, '_> {
    pub fn load(&mut self, address: Expr, width: u8) -> Expr {
        let target = self.temporary(Sort::Bits(width));
        self.emit(Stmt::Load { target, address });
        Expr::Var(target)
    }

    pub fn read_slot(&mut self, bytes: &Bytes, slot: Slot) -> Expr {
        match bytes {
            Bytes::Pieces(pieces) => assemble(pieces, slot),
            Bytes::Memory(address) => {
                self.load(expr::offset(address.clone(), slot.offset), slot.width())
            }
        }
    }

    /// One expression for each slot of the value's type.
    pub fn scalars(&mut self, value: &Value) -> Lowered<Vec<Expr>> {
        let Some(slots) = &value.layout.slots else {
            return unmodelled("a large value used as a scalar");
        };
        Ok(slots
            .iter()
            .map(|&slot| self.read_slot(&value.bytes, slot))
            .collect())
    }

    /// A number or a thin pointer, or the address in a wide one.
    pub fn scalar(&mut self, value: &Value) -> Lowered<Expr> {
        self.scalars(value)?
            .into_iter()
            .next()
            .map_or_else(|| unmodelled("an empty value used as a scalar"), Ok)
    }

    /// The part of `value` that starts at `offset`.
    pub fn part(&mut self, value: &Value, offset: u64, layout: &Rc<Layout>) -> Value {
        let bytes = match (&value.bytes, &layout.slots) {
            (Bytes::Pieces(pieces), Some(slots)) => {
                let shifted = slots.iter().map(|slot| Slot {
                    offset: offset + slot.offset,
                    ..*slot
                });
                return Value::new(layout, shifted.map(|slot| assemble(pieces, slot)));
            }
            _ => Bytes::Memory(expr::offset(self.address_of(value), offset)),
        };
        Value {
            layout: layout.clone(),
            bytes,
        }
    }

    /// Where the value is in memory, after putting a copy there if it was not.
    pub fn address_of(&mut self, value: &Value) -> Expr {
        if let Bytes::Memory(address) = &value.bytes {
            return address.clone();
        }
        let address = self.allocate_local(&value.layout, true);
        self.store(address.clone(), value);
        address
    }

    pub fn store(&mut self, address: Expr, value: &Value) {
        let pieces = match (&value.bytes, &value.layout.slots) {
            (Bytes::Pieces(pieces), _) => pieces.clone(),
            (from, Some(slots)) => slots
                .iter()
                .map(|&slot| Piece {
                    slot,
                    expr: self.read_slot(from, slot),
                })
                .collect(),
            (Bytes::Memory(from), None) => {
                return self.perform(
                    Builtin::Copy,
                    vec![address, from.clone(), word(value.layout.size)],
                );
            }
        };
        for piece in pieces {
            self.emit(Stmt::Store {
                address: expr::offset(address.clone(), piece.slot.offset),
                value: piece.expr,
            });
        }
    }

    /// New variables for a value of this type, which must have slots.
    pub fn variables_for(&mut self, layout: &Layout) -> Vec<VarId> {
        layout
            .slots
            .iter()
            .flatten()
            .map(|slot| self.temporary(Sort::Bits(slot.width())))
            .collect()
    }

    /// The result of a builtin, as a value of this type.
    pub fn builtin_value(
        &mut self,
        builtin: Builtin,
        mut arguments: Vec<Expr>,
        layout: &Rc<Layout>,
    ) -> Value {
        if layout.slots.is_none() {
            // A large result is written through an address that goes in as an argument.
            let address = self.allocate_local(layout, true);
            arguments.push(address.clone());
            self.perform(
                if builtin == Builtin::Unknown {
                    Builtin::Opaque
                } else {
                    builtin
                },
                arguments,
            );
            return Value {
                layout: layout.clone(),
                bytes: Bytes::Memory(address),
            };
        }
        let results = self.variables_for(layout);
        self.emit(Stmt::Builtin {
            results: results.clone(),
            builtin,
            arguments,
        });
        Value::new(layout, results.into_iter().map(Expr::Var))
    }

    pub fn unknown_value(&mut self, layout: &Rc<Layout>) -> Value {
        self.builtin_value(Builtin::Unknown, Vec::new(), layout)
    }
}
