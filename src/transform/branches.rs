//! Where a state goes at the end of a block: splitting it at branches, and counting loop iterations.

use super::addresses::equals;
use super::state::State;
use super::unwind::{Frame, Turn, Walk};
use super::{Fork, Site};
use crate::lang::ast::{BlockId, Builtin, Expr, Sort, Stmt};
use crate::smt::Term;
use std::collections::BTreeMap;

impl Walk<'_, '_> {
    pub(super) fn may_iterate(
        &self,
        frame: &mut Frame,
        position: usize,
        back_to: Option<usize>,
    ) -> bool {
        let Some(header) = back_to else {
            // Whatever loop starts here starts afresh, and those that ended before are over.
            frame.loops.retain(|&header, _| {
                header < position && frame.shape.order.loop_end[header] > Some(position)
            });
            if frame.shape.order.loop_end[position].is_some() {
                frame.loops.insert(position, (0, false));
            }
            return true;
        };
        frame.loops.retain(|&other, _| other <= header);
        let (count, some_left) = frame.loops.entry(header).or_insert((0, true));
        *count += u32::from(std::mem::take(some_left) || !self.bounds.constant_trips_are_free);
        *count <= self.bounds.unwind
    }

    pub(super) fn send(&mut self, frame: &mut Frame, target: BlockId, state: State) {
        let order = &frame.shape.order;
        let (from, to) = (
            order.position[frame.block.index()],
            order.position[target.index()],
        );
        let turn: Turn = match order.loop_end[to].filter(|_| to <= from) {
            Some(end) => (end, std::cmp::Reverse(Some(to))),
            None => (to, std::cmp::Reverse(None)),
        };
        let statements = &self.program.procedure(frame.id).blocks[target.index()].statements;
        let ends = |it: &Stmt| {
            matches!(
                it,
                Stmt::Builtin {
                    builtin: Builtin::Fail(_) | Builtin::Undefined(_),
                    ..
                }
            )
        };
        for (&header, (_, some_left)) in &mut frame.loops {
            let outside = to < header || Some(to) >= order.loop_end[header];
            *some_left |= outside && !statements.iter().any(ends);
        }
        frame.waiting.entry(turn).or_default().push(state);
    }

    /// Sends the paths on which `condition` holds to `target`, and leaves the others in `state`.
    fn split(
        &mut self,
        frame: &mut Frame,
        condition: Term,
        target: BlockId,
        mut state: State,
    ) -> Option<State> {
        let negation = self.terms.not(condition);
        let Some(taken) = state.guard.and(self.terms, condition) else {
            return Some(state);
        };
        let Some(rest) = state.guard.and(self.terms, negation) else {
            self.send(frame, target, state);
            return None;
        };
        self.passive.steps += state.variables.len() as u64 / 64;
        self.send(
            frame,
            target,
            State {
                guard: taken,
                ..state.clone()
            },
        );
        state.guard = rest;
        Some(state)
    }

    pub(super) fn switch(
        &mut self,
        frame: &mut Frame,
        value: &Expr,
        cases: &[(u128, BlockId)],
        otherwise: BlockId,
        mut state: State,
    ) {
        let value = state.evaluate(self.terms, value);
        let target_of = |value: u128| {
            cases
                .iter()
                .find(|(case, _)| *case == value)
                .map_or(otherwise, |(_, target)| *target)
        };
        if let Some(known) = self.terms.constant(value) {
            return self.send(frame, target_of(known), state);
        }
        let mut arms: BTreeMap<BlockId, Term> = BTreeMap::new();
        for &(case, target) in cases.iter().filter(|(_, target)| *target != otherwise) {
            let (matches, arm) = (
                equals(self.terms, value, case),
                arms.entry(target).or_insert(Term::FALSE),
            );
            *arm = self.terms.or(*arm, matches);
        }
        self.passive.steps += cases.len() as u64;
        if let Some(guide) = &mut self.start.guide {
            let taken = target_of(guide.model.value(self.terms, value));
            let any = arms
                .values()
                .fold(Term::FALSE, |any, &arm| self.terms.or(any, arm));
            arms.insert(otherwise, self.terms.not(any));
            for (&target, &condition) in arms.iter().filter(|(target, _)| **target != taken) {
                self.fork(
                    condition,
                    Site::Branch {
                        procedure: frame.id,
                        target,
                        context: self.context,
                    },
                );
            }
            self.assume(&mut state, arms[&taken]);
            return self.send(frame, taken, state);
        }
        let mut rest = Some(state);
        for (target, condition) in arms {
            rest = rest.and_then(|state| self.split(frame, condition, target, state));
        }
        if let Some(state) = rest {
            self.send(frame, otherwise, state);
        }
    }

    pub(super) fn fork(&mut self, condition: Term, site: Site) {
        if condition != Term::FALSE {
            self.passive.forks.push(Fork {
                shared: self.passive.path.len(),
                condition,
                site,
            });
        }
    }

    /// A non-deterministic `goto`. Unless the targets' guards plainly exclude each other, a new
    /// variable makes the choice, so that reachability marks one path.
    pub(super) fn choose(&mut self, frame: &mut Frame, targets: &[BlockId], state: State) {
        let blocks = &self.program.procedure(frame.id).blocks;
        let mut guards: Vec<Term> = Vec::new();
        for target in targets {
            let conditions: Vec<Term> = blocks[target.index()]
                .guards()
                .map(|it| state.evaluate(self.terms, it))
                .collect();
            guards.push(
                conditions
                    .into_iter()
                    .fold(Term::TRUE, |all, one| self.terms.and(all, one)),
            );
        }
        let mut rest = Some(state);
        for (index, (&target, &guard)) in targets.iter().zip(&guards).enumerate() {
            let later = &guards[index + 1..];
            let mut condition = guard;
            if later.len() > 16
                || later
                    .iter()
                    .any(|&other| self.terms.and(guard, other) != Term::FALSE)
            {
                let choice = self.terms.fresh(Sort::Bool);
                self.passive.choices.push(choice);
                condition = self.terms.and(choice, guard);
            }
            rest = rest.and_then(|state| self.split(frame, condition, target, state));
        }
    }
}
