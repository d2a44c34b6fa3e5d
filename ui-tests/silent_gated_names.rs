//! A name that means something else on another target.

pub mod glob_override {
    mod generic {
        pub fn clamp(a: u8) -> u8 {
            a & 7
        }
    }
    use generic::*;
    #[cfg(windows)]
    fn clamp(a: u8) -> u8 {
        a
    }
    pub fn f(a: u8) -> u8 {
        if clamp(a) > 50 {
            1
        } else {
            2
        }
    }
}

pub mod local_use_shadow {
    const LIMIT: u8 = 7;
    mod big {
        pub const LIMIT: u8 = 255;
    }
    pub fn f(a: u8) -> u8 {
        #[cfg(windows)]
        use big::LIMIT;
        if a.min(LIMIT) > 50 {
            1
        } else {
            2
        }
    }
}

pub mod rebind_reference {
    pub fn f(a: u8, b: u8) -> u8 {
        let mut p = &a;
        #[cfg(windows)]
        {
            p = &b;
        }
        if *p != a {
            1
        } else {
            2
        }
    }
}

pub mod shadow_wider {
    pub fn f(a: u8) -> u8 {
        #[cfg(windows)]
        let a = a as u32 * 4;
        if a as u32 > 300 {
            1
        } else {
            2
        }
    }
}

pub mod used_std_const {
    #[cfg(windows)]
    use std::f32::MAX;
    #[cfg(not(windows))]
    use std::f64::MAX;
    pub fn f(a: f64) -> u8 {
        if !(a * 1e100).is_finite() {
            return 0;
        }
        if a * 1e100 > MAX as f64 {
            1
        } else {
            2
        }
    }
}

pub mod used_std_int_const {
    #[cfg(not(windows))]
    use std::u16::MAX;
    #[cfg(windows)]
    use std::u8::MAX;
    pub fn f(a: u16) -> u8 {
        if a as u32 > MAX as u32 {
            1
        } else {
            2
        }
    }
}

pub mod used_type_method {
    mod soft {
        pub struct Engine;
        impl Engine {
            pub fn clamp(a: u8) -> u8 {
                a & 7
            }
        }
    }
    mod fast {
        pub struct Engine;
        impl Engine {
            pub fn clamp(a: u8) -> u8 {
                a
            }
        }
    }
    #[cfg(windows)]
    use fast::Engine;
    #[cfg(not(windows))]
    use soft::Engine;
    pub fn f(a: u8) -> u8 {
        if Engine::clamp(a) > 50 {
            1
        } else {
            2
        }
    }
}

pub mod const_fn_chain {
    #[cfg(not(windows))]
    const fn scale(a: u8) -> u8 {
        a
    }
    #[cfg(windows)]
    const fn scale(a: u8) -> u8 {
        a * 30
    }
    const fn limit(a: u8) -> u8 {
        scale(a)
    }
    const LIMIT: u8 = limit(7);
    pub fn f(a: u8) -> u8 {
        if a.min(LIMIT) > 50 {
            1
        } else {
            2
        }
    }
}

pub mod gated_macro_call {
    macro_rules! limit {
        ($n:expr) => {
            const LIMIT: u8 = $n;
        };
    }
    #[cfg(not(windows))]
    limit!(7);
    #[cfg(windows)]
    limit!(255);
    pub fn f(a: u8) -> u8 {
        if a.min(LIMIT) > 50 {
            1
        } else {
            2
        }
    }
}

pub mod gated_macro_in_condition {
    #[cfg(not(windows))]
    macro_rules! top {
        () => {
            7
        };
    }
    #[cfg(windows)]
    macro_rules! top {
        () => {
            255
        };
    }
    pub fn f(a: u8) -> u8 {
        if a.min(top!()) > 50 {
            1
        } else {
            2
        }
    }
}

pub mod macro_flags {
    macro_rules! flags { ($($(#[$m:meta])* $v:literal),*) => { pub const ALL: u8 = { let mut a = 0; $($(#[$m])* { a |= $v; })* a }; } }
    flags!(
        1,
        2,
        #[cfg(windows)]
        4
    );
    pub fn f(bits: u8) -> u8 {
        if bits & ALL > 3 {
            1
        } else {
            2
        }
    }
}

pub mod cfg_in_scrutinee {
    pub fn f(a: u8) -> u8 {
        if [
            a & 7,
            #[cfg(windows)]
            a,
        ]
        .last()
        .is_some_and(|&n| n > 50)
        {
            1
        } else {
            2
        }
    }
}
