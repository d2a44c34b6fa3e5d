//! The generated tests fail once the code that they were written for has lost a part.

use super::{assert_clean, assert_holds};
use crate::support::Project;

/// Each pair is a part of the source, and what stands in its place.
pub fn assert_notices(project: &Project, slips: &[(&str, &str)]) {
    let source = project.read("src/lib.rs");
    for (work, slip) in slips {
        project.write("src/lib.rs", &source.replace(work, slip));
        project
            .cargo(&["test", "--test", "bicd"])
            .says("test result: FAILED");
    }
}

#[test]
fn an_arm_counts_only_with_an_input_that_passes_the_later_checks() {
    let project = Project::library(
        r#"fn number(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |sum, it| Some(sum * 10 + char::from(*it).to_digit(10)?))
}
/// A shelf mark is like `"Oak-15:07/end"`.
pub fn mark(text: &str) -> Option<(u32, u32)> {
    let text = text.as_bytes();
    if text.len() != 13 { return None }
    let wood = match &text[..4] {
        b"Oak-" => 1,
        b"Elm-" => 2,
        b"Fir-" => 3,
        b"Yew-" => 4,
        _ => return None,
    };
    let (row, check) = (number(&text[4..6])?, number(&text[7..9])?);
    let is_valid = text[6] == b':' && &text[9..] == b"/end" && row > 9 && (row + wood) % 9 == check;
    is_valid.then_some((wood, row))
}
"#,
    );
    project.bicd(&[]).succeeds();
    project.tests_pass(&[]);
    let arms = [r#"b"Elm-" => 2,"#, r#"b"Fir-" => 3,"#, r#"b"Yew-" => 4,"#];
    assert_notices(&project, &arms.map(|it| (it, "")));
}

#[test]
fn a_slip_in_a_float_or_between_two_like_texts_is_noticed() {
    let project = Project::library(
        r#"pub fn fee(amount: f64, days: u8) -> f64 {
    if amount > 250.0 { amount * f64::from(days) / 365.0 } else { amount }
}
pub fn is_boiling(celsius: f64) -> u8 {
    let fahrenheit = celsius * 1.8 + 32.0;
    if fahrenheit > 211.5 && fahrenheit < 211.501 { 41 } else { 0 }
}
pub fn bracket(cents: u64) -> u8 {
    let due = ((cents as f64).sqrt() * 1.07) as u64;
    if due > 70_001 && due < 70_003 { 43 } else { 0 }
}
pub fn typos(typed: &str, meant: &str) -> usize {
    let (typed, meant) = (typed.as_bytes(), meant.as_bytes());
    let (mut wrong, mut swaps) = (0, 0);
    for at in 0..typed.len().min(meant.len()) {
        wrong += usize::from(typed[at].cmp(&meant[at]).is_ne());
        let before = at.saturating_sub(1);
        let crossed = [typed[before], typed[at]].cmp(&[meant[at], meant[before]]);
        swaps += usize::from(crossed.then(1.cmp(&at.min(1))).is_eq()) * wrong.min(1);
    }
    wrong.saturating_sub(swaps)
}
#[derive(Debug)]
pub enum Refusal { Word(String, u8), Blank(String) }
pub fn refusal(word: &str) -> Refusal {
    if word.is_empty() { Refusal::Blank(String::new()) } else { Refusal::Word(word.to_uppercase(), 7) }
}
"#,
    );
    project.bicd(&[]).succeeds();
    assert_clean(&project);
    let tests = project.read("tests/bicd/crate_root.rs");
    assert_holds(&tests, &["Refusal::Word(text, 7) if text == \""]);
    let slips = [
        ("amount * f64", "amount + f64"),
        ("/ 365.0", "* 365.0"),
        ("amount > 250.0", "amount < 250.0"),
        ("amount > 250.0", "amount >= 250.0"),
        ("{ 41 }", "{ 0 }"),
        ("{ 43 }", "{ 0 }"),
        ("swaps +=", "swaps *="),
        ("to_uppercase()", "repeat(2)"),
    ];
    assert_notices(&project, &slips);
}

#[test]
fn a_call_too_long_for_the_trials_is_not_taken_to_show_a_slip() {
    let project = Project::library(
        "pub fn settle(entries: &mut [u8], is_audit: bool) -> u32 {
    entries.sort_unstable();
    let mut digest = 7u32;
    if is_audit {
        for round in 0..110_000 { digest = digest.rotate_left(5) ^ round; }
    }
    digest
}
",
    );
    project.bicd(&[]).succeeds();
    assert_holds(&project.read("tests/bicd/crate_root.rs"), &["true)"]);
    assert_notices(&project, &[("entries.sort_unstable();", "")]);
}

#[test]
fn the_size_hints_of_a_private_iterator_are_asserted() {
    let project = Project::library(
        "struct Countdown(u8);
impl Iterator for Countdown {
    type Item = u8;
    fn next(&mut self) -> Option<u8> { self.0 = self.0.checked_sub(1)?; Some(self.0) }
    fn size_hint(&self) -> (usize, Option<usize>) { (self.0.into(), Some(self.0.into())) }
}
pub fn countdown<T: std::iter::FromIterator<u8>>(from: u8) -> T { Countdown(from).collect() }
",
    );
    project.bicd(&[]).succeeds();
    assert_clean(&project);
    assert_notices(&project, &[("Some(self.0.into())", "None")]);
}
