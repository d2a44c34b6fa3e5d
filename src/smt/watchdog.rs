//! Interrupts the linked Z3 when a query overstays.
//!
//! Z3's own timeout wakes a thread and waits for it on every query, which on a busy machine takes
//! longer than a small query does. This thread only looks once a second.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};
use z3_sys::{Z3_context, Z3_interrupt};

struct Watched {
    context: Z3_context,
    deadline: Instant,
}

// SAFETY: interrupting is the one call that Z3 allows from another thread.
unsafe impl Send for Watched {}

pub(super) struct Watchdog {
    watched: Arc<Mutex<Option<Watched>>>,
    /// The thread ends when this is dropped.
    _alive: Sender<()>,
}

impl Watchdog {
    pub fn new() -> Watchdog {
        let (watched, (alive, dropped)) = (Arc::new(Mutex::new(None::<Watched>)), channel());
        let shared = watched.clone();
        // Without the thread, the limits on work and on the worker still hold.
        _ = std::thread::Builder::new().spawn(move || {
            while dropped.recv_timeout(Duration::from_secs(1)) == Err(RecvTimeoutError::Timeout) {
                if let Ok(Some(late)) = shared.lock().as_deref()
                    && late.deadline < Instant::now()
                {
                    // SAFETY: `watch` is still borrowing the context, as it needs this lock to return.
                    unsafe { Z3_interrupt(late.context) };
                }
            }
        });
        Watchdog {
            watched,
            _alive: alive,
        }
    }

    /// Runs a query on `context`, and interrupts it after `limit`. `None` if it was that late.
    pub fn watch<T>(
        &self,
        context: Z3_context,
        limit: Duration,
        query: impl FnOnce() -> T,
    ) -> Option<T> {
        let set = |to| *self.watched.lock().expect("the watchdog does not panic") = to;
        let deadline = Instant::now() + limit;
        set(Some(Watched { context, deadline }));
        let result = query();
        set(None);
        (Instant::now() <= deadline).then_some(result)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use z3::ast::BV;

    #[test]
    fn a_query_that_would_take_years_is_interrupted() {
        let [a, b] = ["a", "b"].map(|name| BV::new_const(name, 100).zero_ext(100));
        let solver = z3::Solver::new();
        // The prime 2^127 - 1 has no two factors that small.
        solver.assert(
            a.bvmul(b)
                .eq(BV::from_str(200, &i128::MAX.to_string()).unwrap()),
        );
        let context = z3::Context::thread_local().get_z3_context();
        assert_eq!(
            Watchdog::new().watch(context, Duration::ZERO, || solver.check()),
            None
        );
    }
}
