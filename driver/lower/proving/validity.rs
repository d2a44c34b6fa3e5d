//! Assumes what holds of every value of a type, since an execution that breaks it is undefined.

use crate::compiler::{Kind, Layout, Lowered, Slot, Tag, word};
use crate::lang::ast::{BinOp, Expr, Origin, Stmt};
use crate::lang::ops::mask;
use crate::lower::arithmetic::overflows;
use crate::lower::builder::BodyLowering;
use crate::lower::expr::{self, binary, word};
use crate::lower::place::Place;
use crate::lower::value::Value;
use rustc_abi::{BackendRepr, WrappingRange};
use rustc_middle::ty;
use rustc_public::mir::{self, AggregateKind, Operand, ProjectionElem, Rvalue};
use rustc_public::rustc_internal::internal;
use rustc_public_bridge::IndexedVal;

/// The most variants whose discriminants are listed one by one.
const MOST_LISTED: usize = 32;
/// Std's methods that add one to a length, after making room for one more.
const GROWING: &[&str] = &["push_mut", "insert_mut", "push_back_mut", "push_front_mut"];

impl<'tcx> BodyLowering<'_, 'tcx> {
    pub(super) fn assume(&mut self, condition: Expr) {
        if expr::constant(&condition).is_none() {
            self.emit(Stmt::Assume(condition));
        }
    }

    pub(super) fn assume_valid_at(&mut self, place: &Place) -> Lowered<()> {
        let value = self.read(place)?;
        self.assume_valid(&value)
    }

    pub(super) fn assume_valid(&mut self, value: &Value) -> Lowered<()> {
        if value.layout.slots.is_some() {
            self.assume_valid_part(value, 0, &value.layout)?;
        }
        Ok(())
    }

    fn assume_valid_part(&mut self, value: &Value, offset: u64, layout: &Layout) -> Lowered<()> {
        let mut read = |skip: u64, size: u64| {
            self.read_slot(
                &value.bytes,
                Slot {
                    offset: offset + skip,
                    size,
                },
            )
        };
        let is_between = |value: Expr, width: u8, low: u128, high: u128| {
            if (low, high) == (1, mask(width)) {
                return expr::not(binary(BinOp::Eq, value, Expr::bits(width, 0)));
            }
            let above_low = binary(BinOp::Sub, value, Expr::bits(width, low));
            binary(
                BinOp::Le,
                above_low,
                Expr::bits(width, high.wrapping_sub(low)),
            )
        };
        match layout.kind {
            Kind::Bool => {
                let valid = is_between(read(0, 1), 8, 0, 1);
                self.assume(valid);
            }
            Kind::Char => {
                let code = read(0, 4);
                self.assume(is_between(code.clone(), 32, 0, char::MAX.into()));
                self.assume(expr::not(is_between(code, 32, 0xd800, 0xdfff)));
            }
            Kind::Pointer(pointee) if internal(self.tcx(), layout.ty).is_ref() => {
                let address = self.read_slot(&value.bytes, Slot::word(offset));
                self.assume(expr::not(binary(BinOp::Eq, address, word(0))));
                if let Kind::Slice(element) = self.layout(pointee)?.kind
                    && let Layout {
                        exact: true,
                        size: size @ 1..,
                        ..
                    } = *self.layout(element)?
                {
                    let length = self.read_slot(&value.bytes, Slot::word(offset + word::size()));
                    self.assume(binary(
                        BinOp::Le,
                        length,
                        word(mask(word::width() - 1) as u64 / size),
                    ));
                }
            }
            Kind::Other => {
                let ty = internal(self.tcx(), layout.ty);
                if let Some(range) = self.valid_range(ty) {
                    let number = self.read_slot(
                        &value.bytes,
                        Slot {
                            offset,
                            size: layout.size,
                        },
                    );
                    self.assume(is_between(number, layout.width(), range.start, range.end));
                } else if match ty.kind() {
                    ty::Adt(adt, _) => adt.is_struct() && !adt.is_manually_drop(),
                    other => matches!(other, ty::Tuple(_)),
                } {
                    for field in &layout.fields {
                        let layout = self.layout(field.ty)?;
                        self.assume_valid_part(value, offset + field.offset, &layout)?;
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The values of one of std's wrappers of a number, such as `NonZero`, if it leaves some out.
    fn valid_range(&self, ty: ty::Ty<'tcx>) -> Option<WrappingRange> {
        let tcx = self.tcx();
        ty.ty_adt_def()
            .filter(|adt| adt.is_struct() && !adt.did().is_local())?;
        match tcx
            .layout_of(self.lowering.compiler.env.as_query_input(ty))
            .ok()?
            .backend_repr
        {
            BackendRepr::Scalar(scalar) if !scalar.is_always_valid(&tcx) => {
                Some(scalar.valid_range(&tcx))
            }
            _ => None,
        }
    }

    /// After an assignment: what was read from memory or out of an enum is valid.
    pub(super) fn assume_valid_result(
        &mut self,
        target: &mir::Place,
        rvalue: &Rvalue,
    ) -> Lowered<()> {
        let is_indirect =
            |it: &ProjectionElem| matches!(it, ProjectionElem::Deref | ProjectionElem::Downcast(_));
        match rvalue {
            // Valid fields leave the niche that other variants use.
            Rvalue::Aggregate(AggregateKind::Adt(_, variant, ..), fields) if !fields.is_empty() => {
                let (place, variant) = (self.place(target)?, variant.to_index());
                if matches!(place.layout.tag, Tag::Niche { untagged, .. } if untagged == variant) {
                    let read = self.discriminant(&place, word::width());
                    self.assume(binary(BinOp::Eq, read, word(variant as u64)));
                }
                Ok(())
            }
            _ if !target.projection.is_empty() => Ok(()),
            Rvalue::Use(Operand::Copy(source) | Operand::Move(source))
            | Rvalue::CopyForDeref(source)
                if source.projection.iter().any(is_indirect) =>
            {
                self.place(target)
                    .and_then(|place| self.assume_valid_at(&place))
            }
            _ => Ok(()),
        }
    }

    /// Before an assignment: an enum is one of its variants, and a collection's length has room to grow.
    pub(super) fn assume_defined(&mut self, rvalue: &Rvalue) -> Lowered<()> {
        match rvalue {
            Rvalue::Discriminant(source) => {
                let place = self.place(source)?;
                if let Tag::Direct { slot, .. } = place.layout.tag {
                    let tag = self.read_place_slot(&place, slot);
                    let tags: Vec<u128> = place
                        .layout
                        .variants
                        .iter()
                        .map(|it| it.discriminant)
                        .collect();
                    self.assume(is_among(tag, slot.width(), &tags));
                }
            }
            Rvalue::BinaryOp(mir::BinOp::Add, left, right)
                if self.procedure.origin == Origin::Std =>
            {
                let name = self.tcx().opt_item_name(self.function.instance.def_id());
                if name.is_some_and(|name| GROWING.contains(&name.as_str())) {
                    let (left, right) = (self.operand(left)?, self.scalar_operand(right)?);
                    let wraps = overflows(BinOp::Add, self.scalar(&left)?, right, &left.layout);
                    self.assume(expr::not(wraps));
                }
            }
            _ => {}
        }
        Ok(())
    }
}

fn is_among(tag: Expr, width: u8, tags: &[u128]) -> Expr {
    if !tags.is_empty() && tags.iter().copied().eq(0..tags.len() as u128) {
        return binary(BinOp::Le, tag, Expr::bits(width, tags.len() as u128 - 1));
    }
    let tests = tags
        .iter()
        .map(|&it| binary(BinOp::Eq, tag.clone(), Expr::bits(width, it)));
    let any = tests.reduce(|any, test| any.binary(BinOp::Or, test));
    any.filter(|_| tags.len() <= MOST_LISTED)
        .unwrap_or(Expr::Bool(true))
}
