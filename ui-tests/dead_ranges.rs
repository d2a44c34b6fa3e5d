//! Comparisons with a value that a cast or an operation cannot give.

/// Negative test after `saturating_sub`.
pub fn take_stock(held: u32, wanted: u32) -> Option<u32> {
    let left = held.saturating_sub(wanted);
    if i64::from(left) < 0 {
        return None;
    }
    Some(left)
}

/// Harmless overflow check after widening.
pub fn padded_area(w: u16, h: u16) -> Result<u64, &'static str> {
    match (u64::from(w) * u64::from(h)).checked_add(64) {
        Some(total) => Ok(total),
        None => Err("too large"),
    }
}

/// Comparison after a widening cast.
pub fn clipped(sample: i8) -> i32 {
    let wide = sample as i32;
    if wide > 200 {
        200
    } else {
        wide
    }
}

/// Range of `x % n`.
pub fn is_weekend(day_number: u32) -> bool {
    match day_number % 7 {
        6 => true,
        7 => true,
        _ => false,
    }
}

/// Range of `min` and `max` applied the wrong way round.
pub fn volume_icon(requested: i32) -> char {
    let level = requested.min(0).max(100);
    if level < 50 {
        '-'
    } else {
        '+'
    }
}

/// Range of `clamp`.
pub fn heater_power(target: i16) -> u8 {
    let degrees = target.clamp(5, 30);
    if degrees < 0 {
        return 0;
    }
    if degrees > 22 {
        2
    } else {
        1
    }
}

/// Fact carried across `?`.
pub fn withdraw(balance: u64, amount: u64) -> Option<u64> {
    let rest = balance.checked_sub(amount)?;
    if amount > balance {
        return Some(0);
    }
    Some(rest)
}
