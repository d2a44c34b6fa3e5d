//! Runs a compiler on generated source, and says which parts of it were refused.

use crate::workspace::Call;
use anyhow::{Context, Result};
use cargo_metadata::diagnostic::{Diagnostic, DiagnosticLevel, DiagnosticSpan};
use std::path::{Path, PathBuf};
use std::process::Command;

/// A compiler and its arguments, but for the crate's root file.
pub struct Compiler {
    pub command: Command,
    pub call: Call,
}

/// An error in the generated source.
pub struct Refusal {
    /// Where it points, within the folder of the root file. The primary places come first.
    pub places: Vec<Place>,
    pub code: Option<String>,
    pub message: String,
    pub rendered: String,
}

pub struct Place {
    /// Relative to that folder.
    pub file: PathBuf,
    pub line: usize,
    pub offset: usize,
    pub is_primary: bool,
}

impl Compiler {
    pub fn with(mut self, words: impl IntoIterator<Item = impl Into<String>>) -> Compiler {
        self.call.add(words);
        self
    }

    /// Writes `text` to `file` and compiles it. No refusals means success.
    pub fn compile_text(self, file: &Path, text: &str) -> Result<Vec<Refusal>> {
        std::fs::write(file, text).with_context(|| format!("cannot write {}", file.display()))?;
        self.compile(file)
    }

    pub fn compile(mut self, file: &Path) -> Result<Vec<Refusal>> {
        self.call
            .add([file.display().to_string(), "--error-format=json".to_owned()]);
        let _arguments = self.call.pass_to(&mut self.command)?;
        let output = self.command.env("RUSTC_ICE", "0").output();
        let output = output
            .with_context(|| format!("cannot run {}", self.command.get_program().display()))?;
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
        let folder = file.parent().unwrap_or(file);
        let mut refusals: Vec<Refusal> = errors.map(|error| refusal(error, folder)).collect();
        if refusals.is_empty() {
            let message = format!("the compiler ended with {}", output.status);
            refusals.push(Refusal {
                places: Vec::new(),
                code: None,
                rendered: format!("{message}\n{log}"),
                message,
            });
        }
        Ok(refusals)
    }
}

impl Refusal {
    /// Whether a dependency has a panic handler or the like, which std has too.
    pub fn is_of_second_std(&self) -> bool {
        self.code.as_deref() == Some("E0152")
    }

    pub fn lines(&self) -> impl Iterator<Item = usize> {
        self.places.iter().map(|it| it.line)
    }
}

fn refusal(error: Diagnostic, folder: &Path) -> Refusal {
    let mut spans: Vec<(&DiagnosticSpan, bool)> =
        error.spans.iter().map(|it| (it, it.is_primary)).collect();
    // A borrow that must last too long is the cause of each error that follows from it.
    let demands = |it: &DiagnosticSpan| {
        it.label
            .as_ref()
            .is_some_and(|it| it.contains(" requires that "))
    };
    spans.sort_by_key(|it| (!demands(it.0), !it.1));
    spans.extend(
        error
            .children
            .iter()
            .flat_map(|child| &child.spans)
            .map(|it| (it, false)),
    );
    let mut places = Vec::new();
    for (span, is_primary) in spans {
        let uses = Vec::from_iter(std::iter::successors(Some(span), |span| {
            Some(&span.expansion.as_ref()?.span)
        }));
        // The fault lies with the use of a macro, and not with its definition.
        let place = uses.iter().rev().find_map(|span| {
            let file = Path::new(&span.file_name)
                .strip_prefix(folder)
                .ok()?
                .to_owned();
            Some(Place {
                file,
                line: span.line_start,
                offset: span.byte_start as usize,
                is_primary,
            })
        });
        places.extend(place);
    }
    Refusal {
        places,
        code: error.code.map(|it| it.code),
        rendered: error.rendered.unwrap_or_default(),
        message: error.message,
    }
}

/// The first errors, as the compiler prints them.
pub fn rendered(refusals: &[Refusal]) -> String {
    refusals
        .iter()
        .take(5)
        .map(|refusal| refusal.rendered.as_str())
        .collect()
}
