//! Likely bugs: calls that panic by accident, written by `cargo bicd` (format 1).

// next_number: `number + 1` overflows. [bicd 6cf3831e]
#[test]
#[cfg(debug_assertions)]
#[should_panic(expected = "attempt to add with overflow")]
fn next_number_panics() {
    use lockers::next_number;
    let _ = next_number(u8::MAX);
}
