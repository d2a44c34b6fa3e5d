//! What compiled code calls for all that it does not do itself.
//!
//! SAFETY: only that code calls these, with the context of its run, and with addresses of instructions that the machine keeps.

use super::context::{Context, MAX_PASSED, Status};
use super::{Ending, MAX_DEPTH};
use crate::interpreter::code::{BuiltinCall, Instruction};
use crate::interpreter::memory::BYTES_PER_STEP;
use crate::interpreter::tally::Tally;
use crate::interpreter::{Machine, Progress, plain};
use crate::lang::ast::{Builtin, Isolation, Origin, ProcId, Threading};
use crate::lang::ops;
use crate::model::run::Outcome;

/// What [`callee`] gives for an address of no function.
pub const NO_CALLEE: u64 = u32::MAX as u64;

/// Lets the interpreter have the run for a while.
#[inline(always)]
unsafe fn interpreting(
    context: *mut Context,
    work: impl FnOnce(
        &mut Machine<'static>,
        &mut Progress<'static>,
        Option<&mut Tally>,
    ) -> Result<Ending, Outcome>,
) -> Status {
    let (machine, progress, mut tally) = unsafe { (*context).put_back() };
    let status = match work(machine, progress, tally.as_deref_mut()) {
        Err(_) if machine.has_given_up && machine.needs_frames => Status::NeedsFrames,
        // The frames give an effect its name.
        Err(Outcome::Effect(_)) => Status::GivenUp,
        Err(_) if machine.has_given_up => Status::GivenUp,
        _ if progress.is_near_fork() => Status::NeedsFrames,
        Ok(Ending::Returned) => Status::Returned,
        Ok(Ending::Unwound) => Status::Unwound,
        Err(outcome) => {
            machine.jit.as_mut().expect("it has compiled").outcome = Some(outcome);
            Status::Ended
        }
    };
    unsafe { Context::take_up(context, machine, progress, tally) };
    status
}

/// Stands for each procedure that has no code, or whose result may be known already.
pub unsafe extern "C" fn call(context: *mut Context, procedure: u64, depth: u64) -> Status {
    let machine = unsafe { (*context).machine() };
    let code = machine.code(ProcId(procedure as u32));
    let passed = unsafe { &(*context).passing };
    if !machine.may_be_copied(&code, passed)
        && let Some(entry) = super::entry_in(&code.tier)
    {
        return unsafe { entry(context, procedure, depth) };
    } else if depth >= MAX_DEPTH as u64
        || code.parameters.len().max(code.returns.len()) > MAX_PASSED
    {
        return Status::GivenUp;
    }
    let arguments = passed.iter().zip(&code.parameter_widths);
    let mut passing = Vec::from_iter(arguments.map(|(value, &width)| value & ops::mask(width)));
    unsafe {
        interpreting(context, |machine, progress, tally| {
            let call = (code, depth as usize);
            let ending = match tally {
                Some(tally) => machine.call_from_compiled(call, &mut passing, progress, tally),
                None => machine.call_from_compiled(call, &mut passing, progress, &mut ()),
            };
            (*context).pass(&passing);
            ending
        })
    }
}

pub unsafe extern "C" fn callee(context: *mut Context, address: u64) -> u64 {
    let found = unsafe { (*context).machine() }.function_at(address);
    found.map_or(NO_CALLEE, |it| it.0.into())
}

/// Its arguments are passed whole.
pub unsafe extern "C" fn builtin(
    context: *mut Context,
    call: &BuiltinCall<'_>,
    origin: &Origin,
) -> Status {
    unsafe {
        interpreting(context, |machine, progress, _| {
            let passing = &mut (*context).passing;
            match *call.builtin {
                Builtin::Threading(
                    operation @ (Threading::AtomicRead | Threading::AtomicWrite),
                ) => machine.note_atomic(operation, passing[0] as u64, progress),
                Builtin::Isolation(Isolation::Pause) if !machine.would_pause(progress) => {}
                _ if call.needs_frames() => return Err(machine.give_up(true)),
                _ => {
                    let arguments = &passing[..call.arguments.len()];
                    let result = machine.builtin(call, arguments, *origin, progress, &mut ())?;
                    passing[0] = result.unwrap_or_default();
                }
            }
            Ok(Ending::Returned)
        })
    }
}

/// The operands are passed whole.
pub unsafe extern "C" fn operate(context: *mut Context, instruction: &Instruction<'_>) -> Status {
    let [left, right, ..] = unsafe { (*context).passing };
    match *instruction {
        Instruction::Unary { op, width, .. } => unsafe {
            (*context).passing[0] = ops::unary(op, width, left)
        },
        Instruction::Binary(op, width, _) | Instruction::Compare(op, width, _) => unsafe {
            (*context).passing[0] = ops::binary(op, width, left, right);
            if plain::is_computed_nan(op, width, (*context).passing[0]) {
                return interpreting(context, |_, progress, _| {
                    (*context).passing[0] ^= progress.note_nan(width);
                    Ok(Ending::Returned)
                });
            }
        },
        _ => unreachable!("it is no operator"),
    }
    Status::Returned
}

/// Makes a local for each size that is passed, and gives the address of the first, or else 0.
pub unsafe extern "C" fn locals(context: *mut Context, count: usize) -> u64 {
    let context = unsafe { &mut *context };
    let memory = &mut unsafe { context.machine() }.memory;
    let sizes = context.passing[..count].iter().map(|&it| it as u64);
    let (address, start) = memory.allocate_locals(sizes).unwrap_or_default();
    context.locals_start = start;
    context.look_at(memory);
    address
}

pub unsafe extern "C" fn release(context: *mut Context, count: usize) -> Status {
    let context = unsafe { &mut *context };
    let memory = &mut unsafe { context.machine() }.memory;
    memory.release_locals(count);
    context.look_at(memory);
    Status::Returned
}

pub unsafe extern "C" fn load(context: *mut Context, address: u64, size: u64) -> Status {
    let context = unsafe { &mut *context };
    let loaded = unsafe { context.machine() }
        .memory
        .load(address, size as u8);
    status_of(loaded.map(|value| context.passing[0] = value))
}

pub unsafe extern "C" fn store(context: *mut Context, address: u64, size: u64) -> Status {
    let context = unsafe { &mut *context };
    let memory = &mut unsafe { context.machine() }.memory;
    status_of(memory.store(address, size as u8, context.passing[0]))
}

pub unsafe extern "C" fn copy(context: *mut Context, to: u64, from: u64, size: u64) -> Status {
    let context = unsafe { &mut *context };
    let copied = unsafe { context.machine() }.memory.copy(to, from, size);
    status_of(copied.map(|()| context.fuel -= (size / BYTES_PER_STEP) as i64))
}

fn status_of<E>(access: Result<(), E>) -> Status {
    access.map_or(Status::GivenUp, |()| Status::Returned)
}
