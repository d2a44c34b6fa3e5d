//! The builds in which the user may run the tests, and in which they are therefore tried.

use super::native::Native;
use crate::console;
use crate::files;
use crate::workspace::{Cargo, Features, Mirror, Target, Unbuilt, Variant, implied_by};
use anyhow::{Result, ensure};
use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::mem;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

/// Of more features than this, none is built on its own.
pub const MOST_FEATURES: usize = 24;

pub struct Build {
    pub variant: Variant,
    pub native: Native,
    /// The error says why the analysis toolchain cannot follow this build.
    pub mirror: Result<Mirror, String>,
}

type Made = Result<Arc<Build>, Unbuilt>;

/// Makes each build once, and one at a time.
pub struct Builds<'a> {
    cargo: &'a Cargo<'a>,
    target: &'a Target,
    folder: PathBuf,
    pub jobs: usize,
    minds_profile: OnceLock<bool>,
    /// Each is locked while it is being made.
    made: Mutex<BTreeMap<Variant, Arc<Mutex<Option<Made>>>>>,
    /// How many have been begun. It is locked while cargo runs.
    begun: Mutex<usize>,
    others: Mutex<Option<Vec<Arc<Build>>>>,
    is_needed: AtomicBool,
}

/// Once it is dropped, no further build is begun.
pub struct Needed<'b>(&'b AtomicBool);

impl Drop for Needed<'_> {
    fn drop(&mut self) {
        self.0.store(false, Ordering::SeqCst);
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("no holder panics")
}

impl<'a> Builds<'a> {
    pub fn new(
        cargo: &'a Cargo<'a>,
        target: &'a Target,
        folder: PathBuf,
        jobs: usize,
    ) -> Result<Self> {
        files::remove_folder(&folder)?;
        Ok(Builds {
            cargo,
            target,
            folder,
            jobs,
            minds_profile: OnceLock::new(),
            made: Mutex::default(),
            begun: Mutex::default(),
            others: Mutex::default(),
            is_needed: AtomicBool::new(true),
        })
    }

    pub fn needed(&self) -> Needed<'_> {
        Needed(&self.is_needed)
    }

    /// For a thread of its own. Whoever needs a build that fails here meets the error again.
    pub fn make_ahead(&self) {
        if let Ok(Ok(given)) = self.get(&Variant::Given) {
            _ = self.others(&given);
        }
    }

    /// The inner error says why the user's toolchain does not build it.
    pub fn get(&self, variant: &Variant) -> Result<Made> {
        let cell = locked(&self.made)
            .entry(variant.clone())
            .or_default()
            .clone();
        match &mut *locked(&cell) {
            Some(made) => Ok(made.clone()),
            none => Ok(none.insert(self.make(variant)?).clone()),
        }
    }

    fn make(&self, variant: &Variant) -> Result<Made> {
        let mut begun = locked(&self.begun);
        *begun += 1;
        ensure!(
            self.is_needed.load(Ordering::SeqCst),
            "no build is needed any more"
        );
        let built = match self.cargo.build_natively(self.target, variant)? {
            Ok(built) => built,
            Err(unbuilt) => {
                let said = &unbuilt.complaint;
                console::detail(
                    "Skipped",
                    format_args!("{variant:?}, which does not build:\n{said}"),
                );
                return Ok(Err(unbuilt));
            }
        };
        let mirror = self.cargo.mirror(self.target, variant, &built)?;
        let work = self.folder.join(begun.to_string());
        let native = Native::new(built, self.target, work, self.jobs)?;
        Ok(Ok(Arc::new(Build {
            variant: variant.clone(),
            native,
            mirror,
        })))
    }

    /// For each kind of build that failed here, though it may work for the user: the plainest such, and why.
    fn failures(&self) -> Vec<(Variant, Unbuilt)> {
        let cells = locked(&self.made).clone().into_iter();
        let made = BTreeMap::from_iter(
            cells.filter_map(|(variant, it)| Some((variant, locked(&it).clone()?))),
        );
        // Any one of those serves.
        let has_elsewhere = made.iter().any(|it| it.0.is_elsewhere() && it.1.is_ok());
        let failed = (made.iter())
            .filter_map(|(variant, it)| Some((variant.clone(), it.as_ref().err()?.clone())));
        let mut failed = Vec::from_iter(failed.filter(|it| match it.0.is_elsewhere() {
            true => !has_elsewhere,
            false => !it.1.has_faulty_source,
        }));
        failed.sort_by_key(|it| it.0.to_string().len());
        let mut kinds = HashSet::new();
        failed.retain(|it| kinds.insert(mem::discriminant(&it.0)));
        failed
    }

    pub fn notes_on_untried(&self) -> Vec<String> {
        let note = |(variant, unbuilt): (Variant, Unbuilt)| {
            let cause = unbuilt.complaint.lines().next().unwrap_or_default();
            format!(
                "the tests were not tried {variant}, since cargo could not build that ({}); `-v` shows all that it said",
                cause.trim_start_matches("error: ")
            )
        };
        self.failures().into_iter().map(note).collect()
    }

    /// Whether the user may have a release build, though ours failed.
    pub fn lacks_release(&self) -> bool {
        self.failures().iter().any(|it| it.0 == Variant::Release)
    }

    /// Whether the code reads a variable as it is compiled, and no build could show which tests depend on that.
    pub fn lacks_elsewhere(&self, given: &Build) -> bool {
        let reads = (given.mirror.as_ref()).is_ok_and(|it| !it.variables.is_empty());
        reads && self.failures().iter().any(|it| it.0.is_elsewhere())
    }

    fn with_features(&self, features: Features) -> Result<Option<Arc<Build>>> {
        Ok(self.get(&Variant::Features(features))?.ok())
    }

    /// Whether a test that has the same code under two choices of features may still differ in their release builds.
    pub fn minds_profile(&self) -> bool {
        *(self.minds_profile)
            .get_or_init(|| self.cargo.workspace.minds_profile(&self.target.package))
    }

    pub fn release_twin(&self, build: &Build) -> Result<Option<Arc<Build>>> {
        let twin = match build.variant {
            Variant::WholeWorkspace { flag, .. } => Variant::WholeWorkspace {
                flag,
                is_release: true,
            },
            _ => Variant::ReleaseWith(build.native.build.features.clone()),
        };
        Ok(self.get(&twin)?.ok())
    }

    /// Those besides the given one, as far as they build at all, but for the release twins.
    pub fn others(&self, given: &Build) -> Result<Vec<Arc<Build>>> {
        match &mut *locked(&self.others) {
            Some(others) => Ok(others.clone()),
            none => Ok(none.insert(self.make_others(given)?).clone()),
        }
    }

    fn make_others(&self, given: &Build) -> Result<Vec<Arc<Build>>> {
        let on = &given.native.build.features;
        let mut others = Vec::from_iter(self.get(&Variant::Release)?.ok());
        others.extend(self.with_more_features(on)?);
        others.extend(self.with_fewer_features(on)?);
        let usual = self.implied_by("default");
        let is_tried = |it: &Arc<Build>| it.variant == Variant::Features(usual.clone());
        if usual != *on
            && !others.iter().any(is_tried)
            && let Some(build) = self.with_features(usual)?
        {
            others.push(build);
        }
        let rmeta = |build: &Build| build.mirror.as_ref().ok().map(|it| it.rmeta.clone());
        let differs = |build: &Arc<Build>| rmeta(build) != rmeta(given);
        // Another package, or a flag for a dependency, may have switched features on.
        let (workspace, selected) = (self.cargo.workspace, self.cargo.selected.len());
        let is_unified = selected > 1
            || workspace
                .options
                .feature_flags()
                .iter()
                .any(|it| it.contains('/'));
        if is_unified
            && !self.cargo.is_the_same_alone(&self.target.package, on)
            && let Some(build) = self.with_features(on.clone())?.filter(differs)
        {
            others.push(build);
        }
        let members = &workspace.metadata.packages;
        let others_have_features = members
            .iter()
            .any(|it| it.id != self.target.package.id && !it.features.is_empty());
        let has_defaults = members
            .iter()
            .any(|it| it.features.get("default").is_some_and(|it| !it.is_empty()));
        for (flag, may_differ) in [
            (None, selected < members.len()),
            (
                Some("--all-features"),
                others_have_features
                    || members.len() > 1 && !self.target.package.features.is_empty(),
            ),
            (
                Some("--no-default-features"),
                has_defaults && members.len() > 1,
            ),
        ] {
            let variant = Variant::WholeWorkspace {
                flag,
                is_release: false,
            };
            if may_differ
                && let Ok(build) = self.get(&variant)?
                && differs(&build)
                && others.iter().all(|it| rmeta(it) != rmeta(&build))
            {
                others.push(build);
            }
        }
        others.extend(self.elsewhere(given)?);
        Ok(others)
    }

    /// All features; or, where some do not build or exclude each other, as many as go together.
    fn with_more_features(&self, on: &Features) -> Result<Vec<Arc<Build>>> {
        let all: Features = self.target.package.features.keys().cloned().collect();
        if all == *on {
            return Ok(Vec::new());
        } else if let Some(build) = self.with_features(all.clone())? {
            return Ok(vec![build]);
        }
        let (mut most, mut widest, mut apart) = (on.clone(), None, Vec::new());
        for feature in all.difference(on).take(MOST_FEATURES) {
            match self.with_features(self.plus(&most, feature))? {
                Some(build) => (most, widest) = (self.plus(&most, feature), Some(build)),
                None => apart.extend(self.with_features(self.plus(on, feature))?),
            }
        }
        Ok(widest.into_iter().chain(apart).collect())
    }

    /// No features; or, where that does not build, all but one.
    fn with_fewer_features(&self, on: &Features) -> Result<Vec<Arc<Build>>> {
        if on.is_empty() {
            return Ok(Vec::new());
        } else if let Some(build) = self.with_features(Features::new())? {
            return Ok(vec![build]);
        }
        let sets = BTreeSet::from_iter(on.iter().take(MOST_FEATURES).map(|it| self.minus(on, it)));
        sets.into_iter()
            .filter_map(|it| self.with_features(it).transpose())
            .collect()
    }

    /// Where the code reads a variable as it is compiled that another shell or checkout would change.
    fn elsewhere(&self, given: &Build) -> Result<Option<Arc<Build>>> {
        let Ok(mirror) = &given.mirror else {
            return Ok(None);
        };
        let all = [&mirror.variables[..], &mirror.variables_of_code].concat();
        // `env!` may need some value, and a script a particular one.
        for (read, unsets) in [
            (&all, true),
            (&all, false),
            (&mirror.variables, true),
            (&mirror.variables, false),
        ] {
            if read.is_empty() {
                break;
            }
            let variant = Variant::Elsewhere {
                packages: read.iter().map(|it| it.0.clone()).collect(),
                variables: read.iter().map(|it| it.1.clone()).collect(),
                unsets,
            };
            if let Ok(build) = self.get(&variant)? {
                return Ok(Some(build));
            }
        }
        Ok(None)
    }

    pub fn implied_by(&self, feature: &str) -> Features {
        implied_by(&self.target.package, feature)
    }

    pub fn plus(&self, features: &Features, feature: &str) -> Features {
        features | &self.implied_by(feature)
    }

    pub fn minus(&self, features: &Features, feature: &str) -> Features {
        features
            .iter()
            .filter(|it| !self.implied_by(it).contains(feature))
            .cloned()
            .collect()
    }
}
