//! Formats new tests with the user's own rustfmt and settings.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::OnceLock;

/// What separates the pieces of one batch. No test has such a line.
const SEPARATOR: &str = "\n// ----\n";

#[derive(Clone)]
pub struct Formatter {
    /// Where rustfmt starts looking for its settings.
    folder: PathBuf,
    edition: String,
    wants_returns: OnceLock<bool>,
}

impl Formatter {
    pub fn new(folder: &Path, edition: &str) -> Self {
        Self {
            folder: folder.to_owned(),
            edition: edition.to_owned(),
            wants_returns: OnceLock::new(),
        }
    }

    /// Each piece is a sequence of items. Without a working rustfmt they stay as they are.
    pub fn format(&self, pieces: Vec<String>) -> Vec<String> {
        let formatted = self
            .run(&pieces.join(SEPARATOR))
            .unwrap_or_default()
            .replace("\r\n", "\n");
        let formatted: Vec<&str> = formatted.split(SEPARATOR).collect();
        match formatted.len() == pieces.len() && !formatted.contains(&"") {
            true => formatted
                .iter()
                .map(|piece| piece.trim().to_owned())
                .collect(),
            false => pieces,
        }
    }

    /// The text of a new file, with the line ends that the settings ask for.
    pub fn with_line_ends(&self, text: &str) -> String {
        let ask = || self.run("fn a() {}\n").is_some_and(|it| it.contains('\r'));
        match self.wants_returns.get_or_init(ask) {
            true => text.replace('\n', "\r\n"),
            false => text.to_owned(),
        }
    }

    fn run(&self, text: &str) -> Option<String> {
        let mut child = Command::new(std::env::var_os("RUSTFMT").unwrap_or("rustfmt".into()))
            .args(["--edition", &self.edition])
            .current_dir(&self.folder)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .ok()?;
        // rustfmt reads all of its input before it writes, so the pipes cannot deadlock.
        let written = child.stdin.take()?.write_all(text.as_bytes());
        let output = child.wait_with_output().ok()?;
        (written.is_ok() && output.status.success())
            .then(|| String::from_utf8(output.stdout).ok())?
    }
}
