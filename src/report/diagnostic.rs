//! A finding that will be shown, with its level and its places, and its text as rustc would print it.

use super::source::Sources;
use super::{Entry, Level, Place};
use crate::model::verdicts::{Finding, Label, Lint};
use annotate_snippets::{self as snippets, AnnotationKind, Group, Origin, Renderer, Snippet};

/// An arm longer than this is marked by its first line, so that the marks around it stay legible.
const LONGEST_MARKED: u32 = 6;

pub struct Diagnostic {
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
    /// The first of its lint in a run also says how to learn more, and how to silence it.
    pub fn new(finding: &Finding, entry: &Entry, sources: &Sources, is_first: bool) -> Diagnostic {
        let (source, name) = (entry.source, finding.lint.name());
        let locate = |label: &Label| (sources.place(source, label.span), label.text.clone());
        let advice = format!(
            "`cargo bicd explain {name}` says more; `// bicd: allow({name})` silences this"
        );
        Diagnostic {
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
            help: finding
                .help
                .iter()
                .cloned()
                .chain(is_first.then_some(advice))
                .collect(),
        }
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
        let renderer = if color {
            Renderer::styled()
        } else {
            Renderer::plain()
        };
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
