//! The bytes of texts that live on the heap, and searches in them.
//!
//! Heap memory is forgotten at each unseen call. A text cannot change while its token is the same
//! term, so each token gets an object of its own that no call touches.

use super::bytes::LONGEST;
use super::contents::Content;
use super::memory::{Heap, Memory};
use super::places::{Bytes, ContentId, Object, Offset, Text};
use crate::lang::ast::{BinOp, Sort};
use crate::smt::{Node, Term};

/// How many choices between tokens are followed.
pub const DEEPEST_CHOICE: u32 = 3;
/// How many of the latest searches a new one is related to.
const REMEMBERED: usize = 16;

impl Heap<'_> {
    pub fn text_of(&mut self, token: Term, until: Option<ContentId>, depth: u32) -> Term {
        if let Some(&known) = self.texts.addresses.get(&(token, until)) {
            return known;
        }
        match self.terms.node(token) {
            Node::Const(_) => token,
            Node::Ite(condition, then, otherwise) if depth < DEEPEST_CHOICE => {
                let [then, otherwise] =
                    [then, otherwise].map(|it| self.text_of(it, until, depth + 1));
                self.terms.ite(condition, then, otherwise)
            }
            _ => {
                let content = self.unknown_content();
                self.define_text(token, until, content, Offset::ZERO)
            }
        }
    }

    fn define_text(
        &mut self,
        token: Term,
        until: Option<ContentId>,
        content: ContentId,
        at: Offset,
    ) -> Term {
        let start = self
            .pointers
            .address_of(&mut self.terms, Object::Text(content));
        let address = at.beyond(&mut self.terms, start);
        self.texts.addresses.insert((token, until), address);
        address
    }

    /// The token must be new, so that this holds for as long as any path has it.
    fn define_new_text(&mut self, memory: &Memory, token: Term, content: ContentId, at: Offset) {
        for until in [None, Some(memory.untracked)] {
            self.define_text(token, until, content, at);
        }
    }

    pub fn text_lacks(&mut self, memory: &Memory, token: Term, ranges: [u8; 4]) {
        let any = self.unknown_content();
        let content = self.contents.add(Content::Lacking { any, ranges });
        self.define_new_text(memory, token, content, Offset::ZERO);
    }

    pub fn text_copies(&mut self, memory: &Memory, token: Term, source: Term) {
        if let Some(Bytes { content, at, .. }) = self.bytes_at(memory, source) {
            self.define_new_text(memory, token, content, at);
        }
    }

    pub fn same_text(&mut self, (one, length): Text, (other, other_length): Text) -> Term {
        let size = if self.terms.constant(length).is_some() {
            length
        } else {
            other_length
        };
        let (order, zero) = (self.order([one, other], size), self.terms.bits(32, 0));
        let (as_long, alike) = (
            self.terms.eq(length, other_length),
            self.terms.eq(order, zero),
        );
        self.terms.and(as_long, alike)
    }

    /// The bytes of a `char`, or of a text with its length, if they are constant and few.
    fn needle(&mut self, memory: &Memory, operands: &[Term]) -> Option<Vec<u8>> {
        let last = self.terms.constant(*operands.last()?)?;
        let &[address, _] = operands else {
            return Some(char::from_u32(last as u32)?.to_string().into_bytes());
        };
        let bytes = self
            .bytes_at(memory, address)
            .filter(|_| last <= LONGEST.into())?;
        let constant = |index: u64| {
            let byte = self.byte(bytes, index);
            Some(self.terms.constant(byte)? as u8)
        };
        (0..last as u64).map(constant).collect()
    }

    /// Whether the needle lies at this index, where it has room.
    fn matches_at(&mut self, memory: &Memory, address: Term, index: Term, needle: &[u8]) -> Term {
        let start = self.terms.binary(BinOp::Offset, address, index);
        let mut all = Term::TRUE;
        for (offset, &wanted) in (0..).zip(needle) {
            let address = Offset::ZERO.plus(offset).beyond(&mut self.terms, start);
            let (byte, wanted) = (
                self.load(memory, address, 1),
                self.terms.bits(8, wanted.into()),
            );
            let equal = self.terms.eq(byte, wanted);
            all = self.terms.and(all, equal);
        }
        all
    }

    /// Gives the real outcome if `found` is that. Otherwise it gives what the bytes and the earlier searches allow.
    pub fn contains(
        &mut self,
        memory: &Memory,
        [address, length]: [Term; 2],
        needle: &[Term],
        found: Term,
    ) -> Term {
        let (Some(bytes), Some(needle)) =
            (self.bytes_at(memory, address), self.needle(memory, needle))
        else {
            return found;
        };
        let [zero, size] = [0, needle.len() as u128].map(|it| self.terms.bits(self.terms.word, it));
        let (last, index) = (
            self.terms.binary(BinOp::Sub, length, size),
            self.terms.fresh(Sort::Bits(self.terms.word)),
        );
        let [at_start, at_end, within] =
            [zero, last, index].map(|it| self.matches_at(memory, address, it, &needle));
        let (fits, is_inside) = (
            self.terms.binary(BinOp::Le, size, length),
            self.terms.binary(BinOp::Le, index, last),
        );
        let somewhere = self.terms.all([found, is_inside, within]);
        let anywhere = self.terms.any([somewhere, at_start, at_end]);
        let mut outcome = self.terms.and(fits, anywhere);
        let holds = |whole: &[u8], part: &[u8]| {
            part.is_empty() || whole.windows(part.len()).any(|it| it == part)
        };
        for (text, earlier, was_found) in self.texts.searches.iter().rev().take(REMEMBERED) {
            if text.0.are(bytes) && text.1 == length {
                if holds(earlier, &needle) {
                    outcome = self.terms.or(outcome, *was_found);
                }
                if holds(&needle, earlier) {
                    outcome = self.terms.and(outcome, *was_found);
                }
            }
        }
        self.texts.searches.push(((bytes, length), needle, outcome));
        outcome
    }
}
