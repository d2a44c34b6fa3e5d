//! Branches that are live where `usize` has 32 bits.

/// Width of `usize`.
pub fn to_index(offset: u64) -> Option<usize> {
    if offset > usize::MAX as u64 {
        return None;
    }
    Some(offset as usize)
}

/// `size_of` depends on the target.
pub fn hash_seed() -> u64 {
    if std::mem::size_of::<usize>() == 8 {
        0xcbf2_9ce4_8422_2325
    } else {
        0x811c_9dc5
    }
}

pub fn all_ones(a: u32) -> u8 {
    if a as u64 == !0usize as u64 {
        1
    } else {
        2
    }
}

pub fn negated(a: u16) -> u8 {
    let d = 0usize.wrapping_sub(a as usize);
    if d != 0 && (d as u64) < 1 << 40 {
        1
    } else {
        2
    }
}

pub fn inverted(a: u16) -> u8 {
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

pub fn product_by_reference(a: u16) -> u8 {
    let x = a as usize;
    if a > 0 && &x * 0x10_0000 == 0 {
        1
    } else {
        2
    }
}

pub fn non_zero_square(a: u32) -> u8 {
    let Some(n) = std::num::NonZeroUsize::new(a as usize) else {
        return 0;
    };
    if n.checked_mul(n).is_none() {
        1
    } else {
        2
    }
}

pub fn wrapping_sum(a: u32) -> u8 {
    let n = std::num::Wrapping(a as usize);
    if (n + n).0 < a as usize {
        1
    } else {
        2
    }
}

pub fn checked_successor(a: u32) -> u8 {
    if (a as usize).checked_add(1).is_none() {
        1
    } else {
        2
    }
}

pub fn checked_in_a_closure(a: u32) -> u8 {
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

pub fn converted(a: u64) -> u8 {
    match a.try_into() {
        Ok::<usize, _>(_) => 1,
        Err(_) => 2,
    }
}

pub fn to_usize_cast(a: u32) -> u8 {
    if (a as usize as isize) < 0 {
        1
    } else {
        2
    }
}

pub fn through_a_pointer(a: u64) -> u8 {
    if a as *const u8 as u64 != a {
        1
    } else {
        2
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

pub mod isize_checked_abs {
    pub fn f(a: i32) -> u8 {
        match (a as isize).checked_abs() {
            None => 1,
            Some(_) => 2,
        }
    }
}

pub mod usize_count_ones {
    pub fn f(a: i32) -> u8 {
        if a < 0 {
            if (a as isize).count_ones() <= 32 {
                return 1;
            }
        }
        2
    }
}
