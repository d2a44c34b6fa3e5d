//! What the lowering needs from `rustc_middle`, because `rustc_public` answers only for
//! monomorphic code: instances, layouts and constants inside a generic function.

mod binary;
mod constants;
mod constructors;
mod functions;
mod layout;
mod stand_in;
pub mod word;

pub use constants::{Allocation, AllocationId, Constant, Unsizing};
pub use functions::{Function, FunctionKind};
pub use layout::{Kind, Layout, Slot, Tag, Tail};

use rustc_data_structures::fx::FxHashMap;
use rustc_hir::def_id::{CrateNum, DefId, LOCAL_CRATE};
use rustc_middle::ty::{self, TyCtxt, TypingEnv};
use rustc_public::rustc_internal::internal;
use rustc_public::ty::{Span, Ty};
use rustc_span::{ExpnKind, MacroKind};
use std::panic::AssertUnwindSafe;
use std::rc::Rc;

/// A construct that we have no model for, by name.
#[derive(Debug)]
pub struct Unmodelled(pub String);

pub type Lowered<T> = Result<T, Unmodelled>;

pub fn unmodelled<T>(what: impl Into<String>) -> Lowered<T> {
    Err(Unmodelled(what.into()))
}

pub struct Compiler<'tcx> {
    pub tcx: TyCtxt<'tcx>,
    /// A binary's may be followed by its package's library.
    subjects: Vec<Option<CrateNum>>,
    /// The bounds on the type parameters that the current function may mention.
    pub env: TypingEnv<'tcx>,
    layouts: FxHashMap<Ty, Rc<Layout>>,
    /// Layouts that mention a type parameter, and so hold only under `env`.
    generic_layouts: FxHashMap<Ty, Rc<Layout>>,
    paths: FxHashMap<DefId, Rc<str>>,
}

impl<'tcx> Compiler<'tcx> {
    /// Each of the `subjects` names a direct dependency, or the first the binary. Without any, the compiled crate is the subject.
    pub fn new(tcx: TyCtxt<'tcx>, subjects: &[&str]) -> Self {
        let find = |(index, name): (usize, &&str)| {
            let binary = binary::linked(tcx)
                .filter(|it| index == 0 && tcx.crate_name(*it).as_str() == *name);
            binary.or_else(|| binary::given_as(tcx, name))
        };
        Compiler {
            tcx,
            subjects: match subjects {
                [] => vec![Some(LOCAL_CRATE)],
                names => names.iter().enumerate().map(find).collect(),
            },
            env: TypingEnv::fully_monomorphized(),
            layouts: FxHashMap::default(),
            generic_layouts: FxHashMap::default(),
            paths: FxHashMap::default(),
        }
    }

    /// The target's operating system and architecture.
    pub fn system(&self) -> (&str, &str) {
        let target = &self.tcx.sess.target;
        (target.os.desc(), target.arch.desc())
    }

    pub fn compiles_first_subject(&mut self) {
        self.subjects[0] = Some(LOCAL_CRATE);
    }

    /// The path through the defining crate's own modules, which no re-export changes.
    pub fn path(&mut self, definition: DefId) -> Rc<str> {
        let tcx = self.tcx;
        self.paths
            .entry(definition)
            .or_insert_with(|| full_path(tcx, definition).into())
            .clone()
    }

    /// Whether `part` comes from a `debug_assert!` that has `argument` between its brackets.
    pub fn is_debug_assertion_around(&self, part: Span, argument: Span) -> bool {
        let argument = internal(self.tcx, argument);
        (internal(self.tcx, part).macro_backtrace())
            .any(|it| it.kind.descr().contains("debug_assert") && it.call_site.contains(argument))
    }

    /// Whether the span is the `cfg!(debug_assertions)` of a `debug_assert!`, or one written out.
    pub fn is_debug_assertions(&self, span: Span) -> bool {
        let expansion = internal(self.tcx, span).ctxt().outer_expn_data();
        if !matches!(expansion.kind, ExpnKind::Macro(MacroKind::Bang, name) if name.as_str().ends_with("cfg"))
        {
            return false;
        }
        let outer = expansion.call_site.ctxt().outer_expn_data().kind;
        matches!(outer, ExpnKind::Macro(_, name) if name.as_str().contains("debug_assert"))
            || (self
                .tcx
                .sess
                .source_map()
                .span_to_snippet(expansion.call_site))
            .is_ok_and(|text| text.contains("debug_assertions"))
    }
}

/// Runs `work`, and turns a panic inside the compiler into one more thing that is not modelled.
pub fn surviving_panics<T>(work: impl FnOnce() -> Lowered<T>) -> Lowered<T> {
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let result = std::panic::catch_unwind(AssertUnwindSafe(work));
    std::panic::set_hook(hook);
    result.unwrap_or_else(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        let message = text
            .or(payload.downcast_ref::<&str>().copied())
            .unwrap_or("no message");
        unmodelled(format!("code on which the compiler panics ({message})"))
    })
}

/// Where an item is defined, whatever else it is exported as.
pub fn full_path(tcx: TyCtxt<'_>, item: DefId) -> String {
    ty::print::with_no_visible_paths!(ty::print::with_no_trimmed_paths!(tcx.def_path_str(item)))
}
