//! The processor's features. World 0 has only the baseline, and every other about half of them. The widest has all.

unsafe extern "Rust" {
    fn bicd_processor() -> u64;
}

pub fn has_feature(feature: u32) -> bool {
    let world = unsafe { bicd_processor() };
    let mixed = (world ^ (world >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    world == u64::MAX || mixed.rotate_right(feature) & 1 == 1
}

/// As a program is told it. Std's own use of it shows in no result.
pub(crate) fn page_size() -> i64 {
    const LARGE_PAGES: u32 = 63;
    if has_feature(LARGE_PAGES) {
        16_384
    } else {
        4096
    }
}

#[cfg(target_arch = "x86_64")]
pub unsafe fn load_16(from: *const std::arch::x86_64::__m128i) -> std::arch::x86_64::__m128i {
    unsafe { from.read_unaligned() }
}

#[cfg(target_arch = "x86_64")]
pub unsafe fn load_32(from: *const std::arch::x86_64::__m256i) -> std::arch::x86_64::__m256i {
    unsafe { from.read_unaligned() }
}
