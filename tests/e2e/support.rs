//! Makes crates in temporary folders, and runs the built `cargo-bicd` on them as a user would.

use serde_json::Value;
use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;

pub const BINARY: &str = env!("CARGO_BIN_EXE_cargo-bicd");

/// A path within this project.
pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A manifest for a package of edition 2021, followed by `rest`.
pub fn manifest(name: &str, rest: &str) -> String {
    format!("[package]\nname = \"{name}\"\nversion = \"0.1.0\"\nedition = \"2021\"\n{rest}\n")
}

/// A function whose branch neither guessing nor simplifying can settle.
pub const NEEDS_A_SOLVER: &str = "pub fn hard(x: u16, y: u16) -> u8 { if (x as u32).wrapping_mul(y as u32) == 1_022_117 { 1 } else { 2 } }\n";

/// One line: a function of this name with one dead branch.
pub fn faulty(name: &str) -> String {
    format!("pub fn {name}(x: u8) -> u8 {{ if x > 9 && x < 5 {{ 1 }} else {{ 2 }} }}\n")
}

/// Polls until the condition holds, and fails after `seconds`.
#[track_caller]
pub fn within(seconds: u64, what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(
            start.elapsed().as_secs() < seconds,
            "{what}: not within {seconds} s"
        );
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// A folder that is removed at the end of the test.
pub struct Project {
    root: PathBuf,
    _folder: TempDir,
}

impl Project {
    pub fn empty() -> Project {
        Project::in_folder("project")
    }

    pub fn in_folder(name: &str) -> Project {
        let folder = tempfile::Builder::new()
            .prefix("bicd-test-")
            .tempdir()
            .unwrap();
        let root = folder.path().canonicalize().unwrap().join(name);
        fs::create_dir(&root).unwrap();
        Project {
            root,
            _folder: folder,
        }
    }

    /// The package `subject`, with this as its `src/lib.rs`.
    pub fn library(source: &str) -> Project {
        let project = Project::empty();
        project
            .write("Cargo.toml", &manifest("subject", ""))
            .write("src/lib.rs", source);
        project
    }

    /// A copy of a folder of this project, without its `target`.
    pub fn copy_of(path: &str) -> Project {
        let project = Project::empty();
        copy_folder(&in_repository(path), &project.root);
        project
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn path(&self, path: &str) -> PathBuf {
        self.root.join(path)
    }

    pub fn write(&self, path: &str, contents: &str) -> &Project {
        fs::create_dir_all(self.path(path).parent().unwrap()).unwrap();
        fs::write(self.path(path), contents).unwrap();
        self
    }

    /// Writes a shell script that can be run.
    #[cfg(unix)]
    pub fn script(&self, path: &str, body: &str) -> PathBuf {
        // A child makes the copy: a file that this process had open could be busy when it is run.
        let draft = format!("{path}.draft");
        self.write(&draft, &format!("#!/bin/sh\n{body}\n"));
        run(self.command("install").args([&draft, path])).succeeds();
        self.path(path)
    }

    #[track_caller]
    pub fn read(&self, path: &str) -> String {
        fs::read_to_string(self.path(path)).unwrap_or_else(|error| panic!("{path}: {error}"))
    }

    /// The text of every file outside `target`, by its path.
    pub fn files(&self) -> BTreeMap<PathBuf, String> {
        let (mut files, mut pending) = (BTreeMap::new(), vec![self.root.clone()]);
        while let Some(path) = pending.pop() {
            if path.is_file() {
                files.insert(path.clone(), fs::read_to_string(path).unwrap());
            } else if !path.ends_with("target") {
                pending.extend(fs::read_dir(path).unwrap().map(|it| it.unwrap().path()));
            }
        }
        files
    }

    /// A program in this folder, free of the settings of the cargo that runs the tests.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(&self.root).stdin(Stdio::null());
        for name in [
            "CARGO_TARGET_DIR",
            "CARGO_BUILD_BUILD_DIR",
            "CARGO_TERM_COLOR",
            "GITHUB_STEP_SUMMARY",
            "NO_COLOR",
            "RUSTFLAGS",
            "RUST_BACKTRACE",
        ] {
            command.env_remove(name);
        }
        command
    }

    /// `cargo bicd` with these arguments, not yet run.
    pub fn bicd_command(&self, arguments: &[&str]) -> Command {
        let mut command = self.command(BINARY);
        command.arg("bicd").args(arguments);
        command
    }

    pub fn bicd(&self, arguments: &[&str]) -> Ran {
        run(&mut self.bicd_command(arguments))
    }

    /// The findings of a `check` that must succeed.
    #[track_caller]
    pub fn findings(&self, flags: &[&str]) -> Vec<String> {
        self.bicd(&[&["check", "--message-format=json"], flags].concat())
            .succeeds()
            .findings()
    }

    pub fn git(&self, arguments: &[&str]) -> Ran {
        let identity = [
            "-c",
            "user.name=test",
            "-c",
            "user.email=test@example.invalid",
        ];
        let mut git = self.command("git");
        git.env("GIT_CONFIG_GLOBAL", "/dev/null")
            .args(identity)
            .args(arguments);
        run(&mut git).succeeds()
    }

    /// The generated tests pass with these flags of `cargo test`, and there is one.
    #[track_caller]
    pub fn tests_pass(&self, flags: &[&str]) -> &Project {
        self.cargo(&[&["test", "--test", "bicd"], flags].concat())
            .succeeds()
            .says("... ok");
        self
    }

    pub fn cargo(&self, arguments: &[&str]) -> Ran {
        run(self.command(env!("CARGO")).args(arguments))
    }
}

pub fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        let copy = to.join(entry.file_name());
        if entry.path().is_file() {
            fs::copy(entry.path(), copy).unwrap();
        } else if entry.file_name() != "target" {
            copy_folder(&entry.path(), &copy);
        }
    }
}

pub fn run(command: &mut Command) -> Ran {
    let output = command
        .output()
        .unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Ran {
        code: output.status.code(),
        stdout: text(&output.stdout),
        stderr: text(&output.stderr),
    }
}

/// A finished command. Each assertion shows all of its output when it fails.
pub struct Ran {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Ran {
        assert_eq!(self.code, Some(code), "\n{}", self.output());
        self
    }

    #[track_caller]
    pub fn succeeds(self) -> Ran {
        self.exits(0)
    }

    /// Asserts that either stream holds the text.
    #[track_caller]
    pub fn says(self, text: &str) -> Ran {
        assert!(
            self.output().contains(text),
            "expected `{text}` in:\n{}",
            self.output()
        );
        self
    }

    #[track_caller]
    pub fn never_says(self, text: &str) -> Ran {
        assert!(
            !self.output().contains(text),
            "unexpected `{text}` in:\n{}",
            self.output()
        );
        self
    }

    pub fn output(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    /// Standard output, which must be all JSON lines.
    pub fn json(&self) -> Vec<Value> {
        let parse =
            |line| serde_json::from_str(line).unwrap_or_else(|error| panic!("{error}: {line}"));
        self.stdout.lines().map(parse).collect()
    }

    /// The findings of `--message-format=json`, each as `dead_branch src/lib.rs:3`.
    pub fn findings(&self) -> Vec<String> {
        let finding = |line: &Value| {
            let lint = line["message"]["code"]["code"]
                .as_str()?
                .strip_prefix("bicd::")?;
            let span = &line["message"]["spans"][0];
            Some(format!(
                "{lint} {}:{}",
                span["file_name"].as_str()?,
                span["line_start"]
            ))
        };
        self.json().iter().filter_map(finding).collect()
    }

    /// The totals of `--message-format=json`.
    #[track_caller]
    pub fn summary(&self) -> Value {
        let summary = self
            .json()
            .into_iter()
            .find(|it| it["reason"] == "bicd-summary");
        summary.unwrap_or_else(|| panic!("no summary in:\n{}", self.output()))
    }
}
