//! Loops: whatever the body changes is unknown at its start, but for an invariant found later.

use super::contents::{Content, size_of};
use super::memory::{Change, Memory};
use super::places::{Object, Offset};
use super::{Frame, Location, State, Walker};
use crate::lang::ast::{Sort, VarId};
use crate::smt::Term;
use std::collections::BTreeSet;
use std::ops::Range;

/// How many separate writes to one object a loop is allowed before all of it counts as written.
const MOST_RANGES: usize = 24;

/// One loop, as walked once.
pub struct Repetition {
    /// A variable that stands for the invariant. Every guard in and after the loop includes it.
    /// Whatever is older than this term is the same in all iterations.
    pub invariant: Term,
    pub entered: Term,
    /// When the body goes round again.
    pub repeated: Term,
    pub carried: Vec<Carried>,
}

/// A value that one iteration hands to the next.
#[derive(Clone, Copy)]
pub struct Carried {
    pub first: Term,
    /// The variable that stands for it at the start of any iteration.
    pub current: Term,
    pub next: Term,
}

pub(super) struct OpenLoop {
    pub positions: Range<usize>,
    /// The states that come back to its header.
    pub arrivals: Vec<State>,
    index: usize,
    location: Location,
    /// How many changes to memory came before its body.
    earlier_changes: usize,
    memory: Memory,
    /// Each with its value before the loop, and the variable that replaces that.
    variables: Vec<(VarId, Option<Term>, Term)>,
}

impl<'a> Walker<'_, 'a> {
    pub(super) fn open_loop(
        &mut self,
        frame: &mut Frame<'a>,
        state: &mut State,
        positions: Range<usize>,
    ) {
        if self.stack.len() == 1 {
            self.leave_site(state);
        }
        let header = frame.shape.order.blocks[positions.start];
        let location = self.explorer.location(frame.call, header, usize::MAX);
        let (index, invariant) = (self.seen.loops.len(), self.heap.terms.fresh(Sort::Bool));
        self.seen.loops.push(Repetition {
            invariant,
            entered: self.paths.guard(state.path),
            repeated: Term::FALSE,
            carried: Vec::new(),
        });
        self.repeated_memories.push(None);
        let inside = self
            .paths
            .extend(&mut self.heap.terms, state.path, invariant);
        state.path = inside.unwrap_or(state.path);

        let mut variables = Vec::new();
        for &variable in frame
            .shape
            .carried
            .get(&positions.start)
            .into_iter()
            .flatten()
        {
            let first = state.variables.get(variable.index());
            let current = self
                .heap
                .terms
                .fresh(frame.procedure.variables[variable.index()].sort);
            first.into_iter().for_each(|first| self.heap.escape(first));
            state.variables.set(variable.index(), Some(current));
            variables.push((variable, first, current));
        }
        let earlier_changes = self.heap.changes.len();
        let changes = self.effects.changes.get(&location).cloned();
        self.allow_for(&changes.unwrap_or_default(), index, &mut state.memory);
        frame.loops.push(OpenLoop {
            positions,
            arrivals: Vec::new(),
            index,
            location,
            earlier_changes,
            memory: state.memory.clone(),
            variables,
        });
    }

    /// Makes memory what it may be after any number of iterations that make these changes.
    fn allow_for(&mut self, changes: &BTreeSet<Change>, repetition: usize, memory: &mut Memory) {
        let mut writes: Vec<(usize, Option<(u64, u64)>)> = Vec::new();
        for &change in changes {
            match change {
                Change::Escape(object) => self.heap.escape_objects(vec![object]),
                Change::Write(object, range) => writes.push((object, range)),
                Change::Untracked => self.heap.scramble_untracked(memory),
            }
        }
        for writes in writes.chunk_by(|one, other| one.0 == other.0) {
            let object = writes[0].0;
            let Some(mut before) = memory.tracked.get(object) else {
                continue;
            };
            let from = self.heap.contents.add(Content::Carried {
                repetition,
                object,
                before,
            });
            match writes
                .iter()
                .map(|write| write.1)
                .collect::<Option<Vec<_>>>()
            {
                Some(ranges) if ranges.len() <= MOST_RANGES => {
                    for (start, size) in ranges {
                        let at = Offset::ZERO.plus(start);
                        let copy = Content::Copy {
                            before,
                            at,
                            size,
                            from,
                            start: at,
                        };
                        before = self.heap.contents.add(copy);
                    }
                }
                _ => before = from,
            }
            memory.tracked.set(object, Some(before));
        }
    }

    /// Finishes the loops that end before this position.
    pub(super) fn close_loops(&mut self, frame: &mut Frame<'a>, position: usize) {
        while let Some(open) = frame.loops.pop_if(|open| open.positions.end <= position) {
            let Some(state) = self.merge(open.arrivals) else {
                continue;
            };
            self.seen.loops[open.index].repeated = self.paths.guard(state.path);
            for (variable, first, current) in open.variables {
                let next = state.variables.get(variable.index());
                next.into_iter().for_each(|next| self.heap.escape(next));
                if let (Some(first), Some(next)) = (first, next) {
                    let carried = Carried {
                        first,
                        current,
                        next,
                    };
                    self.seen.loops[open.index].carried.push(carried);
                }
            }
            let lasts = |change: &&Change| match **change {
                Change::Escape(object) | Change::Write(object, _) => {
                    open.memory.tracked.get(object).is_some()
                }
                Change::Untracked => true,
            };
            let made = self.heap.changes[open.earlier_changes..]
                .iter()
                .filter(lasts);
            self.effects
                .changes
                .entry(open.location)
                .or_default()
                .extend(made);
            self.repeated_memories[open.index] = Some(state.memory);
        }
    }

    /// Adds the bytes of memory that were found to be carried, once nothing more will read them.
    pub(super) fn relate_cells(&mut self) {
        while let Some(cell) = self.heap.contents.carried.pop() {
            let memory = self.repeated_memories[cell.repetition].as_ref();
            let Some(after) = memory.and_then(|memory| memory.tracked.get(cell.object)) else {
                continue;
            };
            let (object, size) = (
                Object::Tracked(cell.object),
                size_of(&self.heap.terms, cell.value),
            );
            let [first, next] = [cell.before, after]
                .map(|content| self.heap.read(Some(object), content, cell.at, size));
            let carried = Carried {
                first,
                current: cell.value,
                next,
            };
            self.seen.loops[cell.repetition].carried.push(carried);
        }
    }
}
