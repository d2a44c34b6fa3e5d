//! What the parts hand to each other. The driver compiles `api`, `contracts`, `forms`, `regions` and `wire` too.

pub mod account;
pub mod api;
pub mod contracts;
pub mod forms;
pub mod grammar;
pub mod invocation;
pub mod isolation;
pub mod layout;
pub mod regions;
pub mod run;
pub mod settings;
pub mod syntax;
pub mod verdicts;
pub mod wire;
pub mod witness;
