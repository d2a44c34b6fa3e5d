//! A guard runs once for each alternative of its pattern.

pub mod guard_match_or {
    pub fn f(c: char, n: u8) -> u8 {
        match c {
            'a' | 'b'
                if match c {
                    'a' => n > 1,
                    'b' => n > 5,
                    _ => false,
                } =>
            {
                1
            }
            _ => 2,
        }
    }
}

pub mod guard_plain_or {
    pub fn f(key: u8, shift: bool, ctrl: bool) -> u8 {
        match key {
            1 | 2 if (if key == 1 { shift } else { ctrl }) => 1,
            _ => 2,
        }
    }
}

pub mod guard_twice {
    pub fn f(p: (u8, u8)) -> u8 {
        match p {
            (x @ 1, _) | (_, x) if (if x == 1 { false } else { true }) => 1,
            _ => 2,
        }
    }
}

pub mod guard_unwrap {
    pub fn f(a: Option<u8>, b: Option<u8>) -> u8 {
        match (a, b) {
            (None, _) | (_, Some(1)) if a.unwrap() > 1 => 1,
            _ => 2,
        }
    }
}
