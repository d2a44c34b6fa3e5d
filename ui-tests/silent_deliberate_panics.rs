//! Panics, assertions and exits that somebody wrote on purpose.

/// `unreachable!()` that can never fire.
pub fn compass(turns: u32) -> char {
    match turns % 4 {
        0 => 'N',
        1 => 'E',
        2 => 'S',
        3 => 'W',
        _ => unreachable!(),
    }
}

/// `assert!` and `debug_assert!` that can never fire.
pub fn nibbles(byte: u8) -> (u8, u8) {
    let (high, low) = (byte >> 4, byte & 0x0f);
    assert!(high < 16, "high nibble out of range");
    debug_assert!(low < 16);
    (high, low)
}

/// `expect` that can never fire.
pub fn newest(samples: &[u16]) -> u16 {
    if samples.is_empty() {
        return 0;
    }
    *samples.last().expect("checked above")
}

/// Deliberate `panic!` and `todo!`.
pub fn header_size(version: u8) -> usize {
    match version {
        1 => 12,
        2 => todo!("second format"),
        _ => panic!("unknown version {version}"),
    }
}

/// Deliberate `process::exit`.
pub fn port_or_exit(port: Option<u16>) -> u16 {
    match port {
        Some(port) => port,
        None => std::process::exit(2),
    }
}

pub fn rethrows(r: Result<u8, String>) -> u8 {
    match r {
        Ok(v) => v,
        Err(e) => Err(e).expect("cannot go on"),
    }
}

pub const fn const_assert(a: usize) -> usize {
    if a > 3 {
        ["too large"][a];
    }
    a
}

fn die<T>(m: &str) -> T {
    panic!("{m}")
}

pub fn panics_in_a_helper(a: u8) -> u8 {
    if a > 3 {
        die("x")
    } else {
        a
    }
}

pub fn panics_in_a_closure(o: Option<u8>) -> u8 {
    if o.is_none() {
        o.unwrap_or_else(|| panic!("none"))
    } else {
        1
    }
}

/// How a `const fn` panicked before `panic!` was allowed there.
#[allow(unconditional_panic)]
pub const fn or_panic(result: Result<u8, ()>) -> u8 {
    [][match result {
        Ok(value) => return value,
        Err(()) => 0,
    }]
}
