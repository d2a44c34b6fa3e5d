//! A SARIF 2.1.0 document, for code scanning services.

use super::path_in_repository;
use crate::exit::Exit;
use crate::model::verdicts::Lint;
use crate::report::diagnostic::Diagnostic;
use crate::report::{Level, Place};
use serde_json::{Value, json};
use std::path::Path;

pub fn document(diagnostics: &[Diagnostic], exit: Exit, root: &Path) -> Value {
    json!({
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {
                "name": env!("CARGO_PKG_NAME"),
                "version": env!("CARGO_PKG_VERSION"),
                "rules": Lint::ALL.map(rule),
            }},
            "invocations": [{"executionSuccessful": exit <= Exit::Findings}],
            "columnKind": "unicodeCodePoints",
            "results": diagnostics.iter().map(|it| result(it, root)).collect::<Vec<_>>(),
        }],
    })
}

fn rule(lint: Lint) -> Value {
    json!({
        "id": lint.code(),
        "shortDescription": {"text": lint.summary()},
        "help": {"text": lint.explanation(), "markdown": lint.explanation()},
        "defaultConfiguration": {
            "enabled": lint.default_level() != Level::Allow,
            "level": if lint.default_level() == Level::Warn { "warning" } else { "note" },
        },
    })
}

fn result(diagnostic: &Diagnostic, root: &Path) -> Value {
    let related = diagnostic.labels.iter().enumerate().skip(1).map(|(id, (place, text))| {
        json!({"id": id, "physicalLocation": location(place, root), "message": message(text)})
    });
    let mut lines = vec![diagnostic.headline()];
    lines.extend(diagnostic.notes.iter().cloned());
    json!({
        "ruleId": diagnostic.lint.code(),
        "ruleIndex": diagnostic.lint as usize,
        "level": diagnostic.level_name(),
        "message": message(&lines.join("\n")),
        "locations": [{
            "physicalLocation": location(diagnostic.place(), root),
            "logicalLocations": [{"fullyQualifiedName": diagnostic.function, "kind": "function"}],
        }],
        "relatedLocations": related.collect::<Vec<_>>(),
    })
}

/// In SARIF's text `[a](b)` is a link, and Rust code such as `table[index](x)` must not become one.
fn message(text: &str) -> Value {
    json!({"text": text.replace("](", "\\](")})
}

fn location(Place { file, span }: &Place, root: &Path) -> Value {
    json!({
        "artifactLocation": {"uri": uri(&path_in_repository(root, &file.name))},
        "region": {
            "startLine": span.line,
            "startColumn": span.column,
            "endLine": span.end_line,
            "endColumn": span.end_column,
        },
    })
}

fn uri(path: &str) -> String {
    let encode = |byte: u8| match byte {
        b'/' | b'-' | b'_' | b'.' | b'~' => char::from(byte).to_string(),
        _ if byte.is_ascii_alphanumeric() => char::from(byte).to_string(),
        _ => format!("%{byte:02X}"),
    };
    let scheme = if path.starts_with('/') { "file://" } else { "" };
    format!("{scheme}{}", path.bytes().map(encode).collect::<String>())
}
