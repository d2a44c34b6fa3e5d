//! The state that a caught panic leaves behind.

/// Code after `catch_unwind` sees the state a panic left behind.
pub fn guarded_read(table: &[u8], at: usize) -> Option<u8> {
    let mut finished = false;
    let mut value = 0;
    let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        value = table[at];
        finished = true;
    }));
    if finished {
        Some(value)
    } else {
        None
    }
}

pub fn interrupted_closure(f: fn()) -> u8 {
    let mut x = 0;
    let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        x = 1;
        f();
        x = 0
    }));
    if x == 1 {
        1
    } else {
        2
    }
}
