//! Ways past the subject's statements, arms and bodies, which a run takes only when the search asks whether a test would notice.

use super::builder::BodyLowering;
use super::enums::tag_of;
use super::value::{Bytes, Piece, Value};
use crate::compiler::{Kind, Layout, Lowered};
use crate::lang::ast::{BinOp, BlockId, Expr, Numbers, RegionId, Symbol};
use crate::model::regions::{Anchor, SourceMap};
use rustc_public::mir::{self, ProjectionElem, StatementKind};
use rustc_public::ty::RigidTy;

/// Each arm of a `match` that ends in `_`, with the MIR block of that last arm.
pub fn wildcards(source: &SourceMap) -> Vec<(RegionId, usize)> {
    let mut found = Vec::new();
    for branch in &source.branches {
        if let [others @ .., last] = &branch.arms[..]
            && last.is_wildcard
            && let Anchor::Block(block) = source.region(last.region).anchor
            && block != u32::MAX
        {
            found.extend(others.iter().map(|it| (it.region, block as usize)));
        }
    }
    found
}

impl BodyLowering<'_, '_> {
    /// A closure is left as it is, since an `async` body keeps all its variables behind a reference.
    fn can_slip(&mut self) -> bool {
        !self.is_proving()
            && !self.marks.is_empty()
            && !(self.lowering.compiler.function_path(self.function)).ends_with('}')
    }

    /// Which of so many `ways` is taken, from 1; or else 0.
    fn skip(&mut self, ways: u128) -> Expr {
        let zero = Expr::bits(8, 0);
        self.reported(
            Symbol::Skip,
            Numbers::Unsigned,
            [zero.clone(), Expr::bits(8, ways)],
            zero,
        )
    }

    fn allow_jump(&mut self, target: BlockId) {
        let is_taken = self.skip(1).binary(BinOp::Eq, Expr::bits(8, 1));
        self.branch_off(is_taken, target);
    }

    /// The function may do nothing, and give `None`, or a result whose numbers are all 0 or all 1.
    pub fn allow_empty_body(&mut self) -> Lowered<()> {
        if !self.can_slip() {
            return Ok(());
        }
        let layout = self.layout(self.body.ret_local().ty)?;
        let none = self
            .is_std_enum(&layout, "option::Option")
            .then(|| tag_of(&layout, 0));
        let mut results = Vec::from_iter(none.flatten().map(|it| vec![it]));
        for number in [0, 1] {
            let pieces = self.constant_pieces(&layout, number);
            let is_same = |old: &Vec<Piece>, new: &[Piece]| {
                (old.iter().map(|it| &it.expr)).eq(new.iter().map(|it| &it.expr))
            };
            results.extend(pieces.filter(|new| !results.iter().any(|old| is_same(old, new))));
        }
        if results.is_empty() {
            return Ok(());
        }
        self.position = (0, usize::MAX);
        let way = self.skip(results.len() as u128);
        for (number, pieces) in (1..).zip(results) {
            let (layout, bytes, mut returned) = (layout.clone(), Bytes::Pieces(pieces), Ok(()));
            let exit = self.aside(|this| returned = this.return_value(&Value { layout, bytes }));
            self.branch_off(way.clone().binary(BinOp::Eq, Expr::bits(8, number)), exit);
            returned?;
        }
        Ok(())
    }

    fn is_std_enum(&mut self, layout: &Layout, name: &str) -> bool {
        let path = self.lowering.compiler.type_path(layout.ty);
        path.is_some_and(|it| it.strip_prefix("core::") == Some(name))
    }

    /// Of a value that is made of integers, `bool`s, tuples, `Some` and `Ok`, in which any number is valid.
    fn constant_pieces(&mut self, layout: &Layout, number: u128) -> Option<Vec<Piece>> {
        let variant = match layout.kind {
            Kind::Bool | Kind::Int { .. } => {
                let slot = *layout.slots.as_ref()?.first()?;
                let expr = Expr::bits(slot.width(), number);
                return Some(vec![Piece { slot, expr }]);
            }
            _ if matches!(layout.ty.kind().rigid(), Some(RigidTy::Tuple(_))) => None,
            _ if self.is_std_enum(layout, "option::Option") => Some(1),
            _ if self.is_std_enum(layout, "result::Result") => Some(0),
            _ => return None,
        };
        let mut pieces = Vec::from_iter(variant.and_then(|it| tag_of(layout, it)));
        for field in layout.fields_of(variant) {
            let part = self.layout(field.ty).ok()?;
            for mut piece in self.constant_pieces(&part, number)? {
                piece.slot.offset += field.offset;
                pieces.push(piece);
            }
        }
        pieces.sort_by_key(|it| it.slot.offset);
        Some(pieces)
    }

    /// The `_` of a `match` may run in place of the arm that starts in this block.
    pub fn allow_without_arm(&mut self, block: usize) {
        let regions = self.marks.get(&Anchor::Block(block as u32));
        let wildcard = regions.and_then(|it| self.lowering.wildcards.get(it.first()?));
        if let Some(&wildcard) = wildcard
            && self.can_slip()
        {
            self.position = (block, usize::MAX - 1);
            let target = self.block_for(wildcard);
            self.allow_jump(target);
        }
    }

    /// For an assignment through a reference: the block that comes after it, which may be reached without it.
    pub fn allow_without_statement(&mut self, statement: &mir::Statement) -> Option<BlockId> {
        let StatementKind::Assign(place, _) = &statement.kind else {
            return None;
        };
        (place.projection.contains(&ProjectionElem::Deref) && self.can_slip()).then(|| {
            let after = self.new_block();
            self.allow_jump(after);
            after
        })
    }

    /// For a call that gets a reference, and whose result is not used.
    pub fn allow_without_call(
        &mut self,
        arguments: &[mir::Operand],
        result: &mir::Place,
        next: usize,
    ) {
        let locals = self.body.locals();
        if !self.can_slip() || !result.projection.is_empty() {
            return;
        }
        let ty = locals[result.local].ty;
        let is_unused = ty.kind().is_unit()
            || result.local != 0
                && !self.is_read(result.local)
                && !self.lowering.compiler.needs_drop(ty);
        let is_reference = |it: &mir::Operand| it.ty(locals).is_ok_and(|it| it.kind().is_any_ptr());
        if is_unused && arguments.iter().any(is_reference) {
            let next = self.block_for(next);
            self.allow_jump(next);
        }
    }
}
