//! The global allocator and the system's, on the heap objects of the language.

unsafe extern "Rust" {
    fn bicd_allocate(size: usize) -> *mut u8;
    fn bicd_free(address: *mut u8);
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

// Std takes a thread's handle from the system's allocator, whichever is the global one.

pub unsafe fn malloc(size: usize) -> *mut u8 {
    unsafe { bicd_allocate(size) }
}

pub unsafe fn calloc(count: usize, size: usize) -> *mut u8 {
    unsafe { allocate_zeroed(count.saturating_mul(size), 1) }
}

pub unsafe fn posix_memalign(address: *mut *mut u8, _align: usize, size: usize) -> i32 {
    unsafe { *address = bicd_allocate(size) };
    0
}

pub unsafe fn free(address: *mut u8) {
    if !address.is_null() {
        unsafe { bicd_free(address) }
    }
}
