//! Takes witnesses through native replay, to the drafts of their tests.

use super::binary;
use super::builds::Build;
use super::helpers::TAKE_TURN;
use super::loss::Loss;
use super::permits::permit;
use super::prepare::{Lowered, Subject};
use super::render::{Contrast, Draft, Renderer};
use super::replay::Replayer;
use super::wording;
use crate::interpreter::{Compiling, Machine};
use crate::lang::ast::{Instability, Origin};
use crate::model::regions::SourceMap;
use crate::model::run::{Conditions, Observation, Outcome};
use crate::model::settings::Settings;
use crate::model::witness::Witness;
use crate::sandbox::{Guards, Permit, has_effects};
use crate::search::Examiner;
use crate::workers::threads;
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::PathBuf;

pub struct Author<'a> {
    pub lowered: &'a Lowered<'a>,
    pub source: &'a SourceMap,
    pub build: &'a Build,
    pub settings: &'a Settings,
    /// No test may show any of these.
    pub local_folders: BTreeSet<PathBuf>,
}

/// How we learn what a witness's test must assert.
enum Source {
    Replay(Permit),
    /// The build that will run the test has other code than the search saw, which only the trial interprets.
    Interpreter(Observation),
}

type Sourced<'a> = (&'a Witness, Result<Source, Loss>, Contrast);

impl Author<'_> {
    pub fn drafts(&self, witnesses: &[Witness]) -> Result<Vec<Result<Draft, Loss>>> {
        let examiner = Examiner::new(&self.lowered.program, true);
        let program = &self.lowered.program;
        let reworded = wording::reworded(program);
        let mut machines = [&program.objects, &reworded].map(|it| {
            Machine::new(program)
                .with_objects(it)
                .compiling(Compiling::Never)
        });
        let sourced = Vec::from_iter(witnesses.iter().map(|it| {
            (
                it,
                self.source_of(it, &examiner),
                self.contrast(it, &mut machines),
            )
        }));
        drop(machines);
        let replayed = sourced
            .iter()
            .filter(|it| matches!(it.1, Ok(Source::Replay(_))));
        let (replayed, native) = (replayed.map(|it| it.0), &self.build.native);
        match &self.lowered.subject {
            Subject::Library(plan) => {
                let entries = replayed.map(|it| it.recipe as usize).collect();
                let replayer = Replayer::build(native, plan, entries)?;
                let renderer = Renderer::new(plan, self.source);
                self.draft_each(
                    &sourced,
                    |witness, permit| replayer.confirm(witness, permit),
                    |witness, runs, contrast| renderer.draft(witness, runs, contrast),
                )
            }
            Subject::Binary(subject) => {
                let replayer = binary::Replayer::build(native, subject, replayed.collect())?;
                let renderer = binary::Renderer::new(self.lowered, subject, self.source, witnesses);
                self.draft_each(
                    &sourced,
                    |witness, permit| replayer.confirm(witness, permit),
                    |witness, runs, contrast| renderer.draft(witness, runs, contrast),
                )
            }
        }
    }

    fn draft_each(
        &self,
        sourced: &[Sourced],
        replay: impl Fn(&Witness, &Permit) -> Result<Result<Vec<Observation>, Loss>> + Sync,
        render: impl Fn(&Witness, &[Observation], &Contrast) -> Option<Draft> + Sync,
    ) -> Result<Vec<Result<Draft, Loss>>> {
        let draft = |(witness, source, contrast): &Sourced| {
            let runs = match source {
                Ok(Source::Replay(permit)) => replay(witness, permit)?,
                Ok(Source::Interpreter(seen)) => Ok(vec![seen.clone()]),
                Err(loss) => Err(loss.clone()),
            };
            let shows_folder = |it: &Draft| {
                let texts = || it.attributes.iter().chain([&it.body]);
                self.local_folders
                    .iter()
                    .any(|folder| texts().any(|it| it.contains(&*folder.to_string_lossy())))
            };
            let takes_turn = matches!(source, Ok(Source::Replay(permit)) if has_effects(permit));
            let runs = runs.map_err(|it| self.explained(it));
            Ok(
                runs.and_then(|runs| match render(witness, &runs, contrast) {
                    Some(draft) if shows_folder(&draft) => Err(Loss::ShowsFolder),
                    Some(draft) if takes_turn => Ok(Draft {
                        body: format!("{TAKE_TURN}\n{}", draft.body),
                        ..draft
                    }),
                    draft => draft.ok_or(Loss::NothingToAssert),
                }),
            )
        };
        threads::map(self.build.native.jobs, sourced, draft)
            .into_iter()
            .collect()
    }

    fn contrast(&self, witness: &Witness, [usual, reworded]: &mut [Machine; 2]) -> Contrast {
        let (recipe, mut tape) = (
            &self.lowered.recipes[witness.recipe as usize],
            witness.input.tape(),
        );
        let conditions = Conditions {
            max_steps: Conditions::default().max_steps.max(witness.run.steps * 16),
            ..Conditions::default()
        };
        let other = reworded.run(recipe.entry, &tape, conditions);
        let (seen, own) = (other.observation(), witness.run.observation());
        let ends_alike = (seen.emitted.len(), seen.panic.is_some(), other.succeeds())
            == (
                own.emitted.len(),
                own.panic.is_some(),
                witness.run.succeeds(),
            );
        tape.push(1);
        let before = (!recipe.is_binary).then(|| usual.run(recipe.entry, &tape, conditions));
        Contrast {
            before: before
                .filter(|it| it.outcome == Outcome::Returned)
                .map(|it| it.emitted),
            reworded: (ends_alike
                && witness
                    .run
                    .regions
                    .iter()
                    .all(|it| other.regions.contains(it)))
            .then_some(seen),
        }
    }

    /// A script that stamps its output gives the interpreter other code than the native run.
    fn explained(&self, loss: Loss) -> Loss {
        let mut variables = self.build.mirror.iter().flat_map(|it| &it.variables);
        match loss {
            Loss::Disagreement(_) if variables.any(|it| it.1 == "OUT_DIR") => {
                Loss::Unstable(Instability::Environment)
            }
            other => other,
        }
    }

    fn source_of(&self, witness: &Witness, examiner: &Examiner) -> Result<Source, Loss> {
        let run = &witness.run;
        let is_same_code = self.build.mirror.as_ref().is_ok_and(|it| it.scripts_agree)
            && self.build.native.build.has_checks;
        let lacks_runtime = match &self.lowered.subject {
            Subject::Library(plan) => {
                let setting = plan.entries[witness.recipe as usize].setting;
                setting.needs_runtime && plan.runtime(setting).is_none()
            }
            Subject::Binary(_) => false,
        };
        match &run.outcome {
            Outcome::Panicked(panic) if panic.origin == Origin::Dependency && lacks_runtime => {
                Err(Loss::LacksRuntime)
            }
            Outcome::Returned | Outcome::Panicked(_)
                if !is_same_code && run.unstable.is_empty() =>
            {
                Ok(Source::Interpreter(run.observation()))
            }
            _ if !is_same_code && !Guards::available().seccomp => Err(Loss::NothingToAssert),
            _ => {
                let effects =
                    examiner.effects(self.lowered.recipes[witness.recipe as usize].entry, run);
                Ok(Source::Replay(permit(&effects, run, self.settings)))
            }
        }
    }
}
