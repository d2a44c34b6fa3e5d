//! What a binary has to itself: its arguments, standard input, terminal and panic hook.

use super::errors::fail_with;
use super::events::{bicd_reject, tell};
use super::isolation::{Find, process, world};
use std::panic::PanicHookInfo;

unsafe extern "Rust" {
    fn bicd_read_environment();
    safe fn bicd_inline_assembly() -> !;
}

const NOT_A_TERMINAL: i32 = 25;

type Hook = Box<dyn Fn(&PanicHookInfo<'_>) + Sync + Send>;

pub fn arguments() -> (isize, *const *const u8) {
    let Some(process) = process() else {
        unsafe { bicd_read_environment() };
        return (0, std::ptr::null());
    };
    (process.words.len() as isize, process.words.as_ptr())
}

/// What is left of it. Only a binary may read it.
pub(crate) fn standard_input() -> &'static mut &'static [u8] {
    let process = process().unwrap_or_else(|| bicd_reject());
    process.input.get_or_insert_with(|| {
        let bytes = match world().tree.next_find(b"") {
            Find::Text(text) => text.into_bytes(),
            Find::Bytes(bytes) => bytes,
            Find::InvalidText => b"\xff\xfe".to_vec(),
            _ => Vec::new(),
        };
        tell::found_input(b"", &bytes);
        bytes.leak()
    })
}

/// Its size and its settings. A test's streams are pipes, which have neither.
fn asks_about_terminal(descriptor: usize, request: usize) -> bool {
    descriptor as u32 <= 2 && matches!(request as u32, 0x5401 | 0x5413 | 0x802c_542a)
}

pub fn control_device(descriptor: i32, request: usize) -> i32 {
    if !asks_about_terminal(descriptor as usize, request) {
        bicd_reject();
    }
    fail_with(NOT_A_TERMINAL) as i32
}

/// One that is made with the processor's instruction, and not through the C library.
pub fn raw_system_call(number: usize, first: usize, second: usize) -> isize {
    const CONTROL_DEVICE: usize = 16;
    if process().is_none() || number != CONTROL_DEVICE || !asks_about_terminal(first, second) {
        bicd_inline_assembly();
    }
    -NOT_A_TERMINAL as isize
}

pub fn system_setting(name: i32) -> i64 {
    const PAGE_SIZE: i32 = 30;
    if name != PAGE_SIZE {
        bicd_reject();
    }
    super::processor::page_size()
}

pub fn last_signal() -> i32 {
    64
}

/// No test sends it one.
pub fn handle_signal(_signal: i32, _handler: usize) -> usize {
    0
}

pub fn set_panic_hook(hook: Hook) {
    std::mem::forget(hook);
    if let Some(process) = process() {
        process.has_panic_hook = true;
    }
}

pub fn take_panic_hook() -> Hook {
    Box::new(|_| {})
}

/// A binary's test expects std's own hook, and no more panics than would happen under `panic = "abort"`.
pub(crate) fn announce_panic(message: &str) {
    if let Some(process) = process() {
        if std::mem::replace(&mut process.has_panicked, true) || process.has_panic_hook {
            bicd_reject();
        }
        world().streams[1].extend_from_slice(b"panicked at\n");
        world().streams[1].extend_from_slice(message.as_bytes());
    }
}
