//! End-to-end tests: the built binary, with the real driver and solver, on small crates.

mod action;
mod flags;
mod formats;
mod generate;
mod install;
mod later_runs;
mod levels;
mod other_builds;
mod other_targets;
mod paper;
mod projects;
mod pull_requests;
mod releases;
mod resilience;
mod scale;
mod setup;
mod soundness;
mod support;
mod ui;
