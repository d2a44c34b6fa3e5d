//! Statements, methods and imports that a feature adds or swaps.

macro_rules! tune {
    ($x:ident) => {
        #[cfg(feature = "x")]
        {
            $x += 100;
        }
    };
}

pub fn in_macro(a: u8) -> u8 {
    let mut n = a & 7;
    tune!(n);
    if n > 50 {
        1
    } else {
        2
    }
}

macro_rules! gated { ($($t:tt)*) => { #[cfg(feature = "x")] { $($t)* } } }
pub fn passed_to_a_macro(o: Option<u8>) -> u8 {
    if o.is_none() {
        gated! { return 0; }
    }
    o.unwrap()
}

pub trait Be {
    fn lim(&self, a: u8) -> u8 {
        a & 7
    }
    const L: u8 = 7;
}

pub struct S;
impl Be for S {
    #[cfg(feature = "x")]
    fn lim(&self, a: u8) -> u8 {
        a
    }
    #[cfg(feature = "x")]
    const L: u8 = 255;
}

pub fn overridden(a: u8) -> u8 {
    if S.lim(a) > 50 {
        1
    } else {
        2
    }
}

pub fn overridden_const(a: u8) -> u8 {
    if a & S::L > 50 {
        1
    } else {
        2
    }
}

#[cfg(feature = "x")]
use std::cmp::max as pick;
#[cfg(not(feature = "x"))]
use std::cmp::min as pick;
pub fn imported_function(a: u8) -> u8 {
    if pick(a, 7) > 50 {
        1
    } else {
        2
    }
}

pub fn in_closure(a: u8) -> u8 {
    let f = |n: u8| {
        #[cfg(feature = "x")]
        return n;
        n & 7
    };
    if f(a) > 50 {
        1
    } else {
        2
    }
}
