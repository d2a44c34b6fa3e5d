//! Futures, which are driven to their end: on a few lines of std, or on the package's own runtime.

use super::{Suite, assert_clean, assert_hits, assert_holds};
use crate::support::{Project, manifest};

const ON_TOKIO: &str = r#"
use std::time::Duration;
use tokio::sync::{mpsc, oneshot};
pub async fn nap(is_long: bool) -> &'static str {
    tokio::time::sleep(Duration::from_millis(if is_long { 60_000 } else { 2 })).await;
    if is_long { "a minute later" } else { "hit short nap" }
}
pub async fn relay(mut input: mpsc::Receiver<u8>, output: mpsc::Sender<&'static str>) -> &'static str {
    while let Some(number) = input.recv().await {
        if output.send(if number == 7 { "hit seven" } else { "hit other" }).await.is_err() { return "hit closed" }
    }
    "hit drained"
}
pub struct Counter(mpsc::Sender<oneshot::Sender<u8>>);
impl Counter {
    pub fn start() -> Counter {
        let (sender, mut requests) = mpsc::channel::<oneshot::Sender<u8>>(1);
        tokio::spawn(async move { let mut count = 0; while let Some(reply) = requests.recv().await { count += 1; let _ = reply.send(count); } });
        Counter(sender)
    }
    pub async fn next(&self) -> &'static str {
        let (reply, answer) = oneshot::channel();
        self.0.send(reply).await.unwrap();
        if answer.await == Ok(2) { "hit second" } else { "hit not second" }
    }
}
pub async fn twice() -> &'static str { let counter = Counter::start(); counter.next().await; counter.next().await }
pub async fn load() -> &'static str { if tokio::fs::read("a").await.is_ok() { "hit loaded" } else { "hit missing" } }
pub async fn call() -> bool { tokio::net::TcpStream::connect("127.0.0.1:1").await.is_ok() }
"#;

fn on_tokio(source: &str, features: &str) -> Project {
    let project = Project::library(source);
    let dependency =
        format!("[dependencies]\ntokio = {{ version = \"1\", features = [{features}] }}");
    project.write("Cargo.toml", &manifest("subject", &dependency));
    project
}

#[test]
fn a_future_without_a_runtime_is_driven_to_its_end() {
    let source = r#"use std::{future::poll_fn, task::Poll};
        async fn pause() { let mut has_paused = false; poll_fn(|it| if std::mem::replace(&mut has_paused, true) { Poll::Ready(()) } else { it.waker().wake_by_ref(); Poll::Pending }).await }
        pub async fn late(x: u8) -> &'static str { pause().await; if x == 9 { "hit nine" } else { "hit other" } }
        pub async fn never() -> u8 { std::future::pending().await }"#;
    let project = Project::library(source);
    project.bicd(&[]).succeeds();
    assert_eq!(Suite::of(&project).functions(), ["late"]);
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_hits(source, &tests);
    assert_holds(&tests, &["block_on(late(x))"]);
    project.tests_pass(&[]);
    assert_clean(&project);
}

#[test]
fn tokio_runs_as_it_is() {
    let project = on_tokio(ON_TOKIO, r#""fs", "net", "rt", "sync", "time""#);
    project
        .bicd(&["-v"])
        .succeeds()
        .says("with 0 disagreements");
    let tests = project.read("tests/bicd/crate_root.rs");
    // `twice` takes that branch on its way to the other.
    assert_hits(&ON_TOKIO.replace("hit not second", ""), &tests);
    assert!(
        !tests.contains("a minute later") && !tests.contains("call()"),
        "{tests}"
    );
    project.tests_pass(&[]);
    assert_clean(&project);
}

#[test]
fn the_lack_of_a_runtime_is_no_panic_to_test() {
    let source =
        "pub async fn nap() -> u8 { tokio::time::sleep(std::time::Duration::ZERO).await; 1 }";
    let project = on_tokio(source, r#""time""#);
    project
        .bicd(&[])
        .succeeds()
        .says("with the feature `rt`")
        .says("0 written");
}

#[test]
fn the_suite_compiles_where_tokio_is_switched_off() {
    let project = Project::library(
        r#"pub fn one() -> u8 { 1 }
        #[cfg(feature = "tokio")]
        pub async fn nap() -> u8 { tokio::time::sleep(std::time::Duration::ZERO).await; 2 }"#,
    );
    let dependency = r#"[dependencies]
        tokio = { version = "1", features = ["rt", "time"], optional = true }"#;
    project.write("Cargo.toml", &manifest("subject", dependency));
    project.bicd(&["--features", "tokio"]).succeeds();
    assert_eq!(Suite::of(&project).functions(), ["nap", "one"]);
    project.tests_pass(&[]);
    project.tests_pass(&["--features", "tokio"]);
}
