//! What the start of a path has decided. Terms are rewritten under those decisions, which removes
//! the merges of other paths' values and leaves conditions on the inputs alone.

use crate::lang::ast::{BinOp, Sort};
use crate::smt::{Node, Term, Terms};
use rustc_hash::FxHashMap;

/// How many of the latest facts a new condition is compared with.
const RECALL: usize = 32;

#[derive(Default)]
pub(super) struct Prefix {
    facts: Vec<Term>,
    /// Each term is equal to its entry wherever the facts hold.
    rewritten: FxHashMap<Term, Term>,
    /// The changes to `rewritten`, with what they replaced.
    trail: Vec<(Term, Option<Term>)>,
}

#[derive(Clone, Copy)]
pub(super) struct Mark {
    facts: usize,
    trail: usize,
}

impl Prefix {
    pub fn facts(&self) -> &[Term] {
        &self.facts
    }

    pub fn since(&self, mark: Mark) -> &[Term] {
        &self.facts[mark.facts..]
    }

    pub fn holds(&self, fact: Term) -> bool {
        self.rewritten.get(&fact) == Some(&Term::TRUE)
    }

    pub fn mark(&self) -> Mark {
        Mark {
            facts: self.facts.len(),
            trail: self.trail.len(),
        }
    }

    pub fn undo(&mut self, mark: Mark) {
        self.facts.truncate(mark.facts);
        for (term, old) in self.trail.drain(mark.trail..).rev() {
            match old {
                Some(old) => self.rewritten.insert(term, old),
                None => self.rewritten.remove(&term),
            };
        }
    }

    /// Adds a condition that `simplify` gave, or the negation of one.
    pub fn assume(&mut self, terms: &mut Terms, condition: Term) {
        let mut pending = vec![condition];
        while let Some(fact) = pending.pop() {
            let negation = terms.not(fact);
            match (terms.node(fact), terms.node(negation)) {
                (Node::Binary(BinOp::And, a, b), _) => pending.extend([b, a]),
                (_, Node::Binary(BinOp::Or, a, b)) => {
                    pending.extend([b, a].map(|it| terms.not(it)))
                }
                _ if fact == Term::TRUE => {}
                _ => self.facts.push(fact),
            }
            self.set(fact, Term::TRUE);
            self.set(negation, Term::FALSE);
        }
    }

    fn set(&mut self, term: Term, to: Term) {
        self.trail.push((term, self.rewritten.insert(term, to)));
    }

    /// The term's rewriting, or else the term itself as the one to rewrite first.
    fn known(&self, terms: &Terms, term: Term) -> Result<Term, Term> {
        match (self.rewritten.get(&term), terms.node(term)) {
            (_, Node::Const(_) | Node::Int(_)) | (None, Node::Var(_)) => Ok(term),
            // The rewriting may have been assumed since.
            (Some(first), _) => Ok(*self.rewritten.get(first).unwrap_or(first)),
            (None, _) => Err(term),
        }
    }

    pub fn simplify(&mut self, terms: &mut Terms, root: Term) -> Term {
        let mut waiting = Vec::new();
        loop {
            let term = match (waiting.last(), self.known(terms, root)) {
                (Some(&term), _) | (None, Err(term)) => term,
                (None, Ok(done)) => return done,
            };
            match self.step(terms, term) {
                Err(operand) => waiting.push(operand),
                Ok(mut rebuilt) => {
                    if terms.sort(rebuilt) == Sort::Bool && terms.constant(rebuilt).is_none() {
                        let mut latest = self.facts.iter().rev().take(RECALL);
                        let decided = latest.find_map(|&it| terms.decides(it, true, rebuilt));
                        rebuilt = decided.map_or(rebuilt, |it| terms.bool(it));
                    }
                    self.set(term, rebuilt);
                    waiting.pop();
                }
            }
        }
    }

    fn step(&self, terms: &mut Terms, term: Term) -> Result<Term, Term> {
        Ok(match terms.node(term) {
            Node::Unary(op, a) => terms.unary(op, self.known(terms, a)?),
            Node::Binary(op, a, b) => match (self.known(terms, a)?, self.known(terms, b)?) {
                same if same == (a, b) => term,
                (a, b) => terms.binary(op, a, b),
            },
            Node::Ite(c, a, b) => match self.known(terms, c)? {
                Term::TRUE => self.known(terms, a)?,
                Term::FALSE => self.known(terms, b)?,
                c => terms.ite(c, self.known(terms, a)?, self.known(terms, b)?),
            },
            Node::Const(_) | Node::Int(_) | Node::Var(_) => term,
        })
    }
}
