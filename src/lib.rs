//! The implementation of `cargo bicd`; `docs/architecture.md` is its map.
//!
//! The command line is the interface. These modules are public only so that the project's own
//! tests and benchmarks can reach them, and they change without notice.

#[doc(hidden)]
pub mod check;
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod console;
#[doc(hidden)]
pub mod cover;
#[doc(hidden)]
pub mod exit;
#[doc(hidden)]
pub mod files;
#[doc(hidden)]
pub mod interpreter;
#[doc(hidden)]
pub mod lang;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
#[path = "../driver/pinned/mod.rs"]
pub mod pinned;
#[doc(hidden)]
pub mod prove;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod sandbox;
#[doc(hidden)]
pub mod search;
#[doc(hidden)]
pub mod setup;
#[doc(hidden)]
pub mod smt;
#[doc(hidden)]
pub mod testgen;
#[doc(hidden)]
pub mod transform;
#[doc(hidden)]
pub mod workers;
#[doc(hidden)]
pub mod workspace;
