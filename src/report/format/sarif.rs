//! A SARIF 2.1.0 document, for code scanning services.

use super::path_in_repository;
use crate::model::verdicts::Lint;
use crate::report::diagnostic::Diagnostic;
use crate::report::{Level, Place};
use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::path::Path;
use xxhash_rust::xxh3::xxh3_64;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";

pub fn document(diagnostics: &[Diagnostic], troubles: &[String], root: &Path) -> Value {
    let notification = |text: &String| json!({"level": "error", "message": message(text)});
    let mut run = json!({
        "tool": {"driver": {
            "name": env!("CARGO_PKG_NAME"),
            "version": env!("CARGO_PKG_VERSION"),
            "rules": Lint::ALL.map(rule),
        }},
        "invocations": [{
            "executionSuccessful": troubles.is_empty(),
            "toolExecutionNotifications": Value::from_iter(troubles.iter().map(notification)),
        }],
        "columnKind": "unicodeCodePoints",
    });
    // In SARIF an empty list says that there is nothing to find, and a missing one that it is not known.
    if troubles.is_empty() || !diagnostics.is_empty() {
        let results = diagnostics.iter().zip(fingerprints(diagnostics));
        run["results"] = results
            .map(|(it, fingerprint)| result(it, &fingerprint, root))
            .collect();
    }
    json!({"$schema": SCHEMA, "version": "2.1.0", "runs": [run]})
}

/// Each stays the same when lines move or are laid out anew. Findings that read alike are numbered.
fn fingerprints(diagnostics: &[Diagnostic]) -> impl Iterator<Item = String> {
    let mut counts: BTreeMap<u64, u32> = BTreeMap::new();
    diagnostics.iter().map(move |diagnostic| {
        let place = diagnostic.place();
        let code = place.file.text[place.range()].replace(char::is_whitespace, "");
        let parts = [
            diagnostic.lint.name(),
            &place.file.name,
            &diagnostic.function,
            &code,
        ];
        let hash = xxh3_64(parts.join("\n").as_bytes());
        let count = counts.entry(hash).or_default();
        *count += 1;
        format!("{hash:016x}:{count}")
    })
}

fn rule(lint: Lint) -> Value {
    json!({
        "id": lint.code(),
        "shortDescription": {"text": lint.summary()},
        "fullDescription": {"text": lint.description()},
        "help": {"text": lint.explanation(), "markdown": lint.explanation()},
        "defaultConfiguration": {
            "enabled": lint.default_level() != Level::Allow,
            "level": if lint.default_level() == Level::Warn { "warning" } else { "note" },
        },
    })
}

fn result(diagnostic: &Diagnostic, fingerprint: &str, root: &Path) -> Value {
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
        "partialFingerprints": {"bicdFinding/v1": fingerprint},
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
