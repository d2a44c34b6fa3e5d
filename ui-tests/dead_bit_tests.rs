//! Tests of bits that a mask or an operator has already decided.

const DOOR_OPEN: u8 = 0x20;

/// Masked value compared with 1.
pub fn lamp_level(sensors: u8) -> u8 {
    if sensors & DOOR_OPEN == 1 {
        255
    } else {
        0
    }
}

/// `|` for `&` in a flag test.
pub fn access_letter(mode: u16) -> char {
    if mode | 0o200 != 0 {
        'w'
    } else {
        '-'
    }
}

/// Logical NOT ported as bitwise NOT; always-true `if` with no else.
#[rustfmt::skip]
pub fn try_claim(lock_word: u32) -> Result<(), ()> {
    if !(lock_word & 0x8) != 0 {
        return Ok(());
    }
    Err(())
}

/// Range of a right shift.
pub fn opcode_class(word: u16) -> u8 {
    let opcode = word >> 12;
    if opcode >= 0x10 {
        2
    } else if opcode >= 0x8 {
        1
    } else {
        0
    }
}

/// Range of `count_ones` on a masked value.
pub fn wheels_slipping(status: u8) -> &'static str {
    let wheels = (status & 0x0f).count_ones();
    if wheels > 4 {
        "all"
    } else if wheels > 0 {
        "some"
    } else {
        "none"
    }
}

/// Range of `leading_zeros` after a zero check.
pub fn bit_width(value: u32) -> u32 {
    if value == 0 {
        return 1;
    }
    let zeros = value.leading_zeros();
    if zeros == 32 {
        return 0;
    }
    32 - zeros
}
