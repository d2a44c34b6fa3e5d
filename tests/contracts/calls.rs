//! A real call for each function that a contract names.

use crate::Call;
use crate::values::{Items, Pieces, Sample, See, Seen, of_length};
use fastrand::Rng;
use std::collections::*;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

pub struct Case {
    pub function: String,
    pub run: Box<dyn Fn(&mut Rng) -> Call>,
}

fn case<T: Sample + See + 'static, O: Sample + See + 'static>(
    function: String,
    call: fn(&mut T, O) -> Seen,
) -> Case {
    let run = move |random: &mut Rng| {
        let (mut value, argument) = (T::sample(random), O::sample(random));
        let (this, other) = (value.see(), argument.see());
        let result = catch_unwind(AssertUnwindSafe(|| call(&mut value, argument))).ok();
        Call {
            this,
            other,
            result,
            after: value.see(),
        }
    };
    Case {
        function,
        run: Box::new(run),
    }
}

/// `a` is the first argument, and `b` the second.
macro_rules! cases {
    ($all:ident, $a:ident, $b:ident; $([$($owner:literal $this:ty),+] $methods:tt)*) => {
        $($(cases!(@owner $all, $a, $b, $owner, $this, $methods);)+)*
    };
    (@owner $all:ident, $a:ident, $b:ident, $owner:literal, $this:ty, { $($method:ident($other:ty) $call:expr;)* }) => {$(
        #[allow(unused_variables)]
        $all.push(case::<$this, $other>(format!("{}::{}", $owner, stringify!($method)), |$a, $b| $call.see()));
    )*};
}

fn counted(items: impl ExactSizeIterator) -> Seen {
    of_length("", items.len())
}

fn taken(items: &mut Items) -> Items {
    std::mem::replace(items, Box::new(0..0))
}

/// One step of an iterator that has made some already.
fn step<I: ExactSizeIterator<Item: See>>(mut items: I, made: usize) -> Call {
    items.by_ref().take(made).for_each(drop);
    let (this, result) = (of_length("", items.len()), items.next().see());
    Call {
        this,
        other: Seen::default(),
        result: Some(result),
        after: counted(items),
    }
}

type Hashed = HashMap<u8, u8>;
type Sorted = BTreeMap<u8, u8>;

#[rustfmt::skip]
pub fn all() -> Vec<Case> {
    let mut all = Vec::new();
    cases! { all, a, b;
        ["HashMap" Hashed, "BTreeMap" Sorted, "HashSet" HashSet<u8>, "BTreeSet" BTreeSet<u8>, "BinaryHeap" BinaryHeap<u8>] {
            len(()) a.len(); is_empty(()) a.is_empty(); clear(()) a.clear();
            default(()) { *a = Default::default(); a };
        }
        ["HashMap" Hashed] { new(()) Hashed::new(); with_capacity(usize) Hashed::with_capacity(b); }
        ["HashSet" HashSet<u8>] { new(()) HashSet::<u8>::new(); with_capacity(usize) HashSet::<u8>::with_capacity(b); }
        ["BTreeMap" Sorted] { new(()) Sorted::new(); first_key_value(()) a.first_key_value(); last_key_value(()) a.last_key_value(); }
        ["BTreeSet" BTreeSet<u8>] { new(()) BTreeSet::<u8>::new(); first(()) a.first(); last(()) a.last(); }
        ["BinaryHeap" BinaryHeap<u8>] {
            new(()) BinaryHeap::<u8>::new(); with_capacity(usize) BinaryHeap::<u8>::with_capacity(b);
            peek(()) a.peek(); push(u8) a.push(b); pop(()) a.pop();
        }
        ["HashMap" Hashed, "HashSet" HashSet<u8>] { drain(()) std::mem::forget(a.drain()); }
        ["BTreeMap" Sorted, "BTreeSet" BTreeSet<u8>] { pop_first(()) a.pop_first(); pop_last(()) a.pop_last(); }
        ["HashMap" Hashed, "BTreeMap" Sorted] {
            iter(()) counted(a.iter()); iter_mut(()) counted(a.iter_mut()); keys(()) counted(a.keys());
            values(()) counted(a.values()); values_mut(()) counted(a.values_mut());
            contains_key(u8) a.contains_key(&b); get(u8) a.get(&b); get_mut(u8) a.get_mut(&b);
            get_key_value(u8) a.get_key_value(&b); index(u8) a[&b]; insert(u8) a.insert(b, 1);
            entry_or_insert(u8) a.entry(b).or_insert(1); entry_or_insert(u8) a.entry(b).or_default();
            remove(u8) a.remove(&b); remove_entry(u8) a.remove_entry(&b);
            retain(u8) a.retain(|key, _| *key < b); extend(Items) a.extend(b.map(|it| (it, it)));
        }
        ["HashSet" HashSet<u8>, "BTreeSet" BTreeSet<u8>] {
            iter(()) counted(a.iter()); contains(u8) a.contains(&b); get(u8) a.get(&b); insert(u8) a.insert(b);
            remove(u8) a.remove(&b); take(u8) a.take(&b); retain(u8) a.retain(|it| *it < b); extend(Items) a.extend(b);
        }
        ["IntoIterator" Hashed, "IntoIterator" BTreeSet<u8>] { into_iter(()) counted(IntoIterator::into_iter(&*a)); }
        ["Vec" Vec<u8>, "VecDeque" VecDeque<u8>, "String" String] {
            drain(Range<usize>) drop(a.drain(b)); clone(()) a.clone();
            drain(Range<usize>) std::mem::forget(a.drain(b));
        }
        ["Vec" Vec<u8>, "VecDeque" VecDeque<u8>] {
            retain(u8) a.retain(|it| *it < b); retain_mut(u8) a.retain_mut(|it| *it < b);
            extend(Items) a.extend(b); extend(Vec<u8>) a.extend(b);
            resize(usize) a.resize(b, 1); resize_with(usize) a.resize_with(b, || 1);
        }
        ["VecDeque" VecDeque<u8>] { contains(u8) a.contains(&b); }
        ["Vec" Vec<u8>] {
            dedup(()) a.dedup(); dedup_by(()) a.dedup_by(|_, _| true); dedup_by_key(()) a.dedup_by_key(|it| *it / 2);
            extend_from_slice(Vec<u8>) a.extend_from_slice(&b);
        }
        ["vec" u8] { from_elem(usize) vec![*a; b]; }
        ["slice" Vec<u8>] {
            to_vec(()) a[..].to_vec(); to_owned(()) a[..].to_owned(); contains(u8) a.contains(&b);
            is_ascii(()) a.is_ascii(); eq_ignore_ascii_case(Vec<u8>) a.eq_ignore_ascii_case(&b);
        }
        ["integer" u8] {
            checked_pow(u8) a.checked_pow(b.into()); saturating_pow(u8) a.saturating_pow(b.into()); wrapping_pow(u8) a.wrapping_pow(b.into());
        }
        ["Iterator" Items] {
            collect(()) taken(a).collect::<Vec<_>>(); collect(()) taken(a).collect::<VecDeque<_>>();
            collect(()) taken(a).collect::<HashSet<_>>(); collect(()) taken(a).map(|it| (it, it)).collect::<Sorted>();
            count(()) taken(a).count(); last(()) taken(a).last(); reduce(()) taken(a).reduce(u8::max);
            max(()) taken(a).max(); max_by(()) taken(a).max_by(u8::cmp); max_by_key(()) taken(a).max_by_key(|it| it / 2);
            min(()) taken(a).min(); min_by(()) taken(a).min_by(u8::cmp); min_by_key(()) taken(a).min_by_key(|it| it / 2);
        }
        ["Iterator" Pieces] { count(()) a.0.split(',').count(); count(()) a.0.rsplit(',').count(); }
        ["str" String] {
            trim(()) a.trim(); trim_start(()) a.trim_start(); trim_end(()) a.trim_end();
            trim_ascii(()) a.trim_ascii(); trim_ascii_start(()) a.trim_ascii_start(); trim_ascii_end(()) a.trim_ascii_end();
            trim_matches(char) a.trim_matches(b); trim_start_matches(char) a.trim_start_matches(b); trim_end_matches(char) a.trim_end_matches(b);
            trim_start_matches(String) a.trim_start_matches(&b); trim_end_matches(String) a.trim_end_matches(&b);
            contains(char) a.contains(b); contains(String) a.contains(&b); find(String) a.find(&b); rfind(char) a.rfind(b);
            split_once(char) a.split_once(b); rsplit_once(String) a.rsplit_once(&b);
            is_ascii(()) a.is_ascii(); eq_ignore_ascii_case(String) a.eq_ignore_ascii_case(&b); to_owned(()) a[..].to_owned();
            to_lowercase(()) a.to_lowercase(); to_uppercase(()) a.to_uppercase();
            to_ascii_lowercase(()) a.to_ascii_lowercase(); to_ascii_uppercase(()) a.to_ascii_uppercase();
        }
        ["String" String] { from(()) String::from(&a[..]); retain(char) a.retain(|it| it != b); }
        ["ToString" String, "ToString" u8, "ToString" char] { to_string(()) a.to_string(); }
        ["str::iter::Lines" String] { next(usize) a.lines().nth(b % 2); }
        ["SplitWhitespace" String] { next(usize) a.split_whitespace().nth(b % 2); }
        ["SplitAsciiWhitespace" String] { next(usize) a.split_ascii_whitespace().nth(b % 2); }
        ["Path" String] { extension(()) Path::new(a).extension(); }
    }
    macro_rules! steps {
        ($($owner:literal $ty:ty, $method:ident;)*) => {$(
            let run = |random: &mut Rng| step(<$ty>::sample(random).$method(), usize::sample(random));
            all.push(Case { function: format!("{}::next", $owner), run: Box::new(run) });
        )*};
    }
    steps! {
        "hash::map::Iter" Hashed, iter; "hash::map::Keys" Hashed, keys; "hash::map::Values" Hashed, values; "hash::set::Iter" HashSet<u8>, iter;
        "btree::map::Iter" Sorted, iter; "btree::map::Keys" Sorted, keys; "btree::map::Values" Sorted, values; "btree::set::Iter" BTreeSet<u8>, iter;
    }
    all
}
