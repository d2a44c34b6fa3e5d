//! A crate with one of each kind of test and warning.

pub mod door;

pub fn size(grams: u16) -> char {
    if grams > 500 {
        'L'
    } else if grams > 900 {
        'X'
    } else {
        'S'
    }
}

pub fn next_number(number: u8) -> u8 {
    number + 1
}

pub fn row(number: u8) -> u8 {
    assert!(number != 13, "there is no locker 13");
    number / 10
}

#[cfg(feature = "express")]
pub fn express_fee(is_member: bool) -> u8 {
    if is_member {
        2
    } else {
        5
    }
}

pub fn excluded_by_name() -> u8 {
    7
}

pub fn excluded_by_pattern() -> u8 {
    8
}

#[allow(dead_code)]
fn unused(number: u8) -> u8 {
    number
}
