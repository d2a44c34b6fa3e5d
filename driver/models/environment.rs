//! Environment variables. Only an isolated run knows which are set.

use super::errors::{INVALID, fail_with};
use super::events::{bicd_reject, folder_path, tell};
use super::isolation::{current, world};
use super::per_thread::own;
use super::random::bicd_random;
use super::text::bytes_of;
use super::variables::{is_usual_name, lasting};

unsafe extern "Rust" {
    fn bicd_read_environment();
}

/// `bicd_isolation.rs` sets these to the test's folder.
const FOLDERS: [&[u8]; 2] = [b"HOME", b"TMPDIR"];
/// It passes these on or uses them itself, or a build for coverage sets them.
const INHERITED: [&[u8]; 5] = [
    b"__LLVM_PROFILE_RT_INIT_ONCE",
    b"BICD_ISOLATED",
    b"DYLD_FALLBACK_LIBRARY_PATH",
    b"LD_LIBRARY_PATH",
    b"LLVM_PROFILE_FILE",
];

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

/// Whether the variables that a test passes on are there is left to chance, and so is the order.
pub fn list_variables() -> *mut *const *const u8 {
    let mut all = Vec::new();
    match current() {
        None => unsafe { bicd_read_environment() },
        Some(world) => {
            tell::need(b"", b"");
            let chance = |count: usize| unsafe { bicd_random() } as usize % count;
            all = (world.variables).list(|it| FOLDERS.contains(&it) || INHERITED.contains(&it));
            all.extend(FOLDERS.map(|name| [name, b"=", &folder_path()].concat()));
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
