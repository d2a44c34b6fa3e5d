//! Constants, tables and variants that a feature changes.

const T: &[u8] = &[
    1,
    2,
    #[cfg(feature = "x")]
    3,
];
pub fn table(i: usize) -> u8 {
    if i < 2 {
        return 0;
    }
    if i < T.len() {
        1
    } else {
        2
    }
}

static ST: [u8; if cfg!(feature = "x") { 9 } else { 2 }] =
    [0; if cfg!(feature = "x") { 9 } else { 2 }];
pub fn static_table(i: usize) -> u8 {
    if i < 2 {
        return 0;
    }
    if i < ST.len() {
        1
    } else {
        2
    }
}

#[derive(Clone, Copy)]
pub enum M {
    A,
    #[cfg(feature = "x")]
    B,
    C,
}

pub fn shifted_discriminant(a: u8) -> u8 {
    if a < 2 {
        return 0;
    }
    if a == M::C as u8 {
        1
    } else {
        2
    }
}

#[derive(Clone, Copy)]
pub enum Dn {
    A = if cfg!(feature = "x") { 9 } else { 1 },
    B = 0,
}

pub fn chosen_discriminant(a: Dn) -> u8 {
    if a as u8 > 5 {
        1
    } else {
        2
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Two {
    A,
    C,
    #[cfg(feature = "x")]
    B,
}

pub fn third_variant(a: Two) -> u8 {
    if a == Two::A {
        return 0;
    }
    if a == Two::C {
        1
    } else {
        2
    }
}

fn lim<const N: u8>(a: u8) -> u8 {
    a.min(N)
}

#[cfg(not(feature = "x"))]
const L: u8 = 7;
#[cfg(feature = "x")]
const L: u8 = 255;
pub fn const_arg(a: u8) -> u8 {
    if lim::<L>(a) > 50 {
        1
    } else {
        2
    }
}

pub fn range_pat(a: u8) -> u8 {
    if a < 50 {
        return 0;
    }
    match a {
        0..=L => 1,
        _ => 2,
    }
}
