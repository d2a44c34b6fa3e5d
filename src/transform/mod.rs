//! Loop unwinding, inlining and passive form, in one pass that folds constants and resolves
//! pointers as it goes, so that a clone which nothing can reach is never made.
//!
//! Every step only removes executions. What comes out is sound for witnesses, and says nothing
//! about dead code.

mod addresses;
mod branches;
mod builtins;
mod guard;
mod guide;
mod memory;
mod optimize;
mod passive;
mod state;
mod unwind;

pub use guide::{Fork, Guide, Site};
pub use memory::Memory;
pub use optimize::{optimize, rewrite_expressions, rewrite_variables, tidy};
pub use passive::{BlockClone, Cut, Exit, ExitKind, Passive};
pub use unwind::{Bounds, Call, Start, Summaries, Summarised, Unwinder};
