//! Facts that hold inside a loop or after it.

/// Inside a loop body, after a `continue`.
pub fn printable_sum(text: &[u8]) -> u32 {
    let mut sum = 0u32;
    for &byte in text {
        if byte < 0x20 {
            continue;
        }
        if byte == b'\n' {
            break;
        }
        sum = sum.wrapping_add(u32::from(byte));
    }
    sum
}

/// After a loop: the negated exit condition.
pub fn scaled_size(mut size: u64) -> Option<u64> {
    while size >= 1_024 {
        size /= 1_024;
    }
    if size > 2_000 {
        return None;
    }
    Some(size)
}

/// Body of `for i in 0..n`: the index never reaches `n`.
pub fn ruler(marks: u8) -> String {
    let mut out = String::new();
    for i in 0..marks {
        if i == marks {
            out.push('|');
        } else {
            out.push('.');
        }
    }
    out
}

/// Needs a loop invariant: the slot stays below 8.
pub fn ring_slot(steps: u16) -> Option<u8> {
    let mut slot = 0u8;
    let mut left = steps;
    while left > 0 {
        slot = if slot == 7 { 0 } else { slot + 1 };
        left -= 1;
    }
    if slot > 7 {
        return None;
    }
    Some(slot)
}
