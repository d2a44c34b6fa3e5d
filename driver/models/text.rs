//! Scans of bytes and text. The real ones read a word at a time, which hides each byte from the solver.

pub unsafe fn strlen(text: *const u8) -> usize {
    let mut length = 0;
    while unsafe { *text.add(length) } != 0 {
        length += 1;
    }
    length
}

/// Without the zero at its end.
pub(crate) unsafe fn bytes_of<'a>(text: *const u8) -> &'a [u8] {
    unsafe { std::slice::from_raw_parts(text, strlen(text)) }
}

pub fn find_byte(byte: u8, text: &[u8]) -> Option<usize> {
    let mut index = 0;
    while index < text.len() {
        if text[index] == byte {
            return Some(index);
        }
        index += 1;
    }
    None
}

pub fn find_last_byte(byte: u8, text: &[u8]) -> Option<usize> {
    let mut index = text.len();
    while index > 0 {
        index -= 1;
        if text[index] == byte {
            return Some(index);
        }
    }
    None
}

pub fn is_ascii(mut bytes: &[u8]) -> bool {
    let mut all = 0;
    while let [byte, rest @ ..] = bytes {
        (all, bytes) = (all | *byte, rest);
    }
    all < 0x80
}

pub fn count_chars(text: &str) -> usize {
    let (mut count, mut bytes) = (0, text.as_bytes());
    while let [byte, rest @ ..] = bytes {
        (count, bytes) = (count + usize::from(*byte as i8 >= -0x40), rest);
    }
    count
}

pub fn is_contained_in(needle: &str, haystack: &str) -> bool {
    let mut rest = haystack.as_bytes();
    while !rest.starts_with(needle.as_bytes()) {
        let [_, later @ ..] = rest else { return false };
        rest = later;
    }
    true
}
