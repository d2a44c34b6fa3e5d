//! What each operator computes on Booleans and bit-vectors. A Boolean is one bit wide.

pub use super::ast::mask;
use super::ast::{BinOp, Rounding, UnOp};

/// Reads `value` as a two's complement number.
#[inline]
pub fn signed(value: u128, width: u8) -> i128 {
    let unused = 128 - u32::from(width);
    ((value << unused) as i128) >> unused
}

/// Reads a float of 32 or 64 bits; widening the first is exact.
#[inline]
pub fn float(value: u128, width: u8) -> f64 {
    if width == 32 {
        f64::from(f32::from_bits(value as u32))
    } else {
        f64::from_bits(value as u64)
    }
}

/// Rounds to a float of 32 or 64 bits. A double has over twice a single's precision, so computing
/// `+ - * /` or a square root in doubles and then rounding gives the exact single result.
#[inline]
pub fn float_bits(value: f64, width: u8) -> u128 {
    if width == 32 {
        (value as f32).to_bits().into()
    } else {
        value.to_bits().into()
    }
}

/// Applies `op` to an operand of `width` bits.
#[inline]
pub fn unary(op: UnOp, width: u8, value: u128) -> u128 {
    match op {
        UnOp::Not => !value & mask(width),
        UnOp::Neg => value.wrapping_neg() & mask(width),
        UnOp::ZeroExtend(_) => value,
        UnOp::SignExtend(to) => signed(value, width) as u128 & mask(to),
        UnOp::Extract { low, width } => (value >> low) & mask(width),
        UnOp::CountOnes => value.count_ones().into(),
        UnOp::LeadingZeros => (value.leading_zeros() - (128 - u32::from(width))).into(),
        UnOp::TrailingZeros => value.trailing_zeros().min(width.into()).into(),
        UnOp::FloatSqrt => float_bits(float(value, width).sqrt(), width),
        UnOp::FloatRound(rounding) => float_bits(round(float(value, width), rounding), width),
        UnOp::FloatToFloat(to) => float_bits(float(value, width), to),
        UnOp::SignedToFloat(32) => (signed(value, width) as f32).to_bits().into(),
        UnOp::SignedToFloat(_) => (signed(value, width) as f64).to_bits().into(),
        UnOp::UnsignedToFloat(32) => (value as f32).to_bits().into(),
        UnOp::UnsignedToFloat(_) => (value as f64).to_bits().into(),
        UnOp::FloatToSigned(to) => {
            let largest = (mask(to) >> 1) as i128;
            (float(value, width) as i128).clamp(-largest - 1, largest) as u128 & mask(to)
        }
        UnOp::FloatToUnsigned(to) => (float(value, width) as u128).min(mask(to)),
    }
}

fn round(value: f64, rounding: Rounding) -> f64 {
    match rounding {
        Rounding::Down => value.floor(),
        Rounding::Up => value.ceil(),
        Rounding::TowardZero => value.trunc(),
        Rounding::NearestAway => value.round(),
        Rounding::NearestEven => value.round_ties_even(),
    }
}

/// Applies `op`, where `width` is that of the right operand.
#[inline(always)]
pub fn binary(op: BinOp, width: u8, left: u128, right: u128) -> u128 {
    let all = mask(width);
    let signs = || (signed(left, width), signed(right, width));
    let floats = |apply: fn(f64, f64) -> f64| {
        float_bits(apply(float(left, width), float(right, width)), width)
    };
    match op {
        BinOp::Add | BinOp::Offset => left.wrapping_add(right) & all,
        BinOp::Sub => left.wrapping_sub(right) & all,
        BinOp::Mul => left.wrapping_mul(right) & all,
        BinOp::Div => left.checked_div(right).unwrap_or(all),
        BinOp::Rem => left.checked_rem(right).unwrap_or(left),
        BinOp::SignedDiv => match signs() {
            (left, 0) => {
                if left < 0 {
                    1
                } else {
                    all
                }
            }
            (left, right) => left.wrapping_div(right) as u128 & all,
        },
        BinOp::SignedRem => match signs() {
            (_, 0) => left,
            (left, right) => left.wrapping_rem(right) as u128 & all,
        },
        BinOp::And => left & right,
        BinOp::Or => left | right,
        BinOp::Xor => left ^ right,
        BinOp::Shl => {
            if right < width.into() {
                (left << right) & all
            } else {
                0
            }
        }
        BinOp::Shr => {
            if right < width.into() {
                left >> right
            } else {
                0
            }
        }
        BinOp::SignedShr => (signed(left, width) >> right.min(127)) as u128 & all,
        BinOp::Concat => (left << width) | right,
        BinOp::Eq => (left == right).into(),
        BinOp::Lt => (left < right).into(),
        BinOp::Le => (left <= right).into(),
        BinOp::SignedLt => (signs().0 < signs().1).into(),
        BinOp::SignedLe => (signs().0 <= signs().1).into(),
        BinOp::MulOverflows => left
            .checked_mul(right)
            .is_none_or(|product| product > all)
            .into(),
        BinOp::SignedMulOverflows => {
            let product = signs().0.checked_mul(signs().1);
            product
                .is_none_or(|product| signed(product as u128, width) != product)
                .into()
        }
        BinOp::FloatAdd => floats(|left, right| left + right),
        BinOp::FloatSub => floats(|left, right| left - right),
        BinOp::FloatMul => floats(|left, right| left * right),
        BinOp::FloatDiv => floats(|left, right| left / right),
        BinOp::FloatEq => (float(left, width) == float(right, width)).into(),
        BinOp::FloatLt => (float(left, width) < float(right, width)).into(),
        BinOp::FloatLe => (float(left, width) <= float(right, width)).into(),
    }
}
