//! Branches that few inputs take, one module per kind. They are model-labelled.
//!
//! A trailing `hit` marker labels a line that generated tests must execute;
//! a trailing `never` marker labels a line that must not be executed.

pub mod control;
pub mod data;
pub mod deep;
pub mod effects;
pub mod heap;
pub mod objects;
pub mod scalars;
pub mod slices;
pub mod text;
pub mod traits;
