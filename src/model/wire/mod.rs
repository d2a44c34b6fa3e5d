//! The binary encoding of what passes between the driver, the workers and the cache.
//!
//! The driver is compiled by a bare `rustc`, without a registry, so it cannot use serde. Both
//! ends are always built from the same source, so the encoding has no version.

mod program;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// A value that can be written to bytes and read back. Reading damaged bytes gives `None`.
pub trait Wire: Sized {
    fn put(&self, out: &mut Vec<u8>);
    fn take(input: &mut &[u8]) -> Option<Self>;

    fn to_wire(&self) -> Vec<u8> {
        let mut out = Vec::new();
        self.put(&mut out);
        out
    }

    fn from_wire(mut input: &[u8]) -> Option<Self> {
        Self::take(&mut input).filter(|_| input.is_empty())
    }
}

/// Defines structs and enums together with their [`Wire`] encoding.
///
/// An enum's variants are units, have named fields, or wrap one value.
macro_rules! wire {
    () => {};
    ($(#[$meta:meta])* $vis:vis struct $name:ident($inner_vis:vis $inner:ty); $($rest:tt)*) => {
        $(#[$meta])* $vis struct $name($inner_vis $inner);
        $crate::model::wire::encode! { struct $name(_); }
        $crate::model::wire::wire! { $($rest)* }
    };
    ($(#[$meta:meta])* $vis:vis struct $name:ident {
        $($(#[$field_meta:meta])* $field_vis:vis $field:ident: $ty:ty),* $(,)?
    } $($rest:tt)*) => {
        $(#[$meta])* $vis struct $name { $($(#[$field_meta])* $field_vis $field: $ty),* }
        $crate::model::wire::encode! { struct $name { $($field),* } }
        $crate::model::wire::wire! { $($rest)* }
    };
    ($(#[$meta:meta])* $vis:vis enum $name:ident {
        $($(#[$variant_meta:meta])* $variant:ident
            $(($wrapped:ty))?
            $({ $($(#[$field_meta:meta])* $field:ident: $ty:ty),* $(,)? })?
        ),* $(,)?
    } $($rest:tt)*) => {
        $(#[$meta])* $vis enum $name {
            $($(#[$variant_meta])* $variant $(($wrapped))? $({ $($(#[$field_meta])* $field: $ty),* })?),*
        }
        $crate::model::wire::encode! { enum $name { $($variant $(($wrapped))? $({ $($field),* })?),* } }
        $crate::model::wire::wire! { $($rest)* }
    };
}
pub(crate) use wire;

/// Implements [`Wire`] for types that are defined elsewhere, from their fields and variants.
macro_rules! encode {
    () => {};
    (@name $name:ident $unused:ty) => { $name };
    (struct $name:ident(_); $($rest:tt)*) => {
        impl $crate::model::wire::Wire for $name {
            fn put(&self, out: &mut Vec<u8>) {
                $crate::model::wire::Wire::put(&self.0, out);
            }
            fn take(input: &mut &[u8]) -> Option<Self> {
                $crate::model::wire::Wire::take(input).map(Self)
            }
        }
        $crate::model::wire::encode! { $($rest)* }
    };
    (struct $name:ident { $($field:ident),* $(,)? } $($rest:tt)*) => {
        impl $crate::model::wire::Wire for $name {
            fn put(&self, out: &mut Vec<u8>) {
                $($crate::model::wire::Wire::put(&self.$field, out);)*
            }
            fn take(input: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: $crate::model::wire::Wire::take(input)?),* })
            }
        }
        $crate::model::wire::encode! { $($rest)* }
    };
    (enum $name:ident {
        $($variant:ident $(($wrapped:ty))? $({ $($field:ident),* })?),* $(,)?
    } $($rest:tt)*) => {
        const _: () = {
            enum Tag { $($variant),* }
            impl $crate::model::wire::Wire for $name {
                fn put(&self, out: &mut Vec<u8>) {
                    match self {
                        $(Self::$variant $(($crate::model::wire::encode!(@name value $wrapped)))? $({ $($field),* })? => {
                            out.push(Tag::$variant as u8);
                            $(<$wrapped as $crate::model::wire::Wire>::put(value, out);)?
                            $($($crate::model::wire::Wire::put($field, out);)*)?
                        })*
                    }
                }
                fn take(input: &mut &[u8]) -> Option<Self> {
                    let tag = <u8 as $crate::model::wire::Wire>::take(input)?;
                    $(if tag == Tag::$variant as u8 {
                        return Some(Self::$variant
                            $((<$wrapped as $crate::model::wire::Wire>::take(input)?))?
                            $({ $($field: $crate::model::wire::Wire::take(input)?),* })?);
                    })*
                    None
                }
            }
        };
        $crate::model::wire::encode! { $($rest)* }
    };
}
pub(crate) use encode;

impl Wire for u8 {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(*self);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        input.split_off_first().copied()
    }
}

macro_rules! variable_length {
    ($($ty:ty),*) => {$(
        impl Wire for $ty {
            fn put(&self, out: &mut Vec<u8>) {
                let mut rest = *self;
                while rest >= 0x80 {
                    out.push(rest as u8 | 0x80);
                    rest >>= 7;
                }
                out.push(rest as u8);
            }

            fn take(input: &mut &[u8]) -> Option<Self> {
                let mut value: Self = 0;
                for shift in (0..Self::BITS).step_by(7) {
                    let byte = u8::take(input)?;
                    value |= Self::from(byte & 0x7f) << shift;
                    if byte < 0x80 {
                        return Some(value);
                    }
                }
                None
            }
        }
    )*};
}
variable_length!(u16, u32, u64, u128, usize);

impl Wire for bool {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(u8::from(*self));
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        u8::take(input).map(|byte| byte != 0)
    }
}

impl Wire for String {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        out.extend_from_slice(self.as_bytes());
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let length = usize::take(input)?;
        str::from_utf8(input.split_off(..length)?)
            .ok()
            .map(str::to_owned)
    }
}

impl<T: Wire> Wire for Box<T> {
    fn put(&self, out: &mut Vec<u8>) {
        T::put(self, out);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        T::take(input).map(Box::new)
    }
}

impl<T: Wire> Wire for Arc<T> {
    fn put(&self, out: &mut Vec<u8>) {
        T::put(self, out);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        T::take(input).map(Arc::new)
    }
}

impl<T: Wire> Wire for Arc<[T]> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        self.iter().for_each(|item| item.put(out));
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        Vec::take(input).map(Arc::from)
    }
}

impl Wire for Arc<str> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        out.extend_from_slice(self.as_bytes());
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        String::take(input).map(Arc::from)
    }
}

impl<T: Wire> Wire for Option<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.is_some().put(out);
        self.iter().for_each(|value| value.put(out));
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        if bool::take(input)? {
            T::take(input).map(Some)
        } else {
            Some(None)
        }
    }
}

impl<A: Wire, B: Wire> Wire for (A, B) {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
        self.1.put(out);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        Some((A::take(input)?, B::take(input)?))
    }
}

impl<T: Wire> Wire for Vec<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        self.iter().for_each(|item| item.put(out));
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        let length = usize::take(input)?;
        let mut items = Vec::with_capacity(length.min(input.len()));
        for _ in 0..length {
            items.push(T::take(input)?);
        }
        Some(items)
    }
}

impl<T: Wire + Ord> Wire for BTreeSet<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        self.iter().for_each(|item| item.put(out));
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        Vec::take(input).map(Self::from_iter)
    }
}

impl<K: Wire + Ord, V: Wire> Wire for BTreeMap<K, V> {
    fn put(&self, out: &mut Vec<u8>) {
        self.len().put(out);
        for (key, value) in self {
            key.put(out);
            value.put(out);
        }
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        Vec::take(input).map(Self::from_iter)
    }
}
