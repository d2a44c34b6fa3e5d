//! What summaries keep, what they cost, and how they are refined.

use super::{cover, letters};
use crate::cover::procedure::Options;
use crate::model::settings::Calls;

fn with(calls: Calls) -> Options {
    Options {
        calls,
        ..Options::default()
    }
}

#[test]
fn refinement_rescues_a_call_with_constant_arguments() {
    // Four tests cover `f`, and cannot take all eight of its paths.
    let mut text = "proc f(a, b, c) returns r { l: r := 0;".to_owned();
    for (it, worth) in [("a", 1), ("b", 2), ("c", 4)] {
        text += &format!(
            "goto {it}1, {it}0; {it}1: assume {it} == 700; r := r + {worth}; goto {it}; {it}0: assume {it} != 700; goto {it}; {it}:"
        );
    }
    let mut refinements = 0;
    for path in 0..8 {
        let arguments = [1, 2, 4]
            .map(|bit| if path & bit == 0 { "5" } else { "700" })
            .join(", ");
        let main = format!(
            "}} proc main() {{ l0: r := call f({arguments}); goto l1; l1: assume r == {path}; }}"
        );
        let report = cover(&(text.clone() + &main), with(Calls::Summary));
        assert_eq!(
            (letters(&report).as_str(), report.summarised.len()),
            ("cc", 1)
        );
        refinements += report.refinements;
    }
    assert!(refinements >= 4, "{refinements}");
}

#[test]
fn a_summary_changes_only_the_globals_that_the_execution_writes() {
    let text = "global g, h;
        proc bump(x) { l: goto yes, no; yes: assume x > 0; g := g + 1; no: assume x <= 0; }
        proc main(x) {
          l: g := 500; h := 900; call bump(x); goto bumped, kept;
          bumped: assume g == 501 && h == 900;
          kept: assume g == 500 && h == 900;
        }";
    let report = cover(text, with(Calls::Summary));
    assert_eq!(
        (letters(&report).as_str(), report.summarised.len()),
        ("ccc", 1)
    );
}

#[test]
fn a_summary_changes_only_the_memory_that_the_execution_writes() {
    let text = "proc bump(p, x: bv8) { var old: bv32;
          l: goto yes, no;
          yes: assume x > 9; old := [offset(p, 4)]; [offset(p, 4)] := old + 1;
          no: assume x <= 9;
        }
        proc main(x: bv8) { var a: bv32, b: bv32, c: bv32;
          l: p := call #local(8); q := call #local(4);
             [p] := 7bv32; [offset(p, 4)] := 500bv32; [q] := 3bv32;
             call bump(p, x); call bump(p, x);
             a := [p]; b := [offset(p, 4)]; c := [q]; assume a == 7 && c == 3; goto twice, never;
          twice: assume b == 502 && x > 9;
          never: assume b == 500 && x <= 9;
        }";
    let report = cover(text, with(Calls::Summary));
    assert_eq!(
        (letters(&report).as_str(), report.summarised.len()),
        ("ccc", 1)
    );
}

#[test]
fn a_callee_that_allocates_or_changes_a_static_is_never_misdescribed() {
    let text = r#"object @0 static "count" = "a";
        proc make() returns p { l: p := call #allocate(1); [p] := 7bv8; }
        proc touch() { l: [@0] := 1bv8; }
        proc main() { var a: bv8, b: bv8;
          l: p := call make(); call touch(); a := [p]; b := [@0]; goto right, wrong;
          right: assume a == 7 && b == 1;
          wrong: assume a != 7 || b != 1;
        }"#;
    assert_eq!(letters(&cover(text, with(Calls::Summary))), "cco");
}

#[test]
fn auto_summarises_a_call_tree_that_is_too_large_to_inline() {
    let tree = |depth: u32| {
        let level = |it: u32| {
            let (name, callee) = (
                if it == depth {
                    "main".to_owned()
                } else {
                    format!("f{it}")
                },
                it - 1,
            );
            format!(
                "proc {name}(x) returns r {{ l: goto a, b; a: assume x > {it}; t := call f{callee}(x); r := call f{callee}(t); b: assume x <= {it}; r := x; }}"
            )
        };
        (1..=depth).map(level).collect::<String>() + "proc f0(x) returns r { l: r := x + 1; }"
    };
    let [small, large] = [3, 60].map(|depth| cover(&tree(depth), with(Calls::Auto)));
    assert_eq!(
        (letters(&small).as_str(), small.summarised.len()),
        ("ccc", 0)
    );
    assert_eq!(
        (letters(&large).as_str(), large.summarised.len()),
        ("ccc", 1)
    );
    assert!(large.queries < 600, "{}", large.queries);
}
