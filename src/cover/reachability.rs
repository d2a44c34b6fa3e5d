//! The reachability verification condition of a passive procedure.
//!
//! The paper defines a variable `R` for each block, true when a terminating execution visits it.
//! Here each choice is explicit, so a valuation has one execution, and `R` is the block's guard
//! under the one assertion [`Passive::terminates`]. Nothing else is asserted, so a query mentions
//! only the assignments that its guards depend on.

use crate::lang::ast::{BlockId, ProcId};
use crate::smt::{Model, Term, Terms};
use crate::transform::Passive;
use std::collections::BTreeMap;

pub struct Reachability<'p> {
    passive: &'p Passive,
    /// By clone, in ascending order.
    successors: Vec<Vec<usize>>,
}

impl<'p> Reachability<'p> {
    pub fn of(passive: &'p Passive) -> Self {
        let mut successors = vec![Vec::new(); passive.blocks.len()];
        for (index, clone) in passive.blocks.iter().enumerate() {
            for &predecessor in &clone.predecessors {
                successors[predecessor].push(index);
            }
        }
        successors.iter_mut().for_each(Vec::dedup);
        Reachability {
            passive,
            successors,
        }
    }

    pub fn successors(&self, clone: usize) -> &[usize] {
        &self.successors[clone]
    }

    /// When execution visits any clone of each block. So covering one clone covers them all,
    /// which is the paper's `RemoveDoubles`.
    pub fn blocks(&self, terms: &mut Terms) -> BTreeMap<(ProcId, BlockId), Term> {
        let mut blocks = BTreeMap::new();
        for clone in self
            .passive
            .blocks
            .iter()
            .filter(|it| it.first_statement == 0)
        {
            let reach = blocks
                .entry((clone.procedure, clone.block))
                .or_insert(Term::FALSE);
            *reach = terms.or(*reach, clone.guard);
        }
        blocks
    }

    /// The clones that the model's execution visits, in order.
    pub fn path(&self, terms: &Terms, model: &mut Model) -> Vec<usize> {
        let first = (!self.successors.is_empty()).then_some(0);
        let next = |&clone: &usize| {
            let mut successors = self.successors[clone].iter().copied();
            successors.find(|&it| model.holds(terms, self.passive.blocks[it].guard))
        };
        std::iter::successors(first, next).collect()
    }

    /// The literals of which every other path, and not this one, makes one true. They come in
    /// the order of the path's decisions.
    pub fn blocking_clause(&self, terms: &mut Terms, path: &[usize]) -> Vec<Term> {
        let mut clause = Vec::new();
        for (step, &clone) in path.iter().enumerate() {
            let (successors, next) = (&self.successors[clone], path.get(step + 1).copied());
            // Another path may visit an earlier successor, and then the one that was taken too.
            let may_detour = next.is_none_or(|it| self.passive.blocks[it].predecessors.len() > 1);
            let skipped = successors
                .iter()
                .take_while(|&&it| may_detour && Some(it) != next);
            clause.extend(skipped.map(|&it| self.passive.blocks[it].guard));
            if let Some(next) =
                next.filter(|&it| self.passive.blocks[it].guard != self.passive.blocks[clone].guard)
            {
                clause.push(terms.not(self.passive.blocks[next].guard));
            }
        }
        clause.retain(|&it| it != Term::FALSE);
        clause
    }
}
