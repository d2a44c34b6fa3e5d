//! Code on which a careless test would have a side effect, fail in another build, or not compile.

use crate::support::{Project, manifest};

const TOUCH: &str = "fn touch() { let _ = std::fs::write(CANARY, \"\"); }\n";

const HAZARDS: &str = r#"
use std::collections::HashMap;
use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

#[derive(Debug, PartialEq)]
pub struct LockFile { pub id: u8 }
impl Drop for LockFile { fn drop(&mut self) { touch() } }
static MAIN: LockFile = LockFile { id: 1 };
pub fn main_lock() -> &'static LockFile { &MAIN }

pub fn with_arguments() -> u8 { if std::env::args().nth(1).is_some() { touch() } 1 }

const DEBUG: bool = cfg!(debug_assertions);
pub fn level() -> u8 { if DEBUG { 5 } else { touch(); 2 } }

struct Metrics { hits: Arc<AtomicU32> }
static METRICS: LazyLock<Metrics> = LazyLock::new(|| Metrics { hits: Arc::default() });
pub fn hit() -> u32 { METRICS.hits.fetch_add(1, SeqCst) }
pub fn hit_twice() -> u32 { hit() + hit() }

static WORDS: LazyLock<HashMap<u8, u8>> = LazyLock::new(|| HashMap::from([(1, 7)]));
pub fn word(key: u8) -> Option<u8> { WORDS.get(&key).copied() }

pub fn nan_sign(x: bool) -> u32 { (f32::from(x) * 0.0 / 0.0).to_bits() >> 31 }
pub fn doubled(text: &str) -> String { text.chars().flat_map(|it| [it, it]).collect() }
pub fn folder() -> &'static str { env!("CARGO_MANIFEST_DIR") }

pub trait Listener {
    fn heard(&mut self, byte: u8);
    fn wants_more(&self) -> bool;
}
pub fn tell<L: Listener>(listener: &mut L, byte: u8) {
    if listener.wants_more() { listener.heard(byte ^ 1) }
}

pub struct Stack<T = u32>(Vec<T>);
impl<T> Stack<T> {
    pub fn empty() -> Self { Stack(Vec::new()) }
    pub fn depth(&self) -> usize { self.0.len() }
}
"#;

fn project(source: &str) -> Project {
    let project = Project::empty();
    let canary = format!("const CANARY: &str = {:?};\n", project.path("canary"));
    project
        .write("Cargo.toml", &manifest("subject", ""))
        .write("src/lib.rs", &(canary + TOUCH + source));
    project
}

#[test]
fn hidden_effects_and_hidden_state_get_no_test() {
    let project = project(HAZARDS);
    project
        .bicd(&["-v"])
        .succeeds()
        .never_says("Dropped")
        .says("shows the folder that the package is in");
    project.cargo(&["test", "--test", "bicd"]).succeeds();
    project
        .cargo(&["test", "--test", "bicd", "--release"])
        .succeeds();
    assert!(!project.path("canary").exists());
    let tests = project.read("tests/bicd/crate_root.rs");
    for wanted in [
        "main_lock()",
        "doubled(\"0\"), \"00\"",
        "level()",
        "word(",
        "impl Listener for FakeListener",
        "\"heard(",
        ".depth()",
    ] {
        assert!(tests.contains(wanted), "{wanted}:\n{tests}");
    }
    for unwanted in ["hit()", "with_arguments()", "nan_sign(", "folder()"] {
        assert!(!tests.contains(unwanted), "{unwanted}:\n{tests}");
    }
}

#[test]
fn an_overflow_is_not_run_where_it_would_wrap_into_an_effect() {
    let project =
        project("pub fn next(a: u8) -> u8 { if a < 255 { return a } let n = a + 1; touch(); n }");
    project.write(
        "Cargo.toml",
        &manifest("subject", "[profile.dev]\noverflow-checks = false"),
    );
    project.bicd(&[]).succeeds().never_says("a bug in");
    project
        .cargo(&["test", "--test", "bicd"])
        .succeeds()
        .never_says(" 0 passed");
    assert!(!project.path("canary").exists());
}

#[test]
fn a_global_allocator_is_a_side_effect() {
    let project = project(
        "use std::alloc::{GlobalAlloc, Layout, System};
        struct Own;
        unsafe impl GlobalAlloc for Own {
            unsafe fn alloc(&self, layout: Layout) -> *mut u8 { System.alloc(layout) }
            unsafe fn dealloc(&self, at: *mut u8, layout: Layout) { System.dealloc(at, layout) }
        }
        #[global_allocator] static OWN: Own = Own;
        pub fn one() -> u8 { 1 }",
    );
    project
        .bicd(&[])
        .succeeds()
        .says("--allow-effect global_allocator");
    assert!(!project.path("tests").exists());
}
