//! Tells the regions that a call itself enters from those of its set-up, and of the look at its results.

use super::slips::Operators;
use crate::interpreter::Monitor;
use crate::lang::ast::{ProcId, RegionId, SourceOperator};
use crate::model::run::Run;
use rustc_hash::FxHashSet;

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    SetUp,
    Call,
    Look,
}

pub struct Phases {
    /// A recipe calls it once its arguments are built. That of a binary is all call.
    start: Option<ProcId>,
    phase: Phase,
    emitted: u32,
    entered: FxHashSet<RegionId>,
    direct: FxHashSet<RegionId>,
    late: Vec<(RegionId, u32)>,
    pub operators: Operators,
}

impl Phases {
    pub fn new(start: Option<ProcId>) -> Self {
        Phases {
            start,
            phase: start.map_or(Phase::Call, |_| Phase::SetUp),
            emitted: 0,
            entered: FxHashSet::default(),
            direct: FxHashSet::default(),
            late: Vec::new(),
            operators: Operators::default(),
        }
    }

    /// Those of the run's regions that the call enters.
    pub fn direct(&self, run: &Run) -> Vec<RegionId> {
        let regions = run.regions.iter().copied();
        regions.filter(|it| self.direct.contains(it)).collect()
    }

    /// Those that only the look enters, each with how much had been emitted by then.
    pub fn late(&self) -> Vec<(RegionId, u32)> {
        self.late.clone()
    }
}

impl Monitor for Phases {
    fn enter(&mut self, procedure: ProcId) {
        if Some(procedure) == self.start {
            self.phase = Phase::Call;
        }
    }

    fn observe(&mut self) {
        if self.start.is_some() {
            self.phase = Phase::Look;
        }
    }

    fn emit(&mut self) {
        self.emitted += 1;
    }

    fn mark(&mut self, region: RegionId) {
        self.operators.mark(region);
        match (self.phase, self.entered.insert(region)) {
            (Phase::Call, _) => _ = self.direct.insert(region),
            (Phase::Look, true) => self.late.push((region, self.emitted)),
            _ => {}
        }
    }

    fn operator(
        &mut self,
        operator: &SourceOperator,
        width: u8,
        left: u128,
        right: u128,
    ) -> Option<u128> {
        self.operators.operator(operator, width, left, right)
    }
}
