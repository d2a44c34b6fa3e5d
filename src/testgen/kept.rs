//! Checks the tests from earlier runs against today's code.

use super::gates::Condition;
use super::native::Native;
use super::prepare::Lowered;
use super::release::Checks;
use super::suite::Kept;
use super::trial::{self, Candidate, Verdict};
use crate::lang::ast::ProcId;
use crate::model::run::Run;
use crate::model::settings::Settings;
use crate::search;
use anyhow::Result;

pub enum Standing {
    Passes,
    /// With the old and the new behaviour, or the compiler's complaint.
    Fails(String),
    /// With why it was not run.
    Unchecked(String),
    /// It belongs to a function that this run's filters leave out.
    Unselected,
}

pub struct Reviewed {
    pub standing: Standing,
    /// Its procedure and what the interpreter saw, if it is known to be harmless.
    pub run: Option<(ProcId, Run)>,
}

impl Kept {
    /// Whether `cargo test` runs it with these features.
    pub fn is_active(&self, features: &[String]) -> bool {
        let holds = |condition: &Option<Condition>| condition.as_ref()?.holds(features);
        !self.is_ignored && self.conditions.iter().all(|it| holds(it) == Some(true))
    }
}

/// The code may have gained a side effect, so a test is run only after the interpreter has run it.
pub fn review(
    tests: &[Kept],
    lowered: &Lowered,
    native: &Native,
    checks: Checks,
    settings: &Settings,
    is_selected: impl Fn(&Kept, Option<&Run>) -> bool,
) -> Result<Vec<Reviewed>> {
    let entries: Vec<ProcId> = lowered.kept.iter().flatten().copied().collect();
    let mut verdicts = search::harmless(&lowered.program, &entries, settings).into_iter();
    let mut reviewed: Vec<Reviewed> = Vec::new();
    let mut candidates = Vec::new();
    for (test, entry) in tests.iter().zip(&lowered.kept) {
        let run = entry.clone().and_then(|entry| {
            let check = verdicts.next().expect("each entry was checked");
            let harmless = check.map_err(|reason| reason.to_string())?;
            checks
                .needed(harmless.debug_only)
                .map_err(|loss| loss.describe())?;
            Ok((entry, harmless.run))
        });
        let standing = if is_selected(test, run.as_ref().ok().map(|it| &it.1)) {
            let is_harmless = run.is_ok();
            candidates.push(Candidate {
                name: &test.name,
                imports: &test.imports,
                text: &test.text,
                is_harmless,
            });
            Standing::Unchecked(run.as_ref().err().cloned().unwrap_or_default())
        } else {
            Standing::Unselected
        };
        reviewed.push(Reviewed {
            standing,
            run: run.ok(),
        });
    }
    let selected = reviewed
        .iter_mut()
        .zip(tests)
        .filter(|(it, _)| !matches!(it.standing, Standing::Unselected));
    for ((reviewed, test), verdict) in selected.zip(trial::try_out(native, &candidates)?) {
        reviewed.standing = match verdict {
            Verdict::Passed => Standing::Passes,
            Verdict::Failed(how) => Standing::Fails(format!("now fails\n{how}")),
            // An edited test may use helpers and dev-dependencies, which we do not build.
            Verdict::Refused(why) if test.is_edited => {
                Standing::Unchecked(format!("it does not compile alone: {why}"))
            }
            Verdict::Refused(why) => Standing::Fails(format!("no longer compiles\n{why}")),
            Verdict::NotRun => continue,
        };
    }
    Ok(reviewed)
}
