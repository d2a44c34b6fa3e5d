//! Rules for the Boolean connectives, chiefly those that shrink guards where branches join.

use crate::lang::ast::{BinOp, UnOp};
use crate::smt::{Node, Term, Terms};

/// How far the structural tests look into their operands.
const LOOK: u32 = 2;

impl Terms {
    /// The conjunction, without the conjuncts that others plainly imply; `None` if over `most` are left.
    pub fn strongest(&mut self, conjuncts: &[Term], most: usize) -> Option<Term> {
        let (mut pending, mut kept) = (conjuncts.to_vec(), Vec::new());
        while let Some(next) = pending.pop() {
            let implies = |a, b| self.decides(a, true, b) == Some(true);
            if let Some((a, b)) = self.operands_of(BinOp::And, next) {
                pending.extend([a, b]);
            } else if !kept.iter().any(|&it| implies(it, next)) {
                kept.retain(|&it| !implies(next, it));
                kept.push(next);
            }
            if kept.len() > most {
                return None;
            }
        }
        kept.sort_unstable();
        Some(self.all(kept))
    }

    pub(super) fn boolean_rules(&mut self, op: BinOp, a: Term, b: Term) -> Option<Term> {
        match op {
            BinOp::And | BinOp::Or => self.connective_rules(op, a, b),
            BinOp::Xor => {
                let same = self.eq(a, b);
                Some(self.not(same))
            }
            BinOp::Eq => match (self.negated(a), self.negated(b)) {
                _ if b == Term::TRUE => Some(a),
                _ if b == Term::FALSE => Some(self.not(a)),
                _ if a == b => Some(Term::TRUE),
                (Some(a), _) => Some(self.binary(BinOp::Xor, a, b)),
                (_, Some(b)) => Some(self.binary(BinOp::Xor, a, b)),
                _ => None,
            },
            _ => None,
        }
    }

    pub(super) fn negated(&self, term: Term) -> Option<Term> {
        match self.node(term) {
            Node::Unary(UnOp::Not, inner) => Some(inner),
            _ => None,
        }
    }

    /// The operands, if the term applies `op`.
    pub(super) fn operands_of(&self, op: BinOp, term: Term) -> Option<(Term, Term)> {
        match self.node(term) {
            Node::Binary(found, a, b) if found == op => Some((a, b)),
            _ => None,
        }
    }

    /// The comments show `and`; the rules for `or` are their duals.
    fn connective_rules(&mut self, op: BinOp, a: Term, b: Term) -> Option<Term> {
        let neutral = op == BinOp::And;
        let dual = if neutral { BinOp::Or } else { BinOp::And };
        if self.constant(b).is_some() {
            return Some(if b == self.bool(neutral) { a } else { b });
        }
        for (x, y) in [(a, b), (b, a)] {
            match self.decides(x, neutral, y) {
                Some(value) if value == neutral => return Some(x),
                Some(value) => return Some(self.bool(value)),
                None => {}
            }
        }
        for (x, y) in [(a, b), (b, a)] {
            let Some((p, q)) = self.operands_of(dual, y) else {
                continue;
            };
            for (p, q) in [(p, q), (q, p)] {
                // x and (not x or q) = x and q
                if self.decides(x, neutral, p) == Some(!neutral) {
                    return Some(self.binary(op, x, q));
                }
                // (p or r) and (p or q) = p or (r and q)
                if let Some((r, s)) = self.operands_of(dual, x).filter(|&(r, s)| r == p || s == p) {
                    let rest = self.binary(op, if r == p { s } else { r }, q);
                    return Some(self.binary(dual, p, rest));
                }
            }
        }
        None
    }

    /// The value that `question` plainly has wherever `fact` has the value `holds`.
    pub fn decides(&self, fact: Term, holds: bool, question: Term) -> Option<bool> {
        self.decides_within(fact, holds, question, LOOK)
    }

    fn decides_within(&self, fact: Term, holds: bool, question: Term, look: u32) -> Option<bool> {
        let (fact, holds) = self.negated(fact).map_or((fact, holds), |it| (it, !holds));
        let (question, flip) = self
            .negated(question)
            .map_or((question, false), |it| (it, true));
        if fact == question {
            return Some(holds != flip);
        }
        let joined = if holds { BinOp::And } else { BinOp::Or };
        let answer = match (self.node(fact), self.node(question)) {
            (Node::Binary(known, x, k), Node::Binary(asked, y, l))
                if x == y && matches!(known, BinOp::Eq | BinOp::Lt | BinOp::Le) =>
            {
                self.compare_bounds((known, k), holds, (asked, l))
            }
            _ if look == 0 => None,
            (_, asked) => {
                let by_parts = match asked {
                    Node::Binary(op @ (BinOp::And | BinOp::Or), p, q) => {
                        let part = |it| self.decides_within(fact, holds, it, look - 1);
                        let wins = Some(op == BinOp::Or);
                        match (part(p), part(q)) {
                            (p, q) if p == wins || q == wins => wins,
                            (p, q) => p.and(q),
                        }
                    }
                    _ => None,
                };
                by_parts.or_else(|| {
                    let (p, q) = self.operands_of(joined, fact)?;
                    let from = |it| self.decides_within(it, holds, question, look - 1);
                    from(p).or_else(|| from(q))
                })
            }
        };
        answer.map(|answer| answer != flip)
    }

    /// Decides one comparison of a term with a constant from another of the same term.
    fn compare_bounds(
        &self,
        known: (BinOp, Term),
        holds: bool,
        asked: (BinOp, Term),
    ) -> Option<bool> {
        let order = match (self.constant(known.1), self.constant(asked.1)) {
            (Some(k), Some(l)) => k.cmp(&l),
            _ => self.integer(known.1)?.cmp(self.integer(asked.1)?),
        };
        match (known.0, holds, asked.0) {
            (BinOp::Eq, true, BinOp::Eq) => Some(order.is_eq()),
            (BinOp::Eq, true, BinOp::Lt) => Some(order.is_lt()),
            (BinOp::Eq, true, BinOp::Le) => Some(order.is_le()),
            (BinOp::Eq, ..) => None,
            (known, true, asked) if known == asked && order.is_le() => Some(true),
            (known, false, asked) if known == asked && order.is_ge() => Some(false),
            _ => None,
        }
    }
}
