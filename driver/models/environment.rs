//! Environment variables, none of which is set.

unsafe extern "Rust" {
    fn bicd_read_environment();
}

pub unsafe fn getenv(name: *const u8) -> *const u8 {
    // Std asks for that whenever it starts a thread.
    if !unsafe { super::text::is_named(name, b"RUST_MIN_STACK\0") } {
        unsafe { bicd_read_environment() };
    }
    std::ptr::null()
}
