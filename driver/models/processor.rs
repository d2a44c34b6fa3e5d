//! The processor's features. World 0 has only the baseline, and every other about half of them.

unsafe extern "Rust" {
    fn bicd_processor() -> u64;
}

pub fn has_feature(feature: u32) -> bool {
    let world = unsafe { bicd_processor() };
    let mixed = (world ^ (world >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mixed.rotate_right(feature) & 1 == 1
}
