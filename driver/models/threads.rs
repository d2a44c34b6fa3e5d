//! Waking other threads, of which a test has none.

pub fn wake_one(_: &std::sync::atomic::AtomicU32) -> bool {
    false
}
