//! Which callees a proof looks into, and what a call of any other may do.

use crate::compiler::{Function, Layout, Lowered};
use crate::lang::ast::{Builtin, Expr, Hint, Loan, Origin};
use crate::lower::builder::BodyLowering;
use crate::lower::expr::word;
use crate::lower::place::{Base, Place};
use crate::lower::value::Value;
use rustc_hir::def_id::DefId;
use rustc_middle::mir;
use rustc_middle::ty::{self, InstanceKind, TyCtxt};
use rustc_public::rustc_internal::internal;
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
    "std::num::",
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
    "size_hint",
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
const LOOPS_WORTH_READING: &[&str] = &["position", "rposition"];

fn is_transparent(tcx: TyCtxt<'_>, id: DefId) -> bool {
    let path = format!(
        "{}{}",
        tcx.crate_name(id.krate),
        tcx.def_path(id).to_string_no_crate_verbose()
    );
    let name = path.rsplit("::").next().unwrap_or_default();
    let is_in = |parts: &[&str]| parts.iter().any(|part| path.starts_with(part));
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
        if origin == Origin::Std
            && let Some(value) = self.summarised_call(function, values, result)?
        {
            return Ok(Some(value));
        }
        let transparent = match origin {
            // What is lowered of an `async` body is its whole run, not one poll.
            _ if tcx.is_coroutine(id) || !result.inhabited => false,
            Origin::Subject => self.depth < DEEPEST_OWN,
            Origin::Std => {
                let known = self.lowering.proof.transparent.entry(id);
                *known.or_insert_with(|| is_transparent(tcx, id))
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
        let mut parts = function
            .instance
            .args
            .iter()
            .flat_map(|argument| argument.walk());
        let calls_back = parts.any(|part| {
            part.as_type()
                .is_some_and(|ty| ty.is_closure() || ty.is_fn())
        });
        let may_exit = self
            .lowering
            .compiler
            .function_path(function)
            .contains("::process::");
        let builtin = match origin {
            Origin::Std if result.inhabited && !calls_back && !may_exit => {
                Builtin::Hint(Hint::Library)
            }
            _ => Builtin::Opaque,
        };
        self.unseen_call(builtin, values, result).map(Some)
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
        // A raw pointer that was made from a `&mut` stays valid while the owner only reads.
        let may_keep_pointer = builtin == Builtin::Opaque
            || holds_raw_pointer(self.tcx(), internal(self.tcx(), result.ty));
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

    fn lend(&mut self, pointer: Expr, size: Option<u64>, loan: Loan) {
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
        let tcx = self.tcx();
        let is_users = |part: ty::Ty<'tcx>| match *part.kind() {
            ty::Adt(adt, _) => !matches!(
                tcx.crate_name(adt.did().krate).as_str(),
                "core" | "alloc" | "std"
            ),
            ty::Param(_)
            | ty::Dynamic(..)
            | ty::Alias(..)
            | ty::Closure(..)
            | ty::Coroutine(..) => true,
            _ => false,
        };
        // The user's own `drop` may end the process.
        let may_exit = ty.walk().filter_map(|part| part.as_type()).any(is_users);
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
