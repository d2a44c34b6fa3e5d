//! Branches that are live with another byte order, `c_char` or path separator.

pub fn transmuted_bytes(a: u8) -> u8 {
    let b: [u8; 4] = unsafe { std::mem::transmute(a as u32) };
    if b[3] != 0 {
        1
    } else {
        2
    }
}

pub fn native_bytes(a: u8) -> u8 {
    let b = Some(a as u32).map(u32::to_ne_bytes).unwrap();
    if b[3] != 0 {
        1
    } else {
        2
    }
}

pub fn sign_of_c_char(s: &std::ffi::CStr) -> u8 {
    if unsafe { *s.as_ptr() } as i32 > 127 {
        1
    } else {
        2
    }
}

pub fn separator(c: char) -> u8 {
    if c == '\\' && std::path::is_separator(c) {
        1
    } else {
        2
    }
}

pub mod union_endian {
    pub union U {
        w: u32,
        b: [u8; 4],
    }
    pub fn f(a: u8) -> u8 {
        let u = U { w: a as u32 };
        if unsafe { u.b[3] } != 0 {
            1
        } else {
            2
        }
    }
}
