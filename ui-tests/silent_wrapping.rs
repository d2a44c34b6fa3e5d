//! Arithmetic that wraps, always or in a release build, and casts that change a sign.

/// Narrowing cast to a signed type.
pub fn jump_dir(word: u32) -> char {
    if (word as i16) < 0 {
        '<'
    } else {
        '>'
    }
}

/// Wrapping addition can make a value smaller.
pub fn next_sequence(seq: u16) -> u16 {
    let next = seq.wrapping_add(1);
    if next < seq {
        1
    } else {
        next
    }
}

/// `wrapping_abs` of the minimum is negative.
pub fn magnitude(delta: i32) -> i32 {
    let size = delta.wrapping_abs();
    if size < 0 {
        i32::MAX
    } else {
        size
    }
}

/// Branch reachable only when overflow wraps in release builds.
pub fn region_end(base: u32, len: u32) -> Option<u32> {
    let end = base + len;
    if end < base {
        return None;
    }
    Some(end)
}

pub fn next_power(a: u8) -> u8 {
    if a.next_power_of_two() == 0 {
        1
    } else {
        2
    }
}

pub fn square(a: u8) -> u8 {
    if a > 0 && a.pow(2) == 0 {
        1
    } else {
        2
    }
}

pub fn next_multiple(a: u8) -> u8 {
    if a.next_multiple_of(16) < a {
        1
    } else {
        2
    }
}

pub fn open_range(a: u8) -> u8 {
    let mut r = a..;
    r.next();
    if r.start < a {
        1
    } else {
        2
    }
}

pub fn sum_of_references(a: &u8, b: &u8) -> u8 {
    if a + b < *a {
        1
    } else {
        2
    }
}
