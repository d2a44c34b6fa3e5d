//! The innermost loop, for the instructions that need only the registers and the memory.

use super::code::{Code, Instruction, Operands};
use super::memory::{BYTES_PER_STEP, Memory};
use super::{Monitor, Progress};
use crate::lang::ast::{BinOp, Setting};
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
    let instructions = &code.instructions[..];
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
        };
    }
    macro_rules! jump {
        ($start:expr) => {{
            count_steps!();
            if ($start as usize) < next {
                progress.check_steps()?;
            }
            next = $start as usize;
            counted_to = next;
        }};
    }
    macro_rules! decide {
        ($holds:expr, $fork:expr) => {{
            let (target, other) = match $holds {
                true => ($fork.then, $fork.otherwise),
                false => ($fork.otherwise, $fork.then),
            };
            let first = code.first_block;
            monitor.branch(first + target.block.0, code.origin);
            monitor.decision(first + target.block.0, first + other.block.0, code.origin);
            jump!(target.start)
        }};
    }
    macro_rules! compared {
        ($op:expr, $width:expr, $left:expr, $right:expr) => {{
            let (left, right) = (at!($left), at!($right));
            monitor.compare($op, $width, left, right);
            ops::binary($op, $width, left, right)
        }};
    }
    let place = (code.first_block, code.origin);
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
            Instruction::MultiplyWords(it) => {
                at!(it.to) = (at!(it.left) as u64)
                    .wrapping_mul(at!(it.right) as u64)
                    .into()
            }
            Instruction::Xor(it) => at!(it.to) = at!(it.left) ^ at!(it.right),
            Instruction::Extract {
                to,
                from,
                shift,
                mask,
            } => at!(to) = (at!(from) as u64 >> shift & mask).into(),
            Instruction::Equal(width, it) => {
                at!(it.to) = compared!(BinOp::Eq, width, it.left, it.right)
            }
            Instruction::Less(width, it) => {
                at!(it.to) = compared!(BinOp::Lt, width, it.left, it.right)
            }
            Instruction::Compare(op, width, it) => {
                at!(it.to) = compared!(op, width, it.left, it.right)
            }
            Instruction::Unary {
                op,
                width,
                to,
                from,
            } => at!(to) = ops::unary(op, width, at!(from)),
            Instruction::Binary(op, width, Operands { to, left, right }) => {
                at!(to) = ops::binary(op, width, at!(left), at!(right));
                if is_computed_nan(op, width, at!(to)) {
                    at!(to) ^= progress.note_nan(width);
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
            Instruction::StoreByte(it) => memory.store(address!(it), 1, at!(it.value))?,
            Instruction::StoreWord(it) => memory.store(address!(it), 8, at!(it.value))?,
            Instruction::Store(size, it) => memory.store(address!(it), size, at!(it.value))?,
            Instruction::Local { to, size } => {
                at!(to) = memory.allocate_local(at!(size) as u64)?.into()
            }
            Instruction::Setting { to, setting } => at!(to) = progress.setting(setting).into(),
            Instruction::Assume(condition) if at!(condition) == 0 => {
                count_steps!();
                return Err(Outcome::Blocked);
            }
            Instruction::Assume(_) => {}
            Instruction::Copy { to, from, size } => {
                let size = at!(size) as u64;
                memory.copy(at!(to) as u64, at!(from) as u64, size)?;
                progress.steps += size / BYTES_PER_STEP;
            }
            Instruction::Jump(target) => jump!(target.start),
            Instruction::Branch(condition, ref fork) => decide!(at!(condition) != 0, fork),
            Instruction::BranchIfEqual(width, [left, right], ref fork) => {
                decide!(compared!(BinOp::Eq, width, left, right) != 0, fork)
            }
            Instruction::BranchIfLess(width, [left, right], ref fork) => {
                decide!(compared!(BinOp::Lt, width, left, right) != 0, fork)
            }
            Instruction::BranchIfAtMost(width, [left, right], ref fork) => {
                decide!(compared!(BinOp::Le, width, left, right) != 0, fork)
            }
            Instruction::Case(width, [value, case], ref fork) => {
                let (value, case) = (at!(value), at!(case));
                monitor.switch(width, value, &[(case, fork.then.block)], place);
                decide!(value == case, fork)
            }
            Instruction::Switch(ref switch) => {
                let value = at!(switch.value);
                monitor.switch(switch.width, value, &switch.cases, place);
                let found = switch.cases.binary_search_by_key(&value, |(case, _)| *case);
                let target = found.map_or(switch.otherwise, |index| switch.cases[index].1);
                monitor.branch(code.first_block + target.0, code.origin);
                jump!(code.starts[target.index()]);
            }
            _ => {
                count_steps!();
                return Ok(next);
            }
        }
    }
}

impl Progress<'_> {
    /// Only a jump back and a call ask, since a run without those soon ends.
    #[inline]
    pub(super) fn check_steps(&self) -> Result<(), Outcome> {
        match self.steps > self.conditions.max_steps {
            true => Err(Outcome::Limit(Limit::Steps)),
            false => Ok(()),
        }
    }

    #[inline]
    pub(super) fn setting(&self, setting: Setting) -> bool {
        match setting {
            Setting::OverflowChecks => self.conditions.overflow_checks,
            Setting::DebugAssertions => self.conditions.debug_assertions,
        }
    }

    /// Gives the bits to flip in it.
    pub(super) fn note_nan(&mut self, width: u8) -> u128 {
        self.made_nan = true;
        u128::from(self.conditions.other_nans) << (width - 1)
    }
}

pub fn is_computed_nan(op: BinOp, width: u8, result: u128) -> bool {
    matches!(
        op,
        BinOp::FloatAdd | BinOp::FloatSub | BinOp::FloatMul | BinOp::FloatDiv
    ) && ops::float(result, width).is_nan()
}
