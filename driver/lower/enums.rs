//! Reading and writing the tags of enums and coroutines.

use super::builder::BodyLowering;
use super::expr;
use super::place::Place;
use super::value::Piece;
use crate::compiler::{Layout, Slot, Tag};
use crate::lang::ast::{BinOp, Expr};

/// The tag that a variant stores, unless its data already tells it apart.
pub fn tag_of(layout: &Layout, variant: usize) -> Option<Piece> {
    let (slot, value) = match layout.tag {
        Tag::Direct { slot, .. } => (slot, layout.variants[variant].discriminant),
        Tag::Niche {
            slot,
            untagged,
            first,
            last,
            start,
        } if variant != untagged && (first..=last).contains(&variant) => {
            (slot, start.wrapping_add((variant - first) as u128))
        }
        _ => return None,
    };
    Some(Piece {
        slot,
        expr: Expr::bits(slot.width(), value),
    })
}

impl BodyLowering<'_, '_> {
    pub fn discriminant(&mut self, place: &Place, width: u8) -> Expr {
        self.discriminant_from(&place.layout, width, |this, slot| {
            this.read_place_slot(place, slot)
        })
    }

    pub fn discriminant_from(
        &mut self,
        layout: &Layout,
        width: u8,
        read: impl FnOnce(&mut Self, Slot) -> Expr,
    ) -> Expr {
        match layout.tag {
            Tag::Absent(discriminant) => Expr::bits(width, discriminant),
            Tag::Direct { slot, signed } => {
                expr::resize(read(self, slot), slot.width(), width, signed)
            }
            // An enum with a niche has no explicit discriminants, so each is its variant's index.
            Tag::Niche {
                slot,
                untagged,
                first,
                last,
                start,
            } => {
                let tag = read(self, slot);
                let start = Expr::bits(slot.width(), start);
                let (first, untagged, span) = (
                    Expr::bits(width, first as u128),
                    Expr::bits(width, untagged as u128),
                    last - first,
                );
                if span == 0 {
                    return expr::binary(BinOp::Eq, tag, start).ite(first, untagged);
                }
                let relative = self.name(expr::binary(BinOp::Sub, tag, start));
                let tagged = expr::binary(
                    BinOp::Add,
                    expr::resize(relative.clone(), slot.width(), width, false),
                    first,
                );
                expr::binary(BinOp::Le, relative, Expr::bits(slot.width(), span as u128))
                    .ite(tagged, untagged)
            }
        }
    }

    pub fn set_discriminant(&mut self, place: &Place, variant: usize) {
        if let Some(tag) = tag_of(&place.layout, variant) {
            self.write_pieces(place, tag.slot, &[tag]);
        }
    }
}
