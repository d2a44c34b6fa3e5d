//! Code that uses files, variables and the output streams, whose tests get a process and a folder of their own.

use super::hazards::project;
use super::{Suite, assert_clean, assert_hits, assert_holds, files};
use crate::support::{Project, run};

#[test]
fn a_test_makes_its_files_and_asserts_what_changed() {
    let source = include_str!("files.rs.in");
    let project = Project::library(source);
    project
        .bicd(&["-v"])
        .succeeds()
        .says("with 0 disagreements")
        .never_says("Dropped")
        .never_says("skipped");
    let tests = project.read("tests/bicd/crate_root.rs");
    // The test that takes that branch may go on to remove the journal.
    assert_hits(&source.replace("hit again", ""), &tests);
    assert_holds(&tests, &["`self.seen.contains_key(line)` is true"]);
    assert_holds(
        &tests,
        &[
            r#""port=80")"#,
            r#".file("etc/app.conf", "a")"#,
            r#".variable("APP_MODE", "fast")"#,
            r#"traces.text("a/state/count")"#,
            "assert!(!traces.has(",
            r#".folder("a")"#,
            "ErrorKind::IsADirectory",
            "fn port_gives_err_when_file_is_not_utf_8",
            "ErrorKind::NotFound",
        ],
    );

    assert!(!tests.contains(r#"Path::new("\0")"#), "{tests}");

    let before = project.files();
    let mut test = project.command("cargo");
    test.args(["test", "--test", "bicd", "--", "--test-threads=8"]);
    run(test.env("APP_MODE", "fast").env("TZ", "UTC+9")).succeeds();
    assert_eq!(project.files(), before);
    assert_eq!(project.path("target/tmp").read_dir().unwrap().count(), 0);
    assert_clean(&project);

    let written = files(&project);
    project.write("src/lib.rs", &format!("{source}\n// Changed.\n"));
    project
        .bicd(&[])
        .succeeds()
        .says("0 written")
        .never_says("skipped")
        .never_says("was not run");
    assert_eq!(files(&project), written);

    project.write("src/lib.rs", &source.replace("hit web", "changed"));
    project.bicd(&[]).exits(1).says("now: \"changed\"");
}

#[test]
fn a_path_that_could_leave_the_folder_is_an_effect() {
    let project = project(
        r#"use std::{collections::HashMap, env, fs};
        pub fn whole() -> bool { touch(); true }
        pub fn above() -> bool { fs::write("../above", "").is_ok() }
        pub fn beside() -> bool { fs::write(env::current_dir().unwrap().with_file_name("beside"), "").is_ok() }
        pub fn linked() -> bool { std::os::unix::fs::symlink(CANARY, "link").is_ok() && fs::write("link", "").is_ok() }
        pub fn moved() -> bool { env::set_current_dir("..").is_ok() }
        pub fn by_chance() -> bool {
            let map = HashMap::<u8, u8>::from_iter((0..9).map(|it| (it, it)));
            fs::write(if map.keys().copied().eq((0..9).rev()) { "../rare" } else { "usual" }, "").is_ok()
        }
        pub fn cut() -> bool {
            let path = env::current_dir().unwrap().join("a.txt").display().to_string();
            fs::write(path.split('.').next().unwrap(), "").is_ok()
        }
        pub fn twins() -> bool { fs::create_dir("a").is_ok() | fs::create_dir("A").is_ok() }
        pub fn growing() -> usize { let entries = fs::read_dir(".").unwrap(); let _ = fs::File::create_new("late").map_err(|_| touch()); entries.count() }
        pub fn count() -> usize { env::vars().count() }
        pub fn age() -> bool { fs::metadata(".").unwrap().modified().unwrap().elapsed().is_ok() }
        fn upwards() -> Option<std::path::PathBuf> { env::current_dir().ok()?.ancestors().map(|it| it.join("app.conf")).find(|it| it.is_file()) }
        pub fn found() -> bool { upwards().is_some() }
        pub fn beside_target() -> bool {
            let here = env::current_dir().unwrap();
            fs::read("own").is_ok() & here.ancestors().any(|it| it.ends_with("target") && it.with_file_name("flag").exists())
        }
        pub fn replaced() -> bool { upwards().is_some_and(|it| fs::write(it, "new").is_ok()) }
        pub fn within() -> bool { fs::write(env::temp_dir().join("within"), "").is_ok() }"#,
    );
    project
        .bicd(&[])
        .succeeds()
        .says("skipped `above()`: it has the side effect `std::fs::write`");
    assert_eq!(Suite::of(&project).functions(), ["found", "within"]);
    assert_holds(
        &project.read("tests/bicd/crate_root.rs"),
        &[".file(\"app.conf\""],
    );
    project.tests_pass(&[]);
    assert!(!project.path("canary").exists());
}

#[test]
fn a_changed_helper_is_not_trusted() {
    let project = Project::library(r#"pub fn has() -> bool { std::fs::exists("a").unwrap() }"#);
    project.bicd(&[]).succeeds();
    let helper = project.read("tests/bicd/bicd_isolation.rs");
    let changed = helper.replace(".current_dir(&folder.0)", ".current_dir(\".\")");
    assert_ne!(changed, helper);
    project.write("tests/bicd/bicd_isolation.rs", &changed);
    project
        .bicd(&[])
        .succeeds()
        .says("was not run: side effect");
}

#[test]
fn an_open_region_names_its_cause() {
    let project = project(
        "pub struct Token(u8);
        pub fn spend(token: Token) -> u8 { worth(token.0) }
        fn worth(x: u8) -> u8 { if x > 1 { 2 } else { 3 } }
        pub fn fetch(x: u8) -> u8 {
            let stream = std::net::TcpStream::connect(\"127.0.0.1:1\");
            if stream.is_ok() && x > 1 { 1 } else { 2 }
        }",
    );
    project
        .bicd(&[])
        .succeeds()
        .says("Open 4: no way to build an argument: `Token`")
        .says("src/lib.rs:4: pub fn spend(")
        .says("src/lib.rs:7: let stream = ")
        .says("pass `--allow-effect 'std::net::tcp::TcpStream::connect'`");
}
