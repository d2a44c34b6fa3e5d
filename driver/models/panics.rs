//! Starting, carrying and catching a panic.

use super::isolation::process;
use super::per_thread::own;
use super::process::announce_panic;
use std::any::Any;
use std::backtrace::Backtrace;
use std::fmt;

unsafe extern "Rust" {
    fn bicd_panic_message(text: *const u8, length: usize);
    fn bicd_unwind() -> !;
    fn bicd_wording() -> u64;
    fn bicd_address() -> u64;
    fn bicd_try(function: unsafe fn(*mut u8), data: *mut u8);
}

struct State {
    /// Of the panic that is unwinding.
    payload: Option<Box<dyn Any + Send>>,
    /// How many have started and not been caught. As in std, one starts before its message is formatted.
    panics: usize,
    /// How many calls of `catch_unwind` are running.
    catchers: usize,
}

fn state() -> *mut State {
    static mut STATE: State = State {
        payload: None,
        panics: 0,
        catchers: 0,
    };
    own(&raw mut STATE)
}

pub fn resume_unwind(mut payload: Box<dyn Any + Send>) -> ! {
    if unsafe { (*state()).catchers } == 0 {
        // The test harness would drop it.
        payload = Box::new(());
    }
    unwind_with(payload)
}

fn unwind_with(payload: Box<dyn Any + Send>) -> ! {
    unsafe {
        (*state()).panics += 1;
        (&raw mut (*state()).payload).write(Some(payload));
        bicd_unwind()
    }
}

fn announce(message: &str) {
    unsafe { bicd_panic_message(message.as_ptr(), message.len()) };
    announce_panic(message);
}

pub fn failed_check(message: &'static str) -> ! {
    announce(message);
    unwind_with(Box::new(message))
}

pub fn panic_fmt(message: fmt::Arguments<'_>) -> ! {
    if let Some(literal) = message.as_str() {
        failed_check(literal)
    }
    unsafe { (*state()).panics += 1 };
    let text = fmt::format(message);
    unsafe { (*state()).panics -= 1 };
    announce(&text);
    unwind_with(Box::new(text))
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
    announce(text);
    resume_unwind(Box::new(payload))
}

pub fn panicking() -> bool {
    unsafe { (*state()).panics > 0 }
}

pub fn catch_unwind<R, F: FnOnce() -> R>(function: F) -> Result<R, Box<dyn Any + Send>> {
    unsafe fn run<R, F: FnOnce() -> R>(data: *mut u8) {
        let (function, result) = unsafe { &mut *data.cast::<(Option<F>, Option<R>)>() };
        *result = function.take().map(|function| function());
    }
    let mut data: (Option<F>, Option<R>) = (Some(function), None);
    let payload = unsafe {
        // A drop may catch a panic of its own while another unwinds.
        let (outer, panics) = (
            (&raw mut (*state()).payload).replace(None),
            (*state()).panics,
        );
        (*state()).catchers += 1;
        bicd_try(run::<R, F>, (&raw mut data).cast());
        (*state()).catchers -= 1;
        (*state()).panics = panics;
        (&raw mut (*state()).payload).replace(outer)
    };
    data.1.ok_or_else(|| {
        // The caller can now read the message.
        unsafe { bicd_wording() };
        payload.unwrap_or_else(|| Box::new(()))
    })
}

/// A variable switches it on, and only a binary's test is sure to lack that.
pub fn capture_backtrace() -> Backtrace {
    if process().is_none_or(|it| it.has_set_variable) {
        unsafe { bicd_address() };
    }
    Backtrace::disabled()
}

/// A run has only disabled ones, since forcing one is an effect. Any other would be read from the program's file.
pub fn show_backtrace(_: &Backtrace, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    out.write_str("disabled backtrace")
}

pub fn debug_backtrace(_: &Backtrace, out: &mut fmt::Formatter<'_>) -> fmt::Result {
    out.write_str("<disabled>")
}
