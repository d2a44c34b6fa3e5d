//! Tests of an enum or a field whose state is known.

/// Option state after `take()`.
pub fn flush_pending(pending: &mut Option<u16>) -> u32 {
    let sent = pending.take();
    if let Some(id) = *pending {
        return u32::from(id) + 1;
    }
    u32::from(sent.is_some())
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Link {
    Down,
    Dialing,
    Up,
}

/// Enum state after assignment, tested with derived `PartialEq`.
pub fn redial(link: &mut Link) -> u8 {
    if *link == Link::Down {
        *link = Link::Dialing;
    }
    match *link {
        Link::Down => 0,
        Link::Dialing => 1,
        Link::Up => 2,
    }
}

pub struct Window {
    pub start: u32,
    pub end: u32,
}

/// Struct fields read twice through `&`.
pub fn window_len(window: &Window) -> u32 {
    if window.start >= window.end {
        return 0;
    }
    if window.end == 0 {
        return u32::MAX;
    }
    window.end - window.start
}

/// Struct fields written through two `&mut`, which cannot alias.
pub fn reset_pair(front: &mut Window, back: &mut Window, split: u32) -> bool {
    front.start = 0;
    back.start = split;
    if front.start > 0 {
        return false;
    }
    front.end = split;
    true
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Severity {
    Debug,
    Info,
    Warn,
    Error,
}

/// Derived `Ord` on an enum.
pub fn log_colour(severity: Severity) -> u8 {
    if severity >= Severity::Warn {
        33
    } else if severity == Severity::Error {
        31
    } else {
        0
    }
}

pub struct Throttle {
    used: u32,
    limit: u32,
}

impl Throttle {
    pub fn new(limit: u32) -> Self {
        Self { used: 0, limit }
    }

    /// Method of a struct with private fields; holds for any field values.
    pub fn admit(&mut self) -> bool {
        if self.used >= self.limit {
            return false;
        }
        self.used += 1;
        if self.used > self.limit {
            self.used = 0;
        }
        true
    }
}
