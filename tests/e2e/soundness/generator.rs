//! Writes random functions with loops, aliasing, cells, panics and drops.
//!
//! A comment of the form `/*@...*/` stands where the native copy records that it got there.

use super::themes::{THEMES, Theme};
use fastrand::Rng;

/// What the functions call. `opaque` hides a value from the analysis.
pub const PRELUDE: &str = r#"#![allow(warnings, arithmetic_overflow, unconditional_panic)]
use std::cell::{Cell, RefCell};
use std::hint::black_box as opaque;
use std::rc::Rc;
use std::sync::atomic::{AtomicU8, Ordering::SeqCst};
pub static SHARED: AtomicU8 = AtomicU8::new(0);
const TABLE: [u8; 4] = [7, 0, 200, 3];
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub struct Pair { pub low: u8, pub high: u8 }
#[derive(Clone, Copy, PartialEq)]
pub enum State { Idle, Busy(u8), Done { code: u8, ok: bool } }
struct Bump<'a>(&'a mut u8);
impl Drop for Bump<'_> { fn drop(&mut self) { *self.0 = self.0.wrapping_add(1); } }
struct Reset<'a>(&'a Cell<u8>);
impl Drop for Reset<'_> { fn drop(&mut self) { self.0.set(3); } }
fn step(x: &mut u8) -> u8 { *x = x.wrapping_add(3); *x }
fn pick<'a>(first: bool, x: &'a mut u8, y: &'a mut u8) -> &'a mut u8 { if first { x } else { y } }
fn count_down(x: &mut u8, n: u8) { if n > 0 { *x = x.wrapping_sub(1); count_down(x, n - 1) } }
fn small(x: u8) -> u8 { assert!(x < 100); x }
fn call(f: &mut dyn FnMut()) { opaque(f)() }
fn twice(mut f: impl FnMut()) { f(); f() }
fn quietly(f: impl FnOnce()) { let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(f)); }
"#;

pub const SIGNATURE: &str = "<T: Default + std::fmt::Debug + 'static, const N: usize>(mut a: u8, mut b: u8, s: &[u8], out: &mut Pair, c: &Cell<u8>, d: &Cell<u8>)";

const LOCALS: &str = "let (mut x, mut y) = (0u8, a); let mut p = Pair { low: 1, high: b };
let mut arr = [0u8, 1, 2, a]; let mut o: Option<u8> = None; let mut st = State::Idle;
let own = Cell::new(0u8); let mut v: Vec<u8> = Vec::new(); let mut bx = Box::new(1u8);
let rc = Rc::new(RefCell::new(0u8)); let rc2 = rc.clone();
";

/// Places that can be assigned and borrowed. The first four are distinct plain variables.
const PLACES: &[&str] = &[
    "x", "y", "a", "b", "p.low", "p.high", "out.low", "out.high", "arr[1]", "arr[2]", "*bx",
];
const READINGS: &[&str] = &[
    "c.get()",
    "d.get()",
    "own.get()",
    "(s.len() as u8)",
    "(v.len() as u8)",
    "o.unwrap_or(9)",
    "SHARED.load(SeqCst)",
    "{ let n = *rc.borrow(); n }",
    "s.first().copied().unwrap_or(1)",
    "v.last().copied().unwrap_or(2)",
];
const NUMBERS: &[u8] = &[0, 0, 1, 1, 2, 3, 4, 7, 8, 100, 127, 128, 200, 254, 255];

/// Statements in which `P` is a place, `Q` and `R` two distinct variables, `E` a value, `C` a
/// condition and `K` a number.
const STATEMENTS: &[&str] = &[
    "P = E;",
    "P = E;",
    "P = K;",
    "P = K;",
    "Q = Q.wrapping_add(1);",
    "Q += K;",
    "Q -= E;",
    "Q = E / R;",
    "Q = arr[E as usize];",
    "Q = s[E as usize];",
    "Q = o.unwrap();",
    "Q = small(E);",
    "arr[(E & 3) as usize] = K;",
    "step(&mut P);",
    "step(opaque(&mut P));",
    "{ let t = C; *pick(t, &mut Q, &mut R) = K; }",
    "std::mem::swap(&mut Q, &mut R);",
    "std::mem::swap(&mut p, out);",
    "p = *out;",
    "*out = Pair { low: E, high: K };",
    "count_down(&mut P, 2);",
    "{ let _bump = Bump(&mut P); }",
    "drop(opaque(Bump(&mut P)));",
    "{ let _all = vec![Reset(&own)]; }",
    "{ let _reset = Reset(c); }",
    "c.set(E);",
    "d.set(K);",
    "own.set(E);",
    "opaque(&own).set(K);",
    "alias.set(K);",
    "call(&mut || own.set(K));",
    "call(&mut || P = K);",
    "twice(|| Q = Q.wrapping_add(1));",
    "o = Some(E);",
    "o = None;",
    "o = E.checked_sub(K);",
    "Q = o.take().unwrap_or(K);",
    "if let Some(n) = &mut o { *n = K; }",
    "st = State::Busy(E);",
    "st = State::Done { code: E, ok: C };",
    "{ let n = E; v.push(n); }",
    "o = v.pop();",
    "v.clear();",
    "v.extend_from_slice(s);",
    "SHARED.store(E, SeqCst);",
    "{ let n = E; *rc2.borrow_mut() = n; }",
    "arr.reverse();",
    "arr.fill(K);",
    "for n in arr.iter_mut() { *n = n.wrapping_add(1); }",
    "arr.iter().for_each(|n| Q ^= n);",
    "unsafe { let r = &raw mut P; *r = K; }",
    "unsafe { *opaque(&raw mut P) = K; }",
    "unsafe { *((&raw mut P) as usize as *mut u8) = K; }",
    "unsafe { *own.as_ptr() = K; }",
    "unsafe { *arr.as_mut_ptr().add(1) = K; }",
    "quietly(|| { Q = 1; small(R); Q = 2; });",
    "{ let mut all = [&mut Q, &mut R]; *all[s.len() & 1] = K; }",
    "{ let mut r = &mut Q; for _ in s { *r = K; r = opaque(r); } }",
    "{ let mut held = Vec::new(); held.push(&mut Q); *held[0] = K; }",
    "assert!(C);",
    "debug_assert!(C);",
];
const VALUES: &[&str] = &[
    "E.wrapping_add(E)",
    "E.wrapping_sub(K)",
    "E.wrapping_mul(3)",
    "(E & K)",
    "(E | K)",
    "(E >> 4)",
    "(E % 5)",
    "E.min(E)",
    "E.max(K)",
    "E.saturating_sub(E)",
    "E.saturating_add(K)",
    "(E.count_ones() as u8)",
    "((E as i8 / 2) as u8)",
    "TABLE[(E & 3) as usize]",
    "arr[(E & 3) as usize]",
    "((E as f32 * 1.5) as u8)",
];
const CONDITIONS: &[&str] = &[
    "E < K",
    "E > K",
    "E == K",
    "E != K",
    "E <= E",
    "E == E",
    "E < K",
    "E == K",
    "(E as i8) < 0",
    "E > K && E < K",
    "E == K || E > E",
    "o.is_some()",
    "o == Some(K)",
    "s.is_empty()",
    "v.is_empty()",
    "p == *out",
    "p < *out",
    "st == State::Idle",
    "(2..7).contains(&E)",
];

pub struct Generator {
    random: Rng,
    text: String,
    /// The few places that this function favours, so that its tests bear on each other.
    favourites: Vec<&'static str>,
    theme: Option<&'static Theme>,
    /// Proofs assume more of a crate without unsafe code.
    is_safe: bool,
}

impl Generator {
    pub fn function(name: &str, seed: u64, is_safe: bool) -> String {
        let mut random = Rng::with_seed(seed);
        let mut favourites = random.choose_multiple(PLACES.iter().copied(), 3);
        favourites.extend(random.choice(READINGS));
        let theme = THEMES.get(seed as usize % (THEMES.len() + 2));
        let locals = theme.map_or("", |it| it.locals);
        let mut generator = Generator {
            random,
            theme,
            is_safe,
            text: format!("pub fn {name}{SIGNATURE} {{\n{LOCALS}{locals}\n"),
            favourites,
        };
        generator.line("let alias = if a > 3 { &own } else { opaque(c) };");
        generator.block(3, false);
        generator.block(2, false);
        generator.text + "}\n"
    }

    fn line(&mut self, template: &str) {
        let line = self.fill(template, 2);
        self.text.push_str(&line);
        self.text.push('\n');
    }

    fn any<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// Mostly one of the theme's.
    fn template(
        &mut self,
        usual: &[&'static str],
        own: fn(&Theme) -> &'static [&'static str],
    ) -> &'static str {
        loop {
            let choices = self
                .theme
                .filter(|_| self.random.u32(..4) > 0)
                .map_or(usual, own);
            let template = self.any(choices);
            if !self.is_safe || !template.contains("unsafe") {
                return template;
            }
        }
    }

    /// Replaces each capital letter that is a word of its own.
    fn fill(&mut self, template: &str, depth: u32) -> String {
        let first = self.random.usize(..4);
        let second = (first + self.random.usize(1..4)) % 4;
        let mut filled = String::new();
        for word in template.split_inclusive(|c: char| !c.is_ascii_alphanumeric()) {
            let end = word.trim_end_matches(|c: char| !c.is_ascii_alphanumeric());
            filled += &match end {
                "P" => self.favourites[self.random.usize(..3)].to_owned(),
                "Q" => PLACES[first].to_owned(),
                "R" => PLACES[second].to_owned(),
                "K" => format!("{}u8", self.any(NUMBERS)),
                "E" => self.value(depth),
                "C" => {
                    let condition = self.template(CONDITIONS, |it| it.conditions);
                    self.fill(condition, 1)
                }
                other => other.to_owned(),
            };
            filled += &word[end.len()..];
        }
        filled
    }

    fn value(&mut self, depth: u32) -> String {
        let atom = match self.random.u32(..10) {
            0..=2 if depth > 0 => {
                let value = self.any(VALUES);
                return self.fill(value, depth - 1);
            }
            3 => self.any(PLACES),
            4 => self.any(READINGS),
            _ => self.favourites[self.random.usize(..4)],
        };
        format!("({atom})")
    }

    fn block(&mut self, depth: u32, in_loop: bool) {
        for _ in 0..self.random.u32(1..4) {
            match self.random.u32(..if depth == 0 { 6 } else { 14 }) {
                0..=5 => {
                    let statement = self.template(STATEMENTS, |it| it.statements);
                    self.line(&format!("/*@line*/ {statement}"));
                }
                6..=9 => self.conditional(depth - 1, in_loop),
                10 => self.choice(depth - 1, in_loop),
                _ => self.repetition(depth - 1),
            }
        }
    }

    fn conditional(&mut self, depth: u32, in_loop: bool) {
        let has_else = self.random.bool();
        self.line(if has_else { "if C" } else { "if /*@if*/C" });
        self.line("{ /*@line*/");
        let exits: &[&str] = if in_loop {
            &["return;", "break;", "continue;"]
        } else {
            &["return;"]
        };
        let leaves = self.random.u32(..4) == 0;
        if !leaves || self.random.bool() {
            self.block(depth, in_loop);
        }
        if leaves {
            let exit = self.any(exits);
            self.line(exit);
        }
        if has_else {
            self.line("} else { /*@line*/");
            self.block(depth, in_loop);
        }
        self.line("}");
    }

    fn choice(&mut self, depth: u32, in_loop: bool) {
        let (value, patterns) = self.any(&[
            ("E", ["0 | 3", "1..=7", "n if n > K", "_"]),
            ("o", ["Some(0)", "Some(n) if n < K", "Some(_)", "None"]),
            (
                "st",
                [
                    "State::Idle",
                    "State::Busy(_)",
                    "State::Done { ok: true, .. }",
                    "_",
                ],
            ),
            ("s", ["[]", "[0, ..]", "[_]", "_"]),
        ]);
        self.line(&format!("match {value} {{"));
        for pattern in patterns {
            self.line(&format!("{pattern} => {{ /*@line*/"));
            self.block(depth.saturating_sub(1), in_loop);
            self.line("}");
        }
        self.line("}");
    }

    fn repetition(&mut self, depth: u32) {
        let (head, start) = self.any(&[
            ("for i in 0..E % 6", "P = i;"),
            ("for i in 1..=E % 4", "P = i;"),
            ("for i in (2..5u8).rev()", "P = i;"),
            ("for &n in s", "P = n;"),
            ("for (i, _) in s.iter().enumerate()", "P = i as u8;"),
            ("for _ in 0..9", "Q = if Q >= 7 { 0 } else { Q + 1 };"),
            ("let mut i = 0u8; while /*@if*/i < E % 9", "i += 1; P = i;"),
            ("let mut i = 6u8; while /*@if*/i > 0 && (C)", "i -= 2;"),
        ]);
        self.line(head);
        self.line("{ /*@line*/");
        self.line(start);
        self.block(depth, true);
        self.line("}");
    }
}
