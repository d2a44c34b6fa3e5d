//! The paper: the reachability condition, the statement cover, the path cover and summaries.
//!
//! This side under-approximates, so each model that it finds is a real execution.

pub mod calls;
mod guess;
pub mod inputs;
pub mod paths;
pub mod procedure;
pub mod reachability;
pub mod stages;
pub mod statements;
pub mod summary;
#[cfg(test)]
mod tests;
