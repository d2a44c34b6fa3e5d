//! Puts one question to the solver: on integers first, and then on bits.

use super::Oracle;
use super::linear::Linear;
use crate::lang::ast::{BinOp, UnOp};
use crate::smt::{Answer, Node, Solver, Term, Terms};

/// On published crates, a larger query is nearly never settled.
const MOST_TERMS: u64 = 800;
/// The most terms for which a query on integers that settled nothing is followed by a dearer one, and by one on bits.
const MOST_RETRIED: u64 = 250;
const MOST_RETRIED_ON_BITS: u64 = 150;
/// For one query on bits, by the most terms in it. A large one that is not settled soon is not settled later either.
const WORK_ON_BITS: [(u64, u64); 3] = [(60, 400_000), (150, 120_000), (u64::MAX, 25_000)];
/// Z3 can take seconds to build a larger circuit, and counts little of that.
const MAX_ADDERS: u64 = 20_000;
/// A query on bits gets this fraction where little is at stake, or once another of the function's has failed.
const SPARING: u64 = 8;
/// What a query, and each term in it, cost besides the work that the solver counts.
const WORK_TO_START: u64 = 3_000;
const WORK_PER_TERM: u64 = 50;

#[derive(Clone, Copy)]
enum Query {
    /// On integers, with the method that is quickest where no division matters.
    Glance,
    Integers,
    Bits(u64),
}

impl Query {
    /// The most units of work, and how many on bits take as long as one of those.
    fn limit_and_cost(self) -> (u64, u64) {
        match self {
            Query::Glance => (15_000, 1),
            // Later on, Z3's cuts make huge numbers, which take time that it does not count.
            Query::Integers => (48_000, 4),
            Query::Bits(limit) => (limit, 1),
        }
    }
}

impl Oracle {
    /// Gives no answer once the budget is spent. A model becomes the guesser's starting point.
    pub(super) fn solve(&mut self, solver: &mut Solver, conjuncts: Vec<Term>) -> Option<Answer> {
        let cone = self.walk.terms.cone(&conjuncts);
        let (size, budget) = (cone.len() as u64, self.budget);
        let overhead = WORK_TO_START + size * WORK_PER_TERM;
        if size > MOST_TERMS * budget / 100 || self.purse.solving <= overhead {
            return None;
        }
        let terms = &self.walk.terms;
        let mut ask = |terms: &Terms, conjuncts: &[Term], query: Query| {
            let (limit, cost) = query.limit_and_cost();
            let left = self.purse.solving.checked_sub(overhead)?;
            let (allowed, before) = (
                (left / cost).min(limit * budget / 100).max(1),
                solver.work(),
            );
            let answer = match query {
                Query::Glance => solver.glance(terms, conjuncts, allowed),
                _ => solver.solve(terms, conjuncts, allowed),
            };
            let done = solver.work() - before;
            self.purse.solving = left.saturating_sub(cost * done);
            self.spent += overhead + cost * done;
            // The older simplex may give up early, and that is no fault.
            let is_fault =
                done < allowed / 2 && (!matches!(query, Query::Glance) || solver.has_failed());
            if let (Answer::Unknown(reason), true) = (&answer, is_fault) {
                self.solver_failure = Some(reason.clone());
            }
            Some(answer)
        };
        let is_within = |most: u64| size <= most * budget / 100;
        let linear = Linear::of(terms, &conjuncts);
        let on_integers = linear.as_ref().and_then(|linear| {
            let answer = match ask(&linear.terms, &linear.conjuncts, Query::Glance)? {
                Answer::Unknown(_) if self.is_keen && is_within(MOST_RETRIED) => {
                    ask(&linear.terms, &linear.conjuncts, Query::Integers)?
                }
                answer => answer,
            };
            match answer {
                Answer::Sat(integers) => {
                    let mut model = linear.model(integers);
                    let is_real = conjuncts.iter().all(|&it| model.holds(terms, it));
                    is_real.then_some(Answer::Sat(model))
                }
                Answer::Unsat => Some(Answer::Unsat),
                Answer::Unknown(_) => None,
            }
        });
        let fits_bits = (is_within(MOST_RETRIED_ON_BITS) || linear.is_none())
            && adders(terms, &cone) <= MAX_ADDERS * budget / 100;
        let tier = WORK_ON_BITS
            .iter()
            .find(|it| size <= it.0)
            .map_or(0, |it| it.1);
        let on_bits = Query::Bits(match self.is_keen && !self.purse.has_failed_on_bits {
            true => tier,
            false => tier / SPARING,
        });
        let answer = on_integers.or_else(|| fits_bits.then(|| ask(terms, &conjuncts, on_bits))?);
        self.purse.has_failed_on_bits |= matches!(answer, Some(Answer::Unknown(_)));
        if let Some(Answer::Sat(model)) = &answer {
            self.guesser.adopt(terms, &conjuncts, model);
        }
        answer
    }
}

/// Rounding and the special cases make a float's circuit several times as large as an integer's.
fn adders(terms: &Terms, cone: &[Term]) -> u64 {
    let of_floats = cone.iter().map(|&term| match terms.node(term) {
        Node::Binary(BinOp::FloatMul | BinOp::FloatDiv, ..) | Node::Unary(UnOp::FloatSqrt, _) => {
            8 * u64::from(terms.width(term)).pow(2)
        }
        _ => 0,
    });
    terms.adders(cone) + of_floats.sum::<u64>()
}
