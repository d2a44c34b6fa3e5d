//! Ways past the subject's statements and bodies, which a run takes only when the search asks whether a test would notice.

use super::builder::BodyLowering;
use super::enums::tag_of;
use super::expr;
use super::value::{Bytes, Value};
use crate::compiler::{Kind, Layout, Lowered};
use crate::lang::ast::{BinOp, BlockId, Expr, Symbol};
use rustc_public::mir::{self, ProjectionElem, StatementKind};
use std::rc::Rc;

impl BodyLowering<'_, '_> {
    /// A closure is left as it is, since an `async` body keeps all its variables behind a reference.
    fn can_slip(&mut self) -> bool {
        !self.is_proving()
            && !self.marks.is_empty()
            && !(self.lowering.compiler.function_path(self.function)).ends_with('}')
    }

    /// Which of so many `ways` is taken, from 1; and whether any is.
    fn skip(&mut self, ways: u128) -> (Expr, Expr) {
        let zero = Expr::bits(8, 0);
        let sides = [zero.clone(), Expr::bits(8, ways)];
        let way = self.reported(Symbol::Skip, false, sides, zero.clone());
        (way.clone(), expr::not(way.binary(BinOp::Eq, zero)))
    }

    /// The function may do nothing, and give `false`, `true`, 0, 1, `None` or `Ok(())`.
    pub fn allow_empty_body(&mut self) -> Lowered<()> {
        if !self.can_slip() {
            return Ok(());
        }
        let layout = self.layout(self.body.ret_local().ty)?;
        let is_number = matches!(layout.kind, Kind::Bool | Kind::Int { .. });
        let Some(mut result) = self
            .emptiest(&layout)
            .or(is_number.then(|| Value::zero(&layout)))
        else {
            return Ok(());
        };
        self.position = (0, usize::MAX);
        let (way, is_skipped) = self.skip(1 + u128::from(is_number));
        if is_number {
            let number = way.binary(BinOp::Sub, Expr::bits(8, 1));
            result = Value::new(&layout, [expr::resize(number, 8, layout.width(), false)]);
        }
        let mut returned = Ok(());
        let exit = self.aside(|this| returned = this.return_value(&result));
        self.branch_off(is_skipped, exit);
        returned
    }

    fn emptiest(&mut self, layout: &Rc<Layout>) -> Option<Value> {
        if layout.ty.kind().is_unit() {
            return Some(Value::zero(layout));
        }
        let path = self.lowering.compiler.type_path(layout.ty)?;
        let mut fields = layout.variants.first()?.fields.iter();
        let is_empty = matches!(&*path, "core::option::Option" | "core::result::Result")
            && fields.all(|it| it.ty.kind().is_unit());
        Some(Value {
            layout: layout.clone(),
            bytes: Bytes::Pieces(vec![tag_of(layout, 0).filter(|_| is_empty)?]),
        })
    }

    /// For an assignment through a reference: the block that comes after it, which may be reached without it.
    pub fn allow_without_statement(&mut self, statement: &mir::Statement) -> Option<BlockId> {
        let StatementKind::Assign(place, _) = &statement.kind else {
            return None;
        };
        (place.projection.contains(&ProjectionElem::Deref) && self.can_slip()).then(|| {
            let ((_, is_skipped), after) = (self.skip(1), self.new_block());
            self.branch_off(is_skipped, after);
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
            let ((_, is_skipped), next) = (self.skip(1), self.block_for(next));
            self.branch_off(is_skipped, next);
        }
    }
}
