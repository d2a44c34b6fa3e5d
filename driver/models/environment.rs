//! Environment variables, none of which is set.

unsafe extern "Rust" {
    fn bicd_read_environment();
}

pub unsafe fn getenv(_name: *const u8) -> *const u8 {
    unsafe { bicd_read_environment() };
    std::ptr::null()
}
