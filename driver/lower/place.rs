//! MIR places: projecting into them, reading them and writing them.

use super::builder::{BodyLowering, Storage};
use super::expr::{self, word};
use super::value::{Bytes, Piece, Value, assemble};
use crate::compiler::{Kind, Layout, Lowered, Slot, Tail, unmodelled, word};
use crate::lang::ast::{BinOp, Expr, Stmt};
use rustc_public::mir::{self, ProjectionElem};
use rustc_public::ty::Ty;
use rustc_public_bridge::IndexedVal;
use std::rc::Rc;

#[derive(Clone)]
pub struct Place {
    pub base: Base,
    pub layout: Rc<Layout>,
    pub variant: Option<usize>,
    /// The length or vtable of an unsized place.
    pub metadata: Option<Expr>,
}

#[derive(Clone)]
pub enum Base {
    /// Within a local that is a set of variables.
    Variables {
        local: mir::Local,
        offset: u64,
    },
    Memory(Expr),
}

impl Place {
    pub fn at(address: Expr, layout: &Rc<Layout>) -> Place {
        Place {
            base: Base::Memory(address),
            layout: layout.clone(),
            variant: None,
            metadata: None,
        }
    }

    pub fn part(&self, offset: u64, layout: &Rc<Layout>) -> Place {
        let base = match &self.base {
            Base::Variables {
                local,
                offset: start,
            } => Base::Variables {
                local: *local,
                offset: start + offset,
            },
            Base::Memory(address) => Base::Memory(expr::offset(address.clone(), offset)),
        };
        let metadata = self.metadata.clone().filter(|_| layout.tail != Tail::Sized);
        Place {
            base,
            layout: layout.clone(),
            variant: None,
            metadata,
        }
    }

    pub fn address(&self) -> Lowered<Expr> {
        match &self.base {
            Base::Memory(address) => Ok(address.clone()),
            Base::Variables { .. } => unmodelled("the address of a plain variable"),
        }
    }
}

impl BodyLowering<'_, '_> {
    pub fn local(&mut self, local: mir::Local) -> Lowered<Place> {
        let layout = self.layout(self.body.locals()[local].ty)?;
        let base = match self.storage(local)? {
            Storage::Variables(_) => Base::Variables { local, offset: 0 },
            Storage::Memory(address) => Base::Memory(address.clone()),
        };
        Ok(Place {
            base,
            layout,
            variant: None,
            metadata: None,
        })
    }

    pub fn place(&mut self, place: &mir::Place) -> Lowered<Place> {
        let mut current = self.local(place.local)?;
        for element in &place.projection {
            let pointer = (*element == ProjectionElem::Deref).then(|| current.layout.clone());
            current = self.project(current, element)?;
            if let Some(pointer) = pointer {
                current = self.hide_raw_target(place.local, &pointer, current);
            }
        }
        Ok(current)
    }

    fn project(&mut self, place: Place, element: &ProjectionElem) -> Lowered<Place> {
        match *element {
            ProjectionElem::Deref => {
                let pointer = self.read(&place)?;
                self.dereference(&pointer)
            }
            ProjectionElem::Field(index, ty) => self.field(&place, index, ty),
            ProjectionElem::Downcast(variant) => Ok(Place {
                variant: Some(variant.to_index()),
                ..place
            }),
            ProjectionElem::OpaqueCast(ty) => Ok(place.part(0, &self.layout(ty)?)),
            ProjectionElem::Index(local) => {
                let index = self.local(local).and_then(|index| self.read(&index))?;
                let index = self.scalar(&index)?;
                self.element(&place, index)
            }
            ProjectionElem::ConstantIndex {
                offset,
                from_end: false,
                ..
            } => self.element(&place, word(offset)),
            ProjectionElem::ConstantIndex { offset, .. } => {
                let index = expr::binary(BinOp::Sub, self.length(&place), word(offset));
                self.element(&place, index)
            }
            ProjectionElem::Subslice { from, to, .. } => {
                let first = self.element(&place, word(from))?;
                if let Kind::Slice(_) = place.layout.kind {
                    let length = expr::binary(BinOp::Sub, self.length(&place), word(from + to));
                    return Ok(Place {
                        base: first.base,
                        metadata: Some(length),
                        ..place
                    });
                }
                let Ok(ty) = element.ty(place.layout.ty) else {
                    return unmodelled("a part of a generic array");
                };
                Ok(first.part(0, &self.layout(ty)?))
            }
        }
    }

    pub fn dereference(&mut self, pointer: &Value) -> Lowered<Place> {
        let pointee = match pointer.layout.kind {
            Kind::Pointer(pointee) => Some(pointee),
            _ => self.lowering.compiler.pointee(pointer.layout.ty),
        };
        let Some(pointee) = pointee else {
            return unmodelled("`*` on something that is no pointer");
        };
        let layout = self.layout(pointee)?;
        let mut scalars = self.scalars(pointer)?.into_iter();
        let Some(address) = scalars.next() else {
            return unmodelled("an empty pointer");
        };
        Ok(Place {
            metadata: scalars.next().filter(|_| layout.tail != Tail::Sized),
            ..Place::at(address, &layout)
        })
    }

    fn field(&mut self, place: &Place, index: usize, ty: Ty) -> Lowered<Place> {
        let layout = self.layout(ty)?;
        // A variant that cannot exist has no layout, and its fields are empty.
        let offset = place
            .layout
            .fields_of(place.variant)
            .get(index)
            .map_or(0, |field| field.offset);
        let mut field = place.part(offset, &layout);
        if layout.tail == Tail::Vtable && offset != 0 {
            let (_, align) = self.size_and_align(&layout, field.metadata.clone())?;
            field.base = Base::Memory(
                place
                    .address()?
                    .binary(BinOp::Offset, round_up(word(offset), align)),
            );
        }
        Ok(field)
    }

    pub fn element(&mut self, place: &Place, index: Expr) -> Lowered<Place> {
        let (Kind::Array { element, .. } | Kind::Slice(element)) = place.layout.kind else {
            return unmodelled("an index into something that is no array");
        };
        let layout = self.layout(element)?;
        // A sized array has a stand-in layout of its own, within which constant indices are consistent.
        let within_layout = layout.exact || matches!(place.base, Base::Variables { .. });
        match expr::constant(&index) {
            _ if place.layout.lacks_room() => {
                let anywhere = expr::binary(BinOp::Offset, place.address()?, self.unknown_word());
                Ok(Place::at(anywhere, &layout))
            }
            Some(index) if within_layout => {
                Ok(place.part((index as u64).wrapping_mul(layout.size), &layout))
            }
            _ => {
                let bytes = self.bytes_in(index, &layout);
                Ok(Place::at(
                    expr::binary(BinOp::Offset, place.address()?, bytes),
                    &layout,
                ))
            }
        }
    }

    /// The size of `count` values, which is unknown for a generic type.
    pub fn bytes_in(&mut self, count: Expr, layout: &Layout) -> Expr {
        if layout.exact {
            expr::binary(BinOp::Mul, count, word(layout.size))
        } else {
            self.unknown_word()
        }
    }

    pub fn length(&mut self, place: &Place) -> Expr {
        match (place.layout.kind, &place.metadata) {
            (
                Kind::Array {
                    count: Some(count), ..
                },
                _,
            ) => word(count),
            (_, Some(length)) => length.clone(),
            _ => self.unknown_word(),
        }
    }

    pub fn size_and_align(
        &mut self,
        layout: &Layout,
        metadata: Option<Expr>,
    ) -> Lowered<(Expr, Expr)> {
        let Some(metadata) = metadata.filter(|_| layout.exact && layout.tail != Tail::Sized) else {
            return Ok(match layout.exact {
                true => (word(layout.size), word(layout.align)),
                false => (self.unknown_word(), self.unknown_word()),
            });
        };
        match (layout.kind, layout.fields.last()) {
            (Kind::Slice(element), _) => {
                let element = self.layout(element)?;
                Ok((self.bytes_in(metadata, &element), word(element.align)))
            }
            (Kind::Dyn, _) => Ok((
                self.vtable_entry(metadata.clone(), 1),
                self.vtable_entry(metadata, 2),
            )),
            (_, Some(last)) => {
                let tail = self.layout(last.ty)?;
                let (size, align) = self.size_and_align(&tail, Some(metadata))?;
                let end = round_up(word(last.offset), align.clone()).binary(BinOp::Add, size);
                let align = word(layout.align)
                    .binary(BinOp::Lt, align.clone())
                    .ite(align, word(layout.align));
                let align = self.name(align);
                Ok((round_up(end, align.clone()), align))
            }
            _ => unmodelled("the size of a foreign type"),
        }
    }

    /// Entries 0 to 2 are the drop glue, the size and the alignment.
    pub fn vtable_entry(&mut self, vtable: Expr, entry: u64) -> Expr {
        self.load(expr::offset(vtable, entry * word::size()), word::width())
    }

    /// The value in a place. It may still be in memory, so use it before the next write.
    pub fn read(&mut self, place: &Place) -> Lowered<Value> {
        if place.layout.tail != Tail::Sized {
            return unmodelled("an unsized value");
        }
        let layout = place.layout.clone();
        Ok(match &place.base {
            Base::Memory(address) => Value {
                layout,
                bytes: Bytes::Memory(address.clone()),
            },
            Base::Variables { local, offset } => {
                let whole = Value {
                    layout: layout.clone(),
                    bytes: Bytes::Pieces(self.pieces(*local)),
                };
                self.part(&whole, *offset, &layout)
            }
        })
    }

    pub fn read_place_slot(&mut self, place: &Place, slot: Slot) -> Expr {
        match &place.base {
            Base::Memory(address) => self.read_slot(&Bytes::Memory(address.clone()), slot),
            Base::Variables { local, offset } => assemble(
                &self.pieces(*local),
                Slot {
                    offset: offset + slot.offset,
                    ..slot
                },
            ),
        }
    }

    pub fn write(&mut self, place: &Place, value: &Value) -> Lowered<()> {
        match (&place.base, &value.bytes) {
            (Base::Memory(address), _) => self.store(address.clone(), value),
            (_, Bytes::Pieces(pieces)) => self.write_pieces(
                place,
                Slot {
                    offset: 0,
                    size: place.layout.size,
                },
                pieces,
            ),
            (_, Bytes::Memory(_)) => {
                let loaded = Value::new(&value.layout, self.scalars(value)?);
                return self.write(place, &loaded);
            }
        }
        Ok(())
    }

    /// Replaces the bytes `range` of a place with `pieces`; both count from the start of the place.
    pub fn write_pieces(&mut self, place: &Place, range: Slot, pieces: &[Piece]) {
        let (local, start) = match &place.base {
            Base::Variables { local, offset } => (*local, *offset),
            Base::Memory(address) => {
                let value = Value {
                    layout: place.layout.clone(),
                    bytes: Bytes::Pieces(pieces.to_vec()),
                };
                return self.store(address.clone(), &value);
            }
        };
        let moved = |slot: Slot| Slot {
            offset: start + slot.offset,
            ..slot
        };
        let range = moved(range);
        for (slot, target) in self.slot_variables(local) {
            if slot.end() <= range.offset || range.end() <= slot.offset || range.size == 0 {
                continue;
            }
            let old = [Piece {
                slot,
                expr: Expr::Var(target),
            }];
            let kept = |offset: u64, end: u64| {
                let slot = Slot {
                    offset,
                    size: end.checked_sub(offset).filter(|&size| size > 0)?,
                };
                Some(Piece {
                    slot,
                    expr: assemble(&old, slot),
                })
            };
            let mut all: Vec<Piece> = kept(slot.offset, range.offset).into_iter().collect();
            all.extend(pieces.iter().map(|piece| Piece {
                slot: moved(piece.slot),
                expr: piece.expr.clone(),
            }));
            all.extend(kept(range.end(), slot.end()));
            let value = assemble(&all, slot);
            self.remember_constant(local, target, &value);
            self.emit(Stmt::Assign { target, value });
        }
    }
}

fn round_up(size: Expr, align: Expr) -> Expr {
    let slack = expr::binary(BinOp::Sub, align.clone(), word(1));
    expr::binary(
        BinOp::And,
        expr::binary(BinOp::Add, size, slack),
        expr::binary(BinOp::Sub, word(0), align),
    )
}
