//! Cargo's JSON lines, around diagnostics in rustc's own shape.

use crate::console::{self, Verbosity};
use crate::exit::Exit;
use crate::model::verdicts::Status;
use crate::report::Place;
use crate::report::diagnostic::Diagnostic;
use crate::report::outcome::FunctionOutcome;
use crate::report::summary::Summary;
use cargo_metadata::CompilerMessage;
use serde_json::{Value, json};

pub fn compiler_message(diagnostic: &Diagnostic) -> Value {
    let child = |level: &str, message: &String| json!({"message": message, "code": null, "level": level, "spans": [], "children": [], "rendered": null});
    let notes = diagnostic.notes.iter().map(|it| child("note", it));
    let children: Vec<Value> = notes
        .chain(diagnostic.help.iter().map(|it| child("help", it)))
        .collect();
    let labels = diagnostic.labels.iter().enumerate();
    let spans: Vec<Value> = labels
        .map(|(index, (place, label))| span(place, label, index == 0))
        .collect();
    json!({
        "reason": "compiler-message",
        "package_id": diagnostic.package.0,
        "manifest_path": diagnostic.package.1,
        "target": diagnostic.target,
        "message": {
            "$message_type": "diagnostic",
            "message": diagnostic.message,
            "code": {"code": diagnostic.lint.code(), "explanation": null},
            "level": diagnostic.level_name(),
            "spans": spans,
            "children": children,
            "rendered": diagnostic.render(false) + "\n",
        },
    })
}

fn span(place: &Place, label: &str, is_primary: bool) -> Value {
    let (Place { file, span }, bytes) = (place, place.range());
    let line = |number: u32| {
        let text = file.line(number);
        json!({
            "text": text,
            "highlight_start": if number == span.line { span.column } else { 1 },
            "highlight_end": if number == span.end_line { span.end_column } else { text.chars().count() as u32 + 1 },
        })
    };
    json!({
        "file_name": file.name,
        "byte_start": bytes.start + file.skipped,
        "byte_end": bytes.end + file.skipped,
        "line_start": span.line,
        "line_end": span.end_line,
        "column_start": span.column,
        "column_end": span.end_column,
        "is_primary": is_primary,
        "text": (span.line..=span.end_line).map(line).collect::<Vec<_>>(),
        "label": Some(label).filter(|it| !it.is_empty()),
        "suggested_replacement": null,
        "suggestion_applicability": null,
        "expansion": null,
    })
}

pub fn rustc_message(message: &CompilerMessage) -> Value {
    json!({
        "reason": "compiler-message",
        "package_id": message.package_id,
        "target": message.target,
        "message": message.message,
    })
}

/// Under `--verbose` a line for each function, and then the totals.
pub fn totals(summary: &Summary) -> impl Iterator<Item = Value> {
    let verbose = console::verbosity() == Verbosity::Verbose;
    let totals = json!({
        "reason": "bicd-summary",
        "functions": summary.functions.len(),
        "regions": summary.regions,
        "warnings": summary.warnings,
        "errors": summary.errors,
        "tests": summary.tests.map(|it| json!({"written": it.written, "kept": it.kept, "failing": it.failing})),
        "won": summary.tests.map(|it| json!({"concrete": it.won[0], "along": it.won[1], "cover": it.won[2]})),
        "gaps": summary.tests.filter(|it| it.fill_gaps).map(|_| {
            let regions = summary.regions;
            json!({"own": regions.tested, "added": regions.covered - regions.tested})
        }),
    });
    summary
        .functions
        .iter()
        .filter(move |_| verbose)
        .map(function)
        .chain([totals])
}

fn function(function: &FunctionOutcome) -> Value {
    let regions = function.regions.iter().map(|region| {
        let mut fields = json!({
            "line": region.place.span.line,
            "column": region.place.span.column,
            "description": region.description,
            "status": region.status.name(),
        });
        match &region.status {
            Status::Covered(witness) => fields["witness"] = json!(witness),
            Status::Tested(test) => (fields["witness"], fields["own"]) = (json!(test), json!(true)),
            Status::Open(reason) => fields["why"] = json!(reason.to_string()),
            Status::Dead | Status::Doomed => {}
        }
        fields
    });
    json!({
        "reason": "bicd-function",
        "name": function.name,
        "file_name": function.place.file.name,
        "regions": regions.collect::<Vec<_>>(),
        "unproved": function.unproved.as_ref().map(ToString::to_string),
    })
}

pub fn build_finished(exit: Exit) -> Value {
    json!({"reason": "build-finished", "success": exit == Exit::Success})
}
