//! MIR statements, operands and rvalues.

use super::builder::BodyLowering;
use super::enums::tag_of;
use super::expr::{self, word};
use super::place::{Base, Place};
use super::value::{Bytes, Piece, Value};
use crate::compiler::{Kind, Lowered, Slot, unmodelled, word};
use crate::lang::ast::{BinOp, Builtin, Expr, Setting, Sort, Threading};
use rustc_public::mir::{
    self, AggregateKind, NonDivergingIntrinsic, Operand, RuntimeChecks, Rvalue, Statement,
    StatementKind,
};
use rustc_public::ty::Ty;
use rustc_public_bridge::IndexedVal;

impl BodyLowering<'_, '_> {
    pub fn statement(&mut self, statement: &Statement) -> Lowered<()> {
        match &statement.kind {
            StatementKind::Assign(place, rvalue) => {
                let place = self.place(place)?;
                self.assign(&place, rvalue)?;
            }
            StatementKind::SetDiscriminant {
                place,
                variant_index,
            } => {
                let place = self.place(place)?;
                self.set_discriminant(&place, variant_index.to_index());
            }
            StatementKind::Intrinsic(NonDivergingIntrinsic::Assume(condition)) => {
                let holds = expr::is_true(self.scalar_operand(condition)?);
                self.undefined_if(expr::not(holds), "a false `assert_unchecked`");
            }
            StatementKind::Intrinsic(NonDivergingIntrinsic::CopyNonOverlapping(copy)) => {
                let (from, to, count) = (
                    self.operand(&copy.src)?,
                    self.operand(&copy.dst)?,
                    self.operand(&copy.count)?,
                );
                self.copy_elements(&from, &to, &count)?;
            }
            _ => {}
        }
        Ok(())
    }

    pub fn copy_elements(&mut self, from: &Value, to: &Value, count: &Value) -> Lowered<()> {
        let (from, to, count) = (
            self.dereference(from)?,
            self.scalar(to)?,
            self.scalar(count)?,
        );
        let size = self.bytes_in(count, &from.layout);
        self.perform(Builtin::Copy, vec![to, from.address()?, size]);
        Ok(())
    }

    pub fn operand(&mut self, operand: &Operand) -> Lowered<Value> {
        match operand {
            Operand::Copy(place) | Operand::Move(place) => {
                self.place(place).and_then(|place| self.read(&place))
            }
            Operand::Constant(constant) => {
                let value = self.constant(constant)?;
                self.mark_configured_constant(constant.span, value)
            }
            Operand::RuntimeChecks(check) => {
                let on = match check {
                    RuntimeChecks::OverflowChecks => self.overflow_checks(),
                    RuntimeChecks::UbChecks | RuntimeChecks::ContractChecks => Expr::Bool(false),
                };
                Ok(Value::new(
                    &self.layout(Ty::bool_ty())?,
                    [expr::to_byte(on)],
                ))
            }
        }
    }

    pub fn overflow_checks(&mut self) -> Expr {
        self.compute(
            Builtin::Setting(Setting::OverflowChecks),
            Vec::new(),
            Sort::Bool,
        )
    }

    pub fn scalar_operand(&mut self, operand: &Operand) -> Lowered<Expr> {
        self.operand(operand).and_then(|value| self.scalar(&value))
    }

    fn assign(&mut self, place: &Place, rvalue: &Rvalue) -> Lowered<()> {
        let layout = &place.layout;
        let value = match rvalue {
            Rvalue::Use(operand) => self.operand(operand)?,
            Rvalue::CopyForDeref(source) => {
                self.place(source).and_then(|source| self.read(&source))?
            }
            Rvalue::Ref(_, _, source) | Rvalue::AddressOf(_, source) => {
                let source = self.place(source)?;
                Value::new(
                    layout,
                    [source.address()?].into_iter().chain(source.metadata),
                )
            }
            Rvalue::Len(source) => {
                let source = self.place(source)?;
                Value::new(layout, [self.length(&source)])
            }
            Rvalue::Discriminant(source) => {
                let source = self.place(source)?;
                match layout.kind {
                    Kind::Int { .. }
                        if source.layout.exact || !source.layout.variants.is_empty() =>
                    {
                        Value::new(layout, [self.discriminant(&source, layout.width())])
                    }
                    _ => self.unknown_value(layout),
                }
            }
            Rvalue::ThreadLocalRef(item) => {
                let allocation = self.lowering.compiler.thread_local(*item);
                let mut address = self.allocation_address(allocation, 0)?;
                if !self.is_proving() {
                    let own = Builtin::Threading(Threading::Own);
                    address = self.compute(own, vec![address], word::sort());
                }
                Value::new(layout, [address])
            }
            Rvalue::Cast(kind, operand, _) => self
                .operand(operand)
                .and_then(|value| self.cast(*kind, &value, layout))?,
            Rvalue::UnaryOp(op, operand) => self
                .operand(operand)
                .and_then(|value| self.unary(*op, &value, layout))?,
            Rvalue::BinaryOp(op, left, right) | Rvalue::CheckedBinaryOp(op, left, right) => {
                let (left, right) = (self.operand(left)?, self.operand(right)?);
                match left.layout.kind {
                    Kind::FunctionPointer => self.depends_on_the_linker(),
                    Kind::Pointer(_) if *op != mir::BinOp::Offset => self.depends_on_addresses(),
                    _ => {}
                }
                let checked = matches!(rvalue, Rvalue::CheckedBinaryOp(..));
                self.binary(*op, &left, &right, checked, layout)?
            }
            Rvalue::Aggregate(kind, operands) => return self.aggregate(place, kind, operands),
            Rvalue::Repeat(operand, count) => {
                let (element, count) = (
                    self.operand(operand)?,
                    self.lowering.compiler.array_length(count),
                );
                match count {
                    Some(count) => return self.repeat(place, &element, count),
                    None => {
                        let arguments = self.as_arguments(&element)?;
                        self.builtin_value(Builtin::Opaque, arguments, layout)
                    }
                }
            }
        };
        self.write(place, &value)
    }

    fn aggregate(
        &mut self,
        place: &Place,
        kind: &AggregateKind,
        operands: &[Operand],
    ) -> Lowered<()> {
        let layout = place.layout.clone();
        let (variant, union_field) = match kind {
            AggregateKind::Adt(_, variant, _, _, field) => (Some(variant.to_index()), *field),
            _ => (None, None),
        };
        let fields = layout.fields_of(variant);
        let mut parts: Vec<(u64, Value)> = Vec::new();
        for (index, operand) in operands.iter().enumerate() {
            let value = self.operand(operand)?;
            let offset = match kind {
                AggregateKind::Array(_) => index as u64 * value.layout.size,
                AggregateKind::RawPtr(..) => index as u64 * word::size(),
                _ => fields
                    .get(union_field.unwrap_or(index))
                    .map_or(0, |field| field.offset),
            };
            parts.push((offset, value));
        }
        let starts_in = if matches!(kind, AggregateKind::Coroutine(..)) {
            Some(0)
        } else {
            variant
        };
        self.write_parts(
            place,
            &parts,
            starts_in.and_then(|variant| tag_of(&layout, variant)),
        )
    }

    fn write_parts(
        &mut self,
        place: &Place,
        parts: &[(u64, Value)],
        tag: Option<Piece>,
    ) -> Lowered<()> {
        let whole = Slot {
            offset: 0,
            size: place.layout.size,
        };
        let mut pieces: Vec<Piece> = tag.into_iter().collect();
        for (offset, value) in parts {
            if let Base::Memory(_) = place.base {
                self.write(&place.part(*offset, &value.layout), value)?;
                continue;
            }
            let Some(slots) = &value.layout.slots else {
                return unmodelled("a large field of a small value");
            };
            for &slot in slots {
                let expr = self.read_slot(&value.bytes, slot);
                pieces.push(Piece {
                    slot: Slot {
                        offset: offset + slot.offset,
                        ..slot
                    },
                    expr,
                });
            }
        }
        pieces.sort_by_key(|piece| piece.slot);
        self.write_pieces(place, whole, &pieces);
        Ok(())
    }

    fn repeat(&mut self, place: &Place, element: &Value, count: u64) -> Lowered<()> {
        let size = element.layout.size;
        if size == 0 || count == 0 {
            return Ok(());
        }
        if count <= 8 {
            let parts: Vec<(u64, Value)> = (0..count)
                .map(|index| (index * size, element.clone()))
                .collect();
            return self.write_parts(place, &parts, None);
        }
        let address = place.address()?;
        let all_zero = matches!(&element.bytes, Bytes::Pieces(pieces) if pieces.iter().all(|it| expr::constant(&it.expr) == Some(0)));
        if all_zero || size == 1 {
            let byte = if all_zero {
                Expr::bits(8, 0)
            } else {
                self.read_slot(&element.bytes, Slot { offset: 0, size })
            };
            self.perform(Builtin::Fill, vec![address, byte, word(size * count)]);
            return Ok(());
        }
        // Each copy doubles what is filled.
        self.store(address.clone(), element);
        let mut filled = 1;
        while filled < count {
            let more = filled.min(count - filled);
            let to = expr::binary(BinOp::Offset, address.clone(), word(filled * size));
            self.perform(Builtin::Copy, vec![to, address.clone(), word(more * size)]);
            filled += more;
        }
        Ok(())
    }
}
