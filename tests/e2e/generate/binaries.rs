//! Tests that run a binary's `main`.

use super::{Suite, assert_clean, assert_hits, assert_holds, files};
use crate::support::{Project, manifest};

fn binary(rest: &str, source: &str) -> Project {
    let project = Project::empty();
    project
        .write("Cargo.toml", &manifest("my-tool", rest))
        .write("src/main.rs", source);
    project
}

/// Without what rustfmt may put between two calls.
fn tests_of(project: &Project, module: &str) -> String {
    let text = project.read(&format!("tests/bicd/{module}.rs"));
    text.replace("\n        .", ".")
}

#[test]
fn main_gets_its_arguments_files_variables_and_input() {
    let seal = (1..9).fold(7u64, |a, b| a.wrapping_mul(6_364_136_223_846_793_005) ^ b);
    let seal = seal.wrapping_mul(seal).rotate_left(9) % 1_000_003;
    let source = include_str!("notes.rs.in").replace("SEAL", &seal.to_string());
    let project = binary("", &source);
    project
        .bicd(&["-v"])
        .succeeds()
        .says("with 0 disagreements")
        .says("the program panics: attempt to divide by zero")
        .says("the command is `my-tool share 0`")
        .says("skipped `my-tool serve`: it has the side effect `std::net::tcp::TcpListener::bind`")
        .says("skipped `my-tool edit`: it has the side effect `std::process::Command::")
        .says("skipped `my-tool spin`: it hangs");
    let tests = tests_of(&project, "bin_my_tool");
    assert_hits(&source, &tests);
    assert_holds(
        &tests,
        &[
            r#"Program::new(env!("CARGO_BIN_EXE_my-tool"))"#,
            r#".after(&["init"]).run(&["check"])"#,
            r#".variable("GREETING", "formal")"#,
            r#"assert_like(&output.stdout, "hit at [*] s\n");"#,
            r#""hit plain, version [*]\n""#,
            r#"assert_eq!(output.text("mark"), "hit home");"#,
            "sorted(&output.stdout)",
            "assert_eq!(output.status, 64);",
        ],
    );
    assert_holds(
        &tests_of(&project, "bin_my_tool_likely_bugs"),
        &[r#"&["share", "0"]"#],
    );
    assert!(!tests.contains(r#"&["edit"]"#) && !tests.contains(r#"&["serve"]"#));
    project.tests_pass(&[]).tests_pass(&["--release"]);
    assert_clean(&project);
    let left = std::fs::read_dir(project.path("target/tmp")).unwrap();
    assert_eq!(left.count(), 0);

    let before = files(&project);
    project.write("src/main.rs", &format!("{source}// A comment.\n"));
    project.bicd(&[]).succeeds().says("0 written");
    assert_eq!(files(&project), before);
    project.write("src/main.rs", &source.replace("hit usage", "hit help"));
    project.bicd(&[]).exits(1).says(r#"was: "hit usage\n""#);
    project.bicd(&["--bless"]).succeeds().says("Blessing");
    assert_holds(&tests_of(&project, "bin_my_tool"), &["hit help"]);
}

#[test]
fn each_target_has_its_own_tests_and_main_covers_what_the_library_leaves() {
    let rest = "[features]\nadmin = []\n[[bin]]\nname = \"admin\"\nrequired-features = [\"admin\"]";
    let project = binary(rest, "fn main() { my_tool::run() }");
    let library = r#"
        pub fn double(x: u8) -> u16 { u16::from(x) * 2 }
        pub fn run() { if std::env::args().any(|it| it == "--loud") { println!("hit loud") } }
    "#;
    project
        .write("src/lib.rs", library)
        .write("src/bin/admin.rs", r#"fn main() { println!("hit admin") }"#);
    project.bicd(&["--lib"]).succeeds();
    assert_eq!(Suite::of(&project).functions(), ["double"]);
    project.bicd(&[]).succeeds().never_says("Open");
    assert_hits(library, &tests_of(&project, "bin_my_tool"));
    assert!(!project.path("tests/bicd/bin_admin.rs").exists());

    project
        .bicd(&["--bin=admin", "--features=admin"])
        .succeeds()
        .says("1 written");
    assert_holds(
        &tests_of(&project, "bin_admin"),
        &[r#"#[cfg(feature = "admin")]"#, "hit admin"],
    );
    project.tests_pass(&[]).tests_pass(&["--all-features"]);

    project.write(
        "src/main.rs",
        "fn main() { my_tool::run(); std::process::exit(3) }",
    );
    project.bicd(&["--lib"]).succeeds();
    project
        .bicd(&["--bins"])
        .exits(1)
        .says("bin_my_tool.rs` now fails");
}

#[test]
fn clap_tells_the_command_line_and_a_server_on_tokio_never_binds() {
    let dependencies = r#"
        [dependencies]
        clap = { version = "4", default-features = false, features = ["std", "help", "usage"] }
        tokio = { version = "1", features = ["macros", "net", "rt-multi-thread", "signal", "time"] }
    "#;
    let source = r#"
        use clap::{Arg, ArgAction, Command, value_parser};

        #[tokio::main]
        async fn main() {
            let port = Arg::new("port").long("port").required(true).value_parser(value_parser!(u16));
            let style = Arg::new("style").long("style").value_parser(["short", "wide"]).default_value("short");
            let path = Arg::new("input").required(true).value_parser(value_parser!(std::path::PathBuf));
            let matches = Command::new("tool")
                .subcommand(Command::new("serve").arg(port))
                .subcommand(Command::new("show").args([style, path, Arg::new("all").short('a').action(ArgAction::SetTrue)]))
                .get_matches();
            match matches.subcommand() {
                Some(("serve", it)) => match *it.get_one::<u16>("port").unwrap() {
                    0..=79 => eprintln!("hit low port"),
                    port => drop(tokio::net::TcpListener::bind(("127.0.0.1", port)).await),
                },
                Some((_, it)) => match std::fs::read_to_string(it.get_one::<std::path::PathBuf>("input").unwrap()) {
                    Ok(text) if it.get_flag("all") && text.contains(',') => println!("hit all"),
                    Ok(_) if it.get_one::<String>("style").unwrap() == "wide" => println!("hit wide"),
                    _ => {}
                },
                None => Command::new("tool").error(clap::error::ErrorKind::MissingSubcommand, "none").exit(),
            }
        }
    "#;
    let project = binary(dependencies, source);
    project
        .bicd(&["-v"])
        .succeeds()
        .says("with 0 disagreements")
        .says("skipped `my-tool serve --port ");
    let tests = tests_of(&project, "bin_my_tool");
    assert_hits(source, &tests);
    assert_holds(
        &tests,
        &[
            r#".file("input.txt", "#,
            r#""--style", "wide""#,
            "assert!(!output.stderr.is_empty());",
        ],
    );
    assert!(!tests.contains("error:"));
    project.tests_pass(&[]);
}

#[test]
fn structopt_tells_the_command_line_too() {
    let dependencies =
        "[dependencies]\nstructopt = { version = \"0.3\", default-features = false }";
    let source = r#"
        use structopt::StructOpt;

        #[derive(StructOpt)]
        enum Task {
            Count {
                #[structopt(short)]
                lines: bool,
                #[structopt(long, possible_values = &["Up", "Down"])]
                round: String,
                input: std::path::PathBuf,
            },
        }

        fn main() {
            let Task::Count { lines, round, input } = Task::from_args();
            if lines && round.len() == 4 && std::fs::read(input).is_ok() {
                println!("hit all");
            }
        }
    "#;
    let project = binary(dependencies, source);
    project
        .bicd(&["-v"])
        .succeeds()
        .says("with 0 disagreements");
    let tests = tests_of(&project, "bin_my_tool");
    assert_hits(source, &tests);
    assert_holds(&tests, &[r#""--round", "Down""#, r#""-l""#]);
}

#[test]
fn a_command_that_could_go_otherwise_elsewhere_gets_no_test() {
    let source = r#"
        use std::{collections::HashSet, env, fs, io, os::fd::AsRawFd, path::PathBuf, time};

        unsafe extern "C" {
            fn sysconf(name: i32) -> i64;
            fn mmap(at: usize, size: usize, rights: i32, flags: i32, file: i32, offset: i64) -> *const u8;
        }

        fn mapped() -> io::Result<*const u8> {
            fs::write("a", "x")?;
            Ok(unsafe { mmap(0, 1, 1, 1, fs::File::open("a")?.as_raw_fd(), 0) })
        }

        fn main() -> io::Result<()> {
            match env::args().nth(1).as_deref() {
                Some("peek") => println!("hit mapped {}", unsafe { *mapped()? }),
                Some("spoil") => {
                    let first = mapped()?;
                    fs::write("a", "y")?;
                    println!("miss {}", unsafe { *first });
                }
                Some("pages") => println!("miss {}", unsafe { sysconf(30) }),
                Some("order") => match regex::first(HashSet::<u32>::from_iter(0..300)) {
                    Some(7) => drop(std::process::Command::new("true").status()),
                    _ => println!("miss"),
                },
                Some("climb") => {
                    let here = env::current_dir()?;
                    let is_rare = time::UNIX_EPOCH.elapsed().unwrap().subsec_nanos() == 123_456_789;
                    let folder: PathBuf = if is_rare { here.components().take(3).collect() } else { here };
                    fs::write(folder.join("log"), "miss")?;
                }
                _ => {}
            }
            Ok(())
        }
    "#;
    let project = binary("[dependencies]\nregex = { path = \"regex\" }", source);
    project
        .write("regex/Cargo.toml", &manifest("regex", ""))
        .write(
            "regex/src/lib.rs",
            "pub fn first<I: IntoIterator>(all: I) -> Option<I::Item> { all.into_iter().next() }",
        );
    project
        .bicd(&["-v"])
        .succeeds()
        .says("with 0 disagreements")
        .says("side effect: std::process::Command::new")
        .says("side effect: a path outside the test's folder")
        .says("it depends on the processor's features");
    let tests = tests_of(&project, "bin_my_tool");
    assert_hits(source, &tests);
    assert!(!tests.contains("miss"), "{tests}");
}
