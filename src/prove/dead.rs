//! Finds dead regions, and decides which of them deserve a warning.

use super::explain::Reasons;
use super::oracle::{Oracle, Possibility, Stake};
use super::walk::{Relaxation, Walk};
use super::{ArmIndex, Claim, Counterexample, Excuse, Proved, Prover};
use crate::lang::ast::{Failure, RegionId, Stmt};
use crate::model::regions::{Arm, Branch, BranchKind, FactKind, Idiom, RegionKind, Role, Span};
use crate::smt::Term;
use std::collections::{BTreeMap, BTreeSet};

/// Whether each region can be entered.
pub type Reached = BTreeMap<RegionId, Possibility>;

/// When an execution enters the region. The walk leaves out what plainly cannot be reached.
pub fn entry(walk: &Walk, region: RegionId) -> Term {
    walk.seen
        .regions
        .get(&region)
        .map_or(Term::FALSE, |visit| visit.guard)
}

impl Prover<'_> {
    pub(super) fn find_dead_regions(&mut self, oracle: &mut Oracle) -> Reached {
        let blocks = &self.analysis.program.procedure(self.procedure).blocks;
        let statements = blocks.iter().flat_map(|block| &block.statements);
        let mut regions: Vec<RegionId> = statements
            .filter_map(|statement| match statement {
                Stmt::Mark(region) => Some(*region),
                _ => None,
            })
            .filter(|&it| {
                matches!(
                    self.analysis.source.region(it).kind,
                    RegionKind::Arm | RegionKind::Edge
                )
            })
            .collect();
        regions.sort_by_key(|&region| (entry(&oracle.walk, region), region));
        regions.dedup();
        let goals: Vec<Term> = regions.iter().map(|&it| entry(&oracle.walk, it)).collect();
        let branches = self.analysis.source.branches_of(self.function).iter();
        let arms = branches.flat_map(|branch| branch.arms.iter().map(move |it| (branch, it)));
        let stakes =
            BTreeMap::from_iter(arms.map(|(branch, arm)| (arm.region, self.stake(branch, arm))));
        let stake = |index: usize| stakes.get(&regions[index]).copied().unwrap_or(Stake::Tally);
        let answers = oracle.screen(self.solver, &goals, stake);
        self.note_limit(oracle, &answers);
        let mut reached: Reached = regions.iter().copied().zip(answers).collect();
        if self.has_unreached_branch(oracle, &reached) {
            let answers = regions.iter().zip(oracle.ask(self.solver, &goals, stake));
            let dead = answers.filter(|it| it.1 == Possibility::Impossible);
            reached.extend(dead.map(|(&region, answer)| (region, answer)));
        }
        // A test that the compiler has copied is dead only if every copy is.
        let source = &self.analysis.source;
        let outcome = |id: RegionId| (source.region(id).span, &source.region(id).description);
        let live = reached.iter().filter(|it| *it.1 != Possibility::Impossible);
        let live = BTreeSet::from_iter(live.map(|it| outcome(*it.0)));
        let dead = reached.iter().filter(|it| !live.contains(&outcome(*it.0)));
        self.verdicts.dead = dead
            .map(|(&region, _)| self.within_function(region))
            .collect();
        reached
    }

    fn stake(&self, branch: &Branch, arm: &Arm) -> Stake {
        match (branch.generated, arm.defensive) {
            (false, false) => Stake::Warning,
            (false, true) if self.thorough => Stake::PlainWarning,
            _ => Stake::Tally,
        }
    }

    /// Whether an arm beside a dead one is dead too, for a cause that lies further back than the screen looked.
    fn has_unreached_branch(&mut self, oracle: &mut Oracle, reached: &Reached) -> bool {
        let is_dead = |arm: &&Arm| reached.get(&arm.region) == Some(&Possibility::Impossible);
        let branches = self.analysis.source.branches_of(self.function);
        branches.iter().any(|branch| {
            let mut dead = branch.arms.iter().filter(is_dead);
            let other = branch.arms.iter().find(|it| !is_dead(it));
            dead.any(|it| self.stake(branch, it) != Stake::Tally)
                && other.is_some_and(|arm| {
                    let goal = entry(&oracle.walk, arm.region);
                    oracle.ask_one(self.solver, goal) == Possibility::Impossible
                })
        })
    }

    pub(super) fn report_dead_arms(&mut self, oracle: &mut Oracle, reached: &Reached) {
        let is = |arm: &Arm, answer| reached.get(&arm.region) == Some(&answer);
        for (branch, index) in self
            .analysis
            .source
            .branches_of(self.function)
            .iter()
            .zip(0..)
        {
            // Without a live arm, the cause lies before the branch, and is reported there.
            let may_run =
                |arm: &Arm| is(arm, Possibility::Possible) || is(arm, Possibility::Unknown);
            if branch.generated || !branch.arms.iter().any(may_run) {
                continue;
            }
            for (arm, position) in branch.arms.iter().zip(0..) {
                if is(arm, Possibility::Impossible) {
                    let (excuse, reasons) = self.judge(oracle, branch, arm);
                    let arm = ArmIndex {
                        branch: index,
                        arm: position,
                    };
                    let claim = Claim::DeadArm { arm, excuse };
                    self.verdicts.findings.push(Proved { claim, reasons });
                }
            }
        }
    }

    fn judge(
        &mut self,
        oracle: &mut Oracle,
        branch: &Branch,
        arm: &Arm,
    ) -> (Option<Excuse>, Vec<(u32, Option<bool>)>) {
        let counterexample = Counterexample::Enters(arm.region);
        let place = arm.guard.unwrap_or(match branch.kind {
            BranchKind::Match => {
                let span = self.analysis.source.region(arm.region).span;
                Span {
                    end_line: span.line,
                    end_column: span.column,
                    ..span
                }
            }
            _ => branch.condition,
        });
        // A `for` loop that never reaches its end looks at the first item only, on purpose.
        let looks_once = branch.kind == BranchKind::For && arm.role == Role::ImpliedElse;
        let judged = if arm.defensive || looks_once {
            Err(Excuse::Defensive)
        } else if self.body.fixed.contains(&branch.condition)
            || self
                .body
                .conditional
                .iter()
                .any(|it| branch.condition.contains(*it))
        {
            Err(Excuse::Configuration)
        } else {
            (self.in_any_configuration(&oracle.walk, place, counterexample))
                .ok_or(Excuse::Configuration)
        };
        let (mut excuse, relaxation) = match judged {
            Err(excuse) if !self.thorough => return (Some(excuse), Vec::new()),
            Err(excuse) => (Some(excuse), Relaxation::default()),
            Ok(relaxation) => (None, relaxation),
        };
        let own = [
            branch.condition,
            self.analysis.source.region(arm.region).span,
        ];
        let Reasons {
            facts: reasons,
            are_all,
        } = self.reasons(oracle, relaxation, counterexample, &own);
        let is_no_earlier_test = |&(fact, _): &(u32, _)| {
            let fact = &self.body.facts[fact as usize];
            matches!(fact.kind, FactKind::Definition(_)) || fact.span.start() > place.end()
        };
        let is_wanted = match arm.idiom {
            // The last test of a chain often spells out what is left, for the reader's sake.
            Some(Idiom::ClosesChain) => !reasons.is_empty() || !are_all,
            // No earlier test rules it out: the callee just happens not to fail, or the variable has its first value.
            Some(Idiom::HandlesFailure | Idiom::FirstOfAlike) => {
                reasons.iter().all(is_no_earlier_test)
            }
            None => false,
        };
        excuse = excuse.or(is_wanted.then_some(Excuse::Defensive));
        (excuse, reasons)
    }

    pub(super) fn report_assertions(&mut self, oracle: &mut Oracle) {
        let fact_at = |site: u32| self.body.sites[site as usize].fact;
        let mut assertions: BTreeMap<u32, [Term; 2]> = BTreeMap::new();
        let Walk { terms, seen, .. } = &mut oracle.walk;
        for (&site, visit) in &seen.entered {
            if let Some(fact) = fact_at(site)
                && self.body.facts[fact as usize].kind == FactKind::Assertion
            {
                assertions.entry(fact).or_insert([visit.guard, Term::FALSE]);
            }
        }
        for exit in &seen.exits {
            let stated = exit
                .panic
                .is_none_or(|it| matches!(it.failure, Failure::Explicit | Failure::Expect));
            let assertion = exit
                .site
                .and_then(fact_at)
                .and_then(|fact| assertions.get_mut(&fact));
            if let Some([_, fails]) = assertion.filter(|_| stated) {
                *fails = terms.or(*fails, exit.visit.guard);
            }
        }
        for (fact, goals) in assertions {
            if self.ask(oracle, &goals, Stake::Warning)
                == [Possibility::Possible, Possibility::Impossible]
            {
                let (claim, reasons) = (Claim::NeverFails(fact), Vec::new());
                self.verdicts.findings.push(Proved { claim, reasons });
            }
        }
    }
}
