//! The tests that are up for trial, and their way through all the builds.

use super::builds::{Build, Builds};
use super::suite::Staged;
use super::trial::{Roles, Trial, Verdicts};
use crate::workers::threads;
use crate::workspace::Variant;
use anyhow::Result;
use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

#[derive(Clone)]
pub struct Docket {
    pub staged: Staged,
    pub roles: Roles,
}

/// The error is of a suite that does not compile there.
pub type Heard = (Arc<Build>, Result<Verdicts, String>);

impl Docket {
    /// Only these tests, and those that could affect them by the `usual` verdicts.
    pub fn narrowed(&self, focus: &BTreeSet<String>, usual: &Verdicts) -> Docket {
        let is_solitary = |path: &String| matches!(usual.get(path), Some(Ok(it)) if it.is_solitary);
        let needs_company = !focus.iter().all(is_solitary);
        let is_idle =
            |path: &&String| !focus.contains(*path) && (is_solitary(path) || !needs_company);
        let idle = BTreeSet::from_iter(self.roles.keys().filter(is_idle).cloned());
        let mut roles = self.roles.clone();
        roles.retain(|path, _| !idle.contains(path));
        Docket {
            staged: self.staged.without(&idle),
            roles,
        }
    }

    /// In the `given` build if there is one, in the `others`, and in the release twin of each whose code differs.
    /// `reviewed` is what has stood in the given build already.
    pub fn hear(
        &self,
        trial: &Trial,
        builds: &Builds,
        (given, others): (Option<&Arc<Build>>, &[Arc<Build>]),
        reviewed: &Verdicts,
    ) -> Result<Vec<Heard>> {
        let all = Vec::from_iter(given.into_iter().chain(others).cloned());
        let (cells, none) = (
            Vec::from_iter(all.iter().map(|_| OnceLock::new())),
            Verdicts::new(),
        );
        // A task waits only for those before it, which have all begun.
        let verdicts_in = |variant: Variant, otherwise| {
            let index = all.iter().position(|it| it.variant == variant);
            index.map_or(otherwise, |it| cells[it].wait())
        };
        let hear = |index: usize| {
            let (build, _in_any_case) = (&all[index], Filled(&cells[index]));
            let earlier = || match build.variant {
                Variant::Given => reviewed,
                Variant::Release => &none,
                _ => verdicts_in(Variant::Given, reviewed),
            };
            let judged = trial.judge(build, self.staged.clone(), &self.roles, earlier)?;
            cells[index].get_or_init(|| judged.clone().unwrap_or_default());
            Ok(Some((build.clone(), judged)))
        };
        let hear_twin = |index: usize| {
            let (verdicts, usual) = (cells[index].wait(), verdicts_in(Variant::Given, reviewed));
            let may_differ = |path: &&String| match (verdicts.get(*path), usual.get(*path)) {
                (Some(Ok(here)), Some(Ok(usual))) if here == usual => builds.minds_profile(),
                (Some(here), _) => here.is_ok(),
                (None, _) => builds.minds_profile(),
            };
            let focus = BTreeSet::from_iter(self.roles.keys().filter(may_differ).cloned());
            if focus.is_empty() {
                return Ok(None);
            }
            let Some(twin) = builds.release_twin(&all[index])? else {
                return Ok(None);
            };
            let Docket { staged, roles } = self.narrowed(&focus, verdicts);
            let judged = trial.judge(&twin, staged, &roles, || {
                verdicts_in(Variant::Release, &none)
            })?;
            Ok(Some((twin, judged)))
        };
        let twins = (0..all.len()).filter(|&it| all[it].variant.has_other_features());
        let tasks = Vec::from_iter(
            (0..all.len())
                .map(|it| (it, false))
                .chain(twins.map(|it| (it, true))),
        );
        let heard = threads::map(builds.jobs, &tasks, |&(index, is_twin)| {
            if is_twin {
                hear_twin(index)
            } else {
                hear(index)
            }
        });
        heard.into_iter().filter_map(Result::transpose).collect()
    }
}

/// Ends the wait for verdicts that will not come, after an error or a panic.
struct Filled<'a>(&'a OnceLock<Verdicts>);

impl Drop for Filled<'_> {
    fn drop(&mut self) {
        self.0.get_or_init(Verdicts::new);
    }
}
