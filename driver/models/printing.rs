//! `print!` and its kin.

use std::fmt;

struct Discard;

impl fmt::Write for Discard {
    fn write_str(&mut self, _: &str) -> fmt::Result {
        Ok(())
    }
}

/// The text goes nowhere, but the code that formats it still runs.
pub fn print(text: fmt::Arguments<'_>) {
    if fmt::write(&mut Discard, text).is_err() {
        panic!("a formatting trait implementation returned an error");
    }
}

/// Std writes to the stream itself just before it aborts.
pub fn write_raw(_stream: *mut u8, bytes: &[u8]) -> std::io::Result<usize> {
    Ok(bytes.len())
}
