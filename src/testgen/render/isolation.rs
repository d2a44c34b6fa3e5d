//! Wraps a test that needs its own process in what it finds there, and asserts what it changed.

use super::body::Statement;
use crate::model::isolation::{Surroundings, Traces};
use crate::testgen::helpers::ISOLATED;
use crate::testgen::literal;
use crate::testgen::plan::MAX_TEXT;
use std::collections::BTreeSet;

pub struct Isolation<'a> {
    found: &'a Surroundings,
    /// Of each run, unless they panic.
    traces: Vec<&'a Traces>,
}

/// As readable text where it can be.
fn written(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) if !text.contains('\0') => literal::text(text),
        _ => format!("b\"{}\"", bytes.escape_ascii()),
    }
}

/// The calls of methods that give a test these files and variables.
pub fn setting(found: &Surroundings, contents_of: fn(&[u8]) -> String) -> String {
    let mut calls = String::new();
    for (path, contents) in &found.files {
        let is_implied = || (found.files.keys()).any(|it| it.starts_with(&format!("{path}/")));
        calls += &match contents {
            Some(bytes) => format!(".file({}, {})", literal::text(path), contents_of(bytes)),
            None if is_implied() => continue,
            None => format!(".folder({})", literal::text(path)),
        };
    }
    for (name, value) in &found.variables {
        calls += &format!(".variable({}, {})", literal::text(name), written(value));
    }
    calls
}

impl<'a> Isolation<'a> {
    pub fn new(found: &'a Surroundings, traces: Vec<&'a Traces>) -> Self {
        Self { found, traces }
    }

    /// What every run shows, if they agree.
    fn agreed<T: PartialEq>(&self, part: impl Fn(&'a Traces) -> T) -> Option<T> {
        let mut all = self.traces.iter().map(|it| part(it));
        all.next().filter(|first| all.all(|it| it == *first))
    }

    /// These belong within the test's process.
    pub fn on_variables(&self) -> Vec<Statement> {
        let left = self.traces.iter().flat_map(|it| it.left.variables.keys());
        let assertion = |name: &String| {
            let read = format!("«std::env»::var({})", literal::text(name));
            let text = match self.agreed(|it| it.left.variables.get(name))? {
                same if same == self.found.variables.get(name) => return None,
                Some(value)
                    if value.len() <= MAX_TEXT
                        && !String::from_utf8_lossy(value).contains('\u{fffd}') =>
                {
                    format!("assert_eq!({read}.unwrap(), {});", written(value))
                }
                Some(_) => return None,
                None => format!("assert!({read}.is_err());"),
            };
            Some(Statement {
                text,
                asserts: true,
                condition: None,
            })
        };
        let names = BTreeSet::from_iter(left.chain(self.found.variables.keys()));
        names.into_iter().filter_map(assertion).collect()
    }

    fn on_file(&self, path: &str) -> Option<String> {
        let (name, before) = (literal::text(path), self.found.files.get(path));
        let contents = self.agreed(|it| it.left.files.get(path));
        Some(match contents {
            Some(same) if same == before => return None,
            Some(None) => format!("assert!(!traces.has({name}));"),
            Some(Some(None)) => format!("assert!(traces.has_folder({name}));"),
            Some(Some(Some(bytes))) if bytes.len() > MAX_TEXT => {
                format!("assert_eq!(traces.bytes({name}).len(), {});", bytes.len())
            }
            Some(Some(Some(bytes))) => match written(bytes) {
                text if text.starts_with('b') => {
                    format!("assert_eq!(traces.bytes({name}), {text});")
                }
                text => format!("assert_eq!(traces.text({name}), {text});"),
            },
            None => {
                let is_there = self.agreed(|it| it.left.files.contains_key(path))?;
                (is_there && before.is_none()).then(|| format!("assert!(traces.has({name}));"))?
            }
        })
    }

    fn on_traces(&self) -> Vec<String> {
        let left = self.traces.iter().flat_map(|it| it.left.files.keys());
        let paths = BTreeSet::from_iter(left.chain(self.found.files.keys()));
        let streams = [
            ("stdout", self.agreed(|it| &it.stdout)),
            ("stderr", self.agreed(|it| &it.stderr)),
        ];
        let printed = streams.into_iter().filter_map(|(stream, bytes)| {
            let text = String::from_utf8_lossy(bytes.filter(|it| !it.is_empty())?);
            Some(match text.len() {
                length if length > MAX_TEXT => {
                    format!("assert_eq!(traces.{stream}.len(), {length});")
                }
                _ => format!("assert_eq!(traces.{stream}, {});", literal::text(&text)),
            })
        });
        let files = paths.into_iter().filter_map(|it| self.on_file(it));
        files.chain(printed).collect()
    }

    /// Whether it has anything to assert once the test's process has ended.
    pub fn asserts(&self) -> bool {
        !self.on_traces().is_empty()
    }

    pub fn around(&self, body: &str) -> String {
        let mut call = format!("{ISOLATED}::new(){}", setting(self.found, written));
        call += &format!(".run(|| {{\n{body}\n}});");
        match self.on_traces() {
            none if none.is_empty() => call,
            assertions => format!("let traces = {call}\n{}", assertions.join("\n")),
        }
    }
}
