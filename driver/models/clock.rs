//! The time of day, which differs between worlds.

unsafe extern "Rust" {
    fn bicd_clock() -> u16;
}

pub unsafe fn clock_gettime(_clock: i32, time: *mut [i64; 2]) -> i32 {
    unsafe { *time = [1_800_000_000 + i64::from(bicd_clock()), 0] };
    0
}
