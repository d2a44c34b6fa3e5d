//! All that we say on standard error: cargo-style status lines, and progress.

use colored::{ColoredString, Colorize};
use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use std::fmt::Display;
use std::io::{IsTerminal, Write};
use std::sync::{LazyLock, Mutex, OnceLock};
use std::time::{Duration, Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

/// How often a long step says that it is alive, where there is no terminal for a bar.
const HEARTBEAT: Duration = Duration::from_secs(30);

static STYLE: OnceLock<(Verbosity, bool)> = OnceLock::new();
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Until this is called, as in a worker or a unit test, only warnings are printed.
pub fn configure(verbosity: Verbosity, color: bool) {
    STYLE.get_or_init(|| (verbosity, color));
    colored::control::set_override(color);
}

pub fn verbosity() -> Verbosity {
    STYLE.get().map_or(Verbosity::Quiet, |it| it.0)
}

pub fn color() -> bool {
    STYLE.get().is_some_and(|it| it.1)
}

/// Prints a line above any progress bar. A closed pipe is no reason to stop the run.
pub fn print(text: impl Display) {
    let line = format!("{text}\n");
    let _ = BARS.suspend(|| std::io::stderr().write_all(line.as_bytes()));
}

/// Prints a line of the command's result on standard output, whose reader may have left.
pub fn output(text: impl Display) -> std::io::Result<()> {
    match BARS.suspend(|| writeln!(std::io::stdout(), "{text}")) {
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}

/// A line such as `    Checking foo`, unless `--quiet`.
pub fn status(verb: &str, message: impl Display) {
    if verbosity() >= Verbosity::Normal {
        print(format_args!("{} {message}", heading(verb).bright_green()));
    }
}

/// A status line that only `--verbose` shows.
pub fn detail(verb: &str, message: impl Display) {
    if verbosity() >= Verbosity::Verbose {
        status(verb, message);
    }
}

pub fn note(message: impl Display) {
    if verbosity() >= Verbosity::Normal {
        print(format_args!("{}: {message}", "note".bright_cyan().bold()));
    }
}

pub fn warning(message: impl Display) {
    print(format_args!("{}: {message}", "warning".yellow().bold()));
}

pub fn error(message: impl Display) {
    print(format_args!("{}: {message}", "error".bright_red().bold()));
}

/// Takes the bars off the screen, before an exit that runs no destructors.
pub fn clear() {
    let _ = BARS.clear();
}

fn heading(verb: &str) -> ColoredString {
    format!("{verb:>12}").bold()
}

/// A bar on a terminal, and an occasional plain line elsewhere. It goes when it is dropped.
pub struct Progress {
    bar: ProgressBar,
    last_line: Mutex<Instant>,
}

impl Progress {
    pub fn new(verb: &str, subject: impl Display, total: usize) -> Progress {
        let mut bar = ProgressBar::hidden();
        bar.set_length(total as u64);
        if verbosity() >= Verbosity::Normal && std::io::stderr().is_terminal() {
            let template = "{prefix} [{bar:25}] {pos}/{len} {elapsed}: {wide_msg}";
            let style = ProgressStyle::with_template(template).expect("the template is valid");
            bar = BARS.add(bar.with_style(style.progress_chars("=> ")));
            let shown = bar.downgrade();
            // The bar's own ticker would panic where no thread starts.
            _ = std::thread::Builder::new().spawn(move || {
                while shown.upgrade().inspect(ProgressBar::tick).is_some() {
                    std::thread::sleep(Duration::from_millis(250));
                }
            });
        }
        bar.set_prefix(heading(verb).bright_cyan().to_string());
        bar.set_message(subject.to_string());
        Progress {
            bar,
            last_line: Mutex::new(Instant::now()),
        }
    }

    /// Counts one more item as done. A total that was only an estimate grows to fit.
    pub fn advance(&self) {
        let bar = &self.bar;
        bar.inc(1);
        let (done, total) = (
            bar.position(),
            bar.length().unwrap_or(0).max(bar.position()),
        );
        bar.set_length(total);
        let mut last_line = self.last_line.lock().expect("printing does not panic");
        if bar.is_hidden() && verbosity() >= Verbosity::Normal && last_line.elapsed() > HEARTBEAT {
            *last_line = Instant::now();
            print(format_args!(
                "{} {done}/{total}: {}",
                bar.prefix(),
                bar.message()
            ));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
        BARS.remove(&self.bar);
    }
}

/// `1 test`, `2 tests`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}
