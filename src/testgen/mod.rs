//! From a library to its files in `tests/bicd`. `flow` holds the steps in their order.
//!
//! `prepare` gets the interface, `plan` decides how to call it, and `recipes` writes those calls
//! with holes. Once the search has filled the holes, `replay` runs each witness natively, `render`
//! writes it as a test, `trial` runs that very text, and `suite` adds it to the files.

mod author;
mod flow;
mod gates;
mod kept;
mod ledger;
mod literal;
mod loss;
mod manifest;
mod native;
mod plan;
mod prepare;
mod recipes;
mod release;
mod render;
mod replay;
mod rustc;
mod snippet;
mod suite;
mod trial;
mod uncalled;

pub use flow::Generation;
pub use recipes::models;
