//! What a test can use only where the package's dependencies offer it. rustc says which of these compile.

use super::helpers::{DATA_MODELS, Helper, RUNTIMES};
use crate::model::api::Fake;
use cargo_metadata::{DependencyKind, Package};

pub enum Extra {
    Runtime(Helper),
    DataModel(Helper),
    /// More modules for the catalogue.
    Catalogue(&'static str),
    Sample(Fake),
}

/// Tokio's functions that find the current runtime, and panic without one.
pub const NEEDING_RUNTIME: [&str; 2] = [
    "tokio::runtime::context::current::with_current",
    "tokio::runtime::scheduler::Handle::current",
];

const SAMPLES: [(&str, &str); 2] = [
    (
        "Sample",
        "struct Sample { pub name: String, pub count: Option<u32>, pub kind: SampleKind }",
    ),
    (
        "SampleKind",
        "enum SampleKind { Plain, Tagged(i8), Pair(bool, f64), Named { items: Vec<u8> } }",
    ),
];

/// Of two runtimes, the better comes first.
pub fn for_dependencies(names: &[&str], package: &Package) -> Vec<Extra> {
    // Its file is compiled in every build.
    let is_always_there = |helper: &Helper| {
        package.dependencies.iter().any(|it| {
            helper.module.strip_prefix("bicd_") == Some(&it.name)
                && (it.kind, it.optional) == (DependencyKind::Normal, false)
                && it.target.is_none()
                && names.contains(&it.name.as_str())
        })
    };
    let model = DATA_MODELS.into_iter().find(is_always_there);
    let mut extras = Vec::from_iter(model.map(Extra::DataModel));
    if names.contains(&"tokio") {
        extras.extend(RUNTIMES.map(Extra::Runtime));
        extras.push(Extra::Catalogue(include_str!("catalogue_tokio.rs.in")));
    }
    if names.contains(&"serde") {
        extras.extend(SAMPLES.map(|(name, item)| {
            Extra::Sample(Fake {
                name: name.to_owned(),
                definition: format!(
                    "#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]\npub {item}"
                ),
            })
        }));
    }
    extras
}

impl Extra {
    pub fn items(&self) -> String {
        match self {
            // A macro is checked only where it is used.
            Extra::Runtime(helper) => format!(
                "{}const _: fn() = || drop({}::new_runtime!());\n",
                helper.inline_natively(),
                helper.module
            ),
            Extra::DataModel(helper) => helper.inline(),
            Extra::Catalogue(text) => (*text).to_owned(),
            Extra::Sample(sample) => sample.definition.clone(),
        }
    }
}
