//! Arrays that are longer on another target.

pub const CAP: usize = if cfg!(windows) { 9 } else { 2 };
pub const fn cap() -> usize {
    CAP
}

pub mod array_in_struct {
    struct Reader<'a> {
        data: &'a [u8],
    }
    pub fn f(i: usize) -> u8 {
        let buf = [0u8; crate::CAP];
        let r = Reader { data: &buf };
        if i < 4 {
            return 0;
        }
        if i < r.data.len() {
            1
        } else {
            2
        }
    }
}

pub mod const_fn_len {
    pub fn f(b: &[u8; crate::cap()], i: usize) -> u8 {
        if i < 4 {
            return 0;
        }
        if i < b.len() {
            1
        } else {
            2
        }
    }
}

pub mod const_generic_default {
    pub struct Buf<const N: usize = { crate::CAP }>(pub [u8; N]);
    pub fn f(b: &Buf, i: usize) -> u8 {
        if i < 4 {
            return 0;
        }
        if i < b.0.len() {
            1
        } else {
            2
        }
    }
}

pub mod gated_static_array {
    #[cfg(not(windows))]
    static TABLE: [u8; 2] = [0; 2];
    #[cfg(windows)]
    static TABLE: [u8; 9] = [0; 9];
    pub fn f(i: usize) -> u8 {
        if i < 4 {
            return 0;
        }
        if i < TABLE.len() {
            1
        } else {
            2
        }
    }
}
