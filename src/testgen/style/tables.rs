//! Writes the cases of one call that differ only in their values as the rows of one test.

use super::rows::{self, Column, Part};
use super::{tokens, verdicts, widths};
use crate::lang::ast::Instability;
use crate::model::run::Outcome;
use crate::model::witness::Witness;
use crate::testgen::render::Draft;
use crate::testgen::render::naming::{Title, clipped};
use crate::testgen::snippet::{self, in_short, unique_name};
use proc_macro2::TokenTree;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

const MOST_COLUMNS: usize = 4;
const MOST_ROWS: usize = 40;
const LONGEST_CELL: usize = 80;
/// A later run must still be able to try each slip on the whole test.
pub const MOST_STEPS: u64 = 600_000;
/// What is left of 100 columns beside a row's indentation, its comma and ` // `.
pub const ROW_WIDTH: usize = 87;
/// The same without a comment.
const WIDEST_ROW: usize = ROW_WIDTH + " // ".len();
/// The comment, the attribute, the function, the loop and the gap.
const LINES_AROUND_ROWS: usize = 8;
const NARROWEST_COMMENT: usize = 30;

struct Row<'a> {
    index: usize,
    draft: &'a Draft,
    steps: u64,
    /// The types that it defines.
    items: &'a str,
    /// Its statements, with their verdicts spelt out.
    body: String,
    tokens: Vec<TokenTree>,
}

/// A test that is isolated, panics, leaves state or depends on the moment has to be judged on its own.
pub fn can_be_row(witness: &Witness, draft: &Draft) -> bool {
    use Instability::*;
    let run = &witness.run;
    run.outcome == Outcome::Returned
        && witness.is_self_contained()
        && (run.unstable.iter()).all(|it| {
            matches!(
                it,
                Address | HashSeed | Maths | Processor | Static | Wording
            )
        })
        && !witness.debug_only
        && draft.attributes.is_empty()
}

fn columns_of(rows: &[&Row]) -> Option<Vec<Column>> {
    let parts = Vec::from_iter(rows.iter().map(|it| Part {
        body: &it.body,
        tokens: &it.tokens,
    }));
    let columns = rows::columns(&parts)?;
    let is_fit = |column: &Column| {
        let mut cells = (rows.iter().zip(column)).map(|(row, cell)| (row, &row.body[cell.clone()]));
        cells.all(|(row, cell)| {
            in_short(cell).len() <= LONGEST_CELL && !cell.contains(&row.draft.call)
        })
    };
    let fits = (1..=MOST_COLUMNS).contains(&columns.len())
        && columns.iter().all(is_fit)
        && rows.len() <= MOST_ROWS
        && rows.iter().all(|it| it.items == rows[0].items)
        && rows.iter().map(|it| it.steps).sum::<u64>() <= MOST_STEPS;
    fits.then_some(columns)
}

/// Each test with the indices of its rows. One that joins no other stays as it is.
pub fn gather<'a>(
    all: impl Iterator<Item = (usize, &'a Witness, &'a Draft)>,
) -> Vec<(Vec<usize>, Draft)> {
    let mut tables: BTreeMap<u32, Vec<Vec<Row>>> = BTreeMap::new();
    for (index, witness, draft) in all {
        let (items, body) = (draft.body).split_at(draft.body.rfind("\n\n").map_or(0, |it| it + 2));
        let body = verdicts::spelt_out(body);
        let tokens = tokens::of(&body).unwrap_or_default();
        let row = Row {
            index,
            draft,
            steps: witness.run.steps,
            items,
            body,
            tokens,
        };
        let tables = tables.entry(witness.recipe).or_default();
        let has_room = |table: &&mut Vec<Row>| {
            columns_of(&Vec::from_iter(table.iter().chain([&row]))).is_some()
        };
        match tables.iter_mut().find(has_room) {
            Some(table) => table.push(row),
            None => tables.push(vec![row]),
        }
    }
    let test = |table: Vec<Row>| {
        let rows = Vec::from_iter(&table);
        let draft = columns_of(&rows).map_or(rows[0].draft.clone(), |it| written(&rows, &it));
        (table.iter().map(|it| it.index).collect(), draft)
    };
    let tables = tables.into_values().flatten().flat_map(by_last_cell);
    tables.map(test).collect()
}

/// Rows that share a long result get a table of their own, if they only fit on a line without it.
fn by_last_cell(table: Vec<Row<'_>>) -> Vec<Vec<Row<'_>>> {
    let Some(columns) = columns_of(&Vec::from_iter(&table)).filter(|it| it.len() > 1) else {
        return vec![table];
    };
    let cell = |column: &Column, row: usize| &table[row].body[column[row].clone()];
    let width = |columns: &[Column], row: usize| -> usize {
        let cells = columns.iter().map(|it| widths::width(cell(it, row)));
        cells.map(|it| it + ", ".len()).sum()
    };
    let (others, last) = (&columns[..columns.len() - 1], &columns[columns.len() - 1]);
    let mut saved: BTreeMap<&str, usize> = BTreeMap::new();
    for row in 0..table.len() {
        if width(&columns, row) > WIDEST_ROW && width(others, row) <= WIDEST_ROW {
            *saved.entry(cell(last, row)).or_default() += columns.len() + 1;
        }
    }
    let cost = table[0].body.lines().count() + LINES_AROUND_ROWS;
    saved.retain(|_, lines| *lines > cost);
    let place = |row: usize| saved.keys().position(|it| *it == cell(last, row));
    let places = Vec::from_iter((0..table.len()).map(place));
    let mut parts: BTreeMap<Option<usize>, Vec<Row<'_>>> = BTreeMap::new();
    for (place, row) in places.into_iter().zip(table) {
        parts.entry(place).or_default().push(row);
    }
    // Fewer rows may have narrower columns, and so too many.
    let whole_or_rows = |rows: Vec<_>| match columns_of(&Vec::from_iter(&rows)) {
        Some(_) => vec![rows],
        None => rows.into_iter().map(|it| vec![it]).collect(),
    };
    parts.into_values().flat_map(whole_or_rows).collect()
}

fn written(rows: &[&Row], columns: &[Column]) -> Draft {
    let first = rows[0];
    let mut taken = tokens::names(&first.body);
    // Each column with its pattern.
    let (mut table, mut edits) = (Vec::<(String, Vec<String>)>::new(), Vec::new());
    for column in columns {
        let cells = alike(
            rows.iter()
                .zip(column)
                .map(|(row, it)| &row.body[it.clone()])
                .collect(),
        );
        if let Some((statement, pattern)) = binding_of(&first.body, &column[0]) {
            table.push((pattern.to_owned(), cells));
            edits.push((statement, String::new()));
            continue;
        }
        let is_text = cells.iter().all(|it| it.starts_with('"'));
        let name = match table
            .iter()
            .find(|it| is_text && it.1 == cells && !it.0.contains(' '))
        {
            Some(same) => same.0.clone(),
            None => {
                let name = unique_name(&name_of(rows, column, &taken), |it| {
                    taken.insert(it.to_owned())
                });
                table.push((name.clone(), cells));
                name
            }
        };
        edits.push((column[0].clone(), name));
    }
    let body = tokens::replaced(
        &first.body,
        edits.iter().map(|it| (it.0.clone(), it.1.as_str())),
    );
    let tuple = |cells: Vec<&str>| match cells[..] {
        [only] => only.to_owned(),
        _ => format!("({})", cells.join(", ")),
    };
    let lines =
        (0..rows.len()).map(|row| tuple(table.iter().map(|it| it.1[row].as_str()).collect()));
    let lines = commented(rows, lines.collect());
    let pattern = tuple(table.iter().map(|it| it.0.as_str()).collect());
    let is_literal =
        |cell: &String| syn::parse_str::<syn::Lit>(cell.trim_start_matches('-')).is_ok();
    let key = table
        .iter()
        .find(|it| it.1.iter().any(is_literal) && !it.0.contains(' '))
        .map(|it| it.0.as_str());
    let body = String::from_iter(
        body.lines()
            .map(|it| format!("    {}\n", with_key(&verdicts::implied(it), key))),
    );
    Draft {
        title: Title::of_several(&Vec::from_iter(rows.iter().map(|it| &it.draft.title))),
        body: format!("{}for {pattern} in [\n{lines}] {{\n{body}}}", first.items),
        unabridged: None,
        ..first.draft.clone()
    }
}

/// If the cell is all that a `let` binds: that statement's line, and its pattern.
fn binding_of<'a>(body: &'a str, cell: &Range<usize>) -> Option<(Range<usize>, &'a str)> {
    let start = body[..cell.start].rfind('\n').map_or(0, |it| it + 1);
    let pattern = body[start..cell.start]
        .strip_prefix("let ")?
        .strip_suffix(" = ")?;
    let is_plain = snippet::is_identifier(pattern.trim_start_matches("mut "));
    (is_plain && body[cell.end..].starts_with(";\n")).then_some((start..cell.end + 2, pattern))
}

/// A failing `assert!` would not say which row it was.
fn with_key(statement: &str, key: Option<&str>) -> String {
    match (statement.strip_suffix(");"), key) {
        (Some(start), Some(key)) if start.starts_with("assert!(") => {
            format!("{start}, \"{{:?}}\", {key});")
        }
        _ => statement.to_owned(),
    }
}

/// A comment is no literal, so nothing else keeps a snippet's marks out of it.
pub fn case_of(draft: &Draft, room: usize) -> String {
    let escaped = |text: String, mark: char| text.replace(mark, &mark.escape_unicode().to_string());
    let case = draft.title.case_within(room);
    clipped(&['«', '»', '‹', '›'].into_iter().fold(case, escaped), room)
}

/// A comment stands beside its row, if that leaves it some room.
fn commented(rows: &[&Row], lines: Vec<String>) -> String {
    let widest = lines.iter().map(|it| widths::width(it)).max();
    let titles = Vec::from_iter(rows.iter().map(|it| &it.draft.title));
    let has_one_case = Title::have_one_case(&titles);
    let line = |(row, line): (&&Row, String)| {
        let case = |room| case_of(row.draft, room);
        match ROW_WIDTH.saturating_sub(widest.unwrap_or_default()) {
            _ if has_one_case || row.draft.title.is_plain => format!("    {line},\n"),
            room @ NARROWEST_COMMENT.. => format!("    {line}, // {}\n", case(room)),
            _ => format!("    // {}\n    {line},\n", case(ROW_WIDTH)),
        }
    };
    rows.iter().zip(lines).map(line).collect()
}

/// After the parameter or the getter that the value is for.
fn name_of(rows: &[&Row], column: &Column, taken: &BTreeSet<String>) -> String {
    let row = rows[0];
    let (before, rest) = row.body.split_at(column[0].start);
    let (cell, after) = rest.split_at(column[0].len());
    let (before, after) = (
        before.rsplit('\n').next().unwrap_or(before),
        after.lines().next().unwrap_or(after),
    );
    let is_last = after.chars().all(|it| ")]};, ".contains(it))
        || !after.contains('(') && before.contains("), ");
    if before.starts_with("assert_eq!(") && is_last {
        let getter = before
            .rsplit_once("(), ")
            .and_then(|it| it.0.rsplit_once('.'))
            .map(|it| it.1);
        let is_one_of_many = row.body.matches("assert_eq!(").count() > 1;
        return match getter
            .filter(|it| is_one_of_many && snippet::is_identifier(it) && *it != "to_string")
        {
            Some(getter) => format!("expected_{getter}"),
            None => "expected".to_owned(),
        };
    }
    // In one row, another argument may happen to have the same value.
    let misses = |place: usize| {
        let holds = |(row, cell): &(&&Row, &Range<usize>)| {
            (row.draft.arguments.get(place))
                .is_some_and(|it| it.1.contains(&row.body[(*cell).clone()]))
        };
        rows.iter().zip(column).filter(|it| !holds(it)).count()
    };
    let arguments = row.draft.arguments.iter().enumerate();
    let name = (arguments.filter(|(_, it)| it.1.contains(cell)))
        .min_by_key(|&(place, it)| (misses(place), it.1.len()))
        .map(|(_, it)| snippet::snake_case(&it.0));
    let is_free = |name: &String| snippet::is_identifier(name) && !taken.contains(name);
    let usual = match before.starts_with("assert") && name.is_none() {
        true if before.ends_with(".abs() <= ") => "tolerance",
        true => "expected",
        false => "input",
    };
    name.filter(is_free).unwrap_or(usual.to_owned())
}

/// The cells of a column need one type, which lists of several lengths have only as slices or vectors.
fn alike(cells: Vec<&str>) -> Vec<String> {
    let length = |cell: &&str| match syn::parse_str(&in_short(cell.trim_start_matches(['&', '*'])))
        .ok()?
    {
        syn::Expr::Array(it) => Some(it.elems.len().to_string()),
        syn::Expr::Repeat(_) => Some(cell.rsplit_once("; ")?.1.trim_end_matches(']').to_owned()),
        syn::Expr::Lit(syn::ExprLit {
            lit: syn::Lit::ByteStr(it),
            ..
        }) => Some(it.value().len().to_string()),
        _ => None,
    };
    let lengths: Option<BTreeSet<String>> = cells.iter().map(length).collect();
    let is_borrowed = |cell: &str| cell.starts_with(['&', 'b']);
    let are_borrowed = cells.iter().all(|it| is_borrowed(it));
    let is_even = lengths.is_none_or(|it| {
        it.len() == 1 && (are_borrowed || !cells.iter().any(|it| is_borrowed(it)))
    });
    let convert = |cell: &str| match cell.trim_start_matches(['&', '*']) {
        _ if is_even => cell.to_owned(),
        list if are_borrowed => format!("&{list}[..]"),
        bytes if bytes.starts_with('b') => format!("{bytes}.to_vec()"),
        list => format!("vec!{list}"),
    };
    cells.into_iter().map(convert).collect()
}
