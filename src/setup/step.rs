//! One step of set-up: it runs programs into a log, and a failure names the step, the log and the cure.

use crate::console::{self, Progress};
use crate::exit::build;
use crate::files::{self, Lock};
use crate::workers;
use anyhow::{Context, Result};
use cargo_metadata::Message;
use std::fs::{self, File};
use std::io::{self, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};

/// How much of the log's end a failure shows.
const LINES_SHOWN: usize = 12;

pub struct Step {
    pub folder: PathBuf,
    pub log: PathBuf,
    pub _lock: Lock,
}

/// How to tell the user about one program's work.
pub struct Work<'a> {
    pub verb: &'a str,
    pub subject: &'a str,
    pub estimate: &'a str,
    pub cure: &'a str,
}

impl Work<'_> {
    pub fn announce(&self, items: usize) -> Progress {
        let message = format!("{} (once; {})", self.subject, self.estimate);
        console::status(self.verb, &message);
        Progress::new(self.verb, message, items)
    }
}

impl Step {
    /// Kept if the step is interrupted, so that it can resume, and removed when it finishes.
    pub fn scratch(&self) -> PathBuf {
        self.folder.join("scratch")
    }

    /// Does part of the step, unless an interrupted attempt already finished that part.
    pub fn once(&self, part: &str, work: impl FnOnce() -> Result<()>) -> Result<()> {
        let stamp = self.scratch().join(format!("{part}.finished"));
        if stamp.exists() {
            return Ok(());
        }
        work()?;
        files::write(&stamp, "")
    }

    pub fn run(&self, work: &Work, command: &mut Command) -> Result<()> {
        let log = self.log_to(command)?;
        let status = command.stdout(log).status();
        self.check(work, command, status)
    }

    /// Runs cargo on about `crates` crates, and returns the files that it built.
    pub fn run_cargo(
        &self,
        work: &Work,
        crates: usize,
        cargo: &mut Command,
    ) -> Result<Vec<PathBuf>> {
        let progress = work.announce(crates);
        self.log_to(cargo)?;
        let mut built = Vec::new();
        let status = cargo.stdout(Stdio::piped()).spawn().and_then(|mut child| {
            let stdout = BufReader::new(child.stdout.take().expect("it is piped"));
            for message in Message::parse_stream(stdout) {
                if let Message::CompilerArtifact(artifact) = message? {
                    built.extend(artifact.filenames.into_iter().map(PathBuf::from));
                    progress.advance();
                }
            }
            child.wait()
        });
        self.check(work, cargo, status)?;
        Ok(built)
    }

    fn log_to(&self, command: &mut Command) -> Result<File> {
        console::detail("Running", format_args!("{command:?}"));
        let mut open = || -> io::Result<File> {
            fs::create_dir_all(self.log.parent().unwrap_or(&self.log))?;
            let mut log = File::options().create(true).append(true).open(&self.log)?;
            writeln!(log, "$ {command:?}")?;
            command.stdin(Stdio::null()).stderr(log.try_clone()?);
            Ok(log)
        };
        open().with_context(|| format!("cannot write `{}`", self.log.display()))
    }

    fn check(&self, work: &Work, command: &Command, status: io::Result<ExitStatus>) -> Result<()> {
        workers::wait_if_interrupted();
        let problem = match status {
            Ok(status) if status.success() => return Ok(()),
            Ok(status) => format!("ended with {status}"),
            Err(error) => format!("did not start: {error}"),
        };
        let log = String::from_utf8_lossy(&fs::read(&self.log).unwrap_or_default()).into_owned();
        let latest = log
            .lines()
            .rev()
            .take_while(|it| !it.starts_with("$ "))
            .take(LINES_SHOWN);
        let tail = latest.fold(String::new(), |later, line| format!("  | {line}\n{later}"));
        Err(build(format!(
            "set-up failed while {} {}: `{}` {problem}\n{tail}the log is `{}`\n{}",
            work.verb.to_lowercase(),
            work.subject,
            command.get_program().display(),
            self.log.display(),
            work.cure,
        )))
    }
}

/// How long `core_minutes` of compiling take here. Few crates can be compiled at the same time.
pub fn estimate(core_minutes: usize) -> String {
    let cores = std::thread::available_parallelism().map_or(1, |it| it.get().min(4));
    format!(
        "about {}",
        console::count(core_minutes.div_ceil(cores), "minute")
    )
}

/// Copies a file or a folder, following links, into files that can be written.
pub fn copy(from: &Path, to: &Path) -> Result<()> {
    let context = || format!("cannot copy `{}` to `{}`", from.display(), to.display());
    if from.is_dir() {
        files::create_folder(to)?;
        for entry in fs::read_dir(from).with_context(context)? {
            let entry = entry.with_context(context)?;
            // A link to a package that is not installed leads nowhere.
            if entry.path().exists() {
                copy(&entry.path(), &to.join(entry.file_name()))?;
            }
        }
        return Ok(());
    }
    fs::read(from)
        .and_then(|bytes| fs::write(to, bytes))
        .with_context(context)
}

/// Puts the built files that have one of these extensions into `folder`, and returns their new paths.
pub fn install(built: &[PathBuf], extensions: &[&str], folder: &Path) -> Result<Vec<PathBuf>> {
    files::create_folder(folder)?;
    let is_wanted = |file: &&PathBuf| {
        extensions
            .iter()
            .any(|&it| file.extension() == Some(it.as_ref()))
    };
    let install = |file: &PathBuf| {
        let installed = folder.join(file.file_name().unwrap_or_default());
        let _ = fs::remove_file(&installed);
        fs::hard_link(file, &installed).or_else(|_| copy(file, &installed))?;
        Ok(installed)
    };
    built.iter().filter(is_wanted).map(install).collect()
}
