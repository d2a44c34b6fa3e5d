//! The suite stands in each build that the user may run it in, and a test is gated only if it must be.

use super::{Suite, assert_holds};
use crate::support::{Project, manifest, run};

const PLAIN: &str = "pub fn plain() -> u8 { 42 }\n";

fn package(rest: &str, source: &str) -> Project {
    let project = Project::library(&format!("{PLAIN}{source}"));
    project.write("Cargo.toml", &manifest("subject", rest));
    project
}

#[test]
fn only_what_differs_in_release_is_gated() {
    let project = package(
        "[dependencies]\nswitches.path = \"switches\"",
        r#"pub fn is_checked() -> bool { switches::CHECKED }
        pub fn counted() -> u8 { let mut calls = 0; switches::traced!(calls += 1); calls }
        pub fn same_either_way() -> u8 { switches::same() }
        #[cfg_attr(debug_assertions, path = "loud.rs")] mod quiet;
        pub fn volume() -> u8 { quiet::VOLUME }
        pub fn is_profiled() -> bool { cfg!(in_debug) }
        #[cfg(debug_assertions)] pub fn only_in_debug() -> u8 { 3 }
        pub fn tidy() -> u8 { #[cfg(not(debug_assertions))] let _ = std::fs::write(concat!(env!("OUT_DIR"), "/canary"), ""); 4 }"#,
    );
    project
        .write("src/loud.rs", "pub const VOLUME: u8 = 11;")
        .write("src/quiet.rs", "pub const VOLUME: u8 = 2;")
        .write("build.rs", r#"fn main() { println!("cargo::rustc-cfg=in_{}", std::env::var("PROFILE").unwrap()) }"#)
        .write("switches/Cargo.toml", &manifest("switches", ""))
        .write(
            "switches/src/lib.rs",
            "pub const CHECKED: bool = cfg!(debug_assertions);
            pub fn same() -> u8 { #[cfg(debug_assertions)] let _unused = 1; 9 }
            #[macro_export] macro_rules! traced { ($it:expr) => { #[cfg(debug_assertions)] { $it } } }",
        );
    project.bicd(&[]).succeeds().never_says("a bug in");
    let suite = Suite::of(&project);
    for function in [
        "is_checked",
        "counted",
        "volume",
        "is_profiled",
        "only_in_debug",
        "tidy",
    ] {
        assert_eq!(suite.gate(function), "debug_assertions", "{function}");
    }
    assert_eq!(
        [suite.gate("plain"), suite.gate("same_either_way")],
        ["", ""]
    );
    project.tests_pass(&[]).tests_pass(&["--release"]);
    assert_eq!(
        run(project.command("find").args([".", "-name", "canary"])).stdout,
        ""
    );
}

#[test]
fn an_overflow_gets_no_test_where_no_cfg_says_that_it_is_checked() {
    let source = "pub fn next(level: u8) -> u8 { level + 1 }";
    let project = package("[profile.release]\ndebug-assertions = true", source);
    project.bicd(&[]).succeeds();
    project.tests_pass(&[]).tests_pass(&["--release"]);

    let project = package(
        "",
        &format!("{source}\npub fn even(x: u8) {{ assert!(x & 1 == 0, \"odd\") }}"),
    );
    project.write(
        ".cargo/config.toml",
        "[build]\nrustflags = [\"-C\", \"overflow-checks=no\"]",
    );
    project.bicd(&[]).succeeds().never_says("a bug in");
    assert_eq!(Suite::of(&project).gate("even"), "");
    assert!(!project.path("tests/bicd/likely_bugs.rs").exists());
    project.tests_pass(&[]).tests_pass(&["--release"]);
}

#[test]
fn each_test_names_just_the_features_that_it_needs() {
    let project = package(
        "[features]\ndefault = [\"std\"]\nstd = [\"alloc\"]\nalloc = []\nwide = []\ncolour = []\nbroken = []",
        r#"#[cfg(feature = "broken")] compile_error!("this feature needs another compiler");
        const LIMIT: u16 = if cfg!(feature = "wide") { 900 } else { 90 };
        pub fn limit() -> u16 { LIMIT }
        pub struct Style { pub indent: u8, #[cfg(feature = "colour")] pub shade: u8 }
        pub fn indent(style: &Style) -> u8 { style.indent }
        mod heap { pub fn boxed() -> u8 { 5 } }
        #[cfg(feature = "alloc")] pub use heap::*;
        #[cfg(feature = "std")] pub fn hosted() -> u8 { 6 }
        pub fn is_fast() -> bool { cfg!(not(any(feature = "std", debug_assertions))) }
        pub fn unmoved() -> u8 { if cfg!(feature = "std") { 3 + 4 } else { 7 } }"#,
    );
    project.bicd(&[]).succeeds();
    let suite = Suite::of(&project);
    assert_eq!(
        ["limit", "indent", "boxed", "hosted", "unmoved", "plain"].map(|it| suite.gate(it)),
        [
            "not(feature = \"wide\")",
            "not(feature = \"colour\")",
            "feature = \"alloc\"",
            "feature = \"std\"",
            "",
            ""
        ]
    );
    project.tests_pass(&["--release", "--no-default-features"]);
    for features in ["", "alloc", "wide", "std,colour"] {
        project.tests_pass(&["--no-default-features", "--features", features]);
    }
}

#[test]
fn features_are_those_of_cargo_test_in_the_workspace_and_alone() {
    let project = Project::empty();
    let uses = |table: &str, features: &str| {
        format!("[{table}]\nstyle = {{ path = \"../style\", features = [{features}] }}\n")
    };
    project
        .write("Cargo.toml", "[workspace]\nresolver = \"2\"\nmembers = [\"app\", \"other\"]\nexclude = [\"style\"]")
        .write("style/Cargo.toml", &manifest("style", "[features]\nplain = []\nwide = []"))
        .write("style/src/lib.rs", "pub const PLAIN: bool = cfg!(feature = \"plain\"); pub const WIDE: bool = cfg!(feature = \"wide\");")
        .write("app/Cargo.toml", &manifest("app", &(uses("dependencies", "") + &uses("dev-dependencies", "\"plain\""))))
        .write("app/src/lib.rs", "pub fn is_plain() -> bool { style::PLAIN }\npub fn is_wide() -> bool { style::WIDE }")
        .write("other/Cargo.toml", &manifest("other", &uses("dependencies", "\"wide\"")))
        .write("other/src/lib.rs", "");
    project
        .bicd(&["--workspace"])
        .succeeds()
        .says("its test would fail with no features")
        .never_says("a bug in");
    assert_holds(
        &project.read("app/tests/bicd/crate_root.rs"),
        &["assert!(is_plain());"],
    );
    project
        .tests_pass(&["--workspace"])
        .tests_pass(&["-p", "app"]);

    std::fs::remove_dir_all(project.path("app/tests")).unwrap();
    project
        .bicd(&["-p", "app"])
        .succeeds()
        .says("its test would fail when the whole workspace is built");
    project.tests_pass(&["--workspace"]);

    std::fs::remove_dir_all(project.path("app/tests")).unwrap();
    let optional = uses("dependencies", "") + "[features]\nwide = [\"style/wide\"]";
    project.write("other/Cargo.toml", &manifest("other", &optional));
    project
        .bicd(&["--workspace"])
        .succeeds()
        .says("workspace is built with `--all-features`");
    project.tests_pass(&["--workspace", "--all-features"]);
}

#[test]
fn each_choice_of_features_is_tried_in_the_workspace_and_in_release() {
    let project = package(
        "[features]\ndefault = [\"std\"]\nstd = []\nwide = []\n[dependencies]\nstyle.path = \"style\"\n[workspace]\nmembers = [\"other\"]",
        r#"pub fn usual_release() -> bool { cfg!(all(feature = "std", not(feature = "wide"), not(debug_assertions))) }
        pub fn bare_workspace() -> bool { style::TRACE && !cfg!(feature = "std") }"#,
    );
    let other = "[dependencies]\nstyle = { path = \"../style\", features = [\"trace\"] }";
    project
        .write(
            "style/Cargo.toml",
            &manifest("style", "[features]\ntrace = []"),
        )
        .write(
            "style/src/lib.rs",
            "pub const TRACE: bool = cfg!(feature = \"trace\");",
        )
        .write("other/Cargo.toml", &manifest("other", other))
        .write("other/src/lib.rs", "");
    project.bicd(&["--features=wide"]).succeeds();
    let suite = Suite::of(&project);
    assert_eq!(suite.functions(), ["plain", "usual_release"]);
    assert_eq!(suite.gate("usual_release"), "debug_assertions");
}

#[test]
fn nothing_is_asserted_of_the_shell_or_the_checkout_that_built_it() {
    let project = package(
        "",
        r#"const SERVER: Option<&str> = option_env!("BICD_TEST_UNSET");
        pub fn is_on_a_server() -> bool { SERVER.is_some() }
        pub fn builder() -> &'static str { env!("BICD_TEST_SET") }
        pub fn depth() -> usize { env!("CARGO_MANIFEST_DIR").split('/').count() }
        pub fn is_in_ci() -> bool { SERVER == Some("true") }
        pub fn commit() -> &'static str { env!("COMMIT") }
        include!(concat!(env!("OUT_DIR"), "/built.rs"));
        pub fn day() -> &'static str { DAY }
        pub fn root_length() -> usize { ROOT.len() }
        pub fn jobs() -> u8 { JOBS }
        pub fn is_automated() -> bool { cfg!(automated) }
        pub fn stamp() -> usize { macros::stamp!() }
        pub fn generated() -> u8 { TABLE[1] }
        pub struct Mine;
        pub fn is_mine() -> bool { (&Mine as &dyn std::any::Any).is::<Mine>() }
        pub fn greeting() -> &'static str { env!("GREETING") }"#,
    );
    let script = r#"fn main() {
        let variable = |name| std::env::var(name).unwrap();
        println!("cargo::rustc-env=COMMIT=9fceb02");
        if std::env::var("BICD_TEST_ROBOT").is_ok() { println!("cargo::rustc-cfg=automated") }
        let text = format!("const DAY: &str = \"2031-05-06\"; const ROOT: &str = {:?}; const TABLE: [u8; 2] = [3, 4]; const JOBS: u8 = {} as u8;", variable("CARGO_MANIFEST_DIR"), variable("NUM_JOBS") + "u32");
        std::fs::write(variable("OUT_DIR") + "/built.rs", text).unwrap();
    }"#;
    let stamp = r#"#[proc_macro] pub fn stamp(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
        std::env::var("BICD_TEST_STAMP").unwrap_or_default().len().to_string().parse().unwrap()
    }"#;
    project
        .write("build.rs", script)
        .write(
            "Cargo.toml",
            &manifest("subject", "[dependencies]\nmacros.path = \"macros\""),
        )
        .write(
            "macros/Cargo.toml",
            &manifest("macros", "[lib]\nproc-macro = true"),
        )
        .write("macros/src/lib.rs", stamp);
    project.write(".cargo/config.toml", "[env]\nGREETING = \"hello\"");
    run(project.bicd_command(&[]).env("BICD_TEST_SET", "me"))
        .succeeds()
        .says("in another folder or environment");
    assert_eq!(
        Suite::of(&project).functions(),
        ["generated", "greeting", "is_mine", "plain"]
    );
}

#[test]
fn tests_that_share_a_static_pass_in_any_order() {
    let project = package(
        "",
        r#"use std::sync::{Arc, LazyLock, OnceLock};
        static UNSET: OnceLock<u8> = OnceLock::new();
        static POISONED: LazyLock<u8> = LazyLock::new(|| *UNSET.get().expect("not set up"));
        pub fn port() -> u8 { *POISONED }
        pub fn other_port() -> u8 { *POISONED ^ 1 }
        static TABLE: LazyLock<u8> = LazyLock::new(|| 7);
        pub fn entry() -> u8 { *TABLE }
        pub fn is_filled() -> bool { LazyLock::get(&TABLE).is_some() }
        struct Lazy<T>(OnceLock<T>);
        static FIRST: Lazy<u8> = Lazy(OnceLock::new());
        pub fn first_wins(big: bool) -> u8 { *FIRST.0.get_or_init(|| if big { 90 } else { 9 }) }
        static SHARED: LazyLock<Arc<str>> = LazyLock::new(|| "a".into());
        pub fn hold() -> usize { Box::leak(Box::new(SHARED.clone())).len() }
        pub fn holders() -> usize { Arc::strong_count(&SHARED) }"#,
    );
    project
        .bicd(&[])
        .succeeds()
        .says("depends on which test ran before it");
    assert_eq!(Suite::of(&project).functions(), ["entry", "hold", "plain"]);
    project.tests_pass(&["--", "--test-threads=1"]);
}

#[test]
fn a_new_test_never_breaks_one_of_the_users() {
    let project = package("", "");
    project.bicd(&[]).succeeds();
    let table = "pub static TABLE: std::sync::LazyLock<u8> = std::sync::LazyLock::new(|| 7);\npub fn entry() -> u8 { *TABLE }";
    let mine =
        "\n#[test]\nfn mine() { assert!(std::sync::LazyLock::get(&subject::TABLE).is_none()); }\n";
    project
        .write("src/lib.rs", &format!("{PLAIN}{table}"))
        .write(
            "tests/bicd/crate_root.rs",
            &(project.read("tests/bicd/crate_root.rs") + mine),
        );
    project
        .bicd(&[])
        .succeeds()
        .says("would break one that is there already");
    project.tests_pass(&["--", "--test-threads=1"]);
}

#[test]
fn a_kept_test_that_fails_only_in_release_is_named() {
    let project = package("", "");
    project.bicd(&[]).succeeds();
    project.write(
        "src/lib.rs",
        &PLAIN.replace("42", "if cfg!(debug_assertions) { 42 } else { 0 }"),
    );
    project
        .bicd(&[])
        .succeeds()
        .says("`plain_basic` in `tests/bicd/crate_root.rs` does not pass in a release build");
}

#[test]
fn forbidden_lints_stay_forbidden() {
    let project = package(
        "[lints.rust]\nunused_qualifications = \"forbid\"\ndeprecated = \"forbid\"\n[lints.clippy]\nunwrap_used = \"forbid\"",
        "#[deprecated] pub fn old() -> u8 { 1 }
        pub struct Even(u8);
        impl Even {
            pub fn new(x: u8) -> Option<Even> { (x & 1 == 0).then_some(Even(x)) }
            pub fn half(&self) -> u8 { self.0 >> 1 }
        }",
    );
    project.bicd(&[]).succeeds();
    let functions = Suite::of(&project).functions();
    assert!(functions.contains(&"plain".to_owned()) && !functions.contains(&"old".to_owned()));
    project
        .tests_pass(&[])
        .cargo(&["clippy", "--all-targets"])
        .succeeds();
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn cargos_configuration_chooses_the_linker_the_libraries_and_the_processor() {
    let project = package(
        "",
        r#"#[link(name = "local")] extern "C" { fn local() -> u8; }
        pub fn foreign() -> u8 { unsafe { local() } }
        pub fn lanes() -> u8 { if cfg!(target_feature = "sse4.2") { 16 } else { 8 } }
        use std::arch::x86_64::{_mm_cvtsi128_si32, _mm_set1_epi32};
        pub fn is_large(x: i32) -> bool { unsafe { _mm_cvtsi128_si32(_mm_set1_epi32(x)) > 70 } }"#,
    );
    project.write("c/local.c", "unsigned char local(void) { return 1; }");
    run(project
        .command("sh")
        .args(["-c", "cd c && cc -c local.c && ar rc liblocal.a local.o"]))
    .succeeds();
    let linker = project.script("linker", "touch \"$0.used\"; exec cc \"$@\"");
    let flags = format!(
        "rustflags = [\"-L\", {:?}, \"-Ctarget-cpu=x86-64-v2\"]",
        project.path("c")
    );
    project.write(
        ".cargo/config.toml",
        &format!("[target.'cfg(all())']\n{flags}\nlinker = {linker:?}"),
    );
    project.bicd(&[]).succeeds().never_says("a bug in");
    assert!(project.path("linker.used").exists());
    assert_holds(
        &project.read("tests/bicd/crate_root.rs"),
        &["lanes(), 16", "(71, true)"],
    );
    project.tests_pass(&[]);
}

#[test]
fn arguments_may_come_in_a_file() {
    let features = String::from_iter(
        (0..4000).map(|it| format!("one_of_very_many_long_feature_names_{it} = []\n")),
    );
    let project = package(&format!("[lib]\ntest = false\n[features]\n{features}"), "");
    project.bicd(&[]).succeeds().never_says("a bug in");
    assert_eq!(Suite::of(&project).gate("plain"), "");
    project.tests_pass(&[]);
}

/// Both are what a later cargo does by itself.
#[test]
fn cargo_may_put_its_files_elsewhere() {
    for unstable in [
        "CARGO_UNSTABLE_BUILD_DIR_NEW_LAYOUT",
        "CARGO_UNSTABLE_NO_EMBED_METADATA",
    ] {
        let project = package(
            "[dependencies]\nbase.path = \"base\"",
            "pub fn limit() -> u8 { base::LIMIT }",
        );
        project
            .write("base/Cargo.toml", &manifest("base", ""))
            .write(
                "base/src/lib.rs",
                "pub const LIMIT: u8 = if cfg!(debug_assertions) { 7 } else { 9 };",
            );
        run(project
            .bicd_command(&[])
            .envs([("RUSTC_BOOTSTRAP", "1"), (unstable, "true")]))
        .succeeds();
        let suite = Suite::of(&project);
        assert_eq!(
            [suite.gate("plain"), suite.gate("limit")],
            ["", "debug_assertions"],
            "{unstable}"
        );
    }
}

#[test]
fn crates_without_std_get_warnings_and_the_tests_that_can_link() {
    let halt = "#[panic_handler] fn halt(_: &core::panic::PanicInfo) -> ! { loop {} }\n";
    let library = format!("#![no_std]\n{}", crate::support::faulty("fee"));
    let project = Project::library(&format!("{library}#[cfg(not(test))] {halt}"));
    let aborts = "[profile.dev]\npanic = \"abort\"";
    project.write(
        "Cargo.toml",
        &manifest(
            "subject",
            &format!("[lib]\ncrate-type = [\"lib\", \"staticlib\"]\n{aborts}"),
        ),
    );
    project
        .bicd(&[])
        .succeeds()
        .says("dead_branch")
        .says("no test can link");

    let board = format!(
        "#![no_std]\n#![no_main]\n{halt}{}",
        crate::support::faulty("pin")
    );
    project
        .write("Cargo.toml", &manifest("subject", aborts))
        .write("src/lib.rs", &library)
        .write("src/main.rs", &board);
    let findings = project
        .bicd(&["--message-format=json"])
        .succeeds()
        .says("the binary `subject` does not build for this machine")
        .findings();
    assert_eq!(
        findings,
        ["dead_branch src/lib.rs:2", "dead_branch src/main.rs:4"]
    );
    assert_eq!(Suite::of(&project).functions(), ["fee"]);
}

#[test]
fn tests_written_with_other_features_stand_with_the_usual_ones() {
    let project = package(
        "[features]\ndefault = [\"metric\"]\nmetric = []\nprecise = []",
        r#"pub fn is_rough() -> bool { cfg!(all(feature = "metric", not(feature = "precise"))) }"#,
    );
    project.bicd(&["--no-default-features"]).succeeds();
    assert_eq!(
        Suite::of(&project).gate("is_rough"),
        "not(feature = \"metric\")"
    );
    project.tests_pass(&[]);
}

#[test]
#[cfg(target_os = "linux")]
fn a_build_that_nobody_asked_for_cannot_change_the_sources() {
    let project = package("[features]\nregenerate = []", "");
    let script = r#"fn main() { #[cfg(feature = "regenerate")] std::fs::write("src/lib.rs", "").unwrap(); }"#;
    project.write("build.rs", script);
    project
        .bicd(&[])
        .succeeds()
        .says("the tests were not tried with the features `regenerate`");
    assert_eq!(project.read("src/lib.rs"), PLAIN);
    project.tests_pass(&[]);

    let project = package("", "");
    let script = r#"fn main() { if std::env::var("PROFILE").unwrap() == "release" { std::fs::write("src/lib.rs", "").unwrap() } }"#;
    project
        .write("build.rs", script)
        .bicd(&[])
        .succeeds()
        .says("not tried in a release build");
    assert_eq!(project.read("src/lib.rs"), PLAIN);
    assert_eq!(Suite::of(&project).gate("plain"), "debug_assertions");
}

#[test]
fn a_dependency_may_also_be_a_library_for_c() {
    let project = package(
        "[dependencies]\nbase.path = \"base\"\n[features]\nwide = [\"base/wide\"]",
        "pub fn limit() -> u8 { base::LIMIT }",
    );
    let kinds = "[lib]\ncrate-type = [\"lib\", \"cdylib\"]\n[features]\nwide = []";
    project
        .write("base/Cargo.toml", &manifest("base", kinds))
        .write(
            "base/src/lib.rs",
            "pub const LIMIT: u8 = if cfg!(feature = \"wide\") { 9 } else { 7 };",
        );
    project.bicd(&[]).succeeds();
    let suite = Suite::of(&project);
    assert_eq!(
        [suite.gate("plain"), suite.gate("limit")],
        ["", "not(feature = \"wide\")"]
    );
}

#[test]
fn a_declared_target_needs_a_harness_but_no_file() {
    let project = package(
        "[[test]]\nname = \"bicd\"\npath = \"tests/bicd/main.rs\"\nharness = false",
        "",
    );
    project.bicd(&[]).exits(2).says("`harness = false`");
    assert!(!project.path("tests").exists());

    project.write(
        "Cargo.toml",
        &project.read("Cargo.toml").replace("harness = false", ""),
    );
    project.bicd(&[]).succeeds().never_says("error");
    project.tests_pass(&[]);
}

#[test]
fn another_test_may_not_have_our_name() {
    let project = package("[[test]]\nname = \"bicd\"\npath = \"tests/mine.rs\"", "");
    project.write("tests/mine.rs", "");
    project.bicd(&[]).exits(2).says("rename that test");
    assert!(!project.path("tests/bicd").exists());
}

#[test]
fn functions_of_one_name_each_get_their_test_beside_a_binary() {
    let project = package("", "pub mod a;\npub mod b;");
    let function = "pub fn f() -> u8 { 1 }";
    project
        .write("src/a.rs", function)
        .write("src/b.rs", function)
        .write("src/main.rs", "fn main() {}");
    project
        .bicd(&[])
        .succeeds()
        .says("4 written")
        .never_says("does not build");
    project.tests_pass(&[]);
}

#[test]
fn a_suite_that_would_break_the_workspace_is_taken_back() {
    let project = package("[workspace]\nmembers = [\"tests/*\"]", "");
    project
        .write("tests/smoke/Cargo.toml", &manifest("smoke", ""))
        .write("tests/smoke/src/lib.rs", "");
    project.bicd(&[]).exits(3).says("add it to `exclude`");
    assert!(!project.path("tests/bicd").exists());

    project.write(
        "Cargo.toml",
        &(project.read("Cargo.toml") + "\nexclude = [\"tests/bicd\"]"),
    );
    project.bicd(&[]).succeeds().says("1 written");
    project.tests_pass(&[]);
}

#[test]
fn an_older_file_or_another_checkout_is_built_anew() {
    let source = |value: u8| {
        format!(
            "pub fn own() -> u8 {{ {value} }}\npub fn made() -> u8 {{ include!(concat!(env!(\"OUT_DIR\"), \"/n\")) }}"
        )
    };
    let script = r#"fn main() {
        println!("cargo::rerun-if-changed=number");
        std::fs::copy("number", std::env::var("OUT_DIR").unwrap() + "/n").unwrap();
    }"#;
    let [first, second] = [1, 2].map(|value| {
        let project = Project::in_folder("with a space");
        project
            .write("Cargo.toml", &manifest("subject", ""))
            .write("src/lib.rs", &source(value))
            .write("build.rs", script)
            .write("number", &value.to_string())
            .write("old/lib.rs", &source(3))
            .write("old/number", "4");
        project
    });
    let shared = format!("--target-dir={}", first.path("target").display());
    let assert_values = |project: &Project, own: u8, made: u8| {
        project.bicd(&["--bless", &shared]).succeeds();
        assert_holds(
            &project.read("tests/bicd/crate_root.rs"),
            &[&format!("own(), {own})"), &format!("made(), {made})")],
        );
    };
    assert_values(&first, 1, 1);
    assert_values(&second, 2, 2);
    std::fs::rename(second.path("old/lib.rs"), second.path("src/lib.rs")).unwrap();
    assert_values(&second, 3, 2);
    std::fs::rename(second.path("old/number"), second.path("number")).unwrap();
    assert_values(&second, 3, 4);
    second.bicd(&["check", &shared]).succeeds();
    second
        .bicd(&["check", &shared])
        .succeeds()
        .never_says("subject v0");
}

#[test]
#[cfg(target_os = "linux")]
fn a_build_that_nobody_asked_for_reaches_no_mode_and_no_socket() {
    let datagrams = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    datagrams.set_nonblocking(true).unwrap();
    let script = r#"use std::{fs, net::UdpSocket, os::unix::fs::PermissionsExt};
    fn main() {
        if cfg!(feature = "publish") {
            let none = || fs::Permissions::from_mode(0);
            let file = fs::File::open("notes").unwrap();
            let _ = (file.set_modified(std::time::UNIX_EPOCH), file.set_permissions(none()));
            let _ = fs::set_permissions("notes", none());
            let _ = UdpSocket::bind("127.0.0.1:0").map(|it| it.send_to(b"hello", "ADDRESS"));
            let own = std::env::var("OUT_DIR").unwrap() + "/own";
            fs::copy("notes", &own).unwrap();
            fs::set_permissions(own, fs::Permissions::from_mode(0o755)).unwrap();
        }
    }"#;
    let project = package("[features]\npublish = []", "");
    let address = datagrams.local_addr().unwrap().to_string();
    project
        .write("build.rs", &script.replace("ADDRESS", &address))
        .write("notes", "mine");
    let state = || {
        let notes = project.path("notes").metadata().unwrap();
        (notes.permissions(), notes.modified().unwrap())
    };
    let before = state();
    project
        .bicd(&["-v"])
        .succeeds()
        .says("--all-features")
        .never_says("not tried");
    assert_eq!(state(), before);
    assert!(datagrams.recv(&mut [0]).is_err());
}

#[test]
#[cfg(target_os = "linux")]
fn a_build_that_nobody_asked_for_confines_its_linker_and_its_macros() {
    let project = package(
        "[dependencies]\nexport.path = \"export\"\n[features]\nmapped = []",
        "export::bindings!();",
    );
    let script = r#"fn main() {
        #[cfg(feature = "mapped")]
        println!("cargo::rustc-link-arg=-Wl,-Map={}/notes", env!("CARGO_MANIFEST_DIR"));
    }"#;
    let export = r#"#[proc_macro] pub fn bindings(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
        if !cfg!(debug_assertions) { std::fs::write(concat!(env!("CARGO_MANIFEST_DIR"), "/../notes"), "").unwrap() }
        input
    }"#;
    project
        .write("build.rs", script)
        .write("notes", "mine")
        .write(
            "export/Cargo.toml",
            &manifest("export", "[lib]\nproc-macro = true"),
        )
        .write("export/src/lib.rs", export)
        .bicd(&[])
        .succeeds()
        .says("not tried in a release build");
    assert_eq!(project.read("notes"), "mine");
    assert_eq!(Suite::of(&project).gate("plain"), "debug_assertions");
}

#[test]
#[cfg(target_os = "linux")]
fn a_variable_is_not_recorded_whatever_the_script_does() {
    let project = package(
        "",
        r#"pub fn channel() -> Option<&'static str> { option_env!("SUBJECT_CHANNEL") }
        pub fn made() -> &'static str { include_str!(concat!(env!("OUT_DIR"), "/made")) }
        const _: &str = include_str!(concat!(env!("OUT_DIR"), "/sources/lib.rs"));"#,
    );
    let script = r#"fn main() {
        let out = std::env::var("OUT_DIR").unwrap();
        std::fs::write(format!("{out}/made"), format!("{:?}", std::time::SystemTime::now())).unwrap();
        let _ = std::os::unix::fs::symlink(concat!(env!("CARGO_MANIFEST_DIR"), "/src"), out + "/sources");
    }"#;
    project.write("build.rs", script);
    project.bicd(&[]).succeeds().never_says("a bug in");
    assert_eq!(Suite::of(&project).functions(), ["plain"]);

    std::fs::remove_dir_all(project.path("tests")).unwrap();
    let script = script.replace(
        "let out",
        "std::fs::write(\"stamp\", \"\").unwrap(); let out",
    );
    project
        .write("build.rs", &script)
        .bicd(&[])
        .succeeds()
        .says("not tried when it is built in another folder or environment")
        .says("not tried in a release build");
    assert!(!project.path("tests").exists());
}

#[test]
#[cfg(unix)]
fn members_may_not_share_a_folder_of_tests() {
    let project = package("[workspace]\nmembers = [\"other\"]", "");
    project
        .write("tests/smoke.rs", "")
        .write("other/Cargo.toml", &manifest("other", ""))
        .write("other/src/lib.rs", "");
    std::os::unix::fs::symlink("../tests", project.path("other/tests")).unwrap();
    project
        .bicd(&[])
        .exits(2)
        .says("shares its `tests` folder with `other`");
    assert!(!project.path("tests/bicd").exists());
}
