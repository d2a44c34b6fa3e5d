//! Which keys a map or set has, as a history of changes from one of its tokens to the next.

use super::memory::{Heap, Memory};
use super::texts::DEEPEST_CHOICE;
use super::tokens::{Change, Key, Keys};
use crate::lang::ast::Sort;
use crate::smt::{Node, Term};

/// How many earlier answers a new one is made to agree with, and how many changes are followed.
const REMEMBERED: usize = 12;

impl Heap<'_> {
    pub fn key(&mut self, memory: &Memory, texts: usize, operands: &[Term]) -> Option<Key> {
        let (texts, numbers) = operands.split_at_checked(2 * texts)?;
        let texts = texts
            .chunks(2)
            .map(|it| Some((self.bytes_at(memory, it[0])?, it[1])));
        Some(Key {
            texts: texts.collect::<Option<_>>()?,
            numbers: numbers.to_vec(),
        })
    }

    fn same_key(&mut self, one: &Key, other: &Key) -> Term {
        let sorts = |key: &Key| {
            (
                key.texts.len(),
                Vec::from_iter(key.numbers.iter().map(|&it| self.terms.sort(it))),
            )
        };
        if sorts(one) != sorts(other) {
            return self.terms.fresh(Sort::Bool);
        }
        let mut parts = Vec::from_iter(
            one.numbers
                .iter()
                .zip(&other.numbers)
                .map(|(&a, &b)| self.terms.eq(a, b)),
        );
        parts.extend(
            one.texts
                .iter()
                .zip(&other.texts)
                .map(|(&a, &b)| self.same_text(a, b)),
        );
        self.terms.all(parts)
    }

    pub fn change_keys(&mut self, new: Term, old: Term, change: Change) {
        if new != old && self.terms.constant(new).is_none() {
            self.keys.entry(new).or_insert(Keys {
                change: Some((change, old)),
                answers: Vec::new(),
            });
        }
    }

    /// The token is the collection's length.
    pub fn has(&mut self, token: Term, key: &Key) -> Term {
        self.has_within(token, key, REMEMBERED, DEEPEST_CHOICE)
    }

    fn has_within(&mut self, token: Term, key: &Key, changes: usize, choices: u32) -> Term {
        let change = self.keys.get(&token).and_then(|it| it.change.clone());
        let has = match (change.filter(|_| changes > 0), self.terms.node(token)) {
            (Some((change, old)), _) => {
                let had = self.has_within(old, key, changes - 1, choices);
                let (is_changed, now) = match change {
                    Change::One(changed, is_there) => {
                        (self.same_key(key, &changed), self.terms.bool(is_there))
                    }
                    Change::NoNew => (had, self.answer(token, key)),
                    Change::NoneLost => (self.terms.not(had), self.answer(token, key)),
                };
                self.terms.ite(is_changed, now, had)
            }
            (None, Node::Const(_)) => self.terms.fresh(Sort::Bool),
            (None, Node::Ite(condition, then, otherwise)) if choices > 0 => {
                let [then, otherwise] =
                    [then, otherwise].map(|it| self.has_within(it, key, changes, choices - 1));
                self.terms.ite(condition, then, otherwise)
            }
            (None, _) => self.answer(token, key),
        };
        let zero = self.terms.bits(self.terms.word, 0);
        let is_empty = self.terms.eq(token, zero);
        self.terms.ite(is_empty, Term::FALSE, has)
    }

    /// Any answer, but the same as before for an equal key.
    fn answer(&mut self, token: Term, key: &Key) -> Term {
        let mut answers = std::mem::take(&mut self.keys.entry(token).or_default().answers);
        let mut answer = self.terms.fresh(Sort::Bool);
        for (earlier, given) in answers.iter().rev().take(REMEMBERED) {
            let is_same = self.same_key(key, earlier);
            answer = self.terms.ite(is_same, *given, answer);
        }
        answers.push((key.clone(), answer));
        self.keys.entry(token).or_default().answers = answers;
        answer
    }
}
