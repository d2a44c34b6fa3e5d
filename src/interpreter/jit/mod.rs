//! Compiles the procedures in which the interpreter has spent long to machine code, with Cranelift.
//!
//! That code does what the interpreter would, to the step, so no result depends on what is compiled. It has no frames
//! that a thread or a snapshot could keep. Where a run needs those, or does anything rare, it is given up and interpreted afresh.

mod access;
mod arithmetic;
mod calls;
mod context;
mod counting;
mod helpers;
mod translate;

use super::code::Code;
use super::roles::Role;
use super::tally::Tally;
use super::tier::Tier;
use super::{Machine, Monitor, Needs, Progress};
use crate::lang::ast::ProcId;
use crate::lang::ops::mask;
use crate::model::run::{Limit, Outcome};
use context::{Context, Entry, Status};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::Module;
use std::cell::Cell;
use std::ptr::NonNull;

/// Compiling an instruction takes about as long as interpreting this many, and starting takes as long as that many instructions.
const STEPS_PER_INSTRUCTION: u64 = 4_000;
const SETUP_INSTRUCTIONS: u64 = 16;
/// Compiled calls nest on this thread's own stack, so deeper ones are interpreted.
const MAX_DEPTH: usize = 400;
/// No counter overflows in a run of this many steps.
const MAX_STEPS: u64 = 1 << 30;

#[derive(Clone, Copy, PartialEq)]
pub enum Compiling {
    Never,
    WhenHot,
    AtOnce,
}

impl Compiling {
    /// To measure what compiling gains, the benchmark sets `BICD_INTERPRET`.
    pub(super) fn usual() -> Compiling {
        match std::env::var_os("BICD_INTERPRET") {
            None => Compiling::WhenHot,
            Some(_) => Compiling::Never,
        }
    }
}

#[inline]
fn entry_in(tier: &Tier) -> Option<Entry> {
    // SAFETY: only an `Entry` is ever stored there.
    (tier.address.get()).map(|it| unsafe { std::mem::transmute::<*mut (), Entry>(it.as_ptr()) })
}

/// How a call ended, if the run goes on.
pub(super) enum Ending {
    Returned,
    Unwound,
}

pub(super) struct Jit {
    module: Option<JITModule>,
    /// Compiled code and its helpers share it, so it is never borrowed across a call.
    context: NonNull<Context>,
    /// By procedure: its code, or else the way to the interpreter.
    entries: Box<[Cell<Entry>]>,
    compiled: Vec<ProcId>,
    /// Takes the counts that no monitor wants.
    spare: Tally,
    /// The regions that compiled code has entered for the first time. There is room for all, and one more.
    fresh_regions: Vec<u32>,
    /// How the run has ended, while compiled calls return.
    outcome: Option<Outcome>,
}

impl Jit {
    /// `None` on a host that Cranelift does not know.
    fn new(machine: &Machine<'_>) -> Option<Jit> {
        if !cfg!(all(target_pointer_width = "64", target_endian = "little")) {
            return None;
        }
        let mut flags = settings::builder();
        for (name, value) in [
            ("opt_level", "speed"),
            ("enable_verifier", "false"),
            ("unwind_info", "false"),
            ("enable_probestack", "true"),
            ("probestack_strategy", "inline"),
        ] {
            flags.set(name, value).ok()?;
        }
        let isa = cranelift_native::builder().ok()?;
        let isa = isa.finish(settings::Flags::new(flags)).ok()?;
        let builder = JITBuilder::with_isa(isa, cranelift_module::default_libcall_names());
        let procedures = machine.program.procedures.len();
        Some(Jit {
            module: Some(JITModule::new(builder)),
            context: Box::leak(Box::new(Context::new())).into(),
            entries: vec![Cell::new(helpers::call as Entry); procedures].into(),
            compiled: Vec::new(),
            spare: machine.tally(),
            fresh_regions: Vec::with_capacity(machine.counters.regions + 1),
            outcome: None,
        })
    }

    fn compile<'p>(&mut self, code: &Code<'p>, machine: &Machine<'p>) -> Option<Entry> {
        let module = self.module.as_mut()?;
        let mut unit = module.make_context();
        translate::procedure(&mut unit.func, code, machine, &self.entries)?;
        let id = (module.declare_anonymous_function(&unit.func.signature)).ok()?;
        module.define_function(id, &mut unit).ok()?;
        module.finalize_definitions().ok()?;
        // SAFETY: `translate` gives each function this signature.
        Some(unsafe { std::mem::transmute::<*const u8, Entry>(module.get_finalized_function(id)) })
    }
}

impl Drop for Jit {
    fn drop(&mut self) {
        // SAFETY: no run is under way, and the entries that name this code go with the machine.
        unsafe {
            drop(Box::from_raw(self.context.as_ptr()));
            self.module
                .take()
                .into_iter()
                .for_each(|it| it.free_memory());
        }
    }
}

impl<'p> Machine<'p> {
    /// Makes a run with compiled code, if the monitor can do with that. `run` must be able to start it again.
    pub(super) fn quickly<M: Monitor, R>(
        &mut self,
        max_steps: u64,
        monitor: &mut M,
        mut run: impl FnMut(&mut Self, &mut M) -> R,
    ) -> R {
        self.may_run_compiled = self.compiling != Compiling::Never
            && max_steps <= MAX_STEPS
            && !matches!(monitor.needs(), Needs::Events);
        let result = run(self, monitor);
        self.may_run_compiled = false;
        if !std::mem::take(&mut self.has_given_up) {
            return result;
        }
        self.learn_from_exits();
        if let Needs::Counts(tally) = monitor.needs() {
            tally.start_over();
        }
        run(self, monitor)
    }

    /// Keeps the next run from being given up for the same cause.
    fn learn_from_exits(&mut self) {
        let Some(jit) = &mut self.jit else { return };
        jit.compiled.retain(|id| {
            let Some(Code { tier, .. }) = self.code[id.index()].get().map(|it| &**it) else {
                return false;
            };
            match tier.gravest_exit.take() {
                exit if exit == Status::NeedsFrames as u8 => tier.is_refused.set(true),
                exit if exit == Status::NeedsCare as u8 => tier.is_careful.set(true),
                _ => return true,
            }
            tier.address.set(None);
            jit.entries[id.index()].set(helpers::call);
            false
        });
    }

    /// Compiles the procedure if that is due.
    #[inline]
    fn entry_of(&mut self, code: &Code<'p>) -> Option<Entry> {
        let tier = &code.tier;
        let is_due = || {
            let cost =
                (code.instructions.len() as u64 + SETUP_INSTRUCTIONS) * STEPS_PER_INSTRUCTION;
            !tier.is_refused.get()
                && (tier.heat.get() > cost || self.compiling == Compiling::AtOnce)
        };
        if tier.address.get().is_none() && is_due() {
            self.compile_to_machine_code(code);
        }
        entry_in(tier)
    }

    #[cold]
    fn compile_to_machine_code(&mut self, code: &Code<'p>) {
        code.tier.is_refused.set(true);
        // Where a binary's runs part is judged by the frames of these.
        if code.role == Role::Tokio {
            return;
        }
        let Some(mut jit) = self.jit.take().or_else(|| Jit::new(self).map(Box::new)) else {
            self.compiling = Compiling::Never;
            return;
        };
        if let Some(entry) = jit.compile(code, self) {
            code.tier.is_refused.set(false);
            code.tier.address.set(NonNull::new(entry as *mut ()));
            jit.compiled.push(code.id);
            // The way through the interpreter looks for an earlier call's result.
            if code.constant.is_none() {
                jit.entries[code.id.index()].set(entry);
            }
        }
        self.jit = Some(jit);
    }

    /// The code to run in place of a frame at this depth, if any.
    #[inline]
    pub(super) fn compiled(
        &mut self,
        code: &Code<'p>,
        depth: usize,
        progress: &Progress<'_>,
    ) -> Option<Entry> {
        let is_allowed = self.may_run_compiled
            && depth < MAX_DEPTH / 2
            && !progress.has_threads
            && !progress.is_near_fork();
        is_allowed.then(|| self.entry_of(code)).flatten()
    }

    /// Takes the arguments from `passing`, and leaves the results there.
    pub(super) fn run_compiled(
        &mut self,
        (entry, code, depth): (Entry, &Code<'_>, usize),
        passing: &mut Vec<u128>,
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> Result<Ending, Outcome> {
        let context = self.jit.as_ref().expect("it has compiled").context.as_ptr();
        let tally = match monitor.needs() {
            Needs::Counts(tally) => Some(tally),
            _ => None,
        };
        // SAFETY: only the context leads to these three until the call is over.
        let status = unsafe {
            (*context).pass(passing);
            Context::take_up(context, self, progress, tally);
            let status = entry(context, code.id.0.into(), depth as u64);
            (*context).put_back();
            passing.clear();
            let results = (*context).passing.iter().zip(&code.return_widths);
            passing.extend(results.map(|(value, &width)| value & mask(width)));
            status
        };
        match status {
            Status::Returned => Ok(Ending::Returned),
            Status::Unwound => Ok(Ending::Unwound),
            Status::Blocked => Err(Outcome::Blocked),
            Status::OutOfSteps => Err(Outcome::Limit(Limit::Steps)),
            Status::Ended => {
                let outcome = self.jit.as_mut().and_then(|it| it.outcome.take());
                Err(outcome.expect("a helper has left it"))
            }
            Status::GivenUp | Status::NeedsCare => Err(self.give_up(false)),
            Status::NeedsFrames => Err(self.give_up(true)),
        }
    }

    /// Gives an outcome that only ends the run, and that nobody sees.
    #[cold]
    pub(super) fn give_up(&mut self, needs_frames: bool) -> Outcome {
        (self.has_given_up, self.needs_frames) = (true, needs_frames);
        Outcome::Aborted
    }

    pub fn compiled_procedures(&self) -> usize {
        self.jit.as_ref().map_or(0, |it| it.compiled.len())
    }
}
