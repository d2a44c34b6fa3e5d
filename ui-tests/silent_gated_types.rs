//! Types that a feature widens.

#[cfg(feature = "x")]
use core::primitive::u16 as Word;
#[cfg(not(feature = "x"))]
use core::primitive::u8 as Word;
pub fn imported_type(a: Word) -> u8 {
    if a as u32 > 300 {
        1
    } else {
        2
    }
}

#[cfg(not(feature = "x"))]
pub struct Id(pub u8);
#[cfg(feature = "x")]
pub struct Id(pub u16);
pub fn gated_struct(a: Id) -> u8 {
    if a.0 as u32 > 300 {
        1
    } else {
        2
    }
}

pub struct F {
    #[cfg(not(feature = "x"))]
    pub n: u8,
    #[cfg(feature = "x")]
    pub n: u16,
}

pub fn gated_field(a: F) -> u8 {
    if a.n as u32 > 300 {
        1
    } else {
        2
    }
}

pub fn gated_param(#[cfg(not(feature = "x"))] a: u8, #[cfg(feature = "x")] a: u16) -> u8 {
    if a as u32 > 300 {
        1
    } else {
        2
    }
}

#[cfg(not(feature = "x"))]
pub type W = u8;
#[cfg(feature = "x")]
pub type W = u16;
pub struct G {
    n: W,
}

pub enum En {
    A(W),
    B,
}

pub fn alias_in_a_field(G { n }: G) -> u8 {
    if n as u32 > 300 {
        1
    } else {
        2
    }
}

pub fn alias_in_a_variant(e: En) -> u8 {
    let En::A(n) = e else { return 0 };
    if n as u32 > 300 {
        1
    } else {
        2
    }
}

pub fn alias_slice(v: &[W]) -> u8 {
    for &n in v {
        if n as u32 > 300 {
            return 1;
        }
    }
    2
}

pub fn alias_try(v: Option<W>) -> Option<u8> {
    let n = v?;
    if n as u32 > 300 {
        Some(1)
    } else {
        Some(2)
    }
}

pub fn alias_try_from(v: u32) -> u8 {
    if v < 300 {
        return 0;
    }
    if W::try_from(v).is_ok() {
        1
    } else {
        2
    }
}

pub trait P {
    type T;
}

pub struct Q;
impl P for Q {
    #[cfg(not(feature = "x"))]
    type T = u8;
    #[cfg(feature = "x")]
    type T = u16;
}

pub fn associated_type(a: <Q as P>::T) -> u8 {
    if a as u32 > 300 {
        1
    } else {
        2
    }
}
