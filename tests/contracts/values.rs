//! Random values of std's types, and what a contract can see of each.

use fastrand::Rng;
use std::collections::*;
use std::ffi::OsStr;
use std::ops::Range;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Seen {
    /// As `Contract::only` names it.
    pub kind: &'static str,
    pub number: Option<u64>,
    pub length: Option<u64>,
    pub bytes: Option<Vec<u8>>,
    pub keys: Option<BTreeSet<u64>>,
    pub bounds: Option<(u64, u64)>,
    pub range: Option<Range<u64>>,
    pub item: Option<Option<Box<Seen>>>,
}

pub trait See {
    fn see(&self) -> Seen;
}

pub trait Sample {
    fn sample(random: &mut Rng) -> Self;
}

pub type Items = Box<dyn Iterator<Item = u8>>;

/// Stands for the text, split at its commas.
pub struct Pieces(pub String);

pub fn of_length(kind: &'static str, length: usize) -> Seen {
    let length = length as u64;
    Seen {
        kind,
        length: Some(length),
        bounds: Some((length, length)),
        ..Seen::default()
    }
}

macro_rules! see {
    ($($ty:ty, $it:ident => $seen:expr;)*) => {$(
        impl See for $ty {
            fn see(&self) -> Seen {
                let $it = self;
                $seen
            }
        }
    )*};
}

fn number(kind: &'static str, value: u64) -> Seen {
    Seen {
        kind,
        number: Some(value),
        ..Seen::default()
    }
}

fn text(kind: &'static str, bytes: &[u8]) -> Seen {
    Seen {
        bytes: Some(bytes.to_vec()),
        ..of_length(kind, bytes.len())
    }
}

fn keyed<'a>(kind: &'static str, keys: impl ExactSizeIterator<Item = &'a u8>) -> Seen {
    let length = keys.len();
    Seen {
        keys: Some(keys.map(|&it| it.into()).collect()),
        ..of_length(kind, length)
    }
}

see! {
    (), _it => Seen::default();
    bool, it => number("bool", (*it).into());
    u8, it => number("integer", (*it).into());
    usize, it => number("integer", *it as u64);
    char, it => number("char", (*it).into());
    str, it => text("str", it.as_bytes());
    String, it => text("String", it.as_bytes());
    OsStr, it => text("OsStr", it.as_encoded_bytes());
    Vec<u8>, it => of_length("Vec", it.len());
    VecDeque<u8>, it => of_length("VecDeque", it.len());
    BinaryHeap<u8>, it => of_length("BinaryHeap", it.len());
    HashMap<u8, u8>, it => keyed("HashMap", it.keys());
    BTreeMap<u8, u8>, it => keyed("BTreeMap", it.keys());
    HashSet<u8>, it => keyed("HashSet", it.iter());
    BTreeSet<u8>, it => keyed("BTreeSet", it.iter());
    Range<usize>, it => Seen { range: Some(it.start as u64..it.end as u64), ..Seen::default() };
    Items, it => Seen { bounds: Some((it.size_hint().0 as u64, it.size_hint().1.map_or(u64::MAX, |it| it as u64))), ..Seen::default() };
    Pieces, _it => Seen { kind: "Split", bounds: Some((1, u64::MAX)), ..Seen::default() };
    Seen, it => it.clone();
}

impl<T: See + ?Sized> See for &T {
    fn see(&self) -> Seen {
        (**self).see()
    }
}

impl<T: See + ?Sized> See for &mut T {
    fn see(&self) -> Seen {
        (**self).see()
    }
}

impl<A, B> See for (A, B) {
    fn see(&self) -> Seen {
        Seen::default()
    }
}

impl<T: See> See for Option<T> {
    fn see(&self) -> Seen {
        Seen {
            item: Some(self.as_ref().map(|it| Box::new(it.see()))),
            ..Seen::default()
        }
    }
}

macro_rules! sample {
    ($($($ty:ty),+ => |$random:ident| $value:expr;)*) => {$($(
        impl Sample for $ty {
            fn sample($random: &mut Rng) -> Self {
                $value
            }
        }
    )+)*};
}

/// Each kind of space, letters whose case changes their length, and what the tests search for.
const PIECES: [&str; 18] = [
    "a", "a", "B", "z", ".", ",", "/", " ", "\t", "\n", "\r", "\x0b", "\x0c", "\u{a0}", "é", "ß",
    "İ", "\u{212a}",
];

sample! {
    () => |_random| ();
    u8 => |random| random.u8(..5);
    usize => |random| random.usize(..5);
    char => |random| random.choice(PIECES).unwrap().chars().next().unwrap();
    String => |random| (0..random.u8(..5)).map(|_| char::sample(random)).collect();
    Pieces => |random| Pieces(String::sample(random));
    Range<usize> => |random| random.usize(..2)..random.usize(1..4);
    Vec<u8>, VecDeque<u8>, BinaryHeap<u8>, HashSet<u8>, BTreeSet<u8> => |random| (0..random.u8(..6)).map(|_| u8::sample(random)).collect();
    HashMap<u8, u8>, BTreeMap<u8, u8> => |random| Vec::<u8>::sample(random).into_iter().zip(0..).collect();
    Items => |random| {
        let mut items: Items = Box::new(Vec::<u8>::sample(random).into_iter());
        for _ in 0..random.u8(..3) {
            let count = random.usize(..4);
            items = match random.u8(..6) {
                0 => Box::new(items.filter(|it| it % 2 == 0)),
                1 => Box::new(items.take(count)),
                2 => Box::new(items.skip(count)),
                3 => Box::new(items.chain(0..count as u8)),
                4 => Box::new(items.flat_map(|it| 0..it)),
                _ => Box::new(items.zip(0..count).map(|it| it.0)),
            };
        }
        items
    };
}
