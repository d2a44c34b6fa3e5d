//! What is said of the blocks that no test covers.

use super::{cover, letters};
use crate::cover::paths::PathsEnd;
use crate::cover::procedure::Options;
use crate::model::settings::Goal;

const COUNTING: &str = "proc main(n) {
    start: i := 0; goto head;
    head: goto body, done;
    body: assume i < n; i := i + 1; goto head;
    done: assume i >= n; goto five, other;
    five: assume i == 5;
    other: assume i != 5;
  }";

#[test]
fn a_block_past_the_bound_is_not_called_infeasible() {
    let within = |unwind| {
        letters(&cover(
            COUNTING,
            Options {
                unwind,
                ..Options::default()
            },
        ))
    };
    assert_eq!((within(4), within(5)), ("ccccbc".into(), "cccccc".into()));
    let short = COUNTING.replace("i := 0;", "i := 0; assume n < 3;");
    assert_eq!(letters(&cover(&short, Options::default())), "ccccic");
}

#[test]
fn the_path_cover_stops_at_its_cap() {
    let capped = |max_paths| {
        let report = cover(
            COUNTING,
            Options {
                goal: Goal::Paths,
                max_paths,
                ..Options::default()
            },
        );
        (
            report.tests.len(),
            report.paths.unwrap(),
            report.bound_reached,
        )
    };
    assert_eq!(capped(8), (8, PathsEnd::Capped, true));
    assert_eq!(capped(9), (9, PathsEnd::Complete, true));
}

#[test]
fn a_block_that_never_terminates_is_infeasible() {
    let text = "proc main(x) { l: goto a, b; a: assume x > 0; goto c; c: assume x < 0; b: }";
    assert_eq!(letters(&cover(text, Options::default())), "ciic");
}

#[test]
fn a_variable_that_was_never_written_holds_any_value() {
    let text = "proc any() returns r { l: }
        proc main() { l: a := call any(); b := call any(); assume a == 1234 && b == a + own && own > 99; }";
    assert_eq!(letters(&cover(text, Options::default())), "c");
}

#[test]
fn a_pointer_parameter_has_memory_behind_it_and_misuse_makes_no_test() {
    let text = "proc main(p: bv64) { var x: bv16;
          l: x := [offset(p, 2)]; goto magic, far, freed;
          magic: assume x == 0x1234;
          far: x := [offset(p, 4000)];
          freed: q := call #allocate(2); call #free(q); x := [q];
        }";
    let report = cover(text, Options::default());
    assert_eq!(letters(&report), "ccoo");
    assert_eq!(report.tests[0].inputs.pointees[0].1[2..4], [0x34, 0x12]);
}

#[test]
fn an_integer_too_large_to_compute_leaves_its_goal_open() {
    let text = format!(
        "proc main(y) {{ l: goto a, b; a: x := 3; {} assume x > y; b: }}",
        "x := x * x;".repeat(80)
    );
    assert_eq!(letters(&cover(&text, Options::default())), "coc");
}
