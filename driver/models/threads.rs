//! Waking other threads, of which a test has none, and ending its own.

static mut DESTRUCTOR: Option<unsafe extern "C" fn(*mut u8)> = None;

pub fn wake_one(_: &std::sync::atomic::AtomicU32) -> bool {
    false
}

/// It is never called, but stored, so that the search for side effects sees it in optimised code too.
pub fn register_destructor(_value: *mut u8, destructor: unsafe extern "C" fn(*mut u8)) {
    unsafe { DESTRUCTOR = Some(destructor) }
}
