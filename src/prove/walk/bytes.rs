//! Filling and comparing runs of bytes, and calling functions that only read them.

use super::memory::{Heap, Memory, PureCall};
use super::pointers::{Object, Offset};
use crate::lang::ast::{BinOp, Sort};
use crate::smt::Term;

/// The most bytes that are filled or compared one by one.
const LONGEST: u64 = 32;

/// The number under which comparing bytes counts as a pure function.
const COMPARISON: u32 = 0;

impl Heap<'_> {
    pub fn fill(&mut self, memory: &mut Memory, pointer: Term, byte: Term, size: Option<u64>) {
        let Some(size) = size.filter(|&size| size <= LONGEST) else {
            return self.scramble(memory, pointer, size);
        };
        for index in 0..size {
            let address = Offset::ZERO.plus(index).beyond(&mut self.terms, pointer);
            self.store(memory, address, byte);
        }
    }

    /// Unknown results, which are the same as before if the arguments and the bytes behind them are.
    pub fn pure_call(
        &mut self,
        memory: &Memory,
        function: u32,
        arguments: &[Term],
        sorts: Vec<Sort>,
    ) -> Vec<Term> {
        let mut contents = Vec::new();
        for &argument in arguments {
            if self.terms.sort(argument) == Sort::POINTER && self.terms.constant(argument).is_none()
            {
                contents.extend(self.contents_behind(memory, argument));
            }
        }
        let call = PureCall {
            function,
            arguments: arguments.to_vec(),
            contents,
            sorts,
        };
        let unknown = |call: &PureCall| call.sorts.iter().map(|&it| self.terms.fresh(it)).collect();
        self.pure_calls
            .entry(call)
            .or_insert_with_key(unknown)
            .clone()
    }

    /// -1, 0 or 1, by the first bytes that differ.
    pub fn compare(
        &mut self,
        memory: &Memory,
        left: Term,
        right: Term,
        size: Term,
    ) -> Option<Term> {
        let sides = [
            self.only_target(memory, left)?,
            self.only_target(memory, right)?,
        ];
        // No valid execution reads past the end of a constant.
        let room = sides.iter().filter_map(|(target, _)| match target.object {
            Some(Object::Global(id)) if target.at.variable.is_none() => {
                let length = self.program.objects[id.index()].bytes.len() as u64;
                Some(length.saturating_sub(target.at.constant))
            }
            _ => None,
        });
        let most = room.fold(self.terms.range(size).1 as u64, u64::min);
        if most > LONGEST {
            return self
                .pure_call(
                    memory,
                    COMPARISON,
                    &[left, right, size],
                    vec![Sort::Bits(32)],
                )
                .pop();
        }
        let [below, mut order, above] = [u128::MAX, 0, 1].map(|it| self.terms.bits(32, it));
        let same = order;
        for index in (0..most).rev() {
            let [one, other] = sides.map(|(target, content)| {
                self.read(target.object, content, target.at.plus(index), 1)
            });
            let terms = &mut self.terms;
            let index = terms.bits(64, index.into());
            let (within, equal) = (terms.binary(BinOp::Lt, index, size), terms.eq(one, other));
            let less = terms.binary(BinOp::Lt, one, other);
            let differing = terms.ite(less, below, above);
            let here = terms.ite(equal, order, differing);
            order = terms.ite(within, here, same);
        }
        Some(order)
    }
}
