//! Runs a child process that cannot do harm: the kernel confines it from before its first
//! instruction, and it ends at its first attempt at a deed that was not permitted.

mod child;
mod deed;
#[cfg(has_guards)]
mod linux;
mod process;
#[cfg(all(test, has_guards))]
mod tests;

pub use child::{Ending, Finished, run};
pub use deed::{Attempt, Deed, Permit, has_effects};
pub use process::{end, end_descendants, resident_memory};
pub use system::confine_build;

#[cfg(has_guards)]
use linux as system;
use std::sync::LazyLock;
use std::time::Duration;

/// An isolated test may start the programs in the folder of this name beside its own.
pub const BINARIES: &str = "bin";

/// What stands behind the budgets, which count work.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// For one job, by the wall clock.
    pub time: Duration,
    /// Resident bytes. Enforced on Linux, macOS and Windows.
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

/// The kernel's means of confinement.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Guards {
    /// Ends the process at any system call that is not known to be harmless.
    pub seccomp: bool,
    /// Refuses changes to files outside the run's own folder.
    pub landlock: bool,
}

impl Guards {
    /// Those that this system has.
    pub fn available() -> Guards {
        static AVAILABLE: LazyLock<Guards> = LazyLock::new(system::probe);
        *AVAILABLE
    }

    /// What is not enforced, as a sentence for the user.
    pub fn shortfall(self) -> Option<&'static str> {
        Some(match (self.seccomp, self.landlock) {
            (true, true) => return None,
            (true, false) => {
                "this kernel has no Landlock, so only seccomp keeps a test from changing files"
            }
            (false, true) => {
                "seccomp is not available here, so the kernel keeps a test from changing your files, \
                 but only the interpreter keeps it from connecting, signalling or starting a program"
            }
            (false, false) => {
                "this system has neither seccomp nor Landlock, so only the interpreter keeps a test \
                 from writing, connecting, signalling or starting a program"
            }
        })
    }
}

#[cfg(not(has_guards))]
mod system {
    use super::{Attempt, Guards, Permit};
    use std::io;
    use std::process::{Child, Command, ExitStatus, Stdio};
    use std::time::Duration;

    pub use super::process::end;

    pub struct Watch;

    pub fn probe() -> Guards {
        Guards::default()
    }

    pub fn spawn(mut command: Command, _: &Permit, _: Guards) -> io::Result<(Child, Watch)> {
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        Ok((command.stdin(Stdio::null()).spawn()?, Watch))
    }

    pub fn confine_build(_: &mut Command, _: &[std::path::PathBuf]) {}

    pub fn killed_for(_: ExitStatus) -> Option<Attempt> {
        None
    }

    impl Watch {
        pub fn attempt_within(&self, pause: Duration) -> Option<Attempt> {
            std::thread::sleep(pause);
            None
        }
    }
}
