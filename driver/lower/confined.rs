//! The effects that an isolated test may have, since they stay within its own process and folder.

use crate::lang::ast::{Builtin, Instability, Isolation};

/// The starts of their paths in std.
const FUNCTIONS: [&str; 4] = [
    "std::fs::",
    "std::sys::fs::",
    "std::env::set_var",
    "std::env::remove_var",
];

/// The C library's functions as std calls them, with their stand-ins in `driver/models`.
const MODELS: &[(&str, &str)] = &[
    ("close", "close"),
    ("closedir", "close_listing"),
    ("dirfd", "listing_descriptor"),
    ("fcntl", "control"),
    ("fdatasync", "synchronise"),
    ("flock", "lock"),
    ("fstat", "describe_open_file"),
    ("fstatat", "describe_entry"),
    ("fsync", "synchronise"),
    ("ftruncate", "set_size"),
    ("getcwd", "working_folder"),
    ("isatty", "is_terminal"),
    ("lseek", "seek"),
    ("lstat", "describe_path"),
    ("mkdir", "make_folder"),
    ("open", "open"),
    ("opendir", "open_listing"),
    ("read", "read"),
    ("readdir", "next_entry"),
    ("readdir_r", "copy_next_entry"),
    ("readlink", "read_link"),
    ("readv", "read_vectored"),
    ("realpath", "whole_path"),
    ("rename", "rename"),
    ("rmdir", "remove_folder"),
    ("setenv", "setenv"),
    ("stat", "describe_path"),
    ("unlink", "remove_file"),
    ("unsetenv", "unsetenv"),
    ("write", "write"),
    ("writev", "write_vectored"),
];

/// The stand-ins that follow the [`crate::pinned::std_paths::PROCESS_EFFECTS`] of the C library, with how many arguments they take.
const PROCESS_MODELS: [(&str, &str, usize); 16] = [
    ("__libc_current_sigrtmax", "last_signal", 0),
    ("_exit", "exit_at_once", 1),
    ("epoll_create1", "new_poller", 0),
    ("epoll_ctl", "control_poller", 4),
    ("epoll_wait", "wait_for_events", 4),
    ("eventfd", "new_counter", 0),
    ("exit", "exit", 1),
    ("ioctl", "control_device", 2),
    ("isatty", "is_terminal", 1),
    ("madvise", "keep_mapping", 0),
    ("mmap", "map_file", 6),
    ("mmap64", "map_file", 6),
    ("munmap", "keep_mapping", 0),
    ("signal", "handle_signal", 2),
    ("socketpair", "new_sockets", 4),
    ("sysconf", "system_setting", 1),
];

/// What std shows of a file that depends on the time, the user or the file system.
const ACCIDENTS: [&str; 8] = [
    "std::fs::Metadata::accessed",
    "std::fs::Metadata::created",
    "std::fs::Metadata::modified",
    "<std::fs::File as core::fmt::Debug>",
    "<std::fs::Metadata as std::os::",
    "<std::fs::DirEntry as std::os::",
    "<std::fs::Permissions as ",
    "<std::fs::File as std::os::fd::raw::",
];

/// The ends of the names of those that only say where a file lies or is open, as an address does for a value.
const WHEREABOUTS: [&str; 5] = ["_raw_fd", "::dev", "::ino", "::st_dev", "::st_ino"];

/// The name of a std function's effect outside an isolated test.
pub fn effect_of(path: &str) -> Option<String> {
    if path == "<std::os::fd::owned::OwnedFd as core::ops::drop::Drop>::drop" {
        return Some("close".to_owned());
    }
    let is_confined = FUNCTIONS.iter().any(|start| path.starts_with(start));
    is_confined.then(|| path.trim_end_matches("::inner").to_owned())
}

pub fn model_of(foreign: &str) -> Option<&'static str> {
    // macOS may add a version after a dollar, and only glibc has a second function for large files.
    let plain = foreign.split('$').next()?.trim_end_matches("64");
    MODELS.iter().find(|it| it.0 == plain).map(|it| it.1)
}

pub fn process_model_of(foreign: &str) -> Option<(&'static str, usize)> {
    let found = PROCESS_MODELS.iter().find(|it| it.0 == foreign);
    found.map(|it| (it.1, it.2))
}

pub fn instability_of(path: &str) -> Option<Instability> {
    let source = match WHEREABOUTS.iter().any(|it| path.ends_with(it)) {
        true => Instability::Address,
        false => Instability::Environment,
    };
    (ACCIDENTS.iter().any(|it| path.starts_with(it))).then_some(source)
}

/// For a function that `driver/models/events.rs` declares.
pub fn event(foreign: &str) -> Option<Builtin> {
    Some(Builtin::Isolation(
        match foreign.strip_prefix("bicd_isolation_")? {
            "enter" => Isolation::Enter,
            "leave" => Isolation::Leave,
            "need" => Isolation::Need,
            "locate" => Isolation::Locate,
            "found_file" => Isolation::FoundFile,
            "found_folder" => Isolation::FoundFolder,
            "found_variable" => Isolation::FoundVariable,
            "left_file" => Isolation::LeftFile,
            "left_folder" => Isolation::LeftFolder,
            "left_variable" => Isolation::LeftVariable,
            "stdout" => Isolation::Stdout,
            "stderr" => Isolation::Stderr,
            "command" => Isolation::Command,
            "found_input" => Isolation::FoundInput,
            "asked_path" => Isolation::AskedPath,
            "asked_variable" => Isolation::AskedVariable,
            "launch" => Isolation::Launch,
            "exit" => Isolation::Exit,
            "pause" => Isolation::Pause,
            _ => return None,
        },
    ))
}
