//! Conditions that repeat, contradict or shadow an earlier one.

/// Else-if thresholds in the wrong order.
pub fn span_unit(secs: u64) -> char {
    if secs >= 60 {
        'm'
    } else if secs >= 3_600 {
        'h'
    } else if secs >= 86_400 {
        'd'
    } else {
        's'
    }
}

/// Repeated float condition.
pub fn fan_step(load: f32) -> u8 {
    if load < 0.5 {
        1
    } else if load < 0.5 {
        2
    } else {
        3
    }
}

/// `&&` for `||` in a range check (so month 0 always overflows).
pub fn month_index(month: u8) -> Option<u8> {
    if month < 1 && month > 12 {
        return None;
    }
    Some(month - 1)
}

/// Length check after an early return.
pub fn frame_kind(frame: &[u8]) -> u8 {
    if frame.len() < 8 {
        return 0;
    }
    if frame.len() < 4 {
        return 1;
    }
    2
}

/// Guarded match arm shadowed by an earlier guard.
pub fn shipping_band(grams: Option<u32>) -> u8 {
    match grams {
        Some(g) if g > 500 => 2,
        Some(g) if g > 2_000 => 3,
        Some(_) => 1,
        None => 0,
    }
}

/// Relation between two variables after ordering them.
pub fn ordered_gap(a: u32, b: u32) -> Option<u32> {
    let (low, high) = if a <= b { (a, b) } else { (b, a) };
    if high < low {
        return None;
    }
    Some(high - low)
}

/// Char range inside an earlier one.
pub fn token_class(c: char) -> u8 {
    if c.is_ascii_alphanumeric() {
        1
    } else if ('a'..='f').contains(&c) {
        2
    } else {
        0
    }
}

/// Float that passed a comparison cannot be NaN.
pub fn gain_or_unity(gain: f64) -> f64 {
    if gain > 0.0 {
        if gain.is_nan() {
            return 1.0;
        }
        return gain;
    }
    0.0
}
