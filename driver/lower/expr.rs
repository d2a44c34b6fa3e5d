//! Expression builders that fold constants.

use crate::compiler::word;
use crate::lang::ast::{BinOp, Expr, ObjectId, Sort, UnOp};
use crate::lang::ops;

/// A `usize`.
pub fn word(value: u64) -> Expr {
    Expr::bits(word::width(), value.into())
}

pub fn address(object: ObjectId) -> Expr {
    resize(
        Expr::Address(object),
        Sort::POINTER.width(),
        word::width(),
        false,
    )
}

pub fn constant(expr: &Expr) -> Option<u128> {
    match *expr {
        Expr::Bits { value, .. } => Some(value),
        Expr::Bool(value) => Some(value.into()),
        _ => None,
    }
}

/// Applies an operator that takes two vectors of one width.
pub fn binary(op: BinOp, left: Expr, right: Expr) -> Expr {
    match (&left, &right) {
        (&Expr::Bits { width, value: left }, &Expr::Bits { value: right, .. }) => {
            let value = ops::binary(op, width, left, right);
            match op.sort(Sort::Bits(width), Sort::Bits(width)) {
                Sort::Bool => Expr::Bool(value != 0),
                _ => Expr::bits(width, value),
            }
        }
        (_, Expr::Bits { value: 0, .. })
            if matches!(op, BinOp::Add | BinOp::Sub | BinOp::Offset) =>
        {
            left
        }
        (_, Expr::Bits { value: 1, .. })
            if matches!(op, BinOp::Mul | BinOp::Div | BinOp::SignedDiv) =>
        {
            left
        }
        _ => left.binary(op, right),
    }
}

pub fn not(condition: Expr) -> Expr {
    match condition {
        Expr::Bool(value) => Expr::Bool(!value),
        Expr::Unary {
            op: UnOp::Not,
            operand,
        } => *operand,
        other => other.unary(UnOp::Not),
    }
}

/// A Boolean as Rust's one-byte `bool`.
pub fn to_byte(condition: Expr) -> Expr {
    match condition {
        Expr::Bool(value) => Expr::bits(8, value.into()),
        other => other.unary(UnOp::ZeroExtend(8)),
    }
}

pub fn is_true(byte: Expr) -> Expr {
    not(binary(BinOp::Eq, byte, Expr::bits(8, 0)))
}

pub fn offset(address: Expr, bytes: u64) -> Expr {
    match address {
        Expr::Binary {
            op: BinOp::Offset,
            left,
            right,
        } if constant(&right).is_some() => binary(
            BinOp::Offset,
            *left,
            binary(BinOp::Add, *right, word(bytes)),
        ),
        other => binary(BinOp::Offset, other, word(bytes)),
    }
}

/// `width` bits of a vector of `of` bits, from bit `low` up.
pub fn extract(value: Expr, of: u8, low: u8, width: u8) -> Expr {
    match constant(&value) {
        _ if width == of => value,
        Some(bits) => Expr::bits(width, bits >> low),
        None => value.unary(UnOp::Extract { low, width }),
    }
}

/// An integer cast.
pub fn resize(value: Expr, from: u8, to: u8, signed: bool) -> Expr {
    let op = if signed {
        UnOp::SignExtend(to)
    } else {
        UnOp::ZeroExtend(to)
    };
    match constant(&value) {
        _ if to <= from => extract(value, from, 0, to),
        Some(bits) => Expr::bits(to, ops::unary(op, from, bits)),
        None => value.unary(op),
    }
}

/// Joins vectors with their widths, the lowest first.
pub fn concat(parts: Vec<(Expr, u8)>) -> Expr {
    let joined = parts
        .into_iter()
        .reduce(|(low, low_width), (high, high_width)| {
            let width = low_width + high_width;
            let both = match (constant(&low), constant(&high)) {
                (_, Some(0)) => resize(low, low_width, width, false),
                (Some(low), Some(high)) => Expr::bits(width, high << low_width | low),
                _ => high.binary(BinOp::Concat, low),
            };
            (both, width)
        });
    joined.expect("a scalar has at least one part").0
}
