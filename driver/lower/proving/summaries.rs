//! What the documentation promises about some of std's functions that are too large to look into.

use crate::compiler::{Function, Kind, Layout, Lowered, Slot};
use crate::lang::ast::{BinOp, Builtin, Expr, Hint};
use crate::lower::builder::BodyLowering;
use crate::lower::expr::binary;
use crate::lower::value::{Bytes, Value};
use rustc_data_structures::fx::FxHasher;
use rustc_hir::def_id::DefId;
use rustc_middle::ty::{self, Ty};
use rustc_public::rustc_internal::internal;
use rustc_public::ty::MirConst;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

/// Methods of numbers, `str` and slices that only read their arguments, and never panic.
const PURE: &[&str] = &[
    "contains",
    "eq_ignore_ascii_case",
    "find",
    "is_ascii",
    "rfind",
    "checked_pow",
    "saturating_pow",
    "wrapping_pow",
    "trim",
    "trim_ascii",
    "trim_end",
    "trim_end_matches",
    "trim_matches",
    "trim_start",
    "trim_start_matches",
];
const PURE_OWNERS: &[&str] = &[
    "core::str::<impl str>::",
    "core::slice::<impl [T]>::",
    "core::num::<impl ",
];

fn pure(name: impl Hash) -> Builtin {
    let mut hasher = FxHasher::default();
    name.hash(&mut hasher);
    // Zero is taken by the comparison of bytes.
    Builtin::Hint(Hint::Pure((hasher.finish() as u32).max(1)))
}

/// Whether no code of the crate can run on a value of this type, and it holds no pointer.
fn is_primitive(ty: Ty<'_>) -> bool {
    match *ty.kind() {
        ty::Array(element, _) | ty::Slice(element) => is_primitive(element),
        _ => ty.is_primitive() || ty.is_str(),
    }
}

impl<'tcx> BodyLowering<'_, 'tcx> {
    /// A constant that depends on a type parameter is unknown, but the same wherever it is used.
    pub fn generic_constant(&mut self, constant: &MirConst, layout: &Rc<Layout>) -> Value {
        let name = match internal(self.tcx(), constant) {
            rustc_middle::mir::Const::Unevaluated(constant, _) => {
                format!(
                    "{} {:?}",
                    self.identity(constant.def, constant.args),
                    constant.promoted
                )
            }
            other => format!("{other:?}"),
        };
        self.builtin_value(pure(name), Vec::new(), layout)
    }

    /// Differs between any two instances, also where they are printed alike.
    fn identity(&self, item: DefId, arguments: ty::GenericArgsRef<'tcx>) -> String {
        let tcx = self.tcx();
        let parts = arguments.iter().map(|argument| match argument.as_type() {
            Some(ty) => format!(" {:?}", tcx.type_id_hash(ty)),
            None => format!(" {argument:?}"),
        });
        format!("{:?}{}", tcx.def_path_hash(item), parts.collect::<String>())
    }

    pub(super) fn summarised_call(
        &mut self,
        function: Function<'tcx>,
        values: &[Value],
        result: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        let path = self.lowering.compiler.function_path(function);
        let name = path.rsplit("::").next().unwrap_or_default();
        if PURE.contains(&name) && PURE_OWNERS.iter().any(|owner| path.starts_with(owner)) {
            let Some(arguments) = self.primitive_arguments(values)? else {
                return Ok(None);
            };
            let instance = self.identity(function.instance.def_id(), function.instance.args);
            let value = self.builtin_value(pure(instance), arguments.clone(), result);
            self.assume_valid(&value)?;
            if name.starts_with("trim") {
                let length = self.scalars(&value)?.swap_remove(1);
                self.assume(binary(BinOp::Le, length, arguments[1].clone()));
            }
            return Ok(Some(value));
        }
        let (vector, length) = match &*path {
            "alloc::vec::from_elem" => (None, &values[1]),
            "alloc::vec::Vec::<T, A>::resize" => (Some(&values[0]), &values[1]),
            _ => return Ok(None),
        };
        let length = self.scalar(length)?;
        let value = self.unseen_call(Builtin::Hint(Hint::Library), values, result)?;
        let vector = match vector {
            Some(pointer) => self
                .dereference(pointer)
                .and_then(|place| self.read(&place))?,
            None => value.clone(),
        };
        if let Some(actual) = self.length_of_vector(&vector.bytes, &vector.layout) {
            self.assume(binary(BinOp::Eq, actual, length));
        }
        Ok(Some(value))
    }

    fn length_of_vector(&mut self, bytes: &Bytes, layout: &Layout) -> Option<Expr> {
        let adt = internal(self.tcx(), layout.ty).ty_adt_def()?;
        let index = adt
            .all_fields()
            .position(|field| field.name.as_str() == "len")?;
        Some(self.read_slot(
            bytes,
            Slot {
                offset: layout.fields[index].offset,
                size: 8,
            },
        ))
    }

    /// A number behind a reference is passed itself, since where it is makes no difference.
    fn primitive_arguments(&mut self, values: &[Value]) -> Lowered<Option<Vec<Expr>>> {
        let tcx = self.tcx();
        let types = values.iter().map(|value| internal(tcx, value.layout.ty));
        if !types
            .map(|ty| ty.builtin_deref(false).unwrap_or(ty))
            .all(is_primitive)
            || values.iter().any(|value| value.layout.slots.is_none())
        {
            return Ok(None);
        }
        let mut arguments = Vec::new();
        for value in values {
            let value = match value.layout.kind {
                Kind::Pointer(pointee) if internal(tcx, pointee).is_primitive() => self
                    .dereference(value)
                    .and_then(|place| self.read(&place))?,
                _ => value.clone(),
            };
            arguments.extend(self.scalars(&value)?);
        }
        Ok(Some(arguments))
    }
}
