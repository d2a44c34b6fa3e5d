//! The compiler's intrinsics. Those that MIR already expresses as statements never get here.

use super::arithmetic::{self, is_negative, overflows, require_common_float, sign_bit};
use super::builder::BodyLowering;
use super::expr::{self, binary, not, to_byte, word};
use super::value::Value;
use crate::compiler::{Function, Kind, Layout, Lowered};
use crate::lang::ast::{
    BinOp, Builtin, Expr, Instability, ObjectKind, Rounding, Sort, Symbol, Threading, UnOp,
};
use crate::lang::ops::mask;
use std::rc::Rc;

impl<'tcx> BodyLowering<'_, 'tcx> {
    /// The intrinsic's result, or `None` if it has no model.
    pub fn intrinsic(
        &mut self,
        name: &str,
        function: Function<'tcx>,
        values: &[Value],
        result: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        if let Some(operation) = name.strip_prefix("simd_") {
            return self.simd(operation, values, result);
        }
        if name.contains("volatile") || name.starts_with("atomic_") || name == "black_box" {
            if self.is_proving() {
                return self.call_builtin(Builtin::Opaque, values, result).map(Some);
            }
            if let Some(operation) = name.strip_prefix("atomic_") {
                return self.atomic(operation, values, result).map(Some);
            }
        }
        let scalar = match values.first().map(|value| value.layout.kind) {
            _ if name == "black_box" => return Ok(Some(values[0].clone())),
            Some(Kind::Int { .. }) => self.integer_intrinsic(name, values, result)?,
            Some(Kind::Float) => self.float_intrinsic(name, values, result)?,
            _ => None,
        };
        match scalar {
            Some(scalar) => Ok(Some(Value::new(result, [scalar]))),
            None => self.memory_intrinsic(name, function, values, result),
        }
    }

    fn operands(&mut self, values: &[Value]) -> Lowered<Vec<Expr>> {
        values.iter().map(|value| self.scalar(value)).collect()
    }

    fn integer_intrinsic(
        &mut self,
        name: &str,
        values: &[Value],
        result: &Layout,
    ) -> Lowered<Option<Expr>> {
        let layout = &values[0].layout;
        let (width, signed) = (layout.width(), layout.is_signed());
        let Ok(operands) = self.operands(values) else {
            return Ok(None);
        };
        let (a, b) = (operands[0].clone(), operands[operands.len() - 1].clone());
        let count = |op: UnOp| expr::resize(a.clone().unary(op), width, result.width(), false);
        let reversed = |step: u8| {
            expr::concat(
                (0..width / step)
                    .rev()
                    .map(|at| (expr::extract(a.clone(), width, at * step, step), step))
                    .collect(),
            )
        };
        Ok(Some(match name {
            "ctpop" => count(UnOp::CountOnes),
            "ctlz" | "ctlz_nonzero" => count(UnOp::LeadingZeros),
            "cttz" | "cttz_nonzero" => count(UnOp::TrailingZeros),
            "bswap" => reversed(8),
            "bitreverse" => reversed(1),
            "exact_div" => arithmetic::integer(Symbol::Div, signed, a, b),
            "rotate_left" | "rotate_right" => {
                let amount = binary(
                    BinOp::And,
                    expr::resize(b, 32, width, false),
                    Expr::bits(width, u128::from(width) - 1),
                );
                let rest = binary(BinOp::Sub, Expr::bits(width, width.into()), amount.clone());
                let (up, down) = if name == "rotate_left" {
                    (amount, rest)
                } else {
                    (rest, amount)
                };
                binary(
                    BinOp::Or,
                    binary(BinOp::Shl, a.clone(), up),
                    binary(BinOp::Shr, a, down),
                )
            }
            "saturating_add" | "saturating_sub" => {
                let op = if name == "saturating_add" {
                    BinOp::Add
                } else {
                    BinOp::Sub
                };
                let limit = match (signed, op) {
                    (true, _) => is_negative(a.clone(), width)
                        .ite(sign_bit(width), Expr::bits(width, mask(width) >> 1)),
                    (false, BinOp::Add) => Expr::bits(width, mask(width)),
                    (false, _) => Expr::bits(width, 0),
                };
                overflows(op, a.clone(), b.clone(), layout).ite(limit, binary(op, a, b))
            }
            _ => return Ok(None),
        }))
    }

    fn float_intrinsic(
        &mut self,
        name: &str,
        values: &[Value],
        result: &Layout,
    ) -> Lowered<Option<Expr>> {
        if require_common_float(&values[0].layout).is_err() {
            return Ok(None);
        }
        let width = values[0].layout.width();
        let mut operands = self.operands(values)?;
        let (a, b) = (operands[0].clone(), operands[operands.len() - 1].clone());
        let magnitude = binary(BinOp::And, a.clone(), Expr::bits(width, mask(width) >> 1));
        let base = name
            .strip_suffix(&format!("f{width}"))
            .unwrap_or(name)
            .trim_end_matches('_');
        Ok(Some(match base {
            "sqrt" => a.unary(UnOp::FloatSqrt),
            "floor" => a.unary(UnOp::FloatRound(Rounding::Down)),
            "ceil" => a.unary(UnOp::FloatRound(Rounding::Up)),
            "trunc" => a.unary(UnOp::FloatRound(Rounding::TowardZero)),
            "round" => a.unary(UnOp::FloatRound(Rounding::NearestAway)),
            "round_ties_even" => a.unary(UnOp::FloatRound(Rounding::NearestEven)),
            "fabs" => magnitude,
            "copysign" => binary(BinOp::Or, magnitude, binary(BinOp::And, b, sign_bit(width))),
            "float_to_int_unchecked" if result.is_signed() => {
                a.unary(UnOp::FloatToSigned(result.width()))
            }
            "float_to_int_unchecked" => a.unary(UnOp::FloatToUnsigned(result.width())),
            "sin" | "cos" | "pow" | "powi" | "exp" | "exp2" | "log" | "log2" | "log10" | "fma"
            | "fmuladd" => {
                if base == "powi" {
                    operands[1] = b.unary(UnOp::SignedToFloat(width));
                }
                self.compute(Builtin::Maths(base.into()), operands, Sort::Bits(width))
            }
            _ => return Ok(None),
        }))
    }

    /// Of `0.0` and `-0.0`, the processor may call either the larger.
    pub fn note_two_zeros(&mut self, values: &[Value]) -> Lowered<()> {
        let ([one, other], width) = (&self.operands(values)?[..], values[0].layout.width()) else {
            return Ok(());
        };
        let after = self.new_block();
        let [either, differing] = [BinOp::Or, BinOp::Xor].map(|op| {
            binary(
                BinOp::Eq,
                binary(op, one.clone(), other.clone()),
                sign_bit(width),
            )
        });
        self.branch_off(not(either.binary(BinOp::And, differing)), after);
        self.perform(Builtin::Unstable(Instability::Environment), Vec::new());
        self.join(after);
        Ok(())
    }

    /// An intrinsic's fallback is only one of its implementations. Another may give the other zero, or another NaN.
    pub fn any_like_float(&mut self, value: &Value) -> Lowered<Value> {
        require_common_float(&value.layout)?;
        let (width, own) = (value.layout.width(), self.scalar(value)?);
        let other = self.unknown(width);
        let infinity = Expr::bits(
            width,
            if width == 32 {
                f32::INFINITY.to_bits().into()
            } else {
                f64::INFINITY.to_bits().into()
            },
        );
        let magnitudes = [&own, &other]
            .map(|it| binary(BinOp::And, it.clone(), Expr::bits(width, mask(width) >> 1)));
        let both = |test: &dyn Fn(Expr) -> Expr| {
            test(magnitudes[0].clone()).binary(BinOp::And, test(magnitudes[1].clone()))
        };
        let zeros = both(&|it| binary(BinOp::Eq, it, Expr::bits(width, 0)));
        let alike = zeros.binary(
            BinOp::Or,
            both(&|it| binary(BinOp::Lt, infinity.clone(), it)),
        );
        Ok(Value::new(
            &value.layout,
            [self.name(alike.ite(other, own))],
        ))
    }

    fn memory_intrinsic(
        &mut self,
        name: &str,
        function: Function<'tcx>,
        values: &[Value],
        result: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        let scalar = match name {
            "assert_inhabited"
            | "assert_zero_valid"
            | "assert_mem_uninitialized_valid"
            | "cold_path"
            | "forget" => None,
            _ if name.starts_with("prefetch_") => None,
            "abort" | "breakpoint" => {
                self.perform(Builtin::Abort, Vec::new());
                None
            }
            "is_val_statically_known" => Some(Expr::bits(8, 0)),
            "select_unpredictable"
                if result.slots.is_some() && !self.lowering.compiler.needs_drop(result.ty) =>
            {
                let condition = expr::is_true(self.scalar(&values[0])?);
                let pairs = self
                    .scalars(&values[1])?
                    .into_iter()
                    .zip(self.scalars(&values[2])?);
                let chosen: Vec<Expr> = pairs
                    .map(|(then, otherwise)| self.name(condition.clone().ite(then, otherwise)))
                    .collect();
                return Ok(Some(Value::new(result, chosen)));
            }
            "caller_location" if self.is_proving() => Some(self.unknown_word()),
            "caller_location" => {
                // A panic's message leaves its place out, so only other readers can tell that this is made up.
                if !self
                    .lowering
                    .compiler
                    .function_path(self.function)
                    .contains("panicking")
                {
                    self.perform(Builtin::Unstable(Instability::Address), Vec::new());
                }
                let mut bytes = vec![0; 24];
                bytes[0] = 1;
                Some(Expr::Address(
                    self.lowering.add_object(ObjectKind::Constant, bytes),
                ))
            }
            "copy" | "volatile_copy_memory" => {
                let (from, to) = if name == "copy" { (0, 1) } else { (1, 0) };
                self.copy_elements(&values[from], &values[to], &values[2])?;
                None
            }
            "write_bytes" | "volatile_set_memory" => {
                let (to, byte, count) = (
                    self.dereference(&values[0])?,
                    self.scalar(&values[1])?,
                    self.scalar(&values[2])?,
                );
                let size = self.bytes_in(count, &to.layout);
                self.perform(Builtin::Fill, vec![to.address()?, byte, size]);
                None
            }
            "volatile_load" | "unaligned_volatile_load" => {
                return self
                    .dereference(&values[0])
                    .and_then(|place| self.read(&place))
                    .map(Some);
            }
            "volatile_store" | "unaligned_volatile_store" | "nontemporal_store" => {
                self.dereference(&values[0])
                    .and_then(|place| self.write(&place, &values[1]))?;
                None
            }
            "typed_swap_nonoverlapping" => {
                let (first, second) =
                    (self.dereference(&values[0])?, self.dereference(&values[1])?);
                let saved = super::place::Place::at(
                    self.allocate_local(&first.layout, true),
                    &first.layout,
                );
                for (from, to) in [(&first, &saved), (&second, &first), (&saved, &second)] {
                    self.read(from).and_then(|value| self.write(to, &value))?;
                }
                None
            }
            "compare_bytes" => {
                return self
                    .call_builtin(Builtin::Compare, values, result)
                    .map(Some);
            }
            "raw_eq" => {
                let (left, right) = (self.dereference(&values[0])?, self.scalar(&values[1])?);
                let arguments = vec![left.address()?, right, self.bytes_in(word(1), &left.layout)];
                let order = self.compute(Builtin::Compare, arguments, Sort::Bits(32));
                Some(to_byte(order.binary(BinOp::Eq, Expr::bits(32, 0))))
            }
            "arith_offset" => {
                let (pointee, count) = (self.dereference(&values[0])?, self.scalar(&values[1])?);
                // Unlike `offset`, this may leave the object and even reach null, which a proof must allow for.
                let op = if self.is_proving() {
                    BinOp::Add
                } else {
                    BinOp::Offset
                };
                Some(binary(
                    op,
                    pointee.address()?,
                    self.bytes_in(count, &pointee.layout),
                ))
            }
            "ptr_mask" => Some(binary(
                BinOp::And,
                self.scalar(&values[0])?,
                self.scalar(&values[1])?,
            )),
            "ptr_offset_from" | "ptr_offset_from_unsigned" => {
                let (end, start) = (self.dereference(&values[0])?, self.scalar(&values[1])?);
                let divide = if name == "ptr_offset_from" {
                    BinOp::SignedDiv
                } else {
                    BinOp::Div
                };
                Some(match end.layout.exact {
                    true => binary(
                        divide,
                        binary(BinOp::Sub, end.address()?, start),
                        word(end.layout.size),
                    ),
                    false => self.unknown_word(),
                })
            }
            "size_of_val" | "align_of_val" => {
                let place = self.dereference(&values[0])?;
                let (size, align) = self.size_and_align(&place.layout, place.metadata)?;
                Some(if name == "size_of_val" { size } else { align })
            }
            "size_of" | "align_of" => {
                let layout = self.layout(self.lowering.compiler.type_arguments(function)[0])?;
                let (size, align) = self.size_and_align(&layout, None)?;
                Some(if name == "size_of" { size } else { align })
            }
            "vtable_size" | "vtable_align" => {
                let vtable = self.scalar(&values[0])?;
                Some(self.vtable_entry(vtable, if name == "vtable_size" { 1 } else { 2 }))
            }
            _ => return Ok(None),
        };
        Ok(Some(Value::new(result, scalar)))
    }

    /// Threads take turns only before such an operation, so it is a plain one.
    fn atomic(&mut self, operation: &str, values: &[Value], result: &Rc<Layout>) -> Lowered<Value> {
        if values.is_empty() {
            return Ok(Value::new(result, []));
        }
        let place = self.dereference(&values[0])?;
        let access = match operation {
            "load" => Threading::AtomicRead,
            _ => Threading::AtomicWrite,
        };
        self.perform(Builtin::Threading(access), vec![place.address()?]);
        let old = self.load(place.address()?, place.layout.width());
        let operands = self.operands(values)?;
        let operand = operands[operands.len() - 1].clone();
        let extreme = |symbol: Symbol, signed: bool| {
            arithmetic::integer(symbol, signed, old.clone(), operand.clone())
                .ite(old.clone(), operand.clone())
        };
        let mut exchanged = None;
        let new = match operation {
            "load" => return Ok(Value::new(result, [old])),
            "xadd" => binary(BinOp::Add, old.clone(), operand),
            "xsub" => binary(BinOp::Sub, old.clone(), operand),
            "and" => binary(BinOp::And, old.clone(), operand),
            "nand" => not(binary(BinOp::And, old.clone(), operand)),
            "or" => binary(BinOp::Or, old.clone(), operand),
            "xor" => binary(BinOp::Xor, old.clone(), operand),
            "max" | "umax" => extreme(Symbol::Gt, operation == "max"),
            "min" | "umin" => extreme(Symbol::Lt, operation == "min"),
            "cxchg" | "cxchgweak" => {
                let equal = self.name(binary(BinOp::Eq, old.clone(), operands[1].clone()));
                exchanged = Some(to_byte(equal.clone()));
                equal.ite(operand, old.clone())
            }
            _ => operand,
        };
        self.write(&place, &Value::new(&place.layout, [new]))?;
        Ok(Value::new(result, [old].into_iter().chain(exchanged)))
    }
}
