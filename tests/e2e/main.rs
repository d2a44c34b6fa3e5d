//! End-to-end tests: the built binary, with the real driver and solver, on small crates.

mod flags;
mod formats;
mod generate;
mod install;
mod levels;
mod projects;
mod pull_requests;
mod resilience;
mod setup;
mod support;
mod ui;
