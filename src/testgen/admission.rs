//! Tries the finished suite in every build, and gates or drops each new test until it stands in all.

use super::builds::{Build, Builds};
use super::docket::Docket;
use super::gates::{self, Gate};
use super::kept::Reviewed;
use super::loss::Loss;
use super::render::Draft;
use super::suite::{NewTest, Suite};
use super::trial::{Role, Trial, Verdicts, does_not_compile};
use crate::lang::ast::Instability;
use crate::workspace::Variant;
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

/// A gate changes a test's text, which is then tried again. In the last round a failure drops it.
const ROUNDS: usize = 4;

/// By their paths, each with the index of its applicant.
type Placed = BTreeMap<String, (usize, NewTest)>;

#[derive(Clone)]
pub struct Applicant {
    pub draft: Draft,
    /// Its function's file, relative to the folder of the crate's root module.
    pub file: PathBuf,
    /// Whether the interpreter saw its call end otherwise without checks.
    pub debug_only: bool,
    /// Whether it looks at addresses. A build in which it fails may then just have placed things otherwise, as any could.
    pub sees_addresses: bool,
}

pub struct Admission<'a> {
    pub trial: &'a Trial<'a>,
    pub builds: &'a Builds<'a>,
    pub given: &'a Arc<Build>,
    pub suite: &'a Suite,
    /// Where it does not hold, the target is not built.
    pub required: &'a Gate,
    /// Of the suite as it was, in the given build.
    pub before: &'a Reviewed,
}

pub struct Admitted {
    /// For each applicant.
    pub tests: Vec<Result<NewTest, Loss>>,
    /// On the old tests and the new, in the given build.
    pub verdicts: Verdicts,
    /// The kept tests that stand in the given build and not in another, with that build's description.
    pub unfit_elsewhere: BTreeMap<String, String>,
}

impl Admission<'_> {
    pub fn admit(&self, applicants: &[Applicant]) -> Result<Admitted> {
        let mut admitted = Admitted {
            tests: Vec::new(),
            verdicts: self.before.verdicts.clone(),
            unfit_elsewhere: BTreeMap::new(),
        };
        if applicants.is_empty() && self.before.due.is_empty() {
            return Ok(admitted);
        }
        let others = self.builds.others(self.given)?;
        let lacks_elsewhere = self.builds.lacks_elsewhere(self.given);
        let mut gates: Vec<Result<Gate, Loss>> = applicants
            .iter()
            .map(|it| match lacks_elsewhere {
                true => Err(Loss::Unstable(Instability::Environment)),
                false => Ok(&self.foreseen_gate(it, &others) | self.required),
            })
            .collect();
        let given = Some(self.given).filter(|_| !applicants.is_empty());
        let (mut usual, mut tried) = (self.before.verdicts.clone(), Placed::new());
        for round in 1..=ROUNDS {
            admitted.tests = self.place(applicants, &gates);
            let mut placed: Placed = (admitted.tests.iter().enumerate())
                .filter_map(|(index, it)| {
                    it.as_ref().ok().map(|it| (it.path(), (index, it.clone())))
                })
                .collect();
            let is_untried = |path: &&String| {
                tried
                    .get(*path)
                    .is_none_or(|it| it.1.text != placed[*path].1.text)
            };
            let mut focus = BTreeSet::from_iter(placed.keys().filter(is_untried).cloned());
            // A test that only has a new name or gate is as solitary as it was.
            let names = BTreeMap::from_iter(tried.iter().map(|(path, it)| (it.0, path)));
            let was = |(path, it): (&String, &(usize, NewTest))| {
                Some((path.clone(), usual.get(*names.get(&it.0)?)?.clone()))
            };
            usual.extend(Vec::from_iter(placed.iter().filter_map(was)));
            focus.extend(self.before.due.keys().filter(|_| round == 1).cloned());
            let docket = self
                .docket(placed.values().map(|it| &it.1))
                .narrowed(&focus, &usual);
            tried.clone_from(&placed);
            placed.retain(|path, _| docket.roles.contains_key(path));

            let heard = docket.hear(
                self.trial,
                self.builds,
                (given, &others),
                &self.before.verdicts,
            )?;
            let mut regated: BTreeSet<usize> = BTreeSet::new();
            for (build, mut verdicts) in heard {
                match (&build.variant, &mut verdicts) {
                    (Variant::Given, Ok(verdicts)) => usual.extend(verdicts.clone()),
                    (Variant::Elsewhere { .. }, Ok(verdicts)) => {
                        refuse_other_code(verdicts, &usual, &placed)
                    }
                    _ => {}
                }
                let mut losses =
                    self.losses(&build, verdicts, &placed, &mut admitted.unfit_elsewhere)?;
                if build.variant == Variant::Given {
                    let refused = self
                        .trial
                        .refused_by_clippy(&build, docket.staged.clone())?;
                    losses.extend(
                        refused
                            .into_iter()
                            .map(|(path, why)| (path, Loss::Refused(why))),
                    );
                }
                losses.retain(|path, _| placed.get(path).is_some_and(|it| gates[it.0].is_ok()));
                if let Variant::ReleaseWith(_) | Variant::WholeWorkspace { .. } = build.variant {
                    // The gate that another build has just given it may keep it out of this one too.
                    losses.retain(|path, _| !regated.contains(&placed[path].0));
                }
                let mut found = match round < ROUNDS {
                    true => self.gates_for(&build, &losses, &docket, &usual)?,
                    false => BTreeMap::new(),
                };
                for (path, loss) in losses {
                    let index = placed[&path].0;
                    let Applicant {
                        debug_only,
                        sees_addresses,
                        ..
                    } = applicants[index];
                    let is_chance = build.variant.is_release() && sees_addresses && !debug_only;
                    match (
                        &mut gates[index],
                        found
                            .remove(&path)
                            .filter(|it| !it.is_empty() && !is_chance),
                    ) {
                        // A gate that it had as it failed cannot keep it out.
                        (Ok(gate), Some(more))
                            if regated.contains(&index) || !more.is_subset(gate) =>
                        {
                            gate.extend(more);
                            regated.insert(index);
                        }
                        (gate, _) => *gate = Err(self.final_loss(&build, loss)),
                    }
                }
            }
            for (test, gate) in admitted.tests.iter_mut().zip(&gates) {
                if let Err(loss) = gate {
                    *test = Err(loss.clone());
                }
            }
            if regated.iter().all(|&it| gates[it].is_err()) {
                break;
            }
        }
        admitted.verdicts = usual;
        Ok(admitted)
    }

    /// Saves a round for what is sure to differ where the release build has no checks, and keeps
    /// every test out of a release build that cannot be tried.
    fn foreseen_gate(&self, applicant: &Applicant, others: &[Arc<Build>]) -> Gate {
        if self.builds.lacks_release() && self.given.native.call().debug_assertions() {
            return Gate::from(["debug_assertions".to_owned()]);
        }
        let unchecked = others.iter().filter(|it| {
            let call = it.native.call();
            it.variant == Variant::Release && !call.overflow_checks() && !call.debug_assertions()
        });
        let Draft {
            attributes,
            unintended_panic,
            ..
        } = &applicant.draft;
        let is_sure =
            applicant.debug_only && (!attributes.is_empty() || unintended_panic.is_some());
        unchecked
            .filter(|_| is_sure)
            .filter_map(|it| gates::outside_release(self.given, it))
            .collect()
    }

    fn place(
        &self,
        applicants: &[Applicant],
        gates: &[Result<Gate, Loss>],
    ) -> Vec<Result<NewTest, Loss>> {
        let gated = applicants
            .iter()
            .zip(gates)
            .filter_map(|(applicant, gate)| {
                let mut draft = applicant.draft.clone();
                draft
                    .attributes
                    .splice(0..0, gates::attribute(gate.as_ref().ok()?));
                Some((draft, applicant.file.clone()))
            });
        let mut placed = self.suite.place(&Vec::from_iter(gated)).into_iter();
        let test = |gate: &Result<Gate, Loss>| {
            gate.clone()
                .and_then(|_| placed.next().flatten().ok_or(Loss::Repeated))
        };
        gates.iter().map(test).collect()
    }

    fn kept_roles(&self) -> impl Iterator<Item = (String, Role)> {
        let stands = |path: &&String| self.before.verdicts.get(*path).is_none_or(Result::is_ok);
        let paths = self.before.selected.iter().filter(stands);
        paths.map(|it| (it.clone(), Role::Kept))
    }

    fn docket<'t>(&self, tests: impl Iterator<Item = &'t NewTest>) -> Docket {
        let (mut tests, mut suite) = (Vec::from_iter(tests), self.suite.clone());
        tests.sort_by_key(|it| (&it.module, it.position));
        suite.add(&tests);
        let new = tests.iter().map(|it| {
            (
                it.path(),
                Role::New {
                    should_panic: it.should_panic,
                },
            )
        });
        Docket {
            staged: suite.staged(),
            roles: self.kept_roles().chain(new).collect(),
        }
    }

    /// What the new tests come to in one build. They also take the blame for any older one that they break.
    fn losses(
        &self,
        build: &Build,
        verdicts: Result<Verdicts, String>,
        placed: &Placed,
        unfit_elsewhere: &mut BTreeMap<String, String>,
    ) -> Result<BTreeMap<String, Loss>> {
        let is_given = build.variant == Variant::Given;
        let verdicts = match verdicts {
            Ok(verdicts) => verdicts,
            Err(complaint) if is_given => return Err(does_not_compile(&complaint)),
            Err(complaint) => {
                return Ok(placed
                    .keys()
                    .map(|it| (it.clone(), Loss::Refused(complaint.clone())))
                    .collect());
            }
        };
        let mut losses = BTreeMap::new();
        for path in placed
            .keys()
            .filter(|it| is_given && !verdicts.contains_key(*it))
        {
            losses.insert(
                path.clone(),
                Loss::Refused("`main.rs` leaves its module out".to_owned()),
            );
        }
        for (path, loss) in verdicts
            .into_iter()
            .filter_map(|(path, it)| Some((path, it.err()?)))
        {
            // The given build may leave out a test that another one has.
            let stood = self
                .before
                .verdicts
                .get(&path)
                .map_or(!is_given, Result::is_ok);
            let is_to_blame = |new: &&String| match &loss {
                Loss::Disturbed(sharing) => {
                    sharing.contains(*new) || is_given && sharing.is_empty()
                }
                _ => is_given && new.split("::").next() == path.split("::").next(),
            };
            if placed.contains_key(&path) {
                losses.insert(path, loss);
            } else if stood {
                losses.extend(
                    placed
                        .keys()
                        .filter(is_to_blame)
                        .map(|it| (it.clone(), Loss::Disturbing)),
                );
                if !is_given && !matches!(loss, Loss::Disturbed(_)) {
                    unfit_elsewhere
                        .entry(path)
                        .or_insert_with(|| build.variant.to_string());
                }
            }
        }
        Ok(losses)
    }

    fn gates_for(
        &self,
        build: &Build,
        losses: &BTreeMap<String, Loss>,
        docket: &Docket,
        usual: &Verdicts,
    ) -> Result<BTreeMap<String, Gate>> {
        let tests: BTreeSet<String> = losses.keys().cloned().collect();
        if tests.is_empty() {
            return Ok(BTreeMap::new());
        }
        let (docket, trial) = (docket.narrowed(&tests, usual), self.trial);
        gates::separating(self.builds, self.given, build, &tests, |probe| {
            let verdicts = trial.judge(probe, docket.staged.clone(), &docket.roles, || usual)?;
            let fails = |path: &&String| {
                verdicts
                    .as_ref()
                    .map_or(true, |it| it.get(*path).is_some_and(Result::is_err))
            };
            Ok(tests.iter().filter(fails).cloned().collect())
        })
    }

    fn final_loss(&self, build: &Build, loss: Loss) -> Loss {
        match loss {
            Loss::Refused(_) | Loss::Failed(_) if build.variant != Variant::Given => {
                Loss::OnlyHere(build.variant.to_string())
            }
            other => other,
        }
    }
}

/// A test whose code changes with a variable may pass with both of our values, and fail with a third.
fn refuse_other_code(verdicts: &mut Verdicts, usual: &Verdicts, placed: &Placed) {
    for (path, verdict) in verdicts.iter_mut().filter(|it| placed.contains_key(it.0)) {
        if matches!((&*verdict, usual.get(path)), (Ok(code), Some(Ok(usual))) if code != usual) {
            *verdict = Err(Loss::Unstable(Instability::Environment));
        }
    }
}
