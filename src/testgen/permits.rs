//! What the kernel lets one native run do: what its allowed side effects need, and no more.

use crate::model::isolation::may_change_files;
use crate::model::run::Run;
use crate::model::settings::Settings;
use crate::pinned::std_paths::NETWORK_MODULES;
use crate::sandbox::{Deed, Permit};
use std::collections::BTreeSet;

/// The C library's functions that need each deed.
const C_FUNCTIONS: [(Deed, &str); 5] = [
    (
        Deed::Write,
        "chmod chown creat fchmod fchown fcntl fdatasync flock fopen freopen fsync ftruncate link \
        linkat mkdir mkdirat mkdtemp mkfifo mkstemp msync open openat pwrite remove rename renameat rmdir \
        shm_open symlink tmpfile truncate umask unlink unlinkat utime utimensat utimes",
    ),
    (
        Deed::Connect,
        "accept accept4 bind connect getaddrinfo gethostbyname getifaddrs getnameinfo getpeername \
        getsockname getsockopt listen recvmsg sendmsg sendto setsockopt shutdown socket syslog",
    ),
    (Deed::Signal, "kill killpg pthread_kill raise sigqueue"),
    (
        Deed::Execute,
        "daemon execl execlp execv execve execvp fork popen posix_spawn posix_spawnp setpgid system vfork",
    ),
    (
        Deed::Other,
        "alarm inotify_add_watch inotify_init1 ioctl memfd_create nice prctl sched_setaffinity setitimer \
        setpriority setrlimit setsid tcsetattr",
    ),
];

/// Of the effects that the run may reach, only those that the user has allowed count.
pub fn permit(reachable: &BTreeSet<String>, run: &Run, settings: &Settings) -> Permit {
    let effects = Vec::from_iter(reachable.iter().filter(|it| settings.allows_effect(it)));
    let named = Deed::ALL
        .into_iter()
        .filter(|it| settings.allows_effect(it.name()));
    named
        .chain(effects.iter().flat_map(|it| needed_by(it)))
        .chain((!effects.is_empty()).then_some(Deed::Read))
        .chain(run.isolation().map(|_| Deed::Isolation))
        .collect()
}

fn needed_by(effect: &str) -> Vec<Deed> {
    let is_in = |modules: &[&str]| modules.iter().any(|it| effect.starts_with(it));
    let has = |words: &str, word: &str| words.split_whitespace().any(|it| it == word);
    if may_change_files(effect) {
        vec![Deed::Write]
    } else if is_in(&NETWORK_MODULES) {
        vec![Deed::Connect]
    } else if effect == "std::process::Child::kill" {
        vec![Deed::Signal]
    } else if is_in(&["std::process::Command::"]) {
        vec![Deed::Execute]
    } else if effect.contains([':', ' ']) {
        Vec::new()
    } else if effect != "syscall" && is_in_c_library(effect) {
        let listed = C_FUNCTIONS
            .iter()
            .filter(|it| has(it.1, effect.trim_end_matches("64")));
        listed.map(|it| it.0).collect()
    } else {
        // Nobody knows what a function of another library does, and the user has named it.
        Deed::ALL.into()
    }
}

#[cfg(unix)]
fn is_in_c_library(function: &str) -> bool {
    // SAFETY: the name is a C string, and the address is not used.
    std::ffi::CString::new(function)
        .is_ok_and(|it| unsafe { !libc::dlsym(libc::RTLD_DEFAULT, it.as_ptr()).is_null() })
}

#[cfg(not(unix))]
fn is_in_c_library(_function: &str) -> bool {
    false
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn an_effect_opens_only_what_it_needs() {
        assert_eq!(needed_by("std::fs::read_to_string"), []);
        assert_eq!(needed_by("std::fs::File::create"), [Deed::Write]);
        assert_eq!(
            needed_by("std::net::tcp::TcpStream::connect"),
            [Deed::Connect]
        );
        assert_eq!(needed_by("std::thread::functions::sleep"), []);
        assert_eq!(needed_by("inline assembly"), []);
        assert_eq!(needed_by("std::fs::DirEntry::file_type"), []);
        assert_eq!(needed_by("std::fs::OpenOptions::open"), [Deed::Write]);
        assert_eq!(needed_by("getpid"), []);
        assert_eq!(needed_by("setsid"), [Deed::Other]);
        assert_eq!(needed_by("raise"), [Deed::Signal]);
        assert_eq!(needed_by("sqlite3_open"), Deed::ALL);
    }
}
