//! Finds what a warning is about in another build of the same source, and judges it there.

use super::{ArmIndex, Claim, Excuse, Verdicts};
use crate::model::regions::{Analysis, Arm, Branch, BranchKind, Span};

/// One function of one build.
#[derive(Clone, Copy)]
pub struct Version<'a> {
    pub analysis: &'a Analysis,
    pub function: u32,
}

impl Claim {
    /// Whether it is shown by default.
    pub fn is_warning(&self) -> bool {
        !matches!(
            self,
            Claim::NeverFails(_)
                | Claim::DeadArm {
                    excuse: Some(_),
                    ..
                }
        )
    }
}

/// Whether two spans are the same lines and columns, given that they are in the same file.
pub fn same_place(one: Span, other: Span) -> bool {
    one == Span {
        file: one.file,
        ..other
    }
}

impl<'a> Version<'a> {
    fn arm(self, index: ArmIndex) -> (&'a Branch, &'a Arm) {
        let branch = &self.analysis.source.branches_of(self.function)[index.branch as usize];
        (branch, &branch.arms[index.arm as usize])
    }

    fn within(self, arm: &Arm) -> u32 {
        (arm.region.index() - self.analysis.source.regions_of(self.function).start) as u32
    }

    fn attempt(self, site: u32) -> Option<Span> {
        self.analysis.bodies[self.function as usize].sites[site as usize].attempt
    }

    /// Whether a claim about this version holds in the other too, or is about code that the other lacks.
    pub fn agrees(self, claim: Claim, other: Version, verdicts: &Verdicts) -> bool {
        let claims = || verdicts.findings.iter().map(|it| it.claim);
        let (index, is_dead) = match claim {
            Claim::NeverFails(_) => return true,
            Claim::DeadArm { arm, .. } => (arm, true),
            Claim::DoomedArm { arm, .. } => (arm, false),
            Claim::DoomedSite { site, .. } => {
                let is_it = |there: u32| {
                    self.attempt(site)
                        .zip(other.attempt(there))
                        .is_some_and(|it| same_place(it.0, it.1))
                };
                let sites = &other.analysis.bodies[other.function as usize].sites;
                let is_compiled = (0..sites.len() as u32).any(is_it) || verdicts.limit.is_some();
                return !is_compiled
                    || claims()
                        .any(|it| matches!(it, Claim::DoomedSite { site, .. } if is_it(site)));
            }
        };
        let (branch, arm) = self.arm(index);
        let span = |version: Version, arm: &Arm| version.analysis.source.region(arm.region).span;
        let branches = other.analysis.source.branches_of(other.function).iter();
        branches.filter(|it| same_place(it.condition, branch.condition)).all(|there| {
            let mut arms = there.arms.iter();
            let Some(there) = arms.find(|it| it.role == arm.role && same_place(span(other, it), span(self, arm))) else {
                // Only the arm of a `match` can be left out on its own.
                return branch.kind == BranchKind::Match;
            };
            let is_configured = |it: Claim| {
                matches!(it, Claim::DeadArm { arm, excuse: Some(Excuse::Configuration) } if other.arm(arm).1.region == there.region)
            };
            let region = other.within(there);
            (verdicts.dead.contains(&region) || !is_dead && verdicts.doomed.contains(&region)) && !claims().any(is_configured)
        })
    }

    /// Keeps only the warnings that pass the test. A dead arm becomes one of this configuration.
    pub fn retain_warnings(self, verdicts: &mut Verdicts, mut holds: impl FnMut(Claim) -> bool) {
        verdicts
            .findings
            .retain_mut(|finding| match &mut finding.claim {
                claim if !claim.is_warning() || holds(*claim) => true,
                Claim::DeadArm { excuse, .. } => {
                    *excuse = Some(Excuse::Configuration);
                    true
                }
                Claim::DoomedArm { arm, .. } => {
                    verdicts
                        .doomed
                        .retain(|it| *it != self.within(self.arm(*arm).1));
                    false
                }
                _ => false,
            });
    }
}
