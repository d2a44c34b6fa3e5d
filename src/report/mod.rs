//! Findings and the status of each region, and every form in which we show them.

mod lint;
mod model;

pub use lint::{Level, Levels, Lint};
pub use model::{Account, Finding, Label, Reason, Status, TestCounts};
