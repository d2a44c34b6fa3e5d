//! Locals whose address reached unknown code as a number.

use std::hint::black_box;

unsafe fn poke(a: &[usize]) {
    for &p in a.iter().rev() {
        let f: unsafe fn(usize) = black_box(poke1);
        f(p)
    }
}

unsafe fn poke1(p: usize) {
    *(p as *mut u8) = 1
}

pub fn exposed(f: unsafe fn(&usize)) -> u8 {
    let mut x = 0u8;
    let a = &raw mut x as usize;
    unsafe { f(&a) };
    if x == 1 {
        1
    } else {
        2
    }
}

pub fn exposed_mut(f: unsafe fn(&mut [usize; 4])) -> u8 {
    let mut x = 0u8;
    let mut a = [&raw mut x as usize, 0, 0, 0];
    unsafe { f(&mut a) };
    if x == 1 {
        1
    } else {
        2
    }
}

#[repr(C)]
pub struct Req {
    pub addr: u64,
    pub len: u64,
    pub a: u64,
    pub b: u64,
    pub c: [u64; 20],
}

pub fn exposed_in_a_struct(f: unsafe fn(&Req)) -> u8 {
    let mut x = [0u8; 4];
    let r = Req {
        addr: x.as_mut_ptr() as u64,
        len: 4,
        a: 0,
        b: 0,
        c: [0; 20],
    };
    unsafe { f(&r) };
    if x[0] == 1 {
        1
    } else {
        2
    }
}

pub fn exposed_param(x: &mut u8, f: unsafe fn(&usize)) -> u8 {
    *x = 0;
    let a = x as *mut u8 as usize;
    unsafe { f(&a) };
    if *x == 1 {
        1
    } else {
        2
    }
}
