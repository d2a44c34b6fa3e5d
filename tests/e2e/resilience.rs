//! It keeps going: failing workers, interrupts, a second run, unwritable folders and damaged files.
#![cfg(target_os = "linux")]

use crate::support::{BINARY, NEEDS_A_SOLVER, Project, faulty, run, within};
use std::fs;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Stdio;

#[test]
fn a_worker_that_crashes_hangs_or_swells_costs_one_function() {
    let project = Project::library(&format!("{NEEDS_A_SOLVER}{}", faulty("later")));
    // The stand-in solver's parent is the worker.
    for (solver, limit, reason) in [
        (
            "kill -KILL $PPID",
            "--timeout=300",
            "the worker crashed: signal: 9",
        ),
        (
            "sleep 600",
            "--timeout=3",
            "the worker passed its time limit of 3 s",
        ),
    ] {
        project.script("solver", solver);
        let ran = project.bicd(&[
            "check",
            "-j1",
            "--solver=./solver",
            limit,
            "--message-format=json",
        ]);
        let ran = ran.succeeds().says(&format!("`hard` left open: {reason}"));
        assert_eq!(ran.findings(), ["dead_branch src/lib.rs:2"]);
    }
    let swollen = project.bicd(&["check", "--solver=./solver", "--memory-limit=1"]);
    swollen
        .succeeds()
        .says("left open: the worker passed its memory limit of 1 MiB");
    project.bicd(&["check"]).succeeds().never_says("left open");
}

#[test]
fn a_driver_that_crashes_costs_one_target_and_is_called_our_bug() {
    let project = Project::library(&faulty("f"));
    project.write("src/main.rs", &(faulty("g") + "fn main() {}"));
    project.bicd(&["setup"]).succeeds();
    let status = project.bicd(&["setup", "--status"]).stdout;
    let real = status
        .lines()
        .find_map(|it| it.strip_prefix("driver: "))
        .unwrap();
    let driver = project.script(
        "driver",
        "[ \"$CARGO_BIN_NAME\" ] && exec \"$REAL\" \"$@\"; echo overflow >&2; kill -KILL $$",
    );
    let ran = run(project
        .bicd_command(&["check", "--message-format=json"])
        .env("BICD_DRIVER", driver)
        .env("REAL", real));
    let ran = ran
        .exits(101)
        .says("the driver failed on `subject`:\noverflow")
        .says("a bug in `cargo bicd`");
    assert_eq!(ran.findings(), ["dead_branch src/main.rs:1"]);
    assert_eq!(project.findings(&[]).len(), 2);
}

fn is_running(process: &str) -> bool {
    let stat = fs::read_to_string(format!("/proc/{process}/stat"));
    stat.is_ok_and(|it| !it.contains(") Z "))
}

#[test]
fn an_interrupt_ends_every_child() {
    let project = Project::library(NEEDS_A_SOLVER);
    let stubborn = project.script(
        "stubborn",
        "trap '' INT TERM; sleep 600 & echo $PPID $$ $! > ids.draft; mv ids.draft ids; wait",
    );
    project.bicd(&["setup"]).succeeds();
    let end_with = |signal: i32| {
        let mut child = project
            .bicd_command(&["check", "-q", "--solver=./stubborn"])
            .spawn()
            .unwrap();
        // A worker of the run before may have restarted the stand-in just before it ended.
        let mut ids = String::new();
        within(300, "the stand-in starts", || {
            ids = fs::read_to_string(project.path("ids")).unwrap_or_default();
            !ids.is_empty() && ids.split_whitespace().all(is_running)
        });
        // SAFETY: `kill` touches no memory.
        unsafe { libc::kill(child.id() as i32, signal) };
        within(2, "the children end", || {
            !ids.split_whitespace().any(is_running)
        });
        fs::remove_file(project.path("ids")).unwrap();
        child.wait().unwrap().code()
    };
    assert_eq!(end_with(libc::SIGINT), Some(130));
    assert_eq!(end_with(libc::SIGKILL), None);
    project.write(
        "build.rs",
        &format!("fn main() {{ std::process::Command::new({stubborn:?}).status().unwrap(); }}"),
    );
    assert_eq!(end_with(libc::SIGTERM), Some(130));
}

#[test]
fn a_second_run_waits_for_the_first() {
    let project = Project::library(&faulty("f"));
    project.write("target/bicd/lock", "");
    let lock = fs::File::open(project.path("target/bicd/lock")).unwrap();
    lock.lock().unwrap();
    let start = |log: &str| {
        let log = fs::File::create(project.path(log)).unwrap();
        project
            .bicd_command(&[])
            .stdout(Stdio::null())
            .stderr(log)
            .spawn()
            .unwrap()
    };
    project.bicd(&["setup"]).succeeds();
    let logs = ["one.log", "two.log"];
    let runs = logs.map(start);
    within(300, "both wait", || {
        logs.iter()
            .all(|it| project.read(it).contains("on this target folder"))
    });
    lock.unlock().unwrap();
    assert!(
        runs.map(|mut it| it.wait().unwrap())
            .iter()
            .all(|it| it.success())
    );
    let wrote_nothing = logs
        .iter()
        .filter(|it| project.read(it).contains(" 0 written"));
    assert_eq!(wrote_nothing.count(), 1);
    project.cargo(&["test", "--test", "bicd"]).succeeds();
}

#[test]
fn a_read_only_tests_folder_is_a_clear_error_that_keeps_the_warnings() {
    const CAP_DAC_OVERRIDE: libc::c_ulong = 1;
    let project = Project::library(&faulty("f"));
    fs::create_dir(project.path("tests")).unwrap();
    run(project.command("chmod").args(["a-w", "tests"])).succeeds();
    let mut command = project.bicd_command(&[]);
    // SAFETY: `prctl` is a bare system call. It makes root obey permissions, as other users do.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_CAPBSET_DROP, CAP_DAC_OVERRIDE);
            Ok(())
        });
    }
    run(&mut command)
        .exits(3)
        .says("tests")
        .says("Permission denied")
        .says("bicd::dead_branch");
    assert_eq!(fs::read_dir(project.path("tests")).unwrap().count(), 0);
}

#[test]
fn a_full_disk_is_a_clear_error_and_the_next_run_recovers() {
    let project = Project::library(&faulty("f"));
    project
        .bicd(&["check", "--html=/dev/full"])
        .exits(3)
        .says("cannot write `/dev/full`: No space left")
        .says("Summary");
    // Under a limit on the size of files, any longer write stops part of the way, as on a full disk.
    project.write("src/lib.rs", &(faulty("f") + &faulty("g")));
    let limited = ["-c", "trap '' XFSZ; ulimit -f 1; exec \"$0\" bicd", BINARY];
    run(project.command("sh").args(limited))
        .exits(3)
        .says("File too large")
        .never_says("a bug in");
    assert!(!project.path("tests").exists());
    assert_eq!(
        project
            .bicd(&["--message-format=json"])
            .succeeds()
            .findings()
            .len(),
        2
    );
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path());
    entries
        .flat_map(|it| {
            if it.is_dir() {
                files_under(&it)
            } else {
                vec![it]
            }
        })
        .collect()
}

#[test]
fn damaged_files_in_the_target_folder_are_made_again() {
    let project = Project::library(&faulty("f"));
    project.write("src/main.rs", "fn main() { subject::f(1); }");
    let expected = project.findings(&[]);
    for (round, kind) in ["/cache/", ".analysis", ".receipt", ".rmeta", "/"]
        .into_iter()
        .enumerate()
    {
        let mut files = files_under(&project.path("target/bicd"));
        files.retain(|it| it.to_string_lossy().contains(kind));
        assert!(!files.is_empty(), "{kind}");
        for file in files {
            let bytes = fs::read(&file).unwrap();
            fs::write(file, &bytes[..bytes.len() / 2]).unwrap();
        }
        project.write(
            "src/main.rs",
            &format!("fn main() {{ subject::f({round}); }}"),
        );
        assert_eq!(project.findings(&[]), expected, "{kind}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn threads_that_cannot_start_slow_a_run_down_or_end_it_clearly() {
    let project = Project::library("pub fn half(x: u8) -> u8 { if x > 9 { x / 2 } else { 0 } }");
    // Root has no limit on threads, so this stands in for one, in our program alone.
    let limit = r#"#define _GNU_SOURCE
        #include <dlfcn.h>
        #include <errno.h>
        #include <stdlib.h>
        #include <string.h>
        int pthread_create(void *thread, void *attributes, void *start, void *argument) {
            static int started;
            int (*real)(void *, void *, void *, void *) = dlsym(RTLD_NEXT, "pthread_create");
            int is_over = !strcmp(program_invocation_short_name, "cargo-bicd") && started++ >= atoi(getenv("THREADS"));
            return is_over ? EAGAIN : real(thread, attributes, start, argument);
        }"#;
    project.write("limit.c", limit).bicd(&["setup"]).succeeds();
    run(project
        .command("cc")
        .args(["-shared", "-fPIC", "limit.c", "-o", "limit.so"]))
    .succeeds();
    for threads in ["0", "3", "8", "13", "18"] {
        _ = fs::remove_dir_all(project.path("tests"));
        _ = fs::remove_dir_all(project.path("target/bicd/cache"));
        let mut command = project.bicd_command(&["-j2"]);
        let ran = run(command
            .env("LD_PRELOAD", project.path("limit.so"))
            .env("THREADS", threads));
        let ran = ran.never_says("panicked").never_says("a bug in");
        assert!(matches!(ran.code, Some(0 | 3)), "{}", ran.output());
        if !ran.output().contains("3 covered") {
            ran.says("ulimit -u");
        }
    }
}
