//! The contracts. For each call, the first that names the function and fits its types counts.

use super::Effect::{Changes, Pure, Reads};
use super::Subject::{After, Item, Other, Result, This};
use super::Term::{Contains, Fewest, First, Found, Has, Last, Length, Most, Spanned, Value};
use super::{Contract, Effect, Keys, Subject, Term, Text};

const MAPS: &str = "HashMap BTreeMap";
const SETS: &str = "HashSet BTreeSet";
const KEYED: &str = "HashMap BTreeMap HashSet BTreeSet";
const LISTS: &str = "Vec VecDeque";

pub fn contracts() -> Vec<Contract> {
    [keyed(), lists(), iterators(), texts()].concat()
}

/// For each of the methods of each of the owners.
fn row<const N: usize>(
    owners: &str,
    methods: &str,
    effect: Effect,
    promises: [Term; N],
) -> Contract {
    let paths = |owner: &str| {
        Vec::from_iter(
            methods
                .split(' ')
                .map(|method| format!("{owner}::{method}")),
        )
    };
    Contract {
        functions: Vec::from_iter(owners.split(' ').flat_map(paths)).join(" "),
        only: None,
        effect,
        requires: None,
        promises: promises.into(),
        keys: None,
        text: None,
    }
}

impl Contract {
    fn only(self, subject: Subject, types: &'static str) -> Contract {
        Contract {
            only: Some((subject, types)),
            ..self
        }
    }

    fn requires(self, condition: Term) -> Contract {
        Contract {
            requires: Some(condition),
            ..self
        }
    }

    fn keys(self, keys: Keys) -> Contract {
        Contract {
            keys: Some(keys),
            ..self
        }
    }

    fn text(self, text: Text) -> Contract {
        Contract {
            text: Some(text),
            ..self
        }
    }

    fn lacks(self, low: u8, high: u8) -> Contract {
        self.text(Text::Lacks([low..=high, low..=high]))
    }
}

fn empty(subject: Subject) -> Term {
    Length(subject).is(0)
}

fn shrinks() -> Term {
    Length(After).at_most(Length(This))
}

fn grows() -> Term {
    Length(This).at_most(Length(After))
}

fn same_length() -> Term {
    Length(Result).is(Length(This))
}

#[rustfmt::skip]
fn keyed() -> Vec<Contract> {
    let (trees, all) = ("BTreeMap BTreeSet", "HashMap BTreeMap HashSet BTreeSet BinaryHeap");
    let (added, removed) = (|| Length(After).is(Length(This) + !Has), || Length(After).is(Length(This) - Has));
    let pops = || [Found.is(!empty(This)), Length(After).is(Length(This) - Found)];
    vec![
        row(all, "len", Reads, [Value(Result).is(Length(This))]),
        row(all, "is_empty", Reads, [Value(Result).is(empty(This))]),
        row(all, "new default", Changes, [empty(Result)]),
        row("HashMap HashSet BinaryHeap", "with_capacity", Changes, [empty(Result)]),
        row(all, "clear", Changes, [empty(After)]),
        row("HashMap HashSet", "drain", Changes, [empty(After)]),
        row(KEYED, "iter", Reads, [same_length()]),
        row(MAPS, "keys values values_mut iter_mut", Reads, [same_length()]),
        row("IntoIterator", "into_iter", Reads, [same_length()]).only(This, KEYED),
        row("hash::map::Iter hash::map::Keys hash::map::Values hash::set::Iter", "next", Changes, pops()),
        row("btree::map::Iter btree::map::Keys btree::map::Values btree::set::Iter", "next", Changes, pops()),
        row(MAPS, "contains_key", Reads, [Value(Result).is(Has)]),
        row(SETS, "contains", Reads, [Value(Result).is(Has)]),
        row(KEYED, "get", Reads, [Found.is(Has)]),
        row(MAPS, "get_mut get_key_value", Reads, [Found.is(Has)]),
        row(MAPS, "index", Reads, []).requires(Has),
        row(MAPS, "insert", Changes, [Found.is(Has), added(), !empty(After)]).keys(Keys::WithOther),
        row(SETS, "insert", Changes, [Value(Result).is(!Has), added(), !empty(After)]).keys(Keys::WithOther),
        // `entry`, where `or_insert` or one of its kin follows.
        row(MAPS, "entry_or_insert", Changes, [added(), !empty(After)]).keys(Keys::WithOther),
        row(MAPS, "remove remove_entry", Changes, [Found.is(Has), removed()]).keys(Keys::WithoutOther),
        row(SETS, "remove", Changes, [Value(Result).is(Has), removed()]).keys(Keys::WithoutOther),
        row(SETS, "take", Changes, [Found.is(Has), removed()]).keys(Keys::WithoutOther),
        row(KEYED, "retain", Changes, [shrinks()]).keys(Keys::NoNew),
        row(KEYED, "extend", Changes, [grows(), Fewest(Other).is(0) | !empty(After)]).keys(Keys::NoneLost),
        row("BTreeMap", "first_key_value last_key_value", Reads, [Found.is(!empty(This))]),
        row("BTreeSet", "first last", Reads, [Found.is(!empty(This))]),
        row(trees, "pop_first pop_last", Changes, pops()).keys(Keys::NoNew),
        row("BinaryHeap", "peek", Reads, [Found.is(!empty(This))]),
        row("BinaryHeap", "push", Changes, [Length(After).is(Length(This) + 1), !empty(After)]),
        row("BinaryHeap", "pop", Changes, pops()),
    ]
}

#[rustfmt::skip]
fn lists() -> Vec<Contract> {
    let gain = || Length(After) - Length(This);
    vec![
        // If the `Drain` is leaked, a list may lose more, and a `String` loses nothing.
        row(LISTS, "drain", Changes, [shrinks(), Spanned.at_most(Length(This) - Length(After))]),
        row("String", "drain", Changes, [shrinks()]),
        row("Vec VecDeque String", "retain", Changes, [shrinks()]),
        row(LISTS, "retain_mut", Changes, [shrinks()]),
        row("Vec", "dedup dedup_by dedup_by_key", Changes, [shrinks(), empty(After).is(empty(This))]),
        row(LISTS, "extend", Changes, [grows(), Fewest(Other).at_most(gain()), gain().at_most(Most(Other))]),
        row("Vec", "extend_from_slice", Changes, [grows(), gain().is(Length(Other))]),
        row(LISTS, "resize resize_with", Changes, [Length(After).is(Value(Other))]),
        row("vec", "from_elem", Changes, [Length(Result).is(Value(Other))]),
        row(LISTS, "clone", Changes, [same_length()]),
        row("slice", "to_vec to_owned", Changes, [same_length()]),
        row("slice", "contains", Pure, [!Value(Result) | !empty(This)]),
        row("slice", "contains", Changes, [!Value(Result) | !empty(This)]),
        row("VecDeque", "contains", Changes, [!Value(Result) | !empty(This)]),
        row("slice", "is_ascii", Pure, []),
        row("integer", "checked_pow saturating_pow wrapping_pow", Pure, []),
    ]
}

#[rustfmt::skip]
fn iterators() -> Vec<Contract> {
    let between = |count: Term| [Fewest(This).at_most(count.clone()), count.at_most(Most(This))];
    vec![
        row("Iterator", "collect", Changes, between(Length(Result))).only(Result, LISTS),
        row("Iterator", "collect", Changes, [Length(Result).at_most(Most(This)), Fewest(This).is(0) | !empty(Result)]).only(Result, KEYED),
        row("Iterator", "count", Changes, between(Value(Result))).only(This, "Split RSplit"),
        // The parts of a chain are counted at once, and their sum may wrap.
        row("Iterator", "count", Changes, [Fewest(This).at_most(Value(Result)) | Most(This).is(u64::MAX), Value(Result).at_most(Most(This))]),
        row("Iterator", "last max max_by max_by_key min min_by min_by_key reduce", Changes, [Found | Fewest(This).is(0), !Found | !Most(This).is(0)]),
    ]
}

#[rustfmt::skip]
fn texts() -> Vec<Contract> {
    let space = |byte: Term| byte.clone().is(32) | (byte.clone() - 9).at_most(1) | (byte - 12).at_most(1);
    let trimmed = |byte: Term| empty(Result) | !space(byte);
    let stripped = |byte: Term| empty(Result) | !Value(Other).at_most(127) | !byte.is(Value(Other));
    let shorter = || Length(Result).at_most(Length(This));
    let keeps_emptiness = || empty(Result).is(empty(This));
    vec![
        row("str", "trim trim_ascii", Pure, [shorter(), trimmed(First(Result)), trimmed(Last(Result))]).text(Text::Part),
        row("str", "trim_start trim_ascii_start", Pure, [shorter(), trimmed(First(Result))]).text(Text::Suffix),
        row("str", "trim_end trim_ascii_end", Pure, [shorter(), trimmed(Last(Result))]).text(Text::Prefix),
        row("str", "trim_matches", Pure, [shorter(), stripped(First(Result)), stripped(Last(Result))]).text(Text::Part),
        row("str", "trim_start_matches", Pure, [shorter(), stripped(First(Result))]).text(Text::Suffix),
        row("str", "trim_end_matches", Pure, [shorter(), stripped(Last(Result))]).text(Text::Prefix),
        row("str", "contains", Pure, [Value(Result).is(Contains)]),
        row("str", "find rfind", Pure, [Found.is(Contains), Value(Item).at_most(Length(This))]),
        row("str", "split_once rsplit_once", Pure, [Found.is(Contains)]),
        row("str", "is_ascii", Pure, []),
        row("str slice", "eq_ignore_ascii_case", Pure, [!Value(Result) | Length(This).is(Length(Other))]),
        row("str", "to_ascii_lowercase", Reads, [same_length()]).lacks(b'A', b'Z'),
        row("str", "to_ascii_uppercase", Reads, [same_length()]).lacks(b'a', b'z'),
        row("str", "to_lowercase", Reads, [keeps_emptiness()]).lacks(b'A', b'Z'),
        row("str", "to_uppercase", Reads, [keeps_emptiness()]).lacks(b'a', b'z'),
        row("ToString", "to_string", Reads, [same_length()]).only(This, "str String").text(Text::Same),
        row("ToString", "to_string", Reads, [!empty(Result)]).only(This, "integer float bool char"),
        row("str", "to_owned", Reads, [same_length()]).text(Text::Same),
        row("String", "clone from", Reads, [same_length()]).only(This, "str String").text(Text::Same),
        row("str::iter::Lines", "next", Changes, []).lacks(b'\n', b'\n'),
        row("SplitWhitespace SplitAsciiWhitespace", "next", Changes, [!empty(Item)]).text(Text::Lacks([b'\t'..=b'\n', b' '..=b' '])),
        row("Path", "extension", Reads, []).lacks(b'.', b'.'),
    ]
}
