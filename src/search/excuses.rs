//! The effects that may be within a test's reach. A run that does get to one still has an effect.

use crate::lang::ast::{ObjectId, Origin, Procedure, Program};
use crate::pinned::std_paths::STDS_INWARD;
use std::collections::BTreeSet;

/// These use a descriptor, or concern only the process itself. Whatever opens a file or a socket counts on its own,
/// so without that they can do no harm. A runtime's driver for input and output has them, even where it is switched off.
const INWARD: &str = "close dlsym epoll_create1 epoll_ctl epoll_wait eventfd fcntl poll read readv \
    recv sigaction sigemptyset socketpair waitpid write writev __libc_current_sigrtmax";

/// A library that cannot get random numbers from a system call opens this device. The call never fails in the interpreter.
const RANDOM_DEVICE: &[u8] = b"/dev/urandom";

/// It only asks about a terminal, but by way of assembly that all of its library's system calls share.
pub fn is_question(procedure: &Procedure) -> bool {
    let name = procedure
        .name
        .strip_prefix("rustix::backend::termios::syscalls::");
    name.is_some_and(|name| {
        ["isatty", "tcgetwinsize"]
            .iter()
            .any(|it| name.starts_with(it))
    })
}

pub struct Excuses<'p> {
    /// The dependencies that name the device.
    randomisers: BTreeSet<&'p str>,
}

impl<'p> Excuses<'p> {
    /// `mentions` are the objects that each procedure names.
    pub fn new(program: &'p Program, mentions: impl Iterator<Item = Vec<ObjectId>>) -> Self {
        let is_device =
            |id: &ObjectId| program.objects[id.index()].bytes.starts_with(RANDOM_DEVICE);
        let naming =
            (program.procedures.iter().zip(mentions)).filter(|it| it.1.iter().any(is_device));
        Excuses {
            randomisers: naming.filter_map(|it| it.0.library.as_deref()).collect(),
        }
    }

    /// The user's own foreign calls all count, since they may name any descriptor.
    pub fn covers(&self, procedure: &Procedure, effect: &str) -> bool {
        let is_inward = INWARD.split_whitespace().any(|it| it == effect)
            || STDS_INWARD.iter().any(|it| effect.starts_with(it));
        let opens_device = matches!(effect, "open" | "open64")
            && procedure
                .library
                .as_deref()
                .is_some_and(|it| self.randomisers.contains(it));
        matches!(procedure.origin, Origin::Std | Origin::Dependency) && is_inward || opens_device
    }
}
