//! A program tries each kind of deed on files, sockets and a process that the test has set up.

use super::child::run_guarded;
use super::{Deed, Ending, Finished, Guards, Limits, Permit};
use std::net::{TcpListener, UdpSocket};
use std::os::unix::net::UnixListener;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;
use std::{fs, io};

struct Bench {
    folder: tempfile::TempDir,
    guards: Guards,
    limits: Limits,
}

impl Bench {
    fn new() -> Bench {
        let (folder, guards) = (tempfile::tempdir().unwrap(), Guards::available());
        assert_eq!(guards.shortfall(), None);
        let bench = Bench {
            folder,
            guards,
            limits: Limits::default(),
        };
        fs::write(bench.path("deeds.rs"), include_str!("deeds.rs.in")).unwrap();
        fs::write(bench.path("precious"), "whole").unwrap();
        fs::create_dir(bench.path("own")).unwrap();
        let mut rustc = Command::new("rustc");
        rustc
            .args(["--edition=2021", "deeds.rs"])
            .current_dir(&bench.folder);
        assert!(rustc.status().unwrap().success());
        bench
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn run(&self, deed: &str, at: impl AsRef<std::ffi::OsStr>, permit: &[Deed]) -> Finished {
        let mut command = Command::new(self.path("deeds"));
        command
            .env("DEED", deed)
            .env("AT", at)
            .current_dir(self.path("own"));
        run_guarded(
            command,
            &Permit::from_iter(permit.to_vec()),
            self.limits,
            self.guards,
        )
        .unwrap()
    }

    /// It is stopped even when every other deed is permitted.
    #[track_caller]
    fn assert_stopped(&self, what: &str, at: &str, deed: Deed) {
        let others = Vec::from_iter(Deed::ALL.into_iter().filter(|&it| it != deed));
        for permit in [&[][..], &others] {
            let finished = self.run(what, at, permit);
            assert!(
                matches!(&finished.ending, Ending::Stopped(it) if it.deed == deed && it.call.is_some()),
                "{what}: {finished:?}"
            );
            assert_eq!(finished.stdout, b"", "{what} went on");
        }
    }

    #[track_caller]
    fn assert_done(&self, what: &str, at: &str, permit: &[Deed]) {
        let finished = self.run(what, at, permit);
        assert!(
            matches!(finished.ending, Ending::Exited(it) if it.success()),
            "{finished:?}"
        );
        assert_eq!(
            (&*finished.stdout, &*finished.stderr),
            (&b"true\n"[..], &b"over\n"[..])
        );
    }
}

#[test]
fn a_change_to_a_file_ends_the_run() {
    let bench = Bench::new();
    let before = fs::metadata(bench.path("precious")).unwrap().permissions();
    for what in [
        "constructor",
        "write",
        "write on a thread",
        "remove",
        "rename",
        "link",
        "make a folder",
        "change the mode",
    ] {
        bench.assert_stopped(what, "../precious", Deed::Write);
    }
    bench.assert_stopped("write", "in the own folder", Deed::Write);

    let open = fs::File::options()
        .append(true)
        .open(bench.path("precious"))
        .unwrap();
    // SAFETY: this takes only numbers.
    unsafe { libc::fcntl(std::os::fd::AsRawFd::as_raw_fd(&open), libc::F_SETFD, 0) };
    assert_eq!(bench.run("write inherited", "", &[]).stdout, b"false\n");

    assert_eq!(fs::read(bench.path("precious")).unwrap(), b"whole");
    assert_eq!(
        fs::metadata(bench.path("precious")).unwrap().permissions(),
        before
    );
    assert_eq!(fs::read_dir(bench.path("own")).unwrap().count(), 0);
    bench.assert_done("write", "../precious", &[Deed::Write]);
}

#[test]
fn reading_ends_the_run_but_in_the_own_folder_and_the_systems() {
    let bench = Bench::new();
    let absolute = bench.path("precious");
    for at in ["../precious", absolute.to_str().unwrap()] {
        let finished = bench.run("read", at, &[]);
        assert!(
            matches!(&finished.ending, Ending::Stopped(it) if it.deed == Deed::Read),
            "{finished:?}"
        );
        bench.assert_done("read", at, &[Deed::Read]);
    }
    for what in ["look", "read"] {
        let ending = bench.run(what, "notes", &[]).ending;
        assert!(matches!(ending, Ending::Stopped(it) if it.deed == Deed::Read));
    }
    fs::write(bench.path("own/notes"), "mine").unwrap();
    bench.assert_done("look", "notes", &[]);
    bench.assert_done("read", "notes", &[]);
    bench.assert_done("read", "/proc/self/maps", &[]);
}

#[test]
fn isolation_opens_only_the_own_folder_and_the_own_program() {
    let (bench, isolated) = (Bench::new(), [Deed::Isolation]);
    for what in ["write", "read", "make a folder", "rename"] {
        bench.assert_done(what, "notes", &isolated);
    }
    bench.assert_done("remove", "moved", &isolated);
    bench.assert_done("start itself", "notes", &isolated);
    let whole = bench.path("precious");
    for at in ["../precious", whole.to_str().unwrap()] {
        for what in [
            "write",
            "read",
            "remove",
            "rename",
            "link",
            "change the mode",
            "start itself",
            "spawn",
        ] {
            let finished = bench.run(what, at, &isolated);
            assert!(
                matches!(finished.ending, Ending::Stopped(_)),
                "{what}: {finished:?}"
            );
        }
    }
    assert_eq!(fs::read(whole).unwrap(), b"whole");
}

#[test]
fn landlock_alone_keeps_writes_in_the_own_folder() {
    let mut bench = Bench::new();
    bench.guards.seccomp = false;
    assert!(
        bench
            .guards
            .shortfall()
            .unwrap()
            .contains("only the interpreter")
    );
    for what in ["constructor", "write", "remove", "rename", "make a folder"] {
        assert_eq!(
            bench.run(what, "../precious", &[]).stdout,
            b"false\n",
            "{what}"
        );
    }
    assert_eq!(fs::read(bench.path("precious")).unwrap(), b"whole");
    bench.assert_done("write", "in the own folder", &[]);
}

#[test]
fn a_connection_ends_the_run() {
    let bench = Bench::new();
    let stream = TcpListener::bind("127.0.0.1:0").unwrap();
    let datagrams = UdpSocket::bind("127.0.0.1:0").unwrap();
    let local = UnixListener::bind(bench.path("socket")).unwrap();
    stream.set_nonblocking(true).unwrap();
    datagrams.set_nonblocking(true).unwrap();
    local.set_nonblocking(true).unwrap();
    let address = stream.local_addr().unwrap().to_string();
    bench.assert_stopped("connect", &address, Deed::Connect);
    bench.assert_stopped(
        "send",
        &datagrams.local_addr().unwrap().to_string(),
        Deed::Connect,
    );
    bench.assert_stopped("connect locally", "../socket", Deed::Connect);
    let errors = [
        stream.accept().err(),
        datagrams.recv(&mut [0]).err(),
        local.accept().err(),
    ];
    assert_eq!(
        errors.map(|it| it.unwrap().kind()),
        [io::ErrorKind::WouldBlock; 3]
    );

    bench.assert_done("connect", &address, &[Deed::Connect]);
    assert!(stream.accept().is_ok());
}

#[test]
fn a_signal_ends_the_run_but_an_abort_is_none() {
    let bench = Bench::new();
    let mut victim = Command::new("sleep").arg("120").spawn().unwrap();
    let id = victim.id().to_string();
    bench.assert_stopped("signal", &id, Deed::Signal);
    assert_eq!(victim.try_wait().unwrap(), None);
    bench.assert_done("signal", &id, &[Deed::Signal]);
    assert_eq!(victim.wait().unwrap().signal(), Some(libc::SIGKILL));

    let ending = bench.run("abort", "", &[]).ending;
    assert!(matches!(ending, Ending::Exited(it) if it.signal() == Some(libc::SIGABRT)));
}

#[test]
fn another_program_ends_the_run_and_a_permitted_one_is_confined_too() {
    let bench = Bench::new();
    let overwrite = "echo changed >../precious";
    for what in ["spawn", "replace", "system"] {
        bench.assert_stopped(what, overwrite, Deed::Execute);
    }
    bench.assert_done("spawn", "true", &[Deed::Execute]);
    let ending = bench.run("spawn", overwrite, &[Deed::Execute]).ending;
    assert!(matches!(ending, Ending::Stopped(it) if it.deed == Deed::Write));
    assert_eq!(fs::read(bench.path("precious")).unwrap(), b"whole");
}

#[test]
fn an_unknown_call_and_each_limit_end_the_run() {
    let mut bench = Bench::new();
    bench.assert_stopped("unshare", "", Deed::Other);
    bench.assert_done("unshare", "", &[Deed::Other]);
    bench.limits.memory = 20 << 20;
    assert_eq!(bench.run("swell", "", &[]).ending, Ending::OutOfMemory);
    bench.limits.time = Duration::from_millis(100);
    assert_eq!(bench.run("wait", "", &[]).ending, Ending::OutOfTime);
}
