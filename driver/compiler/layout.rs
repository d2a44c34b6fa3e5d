//! Types as the lowering sees them: sizes, field offsets, enum tags, and the scalars inside.

use super::{Compiler, Lowered, unmodelled, word};
use rustc_abi::{FieldsShape, TagEncoding, Variants};
use rustc_middle::ty::layout::{LayoutCx, TyAndLayout};
use rustc_middle::ty::{self, TypeVisitableExt};
use rustc_public::rustc_internal::{internal, stable};
use rustc_public::ty::{Ty, TyConst};
use std::rc::Rc;

/// A type with more scalars than this lives in memory.
const MAX_SLOTS: usize = 16;

#[derive(Debug)]
pub struct Layout {
    pub ty: Ty,
    pub kind: Kind,
    /// For an unsized type, the size of what comes before its tail.
    pub size: u64,
    pub align: u64,
    pub tail: Tail,
    /// False for the stand-in layout of a type whose real one depends on a type parameter.
    pub exact: bool,
    pub inhabited: bool,
    /// The fields outside any variant. A type with one variant has that variant's.
    pub fields: Vec<Field>,
    pub variants: Vec<Variant>,
    pub tag: Tag,
    /// The variables that hold a value of this type; `None` if it must live in memory.
    pub slots: Option<Vec<Slot>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Bool,
    Char,
    Int {
        signed: bool,
    },
    Float,
    /// A reference or raw pointer: an address, then a length or vtable if the pointee is unsized.
    Pointer(Ty),
    FunctionPointer,
    FunctionItem,
    /// The count is unknown when it is a const parameter.
    Array {
        element: Ty,
        count: Option<u64>,
    },
    /// Also `str`.
    Slice(Ty),
    Dyn,
    Other,
}

/// What a pointer to the type carries besides the address.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tail {
    Sized,
    Length,
    Vtable,
    /// It depends on a `?Sized` parameter.
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub offset: u64,
    pub ty: Ty,
}

#[derive(Debug)]
pub struct Variant {
    pub discriminant: u128,
    pub fields: Vec<Field>,
}

/// Some bytes of a value. Scalars that overlap, as those of different variants do, share a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot {
    pub offset: u64,
    pub size: u64,
}

#[derive(Clone, Copy, Debug)]
pub enum Tag {
    /// The type has one possible variant, with this discriminant.
    Absent(u128),
    Direct {
        slot: Slot,
        signed: bool,
    },
    /// Variants `first..=last` are stored as `start` and up; any other value is `untagged`'s data.
    Niche {
        slot: Slot,
        untagged: usize,
        first: usize,
        last: usize,
        start: u128,
    },
}

impl Slot {
    pub fn word(offset: u64) -> Slot {
        let size = word::size();
        Slot { offset, size }
    }

    pub fn end(self) -> u64 {
        self.offset + self.size
    }

    pub fn width(self) -> u8 {
        (self.size * 8) as u8
    }
}

impl Layout {
    /// The bits in a scalar.
    pub fn width(&self) -> u8 {
        (self.size * 8) as u8
    }

    pub fn is_signed(&self) -> bool {
        self.kind == Kind::Int { signed: true }
    }

    pub fn fields_of(&self, variant: Option<usize>) -> &[Field] {
        variant
            .and_then(|index| self.variants.get(index))
            .map_or(&self.fields, |variant| &variant.fields)
    }
}

impl<'tcx> Compiler<'tcx> {
    pub fn layout(&mut self, ty: Ty) -> Lowered<Rc<Layout>> {
        if let Some(known) = self
            .layouts
            .get(&ty)
            .or_else(|| self.generic_layouts.get(&ty))
        {
            return Ok(known.clone());
        }
        let inner = internal(self.tcx, ty);
        let mut layout = self.outline(ty, inner);
        match self.tcx.layout_of(self.env.as_query_input(inner)) {
            Ok(real) => self.fill_from_rustc(&mut layout, real),
            Err(_) if inner.has_param() => self.fill_stand_in(&mut layout, inner)?,
            Err(_) => return unmodelled("a type without a layout"),
        }
        layout.slots = self.slots(&layout)?;
        let layout = Rc::new(layout);
        let cache = if inner.has_param() {
            &mut self.generic_layouts
        } else {
            &mut self.layouts
        };
        cache.insert(ty, layout.clone());
        Ok(layout)
    }

    /// Whether the type holds no cell, so that a shared reference to it can change nothing.
    pub fn is_freeze(&self, ty: Ty) -> bool {
        internal(self.tcx, ty).is_freeze(self.tcx, self.env)
    }

    /// What `*` gives on a reference, raw pointer or box.
    pub fn pointee(&self, ty: Ty) -> Option<Ty> {
        without_pattern(internal(self.tcx, ty))
            .builtin_deref(true)
            .map(stable)
    }

    pub fn array_length(&self, length: &TyConst) -> Option<u64> {
        internal(self.tcx, length).try_to_target_usize(self.tcx)
    }

    fn outline(&self, ty: Ty, inner: ty::Ty<'tcx>) -> Layout {
        let kind = match *without_pattern(inner).kind() {
            ty::Bool => Kind::Bool,
            ty::Char => Kind::Char,
            ty::Int(_) => Kind::Int { signed: true },
            ty::Uint(_) => Kind::Int { signed: false },
            ty::Float(_) => Kind::Float,
            ty::Ref(_, pointee, _) | ty::RawPtr(pointee, _) => Kind::Pointer(stable(pointee)),
            ty::FnPtr(..) => Kind::FunctionPointer,
            ty::FnDef(..) => Kind::FunctionItem,
            ty::Array(element, count) => Kind::Array {
                element: stable(element),
                count: count.try_to_target_usize(self.tcx),
            },
            ty::Slice(element) => Kind::Slice(stable(element)),
            ty::Str => Kind::Slice(stable(self.tcx.types.u8)),
            ty::Dynamic(..) => Kind::Dyn,
            _ => Kind::Other,
        };
        let tail = match self.tcx.struct_tail_for_codegen(inner, self.env).kind() {
            ty::Slice(_) | ty::Str => Tail::Length,
            ty::Dynamic(..) => Tail::Vtable,
            ty::Param(_) | ty::Alias(..) if !inner.is_sized(self.tcx, self.env) => Tail::Unknown,
            _ => Tail::Sized,
        };
        Layout {
            ty,
            kind,
            size: 0,
            align: 1,
            tail,
            exact: true,
            inhabited: true,
            fields: Vec::new(),
            variants: Vec::new(),
            tag: Tag::Absent(0),
            slots: None,
        }
    }

    fn fill_from_rustc(&self, layout: &mut Layout, real: TyAndLayout<'tcx>) {
        (layout.size, layout.align) = (real.size.bytes(), real.align.abi.bytes());
        layout.inhabited = !real.is_uninhabited();
        if layout.kind != Kind::Other {
            return;
        }
        let context = LayoutCx::new(self.tcx, self.env);
        let fields = |of: TyAndLayout<'tcx>| -> Vec<Field> {
            // A SIMD vector's one field is its array.
            let count = if matches!(of.fields, FieldsShape::Array { .. }) {
                0
            } else {
                of.fields.count()
            };
            (0..count)
                .map(|index| Field {
                    offset: of.fields.offset(index).bytes(),
                    ty: stable(of.field(&context, index).ty),
                })
                .collect()
        };
        let discriminant = |index| {
            real.ty
                .discriminant_for_variant(self.tcx, index)
                .map_or(0, |it| it.val)
        };
        layout.fields = fields(real);
        match &real.variants {
            Variants::Empty => {}
            Variants::Single { index } => layout.tag = Tag::Absent(discriminant(*index)),
            Variants::Multiple {
                tag,
                tag_encoding,
                tag_field,
                variants,
            } => {
                for index in variants.indices() {
                    let variant = real.for_variant(&context, index);
                    layout.variants.push(Variant {
                        discriminant: discriminant(index),
                        fields: fields(variant),
                    });
                }
                let offset = real.fields.offset(tag_field.as_usize()).bytes();
                let slot = Slot {
                    offset,
                    size: tag.size(&context).bytes(),
                };
                layout.tag = match tag_encoding {
                    TagEncoding::Direct => Tag::Direct {
                        slot,
                        signed: tag.is_signed(),
                    },
                    TagEncoding::Niche {
                        untagged_variant,
                        niche_variants,
                        niche_start,
                    } => Tag::Niche {
                        slot,
                        untagged: untagged_variant.as_usize(),
                        first: niche_variants.start().as_usize(),
                        last: niche_variants.end().as_usize(),
                        start: *niche_start,
                    },
                };
            }
        }
    }

    fn slots(&mut self, layout: &Layout) -> Lowered<Option<Vec<Slot>>> {
        let whole = Slot {
            offset: 0,
            size: layout.size,
        };
        let mut slots: Vec<Slot> = Vec::new();
        let mut parts: Vec<Field> = Vec::new();
        match layout.kind {
            _ if layout.tail != Tail::Sized => return Ok(None),
            _ if layout.size == 0 => {}
            Kind::Pointer(_) => slots.extend(
                (0..layout.size)
                    .step_by(word::size() as usize)
                    .map(Slot::word),
            ),
            Kind::Array {
                element,
                count: Some(count @ ..=8),
            } => {
                parts.extend((0..count).map(|index| Field {
                    offset: index * layout.size / count,
                    ty: element,
                }));
            }
            Kind::Array { .. } => return Ok(None),
            _ if layout.fields.is_empty() && layout.variants.is_empty() => slots.push(whole),
            _ => {
                parts.extend(
                    layout
                        .fields
                        .iter()
                        .chain(layout.variants.iter().flat_map(|it| &it.fields)),
                );
                if let Tag::Direct { slot, .. } | Tag::Niche { slot, .. } = layout.tag {
                    slots.push(slot);
                }
            }
        }
        for part in parts {
            let Some(inner) = &self.layout(part.ty)?.slots else {
                return Ok(None);
            };
            slots.extend(inner.iter().map(|slot| Slot {
                offset: part.offset + slot.offset,
                ..*slot
            }));
        }
        slots.sort();
        slots.dedup_by(|next, kept| {
            let overlaps = next.offset < kept.end();
            if overlaps {
                kept.size = kept.end().max(next.end()) - kept.offset;
            }
            overlaps
        });
        Ok((slots.len() <= MAX_SLOTS && slots.iter().all(|slot| slot.size <= 16)).then_some(slots))
    }
}

pub(super) fn without_pattern(ty: ty::Ty<'_>) -> ty::Ty<'_> {
    match *ty.kind() {
        ty::Pat(base, _) => base,
        _ => ty,
    }
}
