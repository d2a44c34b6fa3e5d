//! Under-approximation: finding executions that reach each block.

pub mod search;
