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

    // A name must be unique, but two targets can share a file, and two functions a name.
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
    let mut uses: BTreeMap<&str, u32> = BTreeMap::new();
    let with_unique_name = |((line, name), hit)| {
        let count = uses.entry(name).or_default();
        *count += 1;
        let name = if *count == 1 {
            name.to_owned()
        } else {
            format!("{name}#{count}")
        };
        (line, name, hit)
    };
    let entered: Vec<(u32, String, bool)> = entered.into_iter().map(with_unique_name).collect();
    record.extend(
        entered
            .iter()
            .map(|(line, name, _)| format!("FN:{line},{name}")),
    );
    let counts = entered
        .iter()
        .map(|(_, name, hit)| (format!("FNDA:{},{name}", u8::from(*hit)), *hit));
    section(&mut record, ["FNF", "FNH"], counts);

    let branches = functions.iter().enumerate().flat_map(|(block, function)| {
        let in_file = function
            .regions
            .iter()
            .skip(1)
            .filter(|it| it.place.file.name == file.name);
        let numbered = in_file.enumerate();
        numbered
            .map(move |(branch, it)| (it.place.span.line, block, branch, it.status.is_covered()))
    });
    let branches: Vec<(u32, usize, usize, bool)> = branches.collect();

    // Readers insist that each function and branch starts on a line with a count, which is not zero if that was hit.
    let mut lines = lines_of_code(functions);
    let starts = entered.iter().map(|it| (it.0, it.2));
    for (line, hit) in starts.chain(branches.iter().map(|it| (it.0, it.3))) {
        *lines.entry(line).or_default() |= hit;
    }
    let branch = |&(line, block, branch, hit): &_| {
        (
            format!("BRDA:{line},{block},{branch},{}", u8::from(hit)),
            hit,
        )
    };
    section(&mut record, ["BRF", "BRH"], branches.iter().map(branch));
    let line = |(line, hit)| (format!("DA:{line},{}", u8::from(hit)), hit);
    section(&mut record, ["LF", "LH"], lines.into_iter().map(line));
    record.push("end_of_record".to_owned());
    record
}

/// A line counts if it has a word of code, and belongs to the region of its first word.
fn lines_of_code(functions: &[&FunctionOutcome]) -> BTreeMap<u32, bool> {
    let (file, owners) = (&functions[0].place.file, outcome::owners(functions));
    let lines = (1..=file.line_count()).filter_map(|line| {
        let code = file.line(line).split("//").next()?;
        let mut words = code.match_indices(char::is_alphanumeric);
        let owner = words.find_map(|it| owners[file.line_range(line).start + it.0])?;
        Some((line, owner.status.is_covered()))
    });
    lines.collect()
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
