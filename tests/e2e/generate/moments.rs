//! Code whose results depend on when it runs, and on what runs beside it.

use super::hazards::project;
use super::{Suite, assert_holds};
use crate::support::manifest;

#[test]
fn a_test_asserts_what_all_times_agree_on() {
    let project = project(
        "use std::time::{Duration, Instant, UNIX_EPOCH};
        fn now() -> u64 { UNIX_EPOCH.elapsed().unwrap().as_secs() }
        #[derive(Debug, PartialEq)] pub struct Receipt { pub issued: u64, pub total: u16 }
        pub fn receipt(price: u8) -> Receipt { Receipt { issued: now(), total: u16::from(price) + 7 } }
        pub fn is_overdue(due: u64) -> &'static str { if due < now() { \"late\" } else { \"early\" } }
        pub fn is_leap_day() -> bool { now() / 86_400 % 1_461 == 789 }
        pub fn is_before_2040() -> bool { now() < 2_208_988_800 }
        pub fn is_quick() -> bool { Instant::now().elapsed() < Duration::from_millis(50) }
        pub fn is_within_an_hour() -> bool { Instant::now().elapsed() < Duration::from_secs(3_600) }
        pub fn is_steady() -> bool { let times = [(); 3].map(|()| Instant::now()); times[2] - times[1] <= (times[1] - times[0]) * 2 }
        pub fn rotate() -> u8 { if now() % 1_000_003 == 0 { touch() } 1 }
        pub fn naps() -> u8 { std::thread::sleep(Duration::from_millis(1)); 1 }
        pub fn oversleeps() -> u8 { std::thread::sleep(Duration::from_secs(1)); 1 }",
    );
    project.bicd(&[]).succeeds().never_says("a bug in");
    assert_eq!(
        Suite::of(&project).functions(),
        ["is_overdue", "is_within_an_hour", "naps", "receipt"]
    );
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_holds(&tests, &["receipt(2).total, 9)", "\"late\"", "\"early\""]);
    assert!(!tests.contains("issued"), "{tests}");
    project.tests_pass(&[]);
    assert!(!project.path("canary").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn a_random_number_costs_only_its_own_assertion() {
    let project = project(
        "#[derive(Debug, PartialEq)] pub struct Ticket { pub id: u8, pub seat: u8 }
        pub fn ticket(seat: u8) -> Ticket { Ticket { id: dice::roll(), seat } }
        pub fn is_lucky() -> bool { dice::roll() == 77 }
        pub fn sampled() -> u8 { if (0..4).all(|_| dice::roll() == 77) { touch() } 1 }
        pub fn has_many_cores() -> bool { std::thread::available_parallelism().is_ok_and(|it| it.get() == 12) }
        pub fn looked_up() -> bool { dice::has(c\"fork\") }",
    );
    let dice = r#"use std::ffi::{CStr, c_char};
        type Source = unsafe extern "C" fn(*mut u8, usize, u32) -> isize;
        extern "C" {
            fn dlsym(library: *const u8, name: *const c_char) -> *const ();
            fn open(path: *const c_char, flags: i32, ...) -> i32;
            fn read(file: i32, into: *mut u8, length: usize) -> isize;
        }
        pub fn has(name: &CStr) -> bool { unsafe { !dlsym(std::ptr::null(), name.as_ptr()).is_null() } }
        pub fn roll() -> u8 {
            let mut byte = 0;
            unsafe {
                match std::mem::transmute::<_, Option<Source>>(dlsym(std::ptr::null(), c"getrandom".as_ptr())) {
                    Some(source) => source(&mut byte, 1, 0),
                    None => read(open(c"/dev/urandom".as_ptr(), 0), &mut byte, 1),
                }
            };
            byte
        }"#;
    project
        .write(
            "Cargo.toml",
            &manifest("subject", "[dependencies]\ndice.path = \"dice\""),
        )
        .write("dice/Cargo.toml", &manifest("dice", ""))
        .write("dice/src/lib.rs", dice)
        .bicd(&[])
        .succeeds()
        .says("skipped `looked_up()`: it has the side effect `dlsym`");
    assert_eq!(Suite::of(&project).functions(), ["ticket"]);
    let tests = project.read("tests/bicd/crate_root.rs");
    assert!(
        tests.contains(".seat, ") && !tests.contains(".id"),
        "{tests}"
    );
    project.tests_pass(&[]);
}

#[test]
fn a_test_asserts_what_all_orders_of_threads_agree_on() {
    let project = project(
        "use std::sync::{Arc, Condvar, Mutex, atomic::{AtomicU8, Ordering::SeqCst}, mpsc};
        use std::{thread, time::Duration};
        pub fn total(a: u8, b: u8) -> u16 {
            let sum = Mutex::new(0);
            thread::scope(|scope| for part in [a, b] { let sum = &sum; scope.spawn(move || *sum.lock().unwrap() += u16::from(part) + 1); });
            sum.into_inner().unwrap()
        }
        pub fn gathered() -> Vec<u8> {
            let (sender, receiver) = mpsc::sync_channel(0);
            for n in [1, 2] { let sender = sender.clone(); thread::spawn(move || sender.send(n)); }
            drop(sender);
            receiver.iter().collect()
        }
        pub fn signalled() -> u8 {
            let pair = Arc::new((Mutex::new(0), Condvar::new()));
            let other = pair.clone();
            thread::spawn(move || { *other.0.lock().unwrap() = 9; other.1.notify_one() });
            let value = *pair.1.wait_while(pair.0.lock().unwrap(), |it| *it == 0).unwrap();
            value
        }
        pub fn survives() -> bool { thread::spawn(|| panic!(\"lost\")).join().is_err() }
        pub fn times_out() -> bool { let (_sender, receiver) = mpsc::channel::<u8>(); receiver.recv_timeout(Duration::from_millis(2)).is_err() }

        pub fn loses_updates() -> u8 {
            let count = AtomicU8::new(0);
            thread::scope(|scope| for _ in 0..2 { scope.spawn(|| count.store(count.load(SeqCst) + 1, SeqCst)); });
            count.into_inner()
        }
        pub fn hopes() -> u8 {
            let done = Arc::new(AtomicU8::new(0));
            let other = done.clone();
            thread::spawn(move || other.store(1, SeqCst));
            thread::sleep(Duration::from_millis(20));
            done.load(SeqCst)
        }
        pub fn polls() -> bool { let other = thread::spawn(|| ()); (0..2_000).any(|_| { thread::yield_now(); other.is_finished() }) }
        pub fn lingers() -> u8 { static LATE: AtomicU8 = AtomicU8::new(0); thread::spawn(|| { thread::sleep(Duration::from_secs(9)); LATE.store(1, SeqCst) }); 1 }
        pub fn may_deadlock() -> u8 {
            let locks = [Mutex::new(1), Mutex::new(2)];
            let both = |first: usize| *locks[first].lock().unwrap() + *locks[1 - first].lock().unwrap();
            thread::scope(|scope| { scope.spawn(|| both(0)); both(1) })
        }
        pub fn in_the_background() -> u8 { thread::spawn(|| { thread::sleep(Duration::from_secs(9)); touch() }); 1 }
        pub fn is_named() -> bool { thread::current().name().is_some() }",
    );
    project.bicd(&[]).succeeds().never_says("a bug in");
    assert_eq!(
        Suite::of(&project).functions(),
        ["gathered", "signalled", "survives", "times_out", "total"]
    );
    let tests = project.read("tests/bicd/crate_root.rs");
    assert!(
        tests.contains(".len(), 2)") && !tests.contains("[0]"),
        "{tests}"
    );
    project.tests_pass(&[]).tests_pass(&["--release"]);
    assert!(!project.path("canary").exists());
}

#[test]
fn tests_share_a_static_only_if_none_can_disturb_another() {
    let project = project(
        "use std::sync::{Mutex, OnceLock, atomic::{AtomicBool, AtomicU32, Ordering::SeqCst}};
        static SQUARES: Mutex<Vec<u16>> = Mutex::new(Vec::new());
        pub fn square(n: u8) -> u16 {
            let (mut known, n) = (SQUARES.lock().unwrap(), u16::from(n % 4));
            if !known.contains(&(n * n)) { known.push(n * n) }
            if n == 3 { 100 } else { n * n }
        }
        static NEXT: AtomicU32 = AtomicU32::new(0);
        #[derive(Debug, PartialEq)] pub struct Job { pub id: u32, pub size: u8 }
        pub fn job(size: u8) -> Job { Job { id: NEXT.fetch_add(1, SeqCst), size } }
        pub fn is_seventh() -> bool { NEXT.fetch_add(1, SeqCst) % 7 == 6 }

        static STACK: Mutex<Vec<u8>> = Mutex::new(Vec::new());
        pub fn depth() -> usize { STACK.lock().unwrap().push(1); let depth = STACK.lock().unwrap().len(); STACK.lock().unwrap().pop(); depth }
        static LOADING: AtomicBool = AtomicBool::new(false);
        pub fn load() -> u8 { static TABLE: OnceLock<u8> = OnceLock::new(); *TABLE.get_or_init(|| { LOADING.store(true, SeqCst); LOADING.store(false, SeqCst); 7 }) }
        pub fn is_loading() -> bool { LOADING.load(SeqCst) }
        thread_local!(static HERE: u8 = const { 0 });
        pub fn is_first_thread() -> bool { static FIRST: OnceLock<usize> = OnceLock::new(); let here = HERE.with(|it| it as *const u8 as usize); *FIRST.get_or_init(|| here) == here }
        static FREE: AtomicU32 = AtomicU32::new(2);
        fn borrow() -> bool { let has = FREE.fetch_update(SeqCst, SeqCst, |it| it.checked_sub(1)).is_ok(); FREE.fetch_add(has.into(), SeqCst); has }
        pub fn read() -> bool { borrow() }
        pub fn write() -> bool { borrow() }
        pub fn erase() -> bool { borrow() }
        static LOCKS: [Mutex<u8>; 2] = [Mutex::new(1), Mutex::new(2)];
        pub fn forwards() -> u8 { let first = LOCKS[0].lock().unwrap(); *first + *LOCKS[1].lock().unwrap() }
        pub fn backwards() -> u8 { let first = LOCKS[1].lock().unwrap(); *first + *LOCKS[0].lock().unwrap() }",
    );
    project.bicd(&[]).succeeds().never_says("a bug in");
    assert_eq!(
        Suite::of(&project).functions(),
        ["is_loading", "job", "square"]
    );
    project.tests_pass(&[]);
}

#[test]
fn a_test_that_cannot_be_interpreted_keeps_its_statics_to_itself() {
    let project = project(
        "use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
        static LEVEL: AtomicU8 = AtomicU8::new(3);
        pub fn configure() { touch(); LEVEL.store(4, SeqCst) }
        pub fn level() -> u8 { LEVEL.load(SeqCst) }
        pub fn plain() -> u8 { 1 }
        pub fn other() -> u8 { 2 }",
    );
    project.bicd(&["--function=plain"]).succeeds();
    let path = "tests/bicd/crate_root.rs";
    project.write(
        path,
        &(project.read(path) + "#[test]\nfn mine() { subject::configure() }\n"),
    );
    project.bicd(&[]).succeeds();
    assert_eq!(Suite::of(&project).functions(), ["other", "plain"]);
}

#[test]
fn a_long_call_that_depends_on_nothing_is_no_obstacle() {
    let project = project(
        r#"use std::sync::OnceLock;
        const PATTERN: &str = r"^[A-Z]{2}-\d{3}$";
        fn classes() -> &'static Vec<Box<(u8, String)>> {
            static ALL: OnceLock<Vec<Box<(u8, String)>>> = OnceLock::new();
            ALL.get_or_init(|| {
                let mut sum = 0u64;
                for n in 0..1_500_000u64 { sum = sum.wrapping_mul(31).wrapping_add(n) }
                vec![Box::new((sum as u8, PATTERN.to_owned())), Box::new((2, "second".to_owned()))]
            })
        }
        pub fn name(index: usize) -> Option<&'static str> { classes().get(index).map(|it| &*it.1).filter(|it| it.len() < 9) }"#,
    );
    project.bicd(&[]).succeeds().says(" 1 open");
    assert_holds(
        &project.read("tests/bicd/crate_root.rs"),
        &["Some(\"second\")"],
    );
    project.tests_pass(&[]);
}

#[test]
#[cfg(target_arch = "x86_64")]
fn assembly_that_is_only_a_comment_is_no_effect() {
    let project = project(
        r#"use std::arch::asm;
        pub fn hidden(mut x: u64) -> u64 { unsafe { asm!("/* {0} */", inout(reg) x) }; x ^ 1 }
        pub fn doubled(mut x: u64) -> u64 { unsafe { asm!("/* */ add {0}, {0} /* */", inout(reg) x) }; x }"#,
    );
    project.bicd(&[]).succeeds();
    assert_eq!(Suite::of(&project).functions(), ["hidden"]);
}
