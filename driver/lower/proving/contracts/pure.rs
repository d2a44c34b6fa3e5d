//! Results that are unknown, but the same whenever their arguments are.

use crate::compiler::{Function, Kind, Layout, Lowered};
use crate::lang::ast::{Builtin, Expr, Hint};
use crate::lower::builder::BodyLowering;
use crate::lower::value::Value;
use rustc_data_structures::fx::FxHasher;
use rustc_hir::def_id::DefId;
use rustc_middle::ty::{self, Ty};
use rustc_public::rustc_internal::internal;
use rustc_public::ty::MirConst;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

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

    /// `None` unless all arguments are numbers or texts.
    pub(super) fn pure_call(
        &mut self,
        function: Function<'tcx>,
        values: &[Value],
        result: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        let Some(arguments) = self
            .primitive_arguments(values)?
            .filter(|_| result.slots.is_some())
        else {
            return Ok(None);
        };
        let instance = self.identity(function.instance.def_id(), function.instance.args);
        let value = self.builtin_value(pure(instance), arguments, result);
        self.assume_valid(&value)?;
        Ok(Some(value))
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
