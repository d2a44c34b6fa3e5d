//! Which callees a proof looks into, and what a call of any other may do.

use crate::compiler::{Function, Layout, Lowered};
use crate::lang::ast::{Builtin, Expr, Hint, Loan, Origin};
use crate::lower::builder::BodyLowering;
use crate::lower::expr::word;
use crate::lower::place::{Base, Place};
use crate::lower::value::Value;
use rustc_hir::def_id::DefId;
use rustc_middle::mir;
use rustc_middle::ty::{self, InstanceKind, TyCtxt, TypeVisitableExt};
use rustc_public::rustc_internal::internal;
use rustc_span::sym;
use std::rc::Rc;

/// How many calls from one of the crate's functions others of them are followed, and std's.
const DEEPEST_OWN: u32 = 8;
const DEEPEST_STD: u32 = 12;
const MOST_STD_BLOCKS: usize = 80;

/// The parts of std whose bodies count. The rest is too large, or promises less than it does.
const TRANSPARENT: &[&str] = &[
    "core::",
    "alloc::borrow::",
    "alloc::boxed::",
    "alloc::collections::vec_deque::",
    "alloc::raw_vec::",
    "alloc::rc::",
    "alloc::slice::",
    "alloc::string::",
    "alloc::sync::",
    "alloc::vec::",
    "std::f32::",
    "std::f64::",
    "std::ffi::os_str::",
    "std::num::",
    "std::sys::os_str::",
];
const OPAQUE: &[&str] = &[
    "core::alloc::",
    "core::any::",
    "core::core_arch::",
    "core::error::",
    "core::fmt::",
    "core::future::",
    "core::hash::",
    "core::net::parser::",
    "core::num::dec2flt::",
    "core::num::imp::dec2flt::",
    "core::panic",
    "core::ptr::drop_in_place",
    "core::slice::memchr::",
    "core::slice::sort::",
    "core::str::pattern::",
    "core::sync::",
    "core::task::",
    "alloc::vec::in_place",
];
/// Parts of the names of functions whose results the documentation leaves open, or that are large.
const OPAQUE_NAMES: &[&str] = &[
    "align_offset",
    "align_to",
    "alloc",
    "binary_search",
    "is_aligned",
    "unstable",
    "to_string",
    "transmute",
    "fmt",
];
/// The same within the buffer of a `Vec`, where a call leaves the length alone.
const OPAQUE_BUFFER_NAMES: &[&str] = &["grow", "reserve", "shrink", "with_capacity"];
/// The few parts of string searching that need no search.
const AFFIX_TESTS: &[&str] = &[
    "is_prefix_of",
    "is_suffix_of",
    "strip_prefix_of",
    "strip_suffix_of",
];
/// The functions with loops that say something about their results.
const LOOPS_WORTH_READING: &[&str] = &["find", "position", "rposition"];

fn is_transparent(tcx: TyCtxt<'_>, id: DefId) -> bool {
    let path = format!(
        "{}{}",
        tcx.crate_name(id.krate),
        tcx.def_path(id).to_string_no_crate_verbose()
    );
    let name = path.rsplit("::").next().unwrap_or_default();
    let is_in = |parts: &[&str]| parts.iter().any(|part| path.starts_with(part));
    if path.starts_with("std::sync::poison::") && name.starts_with("deref") {
        return true;
    }
    let allocates = path.starts_with("alloc::raw_vec::")
        && OPAQUE_BUFFER_NAMES.iter().any(|it| name.contains(it));
    if !is_in(TRANSPARENT)
        || is_in(OPAQUE) && !AFFIX_TESTS.contains(&name)
        || allocates
        || OPAQUE_NAMES.iter().any(|it| name.contains(it))
    {
        return false;
    }
    // A shim is named after a trait's method, which has no body of its own.
    !tcx.is_mir_available(id) || tcx.is_constructor(id) || {
        let body = tcx.optimized_mir(id);
        body.basic_blocks.len() <= MOST_STD_BLOCKS
            && (!has_loop(body) || LOOPS_WORTH_READING.contains(&name))
    }
}

fn holds_raw_pointer<'tcx>(tcx: TyCtxt<'tcx>, ty: ty::Ty<'tcx>) -> bool {
    ty.walk().filter_map(|part| part.as_type()).any(|part| {
        part.is_raw_ptr()
            || part
                .ty_adt_def()
                .is_some_and(|adt| tcx.item_name(adt.did()).as_str() == "NonNull")
    })
}

/// Whether std may run another crate's code when it gets a value of this type, not counting its parts.
fn has_users_code<'tcx>(tcx: TyCtxt<'tcx>, ty: ty::Ty<'tcx>) -> bool {
    match *ty.kind() {
        ty::Adt(adt, _) => {
            !matches!(
                tcx.crate_name(adt.did().krate).as_str(),
                "core" | "alloc" | "std"
            ) || hides_users_code(tcx, ty)
        }
        ty::Param(_)
        | ty::Dynamic(..)
        | ty::Alias(..)
        | ty::Closure(..)
        | ty::Coroutine(..)
        | ty::FnDef(..)
        | ty::FnPtr(..) => true,
        _ => false,
    }
}

/// Whether it is one of std's types that hold such code without showing it.
fn hides_users_code<'tcx>(tcx: TyCtxt<'tcx>, ty: ty::Ty<'tcx>) -> bool {
    ty.ty_adt_def().is_some_and(|it| {
        ["Arguments", "Error", "Formatter", "Waker"].contains(&tcx.item_name(it.did()).as_str())
    })
}

fn has_loop(body: &mir::Body<'_>) -> bool {
    rustc_data_structures::graph::is_cyclic(&body.basic_blocks)
}

impl<'tcx> BodyLowering<'_, 'tcx> {
    /// The result of a call whose body a proof does not look into; `None` to lower that body.
    pub fn abstract_call(
        &mut self,
        function: Function<'tcx>,
        values: &[Value],
        result: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        let (tcx, id) = (self.tcx(), function.instance.def_id());
        let origin = self.lowering.compiler.origin(function);
        let names = [id, self.function.instance.def_id()]
            .map(|it| tcx.opt_item_name(it).unwrap_or(sym::empty));
        let [name, caller] = names.each_ref().map(|it| it.as_str());
        // A `size_hint` is open to change, but those of std's own iterators bound what they give.
        let is_for_bounds = name == "size_hint"
            && (self.proof.asks_for_bounds
                || caller == "size_hint" && self.procedure.origin == Origin::Std);
        if origin == Origin::Std {
            let known = match is_for_bounds {
                true => self.known_size_hint(function, &values[0], result)?,
                false => self.known_call(function, values, result)?,
            };
            if known.is_some() {
                return Ok(known);
            }
        }
        let transparent = match origin {
            _ if name == "size_hint" && (origin == Origin::Std) != is_for_bounds => false,
            // What is lowered of an `async` body is its whole run, not one poll.
            _ if tcx.is_coroutine(id) || !result.inhabited => false,
            Origin::Subject => self.depth < DEEPEST_OWN,
            Origin::Std => {
                let known = self.lowering.proof.transparent.entry(id);
                // This is how a `filter` finds its next item.
                let is_search = (caller, name) == ("find", "try_fold");
                (*known.or_insert_with(|| is_transparent(tcx, id)) || is_search)
                    && self.depth < DEEPEST_STD
                    && !matches!(function.instance.def, InstanceKind::DropGlue(..))
                    && !self.asks_what_is_left_open(function)
            }
            Origin::Dependency | Origin::Recipe => false,
        };
        if transparent {
            self.mark_configured_call(function);
            return Ok(None);
        }
        match origin {
            Origin::Std => self.library_call(function, values, result, false).map(Some),
            _ => self.unseen_call(Builtin::Opaque, values, result).map(Some),
        }
    }

    fn known_call(
        &mut self,
        function: Function<'tcx>,
        values: &[Value],
        result: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        for model in [
            Self::string_call,
            Self::guarding_call,
            Self::call_by_contract,
        ] {
            if let Some(value) = model(self, function, values, result)? {
                return Ok(Some(value));
            }
        }
        Ok(None)
    }

    /// An unseen call of one of std's functions. If it `is_known`, it keeps no pointer, though the code that it calls may.
    pub(super) fn library_call(
        &mut self,
        function: Function<'tcx>,
        values: &[Value],
        result: &Rc<Layout>,
        is_known: bool,
    ) -> Lowered<Value> {
        let tcx = self.tcx();
        let parts = || {
            function
                .instance
                .args
                .iter()
                .flat_map(|it| it.walk())
                .filter_map(|it| it.as_type())
        };
        let calls_back = parts().any(|ty| ty.is_closure() || ty.is_fn());
        let ends = !result.inhabited
            || self
                .lowering
                .compiler
                .function_path(function)
                .contains("::process::");
        if ends || calls_back && (!is_known || self.lowering.proof.has_unsafe_code) {
            return self.unseen_call(Builtin::Opaque, values, result);
        }
        // The values in the arguments of one of std's macros have each had a call of their own.
        let is_written_out =
            !internal(tcx, self.body.blocks[self.position.0].terminator.span).from_expansion();
        let mut given = values
            .iter()
            .map(|it| internal(tcx, it.layout.ty).peel_refs());
        if parts().any(|it| has_users_code(tcx, it))
            || is_written_out && given.any(|it| hides_users_code(tcx, it))
        {
            // That code may end the process.
            self.perform(Builtin::Opaque, Vec::new());
        }
        self.unseen_call(Builtin::Hint(Hint::Library), values, result)
    }

    /// Whether the crate's own code asks for a capacity or a count of owners, or works on addresses.
    fn asks_what_is_left_open(&mut self, callee: Function<'tcx>) -> bool {
        let (tcx, id) = (self.tcx(), callee.instance.def_id());
        let path = self.lowering.compiler.function_path(callee);
        self.proof.definition.is_some()
            && (path.starts_with("core::ptr::") || {
                let name = tcx.opt_item_name(id);
                name.is_some_and(|name| {
                    matches!(
                        name.as_str(),
                        "capacity"
                            | "spare_capacity_mut"
                            | "as_slices"
                            | "as_mut_slices"
                            | "ptr_eq"
                    )
                })
            })
    }

    /// Lends the references that promise something, and gives away everything else.
    pub fn unseen_call(
        &mut self,
        builtin: Builtin,
        values: &[Value],
        result: &Rc<Layout>,
    ) -> Lowered<Value> {
        // A raw pointer that was made from a `&mut` stays valid while the owner only reads. The
        // callee may make one, and so may unsafe code from any borrow in the result.
        let given_back = internal(self.tcx(), result.ty);
        let may_keep_pointer = builtin == Builtin::Opaque
            || holds_raw_pointer(self.tcx(), given_back)
            || given_back.has_erased_regions() && self.lowering.proof.has_unsafe_code;
        let mut given: Vec<Expr> = Vec::new();
        for value in values {
            let mut arguments: Vec<Option<Expr>> =
                self.as_arguments(value)?.into_iter().map(Some).collect();
            for reference in self.references_of(&value.layout, false)? {
                if reference.loan.unique && may_keep_pointer {
                    continue;
                }
                if let Some(pointer) = arguments[reference.at as usize].take() {
                    self.lend(pointer, reference.size, reference.loan);
                }
            }
            given.extend(arguments.into_iter().flatten());
        }
        let value = if result.slots.is_some() {
            self.builtin_value(builtin, given, result)
        } else {
            let address = self.allocate_local(result, true);
            self.lend(
                address.clone(),
                Some(result.size),
                Loan {
                    unique: true,
                    plain: true,
                },
            );
            self.perform(builtin, given);
            self.read(&Place::at(address, result))?
        };
        self.assume_valid(&value)?;
        Ok(value)
    }

    pub(super) fn lend(&mut self, pointer: Expr, size: Option<u64>, loan: Loan) {
        if loan.unique || !loan.plain {
            let arguments = [pointer].into_iter().chain(size.map(word)).collect();
            self.perform(Builtin::Hint(Hint::Lend(loan)), arguments);
        }
    }

    /// Drop glue is never looked into: all that counts is what it can reach.
    pub fn drop_for_proof(&mut self, place: &Place) -> Lowered<()> {
        let ty = internal(self.tcx(), place.layout.ty);
        let plain = self.is_plain(place.layout.ty);
        let given = match &place.base {
            Base::Memory(address) if self.is_unique(ty) => {
                let size = place.metadata.is_none().then_some(place.layout.size);
                self.lend(
                    address.clone(),
                    size,
                    Loan {
                        unique: true,
                        plain,
                    },
                );
                Vec::new()
            }
            Base::Memory(address) => vec![address.clone()],
            Base::Variables { .. } => self.read(place).and_then(|value| self.scalars(&value))?,
        };
        // The user's own `drop` may end the process.
        let may_exit = ty
            .walk()
            .filter_map(|part| part.as_type())
            .any(|it| has_users_code(self.tcx(), it));
        self.perform(
            if may_exit {
                Builtin::Opaque
            } else {
                Builtin::Hint(Hint::Library)
            },
            given,
        );
        Ok(())
    }

    pub(super) fn is_unique(&self, pointee: ty::Ty<'tcx>) -> bool {
        let (tcx, env) = (self.tcx(), self.lowering.compiler.env);
        pointee.is_unpin(tcx, env) && pointee.is_unsafe_unpin(tcx, env)
    }
}
