//! A test's name and comment, which say the function and the case.

use super::seen::Seen;
use crate::lang::api::{Api, Family, TypeId, TypeKind};
use crate::lang::regions::{RegionKind, SourceMap};
use crate::lang::run::Purpose;
use crate::testgen::snippet::snake_case;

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
    ("`!", " not "),
    ("`_`", " wildcard "),
];

/// A word or two on a call's result, or none.
pub fn outcome(api: &Api, ty: TypeId, seen: &Seen) -> String {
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

/// Such as `version_parse` for `parse::<impl Version>::parse`: the type, if any, and the function.
fn short_name(path: &str) -> String {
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

pub fn name(source: &SourceMap, function: u32, purpose: Purpose, outcome: &str) -> String {
    let (Purpose::Covers(id) | Purpose::Boundary(id)) = purpose;
    let region = source.region(id);
    let case = match (purpose, region.kind) {
        (Purpose::Boundary(_), _) => "at_boundary".to_owned(),
        (_, RegionKind::Failure) => String::new(),
        (_, RegionKind::Entry) if region.function != function => {
            format!(
                "through_{}",
                short_name(&source.functions[region.function as usize].name)
            )
        }
        (_, RegionKind::Entry) if outcome.is_empty() => "basic".to_owned(),
        (_, RegionKind::Entry) => String::new(),
        _ => format!("when_{}", words(&region.description)),
    };
    let outcome = match outcome {
        "" | "panics" => outcome.to_owned(),
        other => format!("gives_{other}"),
    };
    let name = snake_case(&format!(
        "{} {outcome} {case}",
        short_name(&source.functions[function as usize].name)
    ));
    if name.starts_with(|c: char| c.is_ascii_lowercase()) && name.contains('_') {
        name
    } else {
        format!("test_{name}")
    }
}

/// The description's first words, and its last, which tells one side of a branch from the other.
fn words(description: &str) -> String {
    let spelt = SYMBOLS
        .iter()
        .fold(description.to_owned(), |text, (symbol, word)| {
            text.replace(symbol, word)
        });
    let spelt = snake_case(
        &spelt
            .replace("` is true", "")
            .replace("` is false", " fails"),
    );
    let mut words: Vec<&str> = spelt
        .split('_')
        .filter(|word| !matches!(*word, "self" | "the" | "let"))
        .collect();
    if words.len() > MAX_WORDS {
        words.drain(MAX_WORDS - 1..words.len() - 1);
    }
    words.join("_")
}

pub fn comment(source: &SourceMap, function: u32, purpose: Purpose) -> String {
    let (Purpose::Covers(id) | Purpose::Boundary(id)) = purpose;
    let region = source.region(id);
    let owner = &source.functions[region.function as usize].name;
    let place = if region.function == function {
        String::new()
    } else {
        format!(" in `{owner}`")
    };
    let case = match (purpose, region.kind) {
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
    fn a_long_description_keeps_its_last_word() {
        assert_eq!(words("`self.len > 3` is true"), "len_gt_3");
        assert_eq!(
            words("`a == b && c == d && e` is false"),
            "a_eq_b_and_c_eq_fails"
        );
    }
}
