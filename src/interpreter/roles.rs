//! Whether what a procedure reads can change a binary's way.

use crate::lang::ast::{Origin, Procedure};

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// It builds tokio's runtime, or gives it the future that `#[tokio::main]` has made.
    Entry,
    Tokio,
    /// The runtime may call it.
    Support,
    /// Its library gives the same results with any processor, addresses and hash seed.
    Settled,
    /// It starts to walk one of std's hash maps, which may be one that the user gave to a settled library.
    Walk,
    Std,
    Other,
}

impl Role {
    pub fn of(procedure: &Procedure) -> Role {
        const ENTRIES: [&str; 6] = [
            "builder::Builder::build",
            "builder::Builder::enable_",
            "builder::Builder::new_",
            "builder::Builder::worker_threads",
            "runtime::Runtime::block_on",
            "runtime::Runtime::new",
        ];
        const SUPPORT: &str =
            "libc lock_api mio num_cpus once_cell parking_lot parking_lot_core smallvec";
        const SETTLED: &str = "aho_corasick clap clap_builder memchr memmap2 regex regex_automata regex_syntax winnow";
        let path = procedure
            .name
            .strip_prefix("tokio::runtime::")
            .unwrap_or_default();
        let is_walk = ["std::collections::hash::", "IntoIterator>::into_iter"]
            .iter()
            .all(|it| procedure.name.contains(it));
        match procedure.library.as_deref() {
            _ if procedure.origin == Origin::Std && is_walk => Role::Walk,
            _ if procedure.origin == Origin::Std => Role::Std,
            Some("tokio") if ENTRIES.iter().any(|it| path.starts_with(it)) => Role::Entry,
            Some("tokio") => Role::Tokio,
            Some(name) if SUPPORT.split(' ').any(|it| it == name) => Role::Support,
            Some(name) if SETTLED.split(' ').any(|it| it == name) => Role::Settled,
            _ => Role::Other,
        }
    }
}
