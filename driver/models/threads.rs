//! Starting, joining and ending threads, and how they wait for each other.

use super::per_thread::own;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

unsafe extern "Rust" {
    fn bicd_spawn(function: unsafe fn(*mut Thread), argument: *mut Thread);
    fn bicd_wait(address: *const AtomicU32, nanoseconds: u64) -> u64;
    fn bicd_wake(address: *const AtomicU32, most: u64) -> u64;
}

const FOR_EVER: u64 = u64::MAX;

type Destructor = unsafe extern "C" fn(*mut u8);

/// Those of a test's own thread never run. They are stored all the same, so that the search for side effects sees them.
static mut DESTRUCTORS: Vec<(*mut u8, Destructor)> = Vec::new();

pub unsafe fn register_destructor(value: *mut u8, destructor: Destructor) {
    unsafe { (*own(&raw mut DESTRUCTORS)).push((value, destructor)) }
}

pub(crate) fn drop_own_values() {
    while let Some((value, destructor)) = unsafe { (*own(&raw mut DESTRUCTORS)).pop() } {
        unsafe { destructor(value) };
    }
}

pub struct Thread {
    start: unsafe extern "C" fn(*mut u8) -> *mut u8,
    argument: *mut u8,
    has_ended: AtomicU32,
}

unsafe fn live(thread: *mut Thread) {
    unsafe {
        ((*thread).start)((*thread).argument);
        drop_own_values();
        (*thread).has_ended.store(1, SeqCst);
        wake_all(&(*thread).has_ended);
    }
}

pub unsafe fn start_thread(
    handle: *mut *mut Thread,
    _attributes: *const u8,
    start: unsafe extern "C" fn(*mut u8) -> *mut u8,
    argument: *mut u8,
) -> i32 {
    let has_ended = AtomicU32::new(0);
    unsafe {
        *handle = Box::into_raw(Box::new(Thread {
            start,
            argument,
            has_ended,
        }));
        bicd_spawn(live, *handle);
    }
    0
}

pub unsafe fn join_thread(thread: *mut Thread, _result: *mut *mut u8) -> i32 {
    wait(unsafe { &(*thread).has_ended }, 0, None);
    0
}

fn nanoseconds(time: Duration) -> u64 {
    time.as_nanos().min(u128::from(FOR_EVER / 2)) as u64
}

/// Gives `false` if the time ran out.
pub fn wait(word: &AtomicU32, expected: u32, limit: Option<Duration>) -> bool {
    word.load(SeqCst) != expected || sleep_on(word, limit)
}

pub(crate) fn sleep_on(address: *const AtomicU32, limit: Option<Duration>) -> bool {
    unsafe { bicd_wait(address, limit.map_or(FOR_EVER, nanoseconds)) == 1 }
}

/// Gives how many were woken.
pub(crate) fn wake(address: *const AtomicU32, most: u64) -> u64 {
    unsafe { bicd_wake(address, most) }
}

pub fn wake_one(word: &AtomicU32) -> bool {
    wake(word, 1) == 1
}

pub fn wake_all(word: &AtomicU32) {
    wake(word, u64::MAX);
}

pub fn sleep(time: Duration) {
    unsafe { bicd_wait(std::ptr::null(), nanoseconds(time)) };
}

pub fn give_way() -> i32 {
    sleep(Duration::ZERO);
    0
}

/// The system call, with the two operations that locks outside std use.
pub unsafe fn futex(word: &AtomicU32, operation: i32, value: u32, limit: *const [i64; 2]) -> i64 {
    const PRIVATE: i32 = 128;
    const TIMED_OUT: i32 = 110;
    match operation & !PRIVATE {
        0 => {}
        1 => return wake(word, value.into()) as i64,
        _ => std::process::abort(),
    }
    let limit = unsafe { limit.as_ref() }.map(|it| Duration::new(it[0] as u64, it[1] as u32));
    if wait(word, value, limit) {
        return 0;
    }
    super::errors::fail_with(TIMED_OUT)
}

pub fn page_size() -> usize {
    4096
}
