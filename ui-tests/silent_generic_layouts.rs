//! A type parameter may have any size, zero included, and be any type.

use std::any::{Any, TypeId};
use std::mem::{discriminant, size_of_val};

pub fn zst_len<T>(s: &[T]) -> u8 {
    if s.len() > isize::MAX as usize {
        1
    } else {
        2
    }
}

pub fn zst_vec<T>(s: &Vec<T>) -> u8 {
    if s.len() as u64 > i64::MAX as u64 {
        1
    } else {
        2
    }
}

pub fn zst_iter<T>(s: &[T]) -> u8 {
    if s.iter().len() as u64 > i64::MAX as u64 {
        1
    } else {
        2
    }
}

pub fn zst_range<T>(s: &[T]) -> u8 {
    let r = s.as_ptr_range();
    if s.len() == 1 {
        if r.is_empty() {
            1
        } else {
            3
        }
    } else {
        2
    }
}

pub fn zst_addr<T>(s: &[T; 2]) -> u8 {
    if &s[0] as *const T as usize == &s[1] as *const T as usize {
        1
    } else {
        2
    }
}

pub fn zst_field<T>(s: &(T, T)) -> u8 {
    if &s.0 as *const T as usize == &s.1 as *const T as usize {
        1
    } else {
        2
    }
}

pub fn stride<T>(s: &[T; 2]) -> u8 {
    if (&s[1] as *const T as usize).wrapping_sub(&s[0] as *const T as usize) == 3 {
        1
    } else {
        2
    }
}

pub fn zst_opt_ptr<T>(s: &[T; 2]) -> u8 {
    if Some(&s[0] as *const T) == Some(&s[1] as *const T) {
        1
    } else {
        2
    }
}

pub fn layout<T>() -> u8 {
    let l = std::alloc::Layout::new::<T>();
    if l.size() == 3 {
        1
    } else {
        2
    }
}

pub fn size_of_value<T: ?Sized>(t: &T, n: usize) -> u8 {
    if n == 3 && size_of_val(t) == n {
        1
    } else {
        2
    }
}

pub fn same_type<T: 'static, U: 'static>(b: bool) -> u8 {
    if b && TypeId::of::<T>() == TypeId::of::<U>() {
        1
    } else {
        2
    }
}

pub fn downcast<T: Any>(t: &T) -> u8 {
    if let Some(_) = (t as &dyn Any).downcast_ref::<u8>() {
        1
    } else {
        2
    }
}

pub fn same_discriminant<T>(a: &T, b: &T) -> u8 {
    if discriminant(a) == discriminant(b) {
        1
    } else {
        2
    }
}

pub struct Dst<T: ?Sized> {
    a: u8,
    t: T,
}

pub fn unsized_field<T: ?Sized>(d: &mut Dst<T>, f: fn(&mut T)) -> u8 {
    let a = d.a;
    f(&mut d.t);
    if a == 1 {
        1
    } else {
        2
    }
}
