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
        let (usual, none) = (OnceLock::new(), Verdicts::new());
        if given.is_none() {
            usual.get_or_init(|| reviewed.clone());
        }
        // The given build is the first to start, so the wait for it ends.
        let judged = threads::map(builds.jobs, &all, |build| {
            let earlier = || match build.variant {
                Variant::Given => reviewed,
                Variant::Release => &none,
                _ => usual.wait(),
            };
            let _in_any_case = (build.variant == Variant::Given).then(|| Filled(&usual));
            let judged = trial.judge(build, self.staged.clone(), &self.roles, earlier);
            if let (Variant::Given, Ok(Ok(verdicts))) = (&build.variant, &judged) {
                usual.get_or_init(|| verdicts.clone());
            }
            judged
        });
        let heard = all
            .into_iter()
            .zip(judged)
            .map(|(build, it)| Ok((build, it?)));
        let mut heard: Vec<Heard> = heard.collect::<Result<_>>()?;

        let (usual, mut twins) = (usual.wait(), Vec::new());
        for (build, verdicts) in heard.iter().filter(|it| it.0.variant.has_other_features()) {
            let Ok(verdicts) = verdicts else { continue };
            let may_differ = |path: &&String| match (verdicts.get(*path), usual.get(*path)) {
                (Some(Ok(here)), Some(Ok(usual))) if here == usual => builds.minds_profile(),
                (Some(here), _) => here.is_ok(),
                (None, _) => builds.minds_profile(),
            };
            let focus = BTreeSet::from_iter(self.roles.keys().filter(may_differ).cloned());
            if !focus.is_empty()
                && let Some(twin) = builds.release_twin(build)?
            {
                twins.push((twin, self.narrowed(&focus, verdicts)));
            }
        }
        let release = heard.iter().find(|it| it.0.variant == Variant::Release);
        let release = release.and_then(|it| it.1.as_ref().ok()).unwrap_or(&none);
        let judged = threads::map(builds.jobs, &twins, |(twin, docket)| {
            trial.judge(twin, docket.staged.clone(), &docket.roles, || release)
        });
        for ((twin, _), verdicts) in twins.into_iter().zip(judged) {
            heard.push((twin, verdicts?));
        }
        Ok(heard)
    }
}

/// Ends the wait for verdicts that will not come, after an error or a panic.
struct Filled<'a>(&'a OnceLock<Verdicts>);

impl Drop for Filled<'_> {
    fn drop(&mut self) {
        self.0.get_or_init(Verdicts::new);
    }
}
