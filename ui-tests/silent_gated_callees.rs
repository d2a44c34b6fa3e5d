//! Std or a derive calls code that another target compiles otherwise.

pub mod via_into {
    pub struct Level(pub u8);
    #[cfg(not(windows))]
    impl From<u8> for Level {
        fn from(a: u8) -> Self {
            Level(a & 7)
        }
    }
    #[cfg(windows)]
    impl From<u8> for Level {
        fn from(a: u8) -> Self {
            Level(a)
        }
    }
    pub fn f(a: u8) -> u8 {
        let l: Level = a.into();
        if l.0 > 50 {
            1
        } else {
            2
        }
    }
}

pub mod via_map {
    #[cfg(not(windows))]
    fn clamp(a: u8) -> u8 {
        a & 7
    }
    #[cfg(windows)]
    fn clamp(a: u8) -> u8 {
        a
    }
    pub fn f(o: Option<u8>) -> u8 {
        if o.map(clamp).unwrap_or(0) > 50 {
            1
        } else {
            2
        }
    }
}

pub mod via_ne {
    pub struct K(pub u8, pub u8);
    impl PartialEq for K {
        fn eq(&self, o: &K) -> bool {
            #[cfg(windows)]
            if self.1 != o.1 {
                return false;
            }
            self.0 == o.0
        }
    }
    pub fn f(a: &K, b: &K) -> u8 {
        if a.0 != b.0 {
            return 0;
        }
        if a != b {
            1
        } else {
            2
        }
    }
}

pub mod via_parse {
    pub struct Codec;
    impl std::str::FromStr for Codec {
        type Err = ();
        fn from_str(s: &str) -> Result<Self, ()> {
            match s.len() {
                #[cfg(windows)]
                2 => Ok(Codec),
                _ => Err(()),
            }
        }
    }
    pub fn f(s: &str) -> u8 {
        if s.parse::<Codec>().is_ok() {
            1
        } else {
            2
        }
    }
}

pub mod stub_never {
    #[cfg(not(windows))]
    fn accel() -> u8 {
        panic!("not built")
    }
    #[cfg(windows)]
    fn accel() -> u8 {
        1
    }
    pub fn f(fast: bool) -> u8 {
        let r = fast.then(accel);
        if r.is_some() {
            1
        } else {
            2
        }
    }
}

pub mod gated_from_question {
    pub struct Code(pub u8);
    impl From<u8> for Code {
        fn from(a: u8) -> Code {
            #[cfg(windows)]
            return Code(a);
            Code(0)
        }
    }
    fn inner(r: Result<(), u8>) -> Result<(), Code> {
        r?;
        Ok(())
    }
    pub fn f(r: Result<(), u8>) -> Result<(), u8> {
        inner(r)
            .map_err(|c| c.0)
            .err()
            .map_or(Ok(()), |_| Ok::<(), u8>(()))?;
        if let Err(c) = inner(r) {
            if c.0 > 0 {
                return Err(1);
            }
        }
        Ok(())
    }
}

pub mod derived_eq_field {
    #[derive(PartialEq)]
    pub struct Key {
        pub id: u8,
        #[cfg(windows)]
        pub tenant: u8,
    }
    pub fn make(_t: u8) -> Key {
        Key {
            id: 0,
            #[cfg(windows)]
            tenant: _t,
        }
    }
    pub fn f(a: &Key, b: &Key) -> u8 {
        if a.id != b.id {
            return 0;
        }
        if a == b {
            2
        } else {
            1
        }
    }
}

pub mod cfg_attr_default {
    #[derive(Default, Clone, Copy)]
    pub enum Backend {
        #[cfg_attr(not(windows), default)]
        Soft,
        #[cfg_attr(windows, default)]
        Gpu,
    }
    pub fn f(b: Option<Backend>) -> u8 {
        if b.is_some() {
            return 0;
        }
        match b.unwrap_or_default() {
            Backend::Gpu => 1,
            Backend::Soft => 2,
        }
    }
}

pub mod drop_impl {
    pub struct Guard<'a>(pub &'a mut u8);
    #[cfg(windows)]
    impl Drop for Guard<'_> {
        fn drop(&mut self) {
            *self.0 += 1
        }
    }
    pub fn f() -> u8 {
        let mut n = 0;
        {
            let _g = Guard(&mut n);
        }
        if n == 1 {
            1
        } else {
            2
        }
    }
}

pub mod uninhabited_type {
    #[cfg(not(windows))]
    pub enum Handle {}
    #[cfg(windows)]
    pub struct Handle;
    impl Handle {
        pub fn make() -> Option<Handle> {
            #[cfg(windows)]
            return Some(Handle);
            None
        }
    }
    pub fn f(h: Option<Handle>) -> u8 {
        if h.is_some() {
            1
        } else {
            2
        }
    }
}
