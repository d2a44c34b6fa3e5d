//! Texts that the search must find a piece at a time. The solver is off, as code of a real size is
//! too large for it.

use super::assert_holds;
use crate::support::{Project, manifest, run};

#[test]
fn keywords_behind_a_shared_helper_are_found() {
    let project = Project::library(
        r#"fn number(s: &[u8]) -> Option<u8> {
            let digit = |at: usize| s[at].is_ascii_digit();
            if digit(0) && digit(1) && digit(2) && digit(3) && digit(4) { Some(s[4] - b'0') } else { None }
        }
        fn short(s: &[u8]) -> Option<u8> { if s.len() == 5 { number(s) } else { None } }
        fn long(s: &[u8]) -> Option<u8> {
            if s.len() != 24 || s[5] != b'/' || s[11] != b'/' || s[17] != b'/' { return None; }
            let sum = number(&s[..5])? + number(&s[6..11])? + number(&s[12..17])?;
            Some(sum + match &s[18..] {
                b"copper" => 1, b"cobalt" => 2, b"nickel" => 3, b"silver" => 4, b"sodium" => 5,
                _ => return None,
            })
        }
        pub fn lot(text: &str) -> Option<u8> { short(text.as_bytes()).or_else(|| long(text.as_bytes())) }"#,
    );
    run(project.bicd_command(&[]).env("BICD_METHODS", "concrete")).succeeds();
    assert_holds(
        &project.read("tests/bicd/crate_root.rs"),
        &["/copper", "/cobalt", "/nickel", "/silver", "/sodium"],
    );
    project.tests_pass(&[]);
}

#[test]
fn a_table_is_filled_with_distinct_characters() {
    let project = Project::library(
        r#"pub fn alphabet(text: &str) -> &'static str {
            let mut letters = Vec::new();
            for letter in text.chars().filter(|&it| it > '\u{ff}') {
                if !letters.contains(&letter) { letters.push(letter); }
            }
            if letters.len() > 20 { "large" } else { "small" }
        }"#,
    );
    run(project.bicd_command(&[]).env("BICD_METHODS", "concrete")).succeeds();
    assert_holds(&project.read("tests/bicd/crate_root.rs"), &["\"large\""]);
    project.tests_pass(&[]);
}

#[test]
fn a_function_that_deserialises_gets_documents() {
    let project = Project::library(
        r#"use serde::Deserialize;
        use std::{collections::BTreeMap, net::IpAddr};
        #[derive(Deserialize)]
        #[serde(rename_all = "kebab-case", deny_unknown_fields)]
        struct Site { listen_on: IpAddr, #[serde(rename = "route")] routes: Vec<Route>, #[serde(default)] limits: BTreeMap<String, u8> }
        #[derive(Deserialize)]
        #[serde(tag = "kind", rename_all = "snake_case")]
        enum Route { StaticFiles { root: String }, Redirect { code: u16 } }
        pub fn describe(text: &str) -> &'static str {
            let Ok(site) = serde_json::from_str::<Site>(text) else { return "malformed" };
            match site.routes.first() {
                _ if site.limits.len() > 1 || !site.listen_on.is_ipv4() => "unusual",
                Some(Route::StaticFiles { root }) if root.is_empty() => "no root",
                Some(Route::StaticFiles { .. }) => "files",
                Some(Route::Redirect { code }) if *code > 399 => "no redirect",
                Some(Route::Redirect { .. }) => "moved",
                None => "empty",
            }
        }"#,
    );
    let dependencies =
        "[dependencies]\nserde = { version = \"1\", features = [\"derive\"] }\nserde_json = \"1\"";
    project.write("Cargo.toml", &manifest("subject", dependencies));
    project.bicd(&["--budget=20"]).succeeds();
    let results = [
        "malformed",
        "no root",
        "files",
        "no redirect",
        "moved",
        "empty",
    ];
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_holds(
        &tests,
        &results
            .map(|it| format!("\"{it}\""))
            .each_ref()
            .map(String::as_str),
    );
    assert_holds(&tests, &["r#\"{\"listen-on\":"]);
}
