//! The hints by which the contracts of std speak of texts, keys and guards.

use super::tokens::Change;
use super::{State, Walker};
use crate::lang::ast::{Notion, UnOp};
use crate::smt::Term;

impl Walker<'_, '_> {
    /// Gives no value where the result is unknown.
    pub(super) fn notion(
        &mut self,
        notion: Notion,
        number: u32,
        operands: &[Term],
        state: &State,
    ) -> Option<Term> {
        let (is_relaxed, heap, memory) = (self.is_relaxed(state), &mut self.heap, &state.memory);
        match (notion, operands) {
            (Notion::Text, &[token]) => {
                return Some(heap.text_of(token, (number == 1).then_some(memory.untracked), 0));
            }
            _ if is_relaxed => {}
            (Notion::TextLacks, &[token]) => heap.text_lacks(memory, token, number.to_le_bytes()),
            (Notion::TextCopies, &[token, source]) => heap.text_copies(memory, token, source),
            (Notion::Contains, &[address, length, ref needle @ .., found]) => {
                let one = heap.terms.bits(8, 1);
                let found = heap.terms.eq(found, one);
                let outcome = heap.contains(memory, [address, length], needle, found);
                return Some(heap.terms.unary(UnOp::ZeroExtend(8), outcome));
            }
            (Notion::Has, &[token, ref key @ ..]) => {
                return heap
                    .key(memory, number as usize, key)
                    .map(|it| heap.has(token, &it));
            }
            (Notion::Added | Notion::Removed, &[new, old, ref key @ ..]) => {
                let key = heap.key(memory, number as usize, key)?;
                heap.change_keys(new, old, Change::One(key, notion == Notion::Added));
            }
            (Notion::NoNewKeys, &[new, old]) => heap.change_keys(new, old, Change::NoNew),
            (Notion::NoKeysLost, &[new, old]) => heap.change_keys(new, old, Change::NoneLost),
            (Notion::Guard, &[word]) => self.guards.push((word, number == 1)),
            (Notion::Guarded, &[cell]) => {
                let mut conflicts = Vec::new();
                for &(word, _) in self.guards.iter().filter(|it| it.1 || number == 1) {
                    let guarded = heap.load(memory, word, u64::from(heap.terms.word / 8));
                    conflicts.push(heap.pointers.equal(&mut heap.terms, cell, guarded));
                }
                return Some(heap.terms.any(conflicts));
            }
            _ => {}
        }
        None
    }
}
