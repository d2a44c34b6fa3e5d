//! GitHub Actions workflow commands, which become annotations on a pull request, and the job's summary.

use super::{path_in_repository, short};
use crate::console::{self, count};
use crate::model::verdicts::Lint;
use crate::report::diagnostic::Diagnostic;
use crate::report::{Level, panics};
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

/// GitHub drops a step's summary whole if it passes 1 MiB.
const LONGEST_SUMMARY: usize = 900_000;

/// GitHub shows only a step's first ten annotations of each level, so the worst go first.
pub fn finish(diagnostics: &[Diagnostic], root: &Path) -> io::Result<()> {
    let mut all = diagnostics.to_vec();
    all.sort_by_key(severity);
    let (notes, proofs): (Vec<_>, Vec<_>) = all
        .iter()
        .cloned()
        .partition(|it| it.lint == Lint::ReachablePanic);
    let mut shown = [proofs, panics::folded(&notes)].concat();
    shown.sort_by_key(severity);
    shown
        .iter()
        .try_for_each(|it| console::output(annotation(it, root)))?;
    if let Some(path) = std::env::var_os("GITHUB_STEP_SUMMARY").filter(|it| !it.is_empty()) {
        let file = File::options().append(true).create(true).open(&path);
        if let Err(error) = file.and_then(|mut it| it.write_all(summary(&all).as_bytes())) {
            console::warning(format_args!(
                "cannot write the job's summary to `{}`: {error}",
                path.display()
            ));
        }
    }
    Ok(())
}

/// The worst is the least. Code that always panics is worse than code that never runs.
fn severity(diagnostic: &Diagnostic) -> [bool; 4] {
    let (level, lint) = (diagnostic.level, diagnostic.lint);
    [
        level != Level::Deny,
        level != Level::Warn,
        lint != Lint::DoomedCode,
        lint != Lint::DeadBranch,
    ]
}

fn summary(diagnostics: &[Diagnostic]) -> String {
    let heading = format!(
        "\n### cargo bicd: {}\n\n",
        count(diagnostics.len(), "finding")
    );
    let mut text = String::from_iter(diagnostics.iter().map(|it| it.render(false) + "\n"));
    if text.len() > LONGEST_SUMMARY {
        text = String::from_iter(diagnostics.iter().map(|it| short(it) + "\n"));
    }
    if text.len() > LONGEST_SUMMARY {
        let end = text.as_bytes()[..LONGEST_SUMMARY]
            .iter()
            .rposition(|&it| it == b'\n');
        text.replace_range(end.unwrap_or_default().., "\nThe log has the rest.\n");
    }
    // No run of backticks in the user's code can close a longer fence.
    let longest = text.split(|it| it != '`').map(str::len).max();
    let fence = "`".repeat(longest.unwrap_or_default().max(2) + 1);
    match diagnostics {
        [] => heading,
        _ => format!("{heading}{fence}text\n{text}{fence}\n"),
    }
}

fn annotation(diagnostic: &Diagnostic, root: &Path) -> String {
    let command = match diagnostic.level {
        Level::Deny => "error",
        Level::Warn => "warning",
        Level::Note | Level::Allow => "notice",
    };
    let (place, span) = (diagnostic.place(), diagnostic.place().span);
    let file = escape_property(&path_in_repository(root, &place.file.name));
    let mut position = format!("line={},endLine={}", span.line, span.end_line);
    // GitHub takes columns only within one line.
    if span.line == span.end_line {
        position += &format!(",col={},endColumn={}", span.column, span.end_column);
    }
    let labels = diagnostic.labels[1..].iter().filter(|it| !it.1.is_empty());
    let mut lines = vec![diagnostic.headline()];
    lines.extend(labels.map(|(place, text)| format!("{place}: {text}")));
    lines.extend(diagnostic.notes.iter().cloned());
    let title = escape_property(&diagnostic.lint.code());
    format!(
        "::{command} file={file},{position},title={title}::{}",
        escape(&lines.join("\n"))
    )
}

fn escape(text: &str) -> String {
    text.replace('%', "%25")
        .replace('\r', "%0D")
        .replace('\n', "%0A")
}

fn escape_property(text: &str) -> String {
    escape(text).replace(':', "%3A").replace(',', "%2C")
}
