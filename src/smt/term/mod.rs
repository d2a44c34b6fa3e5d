//! The arena of terms, in which equal terms are one term.

pub(super) mod facts;

use facts::Facts;

use crate::lang::ast::{BinOp, Sort, UnOp};
use crate::lang::ops::mask;
use num_bigint::BigInt;
use rustc_hash::{FxHashMap, FxHashSet};

/// A term in a [`Terms`]. Its operands are always smaller than it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(u32);

impl Term {
    pub const FALSE: Term = Term(0);
    pub const TRUE: Term = Term(1);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The top of a term.
///
/// The simplifier leaves no `Le`, `SignedLe` or extended Boolean on bit-vectors, and no shift by a
/// constant: they become `Not` of `Lt`, `Ite`, and `Extract` with `Concat` or an extension.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// A Boolean or a bit-vector.
    Const(u128),
    /// An unbounded integer, which [`Terms::integer`] reads.
    Int(u32),
    /// Variables are numbered from zero, in the order of their making.
    Var(u32),
    Unary(UnOp, Term),
    Binary(BinOp, Term, Term),
    Ite(Term, Term, Term),
}

impl Node {
    pub fn operands(self) -> impl DoubleEndedIterator<Item = Term> {
        let (operands, count) = match self {
            Node::Const(_) | Node::Int(_) | Node::Var(_) => ([Term::FALSE; 3], 0),
            Node::Unary(_, a) => ([a; 3], 1),
            Node::Binary(_, a, b) => ([a, b, b], 2),
            Node::Ite(c, a, b) => ([c, a, b], 3),
        };
        operands.into_iter().take(count)
    }
}

/// The set of theories that a solver needs for a term.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Theories(u8);

impl Theories {
    pub const BITS: Theories = Theories(1);
    pub const FLOATS: Theories = Theories(2);
    pub const INTEGERS: Theories = Theories(4);
    pub const NONLINEAR: Theories = Theories(8);
    /// A product of constants that is too large to compute, and that no solver is shown.
    pub const HUGE: Theories = Theories(16);

    pub fn with(self, other: Theories) -> Theories {
        Theories(self.0 | other.0)
    }

    pub fn contains(self, other: Theories) -> bool {
        self.0 & other.0 == other.0
    }
}

#[derive(Clone)]
struct Entry {
    node: Node,
    sort: Sort,
    theories: Theories,
    /// For a constant or a small tree of choices between constants, how many; otherwise zero.
    leaves: u8,
    /// For a bit-vector that is no constant, an index into `Terms::facts`.
    facts: u32,
}

/// The most constants in a tree of choices that operators are still pushed into.
pub(super) const MAX_LEAVES: usize = 32;

/// Makes and owns terms. Every constructor simplifies.
#[derive(Clone)]
pub struct Terms {
    entries: Vec<Entry>,
    facts: Vec<Facts>,
    integers: Vec<BigInt>,
    variables: u32,
    known_bits: FxHashMap<(u128, u8), Term>,
    known_integers: FxHashMap<BigInt, Term>,
    known_nodes: FxHashMap<Node, Term>,
    /// How many rewrites are in progress, one inside the other.
    pub(super) depth: u32,
    /// The width of an address.
    pub word: u8,
}

impl Default for Terms {
    fn default() -> Self {
        Self::new()
    }
}

impl Terms {
    pub fn new() -> Terms {
        let mut terms = Terms {
            word: Sort::POINTER.width(),
            entries: Vec::new(),
            facts: Vec::new(),
            integers: Vec::new(),
            variables: 0,
            known_bits: FxHashMap::default(),
            known_integers: FxHashMap::default(),
            known_nodes: FxHashMap::default(),
            depth: 0,
        };
        terms.push(Node::Const(0), Sort::Bool, None);
        terms.push(Node::Const(1), Sort::Bool, None);
        terms
    }

    #[expect(
        clippy::len_without_is_empty,
        reason = "true and false are always there"
    )]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn node(&self, term: Term) -> Node {
        self.entries[term.index()].node
    }

    #[inline]
    pub fn sort(&self, term: Term) -> Sort {
        self.entries[term.index()].sort
    }

    #[inline]
    pub fn width(&self, term: Term) -> u8 {
        self.sort(term).width()
    }

    pub fn theories(&self, term: Term) -> Theories {
        self.entries[term.index()].theories
    }

    /// The value of a Boolean or bit-vector constant.
    #[inline]
    pub fn constant(&self, term: Term) -> Option<u128> {
        match self.node(term) {
            Node::Const(value) => Some(value),
            _ => None,
        }
    }

    /// The value of an integer constant.
    pub fn integer(&self, term: Term) -> Option<&BigInt> {
        match self.node(term) {
            Node::Int(index) => Some(&self.integers[index as usize]),
            _ => None,
        }
    }

    /// Unsigned bounds, both inclusive, on a Boolean or a bit-vector.
    pub fn range(&self, term: Term) -> (u128, u128) {
        let facts = self.facts(term);
        (facts.low, facts.high)
    }

    /// Signed bounds, both inclusive, on a bit-vector.
    pub fn signed_range(&self, term: Term) -> (i128, i128) {
        let facts = self.facts(term);
        (facts.signed_low, facts.signed_high)
    }

    /// The bits that are always zero, and those that are always one.
    pub fn known_bits(&self, term: Term) -> (u128, u128) {
        let facts = self.facts(term);
        (facts.zeros, facts.ones)
    }

    #[inline]
    pub fn bool(&self, value: bool) -> Term {
        Term(value.into())
    }

    /// The constant with the lowest `width` bits of `value`.
    #[inline]
    pub fn bits(&mut self, width: u8, value: u128) -> Term {
        let value = value & mask(width);
        if let Some(&term) = self.known_bits.get(&(value, width)) {
            return term;
        }
        let term = self.push(Node::Const(value), Sort::Bits(width), None);
        self.known_bits.insert((value, width), term);
        term
    }

    pub fn int(&mut self, value: BigInt) -> Term {
        if let Some(&term) = self.known_integers.get(&value) {
            return term;
        }
        let term = self.push(Node::Int(self.integers.len() as u32), Sort::Int, None);
        self.integers.push(value.clone());
        self.known_integers.insert(value, term);
        term
    }

    /// The constant `value` in any sort.
    #[inline]
    pub fn literal(&mut self, sort: Sort, value: u128) -> Term {
        match sort {
            Sort::Bool => self.bool(value != 0),
            Sort::Int => self.int(value.into()),
            Sort::Bits(width) => self.bits(width, value),
        }
    }

    /// A new variable.
    pub fn fresh(&mut self, sort: Sort) -> Term {
        self.fresh_in(sort, 0, u128::MAX)
    }

    /// A new variable, which for a bit-vector lies in `low..=high`. Solvers assert that range.
    pub fn fresh_in(&mut self, sort: Sort, low: u128, high: u128) -> Term {
        let facts = match sort {
            Sort::Bits(width) => {
                let high = high.min(mask(width));
                assert!(low <= high, "a variable needs a value");
                Some(Facts::between(width, low, high))
            }
            _ => None,
        };
        self.variables += 1;
        self.push(Node::Var(self.variables - 1), sort, facts)
    }

    /// Roughly how many adders the products and quotients among these terms become in a solver.
    pub fn adders(&self, terms: &[Term]) -> u64 {
        use BinOp::*;
        let adders = |&term: &Term| match self.node(term) {
            Node::Binary(
                Mul | Div | Rem | SignedDiv | SignedRem | MulOverflows | SignedMulOverflows,
                left,
                _,
            ) => u64::from(self.width(left)).pow(2),
            _ => 0,
        };
        terms.iter().map(adders).sum()
    }

    /// The roots and everything inside them, operands first.
    pub fn cone(&self, roots: &[Term]) -> Vec<Term> {
        let mut seen: FxHashSet<Term> = FxHashSet::default();
        let mut cone: Vec<Term> = roots.to_vec();
        cone.retain(|&root| seen.insert(root));
        let mut next = 0;
        while let Some(&term) = cone.get(next) {
            cone.extend(self.node(term).operands().filter(|&it| seen.insert(it)));
            next += 1;
        }
        cone.sort_unstable();
        cone
    }

    /// The goal split at every `&&`, from left to right, but for the conjunctions in `known`. Adds the others to those.
    pub fn split_conjunction(&self, goal: Term, known: &mut FxHashSet<Term>) -> Vec<Term> {
        let (mut found, mut waiting) = (Vec::new(), vec![goal]);
        while let Some(term) = waiting.pop() {
            match self.node(term) {
                Node::Binary(BinOp::And, left, right) if known.insert(term) => {
                    waiting.extend([right, left])
                }
                Node::Binary(BinOp::And, ..) => {}
                _ => found.push(term),
            }
        }
        found
    }

    /// The variables in a term, oldest first.
    pub fn variables(&self, term: Term) -> Vec<Term> {
        let mut cone = self.cone(&[term]);
        cone.retain(|&it| matches!(self.node(it), Node::Var(_)));
        cone
    }

    /// Rebuilds `root` with each key of `replaced` swapped for its value. The map also gains every
    /// term rebuilt, so that later calls with it share the work.
    pub fn substitute(&mut self, root: Term, replaced: &mut FxHashMap<Term, Term>) -> Term {
        let mut stack = vec![root];
        while let Some(&term) = stack.last() {
            if replaced.contains_key(&term) {
                stack.pop();
                continue;
            }
            let (node, waiting) = (self.node(term), stack.len());
            stack.extend(node.operands().filter(|it| !replaced.contains_key(it)));
            if stack.len() > waiting {
                continue;
            }
            let rebuilt = match node {
                Node::Const(_) | Node::Int(_) | Node::Var(_) => term,
                _ if node.operands().all(|it| replaced[&it] == it) => term,
                Node::Unary(op, a) => self.unary(op, replaced[&a]),
                Node::Binary(op, a, b) => self.binary(op, replaced[&a], replaced[&b]),
                Node::Ite(c, a, b) => self.ite(replaced[&c], replaced[&a], replaced[&b]),
            };
            replaced.insert(term, rebuilt);
        }
        replaced[&root]
    }

    pub(super) fn facts(&self, term: Term) -> Facts {
        let entry = &self.entries[term.index()];
        match (entry.node, entry.sort) {
            (Node::Const(value), sort) => Facts::exactly(sort.width(), value),
            (_, Sort::Bits(_)) => self.facts[entry.facts as usize],
            (_, Sort::Bool) => Facts::any(1),
            (_, Sort::Int) => Facts::any(128),
        }
    }

    pub(super) fn leaves(&self, term: Term) -> usize {
        self.entries[term.index()].leaves.into()
    }

    /// The term for an operator's node as it stands, or its value if it can have only one.
    pub(super) fn intern(&mut self, node: Node) -> Term {
        if let Some(&term) = self.known_nodes.get(&node) {
            return term;
        }
        let sort = match node {
            Node::Unary(op, a) => op.sort(self.sort(a)),
            Node::Binary(op, a, b) => op.sort(self.sort(a), self.sort(b)),
            Node::Ite(_, a, _) => self.sort(a),
            Node::Const(_) | Node::Int(_) | Node::Var(_) => unreachable!("not an operator"),
        };
        let facts = matches!(sort, Sort::Bits(_)).then(|| Facts::of(self, node, sort.width()));
        let term = match facts {
            Some(facts) if facts.low == facts.high => self.bits(sort.width(), facts.low),
            _ => self.push(node, sort, facts),
        };
        self.known_nodes.insert(node, term);
        term
    }

    fn push(&mut self, node: Node, sort: Sort, facts: Option<Facts>) -> Term {
        let leaves = match node {
            Node::Const(_) => 1,
            Node::Ite(_, a, b) if self.leaves(a) > 0 && self.leaves(b) > 0 => {
                self.leaves(a) + self.leaves(b)
            }
            _ => 0,
        };
        let theories = (node.operands().map(|it| self.theories(it)))
            .fold(self.own_theory(node, sort), Theories::with);
        self.entries.push(Entry {
            node,
            sort,
            theories,
            leaves: if leaves > MAX_LEAVES { 0 } else { leaves as u8 },
            facts: self.facts.len() as u32,
        });
        self.facts.extend(facts);
        Term(u32::try_from(self.entries.len() - 1).expect("fewer than 2^32 terms"))
    }

    fn own_theory(&self, node: Node, sort: Sort) -> Theories {
        use BinOp::*;
        match (node, sort) {
            (Node::Binary(Mul, a, _), Sort::Int) if self.integer(a).is_some() => Theories::HUGE,
            (Node::Binary(Mul | Div | Rem, _, b), Sort::Int) if self.integer(b).is_none() => {
                Theories::NONLINEAR
            }
            (Node::Unary(op, _), _) if is_float_unary(op) => Theories::FLOATS,
            (Node::Binary(op, ..), _) if is_float_binary(op) => Theories::FLOATS,
            (_, Sort::Int) => Theories::INTEGERS,
            (_, Sort::Bits(_)) => Theories::BITS,
            (_, Sort::Bool) => Theories::default(),
        }
    }
}

fn is_float_unary(op: UnOp) -> bool {
    gives_float(Node::Unary(op, Term::FALSE))
        || matches!(op, UnOp::FloatToSigned(_) | UnOp::FloatToUnsigned(_))
}

fn is_float_binary(op: BinOp) -> bool {
    use BinOp::*;
    matches!(
        op,
        FloatAdd | FloatSub | FloatMul | FloatDiv | FloatEq | FloatLt | FloatLe
    )
}

/// Whether the node computes a float, so that its bits are unspecified when it is a NaN.
#[inline]
pub(super) fn gives_float(node: Node) -> bool {
    use {BinOp::*, UnOp::*};
    matches!(
        node,
        Node::Binary(FloatAdd | FloatSub | FloatMul | FloatDiv, ..)
            | Node::Unary(
                FloatSqrt | FloatRound(_) | FloatToFloat(_) | SignedToFloat(_) | UnsignedToFloat(_),
                _
            )
    )
}
