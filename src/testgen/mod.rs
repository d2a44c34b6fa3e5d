//! Everything between a library's public interface and the files in `tests/bicd`, but the search
//! for inputs.
//!
//! `prepare` gets the interface, `plan` decides how to call it, and `recipes` writes those calls
//! with holes. Once the search has filled the holes, `replay` runs each witness natively, `render`
//! writes it as a test, `trial` runs that very text, and `suite` adds it to the files.

pub mod author;
pub mod gates;
pub mod kept;
pub mod native;
pub mod plan;
pub mod prepare;
pub mod recipes;
mod release;
pub mod render;
pub mod replay;
mod rustc;
pub mod snippet;
pub mod suite;
mod trial;
pub mod uncalled;
