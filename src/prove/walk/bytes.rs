//! Filling and comparing runs of bytes, and calling functions that only read them.

use super::memory::{Heap, Memory, PureCall};
use super::places::{Bytes, Object, Offset};
use super::pointers::Target;
use crate::lang::ast::{BinOp, Sort};
use crate::smt::Term;

/// The most bytes that are filled or compared one by one.
pub const LONGEST: u64 = 32;

/// The number under which comparing bytes counts as a pure function.
const COMPARISON: u32 = 0;

impl Heap<'_> {
    /// `None` if the pointer has several targets.
    pub fn bytes_at(&mut self, memory: &Memory, pointer: Term) -> Option<Bytes> {
        let (Target { object, at, .. }, content) = self.only_target(memory, pointer)?;
        Some(Bytes {
            object,
            content,
            at,
        })
    }

    pub fn byte(&mut self, bytes: Bytes, index: u64) -> Term {
        self.read(bytes.object, bytes.content, bytes.at.plus(index), 1)
    }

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
            if self.terms.sort(argument) == Sort::Bits(self.terms.word)
                && self.terms.constant(argument).is_none()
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
        self.results_of(call)
    }

    fn results_of(&mut self, call: PureCall) -> Vec<Term> {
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
        let sides = [self.bytes_at(memory, left)?, self.bytes_at(memory, right)?];
        Some(self.order(sides, size))
    }

    pub fn order(&mut self, sides: [Bytes; 2], size: Term) -> Term {
        if sides[0].are(sides[1]) {
            return self.terms.bits(32, 0);
        }
        // No valid execution reads past the end of a constant.
        let room = sides.iter().filter_map(|target| match target.object {
            Some(Object::Global(id)) if target.at.variable.is_none() => {
                let length = self.program.objects[id.index()].bytes.len() as u64;
                Some(length.saturating_sub(target.at.constant))
            }
            _ => None,
        });
        let most = room.fold(self.terms.range(size).1 as u64, u64::min);
        if most > LONGEST {
            let [left, right] = sides.map(|it| it.at.term(&mut self.terms));
            let call = PureCall {
                function: COMPARISON,
                arguments: vec![left, right, size],
                contents: sides.map(|it| it.content).into(),
                sorts: vec![Sort::Bits(32)],
            };
            return self.results_of(call)[0];
        }
        let [below, mut order, above] = [u128::MAX, 0, 1].map(|it| self.terms.bits(32, it));
        let same = order;
        for index in (0..most).rev() {
            let [one, other] = sides.map(|it| self.byte(it, index));
            let terms = &mut self.terms;
            let index = terms.bits(terms.word, index.into());
            let (within, equal) = (terms.binary(BinOp::Lt, index, size), terms.eq(one, other));
            let less = terms.binary(BinOp::Lt, one, other);
            let differing = terms.ite(less, below, above);
            let here = terms.ite(equal, order, differing);
            order = terms.ite(within, here, same);
        }
        order
    }
}
