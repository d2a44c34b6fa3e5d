//! What is lowered for another system runs in the interpreter as it does for this one.

use super::lower;
use cargo_bicd::interpreter::Machine;
use cargo_bicd::lang::ast::Instability;
use cargo_bicd::model::run::{Conditions, Outcome};
use cargo_bicd::setup::{self, Platform};

const SUBJECT: &str = r#"
use std::collections::HashMap;
use std::fs;
use std::sync::{Arc, Condvar, Mutex, OnceLock, RwLock, mpsc};
use std::time::{Duration, Instant, SystemTime};

pub fn map() -> u64 {
    let mut squares: HashMap<u64, u64> = (0..40).map(|it| (it, it * it)).collect();
    squares.retain(|key, _| key % 2 == 1);
    squares.values().sum::<u64>() + squares[&3]
}

pub fn locks() -> u64 {
    static ONCE: OnceLock<u64> = OnceLock::new();
    let (count, table) = (Mutex::new(1), RwLock::new(20));
    *count.lock().unwrap() += *table.read().unwrap();
    let guard = count.lock().unwrap();
    assert!(count.try_lock().is_err());
    let (guard, wait) = Condvar::new().wait_timeout(guard, Duration::from_millis(2)).unwrap();
    assert!(wait.timed_out());
    let (_sender, receiver) = mpsc::channel::<u8>();
    assert!(receiver.recv_timeout(Duration::from_millis(2)).is_err());
    *guard + ONCE.get_or_init(|| 300)
}

pub fn clock() -> u64 {
    let start = Instant::now();
    std::thread::sleep(Duration::from_millis(5));
    assert!(start.elapsed() >= Duration::from_millis(5));
    1970 + SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs() / 31_556_952
}

pub fn file() -> u64 {
    fs::create_dir("notes").unwrap();
    fs::write("notes/a", "hel").unwrap();
    let mut file = fs::File::options().append(true).open("notes/a").unwrap();
    std::io::Write::write_all(&mut file, b"lo").unwrap();
    file.sync_all().unwrap();
    assert_eq!(fs::read_to_string("notes/a").unwrap(), "hello");
    assert_eq!(fs::File::create_new("notes/a").unwrap_err().kind(), std::io::ErrorKind::AlreadyExists);
    assert_eq!(fs::remove_dir("notes").unwrap_err().kind(), std::io::ErrorKind::DirectoryNotEmpty);
    let entry = fs::read_dir("notes").unwrap().next().unwrap().unwrap();
    assert!(entry.file_name() == "a" && entry.file_type().unwrap().is_file());
    fs::metadata(entry.path()).unwrap().len()
}

pub fn threads() -> u64 {
    let shared = Arc::new((Mutex::new(0), Condvar::new()));
    let other = Arc::clone(&shared);
    let thread = std::thread::spawn(move || {
        *other.0.lock().unwrap() = 7;
        other.1.notify_one();
    });
    let value = *shared.1.wait_while(shared.0.lock().unwrap(), |it| *it == 0).unwrap();
    thread.join().unwrap();
    value
}
"#;

const CASES: [(&str, u128); 5] = [
    ("map", 10_669),
    ("locks", 321),
    ("clock", 2027),
    ("file", 5),
    ("threads", 7),
];

/// `effects` are the cases that the system has no model for, each with the effect that stops it.
fn runs_alike(triple: &str, effects: &[(&str, &str)]) {
    let host = setup::prepare(Default::default()).unwrap();
    let platform = Platform::named(&host.toolchain, triple).unwrap();
    let tools = host.for_platform(&platform, Default::default()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("subject.rs"), SUBJECT).unwrap();
    let entries = CASES.map(|(name, _)| {
        format!(
            "pub fn bicd_entry_{name}() {{
                if {} {{ bicd_models::isolation::enter_isolation(Vec::new(), Vec::new()) }}
                bicd_emit(subject::{name}().into())
            }}",
            name == "file"
        )
    });
    let program = lower(&tools, folder.path(), &entries.concat());
    for (name, expected) in CASES {
        let entry = program.find(&format!("bicd_entry_{name}")).unwrap();
        let run = Machine::new(&program).run(entry, &[], Conditions::default());
        match effects.iter().find(|it| it.0 == name) {
            Some((_, effect)) => assert_eq!(run.outcome, Outcome::Effect(effect.to_string())),
            None => assert_eq!(
                (run.outcome, run.emitted),
                (Outcome::Returned, vec![expected]),
                "{name}"
            ),
        }
        assert!(name != "clock" || run.unstable.contains(&Instability::Clock));
    }
}

#[test]
fn on_arm64_linux() {
    runs_alike("aarch64-unknown-linux-gnu", &[]);
}

#[test]
fn on_macos() {
    runs_alike("aarch64-apple-darwin", &[]);
}

#[test]
fn on_windows() {
    let effects = [("file", "std::fs::create_dir"), ("threads", "SetLastError")];
    runs_alike("x86_64-pc-windows-msvc", &effects);
}
