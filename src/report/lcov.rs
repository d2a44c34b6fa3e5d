//! An LCOV tracefile for coverage services: a count of 1 for what a test covers, and 0 for the rest.

use super::outcome::{self, FunctionOutcome};
use std::collections::BTreeMap;

pub fn tracefile(functions: &[FunctionOutcome]) -> String {
    let records = outcome::by_file(functions)
        .into_iter()
        .flat_map(|it| record(&it));
    records
        .map(|line| line.replace(char::is_control, " ") + "\n")
        .collect()
}

fn record(functions: &[&FunctionOutcome]) -> Vec<String> {
    let file = &functions[0].place.file;
    let mut record = vec!["TN:".to_owned(), format!("SF:{}", file.name)];

    // A name must be unique, but two targets can share a file.
    let mut entered: BTreeMap<(u32, &str), bool> = BTreeMap::new();
    for function in functions {
        let is_entered = function
            .regions
            .first()
            .is_some_and(|it| it.status.is_covered());
        *entered
            .entry((function.place.span.line, &function.name))
            .or_default() |= is_entered;
    }
    record.extend(
        entered
            .keys()
            .map(|(line, name)| format!("FN:{line},{name}")),
    );
    section(
        &mut record,
        ["FNF", "FNH"],
        entered
            .iter()
            .map(|((_, name), &hit)| (format!("FNDA:{},{name}", u8::from(hit)), hit)),
    );

    let branches = functions.iter().enumerate().flat_map(|(block, function)| {
        let in_file = function
            .regions
            .iter()
            .skip(1)
            .filter(|it| it.place.file.name == file.name);
        in_file.enumerate().map(move |(branch, region)| {
            let hit = region.status.is_covered();
            (
                format!(
                    "BRDA:{},{block},{branch},{}",
                    region.place.span.line,
                    u8::from(hit)
                ),
                hit,
            )
        })
    });
    section(&mut record, ["BRF", "BRH"], branches);

    // A line counts if it has a word of code, and belongs to the region of its first word.
    let owners = outcome::owners(functions);
    let lines = (1..=file.line_count()).filter_map(|line| {
        let code = file.line(line).split("//").next()?;
        let owner = code
            .match_indices(char::is_alphanumeric)
            .find_map(|it| owners[file.line_range(line).start + it.0])?;
        let hit = owner.status.is_covered();
        Some((format!("DA:{line},{}", u8::from(hit)), hit))
    });
    section(&mut record, ["LF", "LH"], lines);
    record.push("end_of_record".to_owned());
    record
}

/// Adds the entries, then how many were found and how many hit.
fn section(
    record: &mut Vec<String>,
    [found, hit]: [&str; 2],
    entries: impl Iterator<Item = (String, bool)>,
) {
    let (lines, hits): (Vec<String>, Vec<bool>) = entries.unzip();
    record.extend(lines);
    record.push(format!("{found}:{}", hits.len()));
    record.push(format!("{hit}:{}", hits.iter().filter(|&&it| it).count()));
}
