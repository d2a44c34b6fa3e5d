//! The items of std that the main program knows by their private paths.

/// The effects that concern only the process, and so are none in a binary that a test has started. A model follows each.
pub const PROCESS_EFFECTS: [&str; 21] = [
    "__libc_current_sigrtmax",
    "_exit",
    "epoll_create1",
    "epoll_ctl",
    "epoll_wait",
    "eventfd",
    "exit",
    "ioctl",
    "isatty",
    "madvise",
    "mmap",
    "mmap64",
    "munmap",
    "signal",
    "socketpair",
    "std::io::stdio::stdin",
    "std::os::unix::net::stream::UnixStream::try_clone",
    "std::panicking::set_hook",
    "std::panicking::take_hook",
    "std::process::exit",
    "sysconf",
];

/// The starts of the names of std's functions that only use a descriptor, or concern the process itself.
pub const STDS_INWARD: [&str; 7] = [
    "std::sys::fs::unix::File::flush",
    "std::sys::fs::unix::File::is_",
    "std::sys::fs::unix::File::read",
    "std::sys::fs::unix::File::write",
    "std::os::unix::net::stream::UnixStream::try_clone",
    "std::sys::net::connection::socket::unix::Socket::read",
    "std::process::Child::try_wait",
];

/// These take a path apart only to see how it starts.
pub const JOINERS: [&str; 3] = [
    "std::path::Path::has_root",
    "std::path::Path::prefix",
    "std::path::PathBuf::_push",
];

pub const OWNER_COUNTS: [&str; 4] = [
    "alloc::sync::Arc::<T, A>::strong_count",
    "alloc::sync::Arc::<T, A>::weak_count",
    "alloc::sync::Weak::<T, A>::strong_count",
    "alloc::sync::Weak::<T, A>::weak_count",
];

pub const STREAM_LOCKS: [&str; 2] = [
    "std::io::stdio::Stdout::lock",
    "std::io::stdio::Stderr::lock",
];

/// The name of the effect that waiting has, beyond what a test may spend on it.
pub const LONG_WAIT: &str = "std::thread::functions::sleep";

pub const FILE_MODULES: [&str; 3] = ["std::fs::", "std::sys::fs::", "std::os::unix::fs::"];
pub const NETWORK_MODULES: [&str; 3] = ["std::net::", "std::sys::net::", "std::os::unix::net::"];
