//! One self-contained page: the source with each region coloured, and a table of the functions.

use super::diagnostic::Diagnostic;
use super::outcome::{self, FunctionOutcome, RegionOutcome, Tally};
use super::source::SourceFile;
use crate::console::count;
use crate::model::verdicts::Status;
use std::collections::BTreeMap;

const STYLE: &str = include_str!("page.css");
/// The page runs no script and loads nothing, whatever the source holds.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'";

pub fn page(title: &str, functions: &[FunctionOutcome], diagnostics: &[Diagnostic]) -> String {
    let (title, tally, files) = (
        escape(title),
        Tally::of(functions),
        outcome::by_file(functions),
    );
    let legend =
        Vec::from_iter((tally.coloured().into_iter()).map(|(class, name, number)| {
            format!("<span class=\"{class}\">{number} {name}</span>")
        }));
    let rows: String = files
        .iter()
        .enumerate()
        .map(|(index, it)| table_rows(index, it))
        .collect();
    let listings: String = files
        .iter()
        .enumerate()
        .map(|(index, it)| listing(index, it, diagnostics))
        .collect();
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <title>{title}: cargo bicd</title>\n<style>\n{STYLE}</style>\n\
         <nav>\n<h1>{title}</h1>\n<p>{} in {}</p>\n{}\n<p class=\"legend\">{}</p>\n\
         <table>\n<tr><th>Function<th>covered<th>dead<th>doomed<th>open</tr>\n{rows}</table>\n\
         <p class=\"hint\">Point at code for its test or its reason. A dot is an outcome with no code \
         of its own, such as a missing <code>else</code>.</p>\n</nav>\n<main>\n{listings}</main>\n</html>\n",
        count(tally.total(), "region"),
        count(functions.len(), "function"),
        bar(tally),
        legend.join(" "),
    )
}

fn bar(tally: Tally) -> String {
    let parts = (tally.coloured().into_iter())
        .map(|(class, _, number)| format!("<i class=\"{class}\" style=\"flex:{number}\"></i>"));
    format!("<div class=\"bar\">{}</div>", String::from_iter(parts))
}

fn table_rows(file: usize, functions: &[&FunctionOutcome]) -> String {
    let name = escape(&functions[0].place.file.name);
    let row = |function: &&FunctionOutcome| {
        let cells = Tally::of([*function])
            .named()
            .map(|(name, number)| match number {
                0 => "<td>".to_owned(),
                _ => format!("<td class=\"{name}\">{number}"),
            });
        let (line, name) = (function.place.span.line, escape(&function.name));
        format!(
            "<tr><td><a href=\"#f{file}-{line}\">{name}</a>{}</tr>\n",
            cells.concat()
        )
    };
    let rows: String = functions.iter().map(row).collect();
    format!("<tr class=\"file\"><th colspan=\"5\"><a href=\"#f{file}\">{name}</a></tr>\n{rows}")
}

fn listing(index: usize, functions: &[&FunctionOutcome], diagnostics: &[Diagnostic]) -> String {
    let file = &functions[0].place.file;
    let owners = outcome::owners(functions);
    let mut dots: BTreeMap<u32, Vec<&RegionOutcome>> = BTreeMap::new();
    for region in functions.iter().flat_map(|it| &it.regions) {
        if !region.has_code && region.place.file.name == file.name {
            dots.entry(region.place.span.line).or_default().push(region);
        }
    }

    let mut html = format!(
        "<section id=\"f{index}\">\n<h2>{}</h2>\n",
        escape(&file.name)
    );
    for line in 1..=file.line_count() {
        html += &format!(
            "<div class=\"line\" id=\"f{index}-{line}\"><b>{line}</b><code>{}",
            code(file, line, &owners)
        );
        for region in dots.get(&line).into_iter().flatten() {
            html += &marked(region, " dot", "");
        }
        html += "</code></div>\n";
        for diagnostic in diagnostics
            .iter()
            .filter(|it| it.place().span.line == line && it.place().file.name == file.name)
        {
            let (code, headline) = (diagnostic.lint.code(), escape(&diagnostic.headline()));
            html += &format!(
                "<p class=\"finding {}\"><b>{code}</b> {headline}</p>\n",
                diagnostic.lint.name()
            );
        }
    }
    html + "</section>\n"
}

/// A line's text, cut where its region changes. The indentation stays plain.
fn code(file: &SourceFile, line: u32, owners: &[Option<&RegionOutcome>]) -> String {
    let range = file.line_range(line);
    let mut start = range.end - file.line(line).trim_start().len();
    let mut html = escape(&file.text[range.start..start]);
    let same = |a: &Option<&RegionOutcome>, b: &Option<&RegionOutcome>| {
        a.map(std::ptr::from_ref) == b.map(std::ptr::from_ref)
    };
    for run in owners[start..range.end].chunk_by(same) {
        let text = escape(&file.text[start..start + run.len()]);
        html += &run[0].map_or(text.clone(), |region| marked(region, "", &text));
        start += run.len();
    }
    html
}

fn marked(region: &RegionOutcome, more_classes: &str, html: &str) -> String {
    let tip = escape(&format!("when {}\n{}", region.description, region.status));
    let class = match &region.status {
        Status::Tested(_) => "tested",
        status => status.name(),
    };
    format!("<span class=\"{class}{more_classes}\" data-tip=\"{tip}\">{html}</span>")
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}
