//! The types that a test defines or chooses to meet a bound, and the results that need more than a look.

use super::{assert_clean, assert_hits, assert_holds};
use crate::support::{Project, manifest};

const TRAITS: &str = r#"use std::{fmt::Debug, sync::Arc};
        #[derive(Debug)] pub enum Refusal { Busy, Gone(String) }
        #[async_trait::async_trait]
        pub trait Mail: Send + Sync { async fn send(&self, to: &str) -> Result<u8, Refusal>; }
        pub struct Nowhere;
        #[async_trait::async_trait]
        impl Mail for Nowhere { async fn send(&self, _: &str) -> Result<u8, Refusal> { Ok(0) } }
        pub async fn deliver(mail: Arc<dyn Mail>) -> &'static str {
            match mail.send("ann").await {
                Ok(_) => "hit sent",
                Err(Refusal::Gone(_)) => "hit gone",
                Err(Refusal::Busy) => if mail.send("bob").await.is_ok() { "hit retried" } else { "hit gave up" },
            }
        }
        pub trait Named { fn name(&self) -> &str; }
        #[allow(async_fn_in_trait)]
        pub trait Store: Named {
            type Error: std::error::Error;
            async fn get(&mut self, key: u8) -> Result<Option<String>, Self::Error>;
            fn put<T: Debug + ?Sized>(&self, value: &T, note: impl Into<String>) -> Result<(), Self::Error>;
            fn load<T: Default>(&self) -> Result<Option<T>, Self::Error>;
        }
        pub async fn sync(store: &mut impl Store) -> &'static str {
            if store.name() == "x" { return "hit named" }
            if store.load::<u8>().is_err() { return "hit unloaded" }
            match store.get(3).await {
                Ok(Some(_)) => "hit found",
                Ok(None) if store.put("new", "").is_err() => "hit unstored",
                Ok(None) => "hit stored",
                Err(_) => "hit failed",
            }
        }
        pub trait Source<T> { fn take(&self) -> Option<T>; }
        pub fn is_five(source: &dyn Source<u8>) -> &'static str { if source.take() == Some(5) { "hit five" } else { "hit not five" } }
        pub trait Epub { fn ring(&self, times: u8); }
        pub fn alarm(bell: &dyn Epub) { bell.ring(3) }
        pub fn report(out: std::sync::mpsc::Sender<&'static str>) { let _ = out.send("hit reported"); }"#;

const SERDE_BOUNDS: &str = r#"use serde::{Serialize, de::DeserializeOwned};
        pub fn encode<T: Serialize>(value: &T) -> &'static str {
            match serde_json::to_string(value) {
                Ok(text) if text.starts_with('{') => "hit object",
                Ok(_) => "hit other",
                Err(_) => "hit refused",
            }
        }
        pub fn load<T: DeserializeOwned>(path: &str) -> Result<T, &'static str> {
            serde_json::from_slice(&std::fs::read(path).map_err(|_| "hit missing")?).map_err(|_| "hit malformed")
        }
        #[derive(serde::Deserialize)] struct Limits { retries: u8 }
        pub fn retries() -> Option<&'static str> {
            let limits: Limits = serde_json::from_str(&std::fs::read_to_string("limits.json").ok()?).ok()?;
            Some(if limits.retries > 9 { "hit patient" } else { "hit hasty" })
        }"#;

const RESULTS: &str = r#"pub fn fail(code: u8) -> ! { if code == 4 { panic!("hit four") } panic!("hit other") }
        pub fn above(limit: u8) -> impl Fn(u8) -> &'static str { move |x| if x > limit { "hit above" } else { "hit below" } }
        pub fn counter() -> Box<dyn FnMut(bool) -> &'static str> { Box::new(|it| if it { "hit boxed" } else { "" }) }
        pub fn parse(text: &str) -> anyhow::Result<u8> { Ok(anyhow::Context::context(text.parse::<u8>(), "hit anyhow")? / 2) }
        pub fn check(x: u8) -> Result<(), Box<dyn std::error::Error>> { if x == 3 { Err("hit box")? } Ok(()) }
        #[derive(Debug, thiserror::Error)]
        pub enum Error { #[error("empty")] Empty, #[error(transparent)] Number(#[from] std::num::ParseIntError) }
        pub fn number(text: &str) -> Result<u8, Error> { if text.is_empty() { Err(Error::Empty) } else { Ok(text.parse()?) } }"#;

const DEPENDENCIES: &str = r#"[dependencies]
anyhow = "1"
async-trait = "0.1"
serde = { version = "1", features = ["derive"] }
serde_json = "1"
thiserror = "2""#;

/// They share one crate, since building its macros takes most of the time.
#[test]
fn fakes_serdes_bounds_and_unusual_results_get_tests() {
    let source = [TRAITS, SERDE_BOUNDS, RESULTS].join("\n");
    let project = Project::library(&source);
    project
        .write("Cargo.toml", &manifest("subject", DEPENDENCIES))
        .bicd(&["-v"])
        .succeeds()
        .says("with 0 disagreements")
        .never_says("Dropped");
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_hits(&source, &tests);
    assert_holds(
        &tests,
        &[r#"send(\"bob\")"#, "get(3)", r#"put(\"new\")"#, "ring(3)"],
    );
    assert_holds(&tests, &["serde::Deserialize", r#"{\"retries\":10}"#]);
    assert_holds(
        &tests,
        &["above(limit)(value)", "Error::Empty", "Error::Number("],
    );
    let [debug, release] = ["debug", "release"].map(|profile| {
        let built = project.path(&format!("target/bicd/native/{profile}/deps"));
        let mut files = built.read_dir().unwrap().map(|it| it.unwrap().path());
        let derive = files.find(|it| it.to_str().unwrap().contains("libserde_derive"));
        std::fs::read(derive.unwrap()).unwrap()
    });
    assert!(debug == release, "a macro was compiled twice");
    project.tests_pass(&[]);
    assert_clean(&project);
}

#[test]
fn a_format_is_asked_for_each_kind_of_value() {
    let source = r#"use serde_core::de::{self, Deserialize, Visitor, value::Error};
        struct Digit(u8);
        impl<'de> de::Deserializer<'de> for Digit {
            type Error = Error;
            fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> { visitor.visit_u8(self.0) }
            fn deserialize_bytes<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Error> { visitor.visit_str("hit bytes") }
            fn deserialize_tuple_struct<V: Visitor<'de>>(self, _: &str, length: usize, visitor: V) -> Result<V::Value, Error> {
                visitor.visit_str(if length == 2 { "hit pair" } else { "hit other length" })
            }
            serde_core::forward_to_deserialize_any! {
                bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string byte_buf option unit unit_struct
                newtype_struct seq tuple map struct enum identifier ignored_any
            }
        }
        pub fn read<'de, T: Deserialize<'de>>(digit: u8) -> Result<T, Error> { T::deserialize(Digit(digit)) }"#;
    let project = Project::library(source);
    project
        .write(
            "Cargo.toml",
            &manifest("subject", "[dependencies]\nserde_core = \"1\""),
        )
        .bicd(&["-v"])
        .succeeds()
        .says("with 0 disagreements")
        .never_says("Dropped");
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_hits(source, &tests);
    assert_holds(&tests, &["read_like(", "Data::TupleStruct("]);
    assert_clean(&project);
}
