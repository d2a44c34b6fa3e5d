//! The statics of which each thread has its own.

unsafe extern "Rust" {
    fn bicd_own(address: *mut ()) -> *mut ();
}

/// The running thread's copy.
pub fn own<T>(address: *mut T) -> *mut T {
    unsafe { bicd_own(address.cast()).cast() }
}
