//! Runs the user's code in a child process, in an empty folder and under limits.

use anyhow::{Context, Result};
use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// The interpreter has already finished each run, so these only stand behind its mistakes.
const CPU_SECONDS: u64 = 10;
const WALL_CLOCK: Duration = Duration::from_secs(60);
const MEMORY_BYTES: u64 = 4 << 30;
const FILE_BYTES: u64 = 64 << 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Ending {
    Exited { success: bool, printed: String },
    /// A signal ended it: an abort, a stack overflow, or one of our limits.
    Killed(String),
}

/// `folder` is where the child starts; the caller makes it and throws it away.
pub fn run(command: &mut Command, folder: &Path) -> Result<Ending> {
    let log_path = folder.join("printed");
    let log = File::create(&log_path).with_context(|| format!("cannot write {}", log_path.display()))?;
    command.current_dir(folder).env("RUST_BACKTRACE", "0").env("TMPDIR", folder);
    command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(log);
    limit(command);
    let mut child = command.spawn().with_context(|| format!("cannot run {}", command.get_program().display()))?;
    let start = Instant::now();
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if start.elapsed() > WALL_CLOCK {
            child.kill()?;
            child.wait()?;
            return Ok(Ending::Killed(format!("it ran for over {} s", WALL_CLOCK.as_secs())));
        }
        std::thread::sleep((start.elapsed() / 8).clamp(Duration::from_micros(200), Duration::from_millis(50)));
    };
    let printed = String::from_utf8_lossy(&fs::read(&log_path).unwrap_or_default()).into_owned();
    Ok(match status.code() {
        Some(code) => Ending::Exited { success: code == 0, printed },
        None => Ending::Killed(format!("it ended with {status}")),
    })
}

#[cfg(unix)]
fn limit(command: &mut Command) {
    use std::os::unix::process::CommandExt;
    let limits = [
        (libc::RLIMIT_CPU, CPU_SECONDS),
        (libc::RLIMIT_DATA, MEMORY_BYTES),
        (libc::RLIMIT_FSIZE, FILE_BYTES),
        (libc::RLIMIT_CORE, 0),
    ];
    let apply = move || {
        for (resource, value) in limits {
            let limit = libc::rlimit { rlim_cur: value as libc::rlim_t, rlim_max: value as libc::rlim_t };
            // SAFETY: `limit` is valid. The call fails only if a stricter limit is in force already.
            unsafe { libc::setrlimit(resource, &limit) };
        }
        Ok(())
    };
    // SAFETY: `setrlimit` is a plain system call, which is safe between `fork` and `exec`.
    unsafe { command.pre_exec(apply) };
}

/// Elsewhere only the wall clock limits the child.
#[cfg(not(unix))]
fn limit(_command: &mut Command) {
    let _ = (CPU_SECONDS, MEMORY_BYTES, FILE_BYTES);
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn shell(script: &str) -> Ending {
        let folder = tempfile::tempdir().unwrap();
        run(Command::new("sh").args(["-c", script]), folder.path()).unwrap()
    }

    #[test]
    fn the_child_starts_alone_and_under_limits() {
        let printed = format!("printed\n{CPU_SECONDS}\n{}\n", MEMORY_BYTES / 1024);
        assert_eq!(shell("ls; ulimit -t; ulimit -d"), Ending::Exited { success: true, printed });
    }

    #[test]
    fn a_signal_is_not_an_exit() {
        assert!(matches!(shell("kill -ABRT $$"), Ending::Killed(_)));
    }
}
