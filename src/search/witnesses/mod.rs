//! A worker's part in turning inputs into witnesses: vetting them, shrinking them, and adding those
//! that pin an operator down or take another path.

mod boundaries;
mod candidates;
mod paths;
mod slips;

pub use boundaries::{Discrimination, discriminate};
pub use candidates::{Candidate, Polish, Vetted, confirm, is_telling, polish, vet};
pub use paths::{Paths, other_paths};
