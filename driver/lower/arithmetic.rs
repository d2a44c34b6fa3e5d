//! Rust's operators on integers, floats and pointers.

use super::builder::BodyLowering;
use super::expr::{self, binary, not, to_byte};
use super::value::Value;
use crate::compiler::{Kind, Layout, Lowered, unmodelled, word};
use crate::lang::ast::{
    BinOp, Builtin, Expr, Numbers, Origin, Sort, SourceOperator, Stmt, Symbol, UnOp,
};
use rustc_data_structures::fx::FxHasher;
use rustc_public::mir::{self, TerminatorKind};
use std::hash::{Hash, Hasher};
use std::rc::Rc;

pub fn sign_bit(width: u8) -> Expr {
    Expr::bits(width, 1 << (width - 1))
}

pub fn is_negative(value: Expr, width: u8) -> Expr {
    binary(BinOp::SignedLt, value, Expr::bits(width, 0))
}

/// Whether `Add`, `Sub` or `Mul` leaves the type's range.
pub fn overflows(op: BinOp, left: Expr, right: Expr, layout: &Layout) -> Expr {
    let result = binary(op, left.clone(), right.clone());
    match (op, layout.is_signed()) {
        (BinOp::Add, false) => binary(BinOp::Lt, result, left),
        (BinOp::Sub, false) => binary(BinOp::Lt, left, right),
        (BinOp::Add, true) => binary(BinOp::SignedLt, result, left)
            .binary(BinOp::Xor, is_negative(right, layout.width())),
        (BinOp::Sub, true) => binary(BinOp::SignedLt, left, result)
            .binary(BinOp::Xor, is_negative(right, layout.width())),
        (_, false) => binary(BinOp::MulOverflows, left, right),
        (_, true) => binary(BinOp::SignedMulOverflows, left, right),
    }
}

/// What an operator computes on integers: a Boolean for a comparison.
pub fn integer(symbol: Symbol, signed: bool, left: Expr, right: Expr) -> Expr {
    applied(symbol, Numbers::integers(signed), left, right)
}

fn applied(symbol: Symbol, numbers: Numbers, left: Expr, right: Expr) -> Expr {
    let (op, swapped, negated) = symbol.meaning(numbers);
    let result = if swapped {
        binary(op, right, left)
    } else {
        binary(op, left, right)
    };
    if negated { not(result) } else { result }
}

pub fn require_common_float(layout: &Layout) -> Lowered<()> {
    if matches!(layout.size, 4 | 8) {
        Ok(())
    } else {
        unmodelled("`f16` and `f128`")
    }
}

fn symbol(op: mir::BinOp) -> Option<Symbol> {
    use mir::BinOp as Mir;
    Some(match op {
        Mir::Add | Mir::AddUnchecked => Symbol::Add,
        Mir::Sub | Mir::SubUnchecked => Symbol::Sub,
        Mir::Mul | Mir::MulUnchecked => Symbol::Mul,
        Mir::Div => Symbol::Div,
        Mir::Rem => Symbol::Rem,
        Mir::BitAnd => Symbol::And,
        Mir::BitOr => Symbol::Or,
        Mir::BitXor => Symbol::Xor,
        Mir::Shl | Mir::ShlUnchecked => Symbol::Shl,
        Mir::Shr | Mir::ShrUnchecked => Symbol::Shr,
        Mir::Eq => Symbol::Eq,
        Mir::Ne => Symbol::Ne,
        Mir::Lt => Symbol::Lt,
        Mir::Le => Symbol::Le,
        Mir::Gt => Symbol::Gt,
        Mir::Ge => Symbol::Ge,
        Mir::Cmp | Mir::Offset => return None,
    })
}

impl BodyLowering<'_, '_> {
    pub fn unary(&mut self, op: mir::UnOp, operand: &Value, layout: &Rc<Layout>) -> Lowered<Value> {
        let scalars = self.scalars(operand)?;
        if op == mir::UnOp::PtrMetadata {
            return Ok(Value::new(layout, scalars.into_iter().skip(1)));
        }
        let results = scalars.into_iter().map(|value| match (op, layout.kind) {
            (mir::UnOp::Not, Kind::Bool) => binary(BinOp::Xor, value, Expr::bits(8, 1)),
            (mir::UnOp::Not, _) => value.unary(UnOp::Not),
            (_, Kind::Float) => binary(BinOp::Xor, value, sign_bit(layout.width())),
            _ => value.unary(UnOp::Neg),
        });
        Ok(Value::new(layout, results))
    }

    /// With `checked`, the result is a pair of the wrapped value and whether it overflowed.
    pub fn binary(
        &mut self,
        op: mir::BinOp,
        left: &Value,
        right: &Value,
        checked: bool,
        layout: &Rc<Layout>,
    ) -> Lowered<Value> {
        let (operands, width) = (left.layout.clone(), left.layout.width());
        if matches!(operands.kind, Kind::Pointer(_)) && operands.size > word::size() {
            return self.compare_wide_pointers(op, left, right, layout);
        }
        let (a, mut b) = (self.scalar(left)?, self.scalar(right)?);
        let signed = operands.is_signed();
        let result = match symbol(op) {
            None if op == mir::BinOp::Offset => {
                let pointee = self.dereference(left)?.layout;
                binary(BinOp::Offset, a, self.bytes_in(b, &pointee))
            }
            None => {
                let above = to_byte(integer(Symbol::Gt, signed, a.clone(), b.clone()));
                integer(Symbol::Lt, signed, a, b).ite(Expr::bits(8, 0xff), above)
            }
            Some(symbol) if operands.kind == Kind::Float => {
                require_common_float(&operands)?;
                match symbol {
                    Symbol::Rem => {
                        self.compute(Builtin::Maths("fmod".into()), vec![a, b], Sort::Bits(width))
                    }
                    _ => self.source_operator(symbol, &operands, a, b),
                }
            }
            Some(symbol) => {
                if matches!(symbol, Symbol::Shl | Symbol::Shr) {
                    let amount = expr::resize(b, right.layout.width(), width, false);
                    b = binary(BinOp::And, amount, Expr::bits(width, u128::from(width) - 1));
                }
                let (plain, _, _) = symbol.meaning(Numbers::integers(signed));
                let unchecked = matches!(
                    op,
                    mir::BinOp::AddUnchecked | mir::BinOp::SubUnchecked | mir::BinOp::MulUnchecked
                );
                if unchecked {
                    self.undefined_if(
                        overflows(plain, a.clone(), b.clone(), &operands),
                        "unchecked arithmetic overflowed",
                    );
                }
                let overflow = checked
                    .then(|| self.name(to_byte(overflows(plain, a.clone(), b.clone(), &operands))));
                let result = self.source_operator(symbol, &operands, a, b);
                return Ok(Value::new(layout, [result].into_iter().chain(overflow)));
            }
        };
        Ok(Value::new(layout, [self.as_bits(result)]))
    }

    fn as_bits(&self, value: Expr) -> Expr {
        if value.sort(&self.procedure.variables, &[]) == Sort::Bool {
            to_byte(value)
        } else {
            value
        }
    }

    /// Applies an operator, and tells the search if the subject's author wrote it.
    fn source_operator(
        &mut self,
        symbol: Symbol,
        operands: &Layout,
        left: Expr,
        right: Expr,
    ) -> Expr {
        let numbers = match operands.kind {
            Kind::Float => Numbers::Floats,
            _ => Numbers::integers(operands.is_signed()),
        };
        let value = self.as_bits(applied(symbol, numbers, left.clone(), right.clone()));
        let block = &self.body.blocks[self.position.0];
        let is_check = matches!(block.terminator.kind, TerminatorKind::Assert { .. })
            && block
                .statements
                .get(self.position.1)
                .is_some_and(|it| it.span == block.terminator.span)
            && !matches!(symbol, Symbol::Add | Symbol::Sub | Symbol::Mul);
        let is_number = matches!(
            operands.kind,
            Kind::Int { .. } | Kind::Float | Kind::Char | Kind::Bool
        );
        if self.is_proving() || self.procedure.origin != Origin::Subject || is_check || !is_number {
            return value;
        }
        self.reported(symbol, numbers, [left, right], value)
    }

    /// The operator's value, which the search may replace.
    pub fn reported(
        &mut self,
        symbol: Symbol,
        numbers: Numbers,
        sides: [Expr; 2],
        value: Expr,
    ) -> Expr {
        let mut site = FxHasher::default();
        let path = self.lowering.compiler.function_path(self.function);
        (path, self.position, symbol == Symbol::Skip).hash(&mut site);
        let result = self.temporary(value.sort(&self.procedure.variables, &[]));
        self.emit(Stmt::Assign {
            target: result,
            value,
        });
        let builtin = Builtin::Operator(SourceOperator {
            site: site.finish() as u32,
            symbol,
            numbers,
        });
        self.emit(Stmt::Builtin {
            results: vec![result],
            builtin,
            arguments: sides.into(),
        });
        Expr::Var(result)
    }

    fn compare_wide_pointers(
        &mut self,
        op: mir::BinOp,
        left: &Value,
        right: &Value,
        layout: &Rc<Layout>,
    ) -> Lowered<Value> {
        let (Some(symbol), true) = (symbol(op), left.layout.exact) else {
            return Ok(self.unknown_value(layout));
        };
        let mut joined = |value: &Value| -> Lowered<Expr> {
            Ok(expr::concat(
                self.scalars(value)?
                    .into_iter()
                    .rev()
                    .map(|part| (part, word::width()))
                    .collect(),
            ))
        };
        Ok(Value::new(
            layout,
            [to_byte(integer(
                symbol,
                false,
                joined(left)?,
                joined(right)?,
            ))],
        ))
    }
}
