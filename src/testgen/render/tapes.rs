//! Reads the output tapes of a witness's runs side by side, and keeps what they agree on.

use super::Contrast;
use super::economy::Look;
use super::seen;
use crate::lang::ast::Instability;
use crate::model::api::TypeId;
use crate::model::run::Observation;
use crate::model::witness::Witness;
use crate::testgen::plan::{Level, Plan};
use crate::testgen::wording::Doubts;

pub struct Tapes<'a> {
    plan: &'a Plan<'a>,
    runs: Vec<&'a [u128]>,
    reworded: Option<&'a [u128]>,
    doubts: Doubts,
    /// Whether the order of a list may vary.
    is_shuffled: bool,
}

impl<'a> Tapes<'a> {
    /// `None` unless the call returned in every run, which is all that a tape's first entry says.
    pub fn of(
        plan: &'a Plan<'a>,
        witness: &Witness,
        runs: &'a [Observation],
        contrast: &'a Contrast,
        doubts: Doubts,
    ) -> Option<Self> {
        let varies = |source| witness.run.unstable.contains(&source);
        let orders = [
            Instability::HashSeed,
            Instability::Address,
            Instability::Threads,
        ];
        Some(Tapes {
            plan,
            runs: runs
                .iter()
                .map(|it| it.emitted.get(1..))
                .collect::<Option<_>>()?,
            reworded: contrast
                .reworded
                .as_ref()
                .and_then(|it| it.emitted.get(1..)),
            doubts,
            // A folder's entries come in any order.
            is_shuffled: orders.into_iter().any(varies)
                || varies(Instability::Random) && witness.run.isolation().is_some(),
        })
    }

    pub fn read(&mut self, ty: TypeId, level: Level) -> Option<Look> {
        let read = |tape| seen::read(self.plan, ty, level, tape);
        let mut all = self.runs.iter_mut().map(read);
        let first = all.next()?;
        let mut seen = all.try_fold(first, |own, other| own.common(other, self.is_shuffled))?;
        seen.keep_what_lasts(self.reworded.as_mut().map(read).as_ref(), self.doubts);
        Some(Look { ty, level, seen })
    }
}
