//! The C library's last error, and its words for one.

use super::per_thread::own;

unsafe extern "Rust" {
    fn bicd_last_error();
    fn bicd_wording() -> u64;
}

static mut LAST_ERROR: i32 = 0;

/// Until a model has set it, it natively holds whatever the test harness left there.
pub unsafe fn last_error() -> *mut i32 {
    let place = own(&raw mut LAST_ERROR);
    if unsafe { *place } == 0 {
        unsafe { bicd_last_error() };
    }
    place
}

pub(crate) fn fail_with(error: i32) -> i64 {
    unsafe { *own(&raw mut LAST_ERROR) = error };
    -1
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
