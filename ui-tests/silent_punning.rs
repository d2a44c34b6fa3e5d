//! Reading a generic value's bytes as another type.

use std::mem::{transmute, transmute_copy, zeroed};

pub unsafe fn copied_tag<T>(a: &Option<T>) -> u8 {
    if a.is_none() {
        if transmute_copy::<_, u8>(a) == 2 {
            1
        } else {
            3
        }
    } else {
        2
    }
}

pub unsafe fn zeroed_opt<T>() -> u8 {
    let o: Option<T> = zeroed();
    if o.is_some() {
        1
    } else {
        2
    }
}

pub union U<T: Copy> {
    t: T,
    b: [u8; 32],
}

pub unsafe fn through_a_union<T: Copy>(t: T) -> u8 {
    let mut u = U { b: [0; 32] };
    u.t = t;
    if u.b[31] == 1 {
        1
    } else {
        2
    }
}

pub unsafe fn through_a_cast<T>(t: T) -> u8 {
    let mut b = [0u64; 8];
    *(b.as_mut_ptr() as *mut T) = t;
    if b[7] == 1 {
        1
    } else {
        2
    }
}

pub unsafe fn through_a_transmute<T: Copy>(t: T) -> u8 {
    let mut b = [0u64; 8];
    let r: &mut T = transmute(&mut b);
    *r = t;
    if b[7] == 1 {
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

pub unsafe fn field_as_bytes<T>(h: &mut H<T>, t: T) -> u8 {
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
