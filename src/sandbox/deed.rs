//! The kinds of thing that a confined process may not do, unless it is permitted to.

use std::collections::BTreeSet;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Deed {
    /// Opening a file that is neither the system's nor in the run's own folder, or looking for a missing one there.
    Read,
    Write,
    Connect,
    Signal,
    Execute,
    /// Any other system call that is not known to be harmless.
    Other,
    /// Changing files in the run's own folder, and starting its own program or its package's. An isolated test needs no more.
    Isolation,
}

pub type Permit = BTreeSet<Deed>;

/// Whether it lets a run get at anything that is not its own.
pub fn has_effects(permit: &Permit) -> bool {
    permit.iter().any(|&it| it != Deed::Isolation)
}

/// The system call at which a process was ended.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attempt {
    pub deed: Deed,
    /// Its name or number, where the kernel tells.
    pub call: Option<String>,
}

impl Deed {
    /// Those that users can allow.
    pub const ALL: [Deed; 6] = [
        Deed::Read,
        Deed::Write,
        Deed::Connect,
        Deed::Signal,
        Deed::Execute,
        Deed::Other,
    ];

    /// The name by which the user allows it.
    pub fn name(self) -> &'static str {
        match self {
            Deed::Read => "os::read",
            Deed::Write => "os::write",
            Deed::Connect => "os::connect",
            Deed::Signal => "os::signal",
            Deed::Execute => "os::execute",
            Deed::Other | Deed::Isolation => "os::other",
        }
    }
}

impl fmt::Display for Attempt {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(call) = &self.call else {
            return out.write_str("the kernel stopped it at a forbidden system call");
        };
        let what = match self.deed {
            Deed::Read => "to read a file",
            Deed::Write => "to change a file",
            Deed::Connect => "to use the network",
            Deed::Signal => "to send a signal",
            Deed::Execute => "to start a program",
            Deed::Other | Deed::Isolation => "something not known to be harmless",
        };
        write!(
            out,
            "the kernel stopped it when it tried {what} (system call `{call}`)"
        )
    }
}
