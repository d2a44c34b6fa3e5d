//! Environment variables. Only an isolated run knows which are set.

use super::errors::{INVALID, fail_with};
use super::isolation::{bicd_reject, current, folder_path, tell, world};
use super::per_thread::own;
use super::text::bytes_of;

unsafe extern "Rust" {
    fn bicd_read_environment();
}

/// `bicd_isolation.rs` sets these to the test's folder.
const FOLDERS: [&[u8]; 2] = [b"HOME", b"TMPDIR"];
/// It passes these on, or uses them itself.
const INHERITED: [&[u8]; 4] = [
    b"BICD_ISOLATED",
    b"DYLD_FALLBACK_LIBRARY_PATH",
    b"LD_LIBRARY_PATH",
    b"LLVM_PROFILE_FILE",
];
/// The loader, the C library and the test harness would obey these.
const RESERVED: [&[u8]; 6] = [
    b"LD_",
    b"DYLD_",
    b"GLIBC_",
    b"MALLOC_",
    b"RUST_TEST",
    b"RUST_MIN",
];

pub(crate) struct Variables {
    /// Each value ends in a zero, and is never freed.
    known: Vec<(Vec<u8>, Option<&'static [u8]>)>,
    /// The last is the next.
    values: Vec<Option<String>>,
}

fn is_usual_name(name: &[u8]) -> bool {
    !name.is_empty()
        && (name.iter()).all(|&it| it.is_ascii_alphanumeric() || it == b'_' || it == b'.')
        && !RESERVED.iter().any(|it| name.starts_with(it))
}

fn lasting(value: &[u8]) -> &'static [u8] {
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

    fn place(&mut self, name: &[u8]) -> &mut Option<&'static [u8]> {
        let index = self.known.iter().position(|it| it.0 == name);
        if index.is_none() {
            let value = self.values.pop().flatten();
            let value = value.filter(|it| is_usual_name(name) && !it.contains('\0'));
            self.provide(name, value.as_deref().map(str::as_bytes));
        }
        let last = self.known.len() - 1;
        &mut self.known[index.unwrap_or(last)].1
    }

    pub fn report(&self) {
        for (name, value) in &self.known {
            value.map(|it| tell::left_variable(name, &it[..it.len() - 1]));
        }
    }
}

static mut COUNTS_AS_UNSET: bool = false;

pub struct Unset(());

/// Until the result is dropped, no variable is set, and no run depends on that.
pub fn count_as_unset() -> Unset {
    unsafe { *own(&raw mut COUNTS_AS_UNSET) = true };
    Unset(())
}

impl Drop for Unset {
    fn drop(&mut self) {
        unsafe { *own(&raw mut COUNTS_AS_UNSET) = false };
    }
}

pub unsafe fn getenv(name: *const u8) -> *const u8 {
    let name = unsafe { bytes_of(name) };
    // Std asks for that whenever it starts a thread.
    if name == b"RUST_MIN_STACK" || unsafe { *own(&raw mut COUNTS_AS_UNSET) } {
        return std::ptr::null();
    }
    let Some(world) = current().filter(|_| !INHERITED.contains(&name)) else {
        unsafe { bicd_read_environment() };
        return std::ptr::null();
    };
    tell::need(b"", b"");
    if FOLDERS.contains(&name) {
        return lasting(&folder_path()).as_ptr();
    }
    (world.variables.place(name)).map_or(std::ptr::null(), <[u8]>::as_ptr)
}

unsafe fn change(name: *const u8, value: Option<&[u8]>) -> i32 {
    let (name, world) = (unsafe { bytes_of(name) }, world());
    if name.is_empty() || name.contains(&b'=') {
        return fail_with(INVALID) as i32;
    } else if !is_usual_name(name) || FOLDERS.contains(&name) || INHERITED.contains(&name) {
        bicd_reject();
    }
    *world.variables.place(name) = value.map(lasting);
    world.has_changed = true;
    0
}

pub unsafe fn setenv(name: *const u8, value: *const u8, _overwrites: i32) -> i32 {
    unsafe { change(name, Some(bytes_of(value))) }
}

pub unsafe fn unsetenv(name: *const u8) -> i32 {
    unsafe { change(name, None) }
}
