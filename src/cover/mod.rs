//! Under-approximation: finding executions that reach each block.

pub mod calls;
mod guess;
pub mod inputs;
pub mod paths;
pub mod procedure;
pub mod reachability;
mod replay;
pub mod search;
pub mod stages;
pub mod statements;
pub mod summary;
#[cfg(test)]
mod tests;
