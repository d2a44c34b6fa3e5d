//! Whether what a procedure reads can change a binary's way.

use crate::lang::ast::{Instability, Origin, Procedure};

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// It builds tokio's runtime, or gives it the future that `#[tokio::main]` has made.
    Entry,
    Tokio,
    /// The runtime may call it.
    Support,
    /// Its library gives the same results with any processor and addresses.
    Settled,
    /// It is settled with any hash seed too, since it walks only its own maps. Another library may be given the user's.
    Parser,
    Std,
    Other,
}

impl Role {
    /// What it may read without any result of its own depending on that.
    pub fn indifferent_to(self) -> &'static [Instability] {
        use Instability::{Address, HashSeed, Processor};
        match self {
            Role::Settled => &[Address, Processor],
            Role::Parser => &[Address, HashSeed, Processor],
            _ => &[],
        }
    }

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
        const SETTLED: &str =
            "aho_corasick clap_builder memchr memmap2 regex regex_automata regex_syntax winnow";
        let path = procedure
            .name
            .strip_prefix("tokio::runtime::")
            .unwrap_or_default();
        match procedure.library.as_deref() {
            _ if procedure.origin == Origin::Std => Role::Std,
            Some("tokio") if ENTRIES.iter().any(|it| path.starts_with(it)) => Role::Entry,
            Some("tokio") => Role::Tokio,
            Some("clap") => Role::Parser,
            Some(name) if SUPPORT.split(' ').any(|it| it == name) => Role::Support,
            Some(name) if SETTLED.split(' ').any(|it| it == name) => Role::Settled,
            _ => Role::Other,
        }
    }
}
