//! What is known of a procedure that may be compiled.

use std::cell::Cell;
use std::ptr::NonNull;

/// How one procedure is run.
#[derive(Default)]
pub struct Tier {
    /// The steps that the interpreter has taken in it.
    pub heat: Cell<u64>,
    /// Where its machine code starts.
    pub address: Cell<Option<NonNull<()>>>,
    /// Whether its code must ask about each access, as it has met a static or a fault.
    pub is_careful: Cell<bool>,
    pub is_refused: Cell<bool>,
    /// The highest status that its code has left with.
    pub gravest_exit: Cell<u8>,
}
