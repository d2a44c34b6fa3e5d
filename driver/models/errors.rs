//! The C library's last error, and its words for one.

unsafe extern "Rust" {
    fn bicd_last_error();
    fn bicd_wording() -> u64;
}

static mut LAST_ERROR: i32 = 0;

/// Natively it holds whatever the test harness left there.
pub unsafe fn last_error() -> *mut i32 {
    unsafe { bicd_last_error() };
    &raw mut LAST_ERROR
}

/// Only a native run has the real words.
pub unsafe fn describe_error(_number: i32, text: *mut u8, room: usize) -> i32 {
    let words = b"Error\0";
    unsafe {
        bicd_wording();
        text.copy_from(words.as_ptr(), words.len().min(room));
    }
    0
}
