//! The C library's last error, and its words for one.

use super::by_system;
use super::per_thread::own;

unsafe extern "Rust" {
    fn bicd_last_error();
    fn bicd_wording() -> u64;
}

pub(crate) type Error = i32;

pub(crate) const NOT_PERMITTED: Error = 1;
pub(crate) const MISSING: Error = 2;
pub(crate) const BAD_DESCRIPTOR: Error = 9;
pub(crate) const WOULD_BLOCK: Error = by_system(11, 35);
pub(crate) const EXISTS: Error = 17;
pub(crate) const NOT_A_FOLDER: Error = 20;
pub(crate) const IS_A_FOLDER: Error = 21;
pub(crate) const INVALID: Error = 22;
pub(crate) const NO_SUCH_CALL: Error = 38;
pub(crate) const NOT_EMPTY: Error = by_system(39, 66);

/// With whether a model has set it.
static mut LAST_ERROR: (Error, bool) = (0, false);

/// Until a model has set it, it natively holds whatever the test harness left there.
pub unsafe fn last_error() -> *mut Error {
    let (error, is_set) = unsafe { &mut *own(&raw mut LAST_ERROR) };
    if !*is_set {
        unsafe { bicd_last_error() };
    }
    error
}

pub(crate) fn fail_with(error: Error) -> i64 {
    unsafe { *own(&raw mut LAST_ERROR) = (error, true) };
    -1
}

/// The result as the C library gives it.
pub(crate) fn or_minus_one(result: Result<i64, Error>) -> i64 {
    result.unwrap_or_else(fail_with)
}

pub(crate) fn status(result: Result<(), Error>) -> i32 {
    or_minus_one(result.map(|()| 0)) as i32
}

/// The C libraries agree on the words for these few. For the others, only a native run has the real ones.
pub unsafe fn describe_error(error: Error, text: *mut u8, room: usize) -> i32 {
    let words: &[u8] = match error {
        MISSING => b"No such file or directory\0",
        BAD_DESCRIPTOR => b"Bad file descriptor\0",
        EXISTS => b"File exists\0",
        NOT_A_FOLDER => b"Not a directory\0",
        IS_A_FOLDER => b"Is a directory\0",
        INVALID => b"Invalid argument\0",
        NOT_EMPTY => b"Directory not empty\0",
        _ => {
            unsafe { bicd_wording() };
            b"Error\0"
        }
    };
    unsafe { text.copy_from(words.as_ptr(), words.len().min(room)) };
    0
}
