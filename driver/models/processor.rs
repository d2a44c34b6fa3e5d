//! The processor's features. Even worlds have only the baseline, and odd ones have all.

unsafe extern "Rust" {
    fn bicd_processor() -> u64;
}

pub fn has_feature(_: u32) -> bool {
    unsafe { bicd_processor() & 1 == 1 }
}

#[cfg(target_arch = "x86_64")]
pub fn identify(_leaf: u32, _part: u32) -> std::arch::x86_64::CpuidResult {
    let [eax, ebx, ecx, edx] = [if has_feature(0) { u32::MAX } else { 0 }; 4];
    std::arch::x86_64::CpuidResult { eax, ebx, ecx, edx }
}
