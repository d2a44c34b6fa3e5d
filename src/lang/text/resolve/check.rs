//! Checks the sorts in expressions, and builds their final form.

use super::{Scope, Target};
use crate::lang::ast::{BinOp, Expr, Sort, UnOp};
use crate::lang::text::syntax::{self, ExprKind};
use crate::lang::text::{Error, Place, spelling};
use num_bigint::BigInt;

pub(super) fn mismatch<T>(place: Place, wanted: &str, found: Sort) -> Result<T, Error> {
    place.error(format!(
        "expected {wanted}, found a value of sort `{}`",
        spelling::sort(found)
    ))
}

pub(super) fn same_sort(place: Place, wanted: Sort, found: Sort) -> Result<(), Error> {
    match wanted == found {
        true => Ok(()),
        false => mismatch(place, &format!("`{}`", spelling::sort(wanted)), found),
    }
}

/// The sorts that an operand may have.
#[derive(Clone, Copy)]
pub(super) enum Wanted {
    Any,
    Bool,
    Number,
    BoolOrBits,
    Bits,
    Bytes,
    Float,
}

impl Wanted {
    pub fn check(self, place: Place, found: Sort) -> Result<(), Error> {
        let is_bits = matches!(found, Sort::Bits(_));
        let (fits, wanted) = match self {
            Wanted::Any => return Ok(()),
            Wanted::Bool => (found == Sort::Bool, "`bool`"),
            Wanted::Number => (found != Sort::Bool, "`int` or a bit-vector"),
            Wanted::BoolOrBits => (found != Sort::Int, "`bool` or a bit-vector"),
            Wanted::Bits => (is_bits, "a bit-vector"),
            Wanted::Bytes => (
                is_bits && found.width().is_multiple_of(8),
                "a bit-vector of whole bytes",
            ),
            Wanted::Float => (
                matches!(found, Sort::Bits(32 | 64)),
                "a float (`bv32` or `bv64`)",
            ),
        };
        if fits {
            Ok(())
        } else {
            mismatch(place, wanted, found)
        }
    }
}

fn check_unary(op: UnOp, place: Place, operand: Sort) -> Result<(), Error> {
    use UnOp::*;
    let wanted = match op {
        Not | ZeroExtend(_) => Wanted::BoolOrBits,
        Neg => Wanted::Number,
        FloatSqrt | FloatRound(_) | FloatToFloat(_) | FloatToSigned(_) | FloatToUnsigned(_) => {
            Wanted::Float
        }
        _ => Wanted::Bits,
    };
    wanted.check(place, operand)?;
    match op {
        ZeroExtend(width) | SignExtend(width) if width < operand.width() => {
            mismatch(place, &format!("at most {width} bits"), operand)
        }
        Extract { low, width } if low.saturating_add(width) > operand.width() => mismatch(
            place,
            &format!("at least {} bits", u32::from(low) + u32::from(width)),
            operand,
        ),
        FloatToFloat(width) | SignedToFloat(width) | UnsignedToFloat(width)
            if width != 32 && width != 64 =>
        {
            place.error("a float has 32 or 64 bits")
        }
        _ => Ok(()),
    }
}

fn check_binary(op: BinOp, logical: bool, operands: [(Place, Sort); 2]) -> Result<(), Error> {
    use BinOp::*;
    let wanted = match op {
        _ if logical => Wanted::Bool,
        Eq => Wanted::Any,
        Add | Sub | Mul | Div | Rem | Lt | Le => Wanted::Number,
        And | Or | Xor => Wanted::BoolOrBits,
        FloatAdd | FloatSub | FloatMul | FloatDiv | FloatEq | FloatLt | FloatLe => Wanted::Float,
        _ => Wanted::Bits,
    };
    (operands.iter()).try_for_each(|&(place, sort)| wanted.check(place, sort))?;
    let [(_, left), (place, right)] = operands;
    match op {
        Concat if left.width().saturating_add(right.width()) > 128 => {
            place.error("a bit-vector has at most 128 bits")
        }
        Concat => Ok(()),
        _ => same_sort(place, left, right),
    }
}

fn number(value: &BigInt, place: Place, sort: Sort) -> Result<(Expr, Sort), Error> {
    let Sort::Bits(width) = sort else {
        return Ok((Expr::Int(value.to_string()), Sort::Int));
    };
    let limit = BigInt::from(1) << width;
    match u128::try_from(value & (&limit - 1u8)) {
        Ok(bits) if *value < limit && value * 2 >= -limit => Ok((Expr::bits(width, bits), sort)),
        _ => place.error(format!("this number does not fit in {width} bits")),
    }
}

impl<'f> Scope<'_, 'f> {
    pub fn expect(&mut self, expr: &'f syntax::Expr, wanted: Sort) -> Result<Expr, Error> {
        let (built, found) = self.expression(expr)?;
        same_sort(expr.place, wanted, found).map(|()| built)
    }

    pub fn expression(&mut self, expr: &'f syntax::Expr) -> Result<(Expr, Sort), Error> {
        match &expr.kind {
            ExprKind::Name(name) => Ok(match self.lookup(name, expr.place)? {
                (Target::Local(id), sort) => (Expr::Var(id), sort),
                (Target::Global(id), sort) => (Expr::Global(id), sort),
            }),
            ExprKind::Bool(value) => Ok((Expr::Bool(*value), Sort::Bool)),
            ExprKind::Number(value) => {
                number(value, expr.place, self.file.sorts.number(expr.place))
            }
            &ExprKind::Bits { width, value } => Ok((Expr::bits(width, value), Sort::Bits(width))),
            ExprKind::Address(name) => Ok((
                Expr::Address(self.file.object(name, expr.place)?),
                Sort::POINTER,
            )),
            ExprKind::Unary(op, operand) => {
                let (built, sort) = self.expression(operand)?;
                check_unary(*op, operand.place, sort)?;
                Ok((built.unary(*op), op.sort(sort)))
            }
            ExprKind::Binary {
                op,
                logical,
                operands,
            } => {
                let (left, right) = (
                    self.expression(&operands[0])?,
                    self.expression(&operands[1])?,
                );
                check_binary(
                    *op,
                    *logical,
                    [(operands[0].place, left.1), (operands[1].place, right.1)],
                )?;
                Ok((left.0.binary(*op, right.0), op.sort(left.1, right.1)))
            }
            ExprKind::Ite(operands) => {
                let condition = self.expect(&operands[0], Sort::Bool)?;
                let (then, sort) = self.expression(&operands[1])?;
                Ok((condition.ite(then, self.expect(&operands[2], sort)?), sort))
            }
        }
    }
}
