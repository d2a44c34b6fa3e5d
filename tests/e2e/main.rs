//! End-to-end tests: the built binary, with the real driver and solver, on small crates.

mod generate;
mod support;
