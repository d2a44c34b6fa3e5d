//! From a library or a binary to its files in `tests/bicd`. `flow` holds the steps in their order.
//!
//! `prepare` gets the interface, `plan` decides how to call it, and `recipes` writes those calls
//! with holes. Once the search has filled the holes, `author` replays each witness natively and has
//! `render` write it as a test, which `style` shortens. `admission` puts that very text on `trial` in each of the `builds`,
//! and `suite` adds what stands to the files. A binary has one call, which `binary` prepares and writes.

mod admission;
mod analyser;
mod author;
mod binary;
mod builds;
mod docket;
mod edits;
mod extras;
mod first_suite;
mod flow;
mod gaps;
mod gates;
mod helpers;
mod history;
mod interface;
mod kept;
mod leads;
mod ledger;
mod literal;
mod loss;
mod manifest;
mod native;
mod own_folder;
mod panics;
mod permits;
mod plan;
mod prepare;
mod recipes;
mod render;
mod replay;
mod rustc;
mod snippet;
mod style;
mod suite;
mod trial;
mod uncalled;
mod wording;

pub use analyser::compile_models;
pub use flow::{Generation, Library};
pub use gaps::{Known, Lines};
