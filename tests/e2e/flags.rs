//! Cargo's conventions: selecting packages, targets and features; filters; settings; output.

use crate::support::{Project, faulty, manifest, run};

/// The library `one` with the binary `tool`, and `two` with a faulty function behind each feature.
fn workspace() -> Project {
    let project = Project::empty();
    let gated = ["usual", "extra"].map(|it| format!("#[cfg(feature = \"{it}\")] {}", faulty(it)));
    project
        .write("Cargo.toml", "[workspace]\nresolver = \"2\"\nmembers = [\"one\", \"two\"]\ndefault-members = [\"one\"]")
        .write("one/Cargo.toml", &manifest("one", ""))
        .write("one/src/lib.rs", &faulty("f"))
        .write("one/src/bin/tool.rs", &(faulty("g") + "fn main() {}"))
        .write("two/Cargo.toml", &manifest("two", "[features]\ndefault = [\"usual\"]\nusual = []\nextra = []"))
        .write("two/src/lib.rs", &gated.concat());
    project
}

#[test]
fn packages_targets_and_features_are_selected_as_by_cargo() {
    let project = workspace();
    let [library, binary, usual, extra] = [
        "one/src/lib.rs:1",
        "one/src/bin/tool.rs:1",
        "two/src/lib.rs:1",
        "two/src/lib.rs:2",
    ]
    .map(|it| format!("dead_branch {it}"));
    for (flags, expected) in [
        ("", vec![&library, &binary]),
        ("--lib -j1 --locked --offline", vec![&library]),
        ("--bin tool", vec![&binary]),
        ("--workspace", vec![&library, &binary, &usual]),
        ("--workspace --exclude one", vec![&usual]),
        ("-p t*@0.1 --features extra", vec![&usual, &extra]),
        ("-p two --all-features", vec![&usual, &extra]),
        (
            "--manifest-path two/Cargo.toml --no-default-features -F extra",
            vec![&extra],
        ),
    ] {
        let found = project.findings(&flags.split_whitespace().collect::<Vec<_>>());
        assert_eq!(Vec::from_iter(&found), expected, "{flags}");
    }
    project
        .bicd(&["check", "-p", "twp"])
        .exits(2)
        .says("did you mean `two`?");
    project
        .bicd(&["check", "--bin", "tol"])
        .exits(2)
        .says("did you mean `tool`?");
    project
        .bicd(&["check", "-F", "absent"])
        .exits(2)
        .says("absent");
    project.bicd(&["check", "-j0"]).exits(2);
    Project::empty()
        .bicd(&["check"])
        .exits(2)
        .says("could not find `Cargo.toml`");
}

#[test]
fn check_writes_only_in_the_target_folder() {
    let project = Project::library(&faulty("f"));
    project
        .bicd(&["check", "--locked", "--target-dir", "elsewhere"])
        .exits(3)
        .says("--locked");
    project.cargo(&["generate-lockfile"]).succeeds();
    project
        .bicd(&["check", "--target-dir", "elsewhere"])
        .succeeds();
    let names = |folder| {
        let entries = std::fs::read_dir(project.path(folder)).unwrap();
        entries
            .map(|it| it.unwrap().file_name().into_string().unwrap())
            .collect::<std::collections::BTreeSet<_>>()
    };
    assert_eq!(
        Vec::from_iter(names(".")),
        ["Cargo.lock", "Cargo.toml", "elsewhere", "src"]
    );
    assert_eq!(Vec::from_iter(names("elsewhere")), ["bicd"]);
}

#[test]
fn functions_and_files_can_be_filtered() {
    let project = Project::library(&(faulty("parse") + &faulty("parse_all") + "pub mod inner;"));
    project.write("src/inner.rs", &faulty("parse"));
    let [parse, all, inner] =
        ["lib.rs:1", "lib.rs:2", "inner.rs:1"].map(|it| format!("dead_branch src/{it}"));
    for (flags, expected) in [
        ("--function parse", vec![&inner, &parse]),
        ("--function inner::parse", vec![&inner]),
        (
            "--function parse* --exclude-function inner",
            vec![&parse, &all],
        ),
        ("--re _all$", vec![&all]),
        ("--exclude-re ^parse", vec![&inner]),
        ("--file src/inner.rs", vec![&inner]),
        ("--exclude-file in*.rs", vec![&parse, &all]),
    ] {
        let found = project.findings(&flags.split(' ').collect::<Vec<_>>());
        assert_eq!(Vec::from_iter(&found), expected, "{flags}");
    }
    project
        .bicd(&["check", "--function", "absent"])
        .exits(2)
        .says("no function matches");
    project
        .bicd(&["check", "--re", "("])
        .exits(2)
        .says("not a regular expression");
}

#[test]
fn a_flag_beats_the_package_which_beats_the_workspace() {
    let project = Project::library(&(faulty("f") + &faulty("g")));
    let set = |workspace: &str, package: &str| {
        let tables =
            format!("[workspace.metadata.bicd]\n{workspace}\n[package.metadata.bicd]\n{package}");
        project.write("Cargo.toml", &manifest("subject", &tables));
    };
    set(
        "lints.dead_branch = \"deny\"\nexclude-functions = [\"g\"]",
        "",
    );
    project.bicd(&["check"]).exits(1).says("denied 1 finding");
    set(
        "lints.dead_branch = \"deny\"",
        "lints.dead_branch = \"allow\"\nunwind = 3\ncalls = \"inline\"",
    );
    assert!(project.findings(&[]).is_empty());
    assert_eq!(project.findings(&["-W", "dead_branch"]).len(), 2);

    for (setting, message) in [
        ("unwnid = 3", "unknown key `unwnid`; did you mean `unwind`?"),
        ("memory_limit = 3", "did you mean `memory-limit`?"),
        ("budget = \"lots\"", "key `budget`: expected a whole number"),
        ("calls = \"inlined\"", "did you mean `inline`?"),
        ("lints.ded_branch = \"deny\"", "did you mean `dead_branch`?"),
        ("files = \"src\"", "expected a list of strings"),
    ] {
        set("", setting);
        project
            .bicd(&["check"])
            .exits(2)
            .says(message)
            .says("[package.metadata.bicd]");
    }
    set("bugdet = 1", "");
    project
        .bicd(&["check"])
        .exits(2)
        .says("[workspace.metadata.bicd]")
        .says("`budget`");
}

#[test]
fn output_is_as_quiet_and_as_plain_as_asked() {
    let project = Project::library(&faulty("f"));
    project
        .bicd(&["check", "-v"])
        .says("Running")
        .says("Solved 1 of 1");
    project
        .bicd(&["check", "-v"])
        .says("Solved 0 of 1")
        .never_says("Checking");
    project
        .bicd(&["check"])
        .says("Summary")
        .never_says("Running")
        .never_says("\x1b")
        .never_says("\r");
    project
        .bicd(&["check", "-q"])
        .says("dead_branch")
        .never_says("Summary")
        .never_says("Finished");
    run(project
        .bicd_command(&["check", "--color=always"])
        .env("NO_COLOR", "1"))
    .says("\x1b[");
}

#[cfg(target_os = "linux")]
#[test]
fn a_terminal_gets_a_progress_bar_and_colour() {
    let project = Project::library(crate::support::NEEDS_A_SOLVER);
    project.script("slow", "sleep 1");
    let on_terminal = |no_color| {
        let mut script = project.command("script");
        script.args([
            "-qec",
            "stty cols 100 rows 30; \"$BICD\" bicd check --solver ./slow",
            "/dev/null",
        ]);
        run(script.envs([
            ("BICD", crate::support::BINARY),
            ("TERM", "xterm"),
            ("NO_COLOR", no_color),
        ]))
        .succeeds()
    };
    on_terminal("").says("] 0/1").says("\x1b[1;92m");
    on_terminal("1").says("] 0/1").never_says("\x1b[1;");
}

#[test]
fn completions_know_the_commands_and_flags() {
    for shell in ["bash", "zsh", "fish"] {
        Project::empty()
            .bicd(&["completions", shell])
            .succeeds()
            .says("explain")
            .says("in-diff");
    }
}

#[test]
fn the_manual_names_every_flag() {
    let manual = ["commands", "setup"]
        .map(|it| {
            std::fs::read_to_string(crate::support::in_repository(&format!("docs/{it}.md")))
                .unwrap()
        })
        .concat();
    for command in [&["--help"][..], &["setup", "--help"]] {
        let help = Project::empty().bicd(command).succeeds().stdout;
        let (_, options) = help.split_once("Usage:").unwrap();
        let words = options.split(|it: char| !it.is_alphanumeric() && it != '-');
        for flag in words.filter(|it| it.starts_with("--")) {
            assert!(manual.contains(flag), "{flag} is not in the manual");
        }
    }
}
