//! Rules for `ite`, and for the small trees of constants that tags, lengths and pointers become.

use crate::lang::ast::{BinOp, Sort, UnOp};
use crate::smt::term::MAX_LEAVES;
use crate::smt::{Node, Term, Terms};

impl Terms {
    pub(super) fn choice_rules(&mut self, c: Term, a: Term, b: Term) -> Option<Term> {
        if let Some(c) = self.negated(c) {
            return Some(self.ite(c, b, a));
        }
        let (then, otherwise) = (self.branch(a, c, true), self.branch(b, c, false));
        if (then, otherwise) != (a, b) {
            return Some(self.ite(c, then, otherwise));
        }
        if self.sort(a) == Sort::Bool {
            return self.boolean_choice(c, a, b);
        }
        if self.leaves(a) > 0 && self.leaves(b) > 0 {
            return self.regroup(c, a, b);
        }
        match (self.node(a), self.node(b)) {
            (Node::Unary(op @ UnOp::ZeroExtend(_), x), Node::Unary(other, y))
                if op == other && self.sort(x) == self.sort(y) =>
            {
                let narrow = self.ite(c, x, y);
                Some(self.unary(op, narrow))
            }
            _ => None,
        }
    }

    /// `term` without the choice at its top, if knowing `condition` settles that choice.
    fn branch(&self, term: Term, condition: Term, holds: bool) -> Term {
        match self.node(term) {
            Node::Ite(inner, a, b) => match self.decides(condition, holds, inner) {
                Some(true) => a,
                Some(false) => b,
                None => term,
            },
            _ if term == condition => self.bool(holds),
            _ => term,
        }
    }

    fn boolean_choice(&mut self, c: Term, a: Term, b: Term) -> Option<Term> {
        Some(match (a, b) {
            (Term::TRUE, _) => self.or(c, b),
            (_, Term::FALSE) => self.and(c, a),
            (_, Term::TRUE) => self.implies(c, a),
            (Term::FALSE, _) => {
                let unless = self.not(c);
                self.and(unless, b)
            }
            _ => return None,
        })
    }

    /// Rebuilds a tree with one leaf per value: always for a Rust `bool`, and else once it is too big.
    fn regroup(&mut self, c: Term, a: Term, b: Term) -> Option<Term> {
        let leaves = self.leaves(a) + self.leaves(b);
        let is_flag = self.range(a).1 <= 1 && self.range(b).1 <= 1;
        if leaves <= if is_flag { 2 } else { MAX_LEAVES } {
            return None;
        }
        let (mut values, mut trees) = (Vec::new(), vec![a, b]);
        while let Some(tree) = trees.pop() {
            match self.node(tree) {
                Node::Ite(_, x, y) => trees.extend([x, y]),
                _ => values.push(tree),
            }
        }
        values.sort_unstable_by_key(|&value| self.constant(value));
        values.dedup();
        if values.len() > MAX_LEAVES / 2 {
            return None;
        }
        let mut chain = values[0];
        for &value in &values[1..] {
            let (then, otherwise) = (self.eq(a, value), self.eq(b, value));
            let taken = self.ite(c, then, otherwise);
            chain = self.ite(taken, value, chain);
        }
        Some(chain)
    }

    /// Applies `op` at the leaves, where both operands are trees of constants.
    pub(super) fn push_into_choices(&mut self, op: BinOp, a: Term, b: Term) -> Option<Term> {
        let (left, right) = (self.leaves(a), self.leaves(b));
        // An offset that varies stays apart from its base, which says what object it points into.
        if left == 0 || right == 0 || (op == BinOp::Offset && right > 1) {
            return None;
        }
        let top = |term| match self.node(term) {
            Node::Ite(condition, ..) => Some(condition),
            _ => None,
        };
        if left * right > MAX_LEAVES && top(a) != top(b) {
            return None;
        }
        let condition = top(a).max(top(b))?;
        let [then, otherwise] = [true, false].map(|holds| {
            let (a, b) = (
                self.restrict(a, condition, holds),
                self.restrict(b, condition, holds),
            );
            self.binary(op, a, b)
        });
        Some(self.ite(condition, then, otherwise))
    }

    /// A tree of constants with every choice on `condition` made.
    fn restrict(&mut self, tree: Term, condition: Term, holds: bool) -> Term {
        match self.node(tree) {
            Node::Ite(c, a, b) if c == condition => {
                if holds {
                    a
                } else {
                    b
                }
            }
            Node::Ite(c, a, b) => {
                let (x, y) = (
                    self.restrict(a, condition, holds),
                    self.restrict(b, condition, holds),
                );
                if (x, y) == (a, b) {
                    tree
                } else {
                    self.ite(c, x, y)
                }
            }
            _ => tree,
        }
    }
}
