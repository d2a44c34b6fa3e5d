//! Which thread runs next, and how much time has passed by then.

use super::Progress;
use crate::lang::ast::Threading;
use crate::model::run::Outcome;
use crate::pinned::std_paths::LONG_WAIT;

const MAX_WAITED: u64 = 200_000_000;
/// How long a busy machine may keep a thread from running, in nanoseconds.
pub const LONGEST_STALL: u64 = 3_000_000_000;
/// A thread that passes this many chances to switch may be spinning, and so gives way.
const TURN: u32 = 200;
const STUBBORN_TURN: u32 = 50_000;
/// How many timers of the threads that outlive their test still run out.
const LATE_TIMERS: u32 = 8;

pub enum Order {
    /// Each thread runs for as long as it can.
    Patient,
    /// At each chance another thread takes over, with a probability of one in this number.
    Random(fastrand::Rng, u32),
    /// The oldest or the newest thread goes on even where it yields or sleeps, and the others stall.
    Stubborn { is_newest: bool },
    /// Patient, but the first thread gives way at its atomic operation on shared memory with this number, from 1.
    Interrupted(u32),
}

impl Order {
    pub fn at(moment: u32) -> Order {
        match moment {
            0 => Order::Patient,
            3 | 4 => Order::Stubborn {
                is_newest: moment == 4,
            },
            _ => Order::Random(fastrand::Rng::with_seed(moment.into()), 1 << (moment % 8)),
        }
    }
}

/// A thread, and the time at which it can go on.
type Due = (usize, u64);

pub(super) struct Scheduler {
    order: Order,
    may_wait: u64,
    /// The chances to switch, and the time, since the current thread took over.
    chances: u32,
    stalled: u64,
    late_timers: u32,
}

impl Scheduler {
    pub fn new(order: Order, tests: usize) -> Scheduler {
        Scheduler {
            order,
            may_wait: MAX_WAITED * tests as u64,
            chances: 0,
            stalled: 0,
            late_timers: 0,
        }
    }

    /// Whether to choose anew after an operation past which the current thread could go on.
    pub fn may_switch(&mut self, operation: Threading, progress: &Progress<'_>) -> bool {
        self.chances += 1;
        match &mut self.order {
            Order::Random(rng, odds) => rng.u32(..*odds) == 0,
            Order::Stubborn { is_newest } => {
                *is_newest && operation == Threading::Spawn || self.chances >= STUBBORN_TURN
            }
            Order::Interrupted(at) if progress.shared_atomics == *at => {
                self.order = Order::Patient;
                true
            }
            Order::Patient | Order::Interrupted(_) => self.chances >= TURN,
        }
    }

    /// `due` has the threads after the current one first. Once the tests are over, nobody waits for the others.
    pub fn choose(
        &mut self,
        due: &[Due],
        current: usize,
        is_over: bool,
        progress: &mut Progress<'_>,
    ) -> Result<Option<usize>, Outcome> {
        let Some(&earliest) = due.iter().min_by_key(|it| it.1) else {
            return Ok(None);
        };
        if is_over {
            self.late_timers += u32::from(earliest.1 > progress.now);
            progress.now = earliest.1;
            return Ok((self.late_timers <= LATE_TIMERS).then_some(earliest.0));
        }
        self.wait_until(earliest.1, progress)?;
        self.chances += 1;
        let within = |time: u64| {
            due.iter()
                .copied()
                .filter(move |it| it.1 - earliest.1 <= time)
        };
        let next = match &mut self.order {
            Order::Random(rng, _) => rng.choice(Vec::from_iter(within(LONGEST_STALL))),
            Order::Stubborn { is_newest } if self.chances < STUBBORN_TURN => {
                let soon = within(LONGEST_STALL.saturating_sub(self.stalled));
                if *is_newest { soon.max() } else { soon.min() }
            }
            // It may be spinning until a sleeper wakes.
            _ if earliest.0 == current && self.chances >= TURN => {
                let others = within(self.may_wait - progress.waited).filter(|it| it.0 != current);
                let sleeper = others.min_by_key(|it| it.1);
                self.wait_until(sleeper.map_or(earliest.1, |it| it.1), progress)?;
                self.chances = 0;
                sleeper
            }
            _ => None,
        };
        let (next, time) = next.unwrap_or(earliest);
        self.stalled += time - earliest.1;
        if next != current {
            (self.chances, self.stalled) = (0, 0);
        }
        progress.now = time;
        Ok(Some(next))
    }

    fn wait_until(&self, time: u64, progress: &mut Progress<'_>) -> Result<(), Outcome> {
        progress.waited = progress.waited.saturating_add(time - progress.now);
        progress.now = time;
        match progress.waited > self.may_wait {
            true => Err(Outcome::Effect(LONG_WAIT.to_owned())),
            false => Ok(()),
        }
    }
}
