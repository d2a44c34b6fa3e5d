//! What a walk remembers about the tokens that stand for texts, maps and sets.

use super::places::{ContentId, Text};
use crate::smt::Term;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Texts {
    /// By token, and by the untracked memory if they last only as long as that.
    pub addresses: FxHashMap<(Term, Option<ContentId>), Term>,
    /// Each with its needle and its outcome.
    pub searches: Vec<(Text, Vec<u8>, Term)>,
}

#[derive(Clone)]
pub struct Key {
    pub texts: Vec<Text>,
    pub numbers: Vec<Term>,
}

#[derive(Clone)]
pub enum Change {
    /// With whether the key is there afterwards.
    One(Key, bool),
    NoNew,
    NoneLost,
}

/// What is known of one token.
#[derive(Clone, Default)]
pub struct Keys {
    /// With the token before it.
    pub change: Option<(Change, Term)>,
    pub answers: Vec<(Key, Term)>,
}
