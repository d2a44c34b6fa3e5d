//! Long calls that depend on nothing, such as compiling a regex. Each is run once, on a machine of
//! its own, and later runs only get a copy of what it made. No monitor sees into one, the first time included.

use super::code::Code;
use super::memory::BYTES_PER_STEP;
use super::signature::Inputs;
use super::{Machine, Monitor, Progress};
use crate::lang::ast::{Instability, ObjectId, ProcId};
use crate::model::run::{Conditions, Outcome, Run};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// A shorter call is not worth hiding.
const STEPS: std::ops::RangeInclusive<u64> = 30_000..=200_000_000;
/// The second run numbers its objects this much higher, which shows the words that are addresses.
/// It changes each byte of the number, so that one which is partly overwritten is not taken for one.
const SHIFT: u32 = 0x01_0101;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key {
    procedure: ProcId,
    text: [u64; 2],
    checks: [bool; 2],
}

#[derive(Default)]
pub struct ConstantCalls<'p> {
    known: FxHashMap<Key, Option<Rc<Made>>>,
    workshop: Option<Box<Machine<'p>>>,
}

/// What one call leaves behind.
struct Made {
    /// The bytes of its result, and then of each allocation.
    blocks: Vec<Vec<u8>>,
    /// A block, a place in it, and the block whose address is there.
    addresses: Vec<(usize, usize, usize)>,
    run: Run,
}

impl<'p> Machine<'p> {
    #[inline]
    pub(super) fn may_be_copied(&self, code: &Code<'_>, arguments: &[u128]) -> bool {
        code.constant.is_some_and(|it| {
            let text = arguments.get(usize::from(it.fills_result));
            it.inputs == Inputs::Nothing
                || text.is_some_and(|&it| self.memory.is_constant(it as u64))
        })
    }

    /// Says whether it has made the call. If so, the results have replaced the arguments in `passing`.
    pub(super) fn copy_constant_call(
        &mut self,
        code: &Code<'p>,
        passing: &mut Vec<u128>,
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> Result<bool, Outcome> {
        let signature = code.constant.filter(|_| self.may_be_copied(code, passing));
        let (Some(signature), Some(calls)) = (signature, &mut self.constant_calls) else {
            return Ok(false);
        };
        let word = |index: usize| passing.get(index).map_or(0, |&it| it as u64);
        let (destination, first) = (word(0), usize::from(signature.fills_result));
        let conditions = progress.conditions;
        let key = Key {
            procedure: code.id,
            text: [word(first), word(first + 1)],
            checks: [conditions.overflow_checks, conditions.debug_assertions],
        };
        let result_size = signature
            .fills_result
            .then(|| self.memory.size_at(destination));
        let made = calls.known.entry(key).or_insert_with(|| {
            let workshop = calls.workshop.get_or_insert_with(|| {
                Box::new(Machine {
                    constant_calls: None,
                    ..Machine::new(self.program)
                })
            });
            workshop.make(key, result_size).map(Rc::new)
        });
        let Some(made) = made.clone() else {
            return Ok(false);
        };
        let (mut blocks, mut places) = (made.blocks.clone(), vec![destination]);
        for block in &blocks[1..] {
            places.push(self.memory.allocate(block.len() as u64)?);
            progress.steps += 1 + block.len() as u64 / BYTES_PER_STEP;
        }
        for &(block, at, target) in &made.addresses {
            blocks[block][at + 4..][..4].copy_from_slice(&places[target].to_le_bytes()[4..]);
        }
        for (block, &place) in blocks.iter().zip(&places).skip(1 - first) {
            self.memory.write(place, block)?;
        }
        passing.clear();
        let results = blocks[0].as_chunks().0.iter().take(code.returns.len());
        passing.extend(results.map(|it| u128::from_le_bytes(*it)));
        progress.unstable.extend(&made.run.unstable);
        for &region in &made.run.regions {
            self.enter_region(region, progress, monitor);
        }
        Ok(true)
    }

    fn make(&mut self, key: Key, result_size: Option<u64>) -> Option<Made> {
        let (run, ids, blocks) = self.run_apart(key, result_size, 0)?;
        let varies = run.made_nan || run.unstable.contains(&Instability::Build);
        if varies || !STEPS.contains(&run.steps) {
            return None;
        }
        let (_, _, shifted) = self.run_apart(key, result_size, SHIFT)?;
        if !blocks.iter().map(Vec::len).eq(shifted.iter().map(Vec::len)) {
            return None;
        }
        let word = |bytes: &[u8]| bytes.try_into().map_or(0, u64::from_le_bytes);
        let mut addresses = Vec::new();
        for (block, (own, other)) in blocks.iter().zip(&shifted).enumerate() {
            for (at, (own, other)) in own.windows(8).zip(other.windows(8)).enumerate() {
                let is_moved = word(other).wrapping_sub(word(own)) == u64::from(SHIFT) << 32;
                let target = ObjectId::at(word(own)).filter(|_| is_moved);
                let target = target.and_then(|it| ids.binary_search(&it.0).ok());
                addresses.extend(target.map(|it| (block, at, it + 1)));
            }
        }
        Some(Made {
            blocks,
            addresses,
            run,
        })
    }

    /// A call that touches a static or the tape has no result here. Gives the allocations' numbers, and the blocks.
    fn run_apart(
        &mut self,
        key: Key,
        result_size: Option<u64>,
        shift: u32,
    ) -> Option<(Run, Vec<ObjectId>, Vec<Vec<u8>>)> {
        self.memory.reset_without_statics(shift);
        let destination = result_size
            .map(|it| self.memory.allocate(it))
            .transpose()
            .ok()?;
        let arguments = destination.into_iter().chain(key.text).map(u128::from);
        let parameters = self.program.procedure(key.procedure).parameters.iter();
        let conditions = Conditions {
            overflow_checks: key.checks[0],
            debug_assertions: key.checks[1],
            max_steps: *STEPS.end(),
            ..Conditions::default()
        };
        let mut progress = Progress::new(&[0], conditions);
        let variables = Vec::from_iter(parameters.copied().zip(arguments));
        let outcome = self
            .execute(key.procedure, &variables, None, &mut progress, &mut ())
            .0;
        let is_apart = progress.tape.len() == 1 && progress.emitted.is_empty();
        let run = self.finish(outcome, progress);
        if !is_apart
            || run.outcome != Outcome::Returned
            || run.waited > 0
            || run.momentary_input().is_some()
        {
            return None;
        }
        let (mut ids, mut blocks): (Vec<_>, Vec<_>) = self.memory.allocations().unzip();
        if destination.is_some() {
            ids.remove(0);
        } else {
            let code = self.code(key.procedure);
            let returned = code
                .returns
                .iter()
                .map(|&it| self.registers.values[it as usize]);
            blocks.insert(0, returned.flat_map(u128::to_le_bytes).collect());
        }
        Some((run, ids, blocks))
    }
}
