//! The constructors of terms, which fold constants and then try the rules for their operator.
//!
//! A rule returns `None` to leave the node as it is. No rule may rely on another having fired,
//! since all of them stop at a fixed depth.

mod arithmetic;
mod boolean;
mod choice;
mod comparison;
mod integer;
mod slices;

use super::term::{Node, Term, Terms, gives_float};
use crate::lang::ast::{BinOp, Sort, UnOp};
use crate::lang::ops;

/// How deep rewrites nest. It keeps the stack small on terms of any depth.
const MAX_DEPTH: u32 = 96;

impl Terms {
    #[inline]
    pub fn unary(&mut self, op: UnOp, operand: Term) -> Term {
        let node = Node::Unary(op, operand);
        if let Some(value) = self.constant(operand) {
            let sort = self.sort(operand);
            return self.folded(node, op.sort(sort), ops::unary(op, sort.width(), value));
        }
        self.rewrite(node)
    }

    #[inline]
    pub fn binary(&mut self, op: BinOp, left: Term, right: Term) -> Term {
        let node = Node::Binary(op, left, right);
        if let (Some(a), Some(b)) = (self.constant(left), self.constant(right)) {
            let sort = op.sort(self.sort(left), self.sort(right));
            return self.folded(node, sort, ops::binary(op, self.width(right), a, b));
        }
        self.rewrite(node)
    }

    #[inline]
    pub fn ite(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        debug_assert_eq!(self.sort(then), self.sort(otherwise));
        match condition {
            Term::FALSE => otherwise,
            Term::TRUE => then,
            _ if then == otherwise => then,
            _ => self.rewrite(Node::Ite(condition, then, otherwise)),
        }
    }

    pub fn not(&mut self, operand: Term) -> Term {
        self.unary(UnOp::Not, operand)
    }

    pub fn and(&mut self, left: Term, right: Term) -> Term {
        self.binary(BinOp::And, left, right)
    }

    pub fn or(&mut self, left: Term, right: Term) -> Term {
        self.binary(BinOp::Or, left, right)
    }

    pub fn eq(&mut self, left: Term, right: Term) -> Term {
        self.binary(BinOp::Eq, left, right)
    }

    pub fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        let unless = self.not(premise);
        self.or(unless, conclusion)
    }

    /// The conjunction of Booleans.
    pub fn all(&mut self, operands: impl IntoIterator<Item = Term>) -> Term {
        (operands.into_iter()).fold(Term::TRUE, |all, next| self.and(all, next))
    }

    /// The disjunction of Booleans.
    pub fn any(&mut self, operands: impl IntoIterator<Item = Term>) -> Term {
        (operands.into_iter()).fold(Term::FALSE, |any, next| self.or(any, next))
    }

    pub fn extract(&mut self, operand: Term, low: u8, width: u8) -> Term {
        self.unary(UnOp::Extract { low, width }, operand)
    }

    pub fn concat(&mut self, high: Term, low: Term) -> Term {
        self.binary(BinOp::Concat, high, low)
    }

    /// Applies `op` with a constant of the left operand's width on the right.
    fn with_constant(&mut self, op: BinOp, left: Term, right: u128) -> Term {
        let right = self.bits(self.width(left), right);
        self.binary(op, left, right)
    }

    /// A NaN that an operator computes is not folded, since Rust does not say which bits it has.
    #[inline]
    fn folded(&mut self, node: Node, sort: Sort, value: u128) -> Term {
        if gives_float(node) && ops::float(value, sort.width()).is_nan() {
            return self.intern(node);
        }
        self.literal(sort, value)
    }

    fn rewrite(&mut self, mut node: Node) -> Term {
        if let Node::Binary(op, a, b) = node {
            debug_assert!(
                op == BinOp::Concat || self.sort(a) == self.sort(b),
                "{op:?}"
            );
            if commutes(op) && self.rank(b) < self.rank(a) {
                node = Node::Binary(op, b, a);
            }
        }
        if self.depth >= MAX_DEPTH {
            return self.intern(node);
        }
        self.depth += 1;
        let rewritten = match node {
            Node::Unary(op, a) => self.unary_rules(op, a),
            Node::Binary(op, a, b) => self.binary_rules(op, a, b),
            Node::Ite(c, a, b) => self.choice_rules(c, a, b),
            Node::Const(_) | Node::Int(_) | Node::Var(_) => None,
        };
        self.depth -= 1;
        rewritten.unwrap_or_else(|| self.intern(node))
    }

    /// The order of a commutative operator's operands: by age, with constants last.
    fn rank(&self, term: Term) -> (bool, Term) {
        (
            matches!(self.node(term), Node::Const(_) | Node::Int(_)),
            term,
        )
    }

    fn unary_rules(&mut self, op: UnOp, a: Term) -> Option<Term> {
        match (op, self.node(a)) {
            _ if self.sort(a) == Sort::Int => Some(self.negate_integer(a)),
            (UnOp::Not | UnOp::Neg, Node::Unary(inner, x)) if inner == op => Some(x),
            (UnOp::ZeroExtend(width), _) if self.sort(a) == Sort::Bool => {
                let (one, zero) = (self.bits(width, 1), self.bits(width, 0));
                Some(self.ite(a, one, zero))
            }
            (_, Node::Ite(c, x, y)) if self.leaves(a) > 0 => {
                let (x, y) = (self.unary(op, x), self.unary(op, y));
                Some(self.ite(c, x, y))
            }
            (UnOp::ZeroExtend(width), _) => self.zero_extend_rules(a, width),
            (UnOp::SignExtend(width), _) => self.sign_extend_rules(a, width),
            (UnOp::Extract { low, width }, _) => self.extract_rules(a, low, width),
            _ => None,
        }
    }

    fn binary_rules(&mut self, op: BinOp, a: Term, b: Term) -> Option<Term> {
        use BinOp::*;
        match self.sort(a) {
            Sort::Bool => return self.boolean_rules(op, a, b),
            Sort::Int => return self.integer_rules(op, a, b),
            Sort::Bits(_) => {}
        }
        if let Some(pushed) = self.push_into_choices(op, a, b) {
            return Some(pushed);
        }
        match op {
            Add => self.add_rules(a, b),
            Sub => self.subtract_rules(a, b),
            Offset => self.offset_rules(a, b),
            Mul => self.multiply_rules(a, b),
            Div | Rem => self.divide_rules(op, a, b),
            SignedDiv | SignedRem => self.signed_divide_rules(op, a, b),
            MulOverflows | SignedMulOverflows => self.overflow_rules(op, a, b),
            And | Or | Xor => self.bitwise_rules(op, a, b),
            Shl | Shr | SignedShr => self.shift_rules(op, a, b),
            Concat => self.concat_rules(a, b),
            Eq => self.equal_rules(a, b),
            Lt => self.less_rules(a, b),
            SignedLt => self.signed_less_rules(a, b),
            Le | SignedLe => {
                let greater = self.binary(if op == Le { Lt } else { SignedLt }, b, a);
                Some(self.not(greater))
            }
            FloatAdd | FloatSub | FloatMul | FloatDiv | FloatEq | FloatLt | FloatLe => None,
        }
    }
}

fn commutes(op: BinOp) -> bool {
    use BinOp::*;
    matches!(
        op,
        Add | Mul | And | Or | Xor | Eq | MulOverflows | SignedMulOverflows
    )
}
