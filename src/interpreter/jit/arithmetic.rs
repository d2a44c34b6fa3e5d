//! The operators in machine code. A value has no bits beyond its width, as in the interpreter.

use super::helpers;
use super::translate::{Translator, type_for};
use crate::interpreter::code::{Instruction, Operands, Register};
use crate::lang::ast::{BinOp, UnOp};
use crate::lang::ops::mask;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I64, I128};
use cranelift_codegen::ir::{InstBuilder, Value};

impl Translator<'_, '_> {
    pub fn arithmetic(&mut self, instruction: &Instruction<'_>) {
        let (op, width, operands) = match *instruction {
            Instruction::Move { to, from } => {
                let value = self.read_as(from, self.type_of(to));
                return self.write(to, value);
            }
            Instruction::Select {
                to,
                condition,
                then,
                otherwise,
            } => {
                let holds = self.is_set(condition);
                let [then, otherwise] =
                    [then, otherwise].map(|it| self.read_as(it, self.type_of(to)));
                let value = self.builder.ins().select(holds, then, otherwise);
                return self.write(to, value);
            }
            Instruction::Extract {
                to,
                from,
                shift,
                mask,
            } => {
                let value = self.read_as(from, I64);
                let shifted = self.builder.ins().ushr_imm(value, i64::from(shift));
                let value = self.builder.ins().band_imm(shifted, mask as i64);
                return self.write(to, value);
            }
            Instruction::Unary {
                op,
                width,
                to,
                from,
            } => {
                let value = self.unary(op, width, from);
                let value = value.unwrap_or_else(|| self.by_helper(instruction, &[from]));
                return self.write(to, value);
            }
            Instruction::AddWords(it) => (BinOp::Add, 64, it),
            Instruction::SubtractWords(it) => (BinOp::Sub, 64, it),
            Instruction::MultiplyWords(it) => (BinOp::Mul, 64, it),
            Instruction::And(it) => (BinOp::And, self.type_of(it.to).bits() as u8, it),
            Instruction::Or(it) => (BinOp::Or, self.type_of(it.to).bits() as u8, it),
            Instruction::Xor(it) => (BinOp::Xor, self.type_of(it.to).bits() as u8, it),
            Instruction::Equal(width, it) => (BinOp::Eq, width, it),
            Instruction::Less(width, it) => (BinOp::Lt, width, it),
            Instruction::Binary(op, width, it) | Instruction::Compare(op, width, it) => {
                (op, width, it)
            }
            _ => unreachable!("it computes no value"),
        };
        let Operands { to, left, right } = operands;
        let value = (self.comparison(op, width, left, right))
            .or_else(|| self.binary(op, width, operands))
            .unwrap_or_else(|| self.by_helper(instruction, &[left, right]));
        self.write(to, value);
    }

    fn by_helper(&mut self, instruction: &Instruction<'_>, operands: &[Register]) -> Value {
        for (index, &operand) in operands.iter().enumerate() {
            let value = self.read_as(operand, I128);
            self.pass(index, value);
        }
        self.hand_over_fuel();
        let instruction = self.word(std::ptr::from_ref(instruction) as u64);
        let status = self.help(helpers::operate as *const (), &[instruction]);
        self.pass_on(status);
        self.passed(0, I128)
    }

    pub fn cut_to(&mut self, value: Value, width: u8) -> Value {
        let value = self.resized(value, type_for(width));
        if matches!(width, 64 | 128) {
            return value;
        }
        let kept = self.number(mask(width), type_for(width));
        self.builder.ins().band(value, kept)
    }

    /// With the sign in all the bits above the width.
    fn signed(&mut self, value: Value, width: u8) -> Value {
        let unused = i64::from(self.builder.func.dfg.value_type(value).bits()) - i64::from(width);
        let raised = self.builder.ins().ishl_imm(value, unused);
        self.builder.ins().sshr_imm(raised, unused)
    }

    fn unary(&mut self, op: UnOp, width: u8, from: Register) -> Option<Value> {
        let value = self.read_as(from, type_for(width));
        let (value, width) = match op {
            UnOp::Not => (self.builder.ins().bnot(value), width),
            UnOp::Extract { low, width } => {
                (self.builder.ins().ushr_imm(value, i64::from(low)), width)
            }
            UnOp::SignExtend(to) => {
                let widened = self.resized(value, type_for(to));
                (self.signed(widened, width), to)
            }
            _ if width > 64 => return None,
            UnOp::Neg => (self.builder.ins().ineg(value), width),
            UnOp::CountOnes => (self.builder.ins().popcnt(value), 64),
            UnOp::LeadingZeros => {
                let zeros = self.builder.ins().clz(value);
                (
                    self.builder.ins().iadd_imm(zeros, i64::from(width) - 64),
                    64,
                )
            }
            UnOp::TrailingZeros => {
                let closed = self.builder.ins().bor_imm(value, !mask(width) as i64);
                (self.builder.ins().ctz(closed), 64)
            }
            _ => return None,
        };
        Some(self.cut_to(value, width))
    }

    /// `None` unless it compares integers.
    pub fn comparison(
        &mut self,
        op: BinOp,
        width: u8,
        left: Register,
        right: Register,
    ) -> Option<Value> {
        let condition = match op {
            BinOp::Eq => IntCC::Equal,
            BinOp::Lt => IntCC::UnsignedLessThan,
            BinOp::Le => IntCC::UnsignedLessThanOrEqual,
            BinOp::SignedLt => IntCC::SignedLessThan,
            BinOp::SignedLe => IntCC::SignedLessThanOrEqual,
            _ => return None,
        };
        let [left, right] = [left, right].map(|it| {
            let value = self.read_as(it, type_for(width));
            match op {
                BinOp::SignedLt | BinOp::SignedLe => self.signed(value, width),
                _ => value,
            }
        });
        Some(self.builder.ins().icmp(condition, left, right))
    }

    fn binary(&mut self, op: BinOp, width: u8, operands: Operands) -> Option<Value> {
        let kind = match op {
            BinOp::Concat => self.type_of(operands.to),
            _ => type_for(width),
        };
        let [left, right] = [operands.left, operands.right].map(|it| self.read_as(it, kind));
        let value = match op {
            BinOp::And => return Some(self.builder.ins().band(left, right)),
            BinOp::Or => return Some(self.builder.ins().bor(left, right)),
            BinOp::Xor => return Some(self.builder.ins().bxor(left, right)),
            BinOp::Concat => {
                let raised = self.builder.ins().ishl_imm(left, i64::from(width));
                return Some(self.builder.ins().bor(raised, right));
            }
            BinOp::Add | BinOp::Offset => self.builder.ins().iadd(left, right),
            BinOp::Sub => self.builder.ins().isub(left, right),
            BinOp::Mul => self.builder.ins().imul(left, right),
            _ if width > 64 => return None,
            BinOp::Shl | BinOp::Shr => {
                let shifted = match op {
                    BinOp::Shl => self.builder.ins().ishl(left, right),
                    _ => self.builder.ins().ushr(left, right),
                };
                let fits =
                    (self.builder.ins()).icmp_imm(IntCC::UnsignedLessThan, right, i64::from(width));
                let zero = self.word(0);
                self.builder.ins().select(fits, shifted, zero)
            }
            BinOp::SignedShr => {
                let (left, most) = (self.signed(left, width), self.word(63));
                let by = self.builder.ins().umin(right, most);
                self.builder.ins().sshr(left, by)
            }
            BinOp::Div | BinOp::Rem => {
                let (one, all) = (self.word(1), self.word(u64::MAX));
                let divisor = self.builder.ins().umax(right, one);
                let (usual, by_zero) = match op {
                    BinOp::Div => (self.builder.ins().udiv(left, divisor), all),
                    _ => (self.builder.ins().urem(left, divisor), left),
                };
                self.builder.ins().select(right, usual, by_zero)
            }
            BinOp::MulOverflows => {
                let (low, high) = (
                    self.builder.ins().imul(left, right),
                    self.builder.ins().umulhi(left, right),
                );
                let beyond = self.builder.ins().band_imm(low, !mask(width) as i64);
                let lost = self.builder.ins().bor(beyond, high);
                return Some(self.builder.ins().icmp_imm(IntCC::NotEqual, lost, 0));
            }
            _ => return None,
        };
        Some(self.cut_to(value, width))
    }
}
