//! Inline assembly may change its operands, and jump.

pub fn changes_a_register() -> u8 {
    let mut x = 0u64;
    unsafe { std::arch::asm!("inc {0}", inout(reg) x) };
    if x == 1 {
        1
    } else {
        2
    }
}

pub fn jumps_to_a_label(b: bool) -> u8 {
    let mut x = 0;
    unsafe { std::arch::asm!("jmp {}", label { x = 1; }) };
    if b && x == 1 {
        1
    } else {
        2
    }
}
