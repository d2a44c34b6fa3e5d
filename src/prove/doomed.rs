//! Finds code that can be reached, but only leads to a panic that nobody wrote on purpose.

use super::dead::{Reached, entry};
use super::oracle::{Oracle, Possibility, Stake};
use super::walk::{Exit, Explorer, Panic, Relaxation, Walk};
use super::{ArmIndex, Claim, Counterexample, Proved, Prover};
use crate::lang::ast::{Failure, ProcId, RegionId};
use crate::model::regions::Span;
use crate::smt::Term;
use std::collections::BTreeMap;

/// How many of the exits that follow an arm are tried, besides the last.
const EXITS_TRIED: usize = 3;

/// The index of the first exit that the walk met at this time or later.
fn first_exit_since(walk: &Walk, time: usize) -> usize {
    (walk.seen.exits).partition_point(|exit| exit.visit.time < time)
}

/// When an execution with overflow checks gets past the site, or ends there without a panic.
pub fn passage(walk: &mut Walk, site: u32) -> Term {
    let entered = walk.seen.entered.get(&site);
    let first = first_exit_since(walk, entered.map_or(usize::MAX, |it| it.time));
    let ends = walk.seen.exits[first..].iter();
    let ends = ends.filter(|exit| exit.site == Some(site) && exit.panic.is_none());
    let passed = walk.seen.passed.get(&site).copied();
    let any = walk
        .terms
        .any(ends.map(|exit| exit.visit.guard).chain(passed));
    walk.terms.and(walk.overflow_checks, any)
}

/// A way to panic at a site.
#[derive(Clone, Copy)]
struct Suspect {
    site: u32,
    panic: Panic,
    guard: Term,
}

impl Prover<'_> {
    fn attempt(&self, site: u32) -> Option<Span> {
        self.body.sites[site as usize].attempt
    }

    fn suspect(&self, exit: &Exit) -> Option<Suspect> {
        Some(Suspect {
            site: exit.site.filter(|&site| self.attempt(site).is_some())?,
            panic: exit.panic?,
            guard: exit.visit.guard,
        })
    }

    /// The first of the suspects that can happen under `premise`, and that no callee means to.
    fn culprit(
        &mut self,
        oracle: &mut Oracle,
        premise: Term,
        suspects: &[Suspect],
    ) -> Option<Suspect> {
        let found = suspects.iter().find(|suspect| {
            let checks = oracle.walk.overflow_checks;
            let goal = oracle.walk.terms.all([checks, premise, suspect.guard]);
            oracle.ask_one(self.solver, goal) == Possibility::Possible
        });
        (found.copied()).filter(|it| it.panic.callee.is_none_or(|callee| self.can_return(callee)))
    }

    /// Whether a callee returns for some arguments. One that never does is there to panic.
    fn can_return(&mut self, callee: ProcId) -> bool {
        let walk = Explorer::new(self.analysis, callee, &[]).walk(&Relaxation::default());
        walk.is_ok_and(|walk| {
            let returns = walk.seen.returns.unwrap_or(Term::FALSE);
            Oracle::new(walk, self.budget).ask_one(self.solver, returns) == Possibility::Possible
        })
    }

    /// Gives the sites that never pass, whether or not they deserve a finding.
    pub(super) fn report_doomed_sites(&mut self, oracle: &mut Oracle) -> Vec<u32> {
        let mut sites: BTreeMap<u32, Vec<Suspect>> = BTreeMap::new();
        for suspect in oracle
            .walk
            .seen
            .exits
            .iter()
            .filter_map(|exit| self.suspect(exit))
        {
            sites.entry(suspect.site).or_default().push(suspect);
        }
        let goals: Vec<Term> = sites
            .keys()
            .map(|&site| {
                let before = self.way_shared(&oracle.walk, Counterexample::Passes(site));
                let goal = passage(&mut oracle.walk, site);
                oracle.narrow_since(before, goal)
            })
            .collect();
        let mut answers = self.ask(oracle, &goals, Stake::PlainWarning).into_iter();
        sites.retain(|_, _| answers.next() == Some(Possibility::Impossible));
        for (&site, suspects) in &sites {
            let counterexample = Counterexample::Passes(site);
            if let Some(place) = self.attempt(site)
                && let Some(culprit) = self.culprit(oracle, Term::TRUE, suspects)
                && let Some(relaxation) =
                    self.in_any_configuration(&oracle.walk, place, counterexample)
            {
                let reasons = self
                    .reasons(oracle, relaxation, counterexample, &[place])
                    .facts;
                let claim = Claim::DoomedSite {
                    site,
                    failure: culprit.panic.failure,
                };
                self.verdicts.findings.push(Proved { claim, reasons });
            }
        }
        sites.into_keys().collect()
    }

    /// A panic that an arm can be blamed for. An `expect` or a callee's assertion further on states
    /// what its author requires of the way there, and an arm that breaks that is meant to end in it.
    fn accident(&self, exit: &Exit, excused: &[u32]) -> Option<Suspect> {
        self.suspect(exit).filter(|Suspect { site, panic, .. }| {
            let stated = match panic.failure {
                Failure::Expect => true,
                Failure::Explicit => !panic.in_library,
                _ => false,
            };
            !stated && !excused.contains(site)
        })
    }

    /// For each region: when an execution enters it, and then does not end in an accident.
    pub(super) fn survivals(
        &self,
        walk: &mut Walk,
        regions: &[RegionId],
        excused: &[u32],
    ) -> Vec<Term> {
        let mut later = vec![Term::FALSE; walk.seen.exits.len() + 1];
        for (index, exit) in walk.seen.exits.iter().enumerate().rev() {
            later[index] = match self.accident(exit, excused) {
                Some(_) => later[index + 1],
                None => walk.terms.or(later[index + 1], exit.visit.guard),
            };
        }
        let survival = |region: &RegionId| {
            let time = walk.seen.regions.get(region).map_or(0, |visit| visit.time);
            let first = first_exit_since(walk, time);
            let conditions = [walk.overflow_checks, entry(walk, *region), later[first]];
            walk.terms.all(conditions)
        };
        regions.iter().map(survival).collect()
    }

    /// In a long function, the question whether any exit follows would hold all the rest of it. This tries a few.
    fn seems_to_survive(&self, oracle: &mut Oracle, region: RegionId) -> bool {
        let (visit, exits) = (oracle.walk.seen.regions[&region], &oracle.walk.seen.exits);
        let later = exits[first_exit_since(&oracle.walk, visit.time)..].iter();
        let mut wanted = later.filter(|it| self.accident(it, &[]).is_none());
        let last = wanted.next_back();
        let tried = wanted.take(EXITS_TRIED).chain(last);
        let guards: Vec<Term> = tried.map(|it| it.visit.guard).collect();
        (guards.into_iter()).any(|it| oracle.seems_to_lead(visit.guard, it))
    }

    pub(super) fn report_doomed_arms(
        &mut self,
        oracle: &mut Oracle,
        reached: &Reached,
        doomed_sites: &[u32],
    ) {
        let exits = oracle.walk.seen.exits.iter().rev();
        let accidents: Vec<(usize, Suspect)> = exits
            .filter_map(|exit| Some((exit.visit.time, self.accident(exit, &[])?)))
            .collect();
        let Some(&(last, _)) = accidents.first() else {
            return;
        };
        let branches = self.analysis.source.branches_of(self.function);
        let arms = branches
            .iter()
            .flat_map(|branch| &branch.arms)
            .map(|arm| arm.region);
        let mut regions: Vec<RegionId> = arms
            .filter(|region| reached.get(region) == Some(&Possibility::Possible))
            .filter(|region| oracle.walk.seen.regions[region].time <= last)
            .collect();
        regions.retain(|&it| !self.seems_to_survive(oracle, it));
        let goals = self.survivals(&mut oracle.walk, &regions, &[]);
        let answers: BTreeMap<RegionId, Possibility> = regions
            .into_iter()
            .zip(self.ask(oracle, &goals, Stake::PlainWarning))
            .collect();

        let mut blamed = doomed_sites.to_vec();
        for (branch, index) in branches.iter().zip(0..) {
            for (arm, position) in branch.arms.iter().zip(0..) {
                if answers.get(&arm.region) != Some(&Possibility::Impossible) || arm.defensive {
                    continue;
                }
                let visit = oracle.walk.seen.regions[&arm.region];
                let after = accidents.iter().take_while(|(time, _)| *time >= visit.time);
                let suspects: Vec<Suspect> = after.map(|(_, suspect)| *suspect).collect();
                let counterexample = Counterexample::Survives(arm.region);
                if let Some(Suspect { site, panic, .. }) =
                    self.culprit(oracle, visit.guard, &suspects)
                    && let Some(place) = self.attempt(site)
                    && let Some(relaxation) =
                        self.in_any_configuration(&oracle.walk, place, counterexample)
                {
                    self.verdicts.doomed.push(self.within_function(arm.region));
                    let own = self.survivals(&mut oracle.walk, &[arm.region], &blamed)[0];
                    if branch.generated
                        || oracle.ask_one(self.solver, own) != Possibility::Impossible
                    {
                        continue;
                    }
                    blamed.push(site);
                    let reasons = self
                        .reasons(
                            oracle,
                            relaxation,
                            counterexample,
                            &[branch.condition, place],
                        )
                        .facts;
                    let arm = ArmIndex {
                        branch: index,
                        arm: position,
                    };
                    let claim = Claim::DoomedArm {
                        arm,
                        site,
                        failure: panic.failure,
                    };
                    self.verdicts.findings.push(Proved { claim, reasons });
                }
            }
        }
    }
}
