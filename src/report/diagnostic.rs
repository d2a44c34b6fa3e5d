//! A finding that will be shown, with its level and its places, and its text as rustc would print it.

use super::source::Sources;
use super::{Entry, Level, Place};
use crate::lang::ast::Failure;
use crate::model::verdicts::{Finding, Label, Lint, Trigger};
use annotate_snippets::{self as snippets, AnnotationKind, Group, Origin, Renderer, Snippet};
use cargo_metadata::PackageId;
use cargo_metadata::camino::Utf8PathBuf;

/// An arm longer than this is marked by its first line, so that the marks around it stay legible.
const LONGEST_MARKED: u32 = 6;

#[derive(Clone)]
pub struct Diagnostic {
    /// Its id and its manifest.
    pub package: (PackageId, Utf8PathBuf),
    pub target: cargo_metadata::Target,
    /// See [`Finding::panic`].
    pub panic: Option<(Trigger, Failure)>,
    /// Whether it is shown on one line, without its source.
    pub is_brief: bool,
    pub lint: Lint,
    pub level: Level,
    pub function: String,
    pub message: String,
    /// The primary one first.
    pub labels: Vec<(Place, String)>,
    pub notes: Vec<String>,
    pub help: Vec<String>,
}

impl Diagnostic {
    pub fn new(finding: &Finding, entry: &Entry, sources: &Sources) -> Diagnostic {
        let source = entry.source;
        let locate = |label: &Label| (sources.place(source, label.span), label.text.clone());
        Diagnostic {
            package: (
                entry.package.id.clone(),
                entry.package.manifest_path.clone(),
            ),
            target: entry.target.clone(),
            panic: finding.panic,
            is_brief: false,
            lint: finding.lint,
            level: entry.levels.of(finding.lint),
            function: source.functions[finding.function as usize].name.clone(),
            message: finding.message.clone(),
            labels: [&finding.primary]
                .into_iter()
                .chain(&finding.labels)
                .map(locate)
                .collect(),
            notes: finding.notes.clone(),
            help: Vec::from_iter(finding.help.clone()),
        }
    }

    /// For the first of its lint in a run.
    pub fn add_advice(&mut self) {
        let name = self.lint.name();
        self.help.push(format!(
            "`cargo bicd explain {name}` says more; `// bicd: allow({name})` silences this"
        ));
    }

    pub fn place(&self) -> &Place {
        &self.labels[0].0
    }

    /// As rustc's JSON and SARIF both name it.
    pub fn level_name(&self) -> &'static str {
        match self.level {
            Level::Deny => "error",
            Level::Warn => "warning",
            Level::Note | Level::Allow => "note",
        }
    }

    /// The message, with the primary label after it.
    pub fn headline(&self) -> String {
        match self.labels[0].1.as_str() {
            "" => self.message.clone(),
            label => format!("{}: {label}", self.message),
        }
    }

    pub fn render(&self, color: bool) -> String {
        let level = match self.level {
            Level::Deny => snippets::Level::ERROR,
            Level::Warn => snippets::Level::WARNING,
            Level::Note | Level::Allow => snippets::Level::NOTE,
        };
        let mut group = Group::with_title(level.primary_title(&self.message).id(self.lint.code()));
        let renderer = match color {
            true => Renderer::styled(),
            false => Renderer::plain(),
        };
        if self.is_brief {
            return renderer.render(&[group]) + "\n";
        }
        let mut shown: Vec<&str> = Vec::new();
        for (Place { file, span }, _) in &self.labels {
            if shown.contains(&file.name.as_str()) {
                continue;
            }
            shown.push(&file.name);
            group = if file.text.is_empty() {
                group.element(Origin::path(&file.name).line(span.line as usize))
            } else {
                let snippet = Snippet::source(&file.text).path(&file.name);
                group.element(snippet.annotations(self.annotations(&file.name)))
            };
        }
        let notes = self
            .notes
            .iter()
            .map(|it| snippets::Level::NOTE.message(it));
        let help = self.help.iter().map(|it| snippets::Level::HELP.message(it));
        renderer.render(&[group.elements(notes).elements(help)]) + "\n"
    }

    fn annotations<'a>(&'a self, file: &'a str) -> impl Iterator<Item = snippets::Annotation<'a>> {
        let in_file = self
            .labels
            .iter()
            .enumerate()
            .filter(move |(_, it)| it.0.file.name == file);
        in_file.map(|(index, (place, text))| {
            let mut range = place.range();
            if place.span.end_line.saturating_sub(place.span.line) > LONGEST_MARKED {
                range.end = place.file.line_range(place.span.line).end;
            }
            let kind = if index == 0 {
                AnnotationKind::Primary
            } else {
                AnnotationKind::Context
            };
            kind.span(range)
                .label(Some(text.as_str()).filter(|it| !it.is_empty()))
        })
    }
}
