//! Negative discriminants, and the niches beside them.

#[repr(i8)]
#[derive(Clone, Copy)]
pub enum Ng {
    A = -128,
    B = -1,
    C = 127,
}

pub fn negative(e: Ng) -> u8 {
    if e as i32 == -1 {
        1
    } else if e as u64 > 200 {
        2
    } else {
        3
    }
}

pub fn nested_options(e: Option<Option<Ng>>) -> u8 {
    match e {
        None => 0,
        Some(None) => 1,
        Some(Some(Ng::A)) => 2,
        Some(Some(Ng::B)) => 3,
        Some(Some(Ng::C)) => 4,
    }
}
