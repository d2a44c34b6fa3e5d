//! A value in flight: its scalars, or the address at which it lies.

use super::expr;
use crate::compiler::{Layout, Slot};
use crate::lang::ast::Expr;
use std::rc::Rc;

#[derive(Clone)]
pub struct Value {
    pub layout: Rc<Layout>,
    pub bytes: Bytes,
}

#[derive(Clone)]
pub enum Bytes {
    /// Bytes that no piece holds are padding.
    Pieces(Vec<Piece>),
    /// The value is at this address.
    Memory(Expr),
}

#[derive(Clone)]
pub struct Piece {
    pub slot: Slot,
    pub expr: Expr,
}

impl Bytes {
    /// Scalars of `size` bytes each, one after the other.
    pub fn consecutive(scalars: impl IntoIterator<Item = Expr>, size: u64) -> Bytes {
        let slots = (0..).map(|index| Slot {
            offset: index * size,
            size,
        });
        Bytes::Pieces(
            slots
                .zip(scalars)
                .map(|(slot, expr)| Piece { slot, expr })
                .collect(),
        )
    }
}

impl Value {
    /// Of a type that is small enough to have slots.
    pub fn zero(layout: &Rc<Layout>) -> Value {
        let slots = layout.slots.iter().flatten();
        Value::new(layout, slots.map(|it| Expr::bits(it.size as u8 * 8, 0)))
    }

    /// A value from one expression for each of its slots.
    pub fn new(layout: &Rc<Layout>, scalars: impl IntoIterator<Item = Expr>) -> Value {
        let slots = layout.slots.iter().flatten();
        let pieces = slots
            .zip(scalars)
            .map(|(&slot, expr)| Piece { slot, expr })
            .collect();
        Value {
            layout: layout.clone(),
            bytes: Bytes::Pieces(pieces),
        }
    }
}

/// The bytes of `wanted`, from pieces in ascending order, with zeros for padding.
pub fn assemble(pieces: &[Piece], wanted: Slot) -> Expr {
    let bits = |bytes: u64| (bytes * 8) as u8;
    let mut parts: Vec<(Expr, u8)> = Vec::new();
    let mut at = wanted.offset;
    for piece in pieces {
        let (start, end) = (
            piece.slot.offset.max(at),
            piece.slot.end().min(wanted.end()),
        );
        if start >= end {
            continue;
        }
        if start > at {
            parts.push((Expr::bits(bits(start - at), 0), bits(start - at)));
        }
        let (low, width) = (bits(start - piece.slot.offset), bits(end - start));
        parts.push((
            expr::extract(piece.expr.clone(), piece.slot.width(), low, width),
            width,
        ));
        at = end;
    }
    if at < wanted.end() {
        parts.push((
            Expr::bits(bits(wanted.end() - at), 0),
            bits(wanted.end() - at),
        ));
    }
    expr::concat(parts)
}
