//! Threads, which run one at a time, and the clock that they wait for.

use super::code::{BuiltinCall, Register};
use super::execute::{Stack, Stop};
use super::memory::ThreadMemory;
use super::{Machine, Monitor, Progress};
use crate::lang::ast::{Instability, ProcId, RegionId, Threading};
use crate::model::run::{Limit, Outcome, Panic};
use std::mem::{swap, take};

/// The name of the effect that waiting has, beyond what a test may spend on it.
const LONG_WAIT: &str = "std::thread::functions::sleep";
const MAX_WAITED: u64 = 200_000_000;
/// How long a busy machine may keep a thread from running, in nanoseconds.
pub const LONGEST_STALL: u64 = 3_000_000_000;
/// A thread that passes this many atomic operations may be spinning, and so gives way.
const TURN: u32 = 200;
const MAX_THREADS: usize = 100;

/// Who runs next.
pub enum Order {
    /// Each thread runs for as long as it can.
    Patient,
    /// At each chance another thread takes over, with a probability of one in this number.
    Random(fastrand::Rng, u32),
    /// Patient, but the first thread gives way before this many atomic operations on shared memory have passed.
    Interrupted(u32),
}

impl Order {
    pub fn at(moment: u32) -> Order {
        match moment {
            0 => Order::Patient,
            _ => Order::Random(fastrand::Rng::with_seed(moment.into()), 1 << (moment % 8)),
        }
    }
}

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
    order: Order,
    since_switch: u32,
    /// How many regions had been entered when the first ended.
    regions_in_time: Option<usize>,
}

impl<'p> Machine<'p> {
    /// Goes on from the first thread's `stop`. Gives the outcome of that thread, and of the test `beside` it.
    pub(super) fn run_threads(
        &mut self,
        stack: &mut Stack<'p>,
        mut stop: Stop,
        (order, beside): (Order, Option<ProcId>),
        progress: &mut Progress<'_>,
        monitor: &mut impl Monitor,
    ) -> Vec<Outcome> {
        let mut threads = Threads {
            all: vec![Thread::default()],
            current: 0,
            tests: 1 + usize::from(beside.is_some()),
            order,
            since_switch: 0,
            regions_in_time: None,
        };
        let mut run = || -> Result<(), Outcome> {
            if let Some(entry) = beside {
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
        let late = threads.regions_in_time.unwrap_or(progress.regions.len());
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
                if threads.current == 0 {
                    threads.regions_in_time = Some(progress.regions.len());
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
        threads.perhaps_another(progress)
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
            (threads.current, threads.since_switch) = (next, 0);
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

    /// Each thread that can run within this time, with the time at which it can. The current one comes last.
    fn due(&self, now: u64, within: u64) -> Vec<(usize, u64)> {
        let indices = (1..=self.all.len()).map(|it| (self.current + it) % self.all.len());
        let time = |index: usize| match self.all[index].state {
            State::Ready => Some(now),
            State::Waiting { until, .. } => until.map(|it| it.max(now)),
            State::Ended(_) => None,
        };
        let timed = indices.filter_map(|it| Some((it, time(it)?)));
        timed.filter(|it| it.1 - now <= within).collect()
    }

    /// Where the current thread could go on.
    fn perhaps_another(&mut self, progress: &mut Progress<'_>) -> Result<Option<usize>, Outcome> {
        self.since_switch += 1;
        let gives_way = match &mut self.order {
            Order::Patient => false,
            Order::Random(rng, odds) => rng.u32(..*odds) == 0,
            Order::Interrupted(at) => progress.shared_atomics == *at,
        };
        if gives_way && matches!(self.order, Order::Interrupted(_)) {
            self.order = Order::Patient;
        }
        if !gives_way && !self.since_switch.is_multiple_of(TURN) {
            return Ok(Some(self.current));
        }
        if gives_way && matches!(self.order, Order::Random(..)) {
            return self.another(progress);
        }
        let due = self.due(progress.now, MAX_WAITED - progress.waited);
        let others = due.into_iter().filter(|it| it.0 != self.current);
        match others.min_by_key(|it| it.1) {
            Some(next) => self.resume(next, progress).map(Some),
            None => Ok(Some(self.current)),
        }
    }

    fn another(&mut self, progress: &mut Progress<'_>) -> Result<Option<usize>, Outcome> {
        let is_over = (self.all[..self.tests].iter()).all(|it| matches!(it.state, State::Ended(_)));
        let due = self.due(progress.now, if is_over { 0 } else { u64::MAX });
        let Some(&earliest) = due.iter().min_by_key(|it| it.1) else {
            return Ok(None);
        };
        self.resume_at(earliest.1, progress)?;
        let Order::Random(rng, _) = &mut self.order else {
            return self.resume(earliest, progress).map(Some);
        };
        // The others may stall until a later timer has run out.
        let soon = Vec::from_iter(due.iter().filter(|it| it.1 - earliest.1 <= LONGEST_STALL));
        let next = *soon[rng.usize(..soon.len())];
        progress.now = next.1;
        self.resume(next, progress).map(Some)
    }

    fn resume(
        &mut self,
        (index, time): (usize, u64),
        progress: &mut Progress<'_>,
    ) -> Result<usize, Outcome> {
        self.resume_at(time, progress)?;
        self.all[index].state = State::Ready;
        Ok(index)
    }

    fn resume_at(&self, time: u64, progress: &mut Progress<'_>) -> Result<(), Outcome> {
        progress.waited = progress.waited.saturating_add(time - progress.now);
        progress.now = time;
        match progress.waited > MAX_WAITED {
            true => Err(Outcome::Effect(LONG_WAIT.to_owned())),
            false => Ok(()),
        }
    }
}
