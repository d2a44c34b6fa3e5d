//! Path conditions, kept as a tree of conjuncts so that a join can drop what its branch added.

use crate::lang::ast::UnOp;
use crate::smt::{Node, Term, Terms};

/// How many of a path's latest conjuncts are searched for a repeated condition.
const RECENT: usize = 48;

/// A path comes after every path that it extends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Path(usize);

struct Step {
    before: Path,
    conjunct: Term,
    whole: Term,
}

pub struct Paths {
    steps: Vec<Step>,
}

impl Paths {
    pub const START: Path = Path(0);

    pub fn new() -> Self {
        let start = Step {
            before: Self::START,
            conjunct: Term::TRUE,
            whole: Term::TRUE,
        };
        Self { steps: vec![start] }
    }

    pub fn guard(&self, path: Path) -> Term {
        self.steps[path.0].whole
    }

    /// Whether the condition holds on the path, if that is plain.
    pub fn decides(&self, terms: &Terms, mut path: Path, condition: Term) -> Option<bool> {
        if let Some(value) = terms.constant(condition) {
            return Some(value != 0);
        }
        let literal = |term| match terms.node(term) {
            Node::Unary(UnOp::Not, atom) => (atom, false),
            _ => (term, true),
        };
        let (atom, sign) = literal(condition);
        for _ in 0..RECENT {
            let step = &self.steps[path.0];
            match literal(step.conjunct) {
                (known, known_sign) if known == atom => return Some(sign == known_sign),
                _ if path == Self::START => break,
                _ => path = step.before,
            }
        }
        None
    }

    /// The path on which `conjunct` holds too, unless it plainly cannot.
    pub fn extend(&mut self, terms: &mut Terms, path: Path, conjunct: Term) -> Option<Path> {
        if let Some(holds) = self.decides(terms, path, conjunct) {
            return holds.then_some(path);
        }
        let whole = terms.and(self.guard(path), conjunct);
        self.steps.push(Step {
            before: path,
            conjunct,
            whole,
        });
        Some(Path(self.steps.len() - 1))
    }

    /// The union of two paths that exclude each other, and a term that tells the first from the second.
    pub fn join(&mut self, terms: &mut Terms, first: Path, second: Path) -> (Path, Term) {
        let mut ends = [first, second];
        let mut rest = [Term::TRUE; 2];
        let mut earliest = rest;
        while ends[0] != ends[1] {
            let later = usize::from(ends[1] > ends[0]);
            let step = &self.steps[ends[later].0];
            rest[later] = terms.and(step.conjunct, rest[later]);
            (earliest[later], ends[later]) = (step.conjunct, step.before);
        }
        let forked = terms.not(earliest[0]) == earliest[1];
        let either = if forked && rest == earliest {
            Term::TRUE
        } else {
            terms.or(rest[0], rest[1])
        };
        let joined = self.extend(terms, ends[0], either).unwrap_or(ends[0]);
        (joined, if forked { earliest[0] } else { rest[0] })
    }
}
