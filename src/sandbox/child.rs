//! Runs any child process under limits on time and memory.

use super::{Limits, process};
use std::io::{self, Read};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

/// Of each stream, only this much is kept.
const MAX_OUTPUT: usize = 64 << 20;
const LONGEST_PAUSE: Duration = Duration::from_millis(20);
/// How long a process that the child left behind may keep its streams open.
const STREAM_GRACE: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Exited(ExitStatus),
    OutOfTime,
    OutOfMemory,
}

#[derive(Debug)]
pub struct Finished {
    pub ending: Ending,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

/// Runs the command with no input. Its memory is watched from outside and never refused, so the
/// program cannot mistake our limit for the machine's and carry on.
pub fn run_limited(command: &mut Command, limits: Limits) -> io::Result<Finished> {
    command
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn()?;
    let stdout = collect(child.stdout.take().expect("it is piped"));
    let stderr = collect(child.stderr.take().expect("it is piped"));

    let start = Instant::now();
    let ending = loop {
        if let Some(status) = child.try_wait()? {
            break Ending::Exited(status);
        } else if start.elapsed() > limits.time {
            break Ending::OutOfTime;
        } else if process::resident_memory(child.id()) > Some(limits.memory) {
            break Ending::OutOfMemory;
        }
        std::thread::sleep((start.elapsed() / 4).clamp(Duration::from_micros(200), LONGEST_PAUSE));
    };
    process::end(&mut child);
    Ok(Finished {
        ending,
        stdout: stdout(),
        stderr: stderr(),
    })
}

/// Reads a stream in the background. The result waits for its end and gives what it held.
fn collect(mut stream: impl Read + Send + 'static) -> impl FnOnce() -> Vec<u8> {
    let bytes = Arc::new(Mutex::new(Vec::new()));
    let (reading, ended) = mpsc::channel::<()>();
    let shared = Arc::clone(&bytes);
    std::thread::spawn(move || {
        let mut chunk = [0; 8192];
        while let Ok(length @ 1..) = stream.read(&mut chunk) {
            let mut bytes = shared.lock().expect("no holder panics");
            if bytes.len() < MAX_OUTPUT {
                bytes.extend_from_slice(&chunk[..length]);
            }
        }
        drop(reading);
    });
    move || {
        let _ = ended.recv_timeout(STREAM_GRACE);
        std::mem::take(&mut *bytes.lock().expect("no holder panics"))
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    fn shell(script: &str, limits: Limits) -> Finished {
        run_limited(Command::new("sh").args(["-c", script]), limits).unwrap()
    }

    #[test]
    fn output_and_status_come_back() {
        let finished = shell("echo out; echo err >&2; exit 7", Limits::default());
        assert!(matches!(finished.ending, Ending::Exited(status) if status.code() == Some(7)));
        assert_eq!(
            (&*finished.stdout, &*finished.stderr),
            (&b"out\n"[..], &b"err\n"[..])
        );
    }

    #[test]
    fn each_limit_ends_the_child() {
        let brief = Limits {
            time: Duration::from_millis(100),
            ..Limits::default()
        };
        assert_eq!(shell("sleep 600 & wait", brief).ending, Ending::OutOfTime);
        let small = Limits {
            memory: 20 << 20,
            ..Limits::default()
        };
        let swell = "x=x; for _ in $(seq 26); do x=$x$x; done; sleep 600";
        assert_eq!(shell(swell, small).ending, Ending::OutOfMemory);
    }
}
