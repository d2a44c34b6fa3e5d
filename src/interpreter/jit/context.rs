//! What compiled code and the interpreter share.

use crate::interpreter::memory::{Extent, Memory};
use crate::interpreter::tally::Tally;
use crate::interpreter::{Machine, Progress};
use crate::lang::ast::RegionId;
use std::ptr::{self, null, null_mut};

/// A procedure or a call with more arguments or results is left to the interpreter.
pub const MAX_PASSED: usize = 64;

/// Takes the context, its own procedure's number, and how many calls are under way.
pub type Entry = unsafe extern "C" fn(*mut Context, u64, u64) -> Status;

#[derive(Clone, Copy, PartialEq)]
#[repr(u64)]
pub enum Status {
    Returned,
    Unwound,
    Blocked,
    OutOfSteps,
    /// With the outcome that a helper has left.
    Ended,
    /// The interpreter must start the run again.
    GivenUp,
    /// Likewise, and each compiled call that is under way must be interpreted from now on.
    NeedsFrames,
    /// Likewise, for an access of the innermost procedure that was not plain.
    NeedsCare,
}

/// While compiled code runs, this has the parts of the run that it reads and changes.
#[repr(C)]
pub struct Context {
    /// The steps that are left. It may fall below zero between two checks.
    pub fuel: i64,
    pub bytes: *mut u8,
    pub objects: *const Extent,
    pub object_count: u64,
    pub local_count: u64,
    /// Where the bytes of the locals start that were made last.
    pub locals_start: u64,
    pub tape: *const u128,
    pub tape_end: *const u128,
    pub entered: *mut bool,
    /// Behind the last that was noted.
    pub fresh_regions: *mut u32,
    pub counts: *mut u32,
    /// Likewise.
    pub counted: *mut u32,
    pub places: *const u32,
    pub strides: *mut [u32; 2],
    pub stride: u32,
    /// Plus one, or else 0.
    pub last_region: u32,
    pub overflow_checks: u64,
    pub debug_assertions: u64,
    machine: *mut Machine<'static>,
    progress: *mut Progress<'static>,
    /// Null if the monitor wants no counts.
    tally: *mut Tally,
    /// Arguments and results. The upper half of one that has 64 bits or fewer means nothing.
    pub passing: [u128; MAX_PASSED],
}

impl Context {
    pub fn new() -> Context {
        Context {
            fuel: 0,
            bytes: null_mut(),
            objects: null(),
            object_count: 0,
            local_count: 0,
            locals_start: 0,
            tape: null(),
            tape_end: null(),
            entered: null_mut(),
            fresh_regions: null_mut(),
            counts: null_mut(),
            counted: null_mut(),
            places: null(),
            strides: null_mut(),
            stride: 0,
            last_region: 0,
            overflow_checks: 0,
            debug_assertions: 0,
            machine: null_mut(),
            progress: null_mut(),
            tally: null_mut(),
            passing: [0; MAX_PASSED],
        }
    }

    pub fn pass(&mut self, values: &[u128]) {
        (self.passing.iter_mut().zip(values)).for_each(|(place, value)| *place = *value);
    }

    /// # Safety
    /// Until [`Self::put_back`], nothing else may use the three. The tally must be this machine's.
    #[inline]
    pub unsafe fn take_up(
        this: *mut Context,
        machine: &mut Machine<'_>,
        progress: &mut Progress<'_>,
        tally: Option<&mut Tally>,
    ) {
        // SAFETY: no compiled code runs meanwhile.
        let this = unsafe { &mut *this };
        this.look_at(&mut machine.memory);
        this.fuel = progress.conditions.max_steps as i64 - progress.steps as i64;
        let tape = progress.tape.as_slice().as_ptr_range();
        (this.tape, this.tape_end) = (tape.start, tape.end);
        this.last_region = progress.last_region.map_or(0, |it| it.0 + 1);
        this.overflow_checks = progress.conditions.overflow_checks.into();
        this.debug_assertions = progress.conditions.debug_assertions.into();
        this.entered = machine.entered.as_mut_ptr();
        let jit = machine.jit.as_mut().expect("it has compiled");
        this.fresh_regions = jit.fresh_regions.as_mut_ptr();
        let is_wanted = tally.is_some();
        let tally = tally.unwrap_or(&mut jit.spare);
        assert!(tally.counts.len() == machine.counters.total());
        assert!(tally.places.len() == machine.entered.len());
        (this.counts, this.stride) = (tally.counts.as_mut_ptr(), tally.stride);
        this.counted = tally.counted.as_mut_ptr().wrapping_add(tally.counted.len());
        (this.places, this.strides) = (tally.places.as_ptr(), tally.strides.as_mut_ptr());
        this.tally = if is_wanted { tally } else { null_mut() };
        this.machine = ptr::from_mut(machine).cast();
        this.progress = ptr::from_mut(progress).cast();
    }

    /// # Safety
    /// Once after each [`Self::take_up`], and while what that got still lives.
    #[inline]
    pub unsafe fn put_back<'a>(
        &mut self,
    ) -> (
        &'a mut Machine<'static>,
        &'a mut Progress<'static>,
        Option<&'a mut Tally>,
    ) {
        // SAFETY: compiled code has moved each cursor only within its buffer, over entries that it wrote.
        unsafe {
            let (machine, progress) = (&mut *self.machine, &mut *self.progress);
            progress.steps = (progress.conditions.max_steps as i64 - self.fuel) as u64;
            let tape = progress.tape.as_slice();
            progress.tape = tape[self.tape.offset_from_unsigned(tape.as_ptr())..].iter();
            progress.last_region = self.last_region.checked_sub(1).map(RegionId);
            let fresh = &mut machine.jit.as_mut().expect("it has compiled").fresh_regions;
            fresh.set_len(self.fresh_regions.offset_from_unsigned(fresh.as_ptr()));
            progress.regions.extend(fresh.drain(..).map(RegionId));
            let mut tally = self.tally.as_mut();
            if let Some(tally) = &mut tally {
                let counted = self.counted.offset_from_unsigned(tally.counted.as_ptr());
                tally.counted.set_len(counted);
                tally.stride = self.stride;
            }
            (machine, progress, tally)
        }
    }

    /// Call it whenever an object has been made.
    #[inline]
    pub fn look_at(&mut self, memory: &mut Memory) {
        self.local_count = memory.local_count() as u64;
        let (bytes, objects) = memory.parts();
        (self.bytes, self.objects) = (bytes, objects.as_ptr());
        self.object_count = objects.len() as u64;
    }

    /// # Safety
    /// Between [`Self::take_up`] and [`Self::put_back`], and only for what the context has no copy of.
    #[inline]
    pub unsafe fn machine<'a>(&self) -> &'a mut Machine<'static> {
        // SAFETY: the caller's promise.
        unsafe { &mut *self.machine }
    }
}
