//! The clocks, locks and heap of Windows, as std uses them.

use super::allocator::{allocate_zeroed, free, malloc};
use super::clock::now;
use super::errors::{fail_with, last_error};
use super::threads::sleep_on;
use std::sync::atomic::{AtomicU8, AtomicU32, Ordering::SeqCst};
use std::time::Duration;

const TRUE: i32 = 1;
/// Both clocks tick every 100 ns.
const TICKS_PER_SECOND: i64 = 10_000_000;
/// From 1601 to 1970.
const SECONDS_BEFORE_UNIX: i64 = 11_644_473_600;

pub fn count_ticks(ticks: &mut i64) -> i32 {
    *ticks = now(false) / 100;
    TRUE
}

pub fn tick_frequency(frequency: &mut i64) -> i32 {
    *frequency = TICKS_PER_SECOND;
    TRUE
}

pub fn file_time(halves: &mut [u32; 2]) {
    let ticks = now(true) / 100 + SECONDS_BEFORE_UNIX * TICKS_PER_SECOND;
    *halves = [ticks as u32, (ticks >> 32) as u32];
}

/// Std waits on single bytes and on words of four.
pub unsafe fn wait_on_address(
    address: *mut u8,
    expected: *const u8,
    size: usize,
    milliseconds: u32,
) -> i32 {
    const TIMED_OUT: i32 = 1_460;
    let has_changed = match size {
        1 => unsafe { AtomicU8::from_ptr(address).load(SeqCst) != *expected },
        _ => unsafe { AtomicU32::from_ptr(address.cast()).load(SeqCst) != *expected.cast::<u32>() },
    };
    let limit = (milliseconds != u32::MAX).then(|| Duration::from_millis(milliseconds.into()));
    if has_changed || sleep_on(address.cast(), limit) {
        return TRUE;
    }
    fail_with(TIMED_OUT);
    0
}

pub fn wake_one_at(address: *const AtomicU32) {
    super::threads::wake(address, 1);
}

pub fn wake_all_at(address: *const AtomicU32) {
    super::threads::wake(address, u64::MAX);
}

pub unsafe fn last_error_code() -> i32 {
    unsafe { *last_error() }
}

pub fn process_heap() -> usize {
    1
}

pub unsafe fn take_from_heap(_heap: usize, flags: u32, size: usize) -> *mut u8 {
    const ZEROED: u32 = 8;
    unsafe {
        if flags & ZEROED == 0 {
            malloc(size)
        } else {
            allocate_zeroed(size, 1)
        }
    }
}

pub unsafe fn give_to_heap(_heap: usize, _flags: u32, address: *mut u8) -> i32 {
    unsafe { free(address) };
    TRUE
}
