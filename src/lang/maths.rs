//! The functions of the platform's maths library, computed by this machine's.

use super::ops::{float, float_bits};

/// Whether every platform gives the same bits.
pub fn is_exact(name: &str) -> bool {
    matches!(name, "fmod" | "fma")
}

/// Applies a function, by its C name, to floats of `width` bits. `None` if it is unknown.
pub fn apply(name: &str, width: u8, arguments: &[u128]) -> Option<u128> {
    macro_rules! in_type {
        ($float:ty) => {{
            let argument = |index: usize| {
                arguments
                    .get(index)
                    .map(|&bits| float(bits, width) as $float)
            };
            let x = argument(0)?;
            f64::from(match name {
                "fmod" => x % argument(1)?,
                "fma" | "fmuladd" => x.mul_add(argument(1)?, argument(2)?),
                "pow" => x.powf(argument(1)?),
                "powi" => x.powi(argument(1)? as i32),
                "atan2" => x.atan2(argument(1)?),
                "hypot" => x.hypot(argument(1)?),
                "fdim" => (x - argument(1)?).max(0.0),
                "sin" => x.sin(),
                "cos" => x.cos(),
                "tan" => x.tan(),
                "asin" => x.asin(),
                "acos" => x.acos(),
                "atan" => x.atan(),
                "sinh" => x.sinh(),
                "cosh" => x.cosh(),
                "tanh" => x.tanh(),
                "asinh" => x.asinh(),
                "acosh" => x.acosh(),
                "exp" => x.exp(),
                "exp2" => x.exp2(),
                "expm1" => x.exp_m1(),
                "log" => x.ln(),
                "log2" => x.log2(),
                "log10" => x.log10(),
                "log1p" => x.ln_1p(),
                "cbrt" => x.cbrt(),
                _ => return None,
            })
        }};
    }
    Some(float_bits(
        if width == 32 {
            in_type!(f32)
        } else {
            in_type!(f64)
        },
        width,
    ))
}
