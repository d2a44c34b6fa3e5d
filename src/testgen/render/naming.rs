//! A test's name and comment, which say the function and the case.

use super::cases::case_of;
use super::seen::Seen;
use crate::model::api::{Api, Family, TypeId, TypeKind};
use crate::model::regions::{Function, Region, RegionKind, SourceMap};
use crate::model::witness::{Mishap, Purpose};
use crate::testgen::snippet::{last_segment, snake_case};
use unicode_width::UnicodeWidthStr;

/// What is left of 100 columns beside `// ` and the checksum.
const COMMENT_WIDTH: usize = 81;
const LONGEST_LABEL: usize = 40;
/// A quotation is not cut to fewer characters.
const SHORTEST_QUOTE: usize = 12;
/// A name can do without these where it has a case.
const USUAL_OUTCOMES: [&str; 3] = ["ok", "some", "none"];

/// It follows their number in the comment of a test that has several.
const CASES: &str = " cases";
/// As macros write them before `Ok` and `Some`.
const WHOLE_PATHS: [&str; 4] = [
    "core::result::Result::",
    "std::result::Result::",
    "core::option::Option::",
    "std::option::Option::",
];
const BOUNDARY: &str = "a boundary case";
const EFFECT: &str = "checks the work done";

/// All that is said about a test.
#[derive(Clone, Debug)]
pub struct Title {
    pub name: String,
    /// Endings that may tell it from another test of that name, the best first.
    pub facets: Vec<String>,
    /// The start of the name, and the part of it that says how the call ends.
    subject: String,
    outcome: String,
    /// The function, as the comment names it.
    pub label: String,
    /// Ways to say which branch it takes, the fullest first.
    cases: Vec<String>,
    /// Whether that says no more than its call does.
    pub is_plain: bool,
}

/// A word or two on a call's result, or none.
pub(super) fn outcome(api: &Api, ty: TypeId, seen: &Seen) -> String {
    match (api.kind(ty), seen) {
        (TypeKind::Bool, Seen::Scalar(bits)) => (*bits != 0).to_string(),
        (TypeKind::Adt(adt), Seen::Variant(index, fields)) if adt.family != Family::Cow => {
            let variant = &adt.variants[*index];
            match (variant.name.as_str(), fields.first()) {
                ("Err", Some(error @ Seen::Variant(..))) => {
                    outcome(api, variant.fields[0].ty, error)
                }
                (name, _) => snake_case(name),
            }
        }
        _ => String::new(),
    }
}

fn described(mishap: Mishap) -> &'static str {
    match mishap {
        Mishap::MissingFile => "file is missing",
        Mishap::Folder => "file is a folder",
        Mishap::InvalidText => "file is not UTF-8",
    }
}

fn outside_closures(path: &str) -> &str {
    path.split("::{").next().unwrap_or(path)
}

/// The parts of a function's path that a reader needs.
struct Parts<'a> {
    /// Its type or trait, if it has one.
    owner: &'a str,
    function: &'a str,
    is_for_reference: bool,
    /// That of its impl, with the arguments.
    implemented: &'a str,
}

impl<'a> Parts<'a> {
    fn of(path: &'a str) -> Self {
        let path = outside_closures(path);
        let (head, function) = path.rsplit_once("::").unwrap_or(("", path));
        let within_impl = head.split_once("<impl ").map(|it| it.1);
        let (implemented, owner) = match (within_impl, head.strip_prefix('<')) {
            (Some(rest), _) => rest.split_once(" for ").unwrap_or(("", rest)),
            (_, Some(rest)) => rest
                .split_once(" as ")
                .map_or(("", rest), |it| (it.1, it.0)),
            _ => ("", head),
        };
        let is_for_reference = owner.starts_with('&');
        let mut words = owner.trim_start_matches('&').split(' ');
        let owner = words.find(|it| !it.starts_with('\'') && !matches!(*it, "mut" | "dyn"));
        let owner = match owner
            .unwrap_or_default()
            .split(['<', '>'])
            .next()
            .unwrap_or_default()
        {
            list if list.starts_with('[') => "slice",
            tuple if tuple.starts_with('(') => "tuple",
            name => last_segment(name.trim_end_matches("::")),
        };
        let is_type = head.contains('<') || owner.starts_with(char::is_uppercase);
        Parts {
            owner: if is_type { owner } else { "" },
            function: function.trim_start_matches("r#"),
            is_for_reference,
            implemented,
        }
    }

    fn trait_name(&self) -> &str {
        last_segment(
            self.implemented
                .split(['<', '>'])
                .next()
                .unwrap_or_default(),
        )
    }

    fn verb(&self) -> &str {
        match self.function {
            "fmt" if !self.implemented.is_empty() => self.trait_name(),
            other => other,
        }
    }

    /// Such as `version_parse`. A blanket impl has only a letter for its type.
    fn in_full(&self) -> String {
        let owner = match self.owner.len() {
            1 if self.is_for_reference => "reference",
            1 => "",
            _ => self.owner,
        };
        snake_case(&format!("{owner} {}", self.verb()))
    }

    /// What tells it from the same function of another impl.
    fn impl_words(&self) -> String {
        let arguments = self.implemented.split_once('<').unwrap_or_default().1;
        let arguments = arguments.split(|it: char| !it.is_alphanumeric() && !"_:'".contains(it));
        let mut arguments = arguments
            .map(last_segment)
            .filter(|it| it.len() > 1 && !it.starts_with('\''));
        match arguments.next() {
            Some(argument) => format!("of {argument}"),
            None if self.implemented.is_empty() => String::new(),
            None => format!("as {}", self.trait_name()),
        }
    }
}

/// Whether it is a method of this name that belongs to no trait.
pub(super) fn is_inherent(path: &str, name: &str) -> bool {
    let parts = Parts::of(path);
    parts.function == name && !parts.owner.is_empty() && parts.implemented.is_empty()
}

/// Such as `Stack::push`.
pub fn label(path: &str) -> String {
    let Parts {
        owner, function, ..
    } = Parts::of(path);
    match format!("{owner}::{function}") {
        whole if !owner.is_empty() && whole.len() <= LONGEST_LABEL => whole,
        _ => {
            let within = function
                .char_indices()
                .take_while(|it| it.0 < LONGEST_LABEL);
            within.map(|it| it.1).collect()
        }
    }
}

/// Whether a comment that starts with `text` can be about this function. The first release wrote the whole path.
pub fn is_labelled(path: &str, text: &str) -> bool {
    let is_of_family = |start| label(path).starts_with(start);
    path == text || label(path) == text || text.strip_suffix('*').is_some_and(is_of_family)
}

/// Whether the comment is that of a test with several cases.
pub fn counts_cases(comment: &str) -> bool {
    let case = comment.split_once(": ").unwrap_or_default().1;
    (case.split_once(CASES)).is_some_and(|it| it.0.parse::<u32>().is_ok())
}

fn owner<'a>(source: &'a SourceMap, region: &Region) -> &'a str {
    outside_closures(&source.functions[region.function as usize].name)
}

/// For a region in a closure, the function that has the closure.
pub fn function_around(source: &SourceMap, purpose: Purpose) -> u32 {
    let region = source.region(purpose.region());
    let is_around =
        |it: &Function| it.name == owner(source, region) && it.span.contains(region.span);
    let outer = source.functions.iter().position(is_around);
    outer.map_or(region.function, |it| it as u32)
}

/// The type is left out where the function's own name says enough in its file.
fn subject(source: &SourceMap, function: &Function) -> String {
    let parts = Parts::of(&function.name);
    let has_namesake = source.functions.iter().any(|other| {
        other.span.file == function.span.file
            && other.name.ends_with(parts.function)
            && matches!(Parts::of(&other.name), it if it.function == parts.function && it.owner != parts.owner)
    });
    let is_of_std = ["std::", "core::"]
        .iter()
        .any(|it| parts.implemented.starts_with(it));
    match has_namesake || is_of_std || parts.function == "new" {
        true => parts.in_full(),
        false => snake_case(parts.function),
    }
}

fn joined(subject: &str, outcome: &str, case: &str) -> String {
    let name = snake_case(&format!("{subject} {outcome} {case}"));
    if name.starts_with(|c: char| c.is_ascii_lowercase()) && name.contains('_') {
        name
    } else {
        format!("test_{name}")
    }
}

impl Title {
    pub fn of_call(source: &SourceMap, function: u32, purpose: Purpose, result: &str) -> Title {
        let (region, called) = (
            source.region(purpose.region()),
            &source.functions[function as usize],
        );
        let (helper, parts) = (helper_of(source, called, region), Parts::of(&called.name));
        let branch = match region.kind {
            RegionKind::Entry => String::new(),
            _ => case_of(&region.description),
        };
        let case = match (purpose, region.kind, helper) {
            (Purpose::Boundary(_), ..) => "at boundary".to_owned(),
            (Purpose::Effect(_), ..) if result.is_empty() => "takes effect".to_owned(),
            (Purpose::Mishap { mishap, .. }, ..) => format!("when {}", described(mishap)),
            (_, RegionKind::Entry, Some(helper)) => {
                format!("through {}", Parts::of(helper).in_full())
            }
            (_, RegionKind::Entry, None) if result.is_empty() => "basic".to_owned(),
            (_, RegionKind::Failure, _) => String::new(),
            _ => branch.clone(),
        };
        let outcome = match result {
            "" | "panics" => result.to_owned(),
            other => format!("gives {other}"),
        };
        let (subject, is_usual) = (
            subject(source, called),
            USUAL_OUTCOMES.contains(&result) && !case.is_empty(),
        );
        let name = joined(&subject, if is_usual { "" } else { &outcome }, &case);
        let facets = [
            (!parts.owner.is_empty()).then(|| format!("of {}", parts.owner)),
            Some(parts.impl_words()),
            parts.is_for_reference.then(|| "by reference".to_owned()),
            Some(outcome.clone()),
            Some(branch),
            helper.map(|it| format!("in {}", Parts::of(it).verb())),
        ];
        // A facet that the name has already would add nothing.
        let is_new =
            |it: &String| !name.contains(it.split_once('_').map_or(it.as_str(), |it| it.1));
        Title {
            facets: facets
                .map(|it| {
                    it.map(|it| snake_case(&it))
                        .filter(is_new)
                        .unwrap_or_default()
                })
                .into(),
            name,
            subject,
            outcome,
            ..Title::unnamed(source, called, purpose)
        }
    }

    /// It is named after its subcommands, or else the function with the branch.
    pub fn of_command(
        source: &SourceMap,
        subcommands: &[&str],
        purpose: Purpose,
        outcome: &str,
    ) -> Title {
        let region = source.region(purpose.region());
        let function = Parts::of(owner(source, region)).in_full();
        let case = match (purpose, region.kind) {
            (Purpose::Boundary(_), _) => "at_boundary".to_owned(),
            (_, RegionKind::Entry | RegionKind::Failure) if !subcommands.is_empty() => {
                format!("through_{function}")
            }
            (_, RegionKind::Entry) if outcome.is_empty() => "basic".to_owned(),
            (_, RegionKind::Entry | RegionKind::Failure) => String::new(),
            _ => case_of(&region.description),
        };
        let name = match subcommands {
            [] => joined(&function, outcome, &case),
            // The arm that matches the subcommand would only repeat it.
            [.., last]
                if case.starts_with(&format!("on_{}", snake_case(last)))
                    && case.split('_').count() < 5 =>
            {
                joined(
                    &subcommands.join(" "),
                    outcome,
                    if outcome.is_empty() { "basic" } else { "" },
                )
            }
            _ => joined(&subcommands.join(" "), outcome, &case),
        };
        let around = &source.functions[function_around(source, purpose) as usize];
        Title {
            facets: Vec::from_iter((!name.contains(&function)).then(|| format!("in_{function}"))),
            name,
            ..Title::unnamed(source, around, purpose)
        }
    }

    fn unnamed(source: &SourceMap, called: &Function, purpose: Purpose) -> Title {
        let (region, own) = (source.region(purpose.region()), label(&called.name));
        let (helper, branch) = (
            helper_of(source, called, region).map(label),
            &WHOLE_PATHS
                .iter()
                .fold(region.description.clone(), |text, it| text.replace(it, "")),
        );
        let (case, has_place) = match (purpose, region.kind, &helper) {
            (Purpose::Mishap { mishap, .. }, ..) => (format!("the {}", described(mishap)), false),
            (Purpose::Covers(_), RegionKind::Entry, None) => ("a plain call".to_owned(), false),
            (Purpose::Covers(_), RegionKind::Entry, Some(it)) => (format!("reaches `{it}`"), false),
            (Purpose::Covers(_), ..) => (branch.clone(), true),
            (Purpose::Boundary(_), RegionKind::Entry, _) => (BOUNDARY.to_owned(), true),
            (Purpose::Boundary(_), ..) => (format!("{BOUNDARY} where {branch}"), true),
            (Purpose::Effect(_), RegionKind::Entry, _) => (EFFECT.to_owned(), true),
            (Purpose::Effect(_), ..) => (format!("{EFFECT} where {branch}"), true),
        };
        let placed = helper
            .filter(|_| has_place)
            .map(|it| format!("{case} in `{it}`"));
        let briefest = match purpose {
            Purpose::Boundary(_) => Some(BOUNDARY.to_owned()),
            Purpose::Effect(_) => Some(EFFECT.to_owned()),
            _ => None,
        };
        let cases = [placed, Some(case), briefest].into_iter().flatten();
        // The description quotes the user's code, which must not end the comment or reorder its text.
        let is_unsafe = |c: char| {
            c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
        };
        Title {
            name: String::new(),
            facets: Vec::new(),
            subject: String::new(),
            outcome: String::new(),
            cases: cases.map(|it| it.replace(is_unsafe, " ")).collect(),
            label: own,
            is_plain: matches!(
                (purpose, region.kind),
                (Purpose::Covers(_) | Purpose::Effect(_), RegionKind::Entry)
            ),
        }
    }

    /// For one test that has each of these cases.
    pub fn of_several(rows: &[&Title]) -> Title {
        let (first, count) = (rows[0], format!("{}{CASES}", rows.len()));
        let shared = |part: &dyn Fn(&Title) -> &String| match rows
            .iter()
            .all(|it| part(it) == part(first))
        {
            true => part(first).clone(),
            false => String::new(),
        };
        let name = match shared(&|it| &it.name) {
            name if name.is_empty() => {
                joined(&first.subject, &shared(&|it| &it.outcome), "in each case")
            }
            name => name,
        };
        let facets = (0..first.facets.len()).map(|index| match shared(&|it| &it.facets[index]) {
            facet if name.contains(&facet) => String::new(),
            facet => facet,
        });
        Title {
            facets: facets.collect(),
            name,
            cases: match Title::have_one_case(rows) && !first.is_plain {
                true => first
                    .cases
                    .iter()
                    .map(|it| format!("{count}: {it}"))
                    .collect(),
                false => vec![count],
            },
            ..first.clone()
        }
    }

    /// For the cases of several functions of one [`Title::family`]. The first gives its name to the test.
    pub fn of_family(cases: &[&Title]) -> Title {
        let (first, family) = (cases[0], cases[0].family());
        let name = joined(&first.subject, "", "and the like");
        Title {
            name,
            label: family.label,
            ..Title::of_several(cases)
        }
    }

    /// The same for any method of its type whose name starts with the same word, as in `Buf::get_*`.
    pub fn family(&self) -> Title {
        let name = last_segment(&self.label);
        let rest = name
            .trim_start_matches("try_")
            .split_once('_')
            .map(|it| it.1);
        let Some(stem) = rest
            .and_then(|it| self.label.strip_suffix(it))
            .filter(|it| it.contains("::"))
        else {
            return self.clone();
        };
        Title {
            label: format!("{stem}*"),
            subject: String::new(),
            ..self.clone()
        }
    }

    /// What its function is known by. The label alone does not tell `Debug` from `Display`.
    pub fn topic(&self) -> (String, String) {
        (self.label.clone(), self.subject.clone())
    }

    pub fn have_one_case(titles: &[&Title]) -> bool {
        titles.iter().all(|it| it.cases == titles[0].cases)
    }

    pub fn comment(&self) -> String {
        let room = COMMENT_WIDTH - self.label.width() - 3;
        format!("{}: {}.", self.label, self.case_within(room))
    }

    pub fn case_within(&self, room: usize) -> String {
        let fitting = self.cases.iter().find(|it| it.width() <= room);
        clipped(fitting.or(self.cases.last()).map_or("", |it| it), room)
    }
}

/// The function that has the region, unless that is the one that is called.
fn helper_of<'a>(source: &'a SourceMap, called: &Function, region: &Region) -> Option<&'a str> {
    Some(owner(source, region)).filter(|it| *it != called.name)
}

/// Cuts the longest quotations first.
pub fn clipped(case: &str, room: usize) -> String {
    let mut parts = Vec::from_iter(case.split('`').map(|it| Vec::from_iter(it.chars())));
    let width = |parts: &[Vec<char>]| parts.iter().map(|it| it.len() + 1).sum::<usize>() - 1;
    while width(&parts) > room {
        let quotes = parts.iter_mut().skip(1).step_by(2);
        let Some(longest) = quotes
            .max_by_key(|it| it.len())
            .filter(|it| it.len() > SHORTEST_QUOTE)
        else {
            break;
        };
        longest.splice(longest.len() - 4.., ['.'; 3]);
    }
    let mut text = String::from_iter(parts.join(&'`'));
    while text.width() > room {
        let rest = text.trim_end_matches("...");
        let word = rest.rfind(' ').filter(|&it| it > 0);
        text = format!("{}...", &rest[..word.unwrap_or_default()]);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_keeps_the_type_and_the_function() {
        for (path, expected) in [
            ("parse::number", "number"),
            ("stack::Stack::<T>::push", "Stack::push"),
            (
                "<date::HttpDate as std::fmt::Display>::fmt",
                "HttpDate::fmt",
            ),
            (
                "parse::<impl FromStr for Version>::from_str",
                "Version::from_str",
            ),
            (
                "de::<impl Reader<'de> for &'de mut a::Map<b::K>>::read::{closure#0}",
                "Map::read",
            ),
        ] {
            assert_eq!(label(path), expected);
        }
    }

    #[test]
    fn a_long_case_loses_the_end_of_its_quotation() {
        let case = "`self.entries.len() > self.limit()` is true";
        assert_eq!(clipped(case, 30), "`self.entries.len(...` is true");
        assert_eq!(clipped(case, 50), case);
        assert_eq!(clipped(case, 20), "`self.entr...` is...");
    }
}
