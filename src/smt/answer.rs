//! What a query comes to.

use super::model::Model;

#[derive(Clone, Debug)]
pub enum Answer {
    /// The model's own evaluation can disagree only where the terms read the bits of a NaN.
    Sat(Model),
    Unsat,
    /// Why there is no answer, as a clause for the user.
    Unknown(String),
}
