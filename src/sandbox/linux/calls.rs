//! Linux's system calls, by what they can do. A call that is in no list is [`Deed::Other`].

use crate::sandbox::{Attempt, Deed};
use libc::*;

/// The names and numbers of calls. Those after the semicolon exist only on x86-64.
macro_rules! calls {
    ($($name:ident)*; $($old:ident)*) => {
        &[
            $((stringify!($name), $name as i64),)*
            $(#[cfg(target_arch = "x86_64")] (stringify!($old), $old as i64),)*
        ]
    };
}

type Calls = &'static [(&'static str, i64)];

/// These only read, or concern only the process itself. It can write to nothing but its pipes,
/// since it inherits no other descriptor and can open none for writing.
pub const HARMLESS: Calls = calls! {
    SYS_read SYS_readv SYS_pread64 SYS_write SYS_writev SYS_lseek SYS_close SYS_dup SYS_dup3
    SYS_pipe2 SYS_socketpair SYS_recvfrom SYS_eventfd2 SYS_epoll_create1 SYS_epoll_ctl
    SYS_epoll_pwait SYS_ppoll SYS_pselect6 SYS_timerfd_create SYS_timerfd_settime
    SYS_fstat SYS_newfstatat SYS_statx SYS_statfs SYS_fstatfs SYS_faccessat SYS_faccessat2
    SYS_readlinkat SYS_getdents64 SYS_getcwd SYS_chdir SYS_fchdir
    SYS_brk SYS_mmap SYS_munmap SYS_mremap SYS_mprotect SYS_madvise SYS_mincore SYS_mlock
    SYS_munlock SYS_membarrier SYS_futex SYS_rseq SYS_set_tid_address SYS_set_robust_list
    SYS_rt_sigaction SYS_rt_sigprocmask SYS_rt_sigreturn SYS_sigaltstack SYS_restart_syscall
    SYS_clock_gettime SYS_clock_getres SYS_gettimeofday SYS_nanosleep SYS_clock_nanosleep
    SYS_getrandom SYS_uname SYS_sysinfo SYS_getrusage SYS_times SYS_getcpu
    SYS_sched_yield SYS_sched_getaffinity SYS_sched_getparam SYS_sched_getscheduler
    SYS_getpid SYS_getppid SYS_gettid SYS_getpgid SYS_getsid SYS_getpriority SYS_getgroups
    SYS_getuid SYS_geteuid SYS_getgid SYS_getegid SYS_getresuid SYS_getresgid
    SYS_wait4 SYS_waitid SYS_exit SYS_exit_group;
    SYS_arch_prctl SYS_access SYS_stat SYS_lstat SYS_readlink SYS_poll SYS_select SYS_pipe
    SYS_fadvise64 SYS_dup2 SYS_epoll_wait SYS_time SYS_getrlimit SYS_getpgrp
};

const WRITE: Calls = calls! {
    SYS_openat SYS_openat2 SYS_mkdirat SYS_unlinkat SYS_renameat2 SYS_linkat SYS_symlinkat
    SYS_truncate SYS_ftruncate SYS_fallocate SYS_pwrite64 SYS_pwritev SYS_fsync SYS_fdatasync
    SYS_fchmod SYS_fchmodat SYS_fchown SYS_fchownat SYS_utimensat SYS_umask SYS_flock SYS_fcntl
    SYS_copy_file_range SYS_splice SYS_mknodat SYS_msync SYS_setxattr SYS_fsetxattr;
    SYS_open SYS_creat SYS_mkdir SYS_rmdir SYS_unlink SYS_rename SYS_renameat SYS_link
    SYS_symlink SYS_chmod SYS_chown SYS_lchown SYS_utime SYS_utimes SYS_mknod SYS_sendfile
};

const CONNECT: Calls = calls! {
    SYS_socket SYS_connect SYS_bind SYS_listen SYS_accept SYS_accept4 SYS_shutdown SYS_sendto
    SYS_sendmsg SYS_sendmmsg SYS_recvmsg SYS_recvmmsg SYS_getsockopt SYS_setsockopt
    SYS_getsockname SYS_getpeername;
};

const SIGNAL: Calls = calls! {
    SYS_kill SYS_tkill SYS_tgkill SYS_rt_sigqueueinfo SYS_rt_tgsigqueueinfo SYS_pidfd_send_signal;
};

const EXECUTE: Calls = calls! {
    SYS_clone SYS_execve SYS_execveat SYS_pidfd_open SYS_setpgid SYS_close_range;
    SYS_fork SYS_vfork
};

/// An isolated test can use these only on what it has opened, or on itself.
const ISOLATION: Calls = calls! {
    SYS_ftruncate SYS_pwrite64 SYS_fsync SYS_fdatasync SYS_flock SYS_copy_file_range SYS_splice
    SYS_clone;
    SYS_sendfile SYS_fork SYS_vfork
};

pub fn of(deed: Deed) -> Calls {
    match deed {
        Deed::Write => WRITE,
        Deed::Connect => CONNECT,
        Deed::Signal => SIGNAL,
        Deed::Execute => EXECUTE,
        Deed::Isolation => ISOLATION,
        Deed::Read | Deed::Other => &[],
    }
}

pub fn attempt(number: i64) -> Attempt {
    let named = |deed: Deed| Some((deed, of(deed).iter().find(|it| it.1 == number)?.0));
    let looks = || Some((Deed::Read, HARMLESS.iter().find(|it| it.1 == number)?.0));
    let (deed, call) = match Deed::ALL.into_iter().find_map(named).or_else(looks) {
        Some((deed, name)) => (deed, name.trim_start_matches("SYS_").to_owned()),
        None => (Deed::Other, number.to_string()),
    };
    Attempt {
        deed,
        call: Some(call),
    }
}
