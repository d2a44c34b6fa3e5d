//! Checks the tests from earlier runs against today's code.

use super::builds::Build;
use super::docket::Docket;
use super::history::Passed;
use super::ledger::{Credited, Ledger};
use super::loss::Loss;
use super::suite::{Suite, one_line};
use super::trial::{Role, Trial, Verdicts, does_not_compile};
use crate::console;
use crate::lang::ast::{ProcId, Program, RegionId};
use crate::model::run::Run;
use crate::search::{Examiner, KeptTest};
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};

enum Standing {
    Passes,
    /// Its `cfg` does not hold.
    LeftOut,
    /// With the old and the new behaviour, or the compiler's complaint.
    Fails(String),
    /// With why it was not run.
    Unchecked(String),
}

/// What the kept tests come to in the given build.
#[derive(Default)]
pub struct Reviewed {
    /// Those that stay and cover regions.
    pub staying: Vec<KeptTest>,
    /// The paths of those that stay, and that this run's filters select.
    pub selected: BTreeSet<String>,
    /// Those of them that the other builds must try too, each with its run.
    pub due: BTreeMap<String, Option<Run>>,
    /// On the whole suite.
    pub verdicts: Verdicts,
    /// How many were not spared.
    pub checked: usize,
    pub failing: usize,
    pub blessed: usize,
}

impl Reviewed {
    pub fn covered(&self) -> BTreeSet<RegionId> {
        (self.staying.iter().flat_map(|it| &it.regions).copied()).collect()
    }
}

pub struct Review<'a> {
    pub program: &'a Program,
    /// The procedures there of the tests that were lowered, by their paths.
    pub entries: BTreeMap<String, ProcId>,
    pub trial: &'a Trial<'a>,
    pub build: &'a Build,
}

impl Review<'_> {
    /// Reports the tests that fail, or blesses them out of the suite, and credits the others.
    /// A `spared` one is tried only if it shares a static with one that is not, and loses its place if it fails then.
    pub fn run(
        &self,
        spared: &mut BTreeMap<String, Passed>,
        suite: &mut Suite,
        ledger: &mut Ledger,
    ) -> Result<Reviewed> {
        let (mut reviewed, settings) = (Reviewed::default(), self.trial.settings);
        if suite.has_nothing_to_check() {
            return Ok(reviewed);
        }
        let (mut examiner, mut tests) = (Examiner::new(self.program, true), Vec::new());
        for (module, test) in suite.kept().filter(|it| !it.1.is_ignored) {
            let path = test.path_in(module);
            let run = match spared.get(&path) {
                Some(passed) => passed.run.clone(),
                None => {
                    (self.entries.get(&path)).and_then(|&it| examiner.harmless(it, settings).ok())
                }
            };
            reviewed.checked += usize::from(!spared.contains_key(&path));
            if ledger.selects(&test.function, run.as_ref()) {
                reviewed.selected.insert(path);
            }
            tests.push((module.to_owned(), test.clone(), run));
        }
        reviewed.verdicts = self.verdicts(suite, &reviewed.selected, spared)?;
        spared.retain(|path, _| reviewed.verdicts.get(path).is_none_or(Result::is_ok));

        let mut blessed = BTreeMap::<&str, [BTreeSet<&str>; 2]>::new();
        for (module, test, run) in &tests {
            let (path, file) = (test.path_in(module), suite.shown(module));
            let title = format!("the test `{}` in `{}`", test.name, file.display());
            let is_selected = reviewed.selected.contains(&path);
            let is_due = is_selected && !spared.contains_key(&path);
            let staying = run.as_ref().map(|it| KeptTest {
                entry: self.entries.get(&path).copied(),
                regions: it.regions.clone(),
            });
            let standing = match reviewed.verdicts.get(&path) {
                None => Standing::LeftOut,
                Some(Err(loss)) if is_selected => match standing(loss) {
                    // Its other cases may be wrong by now, and could be tested without that one.
                    Standing::Unchecked(why)
                        if test.has_cases && !test.is_edited && run.is_none() =>
                    {
                        match settings.bless {
                            true => {
                                Standing::Fails(format!("has a case that cannot be run: {why}"))
                            }
                            false => Standing::Unchecked(format!(
                                "{why}; `--bless` writes its other cases anew"
                            )),
                        }
                    }
                    other => other,
                },
                Some(_) => Standing::Passes,
            };
            match standing {
                Standing::LeftOut => reviewed.due.extend(is_due.then_some((path, None))),
                Standing::Passes => {
                    reviewed.staying.extend(staying);
                    reviewed.due.extend(is_due.then(|| (path, run.clone())));
                    let test = Credited {
                        function: &test.function,
                        name: &test.name,
                        text: &test.text,
                        file: &file,
                    };
                    run.iter().for_each(|it| _ = ledger.credit(it, test));
                }
                Standing::Unchecked(why) => {
                    (ledger.summary.warnings).push(format!("{title} was not run: {why}"))
                }
                Standing::Fails(how) if settings.bless && !test.is_edited => {
                    console::status(
                        "Blessing",
                        format_args!("{title}, which {}", how.replace('\n', "\n    ")),
                    );
                    let [names, gone] = blessed.entry(module).or_default();
                    names.insert(&test.name);
                    let imports = test.imports.iter().map(String::as_str);
                    gone.extend(imports.filter(|it| how.contains(&format!("`{it}`"))));
                    reviewed.verdicts.remove(&path);
                    reviewed.selected.remove(&path);
                    reviewed.blessed += 1;
                }
                Standing::Fails(how) => {
                    let whose = match test.is_edited {
                        true => "\nit was edited, so `--bless` leaves it to you",
                        false => "",
                    };
                    let details =
                        format!("{how}\ntest: {}{whose}", one_line(&test.name, &test.text));
                    console::error(format_args!("{title} {}", details.replace('\n', "\n    ")));
                    reviewed.failing += 1;
                    reviewed.staying.extend(staying);
                }
            }
        }
        for (module, [names, gone]) in blessed {
            suite.remove(module, &names, &gone);
        }
        Ok(reviewed)
    }

    fn verdicts(
        &self,
        suite: &Suite,
        selected: &BTreeSet<String>,
        spared: &BTreeMap<String, Passed>,
    ) -> Result<Verdicts> {
        let standing = |(path, it): (&String, &Passed)| Some((path.clone(), Ok(it.standing?)));
        let mut verdicts = Verdicts::from_iter(spared.iter().filter_map(standing));
        let due = BTreeSet::from_iter(
            selected
                .iter()
                .filter(|&it| !spared.contains_key(it))
                .cloned(),
        );
        if due.is_empty()
            && !spared.is_empty()
            && spared.len() == suite.kept().filter(|it| !it.1.is_ignored).count()
        {
            return Ok(verdicts);
        }
        let roles = selected.iter().map(|it| (it.clone(), Role::Kept));
        let docket = Docket {
            staged: suite.staged(),
            roles: roles.collect(),
        }
        .narrowed(&due, &verdicts);
        let judged = self
            .trial
            .judge(self.build, docket.staged, &docket.roles, || &verdicts)?;
        verdicts.extend(judged.map_err(|it| does_not_compile(&it))?);
        Ok(verdicts)
    }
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
