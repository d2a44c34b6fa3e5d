//! Names for objects, their contents, and places in them.

use crate::lang::ast::{BinOp, ObjectId};
use crate::lang::ops::signed;
use crate::smt::{Node, Term, Terms};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ContentId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Object {
    /// A local, or what a parameter refers to. Its number is the same in every walk of a function.
    Tracked(usize),
    Global(ObjectId),
    /// The bytes of a text, which nothing writes to.
    Text(ContentId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Offset {
    pub variable: Option<Term>,
    pub constant: u64,
}

impl Offset {
    pub const ZERO: Offset = Offset {
        variable: None,
        constant: 0,
    };

    pub fn plus(self, bytes: u64) -> Offset {
        Offset {
            constant: self.constant.wrapping_add(bytes),
            ..self
        }
    }

    pub fn term(self, terms: &mut Terms) -> Term {
        let constant = terms.bits(terms.word, self.constant.into());
        match self.variable {
            Some(variable) => terms.binary(BinOp::Add, variable, constant),
            None => constant,
        }
    }

    /// The pointer at this offset from another.
    pub fn beyond(self, terms: &mut Terms, pointer: Term) -> Term {
        let bytes = self.term(terms);
        terms.binary(BinOp::Offset, pointer, bytes)
    }

    pub fn add(self, terms: &mut Terms, term: Term) -> Offset {
        if let Some(constant) = terms.constant(term) {
            let sum = self.plus(constant as u64).constant;
            let constant = signed(sum.into(), terms.word) as u64;
            return Offset { constant, ..self };
        }
        match terms.node(term) {
            Node::Binary(BinOp::Add | BinOp::Offset, left, right)
                if terms.constant(left).or(terms.constant(right)).is_some() =>
            {
                self.add(terms, left).add(terms, right)
            }
            _ => {
                let sum = self.variable.map(|sum| terms.binary(BinOp::Add, sum, term));
                Offset {
                    variable: Some(sum.unwrap_or(term)),
                    ..self
                }
            }
        }
    }
}

/// The bytes from some place on, as they were at one time.
#[derive(Clone, Copy, PartialEq)]
pub struct Bytes {
    pub object: Option<Object>,
    pub content: ContentId,
    pub at: Offset,
}

impl Bytes {
    pub fn are(self, other: Bytes) -> bool {
        (self.content, self.at) == (other.content, other.at)
    }
}

/// Where some bytes start, and how many there are.
pub type Text = (Bytes, Term);
