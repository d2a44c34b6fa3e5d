//! Threads, which run one at a time.

use super::code::{BuiltinCall, Register};
use super::execute::{Stack, Stop};
use super::memory::ThreadMemory;
use super::order::{Order, Scheduler};
use super::{Machine, Monitor, Progress};
use crate::lang::ast::{Instability, ProcId, RegionId, Threading};
use crate::model::run::{Limit, Outcome, Panic};
use std::mem::{swap, take};

const MAX_THREADS: usize = 200;

#[derive(Default)]
enum State {
    #[default]
    Ready,
    Waiting {
        address: u64,
        until: Option<u64>,
    },
    Ended(Outcome),
}

/// The one that runs has its parts in the machine instead.
#[derive(Default)]
struct Thread<'p> {
    state: State,
    /// What it has yet to call first, and with what.
    start: Option<(ProcId, u128)>,
    /// Where the result of its wait goes, and whether it has been woken.
    answer: Option<(Register, bool)>,
    stack: Stack<'p>,
    variables: Vec<u128>,
    memory: ThreadMemory,
    panic: Option<(Panic, bool)>,
    last_region: Option<RegionId>,
}

pub(super) struct Threads<'p> {
    all: Vec<Thread<'p>>,
    current: usize,
    /// How many of the first are tests, and not started by one.
    tests: usize,
    scheduler: Scheduler,
    /// How many regions had been entered, and how many writes to shared memory made, when the tests ended.
    at_end: Option<(usize, u64)>,
}

impl<'p> Machine<'p> {
    /// Goes on from the first thread's `stop`. Gives the outcome of that thread, and of each test `beside` it.
    pub(super) fn run_threads(
        &mut self,
        stack: &mut Stack<'p>,
        mut stop: Stop,
        (beside, order): (&[ProcId], Order),
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> Vec<Outcome> {
        let mut threads = Threads {
            all: vec![Thread::default()],
            current: 0,
            tests: 1 + beside.len(),
            scheduler: Scheduler::new(order, 1 + beside.len()),
            at_end: None,
        };
        let mut run = || -> Result<(), Outcome> {
            for &entry in beside {
                self.spawn(&mut threads, entry, 0)?;
            }
            while let Some(next) = self.handle(&stop, stack, &mut threads, progress)? {
                self.switch(next, stack, &mut threads, progress);
                stop = self.run_frames(stack, progress, monitor)?;
            }
            Ok(())
        };
        let failure = run().err();
        self.switch(0, stack, &mut threads, progress);
        // Natively the test may be over before another thread gets further.
        let (late, writes) = threads.at_end.unwrap_or((progress.regions.len(), u64::MAX));
        if self.memory.shared_write_count() > writes {
            progress.unstable.insert(Instability::GlobalState);
        }
        for region in progress.regions.drain(late..) {
            self.entered[region.index()] = false;
        }
        let outcome = |thread: Thread| match (&failure, thread.state) {
            (Some(failure), _) => failure.clone(),
            (_, State::Ended(outcome)) => outcome,
            _ => Outcome::Limit(Limit::Steps),
        };
        let tests = threads.all.into_iter().take(threads.tests);
        tests.map(outcome).collect()
    }

    /// Says who runs next, if anyone can.
    fn handle(
        &mut self,
        stop: &Stop,
        stack: &Stack<'p>,
        threads: &mut Threads<'p>,
        progress: &mut Progress<'_>,
    ) -> Result<Option<usize>, Outcome> {
        let (operation, call) = match (stop, stack.last_builtin()) {
            (Stop::Threading(operation), Some(call)) => (*operation, call),
            (Stop::Ended(outcome), _) => {
                threads.all[threads.current].state = State::Ended(outcome.clone());
                let tests = &threads.all[..threads.tests];
                if tests.iter().all(|it| matches!(it.state, State::Ended(_))) {
                    threads
                        .at_end
                        .get_or_insert((progress.regions.len(), self.memory.shared_write_count()));
                }
                return threads.another(progress);
            }
            _ => return Ok(Some(threads.current)),
        };
        let [first, second] = self.two_words(call);
        let result = call.results.first().map(|it| it.0);
        match operation {
            Threading::Spawn => {
                progress.unstable.insert(Instability::Threads);
                self.spawn(threads, self.function_at(first)?, second.into())?;
            }
            Threading::Wait => {
                let thread = &mut threads.all[threads.current];
                thread.answer = result.map(|it| (it, false));
                thread.state = State::Waiting {
                    address: first,
                    until: progress
                        .now
                        .checked_add(second)
                        .filter(|_| second != u64::MAX),
                };
                return threads.another(progress);
            }
            Threading::Wake => {
                let woken = threads.wake(first, second);
                result.inspect(|&it| self.registers.values[it as usize] = woken);
            }
            _ => {}
        }
        match threads.scheduler.may_switch(operation, progress) {
            true => threads.another(progress),
            false => Ok(Some(threads.current)),
        }
    }

    fn two_words(&self, call: &BuiltinCall<'_>) -> [u64; 2] {
        let word = |it: &Register| self.registers.values[*it as usize] as u64;
        [0, 1].map(|index| call.arguments.get(index).map_or(0, word))
    }

    fn spawn(
        &mut self,
        threads: &mut Threads<'p>,
        entry: ProcId,
        argument: u128,
    ) -> Result<(), Outcome> {
        if threads.all.len() >= MAX_THREADS {
            return Err(Outcome::Limit(Limit::Memory));
        }
        threads.all.push(Thread {
            start: Some((entry, argument)),
            memory: self.memory.for_new_thread()?,
            ..Thread::default()
        });
        Ok(())
    }

    fn switch(
        &mut self,
        next: usize,
        stack: &mut Stack<'p>,
        threads: &mut Threads<'p>,
        progress: &mut Progress<'_>,
    ) {
        if next != threads.current {
            threads.all[threads.current].variables = self.put_aside(stack);
            for index in [threads.current, next] {
                let thread = &mut threads.all[index];
                swap(stack, &mut thread.stack);
                swap(&mut self.memory.own, &mut thread.memory);
                swap(&mut progress.panic, &mut thread.panic);
                swap(&mut progress.last_region, &mut thread.last_region);
            }
            self.take_up(stack, &take(&mut threads.all[next].variables));
            threads.current = next;
        }
        let thread = &mut threads.all[next];
        if let Some((entry, argument)) = thread.start.take() {
            self.begin(entry, argument, stack);
        }
        if let Some((register, is_woken)) = thread.answer.take() {
            self.registers.values[register as usize] = is_woken.into();
        }
    }
}

impl Threads<'_> {
    fn wake(&mut self, at: u64, most: u64) -> u128 {
        let waits =
            |it: &&mut Thread| matches!(it.state, State::Waiting { address, .. } if address == at);
        let mut woken = 0;
        for thread in self.all.iter_mut().filter(waits).take(most as usize) {
            thread.state = State::Ready;
            thread.answer = thread.answer.map(|it| (it.0, true));
            woken += 1;
        }
        woken
    }

    fn another(&mut self, progress: &mut Progress<'_>) -> Result<Option<usize>, Outcome> {
        let indices = (1..=self.all.len()).map(|it| (self.current + it) % self.all.len());
        let time = |index: usize| match self.all[index].state {
            State::Ready => Some(progress.now),
            State::Waiting { until, .. } => until.map(|it| it.max(progress.now)),
            State::Ended(_) => None,
        };
        let due = Vec::from_iter(indices.filter_map(|it| Some((it, time(it)?))));
        let next = self
            .scheduler
            .choose(&due, self.current, self.at_end.is_some(), progress)?;
        Ok(next.inspect(|&it| self.all[it].state = State::Ready))
    }
}
