//! What a test can use only where the package's dependencies offer it. rustc says which of these compile.

use super::snippet::in_full;
use crate::model::api::Fake;

pub enum Extra {
    /// A snippet that builds one.
    Runtime(String),
    /// More modules for the catalogue.
    Catalogue(&'static str),
    Sample(Fake),
}

/// A runtime on the test's own thread, without its driver for input and output.
const TOKIO_SETTINGS: [&str; 3] = [".enable_time().start_paused(true)", ".enable_time()", ""];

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
pub fn for_dependencies(names: &[&str]) -> Vec<Extra> {
    let mut extras = Vec::new();
    if names.contains(&"tokio") {
        extras.extend(TOKIO_SETTINGS.map(|settings| {
            Extra::Runtime(format!(
                "«tokio::runtime::Builder»::new_current_thread(){settings}.build().unwrap()"
            ))
        }));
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
            Extra::Runtime(builder) => format!("const _: fn() = || drop({});", in_full(builder)),
            Extra::Catalogue(text) => (*text).to_owned(),
            Extra::Sample(sample) => sample.definition.clone(),
        }
    }
}
