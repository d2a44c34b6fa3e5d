//! What real projects have: build scripts, proc-macros, compiler flags, odd paths and odd files.

use crate::support::{Project, faulty, manifest, run};

const DERIVE: &str = r#"
use proc_macro::TokenStream;
#[proc_macro_derive(Limit)]
pub fn limit(_: TokenStream) -> TokenStream {
    "impl Gauge { pub const LIMIT: u8 = 7; }".parse().unwrap()
}
"#;

/// Generates code, and refuses a compiler that would let crates turn on nightly features.
const BUILD_SCRIPT: &str = r##"
use std::{env::var, fs, process::Command};
fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let out = var("OUT_DIR").unwrap();
    fs::write(format!("{out}/made.rs"), "pub const MADE: u8 = 3;").unwrap();
    fs::write(format!("{out}/probe.rs"), "#![feature(never_type)]").unwrap();
    let rustc = var("RUSTC").unwrap();
    let mut probe = Command::new(var("RUSTC_WRAPPER").ok().filter(|it| !it.is_empty()).unwrap_or("env".into()));
    probe.args([&rustc, "--crate-type=lib", "--emit=metadata", "probe.rs", "--target"]).arg(var("TARGET").unwrap());
    let said = probe.current_dir(&out).output().unwrap().stderr;
    assert!(String::from_utf8_lossy(&said).contains("E0554"));
    println!("cargo::rustc-check-cfg=cfg(from_script, from_config)\ncargo::rustc-cfg=from_script");
}
"##;

const LIBRARY: &str = "\u{feff}#![deny(warnings)]\r
include!(concat!(env!(\"OUT_DIR\"), \"/made.rs\"));\r
#[derive(macros::Limit)]\r
pub struct Gauge;\r
#[cfg(all(from_script, from_config))]\r
pub mod gauge;\r
";

const GAUGE: &str = "\u{feff}pub fn read(é: u8) -> u8 {\r
    if é > 7 { return helper::double(crate::MADE + crate::Gauge::LIMIT); }\r
    /* ü */ if é > 9 { 1 } else { 2 }\r
}\r
";

#[test]
fn a_workspace_with_everything_gets_its_warning_and_its_tests() {
    let project = Project::in_folder("my prøject, é");
    let dependencies =
        "[dependencies]\nmacros.path = \"../macros\"\nhelper.path = \"../outside/helper\"";
    project
        .write("Cargo.toml", "[workspace]\nresolver = \"2\"\nmembers = [\"the app\", \"macros\"]\nexclude = [\"outside\"]\n[profile.dev]\npanic = \"abort\"")
        .write("rust-toolchain.toml", "[toolchain]\nchannel = \"stable\"")
        .write(".cargo/config.toml", "[build]\nrustflags = [\"--cfg\", \"from_config\", \"-Dwarnings\"]\ntarget-dir = \"built\"")
        .write("macros/Cargo.toml", &manifest("macros", "[lib]\nproc-macro = true"))
        .write("macros/src/lib.rs", DERIVE)
        .write("outside/helper/Cargo.toml", &manifest("helper", ""))
        .write("outside/helper/src/lib.rs", &(faulty("unreported") + "pub fn double(x: u8) -> u8 { x * 2 }"))
        .write("the app/Cargo.toml", &manifest("app", dependencies))
        .write("the app/build.rs", BUILD_SCRIPT)
        .write("the app/src/lib.rs", LIBRARY)
        .write("the app/src/gauge.rs", GAUGE);

    project.cargo(&["build"]).succeeds();
    let ran = project
        .bicd(&["--message-format=json"])
        .succeeds()
        .says("`macros` is a proc-macro");
    assert_eq!(ran.findings(), ["dead_branch the app/src/gauge.rs:3"]);
    let span = &ran.json()[0]["message"]["spans"][0];
    let byte = |end: &str| span[end].as_u64().unwrap() as usize;
    assert_eq!(&GAUGE[byte("byte_start")..byte("byte_end")], "{ 1 }");
    assert_eq!(span["column_start"], 22);

    assert!(project.path("built/bicd").is_dir() && !project.path("target").exists());
    project.cargo(&["build"]).succeeds().never_says("Compiling");
    project
        .cargo(&["test", "-p", "app", "--test", "bicd"])
        .succeeds()
        .says("gauge::read");
}

#[cfg(unix)]
#[test]
fn the_users_flags_apply_and_their_wrapper_does_no_harm() {
    let project = Project::library(&format!("#[cfg(flagged)] {}", faulty("f")));
    let wrapper = project.script("wrapper", "exec \"$@\"");
    let flags = "--cfg flagged -C opt-level=3 -C panic=abort -Cinstrument-coverage --remap-path-prefix src=gone";
    let mut command = project.bicd_command(&["--message-format=json"]);
    command
        .env("RUSTFLAGS", flags)
        .env("RUSTC_WRAPPER", &wrapper)
        .env("RUSTC_WORKSPACE_WRAPPER", &wrapper);
    let ran = run(&mut command).succeeds();
    assert_eq!(ran.findings(), ["dead_branch src/lib.rs:1"]);
    assert_ne!(ran.summary()["tests"]["written"], 0, "{}", ran.output());
    assert!(project.findings(&[]).is_empty());
}

#[test]
fn a_member_that_was_only_a_dependency_is_analysed_when_it_is_selected() {
    let project = Project::library("pub use base::f;");
    project
        .write(
            "Cargo.toml",
            &manifest(
                "subject",
                "[workspace]\n[dependencies]\nbase.path = \"base\"",
            ),
        )
        .write("base/Cargo.toml", &manifest("base", ""))
        .write("base/src/lib.rs", &faulty("f"));
    assert!(project.findings(&[]).is_empty());
    assert_eq!(
        project.findings(&["--workspace"]),
        ["dead_branch base/src/lib.rs:1"]
    );
    project
        .bicd(&["check"])
        .succeeds()
        .never_says("Checking")
        .never_says("dead_branch");
}

#[test]
fn a_crate_that_does_not_build_shows_rustcs_errors() {
    let project = Project::library("pub fn f() -> u8 { \"text\" }");
    project
        .bicd(&[])
        .exits(3)
        .says("error[E0308]: mismatched types")
        .says("src/lib.rs:1:20")
        .says("did not build");
    let lines = project
        .bicd(&["check", "--message-format=json"])
        .exits(3)
        .json();
    assert_eq!(lines[0]["message"]["code"]["code"], "E0308");
    assert_eq!(lines.last().unwrap()["success"], false);
    assert!(!project.path("tests").exists());
}

#[test]
fn a_newer_rust_version_is_tried_and_explained() {
    let project = Project::library(&faulty("f"));
    project.write(
        "Cargo.toml",
        &manifest("subject", "rust-version = \"1.999\""),
    );
    assert_eq!(project.findings(&[]).len(), 1);
    project.write("src/lib.rs", "pub use std::from_the_future;");
    project
        .bicd(&["check"])
        .exits(3)
        .says("E0432")
        .says("`subject` asks for Rust 1.999");
}

#[test]
fn the_example_has_what_the_readme_promises() {
    let project = Project::copy_of("examples/parcels");
    let findings = project
        .bicd(&["--message-format=json"])
        .succeeds()
        .findings();
    assert_eq!(
        findings,
        ["dead_branch src/lib.rs:15", "reachable_panic src/lib.rs:28"]
    );
    project
        .cargo(&["test", "--test", "bicd"])
        .succeeds()
        .says("discount")
        .says("bin_parcels::");
}

#[test]
fn a_member_that_does_not_build_costs_the_others_nothing() {
    let project = Project::empty();
    project.write(
        "Cargo.toml",
        "[workspace]\nresolver = \"2\"\nmembers = [\"broken\", \"sound\"]",
    );
    for (name, source) in [("broken", "fn".to_owned()), ("sound", faulty("f"))] {
        project
            .write(&format!("{name}/Cargo.toml"), &manifest(name, ""))
            .write(&format!("{name}/src/lib.rs"), &source);
    }
    let ran = project
        .bicd(&["--message-format=json"])
        .exits(3)
        .says("`broken` did not build");
    assert_eq!(ran.findings(), ["dead_branch sound/src/lib.rs:1"]);
    project.tests_pass(&["-p", "sound"]);
}

#[test]
fn a_missing_lock_file_is_made_for_the_packages_own_rust_version() {
    let project = Project::library("");
    let package = manifest(
        "subject",
        "rust-version = \"1.85\"\n[dependencies]\nbase = \"1\"",
    );
    project
        .write("Cargo.toml", &package.replace("2021", "2024"))
        .write(
            ".cargo/config.toml",
            "source.crates-io.replace-with = \"local\"\nsource.local.directory = \"vendor\"",
        );
    for (version, rust) in [("1.0.0", "1.60"), ("1.1.0", "1.90")] {
        let package =
            manifest("base", &format!("rust-version = \"{rust}\"")).replace("0.1.0", version);
        project
            .write(&format!("vendor/{version}/Cargo.toml"), &package)
            .write(&format!("vendor/{version}/src/lib.rs"), "")
            .write(
                &format!("vendor/{version}/.cargo-checksum.json"),
                r#"{"files":{},"package":"0"}"#,
            );
    }
    project.bicd(&["check"]).succeeds();
    assert!(project.read("Cargo.lock").contains("version = \"1.0.0\""));
}

#[test]
fn a_dependency_that_needs_a_newer_rust_is_named() {
    let project = Project::library("");
    project
        .write(
            "Cargo.toml",
            &manifest("subject", "[dependencies]\nbase.path = \"base\""),
        )
        .write(
            "base/Cargo.toml",
            &manifest("base", "rust-version = \"1.999\""),
        )
        .write("base/src/lib.rs", "pub use std::from_the_future;");
    project.bicd(&["check"]).exits(3).says(&format!(
        "`base` asks for Rust 1.999.0, and did not build with Rust {}",
        cargo_bicd::pinned::RUST_VERSION
    ));
}

#[test]
fn a_brace_in_a_path_is_no_placeholder() {
    let project = Project::in_folder("{a} {}");
    project
        .write("Cargo.toml", &manifest("subject", ""))
        .write("src/lib.rs", &faulty("f"));
    project.bicd(&[]).succeeds().says("dead_branch");
    project
        .tests_pass(&[])
        .write(".cargo/config.toml", "build.build-dir = \"shared\"");
    project
        .bicd(&["check"])
        .exits(2)
        .says("choose another folder with `--target-dir`");
}

#[test]
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
fn link_time_optimisation_does_not_trouble_gnu_ld() {
    let project = Project::library(&faulty("f"));
    project
        .write(
            "Cargo.toml",
            &manifest(
                "subject",
                "[profile.dev]\nlto = true\n[profile.release]\nlto = true",
            ),
        )
        .write(
            ".cargo/config.toml",
            "build.rustflags = [\"-Clinker-features=-lld\"]",
        );
    project.bicd(&[]).succeeds().never_says("was not tried");
    project.tests_pass(&[]);
}
