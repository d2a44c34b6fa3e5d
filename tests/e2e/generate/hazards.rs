//! Code on which a careless test would have a side effect, fail in another build, or not compile.

use super::{Suite, assert_holds};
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

pub fn holding() -> u8 { let _held = (std::io::stderr().lock(), std::io::stdout().lock()); 1 }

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

pub fn project(source: &str) -> Project {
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
        "doubled(\"2\"), \"22\"",
        "level()",
        "word(",
        "impl Listener for FakeListener",
        "\"heard(",
        ".depth()",
        // No other test can hold the streams' locks in its process.
        "Isolated::new().run(|| {\n        assert_eq!(holding(), 1);",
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

    let gated = project
        .read("src/lib.rs")
        .replace("#[global", "#[cfg(not(debug_assertions))] #[global");
    project.write("src/lib.rs", &gated).bicd(&[]).succeeds();
    assert_eq!(Suite::of(&project).gate("one"), "debug_assertions");
}

#[test]
fn what_is_interpreted_is_the_test_and_not_its_recipe() {
    let project = project(
        "pub struct Lease(std::cell::Cell<bool>);
        impl Lease { pub fn end(&self) -> bool { self.0.replace(true) } }
        impl Drop for Lease { fn drop(&mut self) { if !self.0.get() { touch() } } }
        pub fn leases() -> Vec<Lease> { (0..9).map(|_| Lease(false.into())).collect() }
        pub fn apply<F: Fn(u8) -> u8>(f: F) -> u8 { if size_of::<F>() == 0 { touch() } f(1) }
        pub fn aliased(a: &u32, b: &u32) -> bool { if std::ptr::eq(a, b) { touch() } a == b }
        pub fn printed(x: u8) -> u8 { if format!(\"{:p}\", &x).ends_with(\"abc\") { touch() } x }
        pub fn is_aligned(bytes: &[u8; 3]) -> bool { bytes.as_ptr().align_offset(2) == 0 }
        pub struct Fatal;
        impl Drop for Fatal { fn drop(&mut self) { if std::env::args().len() > 9 { touch() } } }
        pub fn give_up() { std::panic::panic_any(Fatal) }
        static SHARED: std::sync::LazyLock<std::sync::Arc<u8>> = std::sync::LazyLock::new(Default::default);
        pub fn owners() -> usize { std::sync::Arc::strong_count(&SHARED) }
        pub fn paged(x: u8) -> u8 { if Box::new(x).as_ref() as *const u8 == 8 as _ || [x].as_ptr().align_offset(4096) > 0 { touch() } x }
        pub fn plain() -> u8 { 42 }",
    );
    project
        .bicd(&[])
        .succeeds()
        .says("its test has the side effect")
        .never_says("the kernel stopped");
    project.tests_pass(&[]).tests_pass(&["--release"]);
    assert!(!project.path("canary").exists());
    let functions = Suite::of(&project).functions();
    assert!(
        !functions
            .iter()
            .any(|it| ["give_up", "is_aligned", "owners", "printed"].contains(&&**it)),
        "{functions:?}"
    );
}

#[test]
fn what_runs_before_main_is_interpreted_too() {
    let project = project(
        r#"extern "C" fn early() { if std::env::var_os("LOG").is_some() { touch() } }
        #[used] #[link_section = ".init_array"] static EARLY: extern "C" fn() = early;
        pub fn plain() -> u8 { 42 }"#,
    );
    project
        .bicd(&[])
        .succeeds()
        .says("has the side effect `std::fs::write");
    assert!(!project.path("tests").exists());

    let replaced = "#[no_mangle] pub extern \"C\" fn tanh(x: f64) -> f64 { let _ = std::fs::read(\"table\"); x }";
    project.write(
        "src/lib.rs",
        &format!("{replaced}\npub fn squash(x: f64) -> f64 {{ x.tanh() }}"),
    );
    project
        .bicd(&[])
        .succeeds()
        .says("has the side effect `std::fs::read");
    assert!(!project.path("tests").exists());
}

#[test]
fn a_kept_test_is_interpreted_with_the_helpers_beside_it() {
    let project = project(
        "pub fn plain() -> u8 { 42 }\npub fn other() -> u8 { 7 }\npub fn save() { touch() }",
    );
    project.bicd(&[]).succeeds();
    let path = "tests/bicd/crate_root.rs";
    let edited = project
        .read(path)
        .replace("plain(), 42", "plain(), harmless()")
        .replace("other(), 7", "other(), harmful()");
    project.write(
        path,
        &(edited + "fn harmless() -> u8 { 41 }\nfn harmful() -> u8 { subject::save(); 7 }\n"),
    );
    project
        .bicd(&[])
        .exits(1)
        .says("was: 41")
        .says("`other_basic` in `tests/bicd/crate_root.rs` was not run: side effect");
    assert!(!project.path("canary").exists());
}

#[test]
fn build_scripts_see_the_users_compiler_and_profile() {
    let project = project(
        "pub fn versioned() -> u8 { #[cfg(users_compiler)] touch(); 1 }
        pub fn stripped() -> u8 { #[cfg(no_debuginfo)] touch(); 2 }",
    );
    let script = r#"fn main() {
        let variable = |name| std::env::var(name).unwrap();
        println!("cargo::rustc-check-cfg=cfg(users_compiler, no_debuginfo)");
        if variable("DEBUG") == "false" { println!("cargo::rustc-cfg=no_debuginfo") }
        if !variable("RUSTC").contains("PINNED") { println!("cargo::rustc-cfg=users_compiler") }
    }"#;
    project
        .write(
            "build.rs",
            &script.replace("PINNED", cargo_bicd::pinned::RUST_VERSION),
        )
        .bicd(&[])
        .succeeds()
        .never_says("the kernel stopped");
    let suite = Suite::of(&project);
    assert_eq!(
        (suite.functions(), suite.gate("stripped")),
        (vec!["stripped".to_owned()], "debug_assertions")
    );
    project.tests_pass(&[]);
    assert!(!project.path("canary").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn the_kernel_stops_what_the_interpreter_does_not_see() {
    let project = project(
        r#"extern "C" fn early() { touch() }
        std::arch::global_asm!(".pushsection .init_array, \"aw\"", ".quad {}", ".popsection", sym early);
        pub fn patient() -> u8 { std::thread::sleep(std::time::Duration::from_millis(201)); 1 }
        pub fn plain() -> u8 { 42 }"#,
    );
    project
        .bicd(&["--allow-effect=std::thread::*", "--allow-effect=std::net::*", "--allow-effect=os::signal"])
        .succeeds()
        .says("skipped `plain()`: the kernel stopped it when it tried to change a file (system call `openat`)")
        .says("skipped `patient()`: the kernel stopped it");
    assert!(!project.path("canary").exists() && !project.path("tests").exists());

    project.bicd(&["--allow-effect=os::write"]).succeeds();
    assert_eq!(Suite::of(&project).functions(), ["plain"]);
    assert!(project.path("canary").exists());
}

#[test]
fn the_larger_of_two_zeros_is_left_to_the_processor() {
    let project = project(
        "pub fn signed(x: bool) -> u8 { if (if x { -0.0f64 } else { 1.0 }).max(0.0).is_sign_negative() { touch() } 1 }
        pub fn plain() -> u8 { 42 }",
    );
    project
        .bicd(&[])
        .succeeds()
        .never_says("the kernel stopped");
    assert_eq!(Suite::of(&project).functions(), ["plain", "signed"]);
    project.tests_pass(&[]).tests_pass(&["--release"]);
    assert!(!project.path("canary").exists());
}

#[test]
fn nothing_rests_on_what_the_compiler_is_free_to_choose() {
    let ordered = (0..8).map(|n| {
        format!(
            "struct A{n}; struct B{n};
            pub fn before{n}() -> bool {{ TypeId::of::<A{n}>() < TypeId::of::<B{n}>() }}
            pub fn save{n}() -> u8 {{ if before{n}() {{ touch() }} 1 }}
            pub fn slot{n}() -> u64 {{ let mut it = DefaultHasher::new(); TypeId::of::<A{n}>().hash(&mut it); it.finish() % 2 }}\n"
        )
    });
    let project = project(&format!(
        "use std::{{any::TypeId, collections::BTreeMap, hash::{{DefaultHasher, Hash, Hasher}}}};
        {}
        pub fn by_type() -> u8 {{ BTreeMap::from([(TypeId::of::<A0>(), 1), (TypeId::of::<B0>(), 2)])[&TypeId::of::<B0>()] }}
        const TABLE: &[u32] = &[1, 2, 3];
        static PLACE: u8 = 3;
        mod other {{
            pub(crate) fn table() -> &'static [u32] {{ crate::TABLE }}
            pub(crate) fn place() -> &'static u8 {{ &crate::PLACE }}
        }}
        pub fn wakes() -> bool {{ std::task::Waker::noop().will_wake(&std::task::Waker::noop().clone()) }}
        pub fn is_listed() -> bool {{ let all: [fn() -> u8; 1] = [|| 1]; all.contains(&((|| 1) as fn() -> u8)) }}
        pub fn is_same_constant() -> bool {{ std::ptr::eq(other::table(), TABLE) }}
        pub fn is_same_static() -> bool {{ std::ptr::eq(other::place(), &PLACE) }}",
        String::from_iter(ordered)
    ));
    project.bicd(&[]).succeeds().never_says("differ");
    assert_eq!(
        Suite::of(&project).functions(),
        ["by_type", "is_same_static"]
    );
    project.tests_pass(&[]);
    assert!(!project.path("canary").exists());
}

#[test]
fn no_test_reads_fresh_memory_or_asserts_the_only_value_of_a_type() {
    let project = project(
        "pub fn fresh() -> u8 { let mut all = Vec::<u8>::with_capacity(24); unsafe { all.set_len(24) }; all[23] }
        pub fn empty() -> ((), [u8; 0]) { ((), []) }
        pub fn units() -> [(); 2] { [(), ()] }
        pub fn infallible() -> Result<(), std::convert::Infallible> { Ok(()) }
        #[derive(Debug, PartialEq)] pub enum Only { One }
        pub fn only() -> Only { Only::One }
        pub fn valued() -> Result<u8, std::convert::Infallible> { Ok(1) }
        pub fn fallible() -> Result<(), Only> { Ok(()) }
        pub fn counted() -> Vec<()> { vec![()] }",
    );
    project.bicd(&[]).succeeds().never_says("differ");
    assert_eq!(
        Suite::of(&project).functions(),
        ["counted", "fallible", "valued"]
    );
}

#[test]
fn an_allowed_effect_passes_among_the_packages_files_and_after_itself() {
    let project = project(
        r#"pub fn is_project() -> bool { std::fs::metadata("src/lib.rs").is_ok() }
        pub fn is_littered() -> bool { std::fs::metadata("litter").is_ok() }
        pub fn is_tested() -> bool { std::fs::metadata("tests/bicd/main.rs").is_ok() }
        pub fn once() -> bool { std::fs::create_dir("out").is_ok() }
        pub fn is_in_project() -> bool { std::fs::metadata("../project/src").is_ok() }
        pub fn tidy() -> bool { std::fs::remove_file("Cargo.toml").is_ok() }"#,
    );
    project.bicd(&["--allow-effect=std::fs::*"]).succeeds();
    assert_eq!(Suite::of(&project).functions(), ["is_littered"]);
    project.tests_pass(&[]).tests_pass(&[]);
}

#[test]
#[cfg(unix)]
fn what_an_allowed_effect_opens_may_be_closed() {
    let project =
        project(r#"pub fn runs() -> bool { std::process::Command::new("true").status().is_ok() }"#);
    project.bicd(&["--allow-effect=std::process::*"]).succeeds();
    assert_eq!(Suite::of(&project).functions(), ["runs"]);
}

#[test]
fn an_allowed_effect_passes_after_each_of_the_others() {
    let project = project(
        r#"use std::fs;
        pub fn clear() -> bool { let _ = fs::remove_file("state"); true }
        pub fn load() -> bool { fs::read("state").is_ok() }
        pub fn remove() -> u8 { let _ = fs::remove_file("state"); 1 }
        pub fn save() -> bool { fs::write("state", "1").is_ok() }"#,
    );
    project.bicd(&["--allow-effect=std::fs::*"]).succeeds();
    assert_eq!(Suite::of(&project).functions(), ["clear", "remove", "save"]);
}

#[test]
fn a_panic_takes_the_same_way_as_in_the_users_std() {
    let project = project(
        r#"use std::{fmt, panic::catch_unwind, thread::panicking};
        fn log() { if std::path::Path::new("/").exists() { touch() } }
        struct Why;
        impl fmt::Display for Why {
            fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result { if panicking() { log() } out.write_str("bad") }
        }
        pub fn formats() { panic!("{}", Why) }
        struct Catcher;
        impl Drop for Catcher {
            fn drop(&mut self) { let _ = catch_unwind(|| panic!("inner")); if panicking() { log() } }
        }
        pub fn nested() { let _catcher = Catcher; panic!("outer") }
        pub fn reads_wording() -> u8 {
            let payload = catch_unwind(|| "é"[std::hint::black_box(1)..].len()).unwrap_err();
            if payload.downcast_ref::<String>().is_some_and(|it| it.contains("`é`")) { log() }
            1
        }
        pub fn recovers() -> bool { catch_unwind(|| panic!("gone")).is_err() && !panicking() }"#,
    );
    project
        .bicd(&[])
        .succeeds()
        .never_says("the kernel stopped")
        .never_says("differ");
    assert_eq!(Suite::of(&project).functions(), ["recovers"]);
    project.tests_pass(&[]);
    assert!(!project.path("canary").exists());
}

#[test]
fn an_allowed_effect_hides_no_other_in_the_code_that_it_calls() {
    let project = project(
        r#"use std::fs;
        fn other() { let _ = fs::create_dir(CANARY); }
        struct Guard;
        impl AsRef<[u8]> for Guard { fn as_ref(&self) -> &[u8] { b"x" } }
        impl Drop for Guard { fn drop(&mut self) { other() } }
        pub fn dropped() -> bool { fs::write("out", Guard).is_ok() }
        struct Name;
        impl AsRef<std::path::Path> for Name { fn as_ref(&self) -> &std::path::Path { other(); "out".as_ref() } }
        pub fn converted() -> bool { fs::write(&Name, "x").is_ok() }
        thread_local! { static LAST: Guard = const { Guard }; }
        pub fn at_exit() -> u8 { let _ = fs::write("out", "x"); LAST.with(|_| 1) }
        struct Text;
        impl AsRef<[u8]> for Text { fn as_ref(&self) -> &[u8] { b"x" } }
        pub fn plain() -> bool { fs::write("out", Text).is_ok() }"#,
    );
    project
        .bicd(&["--allow-effect=std::fs::write"])
        .succeeds()
        .says("std::fs::create_dir");
    assert!(!project.path("canary").exists());
    assert_eq!(Suite::of(&project).functions(), ["plain"]);
}

#[test]
fn what_follows_an_allowed_effect_is_stable_and_takes_its_turn() {
    let project = project(
        r#"use std::{collections::HashSet, fs, sync::atomic::*, time::*};
        fn look() { let _ = fs::read("settings"); }
        pub fn is_late() -> bool { look(); SystemTime::now() > UNIX_EPOCH + Duration::from_secs(1 << 31) }
        pub fn is_first() -> bool { look(); (0..99).collect::<HashSet<u8>>().iter().next() == Some(&0) }
        pub fn is_early() -> bool { look(); static CALLS: AtomicU8 = AtomicU8::new(0); CALLS.fetch_add(1, Ordering::SeqCst) < 9 }
        fn echo(byte: u8) -> bool { fs::write("scratch", [byte]).is_ok() && fs::read("scratch").is_ok_and(|it| it == [byte]) }
        pub fn one() -> bool { echo(1) }
        pub fn two() -> bool { echo(2) && !std::ptr::eq(&1, &2) || std::io::Error::last_os_error().raw_os_error() == Some(0) }"#,
    );
    project.bicd(&["--allow-effect=std::fs::*"]).succeeds();
    assert_eq!(Suite::of(&project).functions(), ["one", "two"]);
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_eq!(tests.matches("let _turn = take_turn();").count(), 2);
    project.tests_pass(&[]);
    project
        .bicd(&["--allow-effect=std::fs::*", "--budget=90"])
        .succeeds()
        .says("2 kept");
}

#[test]
fn a_length_that_the_type_fixes_is_no_assertion() {
    let project = project(
        "pub fn table() -> [u16; 400] { [7; 400] }
        pub fn mark(buffer: &mut [u8; 512]) { buffer[1] = b'x' }
        pub fn none() -> impl Iterator<Item = std::convert::Infallible> { std::iter::empty() }",
    );
    project.bicd(&[]).succeeds();
    assert_eq!(Suite::of(&project).functions(), ["mark", "table"]);
    assert_holds(
        &project.read("tests/bicd/crate_root.rs"),
        &["table()[..32], [7; 32]", "buffer[..32]"],
    );
}
