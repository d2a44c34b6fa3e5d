//! Trait impls that may do anything.

use std::rc::Rc;

struct Release<'a> {
    busy: &'a mut bool,
    armed: bool,
}

impl Drop for Release<'_> {
    fn drop(&mut self) {
        if self.armed {
            *self.busy = false;
        }
    }
}

/// `Drop` impl with a side effect.
pub fn lease_state(armed: bool) -> &'static str {
    let mut busy = true;
    {
        let _guard = Release {
            busy: &mut busy,
            armed,
        };
    }
    if busy {
        "held"
    } else {
        "free"
    }
}

pub struct Glob(pub u8);

impl PartialEq for Glob {
    fn eq(&self, other: &Self) -> bool {
        self.0 == 0 || other.0 == 0 || self.0 == other.0
    }
}

/// User `PartialEq` that is not transitive.
pub fn chain_match(a: &Glob, b: &Glob, c: &Glob) -> u8 {
    if a == b && b == c {
        if a != c {
            return 1;
        }
        return 2;
    }
    0
}

pub fn slice_equals_itself<T: PartialEq>(t: &[T]) -> u8 {
    if t == t {
        1
    } else {
        2
    }
}

pub fn rc_equals_itself<T: PartialEq>(t: &Rc<T>) -> u8 {
    if t == t {
        1
    } else {
        2
    }
}

pub trait D {
    fn n(&self) -> u8 {
        0
    }
    fn g(&self) -> u8 {
        if self.n() == 1 {
            1
        } else {
            2
        }
    }
}

pub fn overridden_default(d: &dyn D) -> u8 {
    if d.n() == 1 {
        1
    } else {
        2
    }
}

pub trait K {
    const C: u8;
}

pub fn constants_of_one_name<T: K, V: K>(x: u8) -> u8 {
    let a = {
        struct A<T, V>(T, V);
        impl<T: K, V> K for A<T, V> {
            const C: u8 = T::C;
        }
        <A<T, V>>::C
    };
    let b = {
        struct A<T, V>(T, V);
        impl<T, V: K> K for A<T, V> {
            const C: u8 = V::C;
        }
        <A<T, V>>::C
    };
    if x == a {
        if x == b {
            1
        } else {
            3
        }
    } else {
        2
    }
}
