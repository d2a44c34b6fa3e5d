//! The locks that std builds on where it has no futex, as on macOS.

use super::threads::{wait, wake_all, wake_one};
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

const BUSY: i32 = 16;
const TIMED_OUT: i32 = 60;

/// The start of a `pthread_mutex_t` or a `pthread_cond_t`.
#[repr(C)]
pub struct Lock {
    signature: u64,
    word: AtomicU32,
}

pub fn try_mutex(mutex: &Lock) -> i32 {
    if mutex.word.swap(1, SeqCst) == 0 {
        0
    } else {
        BUSY
    }
}

pub fn lock_mutex(mutex: &Lock) -> i32 {
    while try_mutex(mutex) == BUSY {
        wait(&mutex.word, 1, None);
    }
    0
}

pub fn unlock_mutex(mutex: &Lock) -> i32 {
    mutex.word.store(0, SeqCst);
    wake_one(&mutex.word);
    0
}

pub fn notify_one(condition: &Lock) -> i32 {
    condition.word.fetch_add(1, SeqCst);
    wake_one(&condition.word);
    0
}

pub fn notify_all(condition: &Lock) -> i32 {
    condition.word.fetch_add(1, SeqCst);
    wake_all(&condition.word);
    0
}

pub fn await_notice(condition: &Lock, mutex: &Lock) -> i32 {
    await_notice_within(condition, mutex, None)
}

pub fn await_notice_within(condition: &Lock, mutex: &Lock, limit: Option<&[i64; 2]>) -> i32 {
    let notices = condition.word.load(SeqCst);
    unlock_mutex(mutex);
    let limit = limit.map(|it| Duration::new(it[0] as u64, it[1] as u32));
    let was_woken = wait(&condition.word, notices, limit);
    lock_mutex(mutex);
    if was_woken { 0 } else { TIMED_OUT }
}

pub fn new_semaphore(count: isize) -> &'static AtomicU32 {
    Box::leak(Box::new(AtomicU32::new(count as u32)))
}

/// Only [`await_semaphore`] reads the result, so it stays a time from now.
pub fn time_limit(_now: u64, nanoseconds: i64) -> u64 {
    nanoseconds as u64
}

/// Gives 0 unless the time ran out.
pub fn await_semaphore(count: &AtomicU32, nanoseconds: u64) -> isize {
    let limit = (nanoseconds != u64::MAX).then(|| Duration::from_nanos(nanoseconds));
    while count
        .try_update(SeqCst, SeqCst, |it| it.checked_sub(1))
        .is_err()
    {
        if !wait(count, 0, limit) {
            return 1;
        }
    }
    0
}

pub fn signal_semaphore(count: &AtomicU32) -> isize {
    count.fetch_add(1, SeqCst);
    wake_one(count).into()
}
