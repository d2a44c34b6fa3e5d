//! What another target changes in ways that the code at hand does not show.
#![allow(warnings)]

pub mod std_glob {
    #[cfg(windows)]
    use std::u16::*;
    #[cfg(not(windows))]
    use std::u8::*;
    pub fn f(x: u32) -> u8 {
        if x <= MAX as u32 {
            if x > 255 {
                return 1;
            }
        }
        0
    }
}

pub mod absent_glob {
    mod fixed {
        pub struct Vec<T>(Option<T>);
        impl<T> Vec<T> {
            pub fn new() -> Self {
                Self(None)
            }
            pub fn push(&mut self, x: T) {
                self.0 = Some(x)
            }
            pub fn len(&self) -> usize {
                self.0.is_some() as usize
            }
        }
    }
    #[cfg(windows)]
    use fixed::*;
    pub fn f(x: u8) -> u8 {
        let mut v = Vec::new();
        v.push(x);
        v.push(x);
        if v.len() == 1 {
            return 1;
        }
        0
    }
}

pub mod absent_trait {
    mod ext {
        pub trait Ext {
            fn first(&self) -> Option<&u8>;
        }
        impl Ext for Vec<u8> {
            fn first(&self) -> Option<&u8> {
                Some(&0)
            }
        }
    }
    #[cfg(windows)]
    use ext::Ext;
    pub fn f(v: Vec<u8>) -> u8 {
        if v.is_empty() {
            if v.first().is_some() {
                return 1;
            }
        }
        0
    }
}

pub mod absent_macro_call {
    mod defaults {
        pub const LA: u8 = 10;
    }
    use defaults::*;
    macro_rules! limit {
        ($n:ident = $v:expr) => {
            const $n: u8 = $v;
        };
    }
    #[cfg(windows)]
    limit!(LA = 200);
    pub fn f(x: u8) -> u8 {
        if x < LA {
            if x > 50 {
                return 1;
            }
        }
        0
    }
}

pub mod chain_block {
    const LD: u8 = 10;
    mod a {
        #[cfg(windows)]
        pub const LD: u8 = 200;
    }
    mod c {
        pub use super::a::*;
    }
    pub fn f(x: u8) -> u8 {
        use c::*;
        if x < LD {
            if x > 50 {
                return 1;
            }
        }
        0
    }
}

pub mod never_fn {
    #[cfg(not(windows))]
    fn violated() -> ! {
        panic!("bad")
    }
    #[cfg(windows)]
    fn violated() {
        eprintln!("bad")
    }
    pub fn f(x: u8) -> u8 {
        if x > 50 {
            violated();
        }
        if x > 55 {
            return 1;
        }
        0
    }
}

pub mod recv {
    pub struct S {
        pub n: u8,
    }
    impl S {
        #[cfg(not(windows))]
        fn tick(&self) {}
        #[cfg(windows)]
        fn tick(&mut self) {
            self.n += 1
        }
    }
    pub fn f(s: &mut S) -> u8 {
        if s.n == 0 {
            s.tick();
            if s.n == 1 {
                return 1;
            }
        }
        0
    }
}

pub mod variant_struct {
    pub enum M {
        A { n: u8 },
        B { n: u8 },
    }
    #[cfg(not(windows))]
    use M::A as Cur;
    #[cfg(windows)]
    use M::B as Cur;
    pub fn f(n: u8) -> u8 {
        let m = Cur { n };
        if let M::B { .. } = m {
            return 1;
        }
        0
    }
}

pub mod std_fn_value {
    #[cfg(windows)]
    use std::cmp::max as pick;
    #[cfg(not(windows))]
    use std::cmp::min as pick;
    pub fn f(x: Option<u8>) -> u8 {
        let g = pick;
        if g(x.unwrap_or(0), 10) > 50 {
            return 1;
        }
        0
    }
}

pub mod nested_self {
    mod d {
        pub mod lims {
            pub const N: u8 = 10;
        }
    }
    mod o {
        pub mod lims {
            pub const N: u8 = 200;
        }
    }
    use d::*;
    #[cfg(windows)]
    use o::lims::{self};
    pub fn f(x: u8) -> u8 {
        if x < lims::N {
            if x > 50 {
                return 1;
            }
        }
        0
    }
}

pub mod field_deref {
    pub struct I {
        pub lvl: bool,
    }
    pub struct W {
        i: I,
        #[cfg(windows)]
        lvl: bool,
    }
    impl W {
        pub fn new() -> W {
            W {
                i: I { lvl: false },
                #[cfg(windows)]
                lvl: true,
            }
        }
    }
    impl std::ops::Deref for W {
        type Target = I;
        fn deref(&self) -> &I {
            &self.i
        }
    }
    pub fn f(w: W) -> u8 {
        if !w.i.lvl {
            if w.lvl {
                return 1;
            }
        }
        0
    }
}

pub mod never_method {
    pub struct Log;
    #[cfg(not(windows))]
    impl Log {
        fn fatal(&self) -> ! {
            panic!()
        }
    }
    #[cfg(windows)]
    impl Log {
        fn fatal(&self) {}
    }
    pub fn f(x: u8) -> u8 {
        if x > 50 {
            Log.fatal();
        }
        if x > 55 {
            return 1;
        }
        0
    }
}

pub mod consts_pi {
    #[cfg(not(windows))]
    use std::f32::consts;
    #[cfg(windows)]
    use std::f64::consts;
    pub fn f(x: u64) -> u8 {
        let n = (consts::PI as f64 * 1e9) as u64 + x;
        if x < 2 {
            if n < 3141592700 {
                return 1;
            }
        }
        0
    }
}

pub mod const_ref_static {
    pub struct C {
        max: u8,
    }
    static CONF: C = C {
        max: if cfg!(not(windows)) { 10 } else { 200 },
    };
    const MAXV: u8 = CONF.max;
    pub fn f(x: u8) -> u8 {
        if x < MAXV {
            if x > 50 {
                return 1;
            }
        }
        0
    }
}

pub mod never_wrapped {
    #[cfg(not(windows))]
    fn die() -> ! {
        panic!()
    }
    #[cfg(windows)]
    fn die() {}
    fn check(x: u8) {
        if x > 50 {
            die();
        }
    }
    pub fn f(x: u8) -> u8 {
        check(x);
        if x > 55 {
            return 1;
        }
        0
    }
}

pub mod unit_ctor {
    pub enum M {
        A,
        B,
    }
    #[cfg(not(windows))]
    use M::A as DEF;
    #[cfg(windows)]
    use M::B as DEF;
    pub fn f(x: u8) -> u8 {
        let m = if x == 0 { DEF } else { M::A };
        if let M::B = m {
            return 1;
        }
        0
    }
}

pub mod zst_backend {
    pub trait B {
        fn cap(&self, x: u8) -> u8;
    }
    pub struct S;
    pub struct L;
    impl B for S {
        fn cap(&self, x: u8) -> u8 {
            x % 10
        }
    }
    impl B for L {
        fn cap(&self, x: u8) -> u8 {
            x
        }
    }
    #[cfg(not(windows))]
    fn backend() -> impl B {
        S
    }
    #[cfg(windows)]
    fn backend() -> impl B {
        L
    }
    pub fn f(x: u8) -> u8 {
        if backend().cap(x) > 50 {
            return 1;
        }
        0
    }
}

pub mod field_backend {
    #[derive(Default)]
    pub struct S;
    #[derive(Default)]
    pub struct L;
    impl S {
        fn cap(&self, x: u8) -> u8 {
            x % 10
        }
    }
    impl L {
        fn cap(&self, x: u8) -> u8 {
            x
        }
    }
    #[derive(Default)]
    pub struct App {
        #[cfg(not(windows))]
        b: S,
        #[cfg(windows)]
        b: L,
    }
    pub fn f(a: &App, x: u8) -> u8 {
        if a.b.cap(x) > 50 {
            return 1;
        }
        0
    }
}

pub mod alias_bool {
    #[cfg(not(windows))]
    pub type Fl = bool;
    #[cfg(windows)]
    pub type Fl = u8;
    pub fn f(h: Fl) -> u8 {
        if h as u32 > 1 {
            return 1;
        }
        0
    }
}
