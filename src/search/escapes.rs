//! Whether an isolated run could name a file outside its folder, if it went another way than the interpreter's.

use super::reach::{Graph, Part, Reach};
use super::ways::addresses_in;
use crate::lang::ast::{Origin, ProcId, Procedure, Program};
use crate::model::isolation::Isolated;
use crate::pinned::std_paths::JOINERS;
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
/// What gives that path, besides the variables that hold it.
const LOCATORS: [&str; 2] = [
    "bicd_models::paths::whole_path",
    "bicd_models::paths::working_folder",
];

/// Each path that a run names goes through here.
const NAMERS: [&str; 1] = ["bicd_models::tree::Place::of"];

/// What reads those variables.
const READERS: [&str; 2] = [
    "bicd_models::environment::getenv",
    "bicd_models::environment::list_variables",
];

/// What gives a path that is outside to begin with.
const STRANGERS: [&str; 1] = ["std::env::current_exe"];

/// Whether [`may_escape`] knows it by name, or would take one of its texts for a path of its caller's.
pub fn is_landmark(program: &Program, procedure: &Procedure) -> bool {
    let lists: [&[&str]; 6] = [
        &CLIMBERS, &JOINERS, &LOCATORS, &NAMERS, &READERS, &STRANGERS,
    ];
    let mut pending = Vec::from_iter(procedure.blocks.iter().flat_map(addresses_in));
    let mut seen = BTreeSet::new();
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

/// It could not if no text in its input or within its reach could start such a path. `later` is what it can get to on another way.
pub fn may_escape(
    graph: &Graph<'_>,
    [reach, later]: [&Reach; 2],
    isolated: &Isolated,
    tape: &[u128],
) -> bool {
    let procedure = |id: ProcId| graph.program().procedure(id);
    let is_among = |id: ProcId, names: &[&str]| names.contains(&procedure(id).name.as_str());
    let named = |parts: &[Part], names: &[&str]| {
        let mut procedures = parts.iter().filter_map(|it| it.procedure());
        procedures.any(|id| is_among(id, names))
    };
    let procedures =
        |reach: &Reach| Vec::from_iter(reach.open_parts.iter().filter_map(|it| it.procedure()));
    let (mut given, mut authors) = (Vec::new(), procedures(reach));
    if isolated.commands.is_empty() {
        if holds_way_out(tape) {
            return true;
        }
    } else if named(&later.parts, &NAMERS) {
        // Of a binary's input, and of the texts of its test and of the models, only what it is given counts.
        given.extend(given_texts(isolated).map(|it| (it, Origin::Subject)));
        authors.retain(|&id| {
            procedure(id).origin != Origin::Recipe
                && !procedure(id).name.starts_with("bicd_models::")
        });
    } else {
        return false;
    }
    let constants = |id: ProcId| graph.constants_of(id).map(move |it| (it, graph.author(id)));
    let mut names_its_place = false;
    for (text, author) in given
        .into_iter()
        .chain(authors.into_iter().flat_map(constants))
    {
        names_its_place |= names_place(text);
        if leads_outside(text, author) {
            return true;
        }
    }
    if named(&reach.parts, &STRANGERS) {
        return true;
    }
    let knows_its_place = isolated.knows_its_place
        || named(&later.parts, &LOCATORS)
        || names_its_place && named(&later.parts, &READERS);
    let climbs = |id: ProcId| {
        !is_among(id, &JOINERS) && graph.callees_of(id).any(|it| is_among(it, &CLIMBERS))
    };
    knows_its_place && procedures(later).into_iter().any(climbs)
}

fn names_place(variable: &[u8]) -> bool {
    variable == b"HOME" || variable == b"TMPDIR" || variable.starts_with(b"XDG_")
}

fn given_texts(isolated: &Isolated) -> impl Iterator<Item = &[u8]> {
    let commands = isolated.commands.iter();
    let words =
        commands.flat_map(|it| it.words.iter().map(String::as_bytes).chain([&it.input[..]]));
    let found = isolated.found.files.values().flatten();
    words.chain(
        found
            .chain(isolated.found.variables.values())
            .map(Vec::as_slice),
    )
}

/// A tape does not show where its texts start, so each slash counts.
fn holds_way_out(tape: &[u128]) -> bool {
    tape.contains(&b'/'.into()) || tape.windows(2).any(|it| it == [b'.'.into(); 2])
}

/// The text of a compiled `format!`, in which a length could pass for a slash or a dot.
fn spelled_out(mut template: &[u8]) -> Option<Vec<u8>> {
    let (mut text, mut has_placeholder) = (Vec::new(), false);
    loop {
        let (literal, rest) = match *template {
            [0] => return has_placeholder.then_some(text),
            [length @ 1..0x80, ref rest @ ..] => rest.split_at_checked(length.into())?,
            [0x80, low, high, ref rest @ ..] => {
                rest.split_at_checked(u16::from_le_bytes([low, high]).into())?
            }
            [options @ 0xc0..=0xff, ref rest @ ..] => {
                let size = 4 * (options & 1) + 2 * (options & 0b1110).count_ones() as u8;
                has_placeholder = true;
                (&b"{}"[..], rest.get(size.into()..)?)
            }
            _ => return None,
        };
        text.extend(literal);
        template = rest;
    }
}

/// A dependency's parser has slashes and dots of its own, so there only a whole path counts.
fn leads_outside(bytes: &[u8], origin: Origin) -> bool {
    // Each panic knows its source file, and so does each line of a log.
    if bytes.ends_with(b".rs\0") || origin == Origin::Dependency && bytes.ends_with(b".rs") {
        return false;
    }
    let template = spelled_out(bytes);
    let bytes = template
        .as_deref()
        .or(bytes.strip_suffix(b"\0"))
        .unwrap_or(bytes);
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

    #[test]
    fn a_length_in_a_template_is_no_slash() {
        let long = [&b"/"[..], &[b'a'; 47], b"\xc0\0"].concat();
        assert!(!leads_outside(&long, Origin::Subject));
        assert!(leads_outside(b"\x05/etc/\xc0\0", Origin::Dependency));
        assert!(leads_outside(
            b"\xc3\x20\0\0\x60\x02\0\x02/a\0",
            Origin::Subject
        ));
    }
}
