//! Takes witnesses through native replay and a trial, to tests that are fit to be written.

use super::gates::Gates;
use super::loss::Loss;
use super::native::Native;
use super::plan::Plan;
use super::release::Checks;
use super::render::{Draft, Renderer};
use super::replay::{Confirmation, Replayer};
use super::suite::{NewTest, Suite};
use super::trial::{self, Candidate, Verdict};
use crate::lang::ast::Instability;
use crate::model::regions::SourceMap;
use crate::model::witness::Witness;
use crate::workers::threads;
use anyhow::Result;
use std::collections::BTreeSet;
use std::path::PathBuf;

pub struct Author<'a> {
    pub plan: &'a Plan<'a>,
    pub source: &'a SourceMap,
    pub native: &'a Native,
    pub gates: &'a Gates<'a>,
    pub checks: Checks,
    /// The source map's files, relative to the folder of the crate's root module.
    pub files: Vec<PathBuf>,
}

/// What other tests or another machine can change without any run here showing it.
fn hidden_input(witness: &Witness) -> Option<Instability> {
    let hidden = [
        Instability::Clock,
        Instability::Environment,
        Instability::GlobalState,
    ];
    hidden
        .into_iter()
        .find(|it| witness.run.unstable.contains(it))
}

impl Author<'_> {
    /// For each witness, a test that compiled and passed as it stands, or why there is none.
    pub fn tests(
        &self,
        witnesses: &[Witness],
        suite: &Suite,
    ) -> Result<Vec<Result<NewTest, Loss>>> {
        let mut results = vec![Err(Loss::Repeated); witnesses.len()];
        let mut drafts = Vec::new();
        for (index, draft) in self.drafts(witnesses)?.into_iter().enumerate() {
            match draft {
                Ok(draft) => drafts.push((index, draft)),
                Err(loss) => results[index] = Err(loss),
            }
        }
        let span = |draft: &Draft| self.source.functions[draft.function as usize].span;
        drafts.sort_by_key(|(index, draft)| (span(draft), witnesses[*index].recipe));
        let with_file = |(index, draft): (usize, Draft)| {
            let file = self.files[span(&draft).file as usize].clone();
            (index, (draft, file))
        };
        let (indices, drafts): (Vec<_>, Vec<_>) = drafts.into_iter().map(with_file).unzip();
        let placed = indices.into_iter().zip(suite.place(&drafts));
        let placed: Vec<(usize, NewTest)> = placed
            .filter_map(|(index, test)| Some((index, test?)))
            .collect();
        let candidates = placed.iter().map(|(_, it)| Candidate {
            name: &it.name,
            imports: &it.imports,
            text: &it.text,
            is_harmless: true,
        });
        let verdicts = trial::try_out(self.native, &candidates.collect::<Vec<_>>())?;
        for ((index, test), verdict) in placed.into_iter().zip(verdicts) {
            results[index] = match verdict {
                Verdict::Passed => Ok(test),
                Verdict::Failed(why) | Verdict::Refused(why) => {
                    Err(Loss::Faulty(format!("{why}\n{}", test.text)))
                }
                Verdict::NotRun => Err(Loss::Faulty(format!("it did not run\n{}", test.text))),
            };
        }
        Ok(results)
    }

    fn drafts(&self, witnesses: &[Witness]) -> Result<Vec<Result<Draft, Loss>>> {
        if witnesses.is_empty() {
            return Ok(Vec::new());
        }
        let stable = witnesses.iter().filter(|it| hidden_input(it).is_none());
        let replayer = Replayer::build(
            self.native,
            self.plan,
            stable.map(|it| it.recipe as usize).collect(),
        )?;
        let renderer = Renderer::new(self.plan, self.source);
        let draft = |witness: &Witness| {
            let entry = witness.recipe as usize;
            if let Some(instability) = hidden_input(witness) {
                return Ok(Err(Loss::Unstable(instability)));
            }
            let needs_checks = match self.checks.needed(witness.debug_only) {
                Ok(needed) => needed,
                Err(loss) => return Ok(Err(loss)),
            };
            if !replayer.entries.contains(&entry) {
                return Ok(Err(Loss::Faulty(
                    "your toolchain does not compile the call".to_owned(),
                )));
            }
            Ok(
                match replayer.confirm(entry, &witness.input.tape(), &witness.run)? {
                    Confirmation::Disagreement(how) => Err(Loss::Disagreement(how)),
                    Confirmation::Observed(runs) => match renderer.draft(witness, &runs) {
                        None => Err(Loss::NothingToAssert),
                        Some(it) if it.body.contains(&*self.native.root.to_string_lossy()) => {
                            Err(Loss::ShowsFolder)
                        }
                        Some(it) => Ok(self.gated(it, witness, needs_checks)),
                    },
                },
            )
        };
        threads::map(self.native.jobs, witnesses, draft)
            .into_iter()
            .collect()
    }

    fn gated(&self, mut draft: Draft, witness: &Witness, needs_checks: bool) -> Draft {
        let regions = witness
            .run
            .regions
            .iter()
            .map(|&id| self.source.region(id).function);
        let functions: BTreeSet<u32> = regions.chain([draft.function]).collect();
        let gate = self.gates.attribute(&draft.body, &functions, needs_checks);
        draft.attributes.splice(0..0, gate);
        draft
    }
}
