//! The std and foreign functions that are not lowered as they are: models, panics and side effects.

use super::builder::BodyLowering;
use super::value::Value;
use super::{MAIN, assembly, confined, expr, hash_order};
use crate::compiler::{Function, Lowered};
use crate::lang::ast::{
    Builtin, Failure, Instability, OUTSIDE, Origin, Threading, VECTOR_OPERATION,
};
use crate::pinned::std_paths::PROCESS_EFFECTS;
use rustc_public::mir::UnwindAction;

pub enum Treatment {
    Builtin(Builtin),
    /// A function of `driver/models`.
    Model(&'static str),
    /// Gives zero.
    Nothing,
    /// A model or an effect, by the number that comes first.
    SystemCall,
    /// Finds a function by its name, which is an effect unless that has a model.
    LookUp,
    /// Blocks the path.
    Reject,
    /// Starts unwinding.
    Unwind,
    /// Calls a function pointer, and stops a panic that comes out of it.
    Try,
}

/// Std functions by defining path, with their stand-ins in `driver/models`.
const MODELS: &[(&str, &str)] = &[
    ("core::panicking::panic_fmt", "panic_fmt"),
    ("std::panicking::begin_panic", "begin_panic"),
    ("std::panicking::catch_unwind", "catch_unwind"),
    ("std::panicking::panicking", "panicking"),
    ("std::panicking::resume_unwind", "resume_unwind"),
    ("std::io::stdio::_print", "print"),
    ("std::io::stdio::_eprint", "print_error"),
    ("std::backtrace::Backtrace::capture", "capture_backtrace"),
    (
        "<std::backtrace::Backtrace as core::fmt::Debug>::fmt",
        "debug_backtrace",
    ),
    (
        "<std::backtrace::Backtrace as core::fmt::Display>::fmt",
        "show_backtrace",
    ),
    (
        "<std::sys::stdio::unix::Stderr as std::io::Write>::write",
        "write_error",
    ),
    (
        "<std::io::stdio::StdoutLock<'_> as std::io::Write>::write",
        "write_out",
    ),
    (
        "<std::io::stdio::StdoutLock<'_> as std::io::Write>::write_all",
        "write_all_out",
    ),
    (
        "<std::hash::random::RandomState as core::hash::BuildHasher>::build_hasher",
        "build_hasher",
    ),
    ("<std::fs::Metadata as core::fmt::Debug>::fmt", "show_facts"),
    (
        "std::os::unix::net::stream::UnixStream::try_clone",
        "copy_socket",
    ),
    ("std::process::exit", "exit"),
    ("std::panicking::set_hook", "set_panic_hook"),
    ("std::panicking::take_hook", "take_panic_hook"),
    ("std::sys::args::unix::imp::argc_argv", "arguments"),
    ("std::sys::env::unix::environ", "list_variables"),
    ("std::sys::fs::copy", "copy_file"),
    ("std::sys::fs::remove_dir_all", "remove_everything"),
    ("std::sys::fs::unix::try_statx::statx", "lack_statx"),
    (
        "std::sys::io::kernel_copy::linux::kernel_copy",
        "copy_in_kernel",
    ),
    ("std::sys::pal::unix::futex::futex_wait", "wait"),
    ("std::sys::pal::unix::futex::futex_wake", "wake_one"),
    ("std::sys::pal::unix::futex::futex_wake_all", "wake_all"),
    ("std::sys::pal::unix::conf::page_size", "page_size"),
    (
        "std::sys::thread::unix::available_parallelism",
        "count_cores",
    ),
    ("std::sys::thread::unix::sleep", "sleep"),
    ("std::sys::thread::windows::sleep", "sleep"),
    ("<core::any::TypeId as core::hash::Hash>::hash", "hash_type"),
    ("<core::any::TypeId as core::cmp::Ord>::cmp", "order_types"),
    (
        "<core::any::TypeId as core::cmp::PartialOrd>::partial_cmp",
        "order_types_partially",
    ),
    ("core::any::TypeId::as_u128", "number_of_type"),
    ("core::task::wake::Waker::will_wake", "will_wake"),
    ("std_detect::detect::cache::test", "has_feature"),
    ("core::core_arch::x86::sse3::_mm_lddqu_si128", "load_16"),
    ("core::core_arch::x86::avx::_mm256_lddqu_si256", "load_32"),
    // The real ones read a word or a vector at a time, which hides each byte from the solver.
    ("core::slice::memchr::memchr", "find_byte"),
    ("core::slice::memchr::memrchr", "find_last_byte"),
    ("core::slice::ascii::is_ascii", "is_ascii"),
    ("core::str::count::count_chars", "count_chars"),
    (
        "<&'b str as core::str::pattern::Pattern>::is_contained_in",
        "is_contained_in",
    ),
];

/// What std does for a thread that no result shows: its name for debuggers, its stack, and the end of its handle.
const HOUSEKEEPING: &[&str] = &[
    "std::sys::pal::unix::stack_overflow::imp::drop_handler",
    "std::sys::pal::unix::stack_overflow::imp::make_handler",
    "std::sys::thread::unix::min_stack_size",
    "std::sys::thread::unix::set_name",
    "std::sys::thread_local::guard::apple::enable",
    "std::sys::thread_local::guard::key::enable",
    "std::sys::thread_local::guard::windows::enable",
];

/// Std functions that give the interpreter one answer, and may give a native run another.
const UNSTABLE: &[(&str, Instability)] = &[
    // The test harness decides which thread a test gets.
    (
        "std::thread::thread::Thread::name",
        Instability::Environment,
    ),
    (
        "<std::thread::id::ThreadId as core::fmt::Debug>::fmt",
        Instability::Environment,
    ),
    (
        "<std::thread::id::ThreadId as core::hash::Hash>::hash",
        Instability::Environment,
    ),
    // Two tests that hold such a lock can each wait for the other.
    ("std::io::stdio::Stdout::lock", Instability::GlobalState),
    ("std::io::stdio::Stderr::lock", Instability::GlobalState),
    ("core::fmt::pointer_fmt_inner", Instability::Address),
    ("core::ptr::fn_addr_eq", Instability::Environment),
];

/// Std's functions whose results tell where something lies in memory, by the ends of their names.
const SHOW_ADDRESSES: &[&str] = &[
    "::addr",
    "::addr_eq",
    "::expose_provenance",
    "ptr::eq",
    "ptr::hash",
];
/// The same, where the linker decides, so that all runs of one program agree.
const SHOW_ALIGNMENT: &[&str] = &[
    "::align_offset",
    "::align_to",
    "::align_to_mut",
    "::is_aligned",
];

/// Where those of std's side effects start that no test may have. Anything that gets past these ends at a foreign call.
const EFFECTS: &[&str] = &[
    "std::net::tcp::",
    "std::net::udp::",
    "std::sys::net::",
    "std::os::unix::net::",
    "std::process::Command::",
    "std::process::Child::",
    "std::env::set_current_dir",
];

const SLICE_EQUALITY: &str = "core::slice::cmp::<impl core::cmp::PartialEq<[U]> for [T]>::eq";

const MATHS: &[&str] = &[
    "acos", "acosh", "asin", "asinh", "atan", "atan2", "cbrt", "cosh", "expm1", "fdim", "hypot",
    "log1p", "sinh", "tan", "tanh",
];

/// The starts of the names of instructions that only compute.
const VECTORS: &[&str] = &[
    "llvm.aarch64.neon.",
    "llvm.x86.aesni.",
    "llvm.x86.avx",
    "llvm.x86.pclmulqdq",
    "llvm.x86.sha",
    "llvm.x86.sse2.",
    "llvm.x86.sse3.",
    "llvm.x86.sse41.",
    "llvm.x86.sse42.",
    "llvm.x86.ssse3.",
];

/// Generic code gets to a pointer's address through these impls. Std's own uses the operators.
fn compares_addresses(path: &str) -> Option<Instability> {
    let (head, _) = path.strip_prefix("core::ptr::")?.rsplit_once(">::")?;
    let (owner, implementor) = head.split_once(" for ")?;
    match implementor {
        _ if !owner.contains("core::cmp::") && !owner.contains("core::hash::") => None,
        "F" => Some(Instability::Environment),
        "*const T" | "*mut T" => Some(Instability::Address),
        _ => None,
    }
}

/// hashbrown's usual hasher makes its seed from addresses and the clock, and keeps it in a static. All that only gives a random seed.
fn seeding(path: &str) -> Option<Treatment> {
    Some(match path.strip_prefix("foldhash::seed::")? {
        "gen_per_hasher_seed" => Treatment::Builtin(Builtin::Unstable(Instability::HashSeed)),
        "global::GlobalSeed::new" => Treatment::Nothing,
        "global::GlobalSeed::get" => Treatment::Model("shared_seeds"),
        _ => return None,
    })
}

/// Every foreign function that is not named here is a side effect.
pub fn foreign(name: &str) -> Treatment {
    if let Some(event) = confined::event(name) {
        return Treatment::Builtin(event);
    }
    let maths = MATHS
        .iter()
        .find(|&&known| name == known || name.strip_suffix('f') == Some(known));
    Treatment::Builtin(match name {
        "bicd_reject" => return Treatment::Reject,
        "bicd_unwind" => return Treatment::Unwind,
        "bicd_try" => return Treatment::Try,
        "bicd_outside" => Builtin::Effect(OUTSIDE.into()),
        "bicd_main" => return Treatment::Model(MAIN),
        "bicd_inline_assembly" => Builtin::Effect(assembly::EFFECT.into()),
        "bicd_address" => Builtin::Unstable(Instability::Address),
        "bicd_emit" => Builtin::Emit,
        "bicd_observe" => Builtin::Observe,
        "bicd_allocate" => Builtin::Allocate,
        "bicd_free" => Builtin::Free,
        "bicd_panic_message" => Builtin::PanicMessage,
        "bicd_clock" => Builtin::Unstable(Instability::Clock),
        "bicd_random" => Builtin::Unstable(Instability::Random),
        "bicd_hash_seed" => Builtin::Unstable(Instability::HashSeed),
        "bicd_own" => Builtin::Threading(Threading::Own),
        "bicd_spawn" => Builtin::Threading(Threading::Spawn),
        "bicd_wait" => Builtin::Threading(Threading::Wait),
        "bicd_wake" => Builtin::Threading(Threading::Wake),
        "bicd_build" => Builtin::Unstable(Instability::Build),
        "bicd_wording" => Builtin::Unstable(Instability::Wording),
        "bicd_last_error" => Builtin::Unstable(Instability::LastError),
        "bicd_processor" => Builtin::Unstable(Instability::Processor),
        "bicd_read_environment" => Builtin::Unstable(Instability::Environment),
        _ if name.starts_with("bicd_input_") => Builtin::Input,
        "__rust_alloc" => return Treatment::Model("allocate"),
        "__rust_alloc_zeroed" => return Treatment::Model("allocate_zeroed"),
        "__rust_realloc" => return Treatment::Model("reallocate"),
        "__rust_dealloc" => return Treatment::Model("deallocate"),
        "__rust_no_alloc_shim_is_unstable_v2" | "llvm.x86.sse2.pause" | "llvm.aarch64.isb" => {
            return Treatment::Nothing;
        }
        "clock_gettime" => return Treatment::Model("clock_gettime"),
        "pthread_atfork"
        | "pthread_attr_init"
        | "pthread_attr_destroy"
        | "pthread_attr_setstacksize"
        | "pthread_detach" => return Treatment::Nothing,
        "pthread_create" => return Treatment::Model("start_thread"),
        "pthread_join" => return Treatment::Model("join_thread"),
        "sched_yield" => return Treatment::Model("give_way"),
        "malloc" => return Treatment::Model("malloc"),
        "calloc" => return Treatment::Model("calloc"),
        "posix_memalign" => return Treatment::Model("posix_memalign"),
        "free" => return Treatment::Model("free"),
        "getrandom" => return Treatment::Model("getrandom"),
        "getentropy" | "CCRandomGenerateBytes" => return Treatment::Model("fill_randomly"),
        "ProcessPrng" => return Treatment::Model("fill_from_process"),
        "dlsym" => return Treatment::LookUp,
        "syscall" => return Treatment::SystemCall,
        "getenv" => return Treatment::Model("getenv"),
        "__errno_location" | "__error" => return Treatment::Model("last_error"),
        "__xpg_strerror_r" => return Treatment::Model("describe_error"),
        "strlen" => return Treatment::Model("strlen"),
        "memcmp" | "bcmp" => Builtin::Compare,
        // Only panics that cannot unwind get as far as the handler.
        "panic_impl" | "__rust_alloc_error_handler" | "abort" => Builtin::Abort,
        _ if VECTORS.iter().any(|it| name.starts_with(it)) => {
            Builtin::Unmodelled(format!("{VECTOR_OPERATION} `{name}`"))
        }
        _ if name.starts_with("llvm.") => {
            Builtin::Unmodelled(format!("the processor instruction `{name}`"))
        }
        _ => maths.map_or_else(
            || Builtin::Effect(name.into()),
            |known| Builtin::Maths(known.to_string()),
        ),
    })
}

impl<'tcx> BodyLowering<'_, 'tcx> {
    /// Lowers a stand-in for the current function's own body, if it has one. It is done here and
    /// not at the call, so that function pointers and vtables lead to the stand-in too.
    pub fn replace_body(&mut self) -> Lowered<bool> {
        if self.is_proving() {
            return Ok(false);
        }
        let path = self.lowering.compiler.function_path(self.function);
        if self.procedure.origin == Origin::Dependency
            && let Some(treatment) = seeding(&path)
        {
            return self.stand_in(treatment).map(|()| true);
        } else if self.procedure.origin != Origin::Std {
            return self.call_watcher().map(|()| false);
        }
        if PROCESS_EFFECTS.contains(&&*path) && self.lowering.compiler.is_item(self.function) {
            self.perform(Builtin::Effect(path.to_string()), Vec::new());
        }
        if let Some((_, source)) = UNSTABLE.iter().find(|(known, _)| *known == &*path) {
            self.perform(Builtin::Unstable(*source), Vec::new());
        }
        if let Some(effect) = confined::effect_of(&path)
            && self.lowering.compiler.is_item(self.function)
        {
            // The files and variables of other systems have no model.
            let builtin = match self.lowering.compiler.system().0 {
                "linux" | "macos" => Builtin::Confined(effect),
                _ => Builtin::Effect(effect),
            };
            self.perform(builtin, Vec::new());
        }
        if let Some(source) = compares_addresses(&path).or(confined::instability_of(&path)) {
            self.perform(Builtin::Unstable(source), Vec::new());
        }
        if hash_order::shows_seed(&mut self.lowering.compiler, self.function) {
            self.perform(Builtin::Unstable(Instability::HashSeed), Vec::new());
        }
        if &*path == SLICE_EQUALITY {
            self.note_contrast()?;
        }
        let Some(treatment) = self.treatment() else {
            return Ok(false);
        };
        // Once the effect is allowed, it may call that code, whose own effects must then be found.
        if let Treatment::Builtin(effect @ Builtin::Effect(_)) = &treatment
            && self.lowering.compiler.is_given_code(self.function)
        {
            self.perform(effect.clone(), Vec::new());
            return Ok(false);
        }
        self.stand_in(treatment).map(|()| true)
    }

    fn stand_in(&mut self, treatment: Treatment) -> Lowered<()> {
        let mut values: Vec<Value> = Vec::new();
        for local in 1..=self.body.arg_locals().len() {
            values.push(self.local(local).and_then(|place| self.read(&place))?);
        }
        let destination = self.local(0)?;
        let result = match treatment {
            Treatment::Model(name) => {
                let model = self
                    .lowering
                    .compiler
                    .instantiate_like(self.model(name)?, self.function);
                self.call_function(model, &values, &destination.layout, &UnwindAction::Continue)?
            }
            Treatment::Builtin(builtin) => self.call_builtin(builtin, &[], &destination.layout)?,
            _ => Value::zero(&destination.layout),
        };
        self.write(&destination, &result)?;
        self.return_result()
    }

    fn call_watcher(&mut self) -> Lowered<()> {
        let mut watchers = self.lowering.watchers.iter();
        let compiler = &self.lowering.compiler;
        if let Some(&watcher) = watchers.find(|&&it| compiler.watches(it, self.function)) {
            let first = self.local(1).and_then(|place| self.read(&place))?;
            let unit = self.layout(rustc_public::ty::Ty::new_tuple(&[]))?;
            self.call_function(watcher, &[first], &unit, &UnwindAction::Continue)?;
        }
        Ok(())
    }

    fn note_contrast(&mut self) -> Lowered<()> {
        let byte = rustc_public::ty::Ty::unsigned_ty(rustc_public::ty::UintTy::U8);
        if self.lowering.compiler.type_arguments(self.function) == [byte; 2] {
            let mut arguments = Vec::new();
            for local in [1, 2] {
                let slice = self.local(local).and_then(|place| self.read(&place))?;
                arguments.extend(self.scalars(&slice)?);
            }
            self.perform(Builtin::Contrast, arguments);
        }
        Ok(())
    }

    /// The model for the arguments of `syscall`, and what it takes of them.
    pub fn modelled_system_call(
        &mut self,
        values: &[Value],
    ) -> Lowered<Option<(&'static str, Vec<Value>)>> {
        let (getrandom, futex) = match self.lowering.compiler.system() {
            ("linux", "x86_64") => (318, 202),
            ("linux", "aarch64" | "riscv64" | "loongarch64") => (278, 98),
            _ => return Ok(None),
        };
        let (model, count) = match expr::constant(&self.scalar(&values[0])?) {
            Some(number) if number == getrandom => ("getrandom", 3),
            Some(number) if number == futex => ("futex", 4),
            _ => return Ok(None),
        };
        let null = Value::zero(&self.layout(rustc_public::ty::Ty::usize_ty())?);
        let given = values[1..].iter().cloned().chain(std::iter::repeat(null));
        Ok(Some((model, given.take(count).collect())))
    }

    /// Std's own use of addresses shows in no result.
    pub fn depends_on_addresses(&mut self) {
        if !self.is_proving() && self.procedure.origin != Origin::Std {
            self.perform(Builtin::Unstable(Instability::Address), Vec::new());
        }
    }

    pub fn note_accidents_shown_by(&mut self, callee: Function<'tcx>) {
        if self.is_proving() || self.procedure.origin == Origin::Std {
            return;
        }
        let path = self.lowering.compiler.function_path(callee);
        let is_among = |ends: &[&str]| {
            path.starts_with("core::") && ends.iter().any(|end| path.ends_with(end))
        };
        if is_among(SHOW_ADDRESSES) {
            self.depends_on_addresses();
        } else if is_among(SHOW_ALIGNMENT) && !self.is_in_debug_assertion() {
            self.depends_on_the_linker();
        } else if path.starts_with("std_detect::") {
            self.perform(Builtin::Unstable(Instability::Processor), Vec::new());
        }
    }

    /// Code that asserts an alignment has made sure of it.
    fn is_in_debug_assertion(&self) -> bool {
        let (blocks, compiler) = (&self.body.blocks, &self.lowering.compiler);
        let own = blocks[self.position.0].terminator.span;
        (blocks.iter()).any(|it| compiler.is_debug_assertion_around(it.terminator.span, own))
    }

    /// It may merge two functions, and may place bytes at any address.
    pub fn depends_on_the_linker(&mut self) {
        if !self.is_proving() && self.procedure.origin != Origin::Std {
            self.perform(Builtin::Unstable(Instability::Environment), Vec::new());
        }
    }

    fn treatment(&mut self) -> Option<Treatment> {
        let compiler = &mut self.lowering.compiler;
        if !compiler.is_item(self.function) {
            return None;
        }
        let path = compiler.function_path(self.function);
        if let Some((_, model)) = MODELS.iter().find(|(known, _)| *known == &*path) {
            return Some(Treatment::Model(model));
        }
        Some(Treatment::Builtin(match &*path {
            // The seed is read only where it can show.
            "std::hash::random::RandomState::new" => return Some(Treatment::Nothing),
            "hashbrown::map::make_hash" => {
                let hasher = compiler
                    .type_arguments(self.function)
                    .pop()
                    .and_then(|it| compiler.type_path(it));
                return (hasher.as_deref() == Some(hash_order::SEEDED))
                    .then_some(Treatment::Model("make_hash"));
            }
            _ if path.starts_with("std::sys::thread_local::destructors::")
                && path.ends_with("::register") =>
            {
                return Some(Treatment::Model("register_destructor"));
            }
            _ if HOUSEKEEPING.contains(&&*path) => return Some(Treatment::Nothing),
            "core::panicking::panic_nounwind_fmt" | "std::process::abort" => Builtin::Abort,
            _ if EFFECTS.iter().any(|start| path.starts_with(start)) => {
                Builtin::Effect(path.trim_end_matches("::inner").to_owned())
            }
            _ => return None,
        }))
    }

    /// Whether calling this function, which never returns, is the start of a panic.
    pub fn failure_started_by(&mut self, callee: Function<'tcx>) -> Option<Failure> {
        let compiler = &mut self.lowering.compiler;
        let (path, caller) = (
            compiler.function_path(callee),
            compiler.function_path(self.function),
        );
        let has = |words: &[&str]| words.iter().any(|word| path.contains(word));
        if compiler.origin(callee) != Origin::Std
            || !has(&["panic", "fail", "overflow"])
            || has(&["nounwind", "bicd_", "resume_unwind", "panic_impl"])
        {
            return None;
        }
        Some(
            if has(&["expect_failed"]) || has(&["unwrap_failed"]) && caller.contains("::expect") {
                Failure::Expect
            } else if has(&["unwrap_failed"]) {
                Failure::Unwrap
            } else if has(&[
                "slice::index::",
                "str::slice_error_fail",
                "bounds_check",
                "str_index",
            ]) {
                Failure::Index
            } else {
                Failure::Explicit
            },
        )
    }
}
