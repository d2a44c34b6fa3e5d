//! A run that is cut short keeps what it has, and a later one does only what is left or what an edit has touched.

use crate::support::{NEEDS_A_SOLVER, Project, manifest};

/// Each has a branch that nothing finds, so a whole search takes minutes.
fn endless() -> Project {
    let function = |number: u64| {
        format!(
            "pub fn digest_{number}(text: &str) -> u8 {{
                let hash = text.bytes().fold({number}u64, |all, it| (all ^ it as u64).wrapping_mul(all | 3).rotate_left(23));
                if hash == 0x1234_5678_9abc_def1 {{ 1 }} else {{ 2 }}
            }}\n"
        )
    };
    Project::library(&String::from_iter((1..=60).map(function)))
}

#[test]
fn a_time_limit_ends_with_the_tests_so_far() {
    let project = endless();
    let limits = ["4", "8", "16", "32", "64", "128"].into_iter();
    let mut runs = limits.map(|it| project.bicd(&["--time-limit", it]).succeeds());
    let ran = runs.find(|it| !it.output().contains("Tests 0 written"));
    ran.unwrap().says("the run was cut short").says("run again");
    project.tests_pass(&[]);
    project.bicd(&["--time-limit", "0"]).exits(2);
}

#[cfg(target_os = "linux")]
#[test]
fn an_interrupt_writes_the_tests_so_far_and_the_next_run_goes_on() {
    use std::os::unix::process::CommandExt;
    let project = endless();
    let interrupted = || {
        let log = std::fs::File::create(project.path("log")).unwrap();
        let mut command = project.bicd_command(&["-v"]);
        let mut child = command.stderr(log).process_group(0).spawn().unwrap();
        crate::support::within(600, "the search begins", || {
            project.read("log").contains("Began")
        });
        // SAFETY: `kill` touches no memory. Like a terminal's Ctrl-C, this goes to the children too.
        unsafe { libc::kill(-(child.id() as i32), libc::SIGINT) };
        assert_eq!(child.wait().unwrap().code(), Some(130));
        project.read("log")
    };
    let log = interrupted();
    assert!(
        log.contains("Began 60 calls") && log.contains("60 written"),
        "{log}"
    );
    project.tests_pass(&[]);
    let log = interrupted();
    assert!(
        log.contains("Began 0 calls") && log.contains("Checked 0 kept"),
        "{log}"
    );
}

#[test]
fn the_summary_says_which_method_won_the_regions() {
    let project = Project::library(&NEEDS_A_SOLVER.replace("1_022_117", "3_600_719_987"));
    let won = &project
        .bicd(&["--message-format=json"])
        .succeeds()
        .summary()["won"];
    let count = |method: &str| won[method].as_u64().unwrap();
    assert_eq!((count("concrete"), count("along") + count("cover")), (2, 1));
    std::fs::remove_dir_all(project.path("tests")).unwrap();
    project
        .bicd(&[])
        .succeeds()
        .says("Won 2 regions by concrete execution");
    project.bicd(&[]).succeeds().never_says("Won");
}

#[test]
fn an_edit_checks_only_the_tests_that_it_can_affect() {
    let source = r#"const BASE: u8 = 10;
        fn helper() -> u8 { 20 }
        #[allow(dead_code)]
        fn spare() -> u8 { 30 }
        pub fn caller() -> u8 { helper() }
        pub fn based() -> u8 { BASE }
        pub fn included() -> &'static str { include_str!("text") }
        pub fn chosen() -> u8 { #[cfg(feature = "other")] return spare(); #[cfg(not(feature = "other"))] 30 }"#;
    let project = Project::library(source);
    project
        .write("Cargo.toml", &manifest("subject", "[features]\nother = []"))
        .write("src/text", "old");
    project.bicd(&[]).succeeds().says("4 written");
    let after = |from: &str, to: &str| {
        project
            .write("src/lib.rs", &source.replace(from, to))
            .bicd(&["-v"])
    };

    let ran = after("{ 20 }", "{\n 21 - 1 }").succeeds();
    ran.says("Checked 1 kept test ")
        .says("0 written, 4 kept")
        .says("5 covered");
    after("{ 20 }", "{ 21 }")
        .exits(1)
        .says("Checked 1 kept test ")
        .says("now: 21");
    after("= 10", "= 11")
        .exits(1)
        .says("Checked 4 kept tests")
        .says("now: 11");
    let both = source
        .replace("{ 20 }", "{\n 21 - 1 }")
        .replace("{ 30 }", "{ 31 }");
    let ran = project
        .write("src/lib.rs", &both)
        .bicd(&["-v"])
        .succeeds()
        .says("Checked 1 kept test ");
    ran.says("does not pass with the features `other`");
    project.write("src/text", "new");
    after("{ 20 }", "{ 20 }").exits(1).says(r#"now: "new""#);
}

#[test]
fn a_change_that_is_in_no_body_checks_every_test() {
    let project = Project::library(
        r#"include!(concat!(env!("OUT_DIR"), "/made.rs"));
        #[cfg(wide)] const WIDTH: u8 = 64;
        #[cfg(not(wide))] const WIDTH: u8 = 32;
        pub fn width() -> u8 { WIDTH }"#,
    );
    let script = r#"fn main() {
        let number = std::fs::read_to_string("number").unwrap();
        let made = format!("const N: u8 = {number};\npub fn number() -> u8 {{ N }}");
        std::fs::write(std::env::var("OUT_DIR").unwrap() + "/made.rs", made).unwrap();
        println!("cargo::rustc-check-cfg=cfg(wide)");
        if std::fs::exists("wide").unwrap() { println!("cargo::rustc-cfg=wide") }
    }"#;
    project.write("build.rs", script).write("number", "10");
    project.bicd(&[]).succeeds().says("2 written");
    project
        .write("number", "11")
        .bicd(&[])
        .exits(1)
        .says("now: 11");
    project
        .write("number", "10")
        .write("wide", "")
        .bicd(&[])
        .exits(1)
        .says("now: 64");
}

#[test]
fn moved_lines_check_every_test_where_any_file_asks_for_a_line() {
    let project = Project::library("#[macro_use] mod place;\nmod user;\npub use user::line;");
    project.write("src/place.rs", "macro_rules! here { () => { line!() } }");
    project
        .write("src/user.rs", "\npub fn line() -> u32 { here!() }")
        .bicd(&[])
        .succeeds();
    project
        .write("src/user.rs", "\n\npub fn line() -> u32 { here!() }")
        .bicd(&[])
        .exits(1)
        .says("now: 3");
}

#[test]
fn an_edit_opens_the_way_into_a_function_that_had_given_up() {
    let source = |key: &str| {
        format!(
            "fn inner(x: u16, y: u16) -> u8 {{ if x as u32 * y as u32 == 3_600_719_987 {{ 1 }} else {{ 2 }} }}
             pub fn outer(x: u16, y: u16) -> u8 {{ inner({key}, y) }}"
        )
    };
    let project = Project::library(&source("x & 1"));
    project.bicd(&[]).succeeds().says("1 open");
    project
        .write("src/lib.rs", &source("x"))
        .bicd(&["--bless"])
        .succeeds()
        .says("0 open");
}
