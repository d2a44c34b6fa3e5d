//! Checks the tests from earlier runs against today's code.

use super::builds::Build;
use super::ledger::Ledger;
use super::loss::Loss;
use super::prepare::Lowered;
use super::suite::{Kept, Suite, one_line};
use super::trial::{Role, Trial, Verdicts, does_not_compile};
use crate::console;
use crate::lang::ast::ProcId;
use crate::model::run::Run;
use crate::search::Examiner;
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};

enum Standing {
    Passes,
    /// With the old and the new behaviour, or the compiler's complaint.
    Fails(String),
    /// With why it was not run.
    Unchecked(String),
}

/// What the kept tests come to in the given build.
#[derive(Default)]
pub struct Reviewed {
    /// The procedures, beside the recipes, of those that stay and cover regions.
    pub staying: Vec<ProcId>,
    /// The paths of those that stay, and that this run's filters select.
    pub selected: BTreeSet<String>,
    /// On the whole suite.
    pub verdicts: Verdicts,
    pub failing: usize,
    pub blessed: usize,
}

/// Reports the tests that fail, or blesses them out of the suite, and credits the others.
/// `tests` are those that `lowered` holds, each with its module.
pub fn review(
    tests: &[(String, Kept)],
    lowered: &Lowered,
    (trial, build): (&Trial, &Build),
    suite: &mut Suite,
    ledger: &mut Ledger,
) -> Result<Reviewed> {
    let mut reviewed = Reviewed::default();
    if suite.has_nothing_to_check() {
        return Ok(reviewed);
    }
    let mut examiner = Examiner::new(&lowered.program, true);
    let run = |entry: &Option<ProcId>| {
        Some((
            (*entry)?,
            examiner.harmless((*entry)?, trial.settings).ok()?,
        ))
    };
    let runs: Vec<Option<(ProcId, Run)>> = lowered.kept.iter().map(run).collect();
    for ((module, test), run) in tests.iter().zip(&runs) {
        if ledger.selects(&test.function, run.as_ref().map(|it| &it.1)) {
            reviewed.selected.insert(test.path_in(module));
        }
    }
    let roles = reviewed.selected.iter().map(|it| (it.clone(), Role::Kept));
    let judged = trial.judge(build, suite.staged(), &roles.collect())?;
    reviewed.verdicts = judged.map_err(|it| does_not_compile(&it))?;

    let mut blessed = BTreeMap::<&str, [BTreeSet<&str>; 2]>::new();
    for ((module, test), run) in tests.iter().zip(runs) {
        let (path, file) = (test.path_in(module), suite.shown(module));
        let title = format!("the test `{}` in `{}`", test.name, file.display());
        let standing = match reviewed.verdicts.get(&path) {
            // Its `cfg` does not hold.
            None => continue,
            Some(Err(loss)) if reviewed.selected.contains(&path) => standing(loss),
            Some(_) => Standing::Passes,
        };
        match standing {
            Standing::Passes => {
                reviewed.staying.extend(run.as_ref().map(|it| it.0));
                run.inspect(|it| ledger.credit(&it.1, &test.text, &test.name, &file));
            }
            Standing::Unchecked(why) => ledger
                .summary
                .warnings
                .push(format!("{title} was not run: {why}")),
            Standing::Fails(how) if trial.settings.bless && !test.is_edited => {
                console::status(
                    "Blessing",
                    format_args!("{title}, which {}", how.replace('\n', "\n    ")),
                );
                let [names, gone] = blessed.entry(module).or_default();
                names.insert(&test.name);
                gone.extend(
                    test.imports
                        .iter()
                        .map(String::as_str)
                        .filter(|it| how.contains(&format!("`{it}`"))),
                );
                reviewed.verdicts.remove(&path);
                reviewed.selected.remove(&path);
                reviewed.blessed += 1;
            }
            Standing::Fails(how) => {
                let whose = match test.is_edited {
                    true => "\nit was edited, so `--bless` leaves it to you",
                    false => "",
                };
                let details = format!("{how}\ntest: {}{whose}", one_line(&test.text));
                console::error(format_args!("{title} {}", details.replace('\n', "\n    ")));
                reviewed.failing += 1;
                reviewed.staying.extend(run.map(|it| it.0));
            }
        }
    }
    for (module, [names, gone]) in blessed {
        suite.remove(module, &names, &gone);
    }
    Ok(reviewed)
}

fn standing(loss: &Loss) -> Standing {
    match loss {
        Loss::Failed(how) => Standing::Fails(format!("now fails\n{how}")),
        Loss::Disturbed(_) => {
            Standing::Fails("now fails when another test has run before it".to_owned())
        }
        Loss::Refused(why) => Standing::Fails(format!("no longer compiles\n{why}")),
        Loss::Stopped(attempt) => Standing::Unchecked(attempt.to_string()),
        other => Standing::Unchecked(other.reason().to_string()),
    }
}
