//! The inputs that the search has found for one recipe.

use crate::lang::ast::RegionId;
use crate::model::grammar::Value;
use crate::model::run::Outcome;
use crate::model::verdicts::Reason;
use crate::model::wire::wire;
use std::collections::BTreeSet;

wire! {
    /// All that the search knows about one recipe.
    #[derive(Clone, Default)]
    pub struct Corpus {
        pub found: Vec<Found>,
        pub obstacles: BTreeSet<Reason>,
    }

    #[derive(Clone)]
    pub struct Found {
        pub input: Value,
        pub regions: Vec<RegionId>,
        pub outcome: Outcome,
        /// See [`crate::model::run::Run::succeeds`].
        pub succeeds: bool,
        pub steps: u64,
        /// Whether later turns start from it. They do until the inputs before it prove to show all that it does.
        pub is_start: bool,
        /// The counters of the boundaries that it was the first of its recipe to meet.
        pub boundaries: Vec<u32>,
    }
}

impl Found {
    /// The regions that need no further search. A panic cuts short those before it, but for the
    /// last, which may be one that always panics.
    pub fn closes(&self) -> &[RegionId] {
        match self.outcome {
            Outcome::Returned => &self.regions,
            Outcome::Panicked(_) | Outcome::Effect(_) => {
                &self.regions[self.regions.len().saturating_sub(1)..]
            }
            _ => &[],
        }
    }
}
