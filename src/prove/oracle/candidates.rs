//! Guesses at loop invariants, made from the function's own comparisons and constants.

use crate::lang::ast::{BinOp, Sort, UnOp};
use crate::lang::ops::mask;
use crate::prove::walk::{Carried, Walk};
use crate::smt::{Node, Term, Terms};
use rustc_hash::{FxHashMap, FxHashSet};

const MOST_CANDIDATES: usize = 240;
/// The most carried values that are compared with each other.
const MOST_PAIRED: usize = 6;

/// One claim about a loop's carried values, stated three times.
#[derive(Clone, Copy)]
pub struct Candidate {
    /// Of the values before the loop.
    pub first: Term,
    pub current: Term,
    /// Of the values after one more iteration.
    pub next: Term,
    /// Whether it is among the first to go when the solver runs out of work.
    pub is_costly: bool,
}

/// The candidates for one loop, about those of its carried values that are `relevant`.
pub fn for_loop(walk: &mut Walk, index: usize, relevant: &FxHashSet<Term>) -> Vec<Candidate> {
    let repetition = &walk.seen.loops[index];
    let mut carried = repetition.carried.clone();
    carried
        .retain(|it| relevant.contains(&it.current) && walk.terms.sort(it.current) != Sort::Bool);
    let mut maker = Maker {
        terms: &mut walk.terms,
        ages: &walk.ages,
        start: repetition.invariant.index(),
        carried: &carried,
        dependences: FxHashMap::default(),
        claims: Vec::new(),
    };
    maker.about_first_values();
    let simple = maker.claims.len();
    maker.about_progress(&walk.seen.comparisons);
    let costly = simple..maker.claims.len();
    maker.about_comparisons(&walk.seen.comparisons);
    maker.about_pairs();

    let claims = maker.claims;
    let mut firsts = carried.iter().map(|it| (it.current, it.first)).collect();
    let mut nexts = carried.iter().map(|it| (it.current, it.next)).collect();
    let mut seen = FxHashSet::from_iter([Term::TRUE, Term::FALSE]);
    let mut candidates = Vec::new();
    for (position, current) in claims
        .into_iter()
        .enumerate()
        .filter(|it| seen.insert(it.1))
    {
        let first = walk.terms.substitute(current, &mut firsts);
        if first != Term::FALSE && candidates.len() < MOST_CANDIDATES {
            let next = walk.terms.substitute(current, &mut nexts);
            candidates.push(Candidate {
                first,
                current,
                next,
                is_costly: costly.contains(&position),
            });
        }
    }
    candidates
}

/// What a term's value depends on, as seen from one loop.
#[derive(Clone, Copy, Default)]
struct Dependence {
    /// A bit for each of the first 64 carried values.
    carried: u64,
    /// Whether it may differ between iterations for any other reason.
    varies: bool,
}

impl Dependence {
    fn is_fixed(self) -> bool {
        self.carried == 0 && !self.varies
    }
}

struct Maker<'a> {
    terms: &'a mut Terms,
    ages: &'a FxHashMap<Term, (usize, Option<Term>)>,
    /// How many terms there were when the loop began.
    start: usize,
    carried: &'a [Carried],
    dependences: FxHashMap<Term, Dependence>,
    claims: Vec<Term>,
}

impl Maker<'_> {
    fn dependence(&mut self, term: Term) -> Dependence {
        if term.index() < self.start {
            return Dependence::default();
        }
        if let Some(&known) = self.dependences.get(&term) {
            return known;
        }
        let mut found = Dependence::default();
        let node = self.terms.node(term);
        if let Node::Var(_) = node {
            let position = self
                .carried
                .iter()
                .take(64)
                .position(|it| it.current == term);
            match (position, self.ages.get(&term)) {
                (Some(position), _) => found.carried = 1 << position,
                (None, Some(&(since, address))) if since <= self.start => {
                    found.varies = address.is_some_and(|it| !self.dependence(it).is_fixed());
                }
                _ => found.varies = true,
            }
        }
        for operand in node.operands() {
            let inner = self.dependence(operand);
            found.carried |= inner.carried;
            found.varies |= inner.varies;
        }
        self.dependences.insert(term, found);
        found
    }

    /// Claims each order between two terms.
    fn order(&mut self, left: Term, right: Term, signed: bool) {
        let less = if signed { BinOp::SignedLt } else { BinOp::Lt };
        for (low, high) in [(left, right), (right, left)] {
            let below = self.terms.binary(less, low, high);
            self.claims.extend([self.terms.not(below), below]);
        }
    }

    fn about_first_values(&mut self) {
        for &Carried { first, current, .. } in self.carried {
            if self.dependence(first).is_fixed() {
                self.order(current, first, false);
            }
        }
    }

    /// How far a value that takes equal steps has come bounds the counters beside it.
    fn about_progress(&mut self, comparisons: &[(Term, Term, bool)]) {
        for &Carried {
            first,
            current,
            next,
        } in self.carried
        {
            let Some(step) = self
                .step(current, next)
                .filter(|_| self.dependence(first).is_fixed())
            else {
                continue;
            };
            let width = self.terms.width(current);
            let (from, to, step) = match step.wrapping_neg() & mask(width) {
                back if back < step => (current, first, back),
                _ => (first, current, step),
            };
            let distance = self.terms.binary(BinOp::Sub, to, from);
            let (zero, step) = (self.terms.bits(width, 0), self.terms.bits(width, step));
            let remainder = self.terms.binary(BinOp::Rem, distance, step);
            self.claims.push(self.terms.eq(remainder, zero));
            for &(_, end, _) in comparisons
                .iter()
                .filter(|it| it.0 == current && from == first)
            {
                if self.dependence(end).is_fixed() && self.terms.constant(end) != Some(0) {
                    let whole = self.terms.binary(BinOp::Sub, end, first);
                    self.claims
                        .push(self.terms.binary(BinOp::Le, distance, whole));
                }
            }
            let steps = self.terms.binary(BinOp::Div, distance, step);
            for counter in self
                .carried
                .iter()
                .take(MOST_PAIRED)
                .filter(|it| it.current != current)
            {
                if self.terms.constant(counter.first).is_some() {
                    let count = self
                        .terms
                        .binary(BinOp::Sub, counter.current, counter.first);
                    let width = UnOp::ZeroExtend(width.max(self.terms.width(count)));
                    let [count, steps] = [count, steps].map(|it| self.terms.unary(width, it));
                    self.claims.push(self.terms.binary(BinOp::Le, count, steps));
                    self.claims.push(self.terms.eq(count, steps));
                }
            }
        }
    }

    /// The constant that an iteration adds, on some path.
    fn step(&mut self, current: Term, next: Term) -> Option<u128> {
        let mut waiting = vec![next];
        for _ in 0..16 {
            let value = waiting.pop()?;
            if let Node::Ite(_, then, otherwise) = self.terms.node(value) {
                waiting.extend([then, otherwise]);
                continue;
            }
            let difference = self.terms.binary(BinOp::Sub, value, current);
            if let Some(step @ 1..) = self.terms.constant(difference) {
                return Some(step);
            }
        }
        None
    }

    fn about_comparisons(&mut self, comparisons: &[(Term, Term, bool)]) {
        let mut seen = FxHashSet::default();
        for &(left, right, signed) in comparisons.iter().rev().filter(|it| seen.insert(**it)) {
            let (one, other) = (self.dependence(left), self.dependence(right));
            if one.carried | other.carried == 0 || self.terms.sort(left) == Sort::Bool {
                continue;
            }
            if !one.varies && !other.varies {
                self.order(left, right, signed);
                let equal = self.terms.eq(left, right);
                self.claims.push(self.terms.not(equal));
            }
            for (bound, fixed, changing) in [(left, one, other), (right, other, one)] {
                for (position, carried) in self.carried.iter().enumerate().take(64) {
                    if fixed.is_fixed() && changing.carried >> position & 1 == 1 {
                        self.bound(carried, bound, signed);
                    }
                }
            }
        }
    }

    fn bound(&mut self, carried: &Carried, bound: Term, signed: bool) {
        let width = self.terms.width(carried.current);
        let bound = match self.terms.constant(bound) {
            Some(value) => self.terms.bits(width, value),
            None if self.terms.width(bound) == width => bound,
            None => return,
        };
        self.order(carried.current, bound, signed);
        if signed && self.dependence(carried.first).is_fixed() {
            self.order(carried.current, carried.first, true);
        }
    }

    fn about_pairs(&mut self) {
        let carried = &self.carried[..self.carried.len().min(MOST_PAIRED)];
        for (position, one) in carried.iter().enumerate() {
            for other in &carried[..position] {
                if self.terms.sort(one.current) == self.terms.sort(other.current) {
                    self.order(one.current, other.current, false);
                }
            }
        }
    }
}
