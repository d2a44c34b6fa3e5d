//! The system's random numbers, and what else is left to chance. All differ from one moment to the next.

use super::text::bytes_of;
use std::num::NonZero;
use std::task::Waker;

unsafe extern "Rust" {
    pub(crate) fn bicd_random() -> u64;
}

pub unsafe extern "C" fn getrandom(buffer: *mut u8, length: usize, _flags: u32) -> isize {
    let mut index = 0;
    while index < length {
        unsafe { *buffer.add(index) = bicd_random() as u8 };
        index += 1;
    }
    length as isize
}

/// Those of macOS give 0.
pub unsafe fn fill_randomly(buffer: *mut u8, length: usize) -> i32 {
    unsafe { getrandom(buffer, length, 0) };
    0
}

/// That of Windows gives 1.
pub unsafe fn fill_from_process(buffer: *mut u8, length: usize) -> i32 {
    unsafe { fill_randomly(buffer, length) + 1 }
}

/// What `dlsym` gives, or null for a function that has no model.
pub unsafe fn look_up(_library: *const u8, name: *const u8) -> *const () {
    match unsafe { bytes_of(name) } == b"getrandom" {
        true => getrandom as *const (),
        false => std::ptr::null(),
    }
}

pub fn count_cores() -> std::io::Result<NonZero<usize>> {
    static mut COUNT: usize = 0;
    unsafe {
        if COUNT == 0 {
            let random = bicd_random() as usize;
            // Starting many threads is dear, so large machines come less often.
            COUNT = 1 + (random >> 1) % if random & 1 == 0 { 8 } else { 128 };
        }
        Ok(NonZero::new_unchecked(COUNT))
    }
}

/// Two wakers that are alike may still have different copies of their table.
pub fn will_wake(one: &Waker, other: &Waker) -> bool {
    one.data() == other.data()
        && std::ptr::eq(one.vtable(), other.vtable())
        && unsafe { bicd_random() } & 1 == 0
}
