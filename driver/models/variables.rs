//! The variables of an isolated run. What one holds is decided when the run first names it.

use super::events::tell;

/// The loader, the C library and the test harness would obey these.
const RESERVED: [&[u8]; 6] = [
    b"LD_",
    b"DYLD_",
    b"GLIBC_",
    b"MALLOC_",
    b"RUST_TEST",
    b"RUST_MIN",
];
/// Std and a runtime obey these. A program may set them itself, but no test does.
const SWITCHES: [&[u8]; 3] = [b"RUST_BACKTRACE", b"RUST_LIB_BACKTRACE", b"TOKIO_"];

pub struct Variables {
    /// Each value ends in a zero, and is never freed.
    known: Vec<(Vec<u8>, Option<&'static [u8]>)>,
    /// The last is the next.
    values: Vec<Option<String>>,
}

pub fn is_usual_name(name: &[u8]) -> bool {
    !name.is_empty()
        && (name.iter()).all(|&it| it.is_ascii_alphanumeric() || it == b'_' || it == b'.')
        && !RESERVED.iter().any(|it| name.starts_with(it))
}

pub fn lasting(value: &[u8]) -> &'static [u8] {
    [value, b"\0"].concat().leak()
}

impl Variables {
    pub fn new(mut values: Vec<Option<String>>) -> Self {
        values.reverse();
        Variables {
            known: Vec::new(),
            values,
        }
    }

    pub fn provide(&mut self, name: &[u8], value: Option<&[u8]>) {
        value.map(|it| tell::found_variable(name, it));
        self.known.push((name.to_vec(), value.map(lasting)));
    }

    pub fn place(&mut self, name: &[u8]) -> &mut Option<&'static [u8]> {
        let index = self.known.iter().position(|it| it.0 == name);
        if index.is_none() {
            tell::asked_variable(name, b"");
            let value = self.values.pop().flatten();
            let is_free = is_usual_name(name) && !SWITCHES.iter().any(|it| name.starts_with(it));
            let value = value.filter(|it| is_free && !it.contains('\0'));
            self.provide(name, value.as_deref().map(str::as_bytes));
        }
        let last = self.known.len() - 1;
        &mut self.known[index.unwrap_or(last)].1
    }

    /// Those that are set. The values that nothing has asked for yet become further names and values.
    pub fn list(&mut self, is_taken: impl Fn(&[u8]) -> bool) -> Vec<Vec<u8>> {
        while let Some(name) = self.values.pop() {
            if let Some(name) = name.filter(|it| !is_taken(it.as_bytes())) {
                self.place(name.as_bytes());
            }
        }
        let set = self.known.iter().filter_map(|it| Some((&it.0, it.1?)));
        set.map(|(name, value)| [name, &b"="[..], &value[..value.len() - 1]].concat())
            .collect()
    }

    pub fn report(&self) {
        for (name, value) in &self.known {
            value.map(|it| tell::left_variable(name, &it[..it.len() - 1]));
        }
    }
}
