// Plain-Rust models of the few std and C functions that cannot be lowered as they are. This text
// is the module `bicd_models` of the recipes crate; `lower/library.rs` says what each stands for.

use std::any::Any;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};

unsafe extern "Rust" {
    fn bicd_allocate(size: usize) -> *mut u8;
    fn bicd_free(address: *mut u8);
    fn bicd_panic_message(text: *const u8, length: usize);
    fn bicd_unwind() -> !;
    fn bicd_try(function: unsafe fn(*mut u8), data: *mut u8);
    fn bicd_clock() -> u16;
    fn bicd_read_environment();
}

pub unsafe fn allocate(size: usize, _align: usize) -> *mut u8 {
    unsafe { bicd_allocate(size) }
}

pub unsafe fn allocate_zeroed(size: usize, _align: usize) -> *mut u8 {
    unsafe {
        let address = bicd_allocate(size);
        address.write_bytes(0, size);
        address
    }
}

pub unsafe fn reallocate(old: *mut u8, old_size: usize, _align: usize, size: usize) -> *mut u8 {
    unsafe {
        let new = bicd_allocate(size);
        new.copy_from(old, if size < old_size { size } else { old_size });
        bicd_free(old);
        new
    }
}

pub unsafe fn deallocate(address: *mut u8, _size: usize, _align: usize) {
    unsafe { bicd_free(address) }
}

/// The payload of the panic that is unwinding.
static mut PAYLOAD: Option<Box<dyn Any + Send>> = None;

pub fn resume_unwind(payload: Box<dyn Any + Send>) -> ! {
    unsafe {
        (&raw mut PAYLOAD).write(Some(payload));
        bicd_unwind()
    }
}

pub fn failed_check(message: &'static str) -> ! {
    unsafe { bicd_panic_message(message.as_ptr(), message.len()) };
    resume_unwind(Box::new(message))
}

pub fn panic_fmt(message: fmt::Arguments<'_>) -> ! {
    if let Some(literal) = message.as_str() {
        failed_check(literal)
    }
    let text = fmt::format(message);
    unsafe { bicd_panic_message(text.as_ptr(), text.len()) };
    resume_unwind(Box::new(text))
}

pub fn index_out_of_bounds(index: usize, length: usize) -> ! {
    panic_fmt(format_args!(
        "index out of bounds: the len is {length} but the index is {index}"
    ))
}

pub fn begin_panic<M: Any + Send>(payload: M) -> ! {
    let any: &dyn Any = &payload;
    let text = any.downcast_ref::<String>().map(String::as_str);
    let text = text.or(any.downcast_ref::<&str>().copied()).unwrap_or("");
    unsafe { bicd_panic_message(text.as_ptr(), text.len()) };
    resume_unwind(Box::new(payload))
}

pub fn panicking() -> bool {
    unsafe { matches!(PAYLOAD, Some(_)) }
}

pub fn catch_unwind<R, F: FnOnce() -> R>(function: F) -> Result<R, Box<dyn Any + Send>> {
    unsafe fn run<R, F: FnOnce() -> R>(data: *mut u8) {
        let (function, result) = unsafe { &mut *data.cast::<(Option<F>, Option<R>)>() };
        *result = function.take().map(|function| function());
    }
    let mut data: (Option<F>, Option<R>) = (Some(function), None);
    unsafe { bicd_try(run::<R, F>, (&raw mut data).cast()) };
    data.1
        .ok_or_else(|| unsafe { (&raw mut PAYLOAD).replace(None) }.unwrap_or_else(|| Box::new(())))
}

struct Discard;

impl fmt::Write for Discard {
    fn write_str(&mut self, _: &str) -> fmt::Result {
        Ok(())
    }
}

impl Hasher for Discard {
    fn write(&mut self, _: &[u8]) {}

    fn finish(&self) -> u64 {
        0
    }
}

/// The text goes nowhere, but the code that formats it still runs.
pub fn print(text: fmt::Arguments<'_>) {
    if fmt::write(&mut Discard, text).is_err() {
        panic!("a formatting trait implementation returned an error");
    }
}

/// With a random seed every key may collide, and then a lookup is a series of `==` that a solver can follow.
pub fn make_hash<Q: Hash + ?Sized, S: BuildHasher>(_: &S, key: &Q) -> u64 {
    key.hash(&mut Discard);
    0
}

pub fn wake_one(_: &std::sync::atomic::AtomicU32) -> bool {
    false
}

pub fn capture_backtrace() -> std::backtrace::Backtrace {
    std::backtrace::Backtrace::disabled()
}

pub unsafe fn clock_gettime(_clock: i32, time: *mut [i64; 2]) -> i32 {
    unsafe { *time = [1_800_000_000 + i64::from(bicd_clock()), 0] };
    0
}

pub unsafe fn getenv(_name: *const u8) -> *const u8 {
    unsafe { bicd_read_environment() };
    std::ptr::null()
}

pub unsafe fn strlen(text: *const u8) -> usize {
    let mut length = 0;
    while unsafe { *text.add(length) } != 0 {
        length += 1;
    }
    length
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
