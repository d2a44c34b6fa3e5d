//! NaN, and the two zeros.

/// Self-comparison detects NaN.
pub fn sign_code(level: f64) -> i8 {
    if level != level {
        return 9;
    }
    if level < 0.0 {
        -1
    } else {
        1
    }
}

/// NaN is neither below nor at-or-above.
pub fn trend(now: f32, before: f32) -> char {
    if now < before {
        'v'
    } else if now >= before {
        '^'
    } else {
        '?'
    }
}

/// Negative zero equals zero but has other bits.
pub fn zero_tag(value: f64) -> u8 {
    if value != 0.0 {
        return 2;
    }
    if value.to_bits() != 0 {
        1
    } else {
        0
    }
}

pub fn slice_with_a_nan(t: &[f32]) -> u8 {
    if t == t {
        1
    } else {
        2
    }
}

pub fn max_of_two_zeros(a: f32) -> u8 {
    if a.max(-a).to_bits() == 0x8000_0000 {
        1
    } else {
        2
    }
}

pub fn sign_of_a_nan(a: f32) -> u8 {
    if a == 0.0 {
        if (a / a).is_sign_negative() {
            1
        } else {
            3
        }
    } else {
        2
    }
}

pub mod fmax_total {
    pub fn f(x: f64) -> u8 {
        if x.max(0.0).total_cmp(&0.0).is_lt() {
            1
        } else {
            2
        }
    }
}

pub mod fmax_zero_a {
    pub fn f(x: f64) -> u8 {
        if x.max(0.0).is_sign_negative() {
            1
        } else {
            2
        }
    }
}

pub mod fmin_zero_a {
    pub fn f(x: f32) -> u8 {
        if x.min(-0.0).is_sign_positive() {
            1
        } else {
            2
        }
    }
}
