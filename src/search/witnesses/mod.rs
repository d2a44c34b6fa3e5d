//! A worker's part in turning inputs into witnesses: vetting them, shrinking them, and adding those
//! that pin an operator down, take another path or meet a mishap.

mod boundaries;
mod candidates;
mod commands;
mod mishaps;
mod paths;
mod phases;
mod promotion;
mod repair;
mod slips;

pub use boundaries::{Discriminated, Discrimination, discriminate};
pub use candidates::{Candidate, Polish, Vetted, Vetting, confirm, is_telling, polish, vet_some};
pub use mishaps::{Mishaps, first_file, mishaps};
pub use paths::{Paths, other_paths};
pub use promotion::{Promotion, promote};
