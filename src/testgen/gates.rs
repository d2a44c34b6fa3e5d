//! Finds the `cfg` that keeps a test out of a build in which it has failed.

use super::builds::{Build, Builds, MOST_FEATURES};
use crate::workers::threads;
use crate::workspace::{Features, Variant};
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};

/// Conditions that must all hold.
pub type Gate = BTreeSet<String>;

pub fn attribute(gate: &Gate) -> Option<String> {
    match Vec::from_iter(gate.iter().cloned()).as_slice() {
        [] => None,
        [only] => Some(format!("#[cfg({only})]")),
        all => Some(format!("#[cfg(all({}))]", all.join(", "))),
    }
}

/// The condition that holds in the given build and not in the release build, if there is one.
pub fn outside_release(given: &Build, release: &Build) -> Option<String> {
    match [given, release].map(|it| it.native.call().debug_assertions()) {
        [true, false] => Some("debug_assertions".to_owned()),
        [false, true] => Some("not(debug_assertions)".to_owned()),
        _ => None,
    }
}

/// For each of the tests that pass in `given` and fail in `other`, its gate; it is empty if no
/// `cfg` tells the two builds apart. `failing` says which of the tests fail in a build.
pub fn separating(
    builds: &Builds,
    given: &Build,
    other: &Build,
    tests: &BTreeSet<String>,
    failing: impl Fn(&Build) -> Result<BTreeSet<String>> + Sync,
) -> Result<BTreeMap<String, Gate>> {
    let for_all = |gate: Gate| Ok(tests.iter().map(|it| (it.clone(), gate.clone())).collect());
    let (on, there) = match &other.variant {
        Variant::Features(there) => (&given.native.build.features, there),
        Variant::Release
        | Variant::ReleaseWith(_)
        | Variant::WholeWorkspace {
            is_release: true, ..
        } => {
            return for_all(outside_release(given, other).into_iter().collect());
        }
        Variant::Given | Variant::WholeWorkspace { .. } | Variant::Elsewhere { .. } => {
            return for_all(Gate::new());
        }
    };
    let differing: Features = on ^ there;
    // Each feature that differs is switched alone, together with those that cargo ties to it.
    let probed = Vec::from_iter(
        differing
            .iter()
            .filter(|_| differing.len() <= MOST_FEATURES),
    );
    let failed = threads::map(builds.jobs, &probed, |&feature| {
        let features = match on.contains(feature) {
            true => builds.minus(on, feature),
            false => builds.plus(on, feature),
        };
        match features == *there {
            true => Ok(tests.clone()),
            false => (builds.get(&Variant::Features(features))?)
                .map_or(Ok(BTreeSet::new()), |it| failing(&it)),
        }
    });
    let mut blamed: BTreeMap<String, Features> = BTreeMap::new();
    for (feature, failed) in probed.into_iter().zip(failed) {
        for test in failed? {
            blamed.entry(test).or_default().insert(feature.clone());
        }
    }
    let gate = |features: &Features| {
        let implies = |a: &String, b: &String| {
            builds.implied_by(a).contains(b) && !builds.implied_by(b).contains(a)
        };
        let condition = |feature: &String| match on.contains(feature) {
            true => (!features
                .iter()
                .any(|it| on.contains(it) && implies(it, feature)))
            .then(|| format!("feature = {feature:?}")),
            false => (!features
                .iter()
                .any(|it| !on.contains(it) && implies(feature, it)))
            .then(|| format!("not(feature = {feature:?})")),
        };
        features.iter().filter_map(condition).collect()
    };
    let cautious: Gate = if differing.len() <= 4 * MOST_FEATURES {
        gate(&differing)
    } else {
        Gate::new()
    };
    Ok(tests
        .iter()
        .map(|it| (it.clone(), blamed.get(it).map_or(cautious.clone(), gate)))
        .collect())
}
