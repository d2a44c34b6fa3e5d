//! The innermost loop, for the instructions that need only the registers and the memory.

use super::code::{Code, Instruction};
use super::memory::Memory;
use super::{Monitor, Progress};
use crate::lang::ast::BinOp;
use crate::lang::ops;
use crate::model::run::{Limit, Outcome};

/// Runs from `next` up to another kind of instruction, counts that too, and gives the place after it.
#[inline(always)]
pub fn run(
    code: &Code<'_>,
    mut next: usize,
    values: &mut [u128],
    memory: &mut Memory,
    progress: &mut Progress<'_>,
    monitor: &mut impl Monitor,
) -> Result<usize, Outcome> {
    let (instructions, starts) = (&code.instructions[..], &code.starts[..]);
    // Steps are counted a straight run of instructions at a time.
    let mut counted_to = next;
    macro_rules! at {
        ($register:expr) => {
            values[$register as usize]
        };
    }
    macro_rules! address {
        ($access:expr) => {
            (at!($access.address) as u64).wrapping_add($access.offset.into())
        };
    }
    macro_rules! count_steps {
        () => {
            progress.steps += (next - counted_to) as u64;
            if progress.steps > progress.conditions.max_steps {
                return Err(Outcome::Limit(Limit::Steps));
            }
        };
    }
    macro_rules! jump {
        ($block:expr) => {{
            count_steps!();
            next = starts[$block.index()] as usize;
            counted_to = next;
        }};
    }
    loop {
        next += 1;
        match instructions[next - 1] {
            Instruction::Move { to, from } => at!(to) = at!(from),
            Instruction::AddWords(it) => {
                at!(it.to) = (at!(it.left) as u64)
                    .wrapping_add(at!(it.right) as u64)
                    .into()
            }
            Instruction::SubtractWords(it) => {
                at!(it.to) = (at!(it.left) as u64)
                    .wrapping_sub(at!(it.right) as u64)
                    .into()
            }
            Instruction::And(it) => at!(it.to) = at!(it.left) & at!(it.right),
            Instruction::Or(it) => at!(it.to) = at!(it.left) | at!(it.right),
            Instruction::Equal(width, it) => {
                let (left, right) = (at!(it.left), at!(it.right));
                monitor.compare(BinOp::Eq, width, left, right);
                at!(it.to) = (left == right).into();
            }
            Instruction::Less(width, it) => {
                let (left, right) = (at!(it.left), at!(it.right));
                monitor.compare(BinOp::Lt, width, left, right);
                at!(it.to) = (left < right).into();
            }
            Instruction::Compare {
                op,
                width,
                to,
                left,
                right,
            } => {
                let (left, right) = (at!(left), at!(right));
                monitor.compare(op, width, left, right);
                at!(to) = ops::binary(op, width, left, right);
            }
            Instruction::Unary {
                op,
                width,
                to,
                from,
            } => at!(to) = ops::unary(op, width, at!(from)),
            Instruction::Binary {
                op,
                width,
                to,
                left,
                right,
            } => {
                at!(to) = ops::binary(op, width, at!(left), at!(right));
                if is_computed_nan(op, width, at!(to)) {
                    progress.made_nan = true;
                    if progress.conditions.other_nans {
                        at!(to) ^= 1 << (width - 1);
                    }
                }
            }
            Instruction::Select {
                to,
                condition,
                then,
                otherwise,
            } => at!(to) = at!(if at!(condition) != 0 { then } else { otherwise }),
            Instruction::LoadByte(it) => at!(it.value) = memory.load(address!(it), 1)?,
            Instruction::LoadWord(it) => at!(it.value) = memory.load(address!(it), 8)?,
            Instruction::Load(size, it) => at!(it.value) = memory.load(address!(it), size)?,
            Instruction::StoreWord(it) => memory.store(address!(it), 8, at!(it.value))?,
            Instruction::Store(size, it) => memory.store(address!(it), size, at!(it.value))?,
            Instruction::Local { to, size } => {
                at!(to) = memory.allocate_local(at!(size) as u64)?.into()
            }
            Instruction::Assume(condition) if at!(condition) == 0 => return Err(Outcome::Blocked),
            Instruction::Assume(_) => {}
            Instruction::Jump(target) => jump!(target),
            Instruction::Branch {
                condition,
                then,
                otherwise,
            } => {
                let (target, other) = match at!(condition) {
                    0 => (otherwise, then),
                    _ => (then, otherwise),
                };
                let first = code.first_block;
                monitor.branch(first + target.0, code.origin);
                monitor.decision(first + target.0, first + other.0, code.origin);
                jump!(target);
            }
            Instruction::Switch(ref switch) => {
                let value = at!(switch.value);
                monitor.switch(switch.width, value, &switch.cases);
                let found = switch.cases.binary_search_by_key(&value, |(case, _)| *case);
                let target = found.map_or(switch.otherwise, |index| switch.cases[index].1);
                monitor.branch(code.first_block + target.0, code.origin);
                jump!(target);
            }
            _ => {
                count_steps!();
                return Ok(next);
            }
        }
    }
}

fn is_computed_nan(op: BinOp, width: u8, result: u128) -> bool {
    matches!(
        op,
        BinOp::FloatAdd | BinOp::FloatSub | BinOp::FloatMul | BinOp::FloatDiv
    ) && ops::float(result, width).is_nan()
}
