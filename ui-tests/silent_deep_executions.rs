//! Branches that only a long loop, a deep recursion or a long input reaches.

/// Branch that needs more than 100 loop iterations.
pub fn poll_outcome(busy_for: u32) -> Option<u32> {
    let mut polls = 0;
    while polls < busy_for {
        polls += 1;
        if polls == 300 {
            return None;
        }
    }
    Some(polls)
}

fn depth(levels: u16) -> u32 {
    if levels == 0 {
        0
    } else {
        1 + depth(levels - 1)
    }
}

/// Branch that needs deep recursion.
pub fn nesting_verdict(levels: u16) -> &'static str {
    if depth(levels) > 512 {
        "too deep"
    } else {
        "fine"
    }
}

/// Branch that needs a slice longer than 1,000.
pub fn is_long_document(text: &[u8]) -> bool {
    let mut lines = 0usize;
    for &byte in text {
        if byte == b'\n' {
            lines += 1;
        }
    }
    if lines > 2_500 {
        return true;
    }
    text.ends_with(b"...")
}
