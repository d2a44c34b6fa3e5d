//! Code that is live with another feature or target, and roundabout panics. Nothing here may get a warning.
#![allow(warnings)]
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
pub fn in_macro2(o: Option<u8>) -> u8 {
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
pub fn used_std(a: u8) -> u8 {
    if pick(a, 7) > 50 {
        1
    } else {
        2
    }
}
#[cfg(feature = "x")]
use core::primitive::u16 as Word;
#[cfg(not(feature = "x"))]
use core::primitive::u8 as Word;
pub fn used_prim(a: Word) -> u8 {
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
pub fn pat_field(G { n }: G) -> u8 {
    if n as u32 > 300 {
        1
    } else {
        2
    }
}
pub fn pat_variant(e: En) -> u8 {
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
pub fn assoc(a: <Q as P>::T) -> u8 {
    if a as u32 > 300 {
        1
    } else {
        2
    }
}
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
pub fn stat(i: usize) -> u8 {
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
pub fn en_cast(a: u8) -> u8 {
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
pub fn en_disc(a: Dn) -> u8 {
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
pub fn en_eq(a: Two) -> u8 {
    if a == Two::A {
        return 0;
    }
    if a == Two::C {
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
pub fn union_end(a: u8) -> u8 {
    let b: [u8; 4] = unsafe { std::mem::transmute(a as u32) };
    if b[3] != 0 {
        1
    } else {
        2
    }
}
pub fn mapped_end(a: u8) -> u8 {
    let b = Some(a as u32).map(u32::to_ne_bytes).unwrap();
    if b[3] != 0 {
        1
    } else {
        2
    }
}
pub fn cchar(s: &std::ffi::CStr) -> u8 {
    if unsafe { *s.as_ptr() } as i32 > 127 {
        1
    } else {
        2
    }
}
pub fn not0(a: u32) -> u8 {
    if a as u64 == !0usize as u64 {
        1
    } else {
        2
    }
}
pub fn usub(a: u16) -> u8 {
    let d = 0usize.wrapping_sub(a as usize);
    if d != 0 && (d as u64) < 1 << 40 {
        1
    } else {
        2
    }
}
pub fn unot(a: u16) -> u8 {
    if (!(a as usize) as u64) < 1 << 40 {
        1
    } else {
        2
    }
}
pub fn as_isize(a: u32) -> u8 {
    if (a as isize) < 0 {
        1
    } else {
        2
    }
}
pub fn refmul(a: u16) -> u8 {
    let x = a as usize;
    if a > 0 && &x * 0x10_0000 == 0 {
        1
    } else {
        2
    }
}
pub fn nz(a: u32) -> u8 {
    let Some(n) = std::num::NonZeroUsize::new(a as usize) else {
        return 0;
    };
    if n.checked_mul(n).is_none() {
        1
    } else {
        2
    }
}
pub fn wr(a: u32) -> u8 {
    let n = std::num::Wrapping(a as usize);
    if (n + n).0 < a as usize {
        1
    } else {
        2
    }
}
pub fn ovf(a: u32) -> u8 {
    if (a as usize).checked_add(1).is_none() {
        1
    } else {
        2
    }
}
pub fn ovf2(a: u32) -> u8 {
    if Some(a as usize)
        .zip(Some(1))
        .and_then(|(a, b)| usize::checked_add(a, b))
        .is_none()
    {
        1
    } else {
        2
    }
}
pub fn tryf(a: u64) -> u8 {
    match a.try_into() {
        Ok::<usize, _>(_) => 1,
        Err(_) => 2,
    }
}
pub fn sep(c: char) -> u8 {
    if c == '\\' && std::path::is_separator(c) {
        1
    } else {
        2
    }
}
pub fn to_usize_cast(a: u32) -> u8 {
    if (a as usize as isize) < 0 {
        1
    } else {
        2
    }
}
pub fn ptr_hi(a: u64) -> u8 {
    if a as *const u8 as u64 != a {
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
fn sz<T>() -> usize {
    std::mem::size_of::<T>()
}
pub fn size_helper(a: usize) -> u8 {
    if a == 4 && a == sz::<usize>() {
        1
    } else {
        2
    }
}
pub fn rethrow2(r: Result<u8, String>) -> u8 {
    match r {
        Ok(v) => v,
        Err(e) => Err(e).expect("cannot go on"),
    }
}
pub const fn const_assert(a: usize) -> usize {
    if a > 3 {
        ["too large"][a];
    }
    a
}
fn die<T>(m: &str) -> T {
    panic!("{m}")
}
pub fn delib2(a: u8) -> u8 {
    if a > 3 {
        die("x")
    } else {
        a
    }
}
pub fn delib3(o: Option<u8>) -> u8 {
    if o.is_none() {
        o.unwrap_or_else(|| panic!("none"))
    } else {
        1
    }
}
