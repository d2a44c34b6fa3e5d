//! The passive form: a procedure without loops, calls or assignments, as guards over its inputs.

use super::{Fork, Memory};
use crate::lang::ast::{BlockId, Failure, ProcId, RegionId, VarId};
use crate::smt::{Term, Terms};
use std::collections::BTreeMap;

/// Every non-deterministic `goto` reads a variable in `choices`, so a valuation describes one
/// execution, and exactly the guards along it are true.
#[derive(Default)]
pub struct Passive {
    /// In topological order. Only recorded on request.
    pub blocks: Vec<BlockClone>,
    /// When execution enters any clone of each region.
    pub regions: BTreeMap<RegionId, Term>,
    /// One for each kind of end that some execution has.
    pub exits: Vec<Exit>,
    pub choices: Vec<Term>,
    /// The final values, when the exit is [`ExitKind::Returned`].
    pub returns: Vec<Term>,
    pub globals: Vec<Term>,
    pub memory: Option<Memory>,
    /// The conditions met along a guide's path, in order, and the ways off it.
    pub path: Vec<Term>,
    pub forks: Vec<Fork>,
    /// Statements visited, and the like.
    pub steps: u64,
}

/// A copy of a block, or of the rest of one after a call that was inlined.
pub struct BlockClone {
    pub procedure: ProcId,
    pub block: BlockId,
    pub first_statement: usize,
    /// Which inlined call it belongs to; 0 is the procedure that was unwound.
    pub frame: u32,
    /// When execution gets here.
    pub guard: Term,
    /// Indices into [`Passive::blocks`].
    pub predecessors: Vec<usize>,
    /// The new incarnation that each of its assignments makes.
    pub assignments: Vec<(VarId, Term)>,
}

pub struct Exit {
    pub kind: ExitKind,
    pub guard: Term,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExitKind {
    Returned,
    /// A panic or a failed assertion starts in this block.
    Failed {
        failure: Failure,
        procedure: ProcId,
        block: BlockId,
    },
    /// The execution goes on, but is not followed.
    Cut(Cut),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Cut {
    /// One more loop iteration or recursive call than the bound allows.
    Bound,
    Steps,
    Effect(String),
    Unmodelled(String),
}

impl Passive {
    /// When execution ends by returning or failing: the paper's "terminates".
    pub fn terminates(&self, terms: &mut Terms) -> Term {
        let ends = self
            .exits
            .iter()
            .filter(|exit| !matches!(exit.kind, ExitKind::Cut(_)));
        ends.fold(Term::FALSE, |any, exit| terms.or(any, exit.guard))
    }

    pub fn guard_of(&self, kind: &ExitKind) -> Term {
        self.exits
            .iter()
            .find(|exit| exit.kind == *kind)
            .map_or(Term::FALSE, |exit| exit.guard)
    }

    pub fn add_exit(&mut self, terms: &mut Terms, kind: ExitKind, guard: Term) {
        match self.exits.iter_mut().find(|exit| exit.kind == kind) {
            Some(exit) => exit.guard = terms.or(exit.guard, guard),
            None => self.exits.push(Exit { kind, guard }),
        }
    }
}
