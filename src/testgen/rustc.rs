//! Runs a compiler on generated source, and says which of its lines were refused.

use anyhow::{Context, Result};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel, DiagnosticSpan};
use std::path::Path;
use std::process::Command;

/// An error in the generated file.
pub struct Refusal {
    /// The lines that it points at, the primary one first.
    pub lines: Vec<usize>,
    pub message: String,
    pub rendered: String,
}

/// Writes `text` to `file` and compiles it. No refusals means success.
pub fn compile(mut compiler: Command, file: &Path, text: &str) -> Result<Vec<Refusal>> {
    std::fs::write(file, text).with_context(|| format!("cannot write {}", file.display()))?;
    let output = compiler.arg(file).arg("--error-format=json").output();
    let output =
        output.with_context(|| format!("cannot run {}", compiler.get_program().display()))?;
    crate::workers::wait_if_interrupted();
    if output.status.success() {
        return Ok(Vec::new());
    }
    let log = String::from_utf8_lossy(&output.stderr);
    let diagnostics = log
        .lines()
        .filter_map(|line| serde_json::from_str::<Diagnostic>(line).ok());
    let errors = diagnostics.filter(|it| {
        // For an error in a generic function's constant, only a note says which call it came from.
        it.level == DiagnosticLevel::Error && !it.message.starts_with("aborting due to")
            || it.message.contains("while instantiating")
    });
    let mut refusals: Vec<Refusal> = errors.map(|error| refusal(error, file)).collect();
    if refusals.is_empty() {
        let message = format!("the compiler ended with {}", output.status);
        refusals.push(Refusal {
            lines: Vec::new(),
            rendered: format!("{message}\n{log}"),
            message,
        });
    }
    Ok(refusals)
}

fn refusal(error: Diagnostic, file: &Path) -> Refusal {
    let mut spans: Vec<&DiagnosticSpan> = error.spans.iter().collect();
    spans.sort_by_key(|span| !span.is_primary);
    spans.extend(error.children.iter().flat_map(|child| &child.spans));
    let uses = spans.into_iter().flat_map(|span| {
        std::iter::successors(Some(span), |span| Some(&span.expansion.as_ref()?.span))
    });
    let lines = uses
        .filter(|span| file.ends_with(&span.file_name))
        .map(|span| span.line_start)
        .collect();
    Refusal {
        lines,
        rendered: error.rendered.unwrap_or_default(),
        message: error.message,
    }
}

/// All the errors, as the compiler prints them.
pub fn rendered(refusals: &[Refusal]) -> String {
    refusals
        .iter()
        .take(5)
        .map(|refusal| refusal.rendered.as_str())
        .collect()
}
