//! A name whose way to its item, through imports or macros, is another on another target.
#![allow(dead_code, unused_macros)]

mod small {
    pub fn clamp(x: u8) -> u8 {
        x % 10
    }
    pub const LIMIT: u8 = 10;
    pub fn cut(x: u8) -> u8 {
        x % 10
    }
    pub type Word = u8;
}
mod large {
    pub fn clamp(x: u8) -> u8 {
        x
    }
    pub const LIMIT: u8 = 200;
    pub fn cut(x: u8) -> u8 {
        x
    }
    pub type Word = u32;
}

pub mod reexported {
    #[cfg(not(windows))]
    mod imp {
        pub use crate::small::{clamp, Word, LIMIT};
        pub use std::cmp::min as pick;
    }
    #[cfg(windows)]
    mod imp {
        pub use crate::large::{clamp, Word, LIMIT};
        pub use std::cmp::max as pick;
    }
    use imp::pick as choose;
    pub fn function(x: u8) -> u8 {
        if imp::clamp(x) > 50 {
            return 1;
        }
        0
    }
    pub fn constant(x: u8) -> u8 {
        if x < imp::LIMIT {
            if x > 50 {
                return 1;
            }
        }
        0
    }
    pub fn alias(x: u32) -> u8 {
        if (x as imp::Word) as u64 > 300 {
            return 1;
        }
        0
    }
    pub fn renamed_twice(x: u8) -> u8 {
        if choose(x, 10) > 50 {
            return 1;
        }
        0
    }
}

pub mod through_a_glob {
    mod one {
        pub use crate::small::cut;
    }
    mod other {
        pub use crate::large::cut;
    }
    #[cfg(not(windows))]
    use one::*;
    #[cfg(windows)]
    use other::*;
    pub fn function(x: u8) -> u8 {
        if cut(x) > 50 {
            return 1;
        }
        0
    }
}

pub mod std_or_own {
    #[cfg(not(windows))]
    use std::convert::identity;
    #[cfg(windows)]
    fn identity(x: u8) -> u8 {
        x / 2
    }
    pub fn function(x: u8) -> u8 {
        if identity(x) != x {
            return 1;
        }
        0
    }
    mod bounded {
        pub struct VecDeque<T>(Option<T>);
        impl<T> VecDeque<T> {
            pub fn new() -> Self {
                Self(None)
            }
            pub fn push_back(&mut self, x: T) {
                self.0 = Some(x)
            }
            pub fn len(&self) -> usize {
                self.0.is_some() as usize
            }
        }
    }
    #[cfg(windows)]
    use bounded::VecDeque;
    #[cfg(not(windows))]
    use std::collections::VecDeque;
    pub fn collection(x: u8) -> u8 {
        let mut all = VecDeque::new();
        all.push_back(x);
        all.push_back(x);
        if all.len() == 1 {
            return 1;
        }
        0
    }
}

pub mod macros {
    #[cfg(not(windows))]
    #[macro_use]
    mod imp {
        macro_rules! of_module {
            () => {
                10
            };
        }
    }
    #[cfg(windows)]
    #[macro_use]
    mod imp {
        macro_rules! of_module {
            () => {
                200
            };
        }
    }
    pub fn in_a_module(x: u8) -> u8 {
        if x < of_module!() {
            if x > 50 {
                return 1;
            }
        }
        0
    }
    macro_rules! redefined {
        () => {
            10
        };
    }
    #[cfg(windows)]
    macro_rules! redefined {
        () => {
            200
        };
    }
    pub fn shadowed(x: u8) -> u8 {
        if x < redefined!() {
            if x > 50 {
                return 1;
            }
        }
        0
    }
    macro_rules! few {
        () => {
            10
        };
    }
    macro_rules! many {
        () => {
            200
        };
    }
    #[cfg(not(windows))]
    use few as limit;
    #[cfg(windows)]
    use many as limit;
    pub fn imported(x: u8) -> u8 {
        if x < limit!() {
            if x > 50 {
                return 1;
            }
        }
        0
    }
    use std::cfg as built;
    pub fn renamed(x: bool) -> u8 {
        let y = x | built!(not(windows));
        if !y {
            return 1;
        }
        0
    }
}

pub struct Number(pub u8);
impl PartialEq for Number {
    fn eq(&self, other: &Number) -> bool {
        self.0 == other.0
    }
    #[cfg(windows)]
    fn ne(&self, _: &Number) -> bool {
        true
    }
}
pub fn default_method(a: Number, b: Number) -> u8 {
    if a == b {
        if a != b {
            return 1;
        }
    }
    0
}
