//! The portable SIMD intrinsics on integers, lane by lane. `HashMap` is built on them.

use super::arithmetic::{integer, is_negative};
use super::builder::BodyLowering;
use super::expr;
use super::value::{Bytes, Value};
use crate::compiler::{Kind, Layout, Lowered, Slot, word};
use crate::lang::ast::{BinOp, Expr, Symbol};
use std::rc::Rc;

impl BodyLowering<'_, '_> {
    /// The result of the intrinsic `simd_OPERATION`, or `None` if it has no model.
    pub fn simd(
        &mut self,
        operation: &str,
        values: &[Value],
        result: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        let vector = if operation == "splat" {
            result
        } else {
            &values[0].layout
        };
        let Some((lane, count)) = self.lane_type(vector)? else {
            return Ok(None);
        };
        let (width, signed) = (lane.width(), lane.is_signed());
        let slot = |index: u64| Slot {
            offset: index * lane.size,
            size: lane.size,
        };
        let mut lanes = |value: &Value| -> Vec<Expr> {
            (0..count)
                .map(|index| self.read_slot(&value.bytes, slot(index)))
                .collect()
        };
        let symbol = match operation {
            "splat" => {
                return Ok(Some(self.scalar(&values[0]).map(|it| {
                    vector_of(result, vec![it; count as usize], lane.size)
                })?));
            }
            "extract" => {
                let index =
                    expr::constant(&self.scalar(&values[1])?).filter(|&it| it < count.into());
                let lane = index.map(|it| self.read_slot(&values[0].bytes, slot(it as u64)));
                return Ok(lane.map(|it| Value::new(result, [it])));
            }
            "shuffle" => return self.shuffle(values, (&lane, count), result),
            "insert" => {
                let (index, new) = (
                    expr::constant(&self.scalar(&values[1])?),
                    self.scalar(&values[2])?,
                );
                let lanes = (0..count).map(|it| match index == Some(it.into()) {
                    true => new.clone(),
                    false => self.read_slot(&values[0].bytes, slot(it)),
                });
                let lanes = Vec::from_iter(lanes);
                return Ok(index.map(|_| vector_of(result, lanes, lane.size)));
            }
            "bitmask" if result.slots.as_ref().is_some_and(|slots| slots.len() == 1) => {
                let bits = lanes(&values[0])
                    .into_iter()
                    .map(|it| (expr::extract(it, width, width - 1, 1), 1));
                return Ok(Some(Value::new(
                    result,
                    [expr::resize(
                        expr::concat(bits.collect()),
                        count as u8,
                        result.width(),
                        false,
                    )],
                )));
            }
            "reduce_all" | "reduce_any" => {
                let op = if operation == "reduce_all" {
                    BinOp::And
                } else {
                    BinOp::Or
                };
                let joined = lanes(&values[0])
                    .into_iter()
                    .reduce(|left, right| left.binary(op, right));
                return Ok(Some(Value::new(
                    result,
                    joined.map(|it| expr::to_byte(is_negative(it, width))),
                )));
            }
            "select" => {
                let Some((chosen, _)) = self.lane_type(result)? else {
                    return Ok(None);
                };
                let lanes = (0..count).map(|index| {
                    let mask = self.read_slot(&values[0].bytes, slot(index));
                    let [then, otherwise] = [1, 2].map(|it| {
                        let (offset, size) = (index * chosen.size, chosen.size);
                        self.read_slot(&values[it].bytes, Slot { offset, size })
                    });
                    is_negative(mask, width).ite(then, otherwise)
                });
                let lanes = Vec::from_iter(lanes);
                return Ok(Some(vector_of(result, lanes, chosen.size)));
            }
            "cast" => {
                let all = lanes(&values[0]).into_iter();
                return Ok(self.lane_type(result)?.map(|(to, _)| {
                    let resized = all.map(|it| expr::resize(it, width, to.width(), signed));
                    vector_of(result, resized.collect(), to.size)
                }));
            }
            "add" => Symbol::Add,
            "sub" => Symbol::Sub,
            "mul" => Symbol::Mul,
            "and" => Symbol::And,
            "or" => Symbol::Or,
            "xor" => Symbol::Xor,
            "shl" => Symbol::Shl,
            "shr" => Symbol::Shr,
            "eq" => Symbol::Eq,
            "ne" => Symbol::Ne,
            "lt" => Symbol::Lt,
            "le" => Symbol::Le,
            "gt" => Symbol::Gt,
            "ge" => Symbol::Ge,
            _ => return Ok(None),
        };
        if result.size != vector.size {
            return Ok(None);
        }
        let results = lanes(&values[0])
            .into_iter()
            .zip(lanes(&values[1]))
            .map(|(left, right)| {
                let value = integer(symbol, signed, left, right);
                if symbol.compares() {
                    value.ite(Expr::bits(width, u128::MAX), Expr::bits(width, 0))
                } else {
                    value
                }
            });
        Ok(Some(vector_of(result, results.collect(), lane.size)))
    }

    /// Each index names a lane of the first vector, or else of the second.
    fn shuffle(
        &mut self,
        values: &[Value],
        (lane, count): (&Layout, u64),
        result: &Rc<Layout>,
    ) -> Lowered<Option<Value>> {
        let (Some((_, indices)), true) =
            (self.lane_type(&values[2].layout)?, count.is_power_of_two())
        else {
            return Ok(None);
        };
        let [first, second] = [0, 1].map(|it| self.address_of(&values[it]));
        let lanes = (0..indices).map(|place| {
            let index = self.read_slot(
                &values[2].bytes,
                Slot {
                    offset: place * 4,
                    size: 4,
                },
            );
            let index = expr::resize(index, 32, word::width(), false);
            let vector = (index.clone().binary(BinOp::Lt, expr::word(count)))
                .ite(first.clone(), second.clone());
            let offset = (index.binary(BinOp::And, expr::word(count - 1)))
                .binary(BinOp::Mul, expr::word(lane.size));
            let whole = Slot {
                offset: 0,
                size: lane.size,
            };
            self.read_slot(&Bytes::Memory(vector.binary(BinOp::Offset, offset)), whole)
        });
        let lanes = Vec::from_iter(lanes);
        Ok(Some(vector_of(result, lanes, lane.size)))
    }

    fn lane_type(&mut self, vector: &Layout) -> Lowered<Option<(Rc<Layout>, u64)>> {
        let [array] = vector.fields[..] else {
            return Ok(None);
        };
        let Kind::Array {
            element,
            count: Some(count @ ..=64),
        } = self.layout(array.ty)?.kind
        else {
            return Ok(None);
        };
        let lane = self.layout(element)?;
        Ok(matches!(lane.kind, Kind::Int { .. }).then_some((lane, count)))
    }
}

fn vector_of(layout: &Rc<Layout>, lanes: Vec<Expr>, size: u64) -> Value {
    Value {
        layout: layout.clone(),
        bytes: Bytes::consecutive(lanes, size),
    }
}
