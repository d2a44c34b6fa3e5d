//! A test's name and comment, which say the function and the case.

use super::seen::Seen;
use crate::model::api::{Api, Family, TypeId, TypeKind};
use crate::model::regions::{Function, Region, RegionKind, SourceMap};
use crate::model::witness::{Mishap, Purpose};
use crate::testgen::snippet::{last_segment, snake_case};

/// How many words of a branch's description go into a name.
const MAX_WORDS: usize = 7;

const SYMBOLS: [(&str, &str); 14] = [
    ("=>", " "),
    ("->", " "),
    ("<<", " shl "),
    (">>", " shr "),
    ("==", " eq "),
    ("!=", " ne "),
    ("<=", " le "),
    (">=", " ge "),
    (" < ", " lt "),
    (" > ", " gt "),
    ("&&", " and "),
    ("||", " or "),
    ("!", " not "),
    ("_`", " other "),
];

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

/// Such as `version_parse` for `parse::<impl Version>::parse`: the type, if any, and the function.
fn short_name(path: &str) -> String {
    let path = outside_closures(path);
    let (owner, function) = path.rsplit_once("::").unwrap_or(("", path));
    let owner = match owner.split_once(" for ") {
        Some((_, implementor)) => implementor,
        None => owner.split(" as ").next().unwrap_or(owner),
    };
    let is_qualified = path.contains('<');
    let owner = owner
        .rsplit("<impl ")
        .next()
        .unwrap_or(owner)
        .trim_start_matches('<');
    let owner = owner
        .split('<')
        .next()
        .unwrap_or(owner)
        .trim_end_matches("::");
    let owner = owner.rsplit("::").next().unwrap_or(owner);
    let is_type = is_qualified || owner.starts_with(char::is_uppercase);
    let function = match function {
        "fmt" if path.contains("Debug") => "debug",
        "fmt" if path.contains("Display") => "display",
        other => other.trim_start_matches("r#"),
    };
    snake_case(&format!("{} {function}", if is_type { owner } else { "" }))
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

pub fn name(source: &SourceMap, function: u32, purpose: Purpose, outcome: &str) -> String {
    let region = source.region(purpose.region());
    let case = match (purpose, region.kind) {
        (Purpose::Boundary(_), _) => "at_boundary".to_owned(),
        (Purpose::Mishap { mishap, .. }, _) => format!("when {}", described(mishap)),
        (_, RegionKind::Failure) => String::new(),
        (_, RegionKind::Entry)
            if owner(source, region) != source.functions[function as usize].name =>
        {
            format!("through_{}", short_name(owner(source, region)))
        }
        (_, RegionKind::Entry) if outcome.is_empty() => "basic".to_owned(),
        (_, RegionKind::Entry) => String::new(),
        _ => case_of(&region.description),
    };
    let outcome = match outcome {
        "" | "panics" => outcome.to_owned(),
        other => format!("gives_{other}"),
    };
    let function = short_name(&source.functions[function as usize].name);
    joined(&function, &outcome, &case)
}

/// After its subcommands, or else the function with the branch.
pub fn of_command(
    source: &SourceMap,
    subcommands: &[&str],
    purpose: Purpose,
    outcome: &str,
) -> String {
    let region = source.region(purpose.region());
    let function = short_name(owner(source, region));
    let case = match (purpose, region.kind) {
        (Purpose::Boundary(_), _) => "at_boundary".to_owned(),
        (_, RegionKind::Entry | RegionKind::Failure) if !subcommands.is_empty() => {
            format!("through_{function}")
        }
        (_, RegionKind::Entry) if outcome.is_empty() => "basic".to_owned(),
        (_, RegionKind::Entry | RegionKind::Failure) => String::new(),
        _ => case_of(&region.description),
    };
    match subcommands {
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

/// Such as `when_len_gt_3` or `unless_is_empty`. Of a long condition only the first parts are kept.
fn case_of(description: &str) -> String {
    let (conjunction, claim) = match (
        description.strip_suffix(" is false"),
        description.rsplit_once("` matches `"),
    ) {
        (Some(condition), _) => ("unless", condition),
        (_, Some((_, pattern))) => (
            "on",
            pattern
                .split(['(', '{'])
                .next()
                .filter(|it| it.contains("::"))
                .map_or(pattern, last_segment),
        ),
        _ => (
            "when",
            description.strip_suffix(" is true").unwrap_or(description),
        ),
    };
    let spell = |text: String, (symbol, word): &(&str, &str)| text.replace(symbol, word);
    let spelt = snake_case(&SYMBOLS.iter().fold(claim.replace("r#", ""), spell));
    let mut words: Vec<&str> = spelt
        .split('_')
        .filter(|word| !matches!(*word, "self" | "the" | "let" | "mut"))
        .collect();
    if words.len() > MAX_WORDS {
        let last_whole = words[..=MAX_WORDS]
            .iter()
            .rposition(|word| matches!(*word, "and" | "or"));
        words.truncate(last_whole.unwrap_or(MAX_WORDS));
    }
    format!("{conjunction}_{}", words.join("_"))
}

pub fn comment(source: &SourceMap, function: u32, purpose: Purpose) -> String {
    let region = source.region(purpose.region());
    let owner = owner(source, region);
    let place = if owner == source.functions[function as usize].name {
        String::new()
    } else {
        format!(" in `{owner}`")
    };
    let case = match (purpose, region.kind) {
        (Purpose::Mishap { mishap, .. }, _) => format!("the {}", described(mishap)),
        (Purpose::Covers(_), RegionKind::Entry) if place.is_empty() => "a plain call".to_owned(),
        (Purpose::Covers(_), RegionKind::Entry) => format!("reaches `{owner}`"),
        (Purpose::Covers(_), _) => format!("{}{place}", region.description),
        (Purpose::Boundary(_), RegionKind::Entry) => format!("a boundary case{place}"),
        (Purpose::Boundary(_), _) => format!("a boundary case where {}{place}", region.description),
    };
    // The description quotes the user's code, which must not end the comment or reorder its text.
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    format!("{}: {case}.", source.functions[function as usize].name).replace(is_unsafe, " ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_keeps_the_type_and_the_function() {
        assert_eq!(short_name("parse::number"), "number");
        assert_eq!(short_name("stack::Stack::<T>::push"), "stack_push");
        assert_eq!(
            short_name("<date::HttpDate as std::fmt::Display>::fmt"),
            "http_date_display"
        );
        assert_eq!(
            short_name("parse::<impl FromStr for Version>::from_str"),
            "version_from_str"
        );
    }

    #[test]
    fn a_case_is_a_few_whole_words() {
        assert_eq!(case_of("`self.len > 3` is true"), "when_len_gt_3");
        assert_eq!(
            case_of("`a == b && c == d && e` is false"),
            "unless_a_eq_b_and_c_eq_d"
        );
        assert_eq!(case_of("`tree` matches `Tree::Leaf(_)`"), "on_leaf");
    }
}
