//! The system's random numbers, and its number of cores. Both differ from one moment to the next.

use super::text::is_named;
use std::num::NonZero;

unsafe extern "Rust" {
    fn bicd_random() -> u64;
}

pub unsafe extern "C" fn getrandom(buffer: *mut u8, length: usize, _flags: u32) -> isize {
    let mut index = 0;
    while index < length {
        unsafe { *buffer.add(index) = bicd_random() as u8 };
        index += 1;
    }
    length as isize
}

/// What `dlsym` gives, or null for a function that has no model.
pub unsafe fn look_up(_library: *const u8, name: *const u8) -> *const () {
    match unsafe { is_named(name, b"getrandom\0") } {
        true => getrandom as *const (),
        false => std::ptr::null(),
    }
}

pub fn count_cores() -> std::io::Result<NonZero<usize>> {
    const COUNTS: [usize; 8] = [1, 2, 3, 4, 7, 8, 16, 96];
    let count = COUNTS[unsafe { bicd_random() } as usize % COUNTS.len()];
    Ok(unsafe { NonZero::new_unchecked(count) })
}
