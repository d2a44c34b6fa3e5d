//! An alias of another target reaches the test through traits, fields and signatures.

#[cfg(not(windows))]
pub type Word = u8;
#[cfg(windows)]
pub type Word = u16;

pub mod alias_assoc {
    pub use crate::Word;
    pub struct S;
    pub trait Dev {
        type Reg;
        fn f(r: Self::Reg) -> u8;
    }
    impl Dev for S {
        type Reg = Word;
        fn f(r: Self::Reg) -> u8 {
            if r as u32 > 300 {
                1
            } else {
                2
            }
        }
    }
}

pub mod alias_deref {
    pub use crate::Word;
    pub struct Id(pub Word);
    impl std::ops::Deref for Id {
        type Target = Word;
        fn deref(&self) -> &Word {
            &self.0
        }
    }
    pub fn f(id: &Id) -> u8 {
        if **id as u32 > 300 {
            1
        } else {
            2
        }
    }
}

pub mod alias_fn_ptr {
    pub use crate::Word;
    pub fn f(read: fn() -> Word) -> u8 {
        if read() as u32 > 300 {
            1
        } else {
            2
        }
    }
}

pub mod alias_generic_field {
    pub use crate::Word;
    pub struct Point<T> {
        pub x: T,
    }
    pub fn f(p: &Point<Word>) -> u8 {
        if p.x as u32 > 300 {
            1
        } else {
            2
        }
    }
}

pub mod alias_self {
    pub use crate::Word;
    pub trait Class {
        fn f(self) -> u8;
    }
    impl Class for Word {
        fn f(self) -> u8 {
            if self as u32 > 300 {
                1
            } else {
                2
            }
        }
    }
}

pub mod alias_try_into_inferred {
    pub use crate::Word;
    fn store(_: Word) {}
    pub fn f(a: u32) -> u8 {
        if a < 300 {
            return 0;
        }
        match a.try_into() {
            Ok(w) => {
                store(w);
                1
            }
            Err(_) => 2,
        }
    }
}

pub mod alias_tuple_field {
    use crate::Word;
    pub fn f(p: (Word, Word)) -> u8 {
        if p.0 as u32 > 300 {
            1
        } else {
            2
        }
    }
}

pub mod alias_where {
    pub use crate::Word;
    pub fn f<I: Iterator<Item = Word>>(mut it: I) -> u8 {
        let Some(w) = it.next() else { return 0 };
        if w as u32 > 300 {
            1
        } else {
            2
        }
    }
}

pub mod impl_for_alias {
    pub use crate::Word;
    pub trait Fit {
        fn probe(a: u32) -> u8;
    }
    impl Fit for Word {
        fn probe(a: u32) -> u8 {
            if a < 300 {
                return 0;
            }
            if a <= Self::MAX as u32 {
                1
            } else {
                2
            }
        }
    }
}
