//! The language as text: `.bicd` files, and what `cargo bicd lower` prints. See `docs/language.md`.

mod expressions;
mod infer;
mod lexer;
mod names;
mod parser;
mod printer;
mod resolve;
mod spelling;
mod syntax;
#[cfg(test)]
mod tests;

pub use names::quoted;
pub use printer::print;

use super::ast::{BlockId, ProcId, Program};

pub const MAX_FILE_BYTES: usize = 16 << 20;
/// Brackets and prefix operators within each other.
const MAX_NESTING: u32 = 200;
/// Operators from the top of an expression to its furthest operand.
const MAX_DEPTH: u32 = 1000;
const MAX_DIGITS: usize = 4096;
/// In one procedure.
const MAX_BLOCKS: usize = 100_000;
const MAX_VARIABLES: usize = 100_000;
const MAX_REGION: u32 = (1 << 24) - 1;

/// Lines and columns count from 1, columns in characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub line: u32,
    pub column: u32,
}

impl Place {
    fn error<T>(self, message: impl Into<String>) -> Result<T, Error> {
        Err(Error {
            place: self,
            message: message.into(),
        })
    }
}

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{}:{}: {message}", place.line, place.column)]
pub struct Error {
    pub place: Place,
    pub message: String,
}

/// A file whose names all resolve and whose sorts all agree.
#[derive(Debug)]
pub struct Parsed {
    pub program: Program,
    pub assertions: Vec<Assertion>,
}

/// An `assert` statement, which has become a choice between two blocks without labels.
#[derive(Clone, Copy, Debug)]
pub struct Assertion {
    pub place: Place,
    pub procedure: ProcId,
    /// The block that it was written in.
    pub within: BlockId,
    pub fails: BlockId,
    pub holds: BlockId,
}

pub fn parse(text: &str) -> Result<Parsed, Error> {
    resolve::resolve(&parser::parse(text)?)
}

/// A file's text, from UTF-8 or from UTF-16 with a byte-order mark, with `\n` ending every line.
/// A byte that is neither becomes U+FFFD, which only a comment or a quoted name may hold.
pub fn decode(bytes: &[u8]) -> String {
    let wide = |rest: &[u8], read: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = rest.as_chunks().0.iter().copied().map(read).collect();
        String::from_utf16_lossy(&units)
    };
    let text = match bytes {
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    };
    (text.trim_start_matches('\u{feff}').replace("\r\n", "\n")).replace('\r', "\n")
}
