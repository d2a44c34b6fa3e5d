//! Raw pointers that alias, or outlive the `&mut` that they came from.

use std::cell::Cell;
use std::ptr::{self, NonNull};

/// Write through an aliasing raw pointer (both must be valid; they may be equal).
pub unsafe fn same_slot(watch: *const u8, poke: *mut u8) -> u8 {
    unsafe {
        if *watch != 0 {
            return 0;
        }
        *poke = 7;
        if *watch != 0 {
            1
        } else {
            2
        }
    }
}

pub fn returned_pointer(f: fn(&mut u8) -> *mut u8) -> u8 {
    let mut x = 0u8;
    let p = f(&mut x);
    let a = x;
    unsafe { *p = a ^ 1 };
    if x != a {
        1
    } else {
        2
    }
}

pub fn cell_via_mut(f: fn(&mut Cell<u8>) -> *const Cell<u8>) -> u8 {
    let mut x = Cell::new(0);
    let p = f(&mut x);
    let a = x.get();
    unsafe { (*p).set(a ^ 1) };
    if x.get() != a {
        1
    } else {
        2
    }
}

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

pub fn cast(mut x: u8) -> u8 {
    let p = &mut x as *mut u8;
    let a = x;
    unsafe { *p = a ^ 1 };
    if x != a {
        1
    } else {
        2
    }
}

pub mod nth_unstable_raw {
    pub fn f(mut b: [u8; 2]) -> u8 {
        let p: *mut u8 = b.select_nth_unstable(0).1;
        let a = b[0];
        unsafe { *p = a ^ 1 };
        if b[0] != a {
            1
        } else {
            2
        }
    }
}
