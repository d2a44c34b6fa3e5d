//! How the tests read, and which slips they catch.

use super::slips::assert_notices;
use super::{assert_clean, assert_holds};
use crate::support::Project;

const SOURCE: &str = r#"#[derive(Debug)]
pub struct Queue<T> { items: Vec<T>, origin: std::net::Ipv4Addr }
impl<T: PartialEq> Queue<T> {
    #[deprecated]
    pub fn empty() -> Self { Self::new() }
    #[allow(clippy::new_without_default)]
    pub fn new() -> Self { Queue { items: Vec::new(), origin: [0; 4].into() } }
    pub fn push(&mut self, item: T) { self.items.push(item); }
    pub fn clear(&mut self) { self.items.clear(); }
    pub fn turn(&mut self) { self.items.reverse(); }
    pub fn contains(&self, item: &T) -> bool { self.items.contains(item) && self.origin.is_unspecified() }
    pub fn sizes(&self) -> (usize, Option<usize>) { (self.items.len(), Some(self.items.len())) }
    pub fn iter(&self) -> impl Iterator<Item = &T> { self.items.iter() }
}
pub fn label(first: &str, last: &str) -> String { format!("{last}{first}") }
pub fn size(grams: u32) -> u8 { if grams < 500 { 1 } else if grams < 900 { 2 } else { 3 } }
pub fn port(text: &str) -> Result<u16, String> { text.parse().map_err(|it| format!("bad port: {it}")) }
"#;

#[test]
fn tests_are_short_and_notice_lost_work() {
    let project = Project::library(SOURCE);
    project.bicd(&[]).succeeds();
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_holds(
        &tests,
        &[
            "let mut queue = Queue::new();",
            "for (grams, expected) in [",
            "starts_with(\"bad port:\")",
        ],
    );
    for unwanted in [
        "2i32",
        "invalid digit",
        "cannot parse",
        "_2()",
        "label(\"\"",
        ", \"\")",
    ] {
        assert!(!tests.contains(unwanted), "`{unwanted}` in:\n{tests}");
    }
    assert_eq!(tests.matches("::empty()").count(), 1, "{tests}");
    assert_eq!(tests.matches(".clear()").count(), 1, "{tests}");
    assert!(tests.lines().all(|it| it.len() <= 100), "{tests}");
    assert_clean(&project);
    let slips = [
        ("self.items.clear();", ""),
        ("self.items.reverse();", ""),
        ("self.items.contains(item)", "false"),
        ("(self.items.len(), Some(self.items.len()))", "(0, Some(0))"),
        ("{last}{first}", "{first}{last}"),
    ];
    assert_notices(&project, &slips);
}

#[test]
fn a_value_that_is_used_once_has_no_name_and_a_row_has_one_line() {
    let project = Project::library(
        r#"#[derive(Debug, PartialEq)]
pub struct Span { pub first_line: u32, pub last_line: u32, pub is_open: bool }
pub fn spans(count: u8) -> Vec<Span> {
    let span = |first_line| Span { first_line, last_line: first_line + 9, is_open: count > 3 };
    vec![span(1), span(20), span(40)]
}
pub struct Dial(u8);
impl Dial {
    pub fn at(notch: u8) -> Dial { Dial(notch) }
    pub fn exceeds(&self, other: &Dial) -> bool { self.0 > other.0 }
}
"#,
    );
    project.bicd(&[]).succeeds();
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_holds(
        &tests,
        &[
            "#[rustfmt::skip]",
            "Span { first_line: 20, last_line: 29, is_open: ",
            ").exceeds(&Dial::at(",
        ],
    );
    assert_clean(&project);
    project.bicd(&[]).succeeds();
    assert_eq!(project.read("tests/bicd/crate_root.rs"), tests);
}

#[test]
fn code_that_only_one_instance_or_set_up_runs_is_covered() {
    let project = Project::library(
        r#"struct Secret(u8);
impl Clone for Secret { fn clone(&self) -> Self { Secret(self.0.wrapping_add(1)) } }
#[derive(Clone)]
pub struct Vault(Secret);
impl Vault {
    pub fn with(code: u8) -> Vault { Vault(Secret(code)) }
    pub fn code(&self) -> u8 { self.0.0 }
    pub fn label(&self) -> Label<&'static str> { Label("vault", self.0.0) }
}
pub struct Label<T>(T, u8);
impl<T> Label<T> {
    pub fn into_parts(self) -> (T, u8) { (self.0, self.1) }
}
fn whole(vault: &Vault, other: i64) -> bool { i64::from(vault.code()) == other }
fn real(vault: &Vault, other: f64) -> bool { f64::from(vault.code()) == other }
macro_rules! compares {
    ($($with:ident [$($ty:ty)*])*) => { $($(
        impl PartialEq<$ty> for Vault { fn eq(&self, other: &$ty) -> bool { $with(self, (*other).into()) } }
    )*)* };
}
compares!(whole[i8 i16 i32 u8 u16 u32] real[f32]);
pub fn month(text: &[u8]) -> u8 {
    match text { b"-January-" => 1, b"-February-" => 2, b"-September-" => 9, b"-November-" => 11, _ => 0 }
}
"#,
    );
    project.bicd(&[]).succeeds();
    assert_holds(
        &project.read("tests/bicd/crate_root.rs"),
        &[
            ".clone()",
            ".into_parts()",
            "f32",
            "-February-",
            "-September-",
        ],
    );
    assert_clean(&project);
}

#[test]
fn a_setter_is_covered_by_the_call_that_shows_its_work() {
    let project = Project::library(
        r#"#[derive(Default)]
pub struct Letter { lines: Vec<u8>, margin: u8 }
impl Letter {
    pub fn indent(&mut self, margin: u8) { self.margin = if margin > 40 { 40 } else { margin } }
    pub fn add(&mut self, length: u8) -> bool {
        if self.lines.last() == Some(&length) { return false }
        self.lines.push(length);
        true
    }
    pub fn into_widths(self) -> Vec<u16> { self.lines.iter().map(|&it| u16::from(it) + u16::from(self.margin)).collect() }
}
"#,
    );
    project
        .bicd(&[])
        .succeeds()
        .says("8 covered, 0 dead, 0 doomed, 0 open");
    assert_holds(
        &project.read("tests/bicd/crate_root.rs"),
        &["letter.indent(", "assert!(!letter.add("],
    );
    assert_clean(&project);
}

#[test]
fn cases_share_a_table_unless_they_leave_state() {
    let project = Project::library(
        "use std::{cell::*, sync::OnceLock};
static EXEMPT: OnceLock<Vec<u32>> = OnceLock::new();
pub fn size(grams: u32) -> u8 {
    if EXEMPT.get_or_init(Vec::new).contains(&grams) || grams < 500 { 1 } else if grams < 900 { 2 } else { 3 }
}
thread_local! { static ROOM: OnceCell<u8> = const { OnceCell::new() }; }
pub fn triple(byte: u8) -> u32 {
    ROOM.with(|it| _ = it.get_or_init(|| if byte > 200 { 64 } else { 8 }));
    u32::from(byte) * 3
}
",
    );
    project.bicd(&[]).succeeds();
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_holds(&tests, &["for (grams, expected) in ["]);
    assert!(!tests.contains("for (byte"), "{tests}");
    assert_clean(&project);
}

#[test]
fn rows_that_share_a_long_result_name_it_once() {
    let project = Project::library(
        r#"macro_rules! or_zero { ($e:expr) => { match $e { Some(it) => it, None => 0 } }; }
pub enum Parcel { WithinTheCity(u8), WithinTheCountry(u8), AcrossTheBorder(u8), AcrossTheOcean(u8), AcrossTheDesert(u8), AcrossTheAlps(u8), Here }
pub fn advice(parcel: Parcel) -> &'static str {
    const LATER: &str = "we cannot take this parcel today, so please come back tomorrow morning";
    match parcel {
        Parcel::WithinTheCity(_) => LATER,
        Parcel::WithinTheCountry(_) => LATER,
        Parcel::AcrossTheBorder(_) => LATER,
        Parcel::AcrossTheOcean(_) => LATER,
        Parcel::AcrossTheDesert(_) => LATER,
        Parcel::AcrossTheAlps(_) => LATER,
        Parcel::Here => "keep it",
    }
}
pub fn desk(counter: &str) -> &'static str {
    match counter {
        "the-counter-0" | "the-counter-2" | "the-counter-4" | "the-counter-6" | "the-counter-8" | "the-counter-10" => {
            "upstairs, past the long row of lockers, behind the second door on the left"
        }
        "the-counter-1" | "the-counter-3" | "the-counter-5" | "the-counter-7" | "the-counter-9" | "the-counter-11" => {
            "downstairs, past the long row of lockers, behind the second door on the left"
        }
        _ => "",
    }
}
pub fn floor(level: Option<u8>) -> u8 { match or_zero!(level) { 7 => 1, 9 => 2, _ => 3 } }
"#,
    );
    project.bicd(&[]).succeeds();
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_eq!(tests.matches("tomorrow morning").count(), 1, "{tests}");
    assert_holds(&tests, &["`or_zero!(level)` matches `7`"]);
    assert_holds(&tests, &["_with_upstairs()", "_with_downstairs()"]);
    assert_clean(&project);
}

#[test]
fn a_shorter_test_makes_the_same_calls_in_the_same_order() {
    let project = Project::library(
        r#"thread_local! { static NEXT: std::cell::Cell<u32> = const { std::cell::Cell::new(0) }; }
fn tick() -> u32 { NEXT.replace(NEXT.get().wrapping_add(1)) }
pub struct Ticket(u32);
impl Ticket { pub fn issue() -> Ticket { Ticket(tick()) } }
pub struct Stamp(u32);
impl Stamp { pub fn now() -> Option<Stamp> { Some(Stamp(tick())) } }
pub fn gap(ticket: &Ticket, stamp: &Stamp) -> u32 { ticket.0.abs_diff(stamp.0) }
pub fn lead(ticket: Ticket, stamp: &Stamp) -> bool { ticket.0 < stamp.0 }
pub fn race(pair: (Ticket, &mut Ticket)) -> bool { pair.0.0 < pair.1.0 }
pub fn shelves() -> Vec<Vec<String>> { vec![Vec::new()] }
pub struct Pages(usize);
impl Pages { pub fn next(&self) -> Option<u8> { Some(1) } }
impl Iterator for Pages {
    type Item = usize;
    fn next(&mut self) -> Option<usize> { self.0 = self.0.checked_sub(1)?; Some(self.0) }
}
pub fn pages(text: &str) -> Pages { if text.is_empty() { Pages(0) } else { Pages(2) } }
"#,
    );
    project.write("rustfmt.toml", "newline_style = \"Windows\"\n");
    project.bicd(&["-v"]).succeeds().never_says("Dropped");
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_holds(
        &tests,
        &[
            "gap(&ticket, &stamp)",
            "lead(ticket, &stamp)",
            "assert!(race((",
            "[0].is_empty()",
            "pages(\"\")",
        ],
    );
    for text in [tests, project.read("tests/bicd/main.rs")] {
        assert_eq!(text.matches("\r\n").count(), text.lines().count());
    }
    project.tests_pass(&[]);
}

#[test]
fn a_column_is_named_after_the_parameter_that_it_fills() {
    let project = Project::library(
        "pub fn both(low: f64, high: f64) -> (bool, bool) { (low <= high, low >= high) }\n",
    );
    project.bicd(&[]).succeeds();
    assert_holds(&project.read("tests/bicd/crate_root.rs"), &[", high), "]);
}
