//! Raw pointers that outlive the `&mut` that they came from. Nothing here may get a warning.
#![allow(warnings)]
use std::{
    mem::*,
    ptr::{self, NonNull},
};
pub fn from_mut(mut x: u8) -> u8 {
    let p = ptr::from_mut(&mut x);
    let a = x;
    unsafe { *p = a ^ 1 };
    if x != a {
        1
    } else {
        2
    }
}
pub fn non_null(mut x: u8) -> u8 {
    let p = NonNull::from(&mut x);
    let a = x;
    unsafe { p.write(a ^ 1) };
    if x != a {
        1
    } else {
        2
    }
}
pub fn pump(poll: unsafe fn(*mut u8)) -> u8 {
    let mut st = 0u8;
    let p = ptr::from_mut(&mut st);
    if st != 0 {
        return 0;
    }
    unsafe { poll(p) };
    if st == 1 {
        1
    } else {
        2
    }
}
pub fn stash(reg: fn(&mut u8), tick: fn()) -> u8 {
    let mut x = 0;
    reg(&mut x);
    let a = x;
    tick();
    if x != a {
        1
    } else {
        2
    }
}
pub fn out_param(fill: unsafe fn(*mut Option<u8>)) -> u8 {
    let mut o = None;
    let p = ptr::from_mut(&mut o);
    if o.is_none() {
        unsafe { fill(p) };
    }
    o.unwrap()
}
pub fn cast_ok(mut x: u8) -> u8 {
    let p = &mut x as *mut u8;
    let a = x;
    unsafe { *p = a ^ 1 };
    if x != a {
        1
    } else {
        2
    }
}
#[repr(C)]
pub struct H<T> {
    pub a: u8,
    pub t: T,
}
pub unsafe fn pun<T>(h: &mut H<T>, t: T) -> u8 {
    let b: &mut [u8; 2] = transmute(&mut *h);
    b[1] = 0;
    h.t = t;
    let b: &[u8; 2] = transmute(&*h);
    if b[1] == 1 {
        1
    } else {
        2
    }
}
