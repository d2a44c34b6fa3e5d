//! Assumes what holds of every value of a type, since an execution that breaks it is undefined.

use crate::compiler::{Kind, Layout, Lowered, Slot, Tag};
use crate::lang::ast::{BinOp, Expr, Origin, Stmt};
use crate::lower::arithmetic::overflows;
use crate::lower::body::BodyLowering;
use crate::lower::expr::{self, binary, word};
use crate::lower::place::Place;
use crate::lower::value::Value;
use rustc_middle::ty;
use rustc_public::mir::{self, Operand, ProjectionElem, Rvalue};
use rustc_public::rustc_internal::internal;

/// The most variants whose discriminants are listed one by one.
const MOST_LISTED: usize = 32;
/// Std's methods that add one to a length, after making room for one more.
const GROWING: &[&str] = &["push_mut", "insert_mut", "push_back_mut", "push_front_mut"];

impl BodyLowering<'_, '_> {
    fn assume(&mut self, condition: Expr) {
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
                let address = self.read_slot(&value.bytes, Slot { offset, size: 8 });
                self.assume(expr::not(binary(BinOp::Eq, address, word(0))));
                if let Kind::Slice(element) = self.layout(pointee)?.kind
                    && let Layout {
                        exact: true,
                        size: size @ 1..,
                        ..
                    } = *self.layout(element)?
                {
                    let length = self.read_slot(
                        &value.bytes,
                        Slot {
                            offset: offset + 8,
                            size: 8,
                        },
                    );
                    self.assume(binary(BinOp::Le, length, word(i64::MAX as u64 / size)));
                }
            }
            Kind::Other => {
                let ty = internal(self.tcx(), layout.ty);
                let name = ty
                    .ty_adt_def()
                    .map(|adt| self.lowering.compiler.path(adt.did()));
                if layout.exact && name.as_deref() == Some("core::num::nonzero::NonZero") {
                    let number = self.read_slot(
                        &value.bytes,
                        Slot {
                            offset,
                            size: layout.size,
                        },
                    );
                    self.assume(expr::not(binary(
                        BinOp::Eq,
                        number,
                        Expr::bits(layout.width(), 0),
                    )));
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

    /// After an assignment: what was read from memory or out of an enum is valid.
    pub(super) fn assume_valid_result(
        &mut self,
        target: &mir::Place,
        rvalue: &Rvalue,
    ) -> Lowered<()> {
        let is_indirect =
            |it: &ProjectionElem| matches!(it, ProjectionElem::Deref | ProjectionElem::Downcast(_));
        match rvalue {
            _ if !target.projection.is_empty() => Ok(()),
            Rvalue::Use(Operand::Copy(source) | Operand::Move(source))
            | Rvalue::CopyForDeref(source)
                if source.projection.iter().any(is_indirect) =>
            {
                self.place(target)
                    .and_then(|place| self.assume_valid_at(&place))
            }
            Rvalue::Ref(_, _, source) if source.projection.contains(&ProjectionElem::Deref) => {
                // Only a pointer that was raw, or has moved, is not yet known to be valid.
                let is_raw = internal(self.tcx(), self.body.locals()[source.local].ty).is_raw_ptr();
                if !is_raw && source.projection.len() == 1 {
                    return Ok(());
                }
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
