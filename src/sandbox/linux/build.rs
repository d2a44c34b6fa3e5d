//! Confines a build, which must start programs and write files, but only in its own folders.

use super::listener::{self, Event};
use super::{filter, install, isolate, reads, restrict_to};
use landlock::{
    ABI, AccessFs, AccessNet, CompatLevel, Compatible, Ruleset, RulesetAttr, RulesetCreatedAttr,
    RulesetError, Scope, path_beneath_rules,
};
use libc::*;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// It is 452 on every architecture, but `libc` does not name it on all.
const FCHMODAT2: c_long = 452;

/// The calls that change a file's mode, owner, times or attributes, which Landlock lets pass.
/// Each has the index of its descriptor and that of its path.
const ATTRIBUTE_CALLS: &[(c_long, Option<usize>, Option<usize>)] = &[
    (SYS_fchmod, Some(0), None),
    (SYS_fchown, Some(0), None),
    (SYS_fsetxattr, Some(0), None),
    (SYS_fremovexattr, Some(0), None),
    (SYS_fchmodat, Some(0), Some(1)),
    (FCHMODAT2, Some(0), Some(1)),
    (SYS_fchownat, Some(0), Some(1)),
    (SYS_utimensat, Some(0), Some(1)),
    (SYS_setxattr, None, Some(0)),
    (SYS_lsetxattr, None, Some(0)),
    (SYS_removexattr, None, Some(0)),
    (SYS_lremovexattr, None, Some(0)),
    #[cfg(target_arch = "x86_64")]
    (SYS_futimesat, Some(0), Some(1)),
    #[cfg(target_arch = "x86_64")]
    (SYS_chmod, None, Some(0)),
    #[cfg(target_arch = "x86_64")]
    (SYS_chown, None, Some(0)),
    #[cfg(target_arch = "x86_64")]
    (SYS_lchown, None, Some(0)),
    #[cfg(target_arch = "x86_64")]
    (SYS_utime, None, Some(0)),
    #[cfg(target_arch = "x86_64")]
    (SYS_utimes, None, Some(0)),
];

/// Lets it change files only in these folders, make no socket, and signal only its own processes,
/// as far as the kernel can. A refused call gets an error.
pub fn confine_build(command: &mut Command, folders: &[PathBuf]) {
    let numbers = ATTRIBUTE_CALLS.iter().map(|it| it.0);
    let (Ok(Some(ruleset)), Ok([without_sockets, asking]), Ok((ours, theirs))) = (
        ruleset(folders),
        filter::for_build(numbers),
        UnixStream::pair(),
    ) else {
        return;
    };
    let folders = Vec::from_iter(folders.iter().flat_map(|it| it.canonicalize()));
    let answering = std::thread::Builder::new().spawn(move || answer_calls(&ours, &folders));
    let is_answered = answering.is_ok();
    let confine = move || {
        if !is_answered {
            return Err(std::io::Error::from_raw_os_error(libc::EAGAIN));
        }
        isolate()?;
        restrict_to(&ruleset)?;
        // Without seccomp, Landlock still refuses TCP, and `Guards::shortfall` says what is missing.
        _ = install(&without_sockets, 0);
        // A container may have taken the only listener.
        match install(&asking, SECCOMP_FILTER_FLAG_NEW_LISTENER) {
            Ok(listener) => listener::send(&theirs, listener as _),
            Err(_) => Ok(()),
        }
    };
    // SAFETY: the closure makes only system calls, and allocates nothing.
    unsafe { command.pre_exec(confine) };
}

fn ruleset(folders: &[PathBuf]) -> Result<Option<OwnedFd>, RulesetError> {
    let writing = AccessFs::from_write(ABI::V3);
    // Without this right no file could move between folders, which compilers need.
    let ruleset = Ruleset::default()
        .set_compatibility(CompatLevel::HardRequirement)
        .handle_access(AccessFs::Refer)?
        .set_compatibility(CompatLevel::BestEffort)
        .handle_access(writing)?
        // For a kernel that refuses the filter on sockets.
        .handle_access(AccessNet::ConnectTcp)?
        .scope(Scope::Signal)?;
    let rules = path_beneath_rules(folders, writing);
    Ok(ruleset.create()?.add_rules(rules)?.into())
}

/// Returns when the build has ended, or when its command is dropped without a start.
fn answer_calls(socket: &UnixStream, folders: &[PathBuf]) {
    let Some(listener) = listener::receive(socket, 0) else {
        return;
    };
    loop {
        match listener::next(Some(&listener), Duration::from_secs(60)) {
            Event::Call(call) => {
                let is_own = |file: PathBuf| folders.iter().any(|it| file.starts_with(it));
                let refusal = (!subject_of(&call).is_none_or(is_own)).then_some(EACCES);
                listener::answer(&listener, &call, refusal);
            }
            Event::Ended => return,
            Event::Lost | Event::Nothing => {}
        }
    }
}

/// The file that the call would change, if there is such a file.
fn subject_of(call: &seccomp_notif) -> Option<PathBuf> {
    let number = c_long::from(call.data.nr);
    let &(_, descriptor, path) = ATTRIBUTE_CALLS.iter().find(|it| it.0 == number)?;
    let process = Path::new("/proc").join(call.pid.to_string());
    let start = match descriptor.map_or(AT_FDCWD, |it| call.data.args[it] as c_int) {
        AT_FDCWD => process.join("cwd"),
        descriptor => process.join(format!("fd/{descriptor}")),
    };
    let path = path.map(|it| reads::path_argument(call, it));
    let file = match path.filter(|it| !it.as_os_str().is_empty()) {
        None => start,
        Some(path) => match path.strip_prefix("/proc/self") {
            Ok(rest) => process.join(rest),
            Err(_) => start.join(path),
        },
    };
    file.canonicalize().ok()
}
