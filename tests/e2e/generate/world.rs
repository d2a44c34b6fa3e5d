//! Code that looks at its surroundings, as that of applications does, and what its tests may assert.

use super::hazards::project;
use super::{Suite, assert_hits, assert_holds};
use crate::support::{Project, manifest};

#[test]
fn an_effect_belongs_to_the_calls_that_a_test_makes() {
    let project = project(
        "#[derive(Default)]
        pub struct Stock(std::collections::HashMap<u8, u8>);
        impl Stock {
            pub fn put(&mut self, item: u8) -> bool { self.0.insert(item, 1).is_none() }
            pub fn save(&mut self) { touch() }
            pub fn audit(&mut self) { if self.0.keys().next() > self.0.keys().last() { touch() } self.0.insert(7, 9); }
            pub fn has(&self, item: u8) -> u8 { match self.0.get(&item) { Some(9) => 2, Some(_) => 1, None => 0 } }
        }",
    );
    project
        .bicd(&["-v"])
        .succeeds()
        .never_says("its test has the side effect");
    assert_eq!(Suite::of(&project).functions(), ["Stock::has"]);
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_holds(&tests, &["stock.put(", "), 1);"]);
    assert!(!tests.contains("audit"), "{tests}");
    project.tests_pass(&[]);
    assert!(!project.path("canary").exists());
}

#[test]
fn a_map_that_is_only_searched_shows_no_seed() {
    let project = project(
        r#"use std::{borrow::Borrow, cell::RefCell, collections::*, hash::*};
        #[derive(PartialEq, Eq, Hash)] struct Id(u8);
        pub fn searched(x: u8) -> u8 { if HashMap::from([(Id(1), 2), (Id(3), 4)]).contains_key(&Id(x)) { touch() } 1 }
        pub fn walked(x: u8) -> u8 { if HashSet::from([1, 3]).iter().next() == Some(&x) { touch() } 1 }
        pub fn hashed() -> u8 { if RandomState::new().hash_one(1) == 7 { touch() } 1 }
        #[derive(Hash, Eq)] struct Loose(u8);
        impl PartialEq for Loose { fn eq(&self, _: &Self) -> bool { true } }
        pub fn collides() -> u8 { if !HashSet::from([Loose(1)]).contains(&Loose(2)) { touch() } 1 }
        impl Borrow<Loose> for u8 { fn borrow(&self) -> &Loose { &Loose(0) } }
        pub fn borrows() -> u8 { if !HashSet::from([1u8]).contains(&Loose(2)) { touch() } 1 }
        impl Borrow<Id> for (Id, u8) { fn borrow(&self) -> &Id { &self.0 } }
        pub fn borrows_part() -> u8 { if !HashMap::from([((Id(1), 2), Id(3))]).contains_key(&Id(1)) { touch() } 1 }
        struct Noisy<'a>(u8, &'a RefCell<Vec<u8>>);
        impl Drop for Noisy<'_> { fn drop(&mut self) { self.1.borrow_mut().push(self.0) } }
        pub fn dropped() -> u8 {
            let log = RefCell::default();
            drop(HashMap::from([1, 2].map(|it| (it, Noisy(it, &log)))));
            if log.take() == [2, 1] { touch() }
            1
        }"#,
    );
    project.bicd(&[]).succeeds().never_says("a bug in");
    assert_eq!(Suite::of(&project).functions(), ["searched"]);
    assert!(!project.path("canary").exists());
}

#[test]
fn a_static_that_is_set_once_is_no_state() {
    let project = project(
        "use std::sync::{OnceLock, atomic::{AtomicU8, Ordering::SeqCst}};
        fn squares() -> &'static [u8] { static ALL: OnceLock<Vec<u8>> = OnceLock::new(); ALL.get_or_init(|| (0..4).map(|it| it * it).collect()) }
        pub fn square(n: u8) -> Option<u8> { squares().get(usize::from(n)).copied() }
        pub fn is_square(n: u8) -> bool { squares().contains(&n) }
        static WIDTH: AtomicU8 = AtomicU8::new(0);
        pub fn width() -> u8 { if WIDTH.load(SeqCst) == 0 { WIDTH.store(8, SeqCst) } WIDTH.load(SeqCst) }

        static NAME: OnceLock<String> = OnceLock::new();
        pub fn first_name() -> usize { NAME.get_or_init(|| \"a\".into()).len() }
        pub fn other_name() -> usize { NAME.get_or_init(|| \"b\".into()).len() }
        static LEVEL: AtomicU8 = AtomicU8::new(0);
        fn at(level: u8) -> u8 { if LEVEL.load(SeqCst) != level { LEVEL.store(level, SeqCst) } LEVEL.load(SeqCst) }
        pub fn loud() -> u8 { at(2) }
        pub fn quiet() -> u8 { at(1) }
        static READY: OnceLock<()> = OnceLock::new();
        pub fn start() -> u8 { READY.get_or_init(|| ()); 1 }
        pub fn stop() -> u8 { if READY.get().is_some() { touch() } 2 }
        static STARTED: AtomicU8 = AtomicU8::new(0);
        static HEIGHT: AtomicU8 = AtomicU8::new(0);
        pub fn early_flag() -> u8 { if STARTED.load(SeqCst) == 0 { STARTED.store(1, SeqCst); HEIGHT.store(8, SeqCst) } HEIGHT.load(SeqCst) }
        static mut UNGUARDED: Option<Box<u8>> = None;
        pub fn racy() -> u8 { unsafe { **(*&raw mut UNGUARDED).get_or_insert_with(|| Box::new(1)) } }
        pub fn is_first() -> bool { static SEEN: OnceLock<()> = OnceLock::new(); SEEN.set(()).is_ok() }",
    );
    project.bicd(&[]).succeeds();
    assert_eq!(
        Suite::of(&project).functions(),
        [
            "first_name",
            "is_square",
            "other_name",
            "square",
            "stop",
            "width"
        ]
    );
    project.tests_pass(&[]);
    assert!(!project.path("canary").exists());
}

#[test]
fn no_name_makes_a_users_static_stateless() {
    let project = project(
        "use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
        mod bicd_demo { pub static LEVEL: super::AtomicU8 = super::AtomicU8::new(0); }
        fn at(level: u8) -> u8 { use bicd_demo::LEVEL; if LEVEL.load(SeqCst) != level { LEVEL.store(level, SeqCst) } LEVEL.load(SeqCst) }
        pub fn loud() -> u8 { at(2) }
        pub fn quiet() -> u8 { at(1) }
        struct Lazy<T>(AtomicU8, T);
        static DEPTH: Lazy<u8> = Lazy(AtomicU8::new(0), 1);
        pub fn depth() -> u8 { DEPTH.0.fetch_add(DEPTH.1, SeqCst); DEPTH.0.fetch_sub(DEPTH.1, SeqCst) }
        pub fn plain() -> u8 { 1 }",
    );
    project.bicd(&[]).succeeds();
    assert_eq!(Suite::of(&project).functions(), ["plain"]);
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn the_processor_and_the_systems_errors_are_harmless() {
    let project = project(
        r#"use std::{arch::x86_64::*, io::Error};
        #[target_feature(enable = "ssse3")]
        fn quickly(x: u8) -> u8 { _mm_cvtsi128_si32(_mm_hadd_epi32(_mm_set1_epi32(x.into()), _mm_setzero_si128())) as u8 }
        pub fn double(x: u8) -> u8 { if is_x86_feature_detected!("ssse3") { unsafe { quickly(x) } } else { x.wrapping_mul(2) } }
        #[target_feature(enable = "avx2")]
        fn has_high(bytes: &[u8]) -> bool {
            let block = unsafe { _mm256_lddqu_si256(bytes.as_ptr().cast()) };
            _mm256_movemask_epi8(_mm256_max_epu8(block, _mm256_setzero_si256())) != 0
        }
        pub fn starts_high(bytes: &[u8]) -> bool {
            if is_x86_feature_detected!("avx2") && bytes.len() >= 32 { return unsafe { has_high(bytes) } }
            bytes.iter().take(32).any(|&it| it > 127)
        }
        pub fn is_exotic() -> bool { is_x86_feature_detected!("tbm") }
        macro_rules! has { ($($name:tt)*) => { true $(&& is_x86_feature_detected!($name))* } }
        pub fn has_all() -> bool { has!("tbm" "avx2" "sha" "aes" "fma" "adx" "bmi1" "bmi2" "f16c" "avx512f") }
        pub fn is_odd() -> bool { is_x86_feature_detected!("tbm") && !is_x86_feature_detected!("avx2") }
        pub fn logged() -> u8 { if is_x86_feature_detected!("tbm") { touch() } 1 }
        pub fn missing() -> String { Error::from_raw_os_error(2).to_string() }
        pub fn last() -> Option<i32> { Error::last_os_error().raw_os_error() }"#,
    );
    project.bicd(&[]).succeeds().never_says("a bug in");
    assert_eq!(
        Suite::of(&project).functions(),
        ["double", "missing", "starts_high"]
    );
    assert_holds(
        &project.read("tests/bicd/crate_root.rs"),
        &["!missing().is_empty()", "bytes.len() >= 32` is true"],
    );
    project.tests_pass(&[]);
}

#[test]
fn a_dependencys_macro_counts_only_where_it_chooses_for_its_user() {
    let project = Project::library(
        "pub fn logs(x: u8) -> u8 { notes::log!(x); x }
        pub fn insists(x: u8) -> Option<u8> { notes::ensure!(x, 9); Some(x) }
        pub fn defers(x: u8) -> u8 { notes::later! { if x > 9 && x < 3 { 1 } else { 2 } } }
        #[traced::traced] pub fn wrapped(x: u8) -> u8 { if x > 9 { 1 } else { 2 } }",
    );
    let notes = "pub static LEVEL: std::sync::atomic::AtomicU8 = std::sync::atomic::AtomicU8::new(0);
        #[macro_export] macro_rules! log { ($x:expr) => { if $crate::LEVEL.load(std::sync::atomic::Ordering::SeqCst) > 0 { (|it| println!(\"{it}\"))($x) } } }
        #[macro_export] macro_rules! later { ($($body:tt)*) => { (|| { $($body)* })() } }
        #[macro_export] macro_rules! ensure { ($x:expr, $y:expr) => { if $x < $y { return None } } }";
    let traced = r#"use proc_macro::*;
        #[proc_macro_attribute] pub fn traced(_: TokenStream, item: TokenStream) -> TokenStream {
            let mut item = Vec::from_iter(item);
            let body = item.pop().unwrap();
            let own = "if std::hint::black_box(false) { println!(); }";
            let placed = own.parse::<TokenStream>().unwrap().into_iter().map(|mut it| { it.set_span(body.span()); it });
            let all = placed.chain(own.parse::<TokenStream>().unwrap()).chain([body.clone()]).collect();
            item.into_iter().chain([Group::new(Delimiter::Brace, all).into()]).collect()
        }"#;
    let dependencies = "[dependencies]\nnotes.path = \"notes\"\ntraced.path = \"traced\"";
    project
        .write("Cargo.toml", &manifest("subject", dependencies))
        .write("notes/Cargo.toml", &manifest("notes", ""))
        .write("notes/src/lib.rs", notes)
        .write(
            "traced/Cargo.toml",
            &manifest("traced", "[lib]\nproc-macro = true"),
        )
        .write("traced/src/lib.rs", traced)
        .bicd(&[])
        .succeeds()
        .says("dead_branch")
        .says("in 5 functions")
        .says("1 dead, 0 doomed, 0 open");
}

#[test]
fn a_dependencys_types_are_built_in_their_plainest_way() {
    let source = r#"use clock::{Stamp, Zone};
        pub fn hour<Z: Zone>(zone: Z, hour: u8) -> &'static str { if zone.offset() + u16::from(hour) == 12 { "hit noon" } else { "" } }
        pub fn age(stamp: Stamp) -> &'static str { if stamp.seconds() == 77 { "hit constructor" } else { "" } }
        pub fn wait(time: std::time::Duration) -> &'static str { if time.as_secs() == 3 { "hit re-export" } else { "" } }
        pub fn lasts(from: std::time::Instant, to: std::time::Instant) -> &'static str { if (to - from).as_secs() > 60 { "hit instants" } else { "" } }
        pub fn state(entry: clock::Entry) -> &'static str { if entry.is_done { "hit field" } else { "" } }"#;
    let odd = String::from_iter((0..7).map(|it| {
        format!("pub fn odd_{it}(file: std::fs::File) -> Stamp {{ drop(file); Stamp(0) }}\n")
    }));
    let clock = format!(
        r#"pub use std::time::Duration;
        pub trait Zone {{ fn offset(&self) -> u16; }}
        pub struct Local;
        impl Zone for Local {{ fn offset(&self) -> u16 {{ std::fs::read("/etc/localtime").map_or(0, |it| it.len() as u16) }} }}
        pub struct Utc;
        impl Zone for Utc {{ fn offset(&self) -> u16 {{ 0 }} }}
        pub struct Stamp(u32);
        impl Stamp {{ {odd} pub fn at(seconds: u32) -> Stamp {{ Stamp(seconds) }} pub fn seconds(&self) -> u32 {{ self.0 }} }}
        mod hidden {{ pub struct Id; }}
        pub struct Entry {{ pub id: hidden::Id, pub is_done: bool }}
        impl Entry {{ pub fn new() -> Entry {{ Entry {{ id: hidden::Id, is_done: false }} }} }}"#
    );
    let project = Project::library(source);
    project
        .write(
            "Cargo.toml",
            &manifest("subject", "[dependencies]\nclock.path = \"clock\""),
        )
        .write("clock/Cargo.toml", &manifest("clock", ""))
        .write("clock/src/lib.rs", &clock)
        .bicd(&[])
        .succeeds()
        .never_says("skipped");
    assert_hits(source, &project.read("tests/bicd/crate_root.rs"));
}
