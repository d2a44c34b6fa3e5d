//! Unwinding along one known execution, and noting the ways off it.

use crate::lang::ast::{BlockId, ProcId, RegionId};
use crate::smt::{Model, Term};

pub struct Guide {
    /// The inputs of the execution to follow.
    pub model: Model,
    /// Stop following it on entering this region for the given time, and unwind all paths from there to the end of that call.
    pub release: Option<(RegionId, u32)>,
}

/// An execution that shares the first `shared` conditions of the guide's path, and then differs.
pub struct Fork {
    pub shared: usize,
    pub condition: Term,
    pub site: Site,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Site {
    /// A branch goes to this block. `context` is a hash of the calls that lead to it, from the last call
    /// of a function outside std.
    Branch {
        procedure: ProcId,
        target: BlockId,
        context: u32,
    },
    /// The left operand of one of the subject's comparisons is this far above the right.
    Boundary { site: u32, distance: i8 },
}
