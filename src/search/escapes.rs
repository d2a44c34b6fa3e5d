//! Whether an isolated run could name a file outside its folder, if it went another way than the interpreter's.

use super::reach::{Graph, Part, Reach};
use crate::lang::ast::{Expr, Origin, ProcId, Procedure, Program, Stmt};
use crate::model::isolation::Isolated;
use std::collections::BTreeSet;

/// What leads from a folder's whole path to those above it.
const CLIMBERS: [&str; 6] = [
    "std::path::Path::ancestors",
    "std::path::Path::components",
    "std::path::Path::parent",
    "std::path::Path::with_file_name",
    "std::path::PathBuf::pop",
    "std::path::PathBuf::set_file_name",
];
/// These take a path apart only to see how it starts.
const JOINERS: [&str; 3] = [
    "std::path::Path::has_root",
    "std::path::Path::prefix",
    "std::path::PathBuf::_push",
];
/// What gives that path, besides the variables that hold it.
const LOCATORS: [&str; 2] = [
    "bicd_models::paths::whole_path",
    "bicd_models::paths::working_folder",
];

/// What gives a path that is outside to begin with.
const STRANGERS: [&str; 1] = ["std::env::current_exe"];

/// Whether [`may_escape`] knows it by name, or would take one of its texts for a path of its caller's.
pub fn is_landmark(program: &Program, procedure: &Procedure) -> bool {
    let lists: [&[&str]; 4] = [&CLIMBERS, &JOINERS, &LOCATORS, &STRANGERS];
    let (mut pending, mut seen) = (Vec::new(), BTreeSet::new());
    for operand in procedure.statements().flat_map(Stmt::operands) {
        operand.walk(&mut |part| {
            if let Expr::Address(id) = part {
                pending.push(*id);
            }
        });
    }
    while let Some(id) = pending.pop().filter(|_| procedure.origin == Origin::Std) {
        let object = &program.objects[id.index()];
        if leads_outside(&object.bytes, Origin::Subject) {
            return true;
        }
        pending.extend(
            object
                .pointers
                .iter()
                .map(|it| it.1)
                .filter(|&it| seen.insert(it)),
        );
    }
    lists.iter().any(|it| it.contains(&procedure.name.as_str()))
}

/// It could not if no text in its input or within its reach could start such a path.
pub fn may_escape(graph: &Graph<'_>, reach: &Reach, isolated: &Isolated, tape: &[u128]) -> bool {
    let is_among =
        |id: ProcId, names: &[&str]| names.contains(&graph.program().procedure(id).name.as_str());
    let named = |parts: &[Part], names: &[&str]| {
        let mut procedures = parts.iter().filter_map(|it| it.procedure());
        procedures.any(|id| is_among(id, names))
    };
    if holds_way_out(tape) || named(&reach.parts, &STRANGERS) {
        return true;
    }
    let mut knows_its_place = isolated.knows_its_place || named(&reach.parts, &LOCATORS);
    let mut climbs = false;
    for id in reach.open_parts.iter().filter_map(|it| it.procedure()) {
        let origin = graph.program().procedure(id).origin;
        climbs |= !is_among(id, &JOINERS) && graph.callees_of(id).any(|it| is_among(it, &CLIMBERS));
        for text in graph.constants_of(id) {
            knows_its_place |= text == b"HOME" || text == b"TMPDIR";
            if leads_outside(text, origin) {
                return true;
            }
        }
    }
    knows_its_place && climbs
}

/// A tape does not show where its texts start, so each slash counts.
fn holds_way_out(tape: &[u128]) -> bool {
    tape.contains(&b'/'.into()) || tape.windows(2).any(|it| it == [b'.'.into(); 2])
}

/// A dependency's parser has slashes and dots of its own, so there only a whole path counts.
fn leads_outside(bytes: &[u8], origin: Origin) -> bool {
    // Each panic knows its source file, and so does each line of a log.
    if bytes.ends_with(b".rs\0") || origin == Origin::Dependency && bytes.ends_with(b".rs") {
        return false;
    }
    let bytes = bytes.strip_suffix(b"\0").unwrap_or(bytes);
    let is_within_name = |it: &u8| it.is_ascii_alphanumeric() || b"._-".contains(it);
    match origin {
        Origin::Std => false,
        Origin::Dependency => matches!(bytes, [b'/', first, ..] if first.is_ascii_lowercase()),
        Origin::Subject | Origin::Recipe => {
            let pairs = || std::iter::once(&0).chain(bytes).zip(bytes);
            let mut names = bytes.split(|it| !is_within_name(it));
            pairs().any(|(before, &it)| it == b'/' && !is_within_name(before))
                || names.any(|it| it == b"..")
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_text_that_could_start_a_path_elsewhere_counts() {
        // The third is the template of `format!("{}/x", folder)`, whose folder may be empty.
        for text in [
            &b"/etc"[..],
            b"../x",
            b"\xc0\x02/x\0",
            b"path = \"/x\"",
            b"a/..",
            b"/app/src/generated.rs",
        ] {
            assert!(leads_outside(text, Origin::Subject), "{text:?}");
        }
        for text in [
            &b"data/x.txt"[..],
            b"./x",
            b"wait...",
            b"/home/src/lib.rs\0",
        ] {
            assert!(!leads_outside(text, Origin::Subject), "{text:?}");
        }
        assert!(leads_outside(b"/etc/localtime", Origin::Dependency));
        assert!(!leads_outside(b"/", Origin::Dependency));
    }

    #[test]
    fn a_text_in_the_input_counts_too() {
        let tape = |texts: [&str; 2]| {
            let texts = texts.map(|it| crate::model::grammar::Value::Text(it.into()));
            crate::model::grammar::Value::List(texts.into()).tape()
        };
        assert!(holds_way_out(&tape(["a", ".."])) && holds_way_out(&tape(["a", "/"])));
        assert!(!holds_way_out(&tape(["a.", ".b"])));
    }
}
