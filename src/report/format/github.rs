//! GitHub Actions workflow commands, which become annotations on a pull request.

use super::path_in_repository;
use crate::report::Level;
use crate::report::diagnostic::Diagnostic;
use std::path::Path;

pub fn annotation(diagnostic: &Diagnostic, root: &Path) -> String {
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
