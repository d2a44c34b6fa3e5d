//! The pollers, counters and sockets of a binary's runtime.

use std::sync::atomic::AtomicU32;

#[derive(Default)]
pub(crate) struct Source {
    pub is_counter: bool,
    /// The poller that watches it, and the token of its events.
    pub watcher: Option<(usize, u64)>,
    pub has_event: bool,
}

#[derive(Default)]
pub(crate) struct Polling {
    /// For each descriptor. Its copies share a source.
    pub indices: Vec<usize>,
    pub sources: Vec<Source>,
    pub writes: AtomicU32,
}
