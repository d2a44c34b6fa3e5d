//! When work must be wrapped up: at the user's time limit, or soon after an interrupt.

use super::process::wrapping_up_since;
use std::time::{Duration, Instant};

/// After an interrupt.
const GRACE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug)]
pub struct Deadline {
    end: Option<Instant>,
    grace: Duration,
}

impl Default for Deadline {
    fn default() -> Self {
        Deadline::after(None)
    }
}

impl Deadline {
    pub fn after(limit: Option<Duration>) -> Deadline {
        Deadline {
            end: limit.and_then(|it| Instant::now().checked_add(it)),
            grace: GRACE,
        }
    }

    /// `None` while there is no limit.
    pub fn left(self) -> Option<Duration> {
        let end = (self.end.into_iter()).chain(wrapping_up_since().map(|it| it + self.grace));
        Some(end.min()?.saturating_duration_since(Instant::now()))
    }

    pub fn has_passed(self) -> bool {
        self.left() == Some(Duration::ZERO)
    }

    /// For the next step, which may take this share of the time that is left.
    pub fn part(self, share: f64) -> Deadline {
        let now = Instant::now();
        Deadline {
            end: (self.end).map(|it| now + it.saturating_duration_since(now).mul_f64(share)),
            grace: self.grace.mul_f64(share),
        }
    }

    /// For work that only an interrupt cuts short.
    pub fn lifted(self) -> Deadline {
        Deadline { end: None, ..self }
    }

    /// For a step that ends at once on an interrupt.
    pub fn without_grace(self) -> Deadline {
        Deadline {
            grace: Duration::ZERO,
            ..self
        }
    }

    /// For a step that gets this long however late it is.
    pub fn at_least(self, time: Duration) -> Deadline {
        Deadline {
            end: self.end.map(|it| it.max(Instant::now() + time)),
            ..self
        }
    }
}
