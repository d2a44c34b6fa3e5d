//! Code that is live in a build without debug assertions.

/// `debug_assert!(false)`; the code after it is live in release builds.
pub fn gear_ratio(gear: u8) -> u8 {
    if gear > 5 {
        debug_assert!(false, "no such gear");
        return 1;
    }
    gear * 3
}

pub fn assertion_with_an_effect(mut a: u8) -> u8 {
    let b = a;
    debug_assert!({
        a ^= 1;
        true
    });
    if a == b {
        1
    } else {
        2
    }
}
