//! `--in-diff` and `--since`: the lines that a change touches.

use crate::console;
use crate::exit::usage;
use crate::model::regions::Span;
use anyhow::Result;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::Command;

/// By each file's canonical path.
pub struct Changes(BTreeMap<PathBuf, FileChanges>);

/// Lines are numbered as in the new version.
#[derive(Debug, Default, PartialEq)]
pub struct FileChanges {
    added: BTreeMap<u32, String>,
    /// Lines were removed just before each of these.
    removed_before: BTreeSet<u32>,
    /// Whether the diff gives the old file the very same name, which then has no prefix such as `b/`.
    is_named_plainly: bool,
}

impl FileChanges {
    pub fn added_lines(&self) -> BTreeSet<u32> {
        self.added.keys().copied().collect()
    }

    /// Whether a line of the span is new, or lines were removed from within it.
    pub fn touch(&self, span: Span) -> bool {
        let (first, last) = (span.line, span.end_line.max(span.line));
        self.added.range(first..=last).next().is_some()
            || self
                .removed_before
                .range(first..=last)
                .any(|&it| it > first)
    }
}

impl Changes {
    pub fn of(&self, file: &Path) -> Option<&FileChanges> {
        self.0.get(&file.canonicalize().ok()?)
    }

    pub fn from_diff_file(path: &Path, root: &Path) -> Result<Changes> {
        let mut bytes = Vec::new();
        let read = if path == Path::new("-") {
            std::io::stdin().read_to_end(&mut bytes)
        } else {
            fs::File::open(path).and_then(|mut it| it.read_to_end(&mut bytes))
        };
        read.map_err(|error| {
            usage(format!(
                "cannot read the diff `{}`: {error}",
                path.display()
            ))
        })?;
        let files = parse(&String::from_utf8_lossy(&bytes)).map_err(|problem| {
            usage(format!(
                "`{}` is not a unified diff: {problem}\n`git diff --no-color REV` writes one",
                path.display()
            ))
        })?;

        // A diff does not say which folder its names start from, so take the one where most exist.
        let here = std::env::current_dir()?;
        let top = root.ancestors().find(|it| it.join(".git").exists());
        let bases = root.ancestors().chain([&*here, root]).chain(top);
        let base = bases.max_by_key(|base| {
            files
                .iter()
                .filter(|it| locate(base, it.0, it.1).is_some())
                .count()
        });
        let changes = Changes::within(base.unwrap_or(root), files);
        changes.warn_if_stale();
        Ok(changes)
    }

    /// Committed, staged, unstaged and untracked changes, since the history left `revision`.
    pub fn since(revision: &str, root: &Path) -> Result<Changes> {
        let git = |folder: &Path, arguments: &[&str]| {
            let cure = "`--since` needs git, and history back to that revision; in CI, fetch with `fetch-depth: 0`";
            let problem = match Command::new("git")
                .current_dir(folder)
                .args(arguments)
                .output()
            {
                Ok(it) if it.status.success() => {
                    return Ok(String::from_utf8_lossy(&it.stdout).into_owned());
                }
                Ok(it) if it.stderr.is_empty() => "it shares no history with HEAD".to_owned(),
                Ok(it) => String::from_utf8_lossy(&it.stderr).trim().to_owned(),
                Err(error) => error.to_string(),
            };
            Err(usage(format!(
                "cannot find what changed since `{revision}`: {problem}\n{cure}"
            )))
        };
        let top =
            PathBuf::from(git(root, &["rev-parse", "--show-toplevel"])?.trim_end_matches('\n'));
        let base = git(&top, &["merge-base", "--end-of-options", revision, "HEAD"])?;
        // Unlike `git diff`, this is not shaped by the user's configuration.
        let diff = git(
            &top,
            &[
                "diff-index",
                "--patch",
                "--text",
                "--find-renames",
                "--unified=0",
                base.trim(),
                "--",
                "*.rs",
            ],
        )?;
        let mut files =
            parse(&diff).map_err(|problem| anyhow::anyhow!("cannot read git's diff: {problem}"))?;

        for name in git(
            &top,
            &["ls-files", "-z", "--others", "--exclude-standard", "*.rs"],
        )?
        .split_terminator('\0')
        {
            let text = fs::read_to_string(top.join(name)).unwrap_or_default();
            files.entry(format!("b/{name}")).or_default().added =
                (1..).zip(text.lines().map(String::from)).collect();
        }
        Ok(Changes::within(&top, files))
    }

    fn within(base: &Path, files: BTreeMap<String, FileChanges>) -> Changes {
        Changes(
            files
                .into_iter()
                .filter_map(|(name, changes)| Some((locate(base, &name, &changes)?, changes)))
                .collect(),
        )
    }

    fn warn_if_stale(&self) {
        let bare = |line: &str| line.trim_start_matches('\u{feff}').trim_end().to_owned();
        for (path, changes) in self
            .0
            .iter()
            .filter(|it| it.0.extension() == Some("rs".as_ref()))
        {
            let lines: Vec<String> = fs::read_to_string(path)
                .unwrap_or_default()
                .lines()
                .map(bare)
                .collect();
            let differs = |&(&line, text): &(&u32, &String)| {
                lines.get(line as usize - 1) != Some(&bare(text))
            };
            if let Some((line, _)) = changes.added.iter().find(differs) {
                console::warning(format_args!(
                    "the diff does not match `{}` at line {line}; make it from the present files",
                    path.display()
                ));
            }
        }
    }
}

/// Finds a diff's file, whose name may or may not start with a prefix such as git's `b/`.
fn locate(base: &Path, name: &str, changes: &FileChanges) -> Option<PathBuf> {
    let is_prefix =
        |first: &str| !changes.is_named_plainly && (first.len() == 1 || !base.join(first).exists());
    let unprefixed = name
        .split_once('/')
        .filter(|it| is_prefix(it.0))
        .map(|it| it.1);
    unprefixed
        .into_iter()
        .chain([name])
        .find_map(|it| base.join(it).canonicalize().ok())
}

fn parse(diff: &str) -> Result<BTreeMap<String, FileChanges>, String> {
    let mut files: BTreeMap<String, FileChanges> = BTreeMap::new();
    let (mut lines, mut name, mut has_header) =
        (diff.lines().zip(1..), None, diff.trim().is_empty());
    let (mut old_name, mut is_plain) = (None, false);
    while let Some((header, number)) = lines.next() {
        has_header |= header.starts_with("diff ") || header.starts_with("+++ ");
        let name_in = |rest: &str| Some(unquote(rest.split('\t').next().unwrap_or(rest)));
        if let Some(rest) = header.strip_prefix("diff --git ") {
            // For a new file, only this line has both names.
            let (first, second) = rest.split_at_checked(rest.len() / 2).unwrap_or_default();
            is_plain = second.strip_prefix(' ') == Some(first);
        } else if let Some(rest) = header.strip_prefix("rename to ") {
            old_name = name_in(rest);
        } else if let Some(rest) = header.strip_prefix("--- ") {
            old_name = old_name.or(name_in(rest));
        } else if let Some(rest) = header.strip_prefix("+++ ") {
            name = name_in(rest);
            let is_same = std::mem::take(&mut is_plain) | (old_name.take() == name);
            files
                .entry(name.clone().unwrap_or_default())
                .or_default()
                .is_named_plainly = is_same;
        } else if header.starts_with("@@") {
            let malformed = || format!("the hunk at line {number} is malformed");
            let file = files
                .entry(name.clone().ok_or_else(malformed)?)
                .or_default();
            read_hunk(header, &mut lines.by_ref().map(|it| it.0), file).ok_or_else(malformed)?;
        }
    }
    if has_header {
        Ok(files)
    } else {
        Err("it has no `+++` line".to_owned())
    }
}

/// Reads as many lines as the header promises, since an added line can look like a header.
fn read_hunk<'a>(
    header: &str,
    lines: &mut impl Iterator<Item = &'a str>,
    file: &mut FileChanges,
) -> Option<()> {
    let range = |word: &str| {
        let (start, length) = word.split_once(',').unwrap_or((word, "1"));
        Some((start.parse::<u32>().ok()?, length.parse::<u32>().ok()?))
    };
    let mut words = header.split(' ').skip(1);
    let (_, mut old) = range(words.next()?.strip_prefix('-')?)?;
    let (start, mut new) = range(words.next()?.strip_prefix('+')?)?;
    // An empty range is named by the line before it.
    let mut line = start
        .checked_add(u32::from(new == 0))
        .filter(|&it| it > 0)?;
    while old > 0 || new > 0 {
        let text = lines.next()?;
        let (in_old, in_new) = match text.chars().next() {
            Some('+') => (false, true),
            Some('-') => (true, false),
            Some(' ') | None => (true, true),
            Some('\\') => continue,
            Some(_) => return None,
        };
        if !in_old {
            file.added.insert(line, text[1..].to_owned());
        } else if !in_new {
            file.removed_before.insert(line);
        }
        (old, new) = (
            old.checked_sub(in_old.into())?,
            new.checked_sub(in_new.into())?,
        );
        line = line.checked_add(in_new.into())?;
    }
    Some(())
}

/// Git quotes an unusual name as C would, with octal escapes for bytes outside ASCII.
fn unquote(name: &str) -> String {
    let Some(quoted) = name.strip_prefix('"').and_then(|it| it.strip_suffix('"')) else {
        return name.to_owned();
    };
    let (mut rest, mut bytes) = (quoted.as_bytes(), Vec::new());
    loop {
        let (byte, length) = match *rest {
            [b'\\', a @ b'0'..=b'3', b @ b'0'..=b'7', c @ b'0'..=b'7', ..] => {
                ((a & 3) << 6 | (b & 7) << 3 | c & 7, 4)
            }
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', other, ..] => (other, 2),
            [other, ..] => (other, 1),
            [] => return String::from_utf8_lossy(&bytes).into_owned(),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hunks_are_read_by_their_lengths() {
        let diff = "--- \"a/caf\\303\\251.rs\"\r\n+++ \"b/caf\\303\\251.rs\"\t\r\n\
                    @@ -1,3 +1,3 @@ fn f\r\n one\r\n-two\r\n+++ two\r\n\r\n@@ -9 +8,0 @@\r\n-nine\r\n";
        let changes = FileChanges {
            added: [(2, "++ two".to_owned())].into(),
            removed_before: [2, 9].into(),
            is_named_plainly: false,
        };
        assert_eq!(parse(diff), Ok([("b/café.rs".to_owned(), changes)].into()));

        let touched = |line, end_line| {
            parse(diff).unwrap()["b/café.rs"].touch(Span {
                line,
                end_line,
                ..Span::default()
            })
        };
        assert_eq!(
            [
                touched(1, 1),
                touched(2, 2),
                touched(3, 8),
                touched(8, 9),
                touched(9, 12)
            ],
            [false, true, false, true, false]
        );
    }

    #[test]
    fn other_text_is_refused() {
        assert_eq!(parse(""), Ok(BTreeMap::new()));
        for text in [
            "hello",
            "@@ -1 +1 @@\n-a\n+b",
            "+++ a\n@@ -1,2 +1,2 @@\n a",
            "+++ a\n@@ -0,0 +0,1 @@\n+a",
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
