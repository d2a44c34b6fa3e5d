//! What is known of a procedure that may be compiled.

use super::context::Entry;
use std::cell::Cell;

/// How one procedure is run.
#[derive(Default)]
pub struct Tier {
    /// The steps that the interpreter has taken in it.
    pub heat: Cell<u64>,
    pub(super) entry: Cell<Option<Entry>>,
    /// Whether its code must ask about each access, as it has met a static or a fault.
    pub(super) is_careful: Cell<bool>,
    pub(super) is_refused: Cell<bool>,
    /// The highest [`super::context::Status`] that its code has left with.
    pub(super) gravest_exit: Cell<u8>,
}
