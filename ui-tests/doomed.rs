//! Functions with reachable code that always ends in an unintended panic.

/// Index equal to the length.
pub fn trailer(frame: &[u8]) -> u8 {
    if frame.is_empty() {
        return 0;
    }
    frame[frame.len()]
}

/// Index into a slice just found empty.
pub fn first_reading(readings: &[i32]) -> i32 {
    if readings.is_empty() {
        return readings[0];
    }
    0
}

/// Unwrap under an inverted `is_none` test.
pub fn timeout_ms(configured: Option<u32>) -> u32 {
    if configured.is_none() {
        configured.unwrap()
    } else {
        500
    }
}

/// Unwrap after `take()`.
pub fn close_session(session: &mut Option<u32>, audit: bool) -> u32 {
    let id = session.take().unwrap_or(0);
    if audit {
        return session.unwrap();
    }
    id
}

/// Subtraction with its operands swapped.
pub fn shortfall(have: u32, need: u32) -> u32 {
    if have < need {
        have - need
    } else {
        0
    }
}

/// Division under an inverted zero test.
pub fn mean(total: u64, count: u64) -> u64 {
    if count == 0 {
        total / count
    } else {
        total
    }
}

/// Addition that overflows for every value in its branch.
pub fn highlight(level: u8) -> u8 {
    if level >= 200 {
        level + 64
    } else {
        level
    }
}

/// Array index out of range in one match arm.
pub fn quarter_days(quarter: u8) -> u8 {
    let days = [90, 91, 92, 92];
    match quarter {
        1..=3 => days[usize::from(quarter) - 1],
        4 => days[usize::from(quarter)],
        _ => 0,
    }
}

/// Index left at the length by a finished loop.
pub fn sum_and_last(values: &[u8], want_last: bool) -> u8 {
    let mut sum = 0u8;
    let mut i = 0;
    while i < values.len() {
        sum = sum.wrapping_add(values[i]);
        i += 1;
    }
    if want_last {
        return values[i];
    }
    sum
}

fn baud_divisor(code: u8) -> Option<u16> {
    if code < 4 {
        Some(12 << code)
    } else {
        None
    }
}

/// Unwrap of a `None` that comes from a helper's body.
pub fn uart_divisor(code: u8) -> u16 {
    if code >= 8 {
        return baud_divisor(code).unwrap();
    }
    baud_divisor(code).unwrap_or(1)
}
