//! The user's source files, and places in them.

use super::silence::Silences;
use crate::model::regions::{SourceMap, Span};
use anyhow::Result;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::rc::Rc;

const BYTE_ORDER_MARK: &str = "\u{feff}";

pub struct SourceFile {
    /// Relative to the workspace root, or absolute.
    pub name: String,
    /// Without a byte-order mark. Empty if the file cannot be read, as for a proc-macro's output.
    pub text: String,
    /// The length of the byte-order mark, which rustc's byte offsets count.
    pub skipped: usize,
    pub silences: Silences,
    line_starts: Vec<usize>,
}

impl SourceFile {
    pub fn new(name: &str, content: &str) -> Result<SourceFile> {
        let text = content.strip_prefix(BYTE_ORDER_MARK).unwrap_or(content);
        let later_starts = text.match_indices('\n').map(|(index, _)| index + 1);
        Ok(SourceFile {
            name: name.to_owned(),
            text: text.to_owned(),
            skipped: content.len() - text.len(),
            silences: Silences::read(name, text)?,
            line_starts: [0].into_iter().chain(later_starts).collect(),
        })
    }

    pub fn line_count(&self) -> u32 {
        (self.line_starts.len() - usize::from(self.text.is_empty() || self.text.ends_with('\n')))
            as u32
    }

    /// The bytes of a line, counted from 1, without its ending. Empty past the end of the file.
    pub fn line_range(&self, line: u32) -> Range<usize> {
        let start_of = |index: u32| {
            self.line_starts
                .get(index as usize)
                .copied()
                .unwrap_or(self.text.len())
        };
        let start = start_of(line.saturating_sub(1));
        start
            ..start
                + self.text[start..start_of(line)]
                    .trim_end_matches(['\r', '\n'])
                    .len()
    }

    pub fn line(&self, line: u32) -> &str {
        &self.text[self.line_range(line)]
    }

    pub fn range(&self, span: Span) -> Range<usize> {
        let offset = |line: u32, column: u32| {
            let (range, column) = (self.line_range(line), column.saturating_sub(1) as usize);
            self.line(line)
                .char_indices()
                .nth(column)
                .map_or(range.end, |it| range.start + it.0)
        };
        let start = offset(span.line, span.column);
        start..offset(span.end_line, span.end_column).max(start)
    }
}

#[derive(Clone)]
pub struct Place {
    pub file: Rc<SourceFile>,
    pub span: Span,
}

impl Place {
    pub fn range(&self) -> Range<usize> {
        self.file.range(self.span)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "{}:{}:{}",
            self.file.name, self.span.line, self.span.column
        )
    }
}

pub struct Sources {
    root: PathBuf,
    files: BTreeMap<String, Rc<SourceFile>>,
}

impl Sources {
    pub fn new(root: &Path) -> Sources {
        Sources {
            root: root.to_owned(),
            files: BTreeMap::new(),
        }
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    pub fn read(&mut self, name: &str) -> Result<()> {
        if !self.files.contains_key(name) {
            let content = std::fs::read_to_string(self.root.join(name)).unwrap_or_default();
            self.files
                .insert(name.to_owned(), Rc::new(SourceFile::new(name, &content)?));
        }
        Ok(())
    }

    pub fn place(&self, source: &SourceMap, span: Span) -> Place {
        Place {
            file: Rc::clone(&self.files[&source.files[span.file as usize]]),
            span,
        }
    }
}
