//! Lets a run start where an earlier one paused, if their tapes agree up to there. A command line is then parsed only once, and a call's first argument built only once.

use super::execute::Stack;
use super::memory::Image;
use super::tally::Counted;
use super::{Machine, Monitor, Needs, Progress};
use crate::lang::ast::ProcId;
use crate::model::run::{Conditions, Run};
use std::collections::VecDeque;
use std::rc::Rc;

const MOST_KEPT: usize = 24;
/// A library's shorter start is run again sooner than it is copied.
const FEWEST_STEPS: u64 = 4_000;
/// Of the heap, in bytes. Larger snapshots together would take too much of a worker's memory.
const LARGEST_HEAP: usize = 4 << 20;

#[derive(Default)]
pub struct Snapshots<'p> {
    /// Each with the start of its tape. The last was used last.
    kept: VecDeque<(Vec<u128>, Rc<Snapshot<'p>>)>,
    is_wanted: bool,
    taken: Option<Snapshot<'p>>,
}

struct Snapshot<'p> {
    /// How many entries of the tape were left.
    unread: usize,
    stack: Stack<'p>,
    variables: Vec<u128>,
    memory: Image,
    progress: Progress<'static>,
    /// A binary's start is left out of the counts.
    counted: Option<Counted>,
}

impl<'p> Machine<'p> {
    /// Call it before another entry or other conditions are run.
    pub fn forget_snapshots(&mut self) {
        self.snapshots = Snapshots::default();
    }

    /// Also gives the steps that it was spared, of which a monitor gets no events.
    pub fn run_resuming(
        &mut self,
        entry: ProcId,
        tape: &[u128],
        conditions: Conditions,
        monitor: &mut impl Monitor,
    ) -> (Run, u64) {
        let kept = &mut self.snapshots.kept;
        let found = kept
            .iter()
            .position(|it| tape.starts_with(&it.0) && it.1.progress.steps <= conditions.max_steps);
        let Some((start, snapshot)) = found.and_then(|it| kept.remove(it)) else {
            self.snapshots.is_wanted = true;
            let run = self.run_monitored(entry, tape, conditions, monitor);
            let snapshots = &mut self.snapshots;
            snapshots.is_wanted = false;
            // A run that asks for the processor is made once for each choice.
            if let Some(snapshot) = snapshots.taken.take().filter(|_| !self.has_asked_processor) {
                let start = tape[..tape.len() - snapshot.unread].to_vec();
                snapshots.kept.push_back((start, Rc::new(snapshot)));
                snapshots
                    .kept
                    .drain(..snapshots.kept.len().saturating_sub(MOST_KEPT));
            }
            return (run, 0);
        };
        let rest = &tape[start.len()..];
        kept.push_back((start, snapshot.clone()));
        let run = self.quickly(conditions.max_steps, monitor, |machine, monitor| {
            machine.resume(&snapshot, rest, conditions, monitor)
        });
        if self.has_asked_processor {
            if let Needs::Counts(tally) = monitor.needs() {
                tally.start_over();
            }
            return (self.run_monitored(entry, tape, conditions, monitor), 0);
        }
        (run, snapshot.progress.steps)
    }

    fn resume(
        &mut self,
        snapshot: &Snapshot<'p>,
        tape: &[u128],
        conditions: Conditions,
        monitor: &mut impl Monitor,
    ) -> Run {
        let mut progress = Progress {
            tape: tape.iter(),
            conditions,
            ..snapshot.progress.clone()
        };
        if let (Some(counted), Needs::Counts(tally)) = (&snapshot.counted, monitor.needs()) {
            tally.go_on_from(counted);
        }
        self.has_asked_processor = false;
        self.memory.go_back_to(&snapshot.memory);
        self.take_up(&snapshot.stack, &snapshot.variables);
        (progress.regions.iter()).for_each(|it| self.entered[it.index()] = true);
        let (outcome, _) = self.proceed(snapshot.stack.clone(), None, &mut progress, monitor);
        self.finish(outcome, progress)
    }

    pub(super) fn would_pause(&self, progress: &Progress<'_>) -> bool {
        let is_worth_it = progress.is_in_binary
            || progress.steps >= FEWEST_STEPS && self.memory.heap_size() <= LARGEST_HEAP;
        self.snapshots.is_wanted
            && is_worth_it
            && progress.tape.len() > 0
            && !progress.has_threads
            && !progress.is_launched
    }

    #[cold]
    pub(super) fn pause(
        &mut self,
        stack: &Stack<'p>,
        progress: &Progress<'_>,
        monitor: &mut impl Monitor,
    ) {
        if !self.would_pause(progress) {
            return;
        }
        let variables = self.put_aside(stack);
        self.take_up(stack, &variables);
        self.snapshots.taken = Some(Snapshot {
            unread: progress.tape.len(),
            stack: stack.clone(),
            variables,
            memory: self.memory.image(),
            counted: match monitor.needs() {
                Needs::Counts(tally) if !progress.is_in_binary => Some(tally.so_far()),
                _ => None,
            },
            progress: Progress {
                tape: [].iter(),
                ..progress.clone()
            },
        });
    }
}
