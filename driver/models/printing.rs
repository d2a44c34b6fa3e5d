//! `print!` and its kin, and the two output streams. Only an isolated run keeps what they get.

use super::isolation::current;
use std::{fmt, io};

pub(crate) struct Stream(pub usize);

impl Stream {
    pub(crate) fn take(&self, bytes: &[u8]) -> usize {
        if let Some(world) = current() {
            world.streams[self.0].extend_from_slice(bytes);
            world.has_changed |= !bytes.is_empty();
        }
        bytes.len()
    }

    fn print(mut self, text: fmt::Arguments<'_>) {
        if fmt::write(&mut self, text).is_err() {
            panic!("a formatting trait implementation returned an error");
        }
    }
}

impl fmt::Write for Stream {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.take(text.as_bytes());
        Ok(())
    }
}

pub fn print(text: fmt::Arguments<'_>) {
    Stream(0).print(text);
}

pub fn print_error(text: fmt::Arguments<'_>) {
    Stream(1).print(text);
}

/// It passes the buffer by, as `print` does.
pub fn write_all_out(_stream: *mut u8, bytes: &[u8]) -> io::Result<()> {
    Stream(0).take(bytes);
    Ok(())
}

pub fn write_out(_stream: *mut u8, bytes: &[u8]) -> io::Result<usize> {
    Ok(Stream(0).take(bytes))
}

/// Std also writes to this stream itself, just before it aborts.
pub fn write_error(_stream: *mut u8, bytes: &[u8]) -> io::Result<usize> {
    Ok(Stream(1).take(bytes))
}
