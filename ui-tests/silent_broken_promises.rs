//! Code that gets past what std's contracts say of the usual case.

use std::sync::Mutex;

pub struct Pair(pub u8);

impl FromIterator<Pair> for Vec<u8> {
    fn from_iter<I: IntoIterator<Item = Pair>>(pairs: I) -> Self {
        pairs.into_iter().flat_map(|it| [it.0; 2]).collect()
    }
}

pub fn collected_twice(bytes: &[u8]) -> u8 {
    let doubled: Vec<u8> = bytes.iter().map(|&it| Pair(it)).collect();
    if doubled.len() > bytes.len() { 1 } else { 0 }
}

pub fn leaked(mut text: String) -> u8 {
    std::mem::forget(text.drain(..));
    if text.is_empty() { 0 } else { 1 }
}

pub fn of_a_wrong_length(items: impl DoubleEndedIterator + ExactSizeIterator) -> u8 {
    if items.take(3).rev().count() > 3 { 1 } else { 0 }
}

pub fn beside_a_piece(text: &str) -> u8 {
    let Some(word) = text.split_whitespace().next().filter(|it| it.len() < text.trim_start().len()) else {
        return 2;
    };
    if unsafe { *word.as_ptr().add(word.len()) } == b' ' { 1 } else { 0 }
}

pub fn past_a_guard(lock: &Mutex<u8>, inner: *mut u8) -> u8 {
    let mut guard = lock.lock().unwrap();
    *guard = 0;
    unsafe { *inner = 1 };
    if *guard == 1 { 1 } else { 0 }
}
