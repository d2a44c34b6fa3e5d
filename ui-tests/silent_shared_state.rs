//! Values that change behind a cell, a static, an atomic or a volatile pointer.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, Ordering};

/// `Cell` changed by a callback.
pub fn stays_clean(edits: &Cell<u32>, hook: &dyn Fn()) -> &'static str {
    edits.set(0);
    hook();
    if edits.get() == 0 {
        "clean"
    } else {
        "dirty"
    }
}

/// Two `Rc<RefCell>` handles may share one value.
pub fn move_credit(from: &Rc<RefCell<u32>>, to: &Rc<RefCell<u32>>) -> u8 {
    *from.borrow_mut() = 0;
    *to.borrow_mut() = 50;
    if *from.borrow() == 50 {
        1
    } else {
        0
    }
}

static mut LAST_ERROR: u8 = 0;

fn note_length(len: u8) {
    if len > 64 {
        unsafe { LAST_ERROR = 22 };
    }
}

/// `static mut` written by a callee (call from one thread only).
pub unsafe fn submit(len: u8) -> Result<(), u8> {
    unsafe {
        LAST_ERROR = 0;
        note_length(len);
        if LAST_ERROR != 0 {
            return Err(LAST_ERROR);
        }
    }
    Ok(())
}

/// Another thread may write between two atomic loads.
pub fn stop_phase(stop: &AtomicBool) -> u8 {
    if stop.load(Ordering::SeqCst) {
        return 0;
    }
    if stop.load(Ordering::SeqCst) {
        1
    } else {
        2
    }
}

/// Two volatile reads of a device register may differ (the pointer must be valid).
pub unsafe fn ready_after(status: *const u32) -> u8 {
    unsafe {
        if status.read_volatile() & 1 != 0 {
            return 0;
        }
        if status.read_volatile() & 1 != 0 {
            1
        } else {
            2
        }
    }
}
