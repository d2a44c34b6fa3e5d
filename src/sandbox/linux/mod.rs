//! Confines a child before its program starts, with seccomp and Landlock.

mod build;
mod calls;
mod filter;
mod isolation;
mod listener;
mod reads;
mod start;

pub use build::confine_build;
pub use listener::Watch;
pub use start::{Child, end};

use super::{Attempt, Deed, Guards, Permit};
use filter::Filters;
use landlock::{ABI, AccessFs, Ruleset, RulesetAttr, RulesetCreatedAttr, path_beneath_rules};
use libc::{c_long, c_ulong};
use seccompiler::BpfProgram;
use std::io;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::net::UnixDatagram;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Command, ExitStatus};

pub fn probe() -> Guards {
    let action = libc::SECCOMP_RET_KILL_PROCESS;
    // SAFETY: this only reads the number.
    let can_kill = unsafe {
        libc::syscall(
            libc::SYS_seccomp,
            libc::SECCOMP_GET_ACTION_AVAIL,
            0,
            &action,
        )
    } == 0;
    Guards {
        seccomp: can_kill && Filters::new(&Permit::new(), false).is_ok(),
        landlock: writes_only_in(None).is_ok_and(|it| it.is_some()),
    }
}

/// The command must name its program by a path. If a guard cannot be set, the program does not start.
pub fn spawn(command: Command, permit: &Permit, guards: Guards) -> io::Result<(Child, Watch)> {
    let own_folder = command.get_current_dir().map(Path::to_owned);
    let has_filters = guards.seccomp && !Deed::ALL.iter().all(|it| permit.contains(it));
    let isolation = (own_folder
        .as_ref()
        .filter(|_| permit.contains(&Deed::Isolation)))
    .map(|it| isolation::Isolation::new(it, command.get_program().as_ref()))
    .transpose()?;
    let mut filters = has_filters
        // Any kernel with Landlock can also let a stopped call go on.
        .then(|| Filters::new(permit, guards.landlock))
        .transpose()
        .map_err(io::Error::other)?;
    let ruleset = match guards.landlock && !permit.contains(&Deed::Write) {
        true => writes_only_in(command.get_current_dir()).map_err(io::Error::other)?,
        false => None,
    };
    let (ours, theirs) = UnixDatagram::pair()?;
    let confine = || {
        isolate()?;
        ruleset.iter().try_for_each(restrict_to)?;
        if let Some(filters) = &mut filters {
            filters.set_own_id(std::process::id());
            install(&filters.without_clone3, 0)?;
            // An old kernel has no listeners, and a container may have taken the only one.
            match install(&filters.telling, libc::SECCOMP_FILTER_FLAG_NEW_LISTENER) {
                Ok(listener) => listener::send(&theirs, listener as _)?,
                Err(_) => _ = install(&filters.deadly, 0)?,
            }
        }
        Ok(())
    };
    // SAFETY: the closure makes only system calls, and allocates nothing.
    let child = unsafe { start::start(&command, confine) }?;
    Ok((child, Watch::receive(&ours, own_folder, isolation)))
}

fn restrict_to(ruleset: &OwnedFd) -> io::Result<()> {
    // SAFETY: this takes only numbers.
    checked(unsafe { libc::syscall(libc::SYS_landlock_restrict_self, ruleset.as_raw_fd(), 0) })
        .map(drop)
}

/// What a filter without a listener has ended the process for.
pub fn killed_for(status: ExitStatus) -> Option<Attempt> {
    (status.signal() == Some(libc::SIGSYS)).then_some(Attempt {
        deed: Deed::Other,
        call: None,
    })
}

/// `None` if the kernel has no Landlock.
fn writes_only_in(folder: Option<&Path>) -> Result<Option<OwnedFd>, landlock::RulesetError> {
    let writing = AccessFs::from_write(ABI::V3);
    let ruleset = Ruleset::default().handle_access(writing)?.create()?;
    Ok(ruleset
        .add_rules(path_beneath_rules(folder, writing))?
        .into())
}

/// No new privileges, no core file, and no descriptor that this process inherited.
fn isolate() -> io::Result<()> {
    let nothing = libc::rlimit {
        rlim_cur: 0,
        rlim_max: 0,
    };
    // SAFETY: these take only numbers, and a pointer to a limit.
    unsafe {
        libc::setrlimit(libc::RLIMIT_CORE, &nothing);
        if libc::syscall(
            libc::SYS_close_range,
            3,
            u32::MAX,
            libc::CLOSE_RANGE_CLOEXEC,
        ) != 0
        {
            (3..1024).for_each(|it| _ = libc::fcntl(it, libc::F_SETFD, libc::FD_CLOEXEC));
        }
        let [on, unused]: [c_ulong; 2] = [1, 0];
        checked(libc::prctl(libc::PR_SET_NO_NEW_PRIVS, on, unused, unused, unused).into()).map(drop)
    }
}

fn install(program: &BpfProgram, flags: c_ulong) -> io::Result<c_long> {
    let program = libc::sock_fprog {
        len: program.len() as u16,
        filter: program.as_ptr().cast_mut().cast(),
    };
    // SAFETY: seccompiler's instructions have the kernel's layout, and the kernel copies them.
    checked(unsafe {
        libc::syscall(
            libc::SYS_seccomp,
            libc::SECCOMP_SET_MODE_FILTER,
            flags,
            &program,
        )
    })
}

fn checked(result: c_long) -> io::Result<c_long> {
    if result < 0 {
        Err(io::Error::last_os_error())
    } else {
        Ok(result)
    }
}
