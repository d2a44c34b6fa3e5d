//! Marks the values and calls that another configuration may change.

use crate::compiler::{Function, Lowered, word};
use crate::lang::ast::{Builtin, Expr, Hint, Sort};
use crate::lower::builder::BodyLowering;
use crate::lower::expr;
use crate::lower::value::{Bytes, Value};
use rustc_hir::def_id::CRATE_DEF_ID;
use rustc_middle::ty::{self, Ty};
use rustc_public::mir::{self, BinOp, CastKind, Operand, Rvalue};
use rustc_public::rustc_internal::internal;
use rustc_public::ty::Span;

/// The methods of `usize` that give the same result at any width. All of its others may not.
const OF_ANY_WIDTH: &[&str] = &[
    "abs_diff",
    "checked_div",
    "checked_ilog2",
    "checked_ilog10",
    "checked_rem",
    "checked_sub",
    "count_ones",
    "div_ceil",
    "div_euclid",
    "get",
    "ilog2",
    "ilog10",
    "is_multiple_of",
    "is_power_of_two",
    "isqrt",
    "midpoint",
    "new",
    "rem_euclid",
    "saturating_sub",
];
/// The operators that can leave the range of a narrower type.
const WIDENING: &[&str] = &["add", "mul", "neg", "not", "shl"];

/// Whether the type is `usize` or `isize`, or one of std's wrappers around either.
fn is_word<'tcx>(tcx: ty::TyCtxt<'tcx>, ty: Ty<'tcx>, instance: ty::GenericArgsRef<'tcx>) -> bool {
    match *ty.kind() {
        ty::Adt(adt, own)
            if matches!(
                tcx.item_name(adt.did()).as_str(),
                "NonZero" | "Wrapping" | "Saturating"
            ) =>
        {
            own.types()
                .chain(instance.types())
                .any(Ty::is_ptr_sized_integral)
        }
        _ => ty.is_ptr_sized_integral(),
    }
}

impl<'tcx> BodyLowering<'_, 'tcx> {
    fn is_configured(&self, span: Span) -> bool {
        self.proof.definition.is_some()
            && self.proof.configured.contains(internal(self.tcx(), span))
    }

    fn configured(&mut self, value: Expr) -> Expr {
        let sort = value.sort(&self.procedure.variables, &[]);
        self.compute(Builtin::Hint(Hint::Configured), vec![value], sort)
    }

    fn configured_value(&mut self, value: Value) -> Lowered<Value> {
        if let (Bytes::Memory(address), None) = (&value.bytes, &value.layout.slots) {
            let bytes = Bytes::Memory(self.configured(address.clone()));
            return Ok(Value { bytes, ..value });
        }
        let scalars = self.scalars(&value)?;
        Ok(Value::new(
            &value.layout,
            scalars.into_iter().map(|it| self.configured(it)),
        ))
    }

    pub fn mark_configured_constant(&mut self, span: Span, value: Value) -> Lowered<Value> {
        if self.is_configured(span) {
            self.configured_value(value)
        } else {
            Ok(value)
        }
    }

    /// Marks the value that the current block's switch tests.
    pub fn mark_configured_test(&mut self, value: Expr) -> Expr {
        let span = self.body.blocks[self.position.0].terminator.span;
        if self.is_configured(span) {
            self.configured(value)
        } else {
            value
        }
    }

    pub(super) fn mark_configured_result(
        &mut self,
        span: Span,
        target: &mir::Place,
        rvalue: &Rvalue,
    ) -> Lowered<()> {
        let Some(user) = self.proof.definition else {
            return Ok(());
        };
        let (tcx, locals) = (self.tcx(), self.body.locals());
        let type_of = |operand: &Operand| operand.ty(locals).ok().map(|ty| internal(tcx, ty));
        let is_size = |ty: Option<Ty<'tcx>>| ty.is_some_and(|ty| ty.is_ptr_sized_integral());
        let (mut configured, mut narrowed) = (self.is_configured(span), None);
        match rvalue {
            // A borrow computes nothing.
            Rvalue::Ref(..) | Rvalue::AddressOf(..) => configured = false,
            Rvalue::Discriminant(place) => {
                let adt = place
                    .ty(locals)
                    .ok()
                    .and_then(|ty| internal(tcx, ty).ty_adt_def());
                configured |= adt.is_some_and(|adt| self.configuration().is_open_enum(adt, user));
            }
            Rvalue::Cast(CastKind::IntToInt | CastKind::FloatToInt, operand, to) => {
                let fits = type_of(operand).is_some_and(|from| {
                    matches!(
                        from.kind(),
                        ty::Bool | ty::Uint(ty::UintTy::U8 | ty::UintTy::U16)
                    )
                });
                narrowed = Some(internal(tcx, *to)).filter(|&to| is_size(Some(to)) && !fits);
            }
            // A counter that steps by a constant is taken to stay in range on any target.
            Rvalue::CheckedBinaryOp(BinOp::Add, Operand::Constant(_), _)
            | Rvalue::CheckedBinaryOp(BinOp::Add, _, Operand::Constant(_)) => {}
            Rvalue::CheckedBinaryOp(BinOp::Add | BinOp::Mul, left, _)
            | Rvalue::BinaryOp(BinOp::Shl, left, _)
            | Rvalue::UnaryOp(mir::UnOp::Not, left) => {
                narrowed = type_of(left).filter(|&ty| is_size(Some(ty)));
            }
            _ => {}
        }
        // A warning for a narrow target is proved again for the host.
        let narrowed = narrowed.filter(|_| !word::is_narrow());
        if !configured && narrowed.is_none() {
            return Ok(());
        }
        let place = self.place(target)?;
        let value = self.read(&place)?;
        let value = match narrowed {
            Some(ty) if !configured => self.narrowed(value, ty.is_signed())?,
            _ => self.configured_value(value)?,
        };
        self.write(&place, &value)
    }

    /// The value, whose first scalar is a `usize` or `isize`, as it is on the target in question.
    fn narrowed(&mut self, value: Value, signed: bool) -> Lowered<Value> {
        let narrow = self.compute(Builtin::Hint(Hint::Narrow), Vec::new(), Sort::Bool);
        let mut scalars = self.scalars(&value)?;
        let wrapped = expr::resize(
            expr::resize(scalars[0].clone(), 64, 32, signed),
            32,
            64,
            signed,
        );
        scalars[0] = self.name(narrow.ite(wrapped, scalars[0].clone()));
        Ok(Value::new(&value.layout, scalars))
    }

    /// Marks the call that is about to be made.
    pub(super) fn mark_configured_call(&mut self, callee: Function<'tcx>) {
        let (tcx, id) = (self.tcx(), callee.instance.def_id());
        let mut configured = self
            .lowering
            .compiler
            .function_path(callee)
            .contains("ptr_try_from_impls");
        if self.proof.definition.is_some() {
            configured |= self.is_configured(self.body.blocks[self.position.0].terminator.span);
            let owner = tcx.impl_of_assoc(id).filter(|_| !id.is_local());
            let ty = owner.map(|it| tcx.type_of(it).skip_binder().peel_refs());
            if let Some(ty) = ty.filter(|&it| is_word(tcx, it, callee.instance.args)) {
                let name = tcx.item_name(id);
                configured |= match tcx.trait_impl_of_assoc(id) {
                    Some(_) => WIDENING.contains(&name.as_str().trim_end_matches("_assign")),
                    None => ty.is_signed() || !OF_ANY_WIDTH.contains(&name.as_str()),
                };
            }
        }
        if tcx.trait_of_assoc(id).is_some() {
            configured |= (callee.instance.args.types().next())
                .is_some_and(|it| self.configuration().may_be_shadowed(id, it));
        }
        // Std may make the call, and then nothing tells which function asked for it, unless it is a closure.
        if let Some(local) = id
            .as_local()
            .filter(|&it| tcx.hir_maybe_body_owned_by(it).is_some())
        {
            let unseen = if tcx.is_closure_like(id) {
                local
            } else {
                CRATE_DEF_ID
            };
            let user = self.proof.definition.unwrap_or(unseen);
            configured |= self.configuration().has_other_versions(local, user)
                || self.configuration().of_body(local).is_unsettled;
        }
        if configured {
            self.perform(Builtin::Hint(Hint::ConfiguredCall), Vec::new());
        }
    }
}
