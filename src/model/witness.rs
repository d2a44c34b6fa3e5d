//! What the search hands to test generation.

use super::grammar::Value;
use super::run::{Observation, Run};
use super::wire::wire;
use crate::lang::ast::RegionId;
use std::collections::BTreeSet;

wire! {
    /// An input worth a test. The interpreter ran the whole recipe on it, in several worlds and
    /// with checks on and off, and met no side effect that the user has not allowed.
    #[derive(Clone, Debug, PartialEq)]
    pub struct Witness {
        /// An index into the list of recipes.
        pub recipe: u32,
        pub input: Value,
        pub purpose: Purpose,
        /// With checks on, in world 0.
        pub run: Run,
        /// What it shows instead at other moments, or after itself.
        pub otherwise: Vec<Observation>,
        /// Whether it leaves something in a static that could send a later call another way.
        pub leaves_state: bool,
        /// Whether it behaves differently with checks off, as in `cargo test --release`.
        pub debug_only: bool,
        /// The regions that only the look at its results enters, each with the place on the output tape where that happens.
        pub late: Vec<(RegionId, u32)>,
        /// The places on that tape which its test must assert, for such a region or to show a slip.
        pub pins: BTreeSet<u32>,
    }

    /// A call that one of the user's own tests has made.
    #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
    pub struct Example {
        /// An index into the source map's functions.
        pub function: u32,
        /// Its arguments that are plain numbers, and those that point to bytes.
        pub numbers: Vec<u128>,
        pub texts: Vec<Vec<u8>>,
    }

    /// A way of finding inputs.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub enum Method {
        /// Running neighbours of known inputs.
        Neighbours,
        /// Solving for the ways off known executions.
        Along,
        /// The statement cover, on the whole unwound recipe or on one function of a known execution.
        Bounded,
    }

    /// What a witness adds to those before it.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Purpose {
        Covers(RegionId),
        /// It is on a comparison's boundary, or tells an operator from its neighbours, in this region.
        Boundary(RegionId),
        /// It shows that a statement in this region, or its whole function, does something.
        Effect(RegionId),
        /// It finds this in the place of a file that it reads, in the function that starts with this region.
        Mishap { entry: RegionId, mishap: Mishap },
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Mishap { MissingFile, Folder, InvalidText }
}

impl Witness {
    /// Whether its calls can affect each other only through their arguments.
    pub fn is_self_contained(&self) -> bool {
        let run = &self.run;
        !self.leaves_state && run.isolation().is_none() && run.momentary_input().is_none()
    }

    /// Those that its test enters, whichever of its looks that leaves out.
    pub fn sure_regions(&self) -> impl Iterator<Item = RegionId> {
        let is_unsure = |id| (self.late.iter()).any(|it| it.0 == id && !self.pins.contains(&it.1));
        (self.run.regions.iter().copied()).filter(move |&it| !is_unsure(it))
    }
}

impl Method {
    /// Cheapest first.
    pub const ALL: [Method; 3] = [Method::Neighbours, Method::Along, Method::Bounded];
}

impl Purpose {
    pub fn region(self) -> RegionId {
        match self {
            Purpose::Covers(id)
            | Purpose::Boundary(id)
            | Purpose::Effect(id)
            | Purpose::Mishap { entry: id, .. } => id,
        }
    }
}
