//! The date and the time since the machine started, which differ from one moment to the next.

unsafe extern "Rust" {
    /// In nanoseconds.
    fn bicd_clock(is_date: bool) -> i64;
}

const SECOND: i64 = 1_000_000_000;
const DATES: [i32; 2] = [0, super::by_system(5, 0)];

/// In nanoseconds.
pub(crate) fn now(is_date: bool) -> i64 {
    // The 15th of January 2027, or a day of uptime.
    let start = if is_date { 1_799_971_200 } else { 86_400 };
    start * SECOND + unsafe { bicd_clock(is_date) }
}

pub unsafe fn clock_gettime(clock: i32, time: *mut [i64; 2]) -> i32 {
    let now = now(clock == DATES[0] || clock == DATES[1]);
    unsafe { *time = [now / SECOND, now % SECOND] };
    0
}
