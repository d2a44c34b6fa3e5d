//! Questions about a text or a slice whose answer may have changed, or is not what it seems.

/// Multi-byte UTF-8: `len` versus `chars().count()`.
pub fn label_fit(label: &str) -> u8 {
    if label.chars().count() > 4 {
        return 0;
    }
    if label.len() > 4 {
        1
    } else {
        2
    }
}

pub fn after_fill(s: &mut [u8]) -> u8 {
    if s.contains(&1) {
        return 0;
    }
    s.fill(1);
    if s.contains(&1) {
        1
    } else {
        2
    }
}

pub fn after_lowercasing(s: &mut String) -> u8 {
    if s.contains('a') {
        return 0;
    }
    s.make_ascii_lowercase();
    if s.contains('a') {
        1
    } else {
        2
    }
}

pub fn other_pattern(s: &str, c: char) -> u8 {
    let mut p = ['a'];
    if s.contains(&p) {
        return 0;
    }
    p[0] = c;
    if s.contains(&p) {
        1
    } else {
        2
    }
}

pub fn trimmed_again(s: &mut [u8; 2]) -> u8 {
    s[0] = b'a';
    s[1] = b'b';
    let a = s.trim_ascii()[0];
    s[0] = b'c';
    if s.trim_ascii()[0] == a {
        1
    } else {
        2
    }
}

pub fn other_key(s: &[[u8; 1]], mut k: [u8; 1]) -> u8 {
    if s.contains(&k) {
        return 0;
    }
    k[0] ^= 1;
    if s.contains(&k) {
        1
    } else {
        2
    }
}

pub fn capacity(n: usize) -> u8 {
    let mut v: Vec<u8> = Vec::new();
    let c = Some(&v).map(Vec::capacity);
    if c == Some(n) {
        1
    } else {
        2
    }
}
