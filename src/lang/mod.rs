//! The paper's simple language: its syntax tree, its text form and its reference semantics.

pub mod api;
pub mod ast;
pub mod grammar;
pub mod interpreter;
pub mod liveness;
pub mod maths;
pub mod ops;
pub mod order;
pub mod regions;
pub mod run;
pub mod text;
pub mod wire;
