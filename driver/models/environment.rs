//! Environment variables. Only an isolated run knows which are set.

use super::errors::{INVALID, fail_with};
use super::events::{bicd_reject, folder_path, tell};
use super::isolation::{current, process, world};
use super::per_thread::own;
use super::random::bicd_random;
use super::text::bytes_of;
use super::variables::{is_usual_name, lasting};

unsafe extern "Rust" {
    fn bicd_read_environment();
}

/// The helpers set these to places in the test's folder. Only a binary gets more than the first two.
const FOLDERS: [(&[u8], &[u8]); 6] = [
    (b"HOME", b""),
    (b"TMPDIR", b""),
    (b"XDG_CACHE_HOME", b"/.cache"),
    (b"XDG_CONFIG_HOME", b"/.config"),
    (b"XDG_DATA_HOME", b"/.local/share"),
    (b"XDG_STATE_HOME", b"/.local/state"),
];
/// They pass these on or use them themselves, or a build for coverage sets them.
const INHERITED: [&[u8]; 5] = [
    b"__LLVM_PROFILE_RT_INIT_ONCE",
    b"BICD_ISOLATED",
    b"DYLD_FALLBACK_LIBRARY_PATH",
    b"LD_LIBRARY_PATH",
    b"LLVM_PROFILE_FILE",
];

static mut COUNTS_AS_UNSET: bool = false;

fn folders() -> &'static [(&'static [u8], &'static [u8])] {
    &FOLDERS[..process().map_or(2, |_| FOLDERS.len())]
}

fn is_taken(name: &[u8]) -> bool {
    folders().iter().any(|it| it.0 == name) || INHERITED.contains(&name)
}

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
    // Natively that runtime starts a thread for each core, and a hundred would take too long.
    if name == b"TOKIO_WORKER_THREADS" && process().is_some() {
        return lasting(&[b'1' + (unsafe { bicd_random() } % 3) as u8]).as_ptr();
    }
    if let Some((_, rest)) = folders().iter().find(|it| it.0 == name) {
        return lasting(&[&folder_path()[..], rest].concat()).as_ptr();
    }
    (world.variables.place(name)).map_or(std::ptr::null(), <[u8]>::as_ptr)
}

/// Whether the variables that a test passes on are there is left to chance, and so is the order.
pub fn list_variables() -> *mut *const *const u8 {
    let mut all = Vec::new();
    match current() {
        None => unsafe { bicd_read_environment() },
        Some(world) => {
            tell::need(b"", b"");
            let chance = |count: usize| unsafe { bicd_random() } as usize % count;
            all = (world.variables).list(is_taken);
            let places = folders().iter();
            all.extend(places.map(|&(name, rest)| [name, b"=", &folder_path(), rest].concat()));
            for name in INHERITED.into_iter().filter(|_| chance(2) == 0) {
                let values: [&[u8]; 3] = [b"1", b"/a/b", b"/c:/d-%p.e"];
                all.push([name, b"=", values[chance(values.len())]].concat());
            }
            (1..all.len()).for_each(|it| all.swap(it, chance(it + 1)));
        }
    }
    let texts = all.iter().map(|it| lasting(it).as_ptr());
    let table = Vec::from_iter(texts.chain([std::ptr::null()])).leak();
    Box::leak(Box::new(table.as_ptr()))
}

unsafe fn change(name: *const u8, value: Option<&[u8]>) -> i32 {
    let (name, world) = (unsafe { bytes_of(name) }, world());
    if name.is_empty() || name.contains(&b'=') {
        return fail_with(INVALID) as i32;
    } else if !is_usual_name(name) || is_taken(name) {
        bicd_reject();
    }
    if let Some(process) = process() {
        process.has_set_variable = true;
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
