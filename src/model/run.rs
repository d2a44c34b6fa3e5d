//! What goes into one run of the interpreter, and what comes out.

use super::isolation::{Isolated, Traces};
use super::wire::wire;
use crate::lang::ast::{Failure, Instability, Origin, RegionId};
use std::collections::BTreeSet;

/// One for the search, the earliest, the latest, and one for each day of four years.
pub const MOMENTS: u32 = 3 + 1_461;

/// Its processor has every feature.
pub const WIDEST_WORLD: u32 = u32::MAX - 1;

/// Everything besides its inputs that a run depends on.
#[derive(Clone, Copy, Debug)]
pub struct Conditions {
    pub overflow_checks: bool,
    /// If not, `cfg!(debug_assertions)` has the other value than when the code was compiled.
    pub debug_assertions: bool,
    /// Chooses the addresses, hash seeds, processor and uninitialised bytes.
    pub world: u32,
    /// Chooses the date, the speed of the clock, the random numbers and the order of threads.
    pub moment: u32,
    /// Whether uninitialised bytes, and nothing else, are those of the next world.
    pub other_junk: bool,
    /// Whether a computed NaN gets the other sign, which Rust leaves open.
    pub other_nans: bool,
    /// Whether to go on past `observe`.
    pub observe: bool,
    pub max_steps: u64,
}

impl Default for Conditions {
    fn default() -> Self {
        Self {
            overflow_checks: true,
            debug_assertions: true,
            world: 0,
            moment: 0,
            other_junk: false,
            other_nans: false,
            observe: true,
            max_steps: 20_000_000,
        }
    }
}

/// What a run did with a static that other tests could see.
#[derive(Clone, Copy)]
pub struct StaticUse {
    pub is_written: bool,
    /// A hash of what it holds afterwards.
    pub contents: u64,
}

wire! {
    #[derive(Clone, Debug, PartialEq)]
    pub struct Run {
        pub outcome: Outcome,
        /// The output tape.
        pub emitted: Vec<u128>,
        /// Each region entered, once, in the order of first entry.
        pub regions: Vec<RegionId>,
        /// What the run read that another run may see differently.
        pub unstable: BTreeSet<Instability>,
        /// Whether it computed a NaN, whose sign a native run may choose otherwise.
        pub made_nan: bool,
        pub steps: u64,
        /// For how many nanoseconds none of its threads had anything to do.
        pub waited: u64,
        /// How many atomic operations it made on what other tests can see.
        pub shared_atomics: u32,
        pub isolated: Option<Box<Isolated>>,
        /// That of the last binary which it launched.
        pub crash: Option<Panic>,
    }

    /// What one run of a recipe showed.
    #[derive(Clone, Debug, PartialEq, Eq)]
    pub struct Observation {
        pub emitted: Vec<u128>,
        /// The message, if it panicked.
        pub panic: Option<String>,
        pub traces: Traces,
    }

    #[derive(Clone, Debug, PartialEq)]
    pub enum Outcome {
        Returned,
        /// A panic unwound all the way out.
        Panicked(Panic),
        /// An assumption was false: a constructor refused its arguments, say.
        Blocked,
        Effect(String),
        Unmodelled(String),
        Undefined(String),
        Aborted,
        /// Our own limit on steps, call depth or memory; it says nothing about the program.
        Limit(Limit),
    }

    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub enum Limit { Steps, Depth, Memory }

    #[derive(Clone, Debug, PartialEq)]
    pub struct Panic {
        pub failure: Failure,
        /// Whose code started it.
        pub origin: Origin,
        /// The last region entered before it.
        pub region: Option<RegionId>,
        pub message: String,
    }
}

impl Outcome {
    /// That of a panic.
    pub fn region_mut(&mut self) -> Option<&mut RegionId> {
        match self {
            Outcome::Panicked(panic) => panic.region.as_mut(),
            _ => None,
        }
    }
}

impl Run {
    pub fn observation(&self) -> Observation {
        Observation {
            emitted: self.emitted.clone(),
            panic: match &self.outcome {
                Outcome::Panicked(panic) => Some(panic.message.clone()),
                _ => None,
            },
            traces: (self.isolation().map(|it| it.traces.as_text())).unwrap_or_default(),
        }
    }

    pub fn shows_the_same_as(&self, other: &Run) -> bool {
        let [own, others] = [self, other].map(|it| it.isolation().map(|it| &it.traces));
        (&self.outcome, &self.emitted, own) == (&other.outcome, &other.emitted, others)
    }

    /// What it found and left, if its test needs a process and a folder to itself.
    pub fn isolation(&self) -> Option<&Isolated> {
        self.isolated.as_deref().filter(|it| it.is_needed)
    }

    /// What it found and left, if it ran a binary.
    pub fn of_binary(&self) -> Option<&Isolated> {
        self.isolated
            .as_deref()
            .filter(|it| !it.commands.is_empty())
    }

    /// Whether it returned, and a binary that it ran gave the status 0.
    pub fn succeeds(&self) -> bool {
        let has_failed = self.of_binary().is_some() && self.emitted != [0];
        self.outcome == Outcome::Returned && !has_failed
    }

    /// Whether it ran a binary that printed nothing and changed no file.
    pub fn is_silent(&self) -> bool {
        self.of_binary().is_some_and(Isolated::has_changed_nothing)
    }

    pub fn panic(&self) -> Option<&Panic> {
        match &self.outcome {
            Outcome::Panicked(panic) => Some(panic),
            _ => self.crash.as_ref(),
        }
    }

    /// What it read that differs from one moment to the next.
    pub fn momentary_input(&self) -> Option<Instability> {
        let sources = [
            Instability::Clock,
            Instability::Random,
            Instability::Threads,
        ];
        sources.into_iter().find(|it| self.unstable.contains(it))
    }

    /// What it depends on that another test or machine can change, without any run here showing it.
    pub fn hidden_input(&self) -> Option<Instability> {
        let has_effect = matches!(self.outcome, Outcome::Effect(_));
        self.unstable.iter().copied().find(|source| match source {
            Instability::Environment | Instability::GlobalState => true,
            Instability::LastError => !has_effect,
            // Only thousands of runs would show it, and each would have the effect.
            Instability::HashSeed
            | Instability::Build
            | Instability::Clock
            | Instability::Random
            | Instability::Threads => has_effect,
            Instability::Address
            | Instability::Maths
            | Instability::Wording
            | Instability::Processor
            | Instability::Static => false,
        })
    }
}
