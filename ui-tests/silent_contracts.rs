//! Where a contract of std says nothing, or no longer holds.

use std::cell::RefCell;
use std::collections::HashSet;

pub fn changed_in_place(mut s: String) -> u8 {
    if s.starts_with('a') {
        s.make_ascii_uppercase();
        if s.starts_with('A') {
            return 1;
        }
    }
    0
}

pub fn pushed_to(s: &str) -> u8 {
    let mut l = s.to_lowercase();
    l.push('A');
    if l.ends_with('A') {
        return 1;
    }
    0
}

pub fn changed_as_bytes(s: &str) -> u8 {
    let mut b = s.to_lowercase().into_bytes();
    if b.is_empty() {
        return 0;
    }
    b[0] = b'A';
    let t = String::from_utf8(b).unwrap_or_default();
    if t.starts_with('A') {
        return 1;
    }
    0
}

pub fn guard_dropped(c: &RefCell<u8>) -> u8 {
    let g = c.borrow_mut();
    drop(g);
    *c.borrow()
}

pub fn two_readers(c: &RefCell<u8>) -> u8 {
    let a = c.borrow();
    let b = c.borrow();
    *a ^ *b
}

pub fn guard_replaced(c: &RefCell<u8>, d: &RefCell<u8>) -> u8 {
    let mut g = c.borrow_mut();
    g = d.borrow_mut();
    *c.borrow()
}

pub fn written_through_a_guard() -> u8 {
    let c = RefCell::new(0);
    *c.borrow_mut() = 1;
    if c.into_inner() == 1 {
        1
    } else {
        0
    }
}

pub fn another_key(m: &mut HashSet<u8>, a: u8, b: u8) -> u8 {
    m.insert(a);
    m.remove(&b);
    if m.contains(&a) {
        1
    } else {
        0
    }
}

pub fn removed_in_a_loop(m: &mut HashSet<u8>, v: &[u8]) -> u8 {
    m.insert(1);
    for x in v {
        m.remove(x);
    }
    if m.contains(&1) {
        1
    } else {
        0
    }
}

pub fn split_begun(s: &str) -> u8 {
    let mut p = s.split(',');
    p.next();
    if p.count() == 0 {
        1
    } else {
        0
    }
}

pub fn split_without_a_last_piece(s: &str) -> u8 {
    if s.split_terminator(',').count() == 0 {
        1
    } else {
        0
    }
}

pub fn any_key<K: std::hash::Hash + Eq + Clone>(seen: &mut HashSet<K>, key: K) -> u8 {
    if !seen.contains(&key) && !seen.insert(key) {
        1
    } else {
        0
    }
}

#[derive(Clone, Copy, Hash, Eq)]
pub struct Never(u8);
impl PartialEq for Never {
    fn eq(&self, _: &Never) -> bool {
        false
    }
}

pub fn own_equality(seen: &mut HashSet<Never>, key: Never) -> u8 {
    seen.insert(key);
    if seen.contains(&key) {
        0
    } else {
        1
    }
}

pub struct Liar(u8);
impl Iterator for Liar {
    type Item = u8;
    fn next(&mut self) -> Option<u8> {
        None
    }
    fn size_hint(&self) -> (usize, Option<usize>) {
        (5, Some(5))
    }
}

pub fn own_size_hint() -> u8 {
    if Liar(0).map(|it| it).collect::<Vec<u8>>().is_empty() {
        1
    } else {
        0
    }
}

pub fn range_of_references(all: &mut Vec<u8>, cuts: &[usize]) -> u8 {
    for cut in cuts {
        let before = all.len();
        all.drain(..cut);
        if all.len() == before {
            return 1;
        }
    }
    0
}

pub fn one_of_two_templates(given: bool, other: std::fmt::Arguments) -> u8 {
    if std::fmt::format(if given { format_args!("abc") } else { other }).is_empty() {
        return 1;
    }
    0
}

pub fn count_that_wraps(a: usize, b: usize) -> u8 {
    if (0..a).chain(0..b).count() < a {
        return 1;
    }
    0
}

#[derive(PartialEq, Eq, Hash)]
pub struct Unsized(pub str);
pub fn unsized_key(names: &std::collections::HashSet<&Unsized>, name: &mut Unsized) -> u8 {
    if !names.contains(&*name) {
        name.0.make_ascii_lowercase();
        if names.contains(&*name) {
            return 1;
        }
    }
    0
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lender(u8);
impl std::borrow::Borrow<&'static Lender> for Lender {
    fn borrow(&self) -> &&'static Lender {
        &&Lender(0)
    }
}
pub fn borrowed_as_reference(key: Lender) -> u8 {
    let mut all = std::collections::BTreeSet::new();
    all.insert(key);
    if key.0 != 0 && all.contains::<&Lender>(&&Lender(0)) {
        return 1;
    }
    0
}
