//! The paper's simple language: its syntax tree, what its operators mean, and its text form.

pub mod ast;
pub mod liveness;
pub mod maths;
pub mod ops;
pub mod order;
pub mod text;
