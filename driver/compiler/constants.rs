//! Evaluated constants, and the memory that they, statics and vtables point to.

use super::{Compiler, Function, Lowered, unmodelled};
use crate::lang::ast::Origin;
use rustc_hir::def_id::DefId;
use rustc_middle::mir::ConstValue;
use rustc_middle::mir::interpret::{AllocId, ConstAllocation, ErrorHandled, GlobalAlloc, Scalar};
use rustc_middle::ty::{self, TypeVisitableExt};
use rustc_public::CrateItem;
use rustc_public::rustc_internal::internal;
use rustc_public::ty::{MirConst, Ty};
use rustc_span::DUMMY_SP;

pub type AllocationId = AllocId;

pub enum Constant {
    Empty,
    Scalar(u128),
    /// A pointer, with a length if it is to a slice.
    Pointer {
        to: AllocationId,
        offset: u64,
        length: Option<u64>,
    },
    /// The value lies at this place.
    InMemory {
        within: AllocationId,
        offset: u64,
    },
    /// It depends on a type parameter.
    Generic,
}

pub enum Allocation<'tcx> {
    Function(Function<'tcx>),
    Data(Data),
    /// The "pointers" inside a `TypeId`, which are only the halves of a hash.
    Integer,
}

pub struct Data {
    pub bytes: Vec<u8>,
    pub pointers: Vec<(u32, AllocationId)>,
    pub is_static: bool,
    /// For a static that can change: its path, and whether a test could see another's changes.
    pub mutable: Option<(String, bool)>,
}

/// What `&T as &dyn Trait` and its kin put beside the address.
pub enum Unsizing {
    Length(u64),
    Vtable(AllocationId),
    /// The old vtable serves.
    Same,
    /// The new vtable is this entry of the old one.
    Supertrait(u64),
    Generic,
}

impl<'tcx> Compiler<'tcx> {
    pub fn evaluate(&self, constant: &MirConst) -> Lowered<Constant> {
        Ok(
            match internal(self.tcx, constant).eval(self.tcx, self.env, DUMMY_SP) {
                Ok(ConstValue::ZeroSized) => Constant::Empty,
                Ok(ConstValue::Scalar(Scalar::Int(int))) => {
                    Constant::Scalar(int.to_bits_unchecked())
                }
                Ok(ConstValue::Scalar(Scalar::Ptr(pointer, _))) => {
                    let (provenance, offset) = pointer.prov_and_relative_offset();
                    Constant::Pointer {
                        to: provenance.alloc_id(),
                        offset: offset.bytes(),
                        length: None,
                    }
                }
                Ok(ConstValue::Slice { alloc_id, meta }) => Constant::Pointer {
                    to: alloc_id,
                    offset: 0,
                    length: Some(meta),
                },
                Ok(ConstValue::Indirect { alloc_id, offset }) => Constant::InMemory {
                    within: alloc_id,
                    offset: offset.bytes(),
                },
                Err(ErrorHandled::TooGeneric(_)) => Constant::Generic,
                Err(ErrorHandled::Reported(..)) => {
                    return unmodelled("a constant that does not evaluate");
                }
            },
        )
    }

    pub fn thread_local(&self, item: CrateItem) -> AllocationId {
        self.tcx
            .reserve_and_set_static_alloc(internal(self.tcx, item))
    }

    /// Whether the compiler may give it another address in each place that uses it.
    pub fn may_be_copied(&self, id: AllocationId) -> bool {
        matches!(
            self.tcx.global_alloc(id),
            GlobalAlloc::Memory(_) | GlobalAlloc::VTable(..)
        )
    }

    pub fn allocation(&mut self, id: AllocationId) -> Lowered<Allocation<'tcx>> {
        Ok(match self.tcx.global_alloc(id) {
            GlobalAlloc::Function { instance } => Allocation::Function(self.function(instance)),
            GlobalAlloc::Memory(memory) => Allocation::Data(data(memory)),
            GlobalAlloc::TypeId { .. } => Allocation::Integer,
            GlobalAlloc::VTable(ty, predicates) => {
                return self.allocation(self.vtable(ty, predicates));
            }
            GlobalAlloc::Static(item) if self.tcx.is_foreign_item(item) => {
                return unmodelled("a foreign static");
            }
            GlobalAlloc::Static(item) => {
                let Ok(memory) = self.tcx.eval_static_initializer(item) else {
                    return unmodelled("a static that does not evaluate");
                };
                // Each thread gets a copy of a thread-local one, changed or not.
                let mutable =
                    memory.inner().mutability.is_mut() || self.tcx.is_thread_local_static(item);
                let mutable =
                    mutable.then(|| (self.path(item).to_string(), self.carries_state(item)));
                Allocation::Data(Data {
                    is_static: true,
                    mutable,
                    ..data(memory)
                })
            }
        })
    }

    /// Whether a mutable static can pass something from one test to the next. Std's and our helpers' are
    /// locks and caches, and a lazy value without cells is the same whoever computes it.
    fn carries_state(&mut self, item: DefId) -> bool {
        let is_helper = item.is_local()
            && self
                .path(item)
                .split("::")
                .any(|it| it.starts_with("bicd_"));
        if self.origin_of(item) == Origin::Std || is_helper {
            return false;
        }
        if self.tcx.is_mutable_static(item) || self.tcx.is_thread_local_static(item) {
            return true;
        }
        let Some(ty) = self.tcx.type_of(item).no_bound_vars() else {
            return true;
        };
        let ty::Adt(adt, arguments) = ty.kind() else {
            return true;
        };
        let lazy = self.tcx.item_name(adt.did()).as_str() == "LazyLock"
            && self.origin_of(adt.did()) == Origin::Std;
        let seen = &mut Vec::new();
        !lazy || arguments.types().any(|ty| self.may_hold_cell(ty, seen))
    }

    /// Also behind pointers, where `Freeze` does not look. Std's collections hold what their arguments say.
    fn may_hold_cell(&mut self, ty: ty::Ty<'tcx>, seen: &mut Vec<ty::Ty<'tcx>>) -> bool {
        ty.walk().filter_map(|part| part.as_type()).any(|part| {
            if part.has_escaping_bound_vars() || seen.contains(&part) {
                return false;
            }
            seen.push(part);
            !part.is_freeze(self.tcx, self.env)
                || match *part.kind() {
                    ty::Dynamic(..) | ty::RawPtr(..) => true,
                    ty::Adt(adt, arguments) if self.origin_of(adt.did()) != Origin::Std => adt
                        .all_fields()
                        .any(|field| self.may_hold_cell(field.ty(self.tcx, arguments), seen)),
                    _ => false,
                }
        })
    }

    fn vtable(
        &self,
        ty: ty::Ty<'tcx>,
        predicates: &ty::List<ty::PolyExistentialPredicate<'tcx>>,
    ) -> AllocId {
        let principal = predicates
            .principal()
            .map(|it| self.tcx.instantiate_bound_regions_with_erased(it));
        self.tcx.vtable_allocation((ty, principal))
    }

    pub fn unsizing(&self, from_pointee: Ty, to_pointee: Ty) -> Unsizing {
        let tcx = self.tcx;
        let (from, to) = tcx.struct_lockstep_tails_for_codegen(
            internal(tcx, from_pointee),
            internal(tcx, to_pointee),
            self.env,
        );
        match (from.kind(), to.kind()) {
            (ty::Array(_, count), ty::Slice(_)) => count
                .try_to_target_usize(tcx)
                .map_or(Unsizing::Generic, Unsizing::Length),
            _ if from.has_param() || to.has_param() => Unsizing::Generic,
            (ty::Dynamic(old, _), ty::Dynamic(new, _)) => match new.principal_def_id() {
                Some(principal) if old.principal_def_id() != Some(principal) => tcx
                    .supertrait_vtable_slot((from, to))
                    .map_or(Unsizing::Same, |entry| Unsizing::Supertrait(entry as u64)),
                _ => Unsizing::Same,
            },
            (_, ty::Dynamic(predicates, _)) => Unsizing::Vtable(self.vtable(from, predicates)),
            _ => Unsizing::Generic,
        }
    }
}

fn data(memory: ConstAllocation<'_>) -> Data {
    let memory = memory.inner();
    let pointers = memory.provenance().ptrs().iter();
    Data {
        bytes: memory
            .inspect_with_uninit_and_ptr_outside_interpreter(0..memory.len())
            .to_vec(),
        pointers: pointers
            .map(|(offset, to)| (offset.bytes() as u32, to.alloc_id()))
            .collect(),
        is_static: false,
        mutable: None,
    }
}
