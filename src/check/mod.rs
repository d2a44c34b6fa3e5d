//! From a target to its warnings: proves its functions, and holds each warning against the other builds of its source.

mod builds;
mod proofs;

pub use crate::prove::Options;
pub use proofs::Prove;

use crate::console::{self, Progress};
use crate::model::account::Account;
use crate::prove::record_verdicts;
use crate::workers::Workers;
use crate::workspace::{Cargo, Target};
use anyhow::Result;
use std::collections::BTreeSet;

pub struct Check<'a> {
    pub cargo: &'a Cargo<'a>,
    pub target: &'a Target,
    /// All of this run, any of which may compile a file of this one too.
    pub targets: &'a [Target],
    pub options: &'a Options,
    pub workers: &'a Workers,
}

impl Check<'_> {
    /// Records the findings in these functions, and their dead and doomed regions.
    pub fn run(&self, functions: &BTreeSet<u32>, account: &mut Account) -> Result<()> {
        let (name, analysis) = (&self.target.cargo_target.name, &self.target.analysis);
        let kind = if self.target.cargo_target.is_bin() {
            "bin"
        } else {
            "lib"
        };
        console::status("Proving", format_args!("{name} ({kind})"));
        let progress = Progress::new("Proving", name, functions.len());
        let mut proofs = proofs::prove_all(
            analysis,
            functions,
            self.options,
            self.workers,
            Some(&progress),
        );
        drop(progress);
        let total = console::count(functions.len(), "function");
        console::detail("Solved", format_args!("{} of {total}", proofs.solved));
        self.hold_against_other_builds(&mut proofs.verdicts)?;
        for (&function, verdicts) in &proofs.verdicts {
            record_verdicts(account, analysis, function, verdicts);
        }
        account.unproved.extend(proofs.failures);
        Ok(())
    }
}
