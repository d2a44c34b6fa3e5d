//! Runs a child process under limits, and ends it with all that it started.

mod child;
mod process;

pub use child::{Ending, Finished, run_limited};
pub use process::{end, end_descendants, resident_memory};

use std::time::Duration;

/// What stands behind the budgets, which count work.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// For one job, by the wall clock.
    pub time: Duration,
    /// Resident bytes. Enforced only on Linux.
    pub memory: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            time: Duration::from_secs(300),
            memory: 2 << 30,
        }
    }
}
