//! A warning holds in each build that compiles its code.

use crate::support::{Project, faulty, manifest};

/// Each function's first arm is live with the feature `wide`. Only a build shows that of `scripted`.
const SOURCE: &str = r#"pub fn field(stat: &base::Stat) -> u8 { if stat.size as u32 > 300 { 1 } else { 2 } }
pub fn variant(it: base::Codec) -> u8 { if !matches!(it, base::Codec::Raw) && !matches!(it, base::Codec::Gzip) { 1 } else { 2 } }
pub fn expanded(a: u8) -> u8 { if a.min(base::limit!()) > 50 { 1 } else { 2 } }
pub fn swallowed(it: Option<u8>) -> u8 { if it.is_none() { base::inject!(return 1); } it.unwrap() }
pub fn scripted(it: &base::Hidden) -> u8 { if it.0 as u64 > 70_000 { 1 } else { 2 } }
"#;

const BASE: &str = r#"#[cfg(not(feature = "wide"))] pub type Size = u8;
#[cfg(feature = "wide")] pub type Size = u16;
pub struct Stat { pub size: Size }
pub struct Hidden(#[cfg(not(feature = "wide"))] pub u16, #[cfg(feature = "wide")] pub u32);
#[derive(Clone, Copy)] pub enum Codec { Raw, Gzip, #[cfg(feature = "wide")] Zstd }
#[cfg(not(feature = "wide"))] #[macro_export] macro_rules! limit { () => { 7 } }
#[cfg(feature = "wide")] #[macro_export] macro_rules! limit { () => { 255 } }
#[cfg(not(feature = "wide"))] #[macro_export] macro_rules! inject { ($it:expr) => {} }
#[cfg(feature = "wide")] #[macro_export] macro_rules! inject { ($it:expr) => { $it } }
"#;

fn with_base(features: &str, more: &str) -> Project {
    let project = Project::library(&format!("{}{SOURCE}{more}", faulty("plain")));
    let tables = format!(
        "[dependencies]\nbase.path = \"base\"\n[features]\nwide = [\"base/wide\"]\n{features}"
    );
    project
        .write("Cargo.toml", &manifest("subject", &tables))
        .write(
            "base/Cargo.toml",
            &manifest("base", "[features]\nwide = []"),
        )
        .write("base/src/lib.rs", BASE);
    project
}

#[test]
fn what_a_feature_brings_to_life_is_dead_only_in_this_configuration() {
    let project = with_base("", "");
    assert_eq!(project.findings(&[]), ["dead_branch src/lib.rs:1"]);
    assert!(
        project
            .findings(&["-W", "config_dead"])
            .contains(&"config_dead src/lib.rs:6".to_owned())
    );
    assert_eq!(
        project.findings(&["--all-features"]),
        ["dead_branch src/lib.rs:1"]
    );
}

#[test]
fn where_the_features_do_not_build_no_dependency_is_trusted() {
    let project = with_base(
        "other = []",
        "#[cfg(all(feature = \"wide\", feature = \"other\"))] compile_error!(\"choose one\");",
    );
    assert_eq!(project.findings(&[]), ["dead_branch src/lib.rs:1"]);
}

#[test]
fn a_run_without_warnings_makes_no_other_build() {
    let project = Project::library("pub fn one() -> u8 { 1 }");
    project.write("Cargo.toml", &manifest("subject", "[features]\nwide = []"));
    project.bicd(&["check"]).succeeds().never_says("Confirming");
    project.write("src/lib.rs", &faulty("plain"));
    project
        .bicd(&["check"])
        .succeeds()
        .says("Confirming the warnings with the features `wide`");
}

#[test]
fn a_file_that_two_targets_share_is_judged_in_both() {
    let project = Project::library("mod shared;\nconst LIMIT: u8 = 7;");
    let shared = "pub fn limited(a: u8) -> u8 { if a.min(crate::LIMIT) > 50 { 1 } else { 2 } }\n";
    project
        .write("src/shared.rs", &format!("{shared}{}", faulty("plain")))
        .write(
            "src/bin/tool.rs",
            "#[path = \"../shared.rs\"] mod shared;\nconst LIMIT: u8 = 255;\nfn main() {}",
        );
    let findings = project.findings(&[]);
    assert!(
        !findings.is_empty() && findings.iter().all(|it| it.ends_with("shared.rs:2")),
        "{findings:?}"
    );
}

#[test]
fn an_import_behind_a_feature_matters_only_where_it_is_seen() {
    let project = Project::library(
        r#"pub struct Day(i64);
        impl Day { pub fn number(&self) -> i64 { self.0 } }
        pub fn elsewhere(day: &Day, n: i64) -> u8 { let own = day.number(); if n > own { if n < own { return 1 } } 2 }
        pub mod namesake { #[cfg(windows)] pub struct Day; }
        pub mod wide { pub fn limit(n: u8) -> u8 { n } }
        pub mod narrow { pub fn limit(n: u8) -> u8 { n.min(7) } }
        pub mod within {
            #[allow(unused_imports)] use crate::wide::*;
            #[cfg(any(feature = "text", not(feature = "other")))] use crate::narrow::limit;
            #[cfg(feature = "text")] use crate::Day;
            #[cfg(feature = "text")] pub fn show(day: &Day) -> String { day.0.to_string() }
            pub fn live_with_other_alone(n: u8) -> u8 { if limit(n) > 50 { 1 } else { 2 } }
        }"#,
    );
    let features = "[features]\ndefault = [\"text\"]\ntext = []\nother = []";
    project.write("Cargo.toml", &manifest("subject", features));
    assert_eq!(project.findings(&[]), ["dead_branch src/lib.rs:3"]);
}

#[test]
fn what_a_dependency_chooses_by_target_is_configuration() {
    let project = Project::library(&format!(
        "{}use base::pick;
        pub fn by_path(a: u8) -> u8 {{ if base::pick(a, 10) > 50 {{ 1 }} else {{ 2 }} }}
        pub fn imported(a: u8) -> u8 {{ if pick(a, 10) > 50 {{ 1 }} else {{ 2 }} }}
        pub fn expanded(a: u8, b: u8) -> u8 {{ let c = base::join!(a, b); if c > a {{ 1 }} else {{ 2 }} }}",
        faulty("plain")
    ));
    let base = "#[cfg(not(windows))] pub use std::cmp::min as pick;
        #[cfg(windows)] pub use std::cmp::max as pick;
        #[cfg(not(windows))] #[macro_export] macro_rules! join { ($a:expr, $b:expr) => { $a & $b } }
        #[cfg(windows)] #[macro_export] macro_rules! join { ($a:expr, $b:expr) => { $a | $b } }";
    project
        .write(
            "Cargo.toml",
            &manifest("subject", "[dependencies]\nbase.path = \"base\""),
        )
        .write("base/Cargo.toml", &manifest("base", ""))
        .write("base/src/lib.rs", base);
    assert_eq!(project.findings(&[]), ["dead_branch src/lib.rs:1"]);
}

#[test]
fn what_another_target_chooses_costs_only_the_functions_that_name_it() {
    let project = Project::library(
        r#"#[cfg(not(windows))] use std::time::Instant;
        #[cfg(windows)] use clock::Instant;
        #[cfg_attr(not(windows), derive(Debug))] pub struct Timer(pub Instant);
        #[derive(Clone, Copy)] pub enum Mode { On, Off }
        pub fn plain(mode: Mode, x: u8) -> u8 { if matches!(mode, Mode::On) && x > 9 && x < 5 { 1 } else { 2 } }
        pub fn timed(_: Instant, x: u8) -> u8 { if x > 9 && x < 5 { 1 } else { 2 } }"#,
    );
    assert_eq!(project.findings(&[]), ["dead_branch src/lib.rs:5"]);
}
